"""Least squares for a soil's parameters, in compiled code.

This is the method of `suimon.fitting.least_squares` again. One curve takes dozens of short
searches, and a database thousands, so the time between two evaluations of the curve counts.
benchmarks/fitting_solvers.py measures the gain.
"""

import math
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel
from suimon.soil import curves

_MUALEM_P = 0.5
# A p that lies this far from Mualem's costs as much as one ordinary residual.
_USUAL_P_BELOW = 3.5
_USUAL_P_ABOVE = 7.0
_LOG_TEN = 2.302585
_DIFFERENCE = 1e-7  # the step of the Jacobian
_TOLERANCE = 1e-7  # the search ends after two steps that gain less than this share of the sum


class Problem(NamedTuple):
    """The measurements, and the parameters that may move.

    A position has one coordinate for each free parameter: log(value − floor), or the value itself
    where the floor is NaN.

    Attributes
    ----------
    log_suction, theta
        The points of the retention curve.
    k_where, log_k
        The points of the conductivity curve.
    k_by_theta
        Whether `k_where` has water contents, and not logarithms of suction.
    theta_weight
        The factor on the residuals of θ. Those of log K have none.
    places, floors
        Of each free parameter: its index in the soil's array, and its floor.
    low, high
        The bounds of the position.
    scatter
        Of log K. If it is given, a p far from Mualem's counts as a misfit in proportion to it.
    """

    log_suction: Floats
    theta: Floats
    k_where: Floats
    log_k: Floats
    k_by_theta: bool
    theta_weight: float
    places: Array
    floors: Floats
    low: Floats
    high: Floats
    scatter: float = 0.0


@inline
def value_of(coordinate: float, floor: float) -> float:
    """A parameter's value, from its coordinate in a position."""
    return coordinate if math.isnan(floor) else floor + math.exp(coordinate)


@kernel
def locate(problem: Problem, soil: Floats) -> Floats:
    """The position of a soil's present values, brought within the bounds."""
    position = np.empty(problem.places.size)
    for i in range(position.size):
        coordinate = soil[problem.places[i]]
        floor = problem.floors[i]
        if not math.isnan(floor):
            coordinate = math.log(max(coordinate - floor, 1e-300))
        position[i] = min(max(coordinate, problem.low[i]), problem.high[i])
    return position


@inline
def _penalty_on_p(soil: Floats, scatter: float) -> float:
    """A residual that keeps K falling as the soil dries, and draws p towards Mualem's value."""
    p = soil[curves.P]
    penalty = 0.0
    for decade in range(-2, 8):
        _, k_slope = curves.log_conductivity(soil, decade * _LOG_TEN)
        _, se_slope = curves.log_saturation(soil, decade * _LOG_TEN)
        margin = 0.05 * abs(p * se_slope)
        penalty += 100 * max(k_slope + margin, 0.0)
    usual = _USUAL_P_BELOW if p < _MUALEM_P else _USUAL_P_ABOVE
    return float(penalty + scatter * ((p - _MUALEM_P) / usual) ** 2)


@kernel
def residuals(problem: Problem, soil: Floats, position: Floats, out: Floats) -> float:
    """Put a position into the soil, and return the sum of squares: infinite if it is no soil.

    `out` gets the residuals of θ, then any of log K, and after those one penalty.
    """
    for i in range(position.size):
        soil[problem.places[i]] = value_of(position[i], problem.floors[i])
    if not curves.prepare(soil):
        return math.inf

    theta_r = soil[curves.THETA_R]
    theta_s = soil[curves.THETA_S]
    for point in range(problem.theta.size):
        log_se, _ = curves.log_saturation(soil, problem.log_suction[point])
        theta = theta_r + (theta_s - theta_r) * math.exp(log_se)
        out[point] = (theta - problem.theta[point]) * problem.theta_weight

    if problem.log_k.size:
        log_ks = math.log(soil[curves.KS])
        for point in range(problem.log_k.size):
            log_suction = problem.k_where[point]
            if problem.k_by_theta:
                log_suction = max(curves.log_suction_at(soil, problem.k_where[point]), -700.0)
            log_relative_k, _ = curves.log_conductivity(soil, log_suction)
            out[problem.theta.size + point] = log_ks + log_relative_k - problem.log_k[point]
        out[-1] = _penalty_on_p(soil, problem.scatter)

    squares = 0.0
    for residual in out:
        squares += residual * residual
    return math.inf if math.isnan(squares) else squares


@kernel
def fill_jacobian(
    problem: Problem, soil: Floats, position: Floats, here: Floats, out: Floats
) -> None:
    """By differences from the residuals `here`, with a row of `out` for each parameter."""
    for i in range(position.size):
        coordinate = position[i]
        step = _DIFFERENCE if coordinate + _DIFFERENCE < problem.high[i] else -_DIFFERENCE
        position[i] = coordinate + step
        is_soil = residuals(problem, soil, position, out[i]) < math.inf
        position[i] = coordinate
        for row in range(here.size):
            out[i, row] = (out[i, row] - here[row]) / step if is_soil else 0.0


@kernel
def solve_in_place(system: Floats, size: int) -> None:
    """Solve a small positive definite system by Gauss-Jordan elimination.

    The column after the matrix holds the right side, and becomes the solution.
    """
    for pivot in range(size):
        scale = 1 / max(system[pivot, pivot], 1e-300)
        for column in range(pivot + 1, size + 1):
            system[pivot, column] *= scale
            for row in range(size):
                if row != pivot:
                    system[row, column] -= system[row, pivot] * system[pivot, column]


@inline
def _fill_normal_equations(jacobian: Floats, here: Floats, normal: Floats) -> None:
    """JᵀJ, with −Jᵀr as a last column."""
    size = len(jacobian)
    for i in range(size):
        for j in range(size + 1):
            product = 0.0
            for row in range(here.size):
                other = jacobian[j, row] if j < size else -here[row]
                product += jacobian[i, row] * other
            normal[i, j] = product


@inline
def _presses_on_bound(coordinate: float, downhill: float, low: float, high: float) -> bool:
    return coordinate >= high if downhill > 0 else coordinate <= low


@kernel
def levenberg_marquardt(
    problem: Problem, soil: Floats, position: Floats, steps: int, held: Array
) -> float:
    """Move `position` to the nearest minimum within the bounds, and return the sum of squares.

    It takes at most `steps` steps, and leaves alone the parameters for which `held` is true.
    """
    size = position.size
    rows = problem.theta.size + problem.log_k.size + min(problem.log_k.size, 1)
    low = problem.low
    high = problem.high
    here = np.empty(rows)
    there = np.empty(rows)
    jacobian = np.empty((size, rows))
    normal = np.empty((size, size + 1))
    damped = np.empty((size, size + 1))
    trial = np.empty(size)

    squares = residuals(problem, soil, position, here)
    if squares == math.inf:
        return squares
    damping = 1e-3
    slow_steps = 0
    for _ in range(steps):
        fill_jacobian(problem, soil, position, here, jacobian)
        _fill_normal_equations(jacobian, here, normal)

        reached = math.inf
        while reached >= squares and damping < 1e8:
            for i in range(size):
                for j in range(size + 1):
                    damped[i, j] = normal[i, j]
                if held[i] or _presses_on_bound(position[i], normal[i, size], low[i], high[i]):
                    damped[i, i] += 1e100
                else:
                    damped[i, i] += damping * (normal[i, i] + 0.01 * squares) + 1e-30
            solve_in_place(damped, size)
            for i in range(size):
                trial[i] = min(max(position[i] + damped[i, size], low[i]), high[i])
            reached = residuals(problem, soil, trial, there)
            damping = max(damping / 5, 1e-12) if reached < squares else damping * 4
        if reached >= squares:
            break

        slow_steps = slow_steps + 1 if reached > squares * (1 - _TOLERANCE) else 0
        squares = reached
        here, there = there, here
        for i in range(size):
            position[i] = trial[i]
        if slow_steps > 1:
            break
    return residuals(problem, soil, position, here)
