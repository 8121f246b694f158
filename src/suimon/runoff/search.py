"""The search for a model's parameters, by either method."""

from typing import Any

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, InputError
from suimon.core.progress import Progress
from suimon.fitting.evolution import WIDE_STEP, GlobalSearch
from suimon.fitting.objectives import Objective
from suimon.fitting.parameters import Space
from suimon.fitting.powell import PENALTY, powell
from suimon.fitting.scores import FLOOR_SHARE
from suimon.fitting.uncertainty import effective_variance
from suimon.numerics.lanes import WIDTH
from suimon.runoff.engine import Drivers, RunningModel
from suimon.runoff.model import Model
from suimon.weather import Forcing

METHODS = ("global", "powell")
_USUAL_GENERATIONS = 150
_MOST_PASSES = 30
_RESTARTS = 3
_NARROW_STEP = 0.02  # of a pass that goes on from the last one's answer
_EXACT = 1e-14  # a loss that is rounding and no more


class Search:
    """One calibration. It simulates the record as far as `objective.observed` goes."""

    def __init__(
        self,
        model: Model,
        forcing: Forcing,
        objective: Objective,
        progress: Progress,
        first_flow: float | None = None,
    ) -> None:
        """With `first_flow` in mm/d, each run starts steady at that flow."""
        self._first_flow = first_flow
        self._model, self._objective, self._progress = model, objective, progress
        self._stop = objective.observed.size
        self.space = Space(model.parameters)
        if not 0 < len(self.space.names) < WIDTH:
            raise InputError(
                f"The model has {len(self.space.names)} free parameters, and a fit needs 1 to {WIDTH - 1}. "
                "Free one with --bound, or hold one with --fix."
            )
        # Below an hour, a step's outflow is lost in the rounding of a deep store in single precision.
        # A short record costs little either way, and its parameters hang on smaller differences.
        single = forcing.step_d > 0.04 and self._stop > 1500
        self._pack = Drivers(
            forcing, packed=True, precision=np.float32 if single else np.float64, searching=True
        )
        self._one = Drivers(forcing, searching=True)
        self.runs = 0

    @property
    def steps(self) -> int:
        """The model steps taken so far."""
        return self.runs * self._stop

    def flow(self, position: Floats) -> Floats:
        return self._run(self.space.named(position), self._one).all_flow(self._stop)

    def _run(
        self, values: dict[str, Any], drivers: Drivers, components: bool = False
    ) -> RunningModel:
        return RunningModel(self._model, values, drivers, components, flow=self._first_flow)

    def _report(self, runs: int) -> None:
        self.runs += runs
        self._progress("Calibrating", 1 - 0.2 ** (self.runs / (WIDTH * _USUAL_GENERATIONS)))

    def _log_loss(self, values: dict[str, Any]) -> Floats:
        loss = self._objective.loss(self._run(values, self._pack).flow(self._stop))
        self._report(WIDTH)
        return np.asarray(np.log(np.maximum(loss, _EXACT)))

    def _breach_penalty(self, values: dict[str, Any]) -> Floats:
        breach = self._model.breach(values)
        return np.where(breach > 0, 100 + breach, 0)

    def _global_search(self, seed: int) -> GlobalSearch:
        # Restraint rounds the valleys off. Without it they are long and flat, and need patience.
        restraint = self._model.restraint
        return GlobalSearch(
            space=self.space,
            log_loss=self._log_loss,
            penalty=self._breach_penalty,
            restraint=restraint,
            population=WIDTH,
            random=np.random.default_rng(seed),
            tolerance=0.02 if restraint else 0.002,
            patience=20 if restraint else 50,
        )

    def _penalised(self, free: Floats) -> float:
        """Aoki's 3.3.8: the loss, plus penalties for broken constraints and for outlets that never flow."""
        values = self.space.with_free(free)
        run = self._run(values, self._one, components=True)
        flowing, blocks = set(), []
        for steps, fluxes in run.log(self._stop):
            flowing |= {name for name in self._model.components if fluxes[name].any()}
            blocks.append(
                (steps, np.sum([fluxes[name] for name in self._model.components], axis=0))
            )
        self._report(1)
        idle = len(self._model.components) - len(flowing)
        return max(float(self._objective.loss(blocks)), _EXACT) + PENALTY * (
            float(self._model.breach(values)) + idle
        )

    def _passes(self, position: Floats, method: str, search: GlobalSearch) -> Floats:
        space = self.space
        for done in range(_MOST_PASSES):
            if self._objective.in_passes:
                self._objective.reweigh(self.flow(position))
            if method == "powell":
                before = np.log(self._penalised(space.values(position)))
                values = powell(self._penalised, space.values(position), space.low, space.high)
                position, reached = space.position(values), np.log(self._penalised(values))
            else:
                before = search.costs_of([position])[0]
                position, reached = search.run(position, _NARROW_STEP if done else WIDE_STEP)
            if reached > before - 0.02 or not (self._objective.in_passes or method == "powell"):
                return position
        raise ComputationError(
            f"The search was still gaining after {_MOST_PASSES} passes. Choose another --objective."
        )

    def best(self, method: str, seed: int) -> Floats:
        """The position of the best parameters, after as many passes as the method and the objective need."""
        space = self.space
        search = self._global_search(seed)
        position = self._passes(space.start, method, search)
        if (
            method == "global" and not self._model.restraint
        ):  # nothing then rounds off the local minima
            found = [
                position,
                *(self._passes(space.start, method, search) for _ in range(_RESTARTS)),
            ]
            position = found[int(search.costs_of(found).argmin())]
        # A penalty blocks every conjugate direction that leans on it, so what ends at a bound gets another start.
        for _ in range(_RESTARTS if method == "powell" else 0):
            if not (stuck := (position < 0.01) | (position > 0.99)).any():
                break
            again = self._passes(np.where(stuck, space.start, position), method, search)
            if self._penalised(space.values(again)) > 0.98 * self._penalised(
                space.values(position)
            ):
                break
            position = again
        if self._model.breach(space.named(position)) > 1e-12:
            raise ComputationError(
                "No parameters were found that keep each tank's outlets in order from the highest down and the "
                "sum of its shares below 1. Change the values given to --fix and --bound."
            )
        self._progress("Calibrating", 1.0)
        return position

    def information(self, position: Floats, flow: Floats) -> Floats:
        """JᵀJ over the residual variance, for the square roots of flow, whose errors are of more even size."""
        size, observed = position.size, self._objective.observed
        known, floor = ~np.isnan(observed), FLOOR_SHARE * float(np.nanmean(observed))
        moves = np.where(position < 0.5, 0.005, -0.005)
        positions = np.tile(position, (WIDTH, 1))
        positions[:size] += np.diag(moves)
        product = np.zeros((size, size))
        run = self._run(self.space.named(positions), self._pack)
        for steps, block in run.flow(self._stop):
            roots = np.sqrt(np.maximum(block[known[steps]], 0) + floor, dtype=np.float64)
            jacobian = (roots[:, :size] - roots[:, -1:]) / moves
            product += np.einsum(
                "ti,tj->ij", jacobian, jacobian
            )  # BLAS would wake its threads for no gain
        return product / effective_variance(
            np.sqrt(flow[known] + floor) - np.sqrt(observed[known] + floor)
        )
