"""Rows in any order, perhaps repeated, absent or uneven, put on a regular time axis."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, sentences, warning
from suimon.records.column import Column
from suimon.records.files.body import CHUNK_ROWS
from suimon.records.options import ReadOptions
from suimon.records.record import DAY, MONTH
from suimon.records.steps.axis import (
    MOST_STEPS,
    asked_step,
    check_length,
    round_step,
    step_of,
    step_option,
    step_text,
    time_axis,
    time_text,
)
from suimon.records.steps.repeats import Rows, looks_like_tips, one_row_a_time
from suimon.records.steps.resampling import DECIDING
from suimon.records.steps.spacing import (
    Runs,
    calendar_periods,
    is_monthly,
    runs_of,
    uneven_spacing,
)
from suimon.records.steps.uneven import Uneven
from suimon.records.table import Table
from suimon.records.timing.seconds import DAY_S, HOUR_S, MINUTE_S
from suimon.records.timing.times import Times
from suimon.records.variables import LEVELS, READINGS

_HOUR = pd.Timedelta(hours=1)
_MOST_SLIPS = 0.1
"""More odd intervals than this share come from a tipping bucket, and are no slips of the pen."""


class Regular(NamedTuple):
    """Values with one row a step. They are `rebuilt` if their times are no longer the rows' own."""

    data: pd.DataFrame
    step: pd.Timedelta
    rebuilt: bool = False


def on_regular_axis(
    table: Table,
    times: Times,
    values: dict[str, Floats],
    columns: Mapping[str, Column],
    options: ReadOptions,
) -> Regular:
    """The values of a table's rows at their own step, or at another if they have none.

    An absent row is a gap, unless the table lists rain only. A regular record keeps its step here
    even if another is asked for, since files are joined first. To save memory, the arrays in
    `values` are replaced or reused.
    """
    asked = asked_step(options.get("step"))
    rows = Rows(times.seconds, table.cells.index, values)
    dry = _absent_is_dry(table, rows, options)
    if dry and table.clock.lists_events:
        _without_rain_beside_readings(values)
    rows = one_row_a_time(table, rows, dry)
    if rows.seconds.size == 1:
        return _lone_row(table, rows, asked, bool(times.has_clock))

    runs = runs_of(rows.seconds)
    uneven = Uneven(table, rows, columns, _marks_end(table, times, runs, options))
    if dry:
        return _wet_rows(uneven, runs, asked)
    if set(values) <= set(READINGS) and not set(values).isdisjoint(LEVELS):
        return _readings(uneven, runs, asked)
    return _periods(uneven, runs, asked)


def _marks_end(table: Table, times: Times, runs: Runs, options: ReadOptions) -> bool:
    """Whether times mark ends. What a format says of its times of day does not hold for dates."""
    has_clock = times.has_clock or runs.intervals_s.min() < DAY_S or (times.seconds % DAY_S).any()
    stamp = table.clock.stamp if has_clock else None
    return times.hour_24 or (stamp or options.get("stamp")) == "end"


def _absent_is_dry(table: Table, rows: Rows, options: ReadOptions) -> bool:
    """Whether no rain fell between the rows. Rows that are brought to a step may show it."""
    if "precip" not in rows.values:
        return False
    if options.get("absent"):
        intervals_s = np.diff(rows.seconds)
        is_regular = intervals_s.size > 1 and 0 < intervals_s.min() == intervals_s.max()
        if not is_regular or options.get("step") or table.clock.lists_events:
            table.options_used.add("absent")
        return options.get("absent") == "dry"
    if table.clock.lists_events:
        return True
    if options.get("step") is None or not looks_like_tips(rows):
        return False
    distinct_s = np.unique(rows.seconds)
    if distinct_s.size < 3 or runs_of(distinct_s).starts.size < distinct_s.size / 3:
        return False  # steady rain at a regular step
    note = Message(
        "{name}: the rows look like the tips of a bucket, so the time between them is taken as "
        "dry. If it is not, pass {option}.",
        name=table.name,
        option=Option("absent", "gap"),
    )
    table.notes.append(warning(note))
    table.options_used.add("step")
    return True


def _without_rain_beside_readings(values: dict[str, Floats]) -> None:
    """A logger of tips also writes rows for its other sensors, whose blank rain is no gap."""
    rain = values["precip"]
    for variable in values.keys() - {"precip"}:
        rain[np.isnan(rain) & ~np.isnan(values[variable])] = 0


def _lone_row(table: Table, rows: Rows, asked: pd.Timedelta | None, has_clock: bool) -> Regular:
    """One row has no step of its own: a date is a day, and a time of day is taken as an hour."""
    time = pd.Timestamp(rows.seconds.view("datetime64[s]")[0])
    has_time = has_clock or time != time.normalize()
    step = asked or (_HOUR if has_time else DAY)
    if table.clock.names_months and not has_time:
        step = MONTH
    table.options_used.add("step")  # which confirms the guess, if nothing more
    if not has_time and table.form.row_word == "line":  # a sheet's midnight may be a date or a time
        step = max(step, DAY)
    if step == MONTH:
        time = time.normalize().replace(day=1)
    return Regular(pd.DataFrame(rows.values, time_axis(time, time, step, table.name)), step)


def _wet_rows(uneven: Uneven, runs: Runs, asked: pd.Timedelta | None) -> Regular:
    """A table that lists wet steps only, or the tips of a bucket."""
    seconds = uneven.rows.seconds
    is_amount = uneven.rules["precip"] == "sum"
    is_events = uneven.table.clock.lists_events and is_amount
    if is_monthly(seconds, runs) and not is_events:
        return _at_own_step(uneven, MONTH, dry=True)

    step_s = runs.commonest_s()
    is_odd = runs.intervals_s % step_s > 0
    has_no_step = runs.lengths[is_odd].sum() > _MOST_SLIPS * seconds.size
    if has_no_step:
        step_s = int(np.gcd.reduce(runs.intervals_s))
    is_too_fine = step_s < MINUTE_S or seconds[-1] - seconds[0] > step_s * MOST_STEPS
    has_odd_seconds = step_s % MINUTE_S > 0 and MINUTE_S % step_s > 0
    is_tips = is_events or (is_amount and (has_odd_seconds or (has_no_step and is_too_fine)))
    has_slips = is_odd.any() and not has_no_step

    if asked is None:
        if is_tips or (has_slips and is_amount and looks_like_tips(uneven.rows)):
            step = uneven.step_for_tips()
            return Regular(uneven.as_tips(step), step, rebuilt=True)
        if has_slips:
            raise _change_of_step(uneven, runs, int(is_odd.argmax()), dry=True)
    elif is_amount and (is_tips or has_slips or asked > step_of(step_s)):
        return Regular(uneven.as_tips(asked), asked, rebuilt=True)
    elif has_slips:
        step_s = int(np.gcd.reduce(runs.intervals_s))
    return _at_own_step(uneven, step_of(step_s), dry=True)


def _readings(uneven: Uneven, runs: Runs, asked: pd.Timedelta | None) -> Regular:
    """A table of levels, which may be read at any times."""
    if is_monthly(uneven.rows.seconds, runs):
        return _at_own_step(uneven, MONTH)
    step_s = runs.commonest_s()
    is_by_chance = runs.lengths.max() == 1 and step_s % DAY_S and DAY_S % step_s
    if not is_by_chance and not _misfits(runs, step_s, asked).any():
        return _at_own_step(uneven, step_of(step_s))
    step = asked or uneven.step_for_readings()
    return Regular(uneven.as_readings(step, interpolate=asked is not None), step, rebuilt=True)


def _periods(uneven: Uneven, runs: Runs, asked: pd.Timedelta | None) -> Regular:
    """A table whose rows each stand for a period, as rain and flow do."""
    seconds = uneven.rows.seconds
    variables = set(uneven.columns)
    calendar = calendar_periods(seconds, runs)
    if calendar and (asked or variables.isdisjoint(DECIDING)):
        step = asked or DAY
        return Regular(uneven.as_periods(calendar, step), step, rebuilt=True)
    if is_monthly(seconds, runs):
        if calendar and seconds.size > 2:
            note = Message(
                "{name}: each row is taken as one month, with gaps between. If the rows are "
                "{periods}, pass {option}.",
                name=uneven.table.name,
                periods=calendar.words,
                option=step_option(MONTH),
            )
            uneven.table.notes.append(warning(note))
        return _at_own_step(uneven, MONTH)

    step_s = runs.commonest_s()
    misfits = _misfits(runs, step_s, asked)
    if not misfits.any():
        return _at_own_step(uneven, step_of(step_s))
    if variables <= set(READINGS) and not runs.are_regular():
        return _readings(uneven, runs, asked)
    if asked is None and not _is_safe_to_average(uneven, runs):
        raise _change_of_step(uneven, runs, int(misfits.argmax()), dry=False)
    step = asked or _mending_step(uneven, runs)
    spacing = uneven_spacing(seconds, runs, uneven.marks_end)
    return Regular(uneven.as_periods(spacing, step), step, rebuilt=True)


def _misfits(runs: Runs, step_s: int, asked: pd.Timedelta | None) -> Array:
    """Which runs do not fit a step. A user who asks for a step expects changes, even short ones."""
    is_longer = runs.are_longer_steps(step_s, at_ends=asked is not None)
    return np.asarray((runs.intervals_s % step_s > 0) | is_longer)


def _is_safe_to_average(uneven: Uneven, runs: Runs) -> bool:
    """A publisher's times are not mistyped, and means over an hour or less lose little."""
    has_amounts = "precip" in uneven.rules or "sum" in uneven.rules.values()
    return (
        not uneven.table.form.users_own and not has_amounts and _mending_step(uneven, runs) <= _HOUR
    )


def _mending_step(uneven: Uneven, runs: Runs) -> pd.Timedelta:
    """The finest step that divides few of the rows: the longest of theirs, or the usual one."""
    seconds = uneven.rows.seconds
    if calendar_periods(seconds, runs):
        return DAY
    span_s = seconds[-1] - seconds[0]
    if not runs.are_regular():
        return round_step(float(np.median(np.diff(seconds))), span_s)
    steps_s = runs.steps_s()
    common_s = int(np.lcm.reduce(steps_s[-3:]))  # 10 and 15 minutes both fit into 30
    return round_step(common_s if 0 < common_s <= HOUR_S else steps_s[-1], span_s)


def _change_of_step(uneven: Uneven, runs: Runs, run: int, dry: bool) -> InputError:
    """The refusal of a record in which that `run` is the first that does not fit the step."""
    rows = uneven.rows
    if run == 0 and runs.lengths[0] >= 3:
        run = 1  # the record begins with a step of its own, and changes from it
    old_step_s = runs.intervals_s[run - 1] if run else runs.commonest_s()
    row = runs.starts[run] + 1
    mending = round_step(runs.commonest_s()) if dry else _mending_step(uneven, runs)
    fault = Message(
        "{place}: the step changes from {old} to {new} at {time}. Correct the time if it is wrong, "
        "or else bring the record to one step with {option}.",
        place=uneven.table.place(rows.lines[row]),
        old=step_text(step_of(old_step_s)),
        new=step_text(step_of(runs.intervals_s[run])),
        time=time_text(rows.seconds[row]),
        option=step_option(mending),
    )
    # A file that has rows without rain does not list wet steps only.
    if dry or "precip" not in rows.values or np.mean(rows.values["precip"] == 0) > 0.5:
        return InputError(fault)
    remedy = Message(
        "If the file lists wet steps only, pass {option}.", option=Option("absent", "dry")
    )
    return InputError(sentences(fault, remedy))


def _at_own_step(uneven: Uneven, step: pd.Timedelta, dry: bool = False) -> Regular:
    """Rows that fit a step, with those that are absent put in."""
    table = uneven.table
    values = uneven.rows.values
    # Times are counted in ticks, which are months in a monthly record and seconds in any other.
    times = uneven.rows.seconds.view("datetime64[s]")
    ticks_a_step = round(step.total_seconds())
    if step == MONTH:
        times = times.astype("datetime64[M]")
        ticks_a_step = 1
    first = pd.Timestamp(times[0])
    last = pd.Timestamp(times[-1])
    check_length(first, last, step, table.name, rows=times.size)

    absent = _insert_absent_rows(values, times.view(np.int64), ticks_a_step, dry)
    if dry and absent:
        note = Message(
            "{name}: the step is {step}, and absent rows are dry, {count:,} in all.",
            name=table.name,
            step=step_text(step),
            count=absent,
        )
        table.notes.append(note)
    axis = time_axis(first, last, step, table.name)
    return Regular(pd.DataFrame(values, axis, copy=False), step)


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
