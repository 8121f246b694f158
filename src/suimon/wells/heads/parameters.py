"""The parameters of a well's model: where a search starts, its bounds, and the possible values."""

from collections.abc import Sequence

import numpy as np

from suimon.core.messages import Message
from suimon.fitting.parameters import Parameter

_ANY = (-np.inf, np.inf)
_TIME = (1e-3, np.inf)

SNOW = (
    Parameter(
        name="snow_below",
        unit="degC",
        value=0.0,
        bounds=(-3, 3),
        limits=(-30, 30),
        meaning=Message("temperature below which it snows"),
    ),
    Parameter(
        name="melt_above",
        unit="degC",
        value=0.0,
        bounds=(-3, 4),
        limits=(-30, 30),
        meaning=Message("temperature above which snow melts"),
    ),
    Parameter(
        name="melt_rate",
        unit="mm/degC/d",
        value=3.0,
        bounds=(0.7, 10),
        limits=(0, 100),
        meaning=Message("degree-day factor of snowmelt"),
    ),
)
LAND = (
    Parameter(
        name="soil_capacity",
        unit="mm",
        value=100.0,
        bounds=(5, 1000),
        limits=(1, np.inf),
        meaning=Message("capacity of the soil store"),
    ),
    Parameter(
        name="runoff_exponent",
        unit="",
        value=2.5,
        bounds=(0.3, 15),
        limits=(0.1, 50),
        meaning=Message("how steeply percolation grows with wetness"),
    ),
    Parameter(
        name="evaporation_factor",
        unit="",
        value=1.0,
        bounds=(0.3, 2.5),
        limits=(0, 10),
        meaning=Message("factor on potential evaporation"),
    ),
    Parameter(
        name="uptake",
        unit="",
        value=0.5,
        bounds=(0, 1),
        limits=(0, 1),
        meaning=Message("share of unmet evaporation taken from below"),
    ),
    Parameter(
        name="delay",
        unit="d",
        value=4.0,
        bounds=(0.1, 300),
        limits=_TIME,
        meaning=Message("time constant of the unsaturated zone"),
    ),
    Parameter(
        name="direct_share",
        unit="",
        value=0.2,
        bounds=(0, 1),
        limits=(0, 1),
        meaning=Message("share of recharge that is not delayed"),
    ),
    Parameter(
        name="recession",
        unit="d",
        value=80.0,
        bounds=(3, 2000),
        limits=_TIME,
        meaning=Message("time constant of the aquifer's drainage"),
    ),
    Parameter(
        name="overflow_above",
        unit="mm",
        value=40.0,
        bounds=(-300, 400),
        limits=_ANY,
        meaning=Message("storage above which the aquifer overflows"),
    ),
    Parameter(
        name="overflow_time",
        unit="d",
        value=150.0,
        bounds=(0.5, 5000),
        limits=_TIME,
        meaning=Message("time constant of the overflow"),
    ),
)
STRESS_TIMES = {
    "stage": Parameter(
        name="stage_time",
        unit="d",
        value=3.0,
        bounds=(0.1, 500),
        limits=_TIME,
        meaning=Message("time constant of the response to the river"),
    ),
    "pumping": Parameter(
        name="pumping_time",
        unit="d",
        value=30.0,
        bounds=(0.3, 2000),
        limits=_TIME,
        meaning=Message("time constant of the response to pumping"),
    ),
}
"""A stress is something other than the weather that moves the head: a river's stage, or pumping."""

_DATUM = Parameter(
    name="datum",
    unit="m",
    value=0.0,
    limits=_ANY,
    meaning=Message("head with no storage and no stress"),
)
_RISE = Parameter(
    name="rise",
    unit="m/mm",
    value=0.0,
    meaning=Message("rise of the head per unit of storage"),
)
_STRESS_GAINS = {
    "stage": Parameter(
        name="stage_gain",
        unit="",
        value=0.0,
        meaning=Message("change of the head per unit of stage"),
    ),
    "pumping": Parameter(
        name="pumping_gain",
        unit="d/m2",
        value=0.0,
        limits=(-np.inf, 0),
        meaning=Message("change of the head per unit of pumping"),
    ),
}
MARGINS = (
    Parameter(
        name="margin_below",
        unit="m",
        value=0.0,
        limits=_ANY,
        meaning=Message("lower margin of the band"),
    ),
    Parameter(
        name="margin_above",
        unit="m",
        value=0.0,
        limits=_ANY,
        meaning=Message("upper margin of the band"),
    ),
)


def store_parameters(snowy: bool, stresses: Sequence[str]) -> list[Parameter]:
    """The parameters under which the stores fill. A fit has to search for these."""
    snow = SNOW if snowy else ()
    return [*snow, *LAND, *(STRESS_TIMES[name] for name in stresses)]


def linear_parameters(stresses: Sequence[str]) -> list[Parameter]:
    """The datum, and the gains that turn storage and each stress into head."""
    return [_DATUM, _RISE, *(_STRESS_GAINS[name] for name in stresses)]
