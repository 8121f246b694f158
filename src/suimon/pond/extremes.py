"""Return levels from independent peaks: a generalised Pareto tail by L-moments, with an inverted parametric bootstrap.

Each draw is a set of random ranks. It yields the law that would have turned those ranks into the record's own
L-moments. Resampling the record instead can never pass its largest event, and gives intervals that are too narrow.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import exprel, gammaincinv

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.pond.inflow import Inflow

LEVEL, _DRAWS, _A_YEAR, _FEWEST_YEARS = 0.9, 1000, 3, 3
_SHAPES = np.linspace(-1, 0.6, 17)


def yearly_rate(period: Floats) -> Floats:
    """Events a year, if a year has one or more with a chance of 1 / period."""
    return np.asarray(-np.log1p(-1 / period))


def _moments(falling: Floats) -> tuple[Floats, Floats]:
    """The mean along the last axis, and the second L-moment over it."""
    size, mean = falling.shape[-1], falling.mean(axis=-1)
    return mean, falling @ (size - 1.0 - 2 * np.arange(size)) / (size * max(size - 1, 1)) / (
        mean + 1e-300
    )


@lru_cache(maxsize=8)
def _draws(size: int, seed: int) -> tuple[Floats, Floats, Floats]:
    """By shape and draw, the two moments of `size` excesses of unit scale; and by draw, their expected number."""
    random = np.random.default_rng(seed)
    counts = gammaincinv(size + 0.5, random.random(_DRAWS))
    rarity = -np.sort(-random.exponential(size=(size, _DRAWS)).T)
    means, ratios = np.swapaxes(
        [_moments(rarity * exprel(shape * rarity)) for shape in _SHAPES], 0, 1
    )
    return means, ratios, np.asarray(counts, float)


@dataclass(frozen=True, eq=False)
class Tail:
    """`rate`, `scale` and `shape` have a row for each draw. No level is below `floor`."""

    peaks: Floats
    floor: float
    threshold: float
    rate: Floats
    scale: Floats
    shape: Floats

    def _chances(self, levels: Floats) -> Floats:
        excess = np.maximum(1 + self.shape * (levels - self.threshold) / self.scale, 1e-300)
        return np.asarray(
            -np.expm1(-self.rate * np.exp(np.minimum(-np.log(excess) / self.shape, 50)))
        )

    def levels(self, periods: Floats) -> Floats:
        """First the level whose chance, averaged over the draws, is 1 / period; then that of each draw."""
        rarity = np.log(self.rate / yearly_rate(periods))
        drawn = self.threshold + self.scale * rarity * exprel(self.shape * rarity)
        low, high = drawn.min(axis=0), drawn.max(axis=0)
        for _ in range(24):
            under = self._chances(middle := (low + high) / 2).mean(axis=0) * periods > 1
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return np.asarray(np.maximum(np.vstack([low, drawn]), self.floor))

    def periods(self, level: float) -> Floats:
        """The inverse of `levels`."""
        chances = self._chances(np.array([level]))[:, 0]
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / np.append(chances.mean(), chances)


def interval(found: Floats) -> Floats:
    """From an estimate and its draws: the estimate, and the two ends."""
    low, high = np.quantile(found[1:], [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0, method="nearest")
    return np.array([found[0], np.minimum(low, found[0]), np.maximum(high, found[0])])


class Years:
    """The whole years of a record. Every pond has the same draws, so that lines are smooth."""

    def __init__(self, inflow: Inflow, seed: int) -> None:
        self.inflow, self.count, self._seed = inflow, int(inflow.whole.sum()), seed
        self.exposure = float(inflow.observed[inflow.whole].sum())
        if self.count < _FEWEST_YEARS:
            raise InputError(
                f"The record has {self.count} whole calendar years, and a design needs {_FEWEST_YEARS}. Give a longer "
                "one, or use pond route."
            )

    def within(self, events: Floats) -> Floats:
        """The rows whose last column, a time in steps, lies in a whole year."""
        return np.asarray(
            events[self.inflow.whole[np.searchsorted(self.inflow.bounds[1:-1], events[:, -1])]]
        )

    def tail(self, events: Floats, floor: float = 0.0) -> Tail:
        """From rows of a peak and its time."""
        peaks = np.append(-np.sort(-self.within(events)[:, 0]), [floor, floor])
        size = max(min(_A_YEAR * self.count, peaks.size - 2), 1)
        (mean, ratio), (means, ratios, counts) = (
            _moments(peaks[:size] - peaks[size]),
            _draws(size, self._seed),
        )
        row, draws = np.clip((ratios < ratio).sum(axis=0), 1, _SHAPES.size - 1), np.arange(_DRAWS)
        part = np.clip(
            (ratio - ratios[row - 1, draws])
            / (ratios[row, draws] - ratios[row - 1, draws] + 1e-300),
            0,
            1,
        )
        if size < 8:  # too few for a shape, so exponential
            row, part = np.full(_DRAWS, np.abs(_SHAPES).argmin()), np.ones(_DRAWS)
        shape = _SHAPES[row - 1] + part * (_SHAPES[1] - _SHAPES[0]) + 1e-7
        scale = (mean + 1e-30) / means[row - 1, draws] ** (1 - part) / means[row, draws] ** part
        return Tail(
            peaks[:size],
            floor,
            peaks[size],
            counts[:, None] / self.exposure,
            scale[:, None],
            shape[:, None],
        )
