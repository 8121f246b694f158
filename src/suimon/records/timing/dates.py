"""The spellings of a date and of a time of day.

A date is held as the number yyyymmdd until its calendar is known, since a climate model may have a
30 February.
"""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain

from suimon.records.patterns import pattern
from suimon.records.text import plain, without_accents
from suimon.records.timing.months import WEEKDAY, month_number
from suimon.records.timing.seconds import DAY_S, HOUR_S, MINUTE_S
from suimon.records.timing.zones import ZONE, offset_of

ORDERS = {"ymd": "%Y/%m/%d", "dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y"}
"""The orders of year, month and day in which dates are written, with their formats."""

MOST_DAYS = (0, 31, 30, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
"""The most days that each month has in any calendar, by its number."""

SERIAL_OF_1970 = 25569
"""A spreadsheet holds a time as a serial number of days since 1900."""

LONGEST_TIME = 100
"""No time is written in more characters than this."""

_EPOCH = datetime.datetime(1970, 1, 1)
_THIS_YEAR = datetime.date.today().year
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
ERA_YEAR = pattern(rf"(?P<era>{'|'.join(_YEAR_BEFORE_ERA)})\s*(?P<year>\d+|元)")
_THREE_PARTS = pattern(r"(\d{1,4})[-/.年](\d\d?|[A-Za-z]{3})[-/.月](\d{1,4})日?", re.ASCII)
_ORNAMENTS = pattern(
    rf"""
    \(.{{1,3}}\)                                  # a weekday in brackets, as in (火)
    | \b{WEEKDAY}\b                               # a weekday's name
    | (?<=\d)(?:st|nd|rd|th|er|o)\b               # the ending of an ordinal
    | \b(?:of|at|de|del|um)\b                     # as in 31 de enero de 2024
    """,
    re.VERBOSE,
)
_NEVER_IN_A_DATE = pattern(r"[^\da-z\s,./年月日-]")
_FULL_YEAR = pattern(
    r"""
    \d{4}
    | ^[^\d\s]{1,2}[\d元]   # the year of an era, as in R6 or 令和元
    """,
    re.VERBOSE,
)

_DATE_IN_FIGURES = pattern(
    r"""
    \s*(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4} | \d{8})
    (?=[\s_T]+[\d-] | Z | \+\d\d:)   # before a time of day or a zone
    | \s*\d{8}(?=\d\d:\d\d | :\d{4})   # as in 1995090100:00 and 19950901:0900
    """,
    re.VERBOSE,
)
_BEFORE_THE_CLOCK = pattern(
    r"""
    (?:(?<=\d)T | (?<=\d{4}): | (?<![\s_,])[\s_,]+ | (?<=[日)）]))
    (?=(?:午[前後])?\d\d?(?:[:：時h] | \s?[AaPp]\.?[Mm]\b) | --:--)   # 6:00, 6時 or 6 am
    """,
    re.VERBOSE,
)
_CLOCK_FIRST = pattern(r"\s*(?P<clock>\d\d?:\d\d(?::\d\d)?(?:\s?[AaPp][Mm])?)[\s,]+(?P<date>.+)")
_YEAR_LAST = pattern(r"(?P<clock>.*:\d\d(?: [A-Za-z]+| [+-]\d{4})?)(?P<year> \d{4})\s*")
_SERIAL = pattern(r"\s*[2-6]\d{4}(?:[.,]\d+)?\s*", re.ASCII)
_WITH_POINTS = pattern(r"\s+\d\d?\.\d\d(?:\.\d\d)?\s*")

_NO_CLOCK = pattern(r"[-:\s]*")
_AROUND_A_CLOCK = pattern(r"^(?:[\s_,t]+|:(?=\d)|0 days )|\s*(?:uhr|hrs?)$")
_FRACTION_OF_A_DAY = pattern(r"0?[.,]\d+")
_WITHOUT_COLONS = pattern(r"^(\d\d?)(\d\d)(\d\d)?(?![\d:])")
_CLOCK = pattern(
    r"""
    (?P<japanese_half>午[前後])?
    (?P<hour>\d\d?)
    (?:[:時h]
        (?:(?P<minute>\d\d?)分?
            (?::?(?P<second>\d\d?)(?:[.,](?P<tenths>\d)\d*)?秒?)?
        )?
    )?
    \s*(?:(?P<half>[ap])\.?\s?m\.?)?
    """,
    re.VERBOSE,
)
_ZONE_AT_THE_END = pattern(rf"(?<![a-z])\(?(?P<zone>{ZONE})\)?(?:\s?[(\[][\w /]+[)\]])?$", re.X)


def date_and_clock(text: str) -> tuple[str, str]:
    """A cell cut in two. What stands between the halves goes with the clock.

    >>> date_and_clock("31 Jan 2024, 6:00 pm"), date_and_clock("1995090106:00")
    (('31 Jan 2024', ', 6:00 pm'), ('19950901', '06:00'))
    """
    if len(text) > LONGEST_TIME:
        text = text.strip()
    if len(text) > LONGEST_TIME:
        return text, ""
    if found := _DATE_IN_FIGURES.match(text):
        time = text[found.end() :]
        return found[0], time.replace(".", ":") if _WITH_POINTS.fullmatch(time) else time
    if found := _CLOCK_FIRST.fullmatch(text):
        return found["date"], " " + found["clock"]
    if found := _BEFORE_THE_CLOCK.search(text):
        date = text[: found.start()]
        time = text[found.start() :]
        if found := _YEAR_LAST.fullmatch(time):  # as in Wed Jan 31 06:00:00 2024
            return date + found["year"], found["clock"]
        return date, time
    if _SERIAL.fullmatch(text):  # a spreadsheet has taken this cell for a date, and not the others
        days = float(text.replace(",", ".")) - SERIAL_OF_1970
        moment = _EPOCH + datetime.timedelta(minutes=round(days * DAY_S / MINUTE_S))
        return f"{moment:%Y-%m-%d}", f" {moment:%H:%M}" if days % 1 else ""
    return text, ""


def dates_by_order(text: str) -> dict[str, int]:
    """The number yyyymmdd, for each order of year, month and day in which the text is a date.

    >>> dates_by_order("02/01/1970")
    {'dmy': 19700102, 'mdy': 19700201}
    """
    parts = _date_parts(text)
    if len(parts) != 3:
        return {}
    first, second, third = parts
    dates = {}
    if (year := _year(first)) and (rest := _month_and_day(month=second, day=third)):
        dates["ymd"] = year * 10000 + rest
    if year := _year(third):
        if rest := _month_and_day(month=second, day=first):
            dates["dmy"] = year * 10000 + rest
        if rest := _month_and_day(month=first, day=second):
            dates["mdy"] = year * 10000 + rest
    return dates


def days_by_order(text: str) -> dict[str, int]:
    """Days since 1970, for each order of year, month and day in which the text is a real date.

    >>> days_by_order("02/01/1970")
    {'dmy': 1, 'mdy': 31}
    """
    days = {}
    for order, date in dates_by_order(text).items():
        year, month_and_day = divmod(date, 10000)
        try:
            days[order] = (datetime.datetime(year, *divmod(month_and_day, 100)) - _EPOCH).days
        except ValueError:  # the end of February
            continue
    return days


def _date_parts(text: str) -> Sequence[str]:
    """The numbers and words of a date. A month with no day stands for its first."""
    if found := _THREE_PARTS.fullmatch(text):
        return found.groups()
    text = without_accents(plain(text).lower())
    if len(text) > LONGEST_TIME:
        return []
    text = _with_western_year(_ORNAMENTS.sub("", text).strip(" ,'"))
    if re.fullmatch(r"\d{8}", text):
        return [text[:4], text[4:6], text[6:]]
    if _NEVER_IN_A_DATE.search(text):
        return []
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) == 4 and parts[0].isalpha() and parts[1].isdigit() and not month_number(parts[0]):
        return parts[1:]  # after a weekday in another language
    if len(parts) == 2:
        first, second = parts
        if len(first) == 4 and first.isdigit():
            return [first, second, "1"]
        if len(second) == 4:
            return ["1", first, second]
    return parts


def is_a_month(text: str) -> bool:
    """Whether a date is written with no day, as 2051年1月 and Jan 2051 are."""
    parts = re.findall(r"\d+|元|[a-z]{3,}", without_accents(plain(text).lower()))
    return len(parts) == 2


def _with_western_year(text: str) -> str:
    """A date that begins with the year of a Japanese era, with the western year in its place."""
    found = ERA_YEAR.match(text)
    if not found:
        return text
    return str(western_year(found)) + text[found.end() :]


def western_year(found: re.Match[str]) -> int:
    """The year that a match of `ERA_YEAR` stands for."""
    year_of_era = 1 if found["year"] == "元" else int(found["year"])
    return _YEAR_BEFORE_ERA[found["era"]] + year_of_era


@lru_cache(maxsize=1024)
def _year(text: str) -> int | None:
    if len(text) not in (2, 4) or not text.isdecimal():
        return None
    return int(text) if len(text) == 4 else full_year(int(text))


@lru_cache(maxsize=4096)
def _month_and_day(month: str, day: str) -> int | None:
    """The number mmdd, if some calendar has that day."""
    if len(day) > 2 or not day.isdecimal():
        return None
    number = int(month) if month.isdecimal() else month_number(month)
    if not number or number > 12 or not 1 <= int(day) <= MOST_DAYS[number]:
        return None
    return number * 100 + int(day)


def full_year(two_digits: int) -> int:
    """Two digits stand for the latest such year that has begun."""
    return _THIS_YEAR - (_THIS_YEAR - two_digits) % 100


def date_text(date: int) -> str:
    """A number yyyymmdd as a message gives it."""
    return f"{date // 10000}-{date // 100 % 100:02}-{date % 100:02}"


def has_short_year(date: str) -> bool:
    return not _FULL_YEAR.search(plain(date))


def orders_that_fit(all_readings: Sequence[dict[str, int]]) -> list[str]:
    """The orders under which the most texts are dates, given `dates_by_order` of each text.

    An order is left out if it gives the same dates as an earlier one.
    """
    counts = Counter(chain.from_iterable(all_readings))
    most = max(counts[order] for order in ORDERS)
    order_by_dates: dict[tuple[int | None, ...], str] = {}
    for order in ORDERS:
        if counts[order] == most:
            dates = tuple(days.get(order) for days in all_readings)
            order_by_dates.setdefault(dates, order)
    return list(order_by_dates.values())


def clock_and_zone(text: str) -> tuple[str, str]:
    """A time of day in lower case, and the zone after it in capitals. Either may be empty.

    >>> clock_and_zone("T06:00 Cest"), clock_and_zone("--:--")
    (('06:00', 'CEST'), ('', ''))
    """
    text = plain(text).lower()
    if len(text) > LONGEST_TIME:
        return text, ""
    text = _AROUND_A_CLOCK.sub("", text)
    if _NO_CLOCK.fullmatch(text):
        return "", ""
    found = _ZONE_AT_THE_END.search(text)
    if not found:
        return text, ""
    return text[: found.start()].strip(), found["zone"].upper()


def seconds_of_day(time: str) -> int | None:
    """The seconds after midnight, up to 24:00, of a time of day from `clock_and_zone`."""
    if not time:
        return 0
    if _FRACTION_OF_A_DAY.fullmatch(time):  # as a spreadsheet holds a time
        return round(float(time.replace(",", ".")) * (DAY_S // MINUTE_S)) * MINUTE_S
    found = _CLOCK.fullmatch(_WITHOUT_COLONS.sub(_with_colons, time))
    if not found:
        return None
    hour = int(found["hour"])
    minute = int(found["minute"] or 0)
    second = int(found["second"] or 0)
    if found["half"] or (found["japanese_half"] == "午後" and hour <= 12):
        hour %= 12
    if found["half"] == "p" or (found["japanese_half"] == "午後" and hour < 12):
        hour += 12
    seconds = hour * HOUR_S + minute * MINUTE_S + second
    if seconds > DAY_S or minute > 59 or second > 59:
        return None
    # A fraction is dropped, but 05:59:59.999 is how a rounded fraction of a day comes out.
    if second == 59 and found["tenths"] == "9":
        return seconds + 1
    return seconds


def clock(text: str) -> tuple[int, int | None] | None:
    """Seconds after midnight, up to 24:00, and the offset from UTC in seconds if one is written.

    It is None if the text is no time of day. An empty text is midnight.

    >>> clock("1:30 pm"), clock("0130+09:00")
    ((48600, None), (5400, 32400))
    """
    time, zone = clock_and_zone(text)
    seconds = seconds_of_day(time)
    if seconds is None:
        return None
    return seconds, offset_of(zone)


def _with_colons(digits: re.Match[str]) -> str:
    return ":".join(part for part in digits.groups() if part)
