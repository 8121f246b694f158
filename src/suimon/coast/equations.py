"""Density-dependent flow and salt transport between cells (Aoki 2.4.1 to 2.4.4, 2.4.8), after Boussinesq.

Arrays are by column, then row. h is the head of the land's water, and c the salinity over the sea's. The salt rides on
the very flows that balance the water, and every slope is limited, so c stays between the values that come in.
"""

import math
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Floats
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
    inlet: Floats
    """Each row's share of the land's inflow, if that is given and not its head."""
    screens: Floats
    """Each well's share for each cell."""
    buoyancy: float
    fresh: float
    """The land's salinity over the sea's."""
    land_fixed: bool
    sea_fixed: bool


@kernel
def flows(g: Cells, h: Floats, c: Floats, drivers: Floats, qx: Floats, qz: Floats, gain: Floats) -> None:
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
        for k in range(1, nz):  # the weight of each half cell on its own, so that layered water stays at rest
            load = 0.5 * weight * ((c[i, k - 1] - g.fresh) * dz[k - 1] + (c[i, k] - g.fresh) * dz[k])
            qz[i, k] = up[i, k] * (h[i, k - 1] - h[i, k] - load)
        for k in range(nz * (i > 0)):
            qx[i, k] = along[i, k] * (h[i - 1, k] - h[i, k])
    for i in range(nx):
        for k in range(nz):
            gain[i, k] = qx[i, k] - qx[i + 1, k] + qz[i, k] - qz[i, k + 1]
            for well in range(len(screens)):
                gain[i, k] -= screens[well, i, k] * drivers[WELLS + well]


@inline
def _tensor(normal: float, tangent: float, long: float, across: float) -> tuple[float, float]:
    speed = math.sqrt(normal * normal + tangent * tangent + 1e-100)
    return (long * normal * normal + across * tangent * tangent) / speed, (long - across) * normal * tangent / speed


@kernel
def mixing(g: Cells, qx: Floats, qz: Floats, mx: Floats, mz: Floats) -> None:
    """For each face, the salt flux for a unit difference across it, and that for a unit gradient along it."""
    dx, dz, rows, opened = g.dx, g.dz, g.rows, g.open
    nx, nz = dx.size, dz.size
    for i in range(nx + 1):
        west, east = max(i - 1, 0), min(i, nx - 1)
        for k in range(nz):
            tangent = ((qz[west, k] + qz[west, k + 1]) / dx[west] + (qz[east, k] + qz[east, k + 1]) / dx[east]) / 4
            straight, cross = _tensor(qx[i, k] / dz[k], tangent, rows[k, LONG], rows[k, ACROSS])
            gap = (dx[west] + dx[east]) / (2 if 0 < i < nx else 4)
            mx[0, i, k] = opened[i, k] * (straight + rows[k, POROSITY] * rows[k, DIFFUSION]) * dz[k] / gap
            mx[1, i, k] = opened[i, k] * cross * dz[k]
    for i in range(nx):
        for k in range(1, nz):
            tangent = ((qx[i, k - 1] + qx[i + 1, k - 1]) / dz[k - 1] + (qx[i, k] + qx[i + 1, k]) / dz[k]) / 4
            long, across = min(rows[k - 1, LONG], rows[k, LONG]), min(rows[k - 1, ACROSS], rows[k, ACROSS])
            straight, cross = _tensor(qz[i, k] / dx[i], tangent, long, across)
            below, above = rows[k - 1, POROSITY] * rows[k - 1, DIFFUSION], rows[k, POROSITY] * rows[k, DIFFUSION]
            diffusing = 2 * below * above / (below * dz[k] + above * dz[k - 1] + 1e-300)
            mz[0, i, k], mz[1, i, k] = (2 * straight / (dz[k - 1] + dz[k]) + diffusing) * dx[i], cross * dx[i]


@inline
def _limited(one: float, other: float) -> float:
    """Van Leer's mean of two slopes, which is zero at a peak."""
    return 2 * one * other / (one + other) if one * other > 1e-200 else 0.0


@inline
def _carried(flow: float, mixed: float, before: float, after: float, lead: float, trail: float, share: float) -> float:
    """Advection and straight mixing. `lead` and `trail` are the limited changes from the two centres to the face.

    Where mixing is strong enough to keep it bounded, the face takes the plain mean, `share` of the way across.
    """
    step = after - before
    source, change, share = (before, lead, share) if flow > 0 else (after, trail, 1 - share)
    least = min(share * abs(flow), mixed) * abs(step)
    return flow * source + math.copysign(max(min(abs(change), abs(step)) * abs(flow), least), step) - mixed * step


@kernel
def salting(
    g: Cells, c: Floats, drivers: Floats, qx: Floats, qz: Floats, mx: Floats, mz: Floats, gain: Floats, books: Floats
) -> None:
    """Fill each cell's net gain of salt. Add to `books` each account's salt in and out, then its water in and out."""
    (nx, nz), dx, dz, screens, fresh = c.shape, g.dx, g.dz, g.screens, g.fresh
    sx, sz = np.zeros((nx, nz)), np.zeros((nx, nz))
    for i in range(nx):
        for k in range(nz):
            gain[i, k] = 0.0
            if 0 < i < nx - 1:
                sx[i, k] = 2 * _limited(
                    (c[i, k] - c[i - 1, k]) / (dx[i] + dx[i - 1]), (c[i + 1, k] - c[i, k]) / (dx[i] + dx[i + 1])
                )
            if 0 < k < nz - 1:
                sz[i, k] = 2 * _limited(
                    (c[i, k] - c[i, k - 1]) / (dz[k] + dz[k - 1]), (c[i, k + 1] - c[i, k]) / (dz[k] + dz[k + 1])
                )
    for i in range(nx):
        for k in range(nz):
            if i:
                faces = sx[i - 1, k] * dx[i - 1] / 2, sx[i, k] * dx[i] / 2
                flux = _carried(
                    qx[i, k], mx[0, i, k], c[i - 1, k], c[i, k], faces[0], faces[1], dx[i - 1] / (dx[i - 1] + dx[i])
                )
                flux -= mx[1, i, k] * _limited(sz[i - 1, k], sz[i, k])
                gain[i - 1, k] -= flux
                gain[i, k] += flux
            if k:
                faces = sz[i, k - 1] * dz[k - 1] / 2, sz[i, k] * dz[k] / 2
                flux = _carried(
                    qz[i, k], mz[0, i, k], c[i, k - 1], c[i, k], faces[0], faces[1], dz[k - 1] / (dz[k - 1] + dz[k])
                )
                flux -= mz[1, i, k] * _limited(sx[i, k - 1], sx[i, k])
                gain[i, k - 1] -= flux
                gain[i, k] += flux
    for k in range(nz):
        _enter(c, gain, books, LAND, 0, k, qx[0, k], fresh, mx[0, 0, k] * g.land_fixed)
        _enter(c, gain, books, SEA, nx - 1, k, -qx[nx, k], 1.0, mx[0, nx, k] * g.sea_fixed)
    for i in range(nx):
        _enter(c, gain, books, RECHARGE, i, nz - 1, -qz[i, nz], fresh, 0.0)
        for well in range(len(screens)):
            for k in range(nz):
                if screens[well, i, k]:
                    _enter(c, gain, books, WELLS + well, i, k, -screens[well, i, k] * drivers[WELLS + well], fresh, 0.0)


@inline
def _enter(
    c: Floats, gain: Floats, books: Floats, account: int, i: int, k: int, water: float, outside: float, mixed: float
) -> None:
    # Water that leaves past a held value has that value, as far as mixing keeps it bounded.
    salt = water * (outside if water > 0 else c[i, k]) + max(mixed + min(water, 0.0), 0.0) * (outside - c[i, k])
    gain[i, k] += salt
    books[0 if salt > 0 else 1, account] += abs(salt)
    books[2 if water > 0 else 3, account] += abs(water)


@kernel
def longest_step(g: Cells, qx: Floats, qz: Floats, mx: Floats, mz: Floats, water: Floats) -> float:
    """The step within which no cell can pass the values around it."""
    fastest, dx, dz = 1e-300, g.dx, g.dz
    for i in range(dx.size):
        for k in range(dz.size):
            rate = abs(qx[i, k]) + abs(qx[i + 1, k]) + abs(qz[i, k]) + abs(qz[i, k + 1])
            rate += (
                abs(qx[i, k] - qx[i + 1, k] + qz[i, k] - qz[i, k + 1])
                + mx[0, i, k]
                + mx[0, i + 1, k]
                + mz[0, i, k]
                + mz[0, i, k + 1]
            )
            rate += 2 * (
                (abs(mx[1, i, k]) + abs(mx[1, i + 1, k])) / dz[k] + (abs(mz[1, i, k]) + abs(mz[1, i, k + 1])) / dx[i]
            )
            fastest = max(fastest, rate / water[i, k])
    return 1 / fastest


@kernel
def settle(g: Cells, mass: Floats, water: Floats, highest: Floats, c: Floats) -> None:
    """The salinities at which water and soil share each cell's salt, on the branch down from its highest if below
    that.
    """
    dx, dz, rows = g.dx, g.dz, g.rows
    for i in range(dx.size):
        for k in range(dz.size):
            scale, power, affinity, top = (
                rows[k, SORBING] * dx[i] * dz[k],
                rows[k, SORBING + 1],
                rows[k, SORBING + 2],
                highest[i, k],
            )
            if not scale:
                c[i, k] = mass[i, k] / water[i, k]
                continue
            most = held(scale, power, affinity, top)
            if mass[i, k] < water[i, k] * top + most and top > 0:
                power, affinity = rows[k, SORBING + 3], rows[k, SORBING + 4]
                scale = most / held(1.0, power, affinity, top)
            c[i, k] = dissolved(mass[i, k], water[i, k], scale, power, affinity)


@kernel
def salt_at(g: Cells, c: Floats, water: Floats) -> Floats:
    """The salt in each cell, if it has known no higher salinity."""
    mass = water * c
    for i in range(g.dx.size):
        for k in range(g.dz.size):
            mass[i, k] += held(
                g.rows[k, SORBING] * g.dx[i] * g.dz[k], g.rows[k, SORBING + 1], g.rows[k, SORBING + 2], c[i, k]
            )
    return mass
