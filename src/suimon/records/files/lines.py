"""A line of text as cells, and whether these are like dates, values, units or known headers."""

import csv
import re
from collections.abc import Collection, Sequence

from suimon.records.headers.meanings import understand
from suimon.records.headers.spellings import unit_of
from suimon.records.patterns import pattern, phrase
from suimon.records.text import plain
from suimon.records.timing.months import WEEKDAY
from suimon.records.variables import TIME_PARTS

SEPARATORS = "\t;,| "
_MOST_CHARACTERS = 100_000  # of one line
_LONGEST_VALUE = 60  # characters

# A spreadsheet writes its errors after a #, which then starts no comment.
SHEET_ERROR = r"(?:N/A|(?:VALUE|DIV/0|REF|NUM|NULL|SPILL|CALC)!|NAME\?)"
COMMENT_START = pattern(rf"\s*#(?!{SHEET_ERROR})")
COMMENT_MARKS = "#%!* "
_CELL_BETWEEN_SPACES = pattern(
    r"""
    "[^"]*"                                       # in quotes
    | [^\s(\[]+(?:[ ]?[(\[][^)\]]{0,60}[)\]])?    # a word, with any unit in brackets after it
    | \S+
    """,
    re.VERBOSE,
)
WIDE_GAP = pattern(r"\s{2,}|\t")
_FIGURES = pattern(r"[+-]?[.,]?\d[\d\s.,:/+eETZ年月日時-]*")
_ENDS_WITH_A_YEAR = pattern(r"\b\d{4}$")
_WEEKDAY = pattern(rf"^'?(?:{WEEKDAY}\W+)?", re.IGNORECASE)
_DATE = phrase(
    r"""
    [shr]?\d{1,4}([-/.])\d\d?\1\d{1,4}(?!\d)              # in figures, as 2024-01-31 or 31.1.24
    | \D{0,2}(?:\d{1,4}|元)年\s?\d\d?月
    | \d{4}[-/]\d\d?$ | \d\d?[-/]\d{4}$                   # a month
    | \d{8}[T :]\d\d?:?\d\d | \d{10}:\d\d$
    | \d{1,4}(?:st|nd|rd|th)?[-/.\s]*[^\W\d]{3,10}[-/.,\s]*\d{2,4}\b   # 31 Jan 2024
    | (?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}[-/.,\s]+\d
    """
)
CLOCK = pattern(
    r"\d\d?(?::\d\d|時)[\d:.,分秒]*\s?(?:[ap]\.?m\.?|utc|gmt|z)?|\d{4} ?(?:utc|gmt|z)",
    re.IGNORECASE,
)
_OTHER_UNITS = ("kpa", "hpa", "mpa", "bar", "pf", "%", "min", "d", "s", "mg/l", "g/l", "kg/m3")
"""Units that no record has, but that show a row of units in a table of measurements."""


def split(line: str, separator: str) -> list[str]:
    """The cells of a line."""
    line = line[:_MOST_CHARACTERS]
    if separator == " ":
        return _CELL_BETWEEN_SPACES.findall(line.lstrip(COMMENT_MARKS))
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def looks_like_a_date(text: str) -> bool:
    """Whether a text has the form of a date, in any order and with or without a time of day.

    >>> [looks_like_a_date(text) for text in ("31.1.24 6:00", "Jan 31, 2024", "31.1", "20240131")]
    [True, True, False, False]
    """
    return len(text) <= _LONGEST_VALUE and bool(_DATE.match(_WEEKDAY.sub("", text)))


def _is_value(text: str) -> bool:
    if _FIGURES.fullmatch(text) or looks_like_a_date(text):
        return True
    return bool(_ENDS_WITH_A_YEAR.search(text))


def is_data(cells: Sequence[str]) -> bool:
    """Whether a row holds values, and is no title, header or comment."""
    if not any(map(_is_value, map(plain, cells))) or COMMENT_START.match(cells[0]):
        return False
    # A header may hold a gauge's number or a year beside the name of its time column, but no date.
    return not is_time_header(cells[0]) or any(map(looks_like_a_date, map(plain, cells)))


def is_unit(cell: str) -> bool:
    return bool(unit_of(cell)) or plain(cell).lower().strip("()[]") in _OTHER_UNITS


def is_row_of_units(cells: Sequence[str]) -> bool:
    others = [cell for cell in cells[1:] if cell]
    return 2 * sum(map(is_unit, others)) > len(others)


def begins_with_label(cells: Sequence[str]) -> bool:
    """Whether the first cell that is filled holds words, and no number or date."""
    first = next((plain(cell) for cell in cells if cell.strip()), "")
    return not _FIGURES.fullmatch(first) and not looks_like_a_date(first)


def is_time_header(cell: str) -> bool:
    if _FIGURES.fullmatch(cell):
        return False
    meaning, _ = understand(cell)
    return meaning in TIME_PARTS


def is_known(header: str, named: Collection[str]) -> bool:
    """Whether a header is a usual one, or is among the `named`, with or without its unit."""
    meaning, _ = understand(header)
    if meaning and not is_unit(header):  # mm may be a month, but is more often a unit
        return True
    header = plain(header).lower()
    first_word = re.split(r"[\s_(\[]", header)[0]
    return header in named or first_word in named


def begins_with_date(line: str) -> bool:
    return looks_like_a_date(line.lstrip('"')[:_LONGEST_VALUE])
