"""Which rows of a table hold data, and their times."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option
from suimon.records.headers.meanings import understand
from suimon.records.headers.stations import find_stations, keep_one_station
from suimon.records.options import ReadOptions
from suimon.records.patterns import pattern
from suimon.records.table import Table
from suimon.records.text import plain
from suimon.records.timing.clock import times_on_one_clock
from suimon.records.timing.ledgers import drop_subtotals, fill_down
from suimon.records.timing.times import Times
from suimon.records.variables import TIME_PARTS

_BLANKS = [None, np.nan, *(" " * width for width in range(1, 200))]
_REMARK = pattern(r"[^\W\d]{4}|[*※注(]")
_LIKE_A_TIME = pattern(
    r"""
    \D{0,15}\d+            # a number near the beginning, which "Total" has not,
    \D{0,12}(?:\d|\Z)      # and soon another digit or the end, which most remarks have not
    """,
    re.VERBOSE,
)


def times_of_rows(
    table: Table, columns: Mapping[str, int], options: ReadOptions, is_alone: bool
) -> Times:
    """Drop the table's rows that hold no data, and read the times of the rest."""
    parts = {meaning: column for meaning, column in columns.items() if meaning in TIME_PARTS}
    fill_down(table, parts)
    time_column = min(parts.values())
    is_kept = _rows_with_content(table, time_column, list(columns.values()))
    _drop_footer(table, time_column, is_kept)
    if not is_kept.any():
        raise InputError("{name} has no rows with a date. Check the file.", name=table.name)
    if not is_kept.all():
        table.cells = table.cells[is_kept]
    find_stations(table, parts.values(), used=columns.values())
    keep_one_station(table, options.get("station"))
    notes = list(table.notes)
    try:
        return _times(table, parts, options, is_alone)
    except InputError:
        # Only a table that fails is searched, so that a clean one is read at full speed.
        table.notes[:] = notes
        if not drop_subtotals(table, parts):
            raise
    return _times(table, parts, options, is_alone)


def _times(table: Table, parts: Mapping[str, int], options: ReadOptions, is_alone: bool) -> Times:
    try:
        return times_on_one_clock(table, parts, options)
    except InputError as error:
        if is_alone or not options.get("date_format"):
            raise
        try:  # the format may be meant for another file
            times = times_on_one_clock(table, parts, options | {"date_format": None})
        except InputError:
            raise error from None
    note = Message(
        "{name}: the dates do not fit {option}, and are clear without it.",
        name=table.name,
        option=Option("date_format"),
    )
    table.notes.append(note)
    return times


def _rows_with_content(table: Table, time_column: int, columns: list[int]) -> Array:
    """Which rows are neither empty in all these columns, nor a repeat of the header."""
    times = table.cells[time_column]
    if pd.api.types.is_numeric_dtype(times) or pd.api.types.is_datetime64_any_dtype(times):
        is_header = np.zeros(len(times), bool)
        has_no_time = times.isna().to_numpy()
    else:
        is_header = times.isin([table.headers[time_column]]).to_numpy()
        has_no_time = times.isin(_BLANKS).to_numpy() & ~is_header
        if table.form.users_own and is_header.any():
            _check_repeated_headers(table, table.cells.loc[is_header, columns].drop_duplicates())
    is_kept = ~is_header
    if has_no_time.any():
        rows = table.cells.loc[has_no_time, columns].to_numpy(object)
        is_kept[has_no_time] = [any(map(_is_filled, row)) for row in rows]
    return is_kept


def _check_repeated_headers(table: Table, rows: pd.DataFrame) -> None:
    """Refuse a table that was pasted under another, if its columns or their units are others."""
    for line, row in zip(rows.index, rows.to_numpy(object), strict=True):
        for column, cell in zip(map(int, rows.columns), row, strict=True):
            header = table.headers[column]
            text = plain(cell) if _is_filled(cell) else ""
            has_moved = bool(text) and text != header and text in table.headers
            pairs = zip(understand(header), understand(text), strict=True)
            if has_moved or any(old and new and old != new for old, new in pairs):
                raise InputError(
                    "{place}: the header is repeated, but with '{new}' in place of '{old}'. Put "
                    "each table in a file of its own, and give both files.",
                    place=table.place(line),
                    new=text,
                    old=header,
                )


def _is_filled(cell: Any) -> bool:
    return bool(pd.notna(cell) and str(cell).strip())


def _drop_footer(table: Table, time_column: int, is_kept: Array) -> None:
    """Unmark the rows below the last time, such as a row of totals, with a note."""
    times = table.cells[time_column]
    end = len(times)
    # Where the times begin with a digit, "Printed on 2024-01-31" is none.
    begins_with_digit = is_kept.any() and plain(times.iloc[int(is_kept.argmax())])[:1].isdigit()
    while end > 0:
        text = plain(times.iloc[end - 1])
        is_remark = begins_with_digit and _REMARK.match(text)
        if is_kept[end - 1] and _LIKE_A_TIME.match(text) and not is_remark:
            break
        end -= 1
    footer = is_kept[end:]
    if footer.any():
        table.note_footer(times.index[end + int(footer.argmax())])
        is_kept[end:] = False
