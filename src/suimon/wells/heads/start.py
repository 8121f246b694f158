"""How a well's run begins: from a saved state, at its stores' usual level for the season, or from a guess."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from statistics import NormalDist
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.section import Section, validate
from suimon.core.toml import load_toml, toml_text
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.wells.heads.model import LAGGED, SPIN_UP_YEARS, WATER, Well, storage_after
from suimon.wells.heads.record import WellRecord

REACH = NormalDist().inv_cdf((1 + BAND_LEVEL) / 2)
"""Half of the band, in standard deviations."""

_SNOW, _SOIL = 0, 1
_SAMPLE_D = 5
_STEADY_STRESS_D = 60  # for about this long, a stage or a rate of pumping stays much the same
_YEARLY_SCATTER = 0.15  # of a year's recharge, as a share of the mean rain
# Where nothing is known of the climate, in mm/d and mm.
_ORDINARY_RAIN, _ORDINARY_PET, _DEEP_SNOW = 2.5, 2.0, 150.0

Levels = Mapping[str, float]
Source = Literal["state", "fit", "season", "spin-up", "guess"]


def level_names(record: WellRecord) -> list[str]:
    return [*WATER, *(LAGGED[str(name)] for name in record.stresses)]


@dataclass(frozen=True, eq=False)
class Start:
    """The levels that a run begins with, as in `Well.levels`, and those of a start with a low and a high head."""

    source: Source
    levels: Floats
    dry: Floats
    wet: Floats


@dataclass(frozen=True, eq=False)
class Seasons:
    """Each store's `usual` level and its standard deviation between years, the `spread`: a row a calendar month."""

    usual: pd.DataFrame
    spread: pd.DataFrame

    def at(self, time: pd.Timestamp) -> tuple[Floats, Floats]:
        """The usual levels on a date, and their spread."""
        times = pd.DatetimeIndex([time])
        return _on_dates(self.usual, times)[0], _on_dates(self.spread, times)[0]


def _on_dates(monthly: pd.DataFrame, times: pd.DatetimeIndex) -> Floats:
    """Monthly values, joined by straight lines between the middles of the months."""
    months = (times.day_of_year.to_numpy() - 0.5) * 12 / 365.25 - 0.5
    return np.column_stack(
        [np.interp(months, np.arange(12), column, period=12) for column in monthly.to_numpy().T]
    )


def spin_up(
    values: Mapping[str, float], record: WellRecord, most_years: int | None = None
) -> tuple[Start, Seasons | None]:
    """The start that the record's own first years give, and the seasons of the run from it if that is a year long."""
    step_d, steps = record.forcing.step_d, record.observed.size
    if most_years:
        steps = min(steps, round(most_years * 365 / step_d))
    well = Well(record.forcing, record.stresses)
    well.settle(values)
    first = well.levels()
    if (years := steps * step_d / 365) < 1:
        return around("spin-up", first, None, values, record), None

    stride = round(_SAMPLE_D / step_d)
    samples = []
    for step in range(0, steps, stride):
        samples.append(well.levels())
        well.advance(step, np.zeros(min(stride, steps - step), bool))
    times = record.starts[:steps:stride]
    levels = pd.DataFrame(samples, columns=level_names(record))
    usual = levels.groupby(times.month).mean()
    variance = ((levels - _on_dates(usual, times)) ** 2).groupby(times.month).mean()
    # A few years show neither the usual level for sure, nor the long droughts that a slow aquifer remembers.
    variance += levels.var() / years
    overflowing = (levels["aquifer_mm"] > values["overflow_above"]).mean()
    memory_d = 1 / (1 / values["recession"] + overflowing / values["overflow_time"])
    rain = record.forcing.data["precip_mm"].iloc[:steps].mean() / step_d
    variance["aquifer_mm"] += (_YEARLY_SCATTER * rain * memory_d) ** 2 / years
    seasons = Seasons(usual.round(4), (variance**0.5).round(4))
    return around("spin-up", first, seasons, values, record), seasons


def around(
    source: Source, levels: Floats, seasons: Seasons | None, values: Levels, record: WellRecord
) -> Start:
    """A start at these levels, as unsure as they are in that season, or else as a guess is."""
    if seasons is None:
        dry, _, wet = _guesses(values, record, levels)
        return _bounded(Start(source, levels, dry, wet), values, record)
    reach = REACH * seasons.at(record.starts[0])[1] * _raising(record)
    return _bounded(Start(source, levels, levels - reach, levels + reach), values, record)


def in_season(seasons: Seasons, values: Levels, record: WellRecord) -> Start:
    """The usual levels for the date. A stress that the well follows quickly starts near the run's own first value."""
    usual, spread = seasons.at(record.starts[0])
    levels = usual.copy()
    for at, (name, stress) in enumerate(record.stresses.items(), len(WATER)):
        recent = _STEADY_STRESS_D / (_STEADY_STRESS_D + values[f"{name}_time"])
        levels[at] += recent * (stress.iloc[0] - usual[at])
    reach = REACH * spread * _raising(record)
    return _bounded(Start("season", levels, usual - reach, usual + reach), values, record)


def without_seasons(values: Levels, record: WellRecord) -> Start:
    """The start of a model that has no usual levels: from the record if that is a year long, and else a guess."""
    start, seasons = spin_up(values, record, SPIN_UP_YEARS)
    if seasons is None:
        dry, likeliest, wet = _guesses(values, record, start.levels)
        start = _bounded(Start("guess", likeliest, dry, wet), values, record)
    if "pumping" in record.stresses:  # the pump may be new
        start = replace(start, wet=np.append(start.wet[:-1], min(start.wet[-1], 0)))
    return start


def _raising(record: WellRecord) -> Floats:
    """For each level, 1 if more of it raises the head, and −1 if it lowers it."""
    return np.array([-1.0 if name == LAGGED["pumping"] else 1.0 for name in level_names(record)])


def _guesses(values: Levels, record: WellRecord, settled: Floats) -> tuple[Floats, Floats, Floats]:
    """Levels after a long drought, in an ordinary climate and after a long wet season, where the climate is unknown."""
    data, step_d = record.forcing.data, record.forcing.step_d
    rain = _ORDINARY_RAIN + (data["precip_mm"].sum() - _ORDINARY_RAIN * len(data) * step_d) / 365
    demand = values["evaporation_factor"] * max(data["pet_mm"].mean() / step_d, _ORDINARY_PET)
    snow = 0.0
    if "melt_rate" in values and "temperature_c" in data:
        frosty = data["temperature_c"].iloc[: round(14 / step_d)].min() < values["melt_above"] + 2
        snow = _DEEP_SNOW if frosty else 0.0

    def steady(recharge: float, wetness: float, snow: float, stresses: Floats) -> Floats:
        descending = recharge * (1 - values["direct_share"]) * values["delay"]
        water = [
            snow,
            wetness * values["soil_capacity"],
            descending,
            storage_after(values, recharge),
        ]
        return np.array([*water, *stresses])

    least, most = record.stresses.min().to_numpy(float), record.stresses.max().to_numpy(float)
    # `_bounded` sorts out which end of each stress lowers the head.
    dry = steady(recharge=-values["uptake"] * demand, wetness=0.1, snow=0.0, stresses=least)
    likeliest = steady(recharge=0.35 * rain, wetness=0.7, snow=0.0, stresses=settled[len(WATER) :])
    wet = steady(recharge=1.5 * max(rain, _ORDINARY_RAIN), wetness=1.0, snow=snow, stresses=most)
    return dry, likeliest, wet


def _bounded(start: Start, values: Levels, record: WellRecord) -> Start:
    """The start with possible levels, and with a dry and a wet one that enclose it and the run's first stresses."""
    raising = _raising(record)
    as_it_begins = np.append(start.levels[: len(WATER)], record.stresses.to_numpy()[0])
    table = np.array([start.levels, start.dry, start.wet, as_it_begins])
    table[:, _SNOW] = np.maximum(table[:, _SNOW], 0)
    table[:, _SOIL] = np.clip(table[:, _SOIL], 0, values["soil_capacity"])
    dry = (table * raising).min(axis=0) * raising
    wet = (table * raising).max(axis=0) * raising
    return Start(start.source, table[0], dry, wet)


def check_levels(levels: Levels, names: Sequence[str], soil_capacity: float, table: str) -> Floats:
    """Saved levels in a run's order, unless they are of other stores or impossible."""
    if set(levels) != set(names):
        raise InputError(
            f"{table} has the stores {', '.join(levels)}, and this well has {', '.join(names)}. Give files of one well."
        )
    found = np.array([levels[name] for name in names])
    if found[_SNOW] < 0 or not 0 <= found[_SOIL] <= soil_capacity * 1.001:
        raise InputError(
            f"{table} has {found[_SNOW]:g} mm of snow and {found[_SOIL]:g} mm in a soil that holds {soil_capacity:g}. "
            "Neither can be negative, nor the soil overfull. Give the file as suimon wrote it for this well."
        )
    return found


class _StateFile(Section):
    model: Literal["well"]
    next_time: datetime
    stores: dict[str, float]
    dry: dict[str, float] = Field(default_factory=dict)
    wet: dict[str, float] = Field(default_factory=dict)
    parameters: dict[str, float] = Field(default_factory=dict)


@dataclass(frozen=True)
class WellState:
    """What a well's model holds at `next_time`, from which `simulate_heads(..., state=...)` goes on at any step.

    `stores` has the water in mm, and the lagged stage and pumping. `dry` and `wet` are the same after a dry and a wet
    start, while the first run's start still matters. `parameters` are those under which the stores filled.
    """

    next_time: pd.Timestamp
    stores: Levels
    dry: Levels
    wet: Levels
    parameters: Mapping[str, float]

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "WellState":
        """Read the state.toml of `heads fit` or `heads simulate`."""
        tables = load_toml(path)
        if tables.get("model") != "well":
            raise InputError(
                f"{path} is not a well's state. Give the state.toml of heads fit or heads simulate."
            )
        file = validate(_StateFile, tables, str(path))
        return cls(pd.Timestamp(file.next_time), file.stores, file.dry, file.wet, file.parameters)

    def text(self) -> str:
        """The state as TOML, to the last digit."""
        tables = {
            "stores": self.stores,
            "dry": self.dry,
            "wet": self.wet,
            "parameters": self.parameters,
        }
        head = {"model": "well", "next_time": self.next_time.to_pydatetime()}
        return toml_text(head | {name: table for name, table in tables.items() if table})

    def position(self, record: WellRecord) -> int:
        """The step of a record at which a run from this state goes on."""
        if self.next_time.tz is not None or self.next_time not in record.starts:
            raise InputError(
                f"The state goes on at {self.next_time}, but the record's steps begin from {record.starts[0]} to "
                f"{record.starts[-1]}. Give weather with a step that begins then, or leave out --state."
            )
        return int(record.starts.searchsorted(self.next_time))

    def start(self, values: Levels, record: WellRecord) -> Start:
        names, capacity = level_names(record), values["soil_capacity"]
        return Start(
            source="state",
            levels=check_levels(self.stores, names, capacity, "[stores]"),
            dry=check_levels(self.dry or self.stores, names, capacity, "[dry]"),
            wet=check_levels(self.wet or self.stores, names, capacity, "[wet]"),
        )
