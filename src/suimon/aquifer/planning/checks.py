"""What a plan may not ask, and the keys of a case that `aquifer plan` has no use for."""

from collections.abc import Iterator

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.checks import HIGHEST_M
from suimon.aquifer.flow.unused import unused_in_model
from suimon.aquifer.planning.responses import Field
from suimon.core.errors import InputError
from suimon.core.unused import given, not_used, unused_keys

_OF_CHOSEN_WELLS = ("min_rate", "max_rate", "build_cost")


def _levels(case: Case) -> Iterator[tuple[str, float | None]]:
    plan = case.plan
    assert plan
    yield "plan.lowest_head", plan.lowest_head
    yield "plan.lowest_well_head", plan.lowest_well_head
    yield from (
        (f"well.{number}.lowest_head", well.lowest_head) for number, well in enumerate(case.well)
    )
    yield from (("plan.guard_levels", level) for level in plan.guard_levels)
    for number, guard in enumerate(plan.guard):
        yield f"plan.guard.{number}.lowest_head", guard.lowest_head
        yield f"plan.guard.{number}.highest_head", guard.highest_head


def refuse_impossible(case: Case) -> None:
    """Raise InputError for limits that are marks for no data, or out of order."""
    plan = case.plan
    assert plan
    for key, level in _levels(case):
        if level is not None and abs(level) > HIGHEST_M:
            raise InputError(
                f"{key} is {level:g} m, which is no height on Earth. For no limit, leave the key out."
            )
    for number, guard in enumerate(plan.guard):
        if (
            guard.lowest_head is not None
            and guard.highest_head is not None
            and guard.lowest_head > guard.highest_head
        ):
            raise InputError(
                f"plan.guard.{number} has its lowest_head above its highest_head. Exchange them."
            )
    salty = any(each.salinity for each in case.boundary)
    if (case.transport or plan.salinity_limit) and not (case.transport and salty):
        raise InputError(
            "Salinity needs both [transport] and a boundary with a salinity above zero. Add what is missing."
        )
    if plan.salinity_limit and (plan.period or plan.objective == "least-pumping"):
        raise InputError(
            "plan.salinity_limit is for the most water in a steady state. Remove it, or the periods and objective."
        )
    for number, each in enumerate(case.boundary):
        if (each.salinity or 0) > 400:
            raise InputError(
                f"boundary.{number}.salinity is more than water can dissolve. Check its unit."
            )


def _of_time(case: Case, field: Field) -> list[str]:
    assert case.plan
    notes = []
    if not case.catchment and all(each.origin is None for each in case.varying().values()):
        notes += unused_keys(case, "run.start_date", why="The case has no record.")
    if case.plan.period:
        if not field.aquifer.timeline.state:
            notes += unused_keys(
                case, "run.start_day", why="The run does not go on from a saved state."
            )
        notes += unused_keys(
            case, "run.duration", "run.report_every", why="The plan's periods take their place."
        )
        if len(case.plan.period) == 1 or case.plan.objective == "least-pumping":
            notes += unused_keys(
                case, "plan.period.weight", why="No demand is shared among periods."
            )
        return notes
    keys = [
        "run.report_every",
        "run.refine",
        "run.start_day",
        "zone.storativity",
        "zone.specific_yield",
    ]
    if case.run.start != "steady":
        keys.append("run.start")
    if not field.varies:
        keys.append("run.duration")
    return notes + unused_keys(case, *keys, why="A plan with no periods is steady.")


def _of_plan(case: Case, field: Field) -> list[str]:
    plan = case.plan
    assert plan
    notes = []
    pumping = [(number, well) for number, well in enumerate(case.well) if well.rate]
    own = [
        f"well.{number}.{key}"
        for number, well in pumping
        for key in _OF_CHOSEN_WELLS
        if given(well, key)
    ]
    notes += not_used(own, "The well has a rate, so the plan does not choose it.")
    replaced = [
        f"plan.{key}" for key in _OF_CHOSEN_WELLS if all(given(well, key) for well in field.wells)
    ]
    if all(well.lowest_head is not None for well in field.case.well):
        replaced.append("plan.lowest_well_head")
    notes += unused_keys(case, *replaced, why="Every well has its own.")
    if not plan.candidates:
        notes += unused_keys(case, "plan.radius", why="There are no candidates.")
    if not field.costs.any():
        notes += unused_keys(case, "plan.budget", why="No well has a build_cost.")
    if plan.objective == "least-pumping":
        notes += unused_keys(case, "plan.totals", why="Least pumping finds its own total.")
    if plan.salinity_limit and plan.salinity_limit >= max(
        each.salinity or 0 for each in case.boundary
    ):
        notes.append(
            "plan.salinity_limit is not below the salinity of any boundary, so it limits nothing."
        )
    if (
        case.transport
        and case.transport.transverse_dispersivity > case.transport.longitudinal_dispersivity
    ):
        notes.append(
            "[transport] disperses more across the flow than along it. The two may be exchanged."
        )
    return notes


def unused(case: Case, field: Field) -> list[str]:
    """Notes on what the case, as the user wrote it, gives in vain."""
    notes = unused_keys(
        case, "fit", "survey", "demand", "scenario", "safe_yield", why="Other commands use that."
    )
    notes += _of_time(case, field) + _of_plan(case, field) + unused_in_model(field.aquifer, compared=True)
    if not case.transport:
        notes += unused_keys(
            case, "boundary.salinity", why="Salt is followed only with [transport]."
        )
    tight = [
        number
        for number, each in enumerate(case.boundary)
        if not each.conductivity and each.sea_level
    ]
    notes += not_used(
        [f"boundary.{n}.sea_level" for n in tight],
        "With no conductivity, a wall or a dam is tight.",
    )
    return notes
