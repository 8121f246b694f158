"""Plans on a field that may not be linear."""

from collections.abc import Callable

import numpy as np

from suimon.aquifer.planning.programme import Answer, Programme
from suimon.aquifer.planning.responses import Field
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
