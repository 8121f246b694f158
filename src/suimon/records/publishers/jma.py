"""Files from the download service of the Japan Meteorological Agency (JMA).

A header repeats over a column of values and over its codes, which are told apart by the labels
under it. Above it stands the station, and above that perhaps the prefecture.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from suimon.core.errors import InputError
from suimon.core.messages import Message, listing, warning
from suimon.records.publishers._cut_off import whole_lines
from suimon.records.publishers._japan import (
    Row,
    filled_rows,
    japanese_table,
    padded,
)
from suimon.records.publishers._jma import QUALITY, describe_column
from suimon.records.table import Table
from suimon.records.text import plain
from suimon.records.variables import TIME_PARTS

_DOWNLOADED = "ダウンロードした時刻"
SIGNATURE = re.compile(rf'{_DOWNLOADED}|[,;\t]"?品質情報"?[,;\t]"?均質番号')

_TIME_HEADERS = ("年月日時", "年月日", "年月", "年")
_HEADER_WITH_UNIT = re.compile(r"\((?:mm|cm|°C|時間|m/s|hPa|%|MJ/m2)\)")
_QUALITY = "品質情報"
_HOMOGENEITY = "均質番号"
_LABELS = (_QUALITY, _HOMOGENEITY, "現象なし情報")
_MOST_HEADING_ROWS = 20
_MOST_CHANGES_LISTED = 10


class _Heading(NamedTuple):
    """What stands above one column. A column of values has no label, and one of codes has."""

    station: str
    header: str
    label: str


def read(text: bytes, name: str, origin: str) -> Table:
    text, notes = whole_lines(text, name)
    rows = [row for row in filled_rows(text, name) if _DOWNLOADED not in row.cells[0]]
    header_row, first_data_row = _layout(rows, name)
    headings = _headings(rows[:first_data_row], header_row, name)
    # Downloads that were joined into one file repeat their heading.
    repeats = [row.cells for row in rows[:first_data_row]]
    body = [row for row in rows[first_data_row:] if row.cells not in repeats]

    stations = sorted({heading.station for heading in headings if heading.station})
    layout = Message(
        "Japan Meteorological Agency, {stations}; {origin}",
        stations=listing(stations, last=" and "),
        origin=origin,
    )
    headers = [_header(heading, names_station=len(stations) > 1) for heading in headings]
    table = japanese_table(name, headers, body, layout)
    table.notes += notes
    table.meanings = dict.fromkeys(range(len(headers)))
    for column, heading in enumerate(headings):
        if not heading.label:
            describe_column(table, column)
    for column, heading in enumerate(headings):
        if not heading.label and table.meanings[column] not in TIME_PARTS:
            _read_codes(table, column, headings)
            if heading.station:
                table.site.column_stations[column] = heading.station
    return table


def _layout(rows: Sequence[Row], name: str) -> tuple[int, int]:
    """The positions of the row of headers, and of the first row of data."""
    header_row = None
    for position, (_, cells) in enumerate(rows[:_MOST_HEADING_ROWS]):
        if header_row is None:
            has_units = any(_HEADER_WITH_UNIT.search(plain(cell)) for cell in cells)
            if len(cells) > 1 and (cells[0] in _TIME_HEADERS or has_units):
                header_row = position
        elif cells[0][:1].isdigit():
            return header_row, position
    raise InputError(
        "{name} looks like a JMA download, but no header begins with 年月日 and has data under it. "
        "Download it again.",
        name=name,
    )


def _headings(rows: Sequence[Row], header_row: int, name: str) -> list[_Heading]:
    headers = list(rows[header_row].cells)
    while not headers[-1]:
        headers.pop()
    if not headers[0] and headers[1]:  # older files have no header over the dates
        headers[0] = "年月日"
    width = len(headers)
    above = [[], [], *(row.cells for row in rows[:header_row])]
    if any("集計開始" in cells for cells in above):
        raise InputError(
            "{name} holds totals over several days. Download hourly, daily or monthly values "
            "instead.",
            name=name,
        )
    stations = _stations(prefectures=padded(above[-2], width), names=padded(above[-1], width))
    under = [padded(row.cells, width) for row in rows[header_row + 1 :]]
    headings: list[_Heading] = []
    for column, header in enumerate(headers):
        if header in _LABELS and headings:  # the labels have been moved up into the header
            headings.append(headings[-1]._replace(label=header))
        else:
            label = "".join(cells[column] for cells in under) if column else ""
            headings.append(_Heading(stations[column], plain(header), label))
    return headings


def _stations(prefectures: list[str], names: list[str]) -> list[str]:
    """The station of each column, with its prefecture if another has the same name."""
    places = list(zip(prefectures, names, strict=True))
    distinct = [name for _, name in set(places)]
    return [
        plain(f"{prefecture} {name}" if name and distinct.count(name) > 1 else name)
        for prefecture, name in places
    ]


def _header(heading: _Heading, names_station: bool) -> str:
    """A column of codes gets no header, so that it is never taken for its values."""
    if heading.label:
        return ""
    if heading.station and names_station:
        return f"{heading.header} @{heading.station}"
    return heading.header


def _read_codes(table: Table, column: int, headings: list[_Heading]) -> None:
    """Apply the codes that follow a column of values."""
    for code_column in range(column + 1, len(headings)):
        label = headings[code_column].label
        if not label:
            return
        if label == _QUALITY:
            table.flag_by_codes(column, code_column, QUALITY)
        if label == _HOMOGENEITY:
            _warn_of_changes(table, column, code_column)


def _warn_of_changes(table: Table, column: int, code_column: int) -> None:
    """The number of homogeneity goes up when a station moves, or measures in another way."""
    numbers = table.texts(code_column)
    numbers = numbers[numbers != ""]
    changes = numbers.index[1:][numbers.to_numpy()[1:] != numbers.to_numpy()[:-1]]
    if changes.empty:
        return
    parts = [part for part, meaning in table.meanings.items() if meaning in TIME_PARTS]
    dates = ["/".join(table.cells.loc[line, parts[:3]]) for line in changes[:_MOST_CHANGES_LISTED]]
    note = Message(
        "{name}: the homogeneity number (均質番号) of {header} changes on {dates}. The station "
        "was moved, or its surroundings or its way of measuring changed, so values before and "
        "after may not be comparable.",
        name=table.name,
        header=table.headers[column],
        dates=listing(dates, last=" and "),
    )
    table.remark(column, warning(note))
