"""A coastal case as cells, with the series that drive it."""

from typing import Any

import numpy as np
from scipy import sparse

from suimon.coast import equations
from suimon.coast.case import Case
from suimon.coast.equations import Cells
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule
from suimon.numerics.grading import centres, graded
from suimon.numerics.sparse import factorise

MOST_CELLS = 200_000


def _edges(case: Case, contacts: Floats, buoyancy: float, refine: float) -> tuple[Floats, Floats]:
    """Cells are about as long as salt spreads against the flow that its weight drives, within limits on their
    number.
    """
    length, height, grid = case.section.length, case.height, case.grid
    diffusing = [each.porosity * each.diffusion / (each.conductivity * max(buoyancy, 1e-3) / 2) for each in case.layer]
    long = min(each.longitudinal_dispersivity + more for each, more in zip(case.layer, diffusing, strict=True))
    across = min(each.transverse_dispersivity + more for each, more in zip(case.layer, diffusing, strict=True))
    along = grid.cells_along or float(np.clip(length / (long + 1e-12), 50, 106))
    down = grid.cells_down or float(np.clip(height / (across + 1e-12), 24, 52))
    levels = [*contacts, *(each for wall in case.wall for each in (wall.bottom, wall.top or 0))]
    x = graded([0, length, *(wall.at for wall in case.wall)], {}, length / along / refine, 0)
    return x, graded(levels, {}, height / max(down * refine, 2), 0)


class Section:
    """`x` and `z` are the edges of the cells. With `coarsen`, they are that much larger than the case asks."""

    def __init__(self, case: Case, coarsen: float = 1.0) -> None:
        self.case, land, sea, layers = case, case.land, case.sea, case.layer[::-1]
        contacts, buoyancy = np.cumsum([0, *(layer.thickness for layer in layers)]), sea.density / land.density - 1
        self.x, self.z = x, z = _edges(case, contacts, buoyancy, case.grid.refine / coarsen)
        dx, dz, self.shape = np.diff(x), np.diff(z), (x.size - 1, z.size - 1)
        if dx.size * dz.size > MOST_CELLS:
            raise InputError(
                f"The grid has {dx.size * dz.size:,} cells, and the limit is {MOST_CELLS:,}. Lower the values "
                "in [grid]."
            )
        by_row = [layers[at - 1] for at in np.searchsorted(contacts, centres(z))]
        kx = np.array([layer.conductivity for layer in by_row])
        half = dz / 2 / kx * [layer.anisotropy for layer in by_row]
        self.buoyant_days = float(
            min(layer.porosity * dx.min() / (layer.conductivity * buoyancy + 1e-300) for layer in layers)
        )
        given = [
            land.head or land.inflow,
            sea.level,
            case.recharge and case.recharge.rate,
            *(well.rate for well in case.well),
        ]
        origin = min((each.origin for each in given if each and each.origin is not None), default=None)
        self.series = [
            each.schedule(origin, case.run.duration or 0, each in (land.head, sea.level))
            if each
            else Schedule.constant(0)
            for each in given
        ]
        self.notes = [note for each in given if each for note in each.notes]
        self.accounts = ["land", "sea", "recharge", *(f"well_{well.name}" for well in case.well)]

        resistance, opened = (
            np.diff(np.concatenate([x[:1], centres(x), x[-1:]]))[:, None] / kx,
            np.ones((x.size, dz.size)),
        )
        for wall in case.wall:
            faces = np.abs(x - wall.at).argmin(), (centres(z) > wall.bottom) & (centres(z) < (wall.top or np.inf))
            more = wall.thickness / wall.conductivity if wall.conductivity else np.inf
            opened[faces], resistance[faces] = resistance[faces] / (resistance[faces] + more), resistance[faces] + more
        along, up = dz / resistance, np.zeros((dx.size, z.size))
        up[:, 1:-1] = dx[:, None] / (half[1:] + half[:-1])
        opened[-1] = np.clip((sea.level.given.values.mean() - z[:-1]) / dz, 0, 1)
        along[-1], along[0] = along[-1] * opened[-1], along[0] * bool(land.head)
        if land.inflow and not along[1:].any(axis=1).all():
            raise InputError(
                "A tight wall closes the whole section, so the land's inflow has no way out. Give it a top, or "
                "land.head."
            )
        if sea.level.given.values.mean() < 0.95 * case.height:
            self.notes.append(
                "The section is taken as saturated to its top, and its sea side as closed above the mean sea level."
            )
        screens = np.zeros((len(case.well), *self.shape))
        for number, well in enumerate(case.well):
            drawn = kx * np.diff(np.clip(z, *well.screen))
            sides = [np.interp(well.at, centres(x), each) for each in np.eye(dx.size)]
            for wall in case.wall:
                sides = np.where((centres(x) - wall.at) * (well.at - wall.at) < 0, 0, sides).tolist()
            screens[number] = np.outer(sides, drawn) / drawn.sum() / sum(sides)
        rows = []
        for layer in by_row:
            scale, *form = layer.sorption.form(sea.salinity) if layer.sorption else (0.0, 1.0, 0.0, 1.0, 0.0)
            mixing = layer.diffusion, layer.longitudinal_dispersivity, layer.transverse_dispersivity
            rows.append([layer.porosity, *mixing, scale * (layer.bulk_density or 0), *form])
        inlet, fixed = kx * dz / (kx @ dz) * (not land.head), (land.salt == "fixed", sea.salt == "fixed")
        self.cells = Cells(
            dx, dz, along, up, opened, np.array(rows), inlet, screens, buoyancy, land.salinity / sea.salinity, *fixed
        )
        self.pores = np.outer(dx, dz * self.cells.rows[:, equations.POROSITY])
        self.elastic = np.outer(dx, dz * [layer.specific_storage for layer in by_row])
        self.qx, self.qz, self._gain = np.zeros(along.shape), np.zeros(up.shape), np.zeros(self.shape)
        self.mx, self.mz = np.zeros((2, *along.shape)), np.zeros((2, *up.shape))

    def conductances(self, rate: float = 0.0) -> sparse.csc_array:
        """The matrix of the heads, with `rate` times the storage."""
        along, up, rows = self.cells.along, self.cells.up, self.shape[1]
        diagonal = (along[1:] + along[:-1] + up[:, 1:] + up[:, :-1] + rate * self.elastic).ravel()
        bands: Any = [up[:, 1:].ravel()[:-1], along[1:-1].ravel()]
        beside = sparse.diags_array(bands, offsets=[1, rows], shape=(diagonal.size,) * 2)
        return sparse.csc_array(sparse.diags_array(diagonal) - beside - beside.T)

    def heads(self, c: Floats, drivers: Floats) -> Floats:
        """The heads that are steady under these salinities."""
        h, factors = np.zeros(self.shape), factorise(self.conductances())
        for _ in range(2):  # the second pass mends the rounding of the first
            h += factors.solve(self.water_gain(h, c, drivers).ravel()).reshape(self.shape)
        return h

    def water_gain(self, h: Floats, c: Floats, drivers: Floats) -> Floats:
        """Each cell's net inflow. The flows stay in `qx` and `qz`."""
        equations.flows(self.cells, h, c, drivers, self.qx, self.qz, self._gain)
        return self._gain

    def salt_gain(self, c: Floats, drivers: Floats) -> tuple[Floats, Floats]:
        """Each cell's net inflow of salt with the present flows, and the books."""
        gain, books = np.empty(self.shape), np.zeros((4, drivers.size))
        equations.mixing(self.cells, self.qx, self.qz, self.mx, self.mz)
        equations.salting(self.cells, c, drivers, self.qx, self.qz, self.mx, self.mz, gain, books)
        return gain, books
