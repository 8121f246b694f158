"""What the files of JMA and MLIT share. A time marks the end of its step, in JST."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from suimon.core.errors import InputError
from suimon.records.files.parsing import MOST_COLUMNS
from suimon.records.table import Table, line_of, units_in
from suimon.records.timing.zones import ZONE_OFFSETS_S

_LINES_FOR_SEPARATOR = 40
_MOST_CELLS = 50_000_000
_END_OF_DAY_IN_A_WORKBOOK = re.compile(r"(?<=[,\n])(?:1899-12-31|1900-01-01) 00:00:00(?=,)")
"""A spreadsheet holds 24:00 as the number 1, which may come back as the first day of its era."""


class Row(NamedTuple):
    line: int
    cells: list[str]


def filled_rows(text: bytes, name: str) -> list[Row]:
    """The rows that are not empty. A spreadsheet may have saved them with another separator."""
    lines = _END_OF_DAY_IN_A_WORKBOOK.sub("24:00", text.decode()).split("\n")
    head = lines[:_LINES_FOR_SEPARATOR]
    # Decimal commas may outnumber the separators in a line, but they are in fewer lines.
    separator = max("\t;,", key=lambda mark: sum(mark in line for line in head))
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
            rows.append(Row(number, cells))
    return rows


def padded(cells: list[str], width: int) -> list[str]:
    """Exactly that many cells."""
    return cells[:width] + [""] * (width - len(cells))


def japanese_table(name: str, headers: list[str], rows: Sequence[Row], layout: str) -> Table:
    """The rows under those headers, whose meanings are still to be given."""
    width = len(headers)
    if not rows:
        raise InputError("{name} has a heading, but no values. Download it again.", name=name)
    if width > MOST_COLUMNS or width * len(rows) > _MOST_CELLS:
        raise InputError("{name} has too many columns. Keep those you need.", name=name)
    cells = [padded(row.cells, width) for row in rows]
    frame = pd.DataFrame(cells, index=[row.line for row in rows], dtype=object)
    return in_japan(Table(name, headers, units_in(headers), frame, layout))


def in_japan(table: Table) -> Table:
    table.clock.stamp = "end"
    table.clock.utc_offset = ZONE_OFFSETS_S["JST"]
    return table
