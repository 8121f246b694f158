"""A linear store over one step: dS/dt = inflow − rate × S.

What leaves in a step is rate × step × the store's mean level. Tanks, channels and the stores of
other subjects all rest on that mean. Throughout, `decay` is rate × step.
"""

from typing import Any

import numpy as np

from suimon.numerics.lanes import if_above, inline

_SERIES_BELOW = 1e-5  # a decay so small that the exact weight of the inflow loses its digits
_DRY_MM = 1e-20


def mean_level_weights(decay: Any) -> tuple[Any, Any]:
    """The exact weights of the starting level, and of the step's inflow, in the mean level."""
    decay = np.maximum(decay, 1e-30)
    of_level = -np.expm1(-decay) / decay
    of_inflow = np.where(decay > _SERIES_BELOW, (1 - of_level) / decay, 0.5 - decay / 6)
    return of_level, of_inflow


@inline
def mean_level(level: float, inflow: float, decay: float) -> float:
    """The mean level, with exp(−x) taken as 1 / (1 + x + x²/2), which stays positive."""
    return ((2.0 + decay) * level + (1.0 + decay) * inflow) / (2.0 + decay * (2.0 + decay))


@inline
def flushed(level: float) -> float:
    """Zero for a store that has all but run dry, since arithmetic on subnormal numbers is slow."""
    return if_above(level, _DRY_MM, level, 0.0)
