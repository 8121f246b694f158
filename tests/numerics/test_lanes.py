import numpy as np
import pytest

from suimon.numerics import lanes
from suimon.numerics.lanes import any_positive, get, if_above, power, put


@lanes.inline
def formula(x, exponent, out):
    for row in range(len(x)):
        value = get(x, row)
        if any_positive(value - 0.5):
            put(out, row, if_above(value, 0.5, power(value, get(exponent, row)), 0.0))


@pytest.mark.parametrize(("precision", "error"), [(np.float32, 1e-5), (np.float64, 1e-13)])
def test_packs_agree_with_numpy(precision, error):
    random = np.random.default_rng(0)
    x = np.exp(random.uniform(-3, 5, (50, lanes.WIDTH))).astype(precision)
    exponent = random.uniform(0.1, 8, x.shape).astype(precision)
    x[0] = 0.2
    out = np.full_like(x, -1)
    formula(x, exponent, out)
    assert (out[0] == -1).all()
    np.testing.assert_allclose(
        out[1:], np.where(x > 0.5, x.astype(float) ** exponent, 0)[1:], rtol=error
    )
