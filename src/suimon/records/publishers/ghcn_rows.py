"""The CSV files of GHCN-Daily by station and by year, with one row a value, in tenths."""

import re

from suimon.core.errors import InputError
from suimon.records.files.body import Text
from suimon.records.files.parsing import parse_table
from suimon.records.publishers._cut_off import whole_lines
from suimon.records.publishers._ghcn import LONG_HEADERS, from_long_table
from suimon.records.table import Table

SIGNATURE = re.compile(
    r"""
    \A(?P<header>"?ID\W+DATE\W+ELEMENT\W+DATA_VALUE\W+M_FLAG\W+Q_FLAG.*\n)?   # only mirrors add it
    "?[A-Z]{2}[\w-]{9}"?(?P<separator>[,;\t])
    "?[12]\d{7}"?[,;\t]
    "?[A-Z][A-Z\d*]{3}"?[,;\t]
    """,
    re.VERBOSE,
)
_HEADERS = [*LONG_HEADERS, "S_FLAG", "OBS_TIME"]
_START_BYTES = 30_000


def read(text: bytes, name: str, origin: str) -> Table:
    start = SIGNATURE.search(text[:_START_BYTES].decode(errors="ignore"))
    assert start, "the signature has matched"
    separator = start["separator"]
    text, notes = whole_lines(text, name)
    if not start["header"]:
        text = separator.join(_HEADERS).encode() + b"\n" + text
    table = parse_table(Text(text), name, origin, first_line=1 if start["header"] else 0)
    if table.headers[: len(LONG_HEADERS)] != LONG_HEADERS:
        raise InputError("{name} has a heading, but no values. Download it again.", name=name)
    table.notes += notes
    return from_long_table(table)
