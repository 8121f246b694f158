"""Tables that are kept for the eye: subtotals among the rows, and dates written only once."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.messages import Message, listing
from suimon.records.patterns import pattern
from suimon.records.table import Table
from suimon.records.text import plain
from suimon.records.timing.written import texts_of

_SUMMARY = pattern(
    r"""
    (?<![a-z])
    (?: (?:sub-?)?totals? | sum | mean | average | avg | max(?:imum)? | min(?:imum)? | annual
      | (?:monats|jahres|zwischen)?(?:summe|mittel) | gesamt | somme | moyenne | totaal | totale )
    (?![a-z])
    | [計计] | 平均 | 最[大小高低]
    """,
    re.VERBOSE | re.IGNORECASE,
)
_AS_ABOVE = ("", '"', "〃", "同上")
_COARSE_TO_FINE = ("year", "month", "day_of_year", "day", "date", "hour", "time", "minute")
_FIRST_ROWS = 40


def _are_dittos(cells: pd.Series) -> Array:
    codes, texts = texts_of(cells)
    return np.asarray(np.array([plain(text) in _AS_ABOVE for text in texts], bool)[codes])


def _are_summaries(cells: pd.Series) -> Array:
    codes, texts = texts_of(cells)
    return np.asarray(np.array([bool(_SUMMARY.search(text)) for text in texts], bool)[codes])


def drop_subtotals(table: Table, parts: Mapping[str, int]) -> bool:
    """Leave out the rows that have a word such as "Total" for a time, and say if there were any."""
    is_subtotal = np.zeros(len(table.cells), bool)
    for column in parts.values():
        is_subtotal |= _are_summaries(table.cells[column])
    lacks_time = _are_dittos(table.cells[_in_order(parts)[-1]])
    for column in range(len(table.headers)) if lacks_time.any() else ():
        has_word = _are_summaries(table.cells[column])
        if not (has_word & ~lacks_time).any():  # or else it is a label, such as "daily mean"
            is_subtotal |= has_word
    if not is_subtotal.any() or is_subtotal.all():
        return False
    note = Message(
        "{place} is a subtotal or another summary. Such rows are left out, {count:,} in all.",
        place=table.place_of_row(int(is_subtotal.argmax())),
        count=int(is_subtotal.sum()),
    )
    table.notes.append(note)
    table.cells = table.cells[~is_subtotal]
    return True


def _in_order(parts: Mapping[str, int]) -> list[int]:
    return [parts[part] for part in _COARSE_TO_FINE if part in parts]


def fill_down(table: Table, parts: Mapping[str, int]) -> None:
    """Fill the parts of the time that are written only where they change, as in merged cells."""
    *coarser, finest = _in_order(parts)
    if not coarser or not table.form.users_own:
        return
    first_rows = table.cells.iloc[:_FIRST_ROWS]
    first_rows = first_rows[~_are_dittos(first_rows[finest])]
    sparse = [
        column for column in coarser if 2 * _are_dittos(first_rows[column]).sum() >= len(first_rows)
    ]
    if not sparse or first_rows.empty:
        return
    drop_subtotals(table, parts)
    has_time = ~_are_dittos(table.cells[finest])
    table.cells = table.cells.copy()
    for column in sparse:
        cells = table.cells[column]
        is_ditto = _are_dittos(cells)
        rows = np.arange(len(cells))
        above = np.maximum.accumulate(np.where(is_ditto, 0, rows))
        table.cells[column] = cells.array.take(np.where(has_time, above, rows))
    note = Message(
        "{name}: an empty cell under {headers} is taken to repeat the one above it.",
        name=table.name,
        headers=listing([f"'{table.headers[column]}'" for column in sparse], last=" or "),
    )
    table.notes.append(note)
