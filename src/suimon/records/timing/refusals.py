"""The refusal of a cell that is no time, with a format that would mend it if there is one."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, listing, sentences
from suimon.records.table import Table
from suimon.records.timing import date_formats
from suimon.records.timing.written import NoTimeError
from suimon.records.values.numbers import MOST_QUOTED

_SAMPLE_ROWS = 60


def sample_of(cells: pd.Series, also: int = 0) -> list[str]:
    """The texts of the first rows, of rows all along the column, and `also` of that one."""
    along = np.linspace(0, len(cells) - 1, _SAMPLE_ROWS).astype(int)
    rows = np.unique([*range(min(len(cells), _SAMPLE_ROWS)), *along, also])
    return [str(cell).strip() for cell in cells.iloc[rows]]


@contextmanager
def refusing(table: Table, cells: pd.Series, suggests: bool = False) -> Iterator[None]:
    """Word the refusal of one of the cells, with the formats that would read them all, if any."""
    try:
        yield
    except NoTimeError as error:
        text = str(cells.iloc[error.row])
        formats = date_formats.formats_that_read(sample_of(cells, error.row)) if suggests else []
        raise unreadable(table, error.row, text, error.expected, formats) from None


def unreadable(
    table: Table, row: int, text: str, expected: str = "", formats: list[str] | None = None
) -> InputError:
    """The refusal of a cell that is not what was `expected`, by default a date."""
    place = table.place_of_row(row)
    if text.strip() in ("", "nan", "NaT", "None", "<NA>"):
        return InputError("{place} has values but no time. Add it, or remove the row.", place=place)
    fault = Message(
        "{place}: '{text}' is not {expected}.",
        place=place,
        text=text.strip()[:MOST_QUOTED],
        expected=expected or Message("a date"),
    )
    if formats:
        options = listing([Option("date_format", each) for each in formats], last=" or ")
        remedy = Message("Say how times are written with {remedies}.", remedies=options)
    elif row == 0:
        remedy = Message(
            "Correct it, or say how times are written with {option}, in the codes of strptime.",
            option=Option("date_format"),
        )
    else:
        remedy = Message("Correct it, or remove the row.")
    return InputError(sentences(fault, remedy))
