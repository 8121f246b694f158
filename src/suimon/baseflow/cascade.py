"""The exact solution of linear stores in series, which stands for all of the paper's ζ and η.

A state is x = (1, S₂, S₃, S₄). Any flux is then a row of four coefficients, whose product with the
state is its value, and the system is dx/dt = M x. The solution is a matrix exponential. Unlike the
printed forms it divides by no difference of rates, and so stays exact when two rates are equal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq

from suimon.core.arrays import Floats

_ROUNDING = 1e-11
"""A value or a derivative that is nearer to zero than this has no sign."""
_SEARCH_GRID = np.geomspace(1e-9, 1, 120)
"""The times at which a crossing is looked for, as shares of the horizon."""


@dataclass(frozen=True, eq=False)
class Cascade:
    """The system dx/dt = `matrix` x, from the state `start` at time zero. Times are in days."""

    matrix: Floats
    start: Floats

    def at(self, times: float | Floats) -> Floats:
        """The state at a time. For an array of times, there is one state in each row."""
        propagator = expm(np.multiply.outer(times, self.matrix))
        return np.asarray(propagator @ self.start, np.float64)

    def integral(self, time: float) -> Floats:
        """The integral of the state up to a time. A flux's row times this is the flux's total."""
        # The exponential of [[M, x₀], [0, 0]] t holds the integral in its last column.
        augmented = np.zeros((5, 5))
        augmented[:4, :4] = self.matrix
        augmented[:4, 4] = self.start
        return np.asarray(expm(augmented * time)[:4, 4], np.float64)

    def first_below(self, rows: Floats, horizon: float) -> Floats:
        """For each row, the time at which its product with the state first falls below zero.

        The time is infinite if that does not happen by the `horizon`.
        """
        # Each product is a sum of three exponentials, and turns at most twice. It is monotonic
        # between the points of this grid and its turning points, so no brief dip is missed.
        times = np.append(0, horizon * _SEARCH_GRID)
        states = self.at(times)
        return np.array([self._first_crossing(row, times, states) for row in rows])

    def _first_crossing(self, row: Floats, times: Floats, states: Floats) -> float:
        derivative_row = row @ self.matrix
        values = states @ row
        derivatives = states @ derivative_row
        if values[0] < -_ROUNDING:
            return 0.0

        for end in range(1, times.size):
            lowest_time = times[end]
            lowest = values[end]
            has_minimum = derivatives[end - 1] < -_ROUNDING and derivatives[end] > _ROUNDING
            if has_minimum:
                lowest_time = self._root(derivative_row, times[end - 1], times[end])
                lowest = self.at(lowest_time) @ row
            if lowest < -_ROUNDING:
                positive = np.flatnonzero(values[:end] > 0)
                if not positive.size:
                    return 0.0
                return self._root(row, times[positive[-1]], lowest_time)
        return np.inf

    def _root(self, row: Floats, early: float, late: float) -> float:
        """The time between two others at which a row's product with the state is zero."""

        def value(time: float) -> float:
            return float(self.at(time) @ row)

        if value(early) * value(late) >= 0:
            return early
        return brentq(value, early, late, xtol=1e-13)
