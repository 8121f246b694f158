"""A header of several rows as one header and one unit for each column."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from suimon.records.files.layout import Layout
from suimon.records.files.lines import is_row_of_units, is_time_header, is_unit, split
from suimon.records.headers import vocabulary as known
from suimon.records.headers.meanings import Header, Rank, read_header, understand
from suimon.records.headers.spellings import unit_of
from suimon.records.headers.two_units import doubt_unit
from suimon.records.headers.wording import counts_down, words_of
from suimon.records.table import Table, units_in
from suimon.records.text import plain

Row = list[str]

_MOST_ROWS = 100
_STATISTICS = known.MAXIMUM | known.MINIMUM | known.MEANS
_PLACES = frozenset(["lake", "reservoir", "pond", "tank", "crest", "top", "road"])
"""Above a column, these are where it was measured, and say nothing against it."""
_QUALIFYING = (
    _STATISTICS
    | known.QUALIFIERS
    | known.ACCUMULATED
    | known.DOUBTFUL
    | known.OTHER_QUANTITIES
    | known.OTHER_THAN["temperature"]
) - _PLACES


def header_rows(lines: Sequence[str], layout: Layout) -> tuple[Row, Row, list[Row]]:
    """The cells of the line above the header, of the header, and of the lines down to the rows."""
    if layout.header_line is None:
        return [], [], []
    above = lines[layout.header_line - 1] if layout.header_line else ""
    end = min(layout.first_data_line, layout.header_line + _MOST_ROWS)
    upper, headers, *lower = (
        [plain(cell) for cell in split(line, layout.separator)]
        for line in [above, *lines[layout.header_line : end]]
    )
    is_part = len(upper) == len(headers) and layout.separator != " " and not upper[0]
    return upper if is_part and not is_row_of_units(upper) else [], headers, lower


def under_their_headers(row: Row, line: str, headers: Row, header_line: str) -> Row:
    """A row between spaces, with a blank for each header that has nothing under it."""
    if len(row) >= len(headers):
        return row
    of_headers = _spans(headers, header_line)
    columns = [
        [column for column, (left, right) in enumerate(of_headers) if left < end and start < right]
        for start, end in _spans(row, line)
    ]
    placed = {found[0]: cell for found, cell in zip(columns, row, strict=False) if len(found) == 1}
    if len(placed) == len(row) and 0 not in placed:
        return [placed.get(column, "") for column in range(len(headers))]
    # The column of dates has no unit, so a row that does not line up belongs to the last columns.
    return [""] * (len(headers) - len(row)) + row


def _spans(cells: Row, line: str) -> list[tuple[int, int]]:
    """Where each cell begins and ends on its line. It is empty if one is not found."""
    line = plain("|" + line)[1:].expandtabs()  # the bar keeps the indent
    spans = []
    end = 0
    for cell in cells:
        start = line.find(cell, end)
        if start < 0:
            return []
        end = start + len(cell)
        spans.append((start, end))
    return spans


def joined(
    upper: Row, headers: Row, lower: Sequence[Row], named: Collection[str]
) -> tuple[Row, list[str | None]]:
    """The header and the unit of each column. Headers that the user has `named` stay as they are.

    Other rows may hold anything, so their words join a header only where they change its meaning,
    as "Soil" above "Temperature" and "Max" under "Discharge" do.
    """
    width = len(headers)
    lower = [(row + [""] * width)[:width] for row in lower]
    headers = _with_blanks_filled(headers, lower)
    units = _units(headers, lower)
    upper = upper or [""] * width
    under = next((_without_units(row) for row in lower if _goes_on_with_headers(row)), [""] * width)
    headers = _spread(headers, under)
    upper = _spread(upper, headers)

    further = [[cell for cell in cells if cell] for cells in zip(upper, under, strict=True)]
    counts = Counter(headers)
    changed = {
        header
        for header, cells in zip(headers, further, strict=True)
        if header.lower() not in named and _changes(header, cells, counts[header] > 1)
    }
    whole = list(headers)
    for column, header in enumerate(headers):
        if header in changed:  # in all its columns, or one would seem to be the plain variable
            parts = dict.fromkeys([upper[column], header, under[column]])
            whole[column] = " ".join(filter(None, parts))
            units[column] = units[column] or understand(whole[column])[1]
    return whole, units


def _with_blanks_filled(headers: Row, lower: Sequence[Row]) -> Row:
    """The name of the time may stand in a lower row."""
    filled = list(headers)
    for row in lower:
        for column, cell in enumerate(row):
            meaning, _ = understand(cell)
            if not filled[column] and meaning and not is_unit(cell):
                filled[column] = cell
    return filled


def _units(headers: Row, lower: Sequence[Row]) -> list[str | None]:
    """The unit of each column: from its header, or else from a row of units under it."""
    units = units_in(headers)
    for row in lower:
        if not any(is_unit(cell) for cell in row):
            continue
        for column, (cell, words) in enumerate(zip(row, _without_units(row), strict=True)):
            if not units[column] and not _consists_of(words, _STATISTICS):
                unit = (
                    None if counts_down(cell) else unit_of(cell)
                )  # the direction must not be lost
                units[column] = unit or cell.strip("#-()[] ") or None
    return units


def _goes_on_with_headers(row: Row) -> bool:
    """Whether a row has words for the columns, and is no setting such as "source,model"."""
    return (not row[0] or is_time_header(row[0])) and any(_without_units(row)[1:])


def _without_units(row: Row) -> Row:
    """The cells with words. Beside a maximum, "min" is no minute."""
    has_maximum = any(_consists_of(cell, known.MAXIMUM) for cell in row)

    def has_words(cell: str) -> bool:
        is_minimum = has_maximum and _consists_of(cell, known.MINIMUM)
        return is_minimum or bool(re.search(r"[^\W\d_]", cell) and not is_unit(cell))

    return [cell if has_words(cell) else "" for cell in row]


def _consists_of(cell: str, vocabulary: frozenset[str]) -> bool:
    words = words_of(cell)
    return bool(words) and not cell.isdigit() and vocabulary.issuperset(words)


def _spread(row: Row, under: Row) -> Row:
    """A merged cell over its mean, maximum and minimum is written in the first of them only."""
    spread = list(row)
    for column in range(1, len(row)):
        are_statistics = all(
            _consists_of(cell, _STATISTICS) for cell in under[column - 1 : column + 1]
        )
        if not row[column] and are_statistics:
            spread[column] = spread[column - 1]
    return spread


def _changes(header: str, cells: Row, is_repeated: bool) -> bool:
    """Whether the cells above and under a header say something that it needs."""
    if not header or _consists_of(header, _STATISTICS | {"out"}):
        return bool(cells)
    if read_header(header).meaning is None or is_time_header(header):
        return False
    qualifiers = [cell for cell in cells if _consists_of(cell, _QUALIFYING)]
    if is_repeated:
        return bool(qualifiers)
    alone = read_header(header)
    return any(_says_otherwise(alone, read_header(f"{cell} {header}")) for cell in qualifiers)


def _says_otherwise(alone: Header, qualified: Header) -> bool:
    return qualified.meaning != alone.meaning or qualified.rank == Rank.ALIKE


def doubt_rows_of_units(table: Table, lower: Sequence[Row], first_line: int) -> None:
    """Warn where the unit under a header is not the one in it. `lower` begins on that line."""
    for line, row in enumerate(lower, first_line):
        for column, cell in enumerate(row[: len(table.headers)]):
            doubt_unit(table, column, table.meaning(column), cell, table.place(line))
