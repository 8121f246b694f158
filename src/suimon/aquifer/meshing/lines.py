"""Where the lines of a case's boundaries lie: on the edge of the domain, or inside it.

Lines that are drawn by hand seldom meet exactly. What was plainly meant is mended here.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from shapely.ops import substring

from suimon.aquifer.case.stresses import Boundary
from suimon.aquifer.case.tables import Case
from suimon.aquifer.meshing import checks
from suimon.aquifer.meshing.shapes import NEAR, TOUCHING, corners_of, nearest_on, span_of
from suimon.core.errors import InputError
from suimon.core.messages import Message

_CLOSED_GAP = 0.005
"""A gap at the tip of a barrier is closed if it is under this share of the barrier's length."""
_NOTED_GAP = 0.02
"""A wider gap is remarked on up to this share. Beyond that it is taken to be meant."""


@dataclass(frozen=True, eq=False)
class Lines:
    """The boundaries' lines as they are meshed.

    Attributes
    ----------
    shapes
        Each line, by the name of its boundary.
    strays
        For each line that follows the edge of the domain, how far it strays from it, in m.
    notes
        What was mended, and what looks like a slip.
    """

    shapes: dict[str, Any]
    strays: dict[str, float]
    notes: tuple[str, ...]

    def is_on_edge(self, name: str) -> bool:
        return name in self.strays

    def inner(self) -> list[Any]:
        """The lines inside the domain."""
        return [line for name, line in self.shapes.items() if not self.is_on_edge(name)]

    def outer(self) -> list[Any]:
        """The lines on the edge of the domain."""
        return [line for name, line in self.shapes.items() if self.is_on_edge(name)]


def place_lines(case: Case, region: Any) -> Lines:
    """Find which lines follow the edge, and join barriers to what they all but reach."""
    shapes = {}
    strays = {}
    for boundary in case.boundary:
        shapes[boundary.name] = _trimmed(boundary, region)
        stray = _stray_from_edge(boundary, shapes[boundary.name], region)
        if stray is not None:
            strays[boundary.name] = stray
    notes = checks.coinciding_lines(case, region, strays)
    notes += checks.wells_on_fixed_heads(case, shapes)

    inner = [boundary for boundary in case.boundary if boundary.name not in strays]
    barriers = [boundary for boundary in inner if boundary.is_barrier]
    for barrier in barriers:
        others = [shapes[other.name] for other in barriers if other is not barrier]
        shapes[barrier.name], on_gaps = _joined(barrier, region, others)
        notes += on_gaps
        notes += checks.places_on_barrier(case, barrier, region)

    for boundary in case.boundary:
        if boundary.name not in strays:
            notes += checks.line_beside_edge(boundary, region)
        if boundary.kind == "inflow":
            notes += checks.inflow_outside(boundary, shapes[boundary.name], region)
    return Lines(shapes, strays, (*dict.fromkeys(notes), *checks.slivers(case, region)))


def _farthest_from_edge(line: Any, region: Any) -> float:
    samples = corners_of(line.segmentize(line.length / 200))
    return float(shapely.distance(region.boundary, samples).max())


def _trimmed(boundary: Boundary, region: Any) -> Any:
    """The line of a fixed head or an inflow, without ends that run past the domain's corners."""
    line = boundary.line
    near = NEAR * span_of(region)
    if boundary.kind not in ("head", "inflow") or line.is_closed:
        return line
    if _farthest_from_edge(line, region) <= near:
        return line
    tips = corners_of(line)[[0, -1]]
    overshoots = shapely.distance(region, tips) > near
    leaves_edge_at = line.project(nearest_on(region.boundary, tips))
    start, end = np.where(overshoots, leaves_edge_at, [0, line.length])
    trimmed = substring(line, start, end)
    if end - start > near and _farthest_from_edge(trimmed, region) <= near:
        return trimmed
    return line


def _stray_from_edge(boundary: Boundary, line: Any, region: Any) -> float | None:
    """How far a line that follows the edge strays from it, or None for a line inside."""
    near = NEAR * span_of(region)
    stray = _farthest_from_edge(line, region)
    if stray <= near and boundary.kind != "wall":
        return stray
    if boundary.kind in ("head", "inflow") and not boundary.inside:
        raise InputError(
            "The boundary '{name}' misses the edge of the domain by up to {gap:.3g} m. Draw it "
            "through the outline's own corners, or add inside = true if it is meant to lie inside.",
            name=boundary.name,
            gap=stray,
        )
    if stray <= near or region.intersection(line).length < min(near, line.length / 2):
        raise InputError(
            "The boundary '{name}' does not pass through the domain. Check its coordinates.",
            name=boundary.name,
        )
    return None


def _joined(barrier: Boundary, region: Any, others: list[Any]) -> tuple[Any, list[str]]:
    """The line of a wall or dam, carried on across gaps too narrow to be meant, and notes."""
    span = span_of(region)
    length = barrier.line.length
    corners = shapely.get_coordinates(barrier.line)
    notes: list[str] = []
    for _ in range(2):
        corners = corners[::-1]  # Each of the two tips becomes the last corner in turn.
        line = shapely.LineString(corners)
        tip = shapely.Point(corners[-1])
        far_half = substring(line, 0, length / 2)
        nearest = min([region.boundary, far_half, *others], key=tip.distance)
        gap = tip.distance(nearest)
        is_narrow = TOUCHING * span < gap <= _NOTED_GAP * length
        has_crossed = substring(line, length - 3 * gap, length).intersects(nearest)
        if not is_narrow or has_crossed or not region.contains(tip):
            continue
        if gap <= min(NEAR * span, _CLOSED_GAP * length):
            _, reached = shapely.get_coordinates(shapely.shortest_line(tip, nearest))
            corners = np.vstack([corners, reached])
            notes.append(
                Message(
                    "'{name}' stops {gap:.3g} m short at [{x:.1f}, {y:.1f}], and was carried on to "
                    "close the gap.",
                    name=barrier.name,
                    gap=gap,
                    x=tip.x,
                    y=tip.y,
                )
            )
        elif barrier.kind == "wall":  # The open ends of a dam are named once the base is known.
            notes.append(
                Message(
                    "'{name}' leaves a gap of {gap:.3g} m at [{x:.1f}, {y:.1f}], through which "
                    "water passes.",
                    name=barrier.name,
                    gap=gap,
                    x=tip.x,
                    y=tip.y,
                )
            )
    return shapely.LineString(corners), notes
