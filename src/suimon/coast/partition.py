"""How a cell's salt is shared between its water and its soil (Aoki 2.4.12 and 2.4.13).

Sorption is instant, and has hysteresis. Below the highest salinity that it has known, a cell is on
the desorption branch that leaves the adsorption isotherm at that salinity.
"""

import numpy as np

from suimon.coast.cells import (
    AFFINITY,
    DESORPTION_AFFINITY,
    DESORPTION_POWER,
    POWER,
    SORBING,
    Cells,
)
from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel
from suimon.sorption.isotherms import dissolved, sorbed_amount

_TANGENT_C, _TANGENT_SORBED, _TANGENT_SLOPE = range(3)
"""A cell's last exact point of its isotherm. The slope is negative on the desorption branch."""

_TANGENT_RANGE = 2e-3  # the relative change of salinity within which a tangent serves


@inline
def _branch(
    rows: Floats, k: int, volume: float, highest: float, desorbing: bool
) -> tuple[float, float, float]:
    """The scale, power and affinity of the isotherm of a cell in row k, on one of its branches."""
    scale = rows[k, SORBING] * volume
    power = rows[k, POWER]
    affinity = rows[k, AFFINITY]
    if not desorbing or highest <= 0:
        return scale, power, affinity
    most_sorbed = sorbed_amount(scale, power, affinity, highest)
    power = rows[k, DESORPTION_POWER]
    affinity = rows[k, DESORPTION_AFFINITY]
    scale = most_sorbed / sorbed_amount(1.0, power, affinity, highest)
    return scale, power, affinity


@inline
def no_tangents(c: Floats) -> Floats:
    """Tangents for `settle_near`, with which every cell's first salinity is exact."""
    return np.zeros((3, *c.shape))


@kernel
def settle(g: Cells, mass: Floats, water: Floats, highest: Floats, c: Floats) -> None:
    """Fill `c` with the salinities at which water and soil share each cell's `mass` of salt."""
    settle_near(g, g.every, mass, water, highest, no_tangents(c), c)


@kernel
def settle_near(
    g: Cells,
    cells: Array,
    mass: Floats,
    water: Floats,
    highest: Floats,
    tangents: Floats,
    c: Floats,
) -> None:
    """As `settle`, for some cells, and quickly where they have changed little.

    An isotherm is costly to invert. So `tangents` keeps each cell's last exact point, whose tangent
    serves while the salinity stays very near and on the same branch.
    """
    dx = g.dx
    dz = g.dz
    rows = g.rows
    for cell in range(len(cells)):
        i = cells[cell, 0]
        k = cells[cell, 1]
        salt = mass[i, k]
        volume = water[i, k]
        if not rows[k, SORBING]:
            c[i, k] = salt / volume
            continue

        peak = highest[i, k]
        last = tangents[_TANGENT_C, i, k]
        on_soil = tangents[_TANGENT_SORBED, i, k]
        slope = tangents[_TANGENT_SLOPE, i, k]
        estimate = last + (salt - volume * last - on_soil) / (volume + abs(slope))
        was_desorbing = slope < 0
        is_below_peak = estimate < peak * (1 + 1e-6)
        is_above_peak = estimate > peak * (1 - 1e-6)
        is_on_branch = is_below_peak if was_desorbing else is_above_peak
        if abs(estimate - last) < _TANGENT_RANGE * last and is_on_branch:
            c[i, k] = estimate
            continue

        bulk_volume = dx[i] * dz[k]
        scale, power, affinity = _branch(rows, k, bulk_volume, peak, desorbing=False)
        salt_at_peak = volume * peak + sorbed_amount(scale, power, affinity, peak)
        desorbing = salt < salt_at_peak
        if desorbing:
            scale, power, affinity = _branch(rows, k, bulk_volume, peak, desorbing=True)
        exact = dissolved(salt, volume, scale, power, affinity)
        c[i, k] = exact

        # For q = scale c^power / (1 + affinity c), this is dq/dc.
        on_soil = max(salt - volume * exact, 0.0)
        slope = on_soil * (power / (exact + 1e-300) - affinity / (1 + affinity * exact))
        tangents[_TANGENT_C, i, k] = exact
        tangents[_TANGENT_SORBED, i, k] = on_soil
        tangents[_TANGENT_SLOPE, i, k] = -slope if desorbing else slope


@kernel
def sorbed(g: Cells, c: Floats, highest: Floats) -> Floats:
    """The salt on the soil of each cell, at these salinities after those highest ones."""
    on_soil = np.zeros(c.shape)
    for i in range(g.dx.size):
        for k in range(g.dz.size):
            bulk_volume = g.dx[i] * g.dz[k]
            salinity = c[i, k]
            peak = highest[i, k]
            desorbing = salinity < peak
            scale, power, affinity = _branch(g.rows, k, bulk_volume, peak, desorbing)
            on_soil[i, k] = sorbed_amount(scale, power, affinity, max(salinity, 0.0))
    return on_soil


def salt_at(g: Cells, c: Floats, water: Floats, highest: Floats | None = None) -> Floats:
    """The salt in each cell's water and on its soil. By default it has known no higher salinity."""
    if highest is None:
        highest = c
    return water * c + sorbed(g, c, highest)
