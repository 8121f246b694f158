"""How heads answer to each candidate's rate, and the limits on them as rows of a linear programme."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from suimon.aquifer.case.stresses import Well
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.equations import DRAIN, HELD, RIVER, SOURCE
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.flow.simulation import simulate
from suimon.aquifer.flow.solver import Solver
from suimon.aquifer.flow.start import first_values
from suimon.aquifer.inverse.sensitivity import Response
from suimon.aquifer.meshing.layout import Layout, lay_out
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule

_CLEARANCE = 0.05  # m above the base of an unconfined aquifer, whose wells fail as they reach it
_FAILED = 0.025  # m above it, at which a well no longer gives its rate
_LOOKS = 8  # at the wells and guards within each period
_MOST_LOOKS = 1e7  # their number in all, times that of the rates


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
    means = [
        (each.total(days) - each.total(0)) / days if days else each.at(1e-10)
        for each in aquifer.series
    ]
    aquifer.series, aquifer.duration, aquifer.starts_steady = (
        [Schedule.constant(float(each)) for each in means],
        0.0,
        True,
    )
    aquifer.case = aquifer.case.model_copy(
        update={"run": aquifer.case.run.model_copy(update={"start": "steady"})}
    )
    aquifer.chain = None
    return aquifer


class Field:
    """The rates q are by period, then by well. It serves `Response` as its unknowns.

    Heads are read at every node and guard at the end of each period, and then at the wells and guards within the
    periods: so many `readings` in all. `fineness` divides the steps.
    """

    def __init__(
        self, case: Case, layout: Layout | None = None, seasonal: bool = True, fineness: float = 1.0
    ) -> None:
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
        wells = tuple(well.model_copy(update={"lowest_head": None}) for well in case.well)
        run = case.run.model_copy(
            update={"duration": float(self.ends[-1]), "report_every": None} if periods else {}
        )
        aquifer = Aquifer(
            case.model_copy(update={"well": wells, "run": run}), layout or lay_out(case)
        )
        self.varies = bool(case.catchment) or any(
            each.given.times.any() for each in case.varying().values()
        )
        """Whether anything that drives the aquifer changes in time."""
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
        aquifer.series = self.series(
            np.arange(1.0, self.count + 1)
        )  # so that steps begin anew in each period
        self._solver = Solver(aquifer.network(), aquifer.terms())
        terms = self._solver.terms
        self.linear = (
            self._solver.linear
            and bool(np.isinf(terms.floor[terms.kind == RIVER]).all())
            and DRAIN not in terms.kind
        )
        self.linear &= not np.isfinite(terms.ceiling).any()

        places = np.reshape([at for guard in case.plan.guard for at in guard.at], (-1, 2))
        guards = aquifer.layout.mesh.sampler(places - aquifer.layout.origin)
        if (outside := guards.sum(axis=1) < 0.5).any():
            raise InputError(
                f"The guard at {places[outside.argmax()].tolist()} lies outside the domain. Move it."
            )
        guards.resize((len(places), aquifer.size))
        self._probes: Any = sparse.vstack([sparse.eye_array(aquifer.size), guards], "csr")
        self._places, points = places, self._probes.shape[0]
        looked, times = self._looks(len(places))
        self._reads = np.append(np.arange(points * self.ends.size), looked)
        """For each reading, that of the same probe at the end of its period."""
        self.readings = self._reads.size
        self._probe = self._reads % points
        self._response = Response(
            self,
            self._probes,
            self._probe,
            np.append(np.repeat(self.ends, points), times),
            fineness,
        )
        self._response.method = "direct"
        # Where wells are chosen, the floor inside one holds only if it is built.
        self.conditional = {
            row: at
            for at, well in enumerate(self.wells)
            if self.choosing
            if self._solver.wet[self.nodes[at]]
            or (well.lowest_head, self.plan.lowest_well_head) != (None, None)
            for row in np.flatnonzero(self._probe == self.nodes[at]).tolist()
        }
        self._wet = (self._probes @ self._solver.wet > 0.5)[self._probe]
        self._base = (self._probes @ self._solver.net.bottom)[self._probe]
        self._in_well = np.isin(self._probe, list(aquifer.wells.values()))
        self._start = self._respond(np.zeros(self.count))
        self._dry = self._in_well & self._wet & (self._start[0] < self._base + _CLEARANCE)
        """The readings in wells that are dry with no plan."""
        self.dry_wells = np.isin(self.nodes, self._probe[self._dry])
        self.most[self.dry_wells] = 0
        self._supplies = self._finite_supplies()

    def _looks(self, guards: int) -> tuple[Array, Floats]:
        """Readings within the periods, since a head may be lowest before its period ends, and their times."""
        if not self.ends[-1]:
            return np.zeros(0, np.int64), np.zeros(0)
        size = self.aquifer.size
        watched = np.append(list(self.aquifer.wells.values()), size + np.arange(guards)).astype(
            np.int64
        )
        starts = np.append(0, self.ends[:-1])
        evenly = starts[:, None] + np.outer(self.ends - starts, np.arange(1, _LOOKS) / _LOOKS)
        changes = np.concatenate([each.times for each in self.aquifer.series])
        times = np.setdiff1d(
            np.append(evenly, changes[(changes > 1e-6) & (changes < self.ends[-1])]), self.ends
        )
        most = int(_MOST_LOOKS / (watched.size * self.count))
        times = times[np.unique(np.linspace(0, times.size - 1, min(times.size, most)).astype(int))]
        periods = np.searchsorted(self.ends, times)
        return (periods[:, None] * (size + guards) + watched).ravel(), np.repeat(
            times, watched.size
        )

    def _finite_supplies(self) -> tuple[Floats, Floats]:
        """Rows for each part of a steady aquifer that nothing can feed without limit: its wells, and the most that
        they can have. That is what leaves it with no pumping, and what more its rivers' beds can pass.
        """
        net, terms = self._solver.net, self._solver.terms
        wells, supplies = [], []
        unlimited = (terms.kind == HELD) | ((terms.kind == RIVER) & np.isinf(terms.floor))
        weirs = np.isfinite(net.crest)
        if self.ends[-1] or (unlimited.any() and not weirs.any() and not self.aquifer.layout.walls):
            return np.zeros((0, self.count)), np.zeros(0)
        heads = self.steady(np.zeros(self.count))[1]
        values = first_values(self.aquifer, self.series(np.zeros(self.count)))
        spare = np.where(terms.kind == SOURCE, 0.0, -self._solver.flows)
        beds = (terms.kind == RIVER) & ~unlimited
        spare[beds] += (
            terms.conductance[beds]
            * np.maximum(values[terms.series] + terms.offset - terms.floor, 0)[beds]
        )
        above = np.maximum(heads[net.ends[weirs]], net.crest[weirs, None])
        spills = net.confined[weirs] * (above[:, 0] - above[:, 1])
        # First the parts that dams' crests join, then those between the dams.
        for links in (net.ends, net.ends[~weirs])[: 1 + weirs.any()]:
            graph = sparse.coo_array((np.ones(len(links)), links.T), (heads.size,) * 2)
            parts = connected_components(graph, directed=False)[1]
            for part in np.setdiff1d(parts[self.nodes], parts[terms.node[unlimited]]):
                inside = parts == part
                out = spills * (
                    inside[net.ends[weirs, 0]].astype(float) - inside[net.ends[weirs, 1]]
                )
                wells.append(inside[self.nodes].astype(float))
                supplies.append(
                    0.999 * (spare[inside[terms.node]].sum() + np.maximum(out, 0).sum())
                )
        return np.reshape(wells, (-1, self.count)), np.array(supplies)

    def _limits(self, key: str, absent: float) -> Floats:
        """Each well's own limit, or else the plan's."""
        given = (
            getattr(self.plan if getattr(well, key) is None else well, key) for well in self.wells
        )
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
            raise InputError(
                "plan.least_wells could be met by idle wells. Add a plan.min_rate above zero."
            )

    def properties(self, position: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        return self.aquifer.properties, {}

    def series(self, position: Floats) -> list[Schedule]:
        series, starts = (
            list(self.aquifer.series),
            np.append(1e-9 * (self.ends[-1] > 0), self.ends[:-1]),
        )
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
        slopes[self._wet & ~self._in_well & (heads < self._base + 1e-3)] = (
            0  # dry ground has no head to lower
        )
        return heads, np.negative(slopes, out=slopes)

    def _levels(self, guard_level: float | None) -> tuple[Floats, Floats]:
        """The floor and the ceiling of each reading. Ground may fall dry, but no well may."""
        aquifer, plan = self.aquifer, self.plan
        wet = self._solver.wet
        lowest = np.full(aquifer.size, -np.inf if plan.lowest_head is None else plan.lowest_head)
        lowest = np.where(
            wet, np.where(lowest > aquifer.base, lowest, -np.inf), np.maximum(lowest, aquifer.base)
        )
        for well in self.case.well:
            node = aquifer.wells[well.name]
            own = plan.lowest_well_head if well.lowest_head is None else well.lowest_head
            if own is not None:
                lowest[node] = own
            if own is not None or wet[node]:
                lowest[node] = max(lowest[node], aquifer.base[node] + _CLEARANCE)
        guards = [guard for guard in plan.guard for _ in guard.at]
        floors = [
            -np.inf
            if each.lowest_head is None
            else each.lowest_head
            if guard_level is None
            else guard_level
            for each in guards
        ]
        ceilings = [np.inf if each.highest_head is None else each.highest_head for each in guards]
        below = np.where(self._dry, -np.inf, np.append(lowest, floors)[self._probe])
        above = np.append(np.full(aquifer.size, np.inf), ceilings)[self._probe]
        above[self._probes.shape[0] * self.ends.size :] = (
            np.inf
        )  # a head has until the end of a period to come down
        return below, above

    def objective(self) -> Floats:
        """The weight of each reading."""
        areas = self.aquifer.areas
        weights = (
            (areas > 0) / (areas > 0).sum()
            if self.plan.objective == "node-sum"
            else areas / areas.sum()
        )
        at_ends = np.outer(self.shares, np.pad(weights, (0, len(self._places)))).ravel()
        return np.pad(at_ends, (0, self.readings - at_ends.size))

    def linearise(self, q: Floats | None, guard_level: float | None) -> Linear:
        """At the rates q, or with none. Rows are floors, then ceilings, then the finite supplies."""
        (heads, falls), q = (
            self._start if q is None else self._respond(q),
            np.zeros(self.count) if q is None else q,
        )
        falls[:, np.tile(self.dry_wells, self.ends.size)] = 0
        (floors, ceilings), weights = self._levels(guard_level), self.objective()
        # On a level base it is the square of the saturated thickness that is linear in the rates.
        wet = self._wet & np.isfinite(floors)
        base = self._base[wet]
        margin = heads - floors
        margin[wet] *= (
            1 + np.maximum(floors[wet] - base, 0) / np.maximum(heads[wet] - base, 1e-3)
        ) / 2
        self._capped = np.flatnonzero(np.isfinite(ceilings))
        rows = np.vstack([falls, -falls[self._capped]])
        room = np.concatenate([margin, (ceilings - heads)[self._capped]]) + rows @ q
        wells, supplies = self._supplies
        return Linear(
            rows=np.vstack([rows, wells]),
            room=np.append(room, supplies),
            head=float(weights @ heads + weights @ falls @ q),
            prices=weights @ falls,
        )

    def at_a_node(self, rows: Array) -> Array:
        """Which of these readings are of the mesh, and not of a well or a guard."""
        return np.asarray(self._probe[rows] < len(self.aquifer.layout.mesh.points))

    def name(self, row: int) -> str:
        row, points, aquifer = int(row), self._probes.shape[0], self.aquifer
        if row >= self.readings + self._capped.size:
            if RIVER in self._solver.terms.kind:
                return "all the water that can flow in"
            return "the water that would otherwise spill"
        capped = row >= self.readings
        period, at = divmod(
            int(self._reads[self._capped[row - self.readings] if capped else row]), points
        )
        when, nodes = f" in period {period + 1}" * (self.ends.size > 1), aquifer.layout.mesh.points
        if len(nodes) <= at < aquifer.size:
            return f"the lowest head in the well {self.case.well[at - len(nodes)].name}{when}"
        x, y = (
            self._places[at - aquifer.size]
            if at >= aquifer.size
            else nodes[at] + aquifer.layout.origin
        )
        return (
            f"the {'highest' if capped else 'lowest'} head at {'the guard ' * (at >= aquifer.size)}[{x:.1f}, "
            f"{y:.1f}]{when}"
        )

    def steady(self, q: Floats) -> tuple[Solver, Floats]:
        """The full solution of a steady field."""
        return self._solver, self._solver.steady(
            first_values(self.aquifer, self.series(q)), self.aquifer.areas
        )

    def heads(self, q: Floats) -> Floats:
        """Each reading, by a full simulation."""
        return np.asarray(
            self._probes @ self.steady(q)[1]
            if self.ends[-1] == 0
            else self._response.evaluate(q, False)[0]
        )

    def idle_rows(self, built: Array) -> list[int]:
        """The limits that do not hold, as their wells are not built."""
        return [row for row, well in self.conditional.items() if not built[well]]

    def used(self, q: Floats) -> Array:
        """Which wells pump."""
        return np.asarray(self.shares @ q.reshape(self.ends.size, -1) > 0)

    def fails(self, q: Floats, heads: Floats) -> bool:
        """Whether, at these readings, a well that counts has run dry that is not dry without a plan."""
        dried = self._in_well & self._wet & ~self._dry & (heads < self._base + _FAILED)
        dried[self.idle_rows(self.used(q))] = False
        return bool(dried.any())

    def margins(self, heads: Floats, guard_level: float | None) -> Floats:
        """How far each reading is above its floor."""
        return heads - self._levels(guard_level)[0]

    def judge(self, q: Floats, heads: Floats, guard_level: float | None) -> tuple[float, float]:
        """The objective head of these readings, and how far any limit is passed. A well that fails passes one."""
        floors, ceilings = self._levels(guard_level)
        floors[self.idle_rows(self.used(q))] = -np.inf
        return float(self.objective() @ heads), float(
            max((floors - heads).max(), (heads - ceilings).max(), 0)
        )

    def check(self, q: Floats, guard_level: float | None) -> tuple[float, float]:
        """As `judge`, by a full simulation."""
        return self.judge(q, self.heads(q), guard_level)

    def run(self, q: Floats) -> Simulation:
        """A plan as `aquifer run` would run it on this mesh, with its balance checked."""
        aquifer = copy.copy(self.aquifer)
        aquifer.series = self.series(q)
        aquifer.notes = []
        return simulate(aquifer, "the plan")

    def well_breach(self, run: Simulation, q: Floats) -> float:
        """How far the head in any well falls below its floor, at any step of a run."""
        floors = self._levels(None)[0]
        floors[self.idle_rows(self.used(q))] = -np.inf
        lowest = run.lowest["head_m"]
        breaches = [
            floors[self._probe == node].min() - lowest[f"{name}_m"]
            for name, node in self.aquifer.wells.items()
        ]
        return float(max([0.0, *breaches]))
