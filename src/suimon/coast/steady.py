"""The steady state: Newton's method on heads and salinities together, from coarse grids to the case's own."""

import math

import numpy as np
from scipy import sparse
from scipy.interpolate import RegularGridInterpolator

from suimon.coast.section import Section
from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError
from suimon.numerics.grading import centres
from suimon.numerics.sparse import factorise

# A cell's balances reach the 13 cells within two moves, and no two of those share a colour (i + 5k) mod 13.
_REACH = [(i, k) for i in range(-2, 3) for k in range(-2, 3) if abs(i) + abs(k) <= 2]
_COARSEST = 500
_MOST_STEPS = 1500


def _gains(section: Section, state: Floats, drivers: Floats) -> Floats:
    """Of water, and of salt less what goes with that water: the same equations, but better behaved far from the
    answer.
    """
    water = section.water_gain(state[0], state[1], drivers)
    return np.array([water, section.salt_gain(state[1], drivers)[0] - state[1] * water])


def _slopes(section: Section, state: Floats, drivers: Floats, here: Floats, spread: float) -> sparse.csc_array:
    (nx, nz), size = section.shape, state[0].size
    i, k = np.indices((nx, nz))
    colours, changes = (i + 5 * k) % 13, np.empty((2, 13, 2, nx, nz))
    for unknown, move in enumerate((1e-9 * spread, 1e-8)):
        for colour in range(13):
            moved = state.copy()
            moved[unknown] += move * (colours == colour)
            changes[unknown, colour] = (here - _gains(section, moved, drivers)) / move
    entries = []
    for across, up in _REACH:
        inside = (i + across >= 0) & (i + across < nx) & (k + up >= 0) & (k + up < nz)
        cells = np.flatnonzero(inside)
        for unknown, equation in np.ndindex(2, 2):
            values = changes[unknown, (colours[inside] + across + 5 * up) % 13, equation, i[inside], k[inside]]
            rows = 2 * cells[values != 0]
            entries.append((values[values != 0], rows + equation, rows + 2 * (across * nz + up) + unknown))
    values, rows, columns = (np.concatenate(each) for each in zip(*entries, strict=True))
    return sparse.csc_array((values, (rows, columns)), (2 * size,) * 2)


def _relax(section: Section, c: Floats, drivers: Floats, days: float, tolerance: float) -> Floats:
    """Implicit steps of one iteration each, lengthened while salinity changes little, until they are Newton's own."""
    heads, state = factorise(section.conductances()), np.array([np.zeros(section.shape), c])
    matrix, longest, last, stale = None, 1e9 * days, math.inf, True
    past: list[tuple[Floats, Floats]] = []
    age = 0
    for _ in range(_MOST_STEPS):
        state[0] += heads.solve(section.water_gain(state[0], state[1], drivers).ravel()).reshape(section.shape)
        here = _gains(section, state, drivers)
        if stale:
            storage = sparse.diags_array(np.column_stack([0 * c.ravel(), section.pores.ravel() / days]).ravel())
            matrix = None  # before the next is made
            matrix = factorise(
                sparse.csc_array(_slopes(section, state, drivers, here, np.abs(state[0]).max()) + storage)
            )
        assert matrix
        change = matrix.solve(here.reshape(2, -1).T.ravel())[1::2].reshape(section.shape)
        size = float(np.abs(change).max())
        if not size < 1.0:
            days, stale = days / 4, True
            continue
        # The limiters' corners make Newton's method circle near the answer, so there the factors are kept, and
        # Anderson's mixing of the last moves takes over.
        past = [*([] if stale else past[-10:]), (state[1] + change, change)]
        targets, moves = (np.array(each).reshape(len(past), -1) for each in zip(*past, strict=True))
        weights = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1], rcond=1e-8)[0]
        state[1] = np.clip(targets[-1] - weights @ np.diff(targets, axis=0), section.cells.fresh, 1).reshape(
            section.shape
        )
        salt_in, salt_out, water_in, _ = section.salt_gain(state[1], drivers)[1].sum(axis=1)
        if size < tolerance and abs(salt_in - salt_out) <= 0.1 * tolerance * salt_in + 1e-12 * water_in:
            return np.asarray(state[1])
        age, last = (1, size) if stale else (age + 1, last)
        stale = size > 0.05 or (age > 2 and size > last) or age > 10
        days = min(days * (float(np.clip(0.3 / (size + 1e-9), 0.5, 10)) if stale else 1), longest)
    raise ComputationError(
        "No steady state was found; salt water over fresh has none. Raise the dispersivities, or use run.start = "
        '"fresh" with a run.duration.'
    )


def steady(section: Section, drivers: Floats) -> tuple[Floats, Floats]:
    """Heads and salinities."""
    levels = max(math.ceil(math.log(section.pores.size / _COARSEST, 4)), 0) if min(section.shape) > 8 else 0
    grid = Section(section.case, 2.0**levels) if levels else section
    c, days = np.full(grid.shape, grid.cells.fresh), min(grid.buoyant_days, 1e6)
    for level in range(levels, -1, -1):
        c = _relax(grid, c, drivers, days, 1e-3 if level else 1e-6)
        if level:
            known = RegularGridInterpolator((centres(grid.x), centres(grid.z)), c, bounds_error=False, fill_value=None)
            grid = Section(section.case, 2.0 ** (level - 1)) if level > 1 else section
            c = np.clip(known(tuple(np.meshgrid(centres(grid.x), centres(grid.z), indexing="ij"))), grid.cells.fresh, 1)
            days = 300 * min(grid.buoyant_days, 1e6)
    return section.heads(c, drivers), c
