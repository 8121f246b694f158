"""Drawdown around a pumped well: Theis's solution, and Hantush and Jacob's for a leaky aquifer.

Lengths are in metres and times in days.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import exp1

from suimon.core.arrays import Floats

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(64)
_NEGLIGIBLE_EXPONENT = 40
"""Where its exponent is this far below its peak, the integrand of W no longer counts."""


def well_function(u: Floats, leak: Floats) -> Floats:
    """Hantush and Jacob's W(u, r/B), where `leak` is r/B. With no leak it is Theis's W(u).

    W(u, r/B) = ∫ exp(−y − (r/B)² / 4y) dy / y, from u to infinity. It is integrated by Gauss's rule
    in ln y, over the range in which the integrand counts.
    """
    if not leak.any():
        return np.asarray(exp1(u))

    lowest_y = np.maximum(u, leak**2 / 4 / (leak + _NEGLIGIBLE_EXPONENT))
    lower = np.log(lowest_y)
    upper = np.log(np.exp(lower) + leak + _NEGLIGIBLE_EXPONENT)
    half_range = (upper - lower) / 2
    y = np.exp(lower[:, None] + half_range[:, None] * (1 + _GAUSS_NODES))
    integrand = np.exp(-y - leak[:, None] ** 2 / 4 / y)
    return np.asarray(half_range * (integrand * _GAUSS_WEIGHTS).sum(axis=1))


def drawdown(
    values: Sequence[float], rates: tuple[Floats, Floats], distance: Floats, time: Floats
) -> Floats:
    """The drawdown s = Q / (4πT) · W(u, r/B), summed over each change ΔQ of the rate.

    Here u = r²S / (4Tt), and the leakage factor is B = √(Tc).

    Parameters
    ----------
    values
        The transmissivity T, the storativity S, and for a leaky aquifer the aquitard's
        resistance c.
    rates
        The times at which the rate changes, and the rate Q from each of them on.
    distance, time
        For each reading, its distance r from the pumped well and its time.
    """
    transmissivity = values[0]
    storativity = values[1]
    resistance = values[2] if len(values) > 2 else math.inf
    leakage_factor = math.sqrt(transmissivity * resistance)
    starts, discharges = rates
    changes = np.diff(discharges, prepend=0)

    total = np.zeros(time.size)
    for start, change in zip(starts, changes, strict=True):
        later = time > start
        r = distance[later]
        t = time[later] - start
        u = r**2 * storativity / (4 * transmissivity * t)
        total[later] += change * well_function(u, r / leakage_factor)
    return total / (4 * math.pi * transmissivity)


def log_derivative(time: Floats, values: Floats, reach: float = 0.3) -> Floats:
    """ds / d ln t, by Bourdet's weighted difference.

    It takes the nearest readings that are `reach` or more away in ln t, one on each side. Where a
    side has none, the result is NaN.
    """
    x = np.log(time)
    before = np.searchsorted(x, x - reach, "right") - 1
    after = np.searchsorted(x, x + reach)
    inside = (before >= 0) & (after < x.size)
    before = before[inside]
    after = after[inside]

    step_back = x[inside] - x[before]
    step_ahead = x[after] - x[inside]
    slope_back = (values[inside] - values[before]) / step_back
    slope_ahead = (values[after] - values[inside]) / step_ahead

    weighted_sum = slope_back * step_ahead + slope_ahead * step_back
    derivative = np.full(x.size, np.nan)
    derivative[inside] = weighted_sum / (step_back + step_ahead)
    return derivative
