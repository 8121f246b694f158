"""Slips in a case's geometry. A contradiction is refused, and what is only odd gets a note."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import shapely

from suimon.aquifer.case.stresses import Boundary
from suimon.aquifer.case.tables import Case
from suimon.aquifer.meshing.shapes import NEAR, TOUCHING, corners_of, span_of
from suimon.core.errors import InputError
from suimon.core.messages import Message, Term


def places_inside(case: Case, region: Any) -> None:
    """Refuse a well or an observation outside the domain, and a well that fills it."""
    places: list[tuple[str, Any]] = [(Term("well"), well) for well in case.well]
    places += [(Term("observation"), observation) for observation in case.observation]
    places += [(Term("works"), works) for works in case.works if works.at]
    for kind, place in places:
        gap = region.distance(shapely.Point(place.at))
        if gap > TOUCHING * span_of(region):
            raise InputError(
                "The {kind} '{name}' at {at} is {gap:.3g} m outside the domain. Move it.",
                kind=kind,
                name=place.name,
                at=list(place.at),
                gap=gap,
            )
    for bore in case.bores():
        if bore.radius > math.sqrt(region.area) / 4:
            raise InputError(
                "'{name}' has a radius of {radius:g} m, and fills the domain. Check its unit.",
                name=bore.name,
                radius=bore.radius,
            )


def wells_on_fixed_heads(case: Case, lines: Mapping[str, Any]) -> list[str]:
    """Name the wells that a fixed head passes through. `lines` are by the boundaries' names."""
    notes: list[str] = []
    for boundary in case.boundary:
        if boundary.kind != "head":
            continue
        for bore in case.bores():
            if lines[boundary.name].distance(shapely.Point(bore.at)) <= bore.radius:
                notes.append(
                    Message(
                        "'{well}' lies on the fixed head '{boundary}', so it hardly moves the "
                        "heads. Check its place.",
                        well=bore.name,
                        boundary=boundary.name,
                    )
                )
    return notes


def places_on_barrier(case: Case, barrier: Boundary, region: Any) -> list[str]:
    """Name the places that lie on a wall or dam, which has another head on each side."""
    tolerance = 3 * TOUCHING * span_of(region)
    return [
        Message(
            "'{place}' lies on '{barrier}', and was taken to one of its two sides. Move it to the "
            "side you mean.",
            place=place.name,
            barrier=barrier.name,
        )
        for place in (*case.observation, *case.bores())
        if barrier.line.distance(shapely.Point(place.at)) <= tolerance
    ]


def coinciding_lines(case: Case, region: Any, strays: Mapping[str, float]) -> list[str]:
    """Check the boundaries that share a stretch. `strays` widens the tolerance on the edge."""
    span = span_of(region)
    lines = [boundary.line for boundary in case.boundary]
    tree = shapely.STRtree(lines)
    close_pairs = tree.query(np.array(lines, object), "dwithin", 2 * NEAR * span).T
    notes = []
    for first, second in close_pairs:
        if first >= second:  # The tree gives each pair both ways round, and each line with itself.
            continue
        one = case.boundary[first]
        other = case.boundary[second]
        tolerance = 3 * TOUCHING * span
        tolerance += strays.get(one.name, 0) + strays.get(other.name, 0)
        if _run_together(one.line, other.line, tolerance, span):
            notes += _on_one_line(one, other)
    return notes


def _run_together(one: Any, other: Any, tolerance: float, span: float) -> bool:
    """Whether two lines share a stretch. Those that cross, or just overlap at an end, do not."""
    shared = one.intersection(other.buffer(tolerance, cap_style="flat"))
    lengths = shapely.length(shapely.get_parts(shapely.line_merge(shared)))
    shortest = min(5 * NEAR * span, one.length / 2, other.length / 2)
    return bool((lengths > shortest).any())


def _on_one_line(one: Boundary, other: Boundary) -> list[str]:
    """Refuse two boundaries that contradict each other, and name two that add up or cancel."""
    kinds = {one.kind, other.kind}
    names = {"one": one.name, "other": other.name}
    if one.is_barrier and other.is_barrier:
        raise InputError(
            "'{one}' and '{other}' are two barriers on one line. Keep one: a dam may leak, with a "
            "conductivity and a thickness.",
            **names,
        )
    if kinds == {"head"}:
        raise InputError("'{one}' and '{other}' both hold the head on one line. Move one.", **names)
    if kinds == {"head", "dam"}:
        raise InputError(
            "'{one}' and '{other}' lie on one line, where the fixed head leaves the dam nothing to "
            "hold. Remove the fixed head, and give the dam its sea_level.",
            **names,
        )
    if "head" in kinds and "wall" not in kinds:
        return [
            Message(
                "'{one}' and '{other}' share a line, where only the fixed head moves the heads.",
                **names,
            )
        ]
    if kinds in ({"river"}, {"drain"}):
        return [Message("'{one}' and '{other}' share a line, so it counts twice.", **names)]
    return []


def line_beside_edge(boundary: Boundary, region: Any) -> list[str]:
    """Name a line that runs along the edge but just outside it, or a dam just inside it."""
    span = span_of(region)
    line = boundary.line
    margin = 10 * NEAR * span
    beside = line.intersection(region.boundary.buffer(margin))
    length_outside = beside.difference(region.buffer(TOUCHING * span)).length
    if length_outside > 4 * margin:
        return [
            Message(
                "{length:,.0f} m of '{name}' run just outside the domain, and are not used.",
                length=length_outside,
                name=boundary.name,
            )
        ]
    is_all_beside = line.length > 4 * margin and beside.length > 0.99 * line.length
    if boundary.kind == "dam" and is_all_beside:
        return [
            Message(
                "'{name}' misses the edge of the domain, so it spills into the strip behind it.",
                name=boundary.name,
            )
        ]
    return []


def inflow_outside(boundary: Boundary, meshed_line: Any, region: Any) -> list[str]:
    """Name an inflow of which more than 2 % lies outside the domain."""
    used = meshed_line.intersection(region.buffer(NEAR * span_of(region)))
    share_outside = 1 - used.length / boundary.line.length
    if share_outside <= 0.02:
        return []
    return [
        Message(
            "{share:.0%} of '{name}' lies outside the domain, and all its inflow enters by the "
            "rest.",
            share=share_outside,
            name=boundary.name,
        )
    ]


def slivers(case: Case, region: Any) -> list[str]:
    """Name zones that stop just short of the edge or of each other, and so leave a sliver."""
    span = span_of(region)
    outlines = {
        f"zone.{number}": zone.outline for number, zone in enumerate(case.zone) if zone.outline
    }
    outside = region.envelope.buffer(span).difference(region)
    neighbours = [(key, outside) for key in outlines]
    for one, other in combinations(outlines, 2):
        neighbours.append((one, outlines[other]))
        neighbours.append((other, outlines[one]))
    covered = shapely.union_all([outside, *outlines.values()])

    notes: dict[str, str] = {}
    for key, neighbour in neighbours:
        outline = outlines[key]
        widest = min(NEAR * span, 0.02 * math.sqrt(outline.area))
        if key in notes or not shapely.dwithin(outline, neighbour, widest):
            continue
        corners = corners_of(outline)
        gaps = shapely.distance(corners, neighbour)
        for corner in corners[(gaps > 3 * TOUCHING * span) & (gaps < widest)]:
            across = shapely.shortest_line(corner, neighbour)
            if not covered.intersects(across.centroid):
                notes[key] = Message(
                    "{key} leaves a gap of {gap:.3g} m at [{x:.1f}, {y:.1f}], which the zone "
                    "beneath fills. If none is meant, draw it on past its neighbour or the edge.",
                    key=key,
                    gap=across.length,
                    x=corner.x,
                    y=corner.y,
                )
    return list(notes.values())
