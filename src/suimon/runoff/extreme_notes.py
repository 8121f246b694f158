"""Notes on a run whose floods or low flows are far from the observed, and what to try."""

import pandas as pd

from suimon.core.messages import Message, Option, sentences
from suimon.fitting.extremes import dry_flow, low_flow
from suimon.fitting.periods import describe
from suimon.runoff.ensemble.errors import MIXED
from suimon.runoff.result import Simulation

_POOR_FLOOD = 1.25  # a factor, either way
_POOR_LOW_FLOW = 2.0


def extreme_notes(run: Simulation, objective: str = "") -> list[str]:
    """The notes on the last of a run's periods, which is a fit's validation if it has one.

    The `objective` is that of the fit, which is not proposed again.
    """
    if not run.scores:
        return []
    period, scores = list(run.scores.items())[-1]
    poor: dict[str, str] = {}
    if _is_off(scores.flood_ratio, _POOR_FLOOD):
        poor["flood"] = _on_the_flood(run, period)
    if _is_off(scores.low_flow_ratio, _POOR_LOW_FLOW):
        poor["drought"] = _on_the_low_flow(run, period)
    if not poor:
        return []

    remedy = "blend" if len(poor) > 1 else next(iter(poor))
    if objective in (remedy, "blend", MIXED):
        advice = Message("The objective already aims at this, so allow for the error in a design.")
    else:
        advice = Message("If that matters, fit with {option}.", option=Option("objective", remedy))
    return [sentences(*poor.values(), advice)]


def _is_off(ratio: float, factor: float) -> bool:
    return ratio > factor or ratio < 1 / factor


def _on_the_flood(run: Simulation, period: str) -> Message:
    scores = run.scores[period]
    if scores.flood_years == 1:
        return Message(
            "From {dates}, the highest flow is {ratio:.2f} times the observed.",
            dates=_dates(run, period),
            ratio=scores.flood_ratio,
        )
    return Message(
        "From {dates}, the mean annual flood is {ratio:.2f} times the observed.",
        dates=_dates(run, period),
        ratio=scores.flood_ratio,
    )


def _on_the_low_flow(run: Simulation, period: str) -> Message:
    first, last = run.periods[period]
    observed = run.series["observed_mm"].loc[first:last].to_numpy()
    if low_flow(observed, run.step_d) < dry_flow(observed):
        return Message(
            "From {dates}, the river is dry or nearly so for 5 % of the time or more, "
            "but the model keeps flowing.",
            dates=_dates(run, period),
        )
    return Message(
        "From {dates}, the flow exceeded 95 % of the time is {ratio:.2f} times the observed.",
        dates=_dates(run, period),
        ratio=run.scores[period].low_flow_ratio,
    )


def _dates(run: Simulation, period: str) -> str:
    return describe(pd.DatetimeIndex(run.periods[period]))
