"""Plans on a field that may not be linear.

As rivers leave their beds, drains stop and the water table thins, each further m³ lowers the heads
more. So a limit that is linearised at one plan still holds at all others, and the search keeps
those that have bound (Kelley's cutting planes). Without them it would swing between two plans, each
of which breaks what the other's programme cannot see.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from suimon.aquifer.planning.programme import Answer, Cut, Programme
from suimon.aquifer.planning.responses import Field
from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError

BREACH = 2e-3
"""The metres by which a plan may pass a limit in the full model."""

_MOST_ROUNDS = 60
_STRICT_ROUNDS = 12
"""In so many first rounds, a plan must keep its limits ten times as closely."""
_SETTLED_TOTAL = 1e-3
"""The share by which a total may still change from one round to the next."""

Question = Callable[[Programme], Answer | None]
"""What is asked of each programme, such as its best plan at some total."""


def _last_good(good: Floats, bad: Floats, is_good: Callable[[Floats], bool], steps: int) -> Floats:
    """The last good rates on the straight way from good ones to bad ones, by bisection."""
    for _ in range(steps):
        middle = (good + bad) / 2
        if is_good(middle):
            good = middle
        else:
            bad = middle
    return good


class Planner:
    """Finds plans for one field at one guard level.

    Attributes
    ----------
    first : Programme
        The programme that is linearised at no pumping.
    unsettled : bool
        Whether any search has given a plan that keeps the limits, but may not be the best.
    """

    def __init__(self, field: Field, guard_level: float | None = None) -> None:
        self.field = field
        self.level = guard_level
        self.first = Programme(field, field.linearise(None, guard_level))
        self.unsettled = False

    def solve(self, ask: Question, near: Floats | None = None) -> tuple[Answer | None, Programme]:
        """Linearise at each answer in turn, until the full model bears one out.

        Parameters
        ----------
        ask
            What to ask of each programme.
        near
            If the question is for a given total: rates with that total, from which to start.
            Otherwise the search starts from no pumping.

        Returns
        -------
        The answer, or None if there is none, and the programme that gave it.
        """
        field = self.field
        if field.linear:
            return ask(self.first), self.first
        q = np.zeros(field.count) if near is None else near
        safe = q if self._keeps_limits(q) else None
        programme = self.first if near is None else self._programme_at(q, [], safe)
        cuts: list[Cut] = []
        previous = None
        fallback = None  # the last answer that kept the limits, with its programme
        for rounds in range(_MOST_ROUNDS):
            answer = ask(programme)
            if answer is None:
                break
            heads = self._heads(answer.q)
            if heads is None:
                q = _last_good(q, answer.q, self._is_solvable, steps=5)
            else:
                q = answer.q
                head, breach = field.judge(q, heads, self.level)
                tolerance = BREACH if rounds >= _STRICT_ROUNDS else BREACH / 10
                too_deep = self._too_deep(answer, heads)
                if near is None:
                    settled = _has_same_total(answer, previous)
                else:
                    settled = abs(programme.head(q) - head) < tolerance
                if breach < tolerance and settled and not too_deep:
                    return answer, programme
                if breach < BREACH:
                    fallback = (answer, programme)
                if breach < tolerance:
                    cuts = [cut.admitting(q, head) for cut in cuts if cut.row not in too_deep]
            cuts += programme.cuts()
            previous = answer
            programme = self._programme_at(q, cuts, safe)
        else:
            if not fallback and (safe is None or field.chooses_wells):
                raise ComputationError(
                    "The plan had not settled after {rounds} linearisations. Keep the heads "
                    "further from the base with plan.lowest_well_head, or limit the wells with "
                    "plan.max_rate.",
                    rounds=_MOST_ROUNDS,
                )
        if not fallback and previous and safe is not None and not field.chooses_wells:
            fallback = (self._drawn_back(previous, safe), programme)
        if not fallback:
            return None, programme
        self.unsettled = True
        return fallback

    def _programme_at(self, q: Floats, cuts: list[Cut], safe: Floats | None) -> Programme:
        return Programme(self.field, self.field.linearise(q, self.level), cuts, safe)

    def _heads(self, q: Floats) -> Floats | None:
        """By the full model, or None if it has no solution or a well cannot give its rate."""
        try:
            heads = self.field.heads(q)
        except ComputationError:
            return None
        return None if self.field.fails(q, heads) else heads

    def _is_solvable(self, q: Floats) -> bool:
        return self._heads(q) is not None

    def _keeps_limits(self, q: Floats) -> bool:
        heads = self._heads(q)
        return heads is not None and self.field.judge(q, heads, self.level).breach < BREACH

    def _too_deep(self, answer: Answer, heads: Floats) -> list[int]:
        """The floors that bind in the programme, though the true heads are well above them.

        A cut may be too deep where heads do not bend as they should, as on a bench that drains.
        """
        margins = self.field.margins(heads, self.level)
        floors = [row for row in answer.binding if row < self.field.readings.count]
        return [row for row in floors if margins[row] > 5 * BREACH]

    def _drawn_back(self, answer: Answer, safe: Floats) -> Answer:
        """The answer, with its rates moved towards the safe ones until they keep the limits."""
        q = _last_good(safe, answer.q, self._keeps_limits, steps=14)
        periods = self.field.periods
        total = periods.by_period(q).sum(axis=1) @ periods.time_shares
        return replace(answer, q=q, total=float(total))


def _has_same_total(answer: Answer, previous: Answer | None) -> bool:
    if previous is None:
        return False
    return abs(answer.total - previous.total) <= _SETTLED_TOTAL * answer.total
