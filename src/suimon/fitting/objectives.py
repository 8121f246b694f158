"""What a calibration minimises, summed block by block over one simulation or a population."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message
from suimon.fitting.extreme_terms import FloodTerm, LowFlowTerm, Term
from suimon.fitting.scores import FLOOR_SHARE, kge_distance
from suimon.numerics.lanes import absolute, get, kernel, log2, put, spread

OBJECTIVES = {
    "kge": Message("Kling-Gupta efficiency"),
    "nse": Message("Nash-Sutcliffe efficiency"),
    "log-nse": Message("Nash-Sutcliffe efficiency of the logarithms"),
    "absolute": Message("sum of absolute errors (Aoki 3.3.9)"),
    "squared": Message("sum of squared errors (Aoki 3.3.10)"),
    "log-squared": Message("sum of squared errors of the logarithms (Aoki 3.3.11)"),
    "relative": Message("sum of squared errors, each over the observed flow (Aoki 3.3.12)"),
    "balanced": Message("balanced sum of plain and logarithmic errors (Aoki 3.3.13)"),
    "flood": Message("Kling-Gupta efficiency and the mean annual flood"),
    "drought": Message("Kling-Gupta efficiency and the low flows"),
    "blend": Message("Kling-Gupta efficiency, the mean annual flood and the low flows"),
}
"""What each objective is, by its name."""

# The rows in which the kernels leave their sums over a block of steps.
_ERROR, _SQUARE, _PRODUCT, _ABSOLUTE, _SUMS = range(5)


@kernel
def _error_moments(simulated: Array, observed: Array, mean: float, sums: Array) -> None:
    """Sum the error, its square, its product with the observed anomaly, and its absolute value.

    Moments of the error, unlike those of the flow, keep their digits in single precision as the
    fit improves.
    """
    zero = spread(0.0, get(sums, _ERROR))
    errors = zero
    squares = zero
    products = zero
    absolutes = zero
    for step in range(observed.size):
        if not np.isnan(observed[step]):
            error = get(simulated, step) - observed[step]
            errors += error
            squares += error * error
            products += error * (observed[step] - mean)
            absolutes += absolute(error)
    put(sums, _ERROR, errors)
    put(sums, _SQUARE, squares)
    put(sums, _PRODUCT, products)
    put(sums, _ABSOLUTE, absolutes)


@kernel
def _weighted_squares(
    simulated: Array, observed: Array, weights: Array, floor: float, sums: Array
) -> None:
    """Sum the squared errors by weight. A negative weight asks for the error of the logarithm."""
    squares = spread(0.0, get(sums, _SQUARE))
    for step in range(observed.size):
        if not np.isnan(observed[step]):
            flow = get(simulated, step)
            if weights[step] >= 0:
                error = flow - observed[step]
            else:
                error = log2((flow + floor) * (1 / (observed[step] + floor)))
            squares += error * error * abs(weights[step])
    put(sums, _SQUARE, squares)


class Objective:
    """A loss that is 0 for a perfect fit.

    Parameters
    ----------
    name
        One of `OBJECTIVES`.
    observed
        The observed flow of each step, and NaN where a step is not to be scored.
    step_d
        The step in days.
    """

    def __init__(self, name: str, observed: Floats, step_d: float = 1.0) -> None:
        if name not in OBJECTIVES:
            raise InputError(unknown("objective", name, OBJECTIVES))
        self.name = name
        self.observed = observed
        known = observed[~np.isnan(observed)]
        self._count = known.size
        self._mean = float(known.mean())
        self._variance = float(known.var())
        self._floor = FLOOR_SHARE * self._mean

        self._weights: Floats | None = None  # as `_weighted_squares` reads them
        if name in ("log-nse", "log-squared", "balanced"):
            log_variance = np.log2(known + self._floor).var()
            self._weights = np.full(observed.size, -1 / log_variance)
        elif name == "relative":
            self._weights = 1 / (self._mean * (observed + self._floor))

        self._terms: list[Term] = []  # which join the three of the KGE
        if name in ("flood", "blend"):
            self._terms.append(FloodTerm(observed, step_d))
        if name in ("drought", "blend"):
            self._terms += [LowFlowTerm(observed, step_d), _LogTerm(observed)]

    @property
    def in_passes(self) -> bool:
        """Whether the search must stop now and then for `reweigh`."""
        return self.name == "balanced"

    def reweigh(self, simulated: Floats) -> None:
        """Reset δ and ω of Aoki's 3.3.13 from the present best simulation.

        Each step counts by its plain or its logarithmic error, whichever has the larger share of
        its own sum. The loss keeps the scale of 1 − NSE, so that it falls from pass to pass.
        """
        plain = (simulated - self.observed) ** 2
        logarithmic = np.log2((simulated + self._floor) / (self.observed + self._floor)) ** 2
        ratio = max(np.nansum(plain), 1e-300) / max(np.nansum(logarithmic), 1e-300)
        self._weights = np.where(plain >= ratio * logarithmic, 1.0, -ratio) / self._variance

    def loss(self, blocks: Iterable[tuple[slice, Array]]) -> Any:
        """The loss of one simulation, or an array with that of each member of a population.

        Parameters
        ----------
        blocks
            Consecutive stretches of steps, each with its simulated flow.
        """
        total: Any = 0.0
        tallies: list[Any] = [0.0] * len(self._terms)
        for steps, simulated in blocks:
            total = total + self._sums(steps, simulated).astype(np.float64)
            for number, term in enumerate(self._terms):
                tallies[number] = term.tallied(tallies[number], steps, simulated)

        loss = self._loss_of(total)
        for term, tally in zip(self._terms, tallies, strict=True):
            loss = np.hypot(loss, term.error(tally))
        return loss

    def _loss_of(self, total: Floats) -> Any:
        bias, square, product, absolute_error = total / self._count

        if self._weights is not None:
            return square
        if self.name == "absolute":
            return absolute_error / self._mean
        if self.name == "kge" or self._terms:
            return kge_distance(
                mean=self._mean + bias,
                variance=self._variance + 2 * product + square - bias**2,
                covariance=self._variance + product,
                observed=(self._mean, self._variance),
            )
        return square / self._variance

    def _sums(self, steps: slice, simulated: Array) -> Array:
        observed = self.observed[steps]
        sums = np.zeros((_SUMS, *simulated.shape[1:]), simulated.dtype)
        if self._weights is None:
            _error_moments(simulated, observed, self._mean, sums)
        else:
            _weighted_squares(simulated, observed, self._weights[steps], self._floor, sums)
        return sums


class _LogTerm:
    """1 − the NSE of the logarithms, which asks for low flows at the right times."""

    def __init__(self, observed: Floats) -> None:
        self._objective = Objective("log-nse", observed)

    def tallied(self, tally: Any, steps: slice, simulated: Array) -> Any:
        return tally + self._objective._sums(steps, simulated).astype(np.float64)

    def error(self, tally: Floats) -> Any:
        return self._objective._loss_of(tally)
