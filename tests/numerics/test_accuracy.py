import math

import numpy as np
import pytest

from suimon.core.errors import ComputationError
from suimon.numerics.accuracy import Figure, refined


def trapezoid(fineness):
    """The integral of exp(10x) from 0 to 1."""
    heights = np.exp(10 * np.linspace(0, 1, round(4 * fineness) + 1))
    return fineness, (heights[1:] + heights[:-1]).mean() / 2


def estimate(most, solve=trapezoid):
    return refined(
        solve,
        lambda run: {"area": Figure(run[1])},
        lambda run, more: run[0] * more <= most,
        order=2,
    )


@pytest.mark.parametrize(("most", "fineness"), [(2, 2), (4, 4), (100, 8)])
def test_the_estimate_is_the_true_error_and_refining_stops_at_the_tolerance(most, fineness):
    (reached, area), accuracy = estimate(most)
    assert reached == accuracy.fineness == fineness
    assert accuracy.error == pytest.approx(1 - math.expm1(10) / 10 / area, rel=0.1)
    assert bool(accuracy.notes()) == (accuracy.error > 0.02) == (most < 8)


def test_a_run_that_cannot_be_compared_says_so():
    def fragile(fineness):
        if fineness != 1:
            raise ComputationError
        return trapezoid(1)

    assert "could not be estimated" in estimate(8, fragile)[1].notes()[0]


def test_figures_near_zero_or_absent():
    assert Figure(0.001, floor=1).distance(Figure(0.002)) == pytest.approx(0.001)
    assert [Figure(math.nan).distance(Figure(other)) for other in (math.nan, 3)] == [0, 1]
