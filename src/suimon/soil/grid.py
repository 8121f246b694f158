"""The best retention curve with no starting values, in compiled code.

Once each mode's head and shape are chosen, θ is linear in the water that the modes hold. So the
search lays a grid over heads and shapes, and solves for the water at each point. Least squares
then starts from the best points that are not neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel
from suimon.soil import curves
from suimon.soil.search import Problem, levenberg_marquardt, locate, solve_in_place, value_of

_HEADS = 32
_SHAPES = 7
_POINTS = _HEADS * _SHAPES  # of one mode's grid, numbered head by head
_COMBINATIONS = 6000  # that are tried of a mix
_PRIMES = (2, 3, 5, 7, 11, 13)  # one for each mode
_SHORT_SEARCH = 10  # steps
_FULL_SEARCH = 400


class _Grid(NamedTuple):
    """By mode and grid point: its parameters, and its saturation at each measured suction."""

    scale: Floats
    shape: Floats
    saturation: Floats


class _Candidates(NamedTuple):
    """By candidate: each mode's grid point, its water (with θr last), and the sum of squares."""

    points: Array
    water: Floats
    squares: Floats


@kernel
def _range_of(problem: Problem, soil: Floats, place: int) -> tuple[float, float]:
    """The bounds of the parameter at a place in the soil's array, or its fixed value twice."""
    for i in range(problem.places.size):
        if problem.places[i] == place:
            floor = problem.floors[i]
            return value_of(problem.low[i], floor), value_of(problem.high[i], floor)
    return soil[place], soil[place]


@inline
def _shape_of(kind: float, steepness: float, q: float) -> float:
    """The shape with which a law falls about as steeply as Brooks and Corey's with that λ."""
    if kind == curves.VG:
        return q + steepness
    if kind == curves.KO:
        return float((2 / steepness) ** 0.6)
    return steepness


@kernel
def _lay_grid(problem: Problem, soil: Floats) -> _Grid:
    """Heads from a little below the measured suctions to a little above, each with every shape."""
    log_suctions = problem.log_suction
    driest = log_suctions.max()
    wettest = driest
    for log_suction in log_suctions:
        if log_suction > -600:  # not a suction of zero
            wettest = min(wettest, log_suction)
    log_range = min(driest, wettest + 16) - wettest + 2.5

    q = soil[curves.Q]
    count = (soil.size - curves.MODES) // curves.MODE_SIZE
    scales = np.empty((count, _POINTS))
    shapes = np.empty((count, _POINTS))
    saturation = np.empty((count, _POINTS, log_suctions.size))
    for mode in range(count):
        first = curves.MODES + mode * curves.MODE_SIZE
        kind = soil[first + curves.KIND]
        scale_kind = kind
        scale_place = first + curves.SCALE
        if soil[curves.COMMON_HEAD]:  # which is a plain head, as Brooks and Corey's is
            scale_kind = curves.BC
            scale_place = curves.COMMON_HEAD
        least_scale, most_scale = _range_of(problem, soil, scale_place)
        least_shape, most_shape = _range_of(problem, soil, first + curves.SHAPE)

        for point in range(_POINTS):
            head_number, shape_number = divmod(point, _SHAPES)
            shape = _shape_of(kind, 0.04 * 2.4**shape_number, q)
            shape = min(max(shape, least_shape), most_shape)
            wanted_log_head = wettest - 1.5 + log_range * head_number / (_HEADS - 1)
            power = curves.log_head(scale_kind, math.e, shape)  # the head is scale^power
            scale = min(max(math.exp(wanted_log_head / power), least_scale), most_scale)
            scales[mode, point] = scale
            shapes[mode, point] = shape

            log_head = curves.log_head(scale_kind, scale, shape)
            for row in range(log_suctions.size):
                log_s, _ = curves.mode_saturation(kind, shape, q, log_suctions[row] - log_head)
                saturation[mode, point, row] = math.exp(log_s)
    return _Grid(scales, shapes, saturation)


@kernel
def _combinations(count: int, common_head: bool) -> Array:
    """A grid point for each of `count` modes: every point of one mode, or an even sample of mixes.

    The multiples of the square roots of primes cover the combinations evenly, with no seed.
    """
    points = np.empty((_POINTS if count == 1 else _COMBINATIONS, count), np.int64)
    for candidate in range(len(points)):
        for mode in range(count):
            point = candidate
            if count > 1:
                point = int(candidate * math.sqrt(_PRIMES[mode]) % 1 * _POINTS)
            if mode and common_head:
                head_number = points[candidate, 0] // _SHAPES
                point = head_number * _SHAPES + point % _SHAPES
            points[candidate, mode] = point
    return points


@inline
def _regress(series: Floats, size: int, system: Floats) -> None:
    """Regress the row `size` of `series` on those before it, into that column of `system`."""
    for i in range(size):
        for j in range(size + 1):
            product = 1e-9 if i == j else 0.0  # since two modes may be alike
            for row in range(series.shape[1]):
                product += series[i, row] * series[j, row]
            system[i, j] = product
    solve_in_place(system, size)


@kernel
def _screen(problem: Problem, soil: Floats, grid: _Grid) -> _Candidates:
    """Fit θ = θr + Σ waterᵢ Sᵢ for each combination of grid points, within the bounds."""
    theta = problem.theta
    saturation = grid.saturation
    count = len(saturation)
    least_r, most_r = _range_of(problem, soil, curves.THETA_R)
    least_s, most_s = _range_of(problem, soil, curves.THETA_S)
    points = _combinations(count, soil[curves.COMMON_HEAD] != 0)
    water = np.zeros((len(points), count + 1))
    squares = np.zeros(len(points))
    series = np.ones((count + 2, theta.size))
    system = np.empty((count + 1, count + 2))

    for candidate in range(len(points)):
        for mode in range(count):
            point = points[candidate, mode]
            for row in range(theta.size):
                series[mode, row] = saturation[mode, point, row]

        theta_r = least_r
        if most_r > least_r:  # θr is found with the rest, and then held within its bounds
            for row in range(theta.size):
                series[count, row] = 1.0
                series[count + 1, row] = theta[row] - theta_r
            _regress(series, count + 1, system)
            theta_r = min(max(theta_r + system[count, count + 1], least_r), most_r)
        for row in range(theta.size):
            series[count, row] = theta[row] - theta_r
        _regress(series, count, system)

        total = 0.0
        for mode in range(count):
            water[candidate, mode] = max(system[mode, count], 1e-4)
            total += water[candidate, mode]
        theta_r = max(min(theta_r, most_s - 1e-3), least_r)
        allowed = min(max(total, least_s - theta_r), most_s - theta_r)
        for mode in range(count):
            water[candidate, mode] *= allowed / total
        water[candidate, count] = theta_r

        for row in range(theta.size):
            residual = theta_r - theta[row]
            for mode in range(count):
                residual += water[candidate, mode] * series[mode, row]
            squares[candidate] += residual * residual
    return _Candidates(points, water, squares)


@inline
def _put_candidate(soil: Floats, grid: _Grid, points: Array, water: Floats) -> None:
    """Give a soil the parameters of one candidate."""
    theta_r = water[-1]
    theta_s = water.sum()
    soil[curves.THETA_R] = theta_r
    soil[curves.THETA_S] = theta_s
    for mode in range(points.size):
        first = curves.MODES + mode * curves.MODE_SIZE
        soil[first + curves.WEIGHT] = water[mode] / (theta_s - theta_r)
        soil[first + curves.SCALE] = grid.scale[mode, points[mode]]
        soil[first + curves.SHAPE] = grid.shape[mode, points[mode]]
    soil[curves.COMMON_HEAD] = soil[curves.MODES + curves.SCALE]


@inline
def _strike_out_neighbours(points: Array, squares: Floats, taken: int, by_head_only: bool) -> None:
    """Rule out the candidates within two grid steps of the one taken, or those of its very head."""
    for candidate in range(squares.size):
        heads_apart = 0
        shapes_apart = 0
        for mode in range(points.shape[1]):
            head, shape = divmod(points[candidate, mode], _SHAPES)
            taken_head, taken_shape = divmod(points[taken, mode], _SHAPES)
            heads_apart = max(heads_apart, abs(head - taken_head))
            shapes_apart = max(shapes_apart, abs(shape - taken_shape))
        is_near = heads_apart == 0 if by_head_only else max(heads_apart, shapes_apart) <= 2
        if is_near:
            squares[candidate] = math.inf


@inline
def _corner_heads(places: Array, soil: Floats) -> Array:
    """Which free parameters may place the corner of a Brooks and Corey curve.

    The sum of squares has a minimum in such a head between any two measured suctions.
    """
    corners = np.zeros(places.size, np.bool_)
    for i in range(places.size):
        mode, part = divmod(places[i] - curves.MODES, curves.MODE_SIZE)
        is_scale = mode >= 0 and part == curves.SCALE
        is_hb = is_scale and soil[places[i] - part + curves.KIND] == curves.BC
        corners[i] = is_hb or places[i] == curves.COMMON_HEAD
    return corners


@kernel
def best_retention(problem: Problem, soil: Floats) -> Floats:
    """The position of the best retention curve.

    A short search starts from each of the best candidates, and the best sixth are then finished.
    """
    grid = _lay_grid(problem, soil)
    points, water, squares = _screen(problem, soil, grid)
    size = problem.places.size
    none_held = np.zeros(size, np.bool_)
    corners = _corner_heads(problem.places, soil)
    is_mix = len(grid.scale) > 1
    by_head_only = bool(corners.any()) and not is_mix
    starts = 4
    if is_mix:
        starts = 36
    elif by_head_only:
        starts = 24

    start = soil.copy()
    positions = np.zeros((starts, size))
    reached = np.full(starts, math.inf)
    for number in range(starts):
        best = int(squares.argmin())
        if squares[best] == math.inf:
            break
        _put_candidate(start, grid, points[best], water[best])
        _strike_out_neighbours(points, squares, best, by_head_only)
        position = locate(problem, start)
        reached[number] = levenberg_marquardt(problem, soil, position, _SHORT_SEARCH, none_held)
        for i in range(size):
            positions[number, i] = position[i]

    answer: Floats = positions[0]
    lowest = math.inf
    for _ in range(starts // 6 + 1):
        best = int(reached.argmin())
        if reached[best] == math.inf:
            break
        reached[best] = math.inf
        position = positions[best]
        finished = levenberg_marquardt(problem, soil, position, _FULL_SEARCH, none_held)
        if corners.any():  # a corner that lies on a point stalls the other parameters
            finished = levenberg_marquardt(problem, soil, position, _FULL_SEARCH, corners)
        if finished < lowest:
            answer = position
            lowest = finished
    return answer
