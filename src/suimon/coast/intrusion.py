"""`coast run`."""

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from suimon.coast import checks, equations
from suimon.coast.case import Case
from suimon.coast.drivers import Drivers
from suimon.coast.gauges import SHARES, reach
from suimon.coast.result import Intrusion
from suimon.coast.simulation import Simulation, resumed
from suimon.coast.state import State, load_state
from suimon.coast.study import Study
from suimon.core.arrays import Floats
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.schedule import report_times
from suimon.numerics.accuracy import TOLERANCE
from suimon.numerics.grading import centres

__all__ = ["Intrusion", "reach", "run", "solve"]

_FRAMES = 12
_FAITHFUL = 0.005  # lines between a series' rows keep within this share of its largest value


def _rows(case: Case) -> Floats:
    """The days of the series' rows, from the start of the run."""
    if not case.run.duration:
        return np.zeros(1)
    return report_times(
        case.run.duration, case.run.report_every, columns=len(SHARES) + len(case.well)
    )


def _sampled(history: pd.DataFrame, times: Floats) -> pd.DataFrame:
    columns = {name: np.interp(times, history.index, history[name]) for name in history}
    return pd.DataFrame(columns, pd.Index(times, name="time_d"))


def _faithful(history: pd.DataFrame, times: Floats) -> Floats:
    """The times, with those of further steps wherever lines between the rows would cut off a turn or a peak."""
    days = history.index.to_numpy()
    scale = history.abs().max() + 1e-6
    while True:
        drawn = _sampled(_sampled(history, times), days)
        misses = ((drawn - history).abs() / scale).max(axis=1).fillna(0).reset_index(drop=True)
        worst = (
            misses[misses > _FAITHFUL]
            .groupby(np.searchsorted(times, days[misses > _FAITHFUL]))
            .idxmax()
        )
        if worst.empty:
            return times
        times = np.union1d(times, days[worst.to_numpy()])


def _series(case: Case, history: pd.DataFrame, times: Floats) -> tuple[pd.DataFrame, list[str]]:
    """The rows to export, and a note if those that the case asks for miss the peak of a well."""
    if not case.run.report_every:
        return _sampled(history, _faithful(history, times)), []
    series = _sampled(history, times)
    notes = []
    for well in case.well:
        peak = history[f"{well.name}_kg_m3"].max()
        if peak - series[f"{well.name}_kg_m3"].max() > TOLERANCE * max(
            peak, case.run.salinity_limit
        ):
            notes.append(
                f"The rows of the series miss the peak of the well '{well.name}'. Shorten run.report_every."
            )
    return series, notes


def _saved(case: Case) -> State | None:
    if not (case.run.state and case.run.duration):
        return None
    state = load_state(case.run.state)
    with blaming(case.run.state):
        state.check(case)
    return state


def _on_resuming(state: State, found: Simulation) -> list[str]:
    section = found.section
    notes = []
    if state.time_d:
        notes.append(
            f"The run resumes on day {state.time_d:,.6g}, and the case's times count from the first run."
        )
    c, _, _, highest = resumed(section, state).state
    sorbed = equations.sorbed(section.cells, c, highest).sum() * section.case.sea.salinity
    if abs(sorbed - state.sorbed_kg_m) > 0.1 * max(sorbed, state.sorbed_kg_m):
        notes.append(
            f"With this case's isotherms the soil starts with {sorbed:,.4g} kg/m of salt, and the state had "
            f"{state.sorbed_kg_m:,.4g}."
        )
    return notes


def _on_starting(case: Case, days: float) -> list[str]:
    assumed = f"The start '{case.run.start}' is assumed."
    if case.run.duration and days >= case.run.duration:
        return [
            f"{assumed} It matters for all {days:,.4g} days of the run: from the steady state, toes or wells would end "
            "more than 2 % apart."
        ]
    return [
        f"{assumed} It matters for the first {days:,.3g} days, until toes and wells are within 2 % of a steady start's."
    ]


def _on_toes(case: Case, history: pd.DataFrame) -> list[str]:
    toes = history[f"toe_{SHARES[0]}_m"]
    if (toes.iloc[-1:] if case.run.start == "sea" else toes).max() >= case.section.length:
        return [
            "The toe has reached the land side, which then holds it back. Lengthen the section."
        ]
    return []


def _remedy(case: Case) -> str:
    if not all(layer.transverse_dispersivity or layer.diffusion for layer in case.layer):
        return "A layer has no mixing across the flow, so its interface is as thin as the cells. Give it a dispersivity."
    return "Raise grid.refine, or the numbers of cells if they are given."


def solve(
    case: Case, name: str, progress: Progress = silent, *, changed: Collection[str] | None = None
) -> Intrusion:
    """One case, without its scenarios. If it is itself a scenario, `changed` has the keys that it sets."""
    checks.refuse_misread(case)
    state = _saved(case)
    if state:
        drivers = Drivers(case, state.time_d, pd.Timestamp(state.origin) if state.origin else None)
    else:
        drivers = Drivers(case)
    checks.refuse_impossible(case, drivers)
    times = drivers.begin + _rows(case)
    framed = np.unique(times[np.linspace(0, times.size - 1, _FRAMES + 1).round().astype(int)])
    study = Study(case, drivers, framed, state, progress)
    found, accuracy = study.solve()
    series, coarse_rows = _series(case, found.history, times)

    notes = [note for each in drivers.given.values() if each for note in each.notes]
    notes += checks.doubts(case, drivers) + checks.unused(case, drivers, changed)
    start_matters = None
    if state:
        notes += _on_resuming(state, found)
    elif case.run.duration and case.run.start in ("fresh", "sea"):
        start_matters = study.start_matters(found)
        notes += _on_starting(case, start_matters)
    notes += (
        accuracy.notes(_remedy(case))
        + checks.check_heads(found)
        + _on_toes(case, found.history)
        + coarse_rows
    )
    return Intrusion(
        name=name,
        case=case,
        series=series,
        frames_d=np.array([frame.time for frame in found.frames]),
        x_m=centres(found.section.x),
        z_m=centres(found.section.z),
        salinity=np.array([frame.c for frame in found.frames]) * case.sea.salinity,
        head_m=np.array([frame.h for frame in found.frames]),
        velocities=np.array([frame.velocities for frame in found.frames]),
        balance=found.balance,
        salt_balance=found.salt_balance,
        scenarios={},
        notes=tuple(notes),
        history=found.history,
        accuracy=accuracy,
        state=found.state(),
        start_matters_d=start_matters,
    )


@recorded
def run(
    case: CaseSource,
    overrides: Sequence[str] = (),
    progress: Progress = silent,
    *,
    state: str | os.PathLike[str] | None = None,
) -> Intrusion:
    """Solve a coastal section and its scenarios. Without a duration, the steady state is the result.

    The grid is graded where salinity is steep. Cells and steps are halved until the toes and the wells' figures are
    within 2 %, or a note says how far off they may be.

    Parameters
    ----------
    case
        A case file, or its tables.
    overrides
        Changes to it, such as "layer.0.anisotropy=1".
    progress
        Is told the share that is done.
    state
        The state.toml of an earlier run, in place of the case's `run.state`. The run goes on from that state's day
        for `run.duration`, and so does each scenario.
    """

    def read(changes: Sequence[str]) -> Case:
        found = read_case(case, Case, changes)
        if state is None:
            return found
        return found.model_copy(update={"run": found.run.model_copy(update={"state": Path(state)})})

    given = read(overrides)
    variants = {each.name: (read([*overrides, *each.set]), each.set) for each in given.scenario}
    with blaming(case):
        for variant, _ in variants.values():
            _rows(variant)  # refuses too many before any is solved
        found = solve(given, case_name(case), progress)
        others = {}
        for name, (variant, changes) in variants.items():
            keys = [change.partition("=")[0].strip() for change in changes]
            others[name] = solve(variant, name, progress, changed=keys)
    notes = [
        f"{name}: {note}"
        for name, each in others.items()
        for note in each.notes
        if note not in found.notes
    ]
    return replace(found, scenarios=others, notes=(*found.notes, *notes))
