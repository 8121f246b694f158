"""Gaussian elimination on a band, for the diagonally dominant systems of compiled solvers.

LAPACK cannot be called from a kernel that is cached, and its pivoting would double the band. Row i
of a band of half-width w holds the entries (i, i − w) to (i, i + w). The inner loops have unsigned
indices, since a test for a negative index would stop them from vectorising.
"""

import numba

from suimon.core.arrays import Floats
from suimon.numerics.lanes import kernel

_NEGLIGIBLE = 1e-25
"""Smaller multiples of a row change nothing, and breed subnormal numbers, which are slow."""


@kernel
def factor(band: Floats) -> None:
    """In place, without pivoting. The diagonal is left as its reciprocal."""
    size = len(band)
    width = band.shape[1] // 2
    entries = band.ravel()
    for pivot in range(size):
        diagonal = pivot * (2 * width + 1) + width
        reciprocal = 1 / entries[diagonal]
        entries[diagonal] = reciprocal
        neighbours = min(width, size - 1 - pivot)
        for below in range(1, neighbours + 1):
            under_pivot = diagonal + below * 2 * width
            multiple = entries[under_pivot] * reciprocal
            entries[under_pivot] = multiple
            if abs(multiple) > _NEGLIGIBLE:
                for right in range(1, neighbours + 1):
                    in_pivot_row = entries[numba.uintp(diagonal + right)]
                    entries[numba.uintp(under_pivot + right)] -= multiple * in_pivot_row


@kernel
def solve(band: Floats, values: Floats) -> None:
    """Turn a right side into the solution, given the factors."""
    size = len(band)
    width = band.shape[1] // 2
    for row in range(size):
        total = values[row]
        for column in range(max(row - width, 0), row):
            lower = band[row, numba.uintp(column - row + width)]
            total -= lower * values[numba.uintp(column)]
        values[row] = total
    for row in range(size - 1, -1, -1):
        total = values[row]
        for column in range(row + 1, min(row + width + 1, size)):
            upper = band[row, numba.uintp(column - row + width)]
            total -= upper * values[numba.uintp(column)]
        values[row] = total * band[row, width]
