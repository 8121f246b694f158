"""Density-dependent flow and salt transport between cells (Aoki 2.4.1 to 2.4.4, 2.4.8), after Boussinesq.

Arrays are by column, then row. h is the head of the land's water, and c the salinity over the sea's. The salt rides on
the very flows that balance the water, and every slope is limited, so c stays between the values that come in.
"""

import math
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel
from suimon.sorption.isotherms import dissolved, held

LAND, SEA, RECHARGE, WELLS = range(4)
"""The places of the drivers, and of the accounts. Each well has one from WELLS on."""
POROSITY, DIFFUSION, LONG, ACROSS, SORBING = range(5)
"""Columns of `rows`; from SORBING on, an isotherm's form with its scale for a cubic metre of ground."""


class Cells(NamedTuple):
    dx: Floats
    dz: Floats
    along: Floats
    up: Floats
    """Conductances of all faces, the outer ones included."""
    open: Floats
    """For each face between columns, the share of mixing that a wall lets through."""
    rows: Floats
    contact: Array
    """Whether a row lies on another layer than its own."""
    inlet: Floats
    """Each row's share of the land's inflow, if that is given and not its head."""
    screens: Floats
    """Each well's share for each cell."""
    screened: Array
    """Whether any well has a share."""
    every: Array
    """The column and row of each cell. They are unsigned, which spares the kernels a test for each."""
    buoyancy: float
    fresh: float
    """The land's salinity over the sea's."""
    land_fixed: bool
    sea_fixed: bool


@kernel
def flows(
    g: Cells, h: Floats, c: Floats, drivers: Floats, qx: Floats, qz: Floats, gain: Floats
) -> None:
    """Fill the flows through all faces, seawards and upwards, and each cell's net gain of water."""
    (nx, nz), dx, dz, along, up, screens = h.shape, g.dx, g.dz, g.along, g.up, g.screens
    weight, z = g.buoyancy / (1 - g.fresh), 0.0
    for k in range(nz):
        z += dz[k] / 2
        qx[0, k] = along[0, k] * (drivers[LAND] - h[0, k]) + g.inlet[k] * drivers[LAND]
        qx[nx, k] = along[nx, k] * (h[nx - 1, k] - drivers[SEA] - g.buoyancy * (drivers[SEA] - z))
        z += dz[k] / 2
    for i in range(nx):
        qz[i, 0], qz[i, nz] = 0.0, -drivers[RECHARGE] * dx[i]
        for k in range(
            1, nz
        ):  # the weight of each half cell on its own, so that layered water stays at rest
            load = (
                0.5 * weight * ((c[i, k - 1] - g.fresh) * dz[k - 1] + (c[i, k] - g.fresh) * dz[k])
            )
            qz[i, k] = up[i, k] * (h[i, k - 1] - h[i, k] - load)
        for k in range(nz * (i > 0)):
            qx[i, k] = along[i, k] * (h[i - 1, k] - h[i, k])
    for i in range(nx):
        for k in range(nz):
            gain[i, k] = qx[i, k] - qx[i + 1, k] + qz[i, k] - qz[i, k + 1]
            for well in range(len(screens) if g.screened[i, k] else 0):
                gain[i, k] -= screens[well, i, k] * drivers[WELLS + well]


@inline
def _tensor(normal: float, tangent: float, long: float, across: float) -> tuple[float, float]:
    speed = math.sqrt(normal * normal + tangent * tangent + 1e-100)
    return (long * normal * normal + across * tangent * tangent) / speed, (
        long - across
    ) * normal * tangent / speed


@kernel
def mixing(g: Cells, qx: Floats, qz: Floats, mx: Floats, mz: Floats) -> None:
    """For each face, the salt flux for a unit difference across it, and that for a unit gradient along it."""
    dx, dz, rows, opened = g.dx, g.dz, g.rows, g.open
    nx, nz = dx.size, dz.size
    for i in range(nx + 1):
        west, east = max(i - 1, 0), min(i, nx - 1)
        for k in range(nz):
            tangent = (
                (qz[west, k] + qz[west, k + 1]) / dx[west]
                + (qz[east, k] + qz[east, k + 1]) / dx[east]
            ) / 4
            straight, cross = _tensor(qx[i, k] / dz[k], tangent, rows[k, LONG], rows[k, ACROSS])
            gap = (dx[west] + dx[east]) / (2 if 0 < i < nx else 4)
            mx[0, i, k] = (
                opened[i, k] * (straight + rows[k, POROSITY] * rows[k, DIFFUSION]) * dz[k] / gap
            )
            mx[1, i, k] = opened[i, k] * cross * dz[k]
    for i in range(nx):
        for k in range(1, nz):
            normal = qz[i, k] / dx[i]
            under, over = (
                (qx[i, k - 1] + qx[i + 1, k - 1]) / 2 / dz[k - 1],
                (qx[i, k] + qx[i + 1, k]) / 2 / dz[k],
            )
            if not g.contact[k]:  # within a layer, the face has the mean flow
                under = over = (under + over) / 2
            below, cross_below = _tensor(normal, under, rows[k - 1, LONG], rows[k - 1, ACROSS])
            above, cross_above = below, cross_below
            if g.contact[k]:
                above, cross_above = _tensor(normal, over, rows[k, LONG], rows[k, ACROSS])
            # The two half cells pass the salt in series.
            below += rows[k - 1, POROSITY] * rows[k - 1, DIFFUSION]
            above += rows[k, POROSITY] * rows[k, DIFFUSION]
            share = dx[i] / (below * dz[k] + above * dz[k - 1] + 1e-300)
            mz[0, i, k] = 2 * below * above * share
            mz[1, i, k] = (cross_below * above * dz[k - 1] + cross_above * below * dz[k]) * share


@inline
def _limited(one: float, other: float) -> float:
    """Van Leer's mean of two slopes, which is zero at a peak."""
    return 2 * one * other / (one + other) if one * other > 1e-200 else 0.0


@inline
def _carried(
    flow: float, mixed: float, before: float, after: float, lead: float, trail: float, share: float
) -> float:
    """Advection and straight mixing. `lead` and `trail` are the limited changes from the two centres to the face.

    Where mixing is strong enough to keep it bounded, the face takes the plain mean, `share` of the way across.
    """
    step = after - before
    source, change, share = (before, lead, share) if flow > 0 else (after, trail, 1 - share)
    least = min(share * abs(flow), mixed) * abs(step)
    return (
        flow * source
        + math.copysign(max(min(abs(change), abs(step)) * abs(flow), least), step)
        - mixed * step
    )


@kernel
def salting(
    g: Cells,
    c: Floats,
    drivers: Floats,
    qx: Floats,
    qz: Floats,
    mx: Floats,
    mz: Floats,
    gain: Floats,
    books: Floats,
) -> None:
    """Fill each cell's net gain of salt. Add to `books` each account's salt in and out, then its water in and out."""
    slopes = np.zeros((2, *c.shape))
    exchange(g, g.every, g.every, c, drivers, qx, qz, mx, mz, slopes, gain, books)


@kernel
def exchange(
    g: Cells, owners: Array, touched: Array, c: Floats, drivers: Floats, qx: Floats, qz: Floats, mx: Floats, mz: Floats,
    slopes: Floats, gain: Floats, books: Floats,
) -> None:  # fmt: skip
    """As `salting`, through the faces of the `owners` alone. `touched` lists at least the cells beside those faces.

    A cell owns its landward and lower faces, and its dealings with the outside. `slopes` is room to work in.
    """
    nx, nz = c.shape
    dx, dz, screens, screened, fresh = g.dx, g.dz, g.screens, g.screened, g.fresh
    sx, sz = slopes[0], slopes[1]
    for at in range(len(touched)):
        i, k = touched[at, 0], touched[at, 1]
        gain[i, k] = 0.0
        if 0 < i < nx - 1:
            west, east = np.uint32(i - 1), np.uint32(i + 1)
            sx[i, k] = 2 * _limited(
                (c[i, k] - c[west, k]) / (dx[i] + dx[west]),
                (c[east, k] - c[i, k]) / (dx[i] + dx[east]),
            )
        elif i and g.sea_fixed and g.open[nx, k]:
            west = np.uint32(i - 1)
            sx[i, k] = 2 * _limited(
                (c[i, k] - c[west, k]) / (dx[i] + dx[west]), (1 - c[i, k]) / dx[i]
            )
        if 0 < k < nz - 1:
            below, above = np.uint32(k - 1), np.uint32(k + 1)
            sz[i, k] = 2 * _limited(
                (c[i, k] - c[i, below]) / (dz[k] + dz[below]),
                (c[i, above] - c[i, k]) / (dz[k] + dz[above]),
            )
    for at in range(len(owners)):
        i, k = owners[at, 0], owners[at, 1]
        if i:
            west = np.uint32(i - 1)
            lead, trail = sx[west, k] * dx[west] / 2, sx[i, k] * dx[i] / 2
            flux = _carried(
                qx[i, k],
                mx[0, i, k],
                c[west, k],
                c[i, k],
                lead,
                trail,
                dx[west] / (dx[west] + dx[i]),
            )
            flux -= mx[1, i, k] * _limited(sz[west, k], sz[i, k])
            gain[west, k] -= flux
            gain[i, k] += flux
        else:
            _enter(c, gain, books, LAND, i, k, qx[0, k], fresh, mx[0, 0, k] * g.land_fixed)
        if k:
            below = np.uint32(k - 1)
            lead, trail = sz[i, below] * dz[below] / 2, sz[i, k] * dz[k] / 2
            flux = _carried(
                qz[i, k],
                mz[0, i, k],
                c[i, below],
                c[i, k],
                lead,
                trail,
                dz[below] / (dz[below] + dz[k]),
            )
            flux -= mz[1, i, k] * _limited(sx[i, below], sx[i, k])
            gain[i, below] -= flux
            gain[i, k] += flux
        if i == nx - 1:
            _enter(c, gain, books, SEA, i, k, -qx[nx, k], 1.0, mx[0, nx, k] * g.sea_fixed)
        if k == nz - 1:
            _enter(c, gain, books, RECHARGE, i, k, -qz[i, nz], fresh, 0.0)
        for well in range(len(screens) if screened[i, k] else 0):
            _enter(
                c,
                gain,
                books,
                WELLS + well,
                i,
                k,
                -screens[well, i, k] * drivers[WELLS + well],
                fresh,
                0.0,
            )


@inline
def _enter(
    c: Floats,
    gain: Floats,
    books: Floats,
    account: int,
    i: int,
    k: int,
    water: float,
    outside: float,
    mixed: float,
) -> None:
    # Water that leaves past a held value has that value, as far as mixing keeps it bounded.
    salt = water * (outside if water > 0 else c[i, k]) + max(mixed + min(water, 0.0), 0.0) * (
        outside - c[i, k]
    )
    gain[i, k] += salt
    books[0 if salt > 0 else 1, account] += abs(salt)
    books[2 if water > 0 else 3, account] += abs(water)


@kernel
def turnover(g: Cells, qx: Floats, qz: Floats, mx: Floats, mz: Floats, water: Floats) -> Floats:
    """For each cell, one over the step within which it cannot pass the values around it."""
    rates, dx, dz = np.empty(water.shape), g.dx, g.dz
    for i in range(dx.size):
        for k in range(dz.size):
            rate = abs(qx[i, k]) + abs(qx[i + 1, k]) + abs(qz[i, k]) + abs(qz[i, k + 1])
            rate += abs(qx[i, k] - qx[i + 1, k] + qz[i, k] - qz[i, k + 1])
            rate += mx[0, i, k] + mx[0, i + 1, k] + mz[0, i, k] + mz[0, i, k + 1]
            rate += 2 * (abs(mx[1, i, k]) + abs(mx[1, i + 1, k])) / dz[k]
            rate += 2 * (abs(mz[1, i, k]) + abs(mz[1, i, k + 1])) / dx[i]
            rates[i, k] = rate / water[i, k]
    return rates


@inline
def _branch(
    rows: Floats, k: int, volume: float, highest: float, falling: bool
) -> tuple[float, float, float]:
    """The scale, power and affinity of a cell's isotherm: on the way up, or on the way down from its highest."""
    scale, power, affinity = rows[k, SORBING] * volume, rows[k, SORBING + 1], rows[k, SORBING + 2]
    if not falling or highest <= 0:
        return scale, power, affinity
    most = held(scale, power, affinity, highest)
    power, affinity = rows[k, SORBING + 3], rows[k, SORBING + 4]
    return most / held(1.0, power, affinity, highest), power, affinity


@kernel
def settle(g: Cells, mass: Floats, water: Floats, highest: Floats, c: Floats) -> None:
    """The salinities at which water and soil share each cell's salt, on the branch down from its highest if below
    that.
    """
    settle_near(g, g.every, mass, water, highest, np.zeros((3, *c.shape)), c)


@kernel
def settle_near(
    g: Cells,
    cells: Array,
    mass: Floats,
    water: Floats,
    highest: Floats,
    tangents: Floats,
    c: Floats,
) -> None:
    """As `settle`, for some cells, and quickly where they have changed little.

    An isotherm is costly to invert. So `tangents` keeps each cell's last exact salinity, its sorbed salt and the slope
    there, which serve while the salinity stays very near and on one branch. With zeros, every salinity is exact.
    """
    dx, dz, rows = g.dx, g.dz, g.rows
    for at in range(len(cells)):
        i, k = cells[at, 0], cells[at, 1]
        if not rows[k, SORBING]:
            c[i, k] = mass[i, k] / water[i, k]
            continue
        top, last, on_soil, slope = (
            highest[i, k],
            tangents[0, i, k],
            tangents[1, i, k],
            tangents[2, i, k],
        )
        near = last + (mass[i, k] - water[i, k] * last - on_soil) / (water[i, k] + abs(slope))
        same_branch = near < top * (1 + 1e-6) if slope < 0 else near > top * (1 - 1e-6)
        if abs(near - last) < 2e-3 * last and same_branch:
            c[i, k] = near
            continue
        scale, power, affinity = _branch(rows, k, dx[i] * dz[k], top, False)
        falling = mass[i, k] < water[i, k] * top + held(scale, power, affinity, top)
        if falling:
            scale, power, affinity = _branch(rows, k, dx[i] * dz[k], top, True)
        c[i, k] = exact = dissolved(mass[i, k], water[i, k], scale, power, affinity)
        on_soil = max(mass[i, k] - water[i, k] * exact, 0.0)
        slope = on_soil * (power / (exact + 1e-300) - affinity / (1 + affinity * exact))
        tangents[0, i, k], tangents[1, i, k] = exact, on_soil
        tangents[2, i, k] = -slope if falling else slope  # the sign tells the branch


@kernel
def sorbed(g: Cells, c: Floats, highest: Floats) -> Floats:
    """The salt on the soil of each cell, at these salinities after those highest ones."""
    mass = np.zeros(c.shape)
    for i in range(g.dx.size):
        for k in range(g.dz.size):
            scale, power, affinity = _branch(
                g.rows, k, g.dx[i] * g.dz[k], highest[i, k], c[i, k] < highest[i, k]
            )
            mass[i, k] = held(scale, power, affinity, max(c[i, k], 0.0))
    return mass


def salt_at(g: Cells, c: Floats, water: Floats, highest: Floats | None = None) -> Floats:
    """The salt in each cell's water and on its soil. Without `highest`, it has known no higher salinity."""
    return water * c + sorbed(g, c, c if highest is None else highest)
