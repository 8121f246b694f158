"""The numerical error of a run, from coarser runs, and refinement until that error is small.

The mesh and the steps are judged apart. The steps of a record cannot be made longer, and refining
both where only one is at fault would cost up to four times as much.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.clock import clock_of, dense, reporting_times
from suimon.aquifer.flow.course import Course, integrate
from suimon.aquifer.flow.differences import differences, judged_times
from suimon.aquifer.flow.memory import memory_of_start
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.flow.simulation import simulate
from suimon.aquifer.meshing.layout import lay_out
from suimon.core.errors import ComputationError, SuimonError
from suimon.core.messages import Message
from suimon.core.progress import Progress, silent
from suimon.numerics.accuracy import TOLERANCE, Accuracy

_GAIN = 2**1.5 - 1
"""By Richardson, two runs differ by this many times the error of the one that is twice as fine.

The scheme is of second order, but is trusted only to order 1.5.
"""
_MOST_WORK = 6e7
"""`Solver.work` of all runs of a case together, which is ten to twenty seconds."""
_MOST_NODES = 150_000
"""No mesh is refined to more nodes than this."""
_FINEST_MESH = 4
_FINEST_STEPS = 8

Errors = Mapping[str, float]


class _Fineness(NamedTuple):
    """The factors by which a run's elements and steps are smaller than the case's own."""

    mesh: float = 1.0
    steps: float = 1.0


@dataclass(frozen=True)
class _Estimate:
    """The errors that come from the mesh and from the steps. None where a run failed."""

    of_mesh: Errors | None
    of_steps: Errors | None

    def accuracy(self, fineness: float) -> Accuracy:
        if self.of_mesh is None or self.of_steps is None:
            return Accuracy({}, fineness)
        errors = {name: error + self.of_steps.get(name, 0) for name, error in self.of_mesh.items()}
        return Accuracy(errors, fineness)

    @property
    def has_nothing_to_judge(self) -> bool:
        return self.of_mesh == {}

    def remedy(self, case: Case) -> str:
        if _largest(self.of_steps) > _largest(self.of_mesh):
            return Message("Raise run.refine for shorter steps.")
        if case.domain.mesh:
            return Message("Give a finer domain.mesh, or an outline in its place.")
        return Message("Raise domain.refine for a finer mesh.")

    def added_to(self, run: Simulation, fineness: float) -> Simulation:
        """The run with its accuracy, and with a note if it may be off by over the tolerance."""
        accuracy = self.accuracy(fineness)
        notes = [] if self.has_nothing_to_judge else accuracy.notes(self.remedy(run.aquifer.case))
        return replace(run, accuracy=accuracy, notes=(*run.notes, *notes))


def _largest(errors: Errors | None) -> float:
    return 1.0 if errors is None else max(errors.values(), default=0.0)


def _scaled(errors: Errors, times: float = 1.0, over: float = 1.0) -> Errors:
    return {name: error * times / over for name, error in errors.items()}


class _Runs:
    """The runs of one case at several finenesses, each made once. One that failed is None."""

    def __init__(self, aquifer: Aquifer, progress: Progress = silent) -> None:
        self.own = aquifer
        self.courses: dict[_Fineness, Course | None] = {}
        self._times = reporting_times(aquifer)
        self._judged_times = judged_times(aquifer, self._times)
        self._progress = progress
        self._aquifers = {1.0: aquifer}

    @property
    def work(self) -> int:
        return sum(course.work for course in self.courses.values() if course)

    def aquifer(self, mesh: float) -> Aquifer:
        if mesh not in self._aquifers:
            case = self.own.case
            # A mesh file cannot be made coarser, so it is compared with the usual mesh.
            fineness = 1.0 if case.domain.mesh else mesh * self.own.layout.fineness
            layout = lay_out(case, fineness=fineness, own_mesh=False)
            self._aquifers[mesh] = Aquifer(case, layout, self.own.chain)
        return self._aquifers[mesh]

    def course(self, fineness: _Fineness) -> Course | None:
        if fineness not in self.courses:
            try:
                self.courses[fineness] = self._integrated(fineness)
            except SuimonError:
                self.courses[fineness] = None
        return self.courses[fineness]

    def _integrated(self, fineness: _Fineness) -> Course:
        on_same_mesh = [
            course
            for other, course in self.courses.items()
            if course and other.mesh == fineness.mesh
        ]
        return integrate(
            self.aquifer(fineness.mesh),
            clock_of(self.own, self._times, self.own.size, fineness.steps),
            progress=self._progress if fineness.mesh >= 1 else silent,
            start=on_same_mesh[0].fields[0] if on_same_mesh else None,
        )

    def estimate(self, fineness: _Fineness) -> _Estimate:
        return _Estimate(self._errors_of_mesh(fineness), self._errors_of_steps(fineness.steps))

    def _differences(self, finer: _Fineness, coarser: _Fineness) -> Errors | None:
        fine = self.course(finer)
        coarse = self.course(coarser) if fine else None
        if not (fine and coarse):
            return None
        return differences(
            self.aquifer(finer.mesh), fine, self.aquifer(coarser.mesh), coarse, self._judged_times
        )

    def _errors_of_mesh(self, fineness: _Fineness) -> Errors | None:
        found = self._differences(fineness, fineness._replace(mesh=fineness.mesh / 2))
        if found is None or self.own.case.domain.mesh:
            return found
        return _scaled(found, over=_GAIN)

    def _errors_of_steps(self, steps: float) -> Errors | None:
        """The errors that come from the time steps. They are estimated on the coarse mesh.

        A run with steps twice as long is cheap, and suffices if it shows that they are small. But
        the steps of a record cannot be made longer, and longer steps may be far worse than their
        order says. In those cases a run with steps half as long decides.
        """
        aquifer = self.own
        if not aquifer.duration:
            return {}
        mesh = 0.5 if self.course(_Fineness(0.5, steps)) else 1.0
        present = _Fineness(mesh, steps)
        has_record = any(dense(series, aquifer.duration) for series in aquifer.series)
        if not has_record or steps * aquifer.case.run.refine >= 2:
            found = self._differences(present, _Fineness(mesh, steps / 2))
            if found is not None and _largest(found) < _GAIN * TOLERANCE / 2:
                return _scaled(found, over=_GAIN)
        found = self._differences(_Fineness(mesh, 2 * steps), present)
        return None if found is None else _scaled(found, times=_GAIN + 1, over=_GAIN)


def with_error_estimate(run: Simulation) -> Simulation:
    """A run of `simulate` with its `accuracy`, and a note if it may be off by over 2 %.

    Nothing is refined. The estimate costs about as much as the run did.
    """
    assert run.course
    fineness = _Fineness(steps=run.course.clock.refine / run.aquifer.case.run.refine)
    runs = _Runs(run.aquifer)
    runs.courses[fineness] = run.course
    return runs.estimate(fineness).added_to(run, max(run.aquifer.layout.fineness, fineness.steps))


def simulate_accurately(
    aquifer: Aquifer, name: str, progress: Progress = silent, repeats: int = 1
) -> Simulation:
    """Run an aquifer, and refine it until its error is under 2 % or that would cost too much.

    A mesh that the case sets itself is kept. The result has its `accuracy`, and says how long an
    assumed start matters. A run that is to be made so many `repeats` of times is refined less far.
    """
    fineness = _Fineness()
    course = simulate(aquifer, name, progress).course
    assert course
    runs = _Runs(aquifer, progress)
    runs.courses[fineness] = course
    # Even a long record may have its steps halved once.
    most_work = max(_MOST_WORK, 6 * course.work)
    while True:
        estimate = runs.estimate(fineness)
        if estimate.accuracy(max(fineness)).error <= TOLERANCE or estimate.has_nothing_to_judge:
            break
        spare_runs = (most_work - runs.work) / (repeats * course.work)
        finer = _next_fineness(runs, fineness, course, estimate, spare_runs)
        finer_course = runs.course(finer) if finer else None
        if not (finer and finer_course):
            break
        fineness = finer
        course = finer_course
    run = simulate(runs.aquifer(fineness.mesh), name, course=course)
    return _with_memory(estimate.added_to(run, max(fineness)), course, runs)


def _next_fineness(
    runs: _Runs, present: _Fineness, course: Course, estimate: _Estimate, spare_runs: float
) -> _Fineness | None:
    """Halve the steps or the elements, if that is useful and costs no more than `spare_runs`."""
    aquifer = runs.own
    # A finer mesh has four times the nodes, and a drying front takes more iterations on it too.
    coarse = runs.course(present._replace(mesh=present.mesh / 2))
    cost_of_finer_mesh = max(4, course.work / coarse.work) if coarse else 4
    can_refine_mesh = (
        not aquifer.case.domain.mesh_is_set
        and present.mesh < _FINEST_MESH
        and spare_runs >= cost_of_finer_mesh
        and 4 * course.fields.shape[1] <= _MOST_NODES
    )
    can_refine_steps = (
        aquifer.duration > 0
        and estimate.of_steps is not None
        and present.steps < _FINEST_STEPS
        and spare_runs >= 2
    )
    # Shorter steps are the cheaper cure, and the only one if a mesh that is good enough is kept.
    steps_are_only_cure = not can_refine_mesh and _largest(estimate.of_mesh) < TOLERANCE
    worth_curing = TOLERANCE / (10 if steps_are_only_cure else 2)
    if can_refine_steps and _largest(estimate.of_steps) > worth_curing:
        return present._replace(steps=2 * present.steps)
    if can_refine_mesh and _largest(estimate.of_mesh) > TOLERANCE / 4:
        return present._replace(mesh=2 * present.mesh)
    return None


def _with_memory(run: Simulation, course: Course, runs: _Runs) -> Simulation:
    """The run with the days for which its start matters. The coarse mesh suffices to find them."""
    coarse = runs.courses.get(_Fineness(mesh=0.5))
    aquifer = runs.aquifer(0.5) if coarse else run.aquifer
    try:
        days, notes = memory_of_start(aquifer, coarse or course)
    except ComputationError:
        days = None
        notes = [Message("The start is assumed, and how long it matters could not be found.")]
    return replace(run, start_matters_d=days, notes=(*run.notes, *notes))
