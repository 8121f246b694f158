"""Nonlinear least squares by damped Gauss-Newton steps, and the criterion that ranks such fits."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from suimon.core.arguments import checked
from suimon.core.arrays import Array, Floats

Residuals = Callable[[Floats], Floats]
"""Takes a position, and returns simulated less observed values, each times its weight's root."""

_LONGEST_STEP = 1.5  # in any one parameter: a factor of 4.5 if it is a logarithm
_SHORTEST_STEP = 1e-7
_EXACT = 1e-16  # a sum of squares that is rounding and no more
_DIFFERENCE = math.sqrt(np.finfo(float).eps)


class Solution(NamedTuple):
    """Where `least_squares` ended.

    Attributes
    ----------
    position : array
        The best parameters that it found.
    sum_of_squares : float
        Of the residuals there.
    converged : bool
        If false, the position may be no minimum: the iterations ran out, or the model failed.
    """

    position: Floats
    sum_of_squares: float
    converged: bool


def linearise(residuals: Residuals, position: Floats) -> tuple[Floats, Floats]:
    """The residuals at a position and, by forward differences, their Jacobian.

    The Jacobian has a row for each residual and a column for each parameter.
    """
    here = residuals(position)
    jacobian = np.empty((here.size, position.size))
    for column, value in enumerate(position):
        moved = position.copy()
        moved[column] += math.copysign(_DIFFERENCE * max(abs(value), 1.0), value)
        jacobian[:, column] = (residuals(moved) - here) / (moved[column] - value)
    return here, jacobian


@checked
def least_squares(
    residuals: Residuals,
    start: Floats | Sequence[float],
    *,
    with_jacobian: Callable[[Floats], tuple[Floats, Floats]] | None = None,
    bounds: tuple[Floats | float, Floats | float] = (-math.inf, math.inf),
    tolerance: float = 1e-8,
    negligible: float = 0.0,
    max_iterations: int = 500,
) -> Solution:
    """Find the nearest minimum of a sum of squares, by the method of Levenberg and Marquardt.

    No step changes a parameter by more than 1.5, so that the model is never run far from where it
    is known to work. Give positive parameters as logarithms, and scale others to a size near 1.

    Parameters
    ----------
    residuals : function
        Takes an array of parameters, and returns an array of residuals. Where the model fails it
        may return infinities.
    start : array or list
        The parameters to start from.
    with_jacobian : function, optional
        Returns the residuals and their Jacobian together, if the model has its own derivatives.
        By default they are found by forward differences.
    bounds : pair, optional
        The lowest and the highest value, as one number for all parameters or an array for each.
    tolerance : float, default 1e-8
        The search ends after two steps in a row that gain less than this share of the sum.
    negligible : float, default 0
        A gain that is too small to count however small the sum has become. It ends the search on
        data without noise, where a parameter may run off to infinity for ever smaller gains.
    max_iterations : int, default 500
        The largest number of Jacobians.

    Returns
    -------
    Solution

    Examples
    --------
    Fit a recession, Q = Q₀ exp(−t / T), by the logarithms of Q₀ and T:

    >>> import numpy as np
    >>> from suimon import fitting
    >>> days = np.array([0, 5, 10, 20, 40])
    >>> flow = np.array([8.1, 6.2, 4.9, 2.9, 1.1])
    >>> def residuals(logs):
    ...     first_flow, time_constant = np.exp(logs)
    ...     return first_flow * np.exp(-days / time_constant) - flow
    >>> solution = fitting.least_squares(residuals, [0, 0])
    >>> solution.converged, np.exp(solution.position).round(1).tolist()
    (True, [8.1, 19.7])
    """
    low, high = bounds
    position = np.clip(np.asarray(start, float), low, high)
    reached = math.inf
    damping = 1e-3
    slow_steps = 0
    for _ in range(max_iterations):
        if with_jacobian:
            here, jacobian = with_jacobian(position)
        else:
            here, jacobian = linearise(residuals, position)
        squares = float(here @ here)
        if not (np.isfinite(here).all() and np.isfinite(jacobian).all()):
            return Solution(position, squares, converged=False)

        normal = jacobian.T @ jacobian
        downhill = -jacobian.T @ here
        free = ~np.where(downhill > 0, position >= high, position <= low)
        while True:
            step = _damped_step(normal, downhill, free, damping * squares)
            length = np.abs(step).max()
            if not length > _SHORTEST_STEP:
                return Solution(position, squares, converged=bool(np.isfinite(length)))
            if length <= _LONGEST_STEP:
                trial = np.clip(position + step, low, high)
                reached = float(np.square(residuals(trial)).sum())
                if reached < squares:
                    break
            damping *= 4

        position = trial
        damping /= 8
        slow = reached > squares * (1 - tolerance) - negligible
        slow_steps = slow_steps + 1 if slow else 0
        if slow_steps > 1 or reached < _EXACT:
            return Solution(position, reached, converged=True)
    return Solution(position, reached, converged=False)


def _damped_step(normal: Floats, downhill: Floats, free: Array, damping: float) -> Floats:
    """Solve (JᵀJ + λI) step = −Jᵀr for the parameters that do not press on a bound."""
    ridge = damping + 1e-14 * normal.trace() + 1e-300
    damped = normal + ridge * np.eye(downhill.size)
    step = np.zeros(downhill.size)
    step[free] = np.linalg.solve(damped[np.ix_(free, free)], downhill[free])
    return step


def aicc(squares: float, count: int, free: int) -> float:
    """Akaike's criterion, corrected for small samples. Lower is better.

    Parameters
    ----------
    squares
        The sum of the squared residuals.
    count
        The number of residuals. With too few, the criterion is NaN.
    free
        The number of fitted parameters. The variance is counted as one more.
    """
    k = free + 1
    if count <= k + 1:
        return math.nan
    misfit = count * math.log(max(squares, 1e-300) / count)
    return misfit + 2 * k + 2 * k * (k + 1) / (count - k - 1)
