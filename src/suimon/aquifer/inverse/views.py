"""The words, tables and charts of a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from suimon.aquifer.flow.views import place_shades
from suimon.core.messages import Message, sentences
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.fitting.views import parameter_view

if TYPE_CHECKING:
    import pandas as pd

    from suimon.aquifer.inverse.result import Fit

_MOST_PLACES = 6


def title(fit: Fit) -> Message:
    return Message("Aquifer fit: {name}", name=fit.run.name)


def headline(fit: Fit) -> Message:
    heads = np.count_nonzero(fit.readings["weight"])
    zones = len(fit.run.aquifer.case.zone)
    if zones == 1:
        matched = Message(
            "With 1 zone, {heads:,} heads are matched with an RMSE of {rmse:.3g} m.",
            heads=heads,
            rmse=fit.rmse_m,
        )
    else:
        matched = Message(
            "With {zones} zones, {heads:,} heads are matched with an RMSE of {rmse:.3g} m.",
            zones=zones,
            heads=heads,
            rmse=fit.rmse_m,
        )
    if not fit.unidentified:
        return sentences(matched, Message("The data identify every constant."))
    count = len(fit.unidentified)
    unidentified = Message("The data cannot identify {count} of the parameters.", count=count)
    return sentences(matched, unidentified)


def summary(fit: Fit) -> list[Table]:
    caption = Message(
        "Intervals are linearised, at 95 %. They allow for the borders, but not for a wrong model."
    )
    tables = [parameter_view(fit.parameters, caption=caption)]
    if len(fit.ranking) > 1:
        tables.append(_ranking_table(fit.ranking))
    return tables


def _ranking_table(ranking: pd.DataFrame) -> Table:
    columns = {
        Message("zones"): ranking["zones"],
        Message("number of parameters"): ranking["parameters"],
        "RMSE (m)": ranking["rmse_m"],
        "AICc": ranking["aicc"],
    }
    return Table.of_columns(Message("Number of zones"), columns, Message("A lower AICc is better."))


def contents(fit: Fit) -> list[View]:
    readings = fit.readings
    if fit.run.steady:
        comparison = _one_against_other(readings)
    else:
        comparison = _both_in_time(readings, place_shades(fit.run.aquifer))
    return [
        *summary(fit),
        comparison,
        _residuals_chart(readings),
        _correlation_table(fit.correlation),
        *fit.run.contents(),
    ]


def _one_against_other(readings: pd.DataFrame) -> Chart:
    measured = readings["head_m"]
    ends = [measured.min(), measured.max()]
    traces = (
        Trace(Message("perfect match"), ends, ends, colour="muted"),
        Trace(Message("measured heads"), measured, readings["fitted_m"], "points"),
    )
    panel = Panel(Message("Fitted head (m)"), traces)
    return Chart(Message("Measured and fitted"), Message("Measured head (m)"), (panel,))


def _both_in_time(readings: pd.DataFrame, shades: dict[str, int]) -> Chart:
    in_order = readings.sort_values("time_d")
    measured = set(readings["point"])
    places = [name for name in shades if name in measured]
    traces = []
    for name in places[:_MOST_PLACES]:
        rows = in_order[in_order["point"] == name]
        times = rows["time_d"]
        shade = shades[name]
        traces.append(Trace(name, times, rows["head_m"], "points", shade=shade))
        traces.append(Trace("", times, rows["fitted_m"], "line", shade=shade))
    return Chart(
        Message("Measured and fitted"),
        Message("Time (d)"),
        (Panel(Message("Head (m)"), tuple(traces)),),
        caption=Message("Points are measured. At most six places are drawn."),
        log_x=_is_like_a_pumping_test(readings["time_d"]),
    )


def _is_like_a_pumping_test(times: pd.Series[float]) -> bool:
    """Whether there are few times, which span orders of magnitude."""
    first = times[times > 0].min()
    return bool(times.max() > 30 * first and times.nunique() < 60)


def _residuals_chart(readings: pd.DataFrame) -> Chart:
    measured = readings["head_m"]
    residuals = measured - readings["fitted_m"]
    points = Trace(Message("measured heads"), measured, residuals, "points")
    panel = Panel(Message("Measured − fitted (m)"), (points,), height=0.6)
    return Chart(Message("Residuals"), Message("Measured head (m)"), (panel,))


def _correlation_table(correlation: pd.DataFrame) -> Table:
    """The columns are numbered in the order of the rows, as the keys are too long for headings."""
    columns: dict[str, Any] = {Message("parameter"): correlation.index}
    for number, key in enumerate(correlation.columns, 1):
        columns[str(number)] = correlation[key].round(2)
    return Table.of_columns(Message("Correlations"), columns)
