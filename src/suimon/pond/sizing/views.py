"""The design sheet of a pond: its words, tables and charts."""

from typing import TYPE_CHECKING, Any

import numpy as np

from suimon.core.messages import Message, listing, sentences
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.pond.case import outlet_label
from suimon.pond.sizing.extremes import LEVEL, interval
from suimon.pond.views import storm_charts

if TYPE_CHECKING:
    from suimon.pond.sizing.result import Sizing

_RETURN_PERIOD = Message("return period (yr)")
_RELEASE_AXIS = Message("Release (m³/s)")
_STORAGE_AXIS = Message("Storage (m³)")
_DESIGN_HEADINGS = {
    "return_period_yr": _RETURN_PERIOD,
    "release_m3_s": Message("release (m³/s)"),
    "storage_m3": Message("storage (m³)"),
    "storage_low_m3": Message("low (m³)"),
    "storage_high_m3": Message("high (m³)"),
    "level_m": Message("level (m)"),
    "orifice_diameter_m": Message("orifice (m)"),
    "outlet_factor": Message("outlet factor"),
}
_COMPARED_LINES = {
    "record": Message("from the record"),
    "shortcut": Message("by the shortcut"),
    "theory": Message("by the theory"),
}
_PLOTTING_OFFSET = 0.56  # the largest event is drawn as if so many had passed it in the record


def title(sizing: "Sizing") -> str:
    return Message("Pond design: {case}", case=sizing.case)


def headline(sizing: "Sizing") -> str:
    if sizing.designs.empty:
        outcome = Message(
            "Equi-risk lines from {years} whole years. Add design.release to get a design.",
            years=sizing.years.count,
        )
    else:
        design = sizing.designs.iloc[int(sizing.designs["return_period_yr"].argmax())]
        outcome = Message(
            "To exceed {release:.3g} m³/s only once in {period:g} years, the pond needs "
            "{storage:,.0f} m³ ({level:.0%} interval {low:,.0f} to {high:,.0f}).",
            release=design["release_m3_s"],
            period=design["return_period_yr"],
            storage=design["storage_m3"],
            level=LEVEL,
            low=design["storage_low_m3"],
            high=design["storage_high_m3"],
        )
    if not sizing.given:
        return outcome
    return sentences(outcome, _how_given_pond_fails(sizing.given))


def _how_given_pond_fails(given: dict[str, Any]) -> str:
    period = given["return_period_yr"]
    if period < 1.05:
        spills = Message("The pond as described spills every year.")
        exceeds = Message("The pond as described exceeds the release every year.")
    elif period < 1000:
        spills = Message("The pond as described spills once in {period:.3g} years.", period=period)
        exceeds = Message(
            "The pond as described exceeds the release once in {period:.3g} years.", period=period
        )
    else:
        spills = Message("The pond as described spills less than once in 1,000 years.")
        exceeds = Message(
            "The pond as described exceeds the release less than once in 1,000 years."
        )
    return spills if given["fails_by"] == "spilling" else exceeds


def summary(sizing: "Sizing") -> list[Table]:
    tables = _design_tables(sizing)
    if len(sizing.run.basin.outlets) > 1:
        tables += _outlet_tables(sizing)
    return tables


def contents(sizing: "Sizing") -> list[View]:
    return [
        *_design_tables(sizing),
        *_outlet_tables(sizing),
        _equi_risk_lines(sizing),
        _return_levels(sizing),
        _paper_lines(sizing),
        *storm_charts(sizing.run),
        sizing.balance.table(),
        _assumptions(sizing),
    ]


def _design_tables(sizing: "Sizing") -> list[Table]:
    if sizing.designs.empty:
        return []
    columns: dict[str, Any] = {
        heading: sizing.designs[key] for key, heading in _DESIGN_HEADINGS.items()
    }
    caption = Message(
        "The factor multiplies the flow of the case's outlets, so that the pond is full just at "
        "the release."
    )
    return [Table.of_columns(Message("Designs"), columns, caption)]


def _outlet_name(kind: str, height: float) -> str:
    return Message("{kind} at {height:g} m", kind=outlet_label(kind), height=height)


def _outlet_tables(sizing: "Sizing") -> list[Table]:
    rows: list[dict[str, Any]] = []
    for trial in sizing.built_trials:
        for outlet in trial.outlets():
            rows.append(
                {
                    _RETURN_PERIOD: trial.period,
                    Message("pond outlet"): _outlet_name(outlet["kind"], outlet["height_m"]),
                    Message("diameter (m)"): outlet["diameter_m"],
                    Message("crest length (m)"): outlet["length_m"],
                    Message("flow when full (m³/s)"): outlet["flow_m3_s"],
                    Message("fails once in (yr)"): trial.checked_period,
                }
            )
    if not rows:
        return []
    columns = {}
    for heading in rows[0]:
        cells = [row[heading] for row in rows]
        if any(cell is not None for cell in cells):
            columns[heading] = cells
    caption = Message("Each design was built to these dimensions and run through the record.")
    return [Table.of_columns(Message("Outlets to build"), columns, caption)]


def _equi_risk_lines(sizing: "Sizing") -> Chart:
    traces = []
    for shade, (period, line) in enumerate(sizing.lines.groupby("return_period_yr")):
        releases = line["release_m3_s"].to_numpy()
        storage = line["storage_m3"].to_numpy()
        low = line["storage_low_m3"].to_numpy()
        high = line["storage_high_m3"].to_numpy()
        name = Message("{period:g} years", period=period)
        traces.append(Trace("", releases, low, style="band", upper=high, shade=shade))
        traces.append(Trace(name, releases, storage, shade=shade))
    if not sizing.designs.empty:
        traces.append(
            Trace(
                Message("designs"),
                sizing.designs["release_m3_s"],
                sizing.designs["storage_m3"],
                style="points",
                colour="observed",
            )
        )
    return Chart(
        title=Message("Equi-risk lines"),
        x_label=_RELEASE_AXIS,
        panels=(Panel(_STORAGE_AXIS, tuple(traces)),),
        caption=Message(
            "Every pond on a line is equally safe. Bands are {percent:.0f} % intervals.",
            percent=100 * LEVEL,
        ),
        log_x=True,
    )


def _return_levels(sizing: "Sizing") -> Chart:
    tail = sizing.tail
    longest = max(4 * sizing.years.count, sizing.fitted["return_period_yr"])
    periods = 1 + np.geomspace(0.06, longest, 60)
    estimate, low, high = interval(tail.levels(periods))
    event_rates = (np.arange(tail.peaks.size) + _PLOTTING_OFFSET) / sizing.years.exposure
    event_periods = -1 / np.expm1(-event_rates)
    traces = (
        Trace("", periods, low, style="band", colour="simulated", upper=high),
        Trace(Message("fitted law"), periods, estimate, colour="simulated"),
        Trace(
            Message("largest events"), event_periods, tail.peaks, style="points", colour="observed"
        ),
    )
    return Chart(
        title=Message("Return levels"),
        x_label=Message("Return period (yr)"),
        panels=(Panel(Message("Volume (m³)"), traces),),
        caption=Message("For the same outlets as the charts of storms below."),
        log_x=True,
    )


def _paper_lines(sizing: "Sizing") -> Chart:
    compared = sizing.compared
    traces = [
        Trace(_COMPARED_LINES[key], compared.index, compared[key]) for key in compared.columns
    ]
    period = sizing.fitted["return_period_yr"]
    return Chart(
        title=Message("The paper's lines for {period:g} years", period=period),
        x_label=_RELEASE_AXIS,
        panels=(Panel(_STORAGE_AXIS, tuple(traces)),),
        caption=Message(
            "The shortcut is equations 1 and 25. The theory takes the record's storms as triangles "
            "with exponential peaks and durations. Design by the record."
        ),
        log_x=True,
    )


def _assumptions(sizing: "Sizing") -> Table:
    inflow = sizing.run.inflow
    record = Message(
        "{first} to {last}, {years} whole years, in steps of {minutes:g} min",
        first=inflow.years[0],
        last=inflow.years[-1],
        years=sizing.years.count,
        minutes=inflow.step / 60,
    )
    outlets = [_outlet_name(outlet.kind, outlet.height) for outlet in sizing.run.basin.outlets]
    pond = Message("level water, free outflow, no seepage, evaporation or freeboard")
    law = Message(
        "generalised Pareto, on the {events} largest independent events",
        events=sizing.tail.peaks.size,
    )
    rows = [
        (Message("Record"), record),
        (Message("Pond outlets"), listing(outlets)),
        (Message("Pond"), pond),
        (Message("Return period T"), Message("a chance of 1 / T that a year has a failure")),
        (Message("Distribution"), law),
        (Message("Intervals"), Message("chance in the record only; not errors of rain or runoff")),
    ]
    headings = [Message("subject"), Message("assumption")]
    return Table.of_rows(Message("Assumptions"), headings, rows)
