"""The numbers that routing gives."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.pond import resolution, swmm
from suimon.pond.inflow import HOUR
from suimon.pond.passage import Passage
from suimon.pond.routing import views
from suimon.pond.state import State


@dataclass(frozen=True, repr=False, eq=False)
class Routing(Result):
    """An inflow's passage through a pond, as `route` gives it.

    The main figures are `max_level_m`, `max_volume_m3`, `peak_outflow_m3_s`, `spill_m3` and
    `time_to_empty_h`, and `series` has the flows and volumes in time. `plot` draws "Stored water".
    It also draws the three largest storms, by titles such as "Storm 1: 2007-08-21".

    Attributes
    ----------
    case : str
        The name of the case.
    run : Passage
        The routing itself, with the pond, its inflow and the peak of every event.
    notes : tuple of str
        What was assumed, left out or found doubtful.
    state : State
        The pond at the end of its inflow, from which another run can go on.
    series_step_s : float
        The seconds of a row of `series`, which are chosen to keep the peak outflow.
    release : float or None
        The allowed outflow in m³/s, if the case has ``design.release``.
    """

    case: str
    run: Passage
    notes: tuple[str, ...]
    state: State
    series_step_s: float
    release: float | None = None

    _views = views

    @property
    def max_volume_m3(self) -> float:
        """The most water that the pond holds."""
        return self.run.max_volume

    @property
    def max_level_m(self) -> float:
        """The highest water level above the pond's floor."""
        return self.run.max_level

    @property
    def peak_outflow_m3_s(self) -> float:
        """The largest outflow, spill included."""
        return self.run.peak_outflow

    @property
    def spill_m3(self) -> float:
        """All the water that leaves by a spillway or over the top."""
        return self.run.spilled

    @property
    def time_to_empty_h(self) -> float:
        """The time in which 99 % of the most water above the lowest outlet would leave."""
        return self.run.emptying(self.max_volume_m3) / HOUR

    @property
    def exceeds_release(self) -> bool | None:
        """Whether the outflow ever exceeds ``design.release``, or None if the case has none."""
        if self.release is None:
            return None
        return self.peak_outflow_m3_s > self.release * (1 + 1e-6)

    @property
    def balance(self) -> Balance:
        """The water balance, in m³."""
        return self.run.balance

    @cached_property
    def series(self) -> pd.DataFrame:
        """Flows and volumes, by the start of each step.

        The columns are ``mean_inflow_m3_s``, ``mean_outflow_m3_s``, ``max_volume_m3``,
        ``end_volume_m3`` and ``max_outflow_m3_s``.
        """
        return self.run.rows(resolution.marks(self.run, self.series_step_s))

    def values(self) -> dict[str, Any]:
        """The figures of result.json."""
        run = self.run
        inflow = run.inflow
        max_time = None
        if run.max_volume > run.basin.dead:
            max_time = inflow.time(run.peak_time)
        return {
            "max_volume_m3": self.max_volume_m3,
            "max_level_m": self.max_level_m,
            "freeboard_m": run.basin.top - self.max_level_m,
            "max_time": max_time,
            "peak_inflow_m3_s": inflow.flow.max(),
            "peak_outflow_m3_s": self.peak_outflow_m3_s,
            "time_to_empty_h": self.time_to_empty_h,
            "spill_m3": self.spill_m3,
            "release_m3_s": self.release,
            "exceeds_release": self.exceeds_release,
            "start_volume_m3": run.first,
            "end_volume_m3": run.end_volume,
            "series_step_s": self.series_step_s,
            "annual_max_m3": dict(zip(inflow.years, run.annual, strict=True)),
            "incomplete_years": inflow.incomplete_years,
            "balance": self.balance.to_dict(),
        }

    def files(self) -> Files:
        """series.csv, pond.inp for SWMM and state.toml; and storm.csv if the series is coarse."""
        run = self.run
        files: Files = {
            "series.csv": self.series,
            "pond.inp": swmm.input_file(run, self.series_step_s),
            "state.toml": self.state.to_toml(),
        }
        if resolution.needs_storm_file(run, self.series_step_s):
            files["storm.csv"] = resolution.storm_rows(run, run.max_volume, run.peak_time)
        return files
