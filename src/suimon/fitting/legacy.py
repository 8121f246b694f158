"""Calls of version 0.1.0 whose arguments or answers have since changed. Nothing here uses them."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.random import Generator

from suimon.core.arrays import Floats
from suimon.fitting.covariance import Covariance, uncertainty_within_bounds
from suimon.fitting.evolution import cmaes
from suimon.fitting.parameters import Space
from suimon.fitting.regression import least_squares


def evolve(
    log_loss: Callable[[Floats], Floats],
    start: Floats,
    members: int,
    random: Generator,
    reach: float,
    settled: tuple[float, int],
) -> tuple[Floats, float]:
    """See `suimon.fitting.evolution.cmaes`."""
    tolerance, patience = settled
    return cmaes(
        log_loss,
        start,
        population=members,
        random=random,
        step_size=reach,
        tolerance=tolerance,
        patience=patience,
    )


def gauss_newton(
    evaluate: Callable[[Floats, bool], tuple[Floats, Floats]],
    start: Floats,
    settled: float = 1e-4,
    most: int = 80,
) -> tuple[Floats, float, bool]:
    """See `suimon.fitting.regression.least_squares`."""
    return least_squares(
        lambda position: evaluate(position, False)[0],
        start,
        with_jacobian=lambda position: evaluate(position, True),
        tolerance=settled,
        max_iterations=most,
    )


def appraise(
    space: Space, position: Floats, information: Floats
) -> tuple[dict[str, float], list[str]]:
    """See `suimon.fitting.covariance.uncertainty_within_bounds`."""
    uncertainty, notes = uncertainty_within_bounds(space, position, information)
    return dict(uncertainty.errors), notes


@dataclass(frozen=True, eq=False)
class Spread:
    """See `suimon.fitting.covariance.Covariance`."""

    covariance: Floats
    reach: Floats

    @classmethod
    def of(cls, jacobian: Floats, squares: float, count: int | None = None) -> "Spread":
        """See `Covariance.from_jacobian`."""
        found = Covariance.from_jacobian(jacobian, squares, count)
        return cls(found.matrix, found.half_width)

    @property
    def deviation(self) -> Floats:
        """See `Covariance.standard_error`."""
        return Covariance(self.covariance).standard_error

    @property
    def correlation(self) -> Floats:
        """See `Covariance.correlation`."""
        return Covariance(self.covariance).correlation
