"""The course of a run: its steps, and a two-stage implicit scheme that is second-order and damps every shock.

Steps follow from the case alone. They start small after each change and double, so few factors serve them all, and
heads are a smooth function of the parameters.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from suimon.aquifer.flow.equations import HELD, HOLDING, Network, Terms, imbalance, volumes
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.solver import Solver
from suimon.core.arrays import Array, Floats
from suimon.core.errors import ComputationError, InputError
from suimon.core.schedule import Schedule
from suimon.numerics.lanes import kernel
from suimon.numerics.refactor import substitute

GAMMA = 1 - math.sqrt(0.5)
CARRY = (1 - GAMMA) / GAMMA
MOST_STEPS = 1_000_000
_DENSE = (
    100  # a series with more changes than this is a record, whose steps are fine enough as they are
)


def dense(series: Schedule, duration: float) -> bool:
    """Whether it changes so often within a run that it counts as a record."""
    return bool(np.count_nonzero((series.times >= 0) & (series.times < duration)) > _DENSE)


def averaged(series: Schedule, duration: float) -> bool:
    """Whether a steady start takes its mean, as its first day may be of any sort."""
    return bool(duration) and (series.recorded or dense(series, duration))


@dataclass(frozen=True, eq=False)
class Clock:
    """`times` are the ends of the steps, from zero. `periods` numbers the stretch between changes that each is in."""

    times: Floats
    periods: Array
    refine: float = 1.0

    @classmethod
    def of(
        cls,
        series: Sequence[Schedule],
        duration: float,
        wanted: Floats,
        longest: float,
        refine: float,
        ratio: int = 2,
        least: int = 1,
    ) -> "Clock":
        """Steps are at most `longest`, and short enough after a change for the first `wanted` time that follows it.

        They grow by `ratio` at a time. A larger one takes fewer sizes of step, and so fewer factors. There are at
        `least` so many after a change, before the next change or wanted time, unless the change is one of a record.
        `refine` divides every step.
        """
        if not duration:
            return cls(np.zeros(1), np.zeros(0, np.int64), refine)

        def changes(listed: Sequence[Schedule]) -> Floats:
            times = np.unique(np.round(np.concatenate([[0], *(each.times for each in listed)]), 10))
            return times[(times >= 0) & (times < duration * (1 - 1e-9))]

        shocks, times, periods = (
            changes([each for each in series if not dense(each, duration)]),
            [0.0],
            [],
        )
        for number, (start, end) in enumerate(pairwise([*changes(series), duration])):
            following = np.searchsorted(shocks, start, "right")
            shock = shocks[following - 1]
            lasting = (shocks[following] if following < shocks.size else duration) - shock
            largest = min(longest, end - start, lasting / least) / refine
            first = (
                min(wanted[min(np.searchsorted(wanted, shock + 1e-9), wanted.size - 1)], duration)
                - shock
            )
            parts = (16 if shock == 0 else max(least, 2)) if ratio == 2 else 1
            first = (first if first > 0 else duration) / parts
            done = 0.0
            while done < 1:
                allowed = (
                    max(first, (start + done * (end - start) - shock) * ratio**2 / 16) / refine
                )
                share = 2.0 ** min(math.floor(math.log2(largest / (end - start)) + 1e-6), 0)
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
        return cls(np.array(times), np.array(periods), refine)

    def values(self, series: Sequence[Schedule]) -> Floats:
        """By step, stage and series."""
        starts, steps = self.times[:-1], np.diff(self.times)
        found = np.zeros((steps.size, 2, len(series)))
        for number, each in enumerate(series):
            middle = starts + steps / 2
            found[:, :, number] = each.at(middle)[:, None] + (each.slope(middle) * steps)[
                :, None
            ] * [GAMMA - 0.5, 0.5]
        return found

    def sampler(self, wanted: Floats) -> Any:
        """The matrix from values at `times` to those wanted: cubics that never reach across a change."""
        if not self.periods.size:
            return sparse.csr_array(np.ones((wanted.size, 1)))
        step = np.clip(np.searchsorted(self.times, wanted - 1e-9) - 1, 0, self.periods.size - 1)
        low, high = (
            np.searchsorted(self.periods, self.periods[step], side) for side in ("left", "right")
        )
        nodes = np.maximum(np.minimum(step - 1, high - 3), low)[:, None] + np.arange(4)
        used, nodes = nodes <= high[:, None], np.minimum(nodes, self.periods.size)
        times, weights = self.times[nodes], used.astype(float)
        for one in range(4):
            for other in (each for each in range(4) if each != one):
                both = used[:, one] & used[:, other]
                weights[both, one] *= (wanted - times[:, other])[both] / (
                    times[:, one] - times[:, other]
                )[both]
        entries = weights.ravel(), (np.repeat(np.arange(wanted.size), 4), nodes.ravel())
        return sparse.csr_array(entries, (wanted.size, self.times.size))


def mean_over_stages(values: Floats) -> Floats:
    """Each series' mean over a step, from `Clock.values` or one step of it, as the scheme weighs the two stages."""
    return (1 - GAMMA) * values[..., 0, :] + GAMMA * values[..., 1, :]


def first_values(aquifer: Aquifer, series: Sequence[Schedule]) -> Floats:
    """Each series at the start. For a record, whose first day may be any sort, it is the mean of the first year."""
    year = min(aquifer.duration, 365.0)
    means = [
        (each.total(year) - each.total(0)) / year if averaged(each, aquifer.duration) else None
        for each in series
    ]
    values = np.array(
        [
            float(each.at(1e-10) if mean is None else mean)
            for each, mean in zip(series, means, strict=True)
        ]
    )
    if aquifer.case.run.start == "steady-unpumped" and aquifer.duration:
        values[[aquifer.named[name] for name in aquifer.wells]] = 0
    return values


def _with_cones(aquifer: Aquifer, net: Network, heads: Floats) -> Floats:
    """Saved heads on another mesh, with the tip of each well's cone solved again between the well and its surroundings.

    A cone is too sharp to interpolate, and the head in its well would jump in the first step.
    """
    state = aquifer.timeline.state
    assert state
    points = aquifer.layout.mesh.points + aquifer.layout.origin
    if np.array_equal(points, state.mesh.points):
        return heads
    held = np.ones(aquifer.size, bool)
    for bore, host in zip(aquifer.case.bores(), aquifer.hosts, strict=True):
        distances = np.hypot(*(state.mesh.points - bore.at).T)
        if bore.name in state.well_heads and distances.min() <= bore.radius:
            reach = max(2 * np.partition(distances, 1)[1], 1.5 * bore.radius)
            held[np.flatnonzero(np.hypot(*(points - bore.at).T) < reach)] = False
            held[host] = False
    if held.all():
        return heads
    nodes = np.flatnonzero(held)
    holding = Terms(
        node=nodes,
        kind=np.full(nodes.size, HELD),
        series=np.zeros_like(nodes),
        account=np.zeros_like(nodes),
        offset=heads[nodes],
        conductance=np.full(nodes.size, math.inf),
        floor=np.full(nodes.size, -math.inf),
        ceiling=np.full(nodes.size, math.inf),
        lift=np.full(nodes.size, -1),
    )
    found = Solver(net, holding).solve(np.zeros(1), heads, heads, np.zeros(heads.size), rate=0.0)
    return heads if found is None else np.where(held, heads, found)


def first_heads(aquifer: Aquifer, solver: Solver, values: Floats) -> Floats:
    """The steady heads under those values, the heads of a saved state, or the level that the case gives."""
    if aquifer.starts_steady:
        return solver.steady(values, aquifer.areas)
    if aquifer.timeline.state:
        return _with_cones(aquifer, solver.net, aquifer.saved_heads())
    return np.maximum(
        float(aquifer.case.run.start), np.where(solver.wet, aquifer.base + 0.01, -math.inf)
    )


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
