"""The levels and rates that drive a section in time, in the order of `cells.LAND` and the rest."""

import numpy as np
import pandas as pd

from suimon.coast.case import Case
from suimon.coast.cells import SEA, WELLS
from suimon.core.arrays import Floats
from suimon.core.schedule import Schedule
from suimon.weather.varying import Varying

LEVEL_KEYS = ("sea.level", "land.head")
"""The drivers that are levels. The others are rates."""

INSTANT = 1e-10
"""So many days after a jump, a driver surely has its new value."""

_YEAR_D = 365


def varying(case: Case) -> dict[str, Varying | None]:
    """The land's head or inflow, the sea's level, the recharge and each well's rate, by key."""
    values: dict[str, Varying | None] = {}
    if case.land.head:
        values["land.head"] = case.land.head
    else:
        values["land.inflow"] = case.land.inflow
    values["sea.level"] = case.sea.level
    values["recharge.rate"] = case.recharge.rate if case.recharge else None
    for number, well in enumerate(case.well):
        values[f"well.{number}.rate"] = well.rate
    return values


class Drivers:
    """The levels and rates of one run.

    Parameters
    ----------
    case : Case
        The case, with the run's duration.
    begin : float, default 0
        The first day. A resumed run begins on the day of its state.
    origin : Timestamp, optional
        The date of day zero. By default it is the start of the case's earliest record, if any.

    Attributes
    ----------
    end : float
        The last day. For a steady state it is the first.
    given : dict
        Each driver that the case gives, by its key.
    keys, series : list
        The key of every driver, and its schedule. One that is not given is zero.
    sea_level : float
        The mean sea level over the run.
    """

    def __init__(self, case: Case, begin: float = 0.0, origin: pd.Timestamp | None = None) -> None:
        values = varying(case)
        self.keys = list(values)
        self.given = {key: value for key, value in values.items() if value}
        self.begin = begin
        self.end = begin + (case.run.duration or 0.0)
        if origin is None:
            starts = [value.origin for value in self.given.values() if value.origin is not None]
            origin = min(starts, default=None)
        self.origin = origin
        self.series = [self._schedule(key) for key in self.keys]
        self._starts_pumped = case.run.start != "steady-unpumped"
        if self.is_steady:
            self.sea_level = float(self.first()[SEA])
        else:
            self.sea_level = _mean(self.series[SEA], begin, self.end)

    @property
    def is_steady(self) -> bool:
        """Whether the run has no duration."""
        return not self.end > self.begin

    def _schedule(self, key: str) -> Schedule:
        if key not in self.given:
            return Schedule.constant(0)
        return self.given[key].schedule(self.origin, self.end, level=key in LEVEL_KEYS)

    def at(self, time: float | Floats) -> Floats:
        """Each driver's value just after a time, or with a column for each of several times."""
        return np.array([series.at(time) for series in self.series], float)

    def first(self) -> Floats:
        """The values of the steady state, which is the result or the start of a run in time.

        The first day of a record may be of any sort, so a record gives its mean: over the first
        year of a run in time, and otherwise over its whole length.
        """
        values = self.at(self.begin + INSTANT)
        for index, series in enumerate(self.series):
            if not series.recorded:
                continue
            if self.is_steady:
                record = self.given[self.keys[index]]
                values[index] = _mean(record.given, 0.0, record.days)
            else:
                values[index] = _mean(series, self.begin, min(self.end, self.begin + _YEAR_D))
        if not self._starts_pumped:
            values[WELLS:] = 0
        return values

    def ranges(self) -> dict[str, tuple[float, float]]:
        """The lowest and the highest value of each driver within the run, by its key."""
        piece_starts = np.append(self.begin, self.changes()) + INSTANT
        just_before_end = max(self.end * (1 - 1e-12), INSTANT)
        values = self.at(np.append(piece_starts, just_before_end))
        return {key: (row.min(), row.max()) for key, row in zip(self.keys, values, strict=True)}

    def changes(self) -> Floats:
        """The times within the run at which a value jumps, or its slope changes."""
        times = np.unique(np.concatenate([series.times for series in self.series]))
        margin = 1e-9 * self.end
        is_within = (times > self.begin + margin) & (times < self.end - margin)
        return times[is_within]

    def jumps(self) -> Floats:
        """Day zero, and the later times at which a value jumps, even before a resumed run."""
        times = [np.zeros(1)]
        for series in self.series:
            # A schedule is made of straight pieces, and jumps where one ends off the next's start.
            piece_changes = series.slopes[:-1] * np.diff(series.times)
            piece_ends = series.values[:-1] + piece_changes
            values_before = np.append(0, piece_ends)
            is_continuous = np.isclose(values_before, series.values, rtol=1e-9, atol=0)
            times.append(series.times[~is_continuous & (series.times > 0)])
        return np.unique(np.concatenate(times))


def _mean(series: Schedule, start: float, end: float) -> float:
    return float(series.total(end) - series.total(start)) / (end - start)
