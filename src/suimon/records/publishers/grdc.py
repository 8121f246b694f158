"""Daily and monthly export files of the Global Runoff Data Centre (GRDC)."""

import re

import numpy as np

from suimon.core.arrays import Array
from suimon.core.messages import Message, warning
from suimon.records.publishers._columns import add_column, number_in, numbers_in, set_site
from suimon.records.publishers._lines import BETWEEN, LINE_START, table_at
from suimon.records.publishers._meanings import follow
from suimon.records.table import Flag, Meaning, Table

SIGNATURE = re.compile(
    rf"""
    {LINE_START}YYYY-MM-DD{BETWEEN}hh:mm{BETWEEN}
    (?:Value|Original|Calculated)   # or the line would be anyone's row of units
    """,
    re.MULTILINE | re.VERBOSE,
)
_DAY_ZERO = re.compile(rb'^("?\d{4}-\d\d-)00', re.MULTILINE)  # a whole month, in older files

_MISSING = -999
_CUBIC_METRES = re.compile(r"m.{1,3}/s")  # the ³ seldom survives a change of encoding
_BOTH = "Original or Calculated"

_CALCULATED = Flag(Message("calculated by the GRDC"), "kept")
_PART_OF_A_MONTH = Flag(Message("incomplete"), "suspect")
_CORRECTED = Flag(Message("corrected in the column Calculated"), "suspect")
_DAILY_FLAGS = {
    "99": Flag(Message("not recommended by the provider"), "suspect"),
    "900": Flag(Message("calculated from the daily water level"), "kept"),
}


def read(text: bytes, name: str, origin: str) -> Table:
    """Mean flows, as the provider gave them, and where it gave none as the GRDC calculated them."""
    table = table_at(SIGNATURE, _DAY_ZERO.sub(rb"\g<1>01", text), name, origin)
    table.cells = table.cells.dropna(how="all")
    _check_length(table)

    unit = _entry(table, "Unit")
    if not unit or _CUBIC_METRES.fullmatch(unit):
        unit = "m3/s"
    content = _entry(table, "Data Set Content").upper()
    variable = "stage" if "LEVEL" in content else "discharge"
    meanings = {"YYYY-MM-DD": Meaning("date")}
    meanings |= dict.fromkeys(("Value", "Original", "Calculated"), Meaning(None, unit))
    meanings[_fullest_column(table, is_monthly="MONTHLY" in content)] = Meaning(variable, unit)
    follow(table, "GRDC", meanings, marks=[_MISSING])
    area_km2 = number_in(_entry(table, "Catchment area"))
    set_site(table, area_km2=area_km2, latitude=number_in(_entry(table, "Latitude")))
    return table


def _entry(table: Table, label: str) -> str:
    """What follows the colon in the line of the heading that begins with a label."""
    for line in table.form.preamble:
        key, colon, value = line.lstrip('#" ').partition(":")
        if colon and key.startswith(label):
            return value.strip('",;\t ')
    return ""


def _check_length(table: Table) -> None:
    promised = number_in(_entry(table, "Data lines"))
    if len(table.cells) < promised:
        short = Message(
            "{name}: the number of rows is {count:,}, though its heading says {promised:,.0f}. It "
            "may be incomplete.",
            name=table.name,
            count=len(table.cells),
            promised=promised,
        )
        table.notes.append(warning(short))


def _fullest_column(table: Table, is_monthly: bool) -> str:
    """The header of the column to read, which is made if the original values have gaps to fill."""
    original = table.position("Original")
    calculated = table.position("Calculated")
    if original is None:
        return "Value" if calculated is None else "Calculated"
    if calculated is None:
        return "Original"
    has_original = _has_value(table, original)
    is_filled = _has_value(table, calculated) & ~has_original
    column = original
    if is_filled.any():
        both = table.cells[original].astype(object).mask(is_filled, table.cells[calculated])
        column = add_column(table, _BOTH, both.infer_objects())
        table.flag(column, is_filled, _CALCULATED)

    flags = table.position("Flag")
    if flags is not None and is_monthly:
        percent_of_days = numbers_in(table, flags)
        is_partial = (percent_of_days > 0) & (percent_of_days < 100)
        table.flag(column, is_filled & is_partial, _PART_OF_A_MONTH)
        table.flag(calculated, is_partial, _PART_OF_A_MONTH)
    elif flags is not None:
        for flagged in {column, original, calculated}:
            table.flag_by_codes(flagged, flags, _DAILY_FLAGS)
        differs = numbers_in(table, original) != numbers_in(table, calculated)
        table.flag(column, has_original & differs & (numbers_in(table, flags) == 1), _CORRECTED)
    return table.headers[column]


def _has_value(table: Table, column: int) -> Array:
    numbers = numbers_in(table, column)
    return np.asarray(np.isfinite(numbers) & (numbers != _MISSING))
