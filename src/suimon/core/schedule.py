"""Values that change in time, as a case file lists them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.core.units import convert

MOST_VALUES = 50_000_000
"""Rows times columns of a run's series, which is 400 MB as numbers and more as text."""

_DAY_S = 86400
_ROUND_SPACINGS_S = np.array(
    [1e-3, 0.01, 0.1, 1, 10, 60, 360, 900, 3600, 21600, 86400, 864000, 8640000, np.inf]
)


def listed(rows: Any, first_unit: str, second_unit: str) -> tuple[Floats, Floats]:
    """The two columns of a list of pairs of quantities, of which the first must not fall."""
    if not isinstance(rows, list | tuple) or not rows or not all(map(_is_pair, rows)):
        raise InputError(
            'It must be a list of pairs, such as [["0 {first}", "1.5 {second}"], ...].',
            first=first_unit,
            second=second_unit,
        )
    first = _converted([row[0] for row in rows], first_unit)
    second = _converted([row[1] for row in rows], second_unit)
    falls = np.diff(first) < 0
    if falls.any():
        raise InputError(
            "Entry {number} comes before the one above it. List them in rising order.",
            number=falls.argmax() + 1,
        )
    return first, second


def _is_pair(row: Any) -> bool:
    return isinstance(row, list | tuple) and len(row) == 2


def _converted(quantities: list[Any], unit: str) -> Floats:
    values = np.empty(len(quantities))
    for number, quantity in enumerate(quantities):
        values[number] = convert(quantity, unit, Message("Entry {number}", number=number))
    return values


@dataclass(frozen=True, eq=False)
class Schedule:
    """A value in straight pieces, which is zero before the first.

    Each piece begins at one of `times`, in days, with one of `values`, and changes by one of
    `slopes` a day.
    """

    times: Floats
    values: Floats
    slopes: Floats
    recorded: bool = False

    @classmethod
    def held(cls, times: Any, values: Any) -> "Schedule":
        """Each value holds until the next."""
        times = np.asarray(times, float)
        values = np.asarray(values, float)
        changes = np.diff(values, prepend=np.nan) != 0
        return cls(times[changes], values[changes], slopes=np.zeros(changes.sum()))

    @classmethod
    def constant(cls, value: float) -> "Schedule":
        return cls.held([0.0], [value])

    @classmethod
    def joined(cls, times: Floats, values: Floats, after: float) -> "Schedule":
        """Points joined by straight lines, and `after` from the last on."""
        lengths = np.diff(times)
        kept = lengths > 0
        slopes = np.diff(values)[kept] / lengths[kept]
        return cls(
            times=np.append(times[:-1][kept], times[-1]),
            values=np.append(values[:-1][kept], after),
            slopes=np.append(slopes, 0),
        )

    def _pieces(self, times: Any) -> tuple[Any, Any, Any]:
        """For each time: its piece, the days since that began, and whether any has begun."""
        piece = np.searchsorted(self.times, times, "right") - 1
        return piece, times - self.times[piece], piece >= 0

    def at(self, times: Any) -> Any:
        """The value just after each time."""
        piece, elapsed, begun = self._pieces(times)
        return (self.values[piece] + self.slopes[piece] * elapsed) * begun

    def slope(self, times: Any) -> Any:
        """The change in a day, just after each time."""
        piece, _, begun = self._pieces(times)
        return self.slopes[piece] * begun

    def total(self, times: Any) -> Any:
        """The integral up to each time."""
        lengths = np.diff(self.times)
        means = self.values[:-1] + 0.5 * self.slopes[:-1] * lengths
        before_piece = np.concatenate([[0], np.cumsum(lengths * means)])
        piece, elapsed, begun = self._pieces(times)
        mean_so_far = self.values[piece] + 0.5 * self.slopes[piece] * elapsed
        return (before_piece[piece] + elapsed * mean_so_far) * begun

    def between(self, start: float, end: float) -> "Schedule":
        """The part from `start` to `end`, in days since `start`, with no trace of the rest."""
        rounding = 1e-9 * max(end - start, 0.1)
        later = (self.times > start + rounding) & (self.times < end - rounding)
        later[:-1] &= np.diff(self.times) > 0
        first_slope = self.slope(start + rounding)
        # A piece that begins within rounding of the start gives the first value too.
        first_time = self.times[self.times <= start + rounding].max(initial=start)
        first_value = self.at(first_time)
        return Schedule(
            times=np.append(0.0, self.times[later] - start),
            values=np.append(first_value, self.values[later]),
            slopes=np.append(first_slope, self.slopes[later]),
            recorded=self.recorded,
        )

    def scaled(self, factor: float) -> "Schedule":
        return Schedule(self.times, self.values * factor, self.slopes * factor)


def report_times(
    duration: float, every: float | None, usual: int = 400, most: int = 2_000_000, columns: int = 1
) -> Floats:
    """The times of a run's rows, in days, from zero to the `duration`.

    Without `every`, the spacing is a round one that gives about the `usual` number of rows. More
    than `most` rows are refused, and so are more than `MOST_VALUES` values in a table of so many
    `columns`. Call it before solving.
    """
    if every is None:
        shortest_s = duration * _DAY_S / usual / 2
        round_s = _ROUND_SPACINGS_S[np.searchsorted(_ROUND_SPACINGS_S, shortest_s)]
        every = min(float(round_s) / _DAY_S, duration / 20)
    rows = duration / every
    if rows > most:
        raise InputError(
            "run.report_every gives {rows:,.0f} rows, and the limit is {most:,}. Lengthen it.",
            rows=rows,
            most=most,
        )
    if rows * columns > MOST_VALUES:
        raise InputError(
            "run.report_every gives {rows:,.0f} rows of {columns:,} series, and the limit is "
            "{most:,} values in all. Lengthen it, shorten the run, or watch fewer places.",
            rows=rows,
            columns=columns,
            most=MOST_VALUES,
        )
    before_end = every * np.arange(max(np.ceil(rows - 1e-6), 1))
    return np.append(before_end, duration)
