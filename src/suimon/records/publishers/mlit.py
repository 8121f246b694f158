"""Downloads from MLIT's Water Information System."""

import calendar
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.records.publishers._japan import (
    MISSING,
    Flag,
    FlagCounts,
    Row,
    filled_rows,
    japanese_table,
    padded,
)
from suimon.records.table import Table, line_of

SIGNATURE = re.compile(r'^"?観測所記号"?,.*フラグ', re.MULTILINE | re.DOTALL)

_MLIT_FLAGS = {
    "*": Flag(Message("provisional"), is_kept=True),
    "$": MISSING,
    "#": Flag(Message("station closed"), is_kept=False),
    "-": Flag(Message("not registered"), is_kept=False),
}
_MLIT_HEADERS = {"流量": "流量(m3/s)", "雨量": "雨量(mm)", "水位": "水位(m)"}
"""The header to give the values, by the word for flow, rain or level in the file's title."""
_MLIT_YEAR = re.compile(r"(\d{4})年")
_MLIT_MONTH = re.compile(r"(0?[1-9]|1[0-2])月")


class _MlitValue(NamedTuple):
    line: int
    date: str
    time: str
    value: str
    flag: str


def read(text: bytes, name: str, origin: str) -> Table:
    """An MLIT download, whose lines hold pairs of a value and its flag."""
    rows = filled_rows(text, name)
    header = _mlit_header(rows[0], name)
    lines = []
    body = []
    flags: FlagCounts = Counter()
    for found in _mlit_values(rows, name):
        value = found.value
        flag = _MLIT_FLAGS.get(found.flag) or _MLIT_FLAGS.get(value)
        if flag:
            flags[header, flag] += 1
            if not flag.is_kept:
                value = ""
        lines.append(found.line)
        body.append((found.date, found.time, value))
    if not body:
        raise InputError(
            "{name} looks like an MLIT download, but has no values. Download another period.",
            name=name,
        )
    cells = pd.DataFrame(body, index=lines, dtype=object)
    layout = Message(
        "MLIT Water Information System, {station}; {origin}",
        station=_mlit_station(rows),
        origin=origin,
    )
    return japanese_table(name, ["date", "time", header], cells, layout, flags)


def _mlit_header(title_row: Row, name: str) -> str:
    title = title_row.cells[0]
    for word, header in _MLIT_HEADERS.items():
        if word in title:
            return header
    raise InputError(
        "{place}: the title '{title}' names no flow, rain or level. Download it again.",
        place=line_of(name, title_row.line),
        title=title,
    )


def _mlit_station(rows: Sequence[Row]) -> str:
    for _, cells in rows:
        if cells[0] == "観測所名" and len(cells) > 1:
            return cells[1]
    return ""


def _mlit_values(rows: Sequence[Row], name: str) -> Iterator[_MlitValue]:
    """Each value of the file. A line holds the days of a month, the hours of a day, or one time."""
    year = None
    for line, (first_cell, *pairs) in rows:
        written_year = _MLIT_YEAR.fullmatch(first_cell)
        written_month = _MLIT_MONTH.fullmatch(first_cell)
        if written_year:
            year = int(written_year[1])
            continue
        if not first_cell[:1].isdigit():
            continue

        if written_month:
            if year is None:
                raise InputError(
                    "{place}: no line such as 2023年 comes before {month}. Add the year.",
                    place=line_of(name, line),
                    month=first_cell,
                )
            times = _days_of_month(year, int(written_month[1]))
        elif pairs and ":" in pairs[0]:
            times = [(first_cell, pairs.pop(0))]
        else:
            times = [(first_cell, f"{hour}:00") for hour in range(1, 25)]

        pairs = padded(pairs, 2 * len(times))  # this drops the mean that follows a month's days
        for (date, time), value, flag in zip(times, pairs[::2], pairs[1::2], strict=True):
            yield _MlitValue(line, date, time, value, flag)


def _days_of_month(year: int, month: int) -> list[tuple[str, str]]:
    """Each date of a month, with no time of day."""
    _, length = calendar.monthrange(year, month)
    return [(f"{year}-{month}-{day}", "") for day in range(1, length + 1)]
