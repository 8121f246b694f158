"""Tables whose cells are separated by spaces, and perhaps aligned in columns."""

import re
from collections.abc import Sequence

import numpy as np

from suimon.core.errors import InputError
from suimon.records.body import Text
from suimon.records.table import line_of
from suimon.records.variables import understand

_CELL_WITH_ITS_TIME = re.compile(r"\S+(?: \d\d?:\d\d\S*)?")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_SPACE_INSIDE_A_CELL = re.compile(
    r"""
    (?<=\S)[ ]
    (?=\d\d?: | [(\[])   # before a time of day, or before a unit in brackets
    """,
    re.VERBOSE,
)


def with_tabs(
    body: Text, header_line: str, headers: list[str], *, name: str, first_line: int
) -> tuple[list[str], Text]:
    """The headers, and the body with tabs between its cells.

    `headers` is the header line split at every space. Headers of several words are found from the
    rows under them.
    """
    lines = body.read().decode().split("\n")
    rows = _split_rows(lines, headers)
    headers_of_several_words = _WIDE_GAP.split(header_line.strip("# "))
    for names in (headers, headers_of_several_words):
        if all(_fits(row, names) for row in rows):
            return names, _tabbed(rows)

    # Blank cells shift the others, so only their places on the line can tell which is which.
    spans = _column_spans([header_line, *lines])
    names = [header_line[span].strip("# ") for span in spans]
    aligned_rows = [[line[span].strip() for span in spans] for line in lines]
    if all(names) and all(map(_has_every_cell, aligned_rows, rows)):
        return names, _tabbed(aligned_rows)

    misfit = next(number for number, row in enumerate(rows) if not _fits(row, headers))
    raise InputError(
        "{place}: the row does not have the header's {count} cells, and the columns do not line "
        "up. Mark missing values, as with NA, or separate the cells with commas.",
        place=line_of(name, first_line + misfit),
        count=len(headers),
    )


def _split_rows(lines: Sequence[str], headers: Sequence[str]) -> list[list[str]]:
    """The cells of each line. A time of day stays with its date, unless it has its own header."""
    meanings = {meaning for meaning, _ in map(understand, headers[1:])}
    if meanings & {"time", "hour"}:
        return [line.split() for line in lines]
    return [_CELL_WITH_ITS_TIME.findall(line) for line in lines]


def _fits(row: Sequence[str], headers: Sequence[str]) -> bool:
    return not row or len(row) == len(headers)


def _has_every_cell(aligned_row: Sequence[str], row: Sequence[str]) -> bool:
    """Whether no two cells of the row have fallen into one column."""
    return sum(1 for cell in aligned_row if cell) == len(row)


def _column_spans(lines: Sequence[str]) -> list[slice]:
    """The stretches of a line in which any of the lines has text."""
    outlines = {re.sub(r"\S", "x", _SPACE_INSIDE_A_CELL.sub("x", line)) for line in lines}
    is_used = np.zeros(max(map(len, lines)), bool)
    for outline in outlines:
        is_used[: len(outline)] |= np.array([mark == "x" for mark in outline], bool)
    edges = np.flatnonzero(np.diff(is_used, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def _tabbed(rows: Sequence[Sequence[str]]) -> Text:
    return Text("\n".join("\t".join(row) for row in rows).encode())
