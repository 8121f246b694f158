"""What keeps a fitted soil physical where its measurements say too little.

Few measurements see a soil's largest pores, yet those carry most of its saturated flow. A curve
that puts a little water into enormous pores fits θ as well as any other, and then needs an
enormous Ks to explain the measured conductivities.
"""

import math
from typing import NamedTuple

import numpy as np

from suimon.soil.case import Setup
from suimon.soil.laws import HIGHEST_KS_CM_D
from suimon.soil.models import symbol
from suimon.soil.samples import Sample

Ranges = dict[str, tuple[float, float]]
"""Bounds by parameter name."""

THETA_PRECISION = 0.005
"""Of a measured water content. A restraint may add no more than this to the misfit of θ."""
LOG10_K_PRECISION = 0.05
"""Of a measured conductivity."""
USUAL_EXTRAPOLATION = 3.0
"""Ks over the largest measured conductivity, up to which nothing is doubted."""

_COARSE_SAND_CM_D = 5e4
_STEEPEST = 30.0  # n or λ, beyond glass beads of one size


class Pores(NamedTuple):
    """A limit on the large pores: the least head of a mode in cm, the least n, the largest σ."""

    head: float
    n: float
    sigma: float


POSSIBLE = Pores(head=0.05, n=1.0001, sigma=50.0)
"""The loosest limit. Pores of 3 cm in radius drain at that head."""
_TIGHTER = (
    Pores(head=0.003, n=1.02, sigma=5.0),
    Pores(head=0.02, n=1.04, sigma=4.0),
    Pores(head=0.1, n=1.06, sigma=3.0),
    Pores(head=0.3, n=1.08, sigma=2.2),
    Pores(head=0.8, n=1.1, sigma=1.5),
)
"""Their heads are shares of the suction at which a sample is half drained."""


def tighter_limits(sample: Sample) -> list[Pores]:
    """Ever tighter limits, up to no pores much larger than those that are seen to drain."""
    unsaturated = sample.suction > 0
    theta = sample.theta[unsaturated]
    log_suction = np.log(sample.suction[unsaturated])
    order = np.argsort(theta)
    middle = (sample.theta.min() + sample.theta.max()) / 2
    half_drained = math.exp(np.interp(middle, theta[order], log_suction[order]))
    return [
        pores._replace(head=max(pores.head * half_drained, POSSIBLE.head)) for pores in _TIGHTER
    ]


def ranges_for(setup: Setup, sample: Sample, pores: Pores | None) -> Ranges:
    """The bounds that depend on the sample, and on any limit on its pores.

    What the user has fixed or bounded is left alone, except that no Ks may exceed 1 m/s.
    """
    wettest = float(sample.theta.max())
    ranges = _retention_ranges(setup, pores, wettest) if pores else {}
    if setup.is_mix and "theta_s" not in setup.given:
        ranges["theta_s"] = (0.95 * wettest, min(1.5 * wettest, 1.0))

    # K is zero at θr, and every model must be scored on every point.
    if sample.k_theta.size and "theta_r" not in setup.given:
        driest = float(sample.k_theta.min())
        if driest > 0:
            ranges["theta_r"] = (0.0, 0.99 * driest)

    if sample.k.size and "ks" in setup.conductivity:
        low, high = setup.parameters["ks"].span
        highest = HIGHEST_KS_CM_D
        if "ks" not in setup.given:
            highest = min(max(_COARSE_SAND_CM_D, 10 * float(sample.k.max())), HIGHEST_KS_CM_D)
        ranges["ks"] = (low, min(high, 0.999999 * highest))
    return ranges


def _retention_ranges(setup: Setup, pores: Pores, wettest: float) -> Ranges:
    limits = {
        "theta_s": (0.0, max(1.5 * wettest, 0.65)),
        "alpha": (0.0, 1 / pores.head),
        "hb": (pores.head, math.inf),
        "hm": (pores.head, math.inf),
        "h": (pores.head, math.inf),
        "sigma": (1 / _STEEPEST, pores.sigma),
        "lambda": (0.0, _STEEPEST),
    }
    if setup.van_genuchten_n:
        limits["n"] = (pores.n, _STEEPEST)

    ranges = {}
    for name in setup.retention:
        if symbol(name) in limits and name not in setup.given:
            low, high = setup.parameters[name].span
            least, most = limits[symbol(name)]
            ranges[name] = (max(low, least), min(high, most))
    return ranges


def cost(sample: Sample, rmse: float, rmse_log10_k: float, ks: float) -> float:
    """Minus the log-likelihood of a fit.

    Each decade by which Ks lies above the measurements counts as one standard deviation.
    """
    of_theta = sample.theta.size * math.log(max(rmse, 1e-9))
    of_k = sample.k.size * math.log(max(rmse_log10_k, 1e-9))
    decades_above = max(math.log10(ks / sample.k.max()), 0.0)
    return of_theta + of_k + decades_above**2 / 2
