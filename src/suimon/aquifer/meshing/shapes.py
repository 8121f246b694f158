"""Small operations on shapely geometries that several steps of meshing share."""

import math
from typing import Any

import shapely

from suimon.core.arrays import Floats

NEAR = 0.002
"""How far a line may stray from the edge that it is meant to follow, as a share of the span."""
TOUCHING = 1e-6
"""The mesh joins what is closer than this share of the domain's span."""


def span_of(region: Any) -> float:
    """The diagonal of the box around a region, which is the scale of every tolerance."""
    return math.dist(region.bounds[:2], region.bounds[2:])


def counted_from(origin: Floats, shape: Any) -> Any:
    """A shape in coordinates that start at `origin`."""
    return shapely.transform(shape, lambda corners: corners - origin)


def corners_of(shape: Any) -> Any:
    """The corners of a shape, as an array of shapely points."""
    return shapely.points(shapely.get_coordinates(shape))


def nearest_on(line: Any, points: Any) -> Any:
    """The point of a line that is nearest to each of the `points`."""
    return shapely.get_point(shapely.shortest_line(line, points), 0)


def zone_borders(centres: Any, region: Any) -> Any:
    """The lines on which two of the centres are equally near."""
    beyond = region.envelope.buffer(span_of(region))
    return shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=beyond, only_edges=True)
