"""A section and its water, advanced through weather."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, InputError
from suimon.core.schedule import Schedule
from suimon.hillslope import fluxes, stepping, table
from suimon.hillslope.case import Column, Layer
from suimon.hillslope.section import build
from suimon.numerics.grading import centres

_MOST_SOLVES = 20_000_000
_LONGEST_DRAIN_D = 3650.0
DRY = Schedule.constant(0)


class Solver:
    """Begins in the case's starting state. `log` has a row for each step, as `stepping.advance` says, per plan area."""

    def __init__(self, case: Column) -> None:
        self.section, self.tolerance = build(case), case.run.tolerance
        mesh, cells = self.section.mesh, self.section.cells
        heads = np.empty(cells.size)
        if case.start.water_table_depth is None:
            heads[:] = case.start.pressure_head
        else:
            heads[cells] = (centres(self.section.z)[:, None] - case.start.water_table_depth) * math.cos(case.angle)
        heads = np.concatenate([heads, self.section.outside.ravel()])
        soils = np.concatenate([mesh.soils, np.repeat(mesh.soils[mesh.edges[:, 0]], 2)])
        u = np.empty(heads.size)
        for number, rows in enumerate(mesh.tables):
            u[soils == number] = table.position(rows, heads[soils == number])
        self._u, self._states = u[: cells.size].copy(), table.states(mesh.tables, soils, u)
        self.restart()
        if case.start.drain:
            self.advance(case.start.drain)
        elif case.start.drain_to:
            reached = self.advance(_LONGEST_DRAIN_D, case.start.drain_to)
            if not reached or self.runoff < 0.95 * case.start.drain_to:
                raise InputError(
                    "start.drain_to is never passed as the runoff falls. Lower it, start wetter, or give start.drain."
                )
        self.drained_d = self.time
        self.restart()

    def restart(self, rain: Schedule = DRY, demand: Schedule = DRY) -> None:
        """Keep the water where it is, and set the clock and the accounts to zero."""
        size, clock = self._u.size, np.zeros(stepping.CLOCK)
        clock[stepping.STEP] = 1e-5
        start, books = self._states[:size, table.THETA].copy(), np.zeros((4, len(self.section.accounts)))
        self._water = stepping.Water(
            clock,
            self._u,
            np.zeros(size, np.int64),
            self._states,
            start,
            np.vstack([np.zeros((5, size)), start]),
            books,
        )
        self.set_weather(rain, demand)
        band, rates = np.empty((size, 2 * self.section.mesh.half_width + 1)), np.empty(books.shape[1])
        first = float(rain.at(0)), float(demand.at(0))
        fluxes.gains(self.section.mesh, self._u, self._water.rows, self._states, *first, np.empty(size), band, rates)
        self._log = [np.concatenate([np.zeros(2 + rates.size), rates])[None]]

    def set_weather(self, rain: Schedule, demand: Schedule) -> None:
        times = np.union1d(np.union1d(rain.times, demand.times), [0])
        self._weather = np.column_stack([times, rain.at(times), rain.slope(times), demand.at(times)])
        self._water.clock[[stepping.PIECE, stepping.LAST_STEP]] = 0

    def copy(self) -> "Solver":
        return copy.deepcopy(self, {id(self.section): self.section, id(self._log): list(self._log)})

    def advance(self, until: float, low_flow: float = 0.0) -> bool:
        """Go on to a time, or until runoff has fallen to `low_flow`, in which case the answer is True."""
        status, clock = stepping.LOG_FULL, self._water.clock
        while status == stepping.LOG_FULL and clock[stepping.SOLVES] < _MOST_SOLVES:
            log = np.empty((max(10, min(5000, 500_000 // self._u.size)), self._log[0].shape[1]))
            limits = float(until), self.tolerance, low_flow * self.section.plan
            status, rows = stepping.advance(self.section.mesh, self._water, self._weather, *limits, log)
            self._log.append(log[:rows].copy())
        if status in (stepping.DONE, stepping.DRAINED):
            return status == stepping.DRAINED
        cause = "does not converge. Try an air_entry of 2 cm in the retention law, or another grid.refine"
        if status == stepping.DRIED_OUT:
            cause = "has dried out, and cannot give the fixed flux. Lower the flux, or use [evaporation]"
        place = self.section.place(int(clock[stepping.FAULTY_CELL]))
        raise ComputationError(f"After {self.time * 24:.6g} h, the soil at {place} {cause}.")

    @property
    def time(self) -> float:
        return float(self._water.clock[stepping.TIME])

    @property
    def log(self) -> Floats:
        log = np.concatenate(self._log)
        log[:, 1:] /= self.section.plan
        return log

    @property
    def runoff(self) -> float:
        """The present rate."""
        return float(self._water.accounts[2, [fluxes.SURFACE_RUNOFF, fluxes.SEEPAGE_FLOW]].sum() / self.section.plan)

    def storage(self, layers: Sequence[Layer]) -> float:
        """The water above the residual in the uppermost layers, in mm per plan area."""
        z, thickness = self.section.z, [layer.thickness for layer in layers]
        held = np.diff(z) * (centres(z) < sum(thickness)) @ self.field(table.THETA) @ np.diff(self.section.x)
        residual = np.dot([layer.laws.parameters["theta_r"] for layer in layers], thickness) * self.section.x[-1]
        return float(10 * (held - residual) / self.section.plan)

    def field(self, column: int) -> Floats:
        """A column of the table, such as THETA, by depth and distance."""
        return np.asarray(self._states[self.section.cells, column])
