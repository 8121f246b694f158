"""Columns of whole numbers that make up a time, as year, month and day, under any headers."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term, listing
from suimon.records.headers.first_rows import FirstRows
from suimon.records.table import Table

MOST_COLUMNS = 60
"""Only so many columns without the header of a time are looked at."""
ADVANCING_SHARE = 0.9  # of the rows, which leaves room for a slip or a second station
_STRAY_SHARE = 0.02
_RANGES = {
    "year": (1600, 2400),
    "month": (1, 12),
    "day": (1, 31),
    "day_of_year": (1, 366),
    "hour": (0, 24),
    "minute": (0, 59),
    "time": (0, 2400),  # as hhmm
}
# The parts of a date in adjacent columns, from the fewest on.
_DATES_IN_PARTS = (
    ("year", "month"),
    ("year", "day_of_year"),
    ("year", "month", "day"),
    ("day", "month", "year"),
    ("month", "day", "year"),
)
_CLOCKS_IN_PARTS = ((), ("hour",), ("hour", "minute"), ("time",))


def dates_in_parts(sample: FirstRows, variables: Collection[int]) -> dict[str, int]:
    """Adjacent columns of whole numbers which, as a year, a month and so on, advance row by row."""
    count = min(len(sample.table.headers), MOST_COLUMNS)
    numbers = {
        column: sample.numbers(column)
        for column in range(count)
        if column not in variables and not sample.has_dates(column)
    }
    fitting = [parts for parts in _arrangements(count) if _advance(numbers, parts)]
    if not fitting:
        return {}
    best, *rivals = fitting
    for rival in rivals:
        if rival.keys() == best.keys() and sorted(rival.values()) == sorted(best.values()):
            raise _unclear_order(sample.table, best, rival)
    _note_parts(sample.table, best)
    return best


def _arrangements(count: int) -> Iterator[dict[str, int]]:
    for clock in _CLOCKS_IN_PARTS:
        for date in _DATES_IN_PARTS:
            if clock and date == ("year", "month"):
                continue
            names = date + clock
            for first in range(count - len(names) + 1):
                yield {part: column for column, part in enumerate(names, first)}


def in_range(numbers: Floats, part: str) -> bool:
    least, most = _RANGES[part]
    is_valid = (numbers >= least) & (numbers <= most) & (numbers == np.round(numbers))
    return bool(is_valid.size and is_valid.mean() >= ADVANCING_SHARE)


def _advance(numbers: Mapping[int, Floats], parts: Mapping[str, int]) -> bool:
    """Whether the columns are in range as those parts of a time, and rise or fall throughout."""
    for part, column in parts.items():
        if column not in numbers or not in_range(numbers[column], part):
            return False
    order = np.zeros(numbers[parts["year"]].size)
    for part, (_, most) in _RANGES.items():
        if part in parts:
            order = order * (most + 1) + numbers[parts[part]]
    steps = np.diff(order[np.isfinite(order)])
    if not steps.size:
        return "day" in parts
    against, along = sorted([(steps > 0).mean(), (steps < 0).mean()])
    return bool(along >= ADVANCING_SHARE and against <= _STRAY_SHARE)  # the rest are repeats


def _unclear_order(table: Table, one: Mapping[str, int], other: Mapping[str, int]) -> InputError:
    remedies = [
        Option("columns", {part: table.handle(column) for part, column in parts.items()})
        for parts in (one, other)
    ]
    return InputError(
        "{name}: the columns of the day and of the month could be either way round. Settle it "
        "with {remedies}.",
        name=table.name,
        remedies=listing(remedies, last=" or "),
    )


def _note_parts(table: Table, parts: Mapping[str, int]) -> None:
    named = [
        Message("{part} in column {number}", part=Term(part), number=column + 1)
        for part, column in parts.items()
    ]
    note = Message(
        "{name}: the time is found by its values: {parts}.", name=table.name, parts=listing(named)
    )
    table.notes.append(note)


def clock_after(
    sample: FirstRows, parts: Mapping[str, int], variables: Collection[int]
) -> dict[str, int]:
    """The time of day in the columns after the date, where it is what tells the rows apart."""
    table = sample.table
    dates = list(parts.values())
    after = [max(dates) + 1, max(dates) + 2]
    after = [column for column in after if column < len(table.headers) and column not in variables]
    if not after:
        return {}
    repeats = sample.cells.duplicated(dates).sum()
    if sample.has_clocks(after[0]) and (repeats or not table.form.has_header):
        return {"time": after[0]}
    if 2 * repeats < len(sample.cells) - 1 or not repeats:
        return {}
    for names in _CLOCKS_IN_PARTS[1 : len(after) + 2]:
        clock = dict(zip(names, after, strict=False))
        are_in_range = all(in_range(sample.numbers(clock[part]), part) for part in clock)
        if are_in_range and _is_a_clock(sample, dates, clock):
            _note_parts(table, clock)
            return clock
    return {}


def _is_a_clock(sample: FirstRows, dates: list[int], clock: Mapping[str, int]) -> bool:
    """Whether the numbers tell a day's rows apart, and span most of a day, as stations do not."""
    if sample.cells.duplicated([*dates, *clock.values()]).any():
        return False
    part, column = next(iter(clock.items()))
    _, most = _RANGES[part]
    return bool(np.nanmax(sample.numbers(column)) >= most / 2)
