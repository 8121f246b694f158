"""What a fitted model remembers so that it can begin on any date: its stores' level by season, and their spread."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats

Levels = Mapping[str, float]
"""Depths in mm by store: "snow 1", "soil", "tank top", "channel flood" and so on. They serve at any time step."""
Rows = Mapping[str, tuple[float, ...]]

DATES = 24
"""The dates of the year, evenly spaced from 1 January, at which the levels are kept."""
YEAR_D = 365.25
_Z_95 = 1.645
_LEAST_PAIRS = 10
_FARTHEST = (
    2.0  # an observed flow counts as at most this many times as far from the usual as a wet year's
)


@dataclass(frozen=True)
class Origin:
    """The start of the run to which a model was fitted. The model's starting depths belong to this `time`."""

    time: pd.Timestamp
    flow_mm_d: float | None = None
    """The first observed flow, if the run was a flood that started from it."""
    matters_d: float | None = None
    """How long that start mattered, if the record was long enough to tell."""


@dataclass(frozen=True)
class Seasons:
    """For each store, a row of levels in mm at evenly spaced dates from 1 January.

    Means and spreads are those of the square roots, whose scatter is about even on both sides. One year in twenty is
    above `wet`, and one as far below `usual`.
    """

    usual: Rows
    wet: Rows
    correlation: Rows = field(default_factory=dict)
    """Between each store and the observed flow at that time of year."""
    usual_flow_mm_d: tuple[float, ...] = ()
    wet_flow_mm_d: tuple[float, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)
    """Those under which the stores filled, by their JSON keys."""

    @classmethod
    def learn(cls, times: pd.DatetimeIndex, levels: pd.DataFrame, flow_mm_d: Floats) -> "Seasons":
        """From a run's levels at the `sample_steps`, and the flow observed just after each, which may be NaN."""
        dates = np.rint(_phase(times) * DATES).astype(int) % DATES
        roots = np.sqrt(np.maximum(levels.to_numpy(), 0))
        usual, reach = _by_date(dates, roots)
        seen = ~np.isnan(flow_mm_d)
        if np.unique(dates[seen]).size < DATES // 2:
            return cls(usual=_rows(levels, usual**2), wet=_rows(levels, (usual + reach) ** 2))

        flow = np.sqrt(flow_mm_d[seen])[:, None]
        usual_flow, flow_reach = _by_date(dates[seen], flow)
        store_anomaly = (roots - usual[dates])[seen]
        flow_anomaly = flow - usual_flow[dates[seen]]
        correlation = np.zeros_like(usual)
        for date in range(DATES):
            near = _apart(dates[seen], date) <= 2
            if near.sum() >= _LEAST_PAIRS:
                stores, flows = store_anomaly[near], flow_anomaly[near]
                scale = np.sqrt((stores**2).sum(axis=0) * (flows**2).sum())
                correlation[date] = (stores * flows).sum(axis=0) / np.maximum(scale, 1e-12)
        return cls(
            usual=_rows(levels, usual**2),
            wet=_rows(levels, (usual + reach) ** 2),
            correlation=_rows(levels, correlation.round(2)),
            usual_flow_mm_d=_rounded(usual_flow[:, 0] ** 2),
            wet_flow_mm_d=_rounded((usual_flow + flow_reach)[:, 0] ** 2),
        )

    def at(
        self, time: pd.Timestamp, flow_mm_d: float | None = None
    ) -> tuple[Levels, Levels, Levels]:
        """The dry, the likeliest and the wet levels on a date, given the flow observed then if there is one."""
        phase = float(_phase(pd.DatetimeIndex([time]))[0])

        def on_date(row: Floats) -> float:
            return float(np.interp(phase, np.arange(row.size) / row.size, row, period=1))

        wetness = None  # 0 in a usual year and 1 in a wet one
        if flow_mm_d is not None and self.correlation:
            usual_flow = on_date(np.sqrt(self.usual_flow_mm_d))
            flow_reach = max(on_date(np.sqrt(self.wet_flow_mm_d)) - usual_flow, 1e-9)
            wetness = float(
                np.clip((math.sqrt(flow_mm_d) - usual_flow) / flow_reach, -_FARTHEST, _FARTHEST)
            )
        dry, likeliest, wet = {}, {}, {}
        for name, row in self.usual.items():
            root = on_date(np.sqrt(row))
            reach = on_date(np.sqrt(self.wet[name])) - root
            if wetness is not None:
                correlation = on_date(np.array(self.correlation[name]))
                root = max(root + correlation * wetness * reach, 0)
                reach *= math.sqrt(1 - correlation**2)
            dry[name] = max(root - reach, 0) ** 2
            likeliest[name] = root**2
            wet[name] = (root + reach) ** 2
        return dry, likeliest, wet


def sample_steps(index: pd.DatetimeIndex, first: int) -> list[int]:
    """The steps of a record, from `first` on, that begin each part of the year."""
    whole_days = max(round(pd.Timedelta(days=1) / (index[1] - index[0])), 1)
    steps = np.arange(first, len(index), whole_days)
    part = np.floor(_phase(index[steps]) * DATES)
    return [int(step) for step in steps[1:][np.diff(part) != 0]]


def _phase(times: pd.DatetimeIndex) -> Floats:
    """The share of the year that has passed."""
    return np.asarray((times.day_of_year.to_numpy() - 1) / YEAR_D, float)


def _apart(dates: Floats, date: int) -> Floats:
    """The distance between dates, the shorter way round the year."""
    return np.asarray(np.abs((dates - date + DATES // 2) % DATES - DATES // 2))


def _by_date(dates: Floats, samples: Floats) -> tuple[Floats, Floats]:
    """For each date and column, the mean, and how far above it the 95 % point of another year lies.

    The fewer the years, the more the mean leans on the neighbouring dates, and the wider the reach.
    """
    years = max(dates.size / DATES, 1)
    apart = np.array([_apart(dates, date) for date in range(DATES)])
    weights = (1 / (years + 1)) ** apart
    mean = weights @ samples / weights.sum(axis=1, keepdims=True)
    pooled = 0.5**apart
    variance = pooled @ (samples - mean[dates]) ** 2 / pooled.sum(axis=1, keepdims=True)
    reach = _Z_95 * (1 + 2 / years) * np.sqrt(variance)
    return mean, np.maximum(reach, 0.4 * mean / years**2)


def _rounded(row: Floats) -> tuple[float, ...]:
    return tuple(float(f"{round(number, 5):.4g}") for number in row)


def _rows(named: pd.DataFrame, table: Floats) -> Rows:
    return {name: _rounded(column) for name, column in zip(named.columns, table.T, strict=True)}
