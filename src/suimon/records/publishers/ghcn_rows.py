"""The CSV files of GHCN-Daily by station and by year, with one row a value, in tenths.

NOAA gives them no header, so mirrors and users add headers of their own, and may drop the station.
"""

import re

from suimon.records.publishers._columns import columns_under
from suimon.records.publishers._ghcn import DEPTHS, LONG_HEADERS, TEMPERATURES, from_long_table
from suimon.records.publishers._lines import cells_in, separator_of, split_at, table_under
from suimon.records.publishers._meanings import doubt_tenths
from suimon.records.table import Table

_STATION = r'"?[A-Z]{2}[\w-]{9}"?[,;\t]'
SIGNATURE = re.compile(
    rf"""
    \A(?: (?:"?ID\W+DATE\W+ELEMENT\W+DATA_VALUE\W+M_FLAG\W+Q_FLAG.*\n)?
          {_STATION}"?[12]\d{{7}}"?[,;\t]"?[A-Z][A-Z\d*]{{3}}"?[,;\t]
        # Under any other header, only the three flags show that the values are still NOAA's.
        | (?:.*\n)?(?:{_STATION})?"?[12]\d{{3}}-?\d\d-?\d\d"?[,;\t]
          "?(?:PRCP|TMAX|TMIN|TAVG|TOBS|SNOW|SNWD)"?[,;\t]"?-?\d+"?
          (?:[,;\t]"?[A-Z]?"?){{2}}[,;\t]"?\w"?(?:[,;\t]|$)
    )
    """,
    re.MULTILINE | re.VERBOSE,
)
_HEADERS = [*LONG_HEADERS, "S_FLAG", "OBS_TIME"]


def read(text: bytes, name: str, origin: str) -> Table:
    header, first_row, _ = split_at(SIGNATURE, text, name)
    rows = text.partition(b"\n")[2] if header else text
    separator = separator_of(first_row)
    if not re.match(_STATION, first_row):
        rows = re.sub(rb"(?m)^(?=.)", separator.encode(), rows)
    added = [""] * (len(cells_in(first_row, separator)) - len(_HEADERS))
    table = table_under(_HEADERS + added, rows, separator, name, origin, line=len(header) + 1)
    wide = from_long_table(table)
    for column in columns_under(wide, *DEPTHS, *TEMPERATURES):
        doubt_tenths(wide, column)
    return wide
