"""What a header means: its variable or its part of a date, and its unit."""

import re
import unicodedata
from functools import cache

from suimon.core.messages import Term

# The usual headers of each variable, in lower case and without spaces or punctuation.
_VARIABLE_HEADERS = {
    "precip": (
        "precip precipitation prec prcp ppt p pr rr rain rainfall niederschlag pluie "
        "降水量 雨量 降雨量 降水 降雨"
    ),
    "temperature": (
        "temperature temp t tmean tavg tave tas tair ta tm airtemperature airtemp temperatur "
        "気温 温度"
    ),
    "max_temperature": (
        "tmax maxtemperature maximumtemperature maxtemp tempmax temperaturemax tasmax 最高気温"
    ),
    "min_temperature": (
        "tmin mintemperature minimumtemperature mintemp tempmin temperaturemin tasmin 最低気温"
    ),
    "pet": (
        "pet pe etp et0 eto ep evap evaporation evapotranspiration potentialevaporation "
        "potentialevapotranspiration potevap 蒸発散量 蒸発量 可能蒸発散量 蒸発散位"
    ),
    "discharge": (
        "discharge q qobs flow streamflow runoff riverflow abfluss "
        "流量 流出量 流出高 河川流量 地表流出量"
    ),
    "head": "head waterlevel groundwaterlevel gwl level 地下水位 水位",
    "stage": "stage riverstage riverlevel 河川水位",
    "inflow": "inflow 流入量",
    "pumping": "pumping pumpage abstraction withdrawal 揚水量",
    "sunshine_duration": "sunshine sunshineduration 日照時間",
}
_TIME_HEADERS = {
    "date": "date datetime timestamp dates datum 日付 年月日 日時 年月日時 年月 観測日 観測日時",
    "time": "time hhmm uhrzeit zeit 時刻 時間",
    "year": "year yr yyyy yy jahr 年 西暦",
    "month": "month mnth mon mo mm monat 月",
    "day": "day dy dd tag 日",
    "day_of_year": "doy dayofyear yday jday julianday",
    "hour": "hour hr hh 時",
    "minute": "minute min mi 分",
}
VARIABLES = tuple(_VARIABLE_HEADERS)
TIME_PARTS = tuple(_TIME_HEADERS)
TEMPERATURES = ("temperature", "max_temperature", "min_temperature")

_MEANINGS = {
    header: meaning
    for meaning, headers in (_VARIABLE_HEADERS | _TIME_HEADERS).items()
    for header in headers.split()
}
_QUALIFIERS = re.compile(
    r"\b(daily|hourly|monthly|total|sum|mean|average|avg|observed|obs|measured)\b"
)
_JAPANESE_QUALIFIERS = re.compile(
    r"""
    ^(?:日|時間|月|平均|観測|実測|流域)+(?=..)  # daily, mean and so on, before two letters or more
    | の?合計$                                 # total
    """,
    re.VERBOSE,
)
_NAME_AND_BRACKETS = re.compile(r"(?P<name>.*?)\s*[(\[](?P<unit>[^)\]]*)[)\]]")
_BEFORE_A_SUFFIX = re.compile(
    r"""
    [\s_,/.]+                        # as in rain_mm
    | (?<=[^\x00-\x7f])(?=[a-z°])    # Japanese needs no separator, as in 雨量mm
    """,
    re.VERBOSE,
)
_CLOCKS = ("utc", "jst", "gmt", "local")

# Units are looked up without spaces, punctuation, "per" or "-1", so m3/s and m3 s-1 are both m3s.
_UNIT_PUNCTUATION = re.compile(r"-1|per|[\s_/^*·.°()\[\]]")
_CENTIMETRES_A_SECOND = re.compile(r"cm(?:[\s_/·]|per)+s(?:\^?[-−]1)?")
_AMOUNTS = {
    "mm": "mm",
    "cm": "cm",
    "m": "m",
    "in": "inch",
    "inch": "inch",
    "inches": "inch",
    "ft": "ft",
    "m3": "m3",
    "ft3": "ft3",
    "l": "l",
}
_DURATIONS = {
    "s": "s",
    "sec": "s",
    "min": "min",
    "h": "h",
    "hr": "h",
    "hour": "h",
    "d": "d",
    "day": "d",
    "日": "d",
    "時": "h",
    "秒": "s",
}
_RATES = {
    written_amount + written_duration: f"{amount}/{duration}"
    for written_amount, amount in _AMOUNTS.items()
    for written_duration, duration in _DURATIONS.items()
}
_FLOWS_PER_AREA = {
    flow + area: f"{_RATES[flow]}/km2"
    for flow in ("m3s", "m3sec", "ls", "lsec")
    for area in ("km2", "km-2")
}
_NAMED_UNITS = {
    "cms": "m3/s",
    "cumec": "m3/s",
    "cumecs": "m3/s",
    "cfs": "ft3/s",
    "cfsm": "ft3/s/mi2",
    "lps": "l/s",
    "m3s100km2": "dal/s/km2",  # 1 m³/s per 100 km² is a decalitre a second per km²
    "mmmonth": "mm",
    "mm月": "mm",
    "c": "degC",
    "degc": "degC",
    "celsius": "degC",
    "degreec": "degC",
    "degreesc": "degC",
    "f": "degF",
    "degf": "degF",
    "fahrenheit": "degF",
    "k": "K",
    "kelvin": "K",
    "h": "h",
    "時間": "h",
}
_UNITS = _AMOUNTS | _RATES | _FLOWS_PER_AREA | _NAMED_UNITS


def plain(text: object) -> str:
    """Text without full-width forms, odd spaces and invisible marks."""
    normal = unicodedata.normalize("NFKC", str(text))
    return normal.replace("\ufeff", "").replace("\u200b", "").strip()


def in_words(variable: str) -> Term:
    """A variable's name for a sentence or a label, such as "max temperature"."""
    return Term(variable.replace("_", " "))


def unit_of(text: str) -> str | None:
    """The standard spelling of a unit, or None if the text is not a unit that records use."""
    text = plain(text)
    if text == "M" or text.startswith(("Ml", "ML")):
        return None  # a molar is no metre, and a megalitre no millilitre
    text = text.lower()
    if _CENTIMETRES_A_SECOND.fullmatch(text):
        return "cm/s"  # without its separator it would be cms, which is m3/s
    return _UNITS.get(_UNIT_PUNCTUATION.sub("", text.replace("−", "-")))


@cache
def understand(header: str) -> tuple[str | None, str | None]:
    """A header's meaning, and the unit that is written in it. Either is None if it is not known.

    Text in brackets is given as the unit even if it is no known one.

    >>> understand("Daily rainfall [mm/day]"), understand("Q_m3_s"), understand("Gauge (l/s)")
    (('precip', 'mm/d'), ('discharge', 'm3/s'), (None, 'l/s'))
    """
    text, _, _station = plain(header).lstrip("#").partition(" @")
    text = text.strip()
    bracketed = _NAME_AND_BRACKETS.fullmatch(text)
    if bracketed:
        unit = unit_of(bracketed["unit"]) or bracketed["unit"].strip()
        return _meaning(bracketed["name"]), unit or None
    meaning = _meaning(text)
    if meaning:
        return meaning, None
    return _understand_suffix(text)


def _understand_suffix(text: str) -> tuple[str | None, str | None]:
    """The meaning and the unit of a header such as rain_mm or time_utc."""
    for separator in _BEFORE_A_SUFFIX.finditer(text):
        name = text[: separator.start()]
        suffix = text[separator.end() :]
        unit = unit_of(suffix)
        if unit:
            return _meaning(name), unit
        if suffix.lower() in _CLOCKS and _meaning(name) in TIME_PARTS:
            return _meaning(name), suffix
    return None, None


def _meaning(name: str) -> str | None:
    """The variable or the part of a date that a name stands for, with or without its qualifiers."""
    words = re.sub(r"[\W_]+", " ", name.lower())
    meaning = _look_up(words.replace(" ", ""))
    if meaning:
        return meaning
    unqualified = _QUALIFIERS.sub("", words).replace(" ", "")
    if unqualified != "mm":  # in "observed_mm" it is a unit, and not the month
        meaning = _look_up(unqualified)
    if meaning is None and words == "observed":
        return "discharge"
    return meaning


def _look_up(word: str) -> str | None:
    return _MEANINGS.get(word) or _MEANINGS.get(_JAPANESE_QUALIFIERS.sub("", word))
