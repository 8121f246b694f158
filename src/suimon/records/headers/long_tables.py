"""Long tables, in which a column names the variable of each row, as one column a variable."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.records.headers.meanings import understand
from suimon.records.headers.spellings import unit_of
from suimon.records.table import Table, line_key
from suimon.records.text import plain

MOST_NAMES = 200
_MOST_CELLS = 200_000_000


def widen(
    table: Table,
    *,
    names: "int | pd.Series[str]",
    values: int,
    keys: Sequence[int],
    units: int | None = None,
    beside: Sequence[int] = (),
    only: Collection[str] | None = None,
) -> Table:
    """A long table with one row a time, and one column for each variable, headed by its name.

    Flags, `downward` and `counters` that were set on `values` pass to each new column. Errors still
    name the line of each cell. Rows that repeat a name and a time stay rows of their own.

    Parameters
    ----------
    table : Table
        The long table, which is not changed.
    names : int or Series of str
        The column that names each row's variable, or those names themselves.
    values : int
        The column of values.
    keys : sequence of int
        The columns of the time and the station. They come first in the new table.
    units : int, optional
        The column of units, which gives each new column its unit.
    beside : sequence of int, optional
        Columns that belong to a value, such as its quality. Each follows every new column, under a
        header such as "PRCP quality". All other columns are left out.
    only : collection of str, optional
        The names to keep. By default all are kept.
    """
    labels = table.texts(names) if isinstance(names, int) else names
    is_named = (labels != "") if only is None else labels.isin(list(only))
    table = replace(table, cells=table.cells[is_named.to_numpy()])
    codes, distinct = pd.factorize(labels[is_named.to_numpy()])
    wide_rows = _wide_rows(table, keys, codes)
    _, first_rows = np.unique(wide_rows, return_index=True)
    size = len(first_rows) * len(distinct) * (1 + len(beside))
    if len(distinct) > MOST_NAMES or size > _MOST_CELLS:
        raise InputError(
            "{name} lists {count:,} variables, which are too many. Keep the rows that you need.",
            name=table.name,
            count=len(distinct),
        )

    wide = _with_keys_alone(table, keys)
    cells: dict[int | str, Array] = {
        position: table.cells[key].to_numpy()[first_rows] for position, key in enumerate(keys)
    }
    flagged = []
    for code, name in enumerate(distinct):
        own = replace(table, cells=table.cells[codes == code])
        source = np.full(len(first_rows), -1)  # the row of `own` for each wide row, or -1
        source[wide_rows[codes == code]] = np.arange(len(own.cells))
        column = len(wide.headers)
        for offset, long_column in enumerate([values, *beside]):
            cells[column + offset] = _taken(own.cells[long_column], source)
        cells[line_key(column)] = np.append(own.cells.index, 0)[source]

        unit = None if units is None else sole_unit(own, units)
        wide.headers += [plain(name), *(f"{plain(name)} {table.headers[at]}" for at in beside)]
        wide.units += [unit or understand(name)[1] or table.units[values], *[None] * len(beside)]
        wide.meanings |= dict.fromkeys(range(column + 1, len(wide.headers)))
        if values in table.downward:
            wide.downward.add(column)
        if values in table.counters:
            wide.counters.add(column)
        for each in table.flags:
            if each.column == values:
                flagged.append((column, np.append(own.cells[each.key], False)[source], each.flag))

    wide.cells = pd.DataFrame(cells, index=table.cells.index[first_rows])
    for column, rows, flag in flagged:
        wide.flag(column, rows, flag)
    return wide


def sole_unit(table: Table, column: int) -> str | None:
    """The one unit in a column of units, or None if it is empty. Several are refused."""
    texts = table.texts(column)
    spellings = {unit_of(text) or plain(text): text for text in texts.unique() if text}
    if len(spellings) > 1:
        first, second = list(spellings.values())[:2]
        raise InputError(
            "{place}: the unit changes from '{first}' to '{second}'. Put the rows of each unit in "
            "a file of their own, and give both files.",
            place=table.place_of_row(int(np.argmax(texts == second))),
            first=first,
            second=second,
        )
    return next(iter(spellings), None)


def _wide_rows(table: Table, keys: Sequence[int], codes: Array) -> Array:
    """The row of the wide table for each row of the long one."""
    parts = pd.DataFrame({key: pd.factorize(table.cells[key])[0] for key in keys}, dtype=np.int64)
    by_name = parts.assign(name=codes)
    repeats = by_name.groupby(list(by_name), sort=False).cumcount()
    by_repeat = parts.assign(repeat=repeats)
    return by_repeat.groupby(list(by_repeat), sort=False).ngroup().to_numpy()


def _with_keys_alone(table: Table, keys: Sequence[int]) -> Table:
    """The table's description, of which only that of the keys is left, in their new places."""
    places = {key: position for position, key in enumerate(keys)}
    stations = [places[key] for key in table.site.station_columns if key in places]
    return Table(
        name=table.name,
        headers=[table.headers[key] for key in keys],
        units=[table.units[key] for key in keys],
        cells=table.cells,
        layout=table.layout,
        form=table.form,
        clock=table.clock,
        meanings={places[key]: table.meanings[key] for key in keys if key in table.meanings},
        site=replace(table.site, station_columns=stations),
        notes=list(table.notes),
        options_used=table.options_used,
    )


def _taken(cells: pd.Series, rows: Array) -> Array:
    """The cells at those positions, with an empty one for -1."""
    return np.asarray(cells.reset_index(drop=True).reindex(rows))
