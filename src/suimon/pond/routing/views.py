"""The words, tables and charts of a routing."""

from typing import TYPE_CHECKING

import numpy as np

from suimon.core.messages import Message, sentences
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.pond.views import storm_charts

if TYPE_CHECKING:
    from suimon.pond.routing.result import Routing


def title(routing: "Routing") -> str:
    return Message("Pond routing: {case}", case=routing.case)


def headline(routing: "Routing") -> str:
    parts = [
        Message(
            "The pond holds at most {volume:,.0f} m³, {level:.2f} m deep, and lets out at most "
            "{outflow:.3g} m³/s. From there it empties in {hours:,.1f} h.",
            volume=routing.max_volume_m3,
            level=routing.max_level_m,
            outflow=routing.peak_outflow_m3_s,
            hours=routing.time_to_empty_h,
        )
    ]
    if routing.spill_m3:
        parts.append(Message("In all, {volume:,.0f} m³ spill.", volume=routing.spill_m3))
    if routing.release is not None and not routing.exceeds_release:
        parts.append(
            Message("It keeps to the release of {release:.3g} m³/s.", release=routing.release)
        )
    return sentences(*parts)


def summary(routing: "Routing") -> list[Table]:
    return [routing.balance.table()]


def contents(routing: "Routing") -> list[View]:
    return [
        _stored_water(routing),
        *storm_charts(routing.run),
        _annual_maxima(routing),
        *summary(routing),
    ]


def _stored_water(routing: "Routing") -> Chart:
    """The largest volume of each step, drawn at the step's end."""
    inflow = routing.run.inflow
    end = inflow.times(np.array([inflow.end]))
    times = routing.series.index.append(end)
    volumes = np.append(routing.run.first, routing.series["max_volume_m3"])
    trace = Trace("", times, volumes, colour="simulated")
    panel = Panel(Message("Volume (m³)"), (trace,))
    return Chart(Message("Stored water"), "", (panel,))


def _annual_maxima(routing: "Routing") -> Table:
    run = routing.run
    columns: dict[str, object] = {
        Message("year"): [str(year) for year in run.inflow.years],
        Message("largest volume (m³)"): run.annual,
        Message("recorded (%)"): 100 * run.inflow.observed,
    }
    return Table.of_columns(Message("Annual maxima"), columns)
