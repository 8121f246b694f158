"""A well's heads in words, tables and a chart."""

from typing import TYPE_CHECKING

import pandas as pd

from suimon.core.messages import Message, Term
from suimon.core.view import Chart, Panel, Span, Table, Trace, View
from suimon.fitting import periods
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.fitting.views import parameter_view

if TYPE_CHECKING:
    from suimon.wells.heads.result import Heads

_MOST_POINTS = 800
"""More readings than this are drawn as a line."""


def title(result: "Heads") -> str:
    return Message("Heads from the weather: {record}", record=result.forcing.name)


def headline(result: "Heads") -> str:
    if not result.scores:
        heads = result.series["head_m"]
        return Message(
            "The simulated head runs from {low:.2f} to {high:.2f} m.",
            low=heads.min(),
            high=heads.max(),
        )
    period, score = list(result.scores.items())[-1]
    return Message(
        "Over the {period} period's {count:,} heads, the NSE is {nse:.2f} and the RMSE "
        "{rmse:.3f} m.",
        period=Term(period),
        count=score["observations"],
        nse=score["nse"],
        rmse=score["rmse_m"],
    )


def summary(result: "Heads") -> list[Table]:
    if not result.scores:
        return []
    headings = [
        Message("period"),
        Message("dates"),
        Message("measured heads"),
        "NSE",
        "RMSE (m)",
        Message("in band %"),
    ]
    rows = [
        (
            Term(period),
            periods.describe(pd.DatetimeIndex([score["first"], score["last"]])),
            score["observations"],
            score["nse"],
            score["rmse_m"],
            100 * score["band_coverage"],
        )
        for period, score in result.scores.items()
    ]
    return [Table.of_rows(Message("Scores"), headings, rows)]


def contents(result: "Heads") -> list[View]:
    return [
        *summary(result),
        _chart(result),
        parameter_view(result.parameters, bounds=True),
        result.balance.table(),
    ]


def _chart(result: "Heads") -> Chart:
    series = result.series
    recharge = Trace(Term("recharge"), series.index, series["recharge_mm"], "bars", "rain")
    band = Trace(
        Message("{level:.0%} band", level=BAND_LEVEL),
        x=series.index,
        y=series["head_low_m"],
        upper=series["head_high_m"],
        style="band",
        colour="simulated",
    )
    simulated = Trace(Term("simulated"), series.index, series["head_m"], colour="simulated")
    panels = (
        Panel(Message("Recharge (mm)"), (recharge,), height=0.4),
        Panel(Message("Head (m)"), (band, _observed(series["observed_m"]), simulated)),
    )
    spans = tuple(
        Span(Term(period), score["first"], score["last"]) for period, score in result.scores.items()
    )
    return Chart(Message("Heads"), "", panels, spans=spans)


def _observed(heads: "pd.Series[float]") -> Trace:
    readings = heads.dropna()
    if len(readings) < _MOST_POINTS:
        return Trace(Term("observed"), readings.index, readings, "points", "observed")
    return Trace(Term("observed"), heads.index, heads, colour="observed")
