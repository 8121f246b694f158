"""A file as a table: where its header and its rows are, whatever surrounds them."""

import csv
import re
from array import array
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.records.body import OtherSpellingError, Text, cells_of
from suimon.records.dates import readings
from suimon.records.numbers import MISSING_MARKS, decimal_mark
from suimon.records.variables import TIME_PARTS, plain, understand, unit_of

MOST_COLUMNS = 2000
_OTHER_UNITS = ("kpa", "hpa", "mpa", "bar", "pf", "%", "min", "d", "s", "mg/l", "g/l", "kg/m3")
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?")
_SHEET_ERROR = r"(?:N/A|(?:VALUE|DIV/0|REF|NUM|NULL|SPILL|CALC)!|NAME\?)"  # after a #, which then starts no comment
_VALUE = re.compile(
    r"[+-]?[.,]?\d[\d\s.,:/+eETZ年月日時-]*|.*\d{1,4}[-/.年]\w{1,3}[-/.月]\d{1,4}.*|.*\b\d{4}"
)


@dataclass
class Table:
    """Cells under headers. The columns of `cells` are positions, and its index holds the file's line numbers."""

    name: str
    headers: list[str]
    units: list[str | None]
    cells: pd.DataFrame
    layout: str
    row_word: str = "line"
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    meanings: dict[int, str | None] = field(default_factory=dict)
    """What a format says of a column, where the header does not."""
    stamp: str | None = None
    utc_offset: int | None = None
    users_own: bool = True
    """False for an agency's format, whose further columns are part of that format."""

    def meaning(self, column: int) -> str | None:
        return self.meanings.get(column, understand(self.headers[column])[0])

    def place(self, line: object) -> str:
        return f"{self.name}, {self.row_word} {line}"


def table_from_frame(frame: pd.DataFrame) -> Table:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"A record is a path, several paths or a DataFrame, not a {type(frame).__name__}."
        )
    if not pd.api.types.is_integer_dtype(frame.index):
        index = (
            frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
        )
        frame = frame.set_axis(index).reset_index(names="date", allow_duplicates=True)
    headers = [str(name) for name in frame.columns]
    cells = frame.set_axis(range(len(headers)), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Table(
        "the table",
        headers,
        [understand(header)[1] for header in headers],
        cells,
        "DataFrame",
        "row",
    )


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r'"[^"]*"|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?|\S+', line.lstrip("# "))
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _is_data(cells: Sequence[str]) -> bool:
    values = [cell for cell in map(plain, cells) if _VALUE.fullmatch(cell)]
    if not values or re.match(rf"\s*#(?!{_SHEET_ERROR})", cells[0]):
        return False
    # A header may hold a gauge's number or a year, beside the name of its time column.
    return understand(cells[0])[0] not in TIME_PARTS or any(map(readings, values))


def _is_wanted(header: str, wanted: Collection[str]) -> bool:
    name = plain(header).lower()
    return name in wanted or re.split(r"[\s_(\[]", name)[0] in wanted


def _find_header(lines: Sequence[str], wanted: Collection[str]) -> tuple[str, int, int] | None:
    """The separator, the header's line and the first line of data: the reading under which most names are known."""
    best, found = (0, False, False), None
    for separator in filter("".join(lines).__contains__, _SEPARATORS):
        candidates: list[tuple[int, list[str]]] = []
        rows_of_data = 0
        for number, line in enumerate(lines):
            cells = _split(line, separator)
            if sum(map(bool, cells)) < (1 if candidates else 2):
                continue
            if not _is_data(cells):
                candidates.append((number, cells))
                continue
            for at, names in candidates:
                known = sum(bool(understand(name)[0]) or _is_wanted(name, wanted) for name in names)
                rank = (known + 1, not lines[at].startswith("#"), len(names) == len(cells))
                if rank > best and len(names) > 1 and len(cells) > 1:
                    best, found = rank, (separator, at, number)
            candidates = [] if len(cells) > 1 else candidates
            if (rows_of_data := rows_of_data + 1) > 60:
                break
    return found


def parse_table(
    text: Text, name: str, origin: str, wanted: Collection[str] = (), first_line: int = 1
) -> Table:
    """The table in UTF-8 text. `origin` is the encoding or the kind of file that the text came from."""
    lines = text.head.split("\n")[:1000]
    if (
        widest := max(line.count(separator) for line in lines[:50] for separator in "\t;,")
    ) >= MOST_COLUMNS:
        raise InputError(
            f"{name} has over {widest:,} columns, and the limit is {MOST_COLUMNS:,}. Keep those you need."
        )
    found = _find_header(lines, {plain(header).lower() for header in wanted})
    if found is None:
        raise InputError(
            f"{name} has no table: it needs a row of column names, such as date,precip_mm,discharge_m3_s, "
            "with rows of values under it."
        )
    separator, header_at, first = found
    layout = f"{origin}, separated by {_SEPARATORS[separator]}"
    body = text.after(first)
    if body.counts("#")[0]:
        body = Text(re.sub(rf'(?m)^[ \t"]*#(?!{_SHEET_ERROR}|#).*$'.encode(), b"", body.read()))
    headers = [plain(cell) for cell in _split(lines[header_at], separator)]
    between = [_split(line, separator) for line in lines[header_at + 1 : first]]
    if separator == " ":
        headers, tabbed = _from_spaces(
            name, lines[header_at], headers, body.read(), first + first_line
        )
        between = [[""] * (len(headers) - len(row)) + row for row in between]
        separator, body = "\t", Text(tabbed)
    units = [understand(header)[1] for header in headers]
    for row in between:
        if any(unit_of(cell) or plain(cell).lower().strip("()[]") in _OTHER_UNITS for cell in row):
            for column, cell in enumerate(row[: len(units)]):
                units[column] = (
                    units[column] or unit_of(cell) or plain(cell).strip("#-()[] ") or None
                )
    table = Table(name, headers, units, pd.DataFrame(), layout)
    named = {plain(header).lower() for header in wanted}
    _read_cells(table, body, separator, first + first_line, named)
    return table


def _read_cells(
    table: Table, body: Text, separator: str, first_line: int, named: Collection[str]
) -> None:
    width = len(table.headers)
    sample = body.head.split("\n")[:300]
    table.decimal = decimal_mark(
        cell.strip() for line in sample for cell in _split(line, separator)
    )
    if (
        table.decimal is None
        and separator == ";"
        and re.search(r"(?m)(^|;)-?[1-9]\d{0,2}\.\d{3}(;|$)", body.head)
    ):
        table.decimal = "unclear"  # where semicolons separate, a point often marks thousands
    lines, quotes, separators = body.counts(f'\n"{separator}')
    numbers: pd.Index = pd.RangeIndex(first_line, first_line + lines)
    if quotes or separators != lines * (width - 1):
        numbers = _check_rows(table, body, separator, first_line)
    top = _split(sample[0], separator)
    stamps = [column for column, cell in enumerate(top) if _PLAIN_ISO.fullmatch(cell)][:1]
    # A column that the user has named may hold labels, such as 007 or 1.10, which must stay as they are written.
    columns = range(max(width, len(top)))
    texts = [
        c
        for c in columns
        if table.decimal in ("comma", "unclear")
        or (c < width and table.headers[c].lower() in named)
    ]
    try:
        try:
            cells = cells_of(body, separator, (lines, len(columns)), texts, stamps)
        except OtherSpellingError:
            cells = cells_of(body, separator, (lines, len(columns)), texts, [])
    except pd.errors.ParserError:
        _check_rows(table, body, separator, first_line)
        cells = pd.DataFrame(
            [[cell or None for cell in row[:width]] for row, _ in body.rows(separator)]
        )
    table.cells = cells if cells.shape[1] == width else cells.reindex(columns=range(width))
    table.cells.index = numbers[: len(cells)]


def _check_rows(table: Table, body: Text, separator: str, first_line: int) -> pd.Index:
    """Refuse rows that are wider than the header, note those that are narrower, and give each row's line."""
    width = len(table.headers)
    named = max(column for column, header in enumerate(table.headers, 1) if header)
    numbers, short, line = array("i"), [], first_line
    try:
        for row, ended in body.rows(separator):
            if len(row) > width and any(cell.strip() for cell in row[width:]):
                raise InputError(
                    f"{table.place(line)}: the row has {len(row)} cells and the header {width}. Look for a stray "
                    "separator, or a decimal comma that needs quotes."
                )
            if 1 < len(row) < named and _is_data(row):
                short.append(line)
            if first_line + ended - line > 20:
                raise csv.Error
            numbers.append(line)
            line = first_line + ended
    except csv.Error:
        raise InputError(
            f"{table.place(line)}: a quotation mark is never closed. Remove it."
        ) from None
    if short:
        table.notes.append(
            f"{table.place(short[0])} has fewer cells than the header, as {len(short):,} rows do in all. "
            "The cells at the end are taken as missing."
        )
    return (
        pd.RangeIndex(first_line, line)
        if len(numbers) == line - first_line
        else pd.Index(np.array(numbers, int))
    )


def _from_spaces(
    name: str, header: str, headers: list[str], body: bytes, first_line: int
) -> tuple[list[str], bytes]:
    """Rows separated by spaces as rows separated by tabs."""
    lines = body.decode().split("\n")
    rows = [line.split() for line in lines]
    if not any(understand(each)[0] in ("time", "hour") for each in headers[1:]):
        rows = [re.findall(r"\S+(?: \d\d?:\d\d\S*)?", line) for line in lines]
    for names in (headers, re.split(r"\s{2,}|\t", header.strip("# "))):
        if all(len(row) in (0, len(names)) for row in rows):
            return names, "\n".join("\t".join(row) for row in rows).encode()
    # Blank cells shift the others, so only their places on the line can tell which is which.
    used = np.zeros(max(map(len, [header, *lines])) + 2, bool)
    for shape in {
        re.sub(r"\S", "x", re.sub(r"(?<=\S) (?=\d\d?:|[(\[])", "x", line))
        for line in [header, *lines]
    }:
        used[1 : len(shape) + 1] |= np.array([mark == "x" for mark in shape], bool)
    spans = np.flatnonzero(np.diff(used)).reshape(-1, 2)
    names = [header[start:stop].strip("# ") for start, stop in spans]
    cut = [[line[start:stop].strip() for start, stop in spans] for line in lines]
    crowded = any(len(row) != sum(map(bool, cells)) for row, cells in zip(rows, cut, strict=True))
    if crowded or not all(names):
        line = first_line + next(
            at for at, row in enumerate(rows) if len(row) not in (0, len(headers))
        )
        raise InputError(
            f"{name}, line {line}: the row does not have the header's {len(headers)} cells, and the columns do not "
            f"line up. Mark missing values, as with {MISSING_MARKS[1].upper()}, or separate the cells with commas."
        )
    return names, "\n".join("\t".join(row) for row in cut).encode()
