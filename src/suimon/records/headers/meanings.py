"""What a header means: its variable or its part of a date, and its unit."""

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from suimon.records.headers.spellings import TIPS, is_common, kind_of, split_scale, standard
from suimon.records.headers.vocabulary import ANY_LEVEL, CODES, OTHER_TIMES, USUAL
from suimon.records.headers.wording import counts_down, counts_tips, is_letter, read_words, words_of
from suimon.records.patterns import pattern
from suimon.records.text import plain
from suimon.records.variables import LEVELS, TEMPERATURES, TIME_PARTS, VARIABLES

_UNIT_KINDS = {
    **dict.fromkeys(TEMPERATURES, ("temperature",)),
    **dict.fromkeys(("discharge", "inflow", "pumping", "pet"), ("length", "volume")),
    **dict.fromkeys(LEVELS, ("length",)),
    "precip": ("length", "volume", "count"),
    "sunshine_duration": ("time",),
}
_LONGEST_HEADER = 300  # characters
_MOST_PIECES = 16  # of a header in which a unit is sought
_MOST_PIECES_OF_A_UNIT = 6

_QUALIFIERS = pattern(
    r"\b(daily|hourly|monthly|total|sum|mean|average|avg|observed|obs|measured)\b"
)
_JAPANESE_QUALIFIERS = pattern(
    r"""
    ^(?:日|時間|月|平均|観測|実測|流域)+(?=..)  # daily, mean and so on, before two letters or more
    | の?合計$                                 # total
    """,
    re.VERBOSE,
)
_NAME_AND_BRACKETS = pattern(r"(?P<name>[^(\[]*)[(\[](?P<unit>[^)\]]*)[)\]]")
_BRACKETS = pattern(r"[(\[](?P<inside>(?:[^()\[\]]|[(\[][^()\[\]]*[)\]])*)[)\]]")
_BEFORE_A_SUFFIX = pattern(
    r"""
    [\s_,/.]+                        # as in rain_mm
    | (?<=[^\x00-\x7f])(?<![百千万])(?=[a-z°百千万])    # 雨量mm needs no separator
    """,
    re.VERBOSE,
)
_PIECE = pattern(r"[^\s_,;:]+")
_PERIOD = pattern(r"[1-9]\d*[ -]?(?:h|hr|min|d)")
_WORDS_LIKE_UNITS = ("count", "counts", "hours", "ind", "ins")
_STATION_AND_NUMBER = pattern(r"[^()]+ \(\d{3,4}\) (?=[A-Z])")  # as SNOTEL begins a header
_CLOCKS = ("utc", "jst", "gmt", "local")


class Rank(IntEnum):
    """How surely a header names its variable. Of several columns, the lowest is read."""

    USUAL = 0
    KNOWN = 1
    """All its words are known, in some language or from some publisher."""
    LOOSE = 2
    """It has further words, which may be a station's name."""
    ALIKE = 3
    """It only looks like the variable, and is read if the user names it."""


class Header(NamedTuple):
    """What a header says. `word` is the one that names the variable, such as "rain" or "p"."""

    meaning: str | None = None
    unit: str | None = None
    rank: Rank = Rank.ALIKE
    word: str = ""

    @property
    def is_letter(self) -> bool:
        """Whether the variable is named by one or two letters, which stand for many things."""
        return is_letter(self.word)


def suits(variable: str, unit: str) -> bool | None:
    """Whether a variable can be in that unit, or None if the text is not known as a unit."""
    kind = kind_of(plain(unit))
    return None if kind is None else kind in _UNIT_KINDS[variable]


def understand(header: str) -> tuple[str | None, str | None]:
    """A header's meaning, and the unit that is written in it. Either is None if it is not known.

    Text in brackets is given as the unit even if it is no known one.

    >>> understand("Daily rainfall [mm/day]"), understand("Q_m3_s"), understand("Gauge (l/s)")
    (('precip', 'mm/d'), ('discharge', 'm3/s'), (None, 'l/s'))
    """
    found = read_header(header)
    return None if found.rank == Rank.ALIKE else found.meaning, found.unit


@lru_cache(maxsize=8192)
def read_header(header: str) -> Header:
    """All that a header says, even if it only looks like a variable."""
    text, _, _station = plain(header).lstrip("#").partition(" @")
    text = text.strip()
    if len(text) > _LONGEST_HEADER:
        return Header()
    return _usual_header(text) or _other_header(text)


def _usual_header(text: str) -> Header | None:
    """A usual name alone, or with its unit in brackets or as a suffix."""
    bracketed = _NAME_AND_BRACKETS.fullmatch(text)
    if bracketed:
        name = bracketed["name"].strip()
        written = bracketed["unit"].strip()
        unit = _unit_in_brackets(written)
        found = _usual_name(name, unit or written or None)
        if found and found.meaning in VARIABLES and written and not unit:
            return _with_remark(found, text)
        return found
    found = _usual_name(text, None)
    if found:
        return found
    for separator in _BEFORE_A_SUFFIX.finditer(text):
        name = text[: separator.start()]
        suffix = text[separator.end() :]
        if is_common(suffix):
            return _usual_name(name, standard(suffix) or suffix)
        found = _usual_name(name, suffix) if suffix.lower() in _CLOCKS else None
        if found and found.meaning in TIME_PARTS:
            return found
    return None


def _usual_name(name: str, unit: str | None) -> Header | None:
    """The variable or the part of a date that a name stands for, with or without its qualifiers."""
    words = re.sub(r"[\W_]+", " ", name.lower())
    spellings = [words.replace(" ", "")]
    unqualified = _QUALIFIERS.sub("", words).replace(" ", "")
    if unqualified != "mm":  # in "observed_mm" it is a unit, and not the month
        spellings.append(unqualified)
    for spelling in spellings:
        for word in (spelling, _JAPANESE_QUALIFIERS.sub("", spelling)):
            if word in USUAL:
                return Header(USUAL[word], unit, Rank.USUAL, word)
    if words == "observed":
        return Header("discharge", unit, Rank.USUAL, words)
    return None


def _with_remark(usual: Header, text: str) -> Header:
    """A usual name whose brackets hold no known unit. They may hold words such as "max"."""
    written = usual.unit or ""
    if kind_of(written) and not written[0].isdigit():
        return usual  # the unit of another quantity, as in P (hPa)
    other = _other_header(text)
    if _PERIOD.fullmatch(written):
        return usual._replace(unit=None)  # a period, as in Rain (24 h)
    if other.rank == Rank.KNOWN:
        return other._replace(rank=Rank.USUAL) if other.meaning == usual.meaning else other
    return other if other.meaning is None else usual


def _other_header(text: str) -> Header:
    """A header in other words, or with more of them."""
    station = _STATION_AND_NUMBER.match(text)
    name, unit, remark = _without_brackets(text[station.end() :] if station else text)
    if unit is None and name not in CODES:
        name, unit = _without_unit(name)
    name = name.strip(" _,")
    if name in CODES:
        return Header(CODES[name], unit or remark, Rank.KNOWN, name.lower())
    if (word := "".join(words_of(name))) in OTHER_TIMES:
        return Header(OTHER_TIMES[word], unit or remark, Rank.KNOWN, word)

    wording = read_words(name, has_ground=counts_down(text))
    if wording is None:
        return Header(unit=unit or remark)
    if wording.variable in TEMPERATURES and unit and kind_of(unit) == "length":
        return Header(unit=unit)  # the depth of a probe
    if counts_tips(wording.word):
        unit = unit or TIPS
    if wording.word == "airtf":
        unit = unit or "degF"
    if remark and unit is None and wording.has_unknown_words and not _PERIOD.fullmatch(remark):
        unit = remark  # it may be a unit that is not known, so none must be assumed

    is_suited = unit is not None and suits(wording.variable, unit)
    if wording.needs_unit and not is_suited and is_letter(wording.word):
        return Header(unit=unit)  # a letter does not even look like a variable, as in Q_TG
    if wording.is_doubtful or (wording.needs_unit and not is_suited):
        rank = Rank.ALIKE
    else:
        rank = Rank.LOOSE if wording.has_unknown_words else Rank.KNOWN
    return Header(wording.variable, unit, rank, wording.word)


def _unit_in_brackets(text: str) -> str | None:
    """A unit as a header may have it. "2 m" is a sensor's height, and "24 h" a period."""
    unit = standard(text)
    if unit is None or _PERIOD.fullmatch(text):
        return None
    scale, bare = split_scale(unit)
    return unit if 0 < scale <= 1 or kind_of(bare) == "volume" else None


def _without_brackets(text: str) -> tuple[str, str | None, str | None]:
    """A header's words, the unit in any of its brackets, and else what its last brackets hold."""
    unit = None
    remark = None
    words = [_BRACKETS.sub(" ", text)]
    for brackets in _BRACKETS.finditer(text):
        inside = brackets["inside"].strip()
        remark = inside or None
        parts = [inside] if _unit_in_brackets(inside) else re.split(r"[,;]\s|[()\[\]]", inside)
        for part in map(str.strip, parts):
            found = _unit_in_brackets(part) or (part if kind_of(part) == "foreign" else None)
            if found and (unit is None or kind_of(unit) != "temperature"):
                unit = found
            else:
                words.append(part.replace(" ", "") if part[:1].isdigit() else part)  # as "2 m"
    return " ".join(words), unit, remark


def _without_unit(text: str) -> tuple[str, str | None]:
    """A header without the unit that stands among its words, as in Rain_mm_Tot, and that unit."""
    pieces = list(_PIECE.finditer(text))[:_MOST_PIECES]
    for length in range(_MOST_PIECES_OF_A_UNIT, 0, -1):
        for first in range(len(pieces) - length, 0, -1):
            start = pieces[first].start()
            end = pieces[first + length - 1].end()
            unit = _unit_among_words(text[start:end], is_last=end == len(text))
            if unit:
                return f"{text[:start]} {text[end:]}", unit
    for separator in _BEFORE_A_SUFFIX.finditer(text):
        unit = _unit_among_words(text[separator.end() :], is_last=True)
        if unit:
            return text[: separator.start()], unit
    prefix, _, rest = text.partition(" ")  # as in "mm Precipitation"
    is_a_word = prefix.lower() in ("in", "min", "hr", *_WORDS_LIKE_UNITS)
    if rest and len(prefix) > 1 and is_common(prefix) and not is_a_word:
        return rest, standard(prefix)
    return text, None


def _unit_among_words(text: str, is_last: bool) -> str | None:
    if re.match(r"[1-9]\d*[\s_]|\d+[a-z]?$", text) or text.lower() in _WORDS_LIKE_UNITS:
        return None  # a gauge's number, or a word such as that of rain_count
    if not is_last and (len(text) == 1 or text.lower() == "in"):
        return None
    if kind_of(text) == "foreign" and len(text) > 2:
        return text
    return _unit_in_brackets(text)


def is_any_level(header: str) -> bool:
    """Whether a header names a water level without saying that it is a well's."""
    return read_header(header).word in ANY_LEVEL and "well" not in words_of(header)
