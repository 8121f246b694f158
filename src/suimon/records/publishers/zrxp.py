"""ZRXP, the exchange format of WISKI, in which many water agencies give out their series.

Each series has lines of fields such as ``#CNAMEQ|*|CUNITm³/s|*|``, whose keys run into their
values, and then rows of a time and a value.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.records.headers.long_tables import widen
from suimon.records.remarks.clock import take_clock
from suimon.records.remarks.phrases import OTHER, leading_unit, variable_of
from suimon.records.remarks.preamble import Remark
from suimon.records.remarks.quality import take_quality
from suimon.records.table import Table
from suimon.records.values.flags import MISSING

SIGNATURE = re.compile(r"^#(?:ZRXPVERSION|REXCHANGE|SANR|TSPATH)[^\n]{0,200}?\|\*\|", re.MULTILINE)

_FIELD = re.compile(r"(?:^#|\|\*\|)(SANR|SWATER|CNAME|CUNIT|RINVAL|TZ|LAYOUT)([^|\n]{0,200})", re.M)
_USUAL_MARK = "-777"
_SYMBOLS = {"Q": "discharge", "W": "stage", "N": "precip", "LT": "temperature"}
_HEADERS = ["station", "date", "parameter", "value", "status", "unit"]
_STATION, _TIME, _PARAMETER, _VALUE, _STATUS, _UNIT = range(len(_HEADERS))


def read(text: bytes, name: str, origin: str) -> Table:
    lines = pd.Series(text.decode(errors="replace").split("\n"), dtype=object).str.strip()
    lines.index += 1
    lines = lines[lines != ""]
    is_header = lines.str.startswith("#")
    series = (is_header & ~is_header.shift(fill_value=False)).cumsum()
    fields = {
        number: dict(_FIELD.findall("\n".join(header)))
        for number, header in lines[is_header].groupby(series[is_header])
    }
    parts = lines[~is_header].str.split(n=3, expand=True).reindex(columns=range(3))
    if parts.empty or any(_has_other_layout(each) for each in fields.values()):
        raise InputError(
            "{name} is a ZRXP file without rows of a time and a value. Export it with the layout "
            "(timestamp,value).",
            name=name,
        )

    def field(key: str, default: str = "") -> "pd.Series[str]":
        by_series = {
            number: each.get(key, "").strip() or default for number, each in fields.items()
        }
        return series[~is_header].map(by_series).fillna(default)

    has_status = field("LAYOUT", "status").str.contains("status")
    columns = [field("SANR"), parts[0], field("CNAME", "value"), parts[1]]
    columns += [parts[2].where(has_status), field("CUNIT")]
    layout = Message("{origin}, WISKI export (ZRXP)", origin=origin)
    table = Table(
        name, _HEADERS, [None] * len(_HEADERS), pd.DataFrame(dict(enumerate(columns))), layout
    )
    marks = pd.to_numeric(field("RINVAL", _USUAL_MARK), errors="coerce")
    table.flag(_VALUE, np.asarray(pd.to_numeric(parts[1], errors="coerce") == marks), MISSING)
    table.site.station_columns = [_STATION]
    table = widen(
        table,
        names=_PARAMETER,
        values=_VALUE,
        keys=[_STATION, _TIME],
        units=_UNIT,
        beside=[_STATUS],
    )

    on_a_river = any("SWATER" in each for each in fields.values())
    variables = dict(_variables(table, "river" if on_a_river else ""))
    table.meanings = {**dict.fromkeys(range(len(table.headers))), _TIME: "date", **variables}
    table.units = [unit and (leading_unit(unit) or unit) for unit in table.units]
    take_quality(table, variables, legends={}, general={})
    zones = [
        Remark(line, f"time zone: {zone}")
        for line, header in lines[is_header].items()
        for key, zone in _FIELD.findall(header)
        if key == "TZ"
    ]
    take_clock(table, zones, {})
    return table


def _has_other_layout(fields: dict[str, str]) -> bool:
    """A forecast has further times before its value."""
    return (
        not fields.get("LAYOUT", "(timestamp,value").replace(" ", "").startswith("(timestamp,value")
    )


def _variables(table: Table, context: str) -> Iterator[tuple[int, str]]:
    """After the station and the time, each series has a column of values and one of its status."""
    for column in range(_PARAMETER, len(table.headers), 2):
        header = table.headers[column]
        variable = _SYMBOLS.get(header) or variable_of(header, context)
        if variable and variable != OTHER:
            yield column, variable
