"""A case's scenarios side by side, and the largest demand that each can meet (Aoki 4.4.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from suimon.aquifer.case.hybrid import Scenario
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.accuracy import simulate_accurately
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.flow.unused import unused
from suimon.aquifer.hybrid.measures import figures
from suimon.aquifer.hybrid.result import Scenarios
from suimon.aquifer.hybrid.safe_yield import largest_demand
from suimon.core.casefile import case_tables
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, listing, sentences
from suimon.core.progress import Progress
from suimon.core.section import validate

_REMOVABLE = ("boundary", "well", "works")
_SEA_WATER = "35 kg/m3"
_RUNS_OF_A_SEARCH = 5
"""About so many runs find the largest demand, which limits how fine each can afford to be."""


def compare(
    case: Case, tables: Mapping[str, Any], folder: Path, name: str, progress: Progress
) -> Scenarios:
    """Run each scenario of a case, or the case itself if it has none.

    Parameters
    ----------
    case, tables, folder
        The case, the tables from which it was read, and the folder from which their paths start.
    name
        What the title calls the case.
    progress
        Is told how each run goes.
    """
    scenarios = case.scenario or [Scenario.model_construct(name=Message("as given"))]
    runs: dict[str, Simulation] = {}
    rows = {}
    for scenario in scenarios:
        aquifer = Aquifer(variant(tables, folder, scenario))
        if not aquifer.duration or not aquifer.case.places() or scenario.name in runs:
            raise InputError(
                "Scenarios need a run.duration, an observation or a well to watch, and each a name "
                "of its own."
            )
        run, rows[scenario.name] = _judged_run(aquifer, scenario.name, progress)
        runs[scenario.name] = replace(run, name=name)
    notes = _notes_of_all(runs)
    notes.append(Message("Other JSON keys and files are those of the last scenario."))
    return Scenarios(
        name=name,
        runs=runs,
        table=pd.DataFrame(rows).T.rename_axis("scenario"),
        notes=tuple(notes),
    )


def _judged_run(
    aquifer: Aquifer, name: str, progress: Progress
) -> tuple[Simulation, dict[str, float]]:
    """A scenario's run with all of its notes, and its row in the comparison."""
    seeks_yield = aquifer.case.safe_yield is not None
    repeats = _RUNS_OF_A_SEARCH if seeks_yield else 1
    run = simulate_accurately(aquifer, name, progress, repeats=repeats)
    row = figures(run)
    notes = unused(run.aquifer, compared=True)
    if seeks_yield:
        of_yield, notes_on_yield = largest_demand(run, progress)
        row |= of_yield
        notes += notes_on_yield
    return run.with_notes(notes), row


def variant(tables: Mapping[str, Any], folder: Path, scenario: Scenario) -> Case:
    """The case with a scenario's changes, and without what that leaves out."""
    place = Message("scenario '{name}'", name=scenario.name)
    changed, _ = case_tables(tables, scenario.set)
    if scenario.without:
        _leave_out(changed, scenario.without, place)
    return validate(Case, changed, place, folder)


def _leave_out(tables: dict[str, Any], names: Sequence[str], place: str) -> None:
    """Remove the named tables. A dam that knows the sea's level gives way to the sea."""
    known = []
    for kind in _REMOVABLE:
        listed = tables.get(kind)
        if not isinstance(listed, list) or not all(isinstance(table, dict) for table in listed):
            continue  # there are none, or validation will refuse them
        known += [str(table.get("name")) for table in listed]
        kept = [table for table in listed if table.get("name") not in names]
        removed = [table for table in listed if table.get("name") in names]
        tables[kind] = kept + [_sea_in_place_of(dam) for dam in removed if "sea_level" in dam]
    for name in names:
        if name not in known:
            fault = unknown(Message("name"), name, known)
            raise InputError("{place}, without: {fault}", place=place, fault=fault)


def _sea_in_place_of(dam: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "name": dam["name"],
        "kind": "head",
        "line": dam.get("line"),
        "head": dam["sea_level"],
        "salinity": dam.get("salinity", _SEA_WATER),
    }


def _notes_of_all(runs: Mapping[str, Simulation]) -> list[str]:
    """Each note once, with the names of its scenarios unless it is of them all."""
    distinct = dict.fromkeys(note for run in runs.values() for note in run.notes)
    notes = []
    for note in distinct:
        names = [f"'{name}'" for name, run in runs.items() if note in run.notes]
        if len(names) == len(runs):
            notes.append(note)
        else:
            notes.append(sentences(note, Message("That holds for {names}.", names=listing(names))))
    return notes
