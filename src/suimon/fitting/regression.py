"""What follows from a least-squares fit: AICc, intervals, and which parameters the data leave open."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from suimon.core.arrays import Floats

LEVEL = 0.95


def aicc(squares: float, count: int, free: int) -> float:
    """Akaike's corrected criterion, counting the variance as a parameter; NaN with too few points."""
    used = free + 1
    if count <= used + 1:
        return math.nan
    return (
        count * math.log(max(squares, 1e-300) / count)
        + 2 * used
        + 2 * used * (used + 1) / (count - used - 1)
    )


def gauss_newton(
    evaluate: Callable[[Floats, bool], tuple[Floats, Floats]],
    start: Floats,
    settled: float = 1e-4,
    most: int = 80,
) -> tuple[Floats, float, bool]:
    """Damped steps of at most 1.5 in any parameter, until the sum of squares gains less than the share `settled`.

    `evaluate` gives residuals, and their slopes if asked. Returns the position, its sum, and whether it has settled.
    """
    position, damping, slow = start.copy(), 1e-3, 0
    for _ in range(most):
        misses, jacobian = evaluate(position, True)
        if not (np.isfinite(misses).all() and np.isfinite(jacobian).all()):
            return (
                position,
                float(misses @ misses),
                False,
            )  # there is no way downhill, which is no minimum
        best, normal, downhill = float(misses @ misses), jacobian.T @ jacobian, -jacobian.T @ misses
        while True:
            move = np.linalg.solve(
                normal + (damping * best + 1e-14 * normal.trace() + 1e-300) * np.eye(start.size),
                downhill,
            )
            if not np.abs(move).max() > 1e-7:
                return position, best, bool(np.isfinite(move).all())
            if (
                np.abs(move).max() <= 1.5
                and (reached := float(np.square(evaluate(position + move, False)[0]).sum())) < best
            ):
                break
            damping *= 4
        position, damping, slow = (
            position + move,
            damping / 8,
            slow + 1 if reached > best * (1 - settled) else 0,
        )
        if slow > 1 or reached < 1e-16:
            return position, reached, True
    return position, reached, False


@dataclass(frozen=True, eq=False)
class Spread:
    """Linearised errors in the scale of the search. A direction that the data do not see has an enormous one."""

    covariance: Floats
    reach: Floats
    """Half the width of each interval."""

    @classmethod
    def of(cls, jacobian: Floats, squares: float, count: int | None = None) -> "Spread":
        """`jacobian` has a row for each residual."""
        freedom = max((len(jacobian) if count is None else count) - jacobian.shape[1], 1)
        normal = jacobian.T @ jacobian
        scale = 1 / np.sqrt(np.maximum(normal.diagonal(), 1e-200))
        sizes, directions = np.linalg.eigh(normal * scale * scale[:, None])
        directions = directions * scale[:, None]
        covariance = (
            directions / np.maximum(sizes, 1e-20) @ directions.T * max(squares / freedom, 1e-20)
        )
        return cls(covariance, stdtrit(freedom, (1 + LEVEL) / 2) * np.sqrt(covariance.diagonal()))

    @property
    def deviation(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())

    @property
    def correlation(self) -> Floats:
        return np.clip(self.covariance / np.outer(self.deviation, self.deviation), -1, 1)
