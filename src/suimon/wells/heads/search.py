"""The search for a well's parameters. The datum and gains are linear, and are solved for at each trial."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.progress import Progress
from suimon.fitting.covariance import uncertainty_within_bounds
from suimon.fitting.evolution import GlobalSearch
from suimon.fitting.parameters import Parameter, Space, Uncertainty
from suimon.fitting.uncertainty import BAND_LEVEL, effective_variance
from suimon.numerics import lanes
from suimon.wells.heads.model import Well, moments
from suimon.wells.heads.record import WellRecord

_RESTRAINT, _STARTS = 0.2, 2
_CLEARLY_BETTER = 0.7  # the share of the squared error that the other sign may leave, at most
_WRONG_SIGNS = {
    "head": "The heads fall when the ground is recharged, so the column may be a depth and not a level. If it is, "
    "head it 'depth to water'.",
    "stage": "The heads fall when the stage rises, so the stage may be a distance down to the water.",
    "pumping": "The heads rise with the pumping column, so its sign is the wrong way round and its gain is void. "
    "Give water that is taken out as a positive number.",
}


@dataclass(frozen=True, eq=False)
class Estimate:
    """The searched parameters' `values` and `uncertainty`; then the datum, the gains and the band's margins in `linear`."""

    values: dict[str, float]
    uncertainty: Uncertainty
    linear: list[float]
    doubts: list[str]
    wrong_signs: list[str]
    """Notes on the columns that fit clearly better the other way round."""


def _gains(columns: Any, observed: Floats, signs: Floats) -> tuple[Floats, Floats]:
    """By lane: the datum and gains of least squares, each gain of its proper sign, and the mean square that is left.

    A sign of zero leaves its gain free.
    """
    size, centre = signs.size + 2, observed.mean()
    table = columns.reshape(observed.size, size - 2, *columns.shape[1:])
    means, sums = table.mean(axis=0), lanes.empty(size * size, columns)
    moments((table - means).reshape(columns.shape), observed - centre, sums)
    square = sums.reshape(size, size, -1).transpose(2, 0, 1).astype(float)
    normal, right = square[:, 1:-1, 1:-1], square[:, 1:-1, -1:]
    ridge = 1e-5 * normal.diagonal(axis1=1, axis2=2) + 1e-12
    for _ in range(2):
        gains = np.linalg.solve(normal + ridge[:, None] * np.eye(size - 2), right)[..., 0]
        ridge = np.where(gains * signs < 0, 1e20, ridge)
    gains = np.where(gains * signs < 0, 0, gains)
    left = square[:, -1, -1] - (
        gains * (2 * right[..., 0] - np.einsum("lij,lj->li", normal, gains))
    ).sum(axis=1)
    return np.column_stack(
        [centre - (gains * means.reshape(size - 2, -1).T).sum(axis=1), gains]
    ), left / observed.size


class Search:
    """Fits the heads of a record at the `wanted` steps, which may end before it does."""

    def __init__(
        self, parameters: Sequence[Parameter], record: WellRecord, wanted: Array, seed: int
    ) -> None:
        self._space = Space(parameters)
        self._pack = Well(record.forcing, record.stresses, packed=True)
        self._wanted = wanted
        self._target = record.observed[: wanted.size][wanted]
        self._columns = ["head", *record.stresses]
        self._signs = np.array([-1.0 if name == "pumping" else 1.0 for name in self._columns])
        self._random = np.random.default_rng(seed)

    def _solve(self, values: dict[str, Any], signs: Floats) -> tuple[Floats, Floats]:
        """By lane, the datum and gains, and the share of the heads' variance that is left."""
        gains, left = _gains(self._pack.run(values, self._wanted), self._target, signs)
        return gains, left / self._target.var()

    def _global_search(self, signs: Floats) -> GlobalSearch:
        def log_loss(values: dict[str, Any]) -> Floats:
            unexplained = self._solve(values, signs)[1]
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

    def estimate(self, progress: Progress) -> Estimate:
        search = self._global_search(self._signs)
        best = search.best_of(_STARTS, progress=lambda share: progress("Fitting", share)).position
        target = self._target

        moved = best + 0.005 * np.eye(lanes.WIDTH, best.size, -1) * np.where(best < 0.5, 1, -1)
        columns = self._pack.run(self._space.named(moved), self._wanted)
        gains = _gains(columns, target, self._signs)[0]
        heads = gains[:, 0] + np.einsum(
            "tkl,lk->tl", columns.reshape(target.size, self._signs.size, -1), gains[:, 1:]
        )
        jacobian = (heads[:, 1 : best.size + 1] - heads[:, :1]) / (moved - best)[1:].diagonal()
        residuals = target - heads[:, 0]
        information = jacobian.T @ jacobian / effective_variance(residuals)
        uncertainty, doubts = uncertainty_within_bounds(self._space, best, information)
        # A fit's own residuals are smaller than later ones, the more so the fewer independent heads it had.
        independent = target.size * residuals.var() / effective_variance(residuals)
        widening = np.sqrt(min(1 + 2 * (best.size + 2) / independent, 2))
        below, above = widening * np.quantile(
            residuals, [(1 - BAND_LEVEL) / 2, (1 + BAND_LEVEL) / 2]
        )
        return Estimate(
            values={name: float(value) for name, value in self._space.named(best).items()},
            uncertainty=uncertainty,
            linear=[*gains[0].tolist(), min(float(below), 0.0), max(float(above), 0.0)],
            doubts=doubts,
            wrong_signs=self._wrong_signs(best, float(residuals.var() / target.var())),
        )

    def _wrong_signs(self, best: Floats, left: float) -> list[str]:
        """Notes on the gains that would take the impossible sign if they were free to."""
        free = np.zeros_like(self._signs)
        trials = self._random.normal(self._space.start, 0.2, (lanes.WIDTH, best.size)).clip(0, 1)
        trials[0] = best
        gains, shares = self._solve(self._space.named(trials), free)
        # It takes a second search, which most wells give no reason for.
        if not (gains[[0, 1 + int(shares[1:].argmin())], 1:] * self._signs < 0).any():
            return []
        other = self._global_search(free).run(self._space.start).position
        gains, shares = self._solve(self._space.named(np.tile(other, (lanes.WIDTH, 1))), free)
        if shares[0] > _CLEARLY_BETTER * left:
            return []
        scores = f"With the sign reversed, the NSE of the calibration would be {1 - shares[0]:.2f}, not {1 - left:.2f}."
        wrong = [
            name
            for name, each in zip(self._columns, gains[0, 1:] * self._signs, strict=True)
            if each < 0
        ]
        if "head" in wrong:  # upside-down heads turn every gain
            wrong = ["head"]
        return [f"{_WRONG_SIGNS[name]} {scores}" for name in wrong]
