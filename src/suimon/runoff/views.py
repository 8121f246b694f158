"""The charts and tables of a runoff simulation."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from suimon.core.view import Chart, Colour, Panel, Span, Style, Table, Trace
from suimon.fitting.periods import describe
from suimon.fitting.scores import Scores
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.fitting.views import parameter_view
from suimon.runoff.model import Model

Periods = Mapping[str, tuple[pd.Timestamp, pd.Timestamp]]


def _depth_unit(step_d: float) -> str:
    minutes = round(step_d * 1440, 3)
    return {1440: "mm/d", 60: "mm/h"}.get(int(minutes), f"mm per {minutes:g} min")


def _trace(
    series: pd.DataFrame, name: str, style: Style, colour: Colour | None = None, label: str = ""
) -> Trace:
    return Trace(
        label or name.replace("_", " "),
        series.index,
        series[f"{name}_mm"].to_numpy(),
        style,
        colour,
    )


def score_table(
    periods: Periods, scores: Mapping[str, Scores], coverage: Mapping[str, float]
) -> Table:
    rows = [
        {
            "period": name,
            "dates": describe(pd.DatetimeIndex(periods[name])),
            "KGE": round(each.kge, 3),
            "NSE": round(each.nse, 3),
            "log NSE": round(each.log_nse, 3),
            "bias %": round(100 * each.bias, 1),
        }
        | ({"in band %": round(100 * coverage[name], 1)} if name in coverage else {})
        for name, each in scores.items()
    ]
    caption = "KGE and NSE are 1 for a perfect match. Log NSE judges low flows. A positive bias is too much water."
    return Table("Scores", pd.DataFrame(rows), caption)


def hydrograph(series: pd.DataFrame, step_d: float, periods: Periods) -> Chart:
    flows, caption, unit = [], "Drag to zoom; double-click to return.", _depth_unit(step_d)
    if "discharge_low_mm" in series:
        low, high = (series[f"discharge_{side}_mm"].to_numpy() for side in ("low", "high"))
        flows.append(Trace(f"{BAND_LEVEL:.0%} band", series.index, low, "band", "simulated", high))
        caption = f"The band held {BAND_LEVEL:.0%} of the observed flows of each size in calibration. {caption}"
    if "observed_mm" in series:
        flows.append(_trace(series, "observed", "line", "observed"))
    flows.append(_trace(series, "discharge", "line", "simulated", "simulated"))
    rain = Panel(
        f"Precip. ({unit})",
        (_trace(series, "precip", "bars", "rain", "precipitation"),),
        False,
        True,
        0.4,
    )
    spans = tuple(Span(name, *ends) for name, ends in periods.items() if name != "record")
    return Chart(
        "Hydrograph", "", (rain, Panel(f"Flow ({unit})", tuple(flows))), caption, spans=spans
    )


def components(series: pd.DataFrame, step_d: float, model: Model) -> Chart:
    stack = tuple(_trace(series, name, "stacked-area") for name in reversed(model.components))
    panels = [Panel(f"Flow ({_depth_unit(step_d)})", stack)]
    if "snow_mm" in series and series["snow_mm"].max() > 1:
        panels.append(
            Panel("Snow (mm)", (_trace(series, "snow", "line", "muted", "snow pack"),), height=0.4)
        )
    caption = "The simulated flow by the outlet that it left through. The split is the model's, not a measurement."
    return Chart("Flow components", "", tuple(panels), caption)


def duration_curve(series: pd.DataFrame, step_d: float, periods: Periods) -> Chart:
    flows = series[[name for name in ("observed_mm", "discharge_mm") if name in series]]
    caption = "Over the whole run."
    if periods:
        name, (first, last) = list(periods.items())[-1]
        if len(
            paired := flows.iloc[
                flows.index.searchsorted(first) : flows.index.searchsorted(last, "right")
            ].dropna()
        ):
            flows, caption = (
                paired,
                f"Over the steps of the {name} period that have an observation.",
            )
    exceeded = np.linspace(0.1, 99.9, 500)
    colours: dict[str, Colour] = {"observed_mm": "observed", "discharge_mm": "simulated"}
    traces = tuple(
        Trace(colour, exceeded, np.percentile(flows[column], 100 - exceeded), "line", colour)
        for column, colour in colours.items()
        if column in flows
    )
    panel = Panel(f"Flow ({_depth_unit(step_d)})", traces, log=True)
    return Chart(
        "Flow duration",
        "Time that the flow is exceeded (%)",
        (panel,),
        f"{caption} Zero flows are not drawn.",
    )


def monthly_balance(series: pd.DataFrame, step_d: float, model: Model) -> Chart:
    month = pd.DatetimeIndex(series.index).month.to_numpy()
    counts = np.bincount(month, minlength=13)[1:]
    lengths = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) / step_d
    # A month that the record holds only in part is given as it is, not scaled up to a whole one.
    repeats = np.maximum(counts / lengths, 1)
    labels = np.array(
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    )[counts > 0]

    def mean(name: str) -> np.ndarray:
        return np.asarray((np.bincount(month, series[f"{name}_mm"], 13)[1:] / repeats)[counts > 0])

    supply = mean("precip") + mean("precip_correction")
    uses = {
        "flow": mean("discharge"),
        "evaporation": mean("evaporation"),
        model.bottom: mean(model.bottom),
    }
    uses = {name: depth for name, depth in uses.items() if depth.any()}
    uses["into storage"] = supply - sum(uses.values())
    traces = [Trace(name, labels, depth, "stacked-bars") for name, depth in uses.items()]
    traces.append(Trace("precipitation, corrected", labels, supply, "points", "observed"))
    caption = "Where the water of an average month goes. Storage below zero is water drawn from snow, soil and tanks."
    return Chart("Monthly balance", "", (Panel("Depth (mm a month)", tuple(traces)),), caption)


def parameters(table: pd.DataFrame, velocities: Mapping[str, float]) -> Table:
    caption = ""
    if "free" in table:
        caption = (
            "A parameter without bounds was fixed. "
            "Errors are linearised, and allow for the persistence of residuals."
        )
    return parameter_view(
        table, caption=caption, bounds=True, extra={"as velocity (cm/s)": velocities}
    )
