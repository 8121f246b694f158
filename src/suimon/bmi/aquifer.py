"""An aquifer case, one report interval at a time."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow import stepping
from suimon.aquifer.flow.clock import Clock, clock_of, mean_over_stages
from suimon.aquifer.flow.course import balance_of
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.simulation import state_of
from suimon.aquifer.flow.solver import Solver
from suimon.aquifer.flow.start import first_heads, first_values
from suimon.aquifer.flow.unused import unused
from suimon.bmi.base import INSTANT, Component, Variable
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.casefile import blaming, read_case
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule, report_times
from suimon.core.unused import unused_keys
from suimon.numerics.triangles import Triangles
from suimon.records.marks import no_data
from suimon.weather.doubts import record_rain

HEAD, RECHARGE = "groundwater__head", "groundwater__recharge_volume_flux"
_COUPLED = "coupled recharge"
_RATE = "{}__pumping_volume_rate"
_STEPS_AFTER_CHANGE = 4
_OF_RECORD_RAIN = 0.2  # 450 mm in a day, 2.3 m in a month, and 7.5 m in a year


class AquiferBmi(Component):
    """Its file is an aquifer case with a duration.

    Recharge that is set adds to the case's, and a well's rate that is set takes the place of the case's. Each holds
    until it is set again, or until `release`.
    """

    def get_component_name(self) -> str:
        return "suimon aquifer"

    def initialize(self, config_file: str) -> None:
        case = read_case(config_file, Case)
        with blaming(config_file):
            aquifer = self._aquifer = Aquifer(case)
            if not aquifer.duration:
                raise InputError("A coupled run goes through time. Add run.duration.")
            if aquifer.starts_steady:
                aquifer.check_anchored()
            self.times = report_times(
                aquifer.duration, case.run.report_every or min(1.0, aquifer.duration)
            )
        self.now = 0.0
        studies = unused_keys(
            case, "scenario", "safe_yield", why="A coupled run takes the case as it stands."
        )
        self.announce([*aquifer.notes, *unused(aquifer), *studies])

        self._nodes, self._areas = aquifer.spread()
        aquifer.add_source(_COUPLED, self._nodes, 0 * self._areas, Schedule.constant(1))
        self._solver = Solver(aquifer.network(), aquifer.terms())
        self._steps = clock_of(aquifer, self.times, aquifer.size).times
        self._first_heads = first_heads(
            aquifer, self._solver, first_values(aquifer, aquifer.series)
        )
        self._heads = self._first_heads
        self._net_inflow = np.zeros(self._solver.terms.node.size)
        self._gross_inflow = np.zeros(self._solver.terms.node.size)

        self.mesh = Triangles(
            aquifer.layout.mesh.points + aquifer.layout.origin, aquifer.layout.mesh.corners
        )
        nodes = len(self.mesh.points)
        self.variables = {
            HEAD: Variable(np.zeros(nodes), "m", grid=1),
            RECHARGE: Variable(np.zeros(nodes), "m d-1", given=True, grid=1, limits=(-1, 500)),
        }
        self._wells = {}
        for number, well in enumerate(aquifer.wells, 1):
            name = f"well~{well.lower() if re.fullmatch('[a-z][a-z0-9]*', well) else f'number-{number}'}_water"
            self._wells[name] = well
            self.variables[_RATE.format(name)] = Variable(
                np.zeros(1), "m3 d-1", given=True, limits=(-1e7, 1e7)
            )
            self.variables[f"{name}__head"] = Variable(np.zeros(1), "m")
        self._show(0.0)
        self._last_inputs = self._inputs()
        self._changed = -math.inf
        self._first_span = math.inf

    def release(self, name: str) -> None:
        """Hand an input back to the case: a well pumps as the case says, and no recharge is added."""
        self._input(name)
        self.variables[name].show(0.0)
        self._show(self.now)

    def _show(self, time: float) -> None:
        aquifer = self._aquifer
        self.variables[HEAD].show(self._heads[: len(aquifer.layout.mesh.points)])
        for name, well in self._wells.items():
            self.variables[f"{name}__head"].show(self._heads[aquifer.wells[well]])
            if not (rate := self.variables[_RATE.format(name)]).is_set:
                rate.show(aquifer.series[aquifer.named[well]].at(time + INSTANT))

    def _inputs(self) -> list[bytes | None]:
        """What the user has set, in a form that can be compared."""
        return [
            each.values.tobytes() if each.is_set else None
            for each in self.variables.values()
            if each.given
        ]

    def _step_ends(self, end: float) -> Iterator[float]:
        """The case's own steps, halved as often as it takes to follow the last change that the user made."""
        if (inputs := self._inputs()) != self._last_inputs:
            self._last_inputs = inputs
            self._changed = self.now
            self._first_span = end - self.now
        within = self._steps[(self._steps > self.now + INSTANT) & (self._steps < end - INSTANT)]
        yield self.now
        for start, stop in pairwise([self.now, *within, end]):
            longest = max(self._first_span, start - self._changed) / _STEPS_AFTER_CHANGE
            count = 1
            while (stop - start) / count > longest + INSTANT and count < 4 * _STEPS_AFTER_CHANGE:
                count *= 2
            yield from np.linspace(start, stop, count + 1)[1:]

    def _advance_to(self, end: float) -> None:
        aquifer, solver = self._aquifer, self._solver
        times = np.array(list(self._step_ends(end)))
        values = Clock(times, np.zeros(0, np.int64)).values(aquifer.series)
        for name, well in self._wells.items():
            if (rate := self.variables[_RATE.format(name)]).is_set:
                values[:, :, aquifer.named[well]] = rate.values[0]
        solver.terms.offset[-self._nodes.size :] = (
            self.variables[RECHARGE].values[self._nodes] * self._areas
        )
        heads = self._heads
        inflows = []
        for stage_values, step in zip(values, np.diff(times), strict=True):
            heads, inflow = stepping.advance(solver, heads, stage_values, step, 0.0)
            inflows.append(inflow)
        self._heads = heads
        net_inflow = np.sum(inflows, axis=0)
        self._net_inflow += net_inflow
        self._gross_inflow += np.abs(inflows).sum(axis=0)
        self._warn_of_unlikely_inputs(end)
        self._warn_of_dry_wells(net_inflow, values, np.diff(times))
        self._show(end)

    def _warn_of_unlikely_inputs(self, end: float) -> None:
        notes = []
        for name, well in self._wells.items():
            rate = self.variables[_RATE.format(name)]
            if rate.is_set and rate.values[0] != 999 and no_data(-np.abs(rate.values)).any():
                notes.append(
                    f"The well '{well}' was set to {rate.values[0]:.10g} m³/d, which looks like a mark for no data. It "
                    "is used as a rate."
                )
        total = self._by_account(self._net_inflow)[self._aquifer.accounts.index(_COUPLED)]
        if 1000 * total / self._areas.sum() > _OF_RECORD_RAIN * record_rain(end):
            notes.append(
                "The recharge that was set is, over the whole domain, more than any but the world's greatest rains. "
                "Check that it is in metres a day."
            )
        self.announce([*self.notes, *notes])

    def _warn_of_dry_wells(self, inflow: Floats, values: Floats, steps: Floats) -> None:
        aquifer = self._aquifer
        asked = steps @ mean_over_stages(values)
        taken = -self._by_account(inflow)
        for well in aquifer.wells:
            wanted = asked[aquifer.named[well]]
            if wanted > 0 and taken[aquifer.accounts.index(well)] < wanted * (1 - 1e-6):
                self.announce(
                    [
                        *self.notes,
                        f"The well '{well}' runs dry, and does not deliver all of its rate.",
                    ]
                )

    def _by_account(self, of_terms: Floats) -> Floats:
        return np.asarray(
            np.bincount(self._solver.terms.account, of_terms, len(self._aquifer.accounts)), float
        )

    @property
    def balance(self) -> Balance:
        return balance_of(
            self._aquifer,
            self._solver.net,
            totals=self._by_account(self._net_inflow),
            gross=self._by_account(self._gross_inflow),
            fields=np.array([self._first_heads, self._heads]),
        )

    def state_text(self) -> str:
        aquifer = self._aquifer
        early = aquifer.duration - self.now
        if aquifer.chain and early > INSTANT:
            raise InputError(
                "The tanks of a hybrid model have a state only at the run's end. Shorten run.duration."
            )
        state = state_of(aquifer, self._heads)
        return replace(
            state, day=aquifer.first_day + self.now, date=aquifer.timeline.date(self.now)
        ).to_toml()
