"""The words, tables and charts of a run of a column or a slope."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.messages import Message, Term, sentences
from suimon.core.view import Chart, Map, Panel, Style, Table, Trace, View
from suimon.hillslope.units import HOURS_PER_DAY

if TYPE_CHECKING:
    from suimon.hillslope.flow.result import Flow

_LEAST_SHOWN_MM = 0.05
"""Anything less would be printed as 0.0 mm."""
_MOST_BOUNDARIES = 3
_MOST_HOURS = 1000
"""A longer run is drawn in days."""
_MOST_MAP_CELLS = 120
_PROFILES = 5


def title(flow: "Flow") -> Message:
    if flow.is_slope:
        heading = Message("Hillslope: {name}", name=flow.name)
    else:
        heading = Message("Soil column: {name}", name=flow.name)
    if flow.complete:
        return heading
    return Message("{title} (incomplete)", title=heading)


def headline(flow: "Flow") -> Message:
    parts = [_totals_sentence(flow.series)]
    if flow.peak_mm_h > 0:
        parts.append(
            Message(
                "The runoff has a peak of {peak:.3g} mm/h at {time:,.4g} h.",
                peak=flow.peak_mm_h,
                time=flow.peak_time_h,
            )
        )
    evaporation = flow.series["evaporation_mm"].iloc[-1]
    if evaporation >= _LEAST_SHOWN_MM:
        parts.append(Message("Evaporation takes {depth:,.1f} mm.", depth=evaporation))
    return sentences(*parts, *_boundary_sentences(flow))


def _totals_sentence(series: pd.DataFrame) -> Message:
    end = series.iloc[-1]
    enters_surface = end["infiltration_mm"] > -_LEAST_SHOWN_MM
    leaves_base = end["loss_mm"] > -_LEAST_SHOWN_MM
    values = {
        "hours": series.index[-1] - series.index[0],
        "surface": abs(end["infiltration_mm"]),
        "base": abs(end["loss_mm"]),
        "runoff": end["runoff_mm"],
    }
    if enters_surface and leaves_base:
        return Message(
            "In {hours:,.6g} h, {surface:,.1f} mm enter the surface, {base:,.1f} mm leave through "
            "the base, and {runoff:,.1f} mm run off.",
            **values,
        )
    if enters_surface:
        return Message(
            "In {hours:,.6g} h, {surface:,.1f} mm enter the surface, {base:,.1f} mm enter through "
            "the base, and {runoff:,.1f} mm run off.",
            **values,
        )
    if leaves_base:
        return Message(
            "In {hours:,.6g} h, {surface:,.1f} mm leave the surface, {base:,.1f} mm leave through "
            "the base, and {runoff:,.1f} mm run off.",
            **values,
        )
    return Message(
        "In {hours:,.6g} h, {surface:,.1f} mm leave the surface, {base:,.1f} mm enter through "
        "the base, and {runoff:,.1f} mm run off.",
        **values,
    )


def _boundary_sentences(flow: "Flow") -> list[Message]:
    """A sentence for each of the largest flows at the two ends of a slope."""
    outflows = flow.end_outflows_mm
    largest_first = sorted(outflows, key=lambda name: -abs(outflows[name]))
    parts = []
    for name in largest_first[:_MOST_BOUNDARIES]:
        depth = outflows[name]
        if depth >= _LEAST_SHOWN_MM:
            parts.append(Message("By '{name}', {depth:,.1f} mm leave.", name=name, depth=depth))
        elif depth <= -_LEAST_SHOWN_MM:
            parts.append(Message("By '{name}', {depth:,.1f} mm enter.", name=name, depth=-depth))
    return parts


def summary(flow: "Flow") -> list[Table]:
    return [flow.balance.table()]


class _TimeAxis(NamedTuple):
    """Times in hours, or for a long run in days."""

    unit: str
    hours_in_unit: int
    label: Message

    def of(self, hours: Floats) -> Floats:
        return hours / self.hours_in_unit

    def names(self, hours: Floats) -> tuple[str, ...]:
        return tuple(f"{time:.4g} {self.unit}" for time in self.of(hours))


def contents(flow: "Flow") -> list[View]:
    series = flow.series if flow.hydrograph is None else flow.hydrograph
    if series.index[-1] > _MOST_HOURS:
        axis = _TimeAxis("d", HOURS_PER_DAY, Message("Time (d)"))
    else:
        axis = _TimeAxis("h", 1, Message("Time (h)"))

    views: list[View] = [_hydrograph(flow, series, axis), _totals(flow, series, axis)]
    if flow.is_slope:
        views.append(_storage_and_flow(series))
        views.append(_moisture_section(flow, axis))
    else:
        views.append(_moisture_profiles(flow, axis))
        if flow.frames_h.size > 1:
            views.append(_moisture_in_time(flow, axis))
    views += summary(flow)
    if flow.accuracy.errors:
        views.append(flow.accuracy.table())
    return views


def _lines(series: pd.DataFrame, axis: _TimeAxis, names: dict[str, str]) -> tuple[Trace, ...]:
    """A line for each column in `names`, under the name that it has there."""
    times = axis.of(series.index.to_numpy())
    return tuple(Trace(name, times, series[column].to_numpy()) for column, name in names.items())


def _through_base(flow: "Flow") -> str:
    return Term("loss") if flow.is_slope else Term("drainage")


def rain_panel(times: Floats, rates: Floats, style: Style = "bars") -> Panel:
    """The rain, hanging over a hydrograph."""
    rain = Trace(Term("rain"), times, rates, style, colour="rain")
    return Panel(Message("Rain (mm/h)"), (rain,), downward=True, height=0.4)


def _hydrograph(flow: "Flow", series: pd.DataFrame, axis: _TimeAxis) -> Chart:
    panels = []
    if series["rain_mm"].any():
        hours = series.index.to_numpy()
        # Bars are all as wide as the shortest step, so they suit even rows only.
        is_even = np.allclose(np.diff(hours[:-1], 2), 0, atol=1e-6)
        style: Style = "bars" if is_even else "stacked-area"
        panels.append(rain_panel(axis.of(hours), series["rain_mm_h"].to_numpy(), style))

    names = {"runoff_mm_h": Term("runoff"), "loss_mm_h": _through_base(flow)}
    caption = ""
    if flow.is_slope:
        names["surface_runoff_mm_h"] = Term("surface runoff")
        caption = Message("Loss is the flow through the base.")
    panels.append(Panel(Message("Flow (mm/h)"), _lines(series, axis, names)))
    return Chart(Message("Hydrograph"), axis.label, tuple(panels), caption)


def _totals(flow: "Flow", series: pd.DataFrame, axis: _TimeAxis) -> Chart:
    names = {
        "infiltration_mm": Term("infiltration"),
        "runoff_mm": Term("runoff"),
        "loss_mm": _through_base(flow),
        "evaporation_mm": Term("evaporation"),
    }
    totals = Panel(Message("Total (mm)"), _lines(series, axis, names))
    stored = _lines(series, axis, {"storage_mm": Term("storage")})
    storage = Panel(Message("Storage (mm)"), stored, height=0.6)
    return Chart(Message("Totals"), axis.label, (totals, storage))


def _storage_and_flow(series: pd.DataFrame) -> Chart:
    runoff = series["runoff_mm_h"].to_numpy()
    storage = series["storage_mm"].to_numpy()
    loop = Trace("S-Q", runoff, storage, colour="simulated")
    return Chart(
        title=Message("Storage and flow"),
        x_label=Message("Runoff (mm/h)"),
        panels=(Panel(Message("Storage (mm)"), (loop,)),),
        caption=Message(
            "Storage is above the residual water. A narrow loop means that a storage function "
            "will do."
        ),
    )


def _thinned(size: int) -> slice:
    return slice(None, None, 1 + size // _MOST_MAP_CELLS)


def _moisture_section(flow: "Flow", axis: _TimeAxis) -> Map:
    rows = _thinned(flow.depth_m.size)
    columns = _thinned(flow.distance_m.size)
    water_tables = []
    for depths in flow.water_table():
        line = Trace(Term("water table"), flow.distance_m, -depths, colour="simulated")
        water_tables.append((line,))
    wettest_frame = flow.theta.mean(axis=(1, 2)).argmax()
    return Map(
        title=Message("Moisture"),
        labels=(
            Message("Distance down the slope (m)"),
            Message("Height above the ground (m)"),
            "θ",
        ),
        x=flow.distance_m[columns],
        y=-flow.depth_m[rows],
        frames=flow.theta[:, rows, columns],
        names=axis.names(flow.frames_h),
        moving=tuple(water_tables),
        to_scale=False,
        first=int(wettest_frame),
    )


def _moisture_profiles(flow: "Flow", axis: _TimeAxis) -> Chart:
    names = axis.names(flow.frames_h)
    evenly = np.linspace(0, len(names) - 1, _PROFILES)
    profiles = [
        Trace(names[frame], flow.theta[frame, :, 0], flow.depth_m)
        for frame in np.unique(evenly.round().astype(int))
    ]
    panel = Panel(Message("Depth (m)"), tuple(profiles), downward=True)
    return Chart(Message("Moisture profiles"), "θ", (panel,))


def _moisture_in_time(flow: "Flow", axis: _TimeAxis) -> Map:
    by_depth_and_time = flow.theta[:, :, 0].T
    return Map(
        title=Message("Moisture"),
        labels=(axis.label, Message("Height above the ground (m)"), "θ"),
        x=axis.of(flow.frames_h),
        y=-flow.depth_m,
        frames=by_depth_and_time[None],
        to_scale=False,
    )
