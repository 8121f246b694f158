"""The steady state, found from coarse grids to the case's own.

Newton's method fails to converge at the kinks of the slope limiters, and where still water has no
dispersion. So the Jacobian is that of plain upwind transport with the dispersion kept constant,
which is sparse and always well behaved. The residual is the true one, and Anderson acceleration
makes up the difference. Each iteration is an implicit step in pseudo-time, whose length grows as
the solution settles.
"""

import math

import numpy as np
from scipy import sparse

from suimon.coast import equations
from suimon.coast.cells import SALT_IN, WATER_IN
from suimon.coast.grid import resampled
from suimon.coast.section import Section
from suimon.core.arrays import Array, Floats
from suimon.core.errors import ComputationError
from suimon.numerics.sparse import factorise

# Each cell has two unknowns, h and c, and the equations of water and salt in the same order.
_H, _C = range(2)

# With upwind transport, a cell's equations involve only itself and four neighbours, which lie at
# these offsets in column and row. If the cell [i, k] is given the "colour" (i + 2k) mod 5, no two
# of those five share one. So finite differences can perturb all the cells of one colour at once.
_STENCIL = ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1))
_COLOURS = 5

_COARSEST_CELLS = 500
_MOST_ITERATIONS = 400
_ANDERSON_DEPTH = 30
_TOLERANCE = 1e-7  # of the mean update, over the mean salinity

# Where a few cells of salt water over fresh keep stirring, the updates stop falling. A wider
# tolerance holds once they have not halved in so many iterations.
_STALLED_TOLERANCE = 3e-4
_PATIENCE = 20


def _upwind_residuals(section: Section, unknowns: Floats, drivers: Floats) -> Floats:
    """Each cell's gain of water, and its upwind gain of salt less what goes with that water."""
    h, c = unknowns
    water = section.water_gain(h, c, drivers)
    salt = np.zeros(section.shape)
    equations.exchange(
        g=section.cells,
        owners=section.cells.every,
        c=c,
        drivers=drivers,
        faces=section.faces,
        slopes=np.zeros(unknowns.shape),
        gain=salt,
        totals=section.no_totals(),
    )
    return np.array([water, salt - c * water])


def _derivatives(section: Section, unknowns: Floats, drivers: Floats, colours: Array) -> Floats:
    """Minus the residuals' derivatives, by finite differences.

    The axes are the unknown and the colour that were perturbed, and then the equation, the column
    and the row of the residual.
    """
    residuals = _upwind_residuals(section, unknowns, drivers)
    increments = {_H: 1e-9 * np.abs(unknowns[_H]).max(), _C: 1e-8}
    derivatives = np.empty((2, _COLOURS, *residuals.shape))
    for unknown, increment in increments.items():
        for colour in range(_COLOURS):
            perturbed = unknowns.copy()
            perturbed[unknown][colours == colour] += increment
            change = residuals - _upwind_residuals(section, perturbed, drivers)
            derivatives[unknown, colour] = change / increment
    return derivatives


def _jacobian(section: Section, unknowns: Floats, drivers: Floats, days: float) -> sparse.csc_array:
    """The matrix of an implicit step of so many days.

    The cell [i, k] has the number n = i nz + k. Its h is unknown 2n, and its c is unknown 2n + 1.
    """
    nx, nz = section.shape
    i, k = np.indices((nx, nz))
    colours = (i + 2 * k) % _COLOURS
    derivatives = _derivatives(section, unknowns, drivers, colours)

    # The storage of salt lies on the diagonal.
    salinities = 2 * np.arange(nx * nz) + _C
    values = [section.pores.ravel() / days]
    rows = [salinities]
    columns = [salinities]
    for across, up in _STENCIL:
        neighbour_i = i + across
        neighbour_k = k + up
        column_exists = (neighbour_i >= 0) & (neighbour_i < nx)
        row_exists = (neighbour_k >= 0) & (neighbour_k < nz)
        cells = np.flatnonzero(column_exists & row_exists)
        neighbours = cells + across * nz + up
        neighbour_colours = colours.ravel()[neighbours]
        for unknown, equation in np.ndindex(2, 2):
            by_colour = derivatives[unknown, :, equation].reshape(_COLOURS, -1)
            entries = by_colour[neighbour_colours, cells]
            is_nonzero = entries != 0
            values.append(entries[is_nonzero])
            rows.append(2 * cells[is_nonzero] + equation)
            columns.append(2 * neighbours[is_nonzero] + unknown)
    places = (np.concatenate(rows), np.concatenate(columns))
    size = 2 * nx * nz
    return sparse.csc_array((np.concatenate(values), places), shape=(size, size))


class _Anderson:
    """Anderson acceleration, over the iterations that share one Jacobian."""

    def __init__(self) -> None:
        self._targets: list[Floats] = []
        self._updates: list[Floats] = []
        self._sizes: list[float] = []

    @property
    def count(self) -> int:
        return len(self._updates)

    @property
    def has_stalled(self) -> bool:
        is_growing = self.count > 3 and self._sizes[-1] > self._sizes[0]
        return is_growing or self.count > _ANDERSON_DEPTH

    def next_guess(self, c: Floats, update: Floats, size: float) -> Floats:
        """The blend of the updated salinities so far whose own update would be least."""
        self._targets.append(c.ravel() + update)
        self._updates.append(update)
        self._sizes.append(size)
        differences = np.diff(self._updates, axis=0)
        normal_matrix = differences @ differences.T
        weights = np.linalg.lstsq(normal_matrix, differences @ update, rcond=1e-13)[0]
        blend = self._targets[-1] - weights @ np.diff(self._targets, axis=0)
        return np.asarray(blend).reshape(c.shape)


class _Convergence:
    """Keeps the salinities whose update was least, and tells when to stop."""

    def __init__(self, c: Floats) -> None:
        self.best = c
        self._least = math.inf
        self._least_when_halved = math.inf
        self._since_halved = 0

    def offer(self, c: Floats, size: float) -> None:
        if size < self._least:
            self.best = c.copy()
            self._least = size

    def is_reached(self) -> bool:
        """Call this once an iteration."""
        self._since_halved += 1
        if self._least < self._least_when_halved / 2:
            self._least_when_halved = self._least
            self._since_halved = 0
        if self._since_halved > _PATIENCE:
            return self._least < _STALLED_TOLERANCE
        return self._least < _TOLERANCE


def _residence_days(section: Section, c: Floats, totals: Floats) -> float:
    """How long salt stays in the section: what it holds, over what enters in a day."""
    entering = totals[SALT_IN].sum() + 1e-6 * totals[WATER_IN].sum() + 1e-300
    days = (section.pores * c).sum() / entering
    return float(np.clip(days, section.buoyant_days, 1e6 * section.buoyant_days))


def _relax(section: Section, start: Floats, drivers: Floats, days: float | None) -> Floats:
    """Iterate the salinities with implicit steps, until these are far longer than salt stays.

    The first step is of so many `days`, or else of the salt's residence time.
    """
    unknowns = np.array([np.zeros(section.shape), start])
    h, c = unknowns  # views, which are changed in place
    weights = section.pores / section.pores.sum()
    convergence = _Convergence(start)
    anderson = _Anderson()
    factors = None
    for _ in range(_MOST_ITERATIONS):
        h[:] = section.heads(c, drivers, near=h)
        water = section.water_gain(h, c, drivers).copy()
        salt, totals = section.salt_gain(c, drivers)
        residence = _residence_days(section, c, totals)
        days = days or residence
        if factors is None:
            factors = factorise(_jacobian(section, unknowns, drivers, days))
            anderson = _Anderson()
        residuals = np.stack([water, salt - c * water], axis=-1)
        update = factors.solve(residuals.ravel())[_C::2]

        largest = float(np.abs(update).max())
        if not largest < 1:  # more than the whole range of salinity
            days /= 4
            factors = None
            continue
        mean_update = np.abs(update) @ weights.ravel()
        mean_salinity = (c * weights).sum()
        size = float(mean_update / (mean_salinity + 1e-3))
        is_long_step = days > 5 * residence
        if is_long_step:
            convergence.offer(c, size)
        if convergence.is_reached():
            return convergence.best
        c[:] = np.clip(anderson.next_guess(c, update, size), section.cells.fresh, 1)

        may_lengthen = not is_long_step and (largest < 0.05 or anderson.count > 3)
        if anderson.has_stalled or largest > 0.1 or may_lengthen:
            # The next step aims at a largest update of 0.3.
            growth = float(np.clip(0.3 / (largest + 1e-9), 0.5, 10))
            days = min(days * growth, 100 * residence)
            factors = None
    raise ComputationError(
        "No steady state was found; salt water over fresh has none. Raise the dispersivities, or "
        'use run.start = "fresh" with a run.duration.'
    )


def _close_balance(section: Section, c: Floats, drivers: Floats) -> Floats:
    """The salinities, with the mixing zone shifted slightly so that the salt balance closes.

    These are Newton steps on the sum of all cells' equations. The shift is about as small as the
    solver's tolerance. If a larger one were needed, the balance stays open and the run fails.
    """

    def total_gain(trial: Floats) -> float:
        section.water_gain(section.heads(trial, drivers), trial, drivers)
        gain, _ = section.salt_gain(trial, drivers)
        return float(gain.sum())

    for _ in range(2):
        shift = 1e-6 * (c - section.cells.fresh) * (1 - c)
        residual = total_gain(c)
        slope = total_gain(c + shift) - residual
        if not abs(residual) < 1e4 * abs(slope):
            break
        c = c - residual / slope * shift
    return c


def _on_coarser_grid(section: Section, drivers: Floats) -> tuple[Section, Floats] | None:
    """A grid of half the fineness and its steady salinities, if that is worth having."""
    if section.pores.size <= _COARSEST_CELLS or min(section.shape) <= 8:
        return None
    coarse = section.coarsened(2)
    if coarse.pores.size >= 0.7 * section.pores.size:
        return None
    try:
        _, c = steady(coarse, drivers)
    except ComputationError:
        return None  # a finer grid may have the steady state that a coarse one lacks
    return coarse, c


def steady(
    section: Section, drivers: Floats, near: tuple[Section, Floats] | None = None
) -> tuple[Floats, Floats]:
    """The heads and salinities under constant drivers.

    `near` is another grid of the same case with its salinities, which are then the first guess.
    """
    near = near or _on_coarser_grid(section, drivers)
    if near is None:
        fresh = np.full(section.shape, section.cells.fresh)
        c = _relax(section, fresh, drivers, days=section.buoyant_days)
    else:
        other, other_c = near
        guess = resampled(other_c, (other.x, other.z), (section.x, section.z))
        c = _relax(section, guess, drivers, days=None)
    c = _close_balance(section, c, drivers)
    return section.heads(c, drivers), c
