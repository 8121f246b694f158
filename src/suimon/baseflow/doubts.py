"""Notes on flows that can be read, but that would make a low flow wrong."""

import numpy as np
import pandas as pd

from suimon.core.messages import Message, Option, warning
from suimon.records.record import stamp_text

_WETTEST_MM_YR = 10_000
_DRIEST_MM_YR = 0.5
_FEWEST_DISTINCT_FLOWS = 10
_FEWEST_ERRORS = 100
"""The days of observed flow that it takes to call the last one unusual."""
_THREEFOLD = np.log(3)
"""An error in the logarithm of flow that is smaller than this is never doubted."""


def false_zeros(flow: "pd.Series[float]") -> list[str]:
    """A note if the flow drops to zero without coming near it, as where zero marks a gap."""
    is_zero = flow == 0
    flowing = flow[flow > 0]
    distinct = np.unique(flowing)
    if distinct.size < _FEWEST_DISTINCT_FLOWS or not is_zero.any():
        return []

    count = is_zero.sum()
    first = stamp_text(flow.index[is_zero][0])
    remedy = Option("missing", [0])
    resolution = np.diff(distinct).min()
    trickle = max(0.05 * flowing.median(), 5 * resolution)
    if distinct[0] >= trickle:
        note = Message(
            "The flow is zero in {count:,} steps, first at {first}, though it never comes near "
            "zero otherwise. If zero marks a gap, declare it with {option}.",
            count=count,
            first=first,
            option=remedy,
        )
        return [note]

    # A river that dries up does so from its lowest flows.
    before_zero = flow.shift()[is_zero]
    lowest_before_zero = before_zero[before_zero > 0].min()
    if lowest_before_zero > max(trickle, 3 * distinct[0], flowing.quantile(0.1)):
        note = Message(
            "The flow is zero in {count:,} steps, first at {first}, and drops there from well "
            "above its lowest values. If zero marks a gap, declare it with {option}.",
            count=count,
            first=first,
            option=remedy,
        )
        return [note]
    return []


def stray_last_flow(observed: "pd.Series[float]", simulated: "pd.Series[float]") -> list[str]:
    """A note if the newest daily flow, which anchors a forecast, looks like a slip.

    It does if it is much further from the model than any before it, or if it parts from the model
    more suddenly than on all but one day in two hundred.
    """
    if observed.size < _FEWEST_ERRORS:
        return []
    simulated = simulated.loc[observed.index]

    errors = _log_errors(observed, simulated, floor_share=0.1).abs()
    largest_before = errors.iloc[:-3].max()  # the last three days may share the slip
    if errors.iloc[-1] >= max(1.3 * largest_before, _THREEFOLD):
        note = Message(
            "The last observed flow, {flow:.3g} mm/d, is further from the model than any before "
            "it, and the forecast rests on it. Check it and the last days' rain, since the "
            "interval does not allow for a slip.",
            flow=observed.iloc[-1],
        )
        return [note]

    jumps = _log_errors(observed, simulated, floor_share=0.01).diff().abs()
    rare_jump = jumps.iloc[:-1].quantile(0.995)
    if jumps.iloc[-1] > max(rare_jump, _THREEFOLD):
        note = Message(
            "The observed flow goes from {before:.3g} to {flow:.3g} mm/d on its last day, which "
            "the model does not explain, and the forecast rests on it. Check it and the last "
            "days' rain, since the interval does not allow for a slip.",
            before=observed.iloc[-2],
            flow=observed.iloc[-1],
        )
        return [note]
    return []


def _log_errors(
    observed: "pd.Series[float]", simulated: "pd.Series[float]", floor_share: float
) -> "pd.Series[float]":
    """ln(observed / simulated), with a share of the mean flow added to both."""
    floor = floor_share * observed.mean()
    ratio = (observed + floor) / (simulated + floor)
    return ratio.apply(np.log)


def odd_depth(mean_mm_d: float) -> list[str]:
    """A note if a mean flow is beyond what catchments yield."""
    yearly_mm = 365.25 * mean_mm_d
    if yearly_mm == 0 or _DRIEST_MM_YR <= yearly_mm <= _WETTEST_MM_YR:
        return []
    note = Message(
        "The flow comes to {depth:,g} mm a year, which hardly any catchment yields. Check the area "
        "and the unit.",
        depth=float(f"{yearly_mm:.3g}"),
    )
    return [warning(note)]
