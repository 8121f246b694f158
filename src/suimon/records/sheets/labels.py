"""The labels of a calendar sheet: its months, days or hours, and the year in its title."""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from suimon.records.patterns import pattern, phrase
from suimon.records.text import plain
from suimon.records.timing.dates import ERA_YEAR, days_by_order, western_year
from suimon.records.timing.months import month_number

_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_NUMBERED = pattern(
    r"(?P<before>\D{0,30})(?P<number>\d\d?)(?::00(?::00)?|\.0?$)?(?P<after>\D{0,30})"
)
_WORDS_OF_PARTS = {
    "month": r"月|m|month|mon|monat|mois|mes",
    "day": r"日|d|day|dy|tag|jour|dag|d[ií]a|st|nd|rd|th",
    "hour": r"時|h|hr|hour|uhr|heure|hora|uur",
}
_FEWEST_NAMED_MONTHS = 4
_FEWEST_YEARS = 3
_MONTH_WITH_YEAR = pattern(
    r"""
    (?P<short>[^\W\d]{3,9}-\d\d)                   # Jan-21, as a spreadsheet writes it
    | [^\W\d]{3,9}[-. ]+\d{4} | \d{4}[-/年]\d\d?月?
    | \d{4}-\d\d-01(?:[ ]00:00:00)?
    """,
    re.VERBOSE,
)
EPOCH = datetime.date(1970, 1, 1)

_YEAR = r"(?<![\d.])(?:1[6-9]|2[01])\d\d(?!\d|\.\d)"
_TWO_YEARS = pattern(rf"({_YEAR}) ?[-/–~〜] ?(\d\d(?:\d\d)?)(?![\d/-])")
_NAMED_AS_A_YEAR = pattern(
    rf"(?:year|jahr|ann[ée]e|jaar|a[ñn]o|wy|年度?)[\s:=,;]*({_YEAR})|({_YEAR})\)?[\s,]*年(?!\d+月\d+日)",
    re.IGNORECASE,
)
_NOT_THE_YEAR_OF_THE_SHEET = phrase(
    r"""
    (?: print | creat | updat | export | retriev | generat | download | since | establish | opened
      | copyright | © | erstellt | \bstand\b | seit | station | \bno\b | number | \bid\b | elevation
      | altitude | area | 作成 | 出力 | 印刷 | 更新 | 開始 | 設置 | 番号 | 標高 | 面積
    )[^\d]{0,15}\d[\d年月日/.:-]*
    """
)
BEGINS_IN_ITS_YEAR = pattern("年度")


class Axis(NamedTuple):
    """The years, months, days or hours across a sheet.

    `series` has, for each name such as "Flow" in Flow1 to Flow31, the column of each number.
    The first holds the values, and its name may be empty. `first_year` is that of the first month,
    if the headers give it.
    """

    part: str
    numbers: tuple[int, ...]
    series: dict[str, list[int]]
    first_year: int | None = None

    @property
    def columns(self) -> list[int]:
        """The columns of the values."""
        return next(iter(self.series.values()))

    @property
    def all_columns(self) -> set[int]:
        """Those, and the columns of their flags."""
        return {column for columns in self.series.values() for column in columns}


def month_of(text: str) -> int | None:
    """The month that a name such as "Okt." or 10月 stands for."""
    found = re.fullmatch(r"(\d\d?) ?月", text)
    if found:
        return int(found[1]) if 1 <= int(found[1]) <= 12 else None
    if text in _NUMERALS:
        return _NUMERALS.index(text) + 1
    return month_number(text) if text[:1].isalpha() else None


def number_of(text: str) -> tuple[int, str | None] | None:
    """The number in a row's label, such as 5 or 5日, and the part of a date that it says it is."""
    label = _numbered(text)
    if label is None:
        return None
    number, part, name = label
    return None if name else (number, part)


@lru_cache(maxsize=4096)
def _numbered(text: str) -> tuple[int, str | None, str] | None:
    """A label's number, the part of a date that it names, and whatever else it says."""
    month = month_of(text)
    if month:
        return month, "month", ""
    found = _NUMBERED.fullmatch(text)
    if not found or found["before"].endswith(("-", ".", "<")):
        return None
    number = int(found["number"])
    name = f"{found['before'].strip(' _')} {found['after'].strip(' _')}".strip()
    if ":" in text:
        return number, "hour", name
    for part, words in _WORDS_OF_PARTS.items():
        if re.fullmatch(words, name, re.IGNORECASE):
            return number, part, ""
    return number, None, name


def axis_of(cells: Sequence[str]) -> Axis | None:
    """The run of months, days or hours in a row of headers, if it has one."""
    if len(cells) < _FEWEST_NAMED_MONTHS:
        return None
    runs: dict[tuple[str | None, str], dict[int, int]] = {}
    for column, cell in enumerate(cells):
        label = _numbered(cell)
        if label:
            number, part, name = label
            runs.setdefault((part, name), {}).setdefault(number, column)
    for (said, _), run in runs.items():
        part = _part_of(list(run), said)
        if part:
            series = {
                name: list(other.values())
                for (_, name), other in runs.items()
                if list(other) == list(run)
            }
            return Axis(part, tuple(run), series | _between(cells, series))
    return _dated_months(cells) or _years(cells)


def _dated_months(cells: Sequence[str]) -> Axis | None:
    """Up to twelve months that have their years with them, as Jan-21 and 2021-02 do."""
    months = {}
    for column, cell in enumerate(cells):
        found = _MONTH_WITH_YEAR.fullmatch(cell)
        if not found:
            continue
        first_day = f"1-{cell}" if found["short"] else cell.split(" 00:")[0]
        if days := days_by_order(first_day):
            date = EPOCH + datetime.timedelta(days.get("dmy", min(days.values())))
            months[column] = 12 * date.year + date.month - 1
    counted = list(months.values())
    if not _FEWEST_NAMED_MONTHS <= len(counted) <= 12 or not _counts_up(counted):
        return None
    numbers = tuple(month % 12 + 1 for month in counted)
    return Axis("month", numbers, {"": list(months)}, first_year=counted[0] // 12)


def _years(cells: Sequence[str]) -> Axis | None:
    years = {
        column: int(cell[:4])
        for column, cell in enumerate(cells)
        if 4 <= len(cell) <= 5 and re.fullmatch(rf"{_YEAR}年?", cell)
    }
    if len(years) < _FEWEST_YEARS or not _counts_up(list(years.values())):
        return None
    return Axis("year", tuple(years.values()), {"": list(years)})


def _counts_up(numbers: list[int]) -> bool:
    return numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _part_of(numbers: list[int], said: str | None) -> str | None:
    """The part of a date that counts up like these numbers."""
    first = numbers[0]
    count = len(numbers)
    counts_up = _counts_up(numbers)
    if said == "month" or (said is None and count == 12):
        round_the_year = [(first - 1 + step) % 12 + 1 for step in range(count)]
        return "month" if numbers == round_the_year and count >= _FEWEST_NAMED_MONTHS else None
    if counts_up and said in (None, "hour") and count == 24 and first in (0, 1):
        return "hour"
    if counts_up and said in (None, "day") and 28 <= count <= 31 and first == 1:
        return "day"
    return None


def _between(cells: Sequence[str], series: dict[str, list[int]]) -> dict[str, list[int]]:
    """The flags in a column after each value, under one header or none."""
    columns = next(iter(series.values()))
    after = [column + 1 for column in columns]
    taken = {column for each in series.values() for column in each}
    headers = {cells[column] for column in after if column < len(cells)}
    if taken.isdisjoint(after) and len(headers) == 1:
        return {"flag": after}
    return {}


def with_western_years(text: str) -> str:
    """A text in which each year of an era, such as 令和3年 or R3, is a western year."""

    def western(found: re.Match[str]) -> str:
        is_whole = found[0] == text or text[found.end() :].lstrip().startswith(("年", "("))
        is_in_a_word = found.start() > 0 and text[found.start() - 1].encode().isalnum()
        return str(western_year(found)) if is_whole and not is_in_a_word else found[0]

    text = plain(text).lower()
    return ERA_YEAR.sub(western, text)


class Year(NamedTuple):
    """A sheet's year. If `is_first`, a year that runs over New Year is known to begin in it."""

    number: int
    is_first: bool = False


def year_of_label(text: str) -> Year | None:
    """The year in a row's label, such as 2021, 令和3年度 or 2020/21."""
    text = with_western_years(text)
    two = _TWO_YEARS.fullmatch(text)
    if two and _follows(two):
        return Year(int(two[1]), is_first=True)
    found = re.fullmatch(rf"(?:wy ?)?({_YEAR})(?:\.0)?(年度?)?\*?", text)
    return Year(int(found[1]), found[2] == "年度") if found else None


def _follows(two: re.Match[str]) -> bool:
    return str(int(two[1]) + 1).endswith(two[2])


def _own_dates(title: Sequence[str]) -> str:
    """A title in western years, without the dates and numbers that are not the sheet's own."""
    lines = map(with_western_years, title)
    return "\n".join(_NOT_THE_YEAR_OF_THE_SHEET.sub("", line) for line in lines)


def years_in_title(lines: Sequence[str], runs_over: bool) -> list[Year]:
    """The years that a title may be giving. `runs_over` says that the sheet spans New Year."""
    text = _own_dates(lines)
    is_first = bool(BEGINS_IN_ITS_YEAR.search(text))
    spans = {int(two[1]) for two in _TWO_YEARS.finditer(text) if _follows(two)}
    if runs_over and len(spans) == 1:
        return [Year(spans.pop(), is_first=True)]
    every = sorted({int(year) for year in re.findall(_YEAR, text)})
    if runs_over and len(every) == 2 and every[1] == every[0] + 1:
        return [Year(every[0], is_first=True)]
    named = sorted({int("".join(found)) for found in _NAMED_AS_A_YEAR.findall(text)})
    return [Year(year, is_first) for year in named or every]


def month_in_title(lines: Sequence[str]) -> int | None:
    """The one month that a title names, as in 2021年7月, July 2021 or 2021-07."""
    text = _own_dates(lines)
    names = re.findall(r"(?<!\d)\d\d? ?月", text)
    names += re.findall(rf"([^\W\d]{{3,10}})\.?[\s,-]+{_YEAR}", text)
    names += [f"{month}月" for month in re.findall(rf"{_YEAR}[-/](\d\d?)(?!\d)", text)]
    months = {month_of(name) for name in names} - {None}
    return months.pop() if len(months) == 1 else None
