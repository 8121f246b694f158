"""The words, tables and charts of scenarios."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from suimon.aquifer.flow.views import field_map
from suimon.aquifer.hybrid.measures import lowest_watched, sea_level
from suimon.core.messages import Message, listing
from suimon.core.view import Chart, Panel, Table, Trace, View

if TYPE_CHECKING:
    from suimon.aquifer.flow.result import Simulation
    from suimon.aquifer.hybrid.result import Scenarios

_HEADINGS = {
    "lowest_head_m": Message("lowest head (m)"),
    "days_below_sea_level": Message("days below sea level"),
    "not_delivered_m3": Message("not delivered (m³)"),
    "spill_m3": Message("spill (m³)"),
    "sea_water_in_m3": Message("sea water drawn in (m³)"),
    "largest_demand_m3_d": Message("largest demand (m³/d)"),
}


def title(scenarios: Scenarios) -> Message:
    return Message("Scenarios: {name}", name=scenarios.name)


def headline(scenarios: Scenarios) -> Message:
    lowest = scenarios.table["lowest_head_m"]
    heads = [
        Message("{head:,.2f} m with '{scenario}'", head=lowest[name], scenario=name)
        for name in scenarios.runs
    ]
    return Message("The lowest watched head is {heads}.", heads=listing(heads, "; "))


def summary(scenarios: Scenarios) -> list[Table]:
    columns: dict[str, Any] = {Message("scenario"): list(scenarios.runs)}
    for key, heading in _HEADINGS.items():
        if key in scenarios.table:
            columns[heading] = scenarios.table[key]
    caption = Message(
        "Heads are the lowest of the observations. The largest demand is a mean over the year."
    )
    return [Table.of_columns(Message("Scenarios"), columns, caption)]


def contents(scenarios: Scenarios) -> list[View]:
    views: list[View] = [*summary(scenarios), _heads_chart(scenarios)]
    for name, run in scenarios.runs.items():
        views += _of_scenario(name, run)
    return views


def _heads_chart(scenarios: Scenarios) -> Chart:
    traces = []
    ends = []
    for name, run in scenarios.runs.items():
        times, time_label = run.time_axis()
        traces.append(Trace(name, times, lowest_watched(run, run.heads)))
        ends.append(times[[0, -1]])
    # The sea is drawn across all the scenarios that count time as the last one does.
    alike = [pair for pair in ends if pair.dtype == ends[-1].dtype]
    earliest = min(first for first, _ in alike)
    latest = max(last for _, last in alike)
    sea = sea_level(scenarios.last.aquifer)
    traces.append(
        Trace(Message("sea level"), pd.Index([earliest, latest]), [sea, sea], colour="muted")
    )
    panel = Panel(Message("Head (m)"), tuple(traces))
    return Chart(Message("Lowest watched head"), time_label, (panel,))


def _of_scenario(name: str, run: Simulation) -> list[View]:
    """The map of its driest day, its balance and its numerical error."""
    driest = int(run.fields.mean(axis=1).argmin())
    day = run.frames_d[driest]
    heading = Message("{scenario}: heads on day {day:,.0f}", scenario=name, day=day)
    balance = run.whole or run.balance
    views: list[View] = [
        field_map(heading, Message("Head (m)"), run.aquifer, run.fields[[driest]]),
        balance.table(Message("{scenario}: water balance", scenario=name)),
    ]
    if run.accuracy:
        heading = Message("{scenario}: numerical error", scenario=name)
        views.append(replace(run.accuracy.table(), title=heading))
    return views
