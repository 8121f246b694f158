"""How heads answer to each well's rate, and the limits on them as rows of a linear programme.

Aoki (5.3.4, 5.3.5) keeps every head as a variable, with the flow equations as constraints. Here the
heads are eliminated by unit responses, which gives the same optimum from a far smaller programme.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.equations import DRAIN, RIVER
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.flow.simulation import simulate
from suimon.aquifer.flow.solver import Solver
from suimon.aquifer.flow.start import first_values
from suimon.aquifer.inverse.sensitivity import Response
from suimon.aquifer.meshing.layout import Layout, lay_out
from suimon.aquifer.planning import levels
from suimon.aquifer.planning.readings import Readings
from suimon.aquifer.planning.supplies import Supplies, finite_supplies, is_unlimited
from suimon.aquifer.planning.wells import Periods, limit_of_each
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.core.schedule import Schedule

# Heights above the base of an unconfined aquifer, in m.
_FAILING_DEPTH = 0.025  # at which a well no longer gives its rate
_DRY_DEPTH = 1e-3  # below which the ground counts as dry


@dataclass(frozen=True, eq=False)
class Linear:
    """A field that is linearised at some rates.

    For rates q near those, the limits are ``rows @ q <= room``, and the objective head is
    ``head - prices @ q``. The rows are the floor (the lowest head allowed) of each reading, then
    the ceilings (the highest), and then the finite supplies. There is a column for each rate, in
    m³/d. The `room` is in m for a head, and in m³/d for a supply.
    """

    rows: Floats
    room: Floats
    head: float
    prices: Floats


class Verdict(NamedTuple):
    """What the full model says of some rates, in m."""

    head: float
    """The objective head."""
    breach: float
    """The most by which any head passes its limit."""


def _aquifer_for(case: Case, layout: Layout | None, periods: Periods) -> Aquifer:
    # Limits are the programme's business, so that a trial which passes one has its true heads.
    wells = tuple(well.model_copy(update={"lowest_head": None}) for well in case.well)
    run = case.run
    if not periods.steady:
        run = run.model_copy(update={"duration": periods.duration, "report_every": None})
    aquifer = Aquifer(case.model_copy(update={"well": wells, "run": run}), layout or lay_out(case))
    if periods.steady:
        _make_steady(aquifer)
    if aquifer.starts_steady:
        aquifer.check_anchored()
    return aquifer


def _make_steady(aquifer: Aquifer) -> None:
    """Replace each series by its mean over the case's run."""
    aquifer.series = [Schedule.constant(_mean(each, aquifer.duration)) for each in aquifer.series]
    aquifer.duration = 0.0
    aquifer.starts_steady = True
    aquifer.chain = None
    run = aquifer.case.run.model_copy(update={"start": "steady"})
    aquifer.case = aquifer.case.model_copy(update={"run": run})


def _mean(series: Schedule, days: float) -> float:
    if not days:
        return float(series.at(1e-10))
    return float((series.total(days) - series.total(0)) / days)


def _is_linear(solver: Solver) -> bool:
    """Whether the aquifer is confined, and no flow switches on or off with the head."""
    terms = solver.terms
    has_beds = np.isfinite(terms.floor[terms.kind == RIVER]).any()
    has_drains = DRAIN in terms.kind
    has_ceilings = np.isfinite(terms.ceiling).any()
    return bool(solver.linear and not (has_beds or has_drains or has_ceilings))


class Field:
    """An aquifer with the wells whose rates a plan chooses.

    A plan's rates, `q`, are in m³/d: those of all the wells in the first period, then those in the
    second, and so on. They are the unknowns of a `Response`, which gives the heads and their
    derivatives.

    Parameters
    ----------
    case
        A case with a [plan], in which the candidates are among the wells.
    layout
        Its mesh, if that has been made.
    seasonal
        Whether to follow the plan's periods. If not, the field is steady.
    fineness
        A factor by which the time steps are shortened.

    Attributes
    ----------
    wells, nodes
        The wells that have no rate of their own, and the node inside each.
    min_rates, max_rates, build_costs
        Their limits and costs.
    chooses_wells
        Whether the plan must decide which wells to build.
    count
        The number of rates.
    linear
        Whether heads are linear in the rates.
    varies
        Whether anything that drives the aquifer changes in time.
    conditional
        The well of each reading whose floor holds only if that well is built.
    dry_wells
        Which wells are dry before any pumping.
    """

    def __init__(
        self, case: Case, layout: Layout | None = None, seasonal: bool = True, fineness: float = 1.0
    ) -> None:
        assert case.plan
        self.case = case
        self.plan = case.plan
        self.wells = [well for well in case.well if not well.rate]
        self.min_rates = limit_of_each(self.wells, self.plan, "min_rate", default=0)
        self.max_rates = limit_of_each(self.wells, self.plan, "max_rate", default=np.inf)
        self.build_costs = limit_of_each(self.wells, self.plan, "build_cost", default=0)
        self._check_limits()
        self.chooses_wells = bool(
            self.min_rates.any() or self.build_costs.any() or self.plan.most_wells
        )
        self.periods = Periods.of(self.plan.period if seasonal else ())
        self.count = len(self.wells) * self.periods.count
        self.of_series = list(range(self.count))
        self.varies = bool(case.catchment) or any(
            value.given.times.any() for value in case.varying().values()
        )

        self.aquifer = _aquifer_for(case, layout, self.periods)
        self.nodes = np.array([self.aquifer.wells[well.name] for well in self.wells])
        self._well_series = [self.aquifer.named[well.name] for well in self.wells]
        # With rates that differ in each period, the time steps begin anew in each.
        self.aquifer.series = self.series(np.arange(1.0, self.count + 1))
        self._solver = Solver(self.aquifer.network(), self.aquifer.terms())
        self.linear = _is_linear(self._solver)

        readings = Readings(self.aquifer, self.plan, self.periods, self.count)
        self.readings = readings
        self._response = Response(self, readings.probes, readings.place, readings.times, fineness)
        self._response.method = "direct"
        self._unconfined = readings.of_nodes(self._solver.wet) > 0.5
        self._base = readings.of_nodes(self._solver.net.bottom)
        self._in_well = np.isin(readings.place, list(self.aquifer.wells.values()))
        self.conditional = self._conditional_floors()
        self._floors_of_nodes = levels.floors_of_nodes(case, self.aquifer, self._solver.wet)
        self._ceilings = self._ceiling_of_each_reading()
        self._capped = np.flatnonzero(np.isfinite(self._ceilings))

        self._unpumped_heads, self._first_falls = self._respond(np.zeros(self.count))
        self._dry_anyway = self._in_shallow_well(self._unpumped_heads, levels.CLEARANCE_M)
        self.dry_wells = np.isin(self.nodes, readings.place[self._dry_anyway])
        self.max_rates[self.dry_wells] = 0
        self._supplies = self._finite_supplies()

    def _check_limits(self) -> None:
        plan = self.plan
        crossed = self.min_rates > self.max_rates
        if crossed.any():
            raise InputError(
                "The well {name} has a min_rate above its max_rate. Lower it.",
                name=self.wells[crossed.argmax()].name,
            )
        if self.build_costs.any() and not plan.water_price and plan.budget is None:
            raise InputError(
                "A build_cost needs something to weigh it against. Add plan.budget, or "
                "plan.water_price and horizon."
            )
        if plan.least_wells > len(self.wells):
            raise InputError(
                "plan.least_wells is above the {count} wells on offer. Lower it, or offer more.",
                count=len(self.wells),
            )
        if plan.least_wells and not self.min_rates.all():
            raise InputError(
                "plan.least_wells could be met by idle wells. Add a plan.min_rate above zero."
            )

    def _conditional_floors(self) -> dict[int, int]:
        """Where wells are chosen, the floor inside one holds only if it is built."""
        if not self.chooses_wells:
            return {}
        conditional = {}
        for number, well in enumerate(self.wells):
            node = self.nodes[number]
            has_floor = well.lowest_head is not None or self.plan.lowest_well_head is not None
            if has_floor or self._solver.wet[node]:
                for reading in np.flatnonzero(self.readings.place == node).tolist():
                    conditional[reading] = number
        return conditional

    def _finite_supplies(self) -> Supplies:
        solver = self._solver
        is_divided = np.isfinite(solver.net.crest).any() or self.aquifer.layout.walls
        is_fed_everywhere = is_unlimited(solver.terms).any() and not is_divided
        if is_fed_everywhere or not self.periods.steady:
            return Supplies(np.zeros((0, self.count)), np.zeros(0))
        idle = np.zeros(self.count)
        _, heads = self.steady(idle)
        values = first_values(self.aquifer, self.series(idle))
        return finite_supplies(solver, heads, values, self.nodes)

    # What a Response asks of its unknowns

    def properties(self, position: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The aquifer's properties, which do not depend on the rates."""
        return self.aquifer.properties, {}

    def series(self, position: Floats) -> list[Schedule]:
        """The aquifer's series, with the wells pumping at those rates."""
        # In time, the wells start just after the run does, so that a steady start is without them.
        starts = self.periods.starts(first=0.0 if self.periods.steady else 1e-9)
        by_well = self.periods.by_period(position).T
        series = list(self.aquifer.series)
        for number, rates in zip(self._well_series, by_well, strict=True):
            series[number] = Schedule(starts, rates, 0 * rates)
        return series

    def drives(self, driven: Callable[[Floats], Floats], position: Floats) -> list[Floats]:
        """The derivative of the series' values in each rate."""
        idle = driven(np.zeros_like(position))
        series_numbers = np.arange(idle.shape[1])
        derivatives = []
        for in_period in np.eye(self.periods.count):
            of_all_wells = driven(np.repeat(in_period, len(self.wells))) - idle
            for number in self._well_series:
                derivatives.append(of_all_wells * (series_numbers == number))
        return derivatives

    # The limits

    def _floors(self, guard_level: float | None) -> Floats:
        """The lowest head that each reading may have."""
        of_guards = levels.floors_of_guards(self.plan, guard_level)
        of_places = np.append(self._floors_of_nodes, of_guards)
        floors = of_places[self.readings.place]
        floors[self._dry_anyway] = -np.inf
        return floors

    def _ceiling_of_each_reading(self) -> Floats:
        of_nodes = np.full(self.aquifer.size, np.inf)
        of_places = np.append(of_nodes, levels.ceilings_of_guards(self.plan))
        ceilings = of_places[self.readings.place]
        ceilings[self.readings.at_ends :] = np.inf  # a head has a whole period to come down
        return ceilings

    def _floors_in_force(self, q: Floats, guard_level: float | None) -> Floats:
        floors = self._floors(guard_level)
        floors[self.idle_rows(self.used(q))] = -np.inf
        return floors

    def _in_shallow_well(self, heads: Floats, depth: float) -> Array:
        """Which readings are in an unconfined well that holds less water than that depth."""
        return np.asarray(self._in_well & self._unconfined & (heads < self._base + depth))

    def idle_rows(self, built: Array) -> list[int]:
        """The limits that do not hold, as their wells are not built."""
        return [row for row, well in self.conditional.items() if not built[well]]

    def used(self, q: Floats) -> Array:
        """Which wells pump."""
        return np.asarray(self.periods.mean_rates(q) > 0)

    def name(self, row: int) -> Message:
        """The limit in a row of `Linear`, in words."""
        if row < self.readings.count:
            return self.readings.limit_name(row, is_ceiling=False)
        ceiling = row - self.readings.count
        if ceiling < self._capped.size:
            return self.readings.limit_name(int(self._capped[ceiling]), is_ceiling=True)
        if RIVER in self._solver.terms.kind:
            return Message("all the water that can flow in")
        return Message("the water that would otherwise spill")

    # The linear model

    def _respond(self, q: Floats) -> tuple[Floats, Floats]:
        """Each reading's head in m, and its fall for 1 m³/d, by reading and rate."""
        heads, jacobian = self._response.evaluate(q)
        is_dry_ground = self._unconfined & ~self._in_well & (heads < self._base + _DRY_DEPTH)
        jacobian[is_dry_ground] = 0  # it has no head to lower
        return heads, np.negative(jacobian, out=jacobian)

    def objective(self) -> Floats:
        """The weight of each reading in the objective head."""
        areas = self.aquifer.areas
        if self.plan.objective == "node-sum":
            of_nodes = (areas > 0) / (areas > 0).sum()
        else:
            of_nodes = areas / areas.sum()
        of_places = np.pad(of_nodes, (0, len(self.readings.guards)))
        at_ends = np.outer(self.periods.time_shares, of_places).ravel()
        return np.pad(at_ends, (0, self.readings.count - at_ends.size))

    def linearise(self, q: Floats | None, guard_level: float | None) -> Linear:
        """The limits and the objective, linearised at the rates `q`, or else at no pumping."""
        if q is None:
            q = np.zeros(self.count)
            heads = self._unpumped_heads
            falls = self._first_falls
        else:
            heads, falls = self._respond(q)
        rates_of_dry_wells = np.tile(self.dry_wells, self.periods.count)
        falls[:, rates_of_dry_wells] = 0
        rows = np.vstack([falls, -falls[self._capped]])
        may_fall = self._linear_margins(heads, guard_level)
        may_rise = (self._ceilings - heads)[self._capped]
        # Those margins are what is left at the rates q, whereas the room counts from no pumping.
        room = np.concatenate([may_fall, may_rise]) + rows @ q
        weights = self.objective()
        return Linear(
            rows=np.vstack([rows, self._supplies.wells]),
            room=np.append(room, self._supplies.amounts),
            head=float(weights @ heads + weights @ falls @ q),
            prices=weights @ falls,
        )

    def _linear_margins(self, heads: Floats, guard_level: float | None) -> Floats:
        """How far each head may fall along its tangent, before the true head reaches its floor.

        On a level base it is b², the square of the saturated thickness, that is linear in the
        rates. So the tangent may fall by (b² − b_min²) / 2b = (b − b_min)(1 + b_min / b) / 2.
        """
        floors = self._floors(guard_level)
        margins = heads - floors
        curved = self._unconfined & np.isfinite(floors)
        base = self._base[curved]
        least_thickness = np.maximum(floors[curved] - base, 0)
        thickness = np.maximum(heads[curved] - base, _DRY_DEPTH)
        margins[curved] *= (1 + least_thickness / thickness) / 2
        return margins

    # The full model

    def steady(self, q: Floats) -> tuple[Solver, Floats]:
        """The solver of a steady field, and the heads that it finds at those rates."""
        values = first_values(self.aquifer, self.series(q))
        return self._solver, self._solver.steady(values, self.aquifer.areas)

    def heads(self, q: Floats) -> Floats:
        """Each reading, by a full simulation."""
        if self.periods.steady:
            _, of_nodes = self.steady(q)
            return np.asarray(self.readings.probes @ of_nodes)
        heads, _ = self._response.evaluate(q, slopes=False)
        return heads

    def fails(self, q: Floats, heads: Floats) -> bool:
        """Whether, at these readings, the plan has pumped a well dry."""
        dried = self._in_shallow_well(heads, _FAILING_DEPTH) & ~self._dry_anyway
        dried[self.idle_rows(self.used(q))] = False
        return bool(dried.any())

    def margins(self, heads: Floats, guard_level: float | None) -> Floats:
        """How far each reading is above its floor."""
        return heads - self._floors(guard_level)

    def judge(self, q: Floats, heads: Floats, guard_level: float | None) -> Verdict:
        """The objective head of these readings, and how far any limit is passed."""
        too_low = (self._floors_in_force(q, guard_level) - heads).max()
        too_high = (heads - self._ceilings).max()
        return Verdict(
            head=float(self.objective() @ heads),
            breach=float(max(too_low, too_high, 0)),
        )

    def check(self, q: Floats, guard_level: float | None) -> Verdict:
        """As `judge`, by a full simulation."""
        return self.judge(q, self.heads(q), guard_level)

    def run(self, q: Floats) -> Simulation:
        """A plan as `aquifer run` would run it on this mesh, with its balance checked."""
        aquifer = copy.copy(self.aquifer)
        aquifer.series = self.series(q)
        aquifer.notes = []
        return simulate(aquifer, Message("the plan"))

    def well_breach(self, run: Simulation, q: Floats) -> float:
        """How far the head in any well falls below its floor, at any step of a run."""
        floors = self._floors_in_force(q, guard_level=None)
        lowest_heads = run.lowest["head_m"]
        breach = 0.0
        for name, node in self.aquifer.wells.items():
            floor = floors[self.readings.place == node].min()
            breach = max(breach, float(floor - lowest_heads[f"{name}_m"]))
        return breach
