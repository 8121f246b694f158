"""A table as it was found in a file or a DataFrame, before its columns are given a meaning."""

from dataclasses import dataclass, field

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, listing
from suimon.records.variables import understand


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
        What an agency's format says of a column, where the header does not.
    stamp : str or None
        Which end of its step a time marks, if the format says.
    utc_offset : int or None
        The offset from UTC in seconds, if the format says.
    users_own : bool
        False for an agency's format, whose further columns are part of that format.
    sheet : str or None
        The title of the sheet, if the file is a workbook.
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

    def meaning(self, column: int) -> str | None:
        """The variable or the part of a date that a column holds, if it is known."""
        if column in self.meanings:
            return self.meanings[column]
        meaning, _ = understand(self.headers[column])
        return meaning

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
