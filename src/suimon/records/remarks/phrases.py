"""The variable and the unit that a title or a legend names, in running words."""

import re

from suimon.records.headers.meanings import understand
from suimon.records.headers.spellings import kind_of, split_scale, unit_of
from suimon.records.headers.vocabulary import by_word, folded, word_set
from suimon.records.headers.wording import VARIABLE_WORDS, phrases_of, words_of
from suimon.records.patterns import pattern, phrase
from suimon.records.variables import FLOWS, LEVELS, TEMPERATURES, VARIABLES, WEATHER_DEPTHS

OTHER = "other"
"""Stands for a quantity that no record has, such as radiation."""

_OTHER_QUANTITY = phrase(
    r"""
    radiation | radiaci | irradian | strahlung | straling | rayonnement | 日射
    | pressure | druck | druk | pression | presi[oó]n | 気圧 | 水圧
    | humid | feucht | vochtig | humedad | moisture | 湿度 | 水分
    | \bwind | \bvent\b | viento | 風速 | 風向 | veloci | geschwindigkeit | 流速
    | snow[ ]?(?:depth|water|wc|fall) | schnee | sneeuw | \bneige | nieve | 積雪 | 降雪
    | (?:water|soil|ground|grass|skin|surface|sea|bulb)[ _]temp | \bdew | taupunkt | 水温 | 地温
    | (?:wasser|boden|water|bodem)temp | de[ ]l'eau\b(?<=ture[ ]de[ ]l'eau) | du[ ]sol | del[ ]agua
    | conductiv | leitf | turbid | concentration | sediment | salinity | oxygen | voltage | storage
    | anomal | \brange\b | amplitude | deviation | percent | probabil | uncertaint
    | number[ ]of | days[ ](?:of|with) | rain[ ]?days | anzahl | 日数
    | (?:duration|duur|dur[ée]e)[ ](?:of[ ]|van[ ]de[ ]|des[ ])?(?:pr[eé]c|rain|neersl)
    | (?:precipitation|rain|rainfall)[ ](?:duration|type|form)
    | (?:hour|time|heure|uur)[ ](?:of[ ](?:the[ ])?m[ai]|de[ ]|in[ ]which) | quality | qualit[éä]
    """
)
# The vocabulary of headers serves for running words too. But its short words are mostly symbols, or
# mean other things in a sentence, as "head" and "level" do. So of them only these count.
_SHORT_WORDS = word_set(
    """
    precip rain pluie pluies lluvia chuva temp flow runoff debit debits caudal vazao inflow stage
    nivel
    """
)
_OF_ANYTHING = ("温度", "profondeur", "livello", "withdrawal")
_SHORTEST_WORD = 7  # letters
_WORDS = {
    word: variable
    for word, variable in VARIABLE_WORDS.items()
    if word in _SHORT_WORDS or len(word) >= _SHORTEST_WORD or not word.isascii()
    if word not in _OF_ANYTHING
} | by_word(
    {
        "discharge": "flows streamflows riverflows",
        "inflow": "inflows",
        "head": "waterlevels groundwaterlevels groundwaterheads hydraulicheads niveaudenappe",
        "stage": "stg niveaudeau",
        "sunshine_duration": "insolation",
    }
)
_STEM = phrase(
    r"""
    (?P<precip> precipita | niederschlag | neerslag | pluvio | nederbord )
    | (?P<pet> evapo(?:ra|transp) | verdunstung | verdamping | 蒸発 )
    | (?P<temperature> temperatu )
    | (?P<discharge> discharge | abfluss(?!j) | durchflu | debiet | afvoer | vattenforing | 流出 )
    | (?P<inflow> zufluss )
    | (?P<pumping> entnahme | onttrekking )
    | (?P<sunshine_duration> sonnenschein | zonneschijn | 日照 )
    | (?P<stage> wasserstand | waterstand | vattenstand )
    | (?P<head> waterlevel | piezometri | stijghoogte | abstich | flurabstand )
    """
)
"""These count within a longer word too, as in Tagesniederschlag."""
_MAXIMUM = pattern(r"\bt?max|maxim|hochst|最高")
_MINIMUM = pattern(r"\bt?min\b|minim|tiefst|最低")
_OF_A_WELL = phrase(
    r"""
    ground[ ]?water | \bwell\b | borehole | pi[eé]zo | water[ ]table | depth[ ]to | \bheads?\b
    | grundwasser | abstich | flurabstand | grondwater | stijghoogte | nappe | \bpozo | 地下水
    | 井戸
    """
)
_OF_A_RIVER = phrase(
    r"""
    river | stream | creek | \bstage\b | \bstg\b | gau?ge[ ]height | gew[äa]sser | pegel | \bfluss
    | wasserstand | \bdischarge | abflu | 流量
    | rivi[eè]re? | cours[ ]d'eau | \br[ií]o\b | 河川 | 水系 | 川\b
    """
)

_IN_BRACKETS = pattern(r"[(\[]([^()\[\]]{1,40})[)\]]")
_AFTER_IN = pattern(r"(?=\b(?:in|en|em)\s+([^,;()\[\]]{1,40}))", re.IGNORECASE)
_FRACTIONS = (1, 0.1, 0.01, 0.001)
_MOST_WORDS = 8
_LIKE_A_WORD = ("in", "f", "k", "l", "h", "c", "m")
"""These are units only where nothing else follows them."""
_DATUM = pattern(
    r"(?:[+üu]|a\.?[osm]\.?[dls]|above|below|bgl|nap|nn|nhn|ngf|sobre|boven|t\.?o\.?v|[^\x00-\x7f])",
    re.IGNORECASE,
)

_RAIN_UNITS = ("mm", "inch", "cm")
_LEVEL_UNITS = ("m", "ft", "cm", "mm", "inch")


def names_a_well(text: str) -> bool:
    return bool(_OF_A_WELL.search(text))


def variables_in(text: str, context: str = "") -> set[str]:
    """The variables that a text names, or `OTHER`. The `context` tells a river from a well.

    >>> variables_in("Temperature at 2 Meters Maximum (C)"), variables_in("global radiation")
    ({'max_temperature'}, {'other'})
    """
    if _OTHER_QUANTITY.search(text):
        return {OTHER}
    found = {_WORDS[word] for word in phrases_of(text) if word in _WORDS}
    found |= {str(stem.lastgroup) for stem in _STEM.finditer(folded(text))}
    if temperatures := found.intersection(TEMPERATURES):
        found = found - temperatures | {_temperature(text)}
    if levels := found.intersection(LEVELS):
        found = found - levels | {_level(text, context) or min(levels)}
    return found


def variable_of(name: str, context: str = "") -> str | None:
    """The one variable that a name or a description stands for, or `OTHER`, or None."""
    found = variables_in(name.replace("_", " "), context)
    if len(found) == 1:
        return found.pop()
    meaning, _ = understand(name)
    return meaning if meaning in VARIABLES else None


def _temperature(text: str) -> str:
    words = " ".join(words_of(text))
    is_maximum = bool(_MAXIMUM.search(words))
    if is_maximum == bool(_MINIMUM.search(words)):
        return "temperature"
    return "max_temperature" if is_maximum else "min_temperature"


def _level(text: str, context: str) -> str | None:
    """The kind of a water level, if the text or else its context names a well or a river."""
    for words in (text, context):
        if names_a_well(words):
            return "head"
        if _OF_A_RIVER.search(words):
            return "stage"
    return None


def leading_unit(text: str) -> str | None:
    """The unit with which a text begins, after any scale.

    >>> leading_unit("tenths of a millimetre (-1 for traces)"), leading_unit("m ü. NN")
    ('0.1 mm', 'm')
    """
    text = re.split(r"[(;]|, ", text.strip(" \"'[(*"))[0].strip(" \"'.,])")
    unit = _unit_in_first_words(text.split())
    scale, bare = split_scale(unit or "")
    # Another number is a measure of its own, as in "logger (10 m)" or "gauge (0.2 mm)".
    if scale in _FRACTIONS or (scale >= 1000 and scale % 1000 == 0 and kind_of(bare) == "volume"):
        return unit
    return None


def _unit_in_first_words(words: list[str]) -> str | None:
    for count in range(min(len(words), _MOST_WORDS), 0, -1):
        written = " ".join(words[:count]).rstrip(".,")
        unit = unit_of(written)
        if not unit:
            continue
        rest = " ".join(words[count:])
        if re.match(r"/|per |[x×*] ?\d", rest):
            return None  # it is part of a longer unit, or has a factor that may be meant either way
        is_like_a_word = words[count - 1].lower() in _LIKE_A_WORD and count == 1
        if not rest or not is_like_a_word or (unit == "m" and _DATUM.match(rest)):
            return unit
    return None


def units_in_phrase(text: str) -> list[str]:
    """The units that a phrase gives in brackets, after "in", or as its last part.

    >>> units_in_phrase("Temperature at 2 Meters (C)"), units_in_phrase("rain in 0.1 mm")
    (['degC'], ['0.1 mm'])
    """
    places = _IN_BRACKETS.findall(text) + _AFTER_IN.findall(text)
    if "," in text or ";" in text:
        places.append(re.split(r", |;", text.rstrip(",; "))[-1])
    units = [leading_unit(place) for place in places]
    return list(dict.fromkeys(unit for unit in units if unit))


def unscaled(unit: str) -> str:
    """A unit in its standard spelling, without its scale."""
    _, bare = split_scale(unit_of(unit) or unit)
    return bare


def usual_variables(unit: str) -> tuple[str, ...]:
    """The variables that are commonly given in a unit."""
    bare = unscaled(unit)
    amount, _, per = bare.partition("/")
    if kind_of(amount) == "volume":
        return FLOWS
    if bare in ("degC", "degF", "K"):
        return TEMPERATURES
    if bare == "h":
        return ("sunshine_duration",)
    if amount in ("mm", "inch") or (per and amount == "cm"):
        return WEATHER_DEPTHS
    return LEVELS if bare in _LEVEL_UNITS else ()


def fits(unit: str, variable: str) -> bool:
    """Whether a variable may be given in a unit, commonly or not."""
    bare = unscaled(unit)
    if variable in usual_variables(unit):
        return True
    if variable in LEVELS:
        return bare in _LEVEL_UNITS
    return variable in ("precip", "pet", "discharge") and bare.partition("/")[0] in _RAIN_UNITS
