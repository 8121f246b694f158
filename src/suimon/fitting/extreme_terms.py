"""The errors of the annual flood and of the low flow as terms of an objective.

They are the measures of `suimon.fitting.extremes`, tallied block by block for one simulation or a
pack of them, so that no simulation is ever held whole.
"""

import math
from typing import Any, Protocol

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Option
from suimon.fitting import extremes
from suimon.numerics.lanes import get, if_above, kernel, maximum, put, spread

_LOW_FLOW_WEIGHT = 1 / 3  # so that a low flow off twofold weighs about as a flood off by a quarter

# The flows at which a duration curve is tallied, as multiples of the observed low flow.
_LEVELS = 2.0 ** np.array([-4, -2, -1, -0.5, -0.25, 0, 0.25, 0.5, 1, 2, 4])


class Term(Protocol):
    """An error that is 0 for a perfect fit, and is on the scale of the KGE's own three."""

    def tallied(self, tally: Any, steps: slice, simulated: Array) -> Any:
        """The tally after one more block of steps. Before the first it is 0."""

    def error(self, tally: Floats) -> Any:
        """The error of each lane, from the tally of all steps."""


@kernel
def _highest(simulated: Array, years: Array, peaks: Array) -> None:
    """Raise each year's peak to its highest flow. A step whose year is negative does not count."""
    for step in range(years.size):
        year = years[step]
        if year >= 0:
            put(peaks, year, maximum(get(peaks, year), get(simulated, step)))


@kernel
def _count_below(simulated: Array, observed: Array, levels: Array, counts: Array) -> None:
    """Count the steps with an observation in which the flow does not exceed each level."""
    for number in range(levels.size):
        count = get(counts, number)
        level = spread(levels[number], count)
        for step in range(observed.size):
            if not np.isnan(observed[step]):
                count = if_above(get(simulated, step), level, count, count + 1.0)
        put(counts, number, count)


class FloodTerm:
    """The simulated mean annual flood over the observed, less 1."""

    def __init__(self, observed: Floats, step_d: float) -> None:
        years = extremes.flood_years(observed, step_d)
        self._count = len(years)
        self._flood = extremes.annual_flood(observed, step_d)
        if not self._flood > 0:
            raise InputError(
                "The river is dry in every whole year of the calibration period, so it has no "
                "annual flood to fit. Choose another {objective} or another period.",
                objective=Option("objective"),
            )
        self._years = np.full(observed.size, -1)
        for number, steps in enumerate(years):
            self._years[steps] = number
        self._years[np.isnan(observed)] = -1

    def tallied(self, tally: Any, steps: slice, simulated: Array) -> Any:
        peaks = np.zeros((self._count, *simulated.shape[1:]), simulated.dtype)
        _highest(simulated, self._years[steps], peaks)
        return np.maximum(tally, peaks, dtype=np.float64)

    def error(self, tally: Floats) -> Any:
        return tally.mean(axis=0) / self._flood - 1


class LowFlowTerm:
    """A third of the logarithm of the simulated low flow over the observed.

    Each is read from its duration curve at the record's own step, between a few tallied levels.
    """

    def __init__(self, observed: Floats, step_d: float) -> None:
        low = extremes.low_flow(observed, step_d)
        if math.isnan(low):
            raise InputError(
                "The calibration period has flow on under {days} days, too few to tell the flow "
                "that is exceeded 95 % of the time. Lengthen it, or choose another {objective}.",
                days=extremes.LEAST_DAYS,
                objective=Option("objective"),
            )
        dry = extremes.dry_flow(observed)
        self._observed = observed
        self._levels = np.unique(np.maximum(max(low, dry) * _LEVELS, dry))
        self._low_steps = extremes.LOW_FLOW_SHARE * np.count_nonzero(~np.isnan(observed))
        counts = [np.count_nonzero(observed <= level) for level in self._levels]
        self._of_observed = self._log_low_flow(np.array(counts, float))

    def tallied(self, tally: Any, steps: slice, simulated: Array) -> Any:
        counts = np.zeros((self._levels.size, *simulated.shape[1:]), simulated.dtype)
        _count_below(simulated, self._observed[steps], self._levels, counts)
        return tally + counts.astype(np.float64)

    def error(self, tally: Floats) -> Any:
        return _LOW_FLOW_WEIGHT * (self._log_low_flow(tally) - self._of_observed)

    def _log_low_flow(self, counts: Floats) -> Any:
        """The logarithm of the low flow over the lowest level."""
        between = np.maximum(np.diff(counts, axis=0), 1e-9)
        share_passed = np.clip((self._low_steps - counts[:-1]) / between, 0, 1)
        return np.diff(np.log(self._levels)) @ share_passed
