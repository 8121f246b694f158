"""Plans on a field that may not be linear.

As rivers leave their beds, drains stop and the water table thins, each further m³ lowers the heads more. So a limit
that is linearised at one plan still holds at all others, and the search keeps those that have bound (Kelley's cutting
planes). Without them it would swing between two plans, each of which breaks what the other's programme cannot see.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from suimon.aquifer.planning.programme import Answer, Cut, Programme
from suimon.aquifer.planning.responses import Field
from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError

_MOST_ROUNDS = 60
_STRICT_ROUNDS = 12  # in which a plan must keep its limits ten times as closely
BREACH = 2e-3
"""The metres by which a plan may pass a limit in the full model."""


class Planner:
    """One field at one guard level. `unsettled` tells whether any search gave a safe plan that may not be the best."""

    def __init__(self, field: Field, guard_level: float | None = None) -> None:
        self.field = field
        self.level = guard_level
        self.first = Programme(field, field.linearise(None, guard_level))
        self.unsettled = False

    def _heads(self, q: Floats) -> Floats | None:
        """By the full model, or None if it has no solution or a well cannot give its rate."""
        try:
            heads = self.field.heads(q)
        except ComputationError:
            return None
        return None if self.field.fails(q, heads) else heads

    def _holds(self, q: Floats) -> bool:
        heads = self._heads(q)
        return heads is not None and self.field.judge(q, heads, self.level)[1] < BREACH

    def _furthest(
        self, start: Floats, end: Floats, good: Callable[[Floats], bool], halvings: int
    ) -> Floats:
        """The last rates on the way from a good `start` to a bad `end` that are good, by bisection."""
        for _ in range(halvings):
            middle = (start + end) / 2
            if good(middle):
                start = middle
            else:
                end = middle
        return start

    def _with_rates(self, answer: Answer, q: Floats) -> Answer:
        return replace(
            answer,
            q=q,
            total=float(q.reshape(self.field.ends.size, -1).sum(axis=1) @ self.field.shares),
        )

    def solve(
        self, ask: Callable[[Programme], Answer | None], near: Floats | None = None
    ) -> tuple[Answer | None, Programme]:
        """Ask programmes that are linearised at each answer in turn, until the full model bears one out.

        The search starts from no pumping, or from rates `near` the answer that have the total which is asked for.
        """
        field = self.field
        if field.linear:
            return ask(self.first), self.first
        q = np.zeros(field.count) if near is None else near
        safe = (
            q if self._holds(q) else None
        )  # rates that the full model bears out, which no programme may exclude
        programme = (
            self.first
            if near is None
            else Programme(field, field.linearise(q, self.level), safe=safe)
        )
        cuts: list[Cut] = []
        borne_out = last = None
        for done in range(_MOST_ROUNDS):
            if (answer := ask(programme)) is None:
                break
            if (heads := self._heads(answer.q)) is None:
                q = self._furthest(q, answer.q, lambda rates: self._heads(rates) is not None, 5)
            else:
                q = answer.q
                head, breach = field.judge(q, heads, self.level)
                tolerance = BREACH if done >= _STRICT_ROUNDS else BREACH / 10
                # Where heads do not bend as they should, as on a bench that drains, a cut may have been too deep.
                margins = field.margins(heads, self.level)
                slack = [
                    row
                    for row in answer.binding
                    if row < field.readings and margins[row] > 5 * BREACH
                ]
                if near is None:
                    settled = (
                        last is not None and abs(answer.total - last.total) <= 1e-3 * answer.total
                    )
                else:
                    settled = abs(programme.head(q) - head) < tolerance
                if breach < tolerance and settled and not slack:
                    return answer, programme
                if breach < BREACH:
                    borne_out = answer, programme
                if breach < tolerance:
                    cuts = [cut.admitting(q, head) for cut in cuts if cut.row not in slack]
            cuts += programme.cuts()
            last = answer
            programme = Programme(field, field.linearise(q, self.level), cuts, safe)
        else:
            if not borne_out and (safe is None or field.choosing):
                raise ComputationError(
                    f"The plan had not settled after {_MOST_ROUNDS} linearisations. Keep the heads further from the "
                    "base with plan.lowest_well_head, or limit the wells with plan.max_rate."
                )
        if not borne_out and last and safe is not None and not field.choosing:
            borne_out = (
                self._with_rates(last, self._furthest(safe, last.q, self._holds, 14)),
                programme,
            )
        self.unsettled |= borne_out is not None
        return borne_out or (None, programme)
