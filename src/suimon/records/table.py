"""A table as it was found in a file or a DataFrame, before its columns are given a meaning."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, listing
from suimon.records.variables import Rank, read_header, understand


class Flag(NamedTuple):
    """What a file says of a value, and what then becomes of that value.

    A "suspect" value is kept with a warning, unless the user asks to drop such values.
    """

    meaning: str
    effect: Literal["kept", "suspect", "missing", "zero"]


class Flagged(NamedTuple):
    """A flag on some values of a column. The table's cells say which, under the label `key`."""

    column: int
    flag: Flag
    key: str


class Meaning(NamedTuple):
    """What a format says of a column: its variable or part of a date, and its unit.

    A column without a variable is read only if the user names it. A unit may begin with a scale,
    as "0.1 mm" does.
    """

    variable: str | None
    unit: str | None = None


@dataclass
class Table:
    """Cells under headers.

    Attributes
    ----------
    name : str
        What messages call the table: the path of its file.
    headers : list of str
        The header of each column.
    units : list of str or None
        The unit of each column, from its header or from a row of units.
    cells : pandas.DataFrame
        Its columns are numbered from 0, and its index holds the line numbers of the file.
    layout : str
        How the file was understood, in words.
    row_word : {"line", "row"}
        A text has lines, and a sheet or a DataFrame has rows.
    decimal : str or None
        The decimal mark that the first rows suggest.
    notes : list of str
        What has been assumed so far. Each step of the reading adds to it.
    meanings : dict
        What a publisher's format says of a column, where the header does not.
    stamp : str or None
        Which end of its step a time marks, if the format says.
    utc_offset : int or None
        The offset from UTC in seconds, if the format says.
    users_own : bool
        False for a publisher's format, whose further columns are part of that format.
    sheet : str or None
        The title of the sheet, if the file is a workbook.
    has_header : bool
        False if the file has only rows of values. The headers are then "#1", "#2" and so on.
    preamble : list of str
        The lines above the header, from the file's first on.
    postscript : dict
        The comments below the last row, by their lines.
    flags : list of Flagged
        The flags of quality, and the marks for missing and trace.
    codes : dict
        For a column, the flag of each mark in its cells that the file explains.
    consulted : set of int
        The columns that have served another, as those of quality and of units do.
    is_sheet : bool
        Whether the table was a calendar sheet. Its blank cells are then empty texts.
    downward : set of int
        The columns of depth to water, which count down from the ground or the casing.
    counters : set of int
        The columns that are known to be running totals.
    periods : dict
        For a column of amounts, the column that says over how many steps each has gathered.
    lists_events : bool
        Whether a row is an event, such as the tip of a bucket, so that nothing fell between rows.
    has_clock : bool
        Whether the cells that are held as times were written with a time of day, if only 00:00.
    ends_days_at_midnight : bool
        Whether the format's daily rows always stand at the midnight that ends them, even where a
        spreadsheet shows a bare date.
    date_order : {"ymd", "dmy", "mdy"} or None
        The format's order of the parts of a date, which counts where the dates allow several.
    station_columns : list of int
        The columns that give each row's station, by its number or its name.
    column_stations : dict
        The station of each column, in a table that has its stations side by side.
    remarks : dict
        What a format says of a column. It becomes notes only if that column is read.
    unit_guesses : dict
        Why a column has its unit, where the file does not state it. It is a note, or a refusal if
        the column has no unit, and neither if the user gives the unit.
    area_m2, latitude : float or None
        The catchment's area and the site's latitude, if the file gives them.
    latitudes : dict
        The latitude of each station, by its text in the first of `station_columns`.
    has_own_marks : bool
        Whether the format has flagged all its marks, so that −99 or 9999 is a value like any other.
    passed_over : dict
        The variable that each unused column looks like.
    options_used : set of str
        The user's options that have had an effect so far. A note will name the others.
    """

    name: str
    headers: list[str]
    units: list[str | None]
    cells: pd.DataFrame
    layout: str
    row_word: str = "line"
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    meanings: dict[int, str | None] = field(default_factory=dict)
    stamp: str | None = None
    utc_offset: int | None = None
    users_own: bool = True
    sheet: str | None = None
    has_header: bool = True
    preamble: list[str] = field(default_factory=list)
    postscript: dict[int, str] = field(default_factory=dict)
    flags: list[Flagged] = field(default_factory=list)
    codes: dict[int, dict[str, Flag]] = field(default_factory=dict)
    consulted: set[int] = field(default_factory=set)
    is_sheet: bool = False
    downward: set[int] = field(default_factory=set)
    counters: set[int] = field(default_factory=set)
    periods: dict[int, int] = field(default_factory=dict)
    lists_events: bool = False
    has_clock: bool = False
    ends_days_at_midnight: bool = False
    date_order: str | None = None
    station_columns: list[int] = field(default_factory=list)
    column_stations: dict[int, str] = field(default_factory=dict)
    remarks: dict[int, list[str]] = field(default_factory=dict)
    unit_guesses: dict[int, str] = field(default_factory=dict)
    area_m2: float | None = None
    latitude: float | None = None
    latitudes: dict[str, float] = field(default_factory=dict)
    has_own_marks: bool = False
    passed_over: dict[int, str] = field(default_factory=dict)
    options_used: set[str] = field(default_factory=set)

    def position(self, header: str) -> int | None:
        """The first column with that header, in any letter case."""
        headers = [known.strip().casefold() for known in self.headers]
        if header.casefold() not in headers:
            return None
        return headers.index(header.casefold())

    def handle(self, column: int) -> str:
        """What the user can call a column: its header, or its position if that would be unclear."""
        header = self.headers[column]
        is_clear = self.has_header and header and self.headers.count(header) == 1
        return header if is_clear else str(column + 1)

    def note_footer(self, line: object) -> None:
        """Say that the lines from that one on are no part of the table."""
        place = self.place(line)
        self.notes.append(Message("{place} and below have no date and are left out.", place=place))

    def texts(self, column: int) -> "pd.Series[str]":
        """A column of codes or names as text. An empty cell is "", and a code 8 is never 8.0."""
        codes, distinct = pd.factorize(self.cells[column])
        texts = [str(cell).strip().removesuffix(".0") for cell in distinct]
        by_code = np.array([*texts, ""], object)  # an empty cell has the code -1
        return pd.Series(by_code[codes], self.cells.index, dtype=object)

    def texts_of(self, header: str) -> "pd.Series[str]":
        """The same for the column with that header. If there is none, all are empty."""
        column = self.position(header)
        if column is None:
            return pd.Series("", self.cells.index, dtype=object)
        return self.texts(column)

    def take_latitudes(self, texts: "pd.Series[str]") -> None:
        """Take the latitude of each station from texts that give it in each row."""
        stations = self.texts(self.station_columns[0])
        pairs = pd.DataFrame({"station": stations, "text": texts}).drop_duplicates()
        degrees = pd.to_numeric(pairs["text"].str.replace(",", "."), errors="coerce")
        is_valid = degrees.between(-90, 90)
        self.latitudes = dict(zip(pairs["station"][is_valid], degrees[is_valid], strict=True))

    def follow_format(self, layout: str, meanings: Mapping[str, Meaning]) -> None:
        """Give the columns their meanings in a publisher's format, by header, and the rest none."""
        self.layout = layout
        self.users_own = False
        self.meanings = dict.fromkeys(range(len(self.headers)))
        for header, meaning in meanings.items():
            column = self.position(header)
            if column is not None:
                self.meanings[column] = meaning.variable
                self.units[column] = meaning.unit

    def remark(self, column: int, note: str) -> None:
        """Add a note that is given only if the column is read."""
        self.remarks.setdefault(column, []).append(note)

    def flag(self, column: int, where: Any, flag: Flag) -> None:
        """Flag the values of a column in the rows `where` a boolean array is true."""
        is_flagged = np.asarray(where, bool)
        if is_flagged.any():
            key = f"flag {len(self.flags)}"
            self.cells[key] = is_flagged  # so that it stays with its rows when others are dropped
            self.flags.append(Flagged(column, flag, key))

    def flag_by_codes(self, column: int, code_column: int, flags: Mapping[str, Flag]) -> None:
        """Flag the values of a column by the codes in another, or by marks in that same one."""
        codes = self.texts(code_column)
        for code in codes.unique():
            if code in flags:
                self.flag(column, codes == code, flags[code])

    def meaning(self, column: int) -> str | None:
        """The variable or the part of a date that a column holds, if it is known."""
        if column in self.meanings:
            return self.meanings[column]
        meaning, _ = understand(self.headers[column])
        return meaning

    def latitude_of_station(self) -> float | None:
        """The latitude of the table, or else that of the one station whose rows are left."""
        if self.latitude is not None or not self.latitudes:
            return self.latitude
        stations = self.texts(self.station_columns[0]).unique()
        return next((self.latitudes[each] for each in stations if each in self.latitudes), None)

    def rank(self, column: int) -> Rank:
        """How surely a column has its meaning. A format is as sure as a usual header."""
        if self.meanings.get(column):
            return Rank.USUAL
        return read_header(self.headers[column]).rank

    def row_name(self, line: object) -> Message:
        """What a message calls the row of that number, such as "line 7"."""
        if self.row_word == "row":
            return Message("row {number}", number=line)
        return Message("line {number}", number=line)

    def place(self, line: object) -> Message:
        """The file and the row of that number, with which a message begins."""
        return listing([self.name, self.row_name(line)])

    def place_of_row(self, row: int) -> Message:
        """The same for a row by its position in `cells`."""
        return self.place(self.cells.index[row])

    def place_of_cell(self, row: int, column: int) -> Message:
        """The same for one cell, which has a line of its own if the table was a long one."""
        if line_key(column) in self.cells:
            return self.place(self.cells[line_key(column)].iloc[row])
        return self.place_of_row(row)


def line_key(column: int) -> str:
    """The label under which a table's cells give the lines of a column, if it has its own."""
    return f"line {column}"


def line_of(name: str, number: int) -> Message:
    """The place of a line in a file that has not become a table yet."""
    return listing([name, Message("line {number}", number=number)])


def units_in(headers: list[str]) -> list[str | None]:
    """The unit that is written in each header."""
    return [unit for _, unit in map(understand, headers)]


def table_from_frame(frame: pd.DataFrame) -> Table:
    """A DataFrame as the table of a record. Its index holds the times, unless it is of integers."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            "A record is a path, several paths or a DataFrame, not a {kind}.",
            kind=type(frame).__name__,
        )
    if frame.columns.empty:
        raise InputError("The DataFrame has no columns. Give it one for each variable.")
    if isinstance(frame.index, pd.MultiIndex):
        frame = frame.reset_index(allow_duplicates=True)  # its levels may be the parts of a date
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.set_axis(frame.index.to_timestamp())
    if not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names="date", allow_duplicates=True)
    headers = [str(name) for name in frame.columns]
    return table_of_cells(frame, headers, units_in(headers))


def table_of_cells(frame: pd.DataFrame, headers: list[str], units: list[str | None]) -> Table:
    """The cells of a DataFrame without its index, in rows that are numbered from 1."""
    cells = frame.set_axis(range(len(headers)), axis="columns")
    cells = cells.set_axis(pd.RangeIndex(1, len(frame) + 1), axis="index")
    return Table(Message("the table"), headers, units, cells, layout="DataFrame", row_word="row")
