"""Making and keeping the LU factors of a run's matrices.

Factoring costs far more than solving, and a run meets the same few step sizes again and again.
"""

from collections.abc import Hashable
from typing import Any

from suimon.numerics.refactor import Pattern
from suimon.numerics.sparse import factorise

MOST_NODES_OF_PATTERN = 8000
"""Up to this size, factoring on a known pattern is faster than SuperLU."""
_PATTERN_PAYS_AFTER = 20
"""A steady problem finds the pattern only once it has been factored so often."""
_KEPT_ENTRIES = 30_000_000
"""The size of all kept factors together, which is about 350 MB."""
_LARGE_ENTRIES = 1e6


class FactorCache:
    """Factors by a key that tells which matrix they are of. `count` is how many were made.

    With `superlu_only`, all factors are SuperLU's, which also solve transposed systems.
    """

    def __init__(self, superlu_only: bool) -> None:
        self.count = 0
        self._superlu_only = superlu_only
        self._pattern: Pattern | None = None
        self._kept: dict[Hashable, Any] = {}  # The last is the most recently used.

    def peek(self, key: Hashable) -> Any:
        """The factors under a key, or None."""
        return self._kept.get(key)

    def use(self, key: Hashable) -> Any:
        """As `peek`, but they then count as the most recently used."""
        factors = self._kept.pop(key, None)
        if factors is not None:
            self._kept[key] = factors
        return factors

    def make(self, key: Hashable, matrix: Any, is_transient: bool) -> Any:
        """Factor a matrix, and keep the factors in place of any that the key had."""
        self.count += 1
        self._kept.pop(key, None)
        is_repeated = is_transient or self.count >= _PATTERN_PAYS_AFTER
        is_small = matrix.shape[0] <= MOST_NODES_OF_PATTERN
        if is_repeated and is_small and not (self._pattern or self._superlu_only):
            self._pattern = Pattern(matrix)
            self._kept.clear()
        factors = self._pattern.factorise(matrix) if self._pattern else factorise(matrix)
        self._make_room(factors.nnz)
        self._kept[key] = factors
        return factors

    def _make_room(self, entries: int) -> None:
        # Each kind of factors has a fixed overhead, which is counted as so many entries.
        size = 2 * entries + 20_000 if self._pattern else entries + 400_000
        while self._kept and (len(self._kept) + 1) * size > _KEPT_ENTRIES:
            # A run cycles through more step sizes than large factors fit. Dropping the oldest
            # would then drop each just before it is needed again.
            keys = reversed(self._kept) if entries > _LARGE_ENTRIES else iter(self._kept)
            del self._kept[next(keys)]
