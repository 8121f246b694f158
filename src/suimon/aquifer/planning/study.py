"""The plans of one case on one mesh, gathered into fronts."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from suimon.aquifer.case.tables import Case
from suimon.aquifer.meshing.layout import lay_out
from suimon.aquifer.planning.freshest import freshest
from suimon.aquifer.planning.programme import Answer, Programme
from suimon.aquifer.planning.responses import Field
from suimon.aquifer.planning.result import Front, Limit, PlannedWell, PumpingPlan
from suimon.aquifer.planning.salinity import Salt
from suimon.aquifer.planning.search import BREACH, Planner
from suimon.core.arrays import Array, Floats
from suimon.core.balance import Balance
from suimon.core.errors import ComputationError
from suimon.core.messages import Message, listing
from suimon.core.progress import Progress
from suimon.numerics.accuracy import Figure, Figures

_MOST_PLANS = 16
_EVEN_PLANS = 8
"""The number of plans where neither the case nor the corners of the front give the totals."""
_MOST_NAMED = 5
"""Of the limits that are broken without pumping."""

# The signs with which a programme is asked for an extreme total.
_LEAST = 1
_MOST = -1

_CHOICES = Limit(limit=Message("the least rates, the number of wells or the budget"), price=None)
_CEILINGS = Limit(limit=Message("the highest heads at the guards"), price=None)


class _Extreme(NamedTuple):
    """The plan with the most water, or with the least that holds the heads down."""

    planner: Planner
    answer: Answer | None
    programme: Programme


class Study:
    """Finds a case's plans, with elements and time steps that are finer than its own by a factor.

    The candidates must be among the case's wells. `notes` gathers why a front has no plan.
    """

    def __init__(self, case: Case, progress: Progress, fineness: float = 1.0) -> None:
        assert case.plan
        # A mesh file cannot be made coarser, so it is compared with the usual mesh of its outline.
        mesh_fineness = 1.0 if case.domain.mesh else fineness
        layout = lay_out(case, fineness=mesh_fineness, own_mesh=fineness == 1)
        self.field = Field(case, layout, fineness=fineness)
        self.notes: list[str] = []
        self._progress = progress
        self._extremes: dict[float | None, _Extreme] = {}

        # Salt is followed in a steady state only, under the mean rates.
        self._steady_field = self.field
        if case.plan.period and case.transport:
            self._steady_field = Field(case, layout, seasonal=False)
        self._salt = Salt(self._steady_field.aquifer) if case.transport else None

    @property
    def unsettled(self) -> bool:
        """Whether any plan so far may not be the best."""
        return any(extreme.planner.unsettled for extreme in self._extremes.values())

    def figures(self) -> Figures:
        """The figures by which the mesh is judged, which are those of the extreme plan."""
        planner, answer, _ = self._extreme(None)
        total = Message("the total")
        if answer is None:
            return {total: Figure(np.nan)}
        fall = planner.first.linear.head - self.field.check(answer.q, None).head
        return {
            total: Figure(answer.total, floor=1e-3),
            Message("the fall of the mean head"): Figure(fall, floor=0.01),
        }

    def front(self, level: float | None) -> Front:
        """The plans with the guards' lowest heads at that level, or else as the case has them."""
        planner, extreme, programme = self._extreme(level)
        if extreme is None:
            return self._empty_front(planner)
        if self.field.plan.objective == "least-pumping":
            return self._least_pumping(planner, extreme, programme)

        corners = self._corners(planner, extreme)
        limits = self._limits(extreme) or [_CHOICES]
        totals = self._totals(extreme, corners)
        plans = []
        for done, total in enumerate(totals):
            self._progress(Message("Planning"), done / len(totals))
            if total > extreme.total * (1 + 1e-6):
                plans.append(PumpingPlan(total_m3_d=total, feasible=False, binding=limits))
            else:
                plans.append(self._best_at(total, planner, extreme))
        return Front(
            level=level,
            most=extreme.total,
            limits=limits,
            plans=tuple(plans),
            prices=planner.first.linear.prices,
            corners=corners,
            extras=self._extras(planner, extreme),
        )

    # Searching

    def _extreme(self, level: float | None) -> _Extreme:
        if level not in self._extremes:
            self._extremes[level] = self._find_extreme(Planner(self.field, level))
        return self._extremes[level]

    def _find_extreme(self, planner: Planner) -> _Extreme:
        if self._broken_floors(planner).size:
            return _Extreme(planner, answer=None, programme=planner.first)
        if self.field.plan.objective == "least-pumping":
            question = partial(Programme.extreme, sign=_LEAST, costed=True)
        else:
            question = partial(Programme.extreme, sign=_MOST)
        answer, programme = planner.solve(question)
        return _Extreme(planner, answer, programme)

    def _least_pumping(self, planner: Planner, least: Answer, programme: Programme) -> Front:
        plan = self._explained(least, programme, planner.level)
        cost = least.cost if self.field.plan.water_price else None
        return Front(
            level=planner.level,
            most=None,
            limits=plan.binding,
            plans=(replace(plan, money={"cost": cost}),),
            prices=planner.first.linear.prices,
        )

    def _corners(self, planner: Planner, largest: Answer) -> Floats:
        """The total and the head at each corner of the front, if it is piecewise linear."""
        no_corners = np.empty((0, 2))
        if not self.field.linear or self.field.chooses_wells:
            return no_corners
        programme = planner.first
        smallest = programme.extreme(_LEAST)
        if smallest is None:
            return no_corners
        first = programme.best(smallest.total * (1 + 1e-9), even=False)
        last = programme.best(largest.total * (1 - 1e-9), even=False)
        if first is None or last is None:
            return no_corners
        corners = programme.corners(first, last)
        totals = [corner.total for corner in corners]
        heads = [programme.linear.head - programme.prices @ corner.q for corner in corners]
        return np.column_stack([totals, heads])

    def _totals(self, largest: Answer, corners: Floats) -> list[float]:
        """The totals for which plans are given."""
        if self.field.plan.totals:
            return list(self.field.plan.totals)
        even = list(largest.total * np.arange(1, _EVEN_PLANS + 1) / _EVEN_PLANS)
        if len(corners) < 2:
            return even
        at_corners = corners[:, 0]
        early = []
        if self._salt:  # heads are linear up to the first corner, but salinity is not
            early = [total for total in even if at_corners[0] < total < 0.99 * at_corners[1]]
        # The remaining plans are spread evenly over the corners after the first.
        remaining = _MOST_PLANS - len(early)
        positions = np.linspace(1, len(corners) - 1, remaining)
        picked = positions.round().astype(int)
        return [*early, *at_corners[np.unique(picked)]]

    def _best_at(self, total: float, planner: Planner, largest: Answer) -> PumpingPlan:
        exact = min(total, largest.total)
        # Just short of the total, so that at a corner the price is that of the last unit.
        just_short = exact * (1 - 1e-7)
        near = largest.q * just_short / (largest.total or 1)
        answer, programme = planner.solve(partial(Programme.best, total=just_short), near)
        if answer is None and self.field.chooses_wells:  # the total may be just a sum of min_rates
            answer, programme = planner.solve(partial(Programme.best, total=exact), near)
        if answer is None:
            return PumpingPlan(total_m3_d=total, feasible=False, binding=self._other_obstacles())
        return replace(self._explained(answer, programme, planner.level), total_m3_d=total)

    def _extras(self, planner: Planner, largest: Answer) -> dict[str, PumpingPlan]:
        """The most profitable plan and that within the salinity limit, if they are asked for."""
        asked = self.field.plan
        extras = {}
        if asked.water_price:
            answer, _ = planner.solve(partial(Programme.extreme, sign=_MOST, costed=True))
            if answer:
                plan = self._simulated(answer.q, planner.level)
                extras["most_profitable"] = replace(plan, money={"profit": -answer.cost})
        if asked.salinity_limit and self._salt and largest.total:
            rates = freshest(planner, self._salt, asked.salinity_limit, largest)
            extras["within_salinity_limit"] = self._simulated(rates, planner.level)
        return extras

    # Checking and describing a plan

    def _simulated(self, q: Floats, level: float | None) -> PumpingPlan:
        """Run the rates on the full model, where they must keep the limits and close balances."""
        field = self.field
        mean_rates = field.periods.mean_rates(q)
        total = mean_rates.sum()
        head, breach = field.check(q, level)
        salinity, salt_balance = self._salinity(mean_rates)
        run = field.run(q)
        if breach > 1.5 * BREACH:
            raise ComputationError(
                "In a full run, the plan for {total:,.5g} m3/d passes a limit by {breach:.3g} m, "
                "so there is no result. Keep the heads further from the base with "
                "plan.lowest_well_head.",
                total=total,
                breach=breach,
            )
        in_wells = np.full(len(field.wells), np.nan)
        if salinity is not None:
            in_wells = salinity[field.nodes]
        head_sum = None
        if field.plan.objective == "node-sum":
            head_sum = head * np.count_nonzero(field.aquifer.areas)
        return PumpingPlan(
            total_m3_d=total,
            feasible=True,
            mean_head_m=head,
            head_sum_m=head_sum,
            salinity_kg_m3=mean_rates @ in_wells / total if mean_rates.any() else None,
            wells=self._pumping_wells(q, in_wells),
            breach_m=max(breach, field.well_breach(run, q)),
            observations=run.values()["observations"],
            balance=run.balance,
            salt_balance=salt_balance,
            rates=q,
            node_salinity=salinity,
            notes=run.notes,
        )

    def _salinity(self, mean_rates: Floats) -> tuple[Floats | None, Balance | None]:
        if not self._salt:
            return None, None
        solver, heads = self._steady_field.steady(mean_rates)
        salinity, balance = self._salt.solve(solver, heads)
        balance.check("salt")
        return salinity, balance

    def _pumping_wells(self, q: Floats, salinities: Floats) -> tuple[PlannedWell, ...]:
        periods = self.field.periods
        mean_rates = periods.mean_rates(q)
        return tuple(
            PlannedWell(
                name=well.name,
                at=well.at,
                rate_m3_d=mean_rates[number],
                rates_m3_d=periods.by_period(q)[:, number],
                salinity_kg_m3=salinities[number],
            )
            for number, well in enumerate(self.field.wells)
            if mean_rates[number] > 0
        )

    def _explained(self, answer: Answer, programme: Programme, level: float | None) -> PumpingPlan:
        """The simulated plan, with what its programme tells: the prices, and what binds."""
        plan = self._simulated(answer.q, level)
        assert plan.mean_head_m is not None
        has_price = self.field.plan.objective != "least-pumping"
        return replace(
            plan,
            total_m3_d=answer.total,
            price_m_per_m3_d=answer.price if has_price else None,
            tied=answer.tied,
            binding=self._limits(answer),
            head_difference_m=plan.mean_head_m - programme.head(answer.q),
        )

    def _limits(self, answer: Answer) -> list[Limit]:
        """The limits that bind: those on heads from the dearest down, then the largest rates."""
        field = self.field
        prices: dict[str, float] = {}
        for row, price in answer.binding.items():
            name = field.name(row)
            prices[name] = prices.get(name, 0.0) + price
        dearest_first = sorted(prices, key=prices.__getitem__, reverse=True)
        limits = [Limit(limit=name, price=prices[name]) for name in dearest_first]
        for rate in answer.full:
            well = rate % len(field.wells)
            if not field.dry_wells[well]:
                name = Message("the largest rate of the well {name}", name=field.wells[well].name)
                limits.append(Limit(limit=name, price=None))
        return limits

    # Why there is no plan

    def _other_obstacles(self) -> list[Limit]:
        """What prevents a total that no floor prevents."""
        return [_CHOICES if self.field.chooses_wells else _CEILINGS]

    def _broken_floors(self, planner: Planner) -> Array:
        """The readings that are below their floors without any pumping."""
        room = planner.first.linear.room[: self.field.readings.count]
        broken = np.flatnonzero(room < -1e-6)
        return np.setdiff1d(broken, list(self.field.conditional)).astype(int)

    def _empty_front(self, planner: Planner) -> Front:
        causes = self._worst_broken_floors(planner)
        if not causes:
            causes = self._other_obstacles()
            self.notes.append(
                Message("No plan meets all the limits. Loosen one, or offer other wells.")
            )
        return Front(
            level=planner.level,
            most=None,
            limits=causes,
            plans=tuple(
                PumpingPlan(total_m3_d=total, feasible=False, binding=causes)
                for total in self.field.plan.totals
            ),
            prices=planner.first.linear.prices,
        )

    def _worst_broken_floors(self, planner: Planner) -> list[Limit]:
        """The floors that are broken most without any pumping. They are added to the notes too."""
        field = self.field
        broken = self._broken_floors(planner)
        if not broken.size:
            return []
        room = planner.first.linear.room
        worst = broken[np.argsort(room[broken])[:_MOST_NAMED]]
        breaches = [
            Message("{limit}, by {breach:.3g} m", limit=field.name(row), breach=-room[row])
            for row in worst
        ]
        self.notes.append(
            Message(
                "No plan meets the limits that are broken even without pumping: {limits}.",
                limits=listing(breaches, "; "),
            )
        )
        if broken.size > worst.size:
            self.notes.append(Message("In all, {count:,} limits are broken.", count=broken.size))
        if field.readings.are_on_mesh(broken).any() and field.plan.lowest_head is not None:
            self.notes.append(
                Message(
                    "plan.lowest_head holds everywhere. For the wells alone, use "
                    "plan.lowest_well_head."
                )
            )
        return [Limit(limit=field.name(row), price=None) for row in worst]
