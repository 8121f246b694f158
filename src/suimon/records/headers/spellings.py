"""The many ways in which a unit is written, and its one standard spelling.

A standard spelling may begin with a scale, as "0.1 mm" does, and a rate may end with a period of
its own, as "mm/10min" does. Texts come here without full-width forms, so m³ is m3 already.
"""

import re
from functools import lru_cache

from suimon.records.headers.directions import BELOW, GERMAN_POINTS, JAPANESE_POINTS
from suimon.records.headers.vocabulary import by_word
from suimon.records.patterns import pattern
from suimon.records.text import plain

TIPS = "tips"
"""The unit of a tipping bucket whose depth is not known."""

_LONGEST_UNIT = 60  # characters

# Units are looked up without spaces, punctuation, "per" or "-1", so m3/s and m3 s-1 are both m3s.
_PUNCTUATION = pattern(r"-1(?!\d)|per|[\s_/^*·⋅.°()\[\]{}]")
_CENTIMETRES_A_SECOND = pattern(r"cm(?:[\s_/·]|per)+s(?:\^?-1)?")


def _rates(amounts: dict[str, str], durations: dict[str, str]) -> dict[str, str]:
    return {
        written_amount + written_duration: f"{amount}/{duration}"
        for written_amount, amount in amounts.items()
        for written_duration, duration in durations.items()
    }


# The common spellings. A header with one of these as its suffix comes before one with a rarer.
_COMMON_AMOUNTS = by_word(
    {
        "mm": "mm",
        "cm": "cm",
        "m": "m",
        "inch": "in inch inches",
        "ft": "ft",
        "m3": "m3",
        "ft3": "ft3",
        "l": "l",
    }
)
_COMMON_DURATIONS = by_word({"s": "s sec 秒", "min": "min", "h": "h hr hour 時", "d": "d day 日"})
_COMMON_NAMES = by_word(
    {
        "m3/s": "cms cumec cumecs",
        "ft3/s": "cfs",
        "l/s": "lps",
        "m3/s/km2": "m3skm2 m3skm-2 m3seckm2 m3seckm-2",
        "l/s/km2": "lskm2 lskm-2 lseckm2 lseckm-2",
        "ft3/s/mi2": "cfsm",
        "dal/s/km2": "m3s100km2",  # 1 m³/s per 100 km² is a decalitre a second per km²
        "mm/month": "mmmonth mm月",
        "degC": "c degc celsius degreec degreesc",
        "degF": "f degf fahrenheit",
        "K": "k kelvin",
        "h": "h 時間",
    }
)
_COMMON = _COMMON_AMOUNTS | _rates(_COMMON_AMOUNTS, _COMMON_DURATIONS) | _COMMON_NAMES

_LENGTHS = by_word(
    {
        "mm": "mm millimetre millimetres millimeter millimeters millimètres milímetros",
        "cm": "cm centimetre centimetres centimeter centimeters 厘米",
        "m": "m metre metres meter meters mètres metros metri 米 メートル",
        "inch": "in inch inches",
        "ft": "ft foot feet",
    }
) | dict.fromkeys(["毫米", "ミリ", "ミリメートル"], "mm")
_OTHER_AMOUNTS = by_word(
    {
        "mm": "kgm2 kgm-2 lm2 lm-2",  # a kilogram of water on a square metre is 1 mm deep
        "m3": "cubicmetre cubicmetres cubicmeter cubicmeters cbm 立方米 立米",
        "ft3": "cubicfoot cubicfeet cuft",
        "l": "litre litres liter liters",
        "ML": "megalitre megalitres megaliter megaliters",
        "1e+06 m3": "hm3 mcm",
        "gal": "gal gallon gallons usgal",
        "Mgal": "mgal",
        "acre_foot": "acreft acre-ft acrefeet acre-feet acrefoot acre-foot acft ac-ft",
    }
)
_AMOUNTS = _COMMON_AMOUNTS | _LENGTHS | _OTHER_AMOUNTS
DURATIONS = _COMMON_DURATIONS | by_word(
    {
        "s": "second seconds seg sek seconde sekunde",
        "min": "minute minutes mn 分",
        "h": "hours hrs std hora heure uur 時間 小时",
        "d": "days tag jour dia día dag giorno doba dygn døgn 天 일",
        "month": "month mon mo monat mois mes mês maand mese 月",
        "yr": "yr year jahr 年",
    }
)
_NAMES = by_word(
    {
        "mm/d": "mmj",
        "m3/d": "m3j",
        "m3/h": "cmh",
        "l/min": "lpm",
        "ML/d": "mld",
        "Mgal/d": "mgd",
        "gal/min": "gpm",
        "gal/d": "gpd",
        "ft3/s": "cusec cusecs",
        "1000 ft3/s": "kcfs",
        "degC": (
            "oc degreecelsius degreescelsius degcelsius centigrade degreescentigrade gradc "
            "gradcelsius gradencelsius gradosc gradoscelsius degréc degrésc degrécelsius "
            "degréscelsius 度"
        ),
        "degF": "degreef degreesf degreefahrenheit degreesfahrenheit degfahrenheit gradfahrenheit",
        "K": "degk degreek degreesk kelvins degreeskelvin",
        "h": "hours hrs stunden heures",
        TIPS: "tips count counts pulses clicks",
    }
)
_UNITS = _rates(_AMOUNTS, DURATIONS) | _AMOUNTS | _NAMES | _COMMON

# Only its capital tells these from a millilitre and a cubic millimetre.
_MEGA = {"ML": "megalitre", "Ml": "megalitre", "GL/": "1000 megalitre/", "Mm3": "mcm"}

_DATUM = r"""
    a?m?sl | aod | od | ahd | nap | taw | nh?n | ngf(?:-?ign\d*)? | ign\d*     # by their initials
    | navd\d* | ngvd\d* | slm | s?nm | npm | [oö]h | tp | el | op | ap | yp
    | (?:ü|ue|u|über)(?:m|a|nh?n) | above[a-z0-9]{3,30}                        # above the sea
    | h2o | w[cs] | (?:of)?water(?:equivalent|column)?                         # of water
"""
_GROUND = rf"""
    bgl | bgs | bls | btoc | bmp | (?:{BELOW})\w{{2,30}} | gl | dal?(?:pc|piano\w{{8,10}})
    | u(?:{GERMAN_POINTS}|gelände\w*|messpunkt) | (?:tov)?(?:mv|maaiveld|mp)
"""
_LENGTH = "|".join(sorted(_LENGTHS, key=len, reverse=True))
_HEIGHT = pattern(
    rf"""
    (?: tp | el | op | ap | yp | dl | gl | 標高 | (?:{JAPANESE_POINTS})(?:以?下|から|より) )
    [+-]? (?P<after>c?m)                                              # T.P.m or GL-m
    | (?P<before>{_LENGTH}) [+,-]? (?:tov)? (?:{_DATUM} | {_GROUND})  # m a.s.l. or mbgl
    """,
    re.VERBOSE,
)
_OF_EACH_TIP = pattern(r"(?:/|\bper\s)\s*(?:tip|pulse|count)$")
_OF_THE_LABORATORY = pattern(r"M$|mL\b|mL_|mg[\s_/]+(?:per )?[lLd]")
"""A molar is no metre, mL no megalitre, and mg_l no height in metres above the ground level."""
_PERIOD = pattern(
    r"""
    (?P<amount> m3 | ft3 | kgm-?2 | \D+ )
    (?P<count> [1-9]\d{0,2} ) -? (?P<duration> min | h | hr | d | 分 | 時間 )
    """,
    re.VERBOSE,
)
_SHORTER_PERIODS = {"1min": "min", "60min": "h", "1h": "h", "24h": "d", "1d": "d"}
_SCALE_WORDS = {
    **dict.fromkeys(
        ["tenth", "zehntel", "dixième", "tienden", "tiende", "décimas", "decimas"], 0.1
    ),
    "hundredth": 0.01,
    **dict.fromkeys(["thousand", "'000", "千"], 1e3),
    "万": 1e4,
    **dict.fromkeys(["million", "mio", "百万"], 1e6),
}
_SCALE = pattern(
    rf"""
    (?:[x×*]\s*)?
    (?:
        (?:10\s*(?:\^|\*\*|(?=-))\s* | 1e)(?P<power>[-+]?\d\d?)       # 10^-3 or 1e6
        | 10(?P<raised>[346])(?=\s*m3)                                # 10³ m³, made plain
        | 1\s*/\s*(?P<parts>10{{1,3}})(?:ths?)?                         # 1/10
        | (?P<number>-?(?:1(?:,000)+ | \d{{1,9}}(?:[.,]\d{{1,9}})? | \.\d{{1,9}}))
        | (?P<word>{"|".join(_SCALE_WORDS)})s?\.?
    )
    [\s_*·]* (?:(?:of|de|van)[\s_]+(?:an?[\s_]+)?)?
    """,
    re.VERBOSE,
)
_SCALE_AFTER = pattern(r"(?P<unit>[^\d]+?)\s*(?:/\s*(?P<parts>100?)|,?\s(?:to|in)\stenths)")
_STANDARD_SCALE = pattern(r"(?P<scale>-?\d{1,12}(?:\.\d{1,15})?(?:e[-+]\d\d?)?) (?P<unit>.+)")

_KINDS = by_word(
    {
        "length": "mm cm m inch ft",
        "volume": "m3 ft3 l dal ML gal Mgal acre_foot",
        "temperature": "degC degF K",
        "time": "s sec min h d day days",
        "count": TIPS,
    }
)
_FOREIGN = pattern(
    r"""
    [hkm]?pa | m?bars? | mb | psi | atm | (?:mm|in)hg                   # pressure
    | % | percent | pct | [gk]+kg | (?:m3m-?3)                          # shares
    | [km]?[wj]h?c?m-?2(?:d|day|h)? | ly | langleys? | [uμ]molm-?2s     # radiation
    | [muμn]?g(?:[a-z]?l|m-?3) | ppm | ppb | ntu | [muμ]scm             # water quality
    | m?v | volts? | kmh | mph | knots? | m2(?:s|d|day) | km2 | kwh?
    """,
    re.VERBOSE,
)


def _squeezed(text: str) -> str:
    return _PUNCTUATION.sub("", text.lower().replace("−", "-").replace("–", "-"))


def is_common(text: str) -> bool:
    """Whether a text is one of the common spellings of a unit."""
    return _squeezed(text) in _COMMON


@lru_cache(maxsize=4096)
def standard(text: str) -> str | None:
    """The standard spelling of a unit, or None if the text is not a unit that records use.

    >>> [standard(text) for text in ("tenths of mm", "kg m-2 s-1", "千m3/日", "m a.s.l.")]
    ['0.1 mm', 'mm/s', '1000 m3/d', 'm']
    """
    if len(text) > _LONGEST_UNIT or _OF_THE_LABORATORY.match(text.lstrip(" _,([")):
        return None
    text = text.strip("()[] ").replace("−", "-")
    for symbol, name in _MEGA.items():
        text = re.sub(rf"(?<![A-Za-z]){symbol}", name, text)
    text = _OF_EACH_TIP.sub("", text.lower())
    if _unscaled(text) is None:
        text = re.sub("^(?:in|en|em) ", "", text)  # "in mm", but not "in s-1"
    scale = 1.0
    unit = None if text.startswith("-") else _unscaled(text)
    if unit is None:
        scale, rest = _written_scale(text)
        unit = None if rest.startswith(("/", "-")) else _unscaled(rest)  # 1/m is no metre
    if unit is None or scale == 0:
        return None
    own_scale, unit = split_scale(unit)
    scale *= own_scale
    return unit if scale == 1 else f"{scale:.10g} {unit}"


def _unscaled(text: str) -> str | None:
    if _CENTIMETRES_A_SECOND.fullmatch(text):
        return "cm/s"  # without its separator it would be cms, which is m3/s
    if text == "mod":
        return None  # "modelled", far more often than metres above Ordnance Datum
    word = _squeezed(text)
    if word in _UNITS:
        return _UNITS[word]
    height = _HEIGHT.fullmatch(word)
    if height and "/" not in text:  # mg/l is not metres from the ground level
        return _LENGTHS[height["after"] or height["before"]]
    period = _PERIOD.fullmatch(word)
    if period and period["amount"] in _AMOUNTS and not _is_a_power(period["count"], text):
        duration = period["count"] + DURATIONS[period["duration"]]
        return f"{_AMOUNTS[period['amount']]}/{_SHORTER_PERIODS.get(duration, duration)}"
    return None


def _is_a_power(count: str, text: str) -> bool:
    """Whether a digit is a power, as in m2/d, and no number of days, as in m/2d."""
    return count in ("2", "3") and not re.search(rf"(?:[\s_/(]|per){count}", text)


def _written_scale(text: str) -> tuple[float, str]:
    """The scale with which a unit is written, and the rest of the text."""
    after = _SCALE_AFTER.fullmatch(text)
    if after:
        return 1 / int(after["parts"] or 10), after["unit"]
    found = _SCALE.match(text)
    if not found:
        return 1.0, text
    if found["word"]:
        scale = _SCALE_WORDS[found["word"]]
    elif found["parts"]:
        scale = 1 / int(found["parts"])
    elif found["number"]:
        has_thousands = found["number"].startswith("1,000")
        scale = float(found["number"].replace(",", "" if has_thousands else "."))
    else:
        scale = float(f"1e{found['power'] or found['raised']}")
    return scale, text[found.end() :]


def split_scale(unit: str) -> tuple[float, str]:
    """The scale that begins a standard spelling, or 1, and the rest of the unit.

    >>> split_scale("0.2 mm")
    (0.2, 'mm')
    """
    found = _STANDARD_SCALE.fullmatch(unit)
    if found and float(found["scale"]):
        return float(found["scale"]), found["unit"]
    return 1.0, unit


def kind_of(unit: str) -> str | None:
    """What a unit measures, alone or in a unit of time.

    It is "length", "volume", "temperature", "time" or "count", or "foreign" for a quantity that no
    record holds, such as pressure. It is None if the text is not known as a unit.
    """
    _, bare = split_scale(standard(unit) or unit)
    if _FOREIGN.fullmatch(_squeezed(bare[:_LONGEST_UNIT])):
        return "foreign"
    return _KINDS.get(bare.partition("/")[0])


def unit_of(text: str) -> str | None:
    """The standard spelling of a unit, or None if the text is not a unit that records use."""
    return standard(plain(text))


def length_among_words(text: str) -> str | None:
    """The one unit of length in a text such as "m/repère", if it has one and no number."""
    words = re.findall(r"[a-zà-ÿ]+", text.lower())
    lengths = {_LENGTHS[word] for word in words if word in _LENGTHS and word != "in"}
    has_number_or_time = re.search(r"\d", text) or not DURATIONS.keys().isdisjoint(words)
    return lengths.pop() if len(lengths) == 1 and not has_number_or_time else None
