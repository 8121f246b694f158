"""A coastal case as cells, with the series that drive it."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from suimon.coast import equations
from suimon.coast.case import Case, Layer, Well
from suimon.coast.cells import POROSITY, Cells, Faces
from suimon.coast.drivers import Drivers
from suimon.coast.grid import Axis, lay_out, layer_contacts
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.numerics.grading import centres
from suimon.numerics.sparse import factorise

MOST_CELLS = 200_000

_NO_SORPTION = (0.0, 1.0, 0.0, 1.0, 0.0)  # as `Isotherm.form` gives it, with a scale of zero
_LEAST_BUOYANCY = 1e-3


def well_account(well: Well) -> str:
    """The name of a well's term in the balances."""
    return f"well_{well.name}"


def check_cell_count(axes: tuple[Axis, Axis], fineness: float) -> None:
    """Refuse a grid that is too large, without making it."""
    columns, rows = axes
    count = columns.count(fineness) * rows.count(fineness)
    if count > MOST_CELLS:
        raise InputError(
            "The grid has {count:,} cells, and the limit is {most:,}. Lower the values in [grid].",
            count=count,
            most=MOST_CELLS,
        )


class Section:
    """A case on one grid.

    Parameters
    ----------
    case : Case
        What the user described.
    coarsen : float, default 1
        The cells are so many times larger than the case asks.
    axes : pair of Axis, optional
        The columns and the rows before that. By default they are the case's own.
    drivers : Drivers, optional
        The levels and rates. By default they are the case's own, from day zero.

    Attributes
    ----------
    x, z : array
        The edges of the cells.
    kx, kz : array
        The horizontal and the vertical conductivity of each row.
    cells : Cells
        All that the kernels need of the grid and the ground.
    pores, elastic : array
        Each cell's pore volume, and the water that it stores when its head rises by a metre.
    faces : Faces
        The flows and the dispersion that were last computed, also as `qx`, `qz`, `mx` and `mz`.
    accounts : list of str
        The name of each boundary in the balances.
    buoyant_days : float
        The time in which sea water can cross a usual cell by its own weight.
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
        self.accounts = ["land", "sea", "recharge", *map(well_account, case.well)]

        self.axes = axes or lay_out(case, shore=min(self.drivers.sea_level, case.height))
        self.fineness = case.grid.refine / coarsen
        check_cell_count(self.axes, self.fineness)
        columns, rows = self.axes
        self.x = columns.finer(self.fineness)
        self.z = rows.finer(self.fineness)
        dx = np.diff(self.x)
        dz = np.diff(self.z)
        self.shape = (dx.size, dz.size)

        from_base = case.layer[::-1]
        layer_numbers = np.searchsorted(layer_contacts(case), centres(self.z)) - 1
        layers = [from_base[number] for number in layer_numbers]
        self.kx = np.array([layer.conductivity for layer in layers])
        self.kz = np.array([layer.vertical_conductivity for layer in layers])
        self.cells = self._cells(layers, contact=np.diff(layer_numbers, prepend=0) != 0)

        porosity = self.cells.rows[:, POROSITY]
        specific_storage = np.array([layer.specific_storage for layer in layers])
        self.pores = np.outer(dx, dz * porosity)
        self.elastic = np.outer(dx, dz * specific_storage)
        buoyant_flux = self.kx * max(self.cells.buoyancy, _LEAST_BUOYANCY)
        self.buoyant_days = float((porosity * np.median(dx) / buoyant_flux).min())

        self.qx = np.zeros(self.cells.along.shape)
        self.qz = np.zeros(self.cells.up.shape)
        self.mx = np.zeros((2, *self.qx.shape))
        self.mz = np.zeros((2, *self.qz.shape))
        self.faces = Faces(self.qx, self.qz, self.mx, self.mz)
        self._gain = np.zeros(self.shape)

    def _cells(self, layers: list[Layer], contact: Array) -> Cells:
        """`layers` has the layer of each row."""
        case = self.case
        dz = np.diff(self.z)
        along, opened = self._between_columns()
        screens = np.zeros((len(case.well), *self.shape))
        for number, well in enumerate(case.well):
            screens[number] = self._screen(well)
        inlet = np.zeros(dz.size)
        if case.land.inflow:
            inlet = self.kx * dz / (self.kx @ dz)
        every = np.argwhere(np.ones(self.shape))
        return Cells(
            dx=np.diff(self.x),
            dz=dz,
            along=along,
            up=self._between_rows(),
            open=opened,
            rows=np.array([self._properties(layer) for layer in layers]),
            contact=contact,
            inlet=inlet,
            screens=screens,
            screened=np.asarray(screens.any(axis=0)),
            every=np.ascontiguousarray(every, np.uint32),
            buoyancy=case.sea.density / case.land.density - 1,
            fresh=case.land.salinity / case.sea.salinity,
            land_fixed=case.land.salt == "fixed",
            sea_fixed=case.sea.salt == "fixed",
        )

    def _between_columns(self) -> tuple[Floats, Floats]:
        """The conductance of each upright face, and the share of dispersion that passes it."""
        x = self.x
        z = self.z
        dz = np.diff(z)
        # Heads are known at the land side, at the centres of the columns, and at the sea side.
        nodes = np.concatenate([x[:1], centres(x), x[-1:]])
        ground_resistance = np.diff(nodes)[:, None] / self.kx  # in days, by face and row
        resistance = ground_resistance.copy()
        for wall in self.case.wall:
            face = np.abs(x - wall.at).argmin()
            top = wall.top or np.inf
            rows = (centres(z) > wall.bottom) & (centres(z) < top)
            if wall.conductivity:
                resistance[face, rows] += wall.thickness / wall.conductivity
            else:
                resistance[face, rows] = np.inf
        conductance = dz / resistance
        opened = ground_resistance / resistance

        submerged = np.clip((self.drivers.sea_level - z[:-1]) / dz, 0, 1)
        opened[-1] = submerged
        conductance[-1] *= submerged
        is_closed = ~conductance.any(axis=1)
        self._check_way_out(closed_faces=int(np.count_nonzero(is_closed)))
        if self.case.land.inflow:
            conductance[0] = 0
        return conductance, opened

    def _check_way_out(self, closed_faces: int) -> None:
        """Refuse walls that leave ground with no boundary to fix its head."""
        if closed_faces and self.case.land.inflow:
            raise InputError(
                "A tight wall closes the whole section, so the land's inflow has no way out. Give "
                "it a top, or land.head."
            )
        if closed_faces > 1:
            raise InputError(
                "Two tight walls shut in the ground between them, so nothing fixes its head. Lower "
                "one."
            )

    def _between_rows(self) -> Floats:
        """The conductance of each level face. The base and the top have none."""
        columns, rows = self.shape
        half_resistance = np.diff(self.z) / 2 / self.kz
        resistance = half_resistance[1:] + half_resistance[:-1]
        conductance = np.zeros((columns, rows + 1))
        widths = np.diff(self.x)
        conductance[:, 1:-1] = widths[:, None] / resistance
        return conductance

    def _screen(self, well: Well) -> Floats:
        """The share of its water that a well draws from each cell.

        It draws on the two columns beside it, unless a wall is between, and on each row by its
        transmissivity within the screen.
        """
        middles = centres(self.x)
        indices = np.arange(middles.size)
        position = np.interp(well.at, middles, indices)
        by_column = np.maximum(1 - np.abs(indices - position), 0)
        for wall in self.case.wall:
            is_beyond_wall = (middles - wall.at) * (well.at - wall.at) < 0
            by_column[is_beyond_wall] = 0
        screened_heights = np.diff(np.clip(self.z, *well.screen))
        by_row = self.kx * screened_heights
        return np.outer(by_column / by_column.sum(), by_row / by_row.sum())

    def _properties(self, layer: Layer) -> list[float]:
        """A row of `Cells.rows`."""
        isotherm = _NO_SORPTION
        if layer.sorption:
            isotherm = layer.sorption.form(self.case.sea.salinity)
        scale_per_kg, *shape = isotherm
        return [
            layer.porosity,
            layer.diffusion,
            layer.longitudinal_dispersivity,
            layer.transverse_dispersivity,
            scale_per_kg * (layer.bulk_density or 0),
            *shape,
        ]

    def coarsened(self, factor: float) -> "Section":
        """The same section, with cells that are larger by a factor."""
        coarsen = factor * self.case.grid.refine / self.fineness
        return Section(self.case, coarsen, axes=self.axes, drivers=self.drivers)

    def conductances(self, rate: float = 0.0) -> sparse.csc_array:
        """The matrix that turns a rise of the heads into each cell's loss of water, in m²/d.

        For an implicit step, `rate` is one over its length in days. In a steady state it is zero.
        """
        seaward = self.cells.along[1:]
        landward = self.cells.along[:-1]
        upward = self.cells.up[:, 1:]
        downward = self.cells.up[:, :-1]
        to_neighbours = seaward + landward + upward + downward
        diagonal = (to_neighbours + rate * self.elastic).ravel()

        # Cells are numbered up each column, so the next column lies a number of rows further on.
        _, rows = self.shape
        to_cell_above = upward.ravel()[:-1]
        to_seaward_cell = seaward[:-1].ravel()
        bands: Any = [to_cell_above, to_seaward_cell]
        upper = sparse.diags_array(bands, offsets=[1, rows], shape=(diagonal.size, diagonal.size))
        return sparse.csc_array(sparse.diags_array(diagonal) - upper - upper.T)

    @cached_property
    def _steady_factors(self) -> Any:
        return factorise(self.conductances())

    def heads(self, c: Floats, drivers: Floats, near: Floats | None = None) -> Floats:
        """The heads that are steady under these salinities. A start `near` them saves a pass."""
        if near is None:  # the second pass mends the rounding of the first
            near = self.heads(c, drivers, np.zeros(self.shape))
        residuals = self.water_gain(near, c, drivers)
        correction = self._steady_factors.solve(residuals.ravel())
        return np.asarray(near + correction.reshape(self.shape))

    def water_gain(self, h: Floats, c: Floats, drivers: Floats) -> Floats:
        """Each cell's net inflow, in an array that the next call reuses. It renews the flows."""
        equations.flows(self.cells, h, c, drivers, self.qx, self.qz, self._gain)
        return self._gain

    def salt_gain(self, c: Floats, drivers: Floats) -> tuple[Floats, Floats]:
        """Each cell's net inflow of salt under the present flows, and the boundaries' totals."""
        gain = np.empty(self.shape)
        totals = self.no_totals()
        equations.mixing(self.cells, *self.faces)
        equations.salting(self.cells, c, drivers, *self.faces, gain, totals)
        return gain, totals

    def no_totals(self) -> Floats:
        """Zeros for the salt and the water that enter and leave by each boundary."""
        return np.zeros((4, len(self.accounts)))
