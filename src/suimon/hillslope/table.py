"""A soil's laws as a table in one variable u, in which Newton's method is at ease from oven-dry to saturated.

u = Se + K/Ks + Φ/(Ks L), where Φ = ∫K dh is the matric flux potential. It acts as the water content in dry soil,
as conductivity where that plunges near saturation, and as pressure above saturation. Between rows h, θ and K are
linear in u, so Φ is an exact integral.
"""

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import inline, kernel
from suimon.soil import Soil, curves

U, HEAD, THETA, K, PHI, D_HEAD, D_THETA, D_K = range(8)
PRESSURE = U
"""In a state, the first column is the head above that of air entry, or −1 if unsaturated."""
ROWS = 4000
"""The last row is saturation, and its slopes carry on into positive pressure."""


def tabulate(soil: Soil) -> Floats:
    residual, full, ks = soil.constants[[curves.THETA_R, curves.THETA_S, curves.KS]]
    bare = soil.constants.copy()
    bare[curves.THETA_R], bare[curves.THETA_S] = 0, 1  # so that Se keeps its digits when dry
    logs = np.concatenate(
        [np.linspace(curves.DRIEST_LOG_SUCTION, -9, 3000), -9 - np.geomspace(0.02, 200, 400)]
    )
    wet, _, k, _ = curves.states(bare, -np.exp(logs))
    kept = (wet > 1e-40) & (np.cumsum((wet >= 1) & (k >= ks * (1 - 1e-9))) <= 1)
    logs, wet, k = logs[kept], wet[kept], np.maximum(k[kept] / ks, 1e-200)
    # Rows are spread evenly in the changes that interpolation must follow, which matter less in a very dry soil.
    changes = np.abs(np.diff(np.log(k))) * np.where(k[1:] > 1e-12, 1, 0.1) + 0.3 * np.abs(
        np.diff(np.log(wet))
    )
    changes += (
        20 * np.abs(np.diff(k))
        + 20 * np.diff(wet)
        - np.diff(np.maximum(logs, -9))
        - 1e-3 * np.diff(logs)
    )
    path = np.concatenate([[0], np.cumsum(changes)])
    head = -np.exp(np.interp(np.linspace(0, path[-1], ROWS), path, logs))
    head[-1] *= head[-1] < -1e-4
    wet, _, k, _ = curves.states(bare, head)
    k = np.maximum.accumulate(k)
    k[0] = 0  # so that nothing drains from a soil that has no water left to give
    phi = np.concatenate([[0], np.cumsum(np.diff(head) * (k[1:] + k[:-1]) / 2)])
    length = phi[-1] / ks + 10
    u = wet + k / ks + phi / (ks * length)
    u += np.concatenate([[0], np.cumsum(np.maximum(1e-13 * u[1:] - np.diff(u), 0))])
    theta = residual + (full - residual) * wet
    slopes = np.diff([head, (full - residual) * wet, k]) / np.diff(u)
    return np.column_stack([u, head, theta, k, phi, *np.column_stack([slopes, [length, 0, 0]])])


def position(table: Floats, head: Floats) -> Floats:
    """u at pressure heads."""
    return np.asarray(
        np.interp(head, table[:, HEAD], table[:, U])
        + np.maximum(head - table[-1, HEAD], 0) / table[-1, D_HEAD]
    )


@inline
def _search(tables: Floats, soil: int, column: int, value: float, row: int) -> int:
    low, high, reach = row, row + 1, 1
    while low > 0 and tables[soil, low, column] > value:
        low, high, reach = max(low - reach, 0), low, 2 * reach
    while high < ROWS and tables[soil, high, column] <= value:
        low, high, reach = high, min(high + reach, ROWS), 2 * reach
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if tables[soil, middle, column] <= value else (low, middle)
    return low


@inline
def find(tables: Floats, soil: int, u: float, row: int) -> int:
    """The row at or below u, searched outwards from the last one used."""
    return _search(tables, soil, U, u, row)


@inline
def look_up(tables: Floats, soil: int, u: float, row: int, out: Floats, at: int) -> None:
    """Fill a row of `out` in the table's own order. Below the table only θ goes on falling, so that water is kept."""
    _fill(tables, soil, u - tables[soil, row, U], row, out, at)


@inline
def look_up_head(tables: Floats, soil: int, head: float, rows: Array, out: Floats, at: int) -> None:
    """The same at a pressure head. `rows[at]` is the row that was last used, and is brought up to date."""
    rows[at] = row = _search(tables, soil, HEAD, head, rows[at])
    _fill(tables, soil, (head - tables[soil, row, HEAD]) / tables[soil, row, D_HEAD], row, out, at)


@inline
def _fill(tables: Floats, soil: int, past: float, row: int, out: Floats, at: int) -> None:
    inside = 1.0 if past >= 0 else 0.0
    d_head, d_k = inside * tables[soil, row, D_HEAD], inside * tables[soil, row, D_K]
    out[at, HEAD], out[at, K] = (
        tables[soil, row, HEAD] + past * d_head,
        tables[soil, row, K] + past * d_k,
    )
    out[at, PRESSURE] = past * d_head if row == ROWS - 1 else -1.0
    out[at, THETA] = tables[soil, row, THETA] + past * tables[soil, row, D_THETA]
    out[at, PHI] = tables[soil, row, PHI] + past * d_head * (
        tables[soil, row, K] + 0.5 * past * d_k
    )
    out[at, D_HEAD], out[at, D_THETA], out[at, D_K] = d_head, tables[soil, row, D_THETA], d_k


@kernel
def states(tables: Floats, soils: Array, u: Floats) -> Floats:
    out = np.zeros((u.size, tables.shape[2]))
    for at in range(u.size):
        look_up(tables, soils[at], u[at], find(tables, soils[at], u[at], 0), out, at)
    return out
