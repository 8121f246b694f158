"""The option `date_format`: what it says of a column, and which one to suggest for it."""

import datetime
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Option
from suimon.records.patterns import pattern
from suimon.records.text import plain
from suimon.records.timing import dates
from suimon.records.timing.digits import is_in_order
from suimon.records.timing.months import month_number

EXCHANGED = "ydm"
_PARTS = {"Y": "y", "y": "y", "m": "m", "b": "m", "B": "m", "d": "d"}
_TOKEN = pattern(r"\d+|[A-Za-zÀ-ÿ]+|.", re.DOTALL)
_OFFSET = pattern(r"(?<=\d)(?:Z|[+-]\d\d:?\d\d)$")
_CLOCK_CODES = ("%H", "%M", "%S", "%f")


def order_of(date_format: str) -> str:
    """The order of year, month and day in a format, such as "dmy"."""
    return "".join(_PARTS.get(code, "") for code in re.findall("%-?(.)", date_format))


def _strictly(text: str, date_format: str) -> datetime.datetime | None:
    try:
        return datetime.datetime.strptime(text.strip(), date_format).replace(tzinfo=None)
    except (ValueError, re.error):
        return None


def only_gives_the_order(date_format: str, sample: Sequence[str]) -> bool:
    """Whether the usual reading, in the format's order, gives whatever the format itself gives.

    The usual reading is then used, since it is quicker and also takes 24:00, other languages, and
    cells with or without a time of day.
    """
    order = order_of(date_format)
    for text in sample:
        strict = _strictly(text, date_format)
        if strict is None:
            continue
        date, time = dates.date_and_clock(text)
        found = dates.dates_by_order(date).get(order, 0)
        clock = dates.clock(time)
        seconds = (strict.hour * 60 + strict.minute) * 60 + strict.second
        if found % 10**6 != int(f"{strict:%y%m%d}") or not clock or abs(clock[0] - seconds) > 1:
            return False
    return True


def have_the_year_first(sample: Sequence[str]) -> bool:
    """Whether all the cells can be read as year, month and day."""
    return all("ymd" in dates.dates_by_order(dates.date_and_clock(text)[0]) for text in sample)


def check_format(date_format: str) -> None:
    """Refuse a format that has a code which does not exist, or has none."""
    if date_format == "%s":
        return
    try:
        pd.to_datetime(pd.Series(["0"]), format=date_format.replace("%-", "%"), errors="coerce")
    except (ValueError, re.error) as error:
        raise unusable(date_format, error) from None


def unusable(date_format: str, cause: Exception) -> InputError:
    return InputError(
        "{option} cannot be used: {cause}", option=Option("date_format", date_format), cause=cause
    )


def format_like(text: str, order: str) -> str:
    """The whole format of a cell whose date is in that order.

    >>> format_like("1/2/24 6:00 AM", "mdy"), format_like("01.02.2024", "dmy")
    ('%m/%d/%y %I:%M %p', '%d.%m.%Y')
    """
    date, time = dates.date_and_clock(text.strip())
    if not time:
        date = plain(date)
    parts = list(order)
    clock_codes = list(_CLOCK_CODES)
    time, has_zone = _OFFSET.subn("", time)
    codes = []
    for token in _TOKEN.findall(date):
        if parts and (token.isdecimal() or month_number(token)):
            codes.append(_date_code(parts.pop(0), token))
        else:
            codes.append(_clock_code(token, clock_codes))
    codes += [_clock_code(token, clock_codes) for token in _TOKEN.findall(time)]
    date_format = "".join(codes) + ("%z" if has_zone else "")
    return date_format.replace("%H", "%I") if "%p" in date_format else date_format


def _date_code(part: str, token: str) -> str:
    if not token.isdecimal():
        return "%b" if len(token) == 3 else "%B"
    return "%Y" if part == "y" and len(token) == 4 else f"%{part}"


def _clock_code(token: str, unused: list[str]) -> str:
    if token.upper() in ("AM", "PM"):
        return "%p"
    if not token.isdecimal() or not unused:
        return token.replace("%", "%%")
    count = len(token) // 2 if len(token) in (4, 6) and unused[0] == "%H" else 1
    return "".join(unused.pop(0) for _ in range(count))


def formats_that_read(sample: Sequence[str]) -> list[str]:
    """The formats, made after the first cell, under which the cells are times in order."""
    if len(sample[0]) > dates.LONGEST_TIME:
        return []
    spans = {}
    for date_format in _candidates(sample[0]):
        times = [_strictly(text, date_format) for text in sample]
        if None not in times:
            seconds = np.array(times, "datetime64[s]").view(np.int64)
            if is_in_order(seconds):
                spans[date_format] = np.ptp(seconds)
    return sorted(spans, key=spans.__getitem__)


def _candidates(text: str) -> Iterator[str]:
    for order in (*dates.ORDERS, EXCHANGED, "my", "ym"):
        date_format = format_like(text, order)
        if order_of(date_format) == order and ("d" in order or "%H" not in date_format):
            yield date_format
    if re.fullmatch(r"\d{4}\D\d{3}", text):
        yield f"%Y{text[4]}%j"
