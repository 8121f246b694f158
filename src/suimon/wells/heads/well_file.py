"""A fitted well, and its file well.toml."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from suimon.core.arguments import checked
from suimon.core.casefile import blaming
from suimon.core.errors import InputError
from suimon.core.messages import Command
from suimon.core.saving import Saveable
from suimon.core.section import Section, validate
from suimon.core.toml import load_toml, toml_text
from suimon.fitting.parameters import Amount, Parameter, constrain
from suimon.weather.climate import Climate
from suimon.wells.heads.parameters import MARGINS, STRESS_TIMES, linear_parameters, store_parameters
from suimon.wells.heads.start import Levels, Seasons

_Months = Annotated[tuple[float, ...], Field(min_length=12, max_length=12)]


class _StartTable(Section):
    """The keys of [start], which hold a `Memory`."""

    time: datetime
    levels: dict[str, float]
    usual: dict[str, _Months] = Field(default_factory=dict)
    spread: dict[str, _Months] = Field(default_factory=dict)
    parameters: dict[str, float] = Field(default_factory=dict)


class _File(Section):
    """The keys of well.toml, which hold a `WellModel`."""

    well: dict[str, Any] = Field(min_length=1)
    evaporation: str = "record"
    latitude: float | None = None
    start: _StartTable | None = None
    climate: Climate | None = None


@dataclass(frozen=True, eq=False)
class Memory:
    """What a fit leaves for later runs to start from."""

    time: pd.Timestamp
    """When the fit's own run began."""
    levels: Levels
    """What its stores held then."""
    seasons: Seasons | None
    """Their usual levels through the year, if the fit's record was a year long."""
    parameters: Mapping[str, float]
    """The values under which the stores filled, by their JSON keys."""


@dataclass(frozen=True, repr=False, eq=False)
class WellModel(Saveable):
    """A fitted well, which `simulate_heads` runs on any weather.

    It is the `model` of a result of `fit_heads`, and `WellModel.read` reads it from well.toml.

    Attributes
    ----------
    parameters : tuple of Parameter
        Each with its name, unit, value and meaning.
    evaporation : str
        Where the fit's potential evaporation came from: "record", "hamon", "oudin" or "none".
        Later runs get theirs in the same way.
    latitude : float or None
        The latitude that the fit was given, in degrees.
    memory : Memory or None
        The stores at the fit's start, and their usual levels by month, for later runs to start at.
    climate : Climate or None
        The fit's weather by month, against which later weather is checked.

    Examples
    --------
    >>> import suimon
    >>> from suimon import wells
    >>> weather = suimon.examples.path("fulda/fulda_climate.csv")
    >>> fit = wells.fit_heads([weather, suimon.examples.path("heads/heads.csv")], latitude=50.7)
    >>> slower = fit.model.with_values({"recession": "1 yr"})
    >>> slower.values["recession"]
    365.25
    >>> run = wells.simulate_heads(weather, slower)
    """

    parameters: tuple[Parameter, ...]
    evaporation: str
    latitude: float | None
    memory: Memory | None
    climate: Climate | None = None

    def __repr__(self) -> str:
        values = ", ".join(
            f"{parameter.name}={parameter.value:.4g} {parameter.unit}".strip()
            for parameter in self.parameters
        )
        return f"<WellModel: {values}>"

    @property
    def values(self) -> dict[str, float]:
        """Each parameter's value by its name, in its own unit."""
        return {parameter.name: parameter.value for parameter in self.parameters}

    @property
    def stresses(self) -> list[str]:
        """Which of "stage" and "pumping" the well responds to."""
        return _stresses_in(self.values)

    @property
    def store_values(self) -> dict[str, float]:
        """The values under which the stores fill, by their JSON keys."""
        values = self.values
        parameters = store_parameters("melt_rate" in values, self.stresses)
        return {parameter.key: values[parameter.name] for parameter in parameters}

    @classmethod
    @checked
    def read(cls, path: str | os.PathLike[str]) -> "WellModel":
        """Read a saved well. Values that no well can have are refused.

        Parameters
        ----------
        path : str or Path
            The well.toml of `heads fit`, or a file that `save` wrote.
        """
        tables = load_toml(path)
        if "well" not in tables:
            raise InputError(
                "{path} has no [well] table. Give the well.toml that {fit} wrote.",
                path=path,
                fit=Command("heads fit"),
            )
        file = validate(_File, tables, str(path))
        with blaming(path):
            model = cls(
                parameters=_written_parameters(file.well),
                evaporation=file.evaporation,
                latitude=file.latitude,
                memory=_memory(file.start) if file.start else None,
                climate=file.climate,
            )
            _check_margins(model)
        return model

    @checked
    def with_values(self, values: Mapping[str, Amount]) -> "WellModel":
        """A copy with other values for some parameters.

        Parameters
        ----------
        values : mapping
            Quantities by parameter name, as in ``{"recession": "120 d", "uptake": 0.3}``.
        """
        model = replace(self, parameters=constrain(self.parameters, fixed=values, bounds={}))
        _check_margins(model)
        return model

    def to_toml(self) -> str:
        """The text of well.toml, with every digit."""
        tables: dict[str, Any] = {"evaporation": self.evaporation}
        if self.latitude is not None:
            tables["latitude"] = self.latitude
        tables["well"] = {
            parameter.name: parameter.written(parameter.value) for parameter in self.parameters
        }
        if self.memory:
            tables["start"] = _start_table(self.memory)
        if self.climate:
            tables["climate"] = self.climate.model_dump(exclude_none=True)
        return toml_text(tables)


WellModel.__init__ = checked(WellModel.__init__)  # type: ignore[method-assign]


def changed_parameters(model: WellModel, saved: Mapping[str, float]) -> list[str]:
    """The keys of those `saved` values of the stores that the model no longer has."""
    present = model.store_values
    return [
        key
        for key, value in saved.items()
        if not np.isclose(present.get(key, np.nan), value, rtol=1e-3, atol=1e-9)
    ]


def _stresses_in(values: Mapping[str, Any]) -> list[str]:
    return [stress for stress, time in STRESS_TIMES.items() if time.name in values]


def _written_parameters(written: Mapping[str, Any]) -> tuple[Parameter, ...]:
    stresses = _stresses_in(written)
    parameters = [
        *store_parameters("melt_rate" in written, stresses),
        *linear_parameters(stresses),
        *MARGINS,
    ]
    for parameter in parameters:
        if parameter.name not in written:
            raise InputError(
                "well.{name} is missing. Give a file that {fit} wrote.",
                name=parameter.name,
                fit=Command("heads fit"),
            )
    return constrain(parameters, fixed=written, bounds={})


def _check_margins(model: WellModel) -> None:
    if model.values["margin_below"] > 0 or model.values["margin_above"] < 0:
        raise InputError(
            "well.margin_below and well.margin_above are added to the head to give its band. The "
            "first cannot be above zero, nor the second below it. Correct the sign, or fit the "
            "well again."
        )


def _start_table(memory: Memory) -> dict[str, Any]:
    table: dict[str, Any] = {"time": memory.time.to_pydatetime(), "levels": memory.levels}
    if memory.seasons:
        table["usual"] = memory.seasons.usual.to_dict("list")
        table["spread"] = memory.seasons.spread.to_dict("list")
    table["parameters"] = memory.parameters
    return table


def _memory(start: _StartTable) -> Memory:
    seasons = None
    if start.usual or start.spread:
        if not start.usual.keys() == start.spread.keys() == start.levels.keys():
            raise InputError(
                "start.levels, start.usual and start.spread name different stores. Remove [start]."
            )
        seasons = Seasons(usual=pd.DataFrame(start.usual), spread=pd.DataFrame(start.spread))
        if (seasons.spread < 0).any(axis=None):
            raise InputError("start.spread has a value below zero. Correct it, or remove [start].")
    return Memory(pd.Timestamp(start.time), start.levels, seasons, start.parameters)
