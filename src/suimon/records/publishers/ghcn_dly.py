"""The .dly files of GHCN-Daily: a line for each month and element, in columns of fixed width."""

import calendar
import re
from collections.abc import Iterator

import pandas as pd

from suimon.core.errors import InputError
from suimon.records.publishers._cut_off import cut_off
from suimon.records.publishers._ghcn import ELEMENTS, LONG_HEADERS, NO_VALUE, from_long_table
from suimon.records.table import Table, line_of

_START = r"""
    "?(?P<station>[A-Z]{2}[\w-]{9})
    (?P<year>[12]\d{3})(?P<month>0[1-9]|1[0-2])
    (?P<element>[A-Z][A-Z\d*]{3})
    """
_LINE = re.compile(_START, re.VERBOSE)
SIGNATURE = re.compile(rf"\A\s*{_START}[ \d-]{{4}}\d", re.VERBOSE)

# Each day has a value, and a letter each for its measurement, its quality and its source.
_VALUE_WIDTH = 5
_DAY_WIDTH = 8
_SHORTEST_LINE = 266
"""The length of a line whose last letters are blank, and have been trimmed off."""


def read(text: bytes, name: str, origin: str) -> Table:
    lines = text.decode().split("\n")
    notes = []
    if lines[-1] and len(lines[-1]) < _SHORTEST_LINE:
        notes.append(cut_off(name))
        lines.pop()
    numbers = []
    rows = []
    for number, line in enumerate(lines, 1):
        if line.strip():
            days = list(_days(line, name, number))
            rows += days
            numbers += [number] * len(days)
    cells = pd.DataFrame(rows, numbers, range(len(LONG_HEADERS)), dtype=object)
    table = Table(name, list(LONG_HEADERS), [None] * len(LONG_HEADERS), cells, origin, notes=notes)
    return from_long_table(table)


def _days(line: str, name: str, number: int) -> Iterator[tuple[str | None, ...]]:
    """The row of each day in a line. Every line has 31 days, whatever its month has."""
    found = _LINE.match(line)
    if found and found["element"] not in ELEMENTS:
        return
    length = calendar.monthrange(int(found["year"]), int(found["month"]))[1] if found else 0
    if not found or len(line) < found.end() + (length - 1) * _DAY_WIDTH + _VALUE_WIDTH:
        raise InputError(
            "{place} is not a whole line of a GHCN-Daily file. Download the file again.",
            place=line_of(name, number),
        )
    for day in range(length):
        start = found.end() + day * _DAY_WIDTH
        value = line[start : start + _VALUE_WIDTH].strip()
        letters = line[start + _VALUE_WIDTH : start + _DAY_WIDTH]
        date = f"{found['year']}-{found['month']}-{day + 1:02}"
        kept = None if value == str(NO_VALUE) else value
        yield found["station"], date, found["element"], kept, letters[:1], letters[1:2]
