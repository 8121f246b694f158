"""Density-dependent flow and salt transport between cells (Aoki 2.4.1 to 2.4.4, and 2.4.8).

Density counts only in buoyancy (the Boussinesq approximation). The salt is carried by the same
flows that balance the water, and its gradients pass through a slope limiter, so the salinity stays
between the values that come in.

`cells` explains the arrays and their indices. The argument `g` is the grid's `Cells`.
"""

import math
from typing import NamedTuple

import numpy as np

from suimon.coast.cells import (
    ACROSS,
    CROSS,
    DIFFUSION,
    LAND,
    LONG,
    NORMAL,
    POROSITY,
    RECHARGE,
    SALT_IN,
    SALT_OUT,
    SEA,
    WATER_IN,
    WATER_OUT,
    WELLS,
    Cells,
    Faces,
)
from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel


@kernel
def flows(
    g: Cells, h: Floats, c: Floats, drivers: Floats, qx: Floats, qz: Floats, gain: Floats
) -> None:
    """Fill `qx` and `qz` with the flows through all faces, and `gain` with each cell's net inflow.

    Darcy's law has q_x = −K_x ∂h/∂x and q_z = −K_z (∂h/∂z + (ρ − ρ_land) / ρ_land). All three
    arrays are in m²/d. `qx` has one column more than the cells, and `qz` has one row more.
    """
    nx, nz = h.shape
    dx = g.dx
    dz = g.dz
    conductance_x = g.along
    conductance_z = g.up
    screens = g.screens
    fresh = g.fresh
    density_slope = g.buoyancy / (1 - fresh)

    # Only one of the two terms on the land side acts: it has a head, or else an inflow. On the sea
    # side, the water is at rest and heavier, so its head in fresh water grows with depth.
    land = drivers[LAND]
    sea_level = drivers[SEA]
    z = 0.0
    for k in range(nz):
        z += dz[k] / 2
        driven_by_head = conductance_x[0, k] * (land - h[0, k])
        given_inflow = g.inlet[k] * land
        qx[0, k] = driven_by_head + given_inflow
        excess_head = g.buoyancy * (sea_level - z)
        fall_to_sea = h[nx - 1, k] - sea_level - excess_head
        qx[nx, k] = conductance_x[nx, k] * fall_to_sea
        z += dz[k] / 2

    for i in range(nx):
        qz[i, 0] = 0.0
        qz[i, nz] = -drivers[RECHARGE] * dx[i]
        for k in range(1, nz):
            # Each half cell has its own weight, so that layered water stays at rest.
            salt_below = (c[i, k - 1] - fresh) * dz[k - 1]
            salt_above = (c[i, k] - fresh) * dz[k]
            buoyancy_head = 0.5 * density_slope * (salt_below + salt_above)
            fall = h[i, k - 1] - h[i, k]
            qz[i, k] = conductance_z[i, k] * (fall - buoyancy_head)
    for i in range(1, nx):
        for k in range(nz):
            fall = h[i - 1, k] - h[i, k]
            qx[i, k] = conductance_x[i, k] * fall

    for i in range(nx):
        for k in range(nz):
            from_landward = qx[i, k]
            to_seaward = qx[i + 1, k]
            from_below = qz[i, k]
            to_above = qz[i, k + 1]
            gain[i, k] = from_landward - to_seaward + from_below - to_above
            if g.screened[i, k]:
                for well in range(len(screens)):
                    gain[i, k] -= screens[well, i, k] * drivers[WELLS + well]


class _Ground(NamedTuple):
    """How a row disperses salt: by its dispersivities α_L and α_T, and its diffusion n D_m."""

    alpha_l: float
    alpha_t: float
    diffusion: float


@inline
def _ground(rows: Floats, k: int) -> _Ground:
    diffusion = rows[k, POROSITY] * rows[k, DIFFUSION]
    return _Ground(rows[k, LONG], rows[k, ACROSS], diffusion)


@inline
def _dispersion(ground: _Ground, q_n: float, q_t: float) -> tuple[float, float]:
    """The tensor's normal and cross terms at a face, for the flux q_n through it and q_t along it.

    D_nn = (α_L q_n² + α_T q_t²) / |q| + n D_m, and D_nt = (α_L − α_T) q_n q_t / |q|.
    """
    alpha_l, alpha_t, diffusion = ground
    speed = math.sqrt(q_n * q_n + q_t * q_t + 1e-100)
    mechanical = (alpha_l * q_n * q_n + alpha_t * q_t * q_t) / speed
    cross = (alpha_l - alpha_t) * q_n * q_t / speed
    return mechanical + diffusion, cross


@kernel
def mixing(g: Cells, qx: Floats, qz: Floats, mx: Floats, mz: Floats) -> None:
    """Fill `mx` and `mz` with the coefficients of dispersion and diffusion under these flows."""
    _mix_between_columns(g, qx, qz, mx)
    _mix_between_rows(g, qx, qz, mz)


@inline
def _mix_between_columns(g: Cells, qx: Floats, qz: Floats, mx: Floats) -> None:
    dx = g.dx
    dz = g.dz
    rows = g.rows
    opened = g.open
    nx = dx.size
    for i in range(nx + 1):
        west = max(i - 1, 0)
        east = min(i, nx - 1)
        distance = (dx[west] + dx[east]) / 2
        if i == 0 or i == nx:  # from the centre of the cell to the side
            distance /= 2
        for k in range(dz.size):
            rising_west = (qz[west, k] + qz[west, k + 1]) / dx[west]
            rising_east = (qz[east, k] + qz[east, k + 1]) / dx[east]
            q_n = qx[i, k] / dz[k]
            q_t = (rising_west + rising_east) / 4  # the mean of the four level faces beside it
            normal, cross = _dispersion(_ground(rows, k), q_n, q_t)
            mx[NORMAL, i, k] = opened[i, k] * normal * dz[k] / distance
            mx[CROSS, i, k] = opened[i, k] * cross * dz[k]


@inline
def _mix_between_rows(g: Cells, qx: Floats, qz: Floats, mz: Floats) -> None:
    dx = g.dx
    dz = g.dz
    rows = g.rows
    contact = g.contact
    for i in range(dx.size):
        for k in range(1, dz.size):
            j = k - 1  # the row below the face
            q_n = qz[i, k] / dx[i]
            q_below = (qx[i, j] + qx[i + 1, j]) / 2 / dz[j]
            q_above = (qx[i, k] + qx[i + 1, k]) / 2 / dz[k]
            if contact[k]:
                normal_below, cross_below = _dispersion(_ground(rows, j), q_n, q_below)
                normal_above, cross_above = _dispersion(_ground(rows, k), q_n, q_above)
            else:  # within a layer, the face has the mean flux
                q_t = (q_below + q_above) / 2
                normal_below, cross_below = _dispersion(_ground(rows, j), q_n, q_t)
                normal_above = normal_below
                cross_above = cross_below

            # The two half cells pass the salt in series, so the normal term is a harmonic mean.
            # The cross term is a mean in which each half cell counts by its resistance.
            scale = dx[i] / (normal_below * dz[k] + normal_above * dz[j] + 1e-300)
            cross = cross_below * normal_above * dz[j] + cross_above * normal_below * dz[k]
            mz[NORMAL, i, k] = 2 * normal_below * normal_above * scale
            mz[CROSS, i, k] = cross * scale


@inline
def _van_leer(one: float, other: float) -> float:
    """Van Leer's limiter: the harmonic mean of two slopes, and zero at a peak."""
    if one * other > 1e-200:
        return 2 * one * other / (one + other)
    return 0.0


@inline
def _normal_flux(
    flow: float,
    dispersion: float,
    c_before: float,
    c_after: float,
    change_before: float,
    change_after: float,
    position: float,
) -> float:
    """The salt that advection and normal dispersion carry through a face.

    A positive `flow` runs from the cell before the face to the cell after it. The face lies at the
    share `position` of the way between their centres. The two changes are those of c over half of
    each cell, by its limited slope.

    The water carries the upwind cell's c, with a second-order correction. That comes from the
    limited slope, or from linear interpolation as far as dispersion keeps the result bounded,
    whichever gives more.
    """
    difference = c_after - c_before
    if flow > 0:
        upwind = c_before
        change = change_before
    else:
        upwind = c_after
        change = change_after
        position = 1 - position
    by_slope = min(abs(change), abs(difference)) * abs(flow)
    by_linear_value = min(position * abs(flow), dispersion) * abs(difference)
    correction = math.copysign(max(by_slope, by_linear_value), difference)
    return flow * upwind + correction - dispersion * difference


@inline
def _boundary_flux(inflow: float, dispersion: float, c_inside: float, c_outside: float) -> float:
    """The salt that enters a cell from outside. `dispersion` is zero unless the side is fixed.

    Water that leaves past a fixed salinity has that salinity, as far as dispersion bounds it.
    """
    advected = inflow * (c_outside if inflow > 0 else c_inside)
    remaining_dispersion = max(dispersion + min(inflow, 0.0), 0.0)
    return advected + remaining_dispersion * (c_outside - c_inside)


@inline
def _add_to_totals(totals: Floats, boundary: int, water: float, salt: float) -> None:
    totals[SALT_IN if salt > 0 else SALT_OUT, boundary] += abs(salt)
    totals[WATER_IN if water > 0 else WATER_OUT, boundary] += abs(water)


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
    """Fill `gain` with each cell's net inflow of salt.

    What passes each boundary is added to `books`, an array of totals as `cells` describes it.
    """
    slopes = np.zeros((2, *c.shape))
    limit_slopes(g, g.every, c, slopes, gain)
    exchange(g, g.every, c, drivers, Faces(qx, qz, mx, mz), slopes, gain=gain, totals=books)


@inline
def limit_slopes(g: Cells, cells: Array, c: Floats, slopes: Floats, gain: Floats) -> None:
    """Prepare these cells for `exchange`: fill their `slopes` ∂c/∂x and ∂c/∂z, and clear `gain`."""
    nx, nz = c.shape
    dx = g.dx
    dz = g.dz
    opened = g.open
    for cell in range(len(cells)):
        i = cells[cell, 0]
        k = cells[cell, 1]
        here = c[i, k]
        gain[i, k] = 0.0
        # Centres lie half the sum of two sizes apart, so each of these is half a slope.
        if 0 < i < nx - 1:
            west = np.uint32(i - 1)
            east = np.uint32(i + 1)
            behind = (here - c[west, k]) / (dx[i] + dx[west])
            ahead = (c[east, k] - here) / (dx[i] + dx[east])
            slopes[0, i, k] = 2 * _van_leer(behind, ahead)
        elif i > 0 and g.sea_fixed and opened[nx, k]:  # The last column faces c = 1 at the sea.
            west = np.uint32(i - 1)
            behind = (here - c[west, k]) / (dx[i] + dx[west])
            ahead = (1 - here) / dx[i]
            slopes[0, i, k] = 2 * _van_leer(behind, ahead)
        if 0 < k < nz - 1:
            below = np.uint32(k - 1)
            above = np.uint32(k + 1)
            behind = (here - c[i, below]) / (dz[k] + dz[below])
            ahead = (c[i, above] - here) / (dz[k] + dz[above])
            slopes[1, i, k] = 2 * _van_leer(behind, ahead)


@kernel
def exchange(
    g: Cells,
    owners: Array,
    c: Floats,
    drivers: Floats,
    faces: Faces,
    slopes: Floats,
    gain: Floats,
    totals: Floats,
) -> None:
    """Add to `gain` the salt that passes the faces of some cells, and to `totals` the boundaries'.

    `owners` has the column and row of each of those cells. A cell owns its landward face, its lower
    face, and whatever it exchanges with the outside, so that no face is counted twice. All is in
    one loop, since this is where a run in time spends most of its work.
    """
    nx, nz = c.shape
    qx, qz, mx, mz = faces
    dx = g.dx
    dz = g.dz
    screens = g.screens
    screened = g.screened
    slope_x = slopes[0]
    slope_z = slopes[1]
    for cell in range(len(owners)):
        i = owners[cell, 0]
        k = owners[cell, 1]
        here = c[i, k]
        if i > 0:
            west = np.uint32(i - 1)
            flux = _normal_flux(
                flow=qx[i, k],
                dispersion=mx[NORMAL, i, k],
                c_before=c[west, k],
                c_after=here,
                change_before=slope_x[west, k] * dx[west] / 2,
                change_after=slope_x[i, k] * dx[i] / 2,
                position=dx[west] / (dx[west] + dx[i]),
            )
            slope_along_face = _van_leer(slope_z[west, k], slope_z[i, k])
            flux -= mx[CROSS, i, k] * slope_along_face
            gain[west, k] -= flux
            gain[i, k] += flux
        else:
            water = qx[0, k]
            dispersion = mx[NORMAL, 0, k] if g.land_fixed else 0.0
            salt = _boundary_flux(water, dispersion, here, g.fresh)
            gain[i, k] += salt
            _add_to_totals(totals, LAND, water, salt)
        if k > 0:
            below = np.uint32(k - 1)
            flux = _normal_flux(
                flow=qz[i, k],
                dispersion=mz[NORMAL, i, k],
                c_before=c[i, below],
                c_after=here,
                change_before=slope_z[i, below] * dz[below] / 2,
                change_after=slope_z[i, k] * dz[k] / 2,
                position=dz[below] / (dz[below] + dz[k]),
            )
            slope_along_face = _van_leer(slope_x[i, below], slope_x[i, k])
            flux -= mz[CROSS, i, k] * slope_along_face
            gain[i, below] -= flux
            gain[i, k] += flux
        if i == nx - 1:
            water = -qx[nx, k]
            dispersion = mx[NORMAL, nx, k] if g.sea_fixed else 0.0
            salt = _boundary_flux(water, dispersion, here, 1.0)
            gain[i, k] += salt
            _add_to_totals(totals, SEA, water, salt)
        if k == nz - 1:
            water = -qz[i, nz]
            salt = _boundary_flux(water, 0.0, here, g.fresh)
            gain[i, k] += salt
            _add_to_totals(totals, RECHARGE, water, salt)
        if screened[i, k]:
            for well in range(len(screens)):
                water = -screens[well, i, k] * drivers[WELLS + well]
                salt = _boundary_flux(water, 0.0, here, g.fresh)
                gain[i, k] += salt
                _add_to_totals(totals, WELLS + well, water, salt)


@kernel
def turnover(g: Cells, faces: Faces, water: Floats) -> Floats:
    """The rate at which flow and dispersion exchange each cell's `water`, in 1/d.

    In an explicit step no longer than one over this, the cell's salinity cannot overshoot those of
    its neighbours.
    """
    qx, qz, mx, mz = faces
    dx = g.dx
    dz = g.dz
    rates = np.empty(water.shape)
    for i in range(dx.size):
        east = i + 1
        for k in range(dz.size):
            top = k + 1
            landward = qx[i, k]
            seaward = qx[east, k]
            lower = qz[i, k]
            upper = qz[i, top]
            through_faces = abs(landward) + abs(seaward) + abs(lower) + abs(upper)
            to_wells_and_storage = abs(landward - seaward + lower - upper)

            normal = mx[NORMAL, i, k] + mx[NORMAL, east, k]
            normal += mz[NORMAL, i, k]
            normal += mz[NORMAL, i, top]
            cross_x = abs(mx[CROSS, i, k]) + abs(mx[CROSS, east, k])
            cross_z = abs(mz[CROSS, i, k]) + abs(mz[CROSS, i, top])

            exchanged = through_faces + to_wells_and_storage + normal
            exchanged += 2 * cross_x / dz[k]
            exchanged += 2 * cross_z / dx[i]
            rates[i, k] = exchanged / water[i, k]
    return rates


def longest_step(g: Cells, qx: Floats, qz: Floats, mx: Floats, mz: Floats, water: Floats) -> float:
    """The longest explicit step, in days, in which no salinity overshoots its neighbours'."""
    rates = turnover(g, Faces(qx, qz, mx, mz), water)
    return 1 / max(float(rates.max()), 1e-300)
