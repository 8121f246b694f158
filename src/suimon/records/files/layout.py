"""Where the table is in a text: its separator, its header and its first row of values.

Whatever stands above a table may hold words, numbers and dates too. So each line of words is tried
as the header of each kind of row below it, and the pair that is most like a table wins: many rows
of one kind, under a line that is as wide as they are and has known headers.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby, takewhile
from typing import Literal, NamedTuple

from suimon.core.errors import InputError
from suimon.records.files.lines import (
    CLOCK,
    COMMENT_MARKS,
    COMMENT_START,
    SEPARATORS,
    WIDE_GAP,
    begins_with_label,
    is_data,
    is_known,
    is_row_of_units,
    is_time_header,
    looks_like_a_date,
    split,
)
from suimon.records.patterns import pattern
from suimon.records.text import plain

_MOST_HEADERS = 60  # the lines above a row that are tried as its header
_MOST_KINDS = 12
_ENOUGH_ROWS = 60  # of one kind, after which no header is sought
_ENOUGH_LABELLED_ROWS = 300  # a list of settings looks like rows that begin with a label

# What speaks for a layout, in units of one known header.
_FOR_FITTING_WIDTH = 1.5
_FOR_NO_HEADER = 0.9
_MOST_FOR_ROWS = 4
_AGAINST_VALUES_AS_HEADERS = 0.5
_AGAINST_WORDS_BETWEEN = 0.3
_AGAINST_A_ROW_BETWEEN = 0.6
_MOST_AGAINST_ROWS_ABOVE = 2
_FAR = 12  # lines, beyond which a header is no worse


_ANNOUNCES_ROWS = pattern(r"(?:werte|values|data|daten):[\s;,]*", re.IGNORECASE)
_SHORT_NAME = pattern(r"[^\W\d][^\s:=]*(?: [^\s:=]+){0,2}")
_HAS_DIGIT = pattern(r"\d")
_NUMBER_WITH_COMMAS = pattern(r"[+-]?[\d.']*(?:,\d+)+(?:\.\d+)?|[^,]*,")


class Layout(NamedTuple):
    """A way to read a text. Its lines are counted from 0, and it may have no header.

    `rows_above` is the number of rows above the header that are like those below it.
    """

    separator: str
    header_line: int | None
    first_data_line: int
    rows_above: int = 0


class _Kind(NamedTuple):
    """What the rows of one table share: where their date is, or else how they begin."""

    begins_with: Literal["date", "number", "label"]
    date_column: int | None
    width: int | None

    @property
    def may_be_settings(self) -> bool:
        """Whether the rows are like "elevation,120", of which a preamble may have many."""
        return self.begins_with == "label" and self.date_column is None


class _Merit(NamedTuple):
    """How much speaks for a layout. Each of these counts for more than those below it."""

    splits_cleanly: bool
    evidence: float
    is_not_a_comment: bool
    names_the_time: bool
    is_as_wide_as_the_data: bool
    nearness: int


def _kind(cells: Sequence[str]) -> _Kind:
    for column, cell in enumerate(cells):
        if looks_like_a_date(plain(cell)):
            is_first = not any(cells[:column])
            return _Kind("date" if is_first else "label", column, None)
    return _Kind("label" if begins_with_label(cells) else "number", None, len(cells))


def find_layout(lines: Sequence[str], named: Collection[str], name: str) -> Layout:
    """The likeliest layout of a file's first lines. `named` are further headers to expect."""
    text = "".join(lines)
    candidates: list[tuple[Layout, _Merit]] = []
    for separator in SEPARATORS:
        if separator in text:
            candidates += _Scan(lines, separator, named).layouts()
    if not candidates:
        raise InputError(
            "{name} has no table: it needs a row of column names, such as "
            "date,precip_mm,discharge_m3_s, with rows of values under it.",
            name=name,
        )
    layout, _ = max(candidates, key=lambda candidate: candidate[1])
    return layout


class _Scan:
    """The first lines of a text under one separator, sorted into words and rows of values."""

    def __init__(self, lines: Sequence[str], separator: str, named: Collection[str]) -> None:
        self.lines = lines
        self.separator = separator
        self.named = named
        self.cells: dict[int, list[str]] = {}
        self.kinds: dict[int, _Kind] = {}
        self.counts: Counter[_Kind] = Counter()
        for number, line in enumerate(lines):
            cells = split(line, separator)
            if len(cells) < 2 or not any(cells):
                continue
            self.cells[number] = cells
            if is_data(cells) and not COMMENT_START.match(line) and self._count(number):
                break
        self.longest_runs = self._longest_runs()

    def _longest_runs(self) -> dict[_Kind, int]:
        """The most different rows of each kind that follow one another, as a preamble's do not."""
        longest: dict[_Kind, int] = {}
        for kind, lines in groupby(self.cells, self.kinds.get):
            if kind is not None:
                run = len({self.lines[line] for line in lines})
                longest[kind] = max(run, longest.get(kind, 0))
        return longest

    def _count(self, line: int) -> bool:
        """Note a row of values. Returns whether enough of them have been seen."""
        kind = _kind(self.cells[line])
        self.kinds[line] = kind
        self.counts[kind] += 1
        if self.counts[kind] > _ENOUGH_ROWS and not kind.may_be_settings:
            return True
        return len(self.kinds) > _ENOUGH_LABELLED_ROWS

    def layouts(self) -> Iterator[tuple[Layout, _Merit]]:
        """Each layout that could be the table's."""
        for kind, _ in Counter(self.longest_runs).most_common(_MOST_KINDS):
            rows = [line for line in self.kinds if self.kinds[line] == kind]
            widest = max(len(self.cells[line]) for line in rows)
            yield self._without_header(rows[0])
            above: list[int] = []
            for line in self.cells:
                if self.kinds.get(line) == kind:
                    if line and _ANNOUNCES_ROWS.fullmatch(self.lines[line - 1]):
                        yield self._without_header(line, is_announced=True)
                    for header_line in self._without_comments(above[-_MOST_HEADERS:], line, widest):
                        yield self._with_header(header_line, line, widest, rows.index(line))
                    above = []
                elif self._may_be_header(line, kind):
                    above.append(line)

    def _without_comments(self, above: list[int], line: int, widest: int) -> list[int]:
        """A comment may list more variables than the header under it has, and is still none."""
        others = [each for each in above if not COMMENT_START.match(self.lines[each])]
        for other in others:
            cells = self.cells[other]
            if any(is_known(cell, self.named) for cell in cells) and self._fits(
                other, line, widest
            ):
                # A commented header may have a row of units under it, unless it gives them itself.
                return [
                    each
                    for each in above
                    if each in others
                    or each > other
                    or (is_row_of_units(cells) and " in " not in self.lines[each])
                ]
        return above

    def _may_be_header(self, line: int, kind_of_rows: _Kind) -> bool:
        if line not in self.kinds:
            return True
        # Headers may be the numbers of gauges, if the rows are plainly different.
        return self.kinds[line].may_be_settings and kind_of_rows.begins_with == "date"

    def _evidence_of_rows(self, line: int) -> float:
        kind = self.kinds[line]
        evidence = min(math.log2(self.longest_runs[kind]), _MOST_FOR_ROWS)
        if kind.begins_with != "label":
            evidence += 1
        if kind.date_column is not None:
            evidence += 0.5
        if self.separator == " " and "\t" in self.lines[line]:
            evidence -= 1  # spaces would lose the empty cells between tabs
        return evidence

    def _splits_cleanly(self, line: int) -> bool:
        """A row such as "2024-01-31 06:00,1.5" has a space, which is not its separator."""
        if self.separator != " ":
            return True
        if any(";" in cell or "|" in cell for cell in self.cells[line][:3]):
            return False
        cells = [cell for cell in self.cells[line] if _HAS_DIGIT.search(cell)]
        return all(_NUMBER_WITH_COMMAS.fullmatch(cell) for cell in cells if "," in cell)

    def _without_header(self, line: int, is_announced: bool = False) -> tuple[Layout, _Merit]:
        evidence = self._evidence_of_rows(line) + _FOR_NO_HEADER
        if is_announced:
            evidence += _FOR_FITTING_WIDTH
        merit = _Merit(self._splits_cleanly(line), evidence, True, False, False, 0)
        # In fixed fields, numbers that touch make rows of one length seem to be of other kinds.
        length = len(self.lines[line])
        while self.separator == " " and self._are_numbers(line - 1):
            if len(self.lines[line - 1]) != length:
                break
            line -= 1
        above = takewhile(self._are_numbers, range(line - 1, -1, -1))
        return Layout(self.separator, None, line, rows_above=len(list(above))), merit

    def _are_numbers(self, line: int) -> bool:
        return line in self.kinds and self.kinds[line].begins_with == "number"

    def _with_header(
        self, header_line: int, line: int, widest: int, rows_above: int
    ) -> tuple[Layout, _Merit]:
        headers = self.cells[header_line]
        known = sum(is_known(header, self.named) for header in headers)
        names_the_time = any(map(is_time_header, headers[:2]))
        if self._fits(header_line, line, widest):
            evidence = known + _FOR_FITTING_WIDTH
        else:  # a sentence may have known words too, but among many others
            evidence = known * known / _filled(headers)
            if header_line == line - 1 and (names_the_time or self._lists_names(header_line, line)):
                evidence += 1
        if header_line in self.kinds or is_row_of_units(headers):
            evidence -= _AGAINST_VALUES_AS_HEADERS
        evidence -= self._distance(header_line, line)
        if self.kinds[line].may_be_settings:
            rows_above = 0
        evidence -= min(rows_above, _MOST_AGAINST_ROWS_ABOVE)
        merit = _Merit(
            splits_cleanly=self._splits_cleanly(line),
            evidence=evidence + self._evidence_of_rows(line),
            is_not_a_comment=not self.lines[header_line].startswith("#"),
            names_the_time=names_the_time,
            is_as_wide_as_the_data=len(headers) == len(self.cells[line]),
            nearness=0 if known else header_line - line,
        )
        first_row = self._first_row(header_line, line)
        return Layout(self.separator, header_line, first_row, rows_above), merit

    def _distance(self, header_line: int, line: int) -> float:
        """What the lines between a header and its row weigh against it. Rows weigh the most."""
        weight = 0.0
        for between in range(header_line + 1, min(line, header_line + _FAR)):
            if between in self.kinds:
                weight += _AGAINST_A_ROW_BETWEEN
            elif between in self.cells:
                weight += _AGAINST_WORDS_BETWEEN
        return weight

    def _fits(self, header_line: int, line: int, widest: int) -> bool:
        """Whether a line has a header for each cell of the row on that `line`, and no more."""
        headers = self.cells[header_line]
        row = self.cells[line]
        if self.separator == " ":
            long_headers = WIDE_GAP.split(self.lines[header_line].strip(COMMENT_MARKS))
            clocks = sum(1 for cell in row if CLOCK.fullmatch(cell))
            widths = (len(row), len(row) - clocks)
            return len(headers) in widths or len(long_headers) in widths
        is_title = _filled(headers) == 1 and _filled(row) > 1 and _width(headers) < _width(row)
        return len(headers) >= _width(row) and _width(headers) <= widest and not is_title

    def _lists_names(self, header_line: int, line: int) -> bool:
        """Whether a line has short names for more columns than the row under it fills."""
        headers = self.cells[header_line]
        are_names = all(_SHORT_NAME.fullmatch(header) for header in headers)
        return are_names and self.separator != " " and len(headers) > len(self.cells[line])

    def _first_row(self, header_line: int, line: int) -> int:
        """The first row under a header. One with a slip in it is of another kind, and still counts.

        Only rows such as "latitude,35.2,36.0" are passed over, where the others begin with dates.
        """
        has_dates = self.kinds[line].begins_with == "date"
        for row in range(header_line + 1, line):
            if row not in self.kinds:
                continue
            label = self.cells[row][0]
            is_labelled = label[:1].isalpha() and not looks_like_a_date(label)
            has_its_date = self.kinds[row].date_column == self.kinds[line].date_column
            if has_its_date or not (has_dates and is_labelled):
                return row
        return line


def _filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell)


def _width(cells: Sequence[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    return max(count for count, cell in enumerate(cells, 1) if cell)
