"""well.toml: a fitted well's parameters, and what it needs to begin on any date."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from suimon.core.casefile import blaming
from suimon.core.errors import InputError
from suimon.core.section import Section, validate
from suimon.core.toml import load_toml, toml_text
from suimon.fitting.parameters import Parameter, constrain
from suimon.weather.climate import Climate
from suimon.wells.heads.model import LAND, SNOW, STRESS_TIMES
from suimon.wells.heads.start import Levels, Seasons

_ANY = (-np.inf, np.inf)
_LINEAR = {
    "datum": Parameter("datum", "m", 0.0, None, _ANY),
    "rise": Parameter("rise", "m/mm", 0.0),
    "stage": Parameter("stage_gain", "", 0.0),
    "pumping": Parameter("pumping_gain", "d/m2", 0.0, None, (-np.inf, 0)),
}
MARGINS = (
    Parameter("margin_below", "m", 0.0, None, _ANY),
    Parameter("margin_above", "m", 0.0, None, _ANY),
)
_Months = Annotated[tuple[float, ...], Field(min_length=12, max_length=12)]


def store_parameters(snowy: bool, stresses: Sequence[str]) -> list[Parameter]:
    """The parameters under which the stores fill."""
    return [*(SNOW if snowy else ()), *LAND, *(STRESS_TIMES[name] for name in stresses)]


def linear_parameters(stresses: Sequence[str]) -> list[Parameter]:
    """The datum, and the gains that turn storage and each stress into head."""
    return [_LINEAR[name] for name in ("datum", "rise", *stresses)]


class _Start(Section):
    time: datetime
    levels: dict[str, float]
    usual: dict[str, _Months] = Field(default_factory=dict)
    spread: dict[str, _Months] = Field(default_factory=dict)
    parameters: dict[str, float] = Field(default_factory=dict)


class _File(Section):
    well: dict[str, Any] = Field(min_length=1)
    evaporation: str = "record"
    latitude: float | None = None
    start: _Start | None = None
    climate: Climate | None = None


@dataclass(frozen=True, eq=False)
class Memory:
    """What a fit leaves for later runs to start from.

    The fit's own run began at `time` with these `levels`. It has `seasons` if it was a year long. `parameters` are
    those under which the stores filled, by their JSON keys.
    """

    time: pd.Timestamp
    levels: Levels
    seasons: Seasons | None
    parameters: Levels


@dataclass(frozen=True, eq=False)
class WellModel:
    """A fitted well. `evaporation` and `latitude` say where the fit's potential evaporation came from."""

    parameters: tuple[Parameter, ...]
    evaporation: str
    latitude: float | None
    memory: Memory | None
    climate: Climate | None = None

    @property
    def values(self) -> dict[str, float]:
        return {parameter.name: parameter.value for parameter in self.parameters}

    @property
    def stresses(self) -> list[str]:
        return [name for name in STRESS_TIMES if f"{name}_time" in self.values]

    @property
    def filling(self) -> dict[str, float]:
        """The values under which the stores fill, by their JSON keys."""
        return {
            p.key: self.values[p.name]
            for p in store_parameters("melt_rate" in self.values, self.stresses)
        }

    def changed_since(self, saved: Levels) -> list[str]:
        """The keys of `filling` whose values are not those that were saved."""
        filling = self.filling
        return [
            key
            for key, value in saved.items()
            if not np.isclose(filling.get(key, np.nan), value, 1e-3, 1e-9)
        ]

    def text(self) -> str:
        """The model as TOML that `read_model` reads back to the last digit."""
        tables: dict[str, Any] = {"evaporation": self.evaporation}
        if self.latitude is not None:
            tables["latitude"] = self.latitude
        tables["well"] = {p.name: p.written(p.value) for p in self.parameters}
        if memory := self.memory:
            tables["start"] = {"time": memory.time.to_pydatetime(), "levels": memory.levels}
            if memory.seasons:
                tables["start"]["usual"] = memory.seasons.usual.to_dict("list")
                tables["start"]["spread"] = memory.seasons.spread.to_dict("list")
            tables["start"]["parameters"] = memory.parameters
        if self.climate:
            tables["climate"] = self.climate.model_dump(exclude_none=True)
        return toml_text(tables)


def read_model(path: str | os.PathLike[str]) -> WellModel:
    """The model in a well.toml, to be run. Values that no well can have are refused."""
    tables = load_toml(path)
    if "well" not in tables:
        raise InputError(f"{path} has no [well] table. Give the well.toml that heads fit wrote.")
    file = validate(_File, tables, str(path))
    stresses = [name for name in STRESS_TIMES if f"{name}_time" in file.well]
    listed = [
        *store_parameters("melt_rate" in file.well, stresses),
        *linear_parameters(stresses),
        *MARGINS,
    ]
    with blaming(path):
        if missing := [p.name for p in listed if p.name not in file.well]:
            raise InputError(f"well.{missing[0]} is missing. Give a file that heads fit wrote.")
        parameters = constrain(listed, file.well, {})
        model = WellModel(
            parameters, file.evaporation, file.latitude, _memory(file.start), file.climate
        )
        if model.values["margin_below"] > 0 or model.values["margin_above"] < 0:
            raise InputError(
                "well.margin_below and well.margin_above are added to the head to give its band. The first cannot be "
                "above zero, nor the second below it. Correct the sign, or fit the well again."
            )
    return model


def _memory(start: _Start | None) -> Memory | None:
    if start is None:
        return None
    seasons = None
    if start.usual or start.spread:
        if not start.usual.keys() == start.spread.keys() == start.levels.keys():
            raise InputError(
                "start.levels, start.usual and start.spread name different stores. Remove [start]."
            )
        seasons = Seasons(pd.DataFrame(start.usual), pd.DataFrame(start.spread))
        if (seasons.spread < 0).any(axis=None):
            raise InputError("start.spread has a value below zero. Correct it, or remove [start].")
    return Memory(pd.Timestamp(start.time), start.levels, seasons, start.parameters)
