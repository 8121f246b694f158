"""Flows that can be read, but that would make a low flow wrong."""

import numpy as np
import pandas as pd

from suimon.records.record import stamp_text

_WETTEST_MM_YR, _DRIEST_MM_YR = 10_000, 0.5


def false_zeros(flow: "pd.Series[float]") -> list[str]:
    """A note if the flow drops to zero without ever coming near it, as it does where zero marks a gap."""
    flowing = np.unique(flow[flow > 0])
    if flowing.size < 10 or not (dry := flow == 0).any():
        return []
    resolution = np.diff(flowing).min()
    trickle = max(0.05 * flow[flow > 0].median(), 5 * resolution)
    if flowing[0] < trickle:
        # A river that dries up does so from its lowest flows.
        before = flow.shift()[dry]
        lowest = before[before > 0].min()
        if not lowest > max(trickle, 3 * flowing[0], flow[flow > 0].quantile(0.1)):
            return []
        return [
            f"The flow is zero in {dry.sum():,} steps, first at {stamp_text(flow.index[dry][0])}, and drops there from "
            "well above its lowest values. If zero marks a gap, declare it with --missing 0."
        ]
    return [
        f"The flow is zero in {dry.sum():,} steps, first at {stamp_text(flow.index[dry][0])}, though it never comes "
        "near zero otherwise. If zero marks a gap, declare it with --missing 0."
    ]


def stray_last_flow(observed: "pd.Series[float]", simulated: "pd.Series[float]") -> list[str]:
    """A note if the newest daily flow, which anchors a forecast, is much further from the model than any before."""
    floor = 0.1 * observed.mean()
    errors = ((observed + floor) / (simulated.loc[observed.index] + floor)).apply(np.log).abs()
    if errors.size < 100:
        return []
    if errors.iloc[-1] < max(1.3 * errors.iloc[:-3].max(), np.log(3)):
        return _sudden_last_flow(observed, simulated.loc[observed.index])
    return [
        f"The last observed flow, {observed.iloc[-1]:.3g} mm/d, is further from the model than any before it, and "
        "the forecast rests on it. Check it and the last days' rain, since the interval does not allow for a slip."
    ]


def _sudden_last_flow(observed: "pd.Series[float]", simulated: "pd.Series[float]") -> list[str]:
    """A note if the newest flow parts from the model more suddenly than on all but one day in two hundred."""
    floor = 0.01 * observed.mean()
    jumps = ((observed + floor) / (simulated + floor)).apply(np.log).diff().abs()
    if not jumps.iloc[-1] > max(jumps.iloc[:-1].quantile(0.995), np.log(3)):
        return []
    return [
        f"The observed flow goes from {observed.iloc[-2]:.3g} to {observed.iloc[-1]:.3g} mm/d on its last day, which "
        "the model does not explain, and the forecast rests on it. Check it and the last days' rain, since the "
        "interval does not allow for a slip."
    ]


def odd_depth(mean_mm_d: float) -> list[str]:
    """A note if a mean flow is beyond what catchments yield."""
    yearly = 365.25 * mean_mm_d
    if yearly == 0 or _DRIEST_MM_YR <= yearly <= _WETTEST_MM_YR:
        return []
    return [
        f"The flow comes to {float(f'{yearly:.3g}'):,g} mm a year, which hardly any catchment yields. Check the area "
        "and the unit."
    ]
