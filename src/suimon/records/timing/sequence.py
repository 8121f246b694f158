"""What the order of the rows shows.

A spreadsheet that expects the month first exchanges day and month wherever it can, which is on days
1 to 12, and leaves the other days as they are. Sorting such rows would put them on the wrong days.
"""

from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Array
from suimon.core.messages import Message, Option, warning
from suimon.records.files.body import CHUNK_ROWS
from suimon.records.table import Table
from suimon.records.timing.seconds import DAY_S
from suimon.records.timing.yyyymmdd import (
    date_of,
    dates_of,
    day_of,
    days_since_1970,
    month_of,
    year_of,
)

_MONTHS = 12
_ENOUGH = 3
"""So many signs of an exchange do not come by chance."""


def is_regular(seconds: Array) -> bool:
    """Whether the times advance by one step throughout, which leaves nothing to doubt."""
    if seconds.size < 2:
        return True
    step = seconds[1] - seconds[0]
    chunks = (seconds[row : row + CHUNK_ROWS + 1] for row in range(0, seconds.size, CHUNK_ROWS))
    return bool(step > 0) and all((np.diff(chunk) == step).all() for chunk in chunks)


def exchanged(days: Array) -> Array:
    """Days since 1970, with the day and the month exchanged wherever that gives a date."""
    dates = dates_of(days)
    month = month_of(dates)
    day = day_of(dates)
    other_way = date_of(year_of(dates), month=day, day=month)
    return days_since_1970(np.where(day <= _MONTHS, other_way, dates))


def _steps_back(days: Array) -> int:
    """How often the rows go against their usual direction, which may be backward."""
    steps = np.diff(days)
    return int(min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)))


class _Days(NamedTuple):
    """The days of a table in its own order, as they are written and with the exchange undone."""

    written: Array
    undone: Array

    @property
    def is_late(self) -> Array:
        """Which days are after the 12th, and so cannot have been exchanged."""
        return np.asarray(day_of(dates_of(self.written)) > _MONTHS)

    @property
    def are_joined(self) -> Array:
        """Which neighbours follow each other only once the exchange is undone."""
        follow = np.abs(np.diff(self.undone)) == 1
        return np.asarray(follow & (np.abs(np.diff(self.written)) != 1))

    def prove_exchange(self) -> bool:
        if _steps_back(self.undone):
            return False
        steps = np.abs(np.diff(self.undone))
        has_signs = np.count_nonzero(self.are_joined) >= _ENOUGH
        if steps_back := _steps_back(self.written):
            is_even = np.ptp(steps) == 0 and steps.size >= _ENOUGH
            return bool(has_signs or is_even or steps_back >= _ENOUGH)
        # An exchanged December is still in order: the 12th of each month, and then the rest.
        return bool(has_signs and self.is_late.any() and (steps == 1).all())

    def suggest_exchange(self) -> bool:
        steps_back = _steps_back(self.written)
        # The surest sign is a 13th, or a month's last day, beside a day that the exchange moved.
        seams = np.count_nonzero(self.are_joined & np.diff(self.is_late))
        has_seams = bool(seams >= max(1, steps_back / 4))
        return steps_back > 0 and (has_seams or not _steps_back(self.undone))

    def are_months(self) -> bool:
        """Whether they are the first twelve days of several Januaries, as exchanged months are."""
        if self.written.size <= _MONTHS or _steps_back(self.written):
            return False
        are_firsts = day_of(dates_of(self.undone)) == 1
        return bool(are_firsts.all() and not self.is_late.any())


def with_exchange_undone(table: Table, seconds: Array, days_of_rows: Array) -> Array:
    """The times with day and month put back, if the order of the rows proves an exchange.

    Where it only suggests one, the times stay as they are and the table gets a warning.
    """
    starts = np.flatnonzero(np.append(True, days_of_rows[1:] != days_of_rows[:-1]))
    days = _Days(days_of_rows[starts], exchanged(days_of_rows[starts]))
    shifts = days.undone - days.written
    if starts.size < _ENOUGH or not shifts.any():
        return seconds
    first = int(np.flatnonzero(shifts)[0])
    facts = {
        "place": table.place_of_row(int(starts[first])),
        "written": str(days.written[first].astype("datetime64[D]")),
        "undone": str(days.undone[first].astype("datetime64[D]")),
    }
    is_unsettled = "date_format" not in table.options_used
    has_one_row_a_day = starts.size == seconds.size
    if days.prove_exchange() or (is_unsettled and has_one_row_a_day and days.are_months()):
        note = Message(
            "{place}: the order of the rows shows that day and month were exchanged on days 1 to "
            "12, as a spreadsheet does. They are put back, so {written} is read as {undone}. Check "
            "the dates against their source.",
            **facts,
        )
        table.notes.append(warning(note))
        rows_a_day = np.diff(starts, append=seconds.size)
        return np.asarray(seconds + DAY_S * np.repeat(shifts, rows_a_day))
    if days.suggest_exchange():
        note = Message(
            "{name}: rows are out of order as if day and month were exchanged on some of the days "
            "1 to 12, as a spreadsheet does. The dates are taken as they are written, and sorted. "
            "Check them against their source.",
            name=table.name,
        )
        table.notes.append(warning(note))
    elif is_unsettled and days.are_joined.all() and starts.size < seconds.size / 2:
        note = Message(
            "{place}: the rows cover one day of each month, and would follow each other if day and "
            "month were exchanged. If {written} should be {undone}, pass {option}.",
            option=Option("date_format", "%Y-%d-%m"),
            **facts,
        )
        table.notes.append(warning(note))
    return seconds


def note_disorder(table: Table, seconds: Array) -> None:
    """Note rows that are out of order. A record that runs backward throughout is in order."""
    goes_back = seconds[1:] < seconds[:-1]
    goes_on = seconds[1:] > seconds[:-1]
    is_odd = min(goes_back, goes_on, key=np.count_nonzero)
    if is_odd.any():
        note = Message(
            "{place} is out of order (such rows: {count:,}). The rows are sorted by time.",
            place=table.place_of_row(int(is_odd.argmax()) + 1),
            count=np.count_nonzero(is_odd),
        )
        table.notes.append(note)
