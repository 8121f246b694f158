"""The run of a fitted case, on a mesh and with steps that are fine enough.

Fitted constants would make up for the error of a coarse mesh or of long steps. So where that error
is over 2 %, the case gets a larger `refine`, and its constants are fitted again.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.aquifer.flow.accuracy import with_error_estimate
from suimon.aquifer.flow.memory import memory_of_start
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.flow.simulation import simulate
from suimon.aquifer.inverse.appraisal import FINEST_READING_M
from suimon.aquifer.inverse.search import fit_constants
from suimon.aquifer.inverse.trial import Trial
from suimon.core.arrays import Floats
from suimon.core.messages import Message
from suimon.numerics.accuracy import TOLERANCE

_MOST_REFINEMENTS = 2
_MOST_NODES = 40_000
_MOST_WORK = 3e8
"""Of one Jacobian on a mesh that is refined unasked, in the solver's units."""

# What halving the elements and the steps multiplies.
_NODES_GROWTH = 4
_WORK_GROWTH = 8


class Fitted(NamedTuple):
    """A fitted case, its run with the estimated error, and its heads at the readings."""

    trial: Trial
    run: Simulation
    heads: Floats


def accurate_fit(trial: Trial, constants: tuple[str, ...], name: str) -> Fitted:
    """Run a fitted trial, and refine it and fit the `constants` again for as long as is needed."""
    refinements = 0
    while True:
        response = trial.response(constants or ("transmissivity",))
        unknowns = response.unknowns
        heads, _ = response.evaluate(np.zeros(unknowns.count), slopes=False)
        run = with_error_estimate(simulate(unknowns.aquifer, name))
        assert run.course
        step_error = _step_error(run, trial.readings, heads)
        finer = _finer(run, step_error)
        affordable = _WORK_GROWTH * run.course.work * unknowns.count <= _MOST_WORK
        if not (finer and constants and affordable) or refinements == _MOST_REFINEMENTS:
            break
        trial, _ = fit_constants(trial.refined(finer), constants)
        refinements += 1

    start_matters_d, notes_on_start = memory_of_start(run.aquifer, run.course)
    notes = (*run.notes, *_notes(refinements, step_error), *notes_on_start)
    return Fitted(trial, replace(run, start_matters_d=start_matters_d, notes=notes), heads)


def _step_error(run: Simulation, readings: pd.DataFrame, of_search: Floats) -> float:
    """How far the heads of the search, with its fewer steps, are from the run's, by their range."""
    if run.steady:
        return 0.0
    assert run.course
    watched = run.course.watched
    names, _ = run.aquifer.probes()
    places = readings["point"].map(names.index).to_numpy()
    time_weights = run.course.clock.sampler(readings["time_d"].to_numpy())
    of_run = time_weights.multiply(watched.T[places]).sum(axis=1)
    ranges = np.ptp(watched, axis=0)
    smallest_range = max(0.05 * ranges.max(), 10 * FINEST_READING_M)
    errors = np.abs(of_run - of_search) / np.maximum(ranges[places], smallest_range)
    return float(errors.max())


def _finer(run: Simulation, step_error: float) -> dict[str, float]:
    """A doubled `refine` for each of the tables "domain" and "run" that needs one."""
    assert run.accuracy
    case = run.aquifer.case
    may_refine_mesh = (
        not case.domain.mesh_is_set and _NODES_GROWTH * run.aquifer.size <= _MOST_NODES
    )
    finer: dict[str, float] = {}
    if run.accuracy.error > TOLERANCE and may_refine_mesh:
        finer["domain"] = 2 * case.domain.refine
    if not run.steady and (finer or step_error > TOLERANCE):
        finer["run"] = 2 * case.run.refine
    return finer


def _notes(refinements: int, step_error: float) -> list[Message]:
    notes = []
    if refinements:
        notes.append(
            Message(
                "To keep the numerical error small, the fitted case has a larger domain.refine or "
                "run.refine."
            )
        )
    if step_error > TOLERANCE:
        notes.append(
            Message(
                "The steps of the search may put heads off by {percent:.0f} % of their range. "
                "Raise run.refine.",
                percent=100 * step_error,
            )
        )
    return notes
