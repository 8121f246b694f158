"""What a plan may not ask, and the keys of a case that `aquifer plan` has no use for."""

from collections.abc import Iterator

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.checks import HIGHEST_M
from suimon.aquifer.flow.unused import unused_in_model
from suimon.aquifer.planning.responses import Field
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.core.unused import given, not_used, unused_keys

KEYS_OF_CHOSEN_WELLS = ("min_rate", "max_rate", "build_cost")
TABLES_OF_OTHER_COMMANDS = ("fit", "survey", "demand", "scenario", "safe_yield")
_SATURATED_BRINE = 400  # kg/m³


def refuse_impossible(case: Case) -> None:
    """Raise InputError for limits that are marks for no data, out of order, or incomplete."""
    _check_levels(case)
    _check_salinity(case)


def _levels(case: Case) -> Iterator[tuple[str, float | None]]:
    """Every limit on a head, with its key."""
    assert case.plan
    yield "plan.lowest_head", case.plan.lowest_head
    yield "plan.lowest_well_head", case.plan.lowest_well_head
    for number, well in enumerate(case.well):
        yield f"well.{number}.lowest_head", well.lowest_head
    for level in case.plan.guard_levels:
        yield "plan.guard_levels", level
    for number, guard in enumerate(case.plan.guard):
        yield f"plan.guard.{number}.lowest_head", guard.lowest_head
        yield f"plan.guard.{number}.highest_head", guard.highest_head


def _check_levels(case: Case) -> None:
    assert case.plan
    for key, level in _levels(case):
        if level is not None and abs(level) > HIGHEST_M:
            raise InputError(
                "{key} is {level:g} m, which is no height on Earth. For no limit, leave the key "
                "out.",
                key=key,
                level=level,
            )
    for number, guard in enumerate(case.plan.guard):
        if guard.lowest_head is None or guard.highest_head is None:
            continue
        if guard.lowest_head > guard.highest_head:
            raise InputError(
                "plan.guard.{number} has its lowest_head above its highest_head. Exchange them.",
                number=number,
            )


def _check_salinity(case: Case) -> None:
    plan = case.plan
    assert plan
    salinities = [boundary.salinity or 0 for boundary in case.boundary]
    asks_for_salt = case.transport or plan.salinity_limit
    if asks_for_salt and not (case.transport and any(salinities)):
        raise InputError(
            "Salinity needs both [transport] and a boundary with a salinity above zero. Add what "
            "is missing."
        )
    if plan.salinity_limit and (plan.period or plan.objective == "least-pumping"):
        raise InputError(
            "plan.salinity_limit is for the most water in a steady state. Remove it, or the "
            "periods and objective."
        )
    for number, salinity in enumerate(salinities):
        if salinity > _SATURATED_BRINE:
            raise InputError(
                "boundary.{number}.salinity is more than water can dissolve. Check its unit.",
                number=number,
            )


def unused(case: Case, field: Field) -> list[str]:
    """Notes on what the case, as the user wrote it, gives in vain."""
    notes = unused_keys(case, *TABLES_OF_OTHER_COMMANDS, why=Message("Other commands use that."))
    has_record = any(value.origin is not None for value in case.varying().values())
    if not has_record and not case.catchment:
        notes += unused_keys(case, "run.start_date", why=Message("The case has no record."))
    if field.periods.steady:
        notes += _of_steady_plan(case, field)
    else:
        notes += _of_periods(case, field)
    notes += _of_wells(case, field)
    if field.plan.objective == "least-pumping":
        why = Message("Least pumping finds its own total.")
        notes += unused_keys(case, "plan.totals", why=why)
    notes += _doubts_on_salt(case)
    notes += unused_in_model(field.aquifer, compared=True)
    return notes + _of_boundaries(case)


def _of_steady_plan(case: Case, field: Field) -> list[str]:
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
    return unused_keys(case, *keys, why=Message("A plan with no periods is steady."))


def _of_periods(case: Case, field: Field) -> list[str]:
    notes = []
    if not field.aquifer.timeline.state:
        why = Message("The run does not go on from a saved state.")
        notes += unused_keys(case, "run.start_day", why=why)
    why = Message("The plan's periods take their place.")
    notes += unused_keys(case, "run.duration", "run.report_every", why=why)
    if field.periods.count == 1 or field.plan.objective == "least-pumping":
        why = Message("No demand is shared among periods.")
        notes += unused_keys(case, "plan.period.weight", why=why)
    return notes


def _of_wells(case: Case, field: Field) -> list[str]:
    of_working_wells = []
    for number, well in enumerate(case.well):
        if well.rate:
            keys = [key for key in KEYS_OF_CHOSEN_WELLS if given(well, key)]
            of_working_wells += [f"well.{number}.{key}" for key in keys]
    why = Message("The well has a rate, so the plan does not choose it.")
    notes = not_used(of_working_wells, why)

    replaced = []
    for key in KEYS_OF_CHOSEN_WELLS:
        if all(given(well, key) for well in field.wells):
            replaced.append(f"plan.{key}")
    if all(well.lowest_head is not None for well in field.case.well):
        replaced.append("plan.lowest_well_head")
    notes += unused_keys(case, *replaced, why=Message("Every well has its own."))

    if not field.plan.candidates:
        notes += unused_keys(case, "plan.radius", why=Message("There are no candidates."))
    if not field.build_costs.any():
        notes += unused_keys(case, "plan.budget", why=Message("No well has a build_cost."))
    return notes


def _doubts_on_salt(case: Case) -> list[str]:
    assert case.plan
    transport = case.transport
    if not transport:
        return []
    notes: list[str] = []
    saltiest = max(boundary.salinity or 0 for boundary in case.boundary)
    if case.plan.salinity_limit and case.plan.salinity_limit >= saltiest:
        notes.append(
            Message(
                "plan.salinity_limit is not below the salinity of any boundary, so it limits "
                "nothing."
            )
        )
    if transport.transverse_dispersivity > transport.longitudinal_dispersivity:
        notes.append(
            Message(
                "[transport] disperses more across the flow than along it. The two may be "
                "exchanged."
            )
        )
    return notes


def _of_boundaries(case: Case) -> list[str]:
    notes = []
    if not case.transport:
        why = Message("Salt is followed only with [transport].")
        notes += unused_keys(case, "boundary.salinity", why=why)
    behind_tight_dams = [
        f"boundary.{number}.sea_level"
        for number, boundary in enumerate(case.boundary)
        if boundary.sea_level and not boundary.conductivity
    ]
    why = Message("With no conductivity, a wall or a dam is tight.")
    return notes + not_used(behind_tight_dams, why)
