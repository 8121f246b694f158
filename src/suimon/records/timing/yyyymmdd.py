"""Arrays of dates as numbers such as 20240131, which can hold a climate model's 30 February."""

import numpy as np

from suimon.core.arrays import Array
from suimon.records.timing.dates import MOST_DAYS
from suimon.records.timing.seconds import DAY_S, seconds_of


def date_of(year: Array, month: Array | int, day: Array | int) -> Array:
    return np.asarray(year * 10000 + month * 100 + day)


def year_of(dates: Array) -> Array:
    return dates // 10000


def month_of(dates: Array) -> Array:
    return dates // 100 % 100


def day_of(dates: Array) -> Array:
    return dates % 100


def first_days(months: Array) -> Array:
    """The day since 1970 on which each month since 1970 begins."""
    return seconds_of(months.astype("datetime64[M]")) // DAY_S


def days_since_1970(dates: Array) -> Array:
    """The day of each date. A 30 February runs on into March."""
    years = year_of(dates) - 1970
    months = 12 * years + month_of(dates) - 1
    return np.asarray(first_days(months) + day_of(dates) - 1)


def dates_of(days: Array) -> Array:
    """The date of each day since 1970."""
    months = days.astype("datetime64[D]").astype("datetime64[M]").view(np.int64)
    years, months_of_year = np.divmod(months, 12)
    days_of_month = days - first_days(months)
    return date_of(1970 + years, 1 + months_of_year, 1 + days_of_month)


def are_dates(dates: Array) -> Array:
    """Which numbers are dates in some calendar."""
    month = month_of(dates)
    day = day_of(dates)
    most_days = np.array(MOST_DAYS)[np.where(month > 12, 0, month)]
    return np.asarray((year_of(dates) > 0) & (day >= 1) & (day <= most_days))


def are_real(dates: Array) -> Array:
    """Which dates the real calendar has."""
    return np.asarray(dates_of(days_since_1970(dates)) == dates)


def new_years(years: Array) -> Array:
    """The day since 1970 on which each year begins."""
    return days_since_1970(date_of(years, 1, 1))


def year_lengths(years: Array) -> Array:
    """The number of days in each year."""
    return np.asarray(new_years(years + 1) - new_years(years))
