"""The kinds of quantity in a case, with the limits that any soil on earth keeps to."""

import re
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.schedule import listed
from suimon.core.section import Unit
from suimon.soil.laws import as_head

LOWEST_HEAD_CM = -1e8
HIGHEST_HEAD_CM = 1e6
_NO_DATA = re.compile(r"\s*(-9{3,}|9{4,}|999(?=\.9))(\.9*0*)?\s*[^\d\s.e]")


def _measured(text: object) -> object:
    """Refuse a quantity such as "-9999 m", with which loggers and maps mark a missing value."""
    if isinstance(text, str) and _NO_DATA.match(text):
        raise InputError(
            "'{text}' is a mark for no data. Give the true value, or leave the entry out.",
            text=text,
        )
    return text


_MEASURED = BeforeValidator(_measured)
_OR_PRESSURE = BeforeValidator(as_head)
_POSSIBLE_HEAD = Field(ge=LOWEST_HEAD_CM, le=HIGHEST_HEAD_CM)

Head = Annotated[float, Unit("cm"), _POSSIBLE_HEAD, _MEASURED]
PressureHead = Annotated[float, Unit("cm"), _POSSIBLE_HEAD, _OR_PRESSURE, _MEASURED]
UnsaturatedHead = Annotated[float, Unit("cm"), Field(ge=LOWEST_HEAD_CM, lt=0), _OR_PRESSURE]
Length = Annotated[float, Unit("cm"), Field(gt=0, le=1e7), _MEASURED]
Distance = Annotated[float, Unit("cm")]
Flux = Annotated[float, Unit("cm/d"), _MEASURED]
Duration = Annotated[float, Unit("d"), Field(gt=0, le=1e6)]


class HeadProfile(NamedTuple):
    """Pressure heads at distances along a side, both in cm."""

    distances: Floats
    heads: Floats


class RainList(NamedTuple):
    """Rates of rain in cm/d, at times in days."""

    times: Floats
    rates: Floats


def head_profile(rows: Any) -> HeadProfile:
    """Read pairs of a distance and a pressure head."""
    distances, heads = _measured_pairs(rows, "cm", "cm")
    if heads.min() < LOWEST_HEAD_CM or heads.max() > HIGHEST_HEAD_CM:
        raise InputError(
            "A pressure head must lie between -1e8 cm and 1e6 cm. Check the values and their unit."
        )
    return HeadProfile(distances, heads)


def rain_list(rows: Any) -> RainList:
    """Read pairs of a time and a rate, or one rate that holds from time zero."""
    if isinstance(rows, str | int | float):
        rows = [["0 d", rows]]
    times, rates = _measured_pairs(rows, "d", "cm/d")
    if rates.min() < 0 or times[0] < 0:
        raise InputError("Neither rain nor its times may be negative.")
    return RainList(times, rates)


def _measured_pairs(rows: Any, first_unit: str, second_unit: str) -> tuple[Floats, Floats]:
    columns = listed(rows, first_unit, second_unit)
    for _, value in rows:
        _measured(value)
    return columns
