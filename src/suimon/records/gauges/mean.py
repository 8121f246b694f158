"""The weighted mean of several rain gauges, in which the others stand in for one that has a gap.

They do so by the normal-ratio method: the missing depth is the mean of theirs, each scaled by how
much wetter the silent gauge is over the steps that the two have in common.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, listing, sentences, warning
from suimon.records.gaps import count_steps, list_gaps
from suimon.records.record import stamp_text

_ENOUGH_MM = 100  # in common, to tell how much wetter one gauge is than another
_LARGE_SHARE = 0.1  # of a catchment's rain
_LIKELY_RATIO = 3
_MOST_MISSED_MM = 200  # that falls on the other gauges while a working one catches nothing


def areal_rain(
    depths: pd.DataFrame, shares: Mapping[str, float], notes: list[str]
) -> "pd.Series[float]":
    """The mean of the gauges' columns. It has a gap only where all of them have one."""
    for name, gauge in depths.items():
        if gauge.isna().all():
            raise InputError("The gauge '{name}' has no value. Leave it out.", name=name)
    weighted = [
        Message("{name} {share:.1%}", name=name, share=share) for name, share in shares.items()
    ]
    notes.append(
        Message(
            "Precipitation is the weighted mean of the gauges: {shares}.", shares=listing(weighted)
        )
    )
    notes += _on_unlike_totals(depths)

    mean = pd.Series(0.0, depths.index)
    for name, share in shares.items():
        gauge = depths[name]
        stand_in, is_scaled = _stand_in(gauge, depths.drop(columns=name))
        notes += _on_a_silent_gauge(name, gauge, stand_in)
        mean += share * gauge.fillna(stand_in)
        is_replaced = gauge.isna() & stand_in.notna()
        if share and is_replaced.any():
            notes.append(_on_standing_in(name, is_replaced, share, is_scaled))
    return mean


def _ratio(gauge: "pd.Series[float]", other: "pd.Series[float]") -> float | None:
    """A gauge's rain over another's, if they have enough in common."""
    in_common = gauge.notna() & other.notna()
    own_mm = float(gauge[in_common].sum())
    others_mm = float(other[in_common].sum())
    return own_mm / others_mm if others_mm >= _ENOUGH_MM else None


def _stand_in(gauge: "pd.Series[float]", others: pd.DataFrame) -> tuple["pd.Series[float]", bool]:
    """What the others say of a gauge's rain, and whether each of them could be scaled to it."""
    ratios = [_ratio(gauge, other) for _, other in others.items()]
    scaled = others * np.array([1.0 if ratio is None else ratio for ratio in ratios])
    return scaled.mean(axis="columns"), None not in ratios


def _on_standing_in(
    name: str, is_replaced: "pd.Series[bool]", share: float, is_scaled: bool
) -> Message:
    gap = Message(
        "The gauge '{name}' has no value in {steps} ({times}). The others stand in, each scaled by "
        "the ratio of their totals.",
        name=name,
        steps=count_steps(int(is_replaced.sum())),
        times=list_gaps(is_replaced.astype(float).mask(is_replaced)),
    )
    unscaled = Message(
        "One that has under {depth} mm in common with it is taken as it is.", depth=_ENOUGH_MM
    )
    note = sentences(gap, "" if is_scaled else unscaled)
    return warning(note) if share * is_replaced.mean() > _LARGE_SHARE else note


def _on_unlike_totals(depths: pd.DataFrame) -> list[str]:
    """A warning on the two gauges that differ most, if no height or shelter explains it."""
    ratios = {
        (dry, wet): _ratio(depths[dry], depths[wet])
        for dry in depths
        for wet in depths
        if dry != wet
    }
    known = {pair: ratio for pair, ratio in ratios.items() if ratio is not None}
    if not known or min(known.values()) > 1 / _LIKELY_RATIO:
        return []
    dry, wet = min(known, key=known.__getitem__)
    note = Message(
        "The gauge '{dry}' has only {share:.0%} of the rain of '{wet}'. Check their units.",
        dry=dry,
        wet=wet,
        share=known[dry, wet],
    )
    return [warning(note)]


def _on_a_silent_gauge(
    name: str, gauge: "pd.Series[float]", expected: "pd.Series[float]"
) -> list[str]:
    """A warning where a gauge seems to have written zeros while it was out of order."""
    is_zero = gauge == 0
    spell = (gauge > 0).cumsum()[is_zero]
    missed = expected[is_zero].groupby(spell).sum()
    if missed.empty or missed.max() < _MOST_MISSED_MM:
        return []
    times = spell.index[spell == missed.idxmax()]
    note = Message(
        "The gauge '{name}' has no rain from {first} to {last}, when the others suggest "
        "{depth:,.0f} mm. If it was out of order, leave those cells empty, and the others will "
        "stand in.",
        name=name,
        first=stamp_text(times[0]),
        last=stamp_text(times[-1]),
        depth=missed.max(),
    )
    return [warning(note)]
