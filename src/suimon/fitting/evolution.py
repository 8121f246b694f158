"""The global search: CMA-ES, which scores a whole population of parameter sets at a time.

The libraries' versions spend longer on a generation's bookkeeping than the models need to run it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError
from suimon.fitting.parameters import Space

WIDE_STEP = 0.25
"""A first step size that spreads a generation over most of the unit cube."""

_MAX_GENERATIONS = 5000
_OUTSIDE_PENALTY = 0.1  # times the squared distance from the cube, for the ranking only


class Minimum(NamedTuple):
    """The best position that a search found in the unit cube, and its cost."""

    position: Floats
    cost: float


class _Distribution:
    """The normal distribution from which a generation is drawn, and how it learns from the best.

    The symbols in the comments are the usual ones of CMA-ES.
    """

    def __init__(self, mean: Floats, step_size: float, population: int) -> None:
        n = mean.size
        self.mean = mean.copy()
        self.step_size = step_size  # σ
        self.covariance = np.eye(n)  # C
        self._path = np.zeros(n)  # p_c
        self._step_path = np.zeros(n)  # p_σ

        self.parents = population // 2  # μ
        weights = np.log(self.parents + 0.5) - np.log(np.arange(1, self.parents + 1))
        self._weights = weights / weights.sum()
        mass = 1 / (self._weights @ self._weights)  # μ_eff
        self._mass = mass
        self._path_rate = (4 + mass / n) / (n + 4 + 2 * mass / n)  # c_c
        self._step_rate = (mass + 2) / (n + mass + 5)  # c_σ
        self._rank_one_rate = 2 / ((n + 1.3) ** 2 + mass)  # c_1
        self._rank_mu_rate = min(0.8, 3 * (mass - 2 + 1 / mass) / ((n + 2) ** 2 + mass))  # c_μ
        self._damping = 1 + 2 * max(0, np.sqrt((mass - 1) / (n + 1)) - 1) + self._step_rate  # d_σ
        self._expected_length = np.sqrt(n) * (1 - 1 / (4 * n))  # of a standard normal vector

    def steps(self, draws: Floats) -> Floats:
        """Standard normal draws, one member a row, given the covariance."""
        return draws @ np.linalg.cholesky(self.covariance).T

    def update(self, draws: Floats, steps: Floats) -> None:
        """Learn from the parents' draws and steps, given best first."""
        mean_step = self._weights @ steps
        self.mean = self.mean + self.step_size * mean_step
        self._path = self._extended(self._path, mean_step, self._path_rate)
        self._step_path = self._extended(self._step_path, self._weights @ draws, self._step_rate)

        rank_one = self._rank_one_rate * np.outer(self._path, self._path)
        rank_mu = self._rank_mu_rate * (steps.T * self._weights) @ steps
        self.covariance *= 1 - self._rank_one_rate - self._rank_mu_rate
        self.covariance += rank_one + rank_mu
        # A little on the diagonal keeps the Cholesky factoring possible.
        self.covariance.flat[:: self.mean.size + 1] += 1e-14 * self.covariance.trace()

        excess_length = np.linalg.norm(self._step_path) / self._expected_length - 1
        self.step_size *= np.exp(self._step_rate / self._damping * excess_length)

    def _extended(self, path: Floats, step: Floats, rate: float) -> Floats:
        """An evolution path, which is a fading sum of steps, after one more."""
        return np.asarray((1 - rate) * path + np.sqrt(rate * (2 - rate) * self._mass) * step)


def cmaes(
    cost: Callable[[Floats], Floats],
    start: Floats,
    *,
    population: int,
    random: np.random.Generator,
    step_size: float = WIDE_STEP,
    tolerance: float = 0.002,
    patience: int = 50,
) -> Minimum:
    """Minimise over the unit cube by the covariance matrix adaptation evolution strategy.

    Parameters
    ----------
    cost
        Takes one position a row, and returns one cost a row. NaN counts as infinite.
    start
        The centre of the first generation. The answer is never worse than it.
    population
        The number of members of a generation.
    random
        The source of the draws. The same seed gives the same answer.
    step_size
        The standard deviation of the first generation.
    tolerance, patience
        The search ends when neither the best nor the median member has gained `tolerance` in
        `patience` generations. The gain is absolute, so the cost should be a logarithm.

    Raises
    ------
    ComputationError
        If the search has not ended after 5,000 generations.
    """
    distribution = _Distribution(start, step_size, population)
    best = Minimum(start, np.inf)
    records = np.full(2, np.inf)  # of the best and of the median member, at the last gain
    stalled = 0
    for generation in range(_MAX_GENERATIONS):
        draws = random.standard_normal((population, start.size))
        if generation == 0:
            draws[0] = 0  # the start itself
        steps = distribution.steps(draws)
        drawn = distribution.mean + distribution.step_size * steps
        members = np.clip(drawn, 0, 1)

        costs = cost(members)
        costs[np.isnan(costs)] = np.inf
        if costs.min() < best.cost:
            best = Minimum(members[costs.argmin()], float(costs.min()))
        outside = ((drawn - members) ** 2).sum(axis=1)
        parents = np.argsort(costs + _OUTSIDE_PENALTY * outside)[: distribution.parents]

        standing = np.array([best.cost, costs[parents[-1]]])
        stalled += 1
        if (standing < records - tolerance).any():
            records = np.minimum(records, standing)
            stalled = 0
        collapsed = np.ptp(members, axis=0).max() < 1e-9
        if np.isfinite(best.cost) and (stalled >= patience or collapsed):
            return best

        distribution.update(draws[parents], steps[parents])
    raise ComputationError(
        "The search had not settled after {count} generations. Fix some parameters or narrow "
        "their bounds.",
        count=_MAX_GENERATIONS,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class GlobalSearch:
    """CMA-ES on a model's named parameters, with a pull towards their starting values.

    Parameters
    ----------
    space
        The parameters and their bounds.
    log_loss
        Takes the parameters by name, each free one as an array with a value for each member.
        Returns the logarithm of each member's loss.
    population, random, tolerance, patience
        As for `cmaes`.
    restraint
        The weight of the squared distance from the starting values, in the unit cube. Since it is
        added to a logarithm, it counts for less the better the model can fit.
    penalty
        Takes the same as `log_loss`. Returns what to add for each member's broken constraints.
    """

    space: Space
    log_loss: Callable[[dict[str, Any]], Floats]
    population: int
    random: np.random.Generator
    tolerance: float
    patience: int
    restraint: float = 0.0
    penalty: Callable[[dict[str, Any]], Floats] | None = None

    def cost(self, positions: Floats) -> Floats:
        """What is minimised, for a whole population with one position a row."""
        values = self.space.named(positions)
        pull = self.restraint * ((positions - self.space.start) ** 2).sum(axis=1)
        cost = self.log_loss(values) + pull
        if self.penalty:
            cost = cost + self.penalty(values)
        return np.asarray(cost)

    def costs_of(self, positions: Sequence[Floats]) -> Floats:
        """The costs of a few positions, which are repeated to fill a population."""
        filled = np.resize(positions, (self.population, self.space.start.size))
        return self.cost(filled)[: len(positions)]

    def run(self, start: Floats, step_size: float = WIDE_STEP) -> Minimum:
        """Search once, from a position."""
        return cmaes(
            self.cost,
            start,
            population=self.population,
            random=self.random,
            step_size=step_size,
            tolerance=self.tolerance,
            patience=self.patience,
        )

    def best_of(
        self,
        runs: int,
        *,
        scatter: bool = False,
        good_enough: float = -math.inf,
        progress: Callable[[float], None] | None = None,
    ) -> Minimum:
        """Search several times, and keep the best.

        Parameters
        ----------
        runs
            The largest number of searches.
        scatter
            Whether those after the first begin at random places, and not at the starting values.
        good_enough
            A cost below which no further search is made.
        progress
            Is told the share of the runs that is done.
        """
        best = Minimum(self.space.start, math.inf)
        for done in range(runs):
            if progress:
                progress(done / runs)
            start = self.space.start
            if scatter and done:
                start = self.random.uniform(0.2, 0.8, start.size)
            found = self.run(start)
            if found.cost < best.cost:
                best = found
            if best.cost < good_enough:
                break
        return best
