"""The heads with which a run starts."""

import math
from collections.abc import Sequence

import numpy as np

from suimon.aquifer.case.state import State, heads_on
from suimon.aquifer.case.timeline import YEAR_D
from suimon.aquifer.flow.clock import averaged
from suimon.aquifer.flow.equations import HELD, Network, terms_at
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.solver import Solver
from suimon.core.arrays import Array, Floats
from suimon.core.schedule import Schedule

JUST_AFTER_START_D = 1e-10
_DRY_START_M = 0.01
"""The film of water on ground whose base is above a level start."""


def first_values(aquifer: Aquifer, series: Sequence[Schedule]) -> Floats:
    """Each series at the start. A record counts with its mean over the run's first year."""
    year = min(aquifer.duration, YEAR_D)
    values = np.empty(len(series))
    for number, schedule in enumerate(series):
        if averaged(schedule, aquifer.duration):
            values[number] = (schedule.total(year) - schedule.total(0)) / year
        else:
            values[number] = schedule.at(JUST_AFTER_START_D)
    if aquifer.case.run.start == "steady-unpumped" and aquifer.duration:
        values[[aquifer.named[well] for well in aquifer.wells]] = 0
    return values


def first_heads(aquifer: Aquifer, solver: Solver, values: Floats) -> Floats:
    """The steady heads under those values, the heads of a saved state, or the case's level."""
    if aquifer.starts_steady:
        return solver.steady(values, aquifer.areas)
    if aquifer.timeline.state:
        return _saved_heads(aquifer, aquifer.timeline.state, solver.net)
    lowest = np.where(solver.wet, aquifer.base + _DRY_START_M, -math.inf)
    return np.maximum(float(aquifer.case.run.start), lowest)


def _saved_heads(aquifer: Aquifer, state: State, net: Network) -> Floats:
    """The heads of a state on the aquifer's mesh. A well that is new has the head around it."""
    layout = aquifer.layout
    heads = heads_on(state, layout.mesh, layout.origin, aquifer.base[: len(layout.mesh.points)])
    in_bores = [
        state.well_heads.get(name, heads[host])
        for name, host in zip(aquifer.bores, aquifer.hosts, strict=True)
    ]
    heads = np.append(heads, in_bores)
    if np.array_equal(layout.map_points, state.mesh.points):
        return heads

    # The tip of a well's cone is too sharp to interpolate, and the head in the well would jump in
    # the first step. It is solved again, as a steady flow from its surroundings to the well.
    is_in_tip = _tips_of_cones(aquifer, state)
    if not is_in_tip.any():
        return heads
    fixed = np.flatnonzero(~is_in_tip)
    solver = Solver(net, terms_at(fixed, HELD, offset=heads[fixed]))
    solved = solver.solve(np.zeros(1), heads, heads, np.zeros(heads.size), rate=0.0)
    return heads if solved is None else np.where(is_in_tip, solved, heads)


def _tips_of_cones(aquifer: Aquifer, state: State) -> Array:
    """Whether each node is within about two of the saved mesh's elements of a saved well."""
    is_in_tip = np.zeros(aquifer.size, bool)
    points = aquifer.layout.map_points
    for bore, host in zip(aquifer.case.bores(), aquifer.hosts, strict=True):
        to_saved_nodes = np.hypot(*(state.mesh.points - bore.at).T)
        if bore.name not in state.well_heads or to_saved_nodes.min() > bore.radius:
            continue
        # The nearest saved node is the well's own, so the second nearest is one element away.
        element_size = np.partition(to_saved_nodes, 1)[1]
        tip_radius = max(2 * element_size, 1.5 * bore.radius)
        to_nodes = np.hypot(*(points - bore.at).T)
        is_in_tip[: len(points)] |= to_nodes < tip_radius
        is_in_tip[host] = True
    return is_in_tip
