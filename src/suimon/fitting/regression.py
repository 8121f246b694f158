"""What follows from a least-squares fit: AICc, intervals, and which parameters the data leave open."""

import math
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
    return count * math.log(max(squares, 1e-300) / count) + 2 * used + 2 * used * (used + 1) / (count - used - 1)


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
        covariance = directions / np.maximum(sizes, 1e-20) @ directions.T * max(squares / freedom, 1e-20)
        return cls(covariance, stdtrit(freedom, (1 + LEVEL) / 2) * np.sqrt(covariance.diagonal()))

    @property
    def deviation(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())

    @property
    def correlation(self) -> Floats:
        return np.clip(self.covariance / np.outer(self.deviation, self.deviation), -1, 1)
