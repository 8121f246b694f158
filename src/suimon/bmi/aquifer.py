"""An aquifer case, one report interval at a time."""

import re

import numpy as np

from suimon.aquifer import stepping
from suimon.aquifer.case import Case
from suimon.aquifer.model import Aquifer
from suimon.aquifer.simulation import clock_of
from suimon.aquifer.solver import Solver
from suimon.bmi.base import Component, Variable
from suimon.core.casefile import blaming, read_case
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule, report_times
from suimon.numerics.triangles import Triangles

HEAD, RECHARGE = "groundwater__head", "groundwater__recharge_volume_flux"
_COUPLED = "coupled recharge"


class AquiferBmi(Component):
    """Its file is an aquifer case with a duration. Recharge that is set adds to the case's, and stays until set
    again.
    """

    def get_component_name(self) -> str:
        return "suimon aquifer"

    def initialize(self, config_file: str) -> None:
        case = read_case(config_file, Case)
        with blaming(config_file):
            aquifer = Aquifer(case)
            if not aquifer.duration:
                raise InputError("A coupled run goes through time. Add run.duration.")
            if aquifer.starts_steady:
                aquifer.check_anchored()
        layout, (self._nodes, self._areas) = aquifer.layout, aquifer.spread()
        aquifer.add_source(_COUPLED, self._nodes, 0 * self._areas, Schedule.constant(1))
        self.mesh = Triangles(layout.mesh.points + layout.origin, layout.mesh.corners)
        self.times, self.done = (
            np.union1d([0], report_times(aquifer.duration, case.run.report_every or min(1.0, aquifer.duration))),
            0,
        )
        self._series, self._solver = aquifer.series, Solver(aquifer.network(), aquifer.terms())
        self._steps = np.union1d(clock_of(aquifer, self.times, aquifer.size).times.round(9), self.times.round(9))
        self._h = stepping.first_heads(aquifer, self._solver, stepping.first_values(aquifer, aquifer.series))
        size = len(self.mesh.points)
        self.variables = {
            HEAD: Variable(self._h[:size].copy(), "m", grid=1),
            RECHARGE: Variable(np.zeros(size), "m d-1", True, 1),
        }
        self._wells = {}
        for number, (well, node) in enumerate(aquifer.wells.items(), 1):
            name = f"well~{well.lower() if re.fullmatch('[a-z][a-z0-9]*', well) else f'number-{number}'}_water"
            self._wells[name] = aquifer.named[well], node
            self.variables[f"{name}__pumping_volume_rate"] = Variable(np.zeros(1), "m3 d-1", given=True)
            self.variables[f"{name}__head"] = Variable(np.zeros(1), "m")
        self._load(0.0)

    def _load(self, time: float) -> None:
        self.variables[HEAD].values[:] = self._h[: len(self.mesh.points)]
        self._loaded = {name: float(self._series[series].at(time + 1e-9)) for name, (series, _) in self._wells.items()}
        for name, (_, node) in self._wells.items():
            self.variables[f"{name}__pumping_volume_rate"].values[:] = self._loaded[name]
            self.variables[f"{name}__head"].values[:] = self._h[node]

    def advance(self) -> None:
        start, end = self.times[self.done : self.done + 2].round(9)
        times = self._steps[np.searchsorted(self._steps, start) : np.searchsorted(self._steps, end) + 1]
        values = stepping.Clock(times, np.zeros(0, np.int64)).values(self._series)
        for name, (series, _) in self._wells.items():
            if (rate := self.variables[f"{name}__pumping_volume_rate"].values[0]) != self._loaded[name]:
                values[:, :, series] = rate
        self._solver.terms.offset[-self._nodes.size :] = self.variables[RECHARGE].values[self._nodes] * self._areas
        for each, step in zip(values, np.diff(times), strict=True):
            self._h, _ = stepping.advance(self._solver, self._h, each, step, 0.0)
        self._load(end)
