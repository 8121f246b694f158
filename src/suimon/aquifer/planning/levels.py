"""The floors and the ceilings that a plan sets on the heads."""

import numpy as np

from suimon.aquifer.case.plan import Guard, Plan
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.model import Aquifer
from suimon.core.arrays import Array, Floats

CLEARANCE_M = 0.05
"""The depth of water that a plan keeps in a well, above the aquifer's base."""


def floors_of_nodes(case: Case, aquifer: Aquifer, unconfined: Array) -> Floats:
    """The lowest head at each node. Unconfined ground may fall dry, but no well may."""
    plan = case.plan
    assert plan
    base = aquifer.base
    everywhere = -np.inf if plan.lowest_head is None else plan.lowest_head
    if_confined = np.maximum(everywhere, base)
    if_unconfined = np.where(everywhere > base, everywhere, -np.inf)
    floors = np.where(unconfined, if_unconfined, if_confined)
    for well in case.well:
        node = aquifer.wells[well.name]
        own = well.lowest_head
        if own is None:
            own = plan.lowest_well_head
        if own is not None:
            floors[node] = own
        if own is not None or unconfined[node]:
            floors[node] = max(floors[node], base[node] + CLEARANCE_M)
    return floors


def _guard_of_each_place(plan: Plan) -> list[Guard]:
    return [guard for guard in plan.guard for _ in guard.at]


def floors_of_guards(plan: Plan, level: float | None) -> list[float]:
    """The lowest head at each guarded place. A `level` replaces those that the guards give."""
    floors = []
    for guard in _guard_of_each_place(plan):
        if guard.lowest_head is None:
            floors.append(-np.inf)
        elif level is None:
            floors.append(guard.lowest_head)
        else:
            floors.append(level)
    return floors


def ceilings_of_guards(plan: Plan) -> list[float]:
    """The highest head at each guarded place."""
    return [
        np.inf if guard.highest_head is None else guard.highest_head
        for guard in _guard_of_each_place(plan)
    ]
