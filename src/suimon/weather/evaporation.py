"""Potential evaporation from temperature and latitude."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError


def _sun(day: Floats, latitude: float) -> tuple[Floats, Floats]:
    """The sun's declination and its hour angle at sunset, which is 0 in polar night and π in polar day (FAO 56)."""
    declination = 0.409 * np.sin(2 * np.pi * day / 365 - 1.39)
    return declination, np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))


def _hamon(warmth: Floats, day: Floats, latitude: float) -> Floats:
    day_length = 2 * _sun(day, latitude)[1] / np.pi  # in units of 12 hours
    humidity = (
        216.7 * 6.108 * np.exp(17.27 * warmth / (warmth + 237.3)) / (warmth + 273.15)
    )  # g/m³, saturated
    return 0.14 * day_length**2 * humidity


def _oudin(warmth: Floats, day: Floats, latitude: float) -> Floats:
    declination, sunset = _sun(day, latitude)
    height = sunset * np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(
        declination
    ) * np.sin(sunset)
    radiation = (
        24 * 60 / np.pi * 0.082 * (1 + 0.033 * np.cos(2 * np.pi * day / 365)) * height
    )  # MJ/m²/d
    return np.asarray(radiation / 2.45 * np.maximum(warmth + 5, 0) / 100)


def _per_step(
    formula: Callable[[Floats, Floats, float], Floats],
    temperature: "pd.Series[float]",
    latitude: float,
) -> "pd.Series[float]":
    if not -90 <= latitude <= 90:
        raise InputError(f"The latitude is {latitude:g}. Give degrees north, from -90 to 90.")
    index = temperature.index
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(
            "The temperature needs a DatetimeIndex, since evaporation depends on the day of the year."
        )
    if (odd := temperature[(temperature < -90) | (temperature > 60)]).size:
        raise InputError(
            f"The temperature is {odd.iloc[0]:g} at {odd.index[0]}, which no air is. Give it in °C."
        )
    step_d = min((index[1] - index[0]) / pd.Timedelta(days=1), 1.0) if len(index) > 1 else 1.0
    # Each step uses its own temperature and no other, so a record may be cut anywhere without changing a value.
    daily = formula(
        np.asarray(temperature, np.float64),
        np.asarray(index.day_of_year, np.float64),
        np.radians(latitude),
    )
    return pd.Series(daily * step_d, index, name="pet_mm")


def hamon(temperature: "pd.Series[float]", latitude: float) -> "pd.Series[float]":
    """Hamon's 0.14 D₀² pₜ (Aoki 4.3.3) in mm a step, from °C at a regular step of at most a day."""
    return _per_step(_hamon, temperature, latitude)


def oudin(temperature: "pd.Series[float]", latitude: float) -> "pd.Series[float]":
    """The formula of Oudin et al. (2005) in mm a step, from °C at a regular step of at most a day."""
    return _per_step(_oudin, temperature, latitude)
