"""A column of years that turn in another month than January, as water years and 年度 do."""

import re
from collections.abc import Mapping

import numpy as np

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.messages import Message, warning
from suimon.records.patterns import pattern
from suimon.records.table import Table
from suimon.records.text import plain
from suimon.records.timing.dates import date_text
from suimon.records.timing.refusals import refusing
from suimon.records.timing.written import require, texts_of
from suimon.records.timing.yyyymmdd import are_real, date_of, day_of, month_of, year_of
from suimon.records.values.numbers import numbers_of

NAMES_WATER_YEARS = r"(?i)water|hydro|fiscal|\bwy\b|年度"
_JULY = 7
_SPLIT_YEAR = pattern(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})")
_AUTUMN_LEADS = (9, 10)
"""The months by which the calendar is ahead of a year that begins in October or November."""
_FIRST_ROWS = 12
_MOST_COLUMNS = 60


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


def from_split_years(table: Table, column: int, months: Array) -> Array | None:
    """The calendar year of each row, if the years are written as 2018/19."""
    cells = table.cells[column]
    if not _SPLIT_YEAR.fullmatch(plain(cells.iloc[0])):
        return None
    codes, texts = texts_of(cells)
    with refusing(table, cells):
        require(np.array([_is_split_year(plain(text)) for text in texts])[codes])
    years = np.array([int(plain(text)[:4]) for text in texts])[codes]

    # The rows show the month with which a year begins, unless it is a part of one only.
    is_next_month = np.diff(months) % 12 == 1
    first_months = np.unique(months[1:][is_next_month & (np.diff(years) == 1)])
    if not np.ptp(years) and np.unique(months).size == 12:
        first_months = months[:1] if is_next_month.any() else first_months
    if first_months.size != 1 or first_months[0] == 1:
        raise InputError(
            "{name}: '{header}' holds years such as {text}, and the rows do not show with which "
            "month they begin. Write calendar years.",
            name=table.name,
            header=table.headers[column],
            text=texts[0],
        )
    note = Message(
        "{name}: {text} is read as the year that begins with month {month} of {year}.",
        name=table.name,
        text=texts[0],
        month=int(first_months[0]),
        year=int(years[0]),
    )
    table.notes.append(note)
    return np.asarray(years + (months < first_months[0]))


def _is_split_year(text: str) -> bool:
    found = _SPLIT_YEAR.fullmatch(text)
    return found is not None and (int(found[2]) - int(found[1])) % 100 == 1


def in_calendar_months(table: Table, parts: Mapping[str, int], dates: Array) -> Array:
    """Each row's date, if its month is counted from the autumn and the true one stands beside it.

    Poland's IMGW writes November 2019 as month 1 of 2020, and has 11 in its last column.
    """
    months = month_of(dates[:_FIRST_ROWS])
    for column in range(min(len(table.headers), _MOST_COLUMNS)):
        if column in parts.values() or table.meaning(column) not in (None, "month"):
            continue
        others = numbers_of(table.cells[column].iloc[:_FIRST_ROWS])
        leads = np.unique((others - months) % 12)
        if leads.size != 1 or leads[0] not in _AUTUMN_LEADS or not 1 <= others.min() <= 12:
            continue
        from_january = month_of(dates) - 1 + int(leads[0])
        true_months = from_january % 12 + 1
        if (numbers_of(table.cells[column]) != true_months).any():
            continue
        true_dates = date_of(year_of(dates) - 1 + from_january // 12, true_months, day_of(dates))
        facts = {
            "name": table.name,
            "month": table.handle(parts["month"]),
            "other": table.handle(column),
            "date": date_text(true_dates[0]),
        }
        # A fiscal month beside a true one looks the same, but for the lengths of the months.
        if are_real(true_dates).all() and not are_real(dates).all():
            note = Message(
                "{name}: column {month} counts the months of a water year, and column {other} "
                "those of the calendar. The first row is taken as {date}.",
                **facts,
            )
            table.notes.append(note)
            return true_dates
        is_named = re.search(NAMES_WATER_YEARS, table.headers[parts["month"]])
        if is_named or not table.form.has_header:
            note = Message(
                "{name}: column {month} is taken as the month of the calendar, but column {other} "
                "may be that. If it is, the first row is {date}: write whole dates.",
                **facts,
            )
            table.notes.append(warning(note))
    return dates
