"""The times of a climate model: days that its calendar lacks, and stamps in mid-step."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.messages import Message, Option, warning
from suimon.records.column import Column
from suimon.records.options import ReadOptions
from suimon.records.table import Table
from suimon.records.timing import calendars
from suimon.records.timing.calendars import YEAR_360, YEAR_365
from suimon.records.timing.seconds import DAY_S, SHORTEST_MONTH_S, months_of, seconds_of
from suimon.records.timing.sequence import is_regular
from suimon.records.timing.times import Times
from suimon.records.variables import FLOWS, LEVELS

_NOON_S = DAY_S // 2
_MODELS_NAMES = ("pr", "tas", "tasmax", "tasmin", "evspsblpot")
_MODELS_UNITS = ("mm/s", "K")
_GAUGED = (*FLOWS, *LEVELS)


def on_real_days(
    table: Table,
    times: Times,
    values: dict[str, Floats],
    columns: Mapping[str, Column],
    options: ReadOptions,
) -> Times:
    """The times of a model's rows as those of a real record. `values` may get further rows."""
    given = options.get("calendar")
    if times.calendar or given == YEAR_365 or not is_regular(times.seconds):
        days = np.unique(_without_repeats(times.days))
        if days.size > 1 and np.diff(days).min() * DAY_S >= SHORTEST_MONTH_S:
            return _monthly(table, times, values, columns, given)
        times = _with_absent_days(table, times, values, days, options)
    if given == YEAR_360 and times.calendar is None:
        _note_other_calendar(table, given)

    is_a_model = times.calendar or given or _are_a_models(columns.values())
    if is_a_model and not options.get("stamp"):
        return _from_noon(table, times)
    return times


def _are_a_models(columns: Collection[Column]) -> bool:
    """A gauge's rain is called pr too, so it takes two of a model's names, or its unit."""
    named = [column for column in columns if _first_word(column.header) in _MODELS_NAMES]
    return len(named) > 1 or any(column.unit in _MODELS_UNITS for column in columns)


def _without_repeats(days: Array) -> Array:
    return np.asarray(days[np.append(True, days[1:] != days[:-1])])


def _first_word(header: str) -> str:
    return header.replace("_", " ").replace("(", " ").replace("[", " ").partition(" ")[0]


def _note_other_calendar(table: Table, calendar: str) -> None:
    note = Message(
        "{name} has dates that {option} does not have, so it is read with real dates.",
        name=table.name,
        option=Option("calendar", calendar),
    )
    table.notes.append(note)
    table.options_used.add("calendar")  # since it is named here


def _with_absent_days(
    table: Table, times: Times, values: dict[str, Floats], days: Array, options: ReadOptions
) -> Times:
    """The times with rows for the real days that the model's calendar lacks."""
    given = options.get("calendar")
    added = None
    if times.calendar == YEAR_360:
        added = calendars.days_left_by_360(days)
    elif given or not (table.clock.lists_events or options.get("absent") == "dry"):
        added = calendars.days_left_by_365(table, days, given)
    if added is not None and (added.size or times.calendar):
        table.options_used.add("calendar")
    if given not in (None, times.calendar, YEAR_365):
        return times
    if added is None:
        if given == YEAR_365:
            _note_other_calendar(table, given)
        return times

    calendar = times.calendar or YEAR_365
    # Measured records are stripped of 29 February too, and no flow or level is made up for those.
    may_be_measured = not (times.calendar or given or calendars.is_in_the_future(times.seconds[-1]))
    gauged = [variable for variable in values if may_be_measured and variable in _GAUGED]
    if len(gauged) == len(values):
        return times
    times = replace(times, calendar=calendar)
    if added.size or calendar == YEAR_360:
        note = calendars.added_days_note(table.name, calendar, added.size)
        # A month or so is little to tell a calendar by, and its dates move by a day or two.
        is_doubtful = calendar == YEAR_360 and not given and days.size < 2 * 30
        table.notes.append(warning(note) if is_doubtful else note)
    if not added.size:
        return times
    seconds = calendars.with_days(table, times.seconds, times.days, values, added)
    if gauged:
        is_added = np.isin(seconds // DAY_S, added)
        for variable in gauged:
            values[variable][is_added] = np.nan
        table.notes.append(Message("Flows and levels stay missing on the added days."))
    return replace(times, seconds=seconds)


def _monthly(
    table: Table,
    times: Times,
    values: dict[str, Floats],
    columns: Mapping[str, Column],
    given: str | None,
) -> Times:
    """Monthly rows. A model stamps each at its middle, which is not the same day in all."""
    calendar = times.calendar or (given if given == YEAR_365 else None)
    if calendar:
        table.options_used.add("calendar")
        calendars.keep_monthly_totals(table, times.seconds, values, columns, calendar)
    months = months_of(times.seconds)
    starts = seconds_of(months)
    ends = seconds_of(months + 1)
    off_middle = times.seconds - (starts + ends) // 2
    days_of_month = (times.seconds - starts) // DAY_S
    if np.abs(off_middle).max() > DAY_S or not np.ptp(days_of_month):
        return times
    note = Message(
        "{name}: the times are the middles of months, and each stands for its month.",
        name=table.name,
    )
    table.notes.append(note)
    return replace(times, seconds=starts, has_clock=False)


def _from_noon(table: Table, times: Times) -> Times:
    """A model's daily mean is stamped at noon, and stands for the day from midnight to midnight."""
    seconds = times.seconds
    if (seconds[:2] % DAY_S != _NOON_S).any() or (seconds % DAY_S != _NOON_S).any():
        return times
    note = Message(
        "{name}: the times are at noon, as a climate model stamps its days, and each stands for "
        "its whole day. If the days begin at noon, pass {option}.",
        name=table.name,
        option=Option("stamp", "start"),
    )
    table.notes.append(note)
    table.options_used.add("calendar")
    return replace(times, seconds=seconds - _NOON_S, has_clock=False)
