"""Powell's conjugate directions, with the scaling and penalties of Aoki's 3.3.3 to 3.3.8."""

from collections.abc import Callable

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError

PENALTY = 1e8
_MOST_ITERATIONS = 2000


def descend(penalised: Callable[[Floats], float], start: Floats, low: Floats, high: Floats) -> Floats:
    """The nearest minimum of a loss that already holds the model's own penalties, within the bounds."""
    from scipy.optimize import minimize

    scale = np.where(start != 0, np.abs(start), (high - low) / 10)

    def scaled(position: Floats) -> float:
        wanted = position * scale
        inside = np.clip(wanted, low, high)
        return penalised(inside) + PENALTY * float(np.abs(wanted - inside).sum())

    # First trials of a tenth of each value stay in the start's valley; whole multiples leave the bounds.
    directions = 0.1 * np.eye(start.size)
    found = minimize(
        scaled,
        start / scale,
        method="Powell",
        options={"xtol": 1e-4, "ftol": 1e-5, "maxiter": _MOST_ITERATIONS, "direc": directions},
    )
    if not found.success:
        raise ComputationError(f"Powell's method did not converge ({found.message}) Use the global search.")
    return np.clip(found.x * scale, low, high)
