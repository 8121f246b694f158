"""The temperatures that air can have."""

import pandas as pd

from suimon.core.messages import Message, Option
from suimon.core.units import to_celsius

COLDEST_AIR_C = -90
HOTTEST_AIR_C = 60


def impossible_for_air(temperature_c: "pd.Series[float]") -> "pd.Series[float]":
    """Those of the temperatures that air on earth has never had."""
    return temperature_c[(temperature_c < COLDEST_AIR_C) | (temperature_c > HOTTEST_AIR_C)]


def if_other_unit(temperature: "pd.Series[float]", variable: str) -> str:
    """The remedy for temperatures of which all are possible in another unit."""
    for unit in ("degC", "K", "degF"):
        if impossible_for_air(to_celsius(temperature, unit)).empty:
            option = Option("units", {variable: unit})
            return Message("If it is in another unit, pass {option}.", option=option)
    return ""
