"""A table as it was found in a file or a DataFrame, before its columns are given a meaning."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.messages import Message, listing
from suimon.records.facts import Clock, Form, Site
from suimon.records.headers.meanings import Rank, read_header, understand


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


class Meter(NamedTuple):
    """A running total whose rises span several steps: the rows of its readings, in order of time.

    In steps of whole days a reading is moved `to_midnight_s`, to the start or end of its date.
    """

    rows: Array
    to_midnight_s: Array


class Meaning(NamedTuple):
    """What a format says of a column: its variable or part of a date, and its unit.

    A column without a variable is read only if the user names it. A unit may begin with a scale,
    as "0.1 mm" does.
    """

    variable: str | None
    unit: str | None = None


@dataclass(slots=True)
class Table:
    """Cells under headers, with all that is known of them so far. Each stage of reading adds to it.

    Columns are numbered from 0, and whatever is known of a column stands under its number.
    """

    name: str
    """What messages call the table: the path of its file."""
    headers: list[str]
    units: list[str | None]
    cells: pd.DataFrame
    """Its index holds the line numbers of the file."""
    layout: str
    """How the file was understood, in words."""

    # What is known of the whole table.
    form: Form = field(default_factory=Form)
    clock: Clock = field(default_factory=Clock)
    site: Site = field(default_factory=Site)
    likely_flow: str = "discharge"
    """The variable that an unknown column of flow is offered as. The job may know better."""

    # What is known of single columns, beyond their headers.
    meanings: dict[int, str | None] = field(default_factory=dict)
    """The variable or the part of a time that a column holds, or None if it is not to be read."""
    flags: list[Flagged] = field(default_factory=list)
    """The flags of quality, and the marks for missing and trace."""
    codes: dict[int, dict[str, Flag]] = field(default_factory=dict)
    """The flag of each mark in a column's cells that the file explains."""
    downward: set[int] = field(default_factory=set)
    """The depths to water, which count down from the ground or the casing."""
    counters: set[int] = field(default_factory=set)
    """The running totals."""
    meters: dict[int, Meter] = field(default_factory=dict)
    """Those of them that are read seldom or unevenly."""
    periods: dict[int, int] = field(default_factory=dict)
    """For a column of amounts, the column that says over how many steps each has gathered."""
    unit_guesses: dict[int, str] = field(default_factory=dict)
    """What is said of a column's unit unless the user gives one. With no unit, it is a refusal."""

    # What the user will be told.
    notes: list[str] = field(default_factory=list)
    column_notes: dict[int, list[str]] = field(default_factory=dict)
    """Notes that are given only if their column is read."""
    consulted: set[int] = field(default_factory=set)
    """The columns that have served another, as flags do, and so are not named as unused."""
    passed_over: dict[int, str] = field(default_factory=dict)
    """The variable that each unused column looks like."""
    options_used: set[str] = field(default_factory=set)
    """The user's options that have had an effect. A note will name the others."""

    def position(self, header: str) -> int | None:
        """The first column with that header, in any letter case."""
        headers = [known.strip().casefold() for known in self.headers]
        if header.casefold() not in headers:
            return None
        return headers.index(header.casefold())

    def handle(self, column: int) -> str:
        """What the user can call a column: its header, or its position if that would be unclear."""
        header = self.headers[column]
        is_clear = self.form.has_header and header and self.headers.count(header) == 1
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
        stations = self.texts(self.site.station_columns[0])
        pairs = pd.DataFrame({"station": stations, "text": texts}).drop_duplicates()
        degrees = pd.to_numeric(pairs["text"].str.replace(",", "."), errors="coerce")
        is_valid = degrees.between(-90, 90)
        self.site.latitudes = dict(zip(pairs["station"][is_valid], degrees[is_valid], strict=True))

    def remark(self, column: int, note: str) -> None:
        """Add a note that is given only if the column is read."""
        self.column_notes.setdefault(column, []).append(note)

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
        if self.site.latitude is not None or not self.site.latitudes:
            return self.site.latitude
        stations = self.texts(self.site.station_columns[0]).unique()
        latitudes = self.site.latitudes
        return next((latitudes[station] for station in stations if station in latitudes), None)

    def rank(self, column: int) -> Rank:
        """How surely a column has its meaning. A format is as sure as a usual header."""
        if self.meanings.get(column):
            return Rank.USUAL
        return read_header(self.headers[column]).rank

    def row_name(self, line: object) -> Message:
        """What a message calls the row of that number, such as "line 7"."""
        if self.form.row_word == "row":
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
