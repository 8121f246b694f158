"""Downloads with one column of values, in which each row names its series by an agency's code."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from suimon.core.messages import Message, listing, warning
from suimon.records.headers.long_tables import widen
from suimon.records.table import Table

SUBDAILY = 0
DAILY = 1
MONTHLY = 2


class Series(NamedTuple):
    """What a code stands for. `period` is SUBDAILY, DAILY or MONTHLY.

    A series with a `caveat`, such as one of maxima, is read only if the file has none without.
    """

    variable: str
    unit: str
    period: int
    caveat: str = ""
    is_downward: bool = False


MAXIMA = Message("the highest value of each step, and not its mean")
MINIMA = Message("the lowest value of each step, and not its mean")


def keep_finest(
    table: Table, codes: "pd.Series[str]", known: Mapping[str, Series]
) -> "pd.Series[str]":
    """Keep the rows of the series that have the finest step, and return their codes.

    A month's total among days would otherwise pass for that of one day.
    """
    present = [code for code in codes.unique() if code]
    periods = [known[code].period for code in present if code in known]
    kept = [code for code in present if code in known and known[code].period == min(periods)]
    if not kept or kept == present:
        return codes
    left_out = Message(
        "{name}: the rows of {codes} are left out, since they are of another step or of no known "
        "variable. To read them, download them alone.",
        name=table.name,
        codes=listing([code for code in present if code not in kept][:10]),
    )
    table.notes.append(warning(left_out))
    is_kept = codes.isin(kept).to_numpy()
    table.cells = table.cells[is_kept].copy()
    return codes[is_kept]


def with_series(
    table: Table, codes: "pd.Series[str]", known: Mapping[str, Series], values: int
) -> Table:
    """The table with a meaning for its column of `values`, or with a column for each series."""
    present = [code for code in codes.unique() if code in known]
    columns = dict.fromkeys(present, values)
    if len(present) > 1:
        times = [column for column, meaning in table.meanings.items() if meaning == "date"]
        keys = times + table.site.station_columns
        table = widen(table, names=codes, values=values, keys=keys, only=present)
        columns = {code: len(keys) + offset for offset, code in enumerate(present)}

    has_plain_series = any(not known[code].caveat for code in present)
    for code, column in columns.items():
        series = known[code]
        table.units[column] = series.unit
        is_passed_over = bool(series.caveat) and has_plain_series
        table.meanings[column] = None if is_passed_over else series.variable
        if series.is_downward:
            table.downward.add(column)
        if series.caveat:
            caveat = Message(
                "{name}: {code} is {caveat}.", name=table.name, code=code, caveat=series.caveat
            )
            table.remark(column, caveat if is_passed_over else warning(caveat))
    return table
