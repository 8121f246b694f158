"""The words, tables and charts of a run, and the map on which every job draws an aquifer."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.meshing.shapes import zone_borders
from suimon.core.arrays import Floats
from suimon.core.messages import Message, sentences
from suimon.core.view import Chart, Colour, Map, Panel, Table, Trace, View

if TYPE_CHECKING:
    from suimon.aquifer.flow.result import Simulation

_PIXELS = 11_000
_MOST_LABELLED_POINTS = 30
_MOST_NAMED_LINES = 8
_MOST_HYDROGRAPHS = 12
_MOST_FLOWS = 10


def title(run: "Simulation") -> str:
    return Message("Aquifer: {name}", name=run.name)


def headline(run: "Simulation") -> str:
    if run.heads.empty or run.steady:
        return _range_of_heads(run)
    place = int(run.lowest["head_m"].argmin())
    lowest = Message(
        "The lowest watched head is {head:,.2f} m, at '{name}' on day {day:,.4g}.",
        head=run.lowest["head_m"].iloc[place],
        name=run.aquifer.case.watched()[place],
        day=run.lowest["time_d"].iloc[place],
    )
    return sentences(_range_of_heads(run), lowest)


def _range_of_heads(run: "Simulation") -> str:
    aquifer = run.aquifer
    fields = run.course.fields if run.course else run.fields
    last = np.round(fields[-1], 9) + 0.0  # Adding zero turns -0.00 into 0.00.
    heads = {"lowest": last.min(), "highest": last.max()}
    if aquifer.first_day:
        return Message(
            "On day {day:,.6g} the head runs from {lowest:,.2f} to {highest:,.2f} m.",
            day=aquifer.first_day + aquifer.duration,
            **heads,
        )
    if run.steady:
        return Message(
            "In the steady state the head runs from {lowest:,.2f} to {highest:,.2f} m.", **heads
        )
    return Message(
        "After {days:,.6g} days the head runs from {lowest:,.2f} to {highest:,.2f} m.",
        days=aquifer.duration,
        **heads,
    )


def summary(run: "Simulation") -> list[Table]:
    budget = run.balance.table(Message("Budget"))
    extremes = run.extremes()
    if not extremes:
        return [budget]
    headings = {"end_m": Message("head (m)")}
    if not run.steady:
        headings = {
            "start_m": Message("start (m)"),
            "end_m": Message("end (m)"),
            "lowest_m": Message("lowest (m)"),
            "highest_m": Message("highest (m)"),
        }
    columns: dict[str, list[Any]] = {Message("place"): list(extremes)}
    for key, heading in headings.items():
        columns[heading] = [np.round(heads[key], 3) for heads in extremes.values()]
    caption = Message("A well's head is that inside it.")
    return [Table.of_columns(Message("Heads"), columns, caption), budget]


def contents(run: "Simulation") -> list[View]:
    frames: list[str] = [""]
    if not run.steady:
        frames = [Message("{day:,.4g} d", day=day) for day in run.frames_d]
    views: list[View] = [
        field_map(Message("Heads"), Message("Head (m)"), run.aquifer, run.fields, frames)
    ]
    if not run.steady and not run.heads.empty:
        views.append(_hydrographs(run))
    if not run.steady and run.aquifer.accounts:
        views.append(_budget_chart(run))
    views += summary(run)
    if run.whole:
        views.append(run.whole.table(Message("Balance from rain on")))
    if run.accuracy:
        views.append(run.accuracy.table())
    return views


def place_shades(aquifer: Aquifer) -> dict[str, int]:
    """The shade of each watched place, so that it has one colour in every chart."""
    return {name: shade for shade, name in enumerate(aquifer.case.watched())}


def _hydrographs(run: "Simulation") -> Chart:
    shades = place_shades(run.aquifer)
    times, time_label = run.time_axis()
    groups = {
        Message("Observed places (m)"): [place.name for place in run.aquifer.case.observation],
        Message("In wells (m)"): list(run.wells),
    }
    panels = []
    for label, names in groups.items():
        traces = [
            Trace(name, times, run.heads[f"{name}_m"], shade=shades[name])
            for name in names[:_MOST_HYDROGRAPHS]
        ]
        if traces:
            panels.append(Panel(label, tuple(traces)))
    return Chart(Message("Hydrographs"), time_label, tuple(panels))


def _budget_chart(run: "Simulation") -> Chart:
    """The mean rates between the reported times, for the accounts with the largest flows."""
    times, time_label = run.time_axis()
    accounts = dict(zip(run.budget.columns, run.aquifer.accounts, strict=True))
    rates = run.budget.diff().iloc[1:].div(np.diff(run.budget.index), axis=0)
    largest = rates.abs().sum().nlargest(_MOST_FLOWS).index
    traces = tuple(Trace(accounts[column], times[1:], rates[column]) for column in largest)
    return Chart(
        title=Message("Budget by boundary"),
        x_label=time_label,
        panels=(Panel(Message("Inflow (m³/d)"), traces),),
        caption=Message("Outflows are negative."),
    )


def time_axis(aquifer: Aquifer, days: Floats) -> tuple[Any, str]:
    """Days since a run's start as dates, or else as days of its clock, and the axis's label."""
    if aquifer.origin is None:
        return days + aquifer.first_day, Message("Time (d)")
    return aquifer.timeline.date(days), ""


def lines(name: str, shape: Any, colour: Colour | None = None) -> Trace:
    """The lines of a shapely geometry as one trace, with gaps between them."""
    gap = [np.nan, np.nan]
    parts = [np.vstack([shapely.get_coordinates(part), gap]) for part in shapely.get_parts(shape)]
    x, y = np.vstack(parts).T
    return Trace(name, x, y, colour=colour)


def dots(name: str, places: Sequence[Any], labels: Sequence[str], colour: Colour) -> Trace:
    """Points on a map, which are labelled unless they are many."""
    x, y = np.reshape(places, (-1, 2)).T
    texts = tuple(labels) if len(labels) <= _MOST_LABELLED_POINTS else ()
    return Trace(name, x, y, "points", colour, texts=texts)


def features(aquifer: Aquifer, wells: bool = True) -> list[Trace]:
    """The outlines, boundaries, observations and perhaps the `wells` of a case, for a map."""
    case = aquifer.case
    origin = aquifer.layout.origin
    region = shapely.transform(aquifer.layout.region, lambda corners: corners + origin)
    traces = [lines("", region.boundary, "muted")]
    traces += [lines("", zone.outline.boundary, "muted") for zone in case.zone if zone.outline]
    if len(case.centres()) > 1:
        borders = zone_borders(case.centres(), region).intersection(region)
        if borders.length:
            traces.append(lines(Message("zone borders"), borders, "observed"))
    are_named = len(case.boundary) <= _MOST_NAMED_LINES
    for boundary in case.boundary:
        traces.append(lines(boundary.name if are_named else "", boundary.line))
    if wells and case.well:
        traces.append(_named_dots(Message("wells"), case.well, "simulated"))
    if case.observation:
        traces.append(_named_dots(Message("observations"), case.observation, "observed"))
    return traces


def _named_dots(name: str, tables: Sequence[Any], colour: Colour) -> Trace:
    return dots(name, [table.at for table in tables], [table.name for table in tables], colour)


def field_map(
    title: str,
    label: str,
    aquifer: Aquifer,
    fields: Floats,
    names: Sequence[str] = ("",),
    wells: bool = True,
    **more: Any,
) -> Map:
    """A map of values on the mesh, beneath the case's `features`.

    `fields` has a row for each frame, with a value at each node, and `names` names the frames.
    `label` says what the values are. `more` are further fields of `Map`.
    """
    layout = aquifer.layout
    width, height = layout.region.bounds[2:]
    columns = int(np.clip(np.sqrt(_PIXELS * width / height), 30, 300))
    x = np.linspace(0, width, columns)
    y = np.linspace(0, height, _PIXELS // columns)
    pixels = np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)])
    sampler = layout.mesh.sampler(pixels)
    values = (sampler @ fields[:, : sampler.shape[1]].T).T
    is_inside = sampler.sum(axis=1) > 0.5
    overlays = (*features(aquifer, wells), *more.pop("overlays", ()))
    return Map(
        title=title,
        labels=("x (m)", "y (m)", label),
        x=x + layout.origin[0],
        y=y + layout.origin[1],
        frames=np.where(is_inside, values, np.nan).reshape(-1, y.size, x.size),
        names=tuple(names),
        overlays=overlays,
        **more,
    )
