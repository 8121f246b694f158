"""A coastal case as cells, with the series that drive it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from suimon.coast import equations
from suimon.coast.case import Case, Layer
from suimon.coast.drivers import Drivers
from suimon.coast.equations import Cells
from suimon.coast.grid import Axis, lay_out
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.numerics.grading import centres
from suimon.numerics.sparse import factorise

MOST_CELLS = 200_000


class Section:
    """`x` and `z` are the edges of the cells. With `coarsen`, they are that much larger than the case asks.

    `axes` are the columns and rows before that, and `drivers` the levels and rates. Left out, they are the case's.
    """

    def __init__(
        self,
        case: Case,
        coarsen: float = 1.0,
        *,
        axes: tuple[Axis, Axis] | None = None,
        drivers: Drivers | None = None,
    ) -> None:
        self.case = case
        self.drivers = drivers or Drivers(case)
        self.series = self.drivers.series
        self.accounts = ["land", "sea", "recharge", *(f"well_{well.name}" for well in case.well)]
        self.axes = axes or lay_out(case, min(self.drivers.sea_level, case.height))
        self.fineness = case.grid.refine / coarsen
        if (
            count := self.axes[0].count(self.fineness) * self.axes[1].count(self.fineness)
        ) > MOST_CELLS:
            raise InputError(
                f"The grid has {count:,} cells, and the limit is {MOST_CELLS:,}. Lower the values in [grid]."
            )
        self.x, self.z = (axis.finer(self.fineness) for axis in self.axes)
        dx = np.diff(self.x)
        dz = np.diff(self.z)
        self.shape = (dx.size, dz.size)

        layers = case.layer[::-1]
        contacts = np.cumsum([0, *(layer.thickness for layer in layers)])
        numbers = np.searchsorted(contacts, centres(self.z)) - 1
        by_row = [layers[number] for number in numbers]
        self.kx = np.array([layer.conductivity for layer in by_row])
        self.kz = self.kx / [layer.anisotropy for layer in by_row]
        along, opened = self._between_columns()
        up = np.zeros((dx.size, dz.size + 1))
        half = dz / 2 / self.kz
        up[:, 1:-1] = dx[:, None] / (half[1:] + half[:-1])
        screens = self._screens()
        self.cells = Cells(
            dx=dx,
            dz=dz,
            along=along,
            up=up,
            open=opened,
            rows=self._rows(by_row),
            contact=np.diff(numbers, prepend=0) != 0,
            inlet=np.zeros(dz.size) if case.land.head else self.kx * dz / (self.kx @ dz),
            screens=screens,
            screened=np.asarray(screens.any(axis=0)),
            every=np.ascontiguousarray(np.argwhere(np.ones(self.shape)), np.uint32),
            buoyancy=case.sea.density / case.land.density - 1,
            fresh=case.land.salinity / case.sea.salinity,
            land_fixed=case.land.salt == "fixed",
            sea_fixed=case.sea.salt == "fixed",
        )
        porosity = self.cells.rows[:, equations.POROSITY]
        self.buoyant_days = float(
            (porosity * np.median(dx) / (self.kx * max(self.cells.buoyancy, 1e-3))).min()
        )
        """The time in which sea water can cross a usual cell by its own weight."""
        self.pores = np.outer(dx, dz * porosity)
        self.elastic = np.outer(dx, dz * [layer.specific_storage for layer in by_row])
        self.qx = np.zeros(along.shape)
        self.qz = np.zeros(up.shape)
        self.mx = np.zeros((2, *along.shape))
        self.mz = np.zeros((2, *up.shape))
        self._gain = np.zeros(self.shape)

    def _between_columns(self) -> tuple[Floats, Floats]:
        """The conductance of each upright face, and the share of mixing that it lets through."""
        x, z = self.x, self.z
        ground = np.diff(np.concatenate([x[:1], centres(x), x[-1:]]))[:, None] / self.kx
        resistance = ground.copy()
        for wall in self.case.wall:
            rows = (centres(z) > wall.bottom) & (centres(z) < (wall.top or np.inf))
            more = wall.thickness / wall.conductivity if wall.conductivity else np.inf
            resistance[np.abs(x - wall.at).argmin(), rows] += more
        along = np.diff(z) / resistance
        opened = ground / resistance
        opened[-1] = np.clip((self.drivers.sea_level - z[:-1]) / np.diff(z), 0, 1)
        along[-1] *= opened[-1]
        closed = np.count_nonzero(~along.any(axis=1))
        if self.case.land.inflow:
            along[0] = 0
            if closed:
                raise InputError(
                    "A tight wall closes the whole section, so the land's inflow has no way out. Give it a top, or "
                    "land.head."
                )
        if closed > 1:
            raise InputError(
                "Two tight walls shut in the ground between them, so nothing fixes its head. Lower one."
            )
        return along, opened

    def _screens(self) -> Floats:
        """Each well draws on the two columns beside it, unless a wall is between, and on rows as they conduct."""
        middles = centres(self.x)
        screens = np.zeros((len(self.case.well), *self.shape))
        for number, well in enumerate(self.case.well):
            drawn = self.kx * np.diff(np.clip(self.z, *well.screen))
            place = np.interp(well.at, middles, np.arange(middles.size))
            sides = np.maximum(1 - np.abs(np.arange(middles.size) - place), 0)
            for wall in self.case.wall:
                sides[(middles - wall.at) * (well.at - wall.at) < 0] = 0
            screens[number] = np.outer(sides / sides.sum(), drawn / drawn.sum())
        return screens

    def _rows(self, by_row: Sequence[Layer]) -> Floats:
        rows = []
        for layer in by_row:
            scale, *form = (
                layer.sorption.form(self.case.sea.salinity)
                if layer.sorption
                else (0.0, 1.0, 0.0, 1.0, 0.0)
            )
            mixing = layer.diffusion, layer.longitudinal_dispersivity, layer.transverse_dispersivity
            rows.append([layer.porosity, *mixing, scale * (layer.bulk_density or 0), *form])
        return np.array(rows)

    def conductances(self, rate: float = 0.0) -> sparse.csc_array:
        """The matrix of the heads, with `rate` times the storage."""
        along, up, rows = self.cells.along, self.cells.up, self.shape[1]
        diagonal = (along[1:] + along[:-1] + up[:, 1:] + up[:, :-1] + rate * self.elastic).ravel()
        bands: Any = [up[:, 1:].ravel()[:-1], along[1:-1].ravel()]
        beside = sparse.diags_array(bands, offsets=[1, rows], shape=(diagonal.size,) * 2)
        return sparse.csc_array(sparse.diags_array(diagonal) - beside - beside.T)

    def coarsened(self, factor: float) -> "Section":
        """The same section, with cells that are larger by a factor."""
        return Section(
            self.case,
            factor * self.case.grid.refine / self.fineness,
            axes=self.axes,
            drivers=self.drivers,
        )

    @cached_property
    def _steady_factors(self) -> Any:
        return factorise(self.conductances())

    def heads(self, c: Floats, drivers: Floats, near: Floats | None = None) -> Floats:
        """The heads that are steady under these salinities. A start `near` them saves a pass."""
        if near is None:  # the second pass mends the rounding of the first
            near = self.heads(c, drivers, np.zeros(self.shape))
        move = self._steady_factors.solve(self.water_gain(near, c, drivers).ravel())
        return np.asarray(near + move.reshape(self.shape))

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
