"""Darcy's law between the cells of a section and through its edges (Hatta et al., equations 1, 2 and 5 to 9)."""

import math
from typing import NamedTuple

from suimon.core.arrays import Array, Floats
from suimon.hillslope.table import (
    D_HEAD,
    D_K,
    D_THETA,
    HEAD,
    PHI,
    PRESSURE,
    THETA,
    K,
    find,
    look_up,
    look_up_head,
)
from suimon.numerics.lanes import inline, kernel

SURFACE, SEEPAGE, FIXED_HEAD, FIXED_FLUX, FREE, LEAKY = range(6)
RAIN, EVAPORATION, SURFACE_RUNOFF, SEEPAGE_FLOW, BASE_FLOW, NAMED = range(6)
"""The accounts of flux. All but rain count outwards, and each boundary that a case names has its own from NAMED on."""


class Mesh(NamedTuple):
    """In cm and days, for a strip 1 cm wide."""

    tables: Floats
    soils: Array
    volumes: Floats
    pairs: Array
    """Of cells, the higher one first."""
    links: Floats
    """For each pair: area over distance, times the anisotropy; the fall in elevation; the upper cell's share of the
    way.
    """
    edges: Array
    """For each face on the edge: its cell, its kind and its account."""
    openings: Floats
    """For each of those: as in `links`, the first two; its area in plan, or that of a fixed flux; its flux or
    ks; a leaky base's β; and the θr of its cell.
    """
    half_width: int


@inline
def _darcy(s: Floats, i: int, j: int, fall: float) -> tuple[float, float, float]:
    """The flux from i down to j in one soil, for a unit link, and its slopes in their u.

    Conductivity is the mean over the heads between them, which is second-order and exact at rest. Steady flow into
    wetter soil cannot exceed the upper cell's own free drainage, nor fall short of it into drier soil. Holding the
    flux to that bound stops the oscillations of a plain mean where gravity outruns capillarity.
    """
    # Where one cell is saturated, the flux is found for a barely saturated one, and then corrected for its pressure.
    rise = s[j, HEAD] - s[i, HEAD]
    above, below = (
        s[i, PRESSURE] >= 0 > s[j, PRESSURE],
        s[j, PRESSURE] >= 0 > s[i, PRESSURE] and rise < fall,
    )
    push, back = s[i, PRESSURE] * above, s[j, PRESSURE] * below
    head_i, head_j = 0.0 if above else s[i, D_HEAD], 0.0 if below else s[j, D_HEAD]
    rise += push - back
    d_phi, d_k = s[j, PHI] - s[i, PHI] + s[i, K] * push - s[j, K] * back, s[j, K] - s[i, K]
    phi_i, phi_j = s[i, K] * head_i, s[j, K] * head_j
    if abs(d_phi) > 1e-7 * s[i, PHI] and rise != 0:
        mean = d_phi / rise
        mean_i, mean_j = (mean * head_i - phi_i) / rise, (phi_j - mean * head_j) / rise
    else:
        mean, mean_i, mean_j = s[i, K] + 0.5 * d_k, 0.5 * s[i, D_K], 0.5 * s[j, D_K]
        d_phi = mean * rise
    if abs(d_k) > 1e-9 * s[i, K]:
        bounded = fall * abs(mean - s[i, K]) > abs(d_phi)
    else:
        bounded = fall * (s[i, D_K] + s[j, D_K]) > 2 * (phi_i + phi_j)
    flux, by_i, by_j = fall * mean - d_phi, fall * mean_i + phi_i, fall * mean_j - phi_j
    if bounded:
        flux, by_i, by_j = fall * s[i, K], fall * s[i, D_K], 0.0
    if above:
        return flux + s[i, K] * push, s[i, K] * s[i, D_HEAD], by_j
    if below:
        mean, kept = flux / (fall - rise), 1 - back / (fall - rise)
        return flux * kept, by_i * kept + mean * (1 - kept) * head_i, -mean * s[j, D_HEAD]
    return flux, by_i, by_j


@inline
def _outwards(s: Floats, cell: int, outside: int, link: float, fall: float) -> tuple[float, float]:
    if fall >= 0:
        flux, slope, _ = _darcy(s, cell, outside, fall)
        return link * flux, link * slope
    flux, _, slope = _darcy(s, outside, cell, -fall)
    return -link * flux, -link * slope


@kernel
def _across_contact(
    tables: Floats,
    soils: Array,
    rows: Array,
    s: Floats,
    i: int,
    j: int,
    at: int,
    fall: float,
    share: float,
) -> tuple[float, float, float]:
    """As `_darcy`, where i and j are of different soils and `share` of the way lies in the upper one.

    The head at the contact is that at which both soils pass the same flux, each by its own law. It is found by
    Newton's method in a bracket, from the last one. Rows `at` and `at + 1` of `s` hold both soils' states there.
    """
    rest = 1 - share
    still_above = s[i, HEAD] + fall * share
    still_below = s[j, HEAD] - fall * rest
    low = min(still_above, still_below)
    high = max(still_above, still_below)
    head = min(max(min(s[at, HEAD], s[at + 1, HEAD]), low), high)
    last_move = math.inf
    for _ in range(100):
        look_up_head(tables, soils[i], head, rows, s, at)
        look_up_head(tables, soils[j], head, rows, s, at + 1)
        arriving, by_i, by_upper = _darcy(s, i, at, fall * share)
        leaving, by_lower, by_j = _darcy(s, at + 1, j, fall * rest)
        arriving /= share
        leaving /= rest
        # The conductance of each side, to a change of the head at the contact.
        upper = max(-by_upper / (s[at, D_HEAD] + 1e-300) / share, 1e-200)
        lower = max(by_lower / (s[at + 1, D_HEAD] + 1e-300) / rest, 1e-200)
        if arriving > leaving:
            low = head
        else:
            high = head
        move = (arriving - leaving) / (upper + lower)
        if min(abs(move), high - low) <= 1e-10 * abs(head) or abs(arriving - leaving) <= 1e-8 * abs(
            arriving
        ):
            break
        if low <= head + move <= high and abs(move) < 0.5 * last_move:
            new = head + move
        elif low < 0 < high:
            new = 0.0
        elif high > 0:
            new = 0.5 * (low + high)
        else:  # conductivity follows the logarithm of suction
            new = -math.sqrt(low * min(high, 1e-12 * low) if high == 0 else low * high)
        last_move = abs(new - head)
        head = new
    weight_i = lower / (upper + lower)
    weight_j = upper / (upper + lower)
    return weight_i * arriving + weight_j * leaving, weight_i * by_i / share, weight_j * by_j / rest


@inline
def _leak(
    tables: Floats, soil: int, s: Floats, cell: int, ks: float, beta: float, residual: float
) -> tuple[float, float]:
    """The flux ks Se^β through a leaky base (9), and its slope. It fades out where the soil is drier than any oven."""
    theta = s[cell, THETA]
    left = theta - tables[soil, 0, THETA]
    if left <= 1e-12:
        return 0.0, 0.0
    pores = tables[soil, -1, THETA] - residual
    flux = ks * ((theta - residual) / pores) ** beta
    by_theta = flux * beta / (theta - residual)
    fading = 1e-3 * pores
    if left < fading:
        by_theta = (by_theta * left + flux) / fading
        flux *= left / fading
    return flux, by_theta * s[cell, D_THETA]


@kernel
def gains(
    mesh: Mesh,
    u: Floats,
    rows: Array,
    s: Floats,
    rain: float,
    demand: float,
    gain: Floats,
    band: Floats,
    accounts: Floats,
) -> None:
    """Each cell's net inflow, the negative of its slopes in `band`, and the flux of each account.

    `s` has the state of each cell, then two rows for each edge face: the states outside it when wet and when dry.
    Two more follow for each face between different soils. `rows` has the table's row for each.
    """
    tables, soils, pairs, links, edges, openings = (
        mesh.tables,
        mesh.soils,
        mesh.pairs,
        mesh.links,
        mesh.edges,
        mesh.openings,
    )
    middle = mesh.half_width
    for cell in range(u.size):
        rows[cell] = find(tables, soils[cell], u[cell], rows[cell])
        look_up(tables, soils[cell], u[cell], rows[cell], s, cell)
        gain[cell] = 0.0
    band[:] = 0.0
    accounts[:] = 0.0
    contact = u.size + 2 * len(edges)
    for face in range(len(pairs)):
        i, j, link, fall = pairs[face, 0], pairs[face, 1], links[face, 0], links[face, 1]
        if soils[i] == soils[j]:
            flux, by_i, by_j = _darcy(s, i, j, fall)
        else:
            flux, by_i, by_j = _across_contact(
                tables, soils, rows, s, i, j, contact, fall, links[face, 2]
            )
            contact += 2
        gain[i] -= link * flux
        gain[j] += link * flux
        band[i, middle] += link * by_i
        band[i, middle + j - i] += link * by_j
        band[j, middle] -= link * by_j
        band[j, middle + i - j] -= link * by_i
    for face in range(len(edges)):
        cell, kind, outside = edges[face, 0], edges[face, 1], u.size + 2 * face
        link, fall, area, value = (
            openings[face, 0],
            openings[face, 1],
            openings[face, 2],
            openings[face, 3],
        )
        out = slope = 0.0
        if kind == FIXED_FLUX:
            out = -area * value
        elif kind == FREE:
            out, slope = area * s[cell, K], area * s[cell, D_K]
        elif kind == LEAKY:
            out, slope = _leak(
                tables, soils[cell], s, cell, area * value, openings[face, 4], openings[face, 5]
            )
        else:
            out, slope = _outwards(s, cell, outside, link, fall)
        if kind == SEEPAGE and out < 0:
            out = slope = 0.0
        if kind == SURFACE:
            asked = area * (demand - rain)
            shed = max(out - asked, 0.0)
            if out < asked:
                out, slope = asked, 0.0
            if demand > 0 and shed == 0:
                most, its_slope = _outwards(s, cell, outside + 1, link, fall)
                if most < asked:
                    out, slope = (most, its_slope) if most > -area * rain else (-area * rain, 0.0)
            accounts[RAIN] += area * rain
            accounts[EVAPORATION] += area * demand + min(out - asked, 0.0)
            accounts[SURFACE_RUNOFF] += shed
        else:
            accounts[edges[face, 2]] += out
        gain[cell] -= out
        band[cell, middle] += slope
