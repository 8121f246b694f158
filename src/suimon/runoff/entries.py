"""How a parameter is written in a model file."""

from contextlib import suppress

from suimon.core.errors import InputError
from suimon.core.units import convert


def amount(text: object, unit: str, name: str, slope_length: float | None) -> float:
    """A quantity in `unit`. With a slope length in metres, a rate may be written as a velocity (20 to 24)."""
    if slope_length and unit == "1/d":
        with suppress(InputError):
            return convert(text, "m/d", name) / slope_length
    return convert(text, unit, name)
