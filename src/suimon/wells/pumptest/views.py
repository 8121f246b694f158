"""A pumping test in words, tables and a chart."""

from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from suimon.core.messages import Message
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.fitting.views import parameter_view
from suimon.wells.pumptest.case import Pumping
from suimon.wells.pumptest.solutions import drawdown

if TYPE_CHECKING:
    from suimon.wells.pumptest.result import PumpTest

_MOST_WELLS_DRAWN = 6
_CURVE_POINTS = 300
_LEAST_DERIVATIVE_M = 1e-4
"""The floor of the logarithmic axis."""


def title(result: "PumpTest") -> str:
    return Message("Pumping test: {source}", source=result.source)


def headline(result: "PumpTest") -> str:
    values = result.parameters["value"]
    if result.model == "leaky":
        return Message(
            "As a leaky aquifer, T is {transmissivity:,.4g} m²/d and S is {storativity:.3g}, with "
            "an RMSE of {rmse:.3g} m.",
            transmissivity=values["transmissivity"],
            storativity=values["storativity"],
            rmse=result.rmse_m,
        )
    return Message(
        "As a confined aquifer, T is {transmissivity:,.4g} m²/d and S is {storativity:.3g}, with "
        "an RMSE of {rmse:.3g} m.",
        transmissivity=values["transmissivity"],
        storativity=values["storativity"],
        rmse=result.rmse_m,
    )


def summary(result: "PumpTest") -> list[Table]:
    return [parameter_view(result.parameters, caption=Message("Linearised, at 95 %."))]


def contents(result: "PumpTest") -> list[View]:
    return [*summary(result), _diagnostic_chart(result), _phases(result.readings)]


def _diagnostic_chart(result: "PumpTest") -> Chart:
    """Each well's drawdown and its derivative: the readings as points, and the fit as a line."""
    values = result.parameters["value"].tolist()
    pumping = Pumping(*result.rates)
    by_well = result.readings.groupby("well", sort=False)
    drawdowns = []
    derivatives = []
    for shade, (well, rows) in enumerate(islice(by_well, _MOST_WELLS_DRAWN)):
        time = np.geomspace(rows["time_d"].min(), rows["time_d"].max(), _CURVE_POINTS)
        distance = np.full(time.size, rows["distance_m"].iloc[0])
        fitted = drawdown(values, pumping, distance, time)
        drawdowns += [
            Trace(str(well), rows["time_d"], rows["drawdown_m"], "points", shade=shade),
            Trace("", time, fitted, shade=shade),
        ]

        measured = rows["log_derivative_m"]
        under_first_rate = np.where(time <= pumping.first_step_end, fitted, np.nan)
        fitted_derivative = np.gradient(under_first_rate, np.log(time)).clip(_LEAST_DERIVATIVE_M)
        derivatives += [
            Trace("", rows["time_d"], measured.where(measured > 0), "points", shade=shade),
            Trace("", time, fitted_derivative, shade=shade),
        ]

    return Chart(
        title=Message("Drawdown and its derivative"),
        x_label=Message("Time (d)"),
        panels=(
            Panel(Message("Drawdown (m)"), tuple(drawdowns)),
            Panel("ds / d ln t (m)", tuple(derivatives), log=True),
        ),
        caption=Message(
            "The derivative rises (phase 1), is level where T is best measured (2), rises again as "
            "a barrier is felt (3), and falls as a fixed head or a leak takes over (4), after "
            "which S cannot be found. It covers the first rate only."
        ),
        log_x=True,
    )


def _phases(readings: pd.DataFrame) -> Table:
    with_phase = readings[readings["phase"] > 0]
    spans = with_phase.groupby(["well", "phase"])["time_d"].agg(["min", "max"]).reset_index()
    columns: dict[str, object] = {
        Message("well"): spans["well"],
        Message("phase"): spans["phase"],
        Message("from day"): spans["min"],
        Message("to day"): spans["max"],
    }
    caption = Message("By the measured derivative against Q / 4πT.")
    return Table.of_columns(Message("Phases"), columns, caption)
