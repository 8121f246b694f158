"""A runoff model, one step of its record at a time."""

from pathlib import Path

import numpy as np

from suimon.bmi.base import Component, Variable
from suimon.core.casefile import read_case
from suimon.runoff import load_model, model_names
from suimon.runoff.engine import Drivers
from suimon.runoff.simulation import forcing_for, run_model
from suimon.runoff.starting import begin
from suimon.weather.section import RecordSection

_INPUTS = {
    "precip": ("atmosphere_water__precipitation_leq-volume_flux", "mm d-1"),
    "pet": ("land_surface_water__potential_evaporation_volume_flux", "mm d-1"),
    "temperature": ("land_surface_air__temperature", "degC"),
}
FLOW, EVAPORATION = "land_surface_water__runoff_volume_flux", "land_surface_water__evaporation_volume_flux"
STORAGE = "basin_water__depth"


class _Config(RecordSection):
    model: str
    area: str | None = None


class RunoffBmi(Component):
    """Its file has `model`, `record`, and the keys that say how to read it. The record supplies what is not set."""

    def get_component_name(self) -> str:
        return "suimon runoff"

    def initialize(self, config_file: str) -> None:
        config = read_case(config_file, _Config)
        self._model = load_model(
            config.model if config.model in model_names() else Path(config_file).parent / config.model
        )
        forcing = forcing_for(self._model, list(config.record), area=config.area, **config.options())
        start = begin(self._model, forcing)
        self.notes = run_model(self._model, forcing, {}, start=start).notes  # it also refuses a model that cannot run
        """What was assumed, and how long the start matters under the record's own weather."""
        drivers, self._weather, self.variables = Drivers(forcing), {}, {}
        for key, (name, unit) in _INPUTS.items():
            if getattr(drivers, key) is not None:
                series, depth = getattr(drivers, key).copy(), key != "temperature"
                setattr(drivers, key, view := series.view())
                view.flags.writeable = False
                self._weather[name] = series, forcing.step_d if depth else 1.0
                self.variables[name] = Variable(np.zeros(1), unit, given=True, least=0 if depth else -90)
        self._run = start.run(self._model, drivers)
        self.variables |= {name: Variable(np.zeros(1), "mm d-1") for name in (FLOW, EVAPORATION)}
        self.variables[STORAGE] = Variable(np.array([self._run.storage()]), "mm")
        self.times, self.done = forcing.step_d * np.arange(len(forcing.data) + 1.0), 0
        self._load(0)

    def _load(self, row: int) -> None:
        for name, (series, scale) in self._weather.items():
            self.variables[name].values[:] = series[min(row, series.size - 1)] / scale

    def advance(self) -> None:
        for name, (series, scale) in self._weather.items():
            series[self.done] = self.variables[name].values[0] * scale
        _, fluxes = next(self._run.log(self.done + 1, self.done))
        self.variables[FLOW].values[:] = sum(fluxes[name] for name in self._model.components) / self.times[1]
        self.variables[EVAPORATION].values[:] = fluxes["evaporation"] / self.times[1]
        self.variables[STORAGE].values[:] = self._run.storage()
        self._load(self.done + 1)
