"""The numerical error of a run, from companions on a coarser mesh, and refinement until that error is small.

The mesh and the steps are judged apart, since the steps of a record cannot be made longer, and since refining both
where one is at fault would cost up to four times as much.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.clock import Clock, clock_of, dense, reporting_times
from suimon.aquifer.flow.course import Course, integrate
from suimon.aquifer.flow.memory import memory_of_start
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.flow.simulation import simulate
from suimon.aquifer.meshing.layout import lay_out
from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, SuimonError
from suimon.core.progress import Progress, silent
from suimon.numerics.accuracy import TOLERANCE, Accuracy, Figure

_GAIN = 2**1.5 - 1
"""Halving the elements or the steps is trusted to divide the error by 2^1.5. The scheme itself is of second order."""
_MOST_WORK = 6e7  # of all runs of a case together, in the solver's units: ten to twenty seconds
_MOST_NODES = 150_000  # of a refined mesh
_FINEST_MESH = 4
_FINEST_STEPS = 8
_SETTLING = 0.02  # of the run
_LEAST_RANGE = 0.01  # m: a head that moves less is judged as if it moved this far
_LEAST_DRY_RANGE = 1.0  # m: the same where only a film of water comes and goes

Errors = Mapping[str, float]


def _judged_times(aquifer: Aquifer, wanted: Floats) -> Floats:
    """The times at which series are compared. No mesh follows the first moments after a jump, so those are left out."""
    listed = [each.times for each in aquifer.series if not dense(each, aquifer.duration)]
    jumps = np.unique(np.concatenate([[0], *listed]))
    since = (
        wanted - jumps[np.maximum(np.searchsorted(jumps, wanted - 1e-9 * aquifer.duration) - 1, 0)]
    )
    return np.asarray(wanted[(since >= _SETTLING * aquifer.duration) | (wanted == wanted[-1])])


def _head_differences(aquifer: Aquifer, fine: Course, coarse: Course, wanted: Floats) -> Floats:
    """For each watched place, the largest difference between two runs as a share of its rise, drawdown or range."""
    start = fine.fields[0]
    differences = np.zeros(fine.watched.shape[1])
    offsets = fine.watched[0] - coarse.watched[0]
    if aquifer.starts_steady:
        rises = np.abs(fine.watched[0, :, None] - fine.levels).max(axis=1)
        differences = np.abs(offsets) / np.maximum(rises, max(0.05 * np.ptp(start), _LEAST_RANGE))
    if not aquifer.duration:
        return differences
    ranges = np.ptp(fine.watched, axis=0)
    least = max(
        0.02 * np.ptp(fine.fields, axis=0).max(), 0.02 * ranges.max(initial=0), _LEAST_RANGE
    )
    if aquifer.timeline.state:
        least = max(least, 0.1 * np.ptp(start))
    ranges[fine.dry] = np.maximum(ranges[fine.dry], _LEAST_DRY_RANGE)
    moved = coarse.watched + offsets if aquifer.starts_steady else coarse.watched
    series = fine.clock.sampler(wanted) @ fine.watched - coarse.clock.sampler(wanted) @ moved
    extremes = [
        fine.watched.min(axis=0) - moved.min(axis=0),
        fine.watched.max(axis=0) - moved.max(axis=0),
    ]
    largest = np.abs(np.vstack([series, *extremes])).max(axis=0)
    return np.asarray(np.maximum(differences, largest / np.maximum(ranges, least)))


def _figures(aquifer: Aquifer, course: Course) -> dict[str, list[Figure]]:
    """Each account's inflow, outflow and net volume, as shares of the larger flow, and the last range of heads."""
    totals = course.volumes.sum(axis=0)
    inflows = (course.gross + totals) / 2
    outflows = inflows - totals
    least = max(0.05 * np.maximum(inflows, outflows).max(initial=0), 1e-6 * course.balance.storage)
    figures = {}
    for name, inflow, outflow in zip(aquifer.accounts, inflows, outflows, strict=True):
        floor = max(inflow, outflow, least)
        figures[f"flow of '{name}'"] = [
            Figure(each, floor) for each in (inflow, outflow, inflow - outflow)
        ]
    for name, spill in course.spills.items():
        figures[f"spill over '{name}'"] = [Figure(spill, floor=least)]
    last = course.fields[-1]
    wet = last > aquifer.base + 0.1
    if (
        wet[last.argmin()] and wet[last.argmax()]
    ):  # a dry node has the height of its base, which is no result
        figures["range of heads"] = [
            Figure(np.ptp(last), floor=max(np.ptp(course.fields), _LEAST_RANGE))
        ]
    return figures


class _Runs:
    """A case on meshes and with steps of other finenesses than its own. None stands for a run that failed."""

    def __init__(self, aquifer: Aquifer, progress: Progress = silent) -> None:
        self.own = aquifer
        self.wanted = reporting_times(aquifer)
        self._judged = _judged_times(aquifer, self.wanted)
        self._progress = progress
        self._aquifers = {1.0: aquifer}
        self.courses: dict[tuple[float, float], Course | None] = {}

    def aquifer(self, mesh: float) -> Aquifer:
        """A case's own mesh file is compared with the usual mesh of its outline, as it cannot be made coarser."""
        if mesh not in self._aquifers:
            case = self.own.case
            fineness = 1.0 if case.domain.mesh else mesh * self.own.layout.fineness
            self._aquifers[mesh] = Aquifer(
                case, lay_out(case, fineness=fineness, own_mesh=False), self.own.chain
            )
        return self._aquifers[mesh]

    def clock(self, steps: float) -> Clock:
        return clock_of(self.own, self.wanted, self.own.size, steps)

    def course(self, mesh: float, steps: float) -> Course | None:
        if (mesh, steps) not in self.courses:
            try:
                progress = self._progress if mesh >= 1 else silent
                starts = [
                    each.fields[0] for key, each in self.courses.items() if each and key[0] == mesh
                ]
                start = starts[0] if starts else None
                self.courses[mesh, steps] = integrate(
                    self.aquifer(mesh), self.clock(steps), progress, start
                )
            except SuimonError:
                self.courses[mesh, steps] = None
        return self.courses[mesh, steps]

    def _differences(
        self, finer: tuple[float, float], coarser: tuple[float, float]
    ) -> Errors | None:
        fine = self.course(*finer)
        coarse = self.course(*coarser) if fine else None
        if not fine or not coarse:
            return None
        aquifer = self.aquifer(finer[0])
        places = aquifer.case.watched()
        heads = _head_differences(aquifer, fine, coarse, self._judged)
        found = {f"head at '{name}'": float(each) for name, each in zip(places, heads, strict=True)}
        others = _figures(self.aquifer(coarser[0]), coarse)
        for name, figures in _figures(aquifer, fine).items():
            found[name] = float(max(map(Figure.distance, figures, others.get(name, figures))))
        return found

    def of_mesh(self, mesh: float, steps: float) -> Errors | None:
        found = self._differences((mesh, steps), (mesh / 2, steps))
        gain = 1.0 if self.own.case.domain.mesh else _GAIN
        return None if found is None else {name: each / gain for name, each in found.items()}

    def of_steps(self, steps: float) -> Errors | None:
        """On the coarsest mesh, from longer steps. Where those tell too little, shorter ones decide.

        The steps of a record cannot be made longer, and steps twice as long may be far worse than their order says.
        """
        if not self.own.duration:
            return {}
        mesh = 0.5 if self.course(0.5, steps) else 1.0
        recorded = any(dense(each, self.own.duration) for each in self.own.series)
        if not recorded or steps * self.own.case.run.refine >= 2:
            found = self._differences((mesh, steps), (mesh, steps / 2))
            if found is not None and _largest(found) < _GAIN * TOLERANCE / 2:
                return {name: each / _GAIN for name, each in found.items()}
        found = self._differences((mesh, 2 * steps), (mesh, steps))
        return (
            None
            if found is None
            else {name: each * (_GAIN + 1) / _GAIN for name, each in found.items()}
        )


def _together(of_mesh: Errors | None, of_steps: Errors | None, fineness: float) -> Accuracy:
    if of_mesh is None or of_steps is None:
        return Accuracy({}, fineness)
    return Accuracy(
        {name: error + of_steps.get(name, 0.0) for name, error in of_mesh.items()}, fineness
    )


def _largest(errors: Errors | None) -> float:
    return 1.0 if errors is None else max(errors.values(), default=0.0)


def _notes(
    case: Case, accuracy: Accuracy, of_mesh: Errors | None, of_steps: Errors | None
) -> list[str]:
    if of_mesh == {}:
        return []
    if _largest(of_steps) > _largest(of_mesh):
        return accuracy.notes("Raise run.refine for shorter steps.")
    if case.domain.mesh:
        return accuracy.notes("Give a finer domain.mesh, or an outline in its place.")
    return accuracy.notes("Raise domain.refine for a finer mesh.")


def with_error_estimate(run: Simulation) -> Simulation:
    """A run of `simulate` with its `accuracy`, and a note if it may be off by over 2 %. Nothing is refined.

    This costs about as much as the run did.
    """
    assert run.course
    steps = run.course.clock.refine / run.aquifer.case.run.refine
    runs = _Runs(run.aquifer)
    runs.courses[1.0, steps] = run.course
    of_mesh = runs.of_mesh(1.0, steps)
    of_steps = runs.of_steps(steps)
    accuracy = _together(of_mesh, of_steps, max(run.aquifer.layout.fineness, steps))
    return replace(
        run,
        accuracy=accuracy,
        notes=(*run.notes, *_notes(run.aquifer.case, accuracy, of_mesh, of_steps)),
    )


def simulate_accurately(
    aquifer: Aquifer, name: str, progress: Progress = silent, repeats: int = 1
) -> Simulation:
    """Run an aquifer, and refine its mesh and its steps until the estimated error is under 2 % or that costs too much.

    A mesh that the case sets by a file, by element_size or by a refine below 1 is kept. The result has its `accuracy`,
    and says how long an assumed start matters. If the run is to be repeated so many times, it is refined less far.
    """
    runs = _Runs(aquifer, progress)
    course = runs.courses[1.0, 1.0] = simulate(aquifer, name, progress).course
    finest_mesh = 1 if aquifer.case.domain.mesh_is_set else _FINEST_MESH
    assert course
    most_work = max(
        _MOST_WORK, 6 * course.work
    )  # so that even a long record may have its steps halved once
    mesh = 1.0
    steps = 1.0
    while True:
        of_mesh = runs.of_mesh(mesh, steps)
        of_steps = runs.of_steps(steps)
        accuracy = _together(of_mesh, of_steps, max(mesh, steps))
        if accuracy.error <= TOLERANCE or of_mesh == {}:
            break
        spent = sum(each.work for each in runs.courses.values() if each)
        spare = (most_work - spent) / (repeats * course.work)
        coarse = runs.course(mesh / 2, steps)
        dearer = (
            max(4, course.work / coarse.work) if coarse else 4
        )  # a drying front takes more moves on a finer mesh
        finer_mesh = (
            mesh < finest_mesh and spare >= dearer and 4 * course.fields.shape[1] <= _MOST_NODES
        )
        finer_steps = bool(aquifer.duration) and steps < _FINEST_STEPS and spare >= 2
        # Shorter steps are the cheaper cure, and the only one if the mesh is kept and is good enough itself.
        only_cure = not finer_mesh and _largest(of_mesh) < TOLERANCE
        steps_at_fault = _largest(of_steps) > TOLERANCE / (10 if only_cure else 2)
        if finer_steps and steps_at_fault and of_steps is not None:
            trial = mesh, 2 * steps
        elif finer_mesh and _largest(of_mesh) > TOLERANCE / 4:
            trial = 2 * mesh, steps
        else:
            break
        if (finer := runs.course(*trial)) is None:
            break
        course = finer
        mesh, steps = trial
    found = simulate(runs.aquifer(mesh), name, course=course)
    found = replace(
        found,
        accuracy=accuracy,
        notes=(*found.notes, *_notes(aquifer.case, accuracy, of_mesh, of_steps)),
    )
    coarse = runs.courses.get((0.5, 1.0))
    try:
        days, notes = (
            memory_of_start(runs.aquifer(0.5), coarse) if coarse else memory_of_start(found.aquifer, course)
        )
    except ComputationError:
        days, notes = None, ["The start is assumed, and how long it matters could not be found."]
    return replace(found, start_matters_d=days, notes=(*found.notes, *notes))
