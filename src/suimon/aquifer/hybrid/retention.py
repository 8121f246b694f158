"""The retention tank, which delays the hills' groundwater (Aoki 3.2.3), and its constants (3.5).

The tank is linear: dS/dt = I − k S, where S is its storage, I its inflow and k its rate.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from suimon.core.arrays import Floats
from suimon.fitting.regression import least_squares
from suimon.runoff.linear_store import mean_level_weights

_SCANNED_RATES_PER_D = (1e-6, 3.0)
_SCAN_POINTS = 60
_LOG_RATE_BOUNDS = (-15, 2)
_EXACT = 2e-12
"""A sum of squares below which two fits are equally good."""
_TINY = 1e-300


class Constants(NamedTuple):
    """A tank's constants, and the root mean square of its misfit over the mean measured flow."""

    rate_per_d: float
    start_mm: float
    misfit: float


def retain(inflow: Floats, decay: float, start: float) -> tuple[Floats, Floats]:
    """Route an inflow through the tank. The solution is exact for an even inflow in each step.

    Parameters
    ----------
    inflow
        The depth that enters in each step.
    decay
        The tank's rate times the length of a step, k Δt.
    start
        The storage before the first step.

    Returns
    -------
    The depth that leaves in each step, and the storage at the start and after each step.
    """
    of_storage, of_inflow = mean_level_weights(decay)
    # S[n + 1] = kept_storage × S[n] + kept_inflow × I[n]
    kept_storage = math.exp(-decay)
    kept_inflow = 1 - decay * of_inflow
    after_steps, _ = lfilter([kept_inflow], [1, -kept_storage], inflow, zi=[start * kept_storage])
    storage = np.append(start, after_steps)
    mean_storage = of_storage * storage[:-1] + of_inflow * inflow
    return decay * mean_storage, storage


def identify(inflow: Floats, step_d: float, steps: Floats, measured: Floats) -> Constants:
    """The rate and the start with which the tank's outflow matches some measured ones.

    Two outflows may be met by several rates. The slowest is taken, as it assumes least about the
    days between them.

    Parameters
    ----------
    inflow
        The depth that enters in each step, in mm.
    step_d
        The length of a step, in days.
    steps, measured
        The numbers of some steps, and the depth in mm that was measured to leave in each.
    """

    def best_start(log_rate: float) -> tuple[float, Floats]:
        """The starting storage in mm that fits best at this rate, and the relative residuals.

        The outflow is linear in the starting storage, so linear least squares gives it directly.
        """
        decay = math.exp(log_rate) * step_d
        outflow, _ = retain(inflow, decay, start=0.0)
        from_inflow = outflow[steps.astype(int)]
        per_mm_of_start = -math.expm1(-decay) * np.exp(-decay * steps)
        lacking = measured - from_inflow
        start = per_mm_of_start @ lacking / (per_mm_of_start @ per_mm_of_start + _TINY)
        start = max(float(start), 0.0)
        errors = from_inflow + start * per_mm_of_start - measured
        return start, errors / (measured.mean() + _TINY)

    def residuals(position: Floats) -> Floats:
        _, relative_errors = best_start(position[0])
        return relative_errors

    slowest, fastest = _SCANNED_RATES_PER_D
    scan = np.linspace(math.log(slowest), math.log(fastest), _SCAN_POINTS)[:, None]
    costs = np.array([np.square(residuals(position)).sum() for position in scan])
    fits = [
        least_squares(residuals, position, bounds=_LOG_RATE_BOUNDS)
        for position in scan[_is_local_minimum(costs)]
    ]
    best = min(fits, key=lambda fit: max(fit.sum_of_squares, _EXACT))
    log_rate = best.position[0]
    start, _ = best_start(log_rate)
    return Constants(
        rate_per_d=math.exp(log_rate),
        start_mm=start,
        misfit=math.sqrt(best.sum_of_squares / measured.size),
    )


def _is_local_minimum(costs: Floats) -> Floats:
    before = np.append(np.inf, costs[:-1])
    after = np.append(costs[1:], np.inf)
    return np.asarray((costs < before) & (costs <= after))
