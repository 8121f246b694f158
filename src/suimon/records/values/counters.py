"""Running totals, as of a rain gauge or a pump's meter, turned into the amount of each step."""

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term, sentences, warning
from suimon.records.headers.spellings import split_scale
from suimon.records.headers.wording import says_accumulated
from suimon.records.options import NONE, ReadOptions, running_totals
from suimon.records.steps.axis import time_text
from suimon.records.table import Meter, Table
from suimon.records.timing.seconds import DAY_S
from suimon.records.timing.times import Times
from suimon.records.timing.yyyymmdd import dates_of, day_of, month_of
from suimon.records.values.sample import Sample
from suimon.records.values.totals import (
    Falls,
    falls_of,
    gains_of,
    halvings,
    rises_like_a_total,
    strays_among,
)
from suimon.records.variables import AMOUNTS, RIVER_FLOWS

_MOST_JITTER = {"mm": 8.0, "cm": 0.8, "inch": 0.31, "m": 0.008}
"""A storage gauge's reading swings by up to 0.3 inch with the temperature."""


def is_counter(
    table: Table, variable: str, column: int, values: Floats, seconds: Array, options: ReadOptions
) -> bool:
    """Whether a column is a running total: as the user says, its format, or its header."""
    given = running_totals(options)
    if variable in given:
        table.options_used.add("cumulative")
        return True
    if variable not in AMOUNTS:
        return False
    # "Accumulated" is also said of the sum over each step, so the values must bear it out.
    is_said = column in table.counters or (
        (table.form.users_own or table.meanings.get(column) is None)
        and says_accumulated(table.headers[column])
        and "/" not in (table.units[column] or "")
        and rises_like_a_total(Sample.of(values, seconds))
    )
    if is_said and NONE in given:
        table.options_used.add("cumulative")
        return False
    return is_said


def to_amounts(
    table: Table,
    variable: str,
    column: int,
    totals: Floats,
    written: Times,
    unit: str | None,
    options: ReadOptions,
) -> Floats:
    """The amount since the reading before, for each row of a running total, in the same unit."""
    facts = {"name": table.name, "header": table.headers[column]}
    seconds = written.seconds
    table.counters.add(column)
    scale, bare = split_scale(unit or "")
    if "/" in bare:
        raise InputError(
            "{name}: '{header}' is in {unit}, but a running total is an amount and no rate. Give "
            "its unit, as in {option}.",
            unit=unit,
            option=Option("units", {variable: (unit or "").partition("/")[0]}),
            **facts,
        )
    rows = np.flatnonzero(~np.isnan(totals))
    rows = rows[np.lexsort((totals[rows], seconds[rows]))]
    amounts = np.full(totals.size, np.nan)
    if not rows.size:
        return amounts
    jitter = _MOST_JITTER.get(bare, 0.0) / abs(scale)
    is_stray = strays_among(totals[rows], jitter)
    strays = rows[is_stray]
    rows = rows[~is_stray]
    readings = totals[rows]
    times = seconds[rows]

    falls = falls_of(readings, times, jitter)
    gains = gains_of(readings, falls)
    amounts[rows] = np.append(0.0, gains)
    if variable in RIVER_FLOWS and readings[0]:
        amounts[rows[0]] = np.nan  # a river does not stand still because its meter was not read
    _fill_still_gaps(amounts, seconds, times, readings)
    lists_wet_rows = table.clock.lists_events or options.get("absent") == "dry"
    if not lists_wet_rows:
        _share_within_times(amounts, rows, times)

    has_times_of_day = bool((times % DAY_S).any())
    opens_day = "start of day" in table.headers[column].lower() and not has_times_of_day
    if has_times_of_day and not lists_wet_rows and options.get("stamp") is None:
        table.clock.stamp = table.clock.stamp or "end"
    is_shared = not lists_wet_rows and _spans_steps(
        table, variable, Sample(readings, times), seconds
    )
    if is_shared:
        ends_at_midnight = table.clock.ends_days_at_midnight or (
            bool(written.has_clock) and (table.clock.stamp or options.get("stamp")) == "end"
        )
        is_exact = has_times_of_day or opens_day or written.hour_24 or ends_at_midnight
        belongs = _take_as_meter(table, column, rows, times, is_exact)
    elif opens_day:
        amounts[rows] = np.append(amounts[rows][1:], 0.0)
        belongs = Message("Each amount is the rise to the next reading, and the last is zero.")
    else:
        belongs = Message("Each amount is the rise from the reading before, and the first is zero.")
        if not has_times_of_day and not written.has_clock:
            belongs = sentences(belongs, Message("A reading closes the day or month of its row."))
    opening = Message("{name}: '{header}' is read as a running total.", **facts)
    table.notes.append(sentences(opening, belongs, *_treatments(falls, times, seconds[strays])))
    table.notes += _doubts(table, variable, column, Sample(readings, times), falls, jitter)
    if not lists_wet_rows and options.get("step") is None:
        table.notes += _gaps_note(table, column, Sample(readings, times), gains, seconds)
    return amounts


def _are_seldom(times: Array) -> bool:
    """Whether distinct times are mostly several days apart."""
    return bool(np.median(np.diff(times)) > 1.5 * DAY_S)


def _spans_steps(table: Table, variable: str, totals: Sample, seconds: Array) -> bool:
    """Whether the rises must be shared out, since they are not each of their own row's step."""
    intervals_s = np.diff(totals.seconds)
    times = totals.seconds[np.append(True, intervals_s > 0)]
    if times.size < 2 or table.clock.names_months or table.form.is_sheet:
        return False
    if not _are_seldom(times):
        return variable == "pumping" and bool(np.ptp(np.diff(times)) > 0)
    if variable == "precip" and np.diff(np.unique(seconds)).min() <= DAY_S:
        return False  # a daily record that is blank when it is dry

    # A total for the year that has begun anew by 1 January is that of all January.
    dates = dates_of(totals.seconds[1:] // DAY_S)
    has_begun = halvings(totals.values) & (totals.values[1:] > 0) & (month_of(dates) == 1)
    is_monthly = (day_of(dates) == 1).all() and Sample(totals.values, times).step_d < 32
    return not (is_monthly and has_begun.any())


def _take_as_meter(table: Table, column: int, rows: Array, times: Array, is_exact: bool) -> str:
    """Settle when a meter was read, and say so. Times that are not `is_exact` are dates.

    A daily reading closes its day, as a sum down a column does, and so does one at a month's end.
    Any other opens its day, so that the rise from 1 January to 1 February is January's.
    """
    times, firsts = np.unique(times, return_index=True)
    shared = Message("Each rise is spread evenly over the time between its two readings.")
    is_seldom = _are_seldom(times)
    if is_exact and not is_seldom:
        table.meters[column] = Meter(rows[firsts], np.zeros_like(times))
        return shared
    are_month_ends = np.mean(day_of(dates_of(times // DAY_S + 1)) == 1) > 0.5
    closes_day = not is_seldom or are_month_ends or table.clock.names_last_days
    table.meters[column] = Meter(rows[firsts], (DAY_S if closes_day else 0) - times % DAY_S)
    side = Message(
        "In steps of whole days, a reading counts at the {side} of its date.",
        side=Term("end" if closes_day else "start"),
    )
    return sentences(shared, side)


def _fill_still_gaps(amounts: Floats, seconds: Array, times: Array, readings: Floats) -> None:
    """Where a total is the same after missing readings as before them, nothing came meanwhile."""
    blank = np.flatnonzero(np.isnan(amounts))
    following = np.searchsorted(times, seconds[blank])
    is_inside = (following > 0) & (following < times.size)
    following = following[is_inside]
    # A total that is zero on both sides may have risen and been reset.
    is_still = readings[following] == readings[following - 1]
    is_still &= (readings[following] > 0) | (times[following] - times[following - 1] < DAY_S // 2)
    amounts[blank[is_inside][is_still]] = 0


def _share_within_times(amounts: Floats, rows: Array, times: Array) -> None:
    """Give rows of one time the same amount, since all but one of them will be dropped."""
    starts = np.flatnonzero(np.diff(times, prepend=times[0] - 1))
    if starts.size < times.size:
        sums = np.add.reduceat(amounts[rows], starts)
        amounts[rows] = np.repeat(sums, np.diff(starts, append=times.size))


def _treatments(falls: Falls, times: Array, stray_times: Array) -> list[str]:
    """A sentence on each kind of fall that a total has."""

    def facts(is_kind: Array) -> dict[str, object]:
        return {"count": int(is_kind.sum()), "time": time_text(times[1:][is_kind][0])}

    told: list[str] = []
    if falls.is_reset.any():
        told.append(Message("Resets to zero: {count:,}, from {time}.", **facts(falls.is_reset)))
    if falls.is_overflow.any():
        told.append(Message("Overflows: {count:,}, from {time}.", **facts(falls.is_overflow)))
    if falls.is_jitter.any():
        note = Message(
            "Small falls: {count:,}, from {time}. After each, only a new highest reading counts.",
            **facts(falls.is_jitter),
        )
        told.append(note)
    if stray_times.size:
        note = Message(
            "Stray readings that are left out: {count:,}, from {time}.",
            count=stray_times.size,
            time=time_text(stray_times[0]),
        )
        told.append(note)
    return told


def _doubts(
    table: Table, variable: str, column: int, totals: Sample, falls: Falls, jitter: float
) -> list[str]:
    """A warning where a column does not behave as a total should, so that water may be lost."""
    facts = {"name": table.name, "header": table.headers[column]}
    restarts = np.count_nonzero(halvings(totals.values))
    if restarts >= 3 and not rises_like_a_total(totals):
        note = Message(
            "{name}: '{header}' falls back {count:,} times, which is often for a running total. "
            "Check that it does not hold the {variable} of each step.",
            count=restarts,
            variable=Term(variable),
            **facts,
        )
        return [warning(note)]
    if falls.is_emptied.any():
        first = int(falls.is_emptied.argmax())
        note = Message(
            "{name}: '{header}' falls from {before:g} to {after:g} at {time}, as if it was emptied "
            "or replaced. Such a step counts as zero, {count:,} in all.",
            before=totals.values[first],
            after=totals.values[first + 1],
            time=time_text(totals.seconds[first + 1]),
            count=int(falls.is_emptied.sum()),
            **facts,
        )
        return [warning(note)]
    changes = np.where(falls.is_reset | falls.is_overflow, 0, np.diff(totals.values))
    unbroken = np.append(0.0, changes.cumsum())
    sunk = float((np.maximum.accumulate(unbroken) - unbroken).max())
    if jitter and sunk > 2 * jitter:
        note = Message(
            "{name}: '{header}' sinks by up to {depth:g}, as by evaporation or a leak. The rain "
            "that makes up for it is not counted.",
            depth=sunk,
            **facts,
        )
        return [warning(note)]
    return []


def _gaps_note(
    table: Table, column: int, totals: Sample, gains: Floats, seconds: Array
) -> list[str]:
    """A warning on the amounts that have gathered while the total was not read."""
    step_d = Sample(np.empty(0), np.sort(seconds)).step_d
    is_late = (np.diff(totals.seconds) > 1.5 * step_d * DAY_S) & (gains > 0)
    if not is_late.any():
        return []
    largest = int(np.where(is_late, gains, 0).argmax())
    if column in table.meters:
        note = Message(
            "{name}: '{header}' rises across gaps, {count:,} in all, so peaks may be too low.",
            name=table.name,
            header=table.headers[column],
            count=int(is_late.sum()),
        )
        return [warning(note)]
    note = Message(
        "{name}: '{header}' rises across gaps, {count:,} in all, and each rise is given to the "
        "step after its gap. The largest is {amount:g}, at {time}.",
        name=table.name,
        header=table.headers[column],
        count=int(is_late.sum()),
        amount=gains[largest],
        time=time_text(totals.seconds[largest + 1]),
    )
    return [warning(note)]
