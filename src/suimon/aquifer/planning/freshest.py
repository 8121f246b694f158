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


class _Search:
    """Rates x are shares of the largest total."""

    def __init__(self, planner: Planner, salt: Salt, limit: float, most: Answer) -> None:
        self.planner, self.field, self.salt, self.limit = planner, planner.field, salt, limit
        self.scale, self.binding = most.total, list(most.binding)

    def salinities(self, x: Floats) -> Floats:
        return np.asarray(self.salt.solve(*self.field.steady(x * self.scale))[0][self.field.nodes])

    def excess(self, x: Floats) -> float:
        """Of the salt pumped over that which is allowed."""
        return float(x @ (self.salinities(x) - self.limit)) / self.limit

    def slopes(self, x: Floats, falls: Floats) -> Floats:
        solver, h = self.field.steady(x * self.scale)
        c, weights = (
            self.salt.solve(solver, h)[0],
            np.bincount(self.field.nodes, x, h.size).astype(float),
        )
        moved = self.salt.slopes(solver, h, c, weights, -1e-6 * self.scale * falls) / 1e-6
        return np.asarray(c[self.field.nodes] - self.limit + moved) / self.limit

    def _linear(self, x: Floats) -> Linear:
        field = self.field
        return (
            self.planner.first.linear
            if field.linear
            else field.linearise(x * self.scale, self.planner.level)
        )

    def _step(self, x: Floats, low: Floats, high: Floats) -> Floats:
        field, linear = self.field, self._linear(x)
        watched = np.setdiff1d(np.flatnonzero(np.isfinite(linear.room)), field.idle_rows(high > 0))
        watched = watched[
            (watched >= len(field.aquifer.layout.mesh.points)) | np.isin(watched, self.binding)
        ]
        rows, room, falls = (
            linear.rows[watched] * self.scale,
            linear.room[watched],
            linear.rows[: field.aquifer.size],
        )
        limits: Any = [
            {"type": "ineq", "fun": lambda x: room - rows @ x, "jac": lambda _: -rows},
            {
                "type": "ineq",
                "fun": lambda x: -self.excess(x),
                "jac": lambda x: -self.slopes(x, falls),
            },
        ]
        found = minimize(  # type: ignore[call-overload]
            lambda x: -x.sum(),
            x,
            jac=lambda x: -np.ones(x.size),
            bounds=list(zip(low, high, strict=True)),
            constraints=limits,
            method="SLSQP",
            options={"maxiter": 40, "ftol": 1e-5},
        )
        return np.asarray(np.clip(found.x, low, high))

    def climb(self, x: Floats, chosen: Array | None = None) -> Floats:
        """From x, to rates that meet every limit, or else to none. The `chosen` wells alone pump, and all of them."""
        low, high = 0 * x, np.minimum(self.field.most / self.scale, 1)
        if chosen is not None:
            low, high = np.minimum(self.field.least / self.scale, high) * chosen, high * chosen
        x = np.clip(x, low, high)
        try:
            for _ in range(1 if self.field.linear else 3):
                x = self._step(x, low, high)
        except ComputationError:
            pass  # the last rates that could be simulated are tried below
        for share in (1, 0.999, 0.99, 0.95, 0.8, 0.5):
            trial = np.maximum(share * x * (x > 1e-6), low)
            try:
                breach = self.field.check(trial * self.scale, self.planner.level)[1]
            except ComputationError:
                continue
            if breach < BREACH and self.excess(trial) <= 1e-4 * trial.sum():
                return np.asarray(trial)
        return 0 * x

    def choose(self, x: Floats, frozen: bool) -> Floats | None:
        """The best rates and wells if salt were linear in the rates near x, or each well's salinity `frozen` there."""
        linear = self._linear(x)
        slopes = (
            self.salinities(x) / self.limit - 1
            if frozen
            else self.slopes(x, linear.rows[: self.field.aquifer.size])
        )
        like_heads = np.abs(linear.rows[: self.field.readings]).max() / max(
            np.abs(slopes).max(), 1e-12
        )
        room = like_heads * self.scale * (slopes @ x - self.excess(x))
        salted = replace(
            linear,
            rows=np.vstack([linear.rows, like_heads * slopes]),
            room=np.append(linear.room, room),
        )
        found = Programme(self.field, salted).extreme(-1)
        return found.q / self.scale if found and found.q.any() else None


def freshest(planner: Planner, salt: Salt, limit: float, most: Answer) -> Floats:
    """The rates, which are all zero if no plan was found."""
    search, field = _Search(planner, salt, limit, most), planner.field
    # From the largest plan, and from a little at the three wells that are freshest when all give a little.
    little, largest = np.full(field.count, 0.1 / field.count), most.q / most.total
    ranks = search.salinities(little).argsort().argsort()
    best = max(
        (search.climb(x) for x in (np.where(ranks < 3, 0.02, 0.0), 0.9 * largest)), key=np.sum
    )
    if not field.choosing:
        return best * most.total
    found = {(largest > 0).tobytes(): search.climb(largest, largest > 0)}
    for x, frozen in product((best, little, largest), (True, False)):
        for _ in range(_MOST_CHOICES):
            if (chosen := search.choose(x, frozen)) is None or (
                key := (chosen > 0).tobytes()
            ) in found:
                break
            found[key] = search.climb(chosen, chosen > 0)
            x = found[key] if found[key].any() else chosen
    return max(found.values(), key=np.sum) * most.total
