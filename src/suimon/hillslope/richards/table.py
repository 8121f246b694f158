"""A soil's laws as a table in one variable u, which suits Newton's method from dry to saturated.

    u = Se + K / Ks + Φ / (Ks L)

Se is the effective saturation, Φ = ∫K dh is the matric flux potential, and L is a length a little
above the soil's capillary length. So u acts as the water content in dry soil, as the conductivity
where that falls steeply near saturation, and as the pressure above saturation. Between two rows,
h, θ and K are linear in u, so that Φ is an exact integral.

A "state" is one row in the table's own order, interpolated at the u of a cell.
"""

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel
from suimon.soil import Soil, curves

U, HEAD, THETA, K, PHI, D_HEAD, D_THETA, D_K = range(8)
"""The columns of a table. The last three are the derivatives of h, θ and K with respect to u."""
PRESSURE = U
"""In a state, the first column is the head above that of air entry, or −1 if unsaturated."""
ROWS = 4000
DRIEST = 0
SATURATED = -1
"""The first and the last row. The derivatives of the last carry on into positive pressure."""

_NEARLY_SATURATED = -9
"""The logarithm of a suction in cm, about 1e-4 cm, below which the laws are sampled sparsely."""


def tabulate(soil: Soil) -> Floats:
    """The table of a soil, with `ROWS` rows from oven-dry to saturated."""
    theta_r = soil.constants[curves.THETA_R]
    theta_s = soil.constants[curves.THETA_S]
    ks = soil.constants[curves.KS]

    # With θr = 0 and θs = 1 the laws give Se itself, which then keeps its digits in dry soil.
    normalised = soil.constants.copy()
    normalised[curves.THETA_R] = 0
    normalised[curves.THETA_S] = 1

    head = _heads_of_rows(normalised)
    saturation, _, k, _ = curves.states(normalised, head)
    k = np.maximum.accumulate(k)
    k[DRIEST] = 0  # so that nothing drains from a soil that has no water left to give
    phi = _running_sum(np.diff(head) * (k[1:] + k[:-1]) / 2)
    length = phi[SATURATED] / ks + 10
    u = _strictly_rising(saturation + k / ks + phi / (ks * length))
    mobile_water = (theta_s - theta_r) * saturation

    table = np.empty((ROWS, D_K + 1))
    table[:, U] = u
    table[:, HEAD] = head
    table[:, THETA] = theta_r + mobile_water
    table[:, K] = k
    table[:, PHI] = phi
    for column, values in {D_HEAD: head, D_THETA: mobile_water, D_K: k}.items():
        table[:SATURATED, column] = np.diff(values) / np.diff(u)
    table[SATURATED, D_HEAD] = length
    table[SATURATED, D_THETA] = 0
    table[SATURATED, D_K] = 0
    return table


def _heads_of_rows(normalised: Floats) -> Floats:
    """Pressure heads that are spread evenly over the changes which interpolation must follow."""
    ks = normalised[curves.KS]
    dry_part = np.linspace(curves.DRIEST_LOG_SUCTION, _NEARLY_SATURATED, 3000)
    wet_part = _NEARLY_SATURATED - np.geomspace(0.02, 200, 400)
    log_suction = np.concatenate([dry_part, wet_part])
    saturation, _, k, _ = curves.states(normalised, -np.exp(log_suction))

    # The table runs from the first trace of water to the first saturated sample.
    is_saturated = (saturation >= 1) & (k >= ks * (1 - 1e-9))
    kept = (saturation > 1e-40) & (np.cumsum(is_saturated) <= 1)
    log_suction = log_suction[kept]
    relative_k = np.maximum(k[kept] / ks, 1e-200)

    path = _running_sum(_changes(log_suction, saturation[kept], relative_k))
    even_steps = np.linspace(0, path[-1], ROWS)
    head: Floats = -np.exp(np.interp(even_steps, path, log_suction))
    has_air_entry = head[SATURATED] < -1e-4
    if not has_air_entry:
        head[SATURATED] = -0.0
    return head


def _changes(log_suction: Floats, saturation: Floats, relative_k: Floats) -> Floats:
    """How much the laws change from each sample to the next, as a weighted sum."""
    k_weight = np.where(relative_k[1:] > 1e-12, 1, 0.1)  # K matters less in a very dry soil
    log_k_change = np.abs(np.diff(np.log(relative_k)))
    log_saturation_change = np.abs(np.diff(np.log(saturation)))
    relative = log_k_change * k_weight + 0.3 * log_saturation_change
    absolute = (
        20 * np.abs(np.diff(relative_k))
        + 20 * np.diff(saturation)
        - np.diff(np.maximum(log_suction, _NEARLY_SATURATED))
        - 1e-3 * np.diff(log_suction)
    )
    return np.asarray(relative + absolute)


def _running_sum(increments: Floats) -> Floats:
    return np.append(0.0, np.cumsum(increments))


def _strictly_rising(u: Floats) -> Floats:
    """The same values, moved apart where two rows would agree to rounding."""
    least_rise = 1e-13 * u[1:]
    shortfall = np.maximum(least_rise - np.diff(u), 0)
    return np.asarray(u + _running_sum(shortfall))


def position(table: Floats, head: Floats) -> Floats:
    """The variable u at these pressure heads."""
    within_table = np.interp(head, table[:, HEAD], table[:, U])
    pressure = np.maximum(head - table[SATURATED, HEAD], 0)
    return np.asarray(within_table + pressure / table[SATURATED, D_HEAD])


@inline
def _search(tables: Floats, soil: int, column: int, value: float, row: int) -> int:
    """The last row at or below a value: strides that double bracket it, and bisection finds it."""
    low = row
    high = row + 1
    stride = 1
    while low > 0 and tables[soil, low, column] > value:
        high = low
        low = max(low - stride, 0)
        stride *= 2
    while high < ROWS and tables[soil, high, column] <= value:
        low = high
        high = min(high + stride, ROWS)
        stride *= 2
    while high - low > 1:
        middle = (low + high) // 2
        if tables[soil, middle, column] <= value:
            low = middle
        else:
            high = middle
    return low


@inline
def find(tables: Floats, soil: int, u: float, row: int) -> int:
    """The row at or below u, searched outwards from the `row` that was last used."""
    return _search(tables, soil, U, u, row)


@inline
def look_up(tables: Floats, soil: int, u: float, row: int, out: Floats, at: int) -> None:
    """Write the state at u into `out[at]`, given the row that `find` has found."""
    du = u - tables[soil, row, U]
    _interpolate(tables, soil, du, row, out, at)


@inline
def look_up_head(tables: Floats, soil: int, head: float, rows: Array, out: Floats, at: int) -> None:
    """Write the state at a pressure head into `out[at]`, and its row into `rows[at]`."""
    row = _search(tables, soil, HEAD, head, rows[at])
    rows[at] = row
    du = (head - tables[soil, row, HEAD]) / tables[soil, row, D_HEAD]
    _interpolate(tables, soil, du, row, out, at)


@inline
def _interpolate(tables: Floats, soil: int, du: float, row: int, out: Floats, at: int) -> None:
    """Write the state that lies `du` past a row into `out[at]`."""
    # Below the table only θ goes on falling, so that water is conserved.
    inside = 1.0 if du >= 0 else 0.0
    dh_du = inside * tables[soil, row, D_HEAD]
    dk_du = inside * tables[soil, row, D_K]
    dtheta_du = tables[soil, row, D_THETA]
    k = tables[soil, row, K]
    dh = du * dh_du
    mean_k = k + 0.5 * du * dk_du

    out[at, PRESSURE] = dh if row == ROWS - 1 else -1.0
    out[at, HEAD] = tables[soil, row, HEAD] + dh
    out[at, THETA] = tables[soil, row, THETA] + du * dtheta_du
    out[at, K] = k + du * dk_du
    out[at, PHI] = tables[soil, row, PHI] + dh * mean_k
    out[at, D_HEAD] = dh_du
    out[at, D_THETA] = dtheta_du
    out[at, D_K] = dk_du


@kernel
def states(tables: Floats, soils: Array, u: Floats) -> Floats:
    """The state of each cell, given the number of its soil and its u."""
    out = np.zeros((u.size, tables.shape[2]))
    for cell in range(u.size):
        soil = soils[cell]
        row = find(tables, soil, u[cell], 0)
        look_up(tables, soil, u[cell], row, out, cell)
    return out
