"""The course of a run: its steps, and a two-stage implicit scheme that is second-order and damps every shock.

Steps follow from the case alone. They start small after each change and double, so few factors serve them all, and
heads are a smooth function of the parameters.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from suimon.aquifer.equations import volumes
from suimon.aquifer.model import Aquifer
from suimon.aquifer.solver import Solver
from suimon.core.arrays import Array, Floats
from suimon.core.errors import ComputationError, InputError
from suimon.core.schedule import Schedule

GAMMA = 1 - math.sqrt(0.5)
CARRY = (1 - GAMMA) / GAMMA
MOST_STEPS = 1_000_000
_DENSE = 100  # a series with more changes than this is a record, whose steps are fine enough as they are


@dataclass(frozen=True, eq=False)
class Clock:
    """`times` are the ends of the steps, from zero. `periods` numbers the stretch between changes that each is in."""

    times: Floats
    periods: Array

    @classmethod
    def of(
        cls, series: Sequence[Schedule], duration: float, wanted: Floats, longest: float, refine: int, ratio: int = 2
    ) -> "Clock":
        """Steps are at most `longest`, and short enough after a change for the first `wanted` time that follows it.

        They grow by `ratio` at a time. A larger one takes fewer sizes of step, and so fewer factors.
        """
        if not duration:
            return cls(np.zeros(1), np.zeros(0, np.int64))

        def changes(listed: Sequence[Schedule]) -> Floats:
            times = np.unique(np.round(np.concatenate([[0], *(each.times for each in listed)]), 10))
            return times[(times >= 0) & (times < duration * (1 - 1e-9))]

        shocks, times, periods = changes([each for each in series if each.times.size <= _DENSE]), [0.0], []
        for number, (start, end) in enumerate(pairwise([*changes(series), duration])):
            shock = shocks[np.searchsorted(shocks, start, "right") - 1]
            first = min(wanted[min(np.searchsorted(wanted, shock + 1e-9), wanted.size - 1)], duration) - shock
            first, done = (first if first > 0 else duration) / ((16 if shock == 0 else 2) if ratio == 2 else 1), 0.0
            while done < 1:
                allowed = min(longest, max(first, (start + done * (end - start) - shock) * ratio**2 / 16)) / refine
                share = 2.0 ** min(math.floor(math.log2(min(longest / refine, end - start) / (end - start)) + 1e-6), 0)
                while done % share or share * (end - start) > allowed * (1 + 1e-6):
                    share /= ratio
                done += share
                times.append(start + done * (end - start))
                periods.append(number)
                if len(periods) > MOST_STEPS:
                    raise InputError(
                        f"The run takes more than the limit of {MOST_STEPS:,} steps. Shorten it, or coarsen its "
                        "records."
                    )
        return cls(np.array(times), np.array(periods))

    def values(self, series: Sequence[Schedule]) -> Floats:
        """By step, stage and series."""
        starts, steps = self.times[:-1], np.diff(self.times)
        found = np.zeros((steps.size, 2, len(series)))
        for number, each in enumerate(series):
            middle = starts + steps / 2
            found[:, :, number] = each.at(middle)[:, None] + (each.slope(middle) * steps)[:, None] * [GAMMA - 0.5, 0.5]
        return found

    def sampler(self, wanted: Floats) -> Any:
        """The matrix from values at `times` to those wanted: cubics that never reach across a change."""
        if not self.periods.size:
            return sparse.csr_array(np.ones((wanted.size, 1)))
        step = np.clip(np.searchsorted(self.times, wanted - 1e-9) - 1, 0, self.periods.size - 1)
        low, high = (np.searchsorted(self.periods, self.periods[step], side) for side in ("left", "right"))
        nodes = np.maximum(np.minimum(step - 1, high - 3), low)[:, None] + np.arange(4)
        used, nodes = nodes <= high[:, None], np.minimum(nodes, self.periods.size)
        times, weights = self.times[nodes], used.astype(float)
        for one in range(4):
            for other in (each for each in range(4) if each != one):
                both = used[:, one] & used[:, other]
                weights[both, one] *= (wanted - times[:, other])[both] / (times[:, one] - times[:, other])[both]
        entries = weights.ravel(), (np.repeat(np.arange(wanted.size), 4), nodes.ravel())
        return sparse.csr_array(entries, (wanted.size, self.times.size))


def first_values(aquifer: Aquifer, series: Sequence[Schedule]) -> Floats:
    """Each series at the start. For a record, whose first day may be any sort, it is the mean of the first year."""
    year = min(aquifer.duration, 365.0)
    means = [
        (each.total(year) - each.total(0)) / year if year and (each.recorded or each.times.size > _DENSE) else None
        for each in series
    ]
    values = np.array(
        [float(each.at(1e-10) if mean is None else mean) for each, mean in zip(series, means, strict=True)]
    )
    if aquifer.case.run.start == "steady-unpumped" and aquifer.duration:
        values[[aquifer.named[name] for name in aquifer.wells]] = 0
    return values


def first_heads(aquifer: Aquifer, solver: Solver, values: Floats) -> Floats:
    if aquifer.starts_steady:
        return solver.steady(values, aquifer.areas)
    return np.maximum(float(aquifer.case.run.start), np.where(solver.wet, aquifer.base + 0.01, -math.inf))


def stages(
    solver: Solver, h: Floats, values: Floats, step: float, drift: Floats | float = 0.0
) -> Iterator[Floats | None]:
    """The heads of a step's two stages, one after the other; None for one that fails."""
    rate, nothing = 1 / (GAMMA * step), np.zeros(h.size)
    first = solver.solve(values[0], h + GAMMA * step * drift, h, nothing, rate)
    yield first
    if first is not None:
        yield solver.solve(
            values[1], first + (1 - GAMMA) * step * drift, h, CARRY * volumes(solver.net, first, h), rate
        )


def advance(
    solver: Solver, h: Floats, values: Floats, step: float, drift: Floats | float, depth: int = 0
) -> tuple[Floats, Floats]:
    """The heads after a step, and each term's inflow over it. A step that fails is taken in halves, to first order."""
    modes, volume, end = solver.modes.copy(), np.zeros(solver.flows.size), None
    if depth:
        end = solver.solve(values[1], h, h, np.zeros(h.size), 1 / step)
        volume = step * solver.flows
    else:
        for weight, end in zip((1 - GAMMA, GAMMA), stages(solver, h, values, step, drift), strict=False):  # noqa: B007
            volume += weight * step * solver.flows
    if end is not None:
        return end, volume
    if depth > 12:
        raise ComputationError("the heads do not converge. Raise run.refine, or smooth abrupt changes of the base")
    solver.modes, mean = modes, np.array([(1 - GAMMA) * values[0] + GAMMA * values[1]] * 2)
    middle, first = advance(solver, h, mean, step / 2, 0.0, depth + 1)
    end, second = advance(solver, middle, mean, step / 2, 0.0, depth + 1)
    return end, first + second
