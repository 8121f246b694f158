"""The beginning of a column in the order of time, which is enough to tell what it is like."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.records.timing.seconds import DAY_S

_MOST_ROWS = 40_000


@dataclass(frozen=True)
class Sample:
    """Values that are not missing, with their times in seconds."""

    values: Floats
    seconds: Array

    @classmethod
    def of(cls, values: Floats, seconds: Array) -> "Sample":
        rows = np.flatnonzero(~np.isnan(values[:_MOST_ROWS]))
        rows = rows[np.argsort(seconds[rows], kind="stable")]
        return cls(values[rows], seconds[rows])

    @cached_property
    def step_d(self) -> float:
        """The usual time between rows, in days. A single row is taken as a day."""
        intervals = np.diff(self.seconds)
        intervals = intervals[intervals > 0]
        return float(np.median(intervals)) / DAY_S if intervals.size else 1.0

    @property
    def days(self) -> float:
        """The time that the values cover."""
        return self.values.size * self.step_d

    @cached_property
    def daily_sums(self) -> Floats:
        """The sum of each day that has a value."""
        first_rows = np.flatnonzero(np.diff(self.seconds // DAY_S, prepend=-np.inf))
        return np.add.reduceat(self.values, first_rows) if first_rows.size else self.values

    @property
    def is_complete(self) -> bool:
        """Whether nearly every step from the first row to the last has a row."""
        return not self.values.size or self.days * DAY_S >= 0.9 * np.ptp(self.seconds)

    def on_all_days(self) -> "Sample":
        """The sum of each day from the first on, which is zero for a day without a row."""
        days = self.seconds // DAY_S - self.seconds[0] // DAY_S
        is_early = days < _MOST_ROWS
        sums = np.bincount(days[is_early], self.values[is_early]).astype(float)
        return Sample(sums, self.seconds[0] + DAY_S * np.arange(sums.size))

    def is_in_steps_of(self, resolution: float) -> bool:
        """Whether all the values are whole multiples of that, even if in single precision."""
        counts = self.values / resolution
        whole = np.round(counts)
        return bool((np.abs(counts - whole) <= 1e-9 + 1e-6 * np.abs(whole)).all())
