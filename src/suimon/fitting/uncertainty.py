"""How far a simulation can be trusted: the variance of its residuals, and a band around it."""

from dataclasses import dataclass, replace

import numpy as np

from suimon.core.arrays import Floats
from suimon.fitting.scores import FLOOR_SHARE

BAND_LEVEL = 0.9
"""The share of the observations that a band is meant to hold."""

_OBSERVATIONS_PER_CLASS = 200
_MAX_CLASSES = 8
_MOST_STRETCH = 2.0  # halves that need more, as a dry and a wet one, say little of each other
_NO_WIDTH = 1e-12


def effective_variance(residuals: Floats) -> float:
    """The residuals' variance, enlarged for their persistence from one step to the next.

    It is s² (1 + ρ) / (1 − ρ), where ρ is their autocorrelation at a lag of one step.
    """
    sum_of_squares = float(residuals @ residuals)
    if sum_of_squares == 0:
        return 1e-30
    variance = sum_of_squares / residuals.size
    autocorrelation = float(residuals[1:] @ residuals[:-1]) / sum_of_squares
    rho = np.clip(autocorrelation, 0, 1 - 2 / residuals.size)
    return float(variance * (1 + rho) / (1 - rho))


@dataclass(frozen=True)
class Band:
    """A prediction band, learnt from the ratios of observed to simulated values.

    The steps are sorted into classes by their simulated value. Between the classes, the band's
    ratios are joined by straight lines.

    Attributes
    ----------
    centres
        The median simulated value of each class.
    low, high
        The ratio at the lower and at the upper edge in each class.
    floor
        What is added to both values before dividing, so that a simulated zero has a band too.
    """

    centres: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    floor: float

    @classmethod
    def learn(cls, simulated: Floats, observed: Floats) -> "Band":
        """The band for other periods than that of a calibration, whose steps are given in order.

        Errors persist and drift, so a period's own quantiles are too narrow for the next. A band is
        therefore learnt from each half and tried on the other. The whole period's is then stretched
        as much as those two needed to hold 90 %. It always holds the simulated value itself.
        """
        known = ~np.isnan(observed)
        floor = FLOOR_SHARE * float(observed[known].mean())
        simulated = simulated[known]
        ratios = (np.maximum(observed[known], 0) + floor) / (simulated + floor)
        band = cls._of_quantiles(simulated, ratios, floor)
        if ratios.size < 2:
            return band

        first = slice(0, ratios.size // 2)
        second = slice(ratios.size // 2, None)
        stretches = []
        for learnt, tried in [(first, second), (second, first)]:
            of_half = cls._of_quantiles(simulated[learnt], ratios[learnt], floor)
            stretches.append(of_half._stretch_to_hold(simulated[tried], ratios[tried]))
        needed = np.quantile(np.concatenate(stretches), BAND_LEVEL)
        return band._stretched(float(np.clip(needed, 1, _MOST_STRETCH)))

    @classmethod
    def _of_quantiles(cls, simulated: Floats, ratios: Floats, floor: float) -> "Band":
        """The band that holds 90 % of these very ratios in each class."""
        order = np.argsort(simulated)
        classes = int(np.clip(order.size // _OBSERVATIONS_PER_CLASS, 1, _MAX_CLASSES))
        members = np.array_split(order, classes)
        tails = [(1 - BAND_LEVEL) / 2, (1 + BAND_LEVEL) / 2]
        low, high = np.transpose([np.quantile(ratios[steps], tails) for steps in members])
        return cls(
            centres=tuple(float(simulated[steps[steps.size // 2]]) for steps in members),
            low=tuple(np.minimum(low, 1).tolist()),
            high=tuple(np.maximum(high, 1).tolist()),
            floor=floor,
        )

    def _stretch_to_hold(self, simulated: Floats, ratios: Floats) -> Floats:
        """For each step, the factor for `_stretched` that would put its ratio on an edge."""
        low = np.log(np.interp(simulated, self.centres, self.low))
        high = np.log(np.interp(simulated, self.centres, self.high))
        from_the_middle = np.abs(np.log(ratios) - (low + high) / 2)
        return np.asarray(from_the_middle / np.maximum((high - low) / 2, _NO_WIDTH))

    def _stretched(self, factor: float) -> "Band":
        """The band whose logarithms of ratios reach `factor` times as far from their middle."""
        margin = np.divide(self.high, self.low) ** ((factor - 1) / 2)
        low = np.divide(self.low, margin)
        high = np.multiply(self.high, margin)
        return replace(self, low=tuple(low.tolist()), high=tuple(high.tolist()))

    def scaled(self, factor: float) -> "Band":
        """The same band for values in another unit."""
        centres = tuple(centre * factor for centre in self.centres)
        return replace(self, centres=centres, floor=self.floor * factor)

    def around(self, simulated: Floats) -> tuple[Floats, Floats]:
        """The lower and the upper edge of the band at each simulated value."""
        low = self._edge(simulated, self.low)
        high = self._edge(simulated, self.high)
        return np.maximum(low, 0, out=low), high

    def _edge(self, simulated: Floats, ratios: tuple[float, ...]) -> Floats:
        edge = np.interp(simulated, self.centres, np.subtract(ratios, 1))
        edge *= simulated + self.floor  # in place, since a century of hours is 7 MB an array
        edge += simulated
        return edge

    def widened(self, simulated: Floats, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """The edges where a second source of error puts the values between `least` and `most`.

        It is taken as independent of the model's own error, so the two add in squares, as
        logarithms of their ratios to the simulated value.
        """
        centre = simulated + self.floor

        def combined(own: Floats, other: Floats) -> Floats:
            own_error = np.log((own + self.floor) / centre)
            other_error = np.log((other + self.floor) / centre)
            return np.asarray(np.hypot(own_error, other_error))

        own_low, own_high = self.around(simulated)
        low = centre * np.exp(-combined(own_low, least)) - self.floor
        high = centre * np.exp(combined(own_high, most)) - self.floor
        return np.maximum(low, 0), np.maximum(high, 0)
