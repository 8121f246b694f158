"""LU factors of many small matrices that share one symmetric pattern and need no pivoting.

On a few thousand unknowns, SuperLU spends more on ordering and bookkeeping than on arithmetic. Here
the order of elimination is found once, and so is the fill: the entries that are zero in the matrix
but not in its factors. A compiled kernel can then solve with the factors.
benchmarks/aquifer_factors.py measures what that gains.

The entries of the factors are one array: L by columns, then U by rows, then one over the diagonal
of U. Since the pattern is symmetric, L and U share their indices. Those are unsigned, which spares
the kernels a test for negative ones.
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
    """Replace the `entries` of a matrix by those of its factors, by Crout's method.

    Column j of L has the entries from ``starts[j]`` up to ``starts[j + 1]``, and `rows` has the row
    of each entry. `by_row` has the numbers of the same entries row by row, and `row_starts` tells
    where each row begins in it. For each entry, `ends` tells where its column ends.
    """
    count = rows.size
    size = starts.size - 1
    lower = entries[:count]
    upper = entries[count : 2 * count]
    diagonal = entries[2 * count :]
    pivot_column = np.zeros(size)
    pivot_row = np.zeros(size)
    for pivot in range(size):
        for entry in range(starts[pivot], starts[pivot + 1]):
            pivot_column[rows[entry]] = lower[entry]
            pivot_row[rows[entry]] = upper[entry]
        # Each entry of L in the pivot's row stands for an earlier pivot, whose part is subtracted.
        for earlier in by_row[row_starts[pivot] : row_starts[pivot + 1]]:
            left_of_pivot = lower[earlier]
            above_pivot = upper[earlier]
            diagonal[pivot] -= left_of_pivot * above_pivot
            for entry in range(np.uint32(earlier + 1), ends[earlier]):
                pivot_column[rows[entry]] -= lower[entry] * above_pivot
                pivot_row[rows[entry]] -= upper[entry] * left_of_pivot
        inverse = 1 / diagonal[pivot]
        diagonal[pivot] = inverse
        for entry in range(starts[pivot], starts[pivot + 1]):
            lower[entry] = pivot_column[rows[entry]] * inverse
            upper[entry] = pivot_row[rows[entry]]


@kernel
def substitute(
    starts: Array, rows: Array, places: Array, entries: Floats, values: Floats
) -> Floats:
    """`Factors.solve` for other kernels, which take its first arguments from `Factors.arrays`."""
    count = rows.size
    size = values.size
    lower = entries[:count]
    upper = entries[count : 2 * count]
    inverse_diagonal = entries[2 * count :]
    x = np.empty(size)
    for unknown in range(size):
        x[places[unknown]] = values[unknown]
    for column in range(size):  # forward substitution, with L
        known = x[column]
        for entry in range(starts[column], starts[column + 1]):
            x[rows[entry]] -= lower[entry] * known
    for row in range(size - 1, -1, -1):  # back substitution, with U
        total = x[row]
        for entry in range(starts[row], starts[row + 1]):
            total -= upper[entry] * x[rows[entry]]
        x[row] = total * inverse_diagonal[row]
    return np.asarray(x[places])


class Pattern:
    """The order of elimination and the fill of a square CSC matrix that has its whole diagonal.

    Attributes
    ----------
    places
        The place of each unknown in the order of elimination.
    starts, rows
        The pattern of L by columns, without its diagonal.
    """

    def __init__(self, matrix: Any) -> None:
        size = matrix.shape[0]
        counts = np.diff(matrix.indptr)
        i = matrix.indices
        j = np.repeat(np.arange(size), counts)
        # In a barely dominant matrix whose other entries have one sign, no entry of the factors
        # cancels or fades. SuperLU's factors of it therefore show all the fill.
        dominant = np.where(i == j, counts[j] - 0.999, -1.0)
        sample = factorise(sparse.csc_array((dominant, i, matrix.indptr)))
        fill = sparse.csc_array(sparse.tril(sample.L, -1))
        fill.sort_indices()
        self.places = sample.perm_c.astype(np.uint32)
        self.starts = fill.indptr.astype(np.uint32)
        self.rows = fill.indices.astype(np.uint32)

        columns = np.repeat(np.arange(size), np.diff(fill.indptr))
        by_row = np.argsort(fill.indices, kind="stable")
        self._by_row = by_row.astype(np.uint32)
        self._row_starts = np.searchsorted(fill.indices[by_row], np.arange(size + 1))
        self._column_ends = self.starts[columns + 1]

        # Find where each entry (i, j) of the reordered matrix goes among those of the factors. An
        # entry of U is looked up as its mirror image in L, by the key column × size + row.
        i = sample.perm_c[i].astype(np.int64)
        j = sample.perm_c[j].astype(np.int64)
        keys_of_lower = columns * size + fill.indices
        keys = np.minimum(i, j) * size + np.maximum(i, j)
        in_lower = np.searchsorted(keys_of_lower, keys)
        in_upper = fill.nnz + in_lower
        in_diagonal = 2 * fill.nnz + i
        off_diagonal = np.where(i < j, in_upper, in_lower)
        self._slots = np.where(i == j, in_diagonal, off_diagonal)

    def factorise(self, matrix: Any) -> "Factors":
        """The factors of a matrix of this pattern. A singular one gives no finite solutions."""
        entries = np.zeros(2 * self.rows.size + self.places.size)
        entries[self._slots] = matrix.data
        _eliminate(
            self.starts, self.rows, self._by_row, self._row_starts, self._column_ends, entries
        )
        return Factors(self, entries)


@dataclass(frozen=True, eq=False)
class Factors:
    """The factors of one matrix, with the same `nnz` and `solve` as SuperLU's."""

    pattern: Pattern
    entries: Floats

    @property
    def nnz(self) -> int:
        """The number of entries that are stored."""
        return self.entries.size

    @property
    def arrays(self) -> tuple[Array, Array, Array, Floats]:
        """The factors as `substitute` takes them."""
        return self.pattern.starts, self.pattern.rows, self.pattern.places, self.entries

    def solve(self, values: Floats) -> Floats:
        """The x for which the matrix times x is `values`."""
        return substitute(*self.arrays, values)
