"""Gaussian elimination on a band, without pivoting, for the diagonally dominant systems of compiled solvers.

LAPACK cannot be called from a kernel that is cached, and its pivoting would double the band. Row i of a band of
half-width w holds the entries (i, i − w) to (i, i + w).
"""

import numba

from suimon.core.arrays import Floats
from suimon.numerics.lanes import kernel


@kernel
def factor(band: Floats) -> None:
    """In place. The diagonal is left as its reciprocal."""
    size, width, flat = len(band), band.shape[1] // 2, band.ravel()
    for pivot in range(size):
        at = pivot * (2 * width + 1) + width
        flat[at] = inverse = 1 / flat[at]
        reach = min(width, size - 1 - pivot)
        for below in range(1, reach + 1):
            row = at + below * 2 * width
            flat[row] = multiple = flat[row] * inverse
            if (
                abs(multiple) > 1e-25
            ):  # smaller ones change nothing, and breed slow, subnormal numbers
                for column in range(
                    1, reach + 1
                ):  # unsigned, so that no test for a negative index stops vectorising
                    flat[numba.uintp(row + column)] -= multiple * flat[numba.uintp(at + column)]


@kernel
def solve(band: Floats, values: Floats) -> None:
    """Turn a right side into the solution, given the factors."""
    size, width = len(band), band.shape[1] // 2
    for row in range(size):
        total = values[row]
        for column in range(max(row - width, 0), row):
            total -= band[row, numba.uintp(column - row + width)] * values[numba.uintp(column)]
        values[row] = total
    for row in range(size - 1, -1, -1):
        total = values[row]
        for column in range(row + 1, min(row + width + 1, size)):
            total -= band[row, numba.uintp(column - row + width)] * values[numba.uintp(column)]
        values[row] = total * band[row, width]
