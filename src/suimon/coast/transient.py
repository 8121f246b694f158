"""The section in time. Heads are implicit; between their steps, salt moves in explicit two-stage steps.

Each cell halves the step as often as it needs to stay bounded, so the few small, swift cells at the sea's face, at
wells and at walls do not hold back the rest. A face's flux always enters both of its cells, so salt is conserved.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from suimon.coast import equations
from suimon.coast.equations import POROSITY, WELLS, Cells
from suimon.coast.section import Section
from suimon.core.arrays import Array, Floats
from suimon.core.errors import ComputationError, InputError
from suimon.numerics.lanes import kernel
from suimon.numerics.sparse import factorise

MOST_WORK = 3e10
"""Cells times steps: about an hour."""
_FLOW_WORK = 3  # a step of the heads costs as much as so many of the salt
_MOST_HALVINGS = 12
_FIRST_STEP = 0.002  # after a jump, as a share of the time in which the section's water is renewed
_GROWTH = 0.025  # later, as a share of the time since the jump


@kernel
def _halvings(rates: Floats, step: float) -> tuple[Array, Array]:
    """How often each cell halves the step for the faces that it owns, and how often for any face that it has."""
    nx, nz = rates.shape
    owned, paces = np.zeros((nx, nz), np.int64), np.zeros((nx, nz), np.int64)
    for i in range(nx):
        for k in range(nz):
            west, below = max(i - 1, 0), max(k - 1, 0)
            need = step * max(rates[i, k], rates[west, k], rates[i, below])
            while need > 1:
                need /= 2
                owned[i, k] += 1
            paces[i, k] = owned[i, k]
            paces[west, k] = max(paces[west, k], owned[i, k])
            paces[i, below] = max(paces[i, below], owned[i, k])
    return owned, paces


@kernel
def _by_level(every: Array, levels: Array, count: int) -> tuple[Array, Array]:
    """The cells from the lowest level to the highest, and where each level starts among them."""
    starts = np.zeros(count + 1, np.int64)
    for level in levels.ravel():
        starts[level + 1] += 1
    starts = np.cumsum(starts)
    cells, filled = np.empty_like(every), starts.copy()
    for at, level in enumerate(levels.ravel()):
        cells[filled[level], 0], cells[filled[level], 1] = every[at, 0], every[at, 1]
        filled[level] += 1
    return cells, starts


@kernel
def _carry(
    g: Cells, state: Floats, drivers: Floats, swelling: Floats, qx: Floats, qz: Floats, mx: Floats, mz: Floats,
    owned: Array, paces: Array, step: float, count: int, books: Floats,
) -> None:  # fmt: skip
    """Take `count` steps by Heun's method, in which level n takes 2^n steps of its own.

    A level's first fluxes are held while the faster levels catch up. Then it takes its second, and the mean of the two.
    """
    c, mass, water, highest = state[0], state[1], state[2], state[3]
    depth = owned.max() + 1
    owners, owners_from = _by_level(g.every, owned, depth)
    cells, cells_from = _by_level(g.every, paces, depth)
    slopes, second = np.zeros((2, *c.shape)), np.empty(c.shape)
    first = np.empty((depth, *c.shape))
    pending = np.zeros((depth + 1, *c.shape))  # the sum of the first gains of the slower levels
    tangents = np.zeros((3, *c.shape))
    tally = np.zeros((depth, *books.shape))
    for tick in range(count << (depth - 1)):
        for level in range(depth):
            if tick % (1 << (depth - 1 - level)):
                continue
            touched, own = (
                cells[cells_from[level] :],
                owners[owners_from[level] : owners_from[level + 1]],
            )
            equations.exchange(
                g, own, touched, c, drivers, qx, qz, mx, mz, slopes, first[level], tally[level]
            )
            for at in range(len(touched)):
                i, k = touched[at, 0], touched[at, 1]
                pending[level + 1, i, k] = pending[level, i, k] + first[level, i, k]
        for level in range(depth - 1, -1, -1):
            if (tick + 1) % (1 << (depth - 1 - level)):
                break
            touched, own = (
                cells[cells_from[level] :],
                owners[owners_from[level] : owners_from[level + 1]],
            )
            paced, days = cells[cells_from[level] : cells_from[level + 1]], step / (1 << level)
            for at in range(len(paced)):
                i, k = paced[at, 0], paced[at, 1]
                mass[i, k] += days * pending[level + 1, i, k]
                water[i, k] += days * swelling[i, k]
            equations.settle_near(g, paced, mass, water, highest, tangents, c)
            equations.exchange(
                g, own, touched, c, drivers, qx, qz, mx, mz, slopes, second, tally[level]
            )
            for at in range(len(touched)):
                i, k = touched[at, 0], touched[at, 1]
                mass[i, k] += 0.5 * days * (second[i, k] - first[level, i, k])
            equations.settle_near(g, touched, mass, water, highest, tangents, c)
            for at in range(len(paced)):
                i, k = paced[at, 0], paced[at, 1]
                highest[i, k] = max(highest[i, k], c[i, k])
    equations.settle(g, mass, water, highest, c)
    np.maximum(highest, c, highest)
    for level in range(depth):
        books += 0.5 * step / (1 << level) * tally[level]


@kernel
def _overturning(g: Cells, c: Floats, kx: Floats, kz: Floats) -> float:
    """The fastest rate at which a tilt of the isochlors can drive the flow that changes it."""
    fastest, dx, dz = 1e-100, g.dx, g.dz
    weight = g.buoyancy / (1 - g.fresh)
    for k in range(dz.size):
        mean = math.sqrt(kx[k] * kz[k])
        for i in range(dx.size):
            west, below = max(i - 1, 0), max(k - 1, 0)
            along = g.open[i, k] * mean * abs(c[i, k] - c[west, k]) / (dx[i] + dx[west])
            down = min(2 * kz[k] * abs(c[i, k] - c[i, below]) / (dz[k] + dz[below]), mean / dx[i])
            fastest = max(fastest, weight * (along + down) / g.rows[k, POROSITY])
    return fastest


class Course:
    """`state` has each cell's salinity, salt, water and highest salinity so far. `books` has totals since the start.

    Left out, `highest` is the present salinity and `water` fills the pores. `work` counts cells times steps.
    """

    def __init__(
        self,
        section: Section,
        h: Floats,
        c: Floats,
        *,
        highest: Floats | None = None,
        water: Floats | None = None,
    ) -> None:
        self.section = section
        self.h = h.copy()
        self.time = section.drivers.begin
        highest = c if highest is None else np.maximum(highest, c)
        water = section.pores if water is None else water
        self.state = np.array(
            [c, equations.salt_at(section.cells, c, water, highest), water, highest]
        )
        self.books = np.zeros((4, len(section.series)))
        self.work = 0.0
        self._factors: dict[float, Any] = {}
        self._jumps = section.drivers.jumps()

    def _flow(self, step: float, drivers: Floats) -> Floats:
        """Move the heads on, and give each cell's rate of swelling."""
        section = self.section
        rate = float(f"{1 / step:.12g}") if section.elastic.any() else 0.0
        if rate not in self._factors:
            self._factors = dict(list(self._factors.items())[-5:]) | {
                rate: factorise(section.conductances(rate))
            }
        gain = section.water_gain(self.h, self.state[0], drivers)
        move = self._factors[rate].solve(gain.ravel()).reshape(section.shape)
        self.h += move
        section.water_gain(self.h, self.state[0], drivers)
        return np.asarray(rate * section.elastic * move)

    def _longest(self, span: float) -> float:
        """The step of the heads, within a `span` between changes.

        It shrinks with the cells, so that a run on another grid shows the error of both. It starts small after a
        jump, and flows are renewed before the salt's own weight can make them swing. It owes nothing to the length of
        the run, so a resumed run steps as an unbroken one does.
        """
        section = self.section
        fineness = section.fineness
        now = self.time + 1e-6 * span
        since = now - self._jumps[np.searchsorted(self._jumps, now) - 1]
        pumped = sum(abs(float(each.at(now))) for each in section.series[WELLS:])
        passing = pumped + np.abs(section.qx[0]).sum() + np.abs(section.qx[-1]).sum() + 1e-100
        accurate = (
            min(max(_FIRST_STEP * section.pores.sum() / passing, _GROWTH * since), span / 2)
            / fineness
        )
        stable = min(fineness**-0.5, 1.5) / _overturning(
            section.cells, self.state[0], section.kx, section.kz
        )
        return float(min(accurate, stable))

    def _step(self, step: float) -> None:
        section = self.section
        drivers = section.drivers.at(self.time + step / 2)
        swelling = self._flow(step, drivers)
        if not (self.state[2] + step * swelling).min() > 0:
            raise InputError(
                f"By day {self.time + step:.4g} the heads have fallen so far that the ground has given up all its "
                "water. Check the rates, the levels and specific_storage."
            )
        faces = section.qx, section.qz, section.mx, section.mz
        equations.mixing(section.cells, *faces)
        rates = equations.turnover(section.cells, *faces, self.state[2])
        if not np.isfinite(rates).all():
            raise ComputationError(
                f"On day {self.time:.4g} the flows are not finite. Check the conductivities."
            )
        count = math.ceil(
            step * max(rates.max() / 2**_MOST_HALVINGS, float(np.median(rates[::3, ::3])), 1e-300)
        )
        owned, paces = _halvings(rates, step / count)
        work = count * float((1 << paces).sum()) + _FLOW_WORK * rates.size
        self.work += work
        ahead = rates.sum() * (section.drivers.end - self.time)
        if (whole := max(self.work, ahead)) > MOST_WORK:
            raise InputError(
                f"The run would take {whole:.1e} cell steps, and the limit is {MOST_WORK:.0e}. Lower grid.refine, "
                "or shorten run.duration; a steady state needs none."
            )
        _carry(
            section.cells,
            self.state,
            drivers,
            swelling,
            *faces,
            owned,
            paces,
            step / count,
            count,
            self.books,
        )

    def steps(self, until: float) -> Iterator[float]:
        """Go to a time before which no driver changes, and give the time after each step."""
        span = until - self.time
        while self.time < until:
            # Steps come from a short ladder of lengths, so that the factors of the heads serve again.
            step = 2 ** (math.floor(2 * math.log2(self._longest(span)) + 1e-6) / 2)
            left = until - self.time
            last = left < step * (1 + 1e-6)
            step = left if last else min(step, left / 2)
            self._step(step)
            self.time = until if last else self.time + step
            yield self.time

    def advance(self, until: float, duration: float | None = None) -> None:
        """As `steps`, all at once. The steps do not depend on the run's `duration`."""
        for _ in self.steps(until):
            pass
