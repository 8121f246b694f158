"""The blocks of a calendar sheet: each has a title, headers, and rows that fit under them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate

from suimon.core.errors import InputError
from suimon.records.files.lines import SEPARATORS, begins_with_date, split
from suimon.records.headers.meanings import understand
from suimon.records.patterns import pattern
from suimon.records.sheets.labels import Axis, axis_of, number_of, year_of_label
from suimon.records.table import line_of
from suimon.records.text import plain
from suimon.records.timing.dates import days_by_order
from suimon.records.variables import TIME_PARTS

_LINES_FOR_HEADER = 150
_MOST_DATED_LINES = 10
"""More lines than this that begin with a date are an ordinary table, and no sheet's title."""
_LONGEST_LABEL = 25  # characters
_MOST_CHARACTERS = 5000  # of one line
_MOST_WORDS_OF_A_TITLE = 9
_MOST_ALIGNED = 100  # columns
_MOST_LABELS = 20
"""No more columns than this stand to the left of the months, days or hours."""

_TOKEN = pattern(r"\S+(?: [)\]](?!\S))?")  # a mark may stand apart, as in "3.5 )"
_WORDS_OF_PARTS = {
    "year": r"(?:water|hydro\w*|fiscal)[ _]?(?:year|jahr)|wy|年度|和暦",
    "day": r"日にち",
    "date": r"data(?:hora)?|月日",
}
"""The headers that only a sheet has for the parts of a date."""
MONTH_AND_DAY = pattern(r"(\d\d?)[/月](\d\d?)日?(?:\(.\))?")
_TWO_PARTS = pattern(r"[/\\]|[日月時].*[日月時]")
"""A corner such as "day/month" names the rows and the columns."""


@dataclass
class Block:
    """A table within a sheet. Its `rows` are by line, and `title` has the lines above it."""

    line: int
    headers: list[str]
    axis: Axis
    title: list[str]
    rows: dict[int, list[str]] = field(default_factory=dict)

    @property
    def first(self) -> int:
        """The first column of the axis. Those before it label the rows."""
        return min(columns[0] for columns in self.axis.series.values())


def part_of_header(header: str) -> str | None:
    """The part of a date that a column of labels holds, if its header says."""
    for part, words in _WORDS_OF_PARTS.items():
        if re.fullmatch(words, header, re.IGNORECASE):
            return part
    meaning, _ = understand(header)
    return meaning if meaning in TIME_PARTS and header != "mm" else None


def is_time_label(cell: str) -> bool:
    """Whether a cell could label a row of a sheet with a year, a month, a day or a date."""
    if len(cell) > _LONGEST_LABEL:
        return False
    if number_of(cell) or year_of_label(cell) or MONTH_AND_DAY.fullmatch(cell):
        return True
    return bool(days_by_order(date_in(cell)))


def date_in(cell: str) -> str:
    """A date without the midnight that a workbook adds to it."""
    return re.sub(r"[ T]0?0:00(:00)?$", "", cell)


def separator_of_sheet(lines: Sequence[str]) -> str | None:
    """The separator under which one of the first lines heads a sheet, or None if none does."""
    dated_lines = 0
    for line in lines[:_LINES_FOR_HEADER]:
        for separator in SEPARATORS:
            if separator in line and _axis_in_header(_split(line, separator)):
                return separator
        dated_lines += begins_with_date(line)
        if dated_lines > _MOST_DATED_LINES:
            break
    return None


def _split(line: str, separator: str) -> list[str]:
    line = line[:_MOST_CHARACTERS]
    cells = _TOKEN.findall(line) if separator == " " else split(line, separator)
    return list(map(plain, cells))


def _axis_in_header(cells: Sequence[str]) -> Axis | None:
    """The axis of a row of headers. Values may count 1, 2, 3 too, but beside a time."""
    axis = axis_of(cells)
    if axis is None or axis.columns[0] > _MOST_LABELS:
        return None
    corner = [cell for cell in cells[: axis.columns[0]] if cell]
    if not cells[axis.columns[0]].isdigit():
        return axis
    if any(map(is_time_label, corner)) or cells[0] == cells[1] == "1":
        return None
    names_a_part = any(part_of_header(cell) or _TWO_PARTS.search(cell) for cell in corner)
    return axis if names_a_part or not corner else None


def blocks_of(lines: Sequence[str], separator: str) -> list[Block]:
    """The blocks of a sheet, one under another."""
    blocks: list[Block] = []
    title: list[str] = []
    header_line = ""
    for number, line in enumerate(lines, 1):
        cells = _split(line, separator)
        is_row_of_numbers = bool(blocks and cells) and cells[0].isdigit() and not title
        axis = _axis_in_header(cells)
        if axis and not (is_row_of_numbers and cells[axis.columns[0]].isdigit()):
            header_line = line
            if axis.columns[0] == 0:  # the corner is blank
                cells = ["", *cells]
                axis = axis_of(cells) or axis
            blocks.append(Block(number, cells, axis, title))
            title = []
        elif blocks and _has_values(cells, blocks[-1], separator):
            if separator == " " and len(cells) != len(blocks[-1].headers):
                cells = _by_place(line, header_line, blocks[-1]) or cells
            if title and _begins_anew(cells, blocks[-1]):
                blocks.append(replace(blocks[-1], title=title, rows={}))
                if not blocks[-2].rows:  # the year stands under the headers
                    blocks[-1].title = blocks.pop(-2).title + title
            blocks[-1].rows[number] = cells
            title = []
        elif any(cells):
            title.append(line[:_MOST_CHARACTERS])
    return blocks


def _begins_anew(cells: Sequence[str], block: Block) -> bool:
    """Whether a row is labelled like the block's first, as where the headers are not repeated."""
    first_row = next(iter(block.rows.values()), cells)
    return first_row[: block.first] == cells[: block.first]


def _has_values(cells: Sequence[str], block: Block, separator: str) -> bool:
    """Whether a line is a row of the block, be it one of totals, and no title or remark."""
    if not cells or cells[0].startswith("#"):
        return False
    labels = [cell for cell in cells[: block.first] if cell]
    after_labels = 1 if separator == " " else block.first
    others = [cell for cell in cells[after_labels:] if cell]
    numbers = sum(1 for cell in others if re.fullmatch(r"[-\d.,]+", cell))
    if not any(map(is_time_label, labels)):
        return 2 * numbers > len(others) and numbers >= 3
    if number_of(labels[0]) and labels[0][0].isdigit():
        return True
    # A year or a month may as well begin the title of the next block.
    if 2 * numbers >= len(others) > 0 or len(others) > _MOST_WORDS_OF_A_TITLE:
        return True
    is_as_wide = separator != " " and len(cells) >= block.axis.columns[-1]
    return is_as_wide and _is_labelled_alike(labels, block)


def _is_labelled_alike(labels: Sequence[str], block: Block) -> bool:
    """Whether the labels have the form of those in the row before, as a row of blanks has."""
    if not block.rows:
        return not year_of_label(labels[0]) or len(labels) > 1
    last_row = next(reversed(block.rows.values()))
    before = [cell for cell in last_row[: block.first] if cell]
    if not before or not any(map(is_time_label, before)):
        return False
    return bool(year_of_label(before[-1])) == bool(year_of_label(labels[-1]))


def _spans(line: str, kanji_width: int) -> list[tuple[int, int]]:
    """Where each cell of a line begins and ends."""
    line = line[:_MOST_CHARACTERS]
    are_wide = [unicodedata.east_asian_width(letter) in "WF" for letter in line]
    widths = [kanji_width if is_wide else 1 for is_wide in are_wide]
    places = [0, *accumulate(widths)]
    return [(places[found.start()], places[found.end()]) for found in _TOKEN.finditer(line)]


def _by_place(line: str, header_line: str, block: Block) -> list[str] | None:
    """The cells of a row with blanks, each under its header, or None if they do not line up."""
    if not re.search(r"\S\s\s+\S", header_line) or len(block.headers) > _MOST_ALIGNED:
        return None
    # A kanji takes two places on the screen, but a program may have counted it as one.
    both_ways = [(_spans(header_line, width), _spans(line, width)) for width in (2, 1)]
    headers, spans = max(both_ways, key=lambda pair: _shared_edges(*pair))
    if len(headers) < len(block.headers):
        headers.insert(0, (0, max(headers[0][0] - 3, 1)))
    row = [""] * len(headers)
    for cell, (start, end) in zip(_split(line, " "), spans, strict=True):
        overlaps = [min(end, right) - max(start, left) for left, right in headers]
        column = overlaps.index(max(overlaps))
        if row[column] or (overlaps[column] < 0 and column >= block.first):
            return None
        row[column] = cell
    return row


def _shared_edges(headers: list[tuple[int, int]], cells: list[tuple[int, int]]) -> int:
    """How many cells begin, or else end, just where a header does."""
    starts = {start for start, _ in headers} & {start for start, _ in cells}
    ends = {end for _, end in headers} & {end for _, end in cells}
    return max(len(starts), len(ends))


def does_not_line_up(name: str, line: int, block: Block) -> InputError:
    return InputError(
        "{place}: the row does not have the header's {count} cells, and the columns do not line "
        "up. Mark missing values, as with NA, or separate the cells with commas.",
        place=line_of(name, line),
        count=len(block.headers),
    )
