"""A case's scenarios side by side, and the largest demand that each can meet (Aoki 4.4.2)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.case.hybrid import Scenario
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow import views
from suimon.aquifer.flow.accuracy import simulate_accurately
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.flow.unused import unused
from suimon.aquifer.hybrid.safe_yield import largest_demand, sea_level, watched
from suimon.core.casefile import case_tables
from suimon.core.errors import InputError, unknown
from suimon.core.progress import Progress
from suimon.core.result import Files, Result
from suimon.core.section import validate
from suimon.core.view import Chart, Panel, Table, Trace, View

_TITLES = {
    "lowest_head_m": "lowest head (m)",
    "days_below_sea_level": "days below sea level",
    "not_delivered_m3": "not delivered (m³)",
    "spill_m3": "spill (m³)",
    "sea_water_in_m3": "sea water drawn in (m³)",
    "largest_demand_m3_d": "largest demand (m³/d)",
}


def variant(tables: Mapping[str, Any], folder: Path, scenario: Scenario) -> Case:
    """A dam on the edge that is left out gives way to the sea, if it knows the sea's level."""
    data = case_tables(tables, scenario.set)[0]
    names = [each["name"] for key in ("boundary", "well", "works") for each in data.get(key, [])]
    for name in set(scenario.without) - set(names):
        raise InputError(f"scenario '{scenario.name}', without: {unknown('name', name, names)}")
    for key in data.keys() & {"boundary", "well", "works"}:
        seas = [
            each for each in data[key] if each["name"] in scenario.without and "sea_level" in each
        ]
        data[key] = [each for each in data[key] if each["name"] not in scenario.without]
        data[key] += [
            {
                "name": each["name"],
                "kind": "head",
                "line": each["line"],
                "head": each["sea_level"],
                "salinity": each.get("salinity", "35 kg/m3"),
            }
            for each in seas
        ]
    return validate(Case, data, f"scenario '{scenario.name}'", folder)


def _days_below(heads: "pd.Series[float]", level: float) -> float:
    """With straight lines between the steps."""
    depths = level - heads.to_numpy()
    deeper = np.maximum(depths[:-1], depths[1:])
    shares = np.clip(deeper - 1e-9, 0, None) / (np.abs(np.diff(depths)) + 1e-300)
    return float(np.diff(heads.index) @ np.minimum(shares, 1))


def figures(run: Simulation) -> dict[str, float]:
    """What scenarios are compared by. Heads count at every step, however seldom the run reports."""
    case = run.aquifer.case
    lowest = watched(run, run.stepwise)
    seas = [
        f"{each.name}_leakage" if each.sea_level else each.name
        for each in case.boundary
        if each.sea_level or each.salinity
    ]
    dams = [each.name for each in case.boundary if each.kind == "dam"]
    return {
        "lowest_head_m": lowest.min(),
        "days_below_sea_level": _days_below(lowest, sea_level(run.aquifer)),
        "not_delivered_m3": sum(each["not_delivered_m3"] or 0 for each in run.wells.values()),
        "spill_m3": sum(
            run.balance.outflows.get(name, 0) + run.spills.get(name, 0) for name in dams
        ),
        "sea_water_in_m3": sum(run.balance.inflows.get(name, 0) for name in seas),
    }


@dataclass(frozen=True, repr=False, eq=False)
class Scenarios(Result):
    """`table` has a row for each of the `runs`."""

    name: str
    runs: Mapping[str, Simulation]
    table: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"Scenarios: {self.name}"

    @property
    def headline(self) -> str:
        heads = "; ".join(
            f"{head:,.2f} m with '{name}'" for name, head in self.table["lowest_head_m"].items()
        )
        return f"The lowest watched head is {heads}."

    def values(self) -> dict[str, Any]:
        listed = [
            {"name": name, **self.table.loc[name], **run.values()}
            for name, run in self.runs.items()
        ]
        return list(self.runs.values())[-1].values() | {"scenarios": listed}

    def summary(self) -> list[Table]:
        shown = self.table.filter(list(_TITLES)).rename(columns=_TITLES).reset_index()
        return [
            Table(
                "Scenarios",
                shown,
                "Heads are the lowest of the observations. The largest demand is a mean over the year.",
            )
        ]

    def contents(self) -> list[View]:
        last = list(self.runs.values())[-1]
        times, label = last.time_axis()
        heads = [
            Trace(name, run.time_axis()[0], watched(run, run.heads))
            for name, run in self.runs.items()
        ]
        heads.append(
            Trace("sea level", times[[0, -1]], [sea_level(last.aquifer)] * 2, colour="muted")
        )
        found: list[View] = [
            *self.summary(),
            Chart("Lowest watched head", label, (Panel("Head (m)", tuple(heads)),)),
        ]
        for name, run in self.runs.items():
            driest = int(run.fields.mean(axis=1).argmin())
            found.append(
                views.field_map(
                    f"{name}: heads on day {run.frames_d[driest]:,.0f}",
                    "Head (m)",
                    run.aquifer,
                    run.fields[[driest]],
                )
            )
            found.append((run.whole or run.balance).table(f"{name}: water balance"))
            if run.accuracy:
                found.append(replace(run.accuracy.table(), title=f"{name}: numerical error"))
        return found

    def files(self) -> Files:
        heads = pd.concat({name: run.heads for name, run in self.runs.items()}, names=["scenario"])
        return list(self.runs.values())[-1].files() | {
            "scenarios.csv": self.table,
            "scenario_heads.csv": heads,
        }


def _together(runs: Mapping[str, Simulation]) -> list[str]:
    """Each note once, with the names of its scenarios unless it is of them all."""
    notes = []
    for note in dict.fromkeys(note for run in runs.values() for note in run.notes):
        names = [f"'{name}'" for name, run in runs.items() if note in run.notes]
        notes.append(
            note if len(names) == len(runs) else f"{note} That holds for {', '.join(names)}."
        )
    return notes


def compare(
    case: Case, tables: Mapping[str, Any], folder: Path, name: str, progress: Progress
) -> Scenarios:
    runs, rows = {}, {}
    for scenario in case.scenario or [Scenario(name="as given")]:
        aquifer = Aquifer(variant(tables, folder, scenario))
        if not aquifer.duration or not aquifer.case.places() or scenario.name in runs:
            raise InputError(
                "Scenarios need a run.duration, an observation or a well to watch, and each a name of its own."
            )
        run = simulate_accurately(
            aquifer, scenario.name, progress, repeats=5 if aquifer.case.safe_yield else 1
        )
        rows[scenario.name] = figures(run)
        notes = [*run.notes, *unused(run.aquifer, compared=True)]
        if aquifer.case.safe_yield:
            found, remarks = largest_demand(run, progress)
            rows[scenario.name] |= found
            notes += remarks
        runs[scenario.name] = replace(run, name=name, notes=tuple(notes))
    return Scenarios(
        name=name,
        runs=runs,
        table=pd.DataFrame(rows).T.rename_axis("scenario"),
        notes=(*_together(runs), "Other JSON keys and files are those of the last scenario."),
    )
