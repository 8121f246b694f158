"""The numbers of a recession."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from suimon.baseflow.forecast import views
from suimon.baseflow.outlook import Outlook
from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.core.view import Table, View
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.weather.forcing import flow_of


@dataclass(frozen=True, repr=False, eq=False)
class Recession(Result):
    """How a river recedes without rain. `recession` returns it.

    Its charts, for `plot`, are "Forecast" (with a record), "Recession curve", "Flow components",
    "Storages", "Evaporation and infiltration capacity" and "What the day of low flow depends on".

    Attributes
    ----------
    low_flow_mm_d : float
        The flow in question.
    start_storage_mm : tuple of float
        The storages of the soil, the shallow store and the deep store when the drought begins.
    days : mapping
        Days from the start of the drought, or None for what does not happen. At `low_flow_d` the
        flow is down to the low flow. At `interflow_ends_d` the soil falls to z3 (the paper's t*),
        at `soil_dry_d` to 0.01 mm (T1), and at `shallow_empty_d` the shallow store is empty (T2).
        `low_flow_paper_d` is the day by the paper's equation 75 or 82 (TD). With a record,
        `low_flow_d` comes from the outlook, and `closed_form_d` from the three stores alone.
    series : DataFrame
        The stage, the fluxes in mm/d and the storages in mm, by day. Spells come before day 0.
    sensitivity : DataFrame
        The day of low flow when the starting storages, or evaporation, are multiplied by a factor.
    balance : Balance
        The water balance of the series, in mm.
    notes : tuple of str
        What was assumed, and what to check.
    outlook : Outlook or None
        The dated forecast, if the drought begins at the end of a record. `to_dict` then has
        `low_flow_date` and `low_flow_interval_dates`.
    area_m2 : float or None
        The catchment's area. If it is known, the files give flows in m³/s too.
    """

    low_flow_mm_d: float
    start_storage_mm: tuple[float, ...]
    days: Mapping[str, float | None]
    series: pd.DataFrame
    sensitivity: pd.DataFrame
    balance: Balance
    notes: tuple[str, ...]
    outlook: Outlook | None = None
    area_m2: float | None = None

    @property
    def title(self) -> str:
        """The heading of the report."""
        return views.TITLE

    @property
    def headline(self) -> str:
        """The day of low flow, in a sentence."""
        return views.headline(self)

    def summary(self) -> list[Table]:
        """The table of the events' days."""
        return views.summary(self)

    def contents(self) -> list[View]:
        """The report's tables and charts, in order."""
        return views.contents(self)

    def values(self) -> dict[str, Any]:
        """The keys of result.json."""
        low_flow_m3_s = None
        if self.area_m2 is not None:
            low_flow_m3_s = flow_of(self.low_flow_mm_d, self.area_m2)
        return {
            "start_storage_mm": self.start_storage_mm,
            "low_flow_mm_d": self.low_flow_mm_d,
            "low_flow_m3_s": low_flow_m3_s,
            **self.days,
            **self._dates(),
            "sensitivity": self.sensitivity.reset_index().to_dict("records"),
            "balance": self.balance.to_dict(),
        }

    def files(self) -> Files:
        """series.csv and sensitivity.csv, and with a record forecast.csv."""
        files: Files = {
            "series.csv": self._with_volumes(self.series),
            "sensitivity.csv": self.sensitivity,
        }
        if self.outlook:
            files["forecast.csv"] = self._with_volumes(self.outlook.ahead).rename_axis("time")
        return files

    def _dates(self) -> dict[str, Any]:
        outlook = self.outlook
        if outlook is None:
            return {}
        early, late = outlook.interval(self.low_flow_mm_d)
        return {
            "start_date": outlook.date(0),
            "low_flow_date": outlook.date(self.days["low_flow_d"]),
            "low_flow_interval_d": [early, late],
            "low_flow_interval_dates": [outlook.date(early), outlook.date(late)],
            "interval_level": BAND_LEVEL,
        }

    def _with_volumes(self, series: pd.DataFrame) -> pd.DataFrame:
        """A series with its flow, and any interval, in m³/s too."""
        if self.area_m2 is None:
            return series
        volumes = {
            f"{name}_m3_s": flow_of(series[f"{name}_mm_d"], self.area_m2)
            for name in ("flow", "low", "high")
            if f"{name}_mm_d" in series
        }
        return series.assign(**volumes)
