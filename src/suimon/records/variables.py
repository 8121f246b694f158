"""What a header means: its variable or part of a date, and its unit."""

import re
import unicodedata
from functools import cache

_NAMES = {
    "precip": "precip precipitation prec prcp ppt p pr rr rain rainfall niederschlag pluie "
    "降水量 雨量 降雨量 降水 降雨",
    "temperature": "temperature temp t tmean tavg tave tas tair ta tm airtemperature airtemp temperatur 気温 温度",
    "max_temperature": "tmax maxtemperature maximumtemperature maxtemp tempmax temperaturemax tasmax 最高気温",
    "min_temperature": "tmin mintemperature minimumtemperature mintemp tempmin temperaturemin tasmin 最低気温",
    "pet": "pet pe etp et0 eto ep evap evaporation evapotranspiration potentialevaporation "
    "potentialevapotranspiration potevap 蒸発散量 蒸発量 可能蒸発散量 蒸発散位",
    "discharge": "discharge q qobs flow streamflow runoff riverflow abfluss 流量 流出量 流出高 河川流量 地表流出量",
    "head": "head waterlevel groundwaterlevel gwl level 地下水位 水位",
    "stage": "stage riverstage riverlevel 河川水位",
    "inflow": "inflow 流入量",
    "pumping": "pumping pumpage abstraction withdrawal 揚水量",
    "sunshine_duration": "sunshine sunshineduration 日照時間",
}
_TIME_NAMES = {
    "date": "date datetime timestamp dates datum 日付 年月日 日時 年月日時 年月 観測日 観測日時",
    "time": "time hhmm uhrzeit zeit 時刻 時間",
    "year": "year yr yyyy yy jahr 年 西暦",
    "month": "month mnth mon mo mm monat 月",
    "day": "day dy dd tag 日",
    "day_of_year": "doy dayofyear yday jday julianday",
    "hour": "hour hr hh 時",
    "minute": "minute min mi 分",
}
VARIABLES = tuple(_NAMES)
TIME_PARTS = tuple(_TIME_NAMES)
TEMPERATURES = ("temperature", "max_temperature", "min_temperature")
_MEANING = {
    name: meaning for meaning, names in (_NAMES | _TIME_NAMES).items() for name in names.split()
}
_QUALIFIERS = re.compile(
    r"\b(daily|hourly|monthly|total|sum|mean|average|avg|observed|obs|measured)\b"
)
_JAPANESE_QUALIFIERS = re.compile("^(?:日|時間|月|平均|観測|実測|流域)+(?=..)|の?合計$")

_AMOUNTS = {"mm": "mm", "cm": "cm", "m": "m", "in": "inch", "inch": "inch", "inches": "inch", "ft": "ft",
            "m3": "m3", "ft3": "ft3", "l": "l"}  # fmt: skip
_TIMES = {"s": "s", "sec": "s", "min": "min", "h": "h", "hr": "h", "hour": "h", "d": "d", "day": "d",
          "日": "d", "時": "h", "秒": "s"}  # fmt: skip
_SPECIFIC = {
    f"{flow}{area}": f"{unit}/km2"
    for flow, unit in {"m3s": "m3/s", "m3sec": "m3/s", "ls": "l/s", "lsec": "l/s"}.items()
    for area in ("km2", "km-2")
} | {
    "m3s100km2": "dal/s/km2",
    "cfsm": "ft3/s/mi2",
}  # 1 m³/s per 100 km² is a decalitre a second per km²
_UNITS = (
    _AMOUNTS
    | {
        f"{a}{t}": f"{amount}/{time}"
        for a, amount in _AMOUNTS.items()
        for t, time in _TIMES.items()
    }
    | {
        "cms": "m3/s",
        "cumec": "m3/s",
        "cumecs": "m3/s",
        "cfs": "ft3/s",
        "lps": "l/s",
        "mmmonth": "mm",
        "mm月": "mm",
    }
    | _SPECIFIC
    | dict.fromkeys(("c", "degc", "celsius", "degreesc", "degreec"), "degC")
    | dict.fromkeys(("f", "degf", "fahrenheit"), "degF")
    | {"k": "K", "kelvin": "K", "h": "h", "時間": "h"}
)


def plain(text: object) -> str:
    """Text without full-width forms, odd spaces and invisible marks."""
    return (
        unicodedata.normalize("NFKC", str(text)).replace("\ufeff", "").replace("\u200b", "").strip()
    )


def unit_of(text: str) -> str | None:
    """The standard spelling of a unit, or None if the text is not one that records use."""
    if plain(text).startswith("M") and plain(text)[1:2] in "lL":  # megalitres are not millilitres
        return None
    if re.fullmatch(
        r"cm(?:[\s_/·]|per)+s(?:\^?[-−]1)?", plain(text).lower()
    ):  # and not cms, which is m3/s
        return "cm/s"
    return _UNITS.get(
        re.sub(r"-1|per|[\s_/^*·.°()\[\]]", "", plain(text).lower().replace("−", "-"))
    )


def _meaning(name: str) -> str | None:
    words = re.sub(r"[\W_]+", " ", name)
    for text in (words, _QUALIFIERS.sub("", words)):
        joined = text.replace(" ", "")
        if joined == "mm" and text != words:  # in "observed_mm" it is a unit, and no month
            break
        if found := _MEANING.get(joined) or _MEANING.get(_JAPANESE_QUALIFIERS.sub("", joined)):
            return found
    return "discharge" if words == "observed" else None


@cache
def understand(header: str) -> tuple[str | None, str | None]:
    """A header's meaning and the unit written in it. Text in brackets is given as the unit even if unknown."""
    text = plain(header).lstrip("#").partition(" @")[0].strip()  # after @ comes a station
    if found := re.fullmatch(r"(.*?)\s*[(\[]([^)\]]*)[)\]]", text):
        return _meaning(found[1].lower()), unit_of(found[2]) or found[2].strip() or None
    if meaning := _meaning(text.lower()):
        return meaning, None
    for gap in re.finditer(r"[\s_,/.]+|(?<=[^\x00-\x7f])(?=[a-z°])", text):
        name, rest = text[: gap.start()].lower(), text[gap.end() :]
        if unit := unit_of(rest):
            return _meaning(name), unit
        if rest.lower() in ("utc", "jst", "gmt", "local") and _meaning(name) in TIME_PARTS:
            return _meaning(name), rest
    return None, None
