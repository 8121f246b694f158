"""A runoff model, one step of its record at a time."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from suimon.bmi.base import INSTANT, Component, Variable
from suimon.core.balance import Balance
from suimon.core.casefile import read_case
from suimon.core.errors import InputError
from suimon.core.section import CasePath
from suimon.runoff import load_model, model_names
from suimon.runoff.engine import Drivers
from suimon.runoff.simulation import forcing_for, simulate
from suimon.runoff.starting import begin
from suimon.runoff.state import State, stores_of
from suimon.weather.doubts import record_rain
from suimon.weather.section import RecordSection

_INPUTS = {
    "precip": ("atmosphere_water__precipitation_leq-volume_flux", "mm d-1"),
    "pet": ("land_surface_water__potential_evaporation_volume_flux", "mm d-1"),
    "temperature": ("land_surface_air__temperature", "degC"),
}
FLOW, EVAPORATION = (
    "land_surface_water__runoff_volume_flux",
    "land_surface_water__evaporation_volume_flux",
)
STORAGE = "basin_water__depth"


class _Config(RecordSection):
    model: str
    area: str | None = None
    state: CasePath | None = None


class RunoffBmi(Component):
    """Its file has `model`, `record`, the keys that say how to read it, and perhaps a `state` to go on from.

    A value that is set holds to the end of the current step, and the record supplies the next. The model takes whole
    steps, so one that is entered in parts is taken again for each part, with the mean of its inputs over time.
    """

    def get_component_name(self) -> str:
        return "suimon runoff"

    def initialize(self, config_file: str) -> None:
        config = read_case(config_file, _Config)
        source = (
            config.model
            if config.model in model_names()
            else Path(config_file).parent / config.model
        )
        model = self._model = load_model(source)
        forcing = forcing_for(model, list(config.record), area=config.area, **config.options())
        state = State.load(config.state) if config.state else None
        # A run under the record's own weather refuses a model that cannot run, and tells how long its start matters.
        trial = simulate(forcing, model, state=state)
        self.announce(trial.notes)
        forcing = replace(forcing, data=forcing.data.iloc[-len(trial.series) :])
        self._last_state = trial.state
        self._step_d = forcing.step_d
        self.times = forcing.step_d * np.arange(len(forcing.data) + 1.0)
        self.now = 0.0

        limits = {
            "precip": (0, record_rain(self._step_d) / self._step_d),
            "pet": (0, 300),
            "temperature": (-90, 60),
        }
        drivers = Drivers(forcing)
        self._weather = {}
        self.variables = {}
        for key, (name, unit) in _INPUTS.items():
            if getattr(drivers, key) is not None:
                series = getattr(drivers, key).copy()
                setattr(drivers, key, view := series.view())
                view.flags.writeable = False
                self._weather[name] = (series, 1.0 if key == "temperature" else self._step_d)
                self.variables[name] = Variable(np.zeros(1), unit, given=True, limits=limits[key])
        self._run = begin(model, forcing, state).run(model, drivers)
        self._first_storage = self._run.storage()
        self.variables |= {name: Variable(np.zeros(1), "mm d-1") for name in (FLOW, EVAPORATION)}
        self.variables[STORAGE] = Variable(np.array([self._first_storage]), "mm")
        self._of_whole_steps: dict[str, float] = {}
        self._enter(0)

    def _enter(self, row: int) -> None:
        """Stand at the start of a step, and remember the stores there."""
        self._stores = {name: water.copy() for name, water in self._run.stores.items()}
        self._storage = self._run.storage()
        self._of_this_step: dict[str, float] = {}
        self._weather_so_far = dict.fromkeys(self._weather, 0.0)
        for name, (series, scale) in self._weather.items():
            self.variables[name].show(series[min(row, series.size - 1)] / scale)

    def _advance_to(self, end: float) -> None:
        row = self.done
        begun = (self.now - self.times[row]) / self._step_d
        reached = (end - self.times[row]) / self._step_d
        for name, (series, scale) in self._weather.items():
            value = float(self.variables[name].values[0]) * scale
            series[row] = self._weather_so_far[name] + (1 - begun) * value
            self._weather_so_far[name] += (reached - begun) * value
        for name, water in self._run.stores.items():
            water[:] = self._stores[name]
        _, fluxes = next(self._run.log(row + 1, row))
        depths = {
            name: fluxes[name][0]
            for name in ("precip_correction", "evaporation", self._model.bottom)
        }
        depths["precip"] = self._weather[_INPUTS["precip"][0]][0][row]
        depths["discharge"] = sum(fluxes[name][0] for name in self._model.components)
        self.variables[FLOW].show(depths["discharge"] / self._step_d)
        self.variables[EVAPORATION].show(depths["evaporation"] / self._step_d)
        self.variables[STORAGE].show(
            self._storage + reached * (self._run.storage() - self._storage)
        )
        if end < self.times[row + 1] - INSTANT:
            self._of_this_step = {name: reached * depth for name, depth in depths.items()}
        else:
            self._of_whole_steps = {
                name: self._of_whole_steps.get(name, 0) + depths[name] for name in depths
            }
            self._enter(row + 1)

    @property
    def balance(self) -> Balance:
        def totals(*names: str) -> dict[str, float]:
            return {
                name: float(self._of_whole_steps.get(name, 0) + self._of_this_step.get(name, 0))
                for name in names
            }

        storage = float(self.variables[STORAGE].values[0])
        return Balance(
            inflows=totals("precip", "precip_correction"),
            outflows=totals("discharge", "evaporation", self._model.bottom),
            storage_change=storage - self._first_storage,
            storage=storage,
        )

    def state_text(self) -> str:
        if self.now > self.times[self.done] + INSTANT:
            raise InputError(
                f"Day {self.now:g} lies within a step, and a state lies between two. Call update first."
            )
        early = pd.Timedelta(seconds=round((self.times[-1] - self.now) * 86400))
        last = self._last_state
        return replace(
            last, next_time=last.next_time - early, stores=stores_of(self._stores), dry={}, wet={}
        ).text()
