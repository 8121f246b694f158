"""A recession in words, tables and charts."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from suimon.baseflow.outlook import Outlook
from suimon.core.messages import Message, Term, listing, sentences
from suimon.core.view import Chart, Panel, Style, Table, Trace, View
from suimon.fitting.uncertainty import BAND_LEVEL

if TYPE_CHECKING:
    from suimon.baseflow.forecast.result import Recession

TITLE = Message("Base-flow recession")
EVENTS = {
    "interflow_ends_d": Message("slow interflow ends (t*)"),
    "soil_dry_d": Message("the soil is dry (T1)"),
    "shallow_empty_d": Message("the shallow store is empty (T2)"),
    "low_flow_d": Message("the flow is down to the low flow"),
    "low_flow_paper_d": Message("the same by the paper's formula (TD)"),
}
"""What happens on each of a result's days."""

_DAYS_AXIS = Message("Days without rain")
_FLOW_AXIS = Message("Flow (mm/d)")


def headline(result: "Recession") -> str:
    flow = result.low_flow_mm_d
    day = result.days["low_flow_d"]
    if result.outlook:
        return _dated_headline(result.outlook, flow, day)
    if day is None:
        return Message(
            "Without rain, the flow stays above {flow:g} mm/d for a hundred years.", flow=flow
        )
    return Message(
        "Without rain, the flow is down to {flow:.3g} mm/d after {day:,.1f} days.",
        flow=flow,
        day=day,
    )


def _dated_headline(outlook: Outlook, flow: float, day: float | None) -> str:
    if day is None:
        return Message("Without rain, the flow stays above {flow:g} mm/d for two years.", flow=flow)
    forecast = Message(
        "Without rain, the flow is down to {flow:.3g} mm/d after {day:,.1f} days, on {date}.",
        flow=flow,
        day=day,
        date=outlook.date(day),
    )
    early, late = outlook.interval(flow)
    if early is None:
        return forecast
    if late is None:
        interval = Message(
            "The {level:.0%} interval runs from {early} to past the forecast.",
            level=BAND_LEVEL,
            early=outlook.date(early),
        )
    else:
        interval = Message(
            "The {level:.0%} interval runs from {early} to {late}.",
            level=BAND_LEVEL,
            early=outlook.date(early),
            late=outlook.date(late),
        )
    return sentences(forecast, interval)


def summary(result: "Recession") -> list[Table]:
    columns: dict[str, object] = {
        Message("event"): list(EVENTS.values()),
        Message("day"): np.array([result.days[key] for key in EVENTS], float),
    }
    caption = Message(
        "From {storages} mm in the soil, the shallow store and the deep store.",
        storages=listing(f"{storage:,.1f}" for storage in result.start_storage_mm),
    )
    return [Table.of_columns(Message("Events"), columns, caption)]


def contents(result: "Recession") -> list[View]:
    items: list[View] = [*summary(result)]
    if result.outlook:
        items.append(_forecast(result.outlook, result.low_flow_mm_d))
    return [
        *items,
        _recession_curve(result.series, result.low_flow_mm_d),
        _components(result.series),
        _storages(result.series),
        _losses(result.series),
        _sensitivity(result.sensitivity),
        result.balance.table(),
    ]


def _forecast(outlook: Outlook, low_flow: float) -> Chart:
    days = [outlook.day("flow_mm_d", low_flow), *outlook.interval(low_flow)]
    latest = max(20 if day is None else day for day in days)
    past = outlook.past
    ahead = outlook.ahead.iloc[: round(1.3 * latest) + 30]

    # After a flood, only a logarithmic axis shows the low flow. It needs a floor for a dry river.
    log = bool(ahead["flow_mm_d"].max() > 20 * low_flow)
    if log:
        past = past.clip(lower=low_flow / 30)
        ahead = ahead.clip(lower=low_flow / 30)

    traces = [Trace(Term("simulated"), past.index, past["discharge_mm"], colour="rain")]
    if "observed_mm" in past:
        traces.append(Trace(Term("observed"), past.index, past["observed_mm"], colour="observed"))
    if "low_mm_d" in ahead:
        interval = Trace(
            Message("{level:.0%} interval", level=BAND_LEVEL),
            x=ahead.index,
            y=ahead["low_mm_d"],
            upper=ahead["high_mm_d"],
            style="band",
            colour="simulated",
        )
        traces.append(interval)
    forecast = Trace(
        Message("forecast without rain"), ahead.index, ahead["flow_mm_d"], colour="simulated"
    )
    traces += [forecast, _low_flow_line(ahead, low_flow)]
    return Chart(Message("Forecast"), "", (Panel(_FLOW_AXIS, tuple(traces), log=log),))


def _low_flow_line(series: pd.DataFrame, low_flow: float) -> Trace:
    ends = series.index[[0, -1]]
    return Trace(Message("low flow"), ends, [low_flow, low_flow], colour="muted")


def _traces(
    series: pd.DataFrame, labels: Mapping[str, str], style: Style = "line"
) -> tuple[Trace, ...]:
    """A trace for each column that has a label."""
    return tuple(
        Trace(label, series.index.to_numpy(), series[column].to_numpy(), style)
        for column, label in labels.items()
    )


def _recession_curve(series: pd.DataFrame, low_flow: float) -> Chart:
    flow = series["flow_mm_d"]
    visible = flow.where(flow > low_flow / 100).to_numpy()
    curve = Trace(Message("river flow"), series.index.to_numpy(), visible, colour="simulated")
    panel = Panel(_FLOW_AXIS, (curve, _low_flow_line(series, low_flow)), log=True)
    return Chart(Message("Recession curve"), _DAYS_AXIS, (panel,))


def _components(series: pd.DataFrame) -> Chart:
    labels = {
        "deep_flow_mm_d": Term("deep flow"),
        "shallow_flow_mm_d": Term("shallow flow"),
        "interflow_mm_d": Term("interflow"),
    }
    panel = Panel(_FLOW_AXIS, _traces(series, labels, "stacked-area"))
    return Chart(Message("Flow components"), _DAYS_AXIS, (panel,))


def _storages(series: pd.DataFrame) -> Chart:
    labels = {
        "soil_mm": Message("soil store"),
        "shallow_mm": Message("shallow store"),
        "deep_mm": Message("deep store"),
    }
    panel = Panel(Message("Storage (mm)"), _traces(series, labels))
    return Chart(Message("Storages"), _DAYS_AXIS, (panel,))


def _losses(series: pd.DataFrame) -> Chart:
    evaporation = _traces(series, {"evaporation_mm_d": Term("evaporation")})
    capacity = Trace(
        Message("infiltration capacity"),
        x=series.index.to_numpy(),
        y=series["infiltration_capacity_mm_d"].to_numpy(),
        colour="muted",
    )
    panels = (
        Panel(Message("Evaporation (mm/d)"), evaporation, height=0.6),
        Panel(Message("Capacity (mm/d)"), (capacity,), height=0.6),
    )
    return Chart(Message("Evaporation and infiltration capacity"), _DAYS_AXIS, panels)


def _sensitivity(days: pd.DataFrame) -> Chart:
    labels = {
        "starting_storage_d": Message("starting storage"),
        "evaporation_d": Term("evaporation"),
    }
    panel = Panel(Message("Day of low flow"), _traces(days, labels))
    return Chart(Message("What the day of low flow depends on"), Message("Factor"), (panel,))
