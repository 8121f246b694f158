"""The first rows of a table, which tell whether a column holds dates or times of day."""

import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.records.files.lines import CLOCK, looks_like_a_date
from suimon.records.table import Table
from suimon.records.text import plain
from suimon.records.timing.times import read_times
from suimon.records.values.numbers import numbers_of

_SAMPLE_ROWS = 400
_ROWS_FOR_FORM = 12


class FirstRows:
    """The first rows of a table. Each column is converted only when it is asked for."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.cells = table.cells.iloc[:_SAMPLE_ROWS]
        if all(self.cells[column].hasnans for column in self.cells):
            self.cells = self.cells.dropna(how="all")
        self._distinct: dict[int, int] = {}

    def texts(self, column: int) -> list[str]:
        """The first cells that are filled."""
        texts = map(plain, self.cells[column].dropna().iloc[:_ROWS_FOR_FORM])
        return [text for text in texts if text]

    def numbers(self, column: int) -> Floats:
        return numbers_of(self.cells[column])

    def distinct(self, column: int) -> int:
        """The number of different cells."""
        if column not in self._distinct:
            self._distinct[column] = self.cells[column].nunique()
        return self._distinct[column]

    def has_dates(self, column: int) -> bool:
        """Whether the cells are written as dates, as no number is."""
        cells = self.cells[column]
        if pd.api.types.is_datetime64_any_dtype(cells):
            return True
        if pd.api.types.is_numeric_dtype(cells):
            return False
        texts = self.texts(column)
        return 2 * sum(map(looks_like_a_date, texts)) > len(texts)

    def has_clocks(self, column: int) -> bool:
        texts = self.texts(column)
        return 2 * sum(1 for text in texts if CLOCK.fullmatch(text)) > len(texts)

    def seconds(self, column: int, date_format: str | None) -> Array | None:
        """The times of the first rows, if the column can be read as times."""
        cells = self.cells[[column]].dropna().iloc[:_ROWS_FOR_FORM]
        if cells.empty:
            return None
        table = Table(self.table.name, self.table.headers, self.table.units, cells, layout="")
        try:
            return read_times(table, {"date": column}, date_format).seconds
        except InputError:
            return None


def holds_dates(table: Table, column: int) -> bool:
    """Whether a column's cells are dates, so that it is no variable whatever its header."""
    if pd.api.types.is_numeric_dtype(table.cells[column]):
        return False
    return FirstRows(table).has_dates(column)


def holds_clocks(table: Table, column: int) -> bool:
    """Whether a column's cells are times of day."""
    if pd.api.types.is_numeric_dtype(table.cells[column]):
        return False
    return FirstRows(table).has_clocks(column)
