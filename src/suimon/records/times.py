"""The time of each row of a table, from one column or from several."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, listing
from suimon.core.unused import not_used
from suimon.records import dates
from suimon.records.dates import DAY_S, HOUR_S, MINUTE_S
from suimon.records.numbers import MOST_QUOTED
from suimon.records.table import Table
from suimon.records.variables import plain

WHOLE_DATES = ("date", "time", "day", "month")
"""The parts whose column may hold whole dates, from the likeliest on."""

# A spreadsheet holds a time as a serial number of days since 1900.
_SERIAL_OF_1970 = 25569
_EARLIEST_SERIAL = 3000  # in 1908; a smaller number is more likely a year
_LATEST_SERIAL = 100_000

# Or a time is written in digits alone, as yyyymmddHHMMSS, of which the end may be left off.
_ALL_DIGITS = 14
_DIGITS_OF_A_MONTH = 6
_CLOCK_DIGITS = 6

_NUMBER = re.compile(r"\d+([.,]\d+)?")
_BEFORE_THE_CLOCK = re.compile(
    r"""
    (?:(?<=\d)T | [ _,]+ | (?<=日))
    (?=\d\d?[:時] | \d\d?[ ]?[AaPp][Mm])   # before 6:00, 6時 or 6 am
    | (?<=\d)T(?=\d)                       # as in 20240131T0600
    | (?<=^\d{8})[ ]+                      # as in 20240131 0600
    """,
    re.VERBOSE,
)
_FULL_YEAR = re.compile(
    r"""
    \d{4}
    | ^[^\d\s]{1,2}[\d元]   # the year of an era, as in R6 or 令和元
    """,
    re.VERBOSE,
)


@dataclass(frozen=True)
class Times:
    """The times of a table's rows, in seconds since 1970 on one clock.

    `utc_offset` is that clock's offset in seconds, if the file gives it. `hour_24` says that a time
    is written as 24:00, which shows that times mark the ends of their steps.
    """

    seconds: Array
    utc_offset: int | None = None
    hour_24: bool = False


class _Texts(NamedTuple):
    """A column as its distinct texts, so that each is read once. Row i has distinct[codes[i]]."""

    codes: Array
    distinct: list[str]

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))


def read_times(table: Table, parts: Mapping[str, int], date_format: str | None) -> Times:
    """The time of each row. `parts` gives the column of each of `TIME_PARTS` that the table has."""
    others = dict(parts)
    is_in_pieces = "year" in parts and "date" not in parts
    if is_in_pieces and "day_of_year" in parts:
        times = _from_day_of_year(table, parts)
    elif is_in_pieces and "month" in parts:
        times = _from_year_month_day(table, parts)
    else:
        part = next(part for part in WHOLE_DATES if part in parts)
        column = others.pop(part)
        times = _from_one_column(table, table.cells[column], date_format)
    if _has_times_of_day(times.seconds):
        return times
    clocks = _clock_column(table, others)
    if clocks is None:
        return times
    return _with_clock(table, times.seconds, clocks)


def _has_times_of_day(seconds: Array) -> bool:
    # The first two rows usually tell, which spares a pass over a long record.
    return bool((seconds[:2] % DAY_S).any() or (seconds % DAY_S).any())


def _from_day_of_year(table: Table, parts: Mapping[str, int]) -> Times:
    years = (_whole_numbers(table, parts["year"]) - 1970).astype("datetime64[Y]")
    day_of_year = _whole_numbers(table, parts["day_of_year"])
    days = years.astype("datetime64[D]") + (day_of_year - 1).astype("timedelta64[D]")
    in_another_year = days.astype("datetime64[Y]") != years
    if in_another_year.any():
        row = int(in_another_year.argmax())
        raise _unreadable(table, row, day_of_year[row], Message("a day of that year"))
    return Times(days.astype(np.int64) * DAY_S)


def _from_year_month_day(table: Table, parts: Mapping[str, int]) -> Times:
    day = _whole_numbers(table, parts["day"]) if "day" in parts else 1
    year = _whole_numbers(table, parts["year"])
    month = _whole_numbers(table, parts["month"])
    codes, numbers = pd.factorize(year * 10000 + month * 100 + day)
    texts = [_with_hyphens(number) for number in numbers]
    return Times(_midnights(table, _Texts(codes, texts)))


def _with_hyphens(yyyymmdd: int) -> str:
    yyyymm, day = divmod(yyyymmdd, 100)
    year, month = divmod(yyyymm, 100)
    return f"{year}-{month}-{day}"


def _clock_column(table: Table, parts: Mapping[str, int]) -> _Texts | None:
    """The times of day, if they have a column or two of their own."""
    if "time" in parts:
        return _clock_texts(table.cells[parts["time"]])
    if "hour" not in parts:
        return None
    if "minute" not in parts:
        return _clock_texts(table.cells[parts["hour"]])
    hour = _whole_numbers(table, parts["hour"])
    minute = _whole_numbers(table, parts["minute"])
    return _digit_texts(hour * 100 + minute, width=4)


def _whole_numbers(table: Table, column: int) -> Array:
    """A column of years, months, days, hours or minutes."""
    cells = table.cells[column]
    numbers = cells
    if not pd.api.types.is_numeric_dtype(cells):
        numbers = pd.to_numeric(cells.map(_without_counter), errors="coerce")
    values = numbers.to_numpy(float)
    _require(_are_whole(values, 0, 10000), table, cells, Message("part of a date"))
    return values.astype(np.int64)


def _are_whole(numbers: Array, start: int, stop: int) -> Array:
    """Which numbers are whole, and from `start` up to but not including `stop`."""
    in_range = (numbers >= start) & (numbers < stop)
    return np.asarray(in_range & (numbers == np.round(numbers)))


def _without_counter(cell: object) -> str:
    """A number without the word that follows it in Japanese, as in 2024年."""
    return plain(cell).rstrip("年月日時分")


def _texts(cells: pd.Series) -> _Texts:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = ["" if pd.isna(cell) else str(cell).removesuffix(".0") for cell in distinct]
    return _Texts(codes, texts)


def _digit_texts(numbers: Array, width: int) -> _Texts:
    codes, distinct = pd.factorize(numbers)
    return _Texts(codes, [str(number).zfill(width) for number in distinct])


def _clock_texts(cells: pd.Series) -> _Texts:
    """Whole numbers are hours, or hours and minutes if any of them reaches 100."""
    codes, texts = _texts(cells)
    if all(text.isdigit() for text in texts) and max(map(len, texts)) > 2:
        texts = [text.zfill(4) for text in texts]
    return _Texts(codes, texts)


def _from_one_column(table: Table, cells: pd.Series, date_format: str | None) -> Times:
    if pd.api.types.is_datetime64_any_dtype(cells):
        if date_format and not date_format.startswith("%Y-%m-%d"):
            why = Message("The dates of {name} are read as year, month and day.", name=table.name)
            table.notes += not_used([Option("date_format")], why)
        return _from_datetimes(table, cells, cells)
    if date_format:
        return _from_format(table, cells, date_format)
    if _NUMBER.fullmatch(plain(cells.iloc[0])):
        return _from_numbers(table, cells)
    return _from_any_spelling(table, cells)


def _from_datetimes(table: Table, parsed: pd.Series, cells: pd.Series) -> Times:
    """The times that pandas has `parsed` from the cells."""
    times = pd.DatetimeIndex(parsed)
    if times.hasnans:
        _require(np.asarray(times.notna()), table, cells)
    if times.tz is None:
        return Times(_seconds(times))
    local = _seconds(times.tz_localize(None))
    utc = _seconds(times.tz_convert(None))
    return _on_one_clock(table, local, offsets=local - utc)


def _seconds(times: pd.DatetimeIndex) -> Array:
    return np.asarray(times, "datetime64[s]").view(np.int64)


def _from_format(table: Table, cells: pd.Series, date_format: str) -> Times:
    codes, texts = _texts(cells)
    try:
        parsed = pd.to_datetime(pd.Series(texts).str.strip(), format=date_format, errors="coerce")
    except (ValueError, re.error) as error:
        raise InputError(
            "{option} cannot be used: {cause}",
            option=Option("date_format", date_format),
            cause=error,
        ) from None
    return _from_datetimes(table, parsed.iloc[codes], cells)


def _from_numbers(table: Table, cells: pd.Series) -> Times:
    with_points = cells
    if not pd.api.types.is_numeric_dtype(cells):
        with_points = cells.map(_with_decimal_point)
    numbers = pd.to_numeric(with_points, errors="coerce").to_numpy(float)
    is_serial = (numbers > _EARLIEST_SERIAL) & (numbers < _LATEST_SERIAL)
    if not is_serial[0]:
        return _from_digits(table, numbers, cells)
    _require(is_serial, table, cells)
    note = Message(
        "{name}: the dates are read as a spreadsheet's serial numbers, counted from 1900.",
        name=table.name,
    )
    table.notes.append(note)
    minutes = np.round((numbers - _SERIAL_OF_1970) * (DAY_S // MINUTE_S))
    return Times(minutes.astype(np.int64) * MINUTE_S)


def _with_decimal_point(cell: object) -> str:
    return plain(cell).replace(",", ".")


def _from_digits(table: Table, numbers: Array, cells: pd.Series) -> Times:
    """Times such as 202401, 20240131 or 202401310600, which must all have the same length."""
    digits = len(f"{numbers[0]:.0f}")
    smallest = 10 ** (digits - 1)
    _require(_are_whole(numbers, smallest, 10 * smallest), table, cells)
    if digits not in range(_DIGITS_OF_A_MONTH, _ALL_DIGITS + 1, 2):
        raise _unreadable(table, 0, cells.iloc[0])
    padded = numbers.astype(np.int64) * 10 ** (_ALL_DIGITS - digits)
    days, clocks = np.divmod(padded, 10**_CLOCK_DIGITS)
    if digits == _DIGITS_OF_A_MONTH:
        days += 1
    midnights = _midnights(table, _digit_texts(days, width=8))
    return _with_clock(table, midnights, _digit_texts(clocks, width=_CLOCK_DIGITS))


def _from_any_spelling(table: Table, cells: pd.Series) -> Times:
    """Each cell is cut into a date and a time of day, and each distinct one is read once."""
    days: dict[str, int] = {}
    clocks: dict[str, int] = {}
    day_codes = []
    clock_codes = []
    for cell in cells.tolist():
        text = cell if isinstance(cell, str) else str(cell)
        day, _, clock = text.partition(" ")  # quick, and right if both halves are known already
        if day not in days or clock not in clocks:
            day, clock = _date_and_clock(text)
        day_codes.append(days.setdefault(day, len(days)))
        clock_codes.append(clocks.setdefault(clock, len(clocks)))
    midnights = _midnights(table, _Texts(np.array(day_codes), list(days)))
    return _with_clock(table, midnights, _Texts(np.array(clock_codes), list(clocks)))


def _date_and_clock(text: str) -> tuple[str, str]:
    date, *clock = _BEFORE_THE_CLOCK.split(plain(text), maxsplit=1)
    return date, "".join(clock)


def _midnights(table: Table, days: _Texts) -> Array:
    """The start of each row's day, in seconds since 1970.

    The order of year, month and day is the one under which all the texts are dates.
    """
    possible = [dates.days_by_order(text) for text in days.distinct]
    orders = dates.orders_that_fit(possible)
    order = orders[0]
    for code, by_order in enumerate(possible):
        if order not in by_order:
            raise _unreadable(table, days.first_row(code), days.distinct[code])
    first = days.distinct[0]
    if len(orders) > 1:
        raise _ambiguous_order(table, first, orders)

    since_1970 = np.array([by_order[order] for by_order in possible])
    if _has_short_year(first):
        note = Message(
            "{name}: years have two digits; '{text}' is read as {date}.",
            name=table.name,
            text=first,
            date=str(since_1970[0].astype("datetime64[D]")),
        )
        table.notes.append(note)
    return np.asarray(since_1970[days.codes] * DAY_S)


def _has_short_year(date: str) -> bool:
    return not _FULL_YEAR.search(plain(date))


def _ambiguous_order(table: Table, date: str, orders: list[str]) -> InputError:
    separator = re.search(r"[./-]", date)
    remedies = []
    for order in orders:
        date_format = dates.ORDERS[order]
        if separator:
            date_format = date_format.replace("/", separator[0])
        if _has_short_year(date):
            date_format = date_format.replace("%Y", "%y")
        remedies.append(Option("date_format", date_format))
    return InputError(
        "{place}: dates such as '{date}' could be in more than one order of day, month and year. "
        "Settle it with {remedies}, followed by %H:%M if the cells have times.",
        place=table.place_of_row(0),
        date=date,
        remedies=listing(remedies, last=" or "),
    )


def _with_clock(table: Table, midnights: Array, clocks: _Texts) -> Times:
    """The times of day added to their midnights. All of them give an offset from UTC, or none."""
    expected = Message("a time of day like the others")
    seconds = []
    offsets = []
    for code, text in enumerate(clocks.distinct):
        clock = dates.clock(text)
        if clock is None:
            raise _unreadable(table, clocks.first_row(code), text, expected)
        after_midnight, offset = clock
        seconds.append(after_midnight)
        offsets.append(offset)
        if (offset is None) != (offsets[0] is None):
            raise _unreadable(table, clocks.first_row(code), text, expected)
    local = midnights + np.array(seconds)[clocks.codes]
    hour_24 = DAY_S in seconds
    if offsets[0] is None:
        return Times(local, hour_24=hour_24)
    return _on_one_clock(table, local, np.array(offsets)[clocks.codes], hour_24)


def _on_one_clock(table: Table, local: Array, offsets: Array, hour_24: bool = False) -> Times:
    """Local times on standard time, which is the least of their offsets from UTC."""
    standard = int(offsets.min())
    is_one_clock = (offsets == standard).all()
    if is_one_clock or not _has_times_of_day(local):  # a day is a day, in summer time too
        return Times(local, standard, hour_24)
    note = Message(
        "{name}: the offset from UTC changes, so all times are given at UTC{hours:+g}.",
        name=table.name,
        hours=standard / HOUR_S,
    )
    table.notes.append(note)
    return Times(local - offsets + standard, standard, hour_24)


def _require(is_valid: Array, table: Table, cells: pd.Series, expected: str = "") -> None:
    """Refuse the first of the cells that is not valid."""
    if not is_valid.all():
        row = int(is_valid.argmin())
        raise _unreadable(table, row, cells.iloc[row], expected)


def _unreadable(table: Table, row: int, cell: object, expected: str = "") -> InputError:
    """The refusal of a cell that is not what was `expected`, by default a date."""
    place = table.place_of_row(row)
    text = str(cell)
    if text in ("", "nan", "NaT"):
        return InputError("{place} has values but no time. Add it, or remove the row.", place=place)
    return InputError(
        "{place}: '{text}' is not {expected}. Correct it, or say how times are written, as in "
        "{example}.",
        place=place,
        text=text[:MOST_QUOTED],
        expected=expected or Message("a date"),
        example=Option("date_format", "%d/%m/%Y %H:%M"),
    )
