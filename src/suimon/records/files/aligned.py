"""Tables whose cells are separated by spaces, and perhaps aligned in columns."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.records.files.body import Text
from suimon.records.files.lines import COMMENT_MARKS, WIDE_GAP, begins_with_label, looks_like_a_date
from suimon.records.headers.meanings import understand
from suimon.records.patterns import pattern
from suimon.records.remarks.codes import flag_of_word
from suimon.records.table import Table, line_of

Rows = list[list[str]]

_NUMBER = pattern(r"-?(?:\d+(?:\.\d*)?|\.\d+)")
_CELL_WITH_ITS_TIME = pattern(r"\S+(?: +\d\d?:\d\d\S*(?: [AaPp][Mm]\b)?)?")
_SPACE_INSIDE_A_CELL = pattern(
    r"""
    (?<=\S)[ ]
    (?=\d\d?: | [(\[])   # before a time of day, or before a unit in brackets
    """,
    re.VERBOSE,
)


def with_tabs(
    table: Table, body: Text, header_line: str, headers: list[str], *, first_line: int
) -> tuple[list[str], Text]:
    """The headers, and the body with tabs between its cells.

    `headers` is the header line split at every space, and is empty if there is none. Headers of
    several words are found from the rows under them.
    """
    lines = _without_footer(table, body.read().decode().split("\n"), first_line)
    if not headers:
        return headers, _tabbed(_rows_without_header(table, lines, first_line))
    rows = _split_rows(lines, headers)
    misfit = _first_misfit(rows, headers)
    if misfit is None:
        return headers, _tabbed(rows)

    unflagged = _without_final_flags(table, rows, len(headers), first_line)
    if unflagged is not None:
        return headers, _tabbed(unflagged)

    # A header may name the date and the time of day apart, in words that are not known.
    every_word = [line.split() for line in lines]
    if _first_misfit(every_word, headers) is None:
        return headers, _tabbed(every_word)

    longer_headers = WIDE_GAP.split(header_line.strip(COMMENT_MARKS))
    if _first_misfit(rows, longer_headers) is None:
        return longer_headers, _tabbed(rows)

    # Blank cells shift the others, so only their places on the line can tell which is which.
    spans = _column_spans([header_line, *lines])
    aligned_headers = [cell.strip("# ") for cell in _cut(header_line, spans)]
    aligned_rows = [_cut(line, spans) for line in lines]
    has_every_cell = all(map(_has_every_cell, aligned_rows, rows))
    if has_every_cell and all(aligned_headers):
        return aligned_headers, _tabbed(aligned_rows)

    raise _not_aligned(line_of(table.name, first_line + misfit), len(headers))


def _without_final_flags(table: Table, rows: Rows, width: int, first_line: int) -> Rows | None:
    """The rows without a word such as "Provisional" after their last cell, if they then fit."""
    longer = {position: row[-1] for position, row in enumerate(rows) if len(row) == width + 1}
    flags = [flag_of_word(word) for word in set(longer.values())]
    fitted = [row[:width] if position in longer else row for position, row in enumerate(rows)]
    if any(flag is None or flag.effect != "kept" for flag in flags):
        return None
    if not longer or any(row and len(row) != width for row in fitted):
        return None
    note = Message(
        "{place} ends with '{word}' (such rows: {count:,}). Their values are kept as given.",
        place=line_of(table.name, first_line + min(longer)),
        word=longer[min(longer)],
        count=len(longer),
    )
    table.notes.append(note)
    return fitted


def _not_aligned(place: str, count: int) -> InputError:
    return InputError(
        "{place}: the row does not have the table's {count} cells, and the columns do not line "
        "up. Mark missing values, as with NA, or separate the cells with commas.",
        place=place,
        count=count,
    )


def _without_footer(table: Table, lines: list[str], first_line: int) -> list[str]:
    """The lines down to the last that begins with a number or a date, if the first does so."""
    if begins_with_label(lines[0].split()):
        return lines
    end = len(lines)
    while begins_with_label(lines[end - 1].split()) and not looks_like_a_date(lines[end - 1][:12]):
        end -= 1
    for position, line in enumerate(lines[end:], end):
        if line.strip():
            table.note_footer(first_line + position)
            break
    return lines[:end]


def _rows_without_header(table: Table, lines: Sequence[str], first_line: int) -> Rows:
    """The cells of each line, where only the widest row tells how many there are."""
    rows = [line.split() for line in lines]
    widest = max(rows, key=len)
    misfit = _first_misfit(rows, widest)
    if misfit is None:
        return rows
    spans = _column_spans(lines)
    aligned_rows = [_cut(line, spans) for line in lines]
    if len(spans) == len(widest) and all(map(_has_every_cell, aligned_rows, rows)):
        return aligned_rows
    in_fields = _in_fixed_fields(lines, len(widest))
    if in_fields is None:
        raise _not_aligned(line_of(table.name, first_line + misfit), len(widest))
    return in_fields


def _in_fixed_fields(lines: Sequence[str], width: int) -> Rows | None:
    """Numbers that end at fixed places, as Fortran writes them, may touch: "1948 110" is a date."""
    outlines = {re.sub(r"\S", "x", line.rstrip()) for line in lines}
    ends = sorted({cell.end() for outline in outlines for cell in re.finditer("x+", outline)})
    if len(ends) != width:
        return None
    spans = [slice(start, end) for start, end in pairwise([0, *ends])]
    rows = [_cut(line, spans) if line.strip() else [] for line in lines]
    are_numbers = all(map(_NUMBER.fullmatch, {cell for row in rows for cell in row}))
    return rows if are_numbers else None


def _split_rows(lines: Sequence[str], headers: Sequence[str]) -> Rows:
    """The cells of each line. A time of day stays with its date, unless it has its own header."""
    meanings = {meaning for meaning, _ in map(understand, headers[1:])}
    if meanings & {"time", "hour"}:
        return [line.split() for line in lines]
    return [_CELL_WITH_ITS_TIME.findall(line) for line in lines]


def _first_misfit(rows: Rows, headers: Sequence[str]) -> int | None:
    """The position of the first row that is neither empty nor as wide as the headers."""
    for position, row in enumerate(rows):
        if row and len(row) != len(headers):
            return position
    return None


def _cut(line: str, spans: Sequence[slice]) -> list[str]:
    return [line[span].strip() for span in spans]


def _has_every_cell(aligned_row: Sequence[str], row: Sequence[str]) -> bool:
    """Whether no two cells of the row have fallen into one column."""
    return sum(1 for cell in aligned_row if cell) == len(row)


def _column_spans(lines: Sequence[str]) -> list[slice]:
    """The stretches of a line in which any of the lines has text."""
    # An outline has an x for each character of a cell. A long table has few different ones.
    outlines = set()
    for line in lines:
        joined = _SPACE_INSIDE_A_CELL.sub("x", line)
        outlines.add(re.sub(r"\S", "x", joined))

    is_used = np.zeros(max(map(len, lines)), bool)
    for outline in outlines:
        is_used[: len(outline)] |= np.array(list(outline), str) == "x"
    edges = np.flatnonzero(np.diff(is_used, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def _tabbed(rows: Rows) -> Text:
    lines = ["\t".join(row) for row in rows]
    return Text("\n".join(lines).encode())
