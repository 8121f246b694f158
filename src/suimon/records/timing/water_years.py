"""A column of years that turn in another month than January, as water years and 年度 do."""

import re

import numpy as np

from suimon.core.arrays import Array
from suimon.core.messages import Message, warning
from suimon.records.table import Table
from suimon.records.timing.dates import date_text
from suimon.records.timing.yyyymmdd import date_of, day_of, month_of, year_of

NAMES_WATER_YEARS = r"(?i)water|hydro|fiscal|\bwy\b|年度"
_JULY = 7


def years_to_beginning(first_month: int) -> int:
    """A water year is mostly named for its end, and one from the spring for its beginning."""
    return -1 if first_month >= _JULY else 0


def in_calendar_years(table: Table, column: int, dates: Array) -> Array:
    """Distinct dates as yyyymmdd, in the order of their rows, with their true years.

    The order shows such years: January follows December with no change of year.
    """
    years = year_of(dates)
    months = month_of(dates)
    is_next_month = np.diff(months) % 12 == 1
    at_new_year = np.diff(years)[is_next_month & (months[1:] == 1)]
    if not at_new_year.size or at_new_year.any():
        return dates
    first_months = np.unique(months[1:][is_next_month & (np.diff(years) == 1)])
    if not first_months.size and re.search(NAMES_WATER_YEARS, table.headers[column]):
        first_months = months[:1]
    if first_months.size != 1 or first_months[0] == 1:
        return dates
    first_month = int(first_months[0])
    true_years = years + years_to_beginning(first_month) + (months < first_month)
    true_dates = date_of(true_years, months, day_of(dates))
    note = Message(
        "{name}: the years in '{header}' begin with month {month}, as water years do. The first "
        "row is taken as {date}. If that is a year out, write calendar years.",
        name=table.name,
        header=table.headers[column],
        month=first_month,
        date=date_text(true_dates[0]),
    )
    table.notes.append(warning(note))
    return true_dates
