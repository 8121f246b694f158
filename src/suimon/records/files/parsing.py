"""Text as a table: its headers, their units, and the cells under them."""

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
from suimon.core.messages import Message, warning
from suimon.records.files.aligned import with_tabs
from suimon.records.files.body import CHUNK_ROWS, OtherSpellingError, Text, cells_of
from suimon.records.files.cut_times import Cutter, can_be_cut
from suimon.records.files.header_rows import (
    doubt_rows_of_units,
    header_rows,
    joined,
    under_their_headers,
)
from suimon.records.files.layout import Layout, find_layout
from suimon.records.files.lines import (
    SHEET_ERROR,
    begins_with_label,
    is_data,
    looks_like_a_date,
    split,
)
from suimon.records.headers.meanings import understand
from suimon.records.patterns import pattern
from suimon.records.table import Table, line_of
from suimon.records.text import plain
from suimon.records.values.numbers import UNCLEAR, decimal_mark
from suimon.records.variables import TIME_PARTS

MOST_COLUMNS = 2000
_MOST_LINES_A_ROW = 20  # a quoted cell that goes on for longer has lost its closing mark
_LONGEST_QUOTED = 60  # characters

# How far into a file each thing is sought.
_POSTSCRIPT_BYTES = 10_000
_LINES_FOR_WIDTH = 50
_LINES_FOR_HEADER = 5000
_LINES_FOR_DECIMAL_MARK = 300

_SEPARATORS = {
    "\t": Message("tabs"),
    ";": Message("semicolons"),
    ",": Message("commas"),
    "|": Message("bars"),
    " ": Message("spaces"),
}
_COMMENT_LINE = pattern(rf'^[ \t"]*#(?!{SHEET_ERROR}|#).*$'.encode(), re.MULTILINE)
_REMARK = pattern(
    r"""
    [^\W\d_]{2}(?::|[ ]\w)    # a heading or several words, since a single one may be a mark
    | [^\x00-\u2fff]{4}       # Japanese, which has no spaces
    """,
    re.VERBOSE,
)
_PLAIN_ISO_TIME = pattern(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?")
_THOUSANDS_BETWEEN_SEMICOLONS = pattern(r"(^|;)-?[1-9]\d{0,2}\.\d{3}(;|$)", re.MULTILINE)


def parse_table(
    text: Text,
    name: str,
    origin: str,
    wanted: Collection[str] = (),
    first_line: int = 1,
    cuts_times: bool = False,
) -> Table:
    """The table in a text, whose first line has the number `first_line` in the file `name`.

    `origin` is the encoding or the kind of file that the text came from. `wanted` are further
    headers that are expected, beside the usual ones. With `cuts_times`, a long column of times is
    held as `CutTimes`.
    """
    lines = text.head.split("\n")[:_LINES_FOR_HEADER]
    _check_width(lines, name)
    named = {plain(header).lower() for header in wanted}
    layout = find_layout(lines, named, name)
    separator = layout.separator
    in_words = Message(
        "{origin}, separated by {separator}", origin=origin, separator=_SEPARATORS[separator]
    )
    table = Table(name, [], [], pd.DataFrame(), in_words)
    table.form.has_header = layout.header_line is not None
    table.form.preamble = _preamble(lines, layout, first_line)
    if layout.rows_above > 1:
        note = Message(
            "{place}: the table begins here. The {count:,} rows of values above it are not read.",
            place=line_of(name, first_line + layout.first_data_line),
            count=layout.rows_above,
        )
        table.notes.append(warning(note))

    body_line = first_line + layout.first_data_line
    body = _without_comments(table, text.after(layout.first_data_line), body_line)
    upper, headers, lower = header_rows(lines, layout)
    if separator == " ":
        header = "" if layout.header_line is None else lines[layout.header_line]
        headers, body = with_tabs(table, body, header, headers, first_line=body_line)
        separator = "\t"
        lower = [
            under_their_headers(row, line, headers, header)
            for line, row in zip(lines[(layout.header_line or 0) + 1 :], lower, strict=False)
        ]
    elif table.form.has_header and _lacks_first_header(headers, body, separator):
        headers = ["", *headers]
        upper = []
    if not table.form.has_header:
        headers = _numbered_headers(body, separator)
        note = Message(
            "{place} is the first row of values, and there is no header.",
            place=line_of(name, body_line),
        )
        table.notes.append(note)

    table.headers, table.units = joined(upper, headers, lower, named)
    doubt_rows_of_units(table, lower, body_line - len(lower))
    if upper and table.headers != headers:
        table.form.preamble.pop()  # it is a part of the header, and no remark
    table.form.decimal = _likely_decimal_mark(body, separator)
    table.cells = _read_cells(table, body, separator, body_line, named, cuts_times)
    return table


def _preamble(lines: list[str], layout: Layout, first_line: int) -> list[str]:
    """The lines above the table, each at the position that it has in the file."""
    end = layout.first_data_line if layout.header_line is None else layout.header_line
    return [""] * (first_line - 1) + lines[:end]


def _first_rows(body: Text, separator: str) -> list[list[str]]:
    lines = body.head.split("\n")[:_LINES_FOR_WIDTH]
    return [split(line, separator) for line in lines if line.strip()]


def _numbered_headers(body: Text, separator: str) -> list[str]:
    width = max(map(len, _first_rows(body, separator)), default=1)
    return [f"#{number}" for number in range(1, width + 1)]


def _lacks_first_header(headers: Sequence[str], body: Text, separator: str) -> bool:
    """Whether the rows begin with names that have no header, as R writes them."""
    rows = _first_rows(body, separator)
    if not any(row[-1] for row in rows) or {len(row) for row in rows} != {len(headers) + 1}:
        return False
    names = [row[0] for row in rows]
    if all(map(looks_like_a_date, names)):
        return not any(understand(header)[0] in TIME_PARTS for header in headers)
    are_counted = names == [str(number) for number in range(1, len(names) + 1)]
    return are_counted and (body.head.startswith('"') or looks_like_a_date(rows[0][1]))


def _check_width(lines: Sequence[str], name: str) -> None:
    widest = max(line.count(mark) for line in lines[:_LINES_FOR_WIDTH] for mark in "\t;,")
    if widest >= MOST_COLUMNS:
        raise InputError(
            "{name} has over {count:,} columns, and the limit is {limit:,}. Keep those you need.",
            name=name,
            count=widest,
            limit=MOST_COLUMNS,
        )


def _without_comments(table: Table, body: Text, first_line: int) -> Text:
    """The body with its comment lines emptied, so that the other lines keep their numbers."""
    (hashes,) = body.counts("#")
    if not hashes:
        return body
    content = body.read()
    last_line = first_line + content.count(b"\n")
    for back, line in enumerate(reversed(content[-_POSTSCRIPT_BYTES:].split(b"\n")[1:])):
        if _COMMENT_LINE.match(line):
            table.form.postscript[last_line - back] = line.decode(errors="replace")
        elif line.strip():
            break
    return Text(_COMMENT_LINE.sub(b"", content))


def _likely_decimal_mark(body: Text, separator: str) -> str | None:
    head = body.head
    lines = head.split("\n", _LINES_FOR_DECIMAL_MARK)[:_LINES_FOR_DECIMAL_MARK]
    mark = decimal_mark(cell.strip() for line in lines for cell in split(line, separator))
    # Where semicolons separate the cells, a point often marks thousands.
    if mark is None and separator == ";" and _THOUSANDS_BETWEEN_SEMICOLONS.search(head):
        return UNCLEAR
    return mark


def _read_cells(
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
                    "{place}: the row has {count} cells and the header {width}. Look for a stray "
                    "separator, or a decimal comma that needs quotes.",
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


def _ends_with_numbers(body: Text, separator: str, width: int) -> bool:
    """Whether the last column holds numbers, so that no stray separator pushes words beyond it."""
    rows = [row for row in _first_rows(body, separator) if not any(row[width:])]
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
        table.form.postscript.update(islice(remarks.items(), _LINES_FOR_WIDTH))


def _unclosed_quote(table: Table, line: int) -> InputError:
    return InputError(
        "{place}: a quotation mark is never closed. Remove it.", place=table.place(line)
    )
