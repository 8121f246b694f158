"""How far fitted values may lie from the truth, judged by fitting again by least squares.

A search's answer is not the centre of what the record allows. Its objective and its restraint pull
it aside, it stops short in a flat valley, and other valleys may fit as well. So the model is fitted
again with no restraint, from that answer and from random places. Each *refit* that does at least
as well as the answer is a place where the truth may be, give or take its own covariance.

Everything here is in the unit cube of `suimon.fitting.parameters.Space`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.fitting.covariance import BLOCKS, RANGE_VARIANCE, Covariance
from suimon.numerics.lanes import WIDTH

_RANDOM_STARTS = 3
_DRAWS = 100  # among which those starts are sought that break no constraint
_MARGIN = 0.15  # between a random start and the bounds
_ITERATIONS = 9
_DIFFERENCE = 0.02  # the move for a derivative: wide enough to pass over a threshold's kinks
_LONGEST_STEP = 0.4
_FIRST_DAMPING = 300.0
_MOST_PRODUCTS = 200_000  # in one call, above which BLAS would wake its threads for no gain
_LEAST_GAIN = 0.1  # in χ², for which another step is worth taking


@dataclass(frozen=True)
class Problem:
    """A model as a problem of least squares.

    Attributes
    ----------
    residuals
        Takes a position for each lane of a pack. Yields the simulated less the observed values in
        consecutive stretches, with a row for each observation and a column for each lane.
    observations
        The number of those rows.
    variance
        Of a residual, enlarged for its persistence.
    is_allowed
        Whether a position keeps the model's constraints.
    centre
        Where the parameters are expected before the record is seen, give or take their ranges.
    """

    residuals: Callable[[Floats], Iterable[Array]]
    observations: int
    variance: float
    is_allowed: Callable[[Floats], bool]
    centre: Floats | float = 0.5


@dataclass(frozen=True, eq=False)
class _Linearised:
    """The problem at one position, by block of the record: JᵀJ and Jᵀr over the variance."""

    position: Floats
    information: Floats
    gradients: Floats
    misfit: float
    off_centre: Floats

    @property
    def cost(self) -> float:
        """χ², with that of the prior knowledge that the parameters lie within their bounds."""
        return self.misfit + float(np.sum(self.off_centre**2)) / RANGE_VARIANCE

    def square_errors(self, fitted: Floats) -> Floats:
        """The mean square error of each fitted value, if the truth lies around this position."""
        covariance = Covariance.from_blocks(self.information, self.gradients)
        return np.asarray((fitted - self.position) ** 2 + covariance.matrix.diagonal())


class _Refit:
    """Levenberg and Marquardt's method within the cube, a step at a time, so that several can
    share a pack.

    Attributes
    ----------
    trial
        The position to try next, or None once it has settled.
    kept
        The positions that gained and broke no constraint, in their order.
    """

    def __init__(self, start: Floats, is_allowed: Callable[[Floats], bool]) -> None:
        self.trial: Floats | None = start
        self.kept: list[_Linearised] = []
        self._is_allowed = is_allowed
        self._best: _Linearised | None = None
        self._damping = _FIRST_DAMPING

    def take(self, tried: _Linearised) -> None:
        """Learn from the trial, and choose the next."""
        is_sound = np.isfinite(tried.information).all()
        if is_sound and tried.cost < (self._best.cost if self._best else np.inf):
            self._best = tried
            self._damping /= 4
            if self._is_allowed(tried.position):
                self.kept.append(tried)
        else:
            self._damping = 8 * self._damping + _FIRST_DAMPING / 10
        self.trial = self._next_from(self._best) if self._best else None

    def _next_from(self, best: _Linearised) -> Floats | None:
        position = best.position
        downhill = -best.gradients.sum(axis=0) - best.off_centre / RANGE_VARIANCE
        is_held = np.where(downhill < 0, position <= 0, position >= 1)
        moving = np.flatnonzero(~is_held)
        information = best.information.sum(axis=0)[np.ix_(moving, moving)]
        curvatures, directions = np.linalg.eigh(information)
        curvatures = np.maximum(curvatures, 0) + 1 / RANGE_VARIANCE
        slopes = downhill[moving] @ directions

        step = np.zeros(position.size)
        while True:
            step[moving] = directions @ (slopes / (curvatures + self._damping))
            if np.abs(step).max() < _LONGEST_STEP:
                break
            self._damping = 3 * self._damping + 1 / RANGE_VARIANCE
        if step @ downhill < _LEAST_GAIN:
            return None
        return np.clip(position + step, 0, 1)


def least_squares(problem: Problem, start: Floats, iterations: int) -> Floats:
    """The position of the lowest cost that some iterations from a start reach."""
    (refit,) = _iterated(problem, [start], iterations)
    return refit.kept[-1].position if refit.kept else start


def information_at(problem: Problem, position: Floats) -> Floats:
    """JᵀJ over the variance of the residuals."""
    (linearised,) = _linearise(problem, [position])
    return np.asarray(linearised.information.sum(axis=0))


def refitted_covariance(problem: Problem, fitted: Floats) -> Covariance:
    """The covariance of a `fitted` position, whose variances are mean square errors.

    They are taken over the refits that match the record at least as well as it does. The
    correlations are linearised at the position itself.
    """
    refits = _refits(problem, fitted)
    if not refits[0].kept:  # the model overflows right beside the fit, so only the bounds are known
        return Covariance.within_bounds(np.zeros((fitted.size, fitted.size)))
    at_the_fit = refits[0].kept[0]
    ends = [refit.kept[-1] for refit in refits if refit.kept]
    errors = [end.square_errors(fitted) for end in ends if end.cost <= at_the_fit.cost]
    linearised = Covariance.within_bounds(at_the_fit.information.sum(axis=0))
    return linearised.with_variances(np.mean(errors, axis=0))


def _refits(problem: Problem, fitted: Floats) -> list[_Refit]:
    """Fit again from the fitted position, and then from random ones."""
    random = np.random.default_rng(0)
    draws = random.uniform(_MARGIN, 1 - _MARGIN, (_DRAWS, fitted.size))
    starts = islice(filter(problem.is_allowed, draws), _RANDOM_STARTS)
    return _iterated(problem, [fitted, *starts], _ITERATIONS)


def _iterated(problem: Problem, starts: Sequence[Floats], iterations: int) -> list[_Refit]:
    refits = [_Refit(start, problem.is_allowed) for start in starts]
    per_pack = WIDTH // (starts[0].size + 1)
    for _ in range(iterations):
        going = [(refit, refit.trial) for refit in refits if refit.trial is not None]
        for first in range(0, len(going), per_pack):
            together, trials = zip(*going[first : first + per_pack], strict=True)
            for refit, tried in zip(together, _linearise(problem, trials), strict=True):
                refit.take(tried)
    return refits


def _linearise(problem: Problem, positions: Sequence[Floats]) -> list[_Linearised]:
    """Linearise at several positions in one run of a pack.

    Each position has a lane of its own, and then one in which each parameter is moved inwards.
    """
    size = positions[0].size + 1
    moves = [np.where(position < 0.5, _DIFFERENCE, -_DIFFERENCE) for position in positions]
    lanes = np.tile(positions[0], (WIDTH, 1))
    for number, (position, move) in enumerate(zip(positions, moves, strict=True)):
        lanes[number * size] = position
        lanes[number * size + 1 : (number + 1) * size] = position + np.diag(move)

    products = _products(problem, lanes, len(positions), size)
    found = []
    for number, (position, move) in enumerate(zip(positions, moves, strict=True)):
        sums = products[:, number] / problem.variance
        found.append(
            _Linearised(
                position=position,
                information=sums[:, 1:, 1:] / np.outer(move, move),
                gradients=sums[:, 0, 1:] / move,
                misfit=float(sums[:, 0, 0].sum()),
                off_centre=position - problem.centre,
            )
        )
    return found


def _products(problem: Problem, lanes: Floats, count: int, size: int) -> Floats:
    """For each block and each of `count` groups of lanes, the sums of products of each two lanes.

    The first lane of a group keeps its residual, and the others are differences from it.
    """
    products = np.zeros((BLOCKS, count, size, size))
    ends = np.arange(1, BLOCKS + 1) * problem.observations // BLOCKS
    done = 0
    for residuals in problem.residuals(lanes):
        groups = residuals[:, : count * size].reshape(-1, count, size).transpose(1, 0, 2)
        columns = groups - groups[:, :, :1]
        columns[:, :, 0] = groups[:, :, 0]
        columns = columns.astype(np.float64)
        row = 0
        while row < len(residuals):
            block = int(np.searchsorted(ends, done + row, side="right"))
            stop = min(ends[block] - done, row + _MOST_PRODUCTS // size**2, len(residuals))
            part = columns[:, row:stop]
            products[block] += part.transpose(0, 2, 1) @ part
            row = stop
        done += len(residuals)
    return products
