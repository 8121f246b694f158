"""A case as cells and faces.

x runs down the slope along the ground, and z runs into the ground, normal to it. A column is a
level slope that is one cell and 1 cm long.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.core.schedule import Schedule
from suimon.hillslope.case import Boundary, Case, ColumnCase
from suimon.hillslope.case.cases import extent, layer_at
from suimon.hillslope.richards import fluxes, table
from suimon.hillslope.richards.fluxes import Mesh
from suimon.hillslope.richards.grid import cell_edges
from suimon.hillslope.units import CM_PER_M
from suimon.numerics.grading import centres
from suimon.soil import Soil

MOST_CELLS = 100_000
_COMMON_ACCOUNTS = ("rain", "evaporation", "surface_runoff", "seepage", "base")
"""The names of the accounts before `fluxes.NAMED`."""
_KINDS = {
    "rain": fluxes.SURFACE,
    "seepage": fluxes.SEEPAGE,
    "head": fluxes.FIXED_HEAD,
    "flux": fluxes.FIXED_FLUX,
    "free": fluxes.FREE,
    "leaky": fluxes.LEAKY,
}


@dataclass(frozen=True, eq=False)
class CrossSection:
    """The cells of a case, and what the solver needs to know of its boundaries.

    Attributes
    ----------
    mesh
        The arrays that the kernels read.
    x, z
        The edges of the cells.
    cells
        `cells[i, j]` is the number of the cell at the i-th depth and the j-th distance.
    outside
        The pressure heads outside each face on the edge, when wet and when dry.
    accounts
        The name of each account.
    plan
        The plan area of the strip.
    sides
        The sides on which each account has faces.
    """

    mesh: Mesh
    x: Floats
    z: Floats
    cells: Array
    outside: Floats
    accounts: tuple[str, ...]
    plan: float
    sides: Mapping[str, frozenset[str]]

    def place(self, cell: int) -> Message:
        """Where a cell is, for a message."""
        row, column = np.argwhere(self.cells == cell)[0]
        depth = centres(self.z)[row] / CM_PER_M
        if self.cells.shape[1] == 1:
            return Message("a depth of {depth:.3g} m", depth=depth)
        return Message(
            "a depth of {depth:.3g} m and {distance:.3g} m down the slope",
            depth=depth,
            distance=centres(self.x)[column] / CM_PER_M,
        )


class _Side(NamedTuple):
    """The faces on one side of the section.

    Attributes
    ----------
    cells
        The cell behind each face.
    edges
        Where the faces begin and end, measured along the side.
    shape_factor
        Each face's area over its distance from the cell's centre, times any anisotropy.
    fall
        How far a face lies below its cell's centre.
    elevation
        The height of each face above the base at the foot.
    """

    cells: Array
    edges: Floats
    shape_factor: Floats
    fall: float
    elevation: Floats


class _Geometry:
    """The cells between the edges x and z. Arrays of cells are by depth and distance."""

    def __init__(self, case: ColumnCase, x: Floats, z: Floats) -> None:
        self.x = x
        self.z = z
        self.dx = np.diff(x)
        self.dz = np.diff(z)
        self.sine = math.sin(case.angle)
        self.cosine = math.cos(case.angle)
        self.cells = _numbered(rows=self.dz.size, columns=self.dx.size)
        self.layer_of_row = layer_at(case, centres(z))
        anisotropy = np.array([layer.anisotropy for layer in case.layer])
        # Anisotropy acts as if the faces between the cells of a row were that much larger.
        self.downslope_area = self.dz * anisotropy[self.layer_of_row]

    def by_number(self, field: Array) -> Array:
        """Values by depth and distance, or by depth alone, in the order of the cells' numbers."""
        values = np.empty(self.cells.size, field.dtype)
        values[self.cells] = field.reshape(self.dz.size, -1)
        return values

    def pairs(self) -> Array:
        """The two cells at each inner face: first those above each other, then those in a row."""
        cells = self.cells
        downwards = _columns(cells[:-1], cells[1:])
        downslope = _columns(cells[:, :-1], cells[:, 1:])
        return np.vstack([downwards, downslope])

    def links(self) -> Floats:
        """The shape factor, the fall and the upper cell's share of the way, at the same faces."""
        gap_x = np.diff(centres(self.x))
        gap_z = np.diff(centres(self.z))[:, None]
        upper_share = self.dz[:-1, None] / 2 / gap_z
        downwards = _columns(self.dx / gap_z, gap_z * self.cosine, upper_share)
        downslope = _columns(self.downslope_area[:, None] / gap_x, gap_x * self.sine, 0.5)
        return np.vstack([downwards, downslope])

    def side(self, name: str) -> _Side:
        """The faces of the top, the base, the upslope end or the foot."""
        is_first = name in ("top", "upslope")
        end = 0 if is_first else -1
        outwards = -1 if is_first else 1
        if name in ("top", "base"):
            return _Side(
                cells=self.cells[end],
                edges=self.x,
                shape_factor=2 * self.dx / self.dz[end],
                fall=outwards * self.dz[end] / 2 * self.cosine,
                elevation=self._elevation(centres(self.x), self.z[end]),
            )
        return _Side(
            cells=self.cells[:, end],
            edges=self.z,
            shape_factor=2 * self.downslope_area / self.dx[end],
            fall=outwards * self.dx[end] / 2 * self.sine,
            elevation=self._elevation(self.x[end], centres(self.z)),
        )

    def _elevation(self, x: Floats, z: Floats) -> Floats:
        length = self.x[-1]
        depth = self.z[-1]
        return np.asarray((length - x) * self.sine + (depth - z) * self.cosine)


def _numbered(rows: int, columns: int) -> Array:
    """Cell numbers that count along the shorter side first, to keep the matrix's band narrow."""
    count = rows * columns
    if count > MOST_CELLS:
        raise InputError(
            "The grid has {count:,} cells, and the limit is {limit:,}. Lower the values in [grid].",
            count=count,
            limit=MOST_CELLS,
        )
    return np.arange(count).reshape((rows, columns), order="F" if rows <= columns else "C")


def _columns(*columns: Array | float) -> Array:
    """A table with a row for each face, from arrays and numbers that broadcast together."""
    return np.column_stack([column.ravel() for column in np.broadcast_arrays(*columns)])


class _EdgeFaces:
    """Gathers the open faces on the edge of the section, one boundary after another."""

    def __init__(self, case: ColumnCase, theta_r: Floats) -> None:
        self._case = case
        self._theta_r = theta_r
        self.accounts = list(_COMMON_ACCOUNTS)
        self.sides: dict[str, frozenset[str]] = {}
        self.edges: list[Array] = [np.empty((0, fluxes.ACCOUNT + 1), np.int64)]
        self.openings: list[Floats] = [np.empty((0, fluxes.THETA_R + 1))]
        self.outside: list[Floats] = [np.empty((0, 2))]

    def add(self, boundary: Boundary, side: _Side, chosen: Array) -> None:
        """Give the `chosen` faces of a side that boundary's condition."""
        area = np.diff(side.edges)
        if boundary.kind == "flux":
            rate = boundary.flux or 0.0
        else:
            rate = boundary.ks or 0.0
            area = area * math.cos(self._case.angle)
        beta = boundary.beta or 0.0
        theta_r = self._theta_r[side.cells]

        edges = _columns(side.cells, _KINDS[boundary.kind], self._account(boundary))
        openings = _columns(side.shape_factor, side.fall, area, rate, beta, theta_r)
        outside = _columns(self._heads(boundary, side), self._case.evaporation.driest_head)
        self.edges.append(edges[chosen])
        self.openings.append(openings[chosen])
        self.outside.append(outside[chosen])

    def _account(self, boundary: Boundary) -> int:
        """The number of the account in which a boundary's water is summed."""
        name = _account_name(boundary)
        if boundary.name in _COMMON_ACCOUNTS:
            raise InputError(
                "The boundary name '{name}' is that of a flux of the balance. Choose another.",
                name=boundary.name,
            )
        if name not in self.accounts:
            self.accounts.append(name)
        self.sides[name] = self.sides.get(name, frozenset()) | {boundary.side}
        return self.accounts.index(name)

    def _heads(self, boundary: Boundary, side: _Side) -> Floats:
        """The pressure head outside each face. It is zero on a wet surface or a seepage face."""
        if boundary.points and not isinstance(self._case, Case):
            return boundary.points.heads[:1]
        if boundary.points:
            return _face_means(boundary.points.distances, boundary.points.heads, side.edges)
        if boundary.total_head is not None:
            return boundary.total_head - side.elevation
        return np.full(side.cells.size, boundary.head or 0.0)


def _account_name(boundary: Boundary) -> str:
    if boundary.kind == "rain":
        return "rain"
    # What seeps out of the base has drained. Elsewhere it runs off.
    if boundary.kind == "seepage" and boundary.side != "base":
        return boundary.name or "seepage"
    return boundary.name or boundary.side


def _face_means(distances: Floats, heads: Floats, edges: Floats) -> Floats:
    """Each face's mean of a broken line, so that a point between two centres is not missed."""
    distances = np.insert(distances, 0, min(edges[0], distances[0]))
    heads = np.insert(heads, 0, heads[0])
    integral = Schedule.joined(distances, heads, heads[-1]).total(edges)
    return np.asarray(np.diff(integral) / np.diff(edges))


def _covered_faces(
    case: ColumnCase, geometry: _Geometry
) -> Iterator[tuple[Boundary, _Side, Array]]:
    """Each boundary from the last, with its side and the faces that no later one has taken."""
    free: dict[str, Array] = {}
    for boundary in reversed(case.boundaries()):
        side = geometry.side(boundary.side)
        places = centres(side.edges)
        low, high = extent(case, boundary)
        is_free = free.setdefault(boundary.side, np.ones(places.size, bool))
        chosen = is_free & (places > low) & (places < high)
        is_free[chosen] = False
        yield boundary, side, chosen


@lru_cache(maxsize=16)
def _cached_table(model: str, law: str, parameters: tuple[tuple[str, float], ...]) -> Floats:
    return table.tabulate(Soil(model, law, **dict(parameters)))


def _table(soil: Soil) -> Floats:
    """A soil's table, which is kept because a run builds several grids for the same soils."""
    return _cached_table(soil.model, soil.law, tuple(soil.parameters.items()))


def _distinct_soils(case: ColumnCase) -> list[Soil]:
    """Layers of one soil share a table, and have no contact between them."""
    soils = []
    for layer in case.layer:
        if layer.laws not in soils:
            soils.append(layer.laws)
    return soils


def build(case: ColumnCase, fineness: float = 1.0) -> CrossSection:
    """The case's cells and faces, on a grid that is finer than its own by the factor `fineness`."""
    soils = _distinct_soils(case)
    tables = np.array([_table(soil) for soil in soils])
    saturated = tables[:, table.SATURATED]
    capillary_lengths = saturated[:, table.PHI] / saturated[:, table.K]
    x, z = cell_edges(case, float(capillary_lengths.min()), fineness)
    geometry = _Geometry(case, x, z)

    soil_of_layer = np.array([soils.index(layer.laws) for layer in case.layer], np.int64)
    soil_of_cell = geometry.by_number(soil_of_layer[geometry.layer_of_row])
    theta_r = np.array([soil.parameters["theta_r"] for soil in soils])

    faces = _EdgeFaces(case, theta_r[soil_of_cell])
    for boundary, side, chosen in _covered_faces(case, geometry):
        if boundary.kind != "closed" and chosen.any():
            faces.add(boundary, side, chosen)

    mesh = Mesh(
        tables=tables,
        soils=soil_of_cell,
        volumes=geometry.by_number(np.outer(geometry.dz, geometry.dx)),
        pairs=geometry.pairs(),
        links=geometry.links(),
        edges=np.vstack(faces.edges),
        openings=np.vstack(faces.openings),
        half_width=min(geometry.cells.shape),
    )
    return CrossSection(
        mesh=mesh,
        x=x,
        z=z,
        cells=geometry.cells,
        outside=np.vstack(faces.outside),
        accounts=tuple(faces.accounts),
        plan=x[-1] * geometry.cosine,
        sides=faces.sides,
    )
