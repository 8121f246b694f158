"""A section and its water, advanced through weather."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import ComputationError, InputError
from suimon.core.messages import Message, listing
from suimon.core.schedule import Schedule
from suimon.hillslope.case import Case, ColumnCase, Layer
from suimon.hillslope.case.cases import boundary_names
from suimon.hillslope.richards import fluxes, newton, stepping, table, water
from suimon.hillslope.richards.section import CrossSection, build
from suimon.hillslope.richards.start import assumed_heads, check_state, saved_heads
from suimon.hillslope.state import State
from suimon.hillslope.units import HOURS_PER_DAY, MM_PER_CM
from suimon.numerics.grading import centres

MOST_SOLVES = 20_000_000
DRY = Schedule.constant(0)
_FIRST_STEP_D = 1e-5
_LEAPS_D = (1e-5, 1e-4, 1e-3)
"""The steps with which a stalled run tries to pass the difficulty."""
_MOST_LEAPS = 20
_LONGEST_DRAIN_D = 3650.0
_SUCCESSES = (stepping.DONE, stepping.DRAINED, stepping.PAUSED)


class Solver:
    """Richards' equation for one case on one grid. It begins in the case's starting state.

    Parameters
    ----------
    case
        The column or the slope.
    fineness
        The factor by which cells and steps are finer than the case's own.
    state
        Water that takes the place of the case's [start].
    most_solves
        The number of linear solves in one run after which the solver gives up.

    Attributes
    ----------
    section
        The cells and faces.
    tolerance
        The error in θ that each step aims at.
    drained_d, solves_before
        The days and the linear solves that the draining before time zero took.
    """

    def __init__(
        self,
        case: ColumnCase,
        fineness: float = 1.0,
        state: State | None = None,
        most_solves: float = MOST_SOLVES,
    ) -> None:
        self.section = build(case, fineness)
        # A step's error goes as the cube of its length.
        self.tolerance = case.run.tolerance / fineness**3
        self.fineness = fineness
        self.most_solves = most_solves
        self._case = case

        state = state or case.start.saved
        if state is None:
            heads = assumed_heads(case, self.section)
        else:
            check_state(case, state)
            heads = saved_heads(case, self.section, state)
        self._water = _filled(self.section, heads)
        self.restart()
        if state is None:
            self._drain()
        self.drained_d = self.time
        self.solves_before = self.solves
        self.restart()

    def _drain(self) -> None:
        """Let the soil drain before time zero, as [start] asks."""
        start = self._case.start
        if start.drain:
            self.advance(start.drain)
        elif start.drain_to:
            base_counts = not isinstance(self._case, Case)
            self._water.clock[water.BASE_COUNTS] = base_counts
            reached = self.advance(_LONGEST_DRAIN_D, start.drain_to)
            flow = self.runoff
            if base_counts:
                flow += self.rate(fluxes.BASE_FLOW)
            if not reached or flow < 0.95 * start.drain_to:
                raise InputError(
                    "start.drain_to is never passed as the outflow falls. Lower it, start wetter, "
                    "or give start.drain."
                )

    def restart(self, rain: Schedule = DRY, demand: Schedule = DRY) -> None:
        """Keep the water where it is, and set the clock and the accounts to zero."""
        mesh = self.section.mesh
        u = self._water.u
        states = self._water.states
        self._water = water.at_time_zero(u, states, len(self.section.accounts))
        self._water.clock[water.STEP] = _FIRST_STEP_D
        self._water.clock[water.LEAST_STEPS] = max(2 * self.fineness, 1)
        self.set_weather(rain, demand)

        rates = _first_rates(mesh, self._water, float(rain.at(0)), float(demand.at(0)))
        first_row = np.zeros((1, stepping.LOG_TOTALS + 2 * rates.size))
        first_row[0, self._rate_columns] = rates
        self._log = [first_row]
        pressures = states[: u.size, table.PRESSURE]
        self._began_saturated = bool((pressures >= 0).any())

    def set_weather(self, rain: Schedule, demand: Schedule) -> None:
        """Change the weather, whose times count from the last `restart`."""
        times = np.unique(np.concatenate([[0], rain.times, demand.times]))
        columns = [times, rain.at(times), rain.slope(times), demand.at(times)]
        self._weather = np.column_stack(columns)
        self._water.clock[water.PIECE] = 0
        self._water.clock[water.LAST_STEP] = 0

    def copy(self) -> "Solver":
        """A solver that goes on from the same point, and leaves this one as it is."""
        twin = copy.copy(self)
        twin._water = water.Water(*(array.copy() for array in self._water))
        twin._log = list(self._log)
        return twin

    def advance(self, until: float, low_flow: float = 0.0, pause: float = math.inf) -> bool:
        """Go on to a time, or until runoff has fallen to `low_flow`. Returns whether it has.

        With a `pause`, stop before the step that would pass it. Unlike an earlier `until`, that
        changes no step.
        """
        self._water.clock[water.PAUSE] = pause
        status = self._step_on(until, self.tolerance, low_flow)
        for _ in range(_MOST_LEAPS):
            if status != stepping.STALLED or self._flux_trouble(status):
                break
            if not self._leap(until):
                break
            self._water.clock[water.PAUSE] = pause
            status = self._step_on(until, self.tolerance, low_flow)
        if status not in _SUCCESSES:
            raise ComputationError(self._flux_trouble(status) or self._no_convergence())
        return status == stepping.DRAINED

    def _step_on(self, until: float, tolerance: float, low_flow: float = 0.0) -> int:
        """Run the kernel, which returns now and then so that Ctrl-C can stop it."""
        steps_a_call = max(10, min(1000, 500_000 // self._water.u.size))
        columns = self._log[0].shape[1]
        status = stepping.LOG_FULL
        while status == stepping.LOG_FULL and self.solves < self.most_solves:
            log = np.empty((steps_a_call, columns))
            status, rows = stepping.advance(
                self.section.mesh,
                self._water,
                self._weather,
                until=float(until),
                tolerance=tolerance,
                low_flow=low_flow * self.section.plan,
                log=log,
            )
            self._log.append(log[:rows].copy())
        return status

    def _leap(self, until: float) -> bool:
        """Try to pass a stall by a long step. Returns whether that has worked.

        Short steps are no help in saturated soil, which stores nothing.
        """
        clock = self._water.clock
        for step in _LEAPS_D:
            clock[water.LAST_STEP] = 0
            clock[water.USUAL_STEP] = 0
            clock[water.STEP] = step
            clock[water.PAUSE] = math.inf
            end = min(self.time + step, until)
            loose_tolerance = max(self.tolerance, 10 * step)
            if self._step_on(end, loose_tolerance) == stepping.DONE:
                return True
        return False

    @property
    def _faulty_place(self) -> Message:
        cell = int(self._water.clock[water.FAULTY_CELL])
        return self.section.place(cell)

    def _no_convergence(self) -> Message:
        return Message(
            "After {hours:.6g} h, the soil at {place} does not converge. Try an air_entry of 2 cm "
            "in the retention law, or another grid.refine.",
            hours=self.time * HOURS_PER_DAY,
            place=self._faulty_place,
        )

    def _flux_trouble(self, status: int) -> Message | None:
        """How a fixed flux has stopped the run, if one has."""
        drawing = []
        feeding = []
        for key, boundary in self._case.keyed_boundaries().items():
            flux = MM_PER_CM * (boundary.flux or 0)
            if flux < 0:
                drawing.append(f"{key}.flux")
            elif flux > 0:
                feeding.append(Message("{key}.flux of {flux:,.4g} mm/d", key=key, flux=flux))

        mesh = self.section.mesh
        driest = mesh.tables[mesh.soils, table.DRIEST, table.THETA]
        wettest = mesh.tables[mesh.soils, table.SATURATED, table.THETA]
        saturation = (self._water.cells[water.THETA_OF_U] - driest) / (wettest - driest)
        if drawing and (status == stepping.DRIED_OUT or saturation.min() < 1e-6):
            return Message(
                "After {hours:.6g} h, the soil at {place} has dried out, and cannot give the fixed "
                "{fluxes}, which is negative and so draws water out. Lower the flux, or use "
                "[evaporation].",
                hours=self.time * HOURS_PER_DAY,
                place=self._faulty_place,
                fluxes=listing(drawing, last=" and "),
            )
        if feeding and mesh.volumes @ saturation > 0.999 * mesh.volumes.sum():
            return Message(
                "After {hours:.6g} h, the soil is saturated, and cannot take in the fixed "
                "{fluxes}, which is more than can leave it. Lower the flux, or give it as [rain], "
                "of which the excess runs off.",
                hours=self.time * HOURS_PER_DAY,
                fluxes=listing(feeding, last=" and "),
            )
        return None

    def settle(self) -> None:
        """End the run: bring θ and the accounts to agree down to rounding."""
        stepping.settle(self.section.mesh, self._water)
        log = np.concatenate(self._log)
        log[-1, self._total_columns] = self._water.accounts[water.TOTAL]
        self._log = [log]

    def finish(self, until: float) -> None:
        """Go on to the end of a run that a result rests on, and check its balance."""
        self.advance(until)
        self.settle()
        self.balance().check()

    def balance(self) -> Balance:
        """The balance since `restart`, in mm per plan area, with the storage of the reported θ."""
        to_mm = MM_PER_CM / self.section.plan
        totals = (to_mm * self._water.accounts[water.TOTAL]).tolist()
        inflows = {}
        outflows = {}
        for name, total in zip(self.section.accounts, totals, strict=True):
            if name == "rain":
                inflows[name] = total
            elif total < 0:
                inflows[name] = -total
            elif total != 0:  # a NaN is kept too, so that the check finds it
                outflows[name] = total

        cells = self.section.cells
        volumes = self.section.mesh.volumes[cells]
        theta = self.field(table.THETA)
        gained = volumes * (theta - self._water.start[cells])
        return Balance(
            inflows=inflows,
            outflows=outflows,
            storage_change=float(to_mm * gained.sum()),
            storage=float(to_mm * (volumes * theta).sum()),
            names=boundary_names(self._case),
        )

    def state(self) -> State:
        """The water as it stands."""
        return State(
            x=self.section.x,
            z=self.section.z,
            head=self.field(table.HEAD),
            theta=self.field(table.THETA),
            fineness=self.fineness,
        )

    @property
    def time(self) -> float:
        """The days since `restart`."""
        return float(self._water.clock[water.TIME])

    @property
    def solves(self) -> float:
        """The linear systems solved since `restart`."""
        return float(self._water.clock[water.SOLVES])

    @property
    def _total_columns(self) -> slice:
        return slice(stepping.LOG_TOTALS, stepping.LOG_TOTALS + len(self.section.accounts))

    @property
    def _rate_columns(self) -> slice:
        return slice(self._total_columns.stop, None)

    @property
    def log(self) -> Floats:
        """A row for the start and for each step, as `stepping` describes, but per plan area."""
        log = np.concatenate(self._log)
        log[:, stepping.LOG_GAINED :] /= self.section.plan
        if self._began_saturated and len(log) > 1:
            # Saturated soil stores nothing, so its fluxes leave those of the start at once.
            log[0, self._rate_columns] = log[1, self._rate_columns]
        return log

    def history(self) -> tuple[Floats, Floats, Floats]:
        """The log in three parts: the times, and the accounts' totals and rates, a row a time."""
        log = self.log
        return log[:, stepping.LOG_TIME], log[:, self._total_columns], log[:, self._rate_columns]

    def rate(self, account: int) -> float:
        """The present flux of an account, such as `fluxes.BASE_FLOW`, in cm/d per plan area."""
        return float(self._water.accounts[water.LAST_RATE, account] / self.section.plan)

    @property
    def runoff(self) -> float:
        """The present runoff, over the surface and by seepage, in cm/d per plan area."""
        return self.rate(fluxes.SURFACE_RUNOFF) + self.rate(fluxes.SEEPAGE_FLOW)

    def storage(self, layers: Sequence[Layer]) -> float:
        """The water above θr in these uppermost layers, in mm per plan area."""
        x = self.section.x
        z = self.section.z
        thicknesses = [layer.thickness for layer in layers]
        theta_r = [layer.laws.parameters["theta_r"] for layer in layers]
        dz = np.where(centres(z) < sum(thicknesses), np.diff(z), 0)
        all_water = dz @ self.field(table.THETA) @ np.diff(x)
        residual_water = np.dot(theta_r, thicknesses) * x[-1]
        return float(MM_PER_CM * (all_water - residual_water) / self.section.plan)

    def field(self, column: int) -> Floats:
        """A column of the table, such as `table.THETA`, by depth and distance."""
        mesh = self.section.mesh
        states = table.states(mesh.tables, mesh.soils, self._water.u)
        return np.asarray(states[self.section.cells, column])


def _filled(section: CrossSection, field: Floats) -> water.Water:
    """Water at these pressure heads, with the further states that `fluxes.gains` reads."""
    mesh = section.mesh
    cell_heads = np.empty(field.size)
    cell_heads[section.cells] = field
    soils_of_pairs = mesh.soils[mesh.pairs]
    is_contact = soils_of_pairs[:, 0] != soils_of_pairs[:, 1]
    at_contacts = mesh.pairs[is_contact].ravel()
    at_edges = np.repeat(mesh.edges[:, fluxes.CELL], 2)

    heads = np.concatenate([cell_heads, section.outside.ravel(), cell_heads[at_contacts]])
    soils = np.concatenate([mesh.soils, mesh.soils[at_edges], mesh.soils[at_contacts]])
    u = np.empty(heads.size)
    for number, soil_table in enumerate(mesh.tables):
        chosen = soils == number
        u[chosen] = table.position(soil_table, heads[chosen])
    states = table.states(mesh.tables, soils, u)
    return water.at_time_zero(u[: field.size].copy(), states, len(section.accounts))


def _first_rates(mesh: fluxes.Mesh, start: water.Water, rain: float, demand: float) -> Floats:
    """The flux of each account before the first step."""
    trial = newton.new_trial(mesh, start)
    fluxes.gains(
        mesh,
        start.u,
        start.rows,
        start.states,
        rain=rain,
        demand=demand,
        gain=trial.gain,
        band=trial.band,
        accounts=trial.rates,
    )
    return trial.rates
