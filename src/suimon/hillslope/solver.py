"""A section and its water, advanced through weather."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import ComputationError, InputError
from suimon.core.schedule import Schedule
from suimon.hillslope import fluxes, stepping, table
from suimon.hillslope.case import Column, Hillslope, Layer
from suimon.hillslope.section import build
from suimon.hillslope.start import assumed_heads, check_state, saved_heads
from suimon.hillslope.state import State
from suimon.numerics.grading import centres

MOST_SOLVES = 20_000_000
_MOST_LEAPS = 20
_LONGEST_DRAIN_D = 3650.0
DRY = Schedule.constant(0)


class Solver:
    """Begins in the case's starting state. `log` has a row for each step, as `stepping.advance` says, per plan area.

    Cells and steps are finer than the case's own by the factor `fineness`. A `state` takes the place of [start]. The
    solver gives up after `most_solves` linear solves in one run.
    """

    def __init__(
        self,
        case: Column,
        fineness: float = 1.0,
        state: State | None = None,
        most_solves: float = MOST_SOLVES,
    ) -> None:
        self.section = build(case, fineness)
        self.tolerance = (
            case.run.tolerance / fineness**3
        )  # a step's error goes as the cube of its length
        self.fineness = fineness
        self.most_solves = most_solves
        self._case = case
        if state := state or case.start.saved:
            check_state(case, state)
            self._fill(saved_heads(case, self.section, state))
        else:
            self._fill(assumed_heads(case, self.section))
        self.restart()
        if state is None:
            self._drain()
        self.drained_d = self.time
        self.solves_before = self.solves
        self.restart()

    def _fill(self, field: Floats) -> None:
        """Set the states of the cells, and the further ones that `fluxes.gains` reads, from the cells' heads."""
        mesh, cells = self.section.mesh, self.section.cells
        heads = np.empty(cells.size)
        heads[cells] = field
        at_contacts = mesh.pairs[
            mesh.soils[mesh.pairs[:, 0]] != mesh.soils[mesh.pairs[:, 1]]
        ].ravel()
        heads = np.concatenate([heads, self.section.outside.ravel(), heads[at_contacts]])
        soils = np.concatenate(
            [mesh.soils, np.repeat(mesh.soils[mesh.edges[:, 0]], 2), mesh.soils[at_contacts]]
        )
        u = np.empty(heads.size)
        for number, rows in enumerate(mesh.tables):
            u[soils == number] = table.position(rows, heads[soils == number])
        self._u = u[: cells.size].copy()
        self._states = table.states(mesh.tables, soils, u)

    def _drain(self) -> None:
        start = self._case.start
        if start.drain:
            self.advance(start.drain)
        elif start.drain_to:
            through_base = not isinstance(self._case, Hillslope)
            self._water.clock[stepping.BASE_COUNTS] = through_base
            reached = self.advance(_LONGEST_DRAIN_D, start.drain_to)
            flow = self.runoff + (self._rate(fluxes.BASE_FLOW) if through_base else 0)
            if not reached or flow < 0.95 * start.drain_to:
                raise InputError(
                    "start.drain_to is never passed as the outflow falls. Lower it, start wetter, or give start.drain."
                )

    def restart(self, rain: Schedule = DRY, demand: Schedule = DRY) -> None:
        """Keep the water where it is, and set the clock and the accounts to zero."""
        size, clock = self._u.size, np.zeros(stepping.CLOCK)
        clock[stepping.STEP] = 1e-5
        clock[stepping.LEAST_STEPS] = max(2 * self.fineness, 1)
        start, books = (
            self._states[:size, table.THETA].copy(),
            np.zeros((4, len(self.section.accounts))),
        )
        self._water = stepping.Water(
            clock,
            self._u,
            np.zeros(len(self._states), np.int64),
            self._states,
            start,
            np.vstack([np.zeros((5, size)), start]),
            books,
        )
        self.set_weather(rain, demand)
        band, rates = (
            np.empty((size, 2 * self.section.mesh.half_width + 1)),
            np.empty(books.shape[1]),
        )
        first = float(rain.at(0)), float(demand.at(0))
        fluxes.gains(
            self.section.mesh,
            self._u,
            self._water.rows,
            self._states,
            *first,
            np.empty(size),
            band,
            rates,
        )
        self._log = [np.concatenate([np.zeros(2 + rates.size), rates])[None]]
        self._began_saturated = bool((self._states[:size, table.PRESSURE] >= 0).any())

    def set_weather(self, rain: Schedule, demand: Schedule) -> None:
        times = np.union1d(np.union1d(rain.times, demand.times), [0])
        self._weather = np.column_stack(
            [times, rain.at(times), rain.slope(times), demand.at(times)]
        )
        self._water.clock[[stepping.PIECE, stepping.LAST_STEP]] = 0

    def copy(self) -> "Solver":
        twin = copy.copy(self)
        twin._water = stepping.Water(*(each.copy() for each in self._water))
        twin._u = twin._water.u
        twin._states = twin._water.states
        twin._log = list(self._log)
        return twin

    def advance(self, until: float, low_flow: float = 0.0, pause: float = math.inf) -> bool:
        """Go on to a time, or until runoff has fallen to `low_flow`, in which case the answer is True.

        With a `pause`, stop before the step that would pass it. Unlike an earlier `until`, that changes no step.
        """
        self._water.clock[stepping.PAUSE] = pause
        status = self._step_on(until, self.tolerance, low_flow)
        for _ in range(_MOST_LEAPS):
            if status != stepping.STALLED or self._flux_trouble(status) or not self._leap(until):
                break
            self._water.clock[stepping.PAUSE] = pause
            status = self._step_on(until, self.tolerance, low_flow)
        if status in (stepping.DONE, stepping.DRAINED, stepping.PAUSED):
            return status == stepping.DRAINED
        raise self._flux_trouble(status) or ComputationError(
            f"After {self.time * 24:.6g} h, the soil at {self._faulty_place} does not converge. Try an air_entry of "
            "2 cm in the retention law, or another grid.refine."
        )

    def _step_on(self, until: float, tolerance: float, low_flow: float = 0.0) -> int:
        status = stepping.LOG_FULL
        while status == stepping.LOG_FULL and self.solves < self.most_solves:
            log = np.empty((max(10, min(1000, 500_000 // self._u.size)), self._log[0].shape[1]))
            limits = float(until), tolerance, low_flow * self.section.plan
            status, rows = stepping.advance(
                self.section.mesh, self._water, self._weather, *limits, log
            )
            self._log.append(log[:rows].copy())
        return status

    def _leap(self, until: float) -> bool:
        """Try to pass a stall by a long step. Short ones are no help in saturated soil, which stores nothing."""
        clock = self._water.clock
        for step in (1e-5, 1e-4, 1e-3):
            clock[[stepping.LAST_STEP, stepping.USUAL_STEP]] = 0
            clock[stepping.STEP] = step
            clock[stepping.PAUSE] = math.inf
            if (
                self._step_on(min(self.time + step, until), max(self.tolerance, 10 * step))
                == stepping.DONE
            ):
                return True
        return False

    @property
    def _faulty_place(self) -> str:
        return self.section.place(int(self._water.clock[stepping.FAULTY_CELL]))

    def _flux_trouble(self, status: int) -> ComputationError | None:
        """How a fixed flux has stopped the run, if one has."""
        fixed = {
            f"{key}.flux": each.flux
            for key, each in self._case.keyed_boundaries().items()
            if each.flux
        }
        drawing = " and ".join(key for key, flux in fixed.items() if flux < 0)
        feeding = " and ".join(
            f"{key} of {10 * flux:,.4g} mm/d" for key, flux in fixed.items() if flux > 0
        )
        mesh = self.section.mesh
        driest = mesh.tables[mesh.soils, 0, table.THETA]
        wetness = (self._water.cells[5] - driest) / (
            mesh.tables[mesh.soils, -1, table.THETA] - driest
        )
        if drawing and (status == stepping.DRIED_OUT or wetness.min() < 1e-6):
            return ComputationError(
                f"After {self.time * 24:.6g} h, the soil at {self._faulty_place} has dried out, and cannot give the "
                f"fixed {drawing}, which is negative and so draws water out. Lower the flux, or use [evaporation]."
            )
        if feeding and mesh.volumes @ wetness > 0.999 * mesh.volumes.sum():
            return ComputationError(
                f"After {self.time * 24:.6g} h, the soil is saturated, and cannot take in the fixed {feeding}, which "
                "is more than can leave it. Lower the flux, or give it as [rain], of which the excess runs off."
            )
        return None

    def settle(self) -> None:
        """End the run: bring θ and the accounts to agree down to rounding."""
        stepping.settle(self.section.mesh, self._water)
        self._log = [np.concatenate(self._log)]
        self._log[0][-1, 2 : 2 + len(self.section.accounts)] = self._water.accounts[0]

    def balance(self) -> Balance:
        """Of the run since `restart`, in mm per plan area. The storage is that of the water contents of `field`."""
        scale = 10 / self.section.plan
        totals = dict(
            zip(self.section.accounts, (scale * self._water.accounts[0]).tolist(), strict=True)
        )
        volumes = self.section.mesh.volumes[self.section.cells]
        theta = self.field(table.THETA)
        return Balance(
            inflows={"rain": totals.pop("rain")}
            | {name: -total for name, total in totals.items() if total < 0},
            outflows={name: total for name, total in totals.items() if not total <= 0},
            storage_change=float(
                scale * (volumes * (theta - self._water.start[self.section.cells])).sum()
            ),
            storage=float(scale * (volumes * theta).sum()),
        )

    def finish(self, until: float) -> None:
        """Go on to the end of a run that a result rests on, and check its balance."""
        self.advance(until)
        self.settle()
        self.balance().check()

    def state(self) -> State:
        """The water as it stands."""
        return State(
            self.section.x,
            self.section.z,
            self.field(table.HEAD),
            self.field(table.THETA),
            self.fineness,
        )

    @property
    def time(self) -> float:
        return float(self._water.clock[stepping.TIME])

    @property
    def solves(self) -> float:
        """The linear systems solved since `restart`."""
        return float(self._water.clock[stepping.SOLVES])

    @property
    def log(self) -> Floats:
        log = np.concatenate(self._log)
        log[:, 1:] /= self.section.plan
        if self._began_saturated and len(log) > 1:
            # Saturated soil stores nothing, so its pressures and fluxes leave those of the start at once.
            rates = slice(-len(self.section.accounts), None)
            log[0, rates] = log[1, rates]
        return log

    def _rate(self, account: int) -> float:
        return float(self._water.accounts[2, account] / self.section.plan)

    @property
    def runoff(self) -> float:
        """The present rate."""
        return self._rate(fluxes.SURFACE_RUNOFF) + self._rate(fluxes.SEEPAGE_FLOW)

    def storage(self, layers: Sequence[Layer]) -> float:
        """The water above the residual in the uppermost layers, in mm per plan area."""
        z, thickness = self.section.z, [layer.thickness for layer in layers]
        held = (
            np.diff(z)
            * (centres(z) < sum(thickness))
            @ self.field(table.THETA)
            @ np.diff(self.section.x)
        )
        residual = (
            np.dot([layer.laws.parameters["theta_r"] for layer in layers], thickness)
            * self.section.x[-1]
        )
        return float(10 * (held - residual) / self.section.plan)

    def field(self, column: int) -> Floats:
        """A column of the table, such as THETA, by depth and distance."""
        mesh = self.section.mesh
        return np.asarray(
            table.states(mesh.tables, mesh.soils, self._u)[self.section.cells, column]
        )
