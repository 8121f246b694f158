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
    if flowing[0] < max(0.05 * flow[flow > 0].median(), 5 * resolution):
        return []
    return [
        f"The flow is zero in {dry.sum():,} steps, first at {stamp_text(flow.index[dry][0])}, though it never comes "
        "near zero otherwise. If zero marks a gap, declare it with --missing 0."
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
