"""How far a fit can be trusted: errors of its parameters, and a band around its simulation."""

from dataclasses import dataclass

import numpy as np

from suimon.core.arrays import Floats
from suimon.fitting.parameters import Space
from suimon.fitting.scores import FLOOR_SHARE

BAND_LEVEL = 0.9
_RANGE_VARIANCE = 1 / 12  # of a value known only to lie between 0 and 1


def effective_variance(residuals: Floats) -> float:
    """The residuals' variance, enlarged for their persistence from one step to the next."""
    square = float(residuals @ residuals)
    if square == 0:
        return 1e-30
    persistence = np.clip(float(residuals[1:] @ residuals[:-1]) / square, 0, 1 - 2 / residuals.size)
    return float(square / residuals.size * (1 + persistence) / (1 - persistence))


def appraise(
    space: Space, position: Floats, information: Floats
) -> tuple[dict[str, float], list[str]]:
    """Linearised standard errors by name, and notes on what the data do not settle.

    `information` is JᵀJ over the residual variance, in the unit cube. The bounds count as prior knowledge.
    """
    # The last term keeps the inverse sound when a perfect fit makes the information enormous.
    prior = 1 / _RANGE_VARIANCE + 1e-12 * np.diag(information)
    covariance = np.linalg.inv(information + np.diag(prior))
    deviation = np.sqrt(np.diag(covariance))
    names = np.array(space.names)
    notes = []
    loose = deviation > 0.7 * np.sqrt(_RANGE_VARIANCE)
    if loose.any():
        notes.append(
            f"The record says little about {', '.join(names[loose])}: other values within the bounds fit about "
            "as well, so read no meaning into them."
        )
    correlation = np.triu(covariance / np.outer(deviation, deviation), 1)
    pairs = [f"{names[i]} from {names[j]}" for i, j in np.argwhere(np.abs(correlation) > 0.95)]
    if pairs:
        notes.append(
            f"The record cannot tell {'; '.join(pairs)}: a change in one is made up by the other."
        )
    at_bound = ((position < 1e-3) | (position > 1 - 1e-3)) & ~loose
    if at_bound.any():
        notes.append(
            f"At a bound: {', '.join(names[at_bound])}. The fit would go further, or does without that process; "
            "widen the bound if it is not a physical limit."
        )
    return dict(zip(space.names, (deviation * space.slope(position)).tolist(), strict=True)), notes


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
