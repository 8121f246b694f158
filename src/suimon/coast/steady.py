"""The steady state, from coarse grids to the case's own.

Newton's method circles at the corners of the limiters, and where still water has no dispersion. So the matrix is that
of plain upwind transport with the mixing held, which is small and always well behaved. The residual is the true one,
and Anderson's mixing of the last moves makes up the difference.
"""

import math

import numpy as np
from scipy import sparse

from suimon.coast import equations
from suimon.coast.grid import resampled
from suimon.coast.section import Section
from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError
from suimon.numerics.sparse import factorise

# Upwind, a cell's balances reach itself and four neighbours, and no two of those share a colour (i + 2k) mod 5.
_NEIGHBOURS = ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1))
_COARSEST = 500
_MOST_MOVES = 400
_REMEMBERED = 30
_SETTLED = 1e-7  # the mean move over the mean salinity
_NEARLY = 3e-4  # the same, where it falls no further, as when a few cells of salt water over fresh keep stirring
_PATIENCE = 20  # moves in which it has not halved


def _upwind_gains(section: Section, state: Floats, drivers: Floats) -> Floats:
    """Of water, and of salt less what goes with that water, with no slopes and with the mixing as it stands."""
    cells = section.cells
    water = section.water_gain(state[0], state[1], drivers)
    salt = np.zeros(section.shape)
    faces = section.qx, section.qz, section.mx, section.mz
    slopes = np.zeros(state.shape)
    books = np.zeros((4, drivers.size))
    equations.exchange(
        cells, cells.every, cells.every[:0], state[1], drivers, *faces, slopes, salt, books
    )
    return np.array([water, salt - state[1] * water])


def _matrix(section: Section, state: Floats, drivers: Floats, days: float) -> sparse.csc_array:
    """Of an implicit step of so many days. Each cell's head and salinity stand side by side."""
    nx, nz = section.shape
    i, k = np.indices((nx, nz))
    colours = (i + 2 * k) % 5
    here = _upwind_gains(section, state, drivers)
    changes = np.empty((2, 5, 2, nx, nz))
    for unknown, move in enumerate((1e-9 * np.abs(state[0]).max(), 1e-8)):
        for colour in range(5):
            moved = state.copy()
            moved[unknown] += move * (colours == colour)
            changes[unknown, colour] = (here - _upwind_gains(section, moved, drivers)) / move
    salts = 2 * np.arange(nx * nz) + 1
    entries = [(section.pores.ravel() / days, salts, salts)]
    for across, up in _NEIGHBOURS:
        inside = (i + across >= 0) & (i + across < nx) & (k + up >= 0) & (k + up < nz)
        cells = np.flatnonzero(inside)
        for unknown, equation in np.ndindex(2, 2):
            values = changes[
                unknown, (colours[inside] + across + 2 * up) % 5, equation, i[inside], k[inside]
            ]
            rows = 2 * cells[values != 0]
            entries.append(
                (values[values != 0], rows + equation, rows + 2 * (across * nz + up) + unknown)
            )
    values, rows, columns = (np.concatenate(each) for each in zip(*entries, strict=True))
    return sparse.csc_array((values, (rows, columns)), (2 * nx * nz,) * 2)


def _anderson(targets: list[Floats], moves: list[Floats]) -> Floats:
    """The blend of the last targets whose move would be least."""
    differences = np.diff(moves, axis=0)
    weights = np.linalg.lstsq(differences @ differences.T, differences @ moves[-1], rcond=1e-13)[0]
    return np.asarray(targets[-1] - weights @ np.diff(targets, axis=0))


def _relax(section: Section, c: Floats, drivers: Floats, days: float | None) -> Floats:
    """Implicit steps that begin at `days`, and lengthen until they are far longer than salt stays in the section."""
    state = np.array([np.zeros(section.shape), c])
    weights = section.pores / section.pores.sum()
    targets: list[Floats] = []
    moves: list[Floats] = []
    factors = None
    first = math.inf  # the first move with the present factors
    best = c
    least = halved = math.inf
    waited = 0
    for _ in range(_MOST_MOVES):
        state[0] = section.heads(state[1], drivers, state[0])
        water = section.water_gain(state[0], state[1], drivers).copy()
        salt, books = section.salt_gain(state[1], drivers)
        stay = (section.pores * state[1]).sum() / (books[0].sum() + 1e-6 * books[2].sum() + 1e-300)
        stay = float(np.clip(stay, section.buoyant_days, 1e6 * section.buoyant_days))
        days = days or stay
        if factors is None:
            factors = factorise(_matrix(section, state, drivers, days))
            targets, moves = [], []
        move = factors.solve(np.stack([water, salt - state[1] * water], axis=-1).ravel())[1::2]
        largest = float(np.abs(move).max())
        if not largest < 1:
            days, factors = days / 4, None
            continue
        size = float(np.abs(move) @ weights.ravel() / ((state[1] * weights).sum() + 1e-3))
        long_enough = days > 5 * stay
        if long_enough and size < least:
            best, least = state[1].copy(), size
        waited += 1
        if least < halved / 2:
            halved = least
            waited = 0
        if least < _SETTLED or (least < _NEARLY and waited > _PATIENCE):
            return best
        first = first if moves else size
        targets.append(state[1].ravel() + move)
        moves.append(move)
        state[1] = np.clip(_anderson(targets, moves), section.cells.fresh, 1).reshape(section.shape)
        stalled = len(moves) > _REMEMBERED or (len(moves) > 3 and size > first)
        if stalled or largest > 0.1 or (not long_enough and (largest < 0.05 or len(moves) > 3)):
            days = min(days * float(np.clip(0.3 / (largest + 1e-9), 0.5, 10)), 100 * stay)
            factors = None
    raise ComputationError(
        "No steady state was found; salt water over fresh has none. Raise the dispersivities, or use run.start = "
        '"fresh" with a run.duration.'
    )


def _balanced(section: Section, c: Floats, drivers: Floats) -> Floats:
    """A last Newton step on the sum of all cells' equations, which moves the mixing zone as a whole.

    It is of the size of the tolerance. Where more would be needed, the balance stays open and the run fails.
    """

    def gain(trial: Floats) -> float:
        section.water_gain(section.heads(trial, drivers), trial, drivers)
        return float(section.salt_gain(trial, drivers)[0].sum())

    for _ in range(2):
        shift = 1e-6 * (c - section.cells.fresh) * (1 - c)
        here = gain(c)
        slope = gain(c + shift) - here
        if not abs(here) < 1e4 * abs(slope):
            break
        c = c - here / slope * shift
    return c


def steady(
    section: Section, drivers: Floats, near: tuple[Section, Floats] | None = None
) -> tuple[Floats, Floats]:
    """Heads and salinities under constant drivers. `near` is another grid of the case, and its salinities."""
    if near is None and section.pores.size > _COARSEST and min(section.shape) > 8:
        coarse = section.coarsened(2)
        if coarse.pores.size < 0.7 * section.pores.size:
            try:
                near = coarse, steady(coarse, drivers)[1]
            except ComputationError:
                near = None  # a finer grid may have the steady state that a coarse one lacks
    if near is None:
        c = _relax(
            section, np.full(section.shape, section.cells.fresh), drivers, section.buoyant_days
        )
    else:
        guess = resampled(near[1], (near[0].x, near[0].z), (section.x, section.z))
        c = _relax(section, guess, drivers, None)
    c = _balanced(section, c, drivers)
    return section.heads(c, drivers), c
