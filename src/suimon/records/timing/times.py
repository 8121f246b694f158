"""The time of each row of a table, from one column or from several."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.messages import Message, Option
from suimon.core.unused import not_used
from suimon.records.patterns import pattern
from suimon.records.table import Table
from suimon.records.text import plain
from suimon.records.timing import calendars, date_formats, dates, digits, eras
from suimon.records.timing.months import month_number
from suimon.records.timing.numbered import UNIX, Moments, read_numbers, years_alone
from suimon.records.timing.offsets import offsets_of_zones, on_one_clock, zones_of_rows
from suimon.records.timing.refusals import refusing, sample_of, unreadable
from suimon.records.timing.seconds import DAY_S, HOUR_S, seconds_of
from suimon.records.timing.sequence import exchanged
from suimon.records.timing.twelve_hours import (
    column_of_halves,
    in_their_halves,
    with_twelves_settled,
)
from suimon.records.timing.water_years import (
    from_split_years,
    in_calendar_months,
    in_calendar_years,
)
from suimon.records.timing.written import (
    Clocks,
    NoTimeError,
    Texts,
    dates_and_clocks,
    note_short_years,
    read_clocks,
    read_dates,
    require,
    texts_of,
)
from suimon.records.timing.yyyymmdd import (
    are_dates,
    are_real,
    date_of,
    dates_of,
    days_since_1970,
    year_of,
)
from suimon.records.values.numbers import numbers_of

WHOLE_DATES = ("date", "time", "day", "month")
"""The parts whose column may hold whole dates, from the likeliest on."""

_NUMBER = pattern(r"-?\d+([.,]\d+)?")
_LAST_YEAR = 9999
_PAIR = _LAST_YEAR + 1
"""Two parts of a time are held as one number, the first times this plus the second."""


@dataclass(frozen=True)
class Times:
    """The times of a table's rows, in seconds since 1970 on one clock.

    `utc_offset` is that clock's offset in seconds, if the file gives it. `hour_24` says that a time
    is written as 24:00, which shows that times mark the ends of their steps. `has_clock` says
    whether times of day are written. It is None where a midnight could not be told from a bare
    date, as in a workbook. `calendar` is that of a climate model, if the dates were in one.
    """

    seconds: Array
    utc_offset: int | None = None
    hour_24: bool = False
    has_clock: bool | None = None
    calendar: str | None = None

    @property
    def days(self) -> Array:
        """The day since 1970 of each row. 24:00 belongs to the day that it ends."""
        return (self.seconds - 1) // DAY_S if self.hour_24 else self.seconds // DAY_S


@dataclass(frozen=True)
class Written:
    """The times of a table's rows as they stand, each on the clock of its own offset or zone."""

    local: Times
    offsets: Array | None = None
    zones: Texts | None = None


def read_times(table: Table, parts: Mapping[str, int], date_format: str | None) -> Times:
    """The time of each row. `parts` gives the column of each of `TIME_PARTS` that the table has."""
    times = at_one_offset(table, read_written(table, parts, date_format))
    if date_format and "date_format" not in table.options_used:
        why = Message("The dates of {name} are read as year, month and day.", name=table.name)
        table.notes += not_used([Option("date_format")], why)
    return times


def at_one_offset(table: Table, written: Written, zone: str | None = None) -> Times:
    """The times on one clock. The user's `zone` tells what an unclear name of a zone means."""
    offsets = written.offsets
    if written.zones is not None:
        offsets = offsets_of_zones(table, written.zones, written.local.seconds, zone)
    if offsets is None:
        return written.local
    seconds, utc_offset = on_one_clock(table, written.local.seconds, offsets)
    return replace(written.local, seconds=seconds, utc_offset=utc_offset)


def read_written(
    table: Table, parts: Mapping[str, int], date_format: str | None, calendar: str | None = None
) -> Written:
    """The times as they are written, but on real days if they are in a 360-day `calendar`."""
    others = dict(parts)
    is_in_pieces = "year" in parts and "date" not in parts
    if is_in_pieces and ("month" in parts or "day_of_year" in parts):
        written = _from_pieces(table, parts, calendar)
    elif whole := [part for part in WHOLE_DATES if part in parts]:
        column = others.pop(whole[0])
        has_clock_column = "time" in others or "hour" in others
        written = _from_one_column(table, column, date_format, calendar, has_clock_column)
    else:
        raise years_alone(table, min(parts.values()))

    if not _has_times_of_day(written.local.seconds) and not written.local.hour_24:
        written = _with_clock(written, _clock_columns(table, others))
    written = _with_halves(table, parts, written)
    if written.offsets is None and written.zones is None:
        written = replace(written, zones=zones_of_rows(table))
    if table.form.is_workbook and not written.local.hour_24:  # its dates all come with 00:00
        written = replace(written, local=replace(written.local, has_clock=None))
    return written


def _with_halves(table: Table, parts: Mapping[str, int], written: Written) -> Written:
    """Times of up to twelve hours, with the AM or PM of another column."""
    column = column_of_halves(table, parts.values())
    if column is None:
        return written
    clocks = written.local.seconds % DAY_S
    if not 0 < clocks.max() < 13 * HOUR_S or written.local.hour_24:
        return written
    midnights = replace(written.local, seconds=written.local.seconds - clocks)
    of_day = in_their_halves(table, column, clocks)
    return _with_clock(replace(written, local=midnights), of_day)


def _has_times_of_day(seconds: Array) -> bool:
    # The first two rows usually tell, which spares a pass over a long record.
    return bool((seconds[:2] % DAY_S).any() or (seconds % DAY_S).any())


def _with_clock(written: Written, clocks: Clocks | None) -> Written:
    """Dates with times of day added to their midnights."""
    if clocks is None:
        return written
    of_day = with_twelves_settled(written.local.seconds, clocks)
    local = replace(
        written.local,
        seconds=written.local.seconds + of_day,
        hour_24=bool(of_day.max() == DAY_S),
        has_clock=True,
    )
    return replace(written, local=local, zones=clocks.zones or written.zones)


def _midnights(codes: Array, distinct: Array, calendar: str | None) -> Written:
    """The start of each row's day, from distinct dates as yyyymmdd."""
    distinct = distinct.astype(np.int64)
    if calendars.has_360_days(distinct, calendar):
        seconds = calendars.days_of_360(distinct) * DAY_S
        return Written(Times(seconds[codes], has_clock=False, calendar=calendars.YEAR_360))
    is_real = are_real(distinct)
    if not is_real.all():
        require(is_real[codes])
    seconds = days_since_1970(distinct) * DAY_S
    return Written(Times(seconds[codes], has_clock=False))


def _from_pieces(table: Table, parts: Mapping[str, int], calendar: str | None) -> Written:
    """Dates from a column of years, and one of days of the year or others of months and days."""
    years = _years(table, parts)
    has_short_years = years.max() < 100
    first_year = f"{years[0]:02}"
    if has_short_years:
        years = digits.full_years(years)
    if "day_of_year" in parts and not ("month" in parts and "day" in parts):
        days = _whole_numbers(table, parts["day_of_year"])
        codes, pairs = pd.factorize(years * _PAIR + days)
        years, days = np.divmod(pairs, _PAIR)
        calendar = calendar or calendars.by_days_of_year(days)
        distinct = calendars.from_days_of_year(years, days, calendar)
        with refusing(table, table.cells[parts["day_of_year"]]):
            require((year_of(distinct) > 0)[codes], Message("a day of that year"))
    else:
        months = _whole_numbers(table, parts["month"], are_months=True)
        table.clock.names_months = "day" not in parts
        days = _whole_numbers(table, parts["day"]) if "day" in parts else np.ones_like(months)
        of_rows = date_of(years, months.clip(0, 99), days.clip(0, 99))
        if table.form.users_own and months.min() >= 1 and months.max() <= 12:
            of_rows = in_calendar_months(table, parts, of_rows)
        codes, distinct = pd.factorize(of_rows)
        distinct = in_calendar_years(table, parts["year"], distinct)
        distinct = eras.from_buddhist_years(table, distinct)
    if has_short_years:
        note_short_years(table, first_year, distinct[0])
    try:
        require(are_dates(distinct)[codes])
        return _midnights(codes, distinct, calendar)
    except NoTimeError as error:
        row = table.cells.iloc[error.row]
        pieces = [plain(row[parts[part]]) for part in ("year", "month", "day") if part in parts]
        text = "-".join(piece.removesuffix(".0") for piece in pieces)
        raise unreadable(table, error.row, text) from None


def _years(table: Table, parts: Mapping[str, int]) -> Array:
    if "month" in parts and not pd.api.types.is_numeric_dtype(table.cells[parts["year"]]):
        months = _whole_numbers(table, parts["month"], are_months=True)
        if (years := from_split_years(table, parts["year"], months)) is not None:
            return years
    return eras.from_years_of_taiwan(table, _whole_numbers(table, parts["year"]))


def _whole_numbers(table: Table, column: int, are_months: bool = False) -> Array:
    """A column of years, months, days, hours or minutes."""
    cells = table.cells[column]
    if cells.dtype == np.int64:
        numbers = cells.to_numpy()
    elif pd.api.types.is_numeric_dtype(cells):
        numbers = cells.to_numpy(float, na_value=np.nan)
    else:
        codes, texts = texts_of(cells)
        words = [plain(text).rstrip("年月日時分.") for text in texts]  # as in 2024年
        if are_months:
            words = [str(month_number(word) or word) for word in words]
        numbers = numbers_of(pd.Series(words, dtype=object))[codes]
    with refusing(table, cells):
        require(digits.are_whole(numbers, 0, _LAST_YEAR + 1), Message("part of a date"))
    return numbers.astype(np.int32)


def _clock_columns(table: Table, parts: Mapping[str, int]) -> Clocks | None:
    """The times of day, if they have a column or two of their own."""
    if "time" not in parts and "hour" not in parts:
        return None
    cells = table.cells[parts.get("time", parts.get("hour"))]
    if "time" not in parts and "minute" in parts:
        hours = _whole_numbers(table, parts["hour"])
        minutes = _whole_numbers(table, parts["minute"])
        codes, pairs = pd.factorize(hours * _PAIR + minutes)
        clocks = Texts(codes, [f"{pair // _PAIR}:{pair % _PAIR:02}" for pair in pairs])
        cells = pd.Series(pd.Categorical.from_codes(codes, pd.Index(clocks.distinct)))
    else:
        clocks = _clock_texts(cells)
    with refusing(table, cells):
        return read_clocks(clocks)


def _clock_texts(cells: pd.Series) -> Texts:
    """Whole numbers are hours, or hours and minutes if any of them reaches 100."""
    first = str(cells.iloc[0])
    if dates.clock(first) is None and dates.date_and_clock(first)[1]:
        return dates_and_clocks(cells)[1]  # a spreadsheet gives a time of day some date
    codes, texts = texts_of(cells)
    if all(text.isdigit() for text in texts) and (width := max(map(len, texts))) > 2:
        texts = [text.zfill(4 if width <= 4 else 6) for text in texts]
    return Texts(codes, texts)


def _from_one_column(
    table: Table, column: int, date_format: str | None, calendar: str | None, has_clock_column: bool
) -> Written:
    cells = table.cells[column]
    if date_format:
        date_formats.check_format(date_format)
    with refusing(table, cells, suggests=True):
        if pd.api.types.is_datetime64_any_dtype(cells):
            written = _from_datetimes(table, cells, calendar)
            return _as_exchanged(table, written, date_format)
        if _NUMBER.fullmatch(plain(cells.iloc[0])) and _is_for_numbers(date_format, cells):
            numbers = numbers_of(cells)
            if not _has_texts_among_serials(cells, numbers):
                found = read_numbers(
                    table, column, numbers, date_format, calendar, has_clock_column
                )
                return _from_numbers(found, calendar)
        return _from_texts(table, cells, date_format, calendar)


def _is_for_numbers(date_format: str | None, cells: pd.Series) -> bool:
    """Whether numbers are read as such. A format that does not fit them may be another file's."""
    if not date_format or date_format == UNIX or digits.is_layout(date_format):
        return True
    return date_formats.only_gives_the_order(date_format, sample_of(cells))


def _has_texts_among_serials(cells: pd.Series, numbers: Array) -> bool:
    """A spreadsheet leaves as text the dates that it cannot read in its own order."""
    is_text = np.isnan(numbers)
    if not is_text.any():
        return False
    date, _ = dates.date_and_clock(str(cells.iloc[int(is_text.argmax())]))
    return bool(dates.dates_by_order(date))


def _from_numbers(found: digits.Fields | Moments, calendar: str | None) -> Written:
    if isinstance(found, Moments):
        if found.is_utc:
            return Written(Times(found.seconds, utc_offset=0))
        return Written(Times(found.seconds))
    codes, distinct = pd.factorize(found.dates)
    clocks = None if found.clocks is None else Clocks(found.clocks)
    return _with_clock(_midnights(codes, distinct, calendar), clocks)


def _from_texts(
    table: Table, cells: pd.Series, date_format: str | None, calendar: str | None
) -> Written:
    order = date_formats.order_of(date_format or "")
    if order == date_formats.EXCHANGED and date_formats.have_the_year_first(sample_of(cells)):
        return _as_exchanged(table, _from_texts(table, cells, None, calendar), date_format)
    if date_format and not date_formats.only_gives_the_order(date_format, sample_of(cells)):
        return _by_format(table, cells, date_format, calendar)
    days, clocks = dates_and_clocks(cells)
    days = eras.from_dates_of_taiwan(table, days)
    table.clock.names_months = all(map(dates.is_a_month, days.distinct))
    distinct = read_dates(table, days, order if order in dates.ORDERS else None, cells)
    distinct = eras.from_buddhist_years(table, distinct)
    return _with_clock(_midnights(days.codes, distinct, calendar), read_clocks(clocks))


def _by_format(table: Table, cells: pd.Series, date_format: str, calendar: str | None) -> Written:
    """Times in a spelling that only their format makes clear."""
    table.options_used.add("date_format")
    codes, texts = texts_of(cells)
    stripped = pd.Series([text.strip() for text in texts], dtype=object)
    try:
        parsed = pd.to_datetime(stripped, format=date_format, errors="coerce")
    except (ValueError, re.error) as error:
        raise date_formats.unusable(date_format, error) from None
    written = _from_datetimes(table, parsed.iloc[codes], calendar)
    table.clock.names_months = not re.search("%-?[dejcxsFD]", date_format)
    has_clock = "%H" in date_format or "%I" in date_format
    return replace(written, local=replace(written.local, has_clock=has_clock))


def _from_datetimes(table: Table, parsed: pd.Series, calendar: str | None) -> Written:
    """The times that pandas holds. A DataFrame does not tell whether they were written as dates."""
    times = pd.DatetimeIndex(parsed)
    if times.hasnans:
        require(np.asarray(times.notna()))
    seconds = seconds_of(times.tz_localize(None) if times.tz else times)
    local = Times(
        seconds, has_clock=table.clock.has_clock if table.form.row_word == "line" else None
    )
    offsets = None if times.tz is None else seconds - seconds_of(times.tz_convert(None))
    if calendar == calendars.YEAR_360:
        codes, days = pd.factorize(local.days)
        real = _midnights(codes, dates_of(days), calendar).local
        local = replace(local, seconds=real.seconds + seconds % DAY_S, calendar=real.calendar)
    return Written(local, offsets)


def _as_exchanged(table: Table, written: Written, date_format: str | None) -> Written:
    """Times that were read as year, month and day, under a format that may say otherwise.

    A spreadsheet exchanges only what it can, so 2024-01-31 stands as it is.
    """
    order = date_formats.order_of(date_format or "")
    if order in ("ymd", date_formats.EXCHANGED):
        table.options_used.add("date_format")
    if order != date_formats.EXCHANGED:
        return written
    days = written.local.days
    seconds = written.local.seconds + (exchanged(days) - days) * DAY_S
    return replace(written, local=replace(written.local, seconds=seconds))
