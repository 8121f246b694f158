"""Times as whole seconds since 1970, in which the reader holds them."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Array

MINUTE_S = 60
HOUR_S = 3600
DAY_S = 86400
SHORTEST_MONTH_S = 28 * DAY_S
UNITS_S = {"d": DAY_S, "h": HOUR_S, "min": MINUTE_S}
"""The seconds in each unit in which steps and periods are written, from the longest on."""


def seconds_of(times: pd.Index | Array) -> Array:
    """Times in seconds since 1970."""
    return np.asarray(times, "datetime64[s]").view(np.int64)


def months_of(seconds: Array) -> Array:
    """The calendar month in which each time lies."""
    return seconds.astype("datetime64[s]").astype("datetime64[M]")


def days_in(months: Array) -> Array:
    """The number of days in each calendar month."""
    return np.asarray((seconds_of(months + 1) - seconds_of(months)) // DAY_S)
