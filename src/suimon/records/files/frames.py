"""A DataFrame as a table."""

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.records.facts import Form
from suimon.records.table import Table, units_in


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
    return Table(Message("the table"), headers, units, cells, "DataFrame", Form(row_word="row"))
