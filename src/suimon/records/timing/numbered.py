"""What kind of time a column of numbers holds."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option
from suimon.records.patterns import pattern
from suimon.records.table import Table
from suimon.records.timing import digits
from suimon.records.timing.dates import date_text
from suimon.records.timing.seconds import DAY_S
from suimon.records.timing.written import NoTimeError, note_short_years, require, unclear_order
from suimon.records.timing.yyyymmdd import dates_of
from suimon.records.variables import TIME_PARTS

UNIX = "%s"
_SAMPLE_ROWS = 2000
_LONGEST_MONTH = 31
_IDENTIFIER = pattern(r"(?<![a-z])(?:id|no|nr|number|code)(?![a-z])|stat|stn|site|gauge|record|#")


class Moments(NamedTuple):
    """Times as seconds since 1970, which are on UTC if they are Unix times."""

    seconds: Array
    is_utc: bool = False


def read_numbers(
    table: Table,
    column: int,
    numbers: Floats,
    date_format: str | None,
    calendar: str | None,
    has_clock_column: bool,
) -> digits.Fields | Moments:
    """The times in a column of numbers. Unless the format says, a sample tells their kind."""
    require(np.isfinite(numbers))
    if date_format == UNIX:
        table.options_used.add("date_format")
        return _from_unix(table, numbers, digits.unix_ticks(numbers) or 1)
    sample = numbers[:_SAMPLE_ROWS]
    if date_format and digits.fits(numbers[0], date_format):
        table.options_used.add("date_format")
        return _in_layout(table, numbers, date_format, calendar)
    for layout in digits.USUAL_LAYOUTS:
        if digits.share_that_fits(sample, layout) == 1:
            return _in_layout(table, numbers, layout, calendar)

    if digits.are_short_ordinals(pd.unique(sample)):
        return _in_layout(table, numbers, digits.SHORT_ORDINAL, calendar)

    is_serial = digits.are_serials(numbers)
    # A few serials may look like yymmdd without its zero, but a month of them cannot.
    may_be_digits = not is_serial[0] or np.unique(sample).size > _LONGEST_MONTH
    if may_be_digits and (other := _other_layout(table, numbers)):
        return _in_layout(table, numbers, other, calendar)
    if is_serial[0]:
        require(is_serial)
        return _from_serials(table, column, numbers, has_clock_column)
    if digits.are_years(sample[:1]).all():
        return _from_years(table, column, numbers)
    for layout in digits.USUAL_LAYOUTS:
        if digits.share_that_fits(sample, layout) >= 0.5 and not _are_round(sample):
            return _in_layout(table, numbers, layout, calendar)  # which names the wrong cell
    if ticks := digits.unix_ticks(numbers):
        return _from_unix(table, numbers, ticks)
    raise NoTimeError(0)


def _are_round(numbers: Floats) -> bool:
    """Whether the numbers advance by whole minutes, as Unix times do and hours in digits do not."""
    return bool(numbers.size > 2 and (np.diff(numbers) % 60 == 0).all() and numbers[0] % 60 == 0)


def _in_layout(table: Table, numbers: Floats, layout: str, calendar: str | None) -> digits.Fields:
    fields = digits.fields_of(numbers, layout, calendar)
    require(fields.dates > 0)
    table.clock.names_months = "%d" not in layout and "%j" not in layout
    if "%y" in layout:
        note_short_years(table, f"{numbers[0]:.0f}".zfill(digits.width(layout)), fields.dates[0])
    return fields


def _other_layout(table: Table, numbers: Floats) -> str | None:
    """The layout yymmdd, if it is clear. Any other that fits must be named by the user."""
    layouts = digits.SHORT_LAYOUTS + digits.OTHER_LAYOUTS
    fitting = digits.by_span(numbers[:_SAMPLE_ROWS], layouts)
    spans = digits.by_span(pd.unique(numbers), tuple(fitting))
    if not spans or (numbers.size > 1 and np.ptp(numbers) == 0):
        return None
    for layout in spans:
        if re.sub("[^ymd]", "", layout.lower()) == table.clock.date_order:
            return layout
    if any("%Y" in layout for layout in spans):  # then 01012020 is not 20:00 on 1 January 2020
        spans = {layout: span for layout, span in spans.items() if "%Y" in layout}
    best, *rivals = spans
    if best in digits.SHORT_LAYOUTS and all(spans[rival] > 2 * spans[best] for rival in rivals):
        return best
    raise unclear_order(table, 0, f"{numbers[0]:.0f}", formats=spans)


def _from_serials(table: Table, column: int, numbers: Floats, has_clock_column: bool) -> Moments:
    header = table.headers[column]
    names_a_time = table.meaning(column) in TIME_PARTS or re.search("dat|time", header.lower())
    names_a_label = not names_a_time and _IDENTIFIER.search(header.lower())
    if names_a_label or digits.are_labels(numbers, has_clock_column):
        raise InputError(
            "{name}: '{header}' holds numbers such as {number:g}, which label stations or rows and "
            "are no dates. Name the column of dates with {option}.",
            name=table.name,
            header=header,
            number=numbers[0],
            option=Option("columns"),
        )
    note = Message(
        "{name}: the dates are read as a spreadsheet's serial numbers, counted from 1900.",
        name=table.name,
    )
    table.notes.append(note)
    return Moments(digits.from_serials(numbers))


def _from_unix(table: Table, numbers: Floats, ticks: int) -> Moments:
    seconds = np.round(numbers / ticks)
    require(np.abs(seconds) < 10**10)
    note = Message(
        "{name}: the times are read as Unix times, so {number:.0f} is {time} UTC.",
        name=table.name,
        number=numbers[0],
        time=str(np.datetime64(int(seconds[0]), "s")).replace("T", " "),
    )
    table.notes.append(note)
    return Moments(seconds.astype(np.int64), is_utc=True)


def _from_years(table: Table, column: int, numbers: Floats) -> Moments:
    require(digits.are_years(numbers))
    if np.ptp(numbers % 1) < 1e-6:
        raise years_alone(table, column)
    seconds = digits.from_decimal_years(numbers)
    if seconds is None:
        raise InputError(
            "{name}: the decimal years in '{header}' have too few digits to tell the days apart. "
            "Write the dates out.",
            name=table.name,
            header=table.headers[column],
        )
    date = dates_of(seconds[:1] // DAY_S)[0]
    note = Message(
        "{name}: the dates are read as decimal years, so {number} is {date}.",
        name=table.name,
        number=float(numbers[0]),
        date=date_text(date),
    )
    table.notes.append(note)
    return Moments(seconds)


def years_alone(table: Table, column: int) -> InputError:
    return InputError(
        "{name}: '{header}' holds years alone, and a record needs months or days. Add a column of "
        "months, or write whole dates.",
        name=table.name,
        header=table.headers[column],
    )
