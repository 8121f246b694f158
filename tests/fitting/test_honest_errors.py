import numpy as np
import pytest
from scipy.signal import lfilter

from suimon.fitting.covariance import BLOCKS, Covariance
from suimon.fitting.refits import Problem, refitted_covariance
from suimon.fitting.uncertainty import Band, effective_variance

TIME = np.linspace(0, 1, 1600)
LINE = np.column_stack([np.ones(TIME.size), np.sin(12 * TIME)])


def persistent(random, size, memory):
    """Autoregressive noise with a variance of 1."""
    rho = np.exp(-1 / memory)
    noise = lfilter([np.sqrt(1 - rho**2)], [1, -rho], random.normal(size=size + 5 * memory))
    return noise[-size:]


def errors_of(model, observed, fitted, is_allowed=lambda position: True):
    """The standard errors of a `model` that takes a position in each column."""

    def residuals(positions):
        return np.array_split(model(positions.T) - observed[:, None], 3)

    fitted = np.asarray(fitted)
    variance = effective_variance(model(fitted[:, None])[:, 0] - observed)
    problem = Problem(residuals, observed.size, variance, is_allowed)
    return refitted_covariance(problem, fitted).standard_error


def test_the_block_jackknife_is_that_of_fitting_again_without_each_block():
    observed = 0.01 * persistent(np.random.default_rng(0), TIME.size, 20)
    residuals = LINE @ np.linalg.lstsq(LINE, observed)[0] - observed
    blocks = np.split(np.arange(TIME.size), BLOCKS)
    fits = [np.linalg.lstsq(np.delete(LINE, b, 0), np.delete(observed, b))[0] for b in blocks]

    information = np.array([LINE[b].T @ LINE[b] for b in blocks]) / 1e-4
    gradients = np.array([LINE[b].T @ residuals[b] for b in blocks]) / 1e-4
    found = Covariance.from_blocks(information, gradients).standard_error
    assert found == pytest.approx(np.sqrt((BLOCKS - 1) * np.var(fits, axis=0)), rel=1e-4)


def test_errors_hold_the_truth_under_noise_with_a_long_memory():
    random = np.random.default_rng(1)
    truth = np.array([0.4, 0.7])
    held = []
    for _ in range(100):
        noise = 0.1 * random.normal(size=TIME.size) + 0.05 * persistent(random, TIME.size, 25)
        observed = LINE @ truth + noise
        fitted = np.linalg.lstsq(LINE, observed)[0]
        held.append(np.abs(fitted - truth) < 1.645 * errors_of(LINE.__matmul__, observed, fitted))
    assert 0.8 <= np.mean(held) <= 0.95


def test_a_value_that_was_pulled_aside_has_that_pull_in_its_error():
    observed = LINE @ [0.4, 0.7] + np.random.default_rng(2).normal(0, 0.01, TIME.size)
    pulled, unmoved = errors_of(LINE.__matmul__, observed, [0.4 + 0.05, 0.7])
    assert pulled == pytest.approx(0.05, rel=0.05)
    assert unmoved < 0.003


def test_an_untested_value_has_the_error_of_a_guess_within_the_bounds():
    observed = 0.4 + np.random.default_rng(3).normal(0, 0.01, TIME.size)
    errors = errors_of(lambda positions: LINE[:, :1] * positions[0], observed, [0.4, 0.2])
    assert errors[1] == pytest.approx(np.sqrt(1 / 12 + 0.3**2), rel=0.1)


@pytest.mark.parametrize(("highest_allowed", "is_wide"), [(1.0, True), (0.7, False)])
def test_another_valley_counts_unless_it_breaks_a_constraint(highest_allowed, is_wide):
    def mirrored(positions):
        return LINE[:, :1] * (positions[0] - 0.5) ** 2

    observed = 0.3**2 + np.random.default_rng(4).normal(0, 0.01, TIME.size)
    (error,) = errors_of(mirrored, observed, [0.19], lambda at: at[0] < highest_allowed)
    assert error > 0.25 if is_wide else error == pytest.approx(0.01, rel=0.1)


def test_the_band_allows_for_few_independent_errors():
    random = np.random.default_rng(5)
    own_quantiles = []
    learnt = []
    for _ in range(60):
        flow = np.exp(persistent(random, 4000, 50))
        seen = flow * np.exp(0.3 * persistent(random, 4000, 150))
        low, high = Band.learn(flow[:2000], seen[:2000]).around(flow[2000:])
        learnt.append(np.mean((low <= seen[2000:]) & (seen[2000:] <= high)))
        earlier, later = np.split(seen / flow, 2)
        low, high = np.quantile(earlier, [0.05, 0.95])
        own_quantiles.append(np.mean((low <= later) & (later <= high)))
    assert np.mean(own_quantiles) < 0.83
    assert 0.86 < np.mean(learnt) < 0.95


def test_a_dry_half_at_most_doubles_the_band():
    flow = np.repeat([0.0, 2.0], 150)
    seen = flow * np.random.default_rng(6).lognormal(0, 0.3, 300)
    band = Band.learn(flow, seen)
    low, high = np.quantile((seen + band.floor) / (flow + band.floor), [0.05, 0.95])
    assert band.high[0] / band.low[0] == pytest.approx((high / low) ** 2)
