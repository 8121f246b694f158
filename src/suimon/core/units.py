"""Quantities with units, converted once at the door."""

import datetime
import math
import numbers
import re
import unicodedata
from functools import cache
from typing import Annotated, Any

from suimon.core.errors import InputError

Quantity = Annotated[str, "quantity"]
"""A number with its unit, such as "788 m3/d". Public calls also take a pint quantity for it."""

_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_MORE_DIGITS = re.compile(r"[,.']|\d(?!\s*/)")  # as after the 1 of "1,5 m" or of "1 000 m"
_TERM = re.compile(r"([A-Za-zμ_%]+)\^?(-?[1-9])?")
_SPELLINGS = {"cfs": "ft3/s", "cms": "m3/s", "cumecs": "m3/s", "°c": "degC", "°f": "degF"}
_PINT_NAMES = {
    "degC": "delta_degC",  # a degree inside a compound unit is a difference of temperature
    "degF": "delta_degF",
    "yr": "julian_year",
    "a": "julian_year",
    "hr": "hour",
}
# The units of the built-in models and of most records, as their size in SI and their powers of
# length and time. They spare a run the half second that pint takes to load.
_COMMON = {
    "mm": (1e-3, 1, 0),
    "cm": (1e-2, 1, 0),
    "m": (1.0, 1, 0),
    "km": (1e3, 1, 0),
    "ha": (1e4, 2, 0),
    "s": (1.0, 0, 1),
    "min": (60.0, 0, 1),
    "h": (3600.0, 0, 1),
    "d": (86400.0, 0, 1),
    "day": (86400.0, 0, 1),
}
_TEMPERATURE_SCALES = {"degC": (0.0, 1.0), "K": (273.15, 1.0), "degF": (32.0, 1.8)}


def _terms(unit: str) -> list[tuple[str, int]]:
    """A unit as names and powers. It is never evaluated as an expression."""
    text = re.sub("|".join(_SPELLINGS), _respelt, unit, flags=re.IGNORECASE)
    terms = []
    for place, part in enumerate(text.replace("**", "^").split("/")):
        sign = -1 if place else 1
        for word in re.split(r"[\s*·]+", part.strip()):
            if place == 0 and word in ("1", "", "-"):
                continue
            found = _TERM.fullmatch(word)
            if not found:
                raise InputError("'{unit}' is not a unit", unit=unit)
            terms.append((found[1], sign * int(found[2] or 1)))
    return terms


def _respelt(found: re.Match[str]) -> str:
    return _SPELLINGS[found[0].lower()]


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def factor(from_unit: str, to_unit: str) -> float:
    """The size of one unit in another."""
    if from_unit == to_unit:
        return 1.0
    terms = _terms(from_unit) + [(name, -power) for name, power in _terms(to_unit)]
    if all(name in _COMMON for name, _ in terms):
        length = sum(_COMMON[name][1] * power for name, power in terms)
        time = sum(_COMMON[name][2] * power for name, power in terms)
        if length or time:
            raise _mismatch(from_unit, to_unit)
        return math.prod(_COMMON[name][0] ** power for name, power in terms)

    import pint

    quantity = _registry().Quantity
    try:
        sizes = [quantity(1.0, _PINT_NAMES.get(name, name)) ** power for name, power in terms]
        return float(quantity(math.prod(sizes)).to("").magnitude)
    except pint.DimensionalityError:
        raise _mismatch(from_unit, to_unit) from None
    except (pint.PintError, ValueError):
        raise InputError("'{unit}' is not a known unit", unit=from_unit) from None


def _mismatch(from_unit: str, to_unit: str) -> InputError:
    if not to_unit:
        return InputError("'{unit}' cannot be converted to a bare number", unit=from_unit)
    return InputError("'{unit}' cannot be converted to {wanted}", unit=from_unit, wanted=to_unit)


def to_celsius(value: Any, unit: str) -> Any:
    """A temperature, or an array of them, in degrees Celsius."""
    known = _SPELLINGS.get(unit.lower(), unit)
    if known not in _TEMPERATURE_SCALES:
        raise InputError("'{unit}' is not degC, degF or K", unit=unit)
    zero, size = _TEMPERATURE_SCALES[known]
    return (value - zero) / size


def as_written(value: Any) -> Any:
    """A pint quantity or a timedelta as the text of a case file. Anything else is kept.

    Lists, tuples and dictionaries are copied with their contents so written.
    """
    if type(value) in (list, tuple):
        return type(value)(as_written(each) for each in value)
    if type(value) is dict:
        return {key: as_written(each) for key, each in value.items()}
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r} s"
    if type(value).__name__ == "timedelta64":  # NumPy's, whose own text is "3 days"
        return str(value)
    if type(value).__name__ == "datetime64":
        return value.astype("datetime64[us]").item()
    if not hasattr(type(value), "to_base_units"):  # pint is not loaded just to ask
        return value
    if not isinstance(value.magnitude, numbers.Real):
        return [as_written(each) for each in value]
    unit = format(value.units, "~C").replace("**", "").replace("Δ", "")
    if not unit:
        return float(value.magnitude)
    return f"{float(value.magnitude)!r} {_SPELLINGS.get(unit.lower(), unit)}"


def convert(text: object, unit: str, name: str) -> float:
    """A quantity such as "788 m3/d", or pint's, as a number of `unit`. Errors call it `name`."""
    text = as_written(text)
    if unit == "-":
        unit = ""
    example = f'"1.5 {unit}"' if unit else "1.5"
    found = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", str(text)).replace("−", "-"))
    if not found or _MORE_DIGITS.match(found[2]) or not math.isfinite(float(found[1])):
        raise InputError(
            "{name} is {text!r}. Write it like {example}, with a decimal point and no other "
            "separator.",
            name=name,
            text=text,
            example=example,
        )
    number = float(found[1])
    written = found[2]
    if unit and not written:
        raise InputError(
            '{name} is {text!r}, which has no unit. Write it like "{number} {unit}".',
            name=name,
            text=text,
            number=found[1],
            unit=unit,
        )
    try:
        if unit == "degC":
            value = float(to_celsius(number, written))
        else:
            value = number * factor(written, unit)
    except InputError as error:
        raise InputError(
            "{name} is {text!r}, but {fault}. Write it like {example}.",
            name=name,
            text=text,
            fault=error,
            example=example,
        ) from None
    if not math.isfinite(value):
        raise InputError(
            "{name} is {text!r}, which is too large. Check its exponent.", name=name, text=text
        )
    return value


def suffix(unit: str) -> str:
    """A unit as the end of a JSON key or a CSV header."""
    spelt = unit.removeprefix("-").replace("1/", "per_").replace("degC", "c")
    return spelt.replace("/", "_").lower()
