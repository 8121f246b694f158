"""The exact solution of linear stores in series, which stands for all of the paper's ζ and η.

A state is (1, S₂, S₃, S₄), so that any flux is a row of four coefficients and the system is x′ = M x. Its solution
is a matrix exponential, which divides by no difference of rates and so stays exact when two are equal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq

from suimon.core.arrays import Floats

_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Cascade:
    matrix: Floats
    start: Floats

    def at(self, times: float | Floats) -> Floats:
        """The state at a time, or one in each row."""
        return np.asarray(expm(np.multiply.outer(times, self.matrix)) @ self.start, np.float64)

    def integral(self, time: float) -> Floats:
        """The state summed over time, so that a flux's row times this is its total."""
        block = np.zeros((5, 5))
        block[:4, :4], block[:4, 4] = self.matrix, self.start
        return np.asarray(expm(block * time)[:4, 4], np.float64)

    def first_below(self, rows: Floats, horizon: float) -> Floats:
        """For each row, when its product with the state first falls below zero; infinite if not by `horizon`."""
        # The products are sums of three exponentials and turn at most twice. Between the points of this grid and
        # their turning points they are monotonic, so not even a brief dip is missed.
        times = np.append(0, horizon * np.geomspace(1e-9, 1, 120))
        states = self.at(times)
        return np.array([self._crossing(row, times, states) for row in rows])

    def _crossing(self, row: Floats, times: Floats, states: Floats) -> float:
        def root(of: Floats, early: float, late: float) -> float:
            def value(time: float) -> float:
                return float(self.at(time) @ of)

            return (
                early if value(early) * value(late) >= 0 else brentq(value, early, late, xtol=1e-13)
            )

        values, slopes = states @ row, states @ (row @ self.matrix)
        if values[0] < -_ROUNDING:
            return 0.0
        for cell in range(times.size - 1):
            early, late, lowest = times[cell], times[cell + 1], values[cell + 1]
            if slopes[cell] < -_ROUNDING < _ROUNDING < slopes[cell + 1]:
                late = root(row @ self.matrix, early, late)
                lowest = self.at(late) @ row
            if lowest < -_ROUNDING:
                above = np.flatnonzero(values[: cell + 1] > 0)
                return root(row, times[above[-1]], late) if above.size else 0.0
        return np.inf
