"""How fine the mesh must be at each place: wherever the case makes the heads steep, it is graded towards that place.

Heads are steep in space at wells, at small basins, and at the tips and corners of lines. They are steep in time within
a diffusion length, √(T t / S), of whatever changes. All of it follows from the case, and none from the solution.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from suimon.aquifer.case.ground import Zone
from suimon.aquifer.case.points import Points
from suimon.aquifer.case.tables import Case
from suimon.aquifer.case.timeline import Timeline
from suimon.aquifer.meshing.lines import TOUCHING, Lines, span_of
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.numerics.triangles import Sizing
from suimon.weather.varying import Varying

MOST_NODES = 600_000
_GROWTH = 0.25
_SHARED_NODES = (
    6000  # that the tips may take together, and likewise the lines and the ways to the observations
)

Steep = tuple[Any, float]
"""A shape, and the size of the elements on it."""


@dataclass(frozen=True)
class _Ground:
    """A zone's outline, if it has one, and its usual transmissivity and storage."""

    outline: Any
    transmissivity: float
    storage: float

    @property
    def diffusivity(self) -> float:
        return (
            self.transmissivity / self.storage if self.storage and self.transmissivity else math.inf
        )


class Grading:
    """The sizes of a case's elements. `points` has the tables of points by the number of their zone."""

    def __init__(self, case: Case, region: Any, lines: Lines, points: Mapping[int, Points]) -> None:
        self._case = case
        self._region = region
        self._lines = lines
        self._span = span_of(region)
        self._timeline = Timeline.of(case)
        if case.catchment and not case.run.duration:
            self._timeline = replace(self._timeline, duration=365.0)
        self._grounds = [
            self._ground(zone, points.get(number)) for number, zone in enumerate(case.zone)
        ]
        self._largest = case.domain.element_size or self._usual_size(points)

    def _usual_size(self, points: Mapping[int, Points]) -> float:
        area = self._region.area
        size = min(math.sqrt(area / 900), 2 * area / self._region.length / 6)
        for table in (
            points.values()
        ):  # a narrow channel in a map of conductivity must not fall between the nodes
            for name in table.values.keys() & {"conductivity", "transmissivity"}:
                if table.values[name].max() > 10 * table.values[name].min():
                    inside = shapely.contains_xy(self._region, *table.places[name].T).sum()
                    size = min(size, math.sqrt(area / np.clip(2 * inside, 1, 5000)))
        return float(max(size, math.sqrt(area / 20_000)))

    def _water_level(self) -> float | None:
        if isinstance(self._case.run.start, float):
            return self._case.run.start
        levels = [each.crest for each in self._case.boundary if each.crest is not None]
        for boundary in self._case.boundary:
            if level := boundary.head or boundary.stage or boundary.level:
                levels.append(
                    float(level.given.values[0] if level.along is None else level.along.mean())
                )
        return float(np.mean(levels)) if levels else None

    def _ground(self, zone: Zone, points: Points | None) -> _Ground:
        def usual(name: str) -> Any:
            return (
                float(np.median(points.values[name]))
                if points and name in points.values
                else getattr(zone, name)
            )

        level = self._water_level()
        thickness = (
            10.0 if level is None or usual("bottom") is None else max(level - usual("bottom"), 1.0)
        )
        return _Ground(
            outline=zone.outline,
            transmissivity=usual("transmissivity") or (usual("conductivity") or 0.0) * thickness,
            storage=(usual("storativity") or 0.0) + (usual("specific_yield") or 0.0),
        )

    def _diffusion_length(self, shape: Any, days: float) -> float:
        """How far a change spreads in that time through the slowest ground that touches a shape."""
        touched = [
            each for each in self._grounds if each.outline is None or each.outline.intersects(shape)
        ]
        return math.sqrt(min((each.diffusivity for each in touched), default=math.inf) * days)

    def _holding_time(self, *values: Varying | None) -> float:
        """The days for which the fastest of some values usually holds, or infinity if nothing changes."""
        duration = self._timeline.duration
        times = [math.inf if isinstance(self._case.run.start, str) or not duration else duration]
        for value in values if duration else ():
            if value is not None:
                series = value.given
                start = self._timeline.first_day
                if value.origin is not None:
                    start = (
                        (self._timeline.origin or value.origin) - value.origin
                    ).total_seconds() / 86400
                series = series.between(start, start + duration)
                if series.times.size > 1 or series.slopes.any():
                    times.append(float(np.median(np.diff(series.times, append=duration))))
        return min(times)

    def _drivers(self) -> Iterator[tuple[Any, float]]:
        """The lines from which changes spread, each with the time between its changes."""
        case = self._case
        weather = 1.0 if case.catchment else math.inf
        # Where recharge lifts all heads together, the slope forms at the boundaries that hold them.
        everywhere = min(
            weather, self._holding_time(*(each.rate for each in case.recharge if not each.outline))
        )
        for each in case.boundary:
            if each.kind == "inflow":
                days = self._holding_time(each.inflow) if each.inflow else weather
            else:
                levels = (each.head, each.stage, each.bottom, each.level, each.sea_level)
                days = min(everywhere, self._holding_time(*levels))
            if each.kind != "wall":
                yield self._lines.shapes[each.name], days
        for basin in case.recharge:
            if basin.outline:
                yield self._inner(basin.outline.boundary), self._holding_time(basin.rate)
        for works in case.works:
            if works.outline:
                yield (
                    self._inner(works.outline.boundary),
                    self._holding_time(works.supply) if works.supply else weather,
                )

    def _inner(self, line: Any) -> Any:
        return line.intersection(self._region).difference(
            self._region.boundary.buffer(TOUCHING * self._span)
        )

    def _contacts(self) -> Iterator[Any]:
        """The borders of zones that differ much from another in how fast a change spreads."""
        speeds = [each.diffusivity for each in self._grounds]
        if max(speeds) > 4 * min(speeds):
            yield from (
                self._inner(each.outline.boundary) for each in self._grounds if each.outline
            )
            if len(centres := [zone.centre for zone in self._case.zone if zone.centre]) > 1:
                yield self._inner(zone_borders(centres, self._region))

    def _fronts(self) -> tuple[list[Steep], list[Steep]]:
        """The lines at which heads change in time, and the ways from those to the observations that they reach."""
        duration = self._timeline.duration
        drivers = [
            (line, days) for line, days in self._drivers() if days < math.inf and line.length
        ]
        anything = self._holding_time(*self._case.varying().values())
        if self._case.catchment or self._case.demand:
            anything = min(anything, 1.0)
        elif self._case.run.start == "steady-unpumped" and duration:
            anything = min(anything, duration)
        if anything < math.inf:
            drivers += [(line, anything) for line in self._contacts() if line.length]
        lines, ways = [], []
        places: Any = shapely.points(
            np.reshape([each.at for each in self._case.observation], (-1, 2))
        )
        for line, days in drivers:
            # Values that change often follow slower swings, such as tides or seasons, and those move the water.
            lines.append((line, self._diffusion_length(line, days**0.75 * duration**0.25) / 3))
            shortest = self._diffusion_length(line, days)
            longest = self._diffusion_length(line, duration)
            if shortest < 5 * self._largest:
                for way in shapely.shortest_line(
                    places[shapely.distance(places, line) < 5 * longest], line
                ):
                    length = float(np.clip(way.length / 3, shortest, longest))
                    ways.append((way.buffer(length, quad_segs=3), length / 6))
        return lines, ways

    def _basins(self) -> Iterator[Steep]:
        """The rims of basins, and boundaries that are short."""
        outlines = [each.outline for each in self._case.recharge] + [
            each.outline for each in self._case.works
        ]
        for outline in outlines:
            if outline and (inside := outline.intersection(self._region)).area:
                width = 4 * inside.area / inside.length
                yield self._inner(outline.boundary), max(width / 12, inside.length / 400)
        for line in self._lines.shapes.values():
            yield line, line.length / 12

    def _gap(self, tip: Any, others: Any) -> float:
        """The distance to the nearest of some lines that a tip does not touch."""
        gaps = shapely.distance(tip, others)
        return float(gaps[gaps > 10 * TOUCHING * self._span].min(initial=math.inf))

    def _tips(self) -> Iterator[Steep]:
        """The ends of lines, at which the slope of the head has no bound, and their sharp bends."""
        rim = self._region.boundary
        inner = [
            line for name, line in self._lines.shapes.items() if self._lines.strays[name] is None
        ]
        zones = [each.outline.boundary for each in self._grounds if each.outline]
        others = np.array([rim, *inner, *zones], object)
        for boundary in self._case.boundary:
            line = self._lines.shapes[boundary.name]
            on_edge = self._lines.strays[boundary.name] is not None
            size = min(self._largest, line.length / 2) / (4 if boundary.kind == "inflow" else 128)
            for tip in shapely.get_parts(line.boundary):
                if on_edge and self._opening(tip, size) > 0.3:
                    yield tip, size
                elif (
                    not on_edge
                    and self._region.contains(tip)
                    and rim.distance(tip) > TOUCHING * self._span
                ):
                    yield tip, min(size, self._gap(tip, others) / 64)
            if not on_edge:
                for bend, _ in _bends(line, self._largest):
                    yield bend, min(self._largest, line.length / 4) / 8

    def _opening(self, tip: Any, radius: float) -> float:
        """The share of the full circle that the domain fills around a point on its edge: a quarter in a corner."""
        on_edge = shapely.get_point(shapely.shortest_line(self._region.boundary, tip), 0)
        circle = on_edge.buffer(radius, quad_segs=4)
        return float(self._region.intersection(circle).area / circle.area)

    def _corners(self) -> Iterator[Steep]:
        """Where the edge juts into the domain, and the corners of zones that conduct far more or less than others."""
        rings = shapely.get_rings([orient(part) for part in shapely.get_parts(self._region)])
        plain = [
            shapely.get_coordinates(ring.simplify(min(self._largest / 20, ring.length / 100)))
            for ring in rings
        ]
        sides = np.concatenate(
            [shapely.linestrings(np.stack([each[:-1], each[1:]], axis=1)) for each in plain]
        )
        for ring in rings:
            for corner, turn in _bends(ring, self._largest):
                if turn < 0:
                    yield (
                        corner,
                        min(self._largest, self._gap(corner, sides)) / (8 if turn < -1 else 4),
                    )
        conducting = [each.transmissivity for each in self._grounds]
        if max(conducting) <= 2 * min(conducting):
            return
        outlines = [each.outline for each in self._grounds if each.outline]
        others = np.array([self._region.boundary, *shapely.boundary(outlines)], object)
        for outline in outlines:
            width = 4 * outline.area / outline.length
            size = min(
                max(min(width, self._largest) / 8, self._largest / 32), math.sqrt(outline.area) / 16
            )
            for corner, _ in _bends(outline.exterior, self._largest):
                if self._region.contains(corner):
                    yield corner, min(size, self._gap(corner, others) / 8)
            yield self._inner(outline.boundary), outline.length / 32

    def _halvings(self, wanted: list[Steep], growth: float) -> tuple[list[tuple[Any, int]], float]:
        """How often the largest size is halved on each shape, within the nodes that they may take, and those nodes."""
        finest = 3e-5 * self._span
        halved = [
            (shape, round(math.log2(self._largest / max(size, finest))))
            for shape, size in wanted
            if size < self._largest and not shape.is_empty
        ]
        most = max((count for _, count in halved), default=0)
        while True:
            halved = [(shape, min(count, most)) for shape, count in halved if min(count, most) > 0]
            nodes = 0.0
            for shape, count in halved:
                size = self._largest / 2**count
                sides = shape.length if shape.area else 2 * shape.length
                nodes += (
                    1.16 * (shape.area / size**2 + sides / size / growth)
                    + 4 * (count - 0.8) / growth**2
                )
            if nodes <= _SHARED_NODES:
                return halved, nodes
            most -= 1

    def _wells(self, refine: float, fineness: float) -> Sizing:
        case = self._case
        bores = case.bores()
        foci, first = np.unique(
            np.reshape([each.at for each in bores], (-1, 2)), axis=0, return_index=True
        )
        places = np.vstack([foci, *(each.at for each in case.observation)])
        lines = np.array([self._region.boundary, *self._lines.shapes.values()], object)
        largest = self._largest / refine / fineness
        finest = np.empty(len(foci))
        for number, bore in enumerate(bores[at] for at in first):
            centre = shapely.Point(bore.at)
            gaps = np.append(np.hypot(*(places - bore.at).T), 2 * shapely.distance(centre, lines))
            size = min(
                max(self._largest / 60, 8 * bore.radius),
                gaps[gaps > bore.radius].min(initial=math.inf)
                / 8,  # to resolve a neighbour that is close
                self._diffusion_length(centre, self._timeline.duration or math.inf) / 40,
            )
            finest[number] = min(max(size / refine / fineness, 6 * bore.radius), largest)
        # Rings take about 7 / growth² nodes for each factor e in distance. Many wells share a fixed number of nodes.
        folds = np.log(
            np.maximum(self._largest / refine / np.maximum(finest * fineness, 1e-9), 1)
        ).sum()
        growth = min(float(np.clip(math.sqrt(7 * folds / 4500), 0.08, 0.7)) / min(refine, 4), 0.7)
        return Sizing(largest, foci, finest, min(growth / fineness, 1.2))

    def sizing(self, origin: Floats, fineness: float = 1.0) -> Sizing:
        """In coordinates from `origin`. `fineness` divides every size again, after the case's own domain.refine."""
        refine = self._case.domain.refine
        sizing = self._wells(refine, fineness)
        lines, ways = self._fronts()
        tips = [*self._tips(), *self._corners()]
        growth = min(_GROWTH * max(math.sqrt(len(tips) / 20), 1), 2 * _GROWTH)
        steep = []
        nodes = 1.16 * self._region.area / self._largest**2
        for wanted in (tips, list(self._basins()), lines, ways):
            halved, more = self._halvings(wanted, growth)
            steep += [
                (shapely.transform(shape, lambda corners: corners - origin), count)
                for shape, count in halved
            ]
            nodes += more
        nodes *= (refine * fineness) ** 2
        nodes += (
            7 / sizing.growth**2 * np.log(np.maximum(sizing.largest / sizing.finest, 1)).sum() / 2
        )
        if nodes > MOST_NODES:
            raise InputError(
                f"The mesh would have {nodes:,.0f} nodes, and the limit is {MOST_NODES:,}. Raise domain.element_size, "
                "or lower domain.refine."
            )
        return replace(
            sizing,
            foci=sizing.foci - origin,
            steep=steep,
            steep_growth=min(growth / refine / fineness, 2),
        )


def zone_borders(centres: Any, region: Any) -> Any:
    """The lines on which two of the centres are equally near."""
    beyond = region.envelope.buffer(span_of(region))
    return shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=beyond, only_edges=True)


def _bends(line: Any, size: float) -> list[tuple[Any, float]]:
    """The corners at which a line turns by over 30°, as elements of that size see it, and each turn to the left."""
    corners = shapely.get_coordinates(line.simplify(min(size / 20, line.length / 100))) @ [1, 1j]
    if line.is_closed:
        corners = np.append(corners, corners[1])
    sides = np.diff(corners)
    turns = np.angle(sides[1:] * sides[:-1].conj())
    sharp = np.abs(turns) > math.radians(30)
    return [
        (shapely.Point(at.real, at.imag), turn)
        for at, turn in zip(corners[1:-1][sharp], turns[sharp], strict=True)
    ]
