"""The net inflow of each cell, from its neighbours and through the edges of the section.

This is the right side of equation 1 of Hatta et al., with their boundary conditions 5 to 9.
"""

from typing import NamedTuple

from suimon.core.arrays import Array, Floats
from suimon.hillslope.richards.darcy import across_contact, darcy
from suimon.hillslope.richards.table import (
    D_K,
    D_THETA,
    DRIEST,
    SATURATED,
    THETA,
    K,
    find,
    look_up,
)
from suimon.numerics.lanes import inline, kernel

SURFACE, SEEPAGE, FIXED_HEAD, FIXED_FLUX, FREE, LEAKY = range(6)
"""The kinds of face on the edge. A closed face is not listed at all."""
RAIN, EVAPORATION, SURFACE_RUNOFF, SEEPAGE_FLOW, BASE_FLOW, NAMED = range(6)
"""The accounts in which fluxes are summed. All but rain count outwards. Any further boundary has
its own, from NAMED on."""

CELL, KIND, ACCOUNT = range(3)
"""The columns of `Mesh.edges`."""
SHAPE_FACTOR, FALL, UPPER_SHARE = range(3)
"""The columns of `Mesh.links`."""
AREA, RATE, BETA, THETA_R = range(2, 6)
"""The columns of `Mesh.openings`, after SHAPE_FACTOR and FALL."""


class Mesh(NamedTuple):
    """Cells and faces, in cm and days, for a strip 1 cm wide.

    Attributes
    ----------
    tables
        The table of each distinct soil.
    soils
        For each cell, the number of its table.
    volumes
        The volume of each cell.
    pairs
        For each inner face, its two cells, the higher one first.
    links
        For each inner face: its shape factor, which is its area over the distance between the
        cells, times any anisotropy; the fall in elevation; and the upper cell's share of the way.
    edges
        For each face on the edge: its cell, its kind and its account.
    openings
        For each face on the edge: its shape factor; the fall from the cell to it; its area, which
        is in plan unless the flux is fixed; that fixed flux, or a leaky base's ks; a leaky base's
        β; and the θr of its cell.
    half_width
        How far the band of the Jacobian reaches on each side of its diagonal.
    """

    tables: Floats
    soils: Array
    volumes: Floats
    pairs: Array
    links: Floats
    edges: Array
    openings: Floats
    half_width: int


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
    """Find each cell's net inflow, its Jacobian, and the flux of each account.

    Parameters
    ----------
    mesh
        The cells and faces.
    u
        The unknown of each cell.
    rows
        For each state, the row of the table at which it was last found. It is updated.
    s
        The states, which are updated. First comes that of each cell. Then each face on the edge
        has two: the states outside it when wet and when dry. Last, each face between different
        soils has two: the states of both soils at the contact.
    rain, demand
        The rain and the potential evaporation, per plan area.
    gain
        Receives the net inflow of each cell.
    band
        Receives −∂gain/∂u, as a banded matrix.
    accounts
        Receives the flux of each account.
    """
    tables = mesh.tables
    soils = mesh.soils
    for cell in range(u.size):
        row = find(tables, soils[cell], u[cell], rows[cell])
        look_up(tables, soils[cell], u[cell], row, s, cell)
        rows[cell] = row
        gain[cell] = 0.0
    band[:] = 0.0
    accounts[:] = 0.0
    _add_inner_faces(mesh, rows, s, gain, band)
    _add_edge_faces(mesh, s, rain, demand, gain, band, accounts)


@inline
def _add_inner_faces(mesh: Mesh, rows: Array, states: Floats, gain: Floats, band: Floats) -> None:
    tables = mesh.tables
    soils = mesh.soils
    pairs = mesh.pairs
    links = mesh.links
    diagonal = mesh.half_width
    contact = gain.size + 2 * len(mesh.edges)
    for face in range(len(pairs)):
        i = pairs[face, 0]
        j = pairs[face, 1]
        shape_factor = links[face, SHAPE_FACTOR]
        fall = links[face, FALL]
        if soils[i] == soils[j]:
            q, dq_du_i, dq_du_j = darcy(states, i, j, fall)
        else:
            q, dq_du_i, dq_du_j = across_contact(
                tables,
                soils,
                rows,
                states,
                i=i,
                j=j,
                contact=contact,
                fall=fall,
                share_i=links[face, UPPER_SHARE],
            )
            contact += 2
        q *= shape_factor
        dq_du_i *= shape_factor
        dq_du_j *= shape_factor
        gain[i] -= q
        gain[j] += q
        band[i, diagonal] += dq_du_i
        band[i, diagonal + j - i] += dq_du_j
        band[j, diagonal] -= dq_du_j
        band[j, diagonal + i - j] -= dq_du_i


@inline
def _add_edge_faces(
    mesh: Mesh,
    states: Floats,
    rain: float,
    demand: float,
    gain: Floats,
    band: Floats,
    accounts: Floats,
) -> None:
    """Here q is the flow out of a cell, and `dq_du` its derivative."""
    tables = mesh.tables
    soils = mesh.soils
    edges = mesh.edges
    openings = mesh.openings
    for face in range(len(edges)):
        cell = edges[face, CELL]
        kind = edges[face, KIND]
        area = openings[face, AREA]
        wet_outside = gain.size + 2 * face
        dry_outside = wet_outside + 1

        if kind == FIXED_FLUX:
            q = -area * openings[face, RATE]
            dq_du = 0.0
        elif kind == FREE:  # gravity alone drives the water (8)
            q = area * states[cell, K]
            dq_du = area * states[cell, D_K]
        elif kind == LEAKY:
            q, dq_du = _leak(tables, soils[cell], states, cell, openings, face)
        else:
            q, dq_du = _outflow(states, cell, wet_outside, openings, face)

        if kind == SEEPAGE and q < 0:  # a seepage face lets nothing in (7)
            q = 0.0
            dq_du = 0.0

        if kind == SURFACE:
            # The weather sets the flux (6), within what a wet and a dry surface would pass.
            potential = area * (demand - rain)
            rainfall = area * rain
            runoff = max(q - potential, 0.0)
            if q < potential:
                q = potential
                dq_du = 0.0
            if demand > 0 and runoff == 0:
                q_dry, dq_dry_du = _outflow(states, cell, dry_outside, openings, face)
                if q_dry < potential:
                    q = q_dry
                    dq_du = dq_dry_du
                    if q_dry <= -rainfall:  # soil that is drier than the air draws only the rain
                        q = -rainfall
                        dq_du = 0.0
            accounts[RAIN] += rainfall
            accounts[EVAPORATION] += area * demand + min(q - potential, 0.0)
            accounts[SURFACE_RUNOFF] += runoff
        else:
            accounts[edges[face, ACCOUNT]] += q
        gain[cell] -= q
        band[cell, mesh.half_width] += dq_du


@inline
def _outflow(
    states: Floats, cell: int, outside: int, openings: Floats, face: int
) -> tuple[float, float]:
    """The flow from a cell to a fixed state outside its face, and the derivative in its u."""
    shape_factor = openings[face, SHAPE_FACTOR]
    fall = openings[face, FALL]
    if fall >= 0:
        q, dq_du, _ = darcy(states, cell, outside, fall)
        return shape_factor * q, shape_factor * dq_du
    q, _, dq_du = darcy(states, outside, cell, -fall)
    return -shape_factor * q, -shape_factor * dq_du


@inline
def _leak(
    tables: Floats, soil: int, states: Floats, cell: int, openings: Floats, face: int
) -> tuple[float, float]:
    """The flow through a leaky base, p = ks Se^β cos α (9), and its derivative in u.

    The factor cos α is in the face's area. The leak fades out as the soil nears the driest state
    of its table, so that it cannot take water that is not there.
    """
    theta = states[cell, THETA]
    water_left = theta - tables[soil, DRIEST, THETA]
    if water_left <= 1e-12:
        return 0.0, 0.0

    area = openings[face, AREA]
    ks = openings[face, RATE]
    beta = openings[face, BETA]
    theta_r = openings[face, THETA_R]
    theta_s = tables[soil, SATURATED, THETA]
    saturation = (theta - theta_r) / (theta_s - theta_r)
    q = area * ks * saturation**beta
    dq_dtheta = q * beta / (theta - theta_r)

    fading = 1e-3 * (theta_s - theta_r)
    if water_left < fading:
        dq_dtheta = (dq_dtheta * water_left + q) / fading
        q *= water_left / fading
    return q, dq_dtheta * states[cell, D_THETA]
