"""A user's own function as the objective of a fit."""

import math
import numbers
import reprlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError

LossFunction = Callable[[Floats, Floats], float]
"""Takes the simulated and the observed flow, and returns the number to minimise."""

WORST = 1e30
"""The loss of a simulation that the function rejects with infinity."""

_ROUNDING = 1e-9


class OwnObjective:
    """Gives a function the methods of `suimon.fitting.objectives.Objective`.

    The searches work on the logarithm of a loss that is 0 for a perfect fit. So the function's
    value for a perfect fit is taken off, and NSE × −1 is searched exactly as 1 − NSE is.

    Parameters
    ----------
    function
        What to minimise.
    observed
        The observed flow, which is NaN wherever a step is not to be scored.
    """

    in_passes = False

    def __init__(self, function: LossFunction, observed: Floats) -> None:
        self.name = f"{getattr(function, '__name__', type(function).__name__)}()"
        self.observed = observed
        self._function = function
        self._is_scored = ~np.isnan(observed)
        self._scored = observed[self._is_scored]
        self._scored.flags.writeable = False

        self._perfect = self._call(self._scored.copy())
        if math.isinf(self._perfect):
            raise InputError(
                "The objective {name} is {value} where the simulated flow equals the observed. It "
                "must be finite there. If it takes the logarithm of an error, return the error.",
                name=self.name,
                value=self._perfect,
            )

    def reweigh(self, simulated: Floats) -> None:
        """A function has no weights to reset."""

    def loss(self, blocks: Iterable[tuple[slice, Array]]) -> Any:
        """The loss of each lane, from consecutive blocks of simulated flow."""
        flows = np.concatenate([block[self._is_scored[steps]] for steps, block in blocks])
        if flows.ndim == 1:
            return self._loss_of(flows)
        return np.array([self._loss_of(lane) for lane in flows.T])

    def _loss_of(self, simulated: Array) -> float:
        value = self._call(simulated.astype(np.float64))
        if value < self._perfect - _ROUNDING * max(abs(self._perfect), 1):
            raise InputError(
                "The objective {name} is {value:.4g} for a simulation, which is below its "
                "{perfect:.4g} for a perfect match. An objective is minimised, so for a score "
                "such as NSE, return 1 − the score.",
                name=self.name,
                value=value,
                perfect=self._perfect,
            )
        return min(max(value - self._perfect, 0.0), WORST)

    def _call(self, simulated: Floats) -> float:
        try:
            value: Any = self._function(simulated, self._scored)
        except Exception as error:
            raise InputError(
                "The objective {name} raised {kind}: {fault}. It is called with two arrays of "
                "{count:,} flows, the simulated and then the observed, which cannot be changed.",
                name=self.name,
                kind=type(error).__name__,
                fault=error,
                count=self._scored.size,
            ) from error

        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InputError(
                "The objective {name} returned {value}. It must return one number, such as the "
                "mean of the squared errors.",
                name=self.name,
                value=_shown(value),
            )
        if math.isnan(value):
            raise InputError(
                "The objective {name} returned NaN. A flow may be zero or constant, so guard its "
                "logarithms and divisions, or return infinity to reject such a simulation.",
                name=self.name,
            )
        return float(value)


def _shown(value: Any) -> str:
    """A short value as Python writes it, and any other by its type."""
    if value is None or isinstance(value, str | bool):
        return reprlib.repr(value)
    return type(value).__name__
