"""The rows of a file under headers that its format has found, as a logger's are."""

import csv
import re
from collections.abc import Sequence

from suimon.core.errors import InputError
from suimon.core.messages import Message, warning
from suimon.records.files.body import Text
from suimon.records.files.parsing import parse_table
from suimon.records.table import Table, line_of
from suimon.records.text import plain

_LONGEST_LINE = 100_000
_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_COMMA = re.compile(rb"\d,\d")
_QUOTED_DECIMAL_COMMA = re.compile(rb'"-?\d+,\d+"')
_SAMPLE_BYTES = 20_000


def separator_of(header: str) -> str:
    """The separator of a line of headers. Commas come last, since a header may have its own."""
    unquoted = _QUOTED.sub("", header[:_LONGEST_LINE])
    return next((mark for mark in "\t;" if mark in unquoted), ",")


def cells_in(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    row = next(csv.reader([line[:_LONGEST_LINE]], delimiter=separator), [])
    return [plain(cell) for cell in row]


def split_at(text: bytes, header: re.Pattern[str], name: str) -> tuple[list[str], str, bytes]:
    """The lines above the first that matches `header`, that line, and the text below it."""
    content = text.decode(errors="replace")
    found = header.search(content)
    if not found:
        raise no_readings(name)
    start = content.rfind("\n", 0, found.end() - 1) + 1
    line, _, below = content[start:].partition("\n")
    return content[:start].split("\n")[:-1], line, below.encode()


def no_readings(name: str) -> InputError:
    return InputError(
        "{name} ends before its first reading. Copy it or export it again.", name=name
    )


def table_under(
    headers: Sequence[str], rows: bytes, separator: str, name: str, *, line: int, time: int = 0
) -> Table:
    """The table of the rows that begin on that `line`, with their dates in the column `time`.

    No other column has a meaning or a unit yet.
    """
    width = max((count for count, header in enumerate(headers, 1) if header), default=0)
    rows, is_cut = _without_cut_row(rows, separator, width)
    if not rows.strip(b'\n\t ,;"') or len(headers) < 2:
        raise no_readings(name)
    # The real headers may hold separators, serial numbers or a #, which would hide the table.
    stand_ins = ["date" if column == time else "reading" for column in range(len(headers))]
    text = Text(separator.join(stand_ins).encode() + b"\n" + rows)
    table = parse_table(text, name, "", first_line=line - 1)
    if len(table.headers) != len(headers):
        raise InputError(
            "{place}: the readings do not fit the headers above them. Export the file again.",
            place=line_of(name, line),
        )
    table.headers = list(headers)
    table.units = [None] * len(headers)
    table.meanings = dict.fromkeys(range(len(headers))) | {time: "date"}

    # A logger writes no thousands separator, so 9,182 has a decimal comma.
    decimal_comma = _QUOTED_DECIMAL_COMMA if separator == "," else _DECIMAL_COMMA
    table.form.decimal = "comma" if decimal_comma.search(rows[:_SAMPLE_BYTES]) else "point"
    if is_cut:
        table.notes.append(cut_off(name))
    return table


def _without_cut_row(rows: bytes, separator: str, width: int) -> tuple[bytes, bool]:
    """The rows without a last one that stops short, since its last number may have lost digits."""
    whole, end_of_line, last = rows.rpartition(b"\n")
    if last.strip() and len(cells_in(last.decode(), separator)) < width:
        return whole + end_of_line, True
    return rows, False


def cut_off(name: str) -> str:
    return warning(Message("{name} is cut off, so readings may be missing at its end.", name=name))
