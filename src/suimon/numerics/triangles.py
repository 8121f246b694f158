"""A mesh of triangles, and the geometry that linear elements need."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from suimon.core.arrays import Array, Floats

_NEXT = [1, 2, 0]
_PREVIOUS = [2, 0, 1]
_SEARCHES = (4, 60)
"""How many of the nearest triangles are tried for a place, first and then."""
_LAST_SEARCH = 500


def _cross(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


@dataclass(frozen=True, eq=False)
class Triangles:
    """Nodes at `points`, and each triangle's three `corners`. Side k lies opposite corner k."""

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
        """Of each corner's angle. Half of it is the opposite side's weight in ∫∇u·∇v."""
        corners = self.points[self.corners]
        to_next = corners[:, _NEXT] - corners
        to_previous = corners[:, _PREVIOUS] - corners
        dot_products = (to_next * to_previous).sum(axis=2)
        return np.asarray(dot_products / (2 * self.areas[:, None]))

    @cached_property
    def _edges_and_sides(self) -> tuple[Array, Array]:
        one_end = self.corners[:, _NEXT]
        other_end = self.corners[:, _PREVIOUS]
        nodes = len(self.points)
        # One number for each pair of nodes, whichever way the side runs.
        lower = np.minimum(one_end, other_end).astype(np.int64)
        pairs = lower * nodes + np.maximum(one_end, other_end)
        distinct, edge_of_side = np.unique(pairs, return_inverse=True)
        edges = np.column_stack(divmod(distinct, nodes))
        return edges, edge_of_side.reshape(-1, 3)

    @property
    def edges(self) -> Array:
        """Each edge's two nodes."""
        return self._edges_and_sides[0]

    @property
    def sides(self) -> Array:
        """Each triangle's three edges."""
        return self._edges_and_sides[1]

    @cached_property
    def outer(self) -> Array:
        """Whether each edge has one triangle only."""
        return np.asarray(np.bincount(self.sides.ravel()) == 1)

    @cached_property
    def lengths(self) -> Floats:
        """Of the edges."""
        starts, ends = self.points[self.edges.T]
        dx, dy = (starts - ends).T
        return np.asarray(np.hypot(dx, dy))

    def gather(self, owners: Array, weights: Floats, rows: int) -> Any:
        """The matrix that sums a value of each triangle into its three sides or corners."""
        triangles = len(self.corners)
        columns = np.repeat(np.arange(triangles), 3)
        entries = (weights.ravel(), (owners.ravel(), columns))
        return sparse.csr_array(entries, shape=(rows, triangles))

    @cached_property
    def shares(self) -> Floats:
        """The area of each triangle that is nearest to each corner.

        An obtuse triangle gives half to its obtuse corner, and a quarter to each other.
        """
        beside_side = self.lengths[self.sides] ** 2 * self.cotangents / 8
        voronoi = beside_side.sum(axis=1)[:, None] - beside_side
        is_obtuse = self.cotangents < 0
        if_obtuse = np.where(is_obtuse, 0.5, 0.25) * self.areas[:, None]
        return np.where(is_obtuse.any(axis=1, keepdims=True), if_obtuse, voronoi)

    def along(self, line: Any, tolerance: float) -> Array:
        """The edges that lie on a line."""
        shapely.prepare(line)
        nodes = shapely.points(self.points)
        is_near: Any = np.asarray(shapely.dwithin(line, nodes, tolerance))
        both_ends_near: Any = np.flatnonzero(is_near[self.edges].all(axis=1))
        middles = shapely.points(self.points[self.edges[both_ends_near]].mean(axis=1))
        return np.asarray(both_ends_near[shapely.dwithin(line, middles, tolerance)])

    def sampler(self, places: Floats, nearest: bool = False) -> Any:
        """The matrix that takes values at the nodes to places.

        A place outside the mesh has an empty row, or with `nearest` the values of the triangle that
        it misses least.
        """
        triangle_of = np.full(len(places), -1)
        weights = np.zeros((len(places), 3))
        tree = cKDTree(self.centroids)
        searches = (*_SEARCHES, _LAST_SEARCH) if nearest else _SEARCHES
        for candidates in searches:
            waiting = np.flatnonzero(triangle_of < 0)
            triangles, shares = self._best_triangles(tree, places[waiting], candidates)
            if candidates == _LAST_SEARCH:
                shares = shares.clip(0)
                shares = shares / shares.sum(axis=1, keepdims=True)
            inside = shares.min(axis=1) > -1e-6
            triangle_of[waiting[inside]] = triangles[inside]
            weights[waiting[inside]] = shares[inside]
        rows = np.repeat(np.arange(len(places)), 3)
        columns = self.corners[triangle_of].ravel()
        shape = (len(places), len(self.points))
        return sparse.csr_array((weights.ravel(), (rows, columns)), shape=shape)

    def _best_triangles(self, tree: Any, places: Floats, candidates: int) -> tuple[Array, Floats]:
        """The nearby triangle in which each place lies deepest, and its barycentric coordinates."""
        ranks = list(range(1, 1 + min(candidates, len(self.corners))))
        _, nearby = tree.query(places, ranks)
        to_corners = self.points[self.corners[nearby]] - places[:, None, None]
        coordinates = _cross(to_corners[:, :, _NEXT], to_corners[:, :, _PREVIOUS])
        coordinates /= coordinates.sum(axis=2, keepdims=True)
        best = coordinates.min(axis=2).argmax(axis=1)
        rows = np.arange(len(places))
        return nearby[rows, best], coordinates[rows, best]

    def cut(self, edges: Array) -> tuple["Triangles", Array]:
        """The mesh parted along some edges, and for each of those its two ends on either side.

        Every triangle first gets corners of its own. They are then joined again across each edge
        that is not cut.
        """
        shared_edges, ends = self._shared_edges()
        is_cut = np.isin(shared_edges, edges)
        one_side, other_side = ends[:, ~is_cut].reshape(2, -1)
        joints = sparse.coo_array(
            (np.ones(one_side.size), (one_side, other_side)),
            shape=(self.corners.size, self.corners.size),
        )
        nodes, node_of_corner = connected_components(joints, directed=False)
        points = np.empty((nodes, 2))
        points[node_of_corner] = self.points[self.corners.ravel()]
        parted = Triangles(points, node_of_corner.reshape(-1, 3).astype(np.int64))
        return parted, node_of_corner[ends[:, is_cut]].transpose(1, 0, 2)

    def _shared_edges(self) -> tuple[Array, Array]:
        """The edges that have two triangles, and their ends as positions among all corners.

        The ends are indexed by triangle (0 or 1), edge and end. The lower node comes first.
        """
        edge_of_side = self.sides.ravel()
        order = np.argsort(edge_of_side, kind="stable")
        first_of_two = np.flatnonzero(np.diff(edge_of_side[order]) == 0)
        sides = order[[first_of_two, first_of_two + 1]]
        triangle, opposite_corner = np.divmod(sides[..., None], 3)
        ends = 3 * triangle + (opposite_corner + np.array([1, 2])) % 3
        nodes = self.corners.ravel()[ends]
        is_reversed = nodes[..., 0] > nodes[..., 1]
        ends = np.where(is_reversed[..., None], ends[..., ::-1], ends)
        return edge_of_side[sides[0]], ends
