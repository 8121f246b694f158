"""What the downloads of several agencies share: a known header, and a choice among columns."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.messages import Message, Option, listing, warning
from suimon.records.files.body import Text
from suimon.records.files.parsing import parse_table
from suimon.records.headers.meanings import understand
from suimon.records.publishers._own_headers import cut_off, no_readings, split_at
from suimon.records.publishers._preference import prefer
from suimon.records.table import Flag, Meaning, Table
from suimon.records.values.numbers import UNCLEAR
from suimon.records.variables import VARIABLES

BETWEEN = r"""[" ]{0,9}[,;\t|][" ]{0,9}"""
"""The pattern of what stands between two cells, however a spreadsheet has saved them."""
LINE_START = r"""^[#" ]{0,9}"""

_MS_PER_S = 1000
_LATEST_MS = 9e12  # in the year 2255

_SEPARATOR = re.compile(r"[,;\t|]")


def table_from_header(text: bytes, header: re.Pattern[str], name: str, origin: str) -> Table:
    """The table under the first line that matches, with the lines above it as its preamble."""
    preamble, header_line, rows = split_at(text, header, name)
    lines = header_line.encode() + b"\n" + rows
    table = table_in_lines(lines, len(preamble) + 1, name, origin)
    table.form.preamble = preamble
    return table


def table_in_lines(text: bytes, first_line: int, name: str, origin: str) -> Table:
    """The table in a text that begins with its header, which may be commented out."""
    header, _, body = text.partition(b"\n")
    if not re.search(rb"\d", body):
        raise no_readings(name)
    header = header.replace(b"#", b"", 1).lstrip(b" ")
    # A header with spaces in it must not be split at them, so such words are made known.
    cells = [cell.strip('" ') for cell in _SEPARATOR.split(header.decode())]
    wanted = [cell for cell in cells if " " in cell]
    return parse_table(Text(header + b"\n" + body), name, origin, wanted, first_line=first_line)


def drop_cut_line(table: Table, text: bytes) -> None:
    """Leave out a last line that breaks off, in a text whose lines are all of one length."""
    *whole, last = text.rsplit(b"\n", 3)[-3:]
    is_padded = len(whole) == 2 and b"  " in whole[1] and len(whole[0]) == len(whole[1])
    if is_padded and last.strip() and len(last) < len(whole[1].rstrip()):
        drop_last_row(table)


def drop_last_row(table: Table) -> None:
    """Leave out the row in which a file was cut off, since half a number is a number too."""
    table.notes.append(cut_off(table.name))
    table.cells = table.cells.iloc[:-1].copy()


def has_headers(table: Table, *headers: str) -> bool:
    return all(table.position(header) is not None for header in headers)


def first_column(table: Table, *headers: str) -> int | None:
    """The column of the first of these headers that the table has."""
    columns = [table.position(header) for header in headers]
    return next((column for column in columns if column is not None), None)


def texts_under(table: Table, *headers: str) -> "pd.Series[str]":
    """The texts under the first of these headers. They are all empty if the table has none."""
    present = [header for header in headers if has_headers(table, header)]
    return table.texts_of((present or headers)[0])


def numbers_in(table: Table, column: int) -> Floats:
    """A column's numbers, for a format to look at. Whatever is no plain number is NaN."""
    cells = table.cells[column]
    if pd.api.types.is_numeric_dtype(cells):
        return np.asarray(cells.to_numpy(float, na_value=np.nan))
    codes, distinct = pd.factorize(cells)
    texts = pd.Series([str(cell).replace(",", ".") for cell in distinct], dtype=object)
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    return np.asarray(np.append(numbers, np.nan)[codes])  # an empty cell has the code -1


def add_column(table: Table, header: str, cells: "pd.Series") -> int:
    """Append a column that a format has made from others, and return its number."""
    column = len(table.headers)
    table.headers.append(header)
    table.units.append(None)
    table.cells[column] = cells.to_numpy()
    return column


def follow(
    table: Table, title: str, meanings: Mapping[str, Meaning], marks: Sequence[int] = (-999, -9999)
) -> list[int]:
    """Give the columns their meanings in a format, and return those of variables.

    Of several columns for one meaning, the first in `meanings` that has values is read, and the
    others keep their units for a user who names them. `marks` stand for missing values.
    """
    users_columns = _users_columns(table, meanings)
    table.follow_format(listing([title, table.layout], "; "), meanings)
    table.form.has_own_marks = True
    if table.form.decimal == UNCLEAR:
        table.form.decimal = "point"  # these publishers write no separator of thousands
    by_meaning: dict[str | None, list[int]] = {}
    for header, meaning in meanings.items():
        column = table.position(header)
        if column is not None:
            by_meaning.setdefault(meaning.variable, []).append(column)

    measured = [column for meaning in (*VARIABLES, None) for column in by_meaning.get(meaning, [])]
    filled = [column for column in measured if _flag_marks(table, column, marks)]
    for variable, columns in by_meaning.items():
        if variable and variable in VARIABLES and filled:
            table.meanings |= dict.fromkeys(columns)
            prefer(table, variable, [column for column in columns if column in filled])
        else:
            table.meanings |= dict.fromkeys(columns[1:])

    for column, added in users_columns.items():
        rivals = [rival for rival in measured if table.meanings[rival] == added]
        table.meanings |= {**dict.fromkeys(rivals), column: added}
        table.form.has_own_marks = False
    return measured


def _users_columns(table: Table, meanings: Mapping[str, Meaning]) -> dict[int, str]:
    """The variables that a user has added, such as rain or Q (m3/s). They come first."""
    known = set(map(table.position, meanings))
    columns = {}
    for column, header in enumerate(table.headers):
        meaning, unit = understand(header)
        is_a_code = header.isupper() or len(header.strip()) <= 2
        if meaning and meaning in VARIABLES and column not in known and (unit or not is_a_code):
            columns[column] = meaning
    return columns


def _flag_marks(table: Table, column: int, marks: Sequence[int]) -> bool:
    """Flag the missing values of a column, and say whether it has any others."""
    numbers = numbers_in(table, column)
    is_missing = np.isin(numbers, marks)
    for mark in marks:
        table.flag(column, numbers == mark, Flag(str(mark), "missing"))
    if (np.isfinite(numbers) & ~is_missing).any():
        return True
    return bool((table.texts(column)[~is_missing] != "").any())


def set_stations(table: Table, *headers: str) -> None:
    """Say which columns give each row's station."""
    columns = [table.position(header) for header in headers]
    table.site.station_columns = [column for column in columns if column is not None]


def add_stations(table: Table, labels: "pd.Series[str]") -> None:
    """Give each row its station, where no one column does."""
    column = add_column(table, "", labels)
    table.meanings[column] = None
    table.site.station_columns = [column]


def convert_milliseconds(table: Table, column: int, utc_offset: int) -> None:
    """Make times on that clock of a column that counts milliseconds since 1970, if it does."""
    if pd.api.types.is_datetime64_any_dtype(table.cells[column]):
        return
    milliseconds = numbers_in(table, column)
    is_count = np.abs(milliseconds) < _LATEST_MS
    if is_count.any():
        seconds = np.where(is_count, milliseconds, np.nan) / _MS_PER_S + utc_offset
        table.cells[column] = pd.to_datetime(np.floor(seconds), unit="s")
        table.clock.utc_offset = utc_offset


def note_day(table: Table, column: int | None, hour: int) -> None:
    """Note that the day of a column, if there is one, begins and ends at a morning hour."""
    if column is None:
        return
    note = Message(
        "{name}: a day of '{header}' runs from {hour:02}:00 UTC on its date to the next morning.",
        name=table.name,
        header=table.headers[column],
        hour=hour,
    )
    table.remark(column, note)


def doubt_tenths(table: Table, column: int) -> None:
    """A publisher's tenths are whole numbers, so a column with fractions has been converted."""
    numbers = numbers_in(table, column)
    if not (numbers[np.isfinite(numbers)] % 1).any():
        return
    tenths = str(table.units[column])
    table.units[column] = tenths.removeprefix("0.1 ")
    variable = table.meanings[column]
    if variable:
        doubt = Message(
            "{name}: '{header}' has fractions, which the publisher's tenths never have, so it is "
            "taken as {unit}. If it is still in tenths, pass {option}.",
            name=table.name,
            header=table.headers[column],
            unit=table.units[column],
            option=Option("units", {variable: tenths}),
        )
        table.remark(column, warning(doubt))
