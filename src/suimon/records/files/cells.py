"""The cells under a table's headers, each row with the line on which it stands."""

import csv
import re
from array import array
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.records.files.body import CHUNK_ROWS, OtherSpellingError, Text, cells_of
from suimon.records.files.cut_times import Cutter, can_be_cut
from suimon.records.files.lines import (
    begins_with_label,
    is_data,
    split,
)
from suimon.records.patterns import pattern
from suimon.records.table import Table
from suimon.records.values.numbers import UNCLEAR

_MOST_LINES_A_ROW = 20  # a quoted cell that goes on for longer has lost its closing mark
_LONGEST_QUOTED = 60  # characters
LINES_FOR_WIDTH = 50

_REMARK = pattern(
    r"""
    [^\W\d_]{2}(?::|[ ]\w)    # a heading or several words, since a single one may be a mark
    | [^\x00-\u2fff]{4}       # Japanese, which has no spaces
    """,
    re.VERBOSE,
)
_PLAIN_ISO_TIME = pattern(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?")


def first_rows(body: Text, separator: str) -> list[list[str]]:
    """The cells of the lines that tell how wide a table is."""
    lines = body.head.split("\n")[:LINES_FOR_WIDTH]
    return [split(line, separator) for line in lines if line.strip()]


def read_cells(
    table: Table,
    body: Text,
    separator: str,
    first_line: int,
    named: Collection[str],
    cuts_times: bool,
) -> pd.DataFrame:
    """The cells under the table's headers, indexed by their lines in the file."""
    width = len(table.headers)
    lines, quotes, separators = body.counts(f'\n"{separator}')
    line_numbers: pd.Index
    has_even_quotes = not quotes or (lines > CHUNK_ROWS and quotes % (2 * lines) == 0)
    is_even = has_even_quotes and separators == lines * (width - 1)
    if is_even:
        line_numbers = pd.RangeIndex(first_line, first_line + lines)
    else:
        line_numbers = _check_rows(table, body, separator, first_line)

    first_row = split(body.head.partition("\n")[0], separator)
    iso_times = [column for column, cell in enumerate(first_row) if _PLAIN_ISO_TIME.fullmatch(cell)]
    table.clock.has_clock = any(":" in first_row[column] for column in iso_times[:1])
    shape = (lines, max(width, len(first_row)))
    texts = _text_columns(table, shape[1], named)
    cutters = {}
    if cuts_times and lines > CHUNK_ROWS:
        cutters = {
            column: Cutter(cell) for column, cell in enumerate(first_row) if can_be_cut(cell)
        }
    try:
        cells = _in_least_memory(
            partial(cells_of, body, separator, shape, texts), iso_times[:1], cutters
        )
    except pd.errors.ParserError:  # pandas refuses some ragged rows that the csv module takes
        if is_even:
            _check_rows(table, body, separator, first_line)
        rows = [row[:width] + [""] * (width - len(row)) for row, _ in body.rows(separator)]
        cells = pd.DataFrame([[cell or None for cell in row] for row in rows])

    if is_even and quotes and len(cells) < len(line_numbers):  # a quoted cell spans lines after all
        line_numbers = _check_rows(table, body, separator, first_line)
    if cells.shape[1] != width:
        cells = cells.reindex(columns=range(width))
    cells.index = line_numbers[: len(cells)]
    return cells


def _in_least_memory(
    read: Callable[..., pd.DataFrame], stamps: list[int], cutters: dict[int, Cutter]
) -> pd.DataFrame:
    """The cells, with times as such if they are plain ISO, or else cut in two, or else as text."""
    if stamps:
        with suppress(OtherSpellingError):
            return read(stamps=stamps)
    if cutters:
        with suppress(OtherSpellingError):
            return read(stamps=[], cutters=cutters)
    return read(stamps=[])


def _text_columns(table: Table, count: int, named: Collection[str]) -> list[int]:
    """Those of `count` columns that pandas must not turn into numbers."""
    if table.form.decimal in ("comma", UNCLEAR):
        return list(range(count))
    # A column that the user has named may hold labels, such as 007 or 1.10, which must not change.
    return [column for column, header in enumerate(table.headers) if header.lower() in named]


def _check_rows(table: Table, body: Text, separator: str, first_line: int) -> pd.Index:
    """Refuse rows that are wider than the header, and note those that are narrower.

    Returns the line on which each row begins.
    """
    width = len(table.headers)
    named_width = max((count for count, name in enumerate(table.headers, 1) if name), default=0)
    line_numbers = array("i")  # a list would take eight times the memory
    short_lines = []
    line = first_line
    has_labels = begins_with_label(split(body.head.partition("\n")[0], separator))
    remarks: dict[int, str] = {}
    may_have_remarks = _ends_with_numbers(body, separator, width)
    try:
        for row, lines_read in body.rows(separator):
            is_too_wide = len(row) > width and any(cell.strip() for cell in row[width:])
            beyond = separator.join(row[width:]) if is_too_wide else ""
            if beyond and may_have_remarks and _is_remark(row[width:], remarks):
                remarks[line] = beyond
            # A remark below the table may have any number of commas.
            elif is_too_wide and (has_labels or not begins_with_label(row)):
                raise InputError(
                    "{place}: the number of cells is {count} in the row and {width} in the "
                    "header. Look for a stray separator, or a decimal comma that needs quotes.",
                    place=table.place(line),
                    count=len(row),
                    width=width,
                )
            if 1 < len(row) < named_width and is_data(row):
                short_lines.append(line)
            next_line = first_line + lines_read
            if next_line - line > _MOST_LINES_A_ROW:
                raise _unclosed_quote(table, line)
            line_numbers.append(line)
            line = next_line
    except csv.Error:
        raise _unclosed_quote(table, line) from None

    if remarks:
        _take_remarks(table, remarks)
    if short_lines:
        note = Message(
            "{place} has fewer cells than the header (such rows: {count:,}). The cells at the end "
            "are taken as missing.",
            place=table.place(short_lines[0]),
            count=len(short_lines),
        )
        table.notes.append(note)
    if len(line_numbers) == line - first_line:
        return pd.RangeIndex(first_line, line)
    with_gaps: pd.Index = pd.Index(np.array(line_numbers, int))
    return with_gaps


def _ends_with_numbers(body: Text, separator: str, width: int) -> bool:
    """Whether the last column holds numbers, so that no stray separator pushes words beyond it."""
    rows = [row for row in first_rows(body, separator) if not any(row[width:])]
    last_cells = [row[width - 1] for row in rows if len(row) >= width and row[width - 1]]
    return 2 * sum(not begins_with_label([cell]) for cell in last_cells) > len(rows)


def _is_remark(cells: Sequence[str], earlier: dict[int, str]) -> bool:
    """Whether the cells beyond the header begin with a remark. Under a heading any words are."""
    first = next(cell for cell in cells if cell.strip())
    return bool(_REMARK.search(first) or (_is_legend(earlier) and re.search(r"[^\W\d]{3}", first)))


def _is_legend(remarks: dict[int, str]) -> bool:
    """Whether remarks begin with a heading, and so are a text that runs down beside the rows."""
    return next(iter(remarks.values()), "").endswith(":")


def _take_remarks(table: Table, remarks: dict[int, str]) -> None:
    first = min(remarks)
    note = Message(
        "{place} has a remark after its last column: '{text}'. The values of such rows "
        "({count:,} in all) are read.",
        place=table.place(first),
        text=remarks[first][:_LONGEST_QUOTED],
        count=len(remarks),
    )
    table.notes.append(note)
    if _is_legend(remarks):
        table.form.postscript.update(islice(remarks.items(), LINES_FOR_WIDTH))


def _unclosed_quote(table: Table, line: int) -> InputError:
    return InputError(
        "{place}: a quotation mark is never closed. Remove it.", place=table.place(line)
    )
