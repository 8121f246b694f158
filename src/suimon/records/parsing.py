"""Text as a table: where its header and its rows are, whatever surrounds them."""

import csv
import re
from array import array
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.records.aligned import with_tabs
from suimon.records.body import OtherSpellingError, Text, cells_of
from suimon.records.dates import days_by_order
from suimon.records.numbers import UNCLEAR, decimal_mark
from suimon.records.table import Table, units_in
from suimon.records.variables import TIME_PARTS, plain, understand, unit_of

MOST_COLUMNS = 2000
_MOST_CHARACTERS = 100_000  # of one line, while the layout is sought
_MOST_LINES_A_ROW = 20  # a quoted cell that goes on for longer has lost its closing mark

# How far into a file each thing is sought.
_LINES_FOR_WIDTH = 50
_LINES_FOR_HEADER = 1000
_DATA_ROWS_FOR_HEADER = 60
_LINES_FOR_DECIMAL_MARK = 300

_SEPARATORS = {
    "\t": Message("tabs"),
    ";": Message("semicolons"),
    ",": Message("commas"),
    "|": Message("bars"),
    " ": Message("spaces"),
}
_OTHER_UNITS = ("kpa", "hpa", "mpa", "bar", "pf", "%", "min", "d", "s", "mg/l", "g/l", "kg/m3")
"""Units that no record has, but that show a row of units in a table of measurements."""

# A spreadsheet writes its errors after a #, which then starts no comment.
_SHEET_ERROR = r"(?:N/A|(?:VALUE|DIV/0|REF|NUM|NULL|SPILL|CALC)!|NAME\?)"
_COMMENT_START = re.compile(rf"\s*#(?!{_SHEET_ERROR})")
_COMMENT_LINE = re.compile(rf'^[ \t"]*#(?!{_SHEET_ERROR}|#).*$'.encode(), re.MULTILINE)

_CELL_BETWEEN_SPACES = re.compile(
    r"""
    "[^"]*"                                 # in quotes
    | [^\s(\[]+(?:[ ]?[(\[][^)\]]*[)\]])?   # a word, with any unit in brackets after it
    | \S+
    """,
    re.VERBOSE,
)
_NUMBER_OR_TIME = re.compile(
    r"""
    [+-]?[.,]?\d[\d\s.,:/+eETZ年月日時-]*            # a number, or a time in figures
    | .*\d{1,4}[-/.年]\w{1,3}[-/.月]\d{1,4}.*        # a date among words, as in 31-Jan-24
    | .*\b\d{4}                                      # a date that ends with its year
    """,
    re.VERBOSE,
)
_PLAIN_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?")
_THOUSANDS_BETWEEN_SEMICOLONS = re.compile(r"(^|;)-?[1-9]\d{0,2}\.\d{3}(;|$)", re.MULTILINE)


class _Layout(NamedTuple):
    """A way to read a text. Its lines are counted from 0."""

    separator: str
    header_line: int
    first_data_line: int


class _Merit(NamedTuple):
    """How well a line serves as the header. Each of these counts for more than those below it."""

    known_headers: int
    is_not_a_comment: bool
    is_as_wide_as_the_data: bool


def parse_table(
    text: Text, name: str, origin: str, wanted: Collection[str] = (), first_line: int = 1
) -> Table:
    """The table in a text, whose first line has the number `first_line` in the file `name`.

    `origin` is the encoding or the kind of file that the text came from. `wanted` are further
    headers that are expected, beside the usual ones.
    """
    lines = text.head.split("\n")[:_LINES_FOR_HEADER]
    _check_width(lines, name)
    named = {plain(header).lower() for header in wanted}
    separator, header_line, first_data_line = _find_layout(lines, named, name)
    layout = Message(
        "{origin}, separated by {separator}", origin=origin, separator=_SEPARATORS[separator]
    )

    header = lines[header_line]
    headers = [plain(cell) for cell in _split(header, separator)]
    under_header = [_split(line, separator) for line in lines[header_line + 1 : first_data_line]]
    body = _without_comments(text.after(first_data_line))
    body_line = first_line + first_data_line
    if separator == " ":
        headers, body = with_tabs(body, header, headers, name=name, first_line=body_line)
        separator = "\t"
        # The column of dates has no unit, so a short row of units belongs to the last columns.
        under_header = [[""] * (len(headers) - len(row)) + row for row in under_header]

    table = Table(name, headers, _units(headers, under_header), pd.DataFrame(), layout)
    table.decimal = _likely_decimal_mark(body, separator)
    table.cells = _read_cells(table, body, separator, body_line, named)
    return table


def _check_width(lines: Sequence[str], name: str) -> None:
    widest = max(line.count(mark) for line in lines[:_LINES_FOR_WIDTH] for mark in "\t;,")
    if widest >= MOST_COLUMNS:
        raise InputError(
            "{name} has over {count:,} columns, and the limit is {limit:,}. Keep those you need.",
            name=name,
            count=widest,
            limit=MOST_COLUMNS,
        )


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return _CELL_BETWEEN_SPACES.findall(line.lstrip("# "))
    rows = csv.reader([line[:_MOST_CHARACTERS]], delimiter=separator, skipinitialspace=True)
    return next(rows, [])


def _is_data(cells: Sequence[str]) -> bool:
    """Whether a row holds values, and is no title, header or comment."""
    values = [cell for cell in map(plain, cells) if _NUMBER_OR_TIME.fullmatch(cell)]
    if not values or _COMMENT_START.match(cells[0]):
        return False
    meaning, _ = understand(cells[0])
    if meaning not in TIME_PARTS:
        return True
    # A header may hold a gauge's number or a year beside the name of its time column, but no date.
    return any(days_by_order(value) for value in values)


def _find_layout(lines: Sequence[str], named: Collection[str], name: str) -> _Layout:
    """The layout under which the most headers are known. Of equally good ones, the first."""
    text = "".join(lines)
    merits: dict[_Layout, _Merit] = {}
    for separator in _SEPARATORS:
        if separator in text:
            merits.update(_possible_layouts(lines, separator, named))
    if not merits:
        raise InputError(
            "{name} has no table: it needs a row of column names, such as "
            "date,precip_mm,discharge_m3_s, with rows of values under it.",
            name=name,
        )
    return max(merits, key=merits.__getitem__)


def _possible_layouts(
    lines: Sequence[str], separator: str, named: Collection[str]
) -> Iterator[tuple[_Layout, _Merit]]:
    """Each line of words that has a row of values below it, as a candidate for the header."""
    candidates: dict[int, list[str]] = {}
    data_rows = 0
    for number, line in enumerate(lines):
        cells = _split(line, separator)
        filled = sum(1 for cell in cells if cell)
        if filled == 0 or (filled == 1 and not candidates):
            continue
        if not _is_data(cells):
            candidates[number] = cells
            continue
        if len(cells) > 1:
            for header_line, headers in candidates.items():
                if len(headers) > 1:
                    merit = _Merit(
                        known_headers=sum(_is_known(header, named) for header in headers),
                        is_not_a_comment=not lines[header_line].startswith("#"),
                        is_as_wide_as_the_data=len(headers) == len(cells),
                    )
                    yield _Layout(separator, header_line, number), merit
            candidates.clear()
        data_rows += 1
        if data_rows > _DATA_ROWS_FOR_HEADER:
            return


def _is_known(header: str, named: Collection[str]) -> bool:
    """Whether a header is a usual one, or is among the `named`, with or without its unit."""
    meaning, _ = understand(header)
    if meaning:
        return True
    header = plain(header).lower()
    first_word = re.split(r"[\s_(\[]", header)[0]
    return header in named or first_word in named


def _without_comments(body: Text) -> Text:
    """The body with its comment lines emptied, so that the other lines keep their numbers."""
    (hashes,) = body.counts("#")
    if not hashes:
        return body
    return Text(_COMMENT_LINE.sub(b"", body.read()))


def _units(headers: list[str], under_header: Sequence[Sequence[str]]) -> list[str | None]:
    """The unit of each column: from its header, or else from a row of units under it."""
    units = units_in(headers)
    for row in under_header:
        if not any(_is_unit(cell) for cell in row):
            continue
        for column, cell in enumerate(row[: len(units)]):
            if not units[column]:
                as_written = plain(cell).strip("#-()[] ")
                units[column] = unit_of(cell) or as_written or None
    return units


def _is_unit(cell: str) -> bool:
    return bool(unit_of(cell)) or plain(cell).lower().strip("()[]") in _OTHER_UNITS


def _likely_decimal_mark(body: Text, separator: str) -> str | None:
    head = body.head
    lines = head.split("\n")[:_LINES_FOR_DECIMAL_MARK]
    mark = decimal_mark(cell.strip() for line in lines for cell in _split(line, separator))
    # Where semicolons separate the cells, a point often marks thousands.
    if mark is None and separator == ";" and _THOUSANDS_BETWEEN_SEMICOLONS.search(head):
        return UNCLEAR
    return mark


def _read_cells(
    table: Table, body: Text, separator: str, first_line: int, named: Collection[str]
) -> pd.DataFrame:
    """The cells under the table's headers, indexed by their lines in the file."""
    width = len(table.headers)
    lines, quotes, separators = body.counts(f'\n"{separator}')
    line_numbers: pd.Index
    if not quotes and separators == lines * (width - 1):
        line_numbers = pd.RangeIndex(first_line, first_line + lines)
    else:
        line_numbers = _check_rows(table, body, separator, first_line)

    first_row = _split(body.head.partition("\n")[0], separator)
    table.has_clock = any(":" in cell for cell in first_row)
    iso_times = [column for column, cell in enumerate(first_row) if _PLAIN_ISO_TIME.fullmatch(cell)]
    shape = (lines, max(width, len(first_row)))
    texts = _text_columns(table, shape[1], named)
    try:
        try:
            cells = cells_of(body, separator, shape, texts, stamps=iso_times[:1])
        except OtherSpellingError:
            cells = cells_of(body, separator, shape, texts, stamps=[])
    except pd.errors.ParserError:  # pandas refuses some ragged rows that the csv module takes
        _check_rows(table, body, separator, first_line)
        rows = [[cell or None for cell in row[:width]] for row, _ in body.rows(separator)]
        cells = pd.DataFrame(rows)

    if cells.shape[1] != width:
        cells = cells.reindex(columns=range(width))
    cells.index = line_numbers[: len(cells)]
    return cells


def _text_columns(table: Table, count: int, named: Collection[str]) -> list[int]:
    """Those of `count` columns that pandas must not turn into numbers."""
    if table.decimal in ("comma", UNCLEAR):
        return list(range(count))
    # A column that the user has named may hold labels, such as 007 or 1.10, which must not change.
    return [column for column, header in enumerate(table.headers) if header.lower() in named]


def _check_rows(table: Table, body: Text, separator: str, first_line: int) -> pd.Index:
    """Refuse rows that are wider than the header, and note those that are narrower.

    Returns the line on which each row begins.
    """
    width = len(table.headers)
    named_width = max(count for count, header in enumerate(table.headers, 1) if header)
    line_numbers = array("i")  # a list would take eight times the memory
    short_lines = []
    line = first_line
    try:
        for row, lines_read in body.rows(separator):
            if len(row) > width and any(cell.strip() for cell in row[width:]):
                raise InputError(
                    "{place}: the row has {count} cells and the header {width}. Look for a stray "
                    "separator, or a decimal comma that needs quotes.",
                    place=table.place(line),
                    count=len(row),
                    width=width,
                )
            if 1 < len(row) < named_width and _is_data(row):
                short_lines.append(line)
            next_line = first_line + lines_read
            if next_line - line > _MOST_LINES_A_ROW:
                raise _unclosed_quote(table, line)
            line_numbers.append(line)
            line = next_line
    except csv.Error:
        raise _unclosed_quote(table, line) from None

    if short_lines:
        note = Message(
            "{place} has fewer cells than the header, as {count:,} rows do in all. The cells at "
            "the end are taken as missing.",
            place=table.place(short_lines[0]),
            count=len(short_lines),
        )
        table.notes.append(note)
    if len(line_numbers) == line - first_line:
        return pd.RangeIndex(first_line, line)
    with_gaps: pd.Index = pd.Index(np.array(line_numbers, int))
    return with_gaps


def _unclosed_quote(table: Table, line: int) -> InputError:
    return InputError(
        "{place}: a quotation mark is never closed. Remove it.", place=table.place(line)
    )
