"""What keeps a fitted soil physical where its measurements say too little.

Few measurements see a soil's largest pores, yet those carry most of its saturated flow. A curve that puts a little
water into enormous pores fits θ as well as any, and then needs an enormous Ks to explain the measured conductivities.
"""

import math
from typing import NamedTuple

import numpy as np

from suimon.soil.laws import HIGHEST_KS_CM_D, modes
from suimon.soil.samples import Sample

Ranges = dict[str, tuple[float, float]]

THETA_PRECISION = 0.005
"""Of a measured water content. A restraint may add no more than this to the misfit of θ."""
LOG10_K_PRECISION = 0.05
"""Of a measured conductivity."""
USUAL_EXTRAPOLATION = 3.0
"""Ks over the largest measured conductivity, up to which nothing is doubted."""

_COARSE_SAND_CM_D = 5e4
_STEEPEST = 30.0  # n or lambda, beyond glass beads of one size


class Pores(NamedTuple):
    """A limit on the large pores: the least head of a mode in cm, the least n, and the largest sigma."""

    head: float
    n: float
    sigma: float


POSSIBLE = Pores(0.05, 1.0001, 50.0)
"""Pores of 3 cm in radius drain at that head."""
_TIGHTER = (
    Pores(head=0.003, n=1.02, sigma=5.0),
    Pores(head=0.02, n=1.04, sigma=4.0),
    Pores(head=0.1, n=1.06, sigma=3.0),
    Pores(head=0.3, n=1.08, sigma=2.2),
    Pores(head=0.8, n=1.1, sigma=1.5),
)


def tighter_limits(sample: Sample) -> list[Pores]:
    """Limits in rising order, up to a soil with no pores much larger than those in which it is seen to drain."""
    wet = sample.suction > 0
    order = np.argsort(sample.theta[wet])
    middle = (sample.theta.min() + sample.theta.max()) / 2
    draining = math.exp(
        np.interp(middle, sample.theta[wet][order], np.log(sample.suction[wet][order]))
    )
    return [each._replace(head=max(each.head * draining, POSSIBLE.head)) for each in _TIGHTER]


def retention_ranges(model: str, bounds: Ranges, pores: Pores, wettest: float) -> Ranges:
    """Those `bounds` of a model's parameters that a limit on the pores narrows."""
    limits = {
        "theta_s": (0.0, max(1.5 * wettest, 0.65)),
        "alpha": (0.0, 1 / pores.head),
        "hb": (pores.head, math.inf),
        "hm": (pores.head, math.inf),
        "h": (pores.head, math.inf),
        "sigma": (1 / _STEEPEST, pores.sigma),
        "lambda": (0.0, _STEEPEST),
    }
    if "vg" in modes(model):
        limits["n"] = (pores.n, _STEEPEST)
    return {
        name: (max(low, limit[0]), min(high, limit[1]))
        for name, (low, high) in bounds.items()
        if (limit := limits.get(name.rstrip("123456")))
    }


def highest_ks(measured: float) -> float:
    """In cm/d, for a soil whose largest measured conductivity is that."""
    return min(max(_COARSE_SAND_CM_D, 10 * measured), HIGHEST_KS_CM_D)


def cost(sample: Sample, rmse: float, rmse_log10_k: float, ks: float) -> float:
    """Minus the log-likelihood of a fit. Each decade of Ks above the measurements counts as one standard deviation."""
    of_theta = sample.theta.size * math.log(max(rmse, 1e-9))
    of_k = sample.k.size * math.log(max(rmse_log10_k, 1e-9))
    return of_theta + of_k + max(math.log10(ks / sample.k.max()), 0.0) ** 2 / 2
