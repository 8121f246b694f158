"""`aquifer plan`: the front of best plans."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from suimon.aquifer.case import Case
from suimon.aquifer.planning.freshest import freshest
from suimon.aquifer.planning.programme import Answer, Programme
from suimon.aquifer.planning.responses import Field, with_candidates
from suimon.aquifer.planning.result import Front, Plans
from suimon.aquifer.planning.salinity import Salt
from suimon.aquifer.planning.search import Planner
from suimon.core.arrays import Floats
from suimon.core.casefile import CaseSource, blaming, case_name, case_tables, read_case
from suimon.core.errors import InputError
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded

_MOST_PLANS, _EVEN_PLANS = 16, 8
_MOST_RESPONSES = 6e7
_CHOICES = [{"limit": "the least rates, the number of wells or the budget", "price": None}]
_CEILINGS = [{"limit": "the highest heads at the guards", "price": None}]


class _Study:
    def __init__(self, case: Case, progress: Progress) -> None:
        assert case.plan
        self.field, self.progress, self.notes = Field(case), progress, list[str]()
        salty = any(each.salinity for each in case.boundary)
        if (case.transport or case.plan.salinity_limit) and not (case.transport and salty):
            raise InputError(
                "Salinity needs both [transport] and a boundary with a salinity above zero. Add what is missing."
            )
        if case.plan.salinity_limit and (case.plan.period or case.plan.objective == "least-pumping"):
            raise InputError(
                "plan.salinity_limit is for the most water in a steady state. Remove it, or the periods and objective."
            )
        self.mean = Field(case, self.field.aquifer.layout, seasonal=False) if case.plan.period and salty else self.field
        self.salt = Salt(self.mean.aquifer) if case.transport else None
        self._obstacles = _CHOICES if self.field.choosing else _CEILINGS  # to a total that no floor prevents

    def limits(self, answer: Answer) -> list[dict[str, Any]]:
        field = self.field
        found = [
            {"limit": field.name(row), "price": price}
            for row, price in sorted(answer.binding.items(), key=lambda each: -each[1])
        ]
        return found + [
            {"limit": f"the largest rate of the well {field.wells[at % len(field.wells)].name}", "price": None}
            for at in answer.full
        ]

    def described(
        self, q: Floats, level: float | None, answer: Answer | None = None, programme: Programme | None = None
    ) -> dict[str, Any]:
        """A plan as its JSON object, with the fields for its map under "_salt"."""
        field, rates = self.field, q.reshape(self.field.ends.size, -1)
        (head, breach), means = field.check(q, level), field.shares @ rates
        c, balance = (
            self.salt.solve(*self.mean.steady(means)) if self.salt else (np.full(field.aquifer.size, np.nan), None)
        )
        wells = [
            {"name": well.name, "at": well.at, "rate_m3_d": means[at], "salinity_kg_m3": c[field.nodes[at]]}
            | ({"rates_m3_d": rates[:, at]} if field.ends.size > 1 else {})
            for at, well in enumerate(field.wells)
            if means[at] > 0
        ]
        foreseen = programme.linear.head - programme.linear.prices @ q if programme else head
        return {
            "total_m3_d": answer.total if answer else means.sum(),
            "feasible": True,
            "mean_head_m": head,
            **(
                {"head_sum_m": head * np.count_nonzero(field.aquifer.areas)}
                if field.plan.objective == "node-sum"
                else {}
            ),
            "price_m_per_m3_d": answer.price if answer and field.plan.objective != "least-pumping" else None,
            "salinity_kg_m3": means @ c[field.nodes] / means.sum() if means.any() else None,
            "wells": wells,
            "tied": bool(answer and answer.tied),
            "binding": self.limits(answer) if answer else [],
            "check": {"head_difference_m": head - foreseen, "breach_m": breach},
            "salt_balance": balance and balance.to_dict(),
            "_salt": c if self.salt else None,
            "_q": q,
        }

    def _broken(self, planner: Planner) -> list[dict[str, Any]]:
        """The worst of the floors that are passed without pumping, with a note."""
        field, room = self.field, planner.first.linear.room
        rows = np.setdiff1d(np.flatnonzero(room[: field.objective().size] < -1e-6), list(field.conditional))
        worst = rows[np.argsort(room[rows])[:5]]
        if rows.size:
            named = "; ".join(f"{field.name(row)}, by {-room[row]:.3g} m" for row in worst)
            self.notes.append(f"No plan meets the limits that are broken even without pumping: {named}.")
            self.notes += [f"In all, {rows.size:,} limits are broken."] * (rows.size > worst.size)
        if (rows % (field.objective().size // field.ends.size) < len(field.aquifer.layout.mesh.points)).any():
            self.notes.append("plan.lowest_head holds everywhere. For the wells alone, use plan.lowest_well_head.")
        return [{"limit": field.name(row), "price": None} for row in worst]

    def _corners(self, planner: Planner, most: Answer) -> Floats:
        """The total and the head at each corner of the front, if it is piecewise linear."""
        first = planner.first
        if not self.field.linear or self.field.choosing or not (least := first.extreme(1)):
            return np.empty((0, 2))
        ends = [first.best(total, False) for total in (least.total * (1 + 1e-9), most.total * (1 - 1e-9))]
        found = first.corners(*filter(None, ends)) if all(ends) else []
        return np.reshape([(each.total, first.linear.head - first.prices @ each.q) for each in found], (-1, 2))

    def _at(self, planner: Planner, total: float, most: Answer) -> dict[str, Any]:
        # Just short of the total, so that at a corner the price is that of the last unit.
        asked, near = min(total, most.total) * (1 - 1e-7), most.q * min(total / (most.total or 1), 1)
        answer, programme = planner.solve(partial(Programme.best, total=asked), near)
        if answer is None and self.field.choosing:  # the total may be just a sum of least rates
            answer, programme = planner.solve(partial(Programme.best, total=min(total, most.total)), near)
        if answer is None:
            return _unmet(total, self._obstacles)
        return self.described(answer.q, planner.level, answer, programme) | {"total_m3_d": total}

    def _extras(self, planner: Planner, most: Answer) -> dict[str, Any]:
        plan, found = self.field.plan, {}
        if plan.water_price and (paying := planner.solve(partial(Programme.extreme, sign=-1, costed=True))[0]):
            found["most_profitable"] = self.described(paying.q, planner.level) | {"profit": -paying.cost}
        if plan.salinity_limit and self.salt and most.total:
            q = freshest(planner, self.salt, plan.salinity_limit, most)
            found["within_salinity_limit"] = self.described(q, planner.level)
        return found

    def front(self, level: float | None) -> Front:
        plan, planner = self.field.plan, Planner(self.field, level)
        sign = 1 if plan.objective == "least-pumping" else -1
        prices, broken = planner.first.linear.prices, self._broken(planner)
        extreme = partial(Programme.extreme, sign=sign, costed=sign > 0)
        most, programme = (None, planner.first) if broken else planner.solve(extreme)
        if most is None:
            self.notes += ["No plan meets all the limits. Loosen one, or offer other wells."] * (not broken)
            causes = broken or self._obstacles
            return Front(level, None, causes, tuple(_unmet(total, causes) for total in plan.totals), prices)
        if sign > 0:
            found = self.described(most.q, level, most, programme) | {"cost": most.cost if plan.water_price else None}
            return Front(level, None, self.limits(most), (found,), prices)
        corners, limits, plans = self._corners(planner, most), self.limits(most) or _CHOICES, []
        totals = list(plan.totals or most.total * np.arange(1, _EVEN_PLANS + 1) / _EVEN_PLANS)
        if len(corners) > 1 and not plan.totals:
            # Heads are linear up to the first corner, but salinity is not.
            totals = [each for each in totals if self.salt and corners[0, 0] < each < 0.99 * corners[1, 0]]
            picked = np.linspace(1, len(corners) - 1, _MOST_PLANS - len(totals)).round().astype(int)
            totals += list(corners[np.unique(picked), 0])
        for done, total in enumerate(totals):
            self.progress("Planning", done / len(totals))
            plans.append(_unmet(total, limits) if total > most.total * (1 + 1e-6) else self._at(planner, total, most))
        return Front(level, most.total, limits, tuple(plans), prices, corners, self._extras(planner, most))


def _unmet(total: float, limits: list[dict[str, Any]]) -> dict[str, Any]:
    empty = dict.fromkeys(("mean_head_m", "price_m_per_m3_d", "salinity_kg_m3"))
    return {"total_m3_d": total, "feasible": False, **empty, "wells": [], "binding": limits}


@recorded
def plan(case: CaseSource, overrides: Sequence[str] = (), progress: Progress = silent) -> Plans:
    """Find the best rates for each total, as the case's [plan] table asks."""
    read, (tables, folder) = read_case(case, Case, overrides), case_tables(case, overrides)
    with blaming(case):
        if read.plan is None:
            raise InputError("[plan] is missing. Add it, with candidates and a lowest_head.")
        read = with_candidates(read)
        assert read.plan
        if (
            size := len(read.well) * max(len(read.plan.period), 1) ** 2 * (3000 + 60 * len(read.well))
        ) > _MOST_RESPONSES:
            raise InputError(
                f"The plan needs about {size:.0e} responses, and the limit is {_MOST_RESPONSES:.0e}. Offer fewer "
                "candidates or periods."
            )
        study = _Study(read, progress)
        fronts = tuple(study.front(level) for level in (None, *read.plan.guard_levels))
    notes = [*study.field.aquifer.notes, *study.notes]
    if any(each.get("tied") for each in fronts[0].plans):
        notes.append("For some totals several plans are equally good. The one with the smallest largest rate is given.")
    if not study.field.linear:
        notes.append(
            "Heads are not linear in the rates here, so each plan is a local optimum by successive linearisation."
        )
    if read.run.duration or read.catchment:
        notes += ["The plan is for the steady state under the mean of all that varies in time."] * (
            not read.plan.period
        )
    notes += ["Salinity is that of a steady state under the mean rates."] * bool(read.plan.period and study.salt)
    return Plans(case_name(case), tables, folder, study.field, fronts, tuple(dict.fromkeys(notes)))
