"""Plans on a field that may not be linear, and the most water under a limit on salinity."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from suimon.aquifer.planning.programme import Answer, Programme
from suimon.aquifer.planning.responses import Field
from suimon.aquifer.planning.salinity import Salt
from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError

_MOST_ROUNDS = 30


class Planner:
    """One field at one guard level."""

    def __init__(self, field: Field, guard_level: float | None = None) -> None:
        self.field, self.level = field, guard_level
        self.first = Programme(field, field.linearise(None, guard_level))

    def solve(
        self, ask: Callable[[Programme], Answer | None], near: Floats | None = None
    ) -> tuple[Answer | None, Programme]:
        """By successive linearisation, from no pumping or from rates `near` the answer, until the heads agree."""
        field, q = self.field, np.zeros(self.field.count) if near is None else near
        if field.linear:
            return ask(self.first), self.first
        programme = self.first if near is None else Programme(field, field.linearise(near, self.level))
        for done in range(_MOST_ROUNDS):
            if (answer := ask(programme)) is None:
                return None, programme
            # Plans may swing between two corners, and a well that fails has no slope: so steps are cut.
            for share in 0.5 ** np.arange(done > 8, 12):
                try:
                    head, breach = field.check(trial := q + share * (answer.q - q), self.level)
                except ComputationError:
                    continue
                if breach < 0.02 or (share < 1 and breach < 0.1) or not np.isfinite(field.aquifer.base).any():
                    break
            agreed = abs(head - programme.linear.head + programme.linear.prices @ trial) < 2e-3 and breach < 2e-3
            if agreed and (np.abs(answer.q - q).max() <= 2e-3 * answer.total or done > 8):
                return Answer(
                    **vars(answer)
                    | {"q": trial, "total": float(trial.reshape(field.ends.size, -1).sum(axis=1) @ field.shares)}
                ), programme
            q, programme = trial, Programme(field, field.linearise(trial, self.level))
        raise ComputationError(f"The plan had not settled after {_MOST_ROUNDS} linearisations. Raise plan.lowest_head.")

    def freshest(self, salt: Salt, limit: float, most: Answer, starts: list[Floats]) -> Floats:
        """The rates of the largest total whose mix is within the limit: the best of local searches from the
        `starts`.
        """
        field, scale = self.field, most.total

        def excess(x: Floats) -> float:
            """Of the salt pumped over that which is allowed."""
            return float(x @ (salt.solve(*field.steady(x * scale))[0][field.nodes] - limit)) / limit

        def slopes(x: Floats, falls: Floats) -> Floats:
            solver, h = field.steady(x * scale)
            c = salt.solve(solver, h)[0]
            weights = np.bincount(field.nodes, x, h.size).astype(float)
            return (
                np.asarray(c[field.nodes] - limit + salt.slopes(solver, h, c, weights, -1e-6 * scale * falls) / 1e-6)
                / limit
            )

        best, tops = np.zeros(field.count), [field.limit(well, "max_rate") for well in field.wells]
        bounds = [
            (0, 0 if self.first.choosing and not used else min(np.inf if top is None else top / scale, 1))
            for top, used in zip(tops, most.q, strict=True)
        ]
        for x in (start / scale for start in starts):
            for _ in range(1 if field.linear else 3):
                linear = self.first.linear if field.linear else field.linearise(x * scale, self.level)
                watched = np.flatnonzero(np.isfinite(linear.room))
                watched = watched[
                    (watched >= field.aquifer.layout.mesh.points.shape[0]) | np.isin(watched, list(most.binding))
                ]
                rows, room, falls = (
                    linear.rows[watched] * scale,
                    linear.room[watched],
                    linear.rows[: field.aquifer.size],
                )
                limits: list = [  # type: ignore[type-arg]
                    {"type": "ineq", "fun": lambda x, a=rows, b=room: b - a @ x, "jac": lambda _, a=rows: -a},
                    {"type": "ineq", "fun": lambda x: -excess(x), "jac": lambda x, a=falls: -slopes(x, a)},
                ]
                try:
                    x = minimize(  # type: ignore[call-overload]
                        lambda x: -x.sum(),
                        x,
                        jac=lambda x: -np.ones(x.size),
                        bounds=bounds,
                        constraints=limits,
                        method="SLSQP",
                        options={"maxiter": 40, "ftol": 1e-5},
                    ).x
                except ComputationError:
                    break
            for share in (1, 0.999, 0.99, 0.95, 0.8, 0.5):
                if (
                    share * x.sum() > best.sum()
                    and field.check(share * x * scale, self.level)[1] < 2e-3
                    and excess(share * x) <= 1e-4 * x.sum()
                ):
                    best = share * x * (x > 1e-6)
        return best * scale
