"""`coast run`: a case and its scenarios, each solved to a known accuracy."""

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from suimon.coast import checks
from suimon.coast.case import Case, Scenario
from suimon.coast.drivers import Drivers
from suimon.coast.gauges import SHARES, toe_column
from suimon.coast.result import Intrusion
from suimon.coast.resuming import resuming_notes, saved_state
from suimon.coast.series import missed_peak_notes, report_days, reported_series
from suimon.coast.state import State
from suimon.coast.study import Study
from suimon.coast.unused import unused_notes
from suimon.core.arrays import Floats
from suimon.core.casefile import CaseSource, blaming, case_name, case_tables, read_case
from suimon.core.messages import Message
from suimon.core.overrides import Overrides
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.section import validate
from suimon.numerics.grading import centres

_FRAME_INTERVALS = 12


@recorded
def run(
    case: CaseSource,
    overrides: Overrides = (),
    progress: Progress = silent,
    *,
    state: State | str | os.PathLike[str] | None = None,
) -> Intrusion:
    """Solve a coastal section and its scenarios, in the steady state or for ``run.duration``.

    Finite volumes carry density-dependent flow and salt, with sorption, after chapter 2 of Aoki's
    thesis. The grid is graded where salinity is steep. Cells and steps are then halved until the
    toes and the wells' figures are within 2 %, or a note says how far off they may be.

    Parameters
    ----------
    case : Case, path or mapping
        The section: a `Case`, a case file, or the tables of one.
    overrides : mapping or list of str, optional
        Values to change in the case, as in ``{"layer.0.anisotropy": 1}``. Each scenario makes its
        own changes after these.
    progress : callable, optional
        Is called with the name of the task and the share of it that is done.
    state : State or path, optional
        The `state` of an earlier result, or its state.toml, in place of the case's ``run.state``.
        The run goes on from that day for ``run.duration``, and so does each scenario.

    Returns
    -------
    Intrusion
        The toes, the wells' salinities, the fields and both balances.

    Examples
    --------
    A subsurface dam keeps a well fresh. The scenario shows the same coast without it:

    >>> from suimon import coast, examples
    >>> quick_look = {"grid.refine": 0.5}
    >>> intrusion = coast.run(examples.path("coast-wall/section.toml"), quick_look)
    >>> round(intrusion.wells["village"].end_kg_m3)
    0
    >>> round(intrusion.scenarios["no wall"].wells["village"].end_kg_m3)
    2
    """
    described = read_case(case, Case, overrides)
    with blaming(case):
        # Each scenario is read, and its rows are counted, before any time goes into solving.
        variants = [_variant(described, scenario) for scenario in described.scenario]
        for variant in variants:
            report_days(variant)
        result = solve(_with_state(described, state), case_name(case), progress)
        scenarios = {}
        notes = list(result.notes)
        for scenario, variant in zip(described.scenario, variants, strict=True):
            resumed_variant = _with_state(variant, state)
            solved = solve(resumed_variant, scenario.name, progress, changed=scenario.changes)
            scenarios[scenario.name] = solved
            notes += _scenario_notes(scenario, solved, already_said=result.notes)
    return replace(result, scenarios=scenarios, notes=tuple(notes))


def _variant(case: Case, scenario: Scenario) -> Case:
    tables, folder = case_tables(case, scenario.changes)
    return validate(Case, tables, Message("scenario '{name}'", name=scenario.name), folder)


def _with_state(case: Case, state: State | str | os.PathLike[str] | None) -> Case:
    if state is None:
        return case
    source = state if isinstance(state, State) else Path(state)
    return case.model_copy(update={"run": case.run.model_copy(update={"state": source})})


def _scenario_notes(
    scenario: Scenario, solved: Intrusion, already_said: Collection[str]
) -> list[str]:
    """What is to be said of a scenario alone, under its name."""
    notes = [note for note in solved.notes if note not in already_said]
    # In TOML, a path without quotes is a table, which would take the place of the case's whole one.
    if isinstance(scenario.set, Mapping):
        for key, value in scenario.set.items():
            if "." not in key and isinstance(value, Mapping):
                notes.append(
                    Message(
                        "It replaces the whole table [{table}]. To change one key, write its path "
                        "in quotes.",
                        table=key,
                    )
                )
    return [Message("{scenario}: {note}", scenario=scenario.name, note=note) for note in notes]


def solve(
    case: Case, name: str, progress: Progress = silent, *, changed: Collection[str] | None = None
) -> Intrusion:
    """One case without its scenarios. If it is itself one, `changed` has the keys that it sets."""
    checks.refuse_misread(case)
    state = saved_state(case)
    drivers = _drivers(case, state)
    checks.refuse_impossible(case, drivers)
    days = drivers.begin + report_days(case)
    study = Study(case, drivers, _frame_days(days), state, progress)
    simulation, accuracy = study.solve()
    section = simulation.section
    history = simulation.history
    series = reported_series(case, history, days)

    notes: list[str] = []
    for value in drivers.given.values():
        notes += value.notes
    notes += checks.doubts(case, drivers)
    notes += unused_notes(case, drivers, changed)
    if state:
        notes += resuming_notes(section, state)
    start_matters_d = None
    if study.has_assumed_start:
        start_matters_d = study.start_matters(simulation)
        notes.append(_start_note(case, start_matters_d))
    notes += accuracy.notes(_accuracy_remedy(case))
    notes += checks.check_heads(simulation)
    notes += _toe_notes(case, history)
    notes += missed_peak_notes(case, history, series)

    frames = simulation.frames
    return Intrusion(
        name=name,
        case=case,
        series=series,
        frames_d=np.array([frame.time for frame in frames]),
        x_m=centres(section.x),
        z_m=centres(section.z),
        salinity=np.array([frame.c for frame in frames]) * case.sea.salinity,
        head_m=np.array([frame.h for frame in frames]),
        velocities=np.array([frame.velocities for frame in frames]),
        balance=simulation.balance,
        salt_balance=simulation.salt_balance,
        scenarios={},
        notes=tuple(notes),
        history=history,
        accuracy=accuracy,
        state=simulation.state(),
        start_matters_d=start_matters_d,
    )


def _drivers(case: Case, state: State | None) -> Drivers:
    if state is None:
        return Drivers(case)
    origin = pd.Timestamp(state.origin) if state.origin else None
    return Drivers(case, state.time_d, origin)


def _frame_days(days: Floats) -> Floats:
    """The days on which the fields are kept, spread evenly over the rows of the series."""
    rows = np.linspace(0, days.size - 1, _FRAME_INTERVALS + 1)
    return np.unique(days[rows.round().astype(int)])


def _start_note(case: Case, days: float) -> str:
    if case.run.duration and days >= case.run.duration:
        return Message(
            "The start '{start}' is assumed. It matters for all {days:,.4g} days of the run: from "
            "the steady state, toes or wells would end more than 2 % apart.",
            start=case.run.start,
            days=days,
        )
    return Message(
        "The start '{start}' is assumed. It matters for the first {days:,.3g} days, until toes and "
        "wells are within 2 % of a steady start's.",
        start=case.run.start,
        days=days,
    )


def _accuracy_remedy(case: Case) -> str:
    if all(layer.transverse_dispersivity or layer.diffusion for layer in case.layer):
        return Message("Raise grid.refine, or the numbers of cells if they are given.")
    return Message(
        "A layer has no mixing across the flow, so its interface is as thin as the cells. Give it "
        "a dispersivity."
    )


def _toe_notes(case: Case, history: pd.DataFrame) -> list[str]:
    toes = history[toe_column(SHARES[0])]
    # Ground that starts full of sea water has its toe at the land side at first.
    farthest = toes.iloc[-1] if case.run.start == "sea" else toes.max()
    if not farthest >= case.section.length:
        return []
    note = Message(
        "The toe has reached the land side, which then holds it back. Lengthen the section."
    )
    return [note]
