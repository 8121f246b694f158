"""A case's scenarios side by side, and the largest demand that each can meet (Aoki 4.4.2)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer import views
from suimon.aquifer.case import Case
from suimon.aquifer.hybrid_case import Scenario
from suimon.aquifer.model import Aquifer
from suimon.aquifer.simulation import Simulation, simulate
from suimon.core.casefile import case_tables, validate
from suimon.core.errors import ComputationError, InputError, unknown
from suimon.core.progress import Progress
from suimon.core.result import Files, Result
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
        seas = [each for each in data[key] if each["name"] in scenario.without and "sea_level" in each]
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


def _sea(case: Case) -> tuple[float, list[str]]:
    """The sea's mean level, zero if the case has none, and the accounts through which it can enter."""
    seas = {
        each.name + "_leakage" * bool(each.sea_level): each.sea_level or each.head
        for each in case.boundary
        if each.sea_level or each.salinity
    }
    return next((float(level.given.values.mean()) for level in seas.values() if level), 0.0), list(seas)


def _watched(run: Simulation) -> "pd.Series[float]":
    """The lowest head of the observations at each time, or of the wells if there are none."""
    return run.heads.iloc[:, : len(run.aquifer.case.observation) or None].min(axis=1)


def figures(run: Simulation) -> dict[str, float]:
    case, lowest = run.aquifer.case, _watched(run)
    level, seas = _sea(case)
    dams = [each.name for each in case.boundary if each.kind == "dam"]
    return {
        "lowest_head_m": lowest.min(),
        "days_below_sea_level": float(np.diff(lowest.index)[lowest.iloc[1:] < level].sum()),
        "not_delivered_m3": sum(each["not_delivered_m3"] or 0 for each in run.wells.values()),
        "spill_m3": sum(run.balance.outflows.get(name, 0) + run.spills.get(name, 0) for name in dams),
        "sea_water_in_m3": sum(run.balance.inflows.get(name, 0) for name in seas),
    }


def largest_demand(first: Simulation, progress: Progress) -> dict[str, float]:
    """The demand, to 2 %, at which the chosen share of years has no shortfall and no watched head below the limit."""
    case, layout = first.aquifer.case, first.aquifer.layout
    assert case.demand and case.safe_yield
    limit = _sea(case)[0] if case.safe_yield.lowest_head is None else case.safe_yield.lowest_head
    demand, years = (
        case.demand,
        np.minimum(first.heads.index.to_numpy() // 365.25, max(round(first.aquifer.duration / 365.25) - 1, 0)),
    )

    def margin(run: Simulation) -> float:
        """Of the worst year that must pass: metres above the limit, or below zero the share that was not delivered."""
        short = run.shortfall.diff().fillna(0).groupby(years).sum() / (365 * np.mean(demand.monthly) + 1e-9)
        margins = (_watched(run).groupby(years).min() - limit).where(short < 1e-4, -10 * short)
        return (
            float(np.sort(margins)[::-1][math.ceil(case.safe_yield.reliability * margins.size - 1e-9) - 1])
            if case.safe_yield
            else 0
        )

    known = {demand.factor: margin(first)}
    for _ in range(12):
        low = max((factor for factor, each in known.items() if each >= 0), default=0.0)
        high = min((factor for factor, each in known.items() if each < 0), default=math.inf)
        if high - low <= 0.02 * high < math.inf or high < 0.01:
            break
        trial = 2 * low or 1 if high == math.inf else high / 3
        if low in known and high in known:  # by the straight line, but never close to an end
            trial = low + (high - low) * float(np.clip(known[low] / (known[low] - known[high]), 0.15, 0.85))
        changed = case.model_copy(update={"demand": demand.model_copy(update={"factor": trial})})
        try:
            known[trial] = margin(simulate(Aquifer(changed, layout), ""))
        except ComputationError:  # there is not even a steady state to start from
            known[trial] = -100.0
        progress(f"Largest demand, {first.name}", min(low / high, 1))
    low = (
        max((factor for factor, each in known.items() if each >= 0), default=0.0)
        if min(known.values()) < 0
        else math.nan
    )
    return {
        "largest_demand_m3_d": low * float(np.mean(demand.monthly)),
        "largest_demand_factor": low,
        "years": years.max() + 1,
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
        heads = "; ".join(f"{head:,.2f} m with '{name}'" for name, head in self.table["lowest_head_m"].items())
        return f"The lowest watched head is {heads}."

    def values(self) -> dict[str, Any]:
        listed = [{"name": name, **self.table.loc[name], **run.values()} for name, run in self.runs.items()]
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
        times, label = views.time_axis(last.aquifer, last.heads.index.to_numpy())
        heads = [
            Trace(name, views.time_axis(run.aquifer, run.heads.index.to_numpy())[0], _watched(run))
            for name, run in self.runs.items()
        ]
        heads.append(Trace("sea level", times[[0, -1]], [_sea(last.aquifer.case)[0]] * 2, colour="muted"))
        found: list[View] = [*self.summary(), Chart("Lowest watched head", label, (Panel("Head (m)", tuple(heads)),))]
        for name, run in self.runs.items():
            driest = int(run.fields.mean(axis=1).argmin())
            found.append(
                views.field_map(
                    f"{name}: heads on day {run.frames_d[driest]:,.0f}", "Head (m)", run.aquifer, run.fields[[driest]]
                )
            )
            found.append((run.whole or run.balance).table(f"{name}: water balance"))
        return found

    def files(self) -> Files:
        heads = pd.concat({name: run.heads for name, run in self.runs.items()}, names=["scenario"])
        return list(self.runs.values())[-1].files() | {"scenarios.csv": self.table, "scenario_heads.csv": heads}


def compare(case: Case, tables: Mapping[str, Any], folder: Path, name: str, progress: Progress) -> Scenarios:
    runs, rows = {}, {}
    for scenario in case.scenario or [Scenario(name="as given")]:
        aquifer = Aquifer(variant(tables, folder, scenario))
        if not aquifer.duration or not aquifer.case.places() or scenario.name in runs:
            raise InputError(
                "Scenarios need a run.duration, an observation or a well to watch, and each a name of its own."
            )
        runs[scenario.name] = run = simulate(aquifer, scenario.name, progress)
        rows[scenario.name] = figures(run) | (largest_demand(run, progress) if aquifer.case.safe_yield else {})
    table, common = (
        pd.DataFrame(rows).T.rename_axis("scenario"),
        set.intersection(*(set(run.notes) for run in runs.values())),
    )
    notes = dict.fromkeys(
        note if note in common else f"{key}: {note}" for key, run in runs.items() for note in run.notes
    )
    if case.safe_yield and (years := table["years"].min()) * (1 - case.safe_yield.reliability) < 0.999:
        notes[
            f"With only {years:.0f} year{'s' * int(years > 1)}, the largest demand is that of the worst one, and "
            "a drier year may well come."
        ] = None
    return Scenarios(
        name,
        {key: replace(run, name=name) for key, run in runs.items()},
        table,
        (*notes, "Other JSON keys and files are those of the last scenario."),
    )
