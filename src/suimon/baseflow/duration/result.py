"""The numbers of a record's low flows."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from suimon.baseflow.duration import views
from suimon.core.result import Files, Result


@dataclass(frozen=True, repr=False, eq=False)
class LowFlows(Result):
    """The duration values of each calendar year. `low_flows` returns it.

    Its chart, for `plot`, is "Year by year".

    Attributes
    ----------
    record : str
        The name of the record.
    years : DataFrame
        By year, the daily flows that are reached or exceeded on 95, 185, 275 and 355 days. They
        are `q95_mm_d` to `q355_mm_d` as depths, and `q95_m3_s` to `q355_m3_s` as volumes. Without
        an area, only the record's own kind is there. With depths comes
        `specific_drought_m3_s_per_100km2`, the 355-day flow over 100 km².
    notes : tuple of str
        Which flow was taken, which years were left out, and what to check.
    """

    record: str
    years: pd.DataFrame
    notes: tuple[str, ...]

    _views = views

    def values(self) -> dict[str, Any]:
        """The keys of result.json."""
        return {
            "mean": self.years.mean().to_dict(),
            "years": self.years.reset_index().to_dict("records"),
        }

    def files(self) -> Files:
        """years.csv."""
        return {"years.csv": self.years}
