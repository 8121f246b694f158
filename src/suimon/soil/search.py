"""The compiled search for a soil's parameters: a grid of shapes with the water contents solved for, then descent."""

import math
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import kernel
from suimon.soil import curves as c

_GRID_HEADS, _GRID_SHAPES, _COMBINATIONS = 32, 7, 6000
_USUAL_P_BELOW, _USUAL_P_ABOVE = (
    3.5,
    7.0,
)  # a p this far from 0.5 costs as much as one ordinary residual


class Problem(NamedTuple):
    """What is measured, and what may move. A free parameter is seen as log(value − floor), or as it is if that is
    NaN.
    """

    log_suction: Floats
    theta: Floats
    k_where: Floats
    """Log suctions, or water contents if `k_by_theta`."""
    log_k: Floats
    k_by_theta: bool
    theta_weight: float
    places: Array
    floors: Floats
    low: Floats
    high: Floats
    scatter: float = 0.0
    """Of the logarithms of conductivity. If given, a p far from Mualem's counts as a misfit in proportion to it."""


@kernel
def residuals(problem: Problem, soil: Floats, position: Floats, out: Floats) -> float:
    """Put a position into the soil, fill `out` and return its sum of squares. Conductivities add one penalty."""
    for at in range(position.size):
        floor = problem.floors[at]
        soil[problem.places[at]] = (
            position[at] if math.isnan(floor) else floor + math.exp(position[at])
        )
    if not c.prepare(soil):
        return math.inf
    count, span = problem.theta.size, soil[c.THETA_S] - soil[c.THETA_R]
    for at in range(count):
        theta = soil[c.THETA_R] + span * math.exp(
            c.log_saturation(soil, problem.log_suction[at])[0]
        )
        out[at] = (theta - problem.theta[at]) * problem.theta_weight
    if problem.log_k.size:
        for at in range(problem.log_k.size):
            where = problem.k_where[at]
            where = max(c.log_suction_at(soil, where), -700.0) if problem.k_by_theta else where
            out[count + at] = (
                math.log(soil[c.KS]) + c.log_conductivity(soil, where)[0] - problem.log_k[at]
            )
        out[-1] = 0.0
        for decade in range(
            -2, 8
        ):  # a negative p must not make conductivity rise as the soil dries
            fall = c.log_conductivity(soil, decade * 2.302585)[1]
            out[-1] += 100 * max(
                fall + 0.05 * abs(soil[c.P] * c.log_saturation(soil, decade * 2.302585)[1]), 0.0
            )
        away = soil[c.P] - 0.5
        out[-1] += problem.scatter * (away / (_USUAL_P_BELOW if away < 0 else _USUAL_P_ABOVE)) ** 2
    total = 0.0
    for value in out:
        total += value * value
    return total if total >= 0 else math.inf


@kernel
def fill_jacobian(
    problem: Problem, soil: Floats, position: Floats, here: Floats, out: Floats
) -> None:
    """A row of `out` for each parameter, by differences."""
    for at in range(position.size):
        old = position[at]
        move = 1e-7 if old + 1e-7 < problem.high[at] else -1e-7
        position[at] = old + move
        possible = residuals(problem, soil, position, out[at]) < math.inf
        position[at] = old
        for row in range(here.size):
            out[at, row] = (out[at, row] - here[row]) / move if possible else 0.0


@kernel
def _solve(matrix: Floats, size: int) -> None:
    """Gauss-Jordan on a small positive definite system. Its right side, the column after it, becomes the answer."""
    for pivot in range(size):
        scale = 1 / max(matrix[pivot, pivot], 1e-300)
        for column in range(pivot + 1, size + 1):
            matrix[pivot, column] *= scale
            for row in range(size):
                if row != pivot:
                    matrix[row, column] -= matrix[row, pivot] * matrix[pivot, column]


@kernel
def levenberg_marquardt(
    problem: Problem, soil: Floats, position: Floats, steps: int, held: Array
) -> float:
    """Levenberg-Marquardt within the bounds, in place. Returns the sum of squares."""
    size, rows = position.size, problem.theta.size + problem.log_k.size + (problem.log_k.size > 0)
    here, there, jacobian = np.empty(rows), np.empty(rows), np.empty((size, rows))
    normal, system, trial = np.empty((size, size + 1)), np.empty((size, size + 1)), np.empty(size)
    best, damping, slow = residuals(problem, soil, position, here), 1e-3, 0
    for _ in range(steps if best < math.inf else 0):
        fill_jacobian(problem, soil, position, here, jacobian)
        for i in range(size):
            for j in range(size + 1):
                normal[i, j] = 0.0
                for row in range(rows):
                    normal[i, j] += jacobian[i, row] * (
                        jacobian[j, row] if j < size else -here[row]
                    )
        value = math.inf
        while value >= best and damping < 1e8:
            for i in range(size):
                for j in range(size + 1):
                    system[i, j] = normal[i, j]
                outward = (
                    position[i] >= problem.high[i]
                    if normal[i, size] > 0
                    else position[i] <= problem.low[i]
                )
                system[i, i] += (
                    1e100 if outward or held[i] else damping * (normal[i, i] + 0.01 * best) + 1e-30
                )
            _solve(system, size)
            for i in range(size):
                trial[i] = min(max(position[i] + system[i, size], problem.low[i]), problem.high[i])
            value = residuals(problem, soil, trial, there)
            damping = max(damping / 5, 1e-12) if value < best else damping * 4
        if value >= best:
            break
        slow = slow + 1 if value > best * (1 - 1e-7) else 0
        best, here, there = value, there, here
        for i in range(size):
            position[i] = trial[i]
        if slow > 1:
            break
    return residuals(problem, soil, position, here)


@kernel
def _limits(problem: Problem, soil: Floats, place: int) -> tuple[float, float]:
    for at in range(problem.places.size):
        if problem.places[at] == place:
            floor, low, high = problem.floors[at], problem.low[at], problem.high[at]
            return (
                (low, high)
                if math.isnan(floor)
                else (floor + math.exp(low), floor + math.exp(high))
            )
    return soil[place], soil[place]


@kernel
def _grid(problem: Problem, soil: Floats) -> Floats:
    """For each mode and grid point: the scale, the shape, and then the saturation at each measured suction."""
    suctions, count = problem.log_suction, (soil.size - c.MODES) // c.MODE_SIZE
    wettest = driest = suctions.max()
    for each in suctions:
        wettest = min(wettest, each) if each > -600 else wettest
    grid = np.empty((count, _GRID_HEADS * _GRID_SHAPES, 2 + suctions.size))
    for mode in range(count):
        at = c.MODES + mode * c.MODE_SIZE
        kind, given = (c.BC, c.COMMON_HEAD) if soil[c.COMMON_HEAD] else (soil[at], at + c.SCALE)
        (least, most), (narrowest, widest) = (
            _limits(problem, soil, given),
            _limits(problem, soil, at + c.SHAPE),
        )
        for point in range(grid.shape[1]):
            head = (
                wettest
                - 1.5
                + (min(driest, wettest + 16) - wettest + 2.5)
                * (point // _GRID_SHAPES)
                / (_GRID_HEADS - 1)
            )
            steep = 0.04 * 2.4 ** (point % _GRID_SHAPES)
            shape = (
                soil[c.Q] + steep
                if soil[at] == c.VG
                else (2 / steep) ** 0.6
                if soil[at] == c.KO
                else steep
            )
            shape = min(max(shape, narrowest), widest)
            scale = min(max(math.exp(head / c.log_head(kind, math.e, shape)), least), most)
            grid[mode, point, 0], grid[mode, point, 1], head = (
                scale,
                shape,
                c.log_head(kind, scale, shape),
            )
            for row in range(suctions.size):
                grid[mode, point, 2 + row] = math.exp(
                    c.mode_saturation(soil[at], shape, soil[c.Q], suctions[row] - head)[0]
                )
    return grid


@kernel
def _screen(problem: Problem, soil: Floats, grid: Floats) -> tuple[Array, Floats, Floats]:
    """Combinations of grid points, the water that each mode then holds (with θr last), and their sums of squares."""
    count, points, rows = grid.shape[0], grid.shape[1], problem.theta.size
    trials = points if count == 1 else _COMBINATIONS
    chosen, amounts, squares = (
        np.empty((trials, count), np.int64),
        np.zeros((trials, count + 1)),
        np.zeros(trials),
    )
    (least_r, most_r), (least_s, most_s) = (
        _limits(problem, soil, c.THETA_R),
        _limits(problem, soil, c.THETA_S),
    )
    basis, system = np.ones((count + 2, rows)), np.empty((count + 1, count + 2))
    for trial in range(trials):
        for mode in range(count):  # an additive recurrence, which covers the combinations evenly
            point = (
                trial
                if count == 1
                else int(trial * math.sqrt((2, 3, 5, 7, 11, 13)[mode]) % 1 * points)
            )
            if mode and soil[c.COMMON_HEAD]:
                point = chosen[trial, 0] // _GRID_SHAPES * _GRID_SHAPES + point % _GRID_SHAPES
            chosen[trial, mode] = point
            for row in range(rows):
                basis[mode, row] = grid[mode, point, 2 + row]
        residual, size = least_r, count + (most_r > least_r)
        while True:
            for row in range(rows):
                basis[size, row] = problem.theta[row] - residual
                if size > count:
                    basis[count, row] = 1.0
            for i in range(size):
                for j in range(size + 1):
                    system[i, j] = 1e-9 * (i == j)
                    for row in range(rows):
                        system[i, j] += basis[i, row] * basis[j, row]
            _solve(system, size)
            if size == count:
                break
            residual, size = min(max(residual + system[count, size], least_r), most_r), count
        total = 0.0
        for mode in range(count):
            amounts[trial, mode] = max(system[mode, count], 1e-4)
            total += amounts[trial, mode]
        residual = max(min(residual, most_s - 1e-3), least_r)
        for mode in range(count):
            amounts[trial, mode] *= min(max(total, least_s - residual), most_s - residual) / total
        amounts[trial, count] = residual
        for row in range(rows):
            miss = residual - problem.theta[row]
            for mode in range(count):
                miss += amounts[trial, mode] * basis[mode, row]
            squares[trial] += miss * miss
    return chosen, amounts, squares


@kernel
def locate(problem: Problem, soil: Floats) -> Floats:
    """The position of a soil's present values, brought within the bounds."""
    position = np.empty(problem.places.size)
    for at in range(position.size):
        value, floor = soil[problem.places[at]], problem.floors[at]
        value = value if math.isnan(floor) else math.log(max(value - floor, 1e-300))
        position[at] = min(max(value, problem.low[at]), problem.high[at])
    return position


@kernel
def best_retention(problem: Problem, soil: Floats) -> Floats:
    """Descend a little from the best unlike points of the grid, and all the way from the best of those."""
    grid = _grid(problem, soil)
    chosen, amounts, squares = _screen(problem, soil, grid)
    count, size = grid.shape[0], problem.places.size
    free, kinks, start = np.zeros(size, np.bool_), np.zeros(size, np.bool_), soil.copy()
    for at in range(
        size
    ):  # Brooks and Corey's curve has a corner, and so a minimum between any two suctions
        mode, part = divmod(problem.places[at] - c.MODES, c.MODE_SIZE)
        kinks[at] = problem.places[at] == c.COMMON_HEAD or (
            mode >= 0 and part == c.SCALE and soil[problem.places[at] - part] == c.BC
        )
    starts = 36 if count > 1 else 24 if kinks.any() else 4
    near = 1 if kinks.any() and count == 1 else 3
    positions, reached = np.zeros((starts, size)), np.full(starts, math.inf)
    for number in range(starts):
        best = squares.argmin()
        if squares[best] == math.inf:
            break
        start[c.THETA_R], start[c.THETA_S] = amounts[best, count], amounts[best].sum()
        for mode in range(count):
            at, point = c.MODES + mode * c.MODE_SIZE, chosen[best, mode]
            start[at + c.WEIGHT] = amounts[best, mode] / (start[c.THETA_S] - start[c.THETA_R])
            start[at + c.SCALE], start[at + c.SHAPE] = grid[mode, point, 0], grid[mode, point, 1]
        start[c.COMMON_HEAD] = start[c.MODES + c.SCALE]
        for trial in range(squares.size):
            apart = 0
            for mode in range(count):
                one, other = (
                    divmod(chosen[trial, mode], _GRID_SHAPES),
                    divmod(chosen[best, mode], _GRID_SHAPES),
                )
                apart = max(apart, abs(one[0] - other[0]), abs(one[1] - other[1]) * (near > 1))
            squares[trial] = math.inf if apart < near else squares[trial]
        position = locate(problem, start)
        reached[number] = levenberg_marquardt(problem, soil, position, 10, free)
        for at in range(size):
            positions[number, at] = position[at]
    answer: Floats = positions[0]
    lowest = math.inf
    for _ in range(starts // 6 + 1):
        best = reached.argmin()
        if reached[best] == math.inf:
            break
        value, reached[best] = (
            levenberg_marquardt(problem, soil, positions[best], 400, free),
            math.inf,
        )
        if kinks.any():
            value = levenberg_marquardt(problem, soil, positions[best], 400, kinks)
        if value < lowest:
            answer, lowest = positions[best], value
    return answer
