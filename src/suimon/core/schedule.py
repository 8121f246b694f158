"""Values that change in time, as a case file lists them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.units import convert

MOST_VALUES = 50_000_000
"""Rows times columns of a run's series, which is 400 MB as numbers and more as text."""


def listed(rows: Any, first_unit: str, second_unit: str) -> tuple[Floats, Floats]:
    """The two columns of a list of pairs of quantities, of which the first must not fall."""
    if (
        not isinstance(rows, list | tuple)
        or not rows
        or any(not isinstance(r, list | tuple) or len(r) != 2 for r in rows)
    ):
        raise InputError(
            f'It must be a list of pairs, such as [["0 {first_unit}", "1.5 {second_unit}"], ...].'
        )
    first, second = (
        np.array([convert(row[at], unit, f"Entry {number}") for number, row in enumerate(rows)])
        for at, unit in enumerate((first_unit, second_unit))
    )
    if (back := np.diff(first) < 0).any():
        raise InputError(
            f"Entry {back.argmax() + 1} comes before the one above it. List them in rising order."
        )
    return first, second


@dataclass(frozen=True, eq=False)
class Schedule:
    """From each of `times`, in days, the value starts at `values` and changes by `slopes`. It is zero before the
    first.
    """

    times: Floats
    values: Floats
    slopes: Floats
    recorded: bool = False

    @classmethod
    def held(cls, times: Any, values: Any) -> "Schedule":
        """Each value holds until the next."""
        times, values = np.asarray(times, float), np.asarray(values, float)
        changes = np.diff(values, prepend=np.nan) != 0
        return cls(times[changes], values[changes], np.zeros(changes.sum()))

    @classmethod
    def constant(cls, value: float) -> "Schedule":
        return cls.held([0.0], [value])

    @classmethod
    def joined(cls, times: Floats, values: Floats, after: float) -> "Schedule":
        """Points joined by straight lines, and `after` from the last on."""
        kept = np.diff(times) > 0
        slopes = np.diff(values)[kept] / np.diff(times)[kept]
        return cls(
            np.append(times[:-1][kept], times[-1]),
            np.append(values[:-1][kept], after),
            np.append(slopes, 0),
        )

    def _pieces(self, times: Any) -> tuple[Any, Any, Any]:
        pieces = np.searchsorted(self.times, times, "right") - 1
        return pieces, times - self.times[pieces], pieces >= 0

    def at(self, times: Any) -> Any:
        """The value just after each time."""
        pieces, since, begun = self._pieces(times)
        return (self.values[pieces] + self.slopes[pieces] * since) * begun

    def slope(self, times: Any) -> Any:
        pieces, _, begun = self._pieces(times)
        return self.slopes[pieces] * begun

    def total(self, times: Any) -> Any:
        """The integral up to each time."""
        lengths = np.diff(self.times)
        sums = np.concatenate(
            [[0], np.cumsum(lengths * (self.values[:-1] + 0.5 * self.slopes[:-1] * lengths))]
        )
        pieces, since, begun = self._pieces(times)
        return (
            sums[pieces] + since * (self.values[pieces] + 0.5 * self.slopes[pieces] * since)
        ) * begun

    def between(self, start: float, end: float) -> "Schedule":
        """The part from `start` to `end`, in days since `start`. What it does outside those times leaves no trace."""
        rounding = 1e-9 * max(end - start, 0.1)
        later = (self.times > start + rounding) & (self.times < end - rounding)
        later[:-1] &= np.diff(self.times) > 0
        slope = self.slope(start + rounding)
        return Schedule(
            times=np.append(0.0, self.times[later] - start),
            values=np.append(self.at(start if slope else start + rounding), self.values[later]),
            slopes=np.append(slope, self.slopes[later]),
            recorded=self.recorded,
        )

    def scaled(self, factor: float) -> "Schedule":
        return Schedule(self.times, self.values * factor, self.slopes * factor)


def report_times(
    duration: float, every: float | None, usual: int = 400, most: int = 2_000_000, columns: int = 1
) -> Floats:
    """The times of a run's rows, in days, from zero to the `duration`.

    Without `every`, the spacing is a round one that gives about the `usual` number of rows. More than `most` rows are
    refused, and so are more than `MOST_VALUES` values in a table of so many `columns`. Call it before solving.
    """
    if every is None:
        seconds = np.array(
            [1e-3, 0.01, 0.1, 1, 10, 60, 360, 900, 3600, 21600, 86400, 864000, 8640000, np.inf]
        )
        every = min(
            float(seconds[np.searchsorted(seconds, duration * 86400 / usual / 2)]) / 86400,
            duration / 20,
        )
    if duration / every > most:
        raise InputError(
            f"run.report_every gives {duration / every:,.0f} rows, and the limit is {most:,}. Lengthen it."
        )
    if duration / every * columns > MOST_VALUES:
        raise InputError(
            f"run.report_every gives {duration / every:,.0f} rows of {columns:,} series, and the limit is "
            f"{MOST_VALUES:,} values in all. Lengthen it, shorten the run, or watch fewer places."
        )
    return np.append(every * np.arange(max(np.ceil(duration / every - 1e-6), 1)), duration)
