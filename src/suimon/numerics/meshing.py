"""Making a mesh of triangles for an outline, with small elements where they are needed.

Nodes are placed first along the lines, then on rings around each focus (such as a well), and last
on a lattice that fills the rest. A constrained Delaunay triangulation joins them.

An array of places or nodes has a row (x, y) for each. An array of edges has a row of two node
numbers for each. All lengths are in the unit of the coordinates.
"""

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
"""The height of an equilateral triangle whose side is 1."""
_CLEARANCE = 0.62
"""The least distance from a new node to any other, as a share of the element size there."""
_SMALLEST_ANGLE = math.radians(22)
"""A triangle with a sharper angle than this is refined."""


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
        return {size: cKDTree(np.vstack(points)) for size, points in places.items()}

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
        """The size at each place, which is the smaller of those two."""
        return np.minimum(self.of_rings(places), self.of_steep(places))


def _covering(shape: Any, spacing: float) -> Floats:
    """Points along a shape's lines and over its area."""
    points = shapely.get_coordinates(shape.segmentize(spacing))
    if not shape.area:
        return points
    left, bottom, right, top = shape.bounds
    columns = np.arange(left, right, spacing)
    rows = np.arange(bottom, top, spacing)
    x, y = np.meshgrid(columns, rows)
    inside = shapely.contains_xy(shape, x, y)
    return np.vstack([points, np.column_stack([x[inside], y[inside]])])


def _rings(sizing: Sizing) -> list[Floats]:
    """The nodes around each focus, on staggered rings.

    On these a point source is far more accurate than on scattered nodes.
    """
    if not len(sizing.foci):
        return []
    foci = cKDTree(sizing.foci)
    nodes_by_focus = []
    for number, (centre, finest) in enumerate(zip(sizing.foci, sizing.finest, strict=True)):
        nodes = _rings_around(centre, finest, sizing)
        _, nearest_focus = foci.query(nodes)
        nodes = nodes[nearest_focus == number]
        rings_are_finer = sizing.of_rings(nodes) <= sizing.of_steep(nodes)
        nodes_by_focus.append(nodes[rings_are_finer])
    return nodes_by_focus


def _rings_around(centre: Floats, finest: float, sizing: Sizing) -> Floats:
    """The nodes on ever wider rings, as far out as their spacing is below the largest size."""
    rings = [np.empty((0, 2))]
    radius = finest
    while True:
        size = max(sizing.growth * radius, finest)
        if not size < sizing.largest:
            return np.vstack(rings)
        count = max(round(2 * math.pi * radius / size), 6)
        stagger = 0.5 if len(rings) % 2 else 0.0
        angles = 2 * math.pi * (np.arange(count) + stagger) / count
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        rings.append(centre + radius * directions)
        radius += _ROW_HEIGHT * size * (1 + sizing.growth / 2)


def _lattice(region: Any, sizing: Sizing) -> Floats:
    """The corners of equilateral triangles, which are split in four where they must be small."""
    spacing = sizing.largest
    corners = _equilateral(region.bounds, spacing)
    nodes_by_level = [corners]
    most_halvings = max((halvings for _, halvings in sizing.steep), default=0)
    # Six sides meet at a corner. Taking three of them at every corner takes each side once.
    side_directions = np.array([[1, 0], [0.5, _ROW_HEIGHT], [-0.5, _ROW_HEIGHT]])
    for _ in range(most_halvings):
        # A side is halved where the wanted size is nearer, by ratio, to its half than to itself.
        splitting_size = spacing / math.sqrt(2)
        growth_along_side = sizing.steep_growth * spacing
        may_split = sizing.of_steep(corners) < splitting_size + growth_along_side
        corners = corners[may_split]
        spacing /= 2
        middles = (corners[:, None] + spacing * side_directions).reshape(-1, 2)
        is_wanted = sizing.of_steep(middles) < splitting_size
        nodes_by_level.append(middles[is_wanted])
        corners = np.vstack([corners, middles])
    nodes = np.vstack(nodes_by_level)
    lattice_is_finer = sizing.of_steep(nodes) <= sizing.of_rings(nodes)
    return np.asarray(nodes[lattice_is_finer])


def _equilateral(bounds: tuple[float, float, float, float], spacing: float) -> Floats:
    """Nodes that cover a box, in rows of which every other is shifted by half a spacing."""
    left, bottom, right, top = bounds
    row_height = _ROW_HEIGHT * spacing
    row_count = math.ceil((top - bottom) / row_height) + 2
    rows = np.arange(row_count)
    columns = np.arange(left - spacing, right + 2 * spacing, spacing)
    shifts = spacing / 2 * (rows % 2)
    x = columns + shifts[:, None]
    y = np.repeat(bottom + row_height * rows, columns.size)
    return np.column_stack([x.ravel(), y])


def _short_parts(starts: Floats, ends: Floats, sizing: Sizing) -> tuple[Array, Floats, Floats]:
    """Halve straight segments again and again, until each part is shorter than half an element.

    Returns
    -------
    segment
        For each part, the number of its segment. The parts are in their order along the segments.
    part_ends
        Where the part ends, from 0 at the start of its segment to 1 at the end.
    elements
        The length of the part, divided by the element size at its middle.
    """
    vectors = ends - starts
    lengths = np.hypot(*vectors.T)
    segment = np.arange(len(starts))
    part_starts = np.zeros(len(starts))
    share = 1.0  # of its segment, for every part that is still too long
    finished = []
    while segment.size:
        part_middles = part_starts + share / 2
        places = starts[segment] + part_middles[:, None] * vectors[segment]
        elements = share * lengths[segment] / sizing.at(places)
        is_short = elements < 0.5
        part_ends = part_starts + share
        finished.append((segment[is_short], part_ends[is_short], elements[is_short]))

        share /= 2
        segment = np.tile(segment[~is_short], 2)
        first_halves = part_starts[~is_short]
        part_starts = np.concatenate([first_halves, first_halves + share])
    segment, part_ends, elements = map(np.concatenate, zip(*finished, strict=True))
    order = np.lexsort([part_ends, segment])
    return segment[order], part_ends[order], elements[order]


def _node_positions(part_ends: Floats, elements: Floats) -> Floats:
    """Where a segment's nodes lie, from 0 to 1, so that each edge is about one element long."""
    elements_from_start = np.append(0, np.cumsum(elements))
    total = elements_from_start[-1]
    edge_count = max(round(total), 1)
    at_nodes = np.linspace(0, total, edge_count + 1)
    positions = np.interp(at_nodes, elements_from_start, np.append(0, part_ends))
    return np.asarray(positions)


def _divided(lines: Any, sizing: Sizing) -> tuple[Floats, Array]:
    """Nodes along the lines, and the edges between them."""
    corners, line_of_corner = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    next_is_on_same_line = np.diff(line_of_corner) == 0
    starts = corners[:-1][next_is_on_same_line]
    ends = corners[1:][next_is_on_same_line]
    segment, part_ends, elements = _short_parts(starts, ends, sizing)
    first_parts = np.searchsorted(segment, np.arange(len(starts) + 1))
    edge_ends = []  # for each segment, an array by edge, end and coordinate
    for number, (start, end) in enumerate(zip(starts, ends, strict=True)):
        parts = slice(first_parts[number], first_parts[number + 1])
        positions = _node_positions(part_ends[parts], elements[parts])[:, None]
        nodes = start * (1 - positions) + end * positions
        edge_ends.append(np.stack([nodes[:-1], nodes[1:]], axis=1))
    all_ends = np.vstack(edge_ends).reshape(-1, 2)
    points, node_of_end = np.unique(all_ends, axis=0, return_inverse=True)
    return points, node_of_end.reshape(-1, 2)


def triangulate(region: Any, lines: Sequence[Any], marks: Floats, sizing: Sizing) -> Triangles:
    """A Delaunay mesh of a polygon.

    It has edges along the outline and the `lines`. It has nodes at the foci, and at the `marks`,
    which are any further places that need one.
    """
    span = math.dist(region.bounds[:2], region.bounds[2:])
    # The lines' corners are rounded to multiples of this. A power of two keeps those exact.
    precision = 2.0 ** round(math.log2(1e-8 * span))
    marks = np.vstack([sizing.foci, marks])
    network = _network(region, lines, marks, tolerance=1e-6 * span, precision=precision)
    points, edges = _divided(network, sizing)
    for mark in marks:
        distances = np.hypot(*(points - mark).T)
        if distances.min() > 1e-5 * span:
            points = np.vstack([points, mark])
    shapely.prepare(region)
    points = _filled(region, points, edges, sizing)
    mesh = _delaunay(region, points, edges, sizing, precision)
    return _trimmed(mesh, region, precision)


def _trimmed(mesh: Triangles, region: Any, precision: float) -> Triangles:
    """The mesh without the triangles that are outside or flat, and with its nodes renumbered."""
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
        nearest = shapely.get_coordinates(links)[::2]  # Each link starts on the outline.
        distances = np.hypot(*(nearest - corners).T)
        return np.where(distances[:, None] < tolerance, nearest, corners)

    lines = [shapely.transform(line, onto_outline) for line in lines]
    corners = [shapely.get_coordinates(line) for line in lines]
    anchors = shapely.multipoints(np.vstack([marks, *corners]))
    snapped = [shapely.snap(line, anchors, tolerance) for line in (outline, *lines)]
    return shapely.union_all(snapped, grid_size=precision)


def _filled(region: Any, points: Floats, edges: Array, sizing: Sizing) -> Floats:
    """The nodes on the lines, followed by inner nodes that keep clear of them and of each other."""
    edge_middles = points[edges].mean(axis=1)
    taken = np.vstack([points, edge_middles])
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
    """The present nodes and triangles of a `cdt.Triangulation`."""
    vertices = mesh.vertices_array()
    return Triangles(
        np.column_stack([vertices["x"], vertices["y"]]),
        mesh.triangles_array()["vertices"].astype(np.int64),
    )
