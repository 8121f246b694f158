"""A case as cells and faces. x runs down the slope along the ground, and z into the ground, normal to it."""

import math
from dataclasses import dataclass

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.hillslope import fluxes, table
from suimon.hillslope.case import Boundary, Column, Hillslope
from suimon.hillslope.fluxes import Mesh
from suimon.numerics.grading import centres, graded

MOST_CELLS = 100_000
_KINDS = {
    "rain": fluxes.SURFACE, "seepage": fluxes.SEEPAGE, "head": fluxes.FIXED_HEAD, "flux": fluxes.FIXED_FLUX,
    "free": fluxes.FREE, "leaky": fluxes.LEAKY,
}  # fmt: skip


def _edges(case: Column, capillary: float) -> tuple[Floats, Floats]:
    """Cells are fine at the surface, the base, the layers' contacts and the foot, on the scale of capillarity."""
    depth, length, grid = case.depth, case.length, case.grid
    contacts = np.cumsum([layer.thickness for layer in case.layer])[:-1].tolist()
    parts = [(each.side in ("top", "base"), at) for each in case.boundaries() for at in each.between or ()]
    across = [0, length, *(at for along, at in parts if along)]
    down = [0, depth, *contacts, *(at for along, at in parts if not along)]
    if not isinstance(case, Hillslope):
        largest = float(np.clip(capillary / 4, depth / 300, depth / 25))
        finest = min(largest, capillary / 40, 1.0)
        fine = {0: finest, depth: min(largest, capillary / 4)} | dict.fromkeys(contacts, finest / 2)
        x, z = np.array([0, length]), graded(down, fine, largest, 0.12, grid.refine)
    else:
        largest = float(np.clip(capillary / 4, depth / 28, depth / 10))
        finest = min(largest / 3, capillary / 8)
        z = graded(
            down, {0: finest, depth: largest / 6} | dict.fromkeys(contacts, finest / 2), largest, 0.35, grid.refine
        )
        x = graded(across, {length: min(depth / 4, length / 40)}, length / 64, 0.3, grid.refine)
        x = graded(across, {}, length / grid.cells_along, 0) if grid.cells_along else x
    return x, graded(down, {}, depth / grid.cells_down, 0) if grid.cells_down else z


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

    def place(self, cell: int) -> str:
        row, column = np.argwhere(self.cells == cell)[0]
        along = f" and {centres(self.x)[column] / 100:.3g} m down the slope" * (self.x.size > 2)
        return f"a depth of {centres(self.z)[row] / 100:.3g} m{along}"


def _heads(boundary: Boundary, along: Floats, elevation: Floats) -> Floats:
    if boundary.points:
        return np.asarray(np.interp(along, *boundary.points))
    return np.full(along.size, boundary.head or 0.0) if boundary.total_head is None else boundary.total_head - elevation


def build(case: Column) -> Section:
    laws = [layer.laws for layer in case.layer]
    distinct = [soil for number, soil in enumerate(laws) if soil not in laws[:number]]
    tables = np.array([table.tabulate(soil) for soil in distinct])
    x, z = _edges(case, float((tables[:, -1, table.PHI] / tables[:, -1, table.K]).min()))
    dx, dz, sine, cosine = np.diff(x), np.diff(z), math.sin(case.angle), math.cos(case.angle)
    if dx.size * dz.size > MOST_CELLS:
        raise InputError(
            f"The grid has {dx.size * dz.size:,} cells, and the limit is {MOST_CELLS:,}. Lower the values in [grid]."
        )
    cells = np.arange(dx.size * dz.size).reshape((dz.size, dx.size), order="F" if dz.size <= dx.size else "C")
    layers = np.searchsorted(np.cumsum([layer.thickness for layer in case.layer]), centres(z))
    sideways = dz * np.array([layer.anisotropy for layer in case.layer])[layers]
    soils, volumes = np.empty(cells.size, np.int64), np.empty(cells.size)
    soils[cells], volumes[cells] = np.array([distinct.index(soil) for soil in laws])[layers, None], np.outer(dz, dx)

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
        "base": (cells[-1], centres(x), 2 * dx / dz[-1], dz[-1] / 2 * cosine, dx, centres(x), z[-1]),
        "upslope": (cells[:, 0], centres(z), 2 * sideways / dx[0], -dx[0] / 2 * sine, dz, 0.0, centres(z)),
        "foot": (cells[:, -1], centres(z), 2 * sideways / dx[-1], dx[-1] / 2 * sine, dz, x[-1], centres(z)),
    }
    accounts = ["rain", "evaporation", "surface_runoff", "seepage", "base"]
    free = {side: np.ones(each[0].size, bool) for side, each in sides.items()}
    edges, openings, outside = [np.empty((0, 3), np.int64)], [np.empty((0, 5))], [np.empty((0, 2))]
    for each in reversed(case.boundaries()):
        owners, along, link, fall, area, face_x, face_z = sides[each.side]
        low, high = each.between or (0, math.inf)
        chosen = free[each.side] & (along > low) & (along < high)
        free[each.side] &= ~chosen
        if each.kind == "closed" or not chosen.any():
            continue
        name = each.name or {"seepage": "seepage", "rain": "rain"}.get(each.kind, each.side)
        if each.name in accounts[: fluxes.NAMED]:
            raise InputError(f"The boundary name '{name}' is that of a flux of the balance. Choose another.")
        accounts += [name] * (name not in accounts)
        heads = _heads(each, along, (x[-1] - face_x) * sine + (z[-1] - face_z) * cosine + 0 * along)
        area, value = (area, each.flux or 0.0) if each.kind == "flux" else (area * cosine, each.ks or 0.0)
        edges.append(stacked(owners, _KINDS[each.kind], accounts.index(name))[chosen])
        openings.append(stacked(link, fall, area, value, each.beta or 0.0)[chosen])
        outside.append(stacked(heads, case.evaporation.driest_head)[chosen])
    mesh = Mesh(tables, soils, volumes, pairs, links, np.vstack(edges), np.vstack(openings), min(cells.shape))
    return Section(mesh, x, z, cells, np.vstack(outside), tuple(accounts), x[-1] * cosine)
