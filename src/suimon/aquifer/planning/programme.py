"""The linear programme of a plan (Aoki 5.3.8), in the rates alone.

There is a limit on the head at every node, and few of them bind. So a limit joins the programme
only once a solution has broken it.

A limit is written ``falls @ q <= room``. Here q has the rates in m³/d, `falls` has the drawdown in
m for a unit of each rate, and `room` is the drawdown that is allowed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from suimon.aquifer.planning.highs import Highs
from suimon.aquifer.planning.responses import Field, Linear
from suimon.core.arrays import Floats
from suimon.core.errors import InputError

_ALIKE = 5e-4
"""Prices that are closer than this share differ by the mesh's error alone."""
_UNLIMITED = 1e7
"""A scaled rate that stands for no limit."""
_NONZERO_DUAL = 1e-8
_BROKEN_BY_M = 1e-6
_LIMITS_ADDED_AT_ONCE = 4


@dataclass(frozen=True, eq=False)
class Answer:
    """The solution of a programme. Its prices are the simplex multipliers of Aoki's 5.3.11."""

    q: Floats
    """The rates, in m³/d."""
    total: float
    """Their sum over the wells, as a mean over time."""
    cost: float
    """The value of what was minimised."""
    price: float
    """The derivative of the cost in the total."""
    binding: dict[int, float]
    """For each limit that binds, by its row, the fall of the cost for a unit more of room."""
    full: list[int]
    """The rates that are at their own limit."""
    tied: bool = False
    """Whether other rates are as good."""


@dataclass(frozen=True, eq=False)
class Cut:
    """The limit of a `row` from an earlier linearisation: ``falls @ q <= room``.

    A cut with no row is of the objective head, which is at most ``room - falls @ q``.
    """

    row: int | None
    falls: Floats
    room: float

    def admitting(self, q: Floats, head: float) -> "Cut":
        """The cut, eased if need be for rates that keep every limit with this objective head."""
        needed = float(self.falls @ q)
        if self.row is None:
            needed += head
        return replace(self, room=max(self.room, needed))


def _evened(prices: Floats) -> Floats:
    """The prices, with each group that the mesh cannot tell apart replaced by its mean."""
    rounding = 1e-9 * prices.max()
    groups: list[list[int]] = []
    for rate in np.argsort(prices).tolist():
        tolerance = _ALIKE * prices[rate] + rounding
        if groups and prices[rate] - prices[groups[-1][0]] <= tolerance:
            groups[-1].append(rate)
        else:
            groups.append([rate])
    evened = prices.copy()
    for group in groups:
        evened[group] = prices[group].mean()
    return evened


def _admitting(
    safe: Floats, field: Field, linear: Linear, cuts: Sequence[Cut]
) -> tuple[Linear, list[Cut]]:
    """The limits and the cuts, eased so that they do not exclude the `safe` rates."""
    idle_rows = field.idle_rows(field.used(safe))
    needed = linear.rows @ safe
    needed[idle_rows] = -np.inf
    eased_cuts = []
    for cut in cuts:
        applies = cut.row is not None and cut.row not in idle_rows
        eased_cuts.append(cut.admitting(safe, head=0.0) if applies else cut)
    return replace(linear, room=np.maximum(linear.room, needed)), eased_cuts


class Programme:
    """The programme of one linearisation, which can be solved for several aims.

    Its variables are the rates, their total, the largest rate, and the loss: the head that the cuts
    take off the linear objective. Where wells are chosen, there is also one for each well, which
    is 1 if it is built.

    Parameters
    ----------
    field, linear
        The field, and its linearisation.
    cuts
        Limits from earlier linearisations, which hold as well.
    safe
        Rates that the full model has borne out, and that no limit may therefore exclude.
    """

    def __init__(
        self, field: Field, linear: Linear, cuts: Sequence[Cut] = (), safe: Floats | None = None
    ) -> None:
        if safe is not None:
            linear, cuts = _admitting(safe, field, linear, cuts)
        self.field = field
        self.linear = linear
        self.prices = _evened(linear.prices)

        # The rates and the loss are counted in units that bring the coefficients near 1.
        largest_fall = float(np.abs(linear.rows[: field.readings.count]).max())
        self._rate_unit = 1 / (largest_fall or 1.0)
        largest_price = float(np.abs(linear.prices).max())
        self._loss_unit = (largest_price * self._rate_unit) or 1.0
        max_rates = np.minimum(field.max_rates / self._rate_unit, _UNLIMITED)
        self._max_rates = np.tile(max_rates, field.periods.count)

        # The columns of the variables.
        choice_count = len(field.wells) if field.chooses_wells else 0
        self._columns = np.arange(field.count + 3 + choice_count, dtype=np.int32)
        self._rates = slice(0, field.count)
        self._total = field.count
        self._largest = field.count + 1
        self._loss = field.count + 2
        self._built = self._columns[field.count + 3 :]

        upper = np.concatenate([self._max_rates, [math.inf] * 3, np.ones(choice_count)])
        self._highs = Highs(upper)
        self._define_total()
        for rate in range(field.count):
            self._highs.add_row({rate: 1, self._largest: -1}, upper=0)
        if field.chooses_wells:
            self._possible_rates = self._largest_possible_rates()
            self._add_choices()

        self._first_limit_row = self._highs.row_count
        self._limit_rows: dict[int, int] = {}
        """For each row of `linear` that has joined, its row in the solver."""
        self._cut_rows: list[tuple[int, int]] = []
        """The same pairs for the cuts, of which a row of `linear` may have several."""
        self._objective_cuts: list[Cut] = []
        for cut in cuts:
            self._add_cut(cut)

    # Building

    def _define_total(self) -> None:
        """Each period has its share of the total. For least pumping, the total is just the mean."""
        periods = self.field.periods
        well_count = len(self.field.wells)
        if self.field.plan.objective == "least-pumping":
            time_shares = np.repeat(periods.time_shares, well_count)
            self._equate_to_total(dict(enumerate(time_shares)), factor=1)
            return
        for period, demand in enumerate(periods.demands):
            first = period * well_count
            sum_of_rates = dict.fromkeys(range(first, first + well_count), 1.0)
            self._equate_to_total(sum_of_rates, factor=demand)

    def _equate_to_total(self, coefficients: dict[int, float], factor: float) -> None:
        self._highs.add_row(coefficients | {self._total: -factor}, lower=0, upper=0)

    def _largest_possible_rates(self) -> Floats:
        """A bound on each rate: the most that it could be if no other well pumped."""
        field = self.field
        rows = self.linear.rows
        room = self.linear.room

        def rates_at_limit(room: Floats, falls: Floats) -> Floats:
            """The scaled rates at which one well alone would use up the room of a limit."""
            return np.maximum(room, 0) / np.maximum(falls * self._rate_unit, 1e-30)

        # A limit bounds a single rate only if no other well can relieve it by pumping.
        no_well_relieves = rows.min(axis=1) >= -1e-9 / self._rate_unit
        is_floor = np.isfinite(room) & no_well_relieves
        is_floor[list(field.conditional)] = False
        by_floor_and_rate = rates_at_limit(room[is_floor, None], rows[is_floor])
        alone = by_floor_and_rate.min(axis=0, initial=_UNLIMITED)
        # The floor inside a well that may not be built bounds only that well's own rates.
        for row, well in field.conditional.items():
            own_rates = slice(well, None, len(field.wells))  # one in each period
            at_own_floor = rates_at_limit(room[row], rows[row, own_rates])
            alone[own_rates] = np.minimum(alone[own_rates], at_own_floor)
        possible = np.minimum(self._max_rates, alone)
        if possible.max() >= _UNLIMITED:
            raise InputError(
                "To choose among wells, each needs a limit. Add plan.max_rate or plan.lowest_head."
            )
        return np.asarray(possible)

    def _add_choices(self) -> None:
        """Only a well that is built may pump, and then it gives at least its min_rate."""
        field = self.field
        add_row = self._highs.add_row
        built = self._built.tolist()
        well_count = len(built)
        for rate, possible in enumerate(self._possible_rates):
            is_built = built[rate % well_count]
            add_row({rate: 1, is_built: -possible}, upper=0)

        min_rates = field.min_rates / self._rate_unit
        for well, is_built in enumerate(built):
            own_rates = range(well, field.count, well_count)
            mean_rate = dict(zip(own_rates, field.periods.time_shares, strict=True))
            add_row(mean_rate | {is_built: -min_rates[well]}, lower=0)

        plan = field.plan
        number_built = dict.fromkeys(built, 1.0)
        add_row(number_built, lower=plan.least_wells, upper=plan.most_wells or math.inf)
        cost_of_building = dict(zip(built, field.build_costs, strict=True))
        budget = math.inf if plan.budget is None else plan.budget
        add_row(cost_of_building, lower=0, upper=budget)

    def _add_limit(self, row: int, falls: Floats, room: float) -> int:
        """Add a limit on a head. Returns its row in the solver."""
        coefficients = dict(enumerate(falls * self._rate_unit))
        slack = 0.0
        if row in self.field.conditional:
            # Unless its well is built, the limit gets so much more room that it cannot bind.
            largest_fall = float(np.maximum(falls, 0) @ self._possible_rates) * self._rate_unit
            slack = max(largest_fall - room, 0)
            well = self.field.conditional[row]
            coefficients[int(self._built[well])] = slack
        return self._highs.add_row(coefficients, upper=room + slack)

    def _add_cut(self, cut: Cut) -> None:
        if cut.row is not None:
            self._cut_rows.append((cut.row, self._add_limit(cut.row, cut.falls, cut.room)))
            return
        self._objective_cuts.append(cut)
        further_falls = (cut.falls - self.linear.prices) * self._rate_unit / self._loss_unit
        room = (cut.room - self.linear.head) / self._loss_unit
        self._highs.add_row(dict(enumerate(further_falls)) | {self._loss: -1}, upper=room)

    # Solving

    def _optimum_within_limits(self) -> Floats | None:
        """Solve, add the limits that are broken most, and solve again until none is."""
        rows = self.linear.rows
        room = self.linear.room
        while True:
            x = self._highs.solve()
            if x is None:
                return None
            q = x[self._rates] * self._rate_unit
            is_built = x[self._built] > 0.5
            excess = rows @ q - room
            excess[list(self._limit_rows)] = 0
            excess[self.field.idle_rows(is_built)] = 0
            broken = np.flatnonzero(excess > _BROKEN_BY_M)
            if not broken.size:
                return x
            worst_first = broken[np.argsort(-excess[broken])]
            for row in worst_first[:_LIMITS_ADDED_AT_ONCE].tolist():
                self._limit_rows[row] = self._add_limit(row, rows[row], room[row])

    def _optimum_with_choices(self) -> Floats | None:
        """Choose the wells, then solve with those fixed: only a linear programme has prices."""
        self._highs.make_binary(self._built)
        x = self._optimum_within_limits()
        if x is None or not self.field.chooses_wells:
            return x
        chosen = x[self._built].round()
        self._highs.fix(self._built, chosen)
        return self._optimum_within_limits()

    def _costs(self, heads: bool = False, water: float = 0.0, wells: bool = False) -> Floats:
        """The cost of each variable.

        Parameters
        ----------
        heads
            Whether the fall of the objective head counts.
        water
            The cost of a m³/d of the total. It is negative where water is wanted.
        wells
            Whether the cost of building counts.
        """
        costs = np.zeros(self._columns.size)
        costs[self._total] = water * self._rate_unit
        if heads and self.prices.any():
            costs[self._rates] = self.prices * self._rate_unit
            costs[self._loss] = self._loss_unit
        if wells and self.field.chooses_wells:
            costs[self._built] = self.field.build_costs
        return costs

    def _solve(
        self, costs: Floats, total: float | None = None, even: bool = False
    ) -> Answer | None:
        """Minimise the costs, at a total if one is given. With `even`, ties are broken evenly."""
        highs = self._highs
        unit = self._rate_unit
        of_rates_and_total = costs[: self._total + 1]
        scale = float(np.abs(of_rates_and_total).max()) or 1.0
        highs.set_costs(costs / scale)
        if total is None:
            highs.set_bounds(self._total, 0, math.inf)
        else:
            highs.set_bounds(self._total, total / unit, total / unit)
        x = self._optimum_with_choices()
        if x is None:
            return None
        if x[self._rates].max() > 0.99 * _UNLIMITED:
            raise InputError(
                "Nothing limits the pumping. Add plan.lowest_head, plan.max_rate, or the zones' "
                "bottom."
            )

        reduced_costs = highs.reduced_costs()
        duals = highs.duals()
        cost = float(costs @ x)
        binding = self._binding(duals, scale)
        would_rise = reduced_costs[self._rates] < -_NONZERO_DUAL
        at_max_rate = x[self._rates] >= self._max_rates * (1 - 1e-9)

        tied = False
        if even and self._may_be_tied(reduced_costs, duals, total_is_fixed=total is not None):
            x, tied = self._most_even(x, costs / scale)
        rates = x[self._rates]
        return Answer(
            q=np.where(rates > 1e-7, rates * unit, 0.0),
            total=abs(float(x[self._total] * unit)),
            cost=cost,
            price=float(reduced_costs[self._total] * scale / unit),
            binding=binding,
            full=np.flatnonzero(would_rise & at_max_rate).tolist(),
            tied=tied,
        )

    def _binding(self, duals: Floats, scale: float) -> dict[int, float]:
        """The price of each limit that binds, with its cuts counted in."""
        binding: dict[int, float] = {}
        for row, solver_row in (*self._limit_rows.items(), *self._cut_rows):
            dual = duals[solver_row]
            if abs(dual) > _NONZERO_DUAL:
                binding[row] = binding.get(row, 0.0) - dual * scale
        return binding

    def _may_be_tied(self, reduced_costs: Floats, duals: Floats, total_is_fixed: bool) -> bool:
        """Whether more rates could move at no cost than the binding constraints can fix."""
        free_rates = (np.abs(reduced_costs[self._rates]) < _NONZERO_DUAL).sum()
        binding_limits = (np.abs(duals[self._first_limit_row :]) > _NONZERO_DUAL).sum()
        constraints = binding_limits + self.field.periods.count
        if not total_is_fixed:
            constraints -= 1
        return bool(free_rates > constraints)

    def _most_even(self, x: Floats, costs: Floats) -> tuple[Floats, bool]:
        """Among the plans that cost no more than x, find the one whose largest rate is least.

        Returns its variables, and whether several plans are equally good.
        """
        cost = costs @ x
        highest_cost = float(cost + 1e-9 * (1 + abs(cost)))
        as_good = self._highs.add_row(dict(enumerate(costs)), upper=highest_cost)
        of_largest_rate = np.zeros(costs.size)
        of_largest_rate[self._largest] = 1
        self._highs.set_costs(of_largest_rate)
        even = self._optimum_within_limits()
        self._highs.release_row(as_good)
        if even is None:
            return x, False
        total = x[self._total]
        has_moved = np.abs(even - x)[self._rates].max() > 1e-4 * total
        at_largest = np.isclose(even[self._rates], even[self._largest], rtol=1e-6)
        tied = bool(has_moved or at_largest.sum() > 1)
        return np.where(even > 1e-5 * total, even, 0), tied

    # What can be asked

    def best(self, total: float, even: bool = True) -> Answer | None:
        """The plan with the highest heads at a total, or None if that cannot be met."""
        return self._solve(self._costs(heads=True), total=total, even=even)

    def traded(self, price: float) -> Answer | None:
        """The plan at which a m³/d of water is worth just this much head."""
        return self._solve(self._costs(heads=True, water=-price))

    def extreme(self, sign: int, costed: bool = False) -> Answer | None:
        """The plan with the least water for a `sign` of 1, or with the most for −1.

        If `costed`, water counts at the plan's water_price, against the cost of building.
        """
        plan = self.field.plan
        if costed and plan.water_price and plan.horizon:
            worth = plan.water_price * plan.horizon
            costs = self._costs(water=sign * worth, wells=True)
        else:
            costs = self._costs(water=sign)
        return self._solve(costs, even=sign > 0)

    def corners(self, first: Answer, last: Answer) -> list[Answer]:
        """Every corner of the front between two of its points, in the order of their totals.

        Trading water for head at the slope of a chord finds the corner that is furthest from it.
        """
        corners = [first, last]
        chords = [(first, last)]
        while chords:
            low, high = chords.pop()
            width = high.total - low.total
            if width <= 1e-7 * last.total:
                continue
            slope = float(self.prices @ (high.q - low.q)) / width
            middle = self.traded(slope)
            if middle is None:
                continue
            cost_on_chord = self.prices @ low.q - slope * low.total
            is_off_chord = middle.cost < cost_on_chord - 1e-8 * abs(last.cost)
            if is_off_chord and low.total < middle.total < high.total:
                corners.append(middle)
                chords += [(middle, high), (low, middle)]
        return sorted(corners, key=lambda corner: corner.total)

    def head(self, q: Floats) -> float:
        """The objective head that the programme foresees at some rates."""
        heads = [self.linear.head - self.linear.prices @ q]
        heads += [cut.room - cut.falls @ q for cut in self._objective_cuts]
        return float(min(heads))

    def cuts(self) -> list[Cut]:
        """The floors that have come into play, and the objective, for later programmes to keep."""
        linear = self.linear
        floors = [
            Cut(row=row, falls=linear.rows[row].copy(), room=float(linear.room[row]))
            for row in self._limit_rows
            if row < self.field.readings.count
        ]
        return [*floors, Cut(row=None, falls=linear.prices, room=linear.head)]
