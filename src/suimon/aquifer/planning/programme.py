"""The linear programme of a plan (Aoki 5.3.8), in the rates alone. Limits on heads join it once they are broken."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import highspy
import numpy as np

from suimon.aquifer.planning.responses import Field, Linear
from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, InputError

_ALIKE = 5e-4  # prices closer than this share differ by the mesh's error alone
_UNLIMITED = 1e7  # times the rate that lowers any head by a metre
_MOST_SECONDS = 300.0


@dataclass(frozen=True, eq=False)
class Answer:
    """`cost` is what was minimised, `price` its slope in the total, and `binding` its slope in each limit's room."""

    q: Floats
    total: float
    cost: float
    price: float
    binding: dict[int, float]
    full: list[int]
    """The rates that are at their own limit."""
    tied: bool = False


@dataclass(frozen=True, eq=False)
class Cut:
    """From an earlier linearisation: `falls` @ q ≤ `room` for the limit `row`.

    Without a row, it is of the objective head, which is at most `room` − `falls` @ q.
    """

    row: int | None
    falls: Floats
    room: float

    def admitting(self, q: Floats, head: float) -> "Cut":
        """The same, eased if need be for rates that keep every limit and have this objective head."""
        needed = float(self.falls @ q) + (head if self.row is None else 0.0)
        return replace(self, room=max(self.room, needed))


def _evened(prices: Floats) -> Floats:
    found, order, first = prices.copy(), np.argsort(prices), 0
    for last in range(1, prices.size + 1):
        if (
            last == prices.size
            or prices[order[last]] - prices[order[first]]
            > _ALIKE * prices[order[last]] + 1e-9 * prices.max()
        ):
            found[order[first:last]], first = prices[order[first:last]].mean(), last
    return found


class Programme:
    """Columns are the rates, the total, the largest rate, the head that is lost beyond the linear prices, and for each
    well whether it is built. The `cuts` hold as well, and no limit excludes the rates that are known to be `safe`.
    """

    def __init__(
        self, field: Field, linear: Linear, cuts: Sequence[Cut] = (), safe: Floats | None = None
    ) -> None:
        if safe is not None:
            idle = field.idle_rows(field.used(safe))
            needed = linear.rows @ safe
            needed[idle] = -np.inf
            linear = replace(linear, room=np.maximum(linear.room, needed))
            cuts = [
                cut if cut.row is None or cut.row in idle else cut.admitting(safe, 0.0)
                for cut in cuts
            ]
        self.field, self.linear, plan, count, wells = (
            field,
            linear,
            field.plan,
            field.count,
            len(field.wells),
        )
        # Rates are counted in these, so that rows are near 1.
        self._unit = 1 / (float(np.abs(linear.rows[: field.readings]).max()) or 1.0)
        self.prices = _evened(linear.prices)
        self._most = np.tile(np.minimum(field.most / self._unit, _UNLIMITED), field.ends.size)
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._rows: dict[int, int] = {}
        self._cut_rows: list[tuple[int, int]] = []
        self._losses = [cut for cut in cuts if cut.row is None]
        self._width = count + 3 + wells * field.choosing
        for key, value in {
            "output_flag": False,
            "mip_rel_gap": 1e-5,
            "time_limit": _MOST_SECONDS,
            "threads": 1,
        }.items():
            self._highs.setOptionValue(key, value)
        self._highs.addVars(
            self._width,
            np.zeros(self._width),
            np.concatenate([self._most, [math.inf] * 3, np.ones(wells * field.choosing)]),
        )
        self._every = np.arange(self._width, dtype=np.int32)
        self._built = self._every[count + 3 :]
        for period, weight in enumerate(field.weights if plan.objective != "least-pumping" else []):
            self._add(
                {**dict.fromkeys(range(period * wells, (period + 1) * wells), 1.0), count: -weight},
                0,
                0,
            )
        if plan.objective == "least-pumping":
            self._add({**dict(enumerate(np.repeat(field.shares, wells))), count: -1}, 0, 0)
        for column in range(count):
            self._add({column: 1, count + 1: -1}, -math.inf, 0)
        if field.choosing:
            self._add_choices(field.least / self._unit)
        self._metre = (
            float(np.abs(linear.prices).max()) * self._unit or 1.0
        )  # in which the loss is counted
        self._first_limit = int(self._highs.getNumRow())
        for cut in cuts:
            if cut.row is None:
                extra = (cut.falls - linear.prices) * self._unit / self._metre
                self._add(
                    dict(enumerate(extra)) | {count + 2: -1},
                    -math.inf,
                    (cut.room - linear.head) / self._metre,
                )
            else:
                self._cut_rows.append((cut.row, self._add_limit(cut.row, cut.falls, cut.room)))

    def head(self, q: Floats) -> float:
        """The objective head that it foresees at some rates."""
        own = self.linear.head - self.linear.prices @ q
        return float(min([own, *(cut.room - cut.falls @ q for cut in self._losses)]))

    def cuts(self) -> list[Cut]:
        """Its objective and the floors that have come into play, for later programmes to keep."""
        linear = self.linear
        floors = [row for row in self._rows if row < self.field.readings]
        found = [Cut(row, linear.rows[row].copy(), float(linear.room[row])) for row in floors]
        return [*found, Cut(None, linear.prices, linear.head)]

    def _add_limit(self, row: int, falls: Floats, room: float) -> int:
        """Add a limit on heads, and give its number among the programme's rows."""
        entries = dict(enumerate(falls * self._unit))
        slack = 0.0
        if row in self.field.conditional:  # enough to free the row, unless its well is built
            slack = max(float(np.maximum(falls, 0) @ self._reach) * self._unit - room, 0)
            entries[int(self._built[self.field.conditional[row]])] = slack
        self._add(entries, -math.inf, room + slack)
        return int(self._highs.getNumRow()) - 1

    def _add(self, entries: dict[int, float], low: float, high: float) -> None:
        self._highs.addRow(
            low,
            high,
            len(entries),
            np.array(list(entries), np.int32),
            np.array(list(entries.values()), float),
        )

    def _add_choices(self, least: Floats) -> None:
        plan, rows, room = self.field.plan, self.linear.rows, self.linear.room
        floors = np.isfinite(room) & (rows.min(axis=1) >= -1e-9 / self._unit)
        floors[list(self.field.conditional)] = False
        alone = (
            np.maximum(room[floors, None], 0) / np.maximum(rows[floors] * self._unit, 1e-30)
        ).min(axis=0, initial=_UNLIMITED)
        for row, well in self.field.conditional.items():
            own = slice(well, None, least.size)
            alone[own] = np.minimum(
                alone[own], max(room[row], 0) / np.maximum(rows[row, own] * self._unit, 1e-30)
            )
        if (reach := np.minimum(self._most, alone)).max() >= _UNLIMITED:
            raise InputError(
                "To choose among wells, each needs a limit. Add plan.max_rate or plan.lowest_head."
            )
        self._reach = reach
        for column, most in enumerate(reach):
            self._add({column: 1, int(self._built[column % least.size]): -most}, -math.inf, 0)
        for well, column in enumerate(self._built):
            self._add(
                {
                    **dict(
                        zip(range(well, reach.size, least.size), self.field.shares, strict=True)
                    ),
                    int(column): -least[well],
                },
                0,
                math.inf,
            )
        self._add(
            dict.fromkeys(self._built.tolist(), 1.0), plan.least_wells, plan.most_wells or math.inf
        )
        self._add(
            dict(zip(self._built.tolist(), self.field.costs, strict=True)),
            0,
            math.inf if plan.budget is None else plan.budget,
        )

    def _run(self) -> Floats | None:
        """Solve, add the limits that are broken, and solve again."""
        highs, linear = self._highs, self.linear
        while True:
            highs.run()
            if (status := highs.getModelStatus()) in (
                highspy.HighsModelStatus.kInfeasible,
                highspy.HighsModelStatus.kUnboundedOrInfeasible,
            ):
                return None
            if status != highspy.HighsModelStatus.kOptimal:
                raise ComputationError(
                    f"The programme was not solved: {highs.modelStatusToString(status)}. Offer fewer candidates."
                )
            x = np.array(highs.getSolution().col_value)
            excess = linear.rows @ (x[: self.field.count] * self._unit) - linear.room
            excess[[*self._rows, *self.field.idle_rows(x[self._built] > 0.5)]] = 0
            if not (broken := np.flatnonzero(excess > 1e-6)).size:
                return x
            for row in broken[np.argsort(-excess[broken])[:4]].tolist():
                self._rows[row] = self._add_limit(row, linear.rows[row], linear.room[row])

    def _solve(
        self, of_rates: Floats, of_total: float, of_wells: float, total: float | None, even: bool
    ) -> Answer | None:
        highs, count, unit, built = self._highs, self.field.count, self._unit, self._built
        of_loss = self._metre if of_rates.any() else 0.0
        costs = np.concatenate(
            [
                of_rates * unit,
                [of_total * unit, 0, of_loss],
                of_wells * self.field.costs[: built.size],
            ]
        )
        scale = float(np.abs(costs[: count + 1]).max()) or 1.0
        highs.changeColsCost(self._width, self._every, costs / scale)
        highs.changeColBounds(count, *((0, math.inf) if total is None else (total / unit,) * 2))
        highs.changeColsBounds(built.size, built, np.zeros(built.size), np.ones(built.size))
        highs.changeColsIntegrality(built.size, built, np.ones(built.size, np.uint8))
        if (
            (x := self._run()) is not None and self.field.choosing
        ):  # prices need a linear programme: that of the chosen wells
            highs.changeColsIntegrality(built.size, built, np.zeros(built.size, np.uint8))
            highs.changeColsBounds(built.size, built, x[built].round(), x[built].round())
            x = self._run()
        if x is None:
            return None
        if x[:count].max() > 0.99 * _UNLIMITED:
            raise InputError(
                "Nothing limits the pumping. Add plan.lowest_head, plan.max_rate, or the zones' bottom."
            )
        solution, tied = highs.getSolution(), False
        reduced, duals = np.array(solution.col_dual), np.array(solution.row_dual)
        binding: dict[int, float] = {}
        for row, at in (*self._rows.items(), *self._cut_rows):
            if abs(duals[at]) > 1e-8:
                binding[row] = binding.get(row, 0.0) - duals[at] * scale
        full = np.flatnonzero(
            (reduced[:count] < -1e-8) & (x[:count] >= self._most * (1 - 1e-9))
        ).tolist()
        cost, price = float(costs @ x), float(reduced[count] * scale / unit)
        active = sum(abs(duals[at]) > 1e-8 for at in range(self._first_limit, duals.size))
        if even and (np.abs(reduced[:count]) < 1e-8).sum() > active + self.field.ends.size - (
            total is None
        ):
            x, tied = self._even(x, costs / scale)
        return Answer(
            np.maximum(x[:count], 0) * unit * (x[:count] > 1e-7),
            abs(float(x[count] * unit)),
            cost,
            price,
            binding,
            full,
            tied,
        )

    def _even(self, x: Floats, costs: Floats) -> tuple[Floats, bool]:
        """Among the plans that are as good, the one with the smallest largest rate."""
        highs, count, row = self._highs, self.field.count, self._highs.getNumRow()
        self._add(dict(enumerate(costs)), -math.inf, float(costs @ x + 1e-9 * (1 + abs(costs @ x))))
        highs.changeColsCost(self._width, self._every, (self._every == count + 1).astype(float))
        found = self._run()
        highs.changeRowBounds(row, -math.inf, math.inf)
        if found is None:
            return x, False
        others = (np.abs(found - x)[:count].max() > 1e-4 * x[count]) or bool(
            np.isclose(found[:count], found[count + 1], rtol=1e-6).sum() > 1
        )
        return np.where(found > 1e-5 * x[count], found, 0), bool(others)

    def best(self, total: float, even: bool = True) -> Answer | None:
        """The highest heads at a total, or None if it cannot be met."""
        return self._solve(self.prices, 0, 0, total, even)

    def traded(self, price: float) -> Answer | None:
        """The plan at which a unit of water is worth just this much head."""
        return self._solve(self.prices, -price, 0, None, False)

    def extreme(self, sign: int, costed: bool = False) -> Answer | None:
        """The least (1) or most (−1) water; if `costed`, at the plan's price and with the cost of building."""
        plan = self.field.plan
        worth = (plan.water_price or 0) * (plan.horizon or 0) * costed
        return self._solve(0 * self.prices, sign * (worth or 1), bool(worth), None, sign > 0)

    def corners(self, first: Answer, last: Answer) -> list[Answer]:
        """Every corner of the front between two of its points: each chord's slope finds the corner furthest from it."""
        found, chords = [first, last], [(first, last)]
        while chords:
            low, high = chords.pop()
            if high.total - low.total > 1e-7 * last.total:
                slope = float(self.prices @ (high.q - low.q)) / (high.total - low.total)
                middle = self.traded(slope)
                if (
                    middle
                    and middle.cost
                    < self.prices @ low.q - slope * low.total - 1e-8 * abs(last.cost)
                    and low.total < middle.total < high.total
                ):
                    found.append(middle)
                    chords += [(middle, high), (low, middle)]
        return sorted(found, key=lambda each: each.total)
