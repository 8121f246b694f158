"""What the order of the rows shows.

A spreadsheet that expects the month first exchanges day and month wherever it can, which is on days
1 to 12, and leaves the other days as they are. Sorting such rows would put them on the wrong days.
"""

import numpy as np

from suimon.core.arrays import Array
from suimon.core.messages import Message, Option, warning
from suimon.records.body import CHUNK_ROWS
from suimon.records.calendars import dates_of, days_since_1970
from suimon.records.dates import DAY_S
from suimon.records.table import Table

_MONTHS = 12
_ENOUGH = 3
"""So many signs of an exchange do not come by chance."""
_MOST_DAYS_IN_ORDER = 62
"""With an exchange, no more days than this can still be in order."""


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
    month = dates // 100 % 100
    day = dates % 100
    return days_since_1970(
        np.where(day <= _MONTHS, dates // 10000 * 10000 + day * 100 + month, dates)
    )


def _steps_back(days: Array) -> int:
    """How often the rows go against their usual direction, which may be backward."""
    steps = np.diff(days)
    return int(min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)))


def with_exchange_undone(table: Table, seconds: Array, days: Array) -> Array:
    """The times with day and month put back, if the order of the rows proves an exchange.

    Where it only suggests one, the times stay as they are and the table gets a warning.
    """
    starts = np.flatnonzero(np.append(True, days[1:] != days[:-1]))
    written = days[starts]
    steps_back = _steps_back(written)
    if written.size < _ENOUGH or (not steps_back and written.size > _MOST_DAYS_IN_ORDER):
        return seconds
    undone = exchanged(written)
    is_changed = undone != written
    is_late = dates_of(written) % 100 > _MONTHS
    becomes_next_day = (np.abs(np.diff(undone)) == 1) & (np.abs(np.diff(written)) != 1)
    # The surest sign is a 13th, or a month's last day, beside a day that the exchange has moved.
    seams = np.count_nonzero(becomes_next_day & (is_late[1:] != is_late[:-1]))
    is_mended = not _steps_back(undone) and is_changed.any()
    has_signs = np.count_nonzero(becomes_next_day) >= _ENOUGH

    if not is_changed.any():
        return seconds
    first = int(is_changed.argmax())
    facts = {
        "place": table.place_of_row(int(starts[first])),
        "written": str(written[first].astype("datetime64[D]")),
        "undone": str(undone[first].astype("datetime64[D]")),
    }
    if steps_back:
        is_even = np.ptp(np.diff(undone)) == 0 and written.size > _ENOUGH
        is_proved = is_mended and (has_signs or is_even or steps_back >= _ENOUGH)
    else:
        is_proved = has_signs and is_late.any() and (np.abs(np.diff(undone)) == 1).all()
    if is_proved:
        note = Message(
            "{place}: day and month were exchanged on days 1 to 12, as a spreadsheet does, which "
            "left the rows out of order. They are put back, so {written} is read as {undone}. "
            "Check the dates against their source.",
            **facts,
        )
        table.notes.append(warning(note))
        return np.asarray(
            seconds + np.repeat(undone - written, np.diff(starts, append=days.size)) * DAY_S
        )

    if steps_back and (is_mended or seams >= max(1, steps_back / 4)):
        note = Message(
            "{name}: rows are out of order as if day and month were exchanged on some of the days "
            "1 to 12, as a spreadsheet does. The dates are taken as they are written, and sorted. "
            "Check them against their source.",
            name=table.name,
        )
        table.notes.append(warning(note))
    elif not steps_back and is_mended and becomes_next_day.all() and starts.size < days.size / 2:
        _warn_of_lone_days(table, facts)
    return seconds


def _warn_of_lone_days(table: Table, facts: dict[str, str]) -> None:
    if "date_format" in table.options_used:
        return
    note = Message(
        "{place}: the rows cover one day of each month, and would follow each other if day and "
        "month were exchanged. If {written} should be {undone}, pass {option}.",
        option=Option("date_format", "%Y-%d-%m"),
        **facts,
    )
    table.notes.append(warning(note))


def note_disorder(table: Table, seconds: Array) -> None:
    """Note rows that are out of order. A record that runs backward throughout is in order."""
    goes_back = seconds[1:] < seconds[:-1]
    goes_on = seconds[1:] > seconds[:-1]
    is_odd = min(goes_back, goes_on, key=np.count_nonzero)
    if is_odd.any():
        note = Message(
            "{place} is out of order, as {count:,} rows are in all. They are sorted by time.",
            place=table.place_of_row(int(is_odd.argmax()) + 1),
            count=np.count_nonzero(is_odd),
        )
        table.notes.append(note)
