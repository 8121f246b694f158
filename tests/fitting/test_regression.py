import numpy as np
import pytest
from scipy import optimize, stats

from suimon.fitting import legacy
from suimon.fitting.covariance import Covariance, uncertainty_of_logarithms
from suimon.fitting.parameters import Parameter, Space
from suimon.fitting.regression import least_squares, linearise


@pytest.mark.parametrize(("slope", "settled"), [(1.0, True), (np.nan, False), (np.inf, False)])
def test_a_search_without_a_jacobian_has_not_settled(slope, settled):
    position, _, done = least_squares(
        lambda x: x - 1, np.zeros(1), with_jacobian=lambda x: (x - 1, np.array([[slope]]))
    )
    assert (done, position[0]) == (settled, pytest.approx(float(settled)))


TIME = np.linspace(0.1, 5, 30)
DECAY = 3 * np.exp(-0.7 * TIME) + np.random.default_rng(0).normal(0, 0.02, TIME.size)


def decay_residuals(logs):
    size, rate = np.exp(logs)
    return size * np.exp(-rate * TIME) - DECAY


@pytest.mark.parametrize("bounds", [(-9, 9), (-9, 0.5), (-0.1, 9), (-0.1, 0.5)])
def test_the_minimum_is_scipys_within_any_bounds(bounds):
    found = least_squares(decay_residuals, np.zeros(2), bounds=bounds, tolerance=1e-14)
    peer = optimize.least_squares(decay_residuals, np.zeros(2), bounds=bounds, ftol=1e-14)
    assert found.converged
    assert found.position == pytest.approx(peer.x, abs=1e-6)


def test_a_step_into_a_failing_model_is_taken_back():
    def residuals(x):
        return np.exp(x) - 2 if x[0] < 0.8 else np.array([np.inf])

    assert least_squares(residuals, np.zeros(1)).position == pytest.approx(np.log(2), abs=1e-6)


def test_running_out_of_iterations_is_no_convergence():
    assert not least_squares(decay_residuals, np.full(2, -5.0), max_iterations=2).converged


def test_errors_and_intervals_are_those_of_a_straight_line():
    line = stats.linregress(TIME, DECAY)
    residuals, jacobian = linearise(
        lambda x: x[0] + x[1] * TIME - DECAY, np.array([line.intercept, line.slope])
    )
    covariance = Covariance.from_jacobian(jacobian, residuals @ residuals)
    assert covariance.standard_error == pytest.approx([line.intercept_stderr, line.stderr])
    assert covariance.half_width[1] == pytest.approx(stats.t.ppf(0.975, 28) * line.stderr)


def test_a_parameter_without_effect_is_unidentified_and_has_no_interval():
    covariance = Covariance.from_jacobian(np.column_stack([TIME, 0 * TIME]), 0.01)
    found = uncertainty_of_logarithms(["seen", "unseen"], np.array([2.0, 3.0]), covariance)
    assert found.unidentified == ("unseen",)
    assert np.isnan(found.intervals["unseen"]).all()
    assert found.intervals["seen"][0] < 2 < found.intervals["seen"][1]


def test_the_calls_of_the_first_release_still_answer():
    def evaluate(logs, _):
        return linearise(decay_residuals, logs)

    position, squares, settled = legacy.gauss_newton(evaluate, np.zeros(2), settled=1e-8, most=50)
    spread = legacy.Spread.of(evaluate(position, True)[1], squares)
    assert settled and (np.abs(position - np.log([3, 0.7])) < spread.reach).all()
    assert (spread.deviation < spread.reach).all() and spread.correlation.shape == (2, 2)

    def bowl(positions):
        return np.log(((positions - 0.3) ** 2).sum(axis=1) + 1e-12)

    best, _ = legacy.evolve(bowl, np.full(2, 0.5), 16, np.random.default_rng(0), 0.2, (0.01, 20))
    assert best == pytest.approx(0.3, abs=1e-4)

    space = Space([Parameter("a", "", 0.5, (0, 1))])
    errors, notes = legacy.appraise(space, space.start, np.array([[1e6]]))
    assert (errors, notes) == ({"a": pytest.approx(1e-3, rel=1e-3)}, [])
