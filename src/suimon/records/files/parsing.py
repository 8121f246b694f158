"""Text as a table: its headers, their units, and the cells under them."""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, warning
from suimon.records.files.aligned import with_tabs
from suimon.records.files.body import Text
from suimon.records.files.cells import LINES_FOR_WIDTH, first_rows, read_cells
from suimon.records.files.header_rows import (
    doubt_rows_of_units,
    header_rows,
    joined,
    under_their_headers,
)
from suimon.records.files.layout import Layout, find_layout
from suimon.records.files.lines import (
    SHEET_ERROR,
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

# How far into a file each thing is sought.
_POSTSCRIPT_BYTES = 10_000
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
            "{place}: the table begins here. Rows of values above it are not read, {count:,} in "
            "all.",
            place=line_of(name, first_line + layout.first_data_line),
            count=layout.rows_above,
        )
        table.notes.append(warning(note))
    _note_rows_passed_over(table, lines, layout, first_line)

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
    table.form.under_header = list(lower)
    doubt_rows_of_units(table, lower, body_line - len(lower))
    if upper and table.headers != headers:
        table.form.preamble.pop()  # it is a part of the header, and no remark
    table.form.decimal = _likely_decimal_mark(body, separator)
    table.cells = read_cells(table, body, separator, body_line, named, cuts_times)
    return table


def _note_rows_passed_over(table: Table, lines: list[str], layout: Layout, first_line: int) -> None:
    """A row such as "latitude,35.2" under the header is no record's, but it might have been."""
    if layout.header_line is None:
        return
    for line in range(layout.header_line + 1, layout.first_data_line):
        cells = split(lines[line], layout.separator)
        if cells and cells[0] and is_data(cells):
            place = table.place(first_line + line)
            table.notes.append(Message("{place} has no date, and is left out.", place=place))


def _preamble(lines: list[str], layout: Layout, first_line: int) -> list[str]:
    """The lines above the table, each at the position that it has in the file."""
    end = layout.first_data_line if layout.header_line is None else layout.header_line
    return [""] * (first_line - 1) + lines[:end]


def _numbered_headers(body: Text, separator: str) -> list[str]:
    width = max(map(len, first_rows(body, separator)), default=1)
    return [f"#{number}" for number in range(1, width + 1)]


def _lacks_first_header(headers: Sequence[str], body: Text, separator: str) -> bool:
    """Whether the rows begin with names that have no header, as R writes them."""
    rows = first_rows(body, separator)
    if not any(row[-1] for row in rows) or {len(row) for row in rows} != {len(headers) + 1}:
        return False
    names = [row[0] for row in rows]
    if all(map(looks_like_a_date, names)):
        return not any(understand(header)[0] in TIME_PARTS for header in headers)
    are_counted = names == [str(number) for number in range(1, len(names) + 1)]
    return are_counted and (body.head.startswith('"') or looks_like_a_date(rows[0][1]))


def _check_width(lines: Sequence[str], name: str) -> None:
    widest = max(line.count(mark) for line in lines[:LINES_FOR_WIDTH] for mark in "\t;,")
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
