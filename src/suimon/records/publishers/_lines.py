"""From the lines of a file to a table, where a format knows which line is the header."""

import csv
import re
from collections.abc import Sequence

from suimon.core.errors import InputError
from suimon.records.files.body import Text
from suimon.records.files.parsing import parse_table
from suimon.records.publishers._cut_off import no_readings, whole_lines
from suimon.records.table import Table, line_of, units_in
from suimon.records.text import plain

BETWEEN = r"""[" ]{0,9}[,;\t|][" ]{0,9}"""
"""The pattern of what stands between two cells, however a spreadsheet has saved them."""
LINE_START = r"""^[#" ]{0,9}"""

_LONGEST_LINE = 100_000
_SAMPLE_BYTES = 20_000
_QUOTED = re.compile(r'"[^"]*"')
_COMMENT_MARK = re.compile(r"^# *(?=\w)")
_DECIMAL_COMMA = re.compile(rb"\d,\d")
_QUOTED_DECIMAL_COMMA = re.compile(rb'" *-?\d+,\d+"')


def table_at(header: re.Pattern[str], text: bytes, name: str, origin: str) -> Table:
    """The table under the first line that matches, with the lines above it as its preamble."""
    above, line, rows = split_at(header, text, name)
    separator = separator_of(line)
    headers = cells_in(line, separator)
    headers[0] = _COMMENT_MARK.sub("", headers[0])
    rows = _without_further_headings(rows, [*above, line], separator, name)
    table = table_under(headers, rows, separator, name, origin, line=len(above) + 2)
    table.form.preamble = above
    return table


def _without_further_headings(rows: bytes, heading: list[str], separator: str, name: str) -> bytes:
    """Downloads that were joined repeat their heading, whose lines are emptied.

    Only its dates and numbers may differ, since other words may mean another site or unit.
    """
    header = heading[-1].rstrip()
    start = separator.join(header.split(separator)[:2])
    if f"\n{start}".encode() not in rows:
        return rows
    lines = rows.decode().split("\n")
    words = _without_digits(heading)
    end_of_last = 0
    for at in [at for at, line in enumerate(lines) if line.startswith(start)]:
        if lines[at].rstrip() != header:
            raise other_table(name, len(heading) + 1 + at)
        first = at + 1 - len(heading)
        if first < end_of_last or _without_digits(lines[first : at + 1]) != words:
            first = at
        end_of_last = at + 1
        lines[first:end_of_last] = [""] * (end_of_last - first)
    return "\n".join(lines).encode()


def _without_digits(lines: Sequence[str]) -> list[str]:
    return [re.sub(r"[\d\s\ufeff]", "", line) for line in lines]


def other_table(name: str, line: int) -> InputError:
    return InputError(
        "{place}: a table with other columns begins here. Save it as a file of its own, "
        "and give both files.",
        place=line_of(name, line),
    )


def split_at(header: re.Pattern[str], text: bytes, name: str) -> tuple[list[str], str, bytes]:
    """The lines above the one in which a match of `header` ends, that line, and the text below."""
    content = text.decode(errors="replace")
    found = header.search(content)
    if not found:
        raise no_readings(name)
    start = content.rfind("\n", 0, found.end() - 1) + 1
    line, _, below = content[start:].partition("\n")
    return content[:start].split("\n")[:-1], line, below.encode()


def separator_of(header: str) -> str:
    """The separator of a line of headers. Commas come last, since a header may have its own."""
    unquoted = _QUOTED.sub("", header[:_LONGEST_LINE])
    return next((mark for mark in "\t;|" if mark in unquoted), ",")


def cells_in(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    row = next(csv.reader([line[:_LONGEST_LINE]], delimiter=separator), [])
    return [plain(cell) for cell in row]


def table_under(
    headers: Sequence[str], rows: bytes, separator: str, name: str, origin: str, *, line: int
) -> Table:
    """The table of the rows that begin on that `line` of the file, but for one that is cut off."""
    # The real headers may hold separators, serial numbers or a #, which would hide the table.
    stand_ins = separator.join(["date", *(header and "reading" for header in headers[1:])])
    text, notes = whole_lines(stand_ins.rstrip(separator).encode() + b"\n" + rows, name)
    _, _, rows = text.partition(b"\n")
    if len(headers) < 2 or not re.search(rb"\d", rows):
        raise no_readings(name)
    table = parse_table(Text(stand_ins.encode() + b"\n" + rows), name, origin, first_line=line - 1)
    if any(table.form.preamble):  # the rows have another header among them
        raise other_table(name, len(table.form.preamble) + 1)
    if len(table.headers) != len(headers):
        raise InputError(
            "{place}: the readings do not fit the headers above them. Export the file again.",
            place=line_of(name, line),
        )
    table.headers = list(headers)
    table.units = units_in(table.headers)
    table.notes += notes

    # No format has a separator of thousands, so 9,182 has a decimal comma.
    decimal_comma = _QUOTED_DECIMAL_COMMA if separator == "," else _DECIMAL_COMMA
    table.form.decimal = "comma" if decimal_comma.search(rows[:_SAMPLE_BYTES]) else "point"
    return table
