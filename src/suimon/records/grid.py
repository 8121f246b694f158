"""Rows in any order, perhaps repeated or absent, put on a regular time axis."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term, sentences
from suimon.records.body import CHUNK_ROWS
from suimon.records.dates import DAY_S, HOUR_S, MINUTE_S
from suimon.records.record import MONTH, stamp_text
from suimon.records.table import Table

MOST_STEPS = 20_000_000
_SHORTEST_MONTH_S = 28 * DAY_S
_STEP_UNITS_S = {"d": DAY_S, "h": HOUR_S, "min": MINUTE_S}


def time_text(seconds: int) -> str:
    """A time in seconds since 1970, as a message gives it."""
    return stamp_text(pd.Timestamp(np.datetime64(int(seconds), "s")))


def step_text(step: pd.Timedelta) -> str:
    """A step in the largest unit that divides it, such as "90 min"."""
    if step == MONTH:
        return Message("1 month")
    seconds = round(step.total_seconds())
    for unit, size in _STEP_UNITS_S.items():
        if seconds % size == 0:
            return f"{seconds // size} {unit}"
    return f"{seconds} s"


def time_axis(
    first: pd.Timestamp, last: pd.Timestamp, step: pd.Timedelta, name: str
) -> pd.DatetimeIndex:
    """Every step from the first time to the last. `name` is the record's, for an error."""
    _check_length(first, last, step, name)
    frequency = "MS" if step == MONTH else step
    return pd.date_range(first, last, freq=frequency, name="time", unit="s")


def _check_length(first: pd.Timestamp, last: pd.Timestamp, step: pd.Timedelta, name: str) -> None:
    count = (last - first) // step + 1
    if count > MOST_STEPS:
        raise InputError(
            "{name} runs from {first} to {last}, which is {count:,} steps of {step}, and the limit "
            "is {limit:,}. Look for a mistyped year, or split the record.",
            name=name,
            first=stamp_text(first),
            last=stamp_text(last),
            count=count,
            step=step_text(step),
            limit=MOST_STEPS,
        )


class _Rows(NamedTuple):
    """The rows of a table: the time of each, its line in the file, and its values by variable."""

    seconds: Array
    lines: pd.Index
    values: dict[str, Floats]

    def take(self, positions: Array) -> "_Rows":
        values = {variable: column[positions] for variable, column in self.values.items()}
        return _Rows(self.seconds[positions], self.lines[positions], values)


class _Runs(NamedTuple):
    """Runs of equal intervals between rows: the first row of each, its interval, and its length."""

    starts: Array
    intervals_s: Array
    lengths: Array


def on_regular_axis(
    table: Table, seconds: Array, values: dict[str, Floats], dry: bool
) -> tuple[pd.DataFrame, pd.Timedelta]:
    """The values with one row a step, and that step.

    `seconds` are the times of the table's rows. An absent row is a gap, but with `dry` it has no
    rain. To save memory, the arrays in `values` are replaced or reused.
    """
    rows = _Rows(seconds, table.cells.index, values)
    if not (seconds[1:] > seconds[:-1]).all():
        rows = rows.take(np.argsort(seconds, kind="stable"))
        rows = _without_repeats(table, rows)
    if rows.seconds.size < 2:
        raise InputError(
            "{name} has only one time, so it has no step. A record needs two rows or more.",
            name=table.name,
        )

    # Times are counted in ticks, which are months in a monthly record and seconds in any other.
    times = rows.seconds.view("datetime64[s]")
    runs = _runs(rows.seconds)
    if _is_monthly(times, runs):
        times = times.astype("datetime64[M]")
        ticks_a_step = 1
        step = MONTH
    else:
        ticks_a_step = _step_s(table, rows, runs, dry)
        step = pd.Timedelta(seconds=ticks_a_step)
    first = pd.Timestamp(times[0])
    last = pd.Timestamp(times[-1])
    _check_length(first, last, step, table.name)

    absent = _insert_absent_rows(rows.values, times.view(np.int64), ticks_a_step, dry)
    if dry and absent:
        note = Message(
            "{name}: the step is {step}, and {count:,} absent rows are dry.",
            name=table.name,
            step=step_text(step),
            count=absent,
        )
        table.notes.append(note)
    axis = time_axis(first, last, step, table.name)
    return pd.DataFrame(rows.values, axis, copy=False), step


def _without_repeats(table: Table, rows: _Rows) -> _Rows:
    """Sorted rows with only the first of each time. Rows of one time must agree."""
    repeated = np.flatnonzero(np.diff(rows.seconds) == 0)
    if not repeated.size:
        return rows
    for variable, values in rows.values.items():
        agree = np.isclose(values[repeated], values[repeated + 1], rtol=0, atol=0, equal_nan=True)
        if not agree.all():
            raise _disagreement(table, rows, variable, row=repeated[agree.argmin()])
    note = Message(
        "{place} repeats an earlier row. Identical duplicates were dropped: {count:,}.",
        place=table.place(rows.lines[repeated[0] + 1]),
        count=repeated.size,
    )
    table.notes.append(note)
    is_first = np.ones(rows.seconds.size, bool)
    is_first[repeated + 1] = False
    return rows.take(is_first)


def _disagreement(table: Table, rows: _Rows, variable: str, row: int) -> InputError:
    """The refusal of a row and the next, which have one time and two values."""
    values = rows.values[variable]
    return InputError(
        "{place}: {variable} at {time} is {value:g}, but {other_row} has {other_value:g} for the "
        "same time. Remove the wrong row. If the clock went back from summer time, write the "
        "offsets from UTC.",
        place=table.place(rows.lines[row + 1]),
        variable=Term(variable),
        time=time_text(rows.seconds[row]),
        value=values[row + 1],
        other_row=table.row_name(rows.lines[row]),
        other_value=values[row],
    )


def _runs(seconds: Array) -> _Runs:
    found = [np.zeros(1, np.int64)]
    for first in range(0, seconds.size, CHUNK_ROWS):
        changes_of_interval = np.diff(seconds[first : first + CHUNK_ROWS + 2], n=2)
        found.append(first + 1 + np.flatnonzero(changes_of_interval))
    starts = np.concatenate(found)
    return _Runs(
        starts=starts,
        intervals_s=seconds[starts + 1] - seconds[starts],
        lengths=np.diff(starts, append=seconds.size - 1),
    )


def _is_monthly(times: Array, runs: _Runs) -> bool:
    """Whether the rows are a month or more apart, and all on the same day of their months."""
    if runs.intervals_s.min() < _SHORTEST_MONTH_S:
        return False
    dates = pd.DatetimeIndex(times)
    return bool(np.ptp(dates.day) == 0 or dates.is_month_end.all())


def _step_s(table: Table, rows: _Rows, runs: _Runs, dry: bool) -> int:
    """The commonest interval between rows, in seconds. A record whose step changes is refused."""
    intervals, kinds = np.unique(runs.intervals_s, return_inverse=True)
    step = int(intervals[np.bincount(kinds, runs.lengths).argmax()])
    is_odd = runs.intervals_s % step > 0

    if dry:
        # So many odd intervals come from a tipping bucket, and are no slips of the pen.
        if runs.lengths[is_odd].sum() > 0.1 * rows.seconds.size:
            return int(np.gcd.reduce(runs.intervals_s))
    else:
        # Absent rows leave multiples of the step, but a long run of one multiple is a new step.
        long_run = np.where(runs.intervals_s >= 6 * step, 3, 10)
        is_odd |= (runs.intervals_s > step) & (runs.lengths >= long_run)
    if is_odd.any():
        raise _change_of_step(table, rows, runs, run=int(is_odd.argmax()), step=step, dry=dry)
    return step


def _change_of_step(
    table: Table, rows: _Rows, runs: _Runs, *, run: int, step: int, dry: bool
) -> InputError:
    """The refusal of a record in which that `run` is the first that does not fit the `step`."""
    if run == 0 and runs.lengths[0] >= 3:
        run = 1  # the record begins with a step of its own, and changes from it
    old_step = runs.intervals_s[run - 1] if run else step
    row = runs.starts[run] + 1
    fault = Message(
        "{place}: the step changes from {old} to {new} at {time}. Correct the time, or split the "
        "file there and give both parts: they are joined at the coarser step.",
        place=table.place(rows.lines[row]),
        old=step_text(pd.Timedelta(seconds=old_step)),
        new=step_text(pd.Timedelta(seconds=runs.intervals_s[run])),
        time=time_text(rows.seconds[row]),
    )
    if dry:
        return InputError(fault)
    remedy = Message(
        "If the file lists wet steps only, pass {option}.", option=Option("absent", "dry")
    )
    return InputError(sentences(fault, remedy))


def _insert_absent_rows(
    values: dict[str, Floats], ticks: Array, ticks_a_step: int, dry: bool
) -> int:
    """Replace each column by one with a value for every step. Returns the number of absent rows."""
    steps = (ticks[-1] - ticks[0]) // ticks_a_step + 1
    if steps == ticks.size:
        return 0
    for variable in values:
        filler = 0.0 if dry and variable == "precip" else np.nan
        column = np.full(steps, filler)
        for first in range(0, ticks.size, CHUNK_ROWS):
            chunk = slice(first, first + CHUNK_ROWS)
            positions = (ticks[chunk] - ticks[0]) // ticks_a_step
            column[positions] = values[variable][chunk]
        values[variable] = column
    return int(steps - ticks.size)
