"""The search for an aquifer's constants and zones (Aoki 3.4.1, 3.4.2).

Most of the work is done on a coarse mesh: first with all zones changing alike, then with each on
its own. The constants are finished on the case's own mesh, which follows the zones' borders.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from suimon.aquifer.inverse.sensitivity import Response
from suimon.aquifer.inverse.trial import MOST_ITERATIONS, Trial
from suimon.aquifer.inverse.unknowns import SHARP, Unknowns, without_centres
from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError
from suimon.core.messages import Message
from suimon.core.progress import Progress
from suimon.fitting.regression import Solution

_COARSE = 0.4
"""The factor on domain.refine for the first part of a search."""
_BLURS = (1.0, SHARP)
"""Borders begin wide, so that heads far from them pull them too."""
_FEWEST_STARTS = 3
_MOST_STARTS = 8
_AGREEMENT = 1.3
"""Two starts agree if their sums of squares are within this factor."""

# The relative gain below which a part of the search ends.
_ROUGHLY = 0.02
_FAIRLY = 0.01
_CLOSELY = 1e-3


def search(
    trial: Trial, free: tuple[str, ...], seed: int, progress: Progress
) -> tuple[Trial, float]:
    """The fitted case, and its weighted sum of squares in m²."""
    task = Message("Fitting")
    progress(task, 0.0)
    constants = without_centres(free)
    coarse = trial.response(free, refine=_COARSE)
    uniform = _fit_uniformly(trial, coarse)
    if coarse.unknowns.moving:
        trial = _find_zones(trial, coarse, uniform, seed, progress)
        fine = trial.response(free)
        solution = trial.fit(fine, tolerance=_FAIRLY, max_iterations=12)
        trial = trial.at(fine.unknowns, solution.position)
        if not constants:
            return trial, solution.sum_of_squares
    else:
        solution = trial.fit(coarse, start=uniform, tolerance=_FAIRLY)
        trial = trial.at(coarse.unknowns, solution.position)
    progress(task, 0.8)
    trial, sum_of_squares = fit_constants(trial, constants)
    progress(task, 1.0)
    return trial, sum_of_squares


def _fit_uniformly(trial: Trial, response: Response[Unknowns]) -> Floats:
    """The best position at which the centres stay, and all zones change by the same factors."""
    unknowns = response.unknowns
    groups = [unknown.key if unknown.zone is None else unknown.kind for unknown in unknowns.list]
    moved = [group for group in dict.fromkeys(groups) if group != "centre"]
    if not moved:
        return np.zeros(unknowns.count)
    directions = np.equal.outer(groups, moved).astype(float)
    solution = trial.fit(response, directions=directions, tolerance=_ROUGHLY, max_iterations=40)
    return solution.position


def _find_zones(
    trial: Trial, response: Response[Unknowns], uniform: Floats, seed: int, progress: Progress
) -> Trial:
    """Fit the zones from the case's own centres and then from random ones, until two agree."""
    unknowns = response.unknowns
    random = np.random.default_rng(seed)
    solutions: list[Solution] = []
    for attempt in range(_MOST_STARTS):
        progress(Message("Finding the zones"), attempt / _MOST_STARTS)
        position = _with_random_centres(uniform, unknowns, random) if attempt else uniform
        for blur in _BLURS:
            unknowns.blur = blur
            solution = trial.fit(response, start=position, tolerance=_ROUGHLY, max_iterations=20)
            position = solution.position
        solutions.append(solution)
        solutions.sort(key=lambda found: found.sum_of_squares)
        if len(solutions) >= _FEWEST_STARTS:
            best, second = solutions[:2]
            if second.sum_of_squares < _AGREEMENT * best.sum_of_squares:
                break
    position = solutions[0].position
    fitted = trial.at(unknowns, position)
    return fitted.with_zones_exchanged(_nearest_zones(unknowns, uniform, position))


def _with_random_centres(
    position: Floats, unknowns: Unknowns, random: np.random.Generator
) -> Floats:
    """The position with its centres drawn evenly over the area, provided that all are free."""
    columns = [column for column, unknown in enumerate(unknowns.list) if unknown.is_centre]
    zone_count = len(unknowns.centred)
    if len(columns) < 2 * zone_count:
        return position
    layout = unknowns.aquifer.layout
    areas = layout.mesh.areas
    triangles = random.choice(areas.size, zone_count, replace=False, p=areas / areas.sum())
    coordinates = (layout.mesh.centroids[triangles] + layout.origin).ravel()
    drawn = position.copy()
    for column, coordinate in zip(columns, coordinates, strict=True):
        centre = unknowns.list[column]
        assert centre.scale
        drawn[column] = (coordinate - centre.start) / centre.scale
    return drawn


def _nearest_zones(unknowns: Unknowns, before: Floats, after: Floats) -> dict[int, int]:
    """For each of the case's zones, the fitted one nearest to it. Random starts shuffle them."""
    old = unknowns.centres(unknowns.values(before))
    new = unknowns.centres(unknowns.values(after))
    squared_distances = ((old[:, None] - new) ** 2).sum(axis=2)
    _, nearest = linear_sum_assignment(squared_distances)
    zones = unknowns.centred
    return {zone: zones[other] for zone, other in zip(zones, nearest, strict=True)}


def fit_constants(trial: Trial, free: tuple[str, ...]) -> tuple[Trial, float]:
    """The last fit, on the case's own mesh, and its sum of squares.

    A constant that leaves what is possible is fixed at its bound, and the others are fitted again.
    """
    fixed: set[str] = set()
    while True:
        response = trial.response(free)
        unknowns = response.unknowns
        directions = _directions_without(fixed, unknowns)
        solution = trial.fit(response, directions=directions, tolerance=_CLOSELY)
        trial = trial.at(unknowns, solution.position)
        impossible = _out_of_bounds(unknowns, solution.position)
        if not impossible:
            break
        fixed |= impossible
    if not solution.converged:
        raise ComputationError(
            "The fit was still gaining after {count} iterations. Free fewer parameters, or start "
            "nearer.",
            count=MOST_ITERATIONS,
        )
    return trial, solution.sum_of_squares


def _directions_without(fixed: set[str], unknowns: Unknowns) -> Floats:
    columns = [column for column, key in enumerate(unknowns.keys) if key not in fixed]
    if not columns:  # the solver needs one direction, and this one moves nothing
        return np.zeros((unknowns.count, 1))
    return np.eye(unknowns.count)[:, columns]


def _out_of_bounds(unknowns: Unknowns, position: Floats) -> set[str]:
    values = unknowns.values(position)
    keys = set()
    for unknown in unknowns.list:
        lowest, highest = unknown.bounds
        if not lowest <= values[unknown.key] <= highest:
            keys.add(unknown.key)
    return keys
