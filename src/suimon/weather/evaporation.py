"""Potential evaporation from temperature and latitude.

The sun's position and its radiation follow FAO Irrigation and Drainage Paper 56, whose equation
numbers are given. Angles are in radians, and `day` is the day of the year.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.records.checks.air import impossible_for_air
from suimon.records.record import DAY

_SOLAR_CONSTANT = 0.082  # MJ/m²/min
_MINUTES_A_DAY = 24 * 60
_LATENT_HEAT = 2.45  # MJ/kg, so that 2.45 MJ/m² evaporate 1 mm
_ZERO_CELSIUS_K = 273.15

_DailyFormula = Callable[[Floats, Floats, float], Floats]
"""Gives mm/d from the temperature in °C, the day of the year, and the latitude in radians."""


@checked
def hamon(temperature: "pd.Series[float]", latitude: float) -> "pd.Series[float]":
    """Potential evaporation by Hamon's formula, as in Aoki's equation 4.3.3.

    The rate in mm/d is 0.14 D₀² pₜ. D₀ is the length of the day in units of 12 hours, and pₜ is the
    saturated absolute humidity in g/m³ at the air's temperature.

    Parameters
    ----------
    temperature : pandas.Series
        The air temperature in °C, indexed by time at a regular step of at most a day.
    latitude : float
        The latitude in degrees, north positive.

    Returns
    -------
    pandas.Series
        The potential evaporation in mm a step. A step below a day takes its share of the daily
        rate at its own temperature.

    Examples
    --------
    >>> import pandas as pd
    >>> from suimon.weather import hamon
    >>> temperature = pd.Series([20.0, 25.0], pd.date_range("2024-07-01", periods=2))
    >>> hamon(temperature, latitude=35.6).round(1).tolist()
    [3.5, 4.6]
    """
    return _per_step(_hamon, temperature, latitude)


@checked
def oudin(temperature: "pd.Series[float]", latitude: float) -> "pd.Series[float]":
    """Potential evaporation by the formula of Oudin et al. (2005).

    The rate in mm/d is Rₐ / λ × max(T + 5, 0) / 100. Rₐ is the radiation at the top of the
    atmosphere in MJ/m²/d, λ is 2.45 MJ/kg, and T is the air's temperature in °C.

    Parameters
    ----------
    temperature : pandas.Series
        The air temperature in °C, indexed by time at a regular step of at most a day.
    latitude : float
        The latitude in degrees, north positive.

    Returns
    -------
    pandas.Series
        The potential evaporation in mm a step. A step below a day takes its share of the daily
        rate at its own temperature.

    Examples
    --------
    >>> import pandas as pd
    >>> from suimon.weather import oudin
    >>> temperature = pd.Series([20.0, 25.0], pd.date_range("2024-07-01", periods=2))
    >>> oudin(temperature, latitude=35.6).round(1).tolist()
    [4.2, 5.1]
    """
    return _per_step(_oudin, temperature, latitude)


def _hamon(temperature: Floats, day: Floats, latitude: float) -> Floats:
    sunset = _sunset_angle(_declination(day), latitude)
    day_length = 2 * sunset / np.pi  # D₀, in units of 12 hours
    return 0.14 * day_length**2 * _saturated_humidity(temperature)


def _oudin(temperature: Floats, day: Floats, latitude: float) -> Floats:
    radiation = _extraterrestrial_radiation(day, latitude)
    return np.asarray(radiation / _LATENT_HEAT * np.maximum(temperature + 5, 0) / 100)


def _saturated_humidity(temperature: Floats) -> Floats:
    """pₜ in g/m³, by the gas law from Tetens' vapour pressure (11), which is 6.108 hPa at 0 °C."""
    pressure_ratio = np.exp(17.27 * temperature / (temperature + 237.3))
    kelvin = temperature + _ZERO_CELSIUS_K
    return 216.7 * 6.108 * pressure_ratio / kelvin


def _declination(day: Floats) -> Floats:
    """The sun's declination δ (24)."""
    return 0.409 * np.sin(2 * np.pi * day / 365 - 1.39)


def _sunset_angle(declination: Floats, latitude: float) -> Floats:
    """The sun's hour angle at sunset ωₛ (25), which is 0 in polar night and π in polar day."""
    cosine = -np.tan(latitude) * np.tan(declination)
    return np.asarray(np.arccos(np.clip(cosine, -1, 1)))


def _extraterrestrial_radiation(day: Floats, latitude: float) -> Floats:
    """Rₐ in MJ/m²/d (21)."""
    declination = _declination(day)
    sunset = _sunset_angle(declination, latitude)
    inverse_distance = 1 + 0.033 * np.cos(2 * np.pi * day / 365)  # dᵣ (23)
    sine_term = sunset * np.sin(latitude) * np.sin(declination)
    cosine_term = np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    daily_constant = _MINUTES_A_DAY / np.pi * _SOLAR_CONSTANT
    return np.asarray(daily_constant * inverse_distance * (sine_term + cosine_term))


def _per_step(
    formula: _DailyFormula, temperature: "pd.Series[float]", latitude: float
) -> "pd.Series[float]":
    """Each step uses only its own temperature, so cutting a record changes no value."""
    check_latitude(latitude)
    times = _checked_times(temperature)
    step_d = 1.0
    if len(times) > 1:
        step_d = min((times[1] - times[0]) / DAY, 1.0)
    mm_a_day = formula(
        np.asarray(temperature, np.float64),
        np.asarray(times.day_of_year, np.float64),
        np.radians(latitude),
    )
    return pd.Series(mm_a_day * step_d, times, name="pet_mm")


def check_latitude(latitude: float) -> None:
    if not -90 <= latitude <= 90:
        raise InputError(
            "The latitude is {latitude:g}. Give degrees from -90 to 90, north positive.",
            latitude=latitude,
        )


def _checked_times(temperature: "pd.Series[float]") -> pd.DatetimeIndex:
    """The times of a series that can be air temperatures in °C. Any other is refused."""
    if not pd.api.types.is_numeric_dtype(temperature):
        raise InputError("The temperature must be a pandas Series of numbers, in °C.")
    if not isinstance(temperature.index, pd.DatetimeIndex):
        raise InputError(
            "The temperature needs a DatetimeIndex, since evaporation depends on the day of the "
            "year."
        )
    times = temperature.index
    if len(times) > 1 and not times[0] < times[1]:
        raise InputError("The times of the temperature must rise. Sort them with sort_index().")
    impossible = impossible_for_air(temperature)
    if impossible.size:
        raise InputError(
            "The temperature is {value:g} at {time}, which no air is. Give it in °C.",
            value=impossible.iloc[0],
            time=str(impossible.index[0]),
        )
    return times
