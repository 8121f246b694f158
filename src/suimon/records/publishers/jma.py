"""Downloads from the Japan Meteorological Agency (JMA)."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, listing
from suimon.records.publishers._japan import (
    MISSING,
    Flag,
    FlagCounts,
    Row,
    filled_rows,
    japanese_table,
    padded,
)
from suimon.records.table import Table
from suimon.records.variables import TIME_PARTS, plain, understand

SIGNATURE = re.compile("ダウンロードした時刻|,品質情報,均質番号")
_JMA_FLAGS = {
    "5": Flag(Message("nearly complete data"), is_kept=True),
    "4": Flag(Message("insufficient data"), is_kept=True),
    "2": Flag(Message("doubtful"), is_kept=False),
    "1": MISSING,
    "0": Flag(Message("not observed"), is_kept=False),
}
_JMA_MARKS = {")": "5", "]": "4", "#": "2"}
"""A download without columns of quality puts one of these marks after the value instead."""
_JMA_TIME_HEADERS = ("年月日時", "年月日", "年月", "年")
_JMA_QUALITY_LABEL = "品質情報"
_JMA_DID_NOT_OCCUR = "--"


class _JmaHeading(NamedTuple):
    """What stands above one column. A column of values has no label, and one of flags has."""

    station: str
    header: str
    label: str


def read(text: bytes, name: str, origin: str) -> Table:
    """A JMA download, in which a header repeats over its values and over their flags."""
    rows = filled_rows(text, name)
    header_row, first_data_row = _jma_layout(rows, name)
    headings = _jma_headings(rows, header_row, first_data_row, name)
    body = [padded(row.cells, len(headings)) for row in rows[first_data_row:]]
    stations = sorted({heading.station for heading in headings if heading.station})

    headers = []
    columns = []
    flags: FlagCounts = Counter()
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
    return japanese_table(name, headers, cells, layout, flags)


def _jma_layout(rows: Sequence[Row], name: str) -> tuple[int, int]:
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
    rows: Sequence[Row], header_row: int, first_data_row: int, name: str
) -> list[_JmaHeading]:
    """The stations stand in the row above the headers, and the labels in the rows under them."""
    headers = rows[header_row].cells
    width = len(headers)
    above = rows[header_row - 1].cells if header_row else [""]
    if "ダウンロード" in above[0]:  # the time of the download, and no row of stations
        above = []
    stations = padded(above, width)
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
) -> tuple[list[str], list[Flag]]:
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
