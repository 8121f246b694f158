"""One case on several grids: trials that show where cells are needed, then ever finer ones."""

import math

import numpy as np

from suimon.coast.case import Case
from suimon.coast.checks import check_heads
from suimon.coast.drivers import Drivers
from suimon.coast.gauges import SHARES, headline_figures, shortest_toe, toe_column
from suimon.coast.grid import Axis, lay_out
from suimon.coast.resuming import resumed, saved_axes
from suimon.coast.section import Section, check_cell_count
from suimon.coast.simulation import Simulation, simulate
from suimon.coast.state import State
from suimon.coast.steady import steady
from suimon.coast.transient import Course
from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError
from suimon.core.progress import Progress, silent
from suimon.numerics.accuracy import TOLERANCE, Accuracy, Figures, refined

# The orders of convergence that the error estimate relies on. The scheme is of second order, but a
# toe lies where the flow stalls, and a well where two waters meet. A steady state is cheap to
# refine, so it gets the wider margin.
_STEADY_ORDER = 0.7
_TIMED_ORDER = 1.25

_START_TEST_CELLS = 600  # enough to tell how long a start matters

# A grid is refined unasked up to so many cells, and so many cells times steps.
_MOST_CELLS = 60_000
_MOST_WORK = 4e8


def _filled_with(section: Section, water: str) -> Course:
    """A start at which all the ground holds "fresh" or "sea" water."""
    c = np.full(section.shape, section.cells.fresh if water == "fresh" else 1.0)
    return Course(section, section.heads(c, section.drivers.first()), c)


class Study:
    """Solves one case to a known accuracy.

    Parameters
    ----------
    case : Case
        What the user described.
    drivers : Drivers
        Its levels and rates.
    frame_days : array
        The days on which the fields are kept.
    state : State, optional
        The state from which each run goes on.
    progress : callable, optional
        Is told how far each run has come.
    """

    def __init__(
        self,
        case: Case,
        drivers: Drivers,
        frame_days: Floats,
        state: State | None = None,
        progress: Progress = silent,
    ) -> None:
        self.case = case
        self.drivers = drivers
        self.frame_days = frame_days
        self.state = state
        self.progress = progress
        self._last_steady: tuple[Section, Floats] | None = None

    @property
    def has_fixed_grid(self) -> bool:
        """Whether the case asks for a grid that is not to be refined."""
        grid = self.case.grid
        return bool(grid.cells_along or grid.cells_down or grid.refine < 1)

    @property
    def has_assumed_start(self) -> bool:
        """Whether it runs in time from ground that is all fresh, or all salt."""
        run = self.case.run
        return self.state is None and bool(run.duration) and run.start in ("fresh", "sea")

    def solve(self) -> tuple[Simulation, Accuracy]:
        """The run that is fine enough, or the finest that is affordable, and its errors."""
        # A resumed run keeps its cells while they serve, so that it equals the unbroken run.
        kept_axes = saved_axes(self.state, self.case) if self.state else None
        if self.state and kept_axes:
            fineness = self.state.fineness / self.case.grid.refine
            simulation, accuracy = self._refined(kept_axes, fineness, may_refine=False)
            if self.has_fixed_grid or accuracy.error <= TOLERANCE:
                return simulation, accuracy
        return self._refined(self.graded(), 1.0, may_refine=not self.has_fixed_grid)

    def graded(self) -> tuple[Axis, Axis]:
        """Columns and rows that are graded where coarse trials find the salinity steep."""
        case = self.case
        shore = min(self.drivers.sea_level, case.height)
        axes = lay_out(case, shore)
        check_cell_count(axes, case.grid.refine)
        if case.grid.cells_along and case.grid.cells_down:
            return axes
        # A steady state is cheap, so it gets a second look.
        trial_finenesses = (0.5,) if case.run.duration else (0.5, 1.0)
        for fineness in trial_finenesses:
            try:
                trial = self.run(axes, fineness / max(case.grid.refine, 1))
            except ComputationError:
                continue
            axes = lay_out(case, shore, trial.steepness)
        return axes

    def run(self, axes: tuple[Axis, Axis] | None, fineness: float) -> Simulation:
        """One run, with cells and steps that are finer than the case's own by a factor."""
        section = Section(self.case, 1 / fineness, axes=axes, drivers=self.drivers)
        simulation = simulate(self._start(section), self.frame_days, self.progress)
        check_heads(simulation)
        simulation.balance.check()
        simulation.salt_balance.check("salt")
        return simulation

    def _refined(
        self, axes: tuple[Axis, Axis], first_fineness: float, may_refine: bool
    ) -> tuple[Simulation, Accuracy]:
        def solve(factor: float) -> Simulation:
            return self.run(axes, first_fineness * factor)

        def figures(simulation: Simulation) -> Figures:
            return headline_figures(self.case, simulation.history)

        def affordable(simulation: Simulation, factor: float) -> bool:
            return may_refine and self._is_affordable(simulation, factor)

        order = _TIMED_ORDER if self.case.run.duration else _STEADY_ORDER
        return refined(solve, figures, affordable, order=order)

    def _is_affordable(self, simulation: Simulation, factor: float) -> bool:
        cells = simulation.section.pores.size * factor**2
        work = simulation.work * factor**4  # dispersion shortens steps as the square of a cell
        if any(layer.sorption for layer in self.case.layer):
            work *= 2
        return cells <= _MOST_CELLS and work <= _MOST_WORK

    def _start(self, section: Section) -> Course:
        if self.state:
            return resumed(section, self.state)
        if self.has_assumed_start:
            return _filled_with(section, self.case.run.start)
        return self._steady(section)

    def _steady(self, section: Section) -> Course:
        h, c = steady(section, self.drivers.first(), near=self._last_steady)
        self._last_steady = (section, c)
        return Course(section, h, c)

    def start_matters(self, simulation: Simulation) -> float:
        """The days for which an assumed start leaves toes or wells apart from another start's.

        The other is the steady state, or where there is none, the opposite water. Both starts run
        on a coarse grid.
        """
        case = self.case
        fine = simulation.section
        section = fine.coarsened(max(math.sqrt(fine.pores.size / _START_TEST_CELLS), 1))
        try:
            other_start = self._steady(section)
        except ComputationError:
            other_start = _filled_with(section, "sea" if case.run.start == "fresh" else "fresh")
        own = simulate(self._start(section), self.frame_days).history.fillna(0)
        other = simulate(other_start, self.frame_days).history.fillna(0)

        days = own.index.to_numpy()
        toe_columns = [toe_column(share) for share in SHARES]
        least_salinity = max(case.run.salinity_limit, 1e-3 * case.sea.salinity)
        is_apart = np.zeros(days.size, bool)
        for column in own.columns:
            floor = shortest_toe(case) if column in toe_columns else least_salinity
            reference = np.interp(days, other.index, other[column])
            difference = np.abs(own[column].to_numpy() - reference)
            is_apart |= difference > TOLERANCE * np.maximum(reference, floor)
        if not is_apart.any():
            return 0.0
        first_together = np.flatnonzero(is_apart)[-1] + 1
        return float(days[min(first_together, days.size - 1)])
