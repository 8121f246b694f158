"""Where a case makes the heads steep, and the size of element that each such place needs.

Heads are steep in space at small basins, and at the tips and corners of lines. They are steep in
time within a diffusion length of whatever changes. All of it follows from the case, and none from
the solution.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from suimon.aquifer.case.tables import Case
from suimon.aquifer.meshing.diffusion import Diffusion
from suimon.aquifer.meshing.lines import Lines
from suimon.aquifer.meshing.shapes import TOUCHING, nearest_on, span_of, zone_borders

_SHARP_BEND = math.radians(30)
_CORNER_OPENING = 0.3
"""The tip of a line is in a corner if the domain fills less than this share of a circle there."""


class Steep(NamedTuple):
    """A shape on which the heads are steep, and the size that its elements should have, in m."""

    shape: Any
    size: float


class Driver(NamedTuple):
    """A line from which changes spread, and the days between its changes."""

    line: Any
    interval: float


class _Bend(NamedTuple):
    """A corner of a line, and the angle by which the line turns left there, in radians."""

    corner: Any
    turn: float


@dataclass(frozen=True, eq=False)
class Gradients:
    """Finds the steep places of a case, whose elements are elsewhere of the size `largest`."""

    case: Case
    region: Any
    lines: Lines
    diffusion: Diffusion
    largest: float

    @property
    def _touching(self) -> float:
        return TOUCHING * span_of(self.region)

    def _inner_part(self, line: Any) -> Any:
        """The part of a line that is inside the domain, and not on its edge."""
        edge = self.region.boundary.buffer(self._touching)
        return line.intersection(self.region).difference(edge)

    def _zone_outlines(self) -> list[Any]:
        return [zone.outline for zone in self.case.zone if zone.outline]

    def _gap(self, point: Any, lines: Any) -> float:
        """The distance to the nearest of some lines that a point does not touch."""
        gaps = shapely.distance(point, lines)
        is_apart = gaps > 10 * TOUCHING * span_of(self.region)
        return float(gaps[is_apart].min(initial=math.inf))

    def tips(self) -> Iterator[Steep]:
        """The ends of lines, at which the gradient has no bound, and their sharp bends."""
        zone_lines = [outline.boundary for outline in self._zone_outlines()]
        other_lines = np.array([self.region.boundary, *self.lines.inner(), *zone_lines], object)
        for boundary in self.case.boundary:
            line = self.lines.shapes[boundary.name]
            tips = shapely.get_parts(line.boundary)
            # At the end of an inflow the gradient grows only as a logarithm.
            divisor = 4 if boundary.kind == "inflow" else 128
            size = min(self.largest, line.length / 2) / divisor
            if self.lines.is_on_edge(boundary.name):
                for tip in tips:
                    if not self._is_in_corner(tip, size):
                        yield Steep(tip, size)
                continue
            for tip in filter(self._is_clear_of_edge, tips):
                yield Steep(tip, min(size, self._gap(tip, other_lines) / 64))
            for bend in _bends(line, self.largest):
                yield Steep(bend.corner, min(self.largest, line.length / 4) / 8)

    def _is_clear_of_edge(self, tip: Any) -> bool:
        is_inside = self.region.contains(tip)
        return bool(is_inside and self.region.boundary.distance(tip) > self._touching)

    def _is_in_corner(self, tip: Any, radius: float) -> bool:
        """Whether a point on the edge is in a corner, where the flow is smooth."""
        circle = nearest_on(self.region.boundary, tip).buffer(radius, quad_segs=4)
        opening = self.region.intersection(circle).area / circle.area
        return bool(opening <= _CORNER_OPENING)

    def edge_corners(self) -> Iterator[Steep]:
        """The corners at which the edge juts into the domain."""
        # Once oriented, each ring has the domain on its left, so such a corner is a right turn.
        parts = [orient(part) for part in shapely.get_parts(self.region)]
        rings = shapely.get_rings(parts)
        sides = np.concatenate([_sides(ring, self.largest) for ring in rings])
        for ring in rings:
            for corner, turn in _bends(ring, self.largest):
                if turn < 0:
                    divisor = 8 if turn < -1 else 4
                    clearance = min(self.largest, self._gap(corner, sides))
                    yield Steep(corner, clearance / divisor)

    def zone_corners(self) -> Iterator[Steep]:
        """The corners and borders of zones, if some conduct far better than others."""
        transmissivities = [ground.transmissivity for ground in self.diffusion.grounds]
        if max(transmissivities) <= 2 * min(transmissivities):
            return
        outlines = self._zone_outlines()
        other_lines = np.array([self.region.boundary, *shapely.boundary(outlines)], object)
        for outline in outlines:
            size = max(min(_width(outline), self.largest) / 8, self.largest / 32)
            size = min(size, math.sqrt(outline.area) / 16)
            for corner, _ in _bends(outline.exterior, self.largest):
                if self.region.contains(corner):
                    yield Steep(corner, min(size, self._gap(corner, other_lines) / 8))
            yield Steep(self._inner_part(outline.boundary), outline.length / 32)

    def basins(self) -> Iterator[Steep]:
        """The rims of basins and ponds, and boundaries that are short."""
        tables: list[Any] = [*self.case.recharge, *self.case.works]
        for outline in [table.outline for table in tables if table.outline]:
            inside = outline.intersection(self.region)
            if inside.area:
                size = max(_width(inside) / 12, inside.length / 400)
                yield Steep(self._inner_part(outline.boundary), size)
        for line in self.lines.shapes.values():
            yield Steep(line, line.length / 12)

    def drivers(self) -> list[Driver]:
        """The lines at which the heads change in time."""
        drivers = [*self._boundary_drivers(), *self._basin_drivers(), *self._contact_drivers()]
        return [driver for driver in drivers if driver.interval < math.inf and driver.line.length]

    def _boundary_drivers(self) -> Iterator[Driver]:
        recharge_interval = self.diffusion.recharge_interval()
        for boundary in self.case.boundary:
            if boundary.kind == "wall":
                continue
            interval = self.diffusion.boundary_interval(boundary)
            if boundary.kind != "inflow":
                # Where recharge lifts all heads together, the slope forms at what holds them.
                interval = min(interval, recharge_interval)
            yield Driver(self.lines.shapes[boundary.name], interval)

    def _basin_drivers(self) -> Iterator[Driver]:
        for recharge in self.case.recharge:
            if recharge.outline:
                rim = self._inner_part(recharge.outline.boundary)
                yield Driver(rim, self.diffusion.interval(recharge.rate))
        for works in self.case.works:
            if works.outline:
                interval = self.diffusion.weather_interval
                if works.supply:
                    interval = self.diffusion.interval(works.supply)
                yield Driver(self._inner_part(works.outline.boundary), interval)

    def _contact_drivers(self) -> Iterator[Driver]:
        """The borders of zones, if changes spread far faster in some than in others."""
        interval = self.diffusion.shortest_interval()
        diffusivities = [ground.diffusivity for ground in self.diffusion.grounds]
        if interval == math.inf or max(diffusivities) <= 4 * min(diffusivities):
            return
        for outline in self._zone_outlines():
            yield Driver(self._inner_part(outline.boundary), interval)
        centres = self.case.centres()
        if len(centres) > 1:
            yield Driver(self._inner_part(zone_borders(centres, self.region)), interval)

    def fronts(self, drivers: list[Driver]) -> Iterator[Steep]:
        """The drivers' lines, with three elements to a diffusion length."""
        for line, interval in drivers:
            # Values that change often follow slower swings, such as tides or seasons, and it is
            # those that move the water.
            days = interval**0.75 * self.diffusion.duration**0.25
            yield Steep(line, self.diffusion.length(line, days) / 3)

    def paths(self, drivers: list[Driver]) -> Iterator[Steep]:
        """The strips from each driver to the observations that its changes reach."""
        coordinates = np.reshape([place.at for place in self.case.observation], (-1, 2))
        observations: Any = shapely.points(coordinates)
        for line, interval in drivers:
            shortest = self.diffusion.length(line, interval)
            longest = self.diffusion.length(line, self.diffusion.duration)
            if shortest >= 5 * self.largest:
                continue
            reached = observations[shapely.distance(observations, line) < 5 * longest]
            for path in shapely.shortest_line(reached, line):
                length = float(np.clip(path.length / 3, shortest, longest))
                yield Steep(path.buffer(length, quad_segs=3), length / 6)


def _width(polygon: Any) -> float:
    """The hydraulic diameter: the side of a square, or twice the breadth of a long strip."""
    return float(4 * polygon.area / polygon.length)


def _simplified(line: Any, size: float) -> Any:
    """The corners of a line, without the wiggles that elements of that size would not see."""
    return shapely.get_coordinates(line.simplify(min(size / 20, line.length / 100)))


def _sides(ring: Any, size: float) -> Any:
    corners = _simplified(ring, size)
    return shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))


def _bends(line: Any, size: float) -> list[_Bend]:
    """The sharp bends of a line, as elements of that size see it."""
    corners = _simplified(line, size) @ [1, 1j]  # As complex numbers, which have angles.
    if line.is_closed:
        corners = np.append(corners, corners[1])
    sides = np.diff(corners)
    arriving = sides[:-1]
    leaving = sides[1:]
    turns = np.angle(leaving * arriving.conj())  # the difference of their directions
    return [
        _Bend(shapely.Point(corner.real, corner.imag), turn)
        for corner, turn in zip(corners[1:-1], turns, strict=True)
        if abs(turn) > _SHARP_BEND
    ]
