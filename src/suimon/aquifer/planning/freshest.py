"""The most water whose mix is within a limit on salinity, as the best of several local searches."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import minimize

from suimon.aquifer.planning.programme import Answer, Programme
from suimon.aquifer.planning.responses import Linear
from suimon.aquifer.planning.salinity import Salt
from suimon.aquifer.planning.search import BREACH, Planner
from suimon.core.arrays import Array, Floats
from suimon.core.errors import ComputationError

_MOST_CHOICES = 4
"""Sets of wells that are tried, one after another, from each start."""
_LINEARISATIONS = 3
"""How often one local search linearises a field that is not linear."""
_DIFFERENCE_STEP = 1e-6
_RETREATS = (1, 0.999, 0.99, 0.95, 0.8, 0.5)
"""The rates that a search ends with are scaled by each of these, until they keep all limits."""


class _Search:
    """The local searches. Their rates, x, are shares of the largest total that the heads allow."""

    def __init__(self, planner: Planner, salt: Salt, limit: float, largest: Answer) -> None:
        self._planner = planner
        self._field = planner.field
        self._salt = salt
        self._limit = limit
        self._scale = largest.total
        self._binding = list(largest.binding)

    def salinities(self, x: Floats) -> Floats:
        """The salinity in each well."""
        solver, heads = self._field.steady(x * self._scale)
        salinity, _ = self._salt.solve(solver, heads)
        return np.asarray(salinity[self._field.nodes])

    def _excess(self, x: Floats) -> float:
        """The salt that is pumped beyond what the limit allows, over the limit."""
        return float(x @ (self.salinities(x) - self._limit)) / self._limit

    def _excess_gradient(self, x: Floats, linear: Linear) -> Floats:
        """A well adds its own water, and by lowering the heads draws salt to all the wells."""
        field = self._field
        solver, heads = field.steady(x * self._scale)
        salinity, _ = self._salt.solve(solver, heads)
        rate_at_nodes = np.bincount(field.nodes, x, heads.size).astype(float)
        moves = -_DIFFERENCE_STEP * self._scale * linear.rows[: field.aquifer.size]
        changes = self._salt.slopes(solver, heads, salinity, weights=rate_at_nodes, moves=moves)
        drawn_in = changes / _DIFFERENCE_STEP
        return np.asarray(salinity[field.nodes] - self._limit + drawn_in) / self._limit

    def _linearised(self, x: Floats) -> Linear:
        if self._field.linear:
            return self._planner.first.linear
        return self._field.linearise(x * self._scale, self._planner.level)

    def _likely_limits(self, linear: Linear, built: Array) -> Array:
        """The rows to watch: those of wells and guards, and those that bind the largest plan."""
        field = self._field
        limited_rows = np.flatnonzero(np.isfinite(linear.room))
        rows = np.setdiff1d(limited_rows, field.idle_rows(built))
        is_off_mesh = rows >= len(field.aquifer.layout.mesh.points)
        return np.asarray(rows[is_off_mesh | np.isin(rows, self._binding)])

    def _slsqp(self, start: Floats, lower: Floats, upper: Floats) -> Floats:
        """The most water by sequential quadratic programming, with heads linearised at `start`."""
        linear = self._linearised(start)
        watched = self._likely_limits(linear, built=upper > 0)
        rows = linear.rows[watched] * self._scale
        room = linear.room[watched]
        heads_hold: Any = {
            "type": "ineq",
            "fun": lambda x: room - rows @ x,
            "jac": lambda x: -rows,
        }
        mix_is_fresh: Any = {
            "type": "ineq",
            "fun": lambda x: -self._excess(x),
            "jac": lambda x: -self._excess_gradient(x, linear),
        }
        optimum = minimize(  # type: ignore[call-overload]
            lambda x: -x.sum(),
            start,
            jac=lambda x: -np.ones(x.size),
            bounds=list(zip(lower, upper, strict=True)),
            constraints=[heads_hold, mix_is_fresh],
            method="SLSQP",
            options={"maxiter": 40, "ftol": 1e-5},
        )
        return np.asarray(np.clip(optimum.x, lower, upper))

    def _keeps_limits(self, x: Floats) -> bool:
        try:
            verdict = self._field.check(x * self._scale, self._planner.level)
        except ComputationError:
            return False
        return verdict.breach < BREACH and self._excess(x) <= 1e-4 * x.sum()

    def local_optimum(self, start: Floats, built: Array | None = None) -> Floats:
        """The best rates near `start` that meet every limit, or else zeros.

        If it is said which wells are `built`, all of those pump and no others.
        """
        field = self._field
        lower = np.zeros_like(start)
        upper = np.minimum(field.max_rates / self._scale, 1)
        if built is not None:
            lower = np.minimum(field.min_rates / self._scale, upper) * built
            upper = upper * built
        x = np.clip(start, lower, upper)
        try:
            for _ in range(1 if field.linear else _LINEARISATIONS):
                x = self._slsqp(x, lower, upper)
        except ComputationError:
            pass  # the last rates that could be simulated are tried below
        for factor in _RETREATS:
            is_pumping = x > 1e-6
            trial = np.maximum(factor * x * is_pumping, lower)
            if self._keeps_limits(trial):
                return np.asarray(trial)
        return np.zeros_like(x)

    def choose_wells(self, x: Floats, frozen: bool) -> Floats | None:
        """The best wells and rates if the salt were linear in the rates near x.

        If `frozen`, each well is taken to keep the salinity that it has at x.
        """
        linear = self._linearised(x)
        if frozen:
            gradient = self.salinities(x) / self._limit - 1
        else:
            gradient = self._excess_gradient(x, linear)
        # The salt's row is scaled to the size of the heads' rows, as they share one tolerance.
        largest_fall = np.abs(linear.rows[: self._field.readings.count]).max()
        row_scale = largest_fall / max(np.abs(gradient).max(), 1e-12)
        room = row_scale * self._scale * (gradient @ x - self._excess(x))
        with_salt = replace(
            linear,
            rows=np.vstack([linear.rows, row_scale * gradient]),
            room=np.append(linear.room, room),
        )
        answer = Programme(self._field, with_salt).extreme(-1)
        if answer is None or not answer.q.any():
            return None
        return answer.q / self._scale


def freshest(planner: Planner, salt: Salt, limit: float, most: Answer) -> Floats:
    """The rates that give the most water no saltier than `limit`, or zeros if none were found.

    `most` is the plan with the largest total that the heads allow.
    """
    field = planner.field
    search = _Search(planner, salt, limit, most)
    largest = most.q / most.total
    little_from_all = np.full(field.count, 0.1 / field.count)
    freshest_first = search.salinities(little_from_all).argsort()
    salinity_ranks = freshest_first.argsort()  # 0 for the freshest well
    little_from_freshest = np.where(salinity_ranks < 3, 0.02, 0.0)
    best = max(
        search.local_optimum(little_from_freshest),
        search.local_optimum(0.9 * largest),
        key=np.sum,
    )
    if field.chooses_wells:
        best = _best_choice(search, largest, starts=[best, little_from_all, largest])
    return best * most.total


def _best_choice(search: _Search, largest: Floats, starts: list[Floats]) -> Floats:
    """The best local optimum among the sets of wells that linearising the salt suggests."""
    built = largest > 0
    optima = {built.tobytes(): search.local_optimum(largest, built)}
    for x, frozen in product(starts, (True, False)):
        for _ in range(_MOST_CHOICES):
            suggested = search.choose_wells(x, frozen)
            if suggested is None:
                break
            built = suggested > 0
            if built.tobytes() in optima:
                break
            optimum = search.local_optimum(suggested, built)
            optima[built.tobytes()] = optimum
            x = optimum if optimum.any() else suggested
    return max(optima.values(), key=np.sum)
