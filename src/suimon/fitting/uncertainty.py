"""How far a fit can be trusted: the variance of its residuals, and a band around it."""

from dataclasses import dataclass

import numpy as np

from suimon.core.arrays import Floats
from suimon.fitting.scores import FLOOR_SHARE

BAND_LEVEL = 0.9


def effective_variance(residuals: Floats) -> float:
    """The residuals' variance, enlarged for their persistence from one step to the next."""
    square = float(residuals @ residuals)
    if square == 0:
        return 1e-30
    persistence = np.clip(float(residuals[1:] @ residuals[:-1]) / square, 0, 1 - 2 / residuals.size)
    return float(square / residuals.size * (1 + persistence) / (1 - persistence))


@dataclass(frozen=True)
class Band:
    """Quantiles of observed over simulated values, by class of simulated value, joined by straight lines.

    `floor` is added to both before dividing, so that the band is defined where the simulation is zero.
    """

    centres: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    floor: float

    @classmethod
    def learn(cls, simulated: Floats, observed: Floats) -> "Band":
        known = ~np.isnan(observed)
        floor = FLOOR_SHARE * float(observed[known].mean())
        order = np.argsort(simulated[known])
        simulated = simulated[known][order]
        ratios = (observed[known][order] + floor) / (simulated + floor)
        classes = int(np.clip(order.size // 200, 1, 8))
        tails = [(1 - BAND_LEVEL) / 2, (1 + BAND_LEVEL) / 2]
        low, high = np.transpose(
            [np.quantile(part, tails) for part in np.array_split(ratios, classes)]
        )
        centres = [float(part[part.size // 2]) for part in np.array_split(simulated, classes)]
        return cls(
            tuple(centres),
            tuple(np.minimum(low, 1).tolist()),
            tuple(np.maximum(high, 1).tolist()),
            floor,
        )

    def scaled(self, factor: float) -> "Band":
        """The same band for values in another unit."""
        return Band(
            tuple(centre * factor for centre in self.centres),
            self.low,
            self.high,
            self.floor * factor,
        )

    def around(self, simulated: Floats) -> tuple[Floats, Floats]:
        low, high = (
            np.interp(simulated, self.centres, np.subtract(side, 1))
            for side in (self.low, self.high)
        )
        for side in (low, high):  # in place, since a century of hours is 7 MB an array
            side *= simulated + self.floor
            side += simulated
        return np.maximum(low, 0, out=low), high

    def widened(self, simulated: Floats, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """The band where another doubt, independent of the model's error, puts the values from `least` to `most`.

        The two add in squares, as ratios to the simulated value.
        """
        centre = simulated + self.floor
        ends = []
        for sign, own, other in zip((-1, 1), self.around(simulated), (least, most), strict=True):
            reach = np.hypot(
                np.log((own + self.floor) / centre), np.log((other + self.floor) / centre)
            )
            ends.append(np.maximum(centre * np.exp(sign * reach) - self.floor, 0))
        return ends[0], ends[1]
