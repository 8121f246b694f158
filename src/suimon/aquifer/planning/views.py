"""The words, tables and charts of pumping plans."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from suimon.aquifer.flow.views import dots, field_map
from suimon.core.messages import Message, listing, sentences
from suimon.core.view import Chart, Map, Panel, Table, Trace, View

if TYPE_CHECKING:
    import pandas as pd

    from suimon.aquifer.planning.result import Front, Limit, Plans, PumpingPlan

_MOST_LIMITS = 4
_MOST_MAPS = 20
_MOST_ROWS = 400

_HEADINGS = {
    "total_m3_d": Message("total (m³/d)"),
    "mean_head_m": Message("mean head (m)"),
    "price_m_per_m3_d": Message("price (m per m³/d)"),
    "salinity_kg_m3": Message("salinity (kg/m³)"),
    "rate_m3_d": Message("rate (m³/d)"),
    "wells": Message("wells"),
    "well": Message("well"),
    "name": Message("name"),
    "x_m": "x (m)",
    "y_m": "y (m)",
}
_EXTRAS = {
    "most_profitable": Message("most profitable"),
    "within_salinity_limit": Message("within salinity limit"),
}


def title(plans: Plans) -> Message:
    return Message("Pumping plan: {name}", name=plans.name)


def headline(plans: Plans) -> Message:
    front = plans.fronts[0]
    limits = _in_words(front.limits)
    if front.most is not None:
        largest = Message(
            "At most {total:,.5g} m³/d can be pumped. What prevents more: {limits}.",
            total=front.most,
            limits=limits,
        )
        return sentences(largest, _on_salinity(front))
    if not front.feasible:
        return Message("No plan meets the limits.")
    return Message(
        "Pumping {total:,.5g} m³/d holds the heads down. What binds: {limits}.",
        total=front.plans[0].total_m3_d,
        limits=limits,
    )


def _on_salinity(front: Front) -> str:
    fresh = front.extras.get("within_salinity_limit")
    if fresh is None:
        return ""
    if not fresh.wells:
        return Message("No plan was found within the salinity limit.")
    return Message(
        "Within the salinity limit, the most found is {total:,.5g} m³/d.", total=fresh.total_m3_d
    )


def _in_words(limits: Sequence[Limit]) -> Message:
    names = [limit["limit"] for limit in limits[:_MOST_LIMITS]]
    if len(limits) > _MOST_LIMITS:
        names.append(Message("and {count} more", count=len(limits) - _MOST_LIMITS))
    return listing(names, "; ")


def remarks(front: Front) -> list[Message]:
    """For each plan of a front what binds it, and for each extra what it is."""
    texts = []
    for plan in front.plans:
        limits = _in_words(plan.binding)
        texts.append(limits if plan.feasible else Message("infeasible: {limits}", limits=limits))
    return texts + [_EXTRAS[key] for key in front.extras]


def _headed(frame: pd.DataFrame) -> dict[str, Any]:
    """The columns that are not empty, under their headings."""
    filled = frame.dropna(axis=1, how="all")
    return {_HEADINGS[key]: filled[key] for key in filled.columns}


def summary(plans: Plans) -> list[Table]:
    return [_front_table(front) for front in plans.fronts]


def _front_table(front: Front) -> Table:
    heading = Message("Plans")
    if front.level is not None:
        heading = Message("With the guard at {level:g} m", level=front.level)
    columns = _headed(front.frame().drop(columns="what binds"))
    if columns:
        columns[Message("what binds")] = remarks(front)
    caption = Message("The price is the mean head that the last m³/d costs.")
    return Table.of_columns(heading, columns, caption)


def contents(plans: Plans) -> list[View]:
    views: list[View] = [*summary(plans)]
    shown = plans.fronts[0].feasible[-_MOST_MAPS:]
    if not shown:
        return views
    if plans.fronts[0].most is not None:
        views.insert(0, _front_chart(plans))
    views += _maps(plans, shown)
    views += [_rates_table(plans, shown), _candidates_table(plans)]
    if plans.field.case.observation:
        views.append(_heads_table(shown))
    if plans.accuracy:
        views.append(plans.accuracy.table())
    return views


def _front_chart(plans: Plans) -> Chart:
    heads = []
    salinities = []
    for shade, front in enumerate(plans.fronts):
        name = Message("as given")
        if front.level is not None:
            name = Message("guard at {level:g} m", level=front.level)
        frame = front.frame()[: len(front.plans)]
        total = frame["total_m3_d"]
        head = frame["mean_head_m"]
        salinity = frame["salinity_kg_m3"]
        if front.corners.size:
            heads.append(Trace(name, front.corners[:, 0], front.corners[:, 1], shade=shade))
        else:
            heads.append(Trace(name, total, head, shade=shade))
        heads.append(Trace("", total, head, "points", shade=shade))
        salinities.append(Trace("", total, salinity, "line", shade=shade))
        salinities.append(Trace("", total, salinity, "points", shade=shade))
    panels = [Panel(Message("Mean head (m)"), tuple(heads))]
    if plans.field.case.transport:
        panels.append(Panel(Message("Salinity of the mix (kg/m³)"), tuple(salinities), height=0.7))
    return Chart(Message("The front"), Message("Total pumping (m³/d)"), tuple(panels))


def _maps(plans: Plans, shown: Sequence[PumpingPlan]) -> list[Map]:
    """Maps with a frame for each plan."""
    field = plans.field
    guards = []
    if field.plan.guard:
        guards.append(dots(Message("guards"), field.readings.guards.tolist(), (), "rain"))

    def map_of(heading: str, label: str, frames: list[Any]) -> Map:
        return field_map(
            heading,
            label,
            field.aquifer,
            np.array(frames),
            names=[f"{plan.total_m3_d:,.5g} m³/d" for plan in shown],
            wells=False,
            overlays=tuple(guards),
            moving=tuple((_well_dots(plan),) for plan in shown),
        )

    heads = [field.heads(plan.rates)[: field.aquifer.size] for plan in shown]
    maps = [map_of(Message("Head and wells of each plan"), Message("Head (m)"), heads)]
    if field.case.transport:
        heading = Message("Salinity and wells of each plan")
        salinities = [plan.node_salinity for plan in shown]
        maps.append(map_of(heading, Message("Salinity (kg/m³)"), salinities))
    return maps


def _well_dots(plan: PumpingPlan) -> Trace:
    places = [well.at for well in plan.wells]
    rates = [f"{well.rate_m3_d:.3g}" for well in plan.wells]
    return dots(Message("chosen wells (m³/d)"), places, rates, "simulated")


def _rates_table(plans: Plans, shown: Sequence[PumpingPlan]) -> Table:
    difference = max(max(abs(plan.head_difference_m), plan.breach_m) for plan in shown)
    caption = Message(
        "Full simulations of these plans differ from the programme by {difference:.1e} m at most.",
        difference=difference,
    )
    return Table.of_columns(Message("Rates"), _headed(plans.wells[:_MOST_ROWS]), caption)


def _candidates_table(plans: Plans) -> Table:
    caption = Message("The mean head that a first m³/d from each costs.")
    return Table.of_columns(Message("Candidates"), _headed(plans.candidates), caption)


def _heads_table(shown: Sequence[PumpingPlan]) -> Table:
    headings = [_HEADINGS["total_m3_d"], Message("place"), Message("lowest head (m)")]
    rows = [
        (plan.total_m3_d, name, heads["lowest_m"])
        for plan in shown
        for name, heads in plan.observations.items()
    ]
    return Table.of_rows(Message("Heads"), headings, rows[:_MOST_ROWS])
