"""The course of a run: its steps, and a two-stage implicit scheme that is second-order and damps every shock.

Steps follow from the case alone. They start small after each change and double, so few factors serve them all, and
heads are a smooth function of the parameters.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from suimon.aquifer.flow.clock import GAMMA, mean_over_stages
from suimon.aquifer.flow.equations import HOLDING, Network, Terms, imbalance, volumes
from suimon.aquifer.flow.solver import Solver
from suimon.core.arrays import Array, Floats
from suimon.core.errors import ComputationError
from suimon.numerics.lanes import kernel
from suimon.numerics.refactor import substitute

CARRY = (1 - GAMMA) / GAMMA


def stages(
    solver: Solver, h: Floats, values: Floats, step: float, drift: Floats | float = 0.0
) -> Iterator[Floats | None]:
    """The heads of a step's two stages, one after the other; None for one that fails."""
    rate, nothing = 1 / (GAMMA * step), np.zeros(h.size)
    first = solver.solve(values[0], h + GAMMA * step * drift, h, nothing, rate)
    yield first
    if first is not None:
        yield solver.solve(
            values[1],
            first + (1 - GAMMA) * step * drift,
            h,
            CARRY * volumes(solver.net, first, h),
            rate,
        )


@kernel
def _glide(
    net: Network,
    terms: Terms,
    modes: Array,
    factors: Any,
    values: Floats,
    step: float,
    heads: Floats,
    inflows: Floats,
) -> int:
    """From the first row of `heads`, fill its later rows and those of `inflows`. The answer is how many steps held."""
    size = heads.shape[1]
    rate = 1 / (GAMMA * step)
    left = np.empty(size)
    diagonal = np.empty(size)
    flows = np.empty(modes.size)
    holding = modes == HOLDING
    for number in range(len(values)):
        start = heads[number]
        h = start.copy()
        past = np.zeros(size)
        for stage in range(2):
            imbalance(
                net,
                terms,
                values[number, stage],
                h,
                start,
                past,
                rate,
                modes,
                False,
                left,
                diagonal,
                flows,
            )
            h += substitute(factors[0], factors[1], factors[2], factors[3], left)
            trial = modes.copy()
            if imbalance(
                net,
                terms,
                values[number, stage],
                h,
                start,
                past,
                rate,
                trial,
                True,
                left,
                diagonal,
                flows,
            ):
                return number
            for term in range(modes.size):
                if holding[term] != (modes[term] == HOLDING) or not math.isfinite(flows[term]):
                    return number
                inflows[number, term] += (GAMMA if stage else 1 - GAMMA) * step * flows[term]
            past = CARRY * volumes(net, h, start)
        for node in range(size):
            heads[number + 1, node] = h[node]
    return len(values)


def glide(solver: Solver, h: Floats, values: Floats, step: float) -> tuple[Floats, Floats]:
    """As `advance`, for many equal steps of a small linear model at once, with a row for each step that was taken.

    It stops before the first step in which a term would change its mode, and takes none if it has no factors.
    """
    if (factors := solver.compiled(1 / (GAMMA * step))) is None:
        return np.empty((0, h.size)), np.empty((0, solver.modes.size))
    heads = np.empty((len(values) + 1, h.size))
    heads[0] = h
    inflows = np.zeros((len(values), solver.modes.size))
    taken = _glide(
        solver.net, solver.terms, solver.modes, factors.arrays, values, step, heads, inflows
    )
    solver.moves += taken
    return heads[1 : taken + 1], inflows[:taken]


def advance(
    solver: Solver,
    h: Floats,
    values: Floats,
    step: float,
    drift: Floats | float,
    depth: int = 0,
    tally: Callable[[Floats, float], None] | None = None,
) -> tuple[Floats, Floats]:
    """The heads after a step, and each term's inflow over it. A step that fails is taken in halves, to first order.

    `tally` is told the heads of each stage that counts, and the days for which they stand.
    """
    modes = solver.modes.copy()
    volume = np.zeros(solver.flows.size)
    if depth:
        spans = [step]
        solved = iter([solver.solve(values[1], h, h, np.zeros(h.size), 1 / step)])
    else:
        spans = [(1 - GAMMA) * step, GAMMA * step]
        solved = stages(solver, h, values, step, drift)
    found = []
    for days, heads in zip(spans, solved, strict=False):
        if heads is not None:
            volume += days * solver.flows
            found.append(heads)
    if len(found) == len(spans):
        if tally:
            for heads, days in zip(found, spans, strict=True):
                tally(heads, days)
        return found[-1], volume
    if depth > 12:
        raise ComputationError(
            "the heads do not converge. Raise run.refine, or smooth abrupt changes of the base"
        )
    solver.modes, mean = modes, np.array([mean_over_stages(values)] * 2)
    middle, first = advance(solver, h, mean, step / 2, 0.0, depth + 1, tally)
    end, second = advance(solver, middle, mean, step / 2, 0.0, depth + 1, tally)
    return end, first + second
