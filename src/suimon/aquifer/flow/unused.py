"""Notes on the keys of a case that a run has no use for."""

from collections.abc import Sequence

import numpy as np

from suimon.aquifer.case.points import READING_KEYS
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.zones import owners
from suimon.core.messages import Message, listing
from suimon.core.unused import given, not_used, unused_keys

OF_PLANS = ("plan", "transport", "well.min_rate", "well.max_rate", "well.build_cost")
"""The keys that only a pumping plan uses."""
_OF_OTHER_COMMANDS = ("fit", "survey", *OF_PLANS)
_OF_TIME = (
    "zone.storativity",
    "zone.specific_yield",
    "run.report_every",
    "run.refine",
    "run.start_day",
)


def unused(
    aquifer: Aquifer, compared: bool = False, others: Sequence[str] = _OF_OTHER_COMMANDS
) -> list[str]:
    """Notes on what the case gives and its run does not use.

    Parameters
    ----------
    compared
        Whether the run is one of several scenarios, which may use a dam's sea level.
    others
        The keys that only other commands use.
    """
    return [
        *unused_keys(aquifer.case, *others, why=Message("Other commands use that.")),
        *_in_time(aquifer),
        *unused_in_model(aquifer, compared),
        *_in_supply(aquifer.case),
    ]


def unused_in_model(aquifer: Aquifer, compared: bool = False) -> list[str]:
    """Notes on the keys of the domain, zones and boundaries that no command would use."""
    notes = []
    if aquifer.case.domain.mesh:
        why = Message("The mesh is that of domain.mesh.")
        notes = unused_keys(aquifer.case, "domain.element_size", "domain.refine", why=why)
    return notes + _in_zones(aquifer) + _in_boundaries(aquifer, compared)


def _written(case: Case, kind: str, number: int, *keys: str) -> list[str]:
    """The paths of those keys that the user wrote in one table of a list."""
    table = getattr(case, kind)[number]
    return [f"{kind}.{number}.{key}" for key in keys if given(table, key)]


def _in_time(aquifer: Aquifer) -> list[str]:
    case = aquifer.case
    if aquifer.duration and aquifer.timeline.state:
        return []
    if aquifer.duration:
        why = Message("The run does not go on from a saved state.")
        return unused_keys(case, "run.start_day", why=why)
    keys = [path for key in _OF_TIME for path in given(case, key)]
    for number, points in aquifer.layout.points.items():
        for name in ("storativity", "specific_yield"):
            if name in points.values:
                keys.append(f"zone.{number}.points ({name})")
    if case.run.start != "steady":
        keys.append("run.start")
    return not_used(keys, Message("A run with no run.duration is steady."))


def _in_zones(aquifer: Aquifer) -> list[str]:
    case = aquifer.case
    present = np.unique(owners(case.zone, aquifer.layout))
    covered = []
    without_points = []
    for number, zone in enumerate(case.zone):
        if number not in present:
            covered.append(f"zone.{number}")
        if zone.points is None:
            without_points += _written(case, "zone", number, "interpolation", *READING_KEYS)
    notes = not_used(covered, Message("Other zones cover all of its place."))
    notes += not_used(without_points, Message("The zone has no points."))
    if len(case.centres()) == 1:
        notes += unused_keys(case, "zone.centre", why=Message("No other zone has a centre."))
    return notes


def _in_boundaries(aquifer: Aquifer, compared: bool) -> list[str]:
    case = aquifer.case
    of_tight = []
    of_inner = []
    of_outer = []
    for number, boundary in enumerate(case.boundary):
        if boundary.inside and aquifer.layout.on_edge[boundary.name]:
            of_outer.append(f"boundary.{number}.inside")
        if not boundary.conductivity:
            of_tight += _written(case, "boundary", number, "thickness", "height")
        if boundary.name in aquifer.layout.walls:
            of_inner += _written(case, "boundary", number, "sea_level")
        elif not boundary.conductivity and not compared:
            of_tight += _written(case, "boundary", number, "sea_level")
    notes = not_used(of_tight, Message("With no conductivity, a wall or a dam is tight."))
    notes += not_used(of_inner, Message("The dam is not on the edge of the domain."))
    notes += not_used(of_outer, Message("The line lies on the edge of the domain."))
    if not compared:
        notes += unused_keys(case, "boundary.salinity", why=Message("A run carries no salt."))
    return notes


def _in_supply(case: Case) -> list[str]:
    demand = case.demand
    notes = []
    idle = [well.name for well in case.well if not well.rate]
    if demand:
        idle = [name for name in idle if demand.shares and name not in demand.shares]
        if demand.holiday_weight == 1 and demand.eve_weight in (None, 1):
            why = Message("With no holiday_weight or eve_weight, all days are alike.")
            notes += unused_keys(case, "demand.weekend", "demand.holidays", why=why)
    if idle:
        notes.append(
            Message(
                "These wells have no rate and no share of a demand, so they pump nothing: {names}.",
                names=listing(idle[:10]),
            )
        )
    of_ponds = []
    for number, works in enumerate(case.works):
        if works.outline:
            of_ponds += _written(case, "works", number, "radius")
    return notes + not_used(of_ponds, Message("Works with an outline are a pond."))
