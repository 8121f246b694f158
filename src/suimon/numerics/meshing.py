"""Making a mesh of triangles for an outline, with small elements where they are needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pythoncdt as cdt
import shapely
from scipy.spatial import cKDTree

from suimon.core.arrays import Array, Floats
from suimon.numerics.triangles import Triangles

_ROW_HEIGHT = math.sqrt(3) / 2
"""Of equilateral triangles, over their side."""
_CLEARANCE = 0.62
"""How near a new node may come to another, over the elements' size there."""
_SMALLEST_ANGLE = math.radians(22)


@dataclass(frozen=True)
class Sizing:
    """The size that elements should have at each place.

    The size is `largest`, but near each of the `foci` it is `growth` times the distance, down to
    that focus's `finest`. `steep` has points, lines and areas, each with the number of times that
    `largest` is halved there. Away from those, the size grows by `steep_growth` times the distance.
    """

    largest: float
    foci: Floats
    finest: Floats
    growth: float
    steep: Sequence[tuple[Any, int]] = ()
    steep_growth: float = 0.25

    @cached_property
    def _steep_places(self) -> dict[float, Any]:
        """For each size, a tree of points that cover the shapes which ask for it."""
        places: dict[float, list[Floats]] = {}
        for shape, halvings in self.steep:
            size = self.largest / 2**halvings
            places.setdefault(size, []).append(_covering(shape, size))
        return {size: cKDTree(np.vstack(each)) for size, each in places.items()}

    def of_rings(self, places: Floats) -> Floats:
        """The size that the foci alone ask for."""
        if not len(self.foci):
            return np.full(len(places), self.largest)
        distance, nearest = cKDTree(self.foci).query(places)
        sizes = np.maximum(self.growth * distance, self.finest[nearest])
        return np.asarray(np.minimum(sizes, self.largest))

    def of_steep(self, places: Floats) -> Floats:
        """The size that the steep shapes alone ask for."""
        sizes = np.full(len(places), self.largest)
        for size, tree in self._steep_places.items():
            influence = size + self.largest / self.steep_growth
            distance, _ = tree.query(places, distance_upper_bound=influence)
            grown = size + self.steep_growth * np.maximum(distance - size, 0)
            sizes = np.minimum(sizes, grown)
        return sizes

    def at(self, places: Floats) -> Floats:
        return np.minimum(self.of_rings(places), self.of_steep(places))


def _covering(shape: Any, spacing: float) -> Floats:
    """Points along a shape's lines and over its area."""
    points = shapely.get_coordinates(shape.segmentize(spacing))
    if not shape.area:
        return points
    left, bottom, right, top = shape.bounds
    x, y = np.meshgrid(np.arange(left, right, spacing), np.arange(bottom, top, spacing))
    inside = shapely.contains_xy(shape, x, y)
    return np.vstack([points, np.column_stack([x[inside], y[inside]])])


def _rings(sizing: Sizing) -> list[Floats]:
    """The nodes around each focus, on staggered rings.

    On these a point source is far more accurate than on scattered nodes.
    """
    if not len(sizing.foci):
        return []
    foci = cKDTree(sizing.foci)
    families = []
    for number, (centre, finest) in enumerate(zip(sizing.foci, sizing.finest, strict=True)):
        nodes = _rings_around(centre, finest, sizing)
        _, nearest_focus = foci.query(nodes)
        nodes = nodes[nearest_focus == number]
        families.append(nodes[sizing.of_rings(nodes) <= sizing.of_steep(nodes)])
    return families


def _rings_around(centre: Floats, finest: float, sizing: Sizing) -> Floats:
    rings = [np.empty((0, 2))]
    radius = finest
    while True:
        size = max(sizing.growth * radius, finest)
        if not size < sizing.largest:
            return np.vstack(rings)
        count = max(round(2 * math.pi * radius / size), 6)
        stagger = 0.5 if len(rings) % 2 else 0.0
        angles = 2 * math.pi * (np.arange(count) + stagger) / count
        rings.append(centre + radius * np.column_stack([np.cos(angles), np.sin(angles)]))
        radius += _ROW_HEIGHT * size * (1 + sizing.growth / 2)


def _lattice(region: Any, sizing: Sizing) -> Floats:
    """The corners of equilateral triangles, which are split in four where they must be small."""
    spacing = sizing.largest
    parents = _equilateral(region.bounds, spacing)
    levels = [parents]
    most_halvings = max((halvings for _, halvings in sizing.steep), default=0)
    half_sides = np.array([[1, 0], [0.5, _ROW_HEIGHT], [-0.5, _ROW_HEIGHT]])
    for _ in range(most_halvings):
        splits_below = spacing / math.sqrt(2)
        parents = parents[sizing.of_steep(parents) < splits_below + sizing.steep_growth * spacing]
        spacing /= 2
        middles = (parents[:, None] + spacing * half_sides).reshape(-1, 2)
        levels.append(middles[sizing.of_steep(middles) < splits_below])
        parents = np.vstack([parents, middles])
    nodes = np.vstack(levels)
    return np.asarray(nodes[sizing.of_steep(nodes) <= sizing.of_rings(nodes)])


def _equilateral(bounds: tuple[float, float, float, float], spacing: float) -> Floats:
    """Nodes that cover a box, in rows of which every other is shifted by half a spacing."""
    left, bottom, right, top = bounds
    row_height = _ROW_HEIGHT * spacing
    rows = np.arange(math.ceil((top - bottom) / row_height) + 2)
    columns = np.arange(left - spacing, right + 2 * spacing, spacing)
    x = columns + spacing / 2 * (rows % 2)[:, None]
    y = np.repeat(bottom + row_height * rows, columns.size)
    return np.column_stack([x.ravel(), y])


def _counted(starts: Floats, ends: Floats, sizing: Sizing) -> tuple[Array, Floats, Floats]:
    """Segments, halved into parts that are smaller than an element.

    Returns each part's segment, the share of that segment at which it ends, and its length in
    elements.
    """
    lengths = np.hypot(*(ends - starts).T)
    segment = np.arange(len(starts))
    begins = np.zeros(len(starts))
    share = 1.0
    parts = []
    while segment.size:
        middles = starts[segment] + (begins + share / 2)[:, None] * (ends - starts)[segment]
        elements = share * lengths[segment] / sizing.at(middles)
        small = elements < 0.5
        parts.append((segment[small], begins[small] + share, elements[small]))
        share /= 2
        segment = np.tile(segment[~small], 2)
        begins = np.concatenate([begins[~small], begins[~small] + share])
    segment, reached, elements = (np.concatenate(each) for each in zip(*parts, strict=True))
    order = np.lexsort([reached, segment])
    return segment[order], reached[order], elements[order]


def _divided(lines: Any, sizing: Sizing) -> tuple[Floats, Array]:
    """Nodes along the lines, and the edges between them."""
    corners, owners = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    joined = np.diff(owners) == 0
    starts = corners[:-1][joined]
    ends = corners[1:][joined]
    segment, reached, elements = _counted(starts, ends, sizing)
    firsts = np.searchsorted(segment, np.arange(len(starts) + 1))
    pieces = []
    for number, (start, end) in enumerate(zip(starts, ends, strict=True)):
        own = slice(firsts[number], firsts[number + 1])
        counted = np.append(0, np.cumsum(elements[own]))
        even = np.linspace(0, counted[-1], max(round(counted[-1]), 1) + 1)
        shares = np.interp(even, counted, np.append(0, reached[own]))[:, None]
        nodes = start * (1 - shares) + end * shares
        pieces.append(np.stack([nodes[:-1], nodes[1:]], axis=1))
    points, edges = np.unique(np.vstack(pieces).reshape(-1, 2), axis=0, return_inverse=True)
    return points, edges.reshape(-1, 2)


def triangulate(region: Any, lines: Sequence[Any], marks: Floats, sizing: Sizing) -> Triangles:
    """A Delaunay mesh of a polygon.

    It has edges along the outline and the `lines`, and nodes at the foci and the `marks`.
    """
    span = math.dist(region.bounds[:2], region.bounds[2:])
    precision = 2.0 ** round(math.log2(1e-8 * span))
    marks = np.vstack([sizing.foci, marks])
    network = _network(region, lines, marks, tolerance=1e-6 * span, precision=precision)
    points, edges = _divided(network, sizing)
    for mark in marks:
        if np.hypot(*(points - mark).T).min() > 1e-5 * span:
            points = np.vstack([points, mark])
    shapely.prepare(region)
    points = _filled(region, points, edges, sizing)
    mesh = _delaunay(region, points, edges, sizing, precision)

    is_inside = shapely.contains_xy(region, *mesh.centroids.T)
    longest_sides = mesh.lengths[mesh.sides].max(axis=1)
    has_area = mesh.areas > 4 * precision * longest_sides
    used, corners = np.unique(mesh.corners[is_inside & has_area], return_inverse=True)
    return Triangles(mesh.points[used], corners.reshape(-1, 3))


def _network(
    region: Any, lines: Sequence[Any], marks: Floats, tolerance: float, precision: float
) -> Any:
    """The outline and the lines as one shape, with a corner wherever they meet.

    Ends and marks that all but touch a line are put on it, so that they leave no slivers.
    """
    outline = region.boundary

    def onto_outline(corners: Floats) -> Floats:
        links = shapely.shortest_line(outline, shapely.points(corners))
        nearest = shapely.get_coordinates(links)[::2]
        distances = np.hypot(*(nearest - corners).T)
        return np.where(distances[:, None] < tolerance, nearest, corners)

    lines = [shapely.transform(line, onto_outline) for line in lines]
    corners = [shapely.get_coordinates(line) for line in lines]
    anchors = shapely.multipoints(np.vstack([marks, *corners]))
    snapped = [shapely.snap(line, anchors, tolerance) for line in (outline, *lines)]
    return shapely.union_all(snapped, grid_size=precision)


def _filled(region: Any, points: Floats, edges: Array, sizing: Sizing) -> Floats:
    """The lines' points with the inner nodes, which keep clear of them and of each other."""
    taken = np.vstack([points, points[edges].mean(axis=1)])
    for nodes in [*_rings(sizing), _lattice(region, sizing)]:
        nodes = nodes[shapely.contains_xy(region, *nodes.T)]
        distances, _ = cKDTree(taken).query(nodes)
        nodes = nodes[distances > _CLEARANCE * sizing.at(nodes)]
        points = np.vstack([points, nodes])
        taken = np.vstack([taken, nodes])
    return points


def _delaunay(
    region: Any, points: Floats, edges: Array, sizing: Sizing, precision: float
) -> Triangles:
    """Triangles that keep the edges, with further nodes where an angle is too sharp."""
    mesh: Any = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.TRY_RESOLVE, precision
    )
    mesh.insert_vertices(np.ascontiguousarray(points))
    mesh.insert_edges(np.ascontiguousarray(edges, np.uintc))
    # An inner line would count as the edge of a hole, so what is outside is told by position.
    is_inside = shapely.contains_xy(region, *_read(mesh).centroids.T)
    outside = set(np.flatnonzero(~is_inside).tolist())
    usual_size = sizing.largest / 4 if sizing.steep else sizing.largest
    shortest_edge = min([usual_size, *sizing.finest]) / 8
    most_new_nodes = len(points)
    criterion = cdt.RefinementCriterion.SMALLEST_ANGLE
    mesh.refine_triangles(most_new_nodes, criterion, _SMALLEST_ANGLE, outside, shortest_edge)
    return _read(mesh)


def _read(mesh: Any) -> Triangles:
    vertices = mesh.vertices_array()
    return Triangles(
        np.column_stack([vertices["x"], vertices["y"]]),
        mesh.triangles_array()["vertices"].astype(np.int64),
    )
