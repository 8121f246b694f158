"""The spellings of a date and of a time of day."""

import datetime
import re
from collections.abc import Sequence

from suimon.records.variables import plain

MINUTE_S = 60
HOUR_S = 3600
DAY_S = 86400
ZONE_OFFSETS_S = {"UTC": 0, "GMT": 0, "JST": 9 * HOUR_S}
ORDERS = {"ymd": "%Y/%m/%d", "dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y"}
"""The orders of year, month and day in which dates are written, with their formats."""

_EPOCH = datetime.date(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR_BEFORE_ERA = {
    "明治": 1867,
    "大正": 1911,
    "昭和": 1925,
    "平成": 1988,
    "令和": 2018,
    "s": 1925,
    "h": 1988,
    "r": 2018,
}
_ERA_YEAR = re.compile(rf"(?P<era>{'|'.join(_YEAR_BEFORE_ERA)})\s*(?P<year>\d+|元)")
_ORNAMENTS = re.compile(
    r"""
    \(.{1,3}\)                                    # a weekday in brackets, as in (火)
    | \b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b   # a weekday's name
    | (?<=\d)(?:st|nd|rd|th)\b                    # the ending of an ordinal
    """,
    re.VERBOSE,
)
_NEVER_IN_A_DATE = re.compile(r"[^\da-z\s,./年月日-]")

_FRACTION_OF_A_DAY = re.compile(r"0?\.\d+")
_WITHOUT_COLONS = re.compile(r"^(\d\d?)(\d\d)(\d\d)?(?![\d:])")
_CLOCK = re.compile(
    r"""
    (?P<hour>\d\d?)
    (?:[:時]
        (?:(?P<minute>\d\d?)分?
            (?::?(?P<second>\d\d?)(?:[.,]\d+)?秒?)?   # a fraction of a second is dropped
        )?
    )?
    \s*(?:(?P<half>[ap])\.?m\.?)?
    \s*(?P<zone>z|utc|gmt|jst)?
    \s*(?:(?P<sign>[+-])(?P<offset_hours>\d\d?):?(?P<offset_minutes>\d\d)?)?
    """,
    re.VERBOSE,
)


def days_by_order(text: str) -> dict[str, int]:
    """Days since 1970, for each order of year, month and day in which the text is a date.

    >>> days_by_order("02/01/1970")
    {'dmy': 1, 'mdy': 31}
    """
    parts = _date_parts(text)
    if len(parts) != 3:
        return {}
    days = {}
    for order in ORDERS:
        named = dict(zip(order, parts, strict=True))
        date = _date(year=named["y"], month=named["m"], day=named["d"])
        if date:
            days[order] = (date - _EPOCH).days
    return days


def _date_parts(text: str) -> list[str]:
    """The numbers and words of a date. A month with no day stands for its first."""
    text = _ORNAMENTS.sub("", plain(text).lower()).strip(" ,'")
    text = _with_western_year(text)
    if re.fullmatch(r"\d{8}", text):
        return [text[:4], text[4:6], text[6:]]
    if _NEVER_IN_A_DATE.search(text):
        return []
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) == 2:
        first, second = parts
        if len(first) == 4 and first.isdigit():
            return [first, second, "1"]
        if len(second) == 4:
            return ["1", first, second]
    return parts


def _with_western_year(text: str) -> str:
    """A date that begins with the year of a Japanese era, with the western year in its place."""
    found = _ERA_YEAR.match(text)
    if not found:
        return text
    year_of_era = 1 if found["year"] == "元" else int(found["year"])
    year = _YEAR_BEFORE_ERA[found["era"]] + year_of_era
    return str(year) + text[found.end() :]


def _date(year: str, month: str, day: str) -> datetime.date | None:
    is_year = year.isdigit() and len(year) in (2, 4)
    is_day = day.isdigit() and len(day) <= 2
    if not is_year or not is_day:
        return None
    try:
        month_number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return datetime.date(_full_year(year), month_number, int(day))
    except (ValueError, OverflowError):
        return None


def _full_year(year: str) -> int:
    """Two digits stand for the latest such year that has begun."""
    if len(year) == 4:
        return int(year)
    this_year = datetime.date.today().year
    return this_year - (this_year - int(year)) % 100


def orders_that_fit(all_readings: Sequence[dict[str, int]]) -> list[str]:
    """The orders under which the most texts are dates, given `days_by_order` of each text.

    An order is left out if it gives the same dates as an earlier one.
    """
    counts = {order: sum(order in days for days in all_readings) for order in ORDERS}
    most = max(counts.values())
    order_by_dates: dict[tuple[int | None, ...], str] = {}
    for order, count in counts.items():
        if count == most:
            dates = tuple(days.get(order) for days in all_readings)
            order_by_dates.setdefault(dates, order)
    return list(order_by_dates.values())


def clock(text: str) -> tuple[int, int | None] | None:
    """Seconds after midnight, up to 24:00, and the offset from UTC in seconds if one is written.

    It is None if the text is no time of day. An empty text is midnight.

    >>> clock("1:30 pm"), clock("0130+09:00")
    ((48600, None), (5400, 32400))
    """
    text = plain(text).lower()
    if not text:
        return 0, None
    if _FRACTION_OF_A_DAY.fullmatch(text):  # as a spreadsheet holds a time
        minutes = round(float(text) * (DAY_S // MINUTE_S))
        return minutes * MINUTE_S, None
    found = _CLOCK.fullmatch(_WITHOUT_COLONS.sub(_with_colons, text))
    if not found:
        return None
    hour = int(found["hour"])
    minute = int(found["minute"] or 0)
    second = int(found["second"] or 0)
    if found["half"]:
        hour %= 12
    if found["half"] == "p":
        hour += 12
    seconds = hour * HOUR_S + minute * MINUTE_S + second
    if seconds > DAY_S or minute > 59 or second > 59:
        return None
    return seconds, _utc_offset(found)


def _with_colons(digits: re.Match[str]) -> str:
    return ":".join(part for part in digits.groups() if part)


def _utc_offset(time: re.Match[str]) -> int | None:
    if time["sign"]:
        hours = int(time["offset_hours"])
        minutes = int(time["offset_minutes"] or 0)
        offset = hours * HOUR_S + minutes * MINUTE_S
        return offset if time["sign"] == "+" else -offset
    if time["zone"]:
        return ZONE_OFFSETS_S.get(time["zone"].upper(), 0)  # Z is UTC
    return None
