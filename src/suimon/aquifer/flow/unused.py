"""The keys of a case that `aquifer run` has no use for."""

from collections.abc import Sequence

import numpy as np

from suimon.aquifer.case.points import READING_KEYS
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.zones import owners
from suimon.core.unused import given, not_used, unused_keys

OF_PLANS = ("plan", "transport", "well.min_rate", "well.max_rate", "well.build_cost")
_OF_OTHER_COMMANDS = ("fit", "survey", *OF_PLANS)
_OF_TIME = (
    "zone.storativity",
    "zone.specific_yield",
    "run.report_every",
    "run.refine",
    "run.start_day",
)


def _of_table(case: Case, kind: str, number: int, *keys: str) -> list[str]:
    return [f"{kind}.{number}.{key}" for key in keys if given(getattr(case, kind)[number], key)]


def _of_zones(aquifer: Aquifer) -> list[str]:
    case = aquifer.case
    present = np.unique(owners(case.zone, aquifer.layout))
    hidden = [f"zone.{number}" for number in range(len(case.zone)) if number not in present]
    pointless = [
        key
        for number, zone in enumerate(case.zone)
        if not zone.points
        for key in _of_table(case, "zone", number, "interpolation", *READING_KEYS)
    ]
    notes = not_used(hidden, "Other zones cover all of its place.")
    notes += not_used(pointless, "The zone has no points.")
    if sum(bool(zone.centre) for zone in case.zone) == 1:
        notes += unused_keys(case, "zone.centre", why="No other zone has a centre.")
    return notes


def _of_boundaries(aquifer: Aquifer, compared: bool) -> list[str]:
    case = aquifer.case
    tight, inner, outer = [], [], []
    for number, each in enumerate(case.boundary):
        if each.inside and aquifer.layout.on_edge[each.name]:
            outer.append(f"boundary.{number}.inside")
        if not each.conductivity:
            tight += _of_table(case, "boundary", number, "thickness", "height")
        if each.name in aquifer.layout.walls:
            inner += _of_table(case, "boundary", number, "sea_level")
        elif not each.conductivity and not compared:
            tight += _of_table(case, "boundary", number, "sea_level")
    notes = not_used(tight, "With no conductivity, a wall or a dam is tight.")
    notes += not_used(inner, "The dam is not on the edge of the domain.")
    notes += not_used(outer, "The line lies on the edge of the domain.")
    if not compared:
        notes += unused_keys(case, "boundary.salinity", why="A run carries no salt.")
    return notes


def _of_supply(aquifer: Aquifer) -> list[str]:
    case, demand = aquifer.case, aquifer.case.demand
    notes = []
    idle = [well.name for well in case.well if not well.rate]
    if demand:
        idle = [name for name in idle if demand.shares and name not in demand.shares]
        if demand.holiday_weight == 1 and demand.eve_weight in (None, 1):
            why = "With no holiday_weight or eve_weight, all days are alike."
            notes += unused_keys(case, "demand.weekend", "demand.holidays", why=why)
    if idle:
        notes.append(
            f"These wells have no rate and no share of a demand, so they pump nothing: {', '.join(idle[:10])}."
        )
    ponds = [
        key
        for number, each in enumerate(case.works)
        if each.outline
        for key in _of_table(case, "works", number, "radius")
    ]
    return notes + not_used(ponds, "Works with an outline are a pond.")


def unused_in_model(aquifer: Aquifer, compared: bool = False) -> list[str]:
    """Notes on the keys of the domain, the zones and the boundaries that have no effect, whatever the command."""
    notes = []
    if aquifer.case.domain.mesh:
        why = "The mesh is that of domain.mesh."
        notes = unused_keys(aquifer.case, "domain.element_size", "domain.refine", why=why)
    return notes + _of_zones(aquifer) + _of_boundaries(aquifer, compared)


def unused(
    aquifer: Aquifer, compared: bool = False, others: Sequence[str] = _OF_OTHER_COMMANDS
) -> list[str]:
    """Notes on what the case gives and its run does not use. `compared` is for a run among scenarios.

    `others` are the keys that only other commands use.
    """
    case = aquifer.case
    notes = unused_keys(case, *others, why="Other commands use that.")
    if not aquifer.duration:
        keys = [path for key in _OF_TIME for path in given(case, key)]
        keys += [
            f"zone.{number}.points ({name})"
            for number, table in aquifer.layout.points.items()
            for name in ("storativity", "specific_yield")
            if name in table.values
        ]
        if case.run.start != "steady":
            keys.append("run.start")
        notes += not_used(keys, "A run with no run.duration is steady.")
    elif not aquifer.timeline.state:
        notes += unused_keys(
            case, "run.start_day", why="The run does not go on from a saved state."
        )
    return notes + unused_in_model(aquifer, compared) + _of_supply(aquifer)
