"""A runoff model, one step of its record at a time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.bmi.base import INSTANT, Component
from suimon.bmi.case import RunoffCase
from suimon.bmi.variables import Variable
from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.casefile import CaseSource, read_case
from suimon.core.errors import InputError
from suimon.core.messages import as_keys
from suimon.records.checks.series import record_rain
from suimon.runoff import load_model, simulate
from suimon.runoff.engine import Drivers
from suimon.runoff.simulation import forcing_for
from suimon.runoff.starting import begin
from suimon.runoff.state import State, stores_of

PRECIPITATION = "atmosphere_water__precipitation_leq-volume_flux"
POTENTIAL_EVAPORATION = "land_surface_water__potential_evaporation_volume_flux"
TEMPERATURE = "land_surface_air__temperature"
FLOW = "land_surface_water__runoff_volume_flux"
EVAPORATION = "land_surface_water__evaporation_volume_flux"
STORAGE = "basin_water__depth"


class _Weather(NamedTuple):
    """A series that drives the model, and that an input may overwrite."""

    series: Floats
    scale: float
    """What turns the input's value into that of the series: for a rate, the step in days."""


class RunoffBmi(Component):
    """A runoff model behind the Basic Model Interface. `update` takes one step of its record.

    Its inputs are, in mm/d, ``atmosphere_water__precipitation_leq-volume_flux`` and
    ``land_surface_water__potential_evaporation_volume_flux``, and if the record has it
    ``land_surface_air__temperature`` in °C. Its outputs are, in mm/d,
    ``land_surface_water__runoff_volume_flux`` and ``land_surface_water__evaporation_volume_flux``,
    and the stored water ``basin_water__depth`` in mm.

    A value that is set holds to the end of the current step, and the record supplies the next. The
    model takes whole steps. One that is entered in parts is therefore taken again for each part,
    with the mean of its inputs over time.

    Examples
    --------
    >>> import suimon
    >>> from suimon import bmi
    >>> model = bmi.RunoffBmi()
    >>> model.initialize({"model": "tank", "record": suimon.examples.path("tsunegami/weather.csv")})
    >>> model.update_until(10.5)
    >>> model.get_time_step()
    0.5
    """

    def get_component_name(self) -> str:
        return "suimon runoff"

    @checked
    def initialize(self, config_file: CaseSource) -> None:
        """Read the model and its record, and stand at day 0.

        Parameters
        ----------
        config_file : path, mapping or RunoffCase
            The `model`, its `record`, the keys that say how to read that, and perhaps a `state`.
        """
        case = read_case(config_file, RunoffCase)
        model = load_model(case.model)
        state = case.state
        if state is not None and not isinstance(state, State):
            state = State.load(state)
        try:
            forcing = forcing_for(
                model, list(case.record), state=state, area=case.area, **case.options()
            )
        except InputError as error:
            raise InputError(as_keys(error.message)) from None

        # A run under the record's own weather refuses a model that cannot run, tells how long its
        # start matters, and skips the steps before the state.
        trial = simulate(forcing, model, state=state)
        steps = len(trial.series)
        forcing = replace(forcing, data=forcing.data.iloc[-steps:])
        self.notes = ()
        self._add_notes([as_keys(note) for note in trial.notes])
        self._model = model
        self._last_state = trial.state
        self._step_d = forcing.step_d
        self.times = forcing.step_d * np.arange(steps + 1.0)
        self.now = 0.0

        drivers = Drivers(forcing)
        self.variables = {}
        self._weather: dict[str, _Weather] = {}
        self._declare_inputs(drivers)
        self._run = begin(model, forcing, state).run(model, drivers)
        self._first_storage = self._run.storage()
        self.variables[FLOW] = Variable(np.zeros(1), "mm d-1")
        self.variables[EVAPORATION] = Variable(np.zeros(1), "mm d-1")
        self.variables[STORAGE] = Variable(np.array([self._first_storage]), "mm")

        self._inflows = tuple(trial.balance.inflows)
        self._outflows = ("discharge", "evaporation", model.bottom)
        self._whole_steps_mm = dict.fromkeys([*self._inflows, *self._outflows], 0.0)
        self._begin_step(0)

    def _declare_inputs(self, drivers: Drivers) -> None:
        step_d = self._step_d
        heaviest_rain = record_rain(step_d) / step_d
        drivers.precip = self._declare_input(
            PRECIPITATION, drivers.precip, "mm d-1", scale=step_d, limits=(0, heaviest_rain)
        )
        drivers.pet = self._declare_input(
            POTENTIAL_EVAPORATION, drivers.pet, "mm d-1", scale=step_d, limits=(0, 300)
        )
        if drivers.temperature is not None:
            drivers.temperature = self._declare_input(
                TEMPERATURE, drivers.temperature, "degC", scale=1.0, limits=(-90, 60)
            )

    def _declare_input(
        self, name: str, recorded: Floats, unit: str, scale: float, limits: tuple[float, float]
    ) -> Floats:
        """Keep a copy of a recorded series to overwrite, and return the model's view of it."""
        series = recorded.copy()
        self._weather[name] = _Weather(series, scale)
        self.variables[name] = Variable(np.zeros(1), unit, given=True, limits=limits)
        view = series.view()
        view.flags.writeable = False  # as the record's own is, or the kernels would compile again
        return view

    def _begin_step(self, step: int) -> None:
        """Remember the stores at the start of a step, and show the record's weather for it."""
        self._start_stores = {name: water.copy() for name, water in self._run.stores.items()}
        self._start_storage = self._run.storage()
        self._part_step_mm = dict.fromkeys(self._whole_steps_mm, 0.0)
        self._weather_so_far = dict.fromkeys(self._weather, 0.0)
        for name, (series, scale) in self._weather.items():
            last = series.size - 1
            self.variables[name].show(series[min(step, last)] / scale)

    def _advance_to(self, end: float) -> None:
        step = self.done
        share_before = (self.now - self.times[step]) / self._step_d
        share_after = (end - self.times[step]) / self._step_d
        for name, (series, scale) in self._weather.items():
            # The present value is taken to hold for the rest of the step.
            value = float(self.variables[name].values[0]) * scale
            series[step] = self._weather_so_far[name] + (1 - share_before) * value
            self._weather_so_far[name] += (share_after - share_before) * value

        depths = self._take_whole_step(step)
        storage_change = self._run.storage() - self._start_storage
        self.variables[FLOW].show(depths["discharge"] / self._step_d)
        self.variables[EVAPORATION].show(depths["evaporation"] / self._step_d)
        self.variables[STORAGE].show(self._start_storage + share_after * storage_change)

        if end < self.times[step + 1] - INSTANT:
            self._part_step_mm = {name: share_after * depth for name, depth in depths.items()}
            return
        for name, depth in depths.items():
            self._whole_steps_mm[name] += depth
        self._begin_step(step + 1)

    def _take_whole_step(self, step: int) -> dict[str, float]:
        """Run a step from its start, and return the balance's fluxes in it, in mm."""
        for name, water in self._run.stores.items():
            water[:] = self._start_stores[name]
        _, fluxes = next(self._run.log(step + 1, step))
        bottom = self._model.bottom
        return {
            "precip": self._weather[PRECIPITATION].series[step],
            **{name: fluxes[name][0] for name in self._inflows if name in fluxes},
            "discharge": sum(fluxes[name][0] for name in self._model.components),
            "evaporation": fluxes["evaporation"][0],
            bottom: fluxes[bottom][0],
        }

    def _balance(self) -> Balance:
        totals = {
            name: float(depth + self._part_step_mm[name])
            for name, depth in self._whole_steps_mm.items()
        }
        storage = float(self.variables[STORAGE].values[0])
        return Balance(
            inflows={name: totals[name] for name in self._inflows},
            outflows={name: totals[name] for name in self._outflows},
            storage_change=storage - self._first_storage,
            storage=storage,
        )

    def _state_toml(self) -> str:
        if self.now > self.times[self.done] + INSTANT:
            raise InputError(
                "Day {now:g} lies within a step, and a state lies between two. Call update first.",
                now=self.now,
            )
        remaining = pd.Timedelta(seconds=round((self.times[-1] - self.now) * 86400))
        state = replace(
            self._last_state,
            next_time=self._last_state.next_time - remaining,
            stores=stores_of(self._start_stores),
            dry={},
            wet={},
        )
        return state.text()
