import numpy as np
import pytest
from scipy import sparse

from suimon.numerics.refactor import Pattern


@pytest.mark.parametrize("seed", range(4))
def test_factors_on_one_pattern_equal_dense_solutions(seed):
    random, size = np.random.default_rng(seed), 150
    linked = random.random((size, size)) < 0.01 * seed
    linked = linked | linked.T | np.eye(size, dtype=bool)
    pattern = Pattern(sparse.csc_array(linked.astype(float)))
    for _ in range(3):
        dense = random.normal(size=linked.shape) * linked
        np.fill_diagonal(dense, np.abs(dense).sum(axis=0))
        values = random.normal(size=size)
        assert pattern.factorise(sparse.csc_array(dense)).solve(values) == pytest.approx(
            np.linalg.solve(dense, values)
        )
