"""An aquifer case, one report interval at a time."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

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
from suimon.bmi.base import INSTANT, MESH_GRID, Component
from suimon.bmi.variables import Variable
from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.casefile import CaseSource, blaming, read_case
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.core.schedule import Schedule, report_times
from suimon.core.unused import unused_keys
from suimon.numerics.triangles import Triangles
from suimon.records.checks.series import record_rain
from suimon.records.values.marks import no_data

HEAD = "groundwater__head"
RECHARGE = "groundwater__recharge_volume_flux"

_COUPLED_RECHARGE = "coupled recharge"
"""Its name in the balance."""
_RECHARGE_LIMITS_M_D = (-1, 500)
_RATE_LIMITS_M3_D = (-1e7, 1e7)
_STEPS_AFTER_CHANGE = 4
"""A step is no longer than the time since the last change of an input, divided by this."""
_MOST_PARTS = 16
"""Into which one of the case's own steps is cut."""
_UNLIKELY_SHARE_OF_RECORD_RAIN = 0.2
"""That is 450 mm in a day, 2.3 m in a month, and 7.5 m in a year."""


class _Well(NamedTuple):
    """A well of the case, with its two variables."""

    name: str
    rate: Variable
    head: Variable


class AquiferBmi(Component):
    """An aquifer behind the Basic Model Interface. `update` goes on by ``run.report_every``.

    Its inputs are ``groundwater__recharge_volume_flux`` in m/d at each node, and each well's
    ``well~NAME_water__pumping_volume_rate`` in m³/d. Its outputs are ``groundwater__head`` at each
    node and each well's ``well~NAME_water__head``, in m. A well whose name is not lower-case
    letters and digits is called "number-1", "number-2" and so on.

    Recharge that is set adds to the case's, and a well's rate that is set takes the place of the
    case's. Each holds until it is set again, or until `release`.

    Examples
    --------
    >>> from suimon import bmi
    >>> model = bmi.AquiferBmi()
    >>> model.initialize({
    ...     "domain": {"outline": [[0, 0], [400, 0], [400, 100], [0, 100]]},
    ...     "zone": [{"transmissivity": "50 m2/d", "storativity": 0.05}],
    ...     "run": {"duration": "20 d", "start": "10 m"},
    ... })
    >>> model.set_value("groundwater__recharge_volume_flux", 0.002)
    >>> model.update_until(10)
    >>> round(float(model.get_value_ptr("groundwater__head")[0]), 2)
    10.4
    """

    def get_component_name(self) -> str:
        return "suimon aquifer"

    @checked
    def initialize(self, config_file: CaseSource) -> None:
        """Read the case, make its mesh, and stand at day 0.

        Parameters
        ----------
        config_file : path, mapping, aquifer.Case or aquifer.Fit
            An aquifer's case, which must have ``run.duration``.
        """
        case = read_case(config_file, Case)
        with blaming(config_file):
            aquifer = Aquifer(case)
            if not aquifer.duration:
                raise InputError("A coupled run goes through time. Add run.duration.")
            if aquifer.starts_steady:
                aquifer.check_anchored()
            interval_d = case.run.report_every or min(1.0, aquifer.duration)
            self.times = report_times(aquifer.duration, interval_d)
        self._aquifer = aquifer
        self.now = 0.0

        why = Message("A coupled run takes the case as it stands.")
        studies = unused_keys(case, "scenario", "safe_yield", why=why)
        self.notes = ()
        self._add_notes([*aquifer.notes, *unused(aquifer), *studies])

        self._start_solver()
        self._declare_variables()
        self._show(0.0)
        self._last_inputs = self._set_inputs()
        self._last_change_d = -math.inf
        self._first_span_after_change_d = math.inf

    def _start_solver(self) -> None:
        aquifer = self._aquifer
        # The coupled recharge is the last source, with a term at each node. It begins at zero.
        self._recharge_nodes, self._recharge_areas = aquifer.spread()
        no_recharge = np.zeros_like(self._recharge_areas)
        aquifer.add_source(
            _COUPLED_RECHARGE, self._recharge_nodes, no_recharge, Schedule.constant(1)
        )
        self._solver = Solver(aquifer.network(), aquifer.terms())
        self._own_step_ends = clock_of(aquifer, self.times, aquifer.size).times
        values = first_values(aquifer, aquifer.series)
        self._first_heads = first_heads(aquifer, self._solver, values)
        self._heads = self._first_heads
        self._net_inflow = np.zeros(self._solver.terms.node.size)
        self._gross_inflow = np.zeros(self._solver.terms.node.size)

    def _declare_variables(self) -> None:
        layout = self._aquifer.layout
        self.mesh = Triangles(layout.mesh.points + layout.origin, layout.mesh.corners)
        nodes = len(self.mesh.points)
        self.variables = {
            HEAD: Variable(np.zeros(nodes), "m", grid=MESH_GRID),
            RECHARGE: Variable(
                np.zeros(nodes), "m d-1", given=True, grid=MESH_GRID, limits=_RECHARGE_LIMITS_M_D
            ),
        }
        self._wells = []
        for number, name in enumerate(self._aquifer.wells, 1):
            rate = Variable(np.zeros(1), "m3 d-1", given=True, limits=_RATE_LIMITS_M3_D)
            head = Variable(np.zeros(1), "m")
            self._wells.append(_Well(name, rate, head))

            fits_standard_names = re.fullmatch("[a-z][a-z0-9]*", name)
            label = name if fits_standard_names else f"number-{number}"
            self.variables[f"well~{label}_water__pumping_volume_rate"] = rate
            self.variables[f"well~{label}_water__head"] = head

    @checked
    def release(self, name: str) -> None:
        """Hand an input back to the case: a well pumps as the case says, or no recharge is added.

        Parameters
        ----------
        name : str
            One of `get_input_var_names`.
        """
        self._input(name).show(0.0)
        self._show(self.now)

    def _show(self, time: float) -> None:
        """Show the heads, and the case's coming rate for each well whose rate is not set."""
        aquifer = self._aquifer
        nodes = self.variables[HEAD].values.size
        self.variables[HEAD].show(self._heads[:nodes])
        for well in self._wells:
            well.head.show(self._heads[aquifer.wells[well.name]])
            if not well.rate.is_set:
                schedule = aquifer.series[aquifer.named[well.name]]
                well.rate.show(schedule.at(time + INSTANT))

    def _set_inputs(self) -> dict[str, bytes]:
        """What the user has set, in a form that can be compared."""
        return {
            name: variable.values.tobytes()
            for name, variable in self.variables.items()
            if variable.given and variable.is_set
        }

    def _note_any_change(self, end: float) -> None:
        inputs = self._set_inputs()
        if inputs != self._last_inputs:
            self._last_inputs = inputs
            self._last_change_d = self.now
            self._first_span_after_change_d = end - self.now

    def _step_times(self, end: float) -> Iterator[float]:
        """The case's own steps, halved as often as it takes to follow the user's last change."""
        own = self._own_step_ends
        within = own[(own > self.now + INSTANT) & (own < end - INSTANT)]
        yield self.now
        for start, stop in pairwise([self.now, *within, end]):
            since_change_d = max(self._first_span_after_change_d, start - self._last_change_d)
            longest_d = since_change_d / _STEPS_AFTER_CHANGE
            parts = 1
            while (stop - start) / parts > longest_d + INSTANT and parts < _MOST_PARTS:
                parts *= 2
            yield from np.linspace(start, stop, parts + 1)[1:]

    def _advance_to(self, end: float) -> None:
        self._note_any_change(end)
        times = np.array(list(self._step_times(end)))
        steps_d = np.diff(times)
        values = self._series_values(times)
        recharge = self.variables[RECHARGE].values[self._recharge_nodes] * self._recharge_areas
        self._solver.terms.offset[-recharge.size :] = recharge

        heads = self._heads
        inflows = []
        for stage_values, step_d in zip(values, steps_d, strict=True):
            heads, inflow = stepping.advance(self._solver, heads, stage_values, step_d, 0.0)
            inflows.append(inflow)
        self._heads = heads
        net_inflow = np.sum(inflows, axis=0)
        self._net_inflow += net_inflow
        self._gross_inflow += np.abs(inflows).sum(axis=0)

        demands = steps_d @ mean_over_stages(values)
        self._add_notes(self._marks_for_rates())
        self._add_notes(self._unlikely_recharge(end))
        self._add_notes(self._dry_wells(demands, net_inflow))
        self._show(end)

    def _series_values(self, times: Floats) -> Floats:
        """The case's series by step and stage, with the rates that are set in their places."""
        aquifer = self._aquifer
        values = Clock(times, np.zeros(0, np.int64)).values(aquifer.series)
        for well in self._wells:
            if well.rate.is_set:
                values[:, :, aquifer.named[well.name]] = well.rate.values[0]
        return values

    def _marks_for_rates(self) -> list[str]:
        """Notes on the rates that were set to a row of nines."""
        notes: list[str] = []
        for well in self._wells:
            rate = float(well.rate.values[0])
            # Marks are known by their negative form. A rate of 999 m³/d is an ordinary one.
            if well.rate.is_set and rate != 999 and no_data(np.array([-abs(rate)])).any():
                notes.append(
                    Message(
                        "The well '{well}' was set to {rate:.10g} m³/d, which looks like a mark "
                        "for no data. It is used as a rate.",
                        well=well.name,
                        rate=rate,
                    )
                )
        return notes

    def _unlikely_recharge(self, days: float) -> list[str]:
        volume_m3 = self._by_account(self._net_inflow)[self._account(_COUPLED_RECHARGE)]
        depth_mm = 1000 * volume_m3 / self._recharge_areas.sum()
        if depth_mm <= _UNLIKELY_SHARE_OF_RECORD_RAIN * record_rain(days):
            return []
        note = Message(
            "The recharge that was set is, over the whole domain, more than any but the world's "
            "greatest rains. Check that it is in metres a day."
        )
        return [note]

    def _dry_wells(self, demands: Floats, inflow: Floats) -> list[str]:
        """Notes on the wells that delivered less than the volume that their series demands."""
        delivered = -self._by_account(inflow)
        notes: list[str] = []
        for well in self._wells:
            demand = demands[self._aquifer.named[well.name]]
            if demand > 0 and delivered[self._account(well.name)] < demand * (1 - 1e-6):
                notes.append(
                    Message(
                        "The well '{well}' runs dry, and does not deliver all of its rate.",
                        well=well.name,
                    )
                )
        return notes

    def _account(self, name: str) -> int:
        return self._aquifer.accounts.index(name)

    def _by_account(self, by_term: Floats) -> Floats:
        """Volumes of the solver's terms, summed for each line of the balance."""
        count = len(self._aquifer.accounts)
        return np.asarray(np.bincount(self._solver.terms.account, by_term, count), float)

    def _balance(self) -> Balance:
        return balance_of(
            self._aquifer,
            self._solver.net,
            totals=self._by_account(self._net_inflow),
            gross=self._by_account(self._gross_inflow),
            fields=np.array([self._first_heads, self._heads]),
        )

    def _state_toml(self) -> str:
        aquifer = self._aquifer
        if aquifer.chain and self.now < aquifer.duration - INSTANT:
            raise InputError(
                "The tanks of a hybrid model have a state only at the run's end. Shorten "
                "run.duration."
            )
        state = replace(
            state_of(aquifer, self._heads),
            day=aquifer.first_day + self.now,
            date=aquifer.timeline.date(self.now),
        )
        return state.to_toml()
