"""One case on several grids: a trial that shows where cells are needed, then finer ones until they agree."""

import math

import numpy as np

from suimon.coast.case import Case
from suimon.coast.checks import check_heads
from suimon.coast.drivers import Drivers
from suimon.coast.gauges import headline_figures
from suimon.coast.grid import Axis, lay_out
from suimon.coast.section import Section
from suimon.coast.simulation import Simulation, resumed, simulate, uniform
from suimon.coast.state import State
from suimon.coast.steady import steady
from suimon.coast.transient import Course
from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError
from suimon.core.progress import Progress, silent
from suimon.numerics.accuracy import TOLERANCE, Accuracy, Figures, refined

# The scheme is of second order, but a toe lies where the flow stalls, and a well where two waters meet. A steady state
# is cheap to refine, so it gets the wider margin.
_STEADY_ORDER = 0.7
_TIMED_ORDER = 1.25
_FEW_CELLS = 600  # enough to tell how long a start matters
_MOST_CELLS = 60_000  # of a grid that is refined unasked
_MOST_WORK = 4e8  # the same, in cells times steps


class Study:
    """`framed` are the times at which fields are kept. With a `state`, each run resumes from it."""

    def __init__(
        self,
        case: Case,
        drivers: Drivers,
        framed: Floats,
        state: State | None = None,
        progress: Progress = silent,
    ) -> None:
        self.case = case
        self.drivers = drivers
        self.framed = framed
        self.state = state
        self.progress = progress
        self._near: tuple[Section, Floats] | None = None
        grid = case.grid
        self.fixed = bool(grid.cells_along or grid.cells_down or grid.refine < 1)
        """Whether the case asks for a grid that is not to be refined."""

    def _steady(self, section: Section) -> Course:
        h, c = steady(section, self.drivers.first(), self._near)
        self._near = section, c
        return Course(section, h, c)

    def _start(self, section: Section) -> Course:
        if self.state:
            return resumed(section, self.state)
        if self.case.run.duration and self.case.run.start in ("fresh", "sea"):
            return uniform(section, self.case.run.start)
        return self._steady(section)

    def run(self, axes: tuple[Axis, Axis] | None, fineness: float) -> Simulation:
        """One run, with cells and steps that are finer than the case's own by a factor."""
        section = Section(self.case, 1 / fineness, axes=axes, drivers=self.drivers)
        run = simulate(self._start(section), self.framed, self.progress)
        check_heads(run)
        run.balance.check()
        run.salt_balance.check("salt")
        return run

    def graded(self) -> tuple[Axis, Axis]:
        """Columns and rows that are graded where coarse trials find the salinity steep."""
        case = self.case
        shore = min(self.drivers.sea_level, case.height)
        axes = lay_out(case, shore)
        Section(
            case, axes=axes, drivers=self.drivers
        )  # refuses a grid that is too large before any work
        if case.grid.cells_along and case.grid.cells_down:
            return axes
        # A steady state is cheap, so it gets a second look.
        for fineness in (0.5,) if case.run.duration else (0.5, 1.0):
            try:
                trial = self.run(axes, fineness / max(case.grid.refine, 1))
            except ComputationError:
                continue
            axes = lay_out(case, shore, trial.steepness)
        return axes

    def _figures(self, run: Simulation) -> Figures:
        return headline_figures(self.case, run.history)

    def _affordable(self, run: Simulation, factor: float) -> bool:
        work = (
            run.work * factor**4
        )  # dispersion shortens the steps as the square of the cells' size
        if any(layer.sorption for layer in self.case.layer):
            work *= 2
        small = run.section.pores.size * factor**2 <= _MOST_CELLS and work <= _MOST_WORK
        return small and not self.fixed

    def solve(self) -> tuple[Simulation, Accuracy]:
        """The run that is fine enough, or the finest that can be afforded, and its estimated errors."""
        order = _TIMED_ORDER if self.case.run.duration else _STEADY_ORDER
        if self.state and (saved := self.state.axes(self.case)):
            # A resumed run keeps its cells for as long as they serve, so that it equals the unbroken run.
            kept = self.state.fineness / self.case.grid.refine
            run, accuracy = refined(
                lambda fineness: self.run(saved, kept * fineness),
                self._figures,
                lambda *_: False,
                order=order,
            )
            if self.fixed or accuracy.error <= TOLERANCE:
                return run, accuracy
        axes = self.graded()
        return refined(
            lambda fineness: self.run(axes, fineness), self._figures, self._affordable, order=order
        )

    def start_matters(self, run: Simulation) -> float:
        """The days for which a fresh or salt start leaves toes or wells beyond the tolerance of another start.

        The other is the steady state, or where there is none, the opposite water. Both run on a coarse grid.
        """
        section = run.section.coarsened(max(math.sqrt(run.section.pores.size / _FEW_CELLS), 1))
        try:
            other = self._steady(section)
        except ComputationError:
            other = uniform(section, "sea" if self.case.run.start == "fresh" else "fresh")
        own, others = (
            simulate(start, self.framed).history.fillna(0)
            for start in (self._start(section), other)
        )
        days = own.index.to_numpy()
        limit = max(self.case.run.salinity_limit, 1e-3 * self.case.sea.salinity)
        apart = np.zeros(days.size, bool)
        for name in own.columns:
            floor = self.case.height / 20 if name.endswith("_m") else limit
            theirs = np.interp(days, others.index, others[name])
            apart |= np.abs(own[name].to_numpy() - theirs) > TOLERANCE * np.maximum(theirs, floor)
        return (
            float(days[min(np.flatnonzero(apart)[-1] + 1, days.size - 1)]) if apart.any() else 0.0
        )
