"""Where a case's lines lie: on the edge or inside, and what to do about those that just miss or that coincide."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import shapely
import shapely.ops

from suimon.aquifer.case.stresses import Boundary
from suimon.aquifer.case.tables import Case
from suimon.core.errors import InputError

_NEAR = 0.002  # of the domain's span: how far a line may stray from the edge that it means
TOUCHING = 1e-6  # of the domain's span: the mesh joins what is closer
_BARRIERS = ("wall", "dam")


@dataclass(frozen=True, eq=False)
class Lines:
    """By the boundaries' names. `strays` is how far a line on the edge strays from it, and None for one inside."""

    shapes: dict[str, Any]
    strays: dict[str, float | None]
    notes: tuple[str, ...]


def span_of(region: Any) -> float:
    return math.dist(region.bounds[:2], region.bounds[2:])


def place(case: Case, region: Any) -> Lines:
    """The boundaries' lines as they are meshed. A wall or dam that all but reaches the edge or another is joined."""
    shapes = {each.name: _trimmed(each, region) for each in case.boundary}
    strays = {each.name: _stray(each, shapes[each.name], region) for each in case.boundary}
    notes = _coinciding(case, region, strays) + _on_fixed_heads(case, shapes)
    barriers = [
        each for each in case.boundary if each.kind in _BARRIERS and strays[each.name] is None
    ]
    for barrier in barriers:
        others = [shapes[each.name] for each in barriers if each is not barrier]
        shapes[barrier.name] = _joined(barrier, region, others, notes)
        notes += _on_barrier(case, barrier, span_of(region))
    for boundary in case.boundary:
        if strays[boundary.name] is None:
            notes += _beside_edge(boundary, region)
        if boundary.kind == "inflow":
            used = shapes[boundary.name].intersection(region.buffer(_NEAR * span_of(region)))
            if (lost := 1 - used.length / boundary.line.length) > 0.02:
                notes.append(
                    f"{lost:.0%} of '{boundary.name}' lies outside the domain, and all its inflow enters by the rest."
                )
    return Lines(shapes, strays, (*dict.fromkeys(notes), *_slivers(case, region)))


def _farthest(line: Any, region: Any) -> float:
    """How far a line gets from the edge."""
    samples = shapely.points(shapely.get_coordinates(line.segmentize(line.length / 200)))
    return float(shapely.distance(region.boundary, samples).max())


def _trimmed(boundary: Boundary, region: Any) -> Any:
    """A fixed head or an inflow that follows the edge, without the ends that run on past the domain's corners."""
    line = boundary.line
    near = _NEAR * span_of(region)
    if boundary.kind not in ("head", "inflow") or line.is_closed or _farthest(line, region) <= near:
        return line
    tips: Any = shapely.points(shapely.get_coordinates(line)[[0, -1]])
    corners = shapely.get_point(shapely.shortest_line(region.boundary, tips), 0)
    start, end = np.where(
        shapely.distance(region, tips) > near, line.project(corners), [0, line.length]
    )
    trimmed = shapely.ops.substring(line, start, end)
    return trimmed if end - start > near and _farthest(trimmed, region) <= near else line


def _on_fixed_heads(case: Case, shapes: dict[str, Any]) -> list[str]:
    return [
        f"'{bore.name}' lies on the fixed head '{boundary.name}', so it hardly moves the heads. Check its place."
        for boundary in case.boundary
        for bore in case.bores()
        if boundary.kind == "head"
        and shapes[boundary.name].distance(shapely.Point(bore.at)) <= bore.radius
    ]


def _stray(boundary: Boundary, line: Any, region: Any) -> float | None:
    near = _NEAR * span_of(region)
    stray = _farthest(line, region)
    if stray <= near and boundary.kind != "wall":
        return stray
    if boundary.kind in ("head", "inflow") and not boundary.inside:
        raise InputError(
            f"The boundary '{boundary.name}' misses the edge of the domain by up to {stray:.3g} m. Draw it through the "
            "outline's own corners, or add inside = true if it is meant to lie inside."
        )
    if stray <= near or region.intersection(line).length < min(near, line.length / 2):
        raise InputError(
            f"The boundary '{boundary.name}' does not pass through the domain. Check its coordinates."
        )
    return None


def _run_together(one: Any, other: Any, tolerance: float, span: float) -> bool:
    """Whether two lines share a stretch. Lines that cross, meet or overlap a little at their ends do not."""
    parts = shapely.get_parts(
        shapely.line_merge(one.intersection(other.buffer(tolerance, cap_style="flat")))
    )
    return bool(
        (shapely.length(parts) > min(5 * _NEAR * span, one.length / 2, other.length / 2)).any()
    )


def _coinciding(case: Case, region: Any, strays: dict[str, float | None]) -> list[str]:
    """Refuse two boundaries on one line that contradict each other, and name those that add up or do nothing."""
    notes = []
    lines = [each.line for each in case.boundary]
    pairs = shapely.STRtree(lines).query(
        np.array(lines, object), "dwithin", 2 * _NEAR * span_of(region)
    )
    for first, second in pairs.T[pairs[0] < pairs[1]]:
        one, other = case.boundary[first], case.boundary[second]
        tolerance = (
            3 * TOUCHING * span_of(region) + (strays[one.name] or 0) + (strays[other.name] or 0)
        )
        if not _run_together(one.line, other.line, tolerance, span_of(region)):
            continue
        kinds = {one.kind, other.kind}
        both = f"'{one.name}' and '{other.name}'"
        if kinds <= set(_BARRIERS):
            raise InputError(
                f"{both} are two barriers on one line. Keep one: a dam may leak, with a conductivity and a thickness."
            )
        if kinds == {"head"}:
            raise InputError(f"{both} both hold the head on one line. Move one.")
        if kinds == {"head", "dam"}:
            raise InputError(
                f"{both} lie on one line, where the fixed head leaves the dam nothing to hold. Remove the fixed head, "
                "and give the dam its sea_level."
            )
        if "head" in kinds and "wall" not in kinds:
            notes.append(
                f"'{one.name}' and '{other.name}' share a line, where only the fixed head moves the heads."
            )
        elif kinds in ({"river"}, {"drain"}):
            notes.append(f"'{one.name}' and '{other.name}' share a line, so it counts twice.")
    return notes


def _joined(barrier: Boundary, region: Any, others: list[Any], notes: list[str]) -> Any:
    """The line of a wall or dam, carried on across a gap too narrow to be meant."""
    span = span_of(region)
    length = barrier.line.length
    corners = shapely.get_coordinates(barrier.line)
    for _ in range(2):
        corners = corners[::-1]
        tip = shapely.Point(corners[-1])
        far_half = shapely.ops.substring(shapely.LineString(corners), 0, length / 2)
        nearest = min([region.boundary, far_half, *others], key=tip.distance)
        gap = tip.distance(nearest)
        overshoots = shapely.ops.substring(
            shapely.LineString(corners), length - 3 * gap, length
        ).intersects(nearest)
        if gap <= TOUCHING * span or gap > 0.02 * length or overshoots or not region.contains(tip):
            continue
        where = f"{tip.x:.1f}, {tip.y:.1f}"
        if gap <= min(_NEAR * span, 0.005 * length):
            reached = shapely.get_coordinates(shapely.shortest_line(tip, nearest))[1]
            corners = np.vstack([corners, reached])
            notes.append(
                f"'{barrier.name}' stops {gap:.3g} m short at [{where}], and was carried on to close the gap."
            )
        elif barrier.kind == "wall":  # the open ends of a dam are named once the base is known
            notes.append(
                f"'{barrier.name}' leaves a gap of {gap:.3g} m at [{where}], through which water passes."
            )
    return shapely.LineString(corners)


def _on_barrier(case: Case, barrier: Boundary, span: float) -> list[str]:
    """Name the places that lie on a wall or dam, which has a head on each side."""
    return [
        f"'{each.name}' lies on '{barrier.name}', and was taken to one of its two sides. Move it to the side you mean."
        for each in (*case.observation, *case.bores())
        if barrier.line.distance(shapely.Point(each.at)) <= 3 * TOUCHING * span
    ]


def _beside_edge(boundary: Boundary, region: Any) -> list[str]:
    """Name a line that runs along the edge but outside it, or a dam that runs along it and just inside."""
    reach = 10 * _NEAR * span_of(region)
    hugging = boundary.line.intersection(region.boundary.buffer(reach))
    lost = hugging.difference(region.buffer(TOUCHING * span_of(region))).length
    if lost > 4 * reach:
        return [
            f"{lost:,.0f} m of '{boundary.name}' run just outside the domain, and are not used."
        ]
    if (
        boundary.kind == "dam"
        and boundary.line.length > 4 * reach
        and hugging.length > 0.99 * boundary.line.length
    ):
        return [
            f"'{boundary.name}' misses the edge of the domain, so it spills into the strip behind it."
        ]
    return []


def _slivers(case: Case, region: Any) -> list[str]:
    """Name zones that stop just short of the edge or of each other, and so leave a sliver of what lies beneath."""
    span = span_of(region)
    outlines = {
        f"zone.{number}": zone.outline for number, zone in enumerate(case.zone) if zone.outline
    }
    beyond = region.envelope.buffer(span).difference(region)
    pairs = [(key, outline, beyond) for key, outline in outlines.items()]
    for one, other in combinations(outlines, 2):
        pairs += [(one, outlines[one], outlines[other]), (other, outlines[other], outlines[one])]
    covered = shapely.union_all([beyond, *outlines.values()])
    notes = {}
    for key, outline, neighbour in pairs:
        near = min(_NEAR * span, 0.02 * math.sqrt(outline.area))
        if key in notes or not shapely.dwithin(outline, neighbour, near):
            continue
        corners: Any = shapely.points(shapely.get_coordinates(outline))
        gaps = shapely.distance(corners, neighbour)
        for corner in corners[(gaps > 3 * TOUCHING * span) & (gaps < near)]:
            across = shapely.shortest_line(corner, neighbour)
            if not covered.intersects(across.centroid):
                notes[key] = (
                    f"{key} leaves a gap of {across.length:.3g} m at [{corner.x:.1f}, {corner.y:.1f}], which the zone "
                    "beneath fills. If none is meant, draw it on past its neighbour or the edge."
                )
    return list(notes.values())
