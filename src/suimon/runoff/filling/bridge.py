"""Carrying a model's error into a gap from the observations at its edges.

The error is that of the square root of flow, in which floods and droughts err more alike. In a gap
it is estimated by simple kriging from the two edges, with the persistence that the record shows. So
the filled flow meets both edges, and far from them it is the plain simulation.
"""

from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Array, Floats

_LONGEST_MEMORY_D = 365
_PAIRS_A_LAG = 3  # observations for each lag that is measured


class Bridged(NamedTuple):
    """A flow without gaps, and its band, which has no width where the flow was observed."""

    flow: Floats
    low: Floats
    high: Floats
    persistence: Floats
    """The correlation of the error at lags of 0, 1, 2 and more steps. It ends at zero."""


def bridge(
    observed: Floats, simulated: Floats, low: Floats, high: Floats, step_d: float
) -> Bridged:
    """Fill the NaNs of `observed`, from a simulation and the edges of its band."""
    is_known = ~np.isnan(observed)

    def completed(roots: Floats) -> Floats:
        return np.where(is_known, observed, np.maximum(roots, 0) ** 2)

    root = np.sqrt(np.maximum(simulated, 0))  # an empty tank may round to just below zero
    errors = np.sqrt(observed) - root
    persistence = persistence_of(errors, round(_LONGEST_MEMORY_D / step_d))
    carried, spread = kriged(errors, persistence)
    centre = root + carried
    return Bridged(
        flow=completed(centre),
        low=completed(centre + spread * (np.sqrt(low) - root)),
        high=completed(centre + spread * (np.sqrt(high) - root)),
        persistence=persistence,
    )


def persistence_of(errors: Floats, most_lags: int) -> Floats:
    """The autocorrelation of errors with gaps, made to fall steadily to zero.

    It is taken about zero and not about their mean, since a bias persists too.
    """
    is_known = ~np.isnan(errors)
    lags = max(min(most_lags, int(is_known.sum()) // _PAIRS_A_LAG), 1)
    products = _lagged_sums(np.nan_to_num(errors), lags)
    pairs = _lagged_sums(is_known.astype(float), lags).round()
    if not products[0] > 0:
        return np.array([1.0, 0.0])

    # A flow that was read once a week has no pairs at the lags between.
    measured = np.flatnonzero(pairs)
    covariance = np.interp(np.arange(lags + 1), measured, products[measured] / pairs[measured])
    falling = np.minimum.accumulate(np.maximum(covariance / covariance[0], 0))
    return falling * np.linspace(1, 0, lags + 1)  # Bartlett's window


def _lagged_sums(values: Floats, lags: int) -> Floats:
    """Σ x(t) x(t + k), for k from 0 to `lags`."""
    size = 1 << (values.size + lags).bit_length()
    power = np.abs(np.fft.rfft(values, size)) ** 2
    return np.fft.irfft(power, size)[: lags + 1]


def kriged(errors: Floats, persistence: Floats) -> tuple[Floats, Floats]:
    """The likeliest error in each step, and its spread as a share of that far from any edge."""
    carried = errors.copy()
    spread = np.zeros(errors.size)
    known = np.flatnonzero(~np.isnan(errors))
    missing = np.flatnonzero(np.isnan(errors))

    # An edge that a gap lacks is put so far off that it has no weight.
    far = errors.size + persistence.size
    edges = np.concatenate([[-far], known, [2 * far]])
    edge_errors = np.concatenate([[0], errors[known], [0]])
    after = np.searchsorted(edges, missing)
    before = after - 1

    def correlation(lags: Array) -> Floats:
        return np.asarray(np.take(persistence, lags, mode="clip"))

    with_before = correlation(missing - edges[before])
    with_after = correlation(edges[after] - missing)
    across = correlation(edges[after] - edges[before])
    weight_before = (with_before - across * with_after) / (1 - across**2)
    weight_after = (with_after - across * with_before) / (1 - across**2)

    carried[missing] = weight_before * edge_errors[before] + weight_after * edge_errors[after]
    explained = weight_before * with_before + weight_after * with_after
    spread[missing] = np.sqrt(np.maximum(1 - explained, 0))
    return carried, spread
