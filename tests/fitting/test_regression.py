import numpy as np
import pytest

from suimon.fitting.regression import gauss_newton


@pytest.mark.parametrize(("slope", "settled"), [(1.0, True), (np.nan, False), (np.inf, False)])
def test_a_search_without_a_jacobian_has_not_settled(slope, settled):
    position, _, done = gauss_newton(lambda x, _: (x - 1, np.array([[slope]])), np.zeros(1))
    assert (done, position[0]) == (settled, pytest.approx(float(settled)))
