"""Return levels from independent peaks: a generalised Pareto tail by L-moments, and a bootstrap over years."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, ndtr
from scipy.stats import t as student

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.numerics.lanes import kernel
from suimon.pond.inflow import Inflow

LEVEL, _DRAWS, _A_YEAR, _FEWEST_YEARS = 0.9, 1000, 3, 3


def yearly_rate(period: Floats) -> Floats:
    """Events a year, if a year has one or more with a chance of 1 / period."""
    return np.asarray(-np.log1p(-1 / period))


@kernel
def _tails(peaks: Floats, years: Array, counts: Array, wanted: int, floor: float) -> Floats:
    """For each row of `counts`: the threshold, and the number, scale and shape of the peaks above it."""
    found, taken = np.zeros((counts.shape[0], 4)), np.zeros(wanted + 1)
    for draw in range(counts.shape[0]):
        size = 0
        for at in range(peaks.size):
            for _ in range(min(counts[draw, years[at]], wanted + 1 - size)):
                taken[size], size = peaks[at], size + 1
            if size > wanted:
                break
        threshold, size = (taken[wanted] if size > wanted else floor), min(size, wanted)
        mean = spread = 0.0
        for at in range(size):
            mean += (taken[at] - threshold) / size
            spread += (taken[at] - threshold) * (size - 1 - 2 * at) / (size * max(size - 1, 1))
        shape = min(max(2 - mean / spread, -1.0), 0.6) if size >= 8 and spread > 0 else 0.0
        found[draw, 0], found[draw, 1], found[draw, 2], found[draw, 3] = threshold, size, mean * (1 - shape), shape
    return found


@dataclass(frozen=True, eq=False)
class Tail:
    """Each array has a row for the record, and one for each resampling of it."""

    peaks: Floats
    threshold: Floats
    rate: Floats
    scale: Floats
    shape: Floats

    def levels(self, periods: Floats, floor: float = 0.0) -> Floats:
        rarity = np.log(np.maximum(self.rate / yearly_rate(periods), 1e-9))
        return np.asarray(np.maximum(self.threshold + self.scale * rarity * exprel(self.shape * rarity), floor))

    def periods(self, level: float) -> Floats:
        periods = 1 + np.geomspace(1e-3, 1e5, 400)
        return np.array([np.interp(level, row, periods, right=np.inf) for row in self.levels(periods)])


class Years:
    """The whole years of a record, and their resamplings, which every pond shares."""

    def __init__(self, inflow: Inflow, seed: int) -> None:
        self.inflow, self.count = inflow, int(inflow.whole.sum())
        if self.count < _FEWEST_YEARS:
            raise InputError(
                f"The record has {self.count} whole calendar years, and a design needs {_FEWEST_YEARS}. Give a "
                "longer one, or use pond route."
            )
        self._counts = np.zeros((1 + _DRAWS, inflow.years.size), np.int64)
        draws = np.random.default_rng(seed).multinomial(self.count, np.full(self.count, 1 / self.count), _DRAWS)
        self._counts[:, inflow.whole] = np.vstack([np.ones(self.count, np.int64), draws])
        self.exposure = self._counts @ inflow.observed

    def tail(self, peaks: Floats, floor: float = 0.0) -> Tail:
        """From rows of a peak and its time in steps."""
        years = np.searchsorted(self.inflow.bounds[1:-1], peaks[:, 1])
        order = np.argsort(-peaks[:, 0], kind="stable")
        order = order[self.inflow.whole[years[order]]]
        wanted = max(min(_A_YEAR * self.count, order.size), 1)
        threshold, size, scale, shape = _tails(peaks[order, 0], years[order], self._counts, wanted, floor).T[:, :, None]
        return Tail(peaks[order[:wanted], 0], threshold, size / self.exposure[:, None], scale, shape)

    def interval(self, found: Floats) -> Floats:
        """From the record's value and its resamplings: it, and the ends. Percentiles are widened by Student's t."""
        tail = ndtr(student.ppf((1 - LEVEL) / 2, self.count - 1) * np.sqrt(self.count / (self.count - 1)))
        low, high = np.quantile(found[1:], [tail, 1 - tail], axis=0, method="nearest")
        return np.array([found[0], np.minimum(low, found[0]), np.maximum(high, found[0])])
