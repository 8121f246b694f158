"""Factors of many small matrices that share one symmetric pattern, and that need no pivoting.

On a few thousand unknowns, a general solver spends more on ordering and bookkeeping than on arithmetic. Here the order
and the fill are found once. L by columns and U by rows share their indices.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from suimon.core.arrays import Array, Floats
from suimon.numerics.lanes import kernel
from suimon.numerics.sparse import factorise


@kernel
def _eliminate(
    starts: Array, rows: Array, by_row: Array, row_starts: Array, ends: Array, entries: Floats
) -> None:
    """Crout's method, in place. `by_row` lists the entries row by row, and `ends` where the column of each ends."""
    count, size = rows.size, starts.size - 1
    lower, upper, diagonal = entries[:count], entries[count : 2 * count], entries[2 * count :]
    below, right = np.zeros(size), np.zeros(size)
    for pivot in range(size):
        for at in range(starts[pivot], starts[pivot + 1]):
            below[rows[at]], right[rows[at]] = lower[at], upper[at]
        for each in by_row[row_starts[pivot] : row_starts[pivot + 1]]:
            left, above = lower[each], upper[each]
            diagonal[pivot] -= left * above
            for at in range(np.uint32(each + 1), ends[each]):
                below[rows[at]] -= lower[at] * above
                right[rows[at]] -= upper[at] * left
        diagonal[pivot] = inverse = 1 / diagonal[pivot]
        for at in range(starts[pivot], starts[pivot + 1]):
            lower[at], upper[at] = below[rows[at]] * inverse, right[rows[at]]


@kernel
def substitute(
    starts: Array, rows: Array, places: Array, entries: Floats, values: Floats
) -> Floats:
    """`Factors.solve` for other kernels, which get the first four arguments from `Factors.arrays`."""
    count, size = rows.size, values.size
    lower, upper, diagonal = entries[:count], entries[count : 2 * count], entries[2 * count :]
    x = np.empty(size)
    for at in range(size):
        x[places[at]] = values[at]
    for column in range(size):
        known = x[column]
        for at in range(starts[column], starts[column + 1]):
            x[rows[at]] -= lower[at] * known
    for row in range(size - 1, -1, -1):
        total = x[row]
        for at in range(starts[row], starts[row + 1]):
            total -= upper[at] * x[rows[at]]
        x[row] = total * diagonal[row]
    return np.asarray(x[places])


class Pattern:
    """Of a square CSC matrix with its diagonal. Indices are unsigned, which spares the kernels a test for each."""

    def __init__(self, matrix: Any) -> None:
        size, counts = matrix.shape[0], np.diff(matrix.indptr)
        i, j = matrix.indices, np.repeat(np.arange(size), counts)
        # In a barely dominant matrix of one sign no entry of the factors cancels or fades, so they show all the fill.
        sample = factorise(
            sparse.csc_array((np.where(i == j, counts[j] - 0.999, -1.0), i, matrix.indptr))
        )
        fill = sparse.csc_array(sparse.tril(sample.L, -1))
        fill.sort_indices()
        self.places, self.starts, self.rows = (
            each.astype(np.uint32) for each in (sample.perm_c, fill.indptr, fill.indices)
        )
        columns, by_row = (
            np.repeat(np.arange(size), np.diff(fill.indptr)),
            np.argsort(fill.indices, kind="stable"),
        )
        row_starts = np.searchsorted(fill.indices[by_row], np.arange(size + 1))
        self._lists = by_row.astype(np.uint32), row_starts, self.starts[columns + 1]
        i, j = sample.perm_c[i].astype(np.int64), sample.perm_c[j].astype(np.int64)
        slots = np.searchsorted(
            columns * size + fill.indices, np.minimum(i, j) * size + np.maximum(i, j)
        )
        self._slots = np.where(i == j, 2 * fill.nnz + i, slots + fill.nnz * (i < j))

    def factorise(self, matrix: Any) -> "Factors":
        """A singular matrix gives solutions that are not finite."""
        entries = np.zeros(2 * self.rows.size + self.places.size)
        entries[self._slots] = matrix.data
        _eliminate(self.starts, self.rows, *self._lists, entries)
        return Factors(self, entries)


@dataclass(frozen=True, eq=False)
class Factors:
    pattern: Pattern
    entries: Floats

    @property
    def nnz(self) -> int:
        return self.entries.size

    @property
    def arrays(self) -> tuple[Array, Array, Array, Floats]:
        return self.pattern.starts, self.pattern.rows, self.pattern.places, self.entries

    def solve(self, values: Floats) -> Floats:
        return substitute(*self.arrays, values)
