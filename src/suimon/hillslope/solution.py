"""A case solved on grids and steps that are fine enough for its headline figures."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, IncompleteError, InputError
from suimon.core.progress import Progress, silent
from suimon.hillslope import table
from suimon.hillslope.case import Column, Hillslope, Run
from suimon.hillslope.section import MOST_CELLS
from suimon.hillslope.series import peak_of, totals_of
from suimon.hillslope.solver import MOST_SOLVES, Solver
from suimon.hillslope.state import State
from suimon.hillslope.weather import Weather
from suimon.numerics.accuracy import Accuracy, Figure, Figures, refined

REMEDY = "Raise grid.refine, and lower run.tolerance."
ORDER = 1.25
"""The scheme is of second order, but fronts and the corners of seepage faces converge more slowly."""
_MOST_WORK = 2.5e8
"""Of a run that nobody asked for, in cells times solves: about half a minute."""
_FINEST = 16


@dataclass(frozen=True, eq=False)
class Solution:
    """One run, with the solver as it was at the `start`. A frame is its day, θ and the head in cm."""

    case: Column
    weather: Weather
    start: Solver
    solver: Solver
    frames: list[tuple[float, Floats, Floats]] = field(default_factory=list)

    def keep(self, solver: Solver) -> None:
        self.frames.append((solver.time, solver.field(table.THETA), solver.field(table.HEAD)))

    @cached_property
    def figures(self) -> Figures:
        """Each total and the peak. One that is small beside the others is judged as a share of them."""
        totals = totals_of(self.solver)
        largest = max(map(abs, totals.values()))
        floor = max(0.02 * largest, 0.01)
        if not isinstance(self.case, Hillslope):
            totals["drainage"] = totals.pop("loss")
        del totals["rain"], totals["surface_runoff"]
        figures = {
            name.replace("_outflow", " outflow"): Figure(total, floor)
            for name, total in totals.items()
        }
        heaviest_rain = 10 / 24 * float(self.weather.rain.values.max())
        figures["peak runoff"] = Figure(
            peak_of(self.solver, self.weather)[0], max(0.02 * heaviest_rain, 1e-3)
        )
        return figures

    @property
    def solves(self) -> float:
        return self.solver.solves + self.solver.solves_before


def solve_once(
    case: Column,
    weather: Weather,
    solver: Solver,
    frame_times: Sequence[float] = (),
    progress: Progress = silent,
) -> Solution:
    """Run a solver through the weather. If it cannot go on, the `IncompleteError` has the solution so far.

    Frames are taken by a copy of the solver, so that asking for them changes none of its steps.
    """
    solver.restart(weather.rain, weather.demand)
    solution = Solution(case, weather, solver.copy(), solver)
    solution.keep(solver)
    task = "Solving" if solver.fineness <= 1 else "Solving on a finer grid"
    try:
        for time in frame_times:
            solver.advance(weather.duration, pause=time)
            aside = solver.copy()
            try:
                aside.advance(time)
            except ComputationError:
                continue  # the run itself will say whether it can go on
            solution.keep(aside)
            progress(task, time / weather.duration)
        solver.advance(weather.duration)
    except ComputationError as error:
        solver.settle()
        solution.frames[:] = [frame for frame in solution.frames if frame[0] < solver.time]
        solution.keep(solver)
        raise IncompleteError(str(error), solution) from None
    solver.settle()
    solution.keep(solver)
    solver.balance().check()
    return solution


def affordable(
    case: Column, shape: tuple[int, ...], fineness: float, solves: float, factor: float
) -> bool:
    """Whether a run on cells of that `shape` may be repeated finer by a `factor`. A grid that the case sets is kept."""
    if case.grid_is_set or fineness * factor > _FINEST:
        return False
    down = shape[0] * factor
    along = shape[1] * factor if isinstance(case, Hillslope) else 1
    per_cell = (
        1 + (min(down, along) / 25) ** 2
    )  # elimination goes as the square of the band's width
    return (
        down * along <= 0.9 * MOST_CELLS and down * along * per_cell * solves * factor <= _MOST_WORK
    )


def solver_at(
    case: Column, factor: float, state: State | None = None, most_solves: float = MOST_SOLVES
) -> Solver:
    """A solver that is finer by a `factor` than the case's own, or than the one that its saved state was found by."""
    state = state or case.start.saved
    own = state.fineness if state and not case.grid_is_set else 1.0
    try:
        return Solver(case, own * factor, state, most_solves)
    except InputError as error:
        if factor == 1:
            raise
        raise ComputationError(
            str(error)
        ) from None  # as when drain_to is just missed on another grid


def solve_accurately(
    case: Column,
    weather: Weather,
    state: State | None = None,
    frame_times: Sequence[float] = (),
    progress: Progress = silent,
) -> tuple[Solution, Accuracy]:
    """The case on its own grid or a finer one, and the estimated error of its headline figures."""
    most_solves = float(MOST_SOLVES)

    def may_refine(solution: Solution, factor: float) -> bool:
        return affordable(
            case,
            solution.solver.section.cells.shape,
            solution.solver.fineness,
            solution.solves,
            factor,
        )

    def solve(factor: float) -> Solution:
        nonlocal most_solves
        solver = solver_at(case, factor, state, most_solves)
        solution = solve_once(case, weather, solver, frame_times if factor >= 1 else (), progress)
        if factor >= 1:
            most_solves = (
                10 * solution.solves + 10_000
            )  # a run for comparison must not crawl on for ever
        return solution

    solution, accuracy = refined(solve, lambda each: each.figures, may_refine, order=ORDER)
    if accuracy.errors and solution.solver.tolerance > 2 * Run().tolerance:
        accuracy = _with_long_steps(solution, accuracy)
    return solution, replace(accuracy, fineness=solution.solver.fineness)


def _with_long_steps(solution: Solution, accuracy: Accuracy) -> Accuracy:
    """Add the error of steps so long that longer ones tell nothing, from a run with the usual tolerance."""
    solver = solution.start.copy()
    solver.tolerance = Run().tolerance
    try:
        usual = solve_once(solution.case, solution.weather, solver).figures
    except ComputationError:
        return Accuracy({})
    errors = {
        name: error + usual[name].distance(solution.figures[name])
        for name, error in accuracy.errors.items()
    }
    return Accuracy(errors)


def start_notes(solution: Solution) -> list[str]:
    """How long an assumed start matters to a long run in changing weather.

    Two coarse runs are followed until they hold the same water: one from the start, and one from another that is as
    likely. That is the state at the run's end, or the start with half its suction, whichever differs more.
    """
    case = solution.case
    weather = solution.weather
    if weather.duration < 20 or (weather.origin is None and weather.rain.times.size < 20):
        return []
    start = solution.start.state()
    starts = [start, solution.solver.state(), _wetter(case, start)]
    own, *others = (Solver(case, 0.5, each, 10 * solution.solves + 10_000) for each in starts)
    other = max(others, key=lambda each: abs(each.storage(case.layer) - own.storage(case.layer)))
    extra = other.storage(case.layer) - own.storage(case.layer)
    forgotten = max(0.05 * abs(extra), 1.0)
    if abs(extra) <= forgotten:
        return []
    for solver in (own, other):
        solver.restart(weather.rain, weather.demand)
    lasting = "still matters at the end of the run"
    for day in np.unique(
        np.minimum(np.ceil(np.geomspace(1, weather.duration, 60)), weather.duration)
    ):
        try:
            own.advance(day)
            other.advance(day)
        except ComputationError:
            return ["The start is assumed, and how long it matters could not be found."]
        if abs(other.storage(case.layer) - own.storage(case.layer)) <= forgotten:
            lasting = f"matters for about {day:,.0f} days"
            break
    if day <= 1:
        return []
    flows = [totals["runoff"] + totals["loss"] for totals in map(totals_of, (other, own))]
    effect = (
        f"From a start with {extra:+,.0f} mm of water, {flows[0]:,.1f} mm would drain or run off in that time, rather "
        f"than {flows[1]:,.1f} mm."
    )
    if abs(flows[0] - flows[1]) < 0.1:
        effect = f"A start with {extra:+,.0f} mm of water changes the moisture, but not what drains or runs off."
    return [
        f"The start is assumed, and {lasting}. {effect} Begin the weather earlier, or start from a saved state."
    ]


def _wetter(case: Column, state: State) -> State:
    """With half the suction."""
    head = np.where(state.head < 0, state.head / 2, state.head)
    theta = np.empty_like(head)
    layers = np.searchsorted(case.contacts, state.z[1:] - np.diff(state.z) / 2)
    for number, layer in enumerate(case.layer):
        theta[layers == number] = layer.laws.theta(head[layers == number])
    return replace(state, head=head, theta=theta)
