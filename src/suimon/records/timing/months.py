"""The names of the months, and of the days of the week."""

from functools import lru_cache

from suimon.records.text import without_accents

# In English, German, French, Dutch, Spanish, Italian and Portuguese, without their accents.
_NAMES = (
    "january januar janner jaenner janvier januari enero gennaio janeiro",
    "february februar feber fevrier februari febrero febbraio fevereiro",
    "march marz maerz mrz mars maart mrt marzo marco",
    "april avril abril aprile",
    "may mai mei mayo maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout augustus agosto",
    "september septembre septiembre setiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_SHORTEST = 3  # letters

WEEKDAY = "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
"""The pattern of a weekday in English, in lower case."""


@lru_cache(maxsize=256)
def month_number(word: str) -> int | None:
    """The month that a name, or the beginning of one, stands for.

    >>> month_number("Févr."), month_number("okt"), month_number("jui")
    (2, 10, None)
    """
    word = without_accents(word.lower()).strip(". ")
    months = [
        number
        for number, names in enumerate(_NAMES, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    if len(word) < _SHORTEST or len(months) != 1:
        return None
    return months[0]
