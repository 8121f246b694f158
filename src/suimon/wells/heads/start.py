"""How a well's run begins, and how far off that beginning may be.

A start has the likeliest levels of the stores, and those of a dry and of a wet start. A run from
each of the three shows for how long the start matters.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import listing
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.wells.heads.model import LAGGED, SPIN_UP_YEARS, WATER, Well, storage_after
from suimon.wells.heads.record import WellRecord

BAND_DEVIATIONS = NormalDist().inv_cdf((1 + BAND_LEVEL) / 2)
"""Half of the band's width, in standard deviations."""

_SNOW = WATER.index("snow_mm")
_SOIL = WATER.index("soil_mm")
_SAMPLE_EVERY_D = 5
_STEADY_STRESS_D = 60
"""For about this long, a stage or a rate of pumping stays much the same."""
_YEARLY_SCATTER = 0.15
"""The standard deviation of a year's recharge, as a share of the mean rain."""

# What a guess assumes, where nothing is known of the climate.
_ORDINARY_RAIN_MM_D = 2.5
_ORDINARY_PET_MM_D = 2.0
_DEEP_SNOW_MM = 150.0

Levels = Mapping[str, float]
"""What each store holds, by the names of `level_names`."""
Values = Mapping[str, float]
"""A well's parameters, by name."""
StartSource = Literal["state", "fit", "season", "spin-up", "guess"]


def level_names(record: WellRecord) -> list[str]:
    """The names of the stores, in the order of `Well.levels`."""
    return [*WATER, *(LAGGED[str(stress)] for stress in record.stresses)]


def named_levels(levels: Floats, record: WellRecord) -> dict[str, float]:
    """Levels in the order of `Well.levels`, by name."""
    return dict(zip(level_names(record), levels.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class Start:
    """The levels that a run begins with, and those that give a low and a high head."""

    source: StartSource
    levels: Floats
    dry: Floats
    wet: Floats


@dataclass(frozen=True, eq=False)
class Seasons:
    """The stores through the year, with a row for each calendar month and a column for each."""

    usual: pd.DataFrame
    """The mean levels."""
    spread: pd.DataFrame
    """Their standard deviations between years."""

    def at(self, time: pd.Timestamp) -> tuple[Floats, Floats]:
        """The usual levels on a date, and their spread."""
        times = pd.DatetimeIndex([time])
        return _on_dates(self.usual, times)[0], _on_dates(self.spread, times)[0]


def _on_dates(monthly: pd.DataFrame, times: pd.DatetimeIndex) -> Floats:
    """Monthly values, joined by straight lines between the middles of the months."""
    days = times.day_of_year.to_numpy() - 0.5
    months = days * 12 / 365.25 - 0.5
    columns = [
        np.interp(months, np.arange(12), column, period=12) for column in monthly.to_numpy().T
    ]
    return np.column_stack(columns)


def spin_up(
    values: Values, record: WellRecord, most_years: int | None = None
) -> tuple[Start, Seasons | None]:
    """The start that the record's own first years give, and the seasons of the run from it.

    A record that is shorter than a year has no seasons.
    """
    step_d = record.forcing.step_d
    steps = record.observed.size
    if most_years:
        steps = min(steps, round(most_years * 365 / step_d))
    well = Well(record.forcing, record.stresses)
    well.settle(values)
    settled = well.levels()

    seasons = None
    if steps * step_d >= 365:
        seasons = _seasons(well, values, record, steps)
    return around("spin-up", settled, seasons, values, record), seasons


def _seasons(well: Well, values: Values, record: WellRecord, steps: int) -> Seasons:
    """Run a well through so many steps, and sum up its levels by month."""
    step_d = record.forcing.step_d
    stride = round(_SAMPLE_EVERY_D / step_d)
    samples = []
    for step in range(0, steps, stride):
        samples.append(well.levels())
        well.advance(step, wanted=np.zeros(min(stride, steps - step), bool))
    levels = pd.DataFrame(samples, columns=level_names(record))
    times = record.starts[:steps:stride]

    usual = levels.groupby(times.month).mean()
    anomalies = levels - _on_dates(usual, times)
    variance = (anomalies**2).groupby(times.month).mean()

    # A few years show neither the usual level for sure, nor the long droughts that a slow aquifer
    # remembers.
    years = steps * step_d / 365
    variance += levels.var() / years
    overflowing_share = (levels["aquifer_mm"] > values["overflow_above"]).mean()
    memory_d = 1 / (1 / values["recession"] + overflowing_share / values["overflow_time"])
    rain_mm_d = record.forcing.data["precip_mm"].iloc[:steps].mean() / step_d
    variance["aquifer_mm"] += (_YEARLY_SCATTER * rain_mm_d * memory_d) ** 2 / years
    return Seasons(usual=usual.round(4), spread=(variance**0.5).round(4))


def around(
    source: StartSource, levels: Floats, seasons: Seasons | None, values: Values, record: WellRecord
) -> Start:
    """A start at these levels, as unsure as they are in that season, or else as a guess is."""
    if seasons is None:
        start = replace(_guess(values, record, levels), source=source, levels=levels)
    else:
        _, spread = seasons.at(record.starts[0])
        margin = _wet_margin(spread, record)
        start = Start(source, levels, dry=levels - margin, wet=levels + margin)
    return _made_possible(start, values, record)


def in_season(seasons: Seasons, values: Values, record: WellRecord) -> Start:
    """The usual levels for the date.

    A stress that the well follows quickly starts near the run's own first value of it.
    """
    usual, spread = seasons.at(record.starts[0])
    levels = usual.copy()
    for place, (name, stress) in enumerate(record.stresses.items(), len(WATER)):
        recent_share = _STEADY_STRESS_D / (_STEADY_STRESS_D + values[f"{name}_time"])
        levels[place] += recent_share * (stress.iloc[0] - usual[place])

    margin = _wet_margin(spread, record)
    start = Start("season", levels, dry=usual - margin, wet=usual + margin)
    return _made_possible(start, values, record)


def without_seasons(values: Values, record: WellRecord) -> Start:
    """The start of a model with no usual levels: from a record of a year or more, or a guess."""
    start, seasons = spin_up(values, record, SPIN_UP_YEARS)
    if seasons is None:
        start = _made_possible(_guess(values, record, start.levels), values, record)
    if "pumping" in record.stresses:
        # The pump may be new, so the wet start has none. Pumping is the last of the levels.
        wet = start.wet.copy()
        wet[-1] = min(wet[-1], 0)
        start = replace(start, wet=wet)
    return start


def _head_signs(record: WellRecord) -> Floats:
    """For each level, 1 if more of it raises the head, and −1 if it lowers the head."""
    return np.array([-1.0 if name == LAGGED["pumping"] else 1.0 for name in level_names(record)])


def _wet_margin(spread: Floats, record: WellRecord) -> Floats:
    """What a wet start adds to the levels, and a dry one takes from them."""
    return BAND_DEVIATIONS * spread * _head_signs(record)


def _guess(values: Values, record: WellRecord, settled: Floats) -> Start:
    """The steady levels of an ordinary climate, of a long drought and of a long wet season."""
    weather = record.forcing.data
    step_d = record.forcing.step_d
    # The year's rain is the record's, and ordinary rain on all the days that the record lacks.
    excess_mm = weather["precip_mm"].sum() - _ORDINARY_RAIN_MM_D * len(weather) * step_d
    rain = _ORDINARY_RAIN_MM_D + excess_mm / 365
    pet = max(weather["pet_mm"].mean() / step_d, _ORDINARY_PET_MM_D)
    demand = values["evaporation_factor"] * pet

    likeliest = _steady_water(values, recharge=0.35 * rain, wetness=0.7)
    dry = _steady_water(values, recharge=-values["uptake"] * demand, wetness=0.1)
    wet = _steady_water(values, recharge=1.5 * max(rain, _ORDINARY_RAIN_MM_D), wetness=1.0)
    if _may_have_snow(values, record):
        wet[_SNOW] = _DEEP_SNOW_MM
    # `_made_possible` sorts out which end of each stress lowers the head.
    return Start(
        source="guess",
        levels=np.append(likeliest, settled[len(WATER) :]),
        dry=np.append(dry, record.stresses.min().to_numpy(float)),
        wet=np.append(wet, record.stresses.max().to_numpy(float)),
    )


def _steady_water(values: Values, recharge: float, wetness: float) -> Floats:
    """The stores of WATER under a steady recharge in mm/d, with no snow."""
    soil = wetness * values["soil_capacity"]
    descending = recharge * (1 - values["direct_share"]) * values["delay"]
    return np.array([0.0, soil, descending, storage_after(values, recharge)])


def _may_have_snow(values: Values, record: WellRecord) -> bool:
    """Whether the model has snow, and the record's first fortnight comes near to frost."""
    weather = record.forcing.data
    if "melt_rate" not in values or "temperature_c" not in weather:
        return False
    fortnight = weather["temperature_c"].iloc[: round(14 / record.forcing.step_d)]
    return bool(fortnight.min() < values["melt_above"] + 2)


def _made_possible(start: Start, values: Values, record: WellRecord) -> Start:
    """The start with no negative snow and no overfull soil.

    Its dry and wet levels enclose its own, and also the run's first stresses.
    """
    with_first_stresses = np.append(start.levels[: len(WATER)], record.stresses.to_numpy()[0])
    candidates = np.array([start.levels, start.dry, start.wet, with_first_stresses])
    candidates[:, _SNOW] = np.maximum(candidates[:, _SNOW], 0)
    candidates[:, _SOIL] = np.clip(candidates[:, _SOIL], 0, values["soil_capacity"])

    signs = _head_signs(record)
    raising = candidates * signs
    return Start(
        source=start.source,
        levels=candidates[0],
        dry=raising.min(axis=0) * signs,
        wet=raising.max(axis=0) * signs,
    )


def check_levels(levels: Levels, names: Sequence[str], soil_capacity: float, table: str) -> Floats:
    """Saved levels in the order of `names`, unless they are of other stores or impossible."""
    if set(levels) != set(names):
        raise InputError(
            "{table} has the stores {saved}, and this well has {needed}. Give files of one well.",
            table=table,
            saved=listing(levels),
            needed=listing(names),
        )
    snow = levels["snow_mm"]
    soil = levels["soil_mm"]
    if snow < 0 or not 0 <= soil <= soil_capacity * 1.001:
        raise InputError(
            "{table} has {snow:g} mm of snow and {soil:g} mm in a soil that holds {capacity:g}. "
            "Neither can be negative, nor the soil overfull. Give the file as suimon wrote it for "
            "this well.",
            table=table,
            snow=snow,
            soil=soil,
            capacity=soil_capacity,
        )
    return np.array([levels[name] for name in names])
