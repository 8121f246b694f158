"""The gaps of a series, and their times in words."""

import numpy as np
import pandas as pd

from suimon.core.messages import Message, listing
from suimon.records.record import stamp_text


def gaps(series: "pd.Series[float]") -> list[tuple[int, int]]:
    """The first and the last position of each run of missing values."""
    is_missing = series.isna().to_numpy()
    edges = np.flatnonzero(np.diff(is_missing, prepend=False, append=False))
    firsts = edges[::2]
    lasts = edges[1::2] - 1
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def list_gaps(series: "pd.Series[float]", most: int = 5) -> str:
    """The times of the first gaps in a series, and the number of any further ones."""
    runs = gaps(series)
    periods = []
    for first, last in runs[:most]:
        start = stamp_text(series.index[first])
        end = stamp_text(series.index[last])
        if first == last:
            periods.append(start)
        else:
            periods.append(Message("{start} to {end}", start=start, end=end))
    if len(runs) <= most:
        return listing(periods)
    return Message("{gaps} and {count:,} more", gaps=listing(periods), count=len(runs) - most)


def count_steps(count: int) -> Message:
    """A number of time steps, in words."""
    if count == 1:
        return Message("1 step")
    return Message("{count:,} steps", count=count)
