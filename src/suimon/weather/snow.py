"""Degree-day snow (Aoki 4.4.1), in one band or in several of different temperature."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.numerics.lanes import (
    any_positive,
    clip,
    get,
    if_above,
    kernel,
    maximum,
    minimum,
    put,
    spread,
)

_LEAST_COVER = 0.1  # so that a thin pack melts away instead of dwindling for ever


def melt_season(index: pd.DatetimeIndex) -> Array:
    """+1 at the June solstice and −1 at the December one, the same all day."""
    return np.asarray(
        np.sin(2 * np.pi * (np.arange(367) - 81) / 365.25)[index.day_of_year], np.float32
    )


def snow_constants(values: Mapping[str, Any], step_d: float) -> list[Any]:
    """The rows that `melt_snow` reads."""
    return [
        values["snow_below"],
        1 / np.maximum(values["sleet_range"], 1e-9),
        values["snowfall_factor"],
        values["melt_above"],
        values["melt_rate"] * step_d,
        values["melt_season"],
        values["band_spread"],
        1 / np.maximum(values["full_cover"], 1e-9),
    ]


@kernel
def melt_snow(
    constants: Array, packs: Array, temperature: Array, season: Array, water: Array, log: Array
) -> None:
    """Turn the precipitation in `water` into rain plus melt, and update each band's pack.

    If `log` has room, a step with snow writes two rows: the water that the snowfall factor adds, and the mean pack.
    """
    bands = len(packs)
    share = 1 / bands
    warm = (
        get(constants, 0) + 1.0 / get(constants, 1) + get(constants, 6)
    )  # no snow falls in any band above this
    lying = spread(1.0, warm)
    for step in range(temperature.size):
        precip = get(water, step)
        if not any_positive(lying + precip * maximum(warm - temperature[step], 0.0)):
            continue
        rate = get(constants, 4) * (1.0 + get(constants, 5) * season[step])
        released = added = lying = spread(0.0, precip)
        for band in range(bands):
            air = get(constants, 6) * ((2 * band + 1) * share - 1) + temperature[step]
            frost = get(constants, 0) - air
            frozen = if_above(
                get(constants, 1),
                1e8,
                if_above(0.0, frost, 0.0, 1.0),
                frost * get(constants, 1) + 0.5,
            )
            snow = precip * clip(frozen, 0.0, 1.0)
            pack = get(packs, band) + snow * get(constants, 2)
            cover = minimum(pack * get(constants, 7) + _LEAST_COVER, 1.0)
            melt = minimum(pack, maximum(air - get(constants, 3), 0.0) * rate * cover)
            put(packs, band, pack - melt)
            released += precip - snow + melt
            lying += pack - melt
            if log.size:
                added += snow * (get(constants, 2) - 1.0)
        put(water, step, released * share)
        if log.size:
            put(log, 2 * step, added * share)
            put(log, 2 * step + 1, lying * share)
