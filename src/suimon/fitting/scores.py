"""How well a simulated series follows an observed one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from suimon.core.arrays import Floats

FLOOR_SHARE = 0.01
"""This share of the mean observation is added before taking a logarithm or dividing, so that zeros count."""


@dataclass(frozen=True)
class Scores:
    """Efficiencies are 1 for a perfect fit, `bias` is the relative excess of volume, and NaN is undefined."""

    kge: float
    nse: float
    log_nse: float
    bias: float
    observations: int


def kge_distance(mean: Any, variance: Any, covariance: Any, observed: tuple[float, float]) -> Any:
    """1 − KGE of Gupta et al. (2009), from the simulation's moments and the observed mean and variance."""
    spread = np.sqrt(np.maximum(variance, 0) / observed[1])
    correlation = covariance / (np.maximum(spread, 1e-12) * observed[1])
    return np.sqrt(
        (np.clip(correlation, -1, 1) - 1) ** 2 + (spread - 1) ** 2 + (mean / observed[0] - 1) ** 2
    )


def _nse(simulated: Floats, observed: Floats) -> float:
    return float(1 - np.mean((simulated - observed) ** 2) / observed.var())


def score(simulated: Floats, observed: Floats) -> Scores:
    """The scores over the steps that have an observation."""
    known = ~np.isnan(observed)
    simulated, observed = simulated[known], observed[known]
    mean = float(observed.mean()) if observed.size else 0.0
    bias = float(simulated.mean()) / mean - 1 if mean > 0 else np.nan
    if not mean > 0 or np.ptp(observed) == 0:
        return Scores(np.nan, np.nan, np.nan, bias, observed.size)
    covariance = np.mean((simulated - simulated.mean()) * (observed - mean))
    kge = 1 - float(
        kge_distance(simulated.mean(), simulated.var(), covariance, (mean, float(observed.var())))
    )
    floor = FLOOR_SHARE * mean
    log_nse = _nse(np.log(simulated + floor), np.log(observed + floor))
    return Scores(kge, _nse(simulated, observed), log_nse, bias, observed.size)
