"""Return levels from independent peaks: a generalised Pareto tail, fitted by L-moments.

Its uncertainty comes from an inverted parametric bootstrap. Each draw is a set of random ranks, and
yields the law that would have turned those ranks into the record's own L-moments. Resampling the
record instead can never pass its largest event, and gives intervals that are too narrow.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, gammaincinv

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Command
from suimon.pond.inflow import InflowSeries

LEVEL = 0.9
"""The confidence level of the intervals."""

_DRAWS = 1000
_EVENTS_A_YEAR = 3
_FEWEST_YEARS = 3
_FEWEST_EVENTS_FOR_SHAPE = 8
_SHAPES = np.linspace(-1, 0.6, 17)
_BISECTIONS = 24


def yearly_rate(period: Floats) -> Floats:
    """The events a year, if a year has one or more with a chance of 1 / period."""
    return np.asarray(-np.log1p(-1 / period))


def _l_moments(falling: Floats) -> tuple[Floats, Floats]:
    """The mean l₁ and the L-CV l₂ / l₁ of values that fall along the last axis."""
    size = falling.shape[-1]
    weights = size - 1.0 - 2 * np.arange(size)
    l1 = falling.mean(axis=-1)
    l2 = falling @ weights / (size * max(size - 1, 1))
    return l1, l2 / (l1 + 1e-300)


class _Draws(NamedTuple):
    """Random samples of a generalised Pareto law of unit scale, for each of the `_SHAPES`."""

    means: Floats
    """By shape and draw."""
    l_cvs: Floats
    """By shape and draw."""
    expected_counts: Floats
    """By draw: an expected number of events that may have given the number that was seen."""


@lru_cache(maxsize=8)
def _draws(size: int, seed: int) -> _Draws:
    random = np.random.default_rng(seed)
    expected_counts = gammaincinv(size + 0.5, random.random(_DRAWS))
    exponential = random.exponential(size=(size, _DRAWS)).T
    falling = -np.sort(-exponential)
    means = np.empty((_SHAPES.size, _DRAWS))
    l_cvs = np.empty((_SHAPES.size, _DRAWS))
    for row, shape in enumerate(_SHAPES):
        excesses = falling * exprel(shape * falling)  # (e^(ξ E) − 1) / ξ, for an exponential E
        means[row], l_cvs[row] = _l_moments(excesses)
    return _Draws(means, l_cvs, np.asarray(expected_counts, float))


@dataclass(frozen=True, eq=False)
class Tail:
    """A generalised Pareto law for each bootstrap draw.

    Events pass a level x at the rate λ (1 + ξ (x − u) / σ)^(−1/ξ).

    Attributes
    ----------
    peaks : array
        The events that were fitted, from the largest down.
    floor : float
        No level is given below this.
    threshold : float
        u, the largest event that was not fitted.
    rate, scale, shape : array
        λ in events a year, σ and ξ. Each has a row for each draw.
    """

    peaks: Floats
    floor: float
    threshold: float
    rate: Floats
    scale: Floats
    shape: Floats

    def _annual_chances(self, levels: Floats) -> Floats:
        """By draw and level, the chance that a year has an event above the level."""
        base = 1 + self.shape * (levels - self.threshold) / self.scale
        log_survival = -np.log(np.maximum(base, 1e-300)) / self.shape
        survival = np.exp(np.minimum(log_survival, 50))
        return np.asarray(-np.expm1(-self.rate * survival))

    def levels(self, periods: Floats) -> Floats:
        """Return levels, with a column for each period.

        The first row is the estimate: the level whose chance, averaged over the draws, is
        1 / period. A row for each draw follows.
        """
        log_events = np.log(self.rate / yearly_rate(periods))
        drawn = self.threshold + self.scale * log_events * exprel(self.shape * log_events)
        low = drawn.min(axis=0)
        high = drawn.max(axis=0)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            mean_chance = self._annual_chances(middle).mean(axis=0)
            is_too_low = mean_chance * periods > 1
            low = np.where(is_too_low, middle, low)
            high = np.where(is_too_low, high, middle)
        return np.asarray(np.maximum(np.vstack([low, drawn]), self.floor))

    def level(self, period: float) -> float:
        """The estimate of one return level."""
        return float(self.levels(np.array([period]))[0, 0])

    def periods(self, level: float) -> Floats:
        """The return period of a level: first the estimate, and then that of each draw."""
        chances = self._annual_chances(np.array([level]))[:, 0]
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / np.append(chances.mean(), chances)


def interval(found: Floats) -> Floats:
    """From rows of an estimate and then its draws: the estimate, and the ends of its interval."""
    estimate = found[0]
    quantiles = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
    low, high = np.quantile(found[1:], quantiles, axis=0, method="nearest")
    return np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)])


def _matching_shapes(draws: _Draws, l_cv: Floats, size: int) -> tuple[Array, Floats]:
    """Where among the `_SHAPES` each draw has the record's L-CV.

    Returns the index of the shape above that place, and the weight of that shape against the one
    below it.
    """
    if size < _FEWEST_EVENTS_FOR_SHAPE:
        exponential = np.abs(_SHAPES).argmin()
        return np.full(_DRAWS, exponential), np.ones(_DRAWS)
    upper = (draws.l_cvs < l_cv).sum(axis=0)
    upper = np.clip(upper, 1, _SHAPES.size - 1)
    below, above = _neighbours(draws.l_cvs, upper)
    weight = (l_cv - below) / (above - below + 1e-300)
    return upper, np.clip(weight, 0, 1)


def _neighbours(by_shape: Floats, upper: Array) -> tuple[Floats, Floats]:
    """Each draw's values at the shape below its index `upper`, and at that shape."""
    draws = np.arange(_DRAWS)
    return by_shape[upper - 1, draws], by_shape[upper, draws]


class Years:
    """The whole years of a record, to whose events tails are fitted.

    Every pond has the same draws, so that the equi-risk lines are smooth.

    Attributes
    ----------
    inflow : InflowSeries
        The record.
    count : int
        The number of whole years.
    exposure : float
        The years that were recorded within those.
    """

    def __init__(self, inflow: InflowSeries, seed: int) -> None:
        self.inflow = inflow
        self.count = int(inflow.whole.sum())
        self.exposure = float(inflow.observed[inflow.whole].sum())
        self._seed = seed
        if self.count < _FEWEST_YEARS:
            raise InputError(
                "The record has {count} whole calendar years, and a design needs {fewest}. Give a "
                "longer one, or use {route}.",
                count=self.count,
                fewest=_FEWEST_YEARS,
                route=Command("pond route"),
            )

    def within(self, events: Floats) -> Floats:
        """The rows whose last column, a time in steps, lies in a whole year."""
        years = np.searchsorted(self.inflow.bounds[1:-1], events[:, -1])
        return np.asarray(events[self.inflow.whole[years]])

    def tail(self, events: Floats, floor: float = 0.0) -> Tail:
        """The tail of the largest events, three a year. `events` has rows of a peak and a time."""
        peaks = -np.sort(-self.within(events)[:, 0])
        size = max(min(_EVENTS_A_YEAR * self.count, peaks.size), 1)
        peaks = np.append(peaks, [floor, floor])  # a threshold, even if there is no event
        threshold = peaks[size]
        mean, l_cv = _l_moments(peaks[:size] - threshold)

        draws = _draws(size, self._seed)
        upper, weight = _matching_shapes(draws, l_cv, size)
        spacing = _SHAPES[1] - _SHAPES[0]
        shape = _SHAPES[upper - 1] + weight * spacing + 1e-7  # the formulas divide by the shape
        mean_below, mean_above = _neighbours(draws.means, upper)
        scale = (mean + 1e-30) / mean_below ** (1 - weight) / mean_above**weight
        return Tail(
            peaks=peaks[:size],
            floor=floor,
            threshold=threshold,
            rate=draws.expected_counts[:, None] / self.exposure,
            scale=scale[:, None],
            shape=shape[:, None],
        )
