"""Station files of the European Climate Assessment & Dataset (ECA&D)."""

import re

from suimon.records.publishers._columns import columns_under, has_headers
from suimon.records.publishers._lines import BETWEEN, LINE_START, table_at
from suimon.records.publishers._meanings import doubt_tenths, follow
from suimon.records.table import Meaning, Table
from suimon.records.values.flags import SUSPECT

SIGNATURE = re.compile(rf"{LINE_START}(?:STAID{BETWEEN})?SOUID{BETWEEN}DATE\b", re.MULTILINE)

_MEANINGS = {
    "DATE": Meaning("date"),
    "RR": Meaning("precip", "0.1 mm"),
    "TG": Meaning("temperature", "0.1 degC"),
    "TX": Meaning("max_temperature", "0.1 degC"),
    "TN": Meaning("min_temperature", "0.1 degC"),
    "SS": Meaning("sunshine_duration", "0.1 h"),
}
_MISSING = -9999
_QUALITIES = {"1": SUSPECT}  # 9 goes with the mark for a missing value


def read(text: bytes, name: str, origin: str) -> Table:
    table = table_at(SIGNATURE, text, name, origin)
    return describe(table)


def recognises(table: Table) -> bool:
    return has_headers(table, "SOUID", "DATE")


def describe(table: Table) -> Table:
    """One element in tenths, with its quality. A blended series has several sources (SOUID)."""
    for column in follow(table, "ECA&D", _MEANINGS, marks=[_MISSING]):
        doubt_tenths(table, column)
        quality = table.position(f"Q_{table.headers[column]}")
        if quality is not None:
            table.flag_by_codes(column, quality, _QUALITIES)
    table.site.station_columns = columns_under(table, "STAID")
    return table
