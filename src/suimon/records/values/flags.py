"""What becomes of the values that a file flags as missing, suspect, a trace and so on."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.messages import Message, Option, warning
from suimon.records.gaps import count_steps
from suimon.records.table import Flag, Table

MISSING = Flag(Message("missing"), "missing")
SUSPECT = Flag(Message("suspect"), "suspect")
TRACE = Flag(Message("trace"), "zero")
ESTIMATED = Flag(Message("estimated"), "kept")
PROVISIONAL = Flag(Message("provisional"), "kept")


def apply_flags(table: Table, column: int, drop_suspect: bool) -> tuple[pd.Series, Array | None]:
    """A column's cells, empty where a flag takes their place, and the rows that are zero by a flag.

    The table gets a note for each flag.
    """
    cells = table.cells[column]
    rows_by_flag = _rows_by_flag(table, column)
    if not rows_by_flag:
        return cells, None
    is_missing = np.zeros(len(cells), bool)
    is_zero = np.zeros(len(cells), bool)
    for flag, rows in rows_by_flag.items():
        if flag.effect == "suspect":
            table.options_used.add("suspect")
        if flag.effect == "suspect" and drop_suspect:
            flag = flag._replace(effect="missing")
        if flag.effect == "missing":
            is_missing |= rows
        if flag.effect == "zero":
            is_zero |= rows
        table.notes.append(_note(table, column, flag, rows))
    return cells.mask(is_missing | is_zero), is_zero & ~is_missing


def _rows_by_flag(table: Table, column: int) -> dict[Flag, Array]:
    rows_by_flag: dict[Flag, Array] = {}
    for flagged in table.flags:
        rows = table.cells[flagged.key].to_numpy(bool)
        if flagged.column == column and rows.any():
            rows_by_flag[flagged.flag] = rows | rows_by_flag.get(flagged.flag, False)
    return rows_by_flag


def _note(table: Table, column: int, flag: Flag, rows: Array) -> str:
    facts = {
        "name": table.name,
        "header": table.headers[column],
        "flag": flag.meaning,
        "steps": count_steps(int(rows.sum())),
    }
    if flag.effect == "missing":
        return Message(
            '{name}: {header} is flagged "{flag}" in {steps}, taken as missing.', **facts
        )
    if flag.effect == "zero":
        return Message('{name}: {header} is flagged "{flag}" in {steps}, taken as zero.', **facts)
    kept = Message('{name}: {header} is flagged "{flag}" in {steps}, kept as given.', **facts)
    if flag.effect == "kept":
        return kept
    remedy = Message(
        "The first is in {row}. To take them as missing, pass {option}.",
        row=table.row_name(table.cells.index[int(rows.argmax())]),
        option=Option("suspect", "drop"),
    )
    return warning(kept, remedy)
