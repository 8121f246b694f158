"""Degree-day snow (Aoki 4.4.1), in one band or in several of different temperature.

Precipitation is snow below one temperature, and the pack melts at a rate × the degrees above
another. The bands have equal areas, and stand for the catchment's range of elevation: either evenly
spread in temperature, or each at its own elevation.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.numerics.lanes import (
    any_positive,
    clip,
    get,
    if_above,
    inline,
    kernel,
    maximum,
    minimum,
    put,
    spread,
)

_KM = 1000  # m
_LEAST_CATCH = 0.1  # of the gauge's precipitation, where a gradient would leave a band none
_LEAST_COVER = 0.1  # so that a thin pack melts away instead of dwindling for ever
_MARCH_EQUINOX = 81  # the day of the year
_NEXT_TO_ZERO = 1e-9  # stands in for a divisor of zero
_SHARP = 1e8  # per kelvin: a change from snow to rain that is steeper than this is a jump


def melt_season(index: pd.DatetimeIndex, sooner_d: float = 0.0) -> Array:
    """A sine that is +1 at the June solstice and −1 at the December one, the same all day."""
    days = np.arange(367) + sooner_d
    by_day = np.sin(2 * np.pi * (days - _MARCH_EQUINOX) / 365.25)
    return np.asarray(by_day[index.day_of_year], np.float32)


def snow_constants(values: Mapping[str, Any], step_d: float) -> list[Any]:
    """The rows that `melt_snow` reads, in its order."""
    return [
        values["snow_below"],
        1 / np.maximum(values["sleet_range"], _NEXT_TO_ZERO),
        values["snowfall_factor"],
        values["melt_above"],
        values["melt_rate"] * step_d,
        values["melt_season"],
        values["band_spread"],
        1 / np.maximum(values["full_cover"], _NEXT_TO_ZERO),
    ]


def terrain_constants(
    values: Mapping[str, Any], elevations_m: Sequence[float]
) -> tuple[list[Any], Any]:
    """The rows of `melt_snow`'s terrain, and the catchment's precipitation over the gauge's.

    Each band, from the highest down, has two rows: how much colder it is than the station, and its
    precipitation over the catchment's.
    """
    if not elevations_m:
        return [], 1.0
    station_m = values["station_elevation"]
    gauge_m = values.get("gauge_elevation", station_m)
    gradient = values.get("precip_gradient", 0.0)

    coolings = [values["lapse_rate"] * (level - station_m) / _KM for level in elevations_m]
    catches = [
        np.maximum(1 + gradient * (level - gauge_m) / _KM, _LEAST_CATCH) for level in elevations_m
    ]
    mean_catch = sum(catches) / len(catches)
    rows = []
    for cooling, catch in zip(coolings, catches, strict=True):
        rows += [cooling, catch / mean_catch]
    return rows, mean_catch


@inline
def _snow_share(frost: float, per_sleet_range: float) -> float:
    """The share of the precipitation that is snow, at `frost` degrees below the threshold."""
    all_or_none = if_above(0.0, frost, 0.0, 1.0)
    gradual = frost * per_sleet_range + 0.5
    return clip(if_above(per_sleet_range, _SHARP, all_or_none, gradual), 0.0, 1.0)


@kernel
def melt_snow(
    constants: Array,
    packs: Array,
    temperature: Array,
    season: Array,
    water: Array,
    log: Array,
    terrain: Array | None = None,
) -> None:
    """Turn the precipitation in `water` into rain plus melt, and update each band's pack.

    `terrain`, if it is given, has the rows of `terrain_constants`.

    If `log` has room, a step with snow writes two rows into it: the water that the snowfall
    factor adds, and the mean pack.
    """
    snow_below = get(constants, 0)
    per_sleet_range = get(constants, 1)
    snowfall_factor = get(constants, 2)
    melt_above = get(constants, 3)
    melt_rate = get(constants, 4)
    seasonal_gain = get(constants, 5)
    band_spread = get(constants, 6)
    per_full_cover = get(constants, 7)

    bands = len(packs)
    band_share = 1 / bands
    all_rain_above = snow_below + 1.0 / per_sleet_range + band_spread
    if terrain is not None:
        all_rain_above += get(terrain, 0)  # the highest band is the coldest
    lying = spread(1.0, all_rain_above)  # not yet known, so the first step is never skipped
    for step in range(temperature.size):
        precip = get(water, step)
        if not any_positive(lying + precip * maximum(all_rain_above - temperature[step], 0.0)):
            continue  # no snow lies, and none falls

        rate = melt_rate * (1.0 + seasonal_gain * season[step])
        released = spread(0.0, precip)
        added = spread(0.0, precip)
        lying = spread(0.0, precip)
        for band in range(bands):
            place = (2 * band + 1) * band_share - 1  # the band's middle, between −1 and +1
            air = band_spread * place + temperature[step]
            falling = precip
            if terrain is not None:
                air -= get(terrain, 2 * band)
                falling = precip * get(terrain, 2 * band + 1)
            snow = falling * _snow_share(snow_below - air, per_sleet_range)
            pack = get(packs, band) + snow * snowfall_factor
            cover = minimum(pack * per_full_cover + _LEAST_COVER, 1.0)
            melt = minimum(pack, maximum(air - melt_above, 0.0) * rate * cover)
            put(packs, band, pack - melt)
            released += falling - snow + melt
            lying += pack - melt
            if log.size:
                added += snow * (snowfall_factor - 1.0)

        put(water, step, released * band_share)
        if log.size:
            put(log, 2 * step, added * band_share)
            put(log, 2 * step + 1, lying * band_share)
