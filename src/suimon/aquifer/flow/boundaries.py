"""A case's boundaries as terms of the network. Walls and dams inside it are links instead."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from suimon.aquifer.case.stresses import Boundary
from suimon.aquifer.flow import checks
from suimon.aquifer.flow.checks import Level
from suimon.aquifer.flow.equations import DRAIN, HELD, NO_SERIES, RIVER
from suimon.aquifer.flow.links import half_lengths, leakance_of
from suimon.aquifer.meshing.layout import Layout
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.core.schedule import Schedule
from suimon.weather.varying import Varying

if TYPE_CHECKING:
    from suimon.aquifer.flow.model import Aquifer


class Stretch(NamedTuple):
    """The nodes of a boundary, and the length of its line that each stands for, in m."""

    nodes: Array
    lengths: Floats


def stretch_of(layout: Layout, name: str) -> Stretch:
    """The stretch of a boundary. For an inner wall or dam, it is that of one side."""
    pairs = layout.walls[name][:, 0] if name in layout.walls else layout.stretches[name]
    halves = half_lengths(layout.mesh, pairs)
    # A line that lies on a wall has its edges twice, once on each side. They share its length.
    # Such copies are told by the sum of their two ends' coordinates, which they have in common.
    sums = layout.mesh.points[pairs].sum(axis=1)
    _, sum_of_edge, copies = np.unique(sums, axis=0, return_inverse=True, return_counts=True)
    halves /= copies[sum_of_edge.ravel()]
    nodes, node_of_end = np.unique(pairs, return_inverse=True)
    lengths = np.bincount(node_of_end.ravel(), np.repeat(halves, 2))
    return Stretch(nodes, np.asarray(lengths, float))


def leakage_account(name: str) -> str:
    """The line of the budget for what leaks through a dam on the edge."""
    return Message("{name}_leakage", name=name)


def add_boundaries(aquifer: "Aquifer") -> None:
    """Add the terms of every boundary, but for inflows that a catchment feeds."""
    # Of two terms that would fix one node, the first does. That must be the fixed head.
    for boundary in sorted(aquifer.case.boundary, key=lambda boundary: boundary.kind != "head"):
        stretch = stretch_of(aquifer.layout, boundary.name)
        if boundary.is_barrier:
            _check_barrier(aquifer, boundary, stretch.nodes)
        if boundary.name not in aquifer.layout.walls:
            _add_boundary(aquifer, boundary, stretch)


def _add_boundary(aquifer: "Aquifer", boundary: Boundary, stretch: Stretch) -> None:
    name = boundary.name
    nodes, lengths = stretch
    if boundary.inflow:
        aquifer.add_source(name, nodes, lengths / lengths.sum(), aquifer.schedule(boundary.inflow))
    if boundary.kind == "dam":
        _add_dam_on_edge(aquifer, boundary, stretch)
    given_level = boundary.head or boundary.stage or boundary.level
    if not given_level:
        return
    level = _level(aquifer, boundary, given_level, nodes)
    checks.above_base(name, level, aquifer.base[nodes], aquifer.timeline)
    floor, lift = _bed(aquifer, boundary, level, nodes)
    aquifer.add_terms(
        name,
        kind={"head": HELD, "river": RIVER, "drain": DRAIN}[boundary.kind],
        nodes=nodes,
        series=level.series,
        offset=level.along,
        conductance=boundary.conductance * lengths if boundary.conductance else math.inf,
        floor=floor,
        lift=lift,
    )


def _bed(
    aquifer: "Aquifer", river: Boundary, stage: Level, nodes: Array
) -> tuple[Floats | float, int]:
    """`Terms.floor` and `Terms.lift` of a boundary. A bed that moves adds a series of its own."""
    if not river.bottom:
        return -math.inf, NO_SERIES
    bed = _level(aquifer, river, river.bottom, nodes)
    checks.stage_above_bed(river.name, stage, bed, aquifer.timeline)
    at_start = bed.series.values[0]
    if bed.series.times.size == 1 and not bed.series.slopes.any():
        return bed.along + at_start, NO_SERIES
    aquifer.series.append(replace(bed.series, values=bed.series.values - at_start))
    return bed.along + at_start, len(aquifer.series) - 1


def _add_dam_on_edge(aquifer: "Aquifer", dam: Boundary, stretch: Stretch) -> None:
    """The spill is a drain at the crest, and the leakage is a river at the level of the sea."""
    assert dam.crest is not None
    nodes, lengths = stretch
    aquifer.add_terms(dam.name, kind=DRAIN, nodes=nodes, series=Schedule.constant(dam.crest))
    leakance = leakance_of(dam)
    if not dam.sea_level:
        if leakance:
            raise InputError(
                "'{name}' leaks, so it needs the level outside it. Add it, as in sea_level = "
                '"0 m".',
                name=dam.name,
            )
        return
    sea = _level(aquifer, dam, dam.sea_level, nodes)
    checks.sea_below_crest(dam.name, sea, dam.crest, aquifer.timeline)
    if leakance:
        height = dam.height or np.maximum(dam.crest - aquifer.base[nodes], 1e-9)
        aquifer.add_terms(
            leakage_account(dam.name),
            kind=RIVER,
            nodes=nodes,
            series=sea.series,
            offset=sea.along,
            conductance=leakance * height * lengths,
        )


def _check_barrier(aquifer: "Aquifer", barrier: Boundary, nodes: Array) -> None:
    base = aquifer.base[nodes]
    if barrier.crest is not None and barrier.crest <= base.min():
        raise InputError(
            "The crest of '{name}' ({crest:g} m) is not above the aquifer's base ({base:g} m), so "
            "it holds nothing. Raise it, and check that both use one datum.",
            name=barrier.name,
            crest=barrier.crest,
            base=base.min(),
        )
    if barrier.name in aquifer.layout.walls:
        height_is_known = aquifer.nodes.is_unconfined[nodes].all()
    else:
        height_is_known = np.isfinite(base).all()
    if leakance_of(barrier) and not (barrier.height or height_is_known):
        raise InputError(
            "'{name}' leaks, so it needs its wetted height. Add it, as in height = \"15 m\".",
            name=barrier.name,
        )


def _level(aquifer: "Aquifer", boundary: Boundary, value: Varying, nodes: Array) -> Level:
    """One of a boundary's levels at its nodes. Values by corner are interpolated along the line."""
    series = aquifer.schedule(value, level=True)
    if value.along is None:
        return Level(series, np.zeros(nodes.size))
    line = aquifer.layout.local(boundary.line)
    corners = shapely.get_coordinates(line)
    if len(corners) != value.along.size:
        raise InputError(
            "'{name}' lists {levels} levels for {corners} corners. Give one for each.",
            name=boundary.name,
            levels=value.along.size,
            corners=len(corners),
        )
    side_lengths = np.hypot(*np.diff(corners, axis=0).T)
    corner_distances = np.concatenate([[0], np.cumsum(side_lengths)])
    node_distances = line.project(shapely.points(aquifer.layout.mesh.points[nodes]))
    return Level(series, np.asarray(np.interp(node_distances, corner_distances, value.along)))
