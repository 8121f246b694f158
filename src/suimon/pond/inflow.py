"""The flow into a pond as numbers, and which of its years are whole."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from suimon import runoff
from suimon.core.arrays import Array, Floats
from suimon.core.messages import Message, listing
from suimon.pond.kernel import EVEN

HOUR = 3600
DAY = 86400

# A year is whole if this share of it is recorded, and no gap is longer than this.
_WHOLE_SHARE = 0.9
_LONGEST_GAP_S = 30 * DAY

# A month is rainless below this share of its usual rain. A run of such months is judged by the
# share of a usual year's rain that they bring.
_RAINLESS_SHARE = 0.01
_FAILED_GAUGE_SHARE = 0.5
_DOUBTFUL_GAUGE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class InflowSeries:
    """A pond's inflow. Times count in steps from `start`.

    Attributes
    ----------
    start : Timestamp
        The time at which the first step begins.
    step : float
        The seconds of a step.
    flow : array
        The flows in m³/s.
    linear : bool
        Whether the flow runs straight from each time to the next. If not, it holds through a step.
    years : array
        The calendar years that it touches.
    bounds : array
        The index of each year's first step, and last the number of steps.
    observed : array
        The share of each year that was recorded.
    whole : array
        Whether each year counts in the statistics.
    notes : tuple of str
        What reading it assumed or left out.
    ticks : array
        The time of each flow, where the times are uneven as those of a single flood are.
    dated : bool
        False for a flood that was given without a date.
    runoff : runoff.State or None
        The last state of the model that made the flow.
    """

    start: pd.Timestamp
    step: float
    flow: Floats
    linear: bool
    years: Array
    bounds: Array
    observed: Floats
    whole: Array
    notes: tuple[str, ...] = ()
    ticks: Floats = field(default_factory=EVEN.copy)
    dated: bool = True
    runoff: "runoff.State | None" = None

    @property
    def is_uneven(self) -> bool:
        """Whether its times are uneven, as those of a single flood are."""
        return bool(self.ticks.size)

    def clock(self, index: Any) -> Any:
        """The time of the flow of that index."""
        return self.ticks[index] if self.is_uneven else index

    @property
    def end(self) -> float:
        """The last time."""
        return float(self.clock(self.bounds[-1]))

    @property
    def duration_s(self) -> float:
        """The seconds from its start to its end."""
        return self.end * self.step

    @property
    def step_means(self) -> Floats:
        """The mean flow of each step."""
        if self.linear:
            return (self.flow[:-1] + self.flow[1:]) / 2
        return self.flow

    @property
    def volume(self) -> float:
        """All its water, in m³."""
        if self.is_uneven:
            return float(self.step_means @ np.diff(self.ticks)) * self.step
        total = self.flow.sum()
        if self.linear:  # the trapezoidal rule, without a copy of a long record
            total -= (self.flow[0] + self.flow[-1]) / 2
        return float(total) * self.step

    @property
    def incomplete_years(self) -> Array:
        """The years that are not whole."""
        return np.asarray(self.years[~self.whole])

    def times(self, steps: Array) -> pd.DatetimeIndex:
        """These times as dates, to the second."""
        elapsed = pd.to_timedelta(np.round(steps * self.step), "s")
        return pd.DatetimeIndex(self.start + elapsed, name="time")

    def time(self, steps: float) -> pd.Timestamp:
        """One time as a date."""
        return self.times(np.array([steps]))[0]


def _steps_until(dates: Array, start: pd.Timestamp, step: float) -> Array:
    """The index of the first step that begins at or after each date."""
    origin = start.tz_localize(None).to_datetime64().astype("datetime64[s]")
    seconds = (dates - origin).astype(float)
    return np.asarray(np.ceil(seconds / step - 1e-9), np.int64)


def _calendar(start: pd.Timestamp, seconds: float, step: float) -> tuple[Array, Array]:
    """The years up to so many seconds after the start, and the steps that begin and end them."""
    last = start + pd.Timedelta(seconds=max(seconds, 0))
    years = np.arange(start.year, last.year + 2)
    new_years = (years - 1970).astype("datetime64[Y]")
    return years[:-1], _steps_until(new_years, start, step)


def inflow_of(
    flow: Floats, start: pd.Timestamp, step: float, linear: bool, missing: Array
) -> InflowSeries:
    """A record of flows in even steps of so many seconds. `missing` says which were filled in."""
    steps = flow.size - 1 if linear else flow.size
    years, edges = _calendar(start, step * (steps - 1), step)
    bounds = np.clip(edges, 0, steps)
    observed = np.empty(years.size)
    longest_gaps = np.empty(years.size)
    for year, year_length in enumerate(np.diff(edges)):
        is_missing = missing[bounds[year] : bounds[year + 1]]
        recorded = np.flatnonzero(~is_missing)
        gaps = np.diff(recorded, prepend=-1, append=is_missing.size) - 1
        outside_record = year_length - is_missing.size
        observed[year] = recorded.size / year_length
        longest_gaps[year] = gaps.max() + outside_record
    return InflowSeries(
        start=start,
        step=step,
        flow=flow,
        linear=linear,
        years=years,
        bounds=bounds,
        observed=observed,
        whole=(observed >= _WHOLE_SHARE) & (longest_gaps * step <= _LONGEST_GAP_S),
    )


def flood_of(seconds: Floats, flow: Floats, start: pd.Timestamp) -> InflowSeries:
    """Flows at uneven times since `start`, joined by lines. Its step is one second."""
    years, edges = _calendar(start, int(seconds[-1]) - 1, step=1.0)
    year_bounds = np.append(np.maximum(edges[:-1], 0), seconds[-1])
    ticks = np.union1d(seconds, year_bounds)
    observed = np.diff(year_bounds) / np.diff(edges)
    return InflowSeries(
        start=start,
        step=1.0,
        flow=np.interp(ticks, seconds, flow),
        linear=True,
        years=years,
        bounds=np.searchsorted(ticks, year_bounds),
        observed=observed,
        whole=observed >= _WHOLE_SHARE,
        ticks=ticks,
    )


def _missed_shares(rain: InflowSeries) -> Floats:
    """For each whole year, the most of a usual year's rain that a run of rainless months missed."""
    first_month = 12 * (rain.years[0] - 1970)
    months = first_month + np.arange(12 * rain.years.size)
    first_steps = _steps_until(months.astype("datetime64[M]"), rain.start, rain.step)
    first_steps = np.clip(first_steps, 0, rain.flow.size - 1)
    totals = np.add.reduceat(rain.flow, first_steps).reshape(-1, 12)
    usual = totals[rain.whole].mean(axis=0)
    usual_shares = usual / (usual.sum() or 1)

    current = np.zeros(rain.years.size)
    largest = np.zeros(rain.years.size)
    for month in range(12):
        is_rainless = totals[:, month] <= _RAINLESS_SHARE * usual[month]
        current = np.where(is_rainless, current + usual_shares[month], 0)
        largest = np.maximum(largest, current)
    return np.where(rain.whole, largest, 0)


def without_failed_years(rain: InflowSeries) -> InflowSeries:
    """The same rain, in which the years of a failed gauge are not whole.

    A gauge that has failed goes on writing zeros, through months that are wet in other years.
    """
    if not rain.whole.any():
        return rain
    missed = _missed_shares(rain)
    failed = missed > _FAILED_GAUGE_SHARE
    doubtful = (missed > _DOUBTFUL_GAUGE_SHARE) & ~failed
    notes = []
    if failed.any():
        notes.append(
            Message(
                "These years are rainless through months that bring half of the usual rain, as if "
                "the gauge had failed, and count as incomplete: {years}.",
                years=listing(rain.years[failed]),
            )
        )
    if doubtful.any():
        notes.append(
            Message(
                "These years are rainless through months that bring a quarter of the usual rain, "
                "so check the gauge: {years}.",
                years=listing(rain.years[doubtful]),
            )
        )
    return replace(rain, whole=rain.whole & ~failed, notes=tuple(notes))
