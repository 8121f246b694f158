"""The calendars of climate models, with years of 365 or 360 days, brought to real dates.

The days are placed as xarray's ``convert_calendar`` places them: those of a 365-day year keep their
dates, and those of a 360-day year keep their places in the year. The days that are left over are
then filled in.
"""

import datetime
from collections.abc import Mapping

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.messages import Message, Option
from suimon.records.column import Column
from suimon.records.table import Table
from suimon.records.timing.seconds import DAY_S, days_in, months_of
from suimon.records.timing.yyyymmdd import (
    date_of,
    dates_of,
    day_of,
    days_since_1970,
    month_of,
    new_years,
    year_lengths,
    year_of,
)

YEAR_365 = "365_day"
YEAR_360 = "360_day"
_LEAP_DAY = 60  # of the year
_SEVERAL_LEAP_YEARS = 2


def by_days_of_year(days: Array) -> str | None:
    """The calendar of 360 days, if distinct days of several years all end with the 360th."""
    return YEAR_360 if days.max() == 360 and np.count_nonzero(days == 360) > 1 else None


def from_days_of_year(years: Array, days: Array, calendar: str | None) -> Array:
    """The number yyyymmdd of each day of a year, or 0 if that year has no such day."""
    if calendar == YEAR_360 and days.max() <= 360:
        month, day = np.divmod(days - 1, 30)
        return np.where(days > 0, date_of(years, month + 1, day + 1), 0)
    lengths = year_lengths(years)
    if calendar == YEAR_365 and days.max() <= 365:
        days = days + ((lengths == 366) & (days >= _LEAP_DAY))
    dates = dates_of(new_years(years) + days - 1)
    return np.where((days > 0) & (days <= lengths), dates, 0)


def has_360_days(dates: Array, given: str | None) -> bool:
    """Whether distinct dates are of that calendar. One 30 February alone may be a slip."""
    if (day_of(dates) == 31).any() or given not in (None, YEAR_360):
        return False
    is_30th = day_of(dates) == 30
    last_of_february = dates[is_30th & (month_of(dates) == 2)]
    if given or not last_of_february.size:
        return bool(given)
    is_monthly = dates.size > 2 and is_30th.all()
    return bool(is_monthly or np.isin(last_of_february - 1, dates).any())


def days_of_360(dates: Array) -> Array:
    """The real day that stands for each distinct date of a 360-day calendar. Months stay months."""
    firsts = date_of(year_of(dates), month_of(dates), 1)
    if np.unique(firsts).size == np.unique(dates).size > 1:
        return days_since_1970(firsts)
    day_of_year = 30 * (month_of(dates) - 1) + day_of(dates)
    return _spread(year_of(dates), day_of_year)


def _spread(years: Array, day_of_year: Array) -> Array:
    real_day = np.round(year_lengths(years) * day_of_year / 360).astype(np.int64)
    return np.asarray(new_years(years) + real_day - 1)


def is_in_the_future(seconds: int) -> bool:
    """Whether a time lies beyond any forecast, so that only a climate model can have given it."""
    year_after_next = np.array(datetime.date.today().year + 2)
    return bool(seconds // DAY_S > new_years(year_after_next))


def _years_of(days: Array) -> Array:
    first, last = year_of(dates_of(days[[0, -1]]))
    return np.arange(first, last + 1)


def _between_rows(candidates: Array, days: Array) -> Array:
    """Those of the candidates that have no rows, while the days before and after them have."""
    has_neighbours = np.isin(candidates - 1, days) & np.isin(candidates + 1, days)
    return np.asarray(candidates[has_neighbours & ~np.isin(candidates, days)])


def days_left_by_360(days: Array) -> Array:
    """The real days that no day of the model falls on. `days` are sorted and distinct."""
    years = np.unique(year_of(dates_of(days)))
    taken = _spread(years[:, np.newaxis], np.arange(1, 361))
    is_before_a_gap = np.diff(taken) > 1
    left = taken[:, :-1][is_before_a_gap] + 1
    return _between_rows(left, days)


def days_left_by_365(table: Table, days: Array, given: str | None) -> Array | None:
    """Each 29 February that a model's record lacks, or None if it is a real record.

    A real record may lack any day, so it takes several leap years and no other absent day.
    """
    years = _years_of(days)
    leap_days = new_years(years[year_lengths(years) == 366]) + _LEAP_DAY - 1
    if np.isin(leap_days, days).any():
        return None
    absent = _between_rows(leap_days, days)
    if given:
        return absent
    other_gaps = days[-1] - days[0] + 1 - days.size - absent.size
    if not absent.size or (other_gaps and absent.size < _SEVERAL_LEAP_YEARS):
        return None
    is_a_model = absent.size >= _SEVERAL_LEAP_YEARS or is_in_the_future(days[-1] * DAY_S)
    if is_a_model and not other_gaps:
        return absent
    note = Message(
        "{name} has no 29 February, which stays a gap. If it is a climate model's record with "
        "years of 365 days, pass {option}.",
        name=table.name,
        option=Option("calendar", YEAR_365),
    )
    table.notes.append(note)
    return None


def with_days(
    table: Table, seconds: Array, days: Array, values: dict[str, Floats], added: Array
) -> Array:
    """The times of the rows, in order, with rows on the `added` days. The values get them too.

    An added row has no rain, which keeps the totals. Any other variable has the mean of the same
    time on the day before and on the day after, which keeps the daily cycle.
    """
    order = np.argsort(seconds, kind="stable")
    before = order[np.isin(days[order] + 1, added)]
    day_after_s = seconds[before] + 2 * DAY_S
    place = np.searchsorted(seconds, day_after_s, sorter=order)
    after = order[np.minimum(place, order.size - 1)]
    after = np.where(seconds[after] == day_after_s, after, before)

    seconds = np.append(seconds, seconds[before] + DAY_S)
    order = np.argsort(seconds, kind="stable")
    for variable, column in values.items():
        filled = (column[before] + column[after]) / 2
        if variable == "precip":
            filled = np.zeros(before.size)
        values[variable] = np.append(column, filled)[order]
    lines = table.cells.index
    table.cells = pd.DataFrame(index=lines.append(lines[before])[order])
    return np.asarray(seconds[order])


def added_days_note(name: str, calendar: str, count: int) -> str:
    if calendar == YEAR_360:
        return Message(
            "{name} has a climate model's years of 360 days, which are spread evenly over the real "
            "years. Days added: {count:,}. They have no rain, so its totals are kept, and other "
            "variables are interpolated.",
            name=name,
            count=count,
        )
    return Message(
        "{name} has a climate model's years of 365 days. Each 29 February ({count:,} in all) is "
        "added with no rain, so its totals are kept, and other variables are interpolated. To "
        "leave them as gaps, pass {option}.",
        name=name,
        count=count,
        option=Option("calendar", "standard"),
    )


def keep_monthly_totals(
    table: Table,
    seconds: Array,
    values: dict[str, Floats],
    columns: Mapping[str, Column],
    calendar: str,
) -> None:
    """Scale a monthly rate of rain, so that over the real month it gives the model's total."""
    if "precip" not in values or "/" not in (columns["precip"].unit or ""):
        return
    real_days = days_in(months_of(seconds))
    model_days = 30 if calendar == YEAR_360 else np.where(real_days == 29, 28, real_days)
    values["precip"] = values["precip"] * (model_days / real_days)
    note = Message(
        "{name}: each month's rate of rain is scaled from the model's days to the real ones, so "
        "its total is kept.",
        name=table.name,
    )
    table.notes.append(note)
