"""Quantities with units, converted once at the door."""

import math
import re
import unicodedata
from functools import cache
from typing import Any

from suimon.core.errors import InputError

_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_TERM = re.compile(r"([A-Za-zμ_%]+)\^?(-?[1-9])?")
_SPELLINGS = {"cfs": "ft3/s", "cms": "m3/s", "cumecs": "m3/s", "°c": "degC", "°f": "degF"}
# A degree inside a compound unit is a difference of temperature.
_PINT_NAMES = {
    "degC": "delta_degC",
    "degF": "delta_degF",
    "yr": "julian_year",
    "a": "julian_year",
    "hr": "hour",
}
# The units that the built-in models and most records use. They spare a run the half second that pint takes to load.
_COMMON = {
    "mm": (1e-3, 1, 0), "cm": (1e-2, 1, 0), "m": (1.0, 1, 0), "km": (1e3, 1, 0), "ha": (1e4, 2, 0),
    "s": (1.0, 0, 1), "min": (60.0, 0, 1), "h": (3600.0, 0, 1), "d": (86400.0, 0, 1), "day": (86400.0, 0, 1),
}  # fmt: skip


def _terms(unit: str) -> list[tuple[str, int]]:
    """A unit as names and powers. It is never evaluated as an expression."""
    text = re.sub(
        "|".join(_SPELLINGS), lambda found: _SPELLINGS[found[0].lower()], unit, flags=re.IGNORECASE
    )
    terms = []
    for place, part in enumerate(text.replace("**", "^").split("/")):
        for word in re.split(r"[\s*·]+", part.strip()):
            if place == 0 and word in ("1", "", "-"):
                continue
            if not (found := _TERM.fullmatch(word)):
                raise InputError(f"'{unit}' is not a unit")
            terms.append((found[1], int(found[2] or 1) * (-1 if place else 1)))
    return terms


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
    mismatch = InputError(f"'{from_unit}' cannot be converted to {to_unit or 'a bare number'}")
    if all(name in _COMMON for name, _ in terms):
        if any(sum(_COMMON[name][axis] * power for name, power in terms) for axis in (1, 2)):
            raise mismatch
        return math.prod(_COMMON[name][0] ** power for name, power in terms)
    import pint

    try:
        ratio = math.prod(
            _registry().Quantity(1.0, _PINT_NAMES.get(name, name)) ** power for name, power in terms
        )
        return float(_registry().Quantity(ratio).to("").magnitude)
    except pint.DimensionalityError:
        raise mismatch from None
    except (pint.PintError, ValueError):
        raise InputError(f"'{from_unit}' is not a known unit") from None


def to_celsius(value: Any, unit: str) -> Any:
    """A temperature, or an array of them, in degrees Celsius."""
    scales = {"degC": (0.0, 1.0), "K": (273.15, 1.0), "degF": (32.0, 1.8)}
    if (known := _SPELLINGS.get(unit.lower(), unit)) not in scales:
        raise InputError(f"'{unit}' is not degC, degF or K")
    zero, size = scales[known]
    return (value - zero) / size


def convert(text: object, unit: str, name: str) -> float:
    """A quantity such as "788 m3/d" as a number of `unit`. Errors call it `name`."""
    unit = "" if unit == "-" else unit
    example = f'"1.5 {unit}"' if unit else "1.5"
    found = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", str(text)).replace("−", "-"))
    if not found or re.match(r"[,.']|\d(?!\s*/)", found[2]) or not math.isfinite(float(found[1])):
        raise InputError(
            f"{name} is {text!r}. Write it like {example}, with a decimal point and no other separator."
        )
    number, written = float(found[1]), found[2]
    if unit and not written:
        raise InputError(
            f'{name} is {text!r}, which has no unit. Write it like "{found[1]} {unit}".'
        )
    try:
        value = (
            float(to_celsius(number, written)) if unit == "degC" else number * factor(written, unit)
        )
    except InputError as error:
        raise InputError(f"{name} is {text!r}, but {error}. Write it like {example}.") from None
    if not math.isfinite(value):
        raise InputError(f"{name} is {text!r}, which is too large. Check its exponent.")
    return value


def suffix(unit: str) -> str:
    """A unit as the end of a JSON key or a CSV header."""
    return (
        unit.removeprefix("-").replace("1/", "per_").replace("degC", "c").replace("/", "_").lower()
    )
