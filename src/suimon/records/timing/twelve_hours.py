"""Clocks of twelve hours: AM and PM in a column of their own, and what twelve o'clock means."""

from collections.abc import Collection

import numpy as np

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.records.table import Table
from suimon.records.text import plain
from suimon.records.timing.seconds import DAY_S, HOUR_S
from suimon.records.timing.written import Clocks

_NOON_S = DAY_S // 2
_TWELVES_S = ((0, _NOON_S), (_NOON_S, DAY_S), (_NOON_S, _NOON_S))
"""What 12 AM and 12 PM may be: as computers write them, as Japanese law has them, or both noon."""
_IS_AFTERNOON = {"am": False, "午前": False, "上午": False, "pm": True, "午後": True, "下午": True}


def _half(text: object) -> str:
    return plain(text).lower().replace(".", "").replace(" ", "")


def column_of_halves(table: Table, time_columns: Collection[int]) -> int | None:
    """The column beside the times that says AM or PM, if there is one."""
    beside = range(max(min(time_columns) - 1, 0), min(max(time_columns) + 2, len(table.headers)))
    for column in beside:
        if column in table.cells and _half(table.cells[column].iloc[0]) in _IS_AFTERNOON:
            return column
    return None


def in_their_halves(table: Table, column: int, clocks: Array) -> Clocks:
    """Times of day on a clock of twelve hours, with AM or PM in `column`."""
    texts = table.texts(column)
    halves = texts.map({text: _IS_AFTERNOON.get(_half(text)) for text in texts.unique()})
    if halves.hasnans:
        raise InputError(
            "{place} says neither AM nor PM. Correct it, or remove the row.",
            place=table.place_of_row(int(halves.isna().argmax())),
        )
    is_afternoon = halves.to_numpy(bool)
    table.consulted.add(column)
    is_twelve = clocks // HOUR_S == 12
    twelves = (is_twelve & ~is_afternoon, is_twelve & is_afternoon)
    return Clocks(clocks % _NOON_S + _NOON_S * is_afternoon, twelves=twelves)


def with_twelves_settled(midnights: Array, clocks: Clocks) -> Array:
    """The seconds after midnight, with twelve o'clock read as best keeps the rows in order."""
    if clocks.twelves is None:
        return clocks.seconds
    in_morning, in_afternoon = clocks.twelves
    minutes = clocks.seconds % HOUR_S
    readings = [
        np.select([in_morning, in_afternoon], [am + minutes, pm + minutes], clocks.seconds)
        for am, pm in _TWELVES_S
    ]

    def disorder(seconds: Array) -> int:
        steps = np.diff(midnights + seconds)
        return int(min(np.count_nonzero(steps <= 0), np.count_nonzero(steps >= 0)))

    return min((seconds for seconds in readings if seconds.max() <= DAY_S), key=disorder)
