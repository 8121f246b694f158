"""Station files of the European Climate Assessment & Dataset (ECA&D)."""

import re

from suimon.records.publishers._downloads import (
    BETWEEN,
    LINE_START,
    doubt_tenths,
    drop_cut_line,
    follow,
    has_headers,
    set_stations,
    table_from_header,
)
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
    table = table_from_header(text, SIGNATURE, name, origin)
    drop_cut_line(table, text)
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
    set_stations(table, "STAID")
    return table
