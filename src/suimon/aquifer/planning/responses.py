"""How heads answer to each candidate's rate, and the limits on them as rows of a linear programme."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from suimon.aquifer import stepping
from suimon.aquifer.case import Case, Well
from suimon.aquifer.equations import DRAIN, RIVER, SOURCE
from suimon.aquifer.layout import Layout, lay_out
from suimon.aquifer.model import Aquifer
from suimon.aquifer.sensitivity import Response
from suimon.aquifer.solver import Solver
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule

_CLEARANCE = 0.05  # m above the base of an unconfined aquifer, whose wells fail as they reach it


@dataclass(frozen=True, eq=False)
class Linear:
    """Near some rates q: `rows` @ q ≤ `room`, and the objective head is `head` − `prices` @ q."""

    rows: Floats
    room: Floats
    head: float
    prices: Floats


def with_candidates(case: Case) -> Case:
    """The candidates join the wells. A plan chooses the rate of every well that has none, so a demand has no part."""
    assert case.plan
    made = (
        Well.model_construct(name=f"c{number}", at=at, radius=case.plan.radius)
        for number, at in enumerate(case.plan.candidates, 1)
    )
    wells = (*case.well, *made)
    if all(well.rate for well in wells) or len({well.name for well in wells}) < len(wells):
        raise InputError(
            "A plan needs plan.candidates, which are named c1, c2 and so on, or a [[well]] of another name with "
            "no rate."
        )
    return case.model_copy(update={"well": wells, "demand": None})


def _averaged(aquifer: Aquifer) -> Aquifer:
    """The aquifer made steady, under the mean of each series over the case's run."""
    days = aquifer.duration
    means = [(each.total(days) - each.total(0)) / days if days else each.at(1e-10) for each in aquifer.series]
    aquifer.series, aquifer.duration, aquifer.starts_steady = (
        [Schedule.constant(float(each)) for each in means],
        0.0,
        True,
    )
    aquifer.case = aquifer.case.model_copy(update={"run": aquifer.case.run.model_copy(update={"start": "steady"})})
    aquifer.chain = None
    return aquifer


class Field:
    """The rates q are by period, then by well. It serves `Response` as its unknowns."""

    def __init__(self, case: Case, layout: Layout | None = None, seasonal: bool = True) -> None:
        assert case.plan
        self.plan, self.wells = case.plan, [well for well in case.well if not well.rate]
        self.least, self.most = self._limits("min_rate", 0), self._limits("max_rate", np.inf)
        self.costs = self._limits("build_cost", 0)
        self._check_limits()
        self.choosing = bool(self.least.any() or self.costs.any() or self.plan.most_wells)
        periods = case.plan.period if seasonal else ()
        self.ends = np.cumsum([each.duration for each in periods] or [0.0])
        self.shares = np.diff(self.ends, prepend=0) / self.ends[-1] if periods else np.ones(1)
        weights = np.array([each.weight for each in periods] or [1.0])
        self.weights = weights / (weights @ self.shares)
        # Limits are the programme's business, so that a trial which passes one still has its true heads.
        wells = tuple(well if well.rate else well.model_copy(update={"lowest_head": None}) for well in case.well)
        run = case.run.model_copy(update={"duration": float(self.ends[-1])} if periods else {})
        aquifer = Aquifer(case.model_copy(update={"well": wells, "run": run}), layout or lay_out(case))
        self.aquifer = aquifer if periods else _averaged(aquifer)
        self.case, self.count, self.of_series = (
            case,
            len(self.wells) * self.ends.size,
            list(range(len(self.wells) * self.ends.size)),
        )
        self.nodes = np.array([aquifer.wells[well.name] for well in self.wells])
        self._own = [aquifer.named[well.name] for well in self.wells]
        if aquifer.starts_steady:
            aquifer.check_anchored()
        aquifer.series = self.series(np.arange(1.0, self.count + 1))  # so that steps begin anew in each period
        self._solver = Solver(aquifer.network(), aquifer.terms())
        terms = self._solver.terms
        self.linear = (
            self._solver.linear and bool(np.isinf(terms.floor[terms.kind == RIVER]).all()) and DRAIN not in terms.kind
        )
        self.linear &= not np.isfinite(terms.ceiling).any()

        places = np.reshape([at for guard in case.plan.guard for at in guard.at], (-1, 2))
        guards = aquifer.layout.mesh.sampler(places - aquifer.layout.origin)
        if (outside := guards.sum(axis=1) < 0.5).any():
            raise InputError(f"The guard at {places[outside.argmax()].tolist()} lies outside the domain. Move it.")
        guards.resize((len(places), aquifer.size))
        self._probes: Any = sparse.vstack([sparse.eye_array(aquifer.size), guards], "csr")
        self._places, points = places, self._probes.shape[0]
        self._response = Response(
            self, self._probes, np.tile(np.arange(points), self.ends.size), np.repeat(self.ends, points)
        )
        # Where wells are chosen, the floor inside one holds only if it is built.
        own = (
            at for at, well in enumerate(self.wells) if (well.lowest_head, self.plan.lowest_well_head) != (None, None)
        )
        self.conditional = {
            int(period * points + self.nodes[at]): at for at in own for period in range(self.ends.size) if self.choosing
        }
        self._response.method, self._start = "direct", self._respond(np.zeros(self.count))

    def _limits(self, key: str, absent: float) -> Floats:
        """Each well's own limit, or else the plan's."""
        given = (getattr(self.plan if getattr(well, key) is None else well, key) for well in self.wells)
        return np.array([absent if each is None else each for each in given], float)

    def _check_limits(self) -> None:
        plan = self.plan
        if (crossed := self.least > self.most).any():
            raise InputError(
                f"The well {self.wells[crossed.argmax()].name} has a min_rate above its max_rate. Lower it."
            )
        if self.costs.any() and not (plan.water_price or plan.budget is not None):
            raise InputError(
                "A build_cost needs something to weigh it against. Add plan.budget, or plan.water_price and horizon."
            )
        if plan.least_wells > len(self.wells):
            raise InputError(
                f"plan.least_wells is above the {len(self.wells)} wells on offer. Lower it, or offer more."
            )
        if plan.least_wells and not self.least.all():
            raise InputError("plan.least_wells could be met by idle wells. Add a plan.min_rate above zero.")

    def properties(self, position: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        return self.aquifer.properties, {}

    def series(self, position: Floats) -> list[Schedule]:
        series, starts = list(self.aquifer.series), np.append(1e-9 * (self.ends[-1] > 0), self.ends[:-1])
        for number, rates in zip(self._own, position.reshape(self.ends.size, -1).T, strict=True):
            series[number] = Schedule(starts, rates, 0 * rates)
        return series

    def drives(self, driven: Callable[[Floats], Floats], position: Floats) -> list[Floats]:
        found = []
        for period in np.eye(self.ends.size):
            together = driven(np.repeat(period, len(self.wells))) - driven(0 * position)
            found += [together * (np.arange(together.shape[1]) == number) for number in self._own]
        return found

    def _respond(self, q: Floats) -> tuple[Floats, Floats]:
        """The head at each probe and period, and its fall for a unit of each rate."""
        heads, slopes = self._response.evaluate(q)
        return heads, np.negative(slopes, out=slopes)

    def _levels(self, guard_level: float | None) -> tuple[Floats, Floats]:
        aquifer, plan = self.aquifer, self.plan
        lowest = np.maximum(
            aquifer.base + _CLEARANCE * self._solver.wet, -np.inf if plan.lowest_head is None else plan.lowest_head
        )
        lowest[(self._start[0][: aquifer.size] < aquifer.base + _CLEARANCE) & self._solver.wet] = -np.inf  # dry already
        for well in self.case.well:
            if (own := plan.lowest_well_head if well.lowest_head is None else well.lowest_head) is not None:
                lowest[aquifer.wells[well.name]] = max(own, aquifer.base[aquifer.wells[well.name]] + _CLEARANCE)
        guards = [guard for guard in plan.guard for _ in guard.at]
        floors = [
            -np.inf if each.lowest_head is None else each.lowest_head if guard_level is None else guard_level
            for each in guards
        ]
        ceilings = [np.inf if each.highest_head is None else each.highest_head for each in guards]
        return np.tile(np.append(lowest, floors), self.ends.size), np.tile(
            np.append(np.full(aquifer.size, np.inf), ceilings), self.ends.size
        )

    def objective(self) -> Floats:
        """The weight of each probe and period."""
        areas = self.aquifer.areas
        weights = (areas > 0) / (areas > 0).sum() if self.plan.objective == "node-sum" else areas / areas.sum()
        return np.outer(self.shares, np.pad(weights, (0, len(self._places)))).ravel()

    def linearise(self, q: Floats | None, guard_level: float | None) -> Linear:
        """At the rates q, or with none. Rows are floors, then ceilings, then what a dam's spill can give."""
        (heads, falls), q = self._start if q is None else self._respond(q), np.zeros(self.count) if q is None else q
        (floors, ceilings), weights = self._levels(guard_level), self.objective()
        # On a level base it is the square of the saturated thickness that is linear in the rates.
        wet = np.tile(self._probes @ self._solver.wet > 0.5, self.ends.size) & np.isfinite(floors)
        base = np.tile(self._probes @ self._solver.net.bottom, self.ends.size)[wet]
        margin = heads - floors
        margin[wet] *= (1 + np.maximum(floors[wet] - base, 0) / np.maximum(heads[wet] - base, 1e-3)) / 2
        self._capped = np.flatnonzero(np.isfinite(ceilings))
        rows = np.vstack([falls, -falls[self._capped], np.ones(self.count)])
        room = np.concatenate([margin, (ceilings - heads)[self._capped], [np.inf]]) + rows @ q
        kinds = self._solver.terms.kind
        if self.ends[-1] == 0 and np.isin(kinds, [DRAIN, SOURCE]).all():  # past this there is no steady state
            self.steady(0 * q)
            room[-1] = -0.999 * self._solver.flows[kinds == DRAIN].sum()
        return Linear(rows, room, float(weights @ heads + weights @ falls @ q), weights @ falls)

    def name(self, row: int) -> str:
        row, points, aquifer = int(row), self._probes.shape[0], self.aquifer
        if row == points * self.ends.size + self._capped.size:
            return "the water that would otherwise spill"
        capped, (period, at) = row >= points * self.ends.size, divmod(row, points)
        period, at = divmod(int(self._capped[row - points * self.ends.size]), points) if capped else (period, at)
        when, nodes = f" in period {period + 1}" * (self.ends.size > 1), aquifer.layout.mesh.points
        if len(nodes) <= at < aquifer.size:
            return f"the lowest head in the well {self.case.well[at - len(nodes)].name}{when}"
        x, y = self._places[at - aquifer.size] if at >= aquifer.size else nodes[at] + aquifer.layout.origin
        return (
            f"the {'highest' if capped else 'lowest'} head at {'the guard ' * (at >= aquifer.size)}[{x:.1f}, "
            f"{y:.1f}]{when}"
        )

    def steady(self, q: Floats) -> tuple[Solver, Floats]:
        """The full solution of a steady field."""
        return self._solver, self._solver.steady(
            stepping.first_values(self.aquifer, self.series(q)), self.aquifer.areas
        )

    def heads(self, q: Floats) -> Floats:
        """At each probe and period, by a full simulation."""
        return np.asarray(
            self._probes @ self.steady(q)[1] if self.ends[-1] == 0 else self._response.evaluate(q, False)[0]
        )

    def idle_rows(self, built: Array) -> list[int]:
        """The limits that do not hold, as their wells are not built."""
        return [row for row, well in self.conditional.items() if not built[well]]

    def check(self, q: Floats, guard_level: float | None) -> tuple[float, float]:
        """The objective head, and how far any limit is passed. A well that fails passes one."""
        heads, (floors, ceilings) = self.heads(q), self._levels(guard_level)
        floors[self.idle_rows(self.shares @ q.reshape(self.ends.size, -1) > 0)] = -np.inf
        return float(self.objective() @ heads), float(max((floors - heads).max(), (heads - ceilings).max(), 0))
