"""The search for a well's parameters.

The head is linear in the datum and the gains. So the global search moves only the parameters of the
stores, and the linear ones are solved for at each trial. A pack of trials runs at once, and each of
them is called a lane.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.messages import Message, Option, warning
from suimon.core.progress import Progress
from suimon.fitting.covariance import uncertainty_within_bounds
from suimon.fitting.evolution import GlobalSearch
from suimon.fitting.parameters import Parameter, Space, Uncertainty
from suimon.fitting.uncertainty import BAND_LEVEL, effective_variance
from suimon.numerics import lanes
from suimon.numerics.lanes import get, inline, kernel, put, spread
from suimon.wells.heads.model import Well
from suimon.wells.heads.parameters import linear_parameters
from suimon.wells.heads.record import WellRecord

_RESTRAINT = 0.2
"""The strength of the pull towards ordinary values."""
_SEARCHES = 2
_DIFFERENCE_STEP = 0.005
"""For the Jacobian, as a share of each parameter's range."""
_CLEARLY_BETTER = 0.7
"""The other sign of a gain is clearly better if it leaves at most this share of the error."""
_WRONG_SIGNS = {
    "head": Message(
        "The heads fall when the ground is recharged, so the column may be a depth and not a "
        "level, or the other way round."
    ),
    "stage": Message(
        "The heads fall when the stage rises, so the stage may be a distance down to the water."
    ),
    "pumping": Message(
        "The heads rise with the pumping column, so its sign is the wrong way round and its gain "
        "is void. Give water that is taken out as a positive number."
    ),
}


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a search found."""

    values: dict[str, float]
    """Every parameter by name: those of the stores, the datum, the gains and the margins."""
    uncertainty: Uncertainty
    doubts: list[str]
    """Notes on the parameters that the heads do not identify."""
    wrong_signs: list[str]
    """Notes on the columns that fit clearly better the other way round."""


class _LinearFit(NamedTuple):
    """The least-squares solution for the linear parameters, with a row for each lane."""

    datum: Floats
    gains: Floats
    mean_square_error: Floats


@inline
def _regressor(columns: Array, observed: Array, row: int, term: int, like: float) -> float:
    """In one row: 1 for term 0, then each of the columns, and last the observation."""
    count = len(columns) // observed.size
    if term == 0:
        return spread(1.0, like)
    if term <= count:
        return get(columns, row * count + term - 1)
    return spread(observed[row], like)


@kernel
def moments(columns: Array, observed: Array, sums: Array) -> None:
    """For each lane, the square matrix of the sums of products of 1, the columns and `observed`."""
    size = len(columns) // observed.size + 2
    for i in range(size):
        for j in range(i + 1):
            total = spread(0.0, get(sums, 0))
            for row in range(observed.size):
                first = _regressor(columns, observed, row, i, total)
                second = _regressor(columns, observed, row, j, total)
                total += first * second
            put(sums, i * size + j, total)
            put(sums, j * size + i, total)


def _fit_linear(columns: Any, observed: Floats, signs: Floats) -> _LinearFit:
    """Regress the heads on the columns of `Well.advance`, with each gain of its proper sign.

    A sign of zero leaves its gain free.
    """
    count = signs.size
    size = count + 2
    by_row = columns.reshape(observed.size, count, *columns.shape[1:])
    column_means = by_row.mean(axis=0)
    mean_head = observed.mean()
    sums = lanes.empty(size * size, columns)
    moments((by_row - column_means).reshape(columns.shape), observed - mean_head, sums)

    products = sums.reshape(size, size, -1).transpose(2, 0, 1).astype(float)
    xx = products[:, 1:-1, 1:-1]
    xy = products[:, 1:-1, -1]
    yy = products[:, -1, -1]

    # A gain of the wrong sign is pressed to zero by a huge ridge, and the others are found again.
    ridge = 1e-5 * xx.diagonal(axis1=1, axis2=2) + 1e-12
    for _ in range(2):
        matrix = xx + ridge[:, None] * np.eye(count)
        gains = np.linalg.solve(matrix, xy[..., None])[..., 0]
        has_wrong_sign = gains * signs < 0
        ridge = np.where(has_wrong_sign, 1e20, ridge)
    gains = np.where(has_wrong_sign, 0, gains)

    xx_gains = np.einsum("lij,lj->li", xx, gains)
    explained = (gains * (2 * xy - xx_gains)).sum(axis=1)
    mean_response = (gains * column_means.reshape(count, -1).T).sum(axis=1)
    return _LinearFit(
        datum=mean_head - mean_response,
        gains=gains,
        mean_square_error=(yy - explained) / observed.size,
    )


def _band_margins(residuals: Floats, parameter_count: int) -> dict[str, float]:
    """What is added to the head to give the two ends of its band."""
    # A fit's own residuals are smaller than later ones, the more so the fewer independent heads
    # it had.
    independent = residuals.size * residuals.var() / effective_variance(residuals)
    widening = np.sqrt(min(1 + 2 * parameter_count / independent, 2))
    tails = [(1 - BAND_LEVEL) / 2, (1 + BAND_LEVEL) / 2]
    below, above = widening * np.quantile(residuals, tails)
    return {"margin_below": min(float(below), 0.0), "margin_above": max(float(above), 0.0)}


class Search:
    """Fits the heads of a record at the `wanted` steps, which may end before the record does."""

    def __init__(
        self, parameters: Sequence[Parameter], record: WellRecord, wanted: Array, seed: int
    ) -> None:
        self._space = Space(parameters)
        self._pack = Well(record.forcing, record.stresses, packed=True)
        self._wanted = wanted
        self._observed = record.observed[: wanted.size][wanted]
        self._stresses = list(record.stresses.columns)
        stress_signs = [-1.0 if name == "pumping" else 1.0 for name in self._stresses]
        self._opposite_units = record.opposite_units
        self._signs = np.array([1.0, *stress_signs])
        self._random = np.random.default_rng(seed)

    def estimate(self, progress: Progress) -> Estimate:
        def report(share: float) -> None:
            progress(Message("Fitting"), share)

        best = self._global_search(self._signs).best_of(_SEARCHES, progress=report).position
        fit, residuals, jacobian = self._linearise(best)
        information = jacobian.T @ jacobian / effective_variance(residuals)
        uncertainty, doubts = uncertainty_within_bounds(self._space, best, information)

        values = {name: float(value) for name, value in self._space.named(best).items()}
        linear_values = [fit.datum[0], *fit.gains[0]]
        for parameter, value in zip(linear_parameters(self._stresses), linear_values, strict=True):
            values[parameter.name] = float(value)
        values |= _band_margins(residuals, parameter_count=best.size + 2)

        unexplained = float(residuals.var() / self._observed.var())
        return Estimate(values, uncertainty, doubts, self._wrong_signs(best, unexplained))

    def _solve(self, values: Mapping[str, Any], signs: Floats) -> tuple[Floats, Floats]:
        """For each lane, the gains and the share of the heads' variance that is unexplained."""
        columns = self._pack.run(values, self._wanted)
        fit = _fit_linear(columns, self._observed, signs)
        return fit.gains, fit.mean_square_error / self._observed.var()

    def _global_search(self, signs: Floats) -> GlobalSearch:
        def log_loss(values: dict[str, Any]) -> Floats:
            _, unexplained = self._solve(values, signs)
            return np.log(np.maximum(unexplained, 1e-5))

        return GlobalSearch(
            space=self._space,
            log_loss=log_loss,
            restraint=_RESTRAINT,
            population=lanes.WIDTH,
            random=self._random,
            tolerance=0.005,
            patience=12,
        )

    def _linearise(self, position: Floats) -> tuple[_LinearFit, Floats, Floats]:
        """The linear fit, the residuals and the Jacobian at a position in the unit cube.

        Lane 0 runs the position itself, and each lane after it moves one parameter inwards.
        """
        inwards = np.where(position < 0.5, 1, -1)
        moved = position + _DIFFERENCE_STEP * np.eye(lanes.WIDTH, position.size, -1) * inwards
        columns = self._pack.run(self._space.named(moved), self._wanted)
        fit = _fit_linear(columns, self._observed, self._signs)

        by_time = columns.reshape(self._observed.size, self._signs.size, -1)
        heads = fit.datum + np.einsum("tkl,lk->tl", by_time, fit.gains)
        changes = heads[:, 1 : position.size + 1] - heads[:, :1]
        steps = (moved - position)[1:].diagonal()
        return fit, self._observed - heads[:, 0], changes / steps

    def _wrong_signs(self, best: Floats, unexplained: float) -> list[str]:
        """Notes on the gains that would take the impossible sign if they were free to."""
        any_sign = np.zeros_like(self._signs)
        if not self._tends_to_wrong_sign(best, any_sign):
            return []

        position = self._global_search(any_sign).run(self._space.start).position
        in_every_lane = np.tile(position, (lanes.WIDTH, 1))
        gains, free_unexplained = self._solve(self._space.named(in_every_lane), any_sign)
        if free_unexplained[0] > _CLEARLY_BETTER * unexplained:
            return []

        is_wrong = gains[0] * self._signs < 0
        names = np.compress(is_wrong, ["head", *self._stresses]).tolist()
        if "head" in names:
            names = ["head"]  # upside-down heads turn every gain
        scores = Message(
            "With the sign reversed, the NSE of the calibration would be {reversed:.2f}, not "
            "{fitted:.2f}.",
            reversed=1 - free_unexplained[0],
            fitted=1 - unexplained,
        )
        return [warning(_WRONG_SIGNS[name], scores, self._how_to_turn(name)) for name in names]

    def _how_to_turn(self, variable: str) -> str:
        unit = self._opposite_units.get(variable)
        if unit is None:
            return ""
        return Message("To turn its sign, pass {option}.", option=Option("units", {variable: unit}))

    def _tends_to_wrong_sign(self, best: Floats, any_sign: Floats) -> bool:
        """A quick test, which spares most wells a second search.

        It frees the signs at the best fit, and at the best of one pack of random trials.
        """
        trials = self._random.normal(self._space.start, 0.2, (lanes.WIDTH, best.size)).clip(0, 1)
        trials[0] = best
        gains, unexplained = self._solve(self._space.named(trials), any_sign)
        best_trial = 1 + int(unexplained[1:].argmin())
        return bool((gains[[0, best_trial]] * self._signs < 0).any())
