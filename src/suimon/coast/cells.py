"""The arrays on which the kernels work, and the names of their indices.

A field is indexed by its column i from the land, and its row k from the base. The face [i, k]
between columns lies landward of the cell [i, k], and the face [i, k] between rows lies below it.

Units are metres and days, for one metre of coast. h is the head of the land's water, and c is the
salinity over the sea's. An amount of salt is the volume of sea water that holds it.
"""

from typing import NamedTuple

from suimon.core.arrays import Array, Floats

LAND, SEA, RECHARGE, WELLS = range(4)
"""The drivers, which are also the boundaries of the balances. Each well has one from WELLS on."""

SALT_IN, SALT_OUT, WATER_IN, WATER_OUT = range(4)
"""The rows of an array of totals, which has a column for each boundary."""

SALINITY, SALT, WATER, HIGHEST = range(4)
"""The fields of a run in time: c, the salt, the water, and the highest c that a cell has known."""

POROSITY, DIFFUSION, LONG, ACROSS = range(4)
"""Columns of `Cells.rows`. LONG and ACROSS are the longitudinal and transverse dispersivities."""

SORBING, POWER, AFFINITY, DESORPTION_POWER, DESORPTION_AFFINITY = range(4, 9)
"""Its further columns: `Isotherm.form`, whose scale SORBING is for a cubic metre of ground."""

NORMAL, CROSS = range(2)
"""A face's dispersive flux for a unit difference across it, and for a unit gradient along it."""


class Cells(NamedTuple):
    """What does not change during a run.

    Attributes
    ----------
    dx, dz : array
        The widths of the columns, and the heights of the rows.
    along, up : array
        The conductances of the faces between columns and between rows, the outer ones included.
    open : array
        For each face between columns, the share of dispersion that a wall lets through.
    rows : array
        The properties of each row's ground.
    contact : array
        Whether a row lies on another layer than its own.
    inlet : array
        Each row's share of the land's inflow, if that is given and not its head.
    screens : array
        For each well, the share of its water that it draws from each cell.
    screened : array
        Whether any well draws from a cell.
    every : array
        The column and row of each cell. They are unsigned, which spares the kernels a test for
        negative indices.
    buoyancy : float
        (ρ_sea − ρ_land) / ρ_land.
    fresh : float
        c of the land's water.
    land_fixed, sea_fixed : bool
        Whether that side holds its salinity even where no water enters.
    """

    dx: Floats
    dz: Floats
    along: Floats
    up: Floats
    open: Floats
    rows: Floats
    contact: Array
    inlet: Floats
    screens: Floats
    screened: Array
    every: Array
    buoyancy: float
    fresh: float
    land_fixed: bool
    sea_fixed: bool


class Faces(NamedTuple):
    """What passes the faces at one time.

    Attributes
    ----------
    qx, qz : array
        The flows seaward and upward, in m²/d.
    mx, mz : array
        The NORMAL and CROSS coefficients of dispersion, between columns and between rows.
    """

    qx: Floats
    qz: Floats
    mx: Floats
    mz: Floats
