"""`aquifer plan`: the front of best plans."""

from collections.abc import Sequence
from typing import NamedTuple

from suimon.aquifer.case.tables import Case
from suimon.aquifer.planning import checks
from suimon.aquifer.planning.result import Front, Plans
from suimon.aquifer.planning.search import BREACH
from suimon.aquifer.planning.study import Study
from suimon.aquifer.planning.wells import with_candidates
from suimon.core.casefile import CaseSource, blaming, case_name, case_tables, read_case
from suimon.core.errors import ComputationError, InputError
from suimon.core.messages import Message, listing
from suimon.core.overrides import Overrides
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.numerics.accuracy import Accuracy, Figures, refined

_MOST_RESPONSES = 6e7
"""Of a head to a rate, each of which is a number to keep."""
_MOST_NODES = 40_000
"""Of a mesh that is refined unasked."""
_ORDER = 1.5
"""Of convergence. The mesh and the steps are of second order only where all is smooth."""


@recorded
def plan(case: CaseSource, overrides: Overrides = (), progress: Progress = silent) -> Plans:
    """Find where to pump, and how much, so that the heads stay as high as they can.

    For each total rate, the best plan is the one that keeps the mean head highest within the limits
    of the case's `Plan`. Together these plans make a front, which shows what each further m³/d
    costs in head, and ends at the largest total. The method is linear programming, after chapter 5
    of Aoki's thesis.

    Every plan is run on the full model before it is given. The mesh is refined until the largest
    total is within 2 %, or a note says how far off it may be.

    Parameters
    ----------
    case : Case, Fit, path or mapping
        An aquifer with a `Plan`: the object, the fit that made it, a case file or its tables.
    overrides : mapping or list of str, optional
        Values to change, as in ``{"plan.lowest_head": "5 m"}``. A whole table may be given too, as
        in ``{"plan": Plan(...)}``.
    progress : callable, optional
        Is called with the name of the current task and the share of it that is done.

    Returns
    -------
    Plans
        The plans, with the limits that bind them, and one of them as a case to run.

    Examples
    --------
    >>> from suimon import aquifer
    >>> coast = [(0, 0), (0, 100)]
    >>> case = aquifer.Case(
    ...     domain=aquifer.Domain(outline=[(0, 0), (400, 0), (400, 100), (0, 100)], refine=0.4),
    ...     zone=[aquifer.Zone(transmissivity="50 m2/d")],
    ...     boundary=[aquifer.Boundary(name="sea", kind="head", line=coast, head="10 m")],
    ...     recharge=[aquifer.Recharge(rate="1.5 mm/d")],
    ...     plan=aquifer.Plan(candidates=[(100, 50), (300, 50)], lowest_head="8 m"),
    ... )
    >>> plans = aquifer.plan(case)
    >>> round(plans.fronts[0].most, -1)
    100.0
    >>> [well.name for well in plans.chosen.wells]
    ['c1', 'c2']
    >>> figure = plans.plot("The front")
    """
    as_given = read_case(case, Case, overrides)
    tables, folder = case_tables(case, overrides)
    with blaming(case):
        if as_given.plan is None:
            raise InputError(
                "[plan] is missing. Add it, with candidates and a lowest_head. In Python it is "
                "plan=aquifer.Plan(...)."
            )
        checks.refuse_impossible(as_given)
        with_wells = with_candidates(as_given)
        _refuse_too_large(with_wells)
        study, accuracy = _accurate_study(with_wells, progress)
        levels = (None, *as_given.plan.guard_levels)
        fronts = tuple(study.front(level) for level in levels)
    notes = [
        *study.field.aquifer.notes,
        *study.notes,
        *_notes_on_search(study, fronts[0]),
        *_notes_on_time(study, fronts),
        *(fronts[0].chosen.notes if fronts[0].chosen else ()),
        *accuracy.notes(Message("Raise domain.refine for a finer mesh.")),
        *checks.unused(as_given, study.field),
    ]
    return Plans(
        name=case_name(case),
        tables=tables,
        folder=folder,
        field=study.field,
        fronts=fronts,
        notes=tuple(dict.fromkeys(notes)),
        accuracy=accuracy,
    )


def _refuse_too_large(case: Case) -> None:
    assert case.plan
    wells = len(case.well)
    periods = max(len(case.plan.period), 1)
    likely_nodes = 3000 + 60 * wells
    responses = (likely_nodes * periods) * (wells * periods)
    if responses > _MOST_RESPONSES:
        raise InputError(
            "The plan needs about {count:.0e} responses, and the limit is {limit:.0e}. Offer fewer "
            "candidates or periods.",
            count=responses,
            limit=_MOST_RESPONSES,
        )


class _Solved(NamedTuple):
    study: Study
    figures: Figures


def _accurate_study(case: Case, progress: Progress) -> tuple[Study, Accuracy]:
    """The study on a mesh that is fine enough for its extreme plan, or the finest affordable."""

    def solve(fineness: float) -> _Solved:
        try:
            study = Study(case, progress, fineness)
            return _Solved(study, study.figures())
        except InputError as error:
            if fineness == 1:
                raise
            raise ComputationError(error.message) from None  # only a comparison is lost

    def affordable(solved: _Solved, factor: float) -> bool:
        if case.domain.mesh_is_set:
            return False
        field = solved.study.field
        nodes = factor**2 * field.aquifer.size
        responses = factor**2 * field.readings.count * field.count
        return nodes <= _MOST_NODES and responses <= _MOST_RESPONSES / 4

    solved, accuracy = refined(solve, lambda solved: solved.figures, affordable, order=_ORDER)
    return solved.study, accuracy


def _notes_on_search(study: Study, front: Front) -> list[Message]:
    field = study.field
    notes = []
    dry = [well.name for well, is_dry in zip(field.wells, field.dry_wells, strict=True) if is_dry]
    if dry:
        notes.append(
            Message(
                "These wells stand in dry ground, and get no rate: {names}.",
                names=listing(dry[:10]),
            )
        )
    if any(plan.tied for plan in front.plans):
        notes.append(
            Message(
                "For some totals several plans are equally good. The one with the smallest largest "
                "rate is given."
            )
        )
    if not field.linear:
        notes.append(
            Message(
                "Heads are not linear in the rates here, so each plan is a local optimum by "
                "successive linearisation."
            )
        )
    if study.unsettled:
        notes.append(
            Message(
                "The search did not settle for every total. Each plan keeps the limits, but a "
                "better may exist."
            )
        )
    return notes


def _notes_on_time(study: Study, fronts: Sequence[Front]) -> list[Message]:
    field = study.field
    case = field.case
    notes = []
    if field.periods.steady and field.varies and (case.run.duration or case.catchment):
        notes.append(
            Message("The plan is for the steady state under the mean of all that varies in time.")
        )
    if case.transport and not field.periods.steady:
        notes.append(Message("Salinity is that of a steady state under the mean rates."))
    breach = max((plan.breach_m for front in fronts for plan in front.feasible), default=0.0)
    if breach > 10 * BREACH:
        notes.append(
            Message(
                "Between the times that the plan looks at, a well falls up to {breach:.2g} m below "
                "its limit. Shorten the periods, or raise run.refine.",
                breach=breach,
            )
        )
    return notes
