"""The spellings of a date and of a time of day."""

import datetime as dt
import re
from collections.abc import Sequence

from suimon.records.variables import plain

_EPOCH = dt.date(1970, 1, 1).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ERAS = {
    "明治": 1867,
    "大正": 1911,
    "昭和": 1925,
    "平成": 1988,
    "令和": 2018,
    "s": 1925,
    "h": 1988,
    "r": 2018,
}
_WEEKDAY = re.compile(
    r"\(.{1,3}\)|\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b"
)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:時](?:(\d\d?)分?(?::?(\d\d?)(?:[.,]\d+)?秒?)?)?)?\s*(?:([ap])\.?m\.?)?\s*"
    r"(z|utc|gmt|jst)?\s*(?:([+-])(\d\d?):?(\d\d)?)?"
)
ORDERS = {"ymd": "%Y/%m/%d", "dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y"}


def readings(text: str) -> dict[str, int]:
    """Days since 1970, for each order of day, month and year in which the text is a date."""
    text = _WEEKDAY.sub("", plain(text).lower()).strip(" ,'")
    if era := re.match(rf"({'|'.join(_ERAS)})\s*(\d+|元)", text):
        text = f"{_ERAS[era[1]] + int(era[2].replace('元', '1'))}{text[era.end() :]}"
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[a-z]+", text)
    if re.sub(r"[\da-z\s,./年月日-]", "", text):
        return {}
    if len(parts) == 2 and len(parts[0]) == 4 and parts[0].isdigit():
        parts.append("1")
    elif len(parts) == 2 and len(parts[1]) == 4:
        parts.insert(0, "1")
    found = {}
    for order in ORDERS if len(parts) == 3 else ():
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        if len(year) in (2, 4) and year.isdigit() and day.isdigit() and len(day) < 3:
            try:
                number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
                found[order] = dt.date(_full_year(year), number, int(day)).toordinal() - _EPOCH
            except (ValueError, OverflowError):
                continue
    return found


def _full_year(year: str) -> int:
    """Two digits are the latest such year that has begun."""
    now = dt.date.today().year
    return int(year) if len(year) == 4 else now - (now - int(year)) % 100


def orders_that_fit(all_readings: Sequence[dict[str, int]]) -> list[str]:
    """The orders under which the most texts are dates, leaving out any that only repeats another's dates."""
    counts = {order: sum(order in each for each in all_readings) for order in ORDERS}
    best = [order for order, count in counts.items() if count == max(counts.values())]
    outcomes = {tuple(each.get(order) for each in all_readings): order for order in reversed(best)}
    return list(outcomes.values())[::-1]


def clock(text: str) -> tuple[int, int | None] | None:
    """Seconds after midnight, up to 24:00, and the offset from UTC in seconds if one is written."""
    if not (text := plain(text).lower()):
        return 0, None
    if re.fullmatch(r"0?\.\d+", text):  # a spreadsheet's fraction of a day
        return round(float(text) * 1440) * 60, None
    text = re.sub(
        r"^(\d\d?)(\d\d)(\d\d)?(?![\d:])", lambda m: ":".join(filter(None, m.groups())), text
    )
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second, half, zone, sign, zone_hours, zone_minutes = found.groups("")
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = hours * 3600 + int(minute or 0) * 60 + int(second or 0)
    if seconds > 86400 or int(minute or 0) > 59 or int(second or 0) > 59:
        return None
    if sign:
        return seconds, int(f"{sign}1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60)
    return seconds, (9 * 3600 if zone == "jst" else 0) if zone else None
