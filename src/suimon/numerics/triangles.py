"""Meshes of triangles: making one for an outline, and the geometry that linear elements need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pythoncdt as cdt
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from suimon.core.arrays import Array, Floats

_ROW = math.sqrt(3) / 2


def _cross(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


@dataclass(frozen=True, eq=False)
class Triangles:
    """Side k of a triangle lies opposite its corner k."""

    points: Floats
    corners: Array

    @cached_property
    def areas(self) -> Floats:
        a, b, c = self.points[self.corners.T]
        return np.abs(_cross(b - a, c - a)) / 2

    @cached_property
    def centroids(self) -> Floats:
        return np.asarray(self.points[self.corners].mean(axis=1))

    @cached_property
    def cotangents(self) -> Floats:
        """Of each corner's angle. Half of it is the opposite side's weight in the linear element's ∫∇u·∇v."""
        here = self.points[self.corners]
        return np.asarray(
            ((here[:, [1, 2, 0]] - here) * (here[:, [2, 0, 1]] - here)).sum(axis=2)
            / (2 * self.areas[:, None])
        )

    @cached_property
    def _sides(self) -> tuple[Array, Array]:
        ends, count = (self.corners[:, [1, 2, 0]], self.corners[:, [2, 0, 1]]), len(self.points)
        keys, which = np.unique(
            np.minimum(*ends).astype(np.int64) * count + np.maximum(*ends), return_inverse=True
        )
        return np.column_stack(divmod(keys, count)), which.reshape(-1, 3)

    @property
    def edges(self) -> Array:
        return self._sides[0]

    @property
    def sides(self) -> Array:
        """Each triangle's three edges."""
        return self._sides[1]

    @cached_property
    def outer(self) -> Array:
        """Whether each edge has one triangle only."""
        return np.asarray(np.bincount(self.sides.ravel()) == 1)

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(
            np.hypot(*(self.points[self.edges[:, 0]] - self.points[self.edges[:, 1]]).T)
        )

    def gather(self, owners: Array, weights: Floats, rows: int) -> Any:
        """The matrix that sums a value of each triangle into its three sides or corners."""
        columns = np.repeat(np.arange(len(self.corners)), 3)
        return sparse.csr_array(
            (weights.ravel(), (owners.ravel(), columns)), (rows, len(self.corners))
        )

    @cached_property
    def shares(self) -> Floats:
        """The area of each triangle that is nearest to each corner; for an obtuse one, a half and two quarters."""
        pieces = self.lengths[self.sides] ** 2 * self.cotangents / 8
        blunt = np.where(self.cotangents < 0, 0.5, 0.25) * self.areas[:, None]
        return np.where(
            self.cotangents.min(axis=1, keepdims=True) < 0,
            blunt,
            pieces.sum(axis=1)[:, None] - pieces,
        )

    def along(self, line: Any, tolerance: float) -> Array:
        """The edges that lie on a line."""
        shapely.prepare(line)
        near: Any = np.asarray(shapely.dwithin(line, shapely.points(self.points), tolerance))
        found: Any = np.flatnonzero(near[self.edges].all(axis=1))
        middles = shapely.points(self.points[self.edges[found]].mean(axis=1))
        return np.asarray(found[shapely.dwithin(line, middles, tolerance)])

    def sampler(self, places: Floats, nearest: bool = False) -> Any:
        """The matrix that takes values at the nodes to places.

        A place outside the mesh has an empty row, or with `nearest` the values of the triangle that it misses least.
        """
        found, weights = np.full(len(places), -1), np.zeros((len(places), 3))
        tree = cKDTree(self.centroids)
        for count in (4, 60, 500) if nearest else (4, 60):
            open_ = np.flatnonzero(found < 0)
            near: Any = tree.query(places[open_], [*range(1, 1 + min(count, len(self.corners)))])[1]
            arms = self.points[self.corners[near]] - places[open_, None, None]
            parts = _cross(arms[:, :, [1, 2, 0]], arms[:, :, [2, 0, 1]])
            parts /= parts.sum(axis=2, keepdims=True)
            rows, best = np.arange(open_.size), parts.min(axis=2).argmax(axis=1)
            shares = parts[rows, best]
            if count == 500:
                shares = shares.clip(0) / shares.clip(0).sum(axis=1, keepdims=True)
            inside = shares.min(axis=1) > -1e-6
            found[open_[inside]], weights[open_[inside]] = near[rows, best][inside], shares[inside]
        entries = (
            weights.ravel(),
            (np.repeat(np.arange(len(places)), 3), self.corners[found].ravel()),
        )
        return sparse.csr_array(entries, (len(places), len(self.points)))

    def cut(self, edges: Array) -> tuple["Triangles", Array]:
        """The mesh with its two sides parted along some edges, and for each of those its two ends on each side."""
        order = np.argsort(self.sides.ravel(), kind="stable")
        twins = np.flatnonzero(np.diff(self.sides.ravel()[order]) == 0)
        pair = order[[twins, twins + 1]]
        ends = (
            pair[..., None] // 3 * 3 + (pair[..., None] + [1, 2]) % 3
        )  # as positions among all corners
        flipped = self.corners.ravel()[ends[..., 0]] > self.corners.ravel()[ends[..., 1]]
        ends = np.where(flipped[..., None], ends[..., ::-1], ends)
        parted = np.isin(self.sides.ravel()[pair[0]], edges)
        joined = ends[:, ~parted].reshape(2, -1)
        graph = sparse.coo_array(
            (np.ones(joined.shape[1]), (joined[0], joined[1])), (self.corners.size,) * 2
        )
        count, nodes = connected_components(graph, directed=False)
        points = np.empty((count, 2))
        points[nodes] = self.points[self.corners.ravel()]
        return Triangles(points, nodes.reshape(-1, 3).astype(np.int64)), nodes[
            ends[:, parted]
        ].transpose(1, 0, 2)


@dataclass(frozen=True)
class Sizing:
    """The size that elements should have at each place.

    They are `largest`, but near each of the `foci` `growth` times the distance from it, down to its `finest`.
    `steep` has points, lines and areas, each with the number of times that `largest` is halved there. Away from those,
    the size grows by `steep_growth` times the distance.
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
        return np.asarray(
            np.minimum(np.maximum(self.growth * distance, self.finest[nearest]), self.largest)
        )

    def of_steep(self, places: Floats) -> Floats:
        """The size that the steep shapes alone ask for."""
        sizes = np.full(len(places), self.largest)
        for size, tree in self._steep_places.items():
            distance = tree.query(
                places, distance_upper_bound=size + self.largest / self.steep_growth
            )[0]
            sizes = np.minimum(sizes, size + self.steep_growth * np.maximum(distance - size, 0))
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
    """Staggered rings around each focus, on which a point source is far more accurate than on scattered nodes."""
    found, tree = [], cKDTree(sizing.foci)
    for number, (centre, finest) in enumerate(zip(sizing.foci, sizing.finest, strict=True)):
        radius, rings = finest, [np.empty((0, 2))]
        while (size := max(sizing.growth * radius, finest)) < sizing.largest:
            count = max(round(2 * math.pi * radius / size), 6)
            angles = 2 * math.pi * (np.arange(count) + len(rings) % 2 / 2) / count
            rings.append(centre + radius * np.column_stack([np.cos(angles), np.sin(angles)]))
            radius += _ROW * size * (1 + sizing.growth / 2)
        places = np.vstack(rings)
        places = places[tree.query(places)[1] == number]
        found.append(places[sizing.of_rings(places) <= sizing.of_steep(places)])
    return found


def _lattice(region: Any, sizing: Sizing) -> Floats:
    """The corners of equilateral triangles, which are split in four again and again where elements must be small."""
    left, bottom, right, top = region.bounds
    spacing = sizing.largest
    rows = np.arange(math.ceil((top - bottom) / (_ROW * spacing)) + 2)
    x = np.arange(left - spacing, right + 2 * spacing, spacing) + spacing / 2 * (rows % 2)[:, None]
    parents = np.column_stack([x.ravel(), np.repeat(bottom + _ROW * spacing * rows, x.shape[1])])
    found = [parents]
    for _ in range(max((halvings for _, halvings in sizing.steep), default=0)):
        splits_below = spacing / math.sqrt(2)
        parents = parents[sizing.of_steep(parents) < splits_below + sizing.steep_growth * spacing]
        spacing /= 2
        middles = (
            parents[:, None] + spacing * np.array([[1, 0], [0.5, _ROW], [-0.5, _ROW]])
        ).reshape(-1, 2)
        found.append(middles[sizing.of_steep(middles) < splits_below])
        parents = np.vstack([parents, middles])
    places = np.vstack(found)
    return np.asarray(places[sizing.of_steep(places) <= sizing.of_rings(places)])


def _counted(starts: Floats, ends: Floats, sizing: Sizing) -> tuple[Array, Floats, Floats]:
    """Segments in parts smaller than an element: each part's segment, where along it it ends, and its elements."""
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
    """A Delaunay mesh of a polygon, with edges along its outline and the `lines`, and nodes at the foci and `marks`."""
    span = math.dist(region.bounds[:2], region.bounds[2:])
    grain, marks = 2.0 ** round(math.log2(1e-8 * span)), np.vstack([sizing.foci, marks])
    # Ends and marks that all but touch a line are put on it, so that they leave no slivers.
    rim = region.boundary

    def onto_rim(corners: Floats) -> Floats:
        nearest = shapely.get_coordinates(shapely.shortest_line(rim, shapely.points(corners)))[::2]
        return np.where(np.hypot(*(nearest - corners).T)[:, None] < 1e-6 * span, nearest, corners)

    lines = [shapely.transform(line, onto_rim) for line in lines]
    ends = [shapely.get_coordinates(line) for line in lines]
    network: Any = shapely.snap(rim, shapely.multipoints(np.vstack([marks, *ends])), 1e-6 * span)
    drawn = [
        shapely.snap(line, shapely.multipoints(np.vstack([marks, *ends])), 1e-6 * span)
        for line in lines
    ]
    network = shapely.union_all([network, *drawn], grid_size=grain)
    points, edges = _divided(network, sizing)
    shapely.prepare(region)
    for mark in marks:
        if np.hypot(*(points - mark).T).min() > 1e-5 * span:
            points = np.vstack([points, mark])
    guard = np.vstack([points, points[edges].mean(axis=1)])
    for family in [*(_rings(sizing) if len(sizing.foci) else []), _lattice(region, sizing)]:
        family = family[shapely.contains_xy(region, *family.T)]
        family = family[cKDTree(guard).query(family)[0] > 0.62 * sizing.at(family)]
        points, guard = np.vstack([points, family]), np.vstack([guard, family])

    mesh: Any = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.TRY_RESOLVE, grain
    )
    mesh.insert_vertices(np.ascontiguousarray(points))
    mesh.insert_edges(np.ascontiguousarray(edges, np.uintc))
    # An inner line would count as the edge of a hole, so what is outside is told by position.
    outside = set(np.flatnonzero(~shapely.contains_xy(region, *_read(mesh).centroids.T)).tolist())
    smallest = min([sizing.largest / (4 if sizing.steep else 1), *sizing.finest]) / 8
    mesh.refine_triangles(
        len(points), cdt.RefinementCriterion.SMALLEST_ANGLE, math.radians(22), outside, smallest
    )
    made = _read(mesh)
    kept = made.corners[
        shapely.contains_xy(region, *made.centroids.T)
        & (made.areas > 4 * grain * made.lengths[made.sides].max(axis=1))
    ]
    used, corners = np.unique(kept, return_inverse=True)
    return Triangles(made.points[used], corners.reshape(-1, 3))


def _read(mesh: Any) -> Triangles:
    vertices = mesh.vertices_array()
    return Triangles(
        np.column_stack([vertices["x"], vertices["y"]]),
        mesh.triangles_array()["vertices"].astype(np.int64),
    )
