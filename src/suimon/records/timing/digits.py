"""Times that are written as numbers: 2024013106, a spreadsheet's serial, Unix time, 2024.083."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.records.timing import calendars
from suimon.records.timing.dates import SERIAL_OF_1970, full_year
from suimon.records.timing.seconds import DAY_S, MINUTE_S
from suimon.records.timing.yyyymmdd import (
    are_dates,
    date_of,
    days_since_1970,
    first_days,
    new_years,
    year_lengths,
    year_of,
)

_WIDTHS = {"Y": 4, "y": 2, "m": 2, "d": 2, "j": 3, "H": 2, "M": 2, "S": 2}
_CLOCKS = ("", "%H", "%H%M", "%H%M%S")
USUAL_LAYOUTS = ("%Y%m", "%Y%j", *(f"%Y%m%d{clock}" for clock in _CLOCKS))
"""The layouts of digits that are read without more ado."""
SHORT_LAYOUTS = tuple(f"%y%m%d{clock}" for clock in _CLOCKS)
"""The layouts that are read if no other fits as well."""
OTHER_LAYOUTS = tuple(
    date + clock for date in ("%d%m%Y", "%m%d%Y", "%d%m%y", "%m%d%y") for clock in _CLOCKS
)
SHORT_ORDINAL = "%y%j"
"""The year in two digits and the day of the year, as the crop model DSSAT has them."""

_EARLIEST_YEAR = 1000
_LATEST_YEAR = 2500
_EARLIEST_SERIAL = 3000  # in 1908; a smaller number is more likely a year
_LATEST_SERIAL = 100_000
_USUAL_SERIALS = (27_000, 50_000)  # from 1973 to 2036
_SERIAL_OF_2101 = 73_416
_FEWEST_ORDINALS = 10
_LONE_SERIAL = 20_000  # in 1954; a smaller number that never changes is more likely a station's
_EARLIEST_UNIX_S = 10**8  # in 1973; a smaller number is more likely a time since some start
_LATEST_UNIX_S = 4.2e9  # in 2103
_YEAR_S = 366 * DAY_S
_MINUTES_A_DAY = DAY_S // MINUTE_S
_MONTH_OF_A_YEAR = 1 / 12
_PART_OF_A_DAY = 0.7 / 365  # in years; a longer step is one of whole days
_NUDGE = 0.25


class Fields(NamedTuple):
    """Each row's date as yyyymmdd, which is 0 where it is no time, and its seconds of that day."""

    dates: Array
    clocks: Array | None


def is_layout(date_format: str) -> bool:
    """Whether a format is of digits alone, and has a year and a month or a day of the year."""
    if not re.fullmatch(r"(%[YymdjHMS]){2,6}", date_format):
        return False
    return "y" in date_format.lower() and ("m" in date_format or "j" in date_format)


def fits(number: float, date_format: str) -> bool:
    """Whether a number is a time in that format."""
    return is_layout(date_format) and bool(fields_of(np.array([number]), date_format).dates[0])


def width(layout: str) -> int:
    """The number of digits in a layout."""
    return sum(_WIDTHS[code] for code in layout[1::2])


def are_whole(numbers: Array, start: float, stop: float) -> Array:
    """Which numbers are whole, and from `start` up to but not including `stop`."""
    in_range = (numbers >= start) & (numbers < stop)
    return np.asarray(in_range & (numbers == np.round(numbers)))


def fields_of(numbers: Floats, layout: str, calendar: str | None = None) -> Fields:
    """The numbers cut up by a layout such as %Y%m%d%H. They may have lost their leading zeros."""
    is_valid = are_whole(numbers, 0, 10 ** width(layout))
    rest = np.where(is_valid, numbers, 0).astype(np.int64)
    fields = {}
    for code in layout[::-2]:
        rest, field = np.divmod(rest, 10 ** _WIDTHS[code])
        fields[code] = field.astype(np.int32)
    years = fields["Y"] if "Y" in fields else full_years(fields["y"])
    is_valid &= years >= _EARLIEST_YEAR
    if "j" in fields:
        dates = calendars.from_days_of_year(years.astype(np.int64), fields["j"], calendar)
    else:
        dates = date_of(years, fields["m"], fields.get("d", 1))
    is_valid &= are_dates(dates)
    clocks = None
    if "H" in fields:
        minutes = fields.get("M", 0)
        seconds = fields.get("S", 0)
        clocks = (fields["H"] * 60 + minutes) * MINUTE_S + seconds
        is_valid &= (clocks <= DAY_S) & (minutes < 60) & (seconds < 60)
    return Fields(np.where(is_valid, dates, 0).astype(np.int64), clocks)


def full_years(two_digits: Array) -> Array:
    by_digits = np.array([full_year(year) for year in range(100)])
    return np.asarray(by_digits[two_digits])


def share_that_fits(numbers: Floats, layout: str) -> float:
    """The share of the numbers that are times of a likely year in that layout."""
    dates = fields_of(numbers, layout).dates
    return float(np.mean((dates > 0) & (year_of(dates) < _LATEST_YEAR)))


def by_span(numbers: Floats, layouts: tuple[str, ...]) -> dict[str, int]:
    """The layouts in which all the numbers are times in order, with their spans in days.

    The shortest comes first, since a wrong layout scatters the rows over months or years.
    """
    spans = {}
    for layout in layouts:
        has_enough_digits = numbers.max() >= 10 ** (width(layout) - 4)
        if has_enough_digits and share_that_fits(numbers, layout) == 1:
            days = days_since_1970(fields_of(numbers, layout).dates)
            if is_in_order(days):
                spans[layout] = int(np.ptp(days))
    return dict(sorted(spans.items(), key=lambda item: item[1]))


def is_in_order(times: Array) -> bool:
    """Whether the times never go back, or never go forward."""
    steps = np.diff(times)
    return bool((steps >= 0).all() or (steps <= 0).all())


def are_short_ordinals(distinct: Floats) -> bool:
    """Whether numbers such as 82001 are yyddd, though each could be a spreadsheet's serial.

    They are if they leap from the end of one year to the next, or begin with a year's first day at
    a time when serials are rare.
    """
    if distinct.size < _FEWEST_ORDINALS or not fields_of(distinct, SHORT_ORDINAL).dates.all():
        return False
    days = distinct % 1000
    if np.median(np.diff(distinct)) != 1:
        return False
    if ((days[:-1] >= 365) & (days[1:] == 1)).any() and np.ptp(distinct // 1000):
        return True
    earliest, latest = _USUAL_SERIALS
    is_rare_serial = distinct[0] > _EARLIEST_SERIAL and not earliest < distinct[0] < latest
    return bool((days[0] == 1 and is_rare_serial) or distinct[0] > _SERIAL_OF_2101)


def are_serials(numbers: Floats) -> Array:
    return np.asarray((numbers > _EARLIEST_SERIAL) & (numbers < _LATEST_SERIAL))


def are_labels(numbers: Floats, has_clock_column: bool) -> bool:
    """Whether numbers that could be serials stand still, as those of stations do."""
    distinct = pd.unique(numbers)
    if numbers.size == 1 or has_clock_column:
        return bool(distinct.size == 1 and distinct[0] < _LONE_SERIAL)
    stands_still = np.mean(numbers[1:] == numbers[:-1]) >= 0.5
    # The dates of a table with a row for each station stand still too, but then go on by a day.
    goes_on = distinct.size > 2 and np.median(np.abs(np.diff(distinct))) <= 31
    return bool(stands_still and not goes_on)


def from_serials(numbers: Floats) -> Array:
    """Seconds since 1970. A serial is a rounded fraction, so seconds count only where they must."""
    days = numbers - SERIAL_OF_1970
    seconds = _to_the_minute(days)
    differ = np.abs(np.diff(days)) * DAY_S > 0.5
    if (differ & (np.diff(seconds) == 0)).any():
        return np.round(days * DAY_S).astype(np.int64)
    return seconds


def _to_the_minute(days: Floats) -> Array:
    """Days and their fractions in seconds, rounded to whole minutes."""
    minutes = np.round(days * _MINUTES_A_DAY).astype(np.int64)
    return np.asarray(minutes * MINUTE_S)


def unix_ticks(numbers: Floats) -> int | None:
    """The ticks in a second, if the numbers are Unix times in seconds or milliseconds."""
    steps = np.abs(np.diff(numbers))
    if not steps.any():
        return None
    for ticks in (1, 1000):
        in_range = _EARLIEST_UNIX_S <= numbers.max() / ticks < _LATEST_UNIX_S
        if in_range and 1 <= np.median(steps[steps > 0]) / ticks <= _YEAR_S:
            return ticks
    return None


def are_years(numbers: Floats) -> Array:
    return np.asarray((numbers >= _EARLIEST_YEAR) & (numbers < _LATEST_YEAR))


def from_decimal_years(numbers: Floats) -> Array | None:
    """Seconds since 1970 of times such as 2024.083, or None if they tell no months or days apart.

    A rounded fraction may stand for the start or the middle of its month or day, so it is moved on
    by a quarter of one before that is taken.
    """
    distinct = np.unique(numbers)
    if distinct.size < 2 or np.diff(distinct).min() > 0.99:
        return None
    step = np.median(np.diff(distinct))
    years = np.floor(numbers).astype(np.int64)
    fractions = numbers - years
    hundredths = np.round(100 * fractions, 6)
    if step < 0.02 and are_whole(hundredths, 1, 13).all():  # 2024.01 to 2024.12
        days = days_since_1970(date_of(years, hundredths.astype(np.int64), 1))
    elif abs(step / _MONTH_OF_A_YEAR - 1) < 0.15:
        months = np.floor((numbers - 1970) * 12 + _NUDGE).astype(np.int64)
        days = first_days(months)
    else:
        exact = new_years(years) + fractions * year_lengths(years)
        if step < _PART_OF_A_DAY:
            return _to_the_minute(exact)
        days = np.floor(exact + _NUDGE).astype(np.int64)
    if np.unique(days).size != distinct.size:
        return None
    return np.asarray(days * DAY_S)
