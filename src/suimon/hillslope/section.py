"""A case as cells and faces. x runs down the slope along the ground, and z into the ground, normal to it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule
from suimon.hillslope import fluxes, table
from suimon.hillslope.case import Boundary, Column, Hillslope
from suimon.hillslope.fluxes import Mesh
from suimon.numerics.grading import centres, graded
from suimon.soil import Soil

MOST_CELLS = 100_000
_KINDS = {
    "rain": fluxes.SURFACE, "seepage": fluxes.SEEPAGE, "head": fluxes.FIXED_HEAD, "flux": fluxes.FIXED_FLUX,
    "free": fluxes.FREE, "leaky": fluxes.LEAKY,
}  # fmt: skip


def _leaks(case: Column) -> bool:
    """A leak follows the wetness of the lowest cell, which must be thin to stand for the base itself."""
    return any(each.kind == "leaky" for each in case.boundaries())


def _waterlines(case: Column) -> list[float]:
    """The depths at which a fixed head on the foot begins. The seepage face above one may be only centimetres high."""
    streams = [each for each in case.boundaries() if each.side == "foot" and each.kind == "head"]
    return [each.between[0] for each in streams if each.between and each.between[0] > 0]


def _column_depths(case: Column, breaks: list[float], capillary: float, refine: float) -> Floats:
    largest = float(np.clip(capillary / 4, case.depth / 300, case.depth / 25))
    finest = min(largest, capillary / 40, 1.0)
    base = min(largest, capillary / 4) if case.base.kind in ("free", "closed") else finest
    if _leaks(case):
        base /= 4
    fine = dict.fromkeys(case.contacts, finest / 2) | {0: finest, case.depth: base}
    return graded(breaks, _within_layers(case, fine, 8), largest, 0.12, refine)


def _slope_depths(case: Column, breaks: list[float], capillary: float, refine: float) -> Floats:
    largest = float(np.clip(capillary / 4, case.depth / 28, case.depth / 10))
    finest = min(largest / 3, capillary / 8)
    base = min(largest / 6, capillary / (50 if _leaks(case) else 25))
    fine = dict.fromkeys(breaks, finest / 2) | {0: finest, case.depth: base}
    fine |= dict.fromkeys(_waterlines(case), finest / 32)
    return graded(breaks, _within_layers(case, fine, 6), largest, 0.35, refine)


def _slope_distances(case: Column, breaks: list[float], capillary: float, refine: float) -> Floats:
    finest = min(
        float(np.clip(capillary / 10, case.depth / 300, case.depth / 8)), case.length / 100
    )
    fine = dict.fromkeys(breaks, finest)
    if all(each.side != "upslope" or each.kind == "closed" for each in case.boundaries()):
        del fine[0]
    if _waterlines(case):
        fine[case.length] = finest / 4
    return graded(breaks, fine, case.length / 60, 0.35, refine)


def _within_layers(case: Column, fine: dict[float, float], parts: int) -> dict[float, float]:
    """The sizes, made so small at the faces of a thin layer that a coarser grid has fewer cells in it too."""
    sizes = dict(fine)
    for layer, faces in zip(case.layer, pairwise([0, *case.contacts, case.depth]), strict=True):
        for face in faces:
            sizes[face] = min(sizes[face], layer.thickness / parts)
    return sizes


def _edges(case: Column, capillary: float, fineness: float) -> tuple[Floats, Floats]:
    """Cells are fine at the surface, the base, contacts, the foot, the ends of boundaries and a waterline."""
    grid = case.grid
    along = [0, case.length]
    down = [0, case.depth, *case.contacts]
    for each in case.boundaries():
        (along if each.side in ("top", "base") else down).extend(each.between or ())
    if isinstance(case, Hillslope):
        x = _slope_distances(case, along, capillary, grid.refine * fineness)
        z = _slope_depths(case, down, capillary, grid.refine * fineness)
        if grid.cells_along:
            x = graded(along, {}, case.length / grid.cells_along, 0, fineness)
    else:
        x = np.array(along)
        z = _column_depths(case, down, capillary, grid.refine * fineness)
    if grid.cells_down:
        z = graded(down, {}, case.depth / grid.cells_down, 0, fineness)
    return x, z


@dataclass(frozen=True, eq=False)
class Section:
    """`cells[i, j]` numbers the cell at the i-th depth and the j-th distance. `x` and `z` are edges."""

    mesh: Mesh
    x: Floats
    z: Floats
    cells: Array
    outside: Floats
    """The pressure heads outside each edge face, wet and dry."""
    accounts: tuple[str, ...]
    plan: float
    sides: Mapping[str, frozenset[str]]
    """The sides that each account's faces lie on."""

    def place(self, cell: int) -> str:
        row, column = np.argwhere(self.cells == cell)[0]
        along = f" and {centres(self.x)[column] / 100:.3g} m down the slope" * (self.x.size > 2)
        return f"a depth of {centres(self.z)[row] / 100:.3g} m{along}"


def _heads(boundary: Boundary, ends: Floats, elevation: Floats) -> Floats:
    """The pressure head on the faces between `ends`. That of `points` is each face's mean, which misses none."""
    if boundary.points:
        places = np.concatenate([[min(ends[0], boundary.points[0][0])], boundary.points[0]])
        heads = np.concatenate([boundary.points[1][:1], boundary.points[1]])
        return np.asarray(
            np.diff(Schedule.joined(places, heads, heads[-1]).total(ends)) / np.diff(ends)
        )
    if boundary.total_head is None:
        return np.full(elevation.size, boundary.head or 0.0)
    return boundary.total_head - elevation


def _account(boundary: Boundary) -> str:
    """Where a boundary's water is counted. What seeps out of the base has drained, and elsewhere runs off."""
    if boundary.kind == "rain":
        return "rain"
    if boundary.kind == "seepage" and boundary.side != "base":
        return boundary.name or "seepage"
    return boundary.name or boundary.side


@lru_cache(maxsize=16)
def _table(model: str, law: str, parameters: tuple[tuple[str, float], ...]) -> Floats:
    """A run builds several grids for the same soils."""
    return table.tabulate(Soil(model, law, **dict(parameters)))


def build(case: Column, fineness: float = 1.0) -> Section:
    """The case's cells and faces, on a grid that is finer than its own by the factor `fineness`."""
    laws = [layer.laws for layer in case.layer]
    distinct = [soil for number, soil in enumerate(laws) if soil not in laws[:number]]
    tables = np.array(
        [_table(soil.model, soil.law, tuple(soil.parameters.items())) for soil in distinct]
    )
    x, z = _edges(case, float((tables[:, -1, table.PHI] / tables[:, -1, table.K]).min()), fineness)
    dx, dz, sine, cosine = np.diff(x), np.diff(z), math.sin(case.angle), math.cos(case.angle)
    if dx.size * dz.size > MOST_CELLS:
        raise InputError(
            f"The grid has {dx.size * dz.size:,} cells, and the limit is {MOST_CELLS:,}. Lower the values in [grid]."
        )
    cells = np.arange(dx.size * dz.size).reshape(
        (dz.size, dx.size), order="F" if dz.size <= dx.size else "C"
    )
    layers = np.searchsorted(np.cumsum([layer.thickness for layer in case.layer]), centres(z))
    sideways = dz * np.array([layer.anisotropy for layer in case.layer])[layers]
    soils, volumes = np.empty(cells.size, np.int64), np.empty(cells.size)
    soils[cells], volumes[cells] = (
        np.array([distinct.index(soil) for soil in laws])[layers, None],
        np.outer(dz, dx),
    )

    def stacked(*columns: Array | float) -> Array:
        return np.column_stack([each.ravel() for each in np.broadcast_arrays(*columns)])

    gap_x, gap_z = np.diff(centres(x)), np.diff(centres(z))[:, None]
    pairs = np.vstack([stacked(cells[:-1], cells[1:]), stacked(cells[:, :-1], cells[:, 1:])])
    links = np.vstack(
        [
            stacked(dx / gap_z, gap_z * cosine, dz[:-1, None] / 2 / gap_z),
            stacked(sideways[:, None] / gap_x, gap_x * sine, 0.5),
        ]
    )
    # For each side: cells, places along it, link, fall from the cell to the face, area, and the face's x and z.
    sides = {
        "top": (cells[0], centres(x), 2 * dx / dz[0], -dz[0] / 2 * cosine, dx, centres(x), 0.0),
        "base": (
            cells[-1],
            centres(x),
            2 * dx / dz[-1],
            dz[-1] / 2 * cosine,
            dx,
            centres(x),
            z[-1],
        ),
        "upslope": (
            cells[:, 0],
            centres(z),
            2 * sideways / dx[0],
            -dx[0] / 2 * sine,
            dz,
            0.0,
            centres(z),
        ),
        "foot": (
            cells[:, -1],
            centres(z),
            2 * sideways / dx[-1],
            dx[-1] / 2 * sine,
            dz,
            x[-1],
            centres(z),
        ),
    }
    accounts = ["rain", "evaporation", "surface_runoff", "seepage", "base"]
    free = {side: np.ones(each[0].size, bool) for side, each in sides.items()}
    edges, openings, outside = [np.empty((0, 3), np.int64)], [np.empty((0, 6))], [np.empty((0, 2))]
    residuals = np.array([soil.parameters["theta_r"] for soil in distinct])
    account_sides: dict[str, frozenset[str]] = {}
    for each in reversed(case.boundaries()):
        owners, along, link, fall, area, face_x, face_z = sides[each.side]
        low, high = each.between or (0, math.inf)
        chosen = free[each.side] & (along > low) & (along < high)
        free[each.side] &= ~chosen
        if each.kind == "closed" or not chosen.any():
            continue
        name = _account(each)
        if each.name in accounts[: fluxes.NAMED]:
            raise InputError(
                f"The boundary name '{name}' is that of a flux of the balance. Choose another."
            )
        accounts += [name] * (name not in accounts)
        account_sides[name] = account_sides.get(name, frozenset()) | {each.side}
        elevation = (x[-1] - face_x) * sine + (z[-1] - face_z) * cosine + 0 * along
        if each.points and not isinstance(case, Hillslope):
            heads = each.points[1][:1]
        else:
            heads = _heads(each, x if each.side in ("top", "base") else z, elevation)
        area, value = (
            (area, each.flux or 0.0) if each.kind == "flux" else (area * cosine, each.ks or 0.0)
        )
        edges.append(stacked(owners, _KINDS[each.kind], accounts.index(name))[chosen])
        openings.append(
            stacked(link, fall, area, value, each.beta or 0.0, residuals[soils[owners]])[chosen]
        )
        outside.append(stacked(heads, case.evaporation.driest_head)[chosen])
    mesh = Mesh(
        tables,
        soils,
        volumes,
        pairs,
        links,
        np.vstack(edges),
        np.vstack(openings),
        min(cells.shape),
    )
    return Section(
        mesh, x, z, cells, np.vstack(outside), tuple(accounts), x[-1] * cosine, account_sides
    )
