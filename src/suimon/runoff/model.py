"""A runoff model as a description: which stores it has, and its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from suimon.core.errors import InputError, unknown
from suimon.core.units import convert, factor
from suimon.fitting.parameters import Parameter
from suimon.fitting.uncertainty import Band
from suimon.runoff.cores import long_short, storage_function
from suimon.runoff.cores.tanks import TankNames
from suimon.runoff.seasons import Origin, Seasons
from suimon.weather.climate import Climate


@dataclass(frozen=True)
class Model:
    """A structure with values for its parameters. `load_model` reads one; docs/runoff-models.md has the keys."""

    name: str
    tanks: tuple[TankNames, ...]
    parameters: tuple[Parameter, ...]
    snow_bands: int
    scheme: Literal["continuous", "discrete"]
    step_d: float
    bottom: str
    restraint: float
    band: Band | None = None
    """In mm/d, so that it serves at any step."""
    core: str = "tanks"
    """What turns rain into flow: the stack of `tanks`, or the table of that name in the model file."""
    evaporation: str | None = None
    """Where the potential evaporation came from in the fit: "record", "hamon", "oudin" or "none"."""
    latitude: float | None = None
    origin: Origin | None = None
    """When the run of its fit began."""
    seasons: Seasons | None = None
    """Its stores' usual levels, from which it starts on other dates."""
    climate: Climate | None = None
    """The weather of its fit, against which that of a run is checked."""

    @property
    def values(self) -> dict[str, float]:
        return {parameter.name: parameter.value for parameter in self.parameters}

    @property
    def components(self) -> list[str]:
        return (long_short.COMPONENTS | storage_function.COMPONENTS).get(self.core) or [
            outlet for tank in self.tanks for outlet in tank.outlets
        ]

    @property
    def takes_start_flow(self) -> bool:
        """False if the top tank has its own start, under whose drain the tanks below it begin steady."""
        return not self.tanks or all(
            p.name != f"{self.tanks[0].name}_start" for p in self.parameters
        )

    def with_values(self, values: Mapping[str, float]) -> "Model":
        """The same structure with other values, each in its parameter's own unit."""
        for name in set(values.keys()) - self.values.keys():
            raise InputError(unknown("parameter", name, self.values))
        changed = (replace(p, value=float(values.get(p.name, p.value))) for p in self.parameters)
        return replace(self, parameters=tuple(changed))

    def to_toml(self) -> str:
        """The text of the model's file, which `load_model` reads back to the last digit."""
        from suimon.runoff.model_file import model_text

        return model_text(self)

    def velocities(self, slope_length: str | None = None) -> dict[str, float]:
        """The rates of LST-II or KWST as the paper's velocities in cm/s; none if no slope length is known."""
        values = self.values
        length = (
            convert(slope_length, "m", "The slope length")
            if slope_length
            else values.get("slope_length")
        )
        return {
            name: values[name] * length * factor("m/d", "cm/s")
            for name in long_short.RATES
            if length and name in values
        }

    def excess_shares(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """By tank, how far the shares that leave it in a discrete step exceed the whole (Aoki 3.3.4)."""
        if self.scheme == "continuous":
            return {}
        tanks = {tank.name: tank.openings(values) for tank in self.tanks}
        return {
            name: np.maximum((t.drain + sum(t.rates)) * self.step_d - 1, 0)
            for name, t in tanks.items()
        }

    def breach(self, values: Mapping[str, Any]) -> Any:
        """How far the values break the constraints of Aoki's 3.3.6: shares above 1, and outlets out of order."""
        total = sum(self.excess_shares(values).values())
        for tank in self.tanks:
            for upper, lower in zip(tank.outlets, tank.outlets[1:], strict=False):
                total = total + np.maximum(values[f"{lower}_height"] - values[f"{upper}_height"], 0)
        return total
