"""Years that are not those of the western calendar: Buddhist years, Taiwan's, and 2018/19."""

import datetime
import re

import numpy as np

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.messages import Message, warning
from suimon.records.patterns import pattern
from suimon.records.table import Table
from suimon.records.timing.seconds import DAY_S
from suimon.records.timing.written import Texts
from suimon.records.timing.yyyymmdd import are_dates, are_real, date_of, dates_of, year_of

_NEXT_YEAR = datetime.date.today().year + 1
_BUDDHIST_LEAD = 543
_FIRST_GAUGED_YEAR = 1900
_BEFORE_THE_REPUBLIC = 1911
_THAI = pattern("[ก-๛]")
_CHINESE = pattern("[一-鿿]")
_OF_THE_REPUBLIC = pattern(
    r"""
    \s*(?P<era>民[國国])?\s*(?P<year>\d{2,3})
    (?P<rest>[-/.年]\d\d?(?:月|[-/.月]\d\d?日?))\s*
    """,
    re.VERBOSE,
)


def _may_be_buddhist(years: Array) -> bool:
    western = years - _BUDDHIST_LEAD
    return bool(western.min() >= _FIRST_GAUGED_YEAR and western.max() <= _NEXT_YEAR)


def from_buddhist_years(table: Table, dates: Array) -> Array:
    """Dates as yyyymmdd in western years, if leap days or Thai headers show Buddhist ones."""
    if not _may_be_buddhist(year_of(dates)) or not are_dates(dates).all():
        return dates
    western = dates - date_of(np.array(_BUDDHIST_LEAD), 0, 0)
    has_leap_days = are_real(western).all() and not are_real(dates).all()
    if not has_leap_days and not any(map(_THAI.search, table.headers)):
        return dates
    note = Message(
        "{name}: the years are Buddhist years, so {written} is read as {year}.",
        name=table.name,
        written=int(year_of(dates)[0]),
        year=int(year_of(western)[0]),
    )
    table.notes.append(note)
    return np.asarray(western)


def doubt_buddhist_years(table: Table, seconds: Array) -> None:
    """Warn of years that may be Buddhist ones, though a long simulation has them too."""
    years = year_of(dates_of(seconds[[0, -1]] // DAY_S))
    if _may_be_buddhist(years):
        note = Message(
            "{name}: the year {written} is taken as it is written. If it is the Buddhist year of "
            "{year}, write western years.",
            name=table.name,
            written=int(years[0]),
            year=int(years[0]) - _BUDDHIST_LEAD,
        )
        table.notes.append(warning(note))


def from_years_of_taiwan(table: Table, years: Array, is_said: bool = False) -> Array:
    """Western years for those of the Republic of China, if they reach 100 or are said to be so."""
    is_possible = years.min() > 0 and years.max() + _BEFORE_THE_REPUBLIC <= _NEXT_YEAR
    is_likely = years.max() >= 100 and any(map(_CHINESE.search, table.headers))
    is_said = is_said or any(re.search("民[國国]", header) for header in table.headers)
    if not is_possible or not (is_likely or is_said):
        return years
    note = Message(
        "{name}: the years are those of Taiwan (民國), so {written} is read as {year}.",
        name=table.name,
        written=int(years[0]),
        year=int(years[0]) + _BEFORE_THE_REPUBLIC,
    )
    table.notes.append(note)
    return years + _BEFORE_THE_REPUBLIC


def from_dates_of_taiwan(table: Table, days: Texts) -> Texts:
    """The same for whole dates, such as 108/01/31."""
    if not _OF_THE_REPUBLIC.fullmatch(days.distinct[0]):
        return days
    dates = [found for found in map(_OF_THE_REPUBLIC.fullmatch, days.distinct) if found]
    written = np.array([int(date["year"]) for date in dates])
    years = from_years_of_taiwan(table, written, is_said=bool(dates[0]["era"]))
    if years[0] >= 100 and years is written:
        raise InputError(
            "{place}: the year of '{text}' has three digits. Write western years, which are those "
            "of Taiwan (民國) plus 1911.",
            place=table.place_of_row(0),
            text=days.distinct[0].strip(),
        )
    if years is written:
        return days
    western = {date[0]: f"{year}{date['rest']}" for date, year in zip(dates, years, strict=True)}
    return Texts(days.codes, [western.get(text, text) for text in days.distinct])
