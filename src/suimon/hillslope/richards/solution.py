"""A case solved on cells and steps that are fine enough for its headline figures."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, IncompleteError, InputError
from suimon.core.messages import Message, Term
from suimon.core.progress import Progress, silent
from suimon.hillslope.case import Case, ColumnCase
from suimon.hillslope.case.cases import boundary_label
from suimon.hillslope.case.tables import USUAL_TOLERANCE
from suimon.hillslope.richards import table
from suimon.hillslope.richards.section import MOST_CELLS
from suimon.hillslope.richards.series import OUTFLOW, peak_of, totals_of
from suimon.hillslope.richards.solver import MOST_SOLVES, Solver
from suimon.hillslope.state import State
from suimon.hillslope.weather import Weather
from suimon.numerics.accuracy import Accuracy, Figure, Figures, refined

REMEDY = Message("Raise grid.refine, and lower run.tolerance.")
ORDER = 1.25
"""The order of convergence to rely on. The scheme is of second order, but wetting fronts and the
corners of seepage faces converge more slowly."""
SMALL_SHARE = 0.02
"""A figure below this share of the largest of its kind is judged against that share."""
_MOST_WORK = 2.5e8
"""The limit for a run that nobody asked for, in cells times solves: about half a minute."""
_FINEST = 16


class Frame(NamedTuple):
    """The water content and the pressure head in cm at one time, by depth and distance."""

    time_d: float
    theta: Floats
    head: Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """One run on one grid. `solver` is at its end, and `start` is a copy from its beginning."""

    case: ColumnCase
    weather: Weather
    start: Solver
    solver: Solver
    frames: list[Frame] = field(default_factory=list)

    def keep(self, solver: Solver) -> None:
        """Add the solver's present water to the frames."""
        frame = Frame(solver.time, solver.field(table.THETA), solver.field(table.HEAD))
        self.frames.append(frame)

    @cached_property
    def figures(self) -> Figures:
        """The totals and the peak, by which the accuracy of the run is judged."""
        totals = totals_of(self.solver)
        largest = max(map(abs, totals.values()))
        least_total = max(SMALL_SHARE * largest, 0.01)
        if not isinstance(self.case, Case):
            totals["drainage"] = totals.pop("loss")
        del totals["rain"]
        del totals["surface_runoff"]
        figures = {self._label(name): Figure(total, least_total) for name, total in totals.items()}

        peak = peak_of(self.solver, self.weather)
        least_peak = max(SMALL_SHARE * self.weather.heaviest_rain_mm_h, 1e-3)
        figures[Message("peak runoff")] = Figure(peak.rate_mm_h, least_peak)
        return figures

    def _label(self, flux: str) -> str:
        if not flux.endswith(OUTFLOW):
            return Term(flux)
        boundary = boundary_label(self.case, flux.removesuffix(OUTFLOW))
        return Message("{boundary} outflow", boundary=boundary)

    @property
    def solves(self) -> float:
        """The linear solves of the run, and of the draining before it."""
        return self.solver.solves + self.solver.solves_before

    @property
    def most_solves_to_compare(self) -> float:
        """The solves that a run for comparison may take, so that it cannot crawl on for ever."""
        return 10 * self.solves + 10_000


def solve_once(
    case: ColumnCase,
    weather: Weather,
    solver: Solver,
    frame_times: Sequence[float] = (),
    progress: Progress = silent,
) -> Solution:
    """Run a solver through the weather.

    If it cannot go on, the `IncompleteError` has the solution so far.
    """
    solver.restart(weather.rain, weather.demand)
    solution = Solution(case, weather, start=solver.copy(), solver=solver)
    solution.keep(solver)
    try:
        _take_frames(solution, frame_times, progress)
        solver.advance(weather.duration)
    except ComputationError as error:
        solver.settle()
        solution.frames[:] = [frame for frame in solution.frames if frame.time_d < solver.time]
        solution.keep(solver)
        raise IncompleteError(error.message, solution) from None
    solver.settle()
    solution.keep(solver)
    solver.balance().check()
    return solution


def _take_frames(solution: Solution, times: Sequence[float], progress: Progress) -> None:
    """A copy of the solver takes each frame, so that asking for frames changes no step."""
    solver = solution.solver
    duration = solution.weather.duration
    task = Message("Solving") if solver.fineness <= 1 else Message("Solving on a finer grid")
    for time in times:
        solver.advance(duration, pause=time)
        twin = solver.copy()
        try:
            twin.advance(time)
        except ComputationError:
            continue  # the run itself will say whether it can go on
        solution.keep(twin)
        progress(task, time / duration)


def affordable(
    case: ColumnCase, shape: tuple[int, ...], fineness: float, solves: float, factor: float
) -> bool:
    """Whether a run on cells of that `shape` may be repeated finer by a `factor`.

    A grid that the case sets is always kept.
    """
    if case.grid_is_set or fineness * factor > _FINEST:
        return False
    rows = shape[0] * factor
    columns = shape[1] * factor if isinstance(case, Case) else 1
    cells = rows * columns
    # The work of elimination goes as the square of the band's width.
    work_a_cell = 1 + (min(rows, columns) / 25) ** 2
    work = cells * work_a_cell * solves * factor
    return cells <= 0.9 * MOST_CELLS and work <= _MOST_WORK


def solver_at(
    case: ColumnCase, factor: float, state: State | None = None, most_solves: float = MOST_SOLVES
) -> Solver:
    """A solver that is finer by a `factor` than the case's own, or than that of its saved state."""
    state = state or case.start.saved
    fineness = factor
    if state and not case.grid_is_set:
        fineness *= state.fineness
    try:
        return Solver(case, fineness, state, most_solves)
    except InputError as error:
        if factor == 1:
            raise
        # The input is not at fault if, say, start.drain_to is just missed on another grid.
        raise ComputationError(error.message) from None


def solve_accurately(
    case: ColumnCase,
    weather: Weather,
    state: State | None = None,
    frame_times: Sequence[float] = (),
    progress: Progress = silent,
) -> tuple[Solution, Accuracy]:
    """The case on its own grid or a finer one, and the estimated error of its headline figures."""
    most_solves = float(MOST_SOLVES)

    def solve(factor: float) -> Solution:
        nonlocal most_solves
        solver = solver_at(case, factor, state, most_solves)
        if factor < 1:  # a coarser run only serves the estimate of the error
            return solve_once(case, weather, solver)
        solution = solve_once(case, weather, solver, frame_times, progress)
        most_solves = solution.most_solves_to_compare
        return solution

    def figures(solution: Solution) -> Figures:
        return solution.figures

    def may_refine(solution: Solution, factor: float) -> bool:
        solver = solution.solver
        shape = solver.section.cells.shape
        return affordable(case, shape, solver.fineness, solution.solves, factor)

    solution, accuracy = refined(solve, figures, may_refine, order=ORDER)
    if accuracy.errors and solution.solver.tolerance > 2 * USUAL_TOLERANCE:
        accuracy = _with_long_steps(solution, accuracy)
    return solution, replace(accuracy, fineness=solution.solver.fineness)


def _with_long_steps(solution: Solution, accuracy: Accuracy) -> Accuracy:
    """Add the error of steps so long that longer ones tell nothing, from a run with usual steps."""
    solver = solution.start.copy()
    solver.tolerance = USUAL_TOLERANCE
    try:
        usual = solve_once(solution.case, solution.weather, solver).figures
    except ComputationError:
        return Accuracy({})
    errors = {}
    for name, error in accuracy.errors.items():
        errors[name] = error + usual[name].distance(solution.figures[name])
    return Accuracy(errors)
