"""Downloads from the Japan Meteorological Agency (JMA) and MLIT's Water Information System.

In both, a time of day marks the end of its step, in Japan Standard Time.
"""

import calendar
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, listing
from suimon.records.dates import ZONE_OFFSETS_S
from suimon.records.record import count_steps
from suimon.records.table import Table, line_of, units_in
from suimon.records.variables import TIME_PARTS, plain, understand

JMA_SIGNATURE = re.compile("ダウンロードした時刻|,品質情報,均質番号")
MLIT_SIGNATURE = re.compile(r'^"?観測所記号"?,.*フラグ', re.MULTILINE | re.DOTALL)

_LINES_FOR_SEPARATOR = 12


class _Flag(NamedTuple):
    """What an agency's flag says of a value, and whether such a value is kept."""

    meaning: str
    is_kept: bool


class _Row(NamedTuple):
    line: int
    cells: list[str]


_FlagCounts = Counter[tuple[str, _Flag]]
"""How often each flag occurs under each header."""

_MISSING = _Flag(Message("missing"), is_kept=False)
_JMA_FLAGS = {
    "5": _Flag(Message("nearly complete data"), is_kept=True),
    "4": _Flag(Message("insufficient data"), is_kept=True),
    "2": _Flag(Message("doubtful"), is_kept=False),
    "1": _MISSING,
    "0": _Flag(Message("not observed"), is_kept=False),
}
_JMA_MARKS = {")": "5", "]": "4", "#": "2"}
"""A download without columns of quality puts one of these marks after the value instead."""
_JMA_TIME_HEADERS = ("年月日時", "年月日", "年月", "年")
_JMA_QUALITY_LABEL = "品質情報"
_JMA_DID_NOT_OCCUR = "--"

_MLIT_FLAGS = {
    "*": _Flag(Message("provisional"), is_kept=True),
    "$": _MISSING,
    "#": _Flag(Message("station closed"), is_kept=False),
    "-": _Flag(Message("not registered"), is_kept=False),
}
_MLIT_HEADERS = {"流量": "流量(m3/s)", "雨量": "雨量(mm)", "水位": "水位(m)"}
"""The header to give the values, by the word for flow, rain or level in the file's title."""
_MLIT_YEAR = re.compile(r"(\d{4})年")
_MLIT_MONTH = re.compile(r"(0?[1-9]|1[0-2])月")


def _rows(text: bytes, name: str) -> list[_Row]:
    """The rows that are not empty. A spreadsheet may have saved them with another separator."""
    lines = text.decode().split("\n")
    head = "".join(lines[:_LINES_FOR_SEPARATOR])
    separator = max(",\t;", key=head.count)
    rows = []
    for number, line in enumerate(lines, 1):
        try:
            cells = next(csv.reader([line], delimiter=separator), [])
        except csv.Error as error:
            raise InputError(
                "{place}: {cause}. Download the file again.",
                place=line_of(name, number),
                cause=error,
            ) from None
        cells = [cell.strip() for cell in cells]
        if any(cells):
            rows.append(_Row(number, cells))
    return rows


def _padded(cells: list[str], width: int) -> list[str]:
    """Exactly that many cells."""
    return cells[:width] + [""] * (width - len(cells))


def _table(
    name: str, headers: list[str], cells: pd.DataFrame, layout: str, flags: _FlagCounts
) -> Table:
    notes = [_flag_note(name, header, flag, count) for (header, flag), count in flags.items()]
    return Table(
        name=name,
        headers=headers,
        units=units_in(headers),
        cells=cells,
        layout=layout,
        notes=notes,
        stamp="end",
        utc_offset=ZONE_OFFSETS_S["JST"],
    )


def _flag_note(name: str, header: str, flag: _Flag, count: int) -> str:
    facts = {"name": name, "header": header, "flag": flag.meaning, "steps": count_steps(count)}
    if flag.is_kept:
        return Message('{name}: {header} is flagged "{flag}" in {steps}, kept as given.', **facts)
    return Message('{name}: {header} is flagged "{flag}" in {steps}, taken as missing.', **facts)


class _JmaHeading(NamedTuple):
    """What stands above one column. A column of values has no label, and one of flags has."""

    station: str
    header: str
    label: str


def read_jma(text: bytes, name: str, origin: str) -> Table:
    """A JMA download, in which a header repeats over its values and over their flags."""
    rows = _rows(text, name)
    header_row, first_data_row = _jma_layout(rows, name)
    headings = _jma_headings(rows, header_row, first_data_row, name)
    body = [_padded(row.cells, len(headings)) for row in rows[first_data_row:]]
    stations = sorted({heading.station for heading in headings if heading.station})

    headers = []
    columns = []
    flags: _FlagCounts = Counter()
    for column, heading in enumerate(headings):
        if heading.label:
            continue
        header = plain(heading.header)
        if heading.station and len(stations) > 1:
            header += f" @{heading.station}"
        values = [cells[column] for cells in body]
        variable, _ = understand(heading.header)
        if variable and variable not in TIME_PARTS:
            qualities = _jma_qualities(heading, headings, body)
            values, found = _jma_values(values, qualities, variable)
            flags.update((header, flag) for flag in found)
        headers.append(header)
        columns.append(values)

    lines = [row.line for row in rows[first_data_row:]]
    cells = pd.DataFrame(dict(enumerate(columns)), index=lines, dtype=object)
    layout = Message(
        "Japan Meteorological Agency, {stations}; {origin}",
        stations=listing(stations, last=" and "),
        origin=origin,
    )
    return _table(name, headers, cells, layout, flags)


def _jma_layout(rows: Sequence[_Row], name: str) -> tuple[int, int]:
    """The positions of the row of headers, and of the first row of data."""
    header_row = None
    for position, (_, cells) in enumerate(rows):
        if header_row is None:
            if cells[0] in _JMA_TIME_HEADERS and len(cells) > 1:
                header_row = position
        elif cells[0][:1].isdigit():
            return header_row, position
    raise InputError(
        "{name} looks like a JMA download, but no header begins with 年月日 and has data under it. "
        "Download it again.",
        name=name,
    )


def _jma_headings(
    rows: Sequence[_Row], header_row: int, first_data_row: int, name: str
) -> list[_JmaHeading]:
    """The stations stand in the row above the headers, and the labels in the rows under them."""
    headers = rows[header_row].cells
    width = len(headers)
    above = rows[header_row - 1].cells if header_row else [""]
    if "ダウンロード" in above[0]:  # the time of the download, and no row of stations
        above = []
    stations = _padded(above, width)
    if "集計開始" in stations:
        raise InputError(
            "{name} holds totals over several days. Download hourly, daily or monthly values "
            "instead.",
            name=name,
        )
    labels = [""] * width
    for row in rows[header_row + 1 : first_data_row]:
        for column, cell in enumerate(row.cells[:width]):
            labels[column] += cell
    return list(map(_JmaHeading, stations, headers, labels))


def _jma_qualities(
    heading: _JmaHeading, headings: list[_JmaHeading], body: Sequence[Sequence[str]]
) -> list[str]:
    """The code of quality of each value under a heading, which is empty if there is none."""
    quality = heading._replace(label=_JMA_QUALITY_LABEL)
    if quality not in headings:
        return [""] * len(body)
    column = headings.index(quality)
    return [cells[column] for cells in body]


def _jma_values(
    cells: Sequence[str], qualities: Sequence[str], variable: str
) -> tuple[list[str], list[_Flag]]:
    """The values without their marks, empty where they are not kept; and the flags that occur."""
    values = []
    flags = []
    for cell, quality in zip(cells, qualities, strict=True):
        value = cell.rstrip(")]# ")
        if value == _JMA_DID_NOT_OCCUR and variable in ("precip", "sunshine_duration"):
            value = "0"
        flag = _JMA_FLAGS.get(_JMA_MARKS.get(cell[-1:], quality))
        if flag:
            flags.append(flag)
            if not flag.is_kept:
                value = ""
        values.append(value)
    return values, flags


class _MlitValue(NamedTuple):
    line: int
    date: str
    time: str
    value: str
    flag: str


def read_mlit(text: bytes, name: str, origin: str) -> Table:
    """An MLIT download, whose lines hold pairs of a value and its flag."""
    rows = _rows(text, name)
    header = _mlit_header(rows[0], name)
    lines = []
    body = []
    flags: _FlagCounts = Counter()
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
    return _table(name, ["date", "time", header], cells, layout, flags)


def _mlit_header(title_row: _Row, name: str) -> str:
    title = title_row.cells[0]
    for word, header in _MLIT_HEADERS.items():
        if word in title:
            return header
    raise InputError(
        "{place}: the title '{title}' names no flow, rain or level. Download it again.",
        place=line_of(name, title_row.line),
        title=title,
    )


def _mlit_station(rows: Sequence[_Row]) -> str:
    for _, cells in rows:
        if cells[0] == "観測所名" and len(cells) > 1:
            return cells[1]
    return ""


def _mlit_values(rows: Sequence[_Row], name: str) -> Iterator[_MlitValue]:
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

        pairs = _padded(pairs, 2 * len(times))  # this drops the mean that follows a month's days
        for (date, time), value, flag in zip(times, pairs[::2], pairs[1::2], strict=True):
            yield _MlitValue(line, date, time, value, flag)


def _days_of_month(year: int, month: int) -> list[tuple[str, str]]:
    """Each date of a month, with no time of day."""
    _, length = calendar.monthrange(year, month)
    return [(f"{year}-{month}-{day}", "") for day in range(1, length + 1)]
