"""Japan's four values of the flow duration curve, year by year."""

import calendar
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

DURATIONS_D = (95, 185, 275, 355)

_MOST_MISSING_D = 10
_M3_S_PER_MM_D = 1e8 / 1000 / 86400  # over 100 km²


class Ranking(NamedTuple):
    """The years of a record of daily flow."""

    years: pd.DataFrame
    """The duration values in mm/d."""
    incomplete: list[int]
    """The years that count although a few of their days are missing."""
    left_out: list[int]


def rank_years(daily: "pd.Series[float]") -> Ranking:
    """The values of each calendar year that has at most ten days missing."""
    rows = {}
    incomplete = []
    left_out = []
    for year, flows in daily.groupby(pd.DatetimeIndex(daily.index).year):
        year_d = 366 if calendar.isleap(year) else 365
        observed_d = flows.count()
        if year_d - observed_d > _MOST_MISSING_D:
            left_out.append(year)
            continue
        if observed_d < year_d:
            incomplete.append(year)

        descending = np.sort(flows.dropna().to_numpy())[::-1]
        row = {}
        for days in DURATIONS_D:
            rank = round(days * observed_d / year_d)
            row[f"q{days}_mm_d"] = descending[rank - 1]
        rows[year] = row
    years = pd.DataFrame.from_dict(rows, orient="index").rename_axis("year")
    return Ranking(years, incomplete, left_out)


def specific_discharge(depth_mm_d: Any) -> Any:
    """A flow in m³/s per 100 km²."""
    return depth_mm_d * _M3_S_PER_MM_D
