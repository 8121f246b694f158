"""`aquifer plan`: the front of best plans."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from suimon.aquifer.case.tables import Case
from suimon.aquifer.meshing.layout import lay_out
from suimon.aquifer.planning import checks
from suimon.aquifer.planning.freshest import freshest
from suimon.aquifer.planning.programme import Answer, Programme
from suimon.aquifer.planning.responses import Field, with_candidates
from suimon.aquifer.planning.result import Front, Plans
from suimon.aquifer.planning.salinity import Salt
from suimon.aquifer.planning.search import BREACH, Planner
from suimon.core.arrays import Array, Floats
from suimon.core.casefile import CaseSource, blaming, case_name, case_tables, read_case
from suimon.core.errors import ComputationError, InputError
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.numerics.accuracy import Accuracy, Figure, Figures, refined

_MOST_PLANS, _EVEN_PLANS = 16, 8
_MOST_RESPONSES = 6e7
_MOST_NODES = 40_000  # of a mesh that is refined unasked
_ORDER = 1.5  # of the mesh and the steps, which are of second order where all is smooth
_CHOICES = [{"limit": "the least rates, the number of wells or the budget", "price": None}]
_CEILINGS = [{"limit": "the highest heads at the guards", "price": None}]


class _Study:
    """The plans of a case, with elements and steps that are finer than its own by a factor."""

    def __init__(self, case: Case, progress: Progress, fineness: float = 1.0) -> None:
        assert case.plan
        # A mesh file cannot be made coarser, so it is compared with the usual mesh of its outline.
        layout = lay_out(
            case, fineness=1.0 if case.domain.mesh else fineness, own_mesh=fineness == 1
        )
        self.field = Field(case, layout, fineness=fineness)
        self.progress = progress
        self.notes: list[str] = []
        self.mean = (
            Field(case, layout, seasonal=False)
            if case.plan.period and case.transport
            else self.field
        )
        self._extremes: dict[float | None, tuple[Planner, Answer | None, Programme]] = {}
        self.salt = Salt(self.mean.aquifer) if case.transport else None
        self._obstacles = (
            _CHOICES if self.field.choosing else _CEILINGS
        )  # to a total that no floor prevents

    def limits(self, answer: Answer) -> list[dict[str, Any]]:
        field = self.field
        prices: dict[str, float] = {}
        for row, price in answer.binding.items():
            prices[field.name(row)] = prices.get(field.name(row), 0.0) + price
        found = [
            {"limit": name, "price": price}
            for name, price in sorted(prices.items(), key=lambda each: -each[1])
        ]
        return found + [
            {
                "limit": f"the largest rate of the well {field.wells[at % len(field.wells)].name}",
                "price": None,
            }
            for at in answer.full
            if not field.dry_wells[at % len(field.wells)]
        ]

    def described(
        self,
        q: Floats,
        level: float | None,
        answer: Answer | None = None,
        programme: Programme | None = None,
    ) -> dict[str, Any]:
        """A plan as its JSON object, with the fields for its map under "_salt".

        It is first run on the full model, and must keep its limits and close its balances there.
        """
        field, rates = self.field, q.reshape(self.field.ends.size, -1)
        (head, breach), means = field.check(q, level), field.shares @ rates
        c, balance = (
            self.salt.solve(*self.mean.steady(means))
            if self.salt
            else (np.full(field.aquifer.size, np.nan), None)
        )
        if balance:
            balance.check("salt")
        run = field.run(q)
        if breach > 1.5 * BREACH:
            raise ComputationError(
                f"In a full run, the plan for {means.sum():,.5g} m3/d passes a limit by {breach:.3g} m, so there is no "
                "result. Keep the heads further from the base with plan.lowest_well_head."
            )
        breach = max(breach, field.well_breach(run, q))
        wells = [
            {
                "name": well.name,
                "at": well.at,
                "rate_m3_d": means[at],
                "salinity_kg_m3": c[field.nodes[at]],
            }
            | ({"rates_m3_d": rates[:, at]} if field.ends.size > 1 else {})
            for at, well in enumerate(field.wells)
            if means[at] > 0
        ]
        foreseen = programme.head(q) if programme else head
        return {
            "total_m3_d": answer.total if answer else means.sum(),
            "feasible": True,
            "mean_head_m": head,
            **(
                {"head_sum_m": head * np.count_nonzero(field.aquifer.areas)}
                if field.plan.objective == "node-sum"
                else {}
            ),
            "price_m_per_m3_d": answer.price
            if answer and field.plan.objective != "least-pumping"
            else None,
            "salinity_kg_m3": means @ c[field.nodes] / means.sum() if means.any() else None,
            "wells": wells,
            "tied": bool(answer and answer.tied),
            "binding": self.limits(answer) if answer else [],
            "check": {"head_difference_m": head - foreseen, "breach_m": breach},
            "observations": run.values()["observations"],
            "balance": run.balance.to_dict(),
            "_remarks": run.notes,
            "salt_balance": balance and balance.to_dict(),
            "_salt": c if self.salt else None,
            "_q": q,
        }

    def _broken_rows(self, planner: Planner) -> Array:
        room = planner.first.linear.room[: self.field.readings]
        return np.setdiff1d(np.flatnonzero(room < -1e-6), list(self.field.conditional)).astype(int)

    def _broken(self, planner: Planner) -> list[dict[str, Any]]:
        """The worst of the floors that are passed without pumping, with a note."""
        field, room = self.field, planner.first.linear.room
        rows = self._broken_rows(planner)
        worst = rows[np.argsort(room[rows])[:5]]
        if rows.size:
            named = "; ".join(f"{field.name(row)}, by {-room[row]:.3g} m" for row in worst)
            self.notes.append(
                f"No plan meets the limits that are broken even without pumping: {named}."
            )
            self.notes += [f"In all, {rows.size:,} limits are broken."] * (rows.size > worst.size)
        if field.at_a_node(rows).any() and field.plan.lowest_head is not None:
            self.notes.append(
                "plan.lowest_head holds everywhere. For the wells alone, use plan.lowest_well_head."
            )
        return [{"limit": field.name(row), "price": None} for row in worst]

    def _corners(self, planner: Planner, most: Answer) -> Floats:
        """The total and the head at each corner of the front, if it is piecewise linear."""
        first = planner.first
        if not self.field.linear or self.field.choosing or not (least := first.extreme(1)):
            return np.empty((0, 2))
        ends = [
            first.best(total, False)
            for total in (least.total * (1 + 1e-9), most.total * (1 - 1e-9))
        ]
        found = first.corners(*filter(None, ends)) if all(ends) else []
        return np.reshape(
            [(each.total, first.linear.head - first.prices @ each.q) for each in found], (-1, 2)
        )

    def _at(self, planner: Planner, total: float, most: Answer) -> dict[str, Any]:
        # Just short of the total, so that at a corner the price is that of the last unit.
        asked = min(total, most.total) * (1 - 1e-7)
        near = most.q * asked / (most.total or 1)
        answer, programme = planner.solve(partial(Programme.best, total=asked), near)
        if answer is None and self.field.choosing:  # the total may be just a sum of least rates
            answer, programme = planner.solve(
                partial(Programme.best, total=min(total, most.total)), near
            )
        if answer is None:
            return _unmet(total, self._obstacles)
        return self.described(answer.q, planner.level, answer, programme) | {"total_m3_d": total}

    def _extras(self, planner: Planner, most: Answer) -> dict[str, Any]:
        plan, found = self.field.plan, {}
        if plan.water_price and (
            paying := planner.solve(partial(Programme.extreme, sign=-1, costed=True))[0]
        ):
            found["most_profitable"] = self.described(paying.q, planner.level) | {
                "profit": -paying.cost
            }
        if plan.salinity_limit and self.salt and most.total:
            q = freshest(planner, self.salt, plan.salinity_limit, most)
            found["within_salinity_limit"] = self.described(q, planner.level)
        return found

    def _extreme(self, level: float | None) -> tuple[Planner, Answer | None, Programme]:
        """The plan with the most water, or with the least that holds the heads down."""
        if level not in self._extremes:
            planner = Planner(self.field, level)
            sign = 1 if self.field.plan.objective == "least-pumping" else -1
            if self._broken_rows(planner).size:
                self._extremes[level] = planner, None, planner.first
            else:
                self._extremes[level] = (
                    planner,
                    *planner.solve(partial(Programme.extreme, sign=sign, costed=sign > 0)),
                )
        return self._extremes[level]

    def figures(self) -> Figures:
        """The headline figures, which are those of the extreme plan."""
        planner, most, _ = self._extreme(None)
        if most is None:
            return {"the total": Figure(np.nan)}
        fall = planner.first.linear.head - self.field.check(most.q, None)[0]
        return {
            "the total": Figure(most.total, 1e-3),
            "the fall of the mean head": Figure(fall, 0.01),
        }

    def affordable(self, factor: float) -> bool:
        field = self.field
        if field.case.domain.mesh_is_set:
            return False
        responses = factor**2 * field.readings * field.count
        return bool(
            factor**2 * field.aquifer.size <= _MOST_NODES and responses <= _MOST_RESPONSES / 4
        )

    @property
    def unsettled(self) -> bool:
        return any(planner.unsettled for planner, _, _ in self._extremes.values())

    def front(self, level: float | None) -> Front:
        plan = self.field.plan
        planner, most, programme = self._extreme(level)
        prices = planner.first.linear.prices
        broken = self._broken(planner)
        if most is None:
            self.notes += ["No plan meets all the limits. Loosen one, or offer other wells."] * (
                not broken
            )
            causes = broken or self._obstacles
            return Front(
                level, None, causes, tuple(_unmet(total, causes) for total in plan.totals), prices
            )
        if plan.objective == "least-pumping":
            found = self.described(most.q, level, most, programme) | {
                "cost": most.cost if plan.water_price else None
            }
            return Front(level, None, self.limits(most), (found,), prices)
        corners, limits, plans = self._corners(planner, most), self.limits(most) or _CHOICES, []
        totals = list(plan.totals or most.total * np.arange(1, _EVEN_PLANS + 1) / _EVEN_PLANS)
        if len(corners) > 1 and not plan.totals:
            # Heads are linear up to the first corner, but salinity is not.
            totals = [
                each for each in totals if self.salt and corners[0, 0] < each < 0.99 * corners[1, 0]
            ]
            picked = np.linspace(1, len(corners) - 1, _MOST_PLANS - len(totals)).round().astype(int)
            totals += list(corners[np.unique(picked), 0])
        for done, total in enumerate(totals):
            self.progress("Planning", done / len(totals))
            plans.append(
                _unmet(total, limits)
                if total > most.total * (1 + 1e-6)
                else self._at(planner, total, most)
            )
        return Front(
            level, most.total, limits, tuple(plans), prices, corners, self._extras(planner, most)
        )


def _unmet(total: float, limits: list[dict[str, Any]]) -> dict[str, Any]:
    empty = dict.fromkeys(("mean_head_m", "price_m_per_m3_d", "salinity_kg_m3"))
    return {"total_m3_d": total, "feasible": False, **empty, "wells": [], "binding": limits}


def _accurate(case: Case, progress: Progress) -> tuple[_Study, Accuracy]:
    """The study on a mesh that is fine enough for its extreme plan, or on the finest that can be afforded."""

    def solve(fineness: float) -> tuple[_Study, Figures]:
        try:
            study = _Study(case, progress, fineness)
            return study, study.figures()
        except InputError as error:
            if fineness == 1:
                raise
            raise ComputationError(str(error)) from None  # only a comparison is lost

    (study, _), accuracy = refined(
        solve,
        lambda found: found[1],
        lambda found, factor: found[0].affordable(factor),
        order=_ORDER,
    )
    return study, accuracy


def _notes(study: _Study, fronts: Sequence[Front]) -> list[str]:
    field = study.field
    notes = [*field.aquifer.notes, *study.notes]
    plans = [
        each
        for front in fronts
        for each in (*front.plans, *front.extras.values())
        if each["feasible"]
    ]
    if dry := [
        well.name for well, is_dry in zip(field.wells, field.dry_wells, strict=True) if is_dry
    ]:
        notes.append(f"These wells stand in dry ground, and get no rate: {', '.join(dry[:10])}.")
    if any(each.get("tied") for each in fronts[0].plans):
        notes.append(
            "For some totals several plans are equally good. The one with the smallest largest rate is given."
        )
    if not field.linear:
        notes.append(
            "Heads are not linear in the rates here, so each plan is a local optimum by successive linearisation."
        )
    if study.unsettled:
        notes.append(
            "The search did not settle for every total. Each plan keeps the limits, but a better may exist."
        )
    if field.varies and (field.case.run.duration or field.case.catchment) and not field.plan.period:
        notes.append("The plan is for the steady state under the mean of all that varies in time.")
    if field.plan.period and study.salt:
        notes.append("Salinity is that of a steady state under the mean rates.")
    if (breach := max((each["check"]["breach_m"] for each in plans), default=0.0)) > 10 * BREACH:
        notes.append(
            f"Between the times that the plan looks at, a well falls up to {breach:.2g} m below its limit. Shorten "
            "the periods, or raise run.refine."
        )
    if chosen := fronts[0].chosen:
        notes += chosen["_remarks"]
    return notes


@recorded
def plan(case: CaseSource, overrides: Sequence[str] = (), progress: Progress = silent) -> Plans:
    """Find the best rates for each total, as the case's [plan] table asks.

    Every plan is run on the full model before it is given. The mesh is refined until the largest total is within 2 %,
    or a note says how far off it may be.

    Parameters
    ----------
    case
        A case file, or its tables.
    overrides
        Changes to it, such as "plan.lowest_head=5 m".
    progress
        Is told the share that is done.
    """
    read = read_case(case, Case, overrides)
    tables, folder = case_tables(case, overrides)
    with blaming(case):
        if read.plan is None:
            raise InputError("[plan] is missing. Add it, with candidates and a lowest_head.")
        checks.refuse_impossible(read)
        offered = with_candidates(read)
        wells = len(offered.well)
        if (
            size := wells * max(len(read.plan.period), 1) ** 2 * (3000 + 60 * wells)
        ) > _MOST_RESPONSES:
            raise InputError(
                f"The plan needs about {size:.0e} responses, and the limit is {_MOST_RESPONSES:.0e}. Offer fewer "
                "candidates or periods."
            )
        study, accuracy = _accurate(offered, progress)
        fronts = tuple(study.front(level) for level in (None, *read.plan.guard_levels))
    notes = _notes(study, fronts)
    notes += accuracy.notes("Raise domain.refine for a finer mesh.") + checks.unused(
        read, study.field
    )
    return Plans(
        name=case_name(case),
        tables=tables,
        folder=folder,
        field=study.field,
        fronts=fronts,
        notes=tuple(dict.fromkeys(notes)),
        accuracy=accuracy,
    )
