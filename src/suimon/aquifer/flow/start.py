"""The course of a run: its steps, and a two-stage implicit scheme that is second-order and damps every shock.

Steps follow from the case alone. They start small after each change and double, so few factors serve them all, and
heads are a smooth function of the parameters.
"""

import math
from collections.abc import Sequence

import numpy as np

from suimon.aquifer.flow.clock import averaged
from suimon.aquifer.flow.equations import HELD, Network, Terms
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.solver import Solver
from suimon.core.arrays import Floats
from suimon.core.schedule import Schedule


def first_values(aquifer: Aquifer, series: Sequence[Schedule]) -> Floats:
    """Each series at the start. For a record, whose first day may be any sort, it is the mean of the first year."""
    year = min(aquifer.duration, 365.0)
    means = [
        (each.total(year) - each.total(0)) / year if averaged(each, aquifer.duration) else None
        for each in series
    ]
    values = np.array(
        [
            float(each.at(1e-10) if mean is None else mean)
            for each, mean in zip(series, means, strict=True)
        ]
    )
    if aquifer.case.run.start == "steady-unpumped" and aquifer.duration:
        values[[aquifer.named[name] for name in aquifer.wells]] = 0
    return values


def _with_cones(aquifer: Aquifer, net: Network, heads: Floats) -> Floats:
    """Saved heads on another mesh, with the tip of each well's cone solved again between the well and its surroundings.

    A cone is too sharp to interpolate, and the head in its well would jump in the first step.
    """
    state = aquifer.timeline.state
    assert state
    points = aquifer.layout.mesh.points + aquifer.layout.origin
    if np.array_equal(points, state.mesh.points):
        return heads
    held = np.ones(aquifer.size, bool)
    for bore, host in zip(aquifer.case.bores(), aquifer.hosts, strict=True):
        distances = np.hypot(*(state.mesh.points - bore.at).T)
        if bore.name in state.well_heads and distances.min() <= bore.radius:
            reach = max(2 * np.partition(distances, 1)[1], 1.5 * bore.radius)
            held[np.flatnonzero(np.hypot(*(points - bore.at).T) < reach)] = False
            held[host] = False
    if held.all():
        return heads
    nodes = np.flatnonzero(held)
    holding = Terms(
        node=nodes,
        kind=np.full(nodes.size, HELD),
        series=np.zeros_like(nodes),
        account=np.zeros_like(nodes),
        offset=heads[nodes],
        conductance=np.full(nodes.size, math.inf),
        floor=np.full(nodes.size, -math.inf),
        ceiling=np.full(nodes.size, math.inf),
        lift=np.full(nodes.size, -1),
    )
    found = Solver(net, holding).solve(np.zeros(1), heads, heads, np.zeros(heads.size), rate=0.0)
    return heads if found is None else np.where(held, heads, found)


def first_heads(aquifer: Aquifer, solver: Solver, values: Floats) -> Floats:
    """The steady heads under those values, the heads of a saved state, or the level that the case gives."""
    if aquifer.starts_steady:
        return solver.steady(values, aquifer.areas)
    if aquifer.timeline.state:
        return _with_cones(aquifer, solver.net, aquifer.saved_heads())
    return np.maximum(
        float(aquifer.case.run.start), np.where(solver.wet, aquifer.base + 0.01, -math.inf)
    )


