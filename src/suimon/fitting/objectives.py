"""What a calibration minimises, summed block by block over a pack of simulations or over a single one."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError, unknown
from suimon.fitting.scores import FLOOR_SHARE, kge_distance
from suimon.numerics.lanes import absolute, get, kernel, log2, put, spread

OBJECTIVES = {
    "kge": "Kling-Gupta efficiency",
    "nse": "Nash-Sutcliffe efficiency",
    "log-nse": "Nash-Sutcliffe efficiency of the logarithms",
    "absolute": "sum of absolute errors (Aoki 3.3.9)",
    "squared": "sum of squared errors (Aoki 3.3.10)",
    "log-squared": "sum of squared errors of the logarithms (Aoki 3.3.11)",
    "relative": "sum of squared errors, each over the observed flow (Aoki 3.3.12)",
    "balanced": "balanced sum of plain and logarithmic errors (Aoki 3.3.13)",
}


@kernel
def _error_moments(simulated: Array, observed: Array, mean: float, sums: Array) -> None:
    # Moments of the error, not of the flow: they keep their digits in single precision as the fit improves.
    plain = square = product = size = spread(0.0, get(sums, 0))
    for step in range(observed.size):
        if not np.isnan(observed[step]):
            error = get(simulated, step) - observed[step]
            plain += error
            square += error * error
            product += error * (observed[step] - mean)
            size += absolute(error)
    put(sums, 0, plain)
    put(sums, 1, square)
    put(sums, 2, product)
    put(sums, 3, size)


@kernel
def _weighted_squares(
    simulated: Array, observed: Array, weights: Array, floor: float, sums: Array
) -> None:
    total = spread(0.0, get(sums, 0))
    for step in range(observed.size):
        if not np.isnan(observed[step]):
            flow = get(simulated, step)
            if weights[step] >= 0:
                error = flow - observed[step]
            else:
                error = log2((flow + floor) * (1 / (observed[step] + floor)))
            total += error * error * abs(weights[step])
    put(sums, 0, total)


class Objective:
    """A loss that is 0 for a perfect fit. `observed` is NaN wherever a step is not to be scored."""

    def __init__(self, name: str, observed: Floats) -> None:
        self.name = name
        if self.name not in OBJECTIVES:
            raise InputError(unknown("objective", name, OBJECTIVES))
        self.observed = observed
        known = observed[~np.isnan(observed)]
        self._count, self._mean, self._variance = (
            known.size,
            float(known.mean()),
            float(known.var()),
        )
        self._floor = FLOOR_SHARE * self._mean
        # A step's weight is positive for its plain error, and negative for the error of its logarithm.
        self._weights: Floats | None = None
        if self.name in ("log-nse", "log-squared", "balanced"):
            self._weights = np.full(observed.size, -1 / np.log2(known + self._floor).var())
        elif self.name == "relative":
            self._weights = 1 / (self._mean * (observed + self._floor))

    @property
    def in_passes(self) -> bool:
        """Whether the search must stop now and then for `reweigh`."""
        return self.name == "balanced"

    def reweigh(self, simulated: Floats) -> None:
        """Reset δ and ω of Aoki's 3.3.13: each step counts by the error that has the larger share of its sum.

        The loss keeps the scale of 1 − NSE, so that it goes on falling from pass to pass.
        """
        plain = (simulated - self.observed) ** 2
        logarithmic = np.log2((simulated + self._floor) / (self.observed + self._floor)) ** 2
        ratio = max(np.nansum(plain), 1e-300) / max(np.nansum(logarithmic), 1e-300)
        self._weights = np.where(plain >= ratio * logarithmic, 1.0, -ratio) / self._variance

    def loss(self, blocks: Iterable[tuple[slice, Array]]) -> Any:
        """The loss of each lane, from consecutive blocks of simulated flow."""
        total: Any = 0.0
        for steps, simulated in blocks:
            sums = np.zeros((4, *simulated.shape[1:]), simulated.dtype)
            if self._weights is None:
                _error_moments(simulated, self.observed[steps], self._mean, sums)
            else:
                _weighted_squares(
                    simulated, self.observed[steps], self._weights[steps], self._floor, sums
                )
            total = total + sums.astype(np.float64)
        means = total / self._count
        if self._weights is not None:
            return means[0]
        error, square, product, size = means
        if self.name == "absolute":
            return size / self._mean
        if self.name == "kge":
            variance = self._variance + 2 * product + square - error**2
            return kge_distance(
                self._mean + error, variance, self._variance + product, (self._mean, self._variance)
            )
        return square / self._variance
