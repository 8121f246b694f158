"""One time step, by a two-stage implicit scheme that is of second order and damps every shock.

The scheme is the L-stable SDIRK method of two stages. With V(h) the stored volume, Q(h) the net
inflow, and γ = 1 − √½, a step of Δt from the heads h₀ solves in turn

    V(h₁) − V(h₀) = γ Δt Q(h₁)
    V(h₂) − V(h₀) = (1 − γ) Δt Q(h₁) + γ Δt Q(h₂)

and ends at h₂. Both stages have the same matrix, and the volumes balance exactly.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from suimon.aquifer.flow.clock import GAMMA, mean_over_stages
from suimon.aquifer.flow.equations import HOLDING, Network, Terms, imbalance, volumes
from suimon.aquifer.flow.solver import Solver
from suimon.core.arrays import Array, Floats
from suimon.core.errors import ComputationError
from suimon.numerics.lanes import kernel
from suimon.numerics.refactor import substitute

CARRY = (1 - GAMMA) / GAMMA
"""(1 − γ) Δt Q(h₁) as a multiple of the volume that the first stage stored."""
_MOST_HALVINGS = 12

Tally = Callable[[Floats, float], None]
"""A function that is called with the heads of each accepted stage, and its weight in days."""


def stages(
    solver: Solver, h: Floats, values: Floats, step: float, drift: Floats | float = 0.0
) -> Iterator[Floats | None]:
    """The heads of a step's two stages, one after the other, with None for one that fails.

    `values` has the series at each stage. `drift` is a guess of ∂h/∂t, which speeds the iteration.
    """
    rate = 1 / (GAMMA * step)
    guess = h + GAMMA * step * drift
    first = solver.solve(values[0], guess, datum=h, past=np.zeros(h.size), rate=rate)
    yield first
    if first is not None:
        guess = first + (1 - GAMMA) * step * drift
        carried = CARRY * volumes(solver.net, first, h)
        yield solver.solve(values[1], guess, datum=h, past=carried, rate=rate)


def advance(
    solver: Solver,
    h: Floats,
    values: Floats,
    step: float,
    drift: Floats | float,
    depth: int = 0,
    tally: Tally | None = None,
) -> tuple[Floats, Floats]:
    """The heads after a step, and the volume that entered by each term during it.

    A step that fails is taken in halves by the backward Euler method, which is more robust.
    `depth` counts those halvings. The other arguments are those of `stages`.
    """
    modes = solver.modes.copy()
    if depth:
        weights = [step]
        euler = solver.solve(values[1], guess=h, datum=h, past=np.zeros(h.size), rate=1 / step)
        solutions = iter([euler])
    else:
        weights = [(1 - GAMMA) * step, GAMMA * step]
        solutions = stages(solver, h, values, step, drift)

    entered = np.zeros(solver.flows.size)
    solved = []
    for days, heads in zip(weights, solutions, strict=False):
        if heads is not None:
            entered += days * solver.flows
            solved.append(heads)
    if len(solved) == len(weights):
        if tally:
            for heads, days in zip(solved, weights, strict=True):
                tally(heads, days)
        return solved[-1], entered

    if depth > _MOST_HALVINGS:
        raise ComputationError(
            "The heads do not converge. Raise run.refine, or smooth abrupt changes of the base."
        )
    solver.modes = modes
    mean_values = mean_over_stages(values)
    means = np.array([mean_values, mean_values])  # for both stages
    half = step / 2
    middle, in_first_half = advance(solver, h, means, half, drift=0.0, depth=depth + 1, tally=tally)
    end, in_second_half = advance(
        solver, middle, means, half, drift=0.0, depth=depth + 1, tally=tally
    )
    return end, in_first_half + in_second_half


def advance_linear(solver: Solver, h: Floats, values: Floats, step: float) -> tuple[Floats, Floats]:
    """As `advance`, for many equal steps of a small linear model, with a row for each one taken.

    It stops before the first step in which a term would change its mode. It takes none if the
    solver has no factors for that step size yet.
    """
    factors = solver.kernel_factors(h, rate=1 / (GAMMA * step))
    if factors is None:
        return np.empty((0, h.size)), np.empty((0, solver.modes.size))
    heads = np.empty((len(values) + 1, h.size))
    heads[0] = h
    entered = np.zeros((len(values), solver.modes.size))
    taken = _linear_steps(
        solver.net,
        solver.terms,
        solver.modes,
        factors.arrays,
        values=values,
        step=step,
        heads=heads,
        entered=entered,
    )
    solver.iterations += taken
    return heads[1 : taken + 1], entered[:taken]


@kernel
def _linear_steps(
    net: Network,
    terms: Terms,
    modes: Array,
    factors: tuple[Array, Array, Array, Floats],
    values: Floats,
    step: float,
    heads: Floats,
    entered: Floats,
) -> int:
    """From the first row of `heads`, fill its later rows and `entered`. Returns the steps taken."""
    size = heads.shape[1]
    rate = 1 / (GAMMA * step)
    residual = np.empty(size)
    diagonal = np.empty(size)
    flows = np.empty(modes.size)
    was_holding = modes == HOLDING
    starts, rows, places, entries = factors

    def evaluate(
        series: Floats, h: Floats, datum: Floats, past: Floats, modes: Array, switch: bool
    ) -> int:
        return imbalance(
            net,
            terms,
            series,
            h,
            datum=datum,
            past=past,
            rate=rate,
            modes=modes,
            switch=switch,
            left=residual,
            diagonal=diagonal,
            flows=flows,
        )

    for number in range(len(values)):
        start = heads[number]
        h = start.copy()
        carried = np.zeros(size)
        for stage in range(2):
            # The equations are linear, so one Newton step solves them. The second evaluation
            # gives the flows, and tries on a copy of the modes whether any would switch.
            evaluate(values[number, stage], h, start, carried, modes, False)
            h += substitute(starts, rows, places, entries, residual)
            changes = evaluate(values[number, stage], h, start, carried, modes.copy(), True)
            if changes:
                return number
            weight = GAMMA if stage else 1 - GAMMA
            for term in range(modes.size):
                is_holding = modes[term] == HOLDING
                if is_holding != was_holding[term] or not math.isfinite(flows[term]):
                    return number
                entered[number, term] += weight * step * flows[term]
            carried = CARRY * volumes(net, h, start)
        for node in range(size):
            heads[number + 1, node] = h[node]
    return len(values)
