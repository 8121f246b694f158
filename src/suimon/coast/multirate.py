"""Explicit steps of the salt, in which each cell goes at its own pace.

A cell halves the step as often as it needs to stay bounded. The number of halvings is its level. So
the few small, swift cells at the sea's face, at wells and at walls do not hold back the rest. A
face's flux always enters both of its cells, so salt is conserved.
"""

from typing import NamedTuple

import numpy as np

from suimon.coast.cells import HIGHEST, SALINITY, SALT, WATER, Cells, Faces
from suimon.coast.equations import exchange, limit_slopes
from suimon.coast.partition import no_tangents, settle, settle_near
from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel


class Levels(NamedTuple):
    """How often each cell halves the step."""

    of_faces: Array
    """For the faces that it owns, which are its landward and its lower one."""
    of_cells: Array
    """For itself, which goes at the pace of its fastest face."""


@kernel
def halvings(rates: Floats, step: float) -> Levels:
    """The levels at which no cell's step is longer than one over its rate of turnover."""
    nx, nz = rates.shape
    of_faces = np.zeros((nx, nz), np.int64)
    of_cells = np.zeros((nx, nz), np.int64)
    for i in range(nx):
        west = max(i - 1, 0)
        for k in range(nz):
            below = max(k - 1, 0)
            fastest_rate = max(rates[i, k], rates[west, k], rates[i, below])
            courant = step * fastest_rate
            level = 0
            while courant > 1:
                courant /= 2
                level += 1
            of_faces[i, k] = level
            of_cells[i, k] = level
            of_cells[west, k] = max(of_cells[west, k], level)
            of_cells[i, below] = max(of_cells[i, below], level)
    return Levels(of_faces, of_cells)


@kernel
def _sorted_by_level(every: Array, levels: Array, depth: int) -> tuple[Array, Array]:
    """The cells from the lowest level to the highest, and where each level starts among them."""
    counts = np.zeros(depth + 1, np.int64)
    for level in levels.ravel():
        counts[level + 1] += 1
    starts = np.cumsum(counts)
    next_place = starts.copy()
    cells = np.empty_like(every)
    for cell, level in enumerate(levels.ravel()):
        place = next_place[level]
        cells[place, 0] = every[cell, 0]
        cells[place, 1] = every[cell, 1]
        next_place[level] += 1
    return cells, starts


@inline
def _add_fields(cells: Array, total: Floats, one: Floats, other: Floats) -> None:
    for cell in range(len(cells)):
        i = cells[cell, 0]
        k = cells[cell, 1]
        total[i, k] = one[i, k] + other[i, k]


@inline
def _predict(cells: Array, state: Floats, days: float, gain: Floats, swelling: Floats) -> None:
    """Heun's predictor: a whole step with the first fluxes."""
    for cell in range(len(cells)):
        i = cells[cell, 0]
        k = cells[cell, 1]
        state[SALT, i, k] += days * gain[i, k]
        state[WATER, i, k] += days * swelling[i, k]


@inline
def _correct(cells: Array, salt: Floats, days: float, first: Floats, second: Floats) -> None:
    """Heun's corrector: half the difference between the second fluxes and the first."""
    for cell in range(len(cells)):
        i = cells[cell, 0]
        k = cells[cell, 1]
        salt[i, k] += 0.5 * days * (second[i, k] - first[i, k])


@inline
def _remember_highest(cells: Array, highest: Floats, c: Floats) -> None:
    for cell in range(len(cells)):
        i = cells[cell, 0]
        k = cells[cell, 1]
        highest[i, k] = max(highest[i, k], c[i, k])


@kernel
def carry_salt(
    g: Cells,
    state: Floats,
    drivers: Floats,
    swelling: Floats,
    faces: Faces,
    levels: Levels,
    step: float,
    count: int,
    totals: Floats,
) -> None:
    """Move `state` on by `count` steps of Heun's method, in each of which level n takes 2^n.

    A level's first fluxes are held while the faster levels catch up. Then it finds its second, and
    takes the mean of the two. `swelling` is the water that each cell gains in a day. What passes
    the boundaries is added to `totals`.
    """
    c = state[SALINITY]
    salt = state[SALT]
    water = state[WATER]
    highest = state[HIGHEST]
    depth = levels.of_faces.max() + 1
    fastest = depth - 1
    all_owners, owner_starts = _sorted_by_level(g.every, levels.of_faces, depth)
    all_cells, cell_starts = _sorted_by_level(g.every, levels.of_cells, depth)

    slopes = np.zeros((2, *c.shape))
    tangents = no_tangents(c)
    first_gains = np.empty((depth, *c.shape))
    second_gain = np.empty(c.shape)
    held_gains = np.zeros((depth + 1, *c.shape))  # the sum of the slower levels' first gains
    level_totals = np.zeros((depth, *totals.shape))

    # A tick is one step of the fastest level, and `1 << n` is 2 to the power of n. At each level,
    # `owners` are the cells whose faces have that level, `moving` are those that have it
    # themselves, and `touched` are those that have it or a faster one.
    for tick in range(count << fastest):
        for level in range(depth):  # those that begin a step
            ticks_per_step = 1 << (fastest - level)
            if tick % ticks_per_step != 0:
                continue
            owners = all_owners[owner_starts[level] : owner_starts[level + 1]]
            touched = all_cells[cell_starts[level] :]
            gain = first_gains[level]
            limit_slopes(g, touched, c, slopes, gain)
            exchange(g, owners, c, drivers, faces, slopes, gain=gain, totals=level_totals[level])
            _add_fields(touched, held_gains[level + 1], held_gains[level], gain)

        for level in range(fastest, -1, -1):  # those that end a step
            ticks_per_step = 1 << (fastest - level)
            if (tick + 1) % ticks_per_step != 0:
                break
            owners = all_owners[owner_starts[level] : owner_starts[level + 1]]
            touched = all_cells[cell_starts[level] :]
            moving = all_cells[cell_starts[level] : cell_starts[level + 1]]
            days = step / (1 << level)

            _predict(moving, state, days, held_gains[level + 1], swelling)
            settle_near(g, moving, salt, water, highest, tangents, c)

            gain = second_gain
            limit_slopes(g, touched, c, slopes, gain)
            exchange(g, owners, c, drivers, faces, slopes, gain=gain, totals=level_totals[level])
            _correct(touched, salt, days, first_gains[level], second_gain)
            settle_near(g, touched, salt, water, highest, tangents, c)
            _remember_highest(moving, highest, c)

    settle(g, salt, water, highest, c)
    np.maximum(highest, c, highest)
    for level in range(depth):
        # Each step has added its fluxes twice, and Heun's method takes their mean.
        totals += 0.5 * step / (1 << level) * level_totals[level]
