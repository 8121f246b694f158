"""The levels and rates that drive a section in time, in the order of the accounts of `equations`."""

import numpy as np
import pandas as pd

from suimon.coast.case import Case
from suimon.coast.equations import SEA, WELLS
from suimon.core.arrays import Floats
from suimon.core.schedule import Schedule
from suimon.weather.varying import Varying


def varying(case: Case) -> dict[str, Varying | None]:
    """The land's head or inflow, the sea's level, the recharge and each well's rate, by their keys."""
    land = {"land.head": case.land.head} if case.land.head else {"land.inflow": case.land.inflow}
    recharge = case.recharge.rate if case.recharge else None
    wells = {f"well.{number}.rate": well.rate for number, well in enumerate(case.well)}
    return land | {"sea.level": case.sea.level, "recharge.rate": recharge} | wells


class Drivers:
    """The `series` of a run from day `begin` to day `end`. Day zero is at `origin`, if the case has a dated record.

    A resumed run begins on the day of its state, and has that state's origin.
    """

    def __init__(self, case: Case, begin: float = 0.0, origin: pd.Timestamp | None = None) -> None:
        self.given = varying(case)
        self.begin = begin
        self.end = begin + (case.run.duration or 0.0)
        dated = [each.origin for each in self.given.values() if each and each.origin is not None]
        self.origin = min(dated, default=None) if origin is None else origin
        self.series = [
            each.schedule(self.origin, self.end, level=key in ("land.head", "sea.level"))
            if each
            else Schedule.constant(0)
            for key, each in self.given.items()
        ]
        self._pumped = case.run.start != "steady-unpumped"
        sea = self.series[SEA]
        self.sea_level = (
            _mean(sea, begin, self.end) if self.end > begin else float(self.first()[SEA])
        )
        """The mean over the run."""

    def at(self, time: float | Floats) -> Floats:
        """Each value just after a time, or with a column for each of several."""
        return np.array([each.at(time) for each in self.series], float)

    def first(self) -> Floats:
        """The values of a steady state. The first day of a record may be of any sort, so a record gives its mean:
        over the first year of a run in time, and otherwise over its whole length.
        """
        values = self.at(self.begin + 1e-10)
        for number, (series, given) in enumerate(
            zip(self.series, self.given.values(), strict=True)
        ):
            if not (given and series.recorded):
                continue
            if self.end > self.begin:
                values[number] = _mean(series, self.begin, min(self.end, self.begin + 365))
            else:
                values[number] = _mean(given.given, 0.0, given.days)
        if not self._pumped:
            values[WELLS:] = 0
        return values

    def changes(self) -> Floats:
        """The times within the run at which a value jumps or its slope changes."""
        times = np.unique(np.concatenate([each.times for each in self.series]))
        margin = 1e-9 * self.end
        return times[(times > self.begin + margin) & (times < self.end - margin)]

    def jumps(self) -> Floats:
        """Day zero, and the later times at which a value jumps, those before a resumed run included."""
        found = [np.zeros(1)]
        for each in self.series:
            reached = np.append(0, each.values[:-1] + each.slopes[:-1] * np.diff(each.times))
            found.append(
                each.times[~np.isclose(reached, each.values, rtol=1e-9, atol=0) & (each.times > 0)]
            )
        return np.unique(np.concatenate(found))


def _mean(series: Schedule, start: float, end: float) -> float:
    return float(series.total(end) - series.total(start)) / (end - start)
