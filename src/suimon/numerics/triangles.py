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

# For each corner of a triangle, the two others.
_NEXT = [1, 2, 0]
_PREVIOUS = [2, 0, 1]

_SEARCHES = (4, 60)
"""A place is sought in its 4 nearest triangles, and if it is in none of them, in its 60 nearest."""
_LAST_SEARCH = 500
"""A place outside the mesh takes the best of this many triangles."""


def _cross(u: Floats, v: Floats) -> Floats:
    """The cross product u_x v_y − u_y v_x of vectors in the plane. The last axis has x and y."""
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


@dataclass(frozen=True, eq=False)
class Triangles:
    """A mesh of triangles.

    An *edge* joins two nodes, and is a *side* of one or two triangles. Side k of a triangle lies
    opposite its corner k.

    Attributes
    ----------
    points : array of shape (nodes, 2)
        The x and y of each node.
    corners : array of shape (triangles, 3)
        The numbers of each triangle's nodes.
    """

    points: Floats
    corners: Array

    @cached_property
    def areas(self) -> Floats:
        """The area of each triangle."""
        a, b, c = self.points[self.corners.T]
        return np.abs(_cross(b - a, c - a)) / 2

    @cached_property
    def centroids(self) -> Floats:
        """The x and y of each triangle's centroid."""
        return np.asarray(self.points[self.corners].mean(axis=1))

    @cached_property
    def cotangents(self) -> Floats:
        """The cotangent of each angle, by triangle and corner.

        Half of it is the opposite side's weight in ∫∇u·∇v.
        """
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
        """Whether each edge is on the outline, and so has one triangle only."""
        return np.asarray(np.bincount(self.sides.ravel()) == 1)

    @cached_property
    def lengths(self) -> Floats:
        """The length of each edge."""
        starts, ends = self.points[self.edges.T]
        dx, dy = (starts - ends).T
        return np.asarray(np.hypot(dx, dy))

    def gather(self, owners: Array, weights: Floats, rows: int) -> Any:
        """The matrix that sums a value of each triangle into its three edges or nodes.

        `owners` is `sides` for the edges, or `corners` for the nodes, and `weights` has the same
        shape. The matrix has so many `rows`, and a column for each triangle.
        """
        triangles = len(self.corners)
        columns = np.repeat(np.arange(triangles), 3)
        entries = (weights.ravel(), (owners.ravel(), columns))
        return sparse.csr_array(entries, shape=(rows, triangles))

    @cached_property
    def shares(self) -> Floats:
        """The area that is nearer to a corner than to the two others, by triangle and corner.

        An obtuse triangle gives half to its obtuse corner, and a quarter to each other.
        """
        # Half a side and the circumcentre span a right triangle of this area. A corner has those
        # of the two sides that meet at it, which are all but the opposite one.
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
        # An edge may also cut across a bend of the line, so its middle must be near as well.
        ends = self.points[self.edges[both_ends_near]]
        middles = shapely.points(ends.mean(axis=1))
        return np.asarray(both_ends_near[shapely.dwithin(line, middles, tolerance)])

    def sampler(self, places: Floats, nearest: bool = False) -> Any:
        """The matrix that interpolates linearly from the nodes (columns) to the places (rows).

        A place outside the mesh has an empty row. With `nearest`, it takes its value from the
        border of the triangle that comes closest to holding it.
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
        """The nearby triangle in which each place lies deepest, and its barycentric coordinates.

        All three coordinates are positive inside a triangle, so the best triangle is the one whose
        least coordinate is greatest.
        """
        count = min(candidates, len(self.corners))
        ranks = list(range(1, count + 1))
        _, nearby = tree.query(places, ranks)  # by place and candidate
        corners = self.points[self.corners[nearby]]  # by place, candidate, corner and x or y
        to_corners = corners - places[:, None, None]
        # A corner's coordinate is the share of the area between the place and the opposite side.
        coordinates = _cross(to_corners[:, :, _NEXT], to_corners[:, :, _PREVIOUS])
        coordinates /= coordinates.sum(axis=2, keepdims=True)
        best = coordinates.min(axis=2).argmax(axis=1)
        rows = np.arange(len(places))
        return nearby[rows, best], coordinates[rows, best]

    def cut(self, edges: Array) -> tuple["Triangles", Array]:
        """Part the mesh along some edges, so that each side of the cut has its own nodes.

        Every triangle first gets corners of its own. They are then joined again across each edge
        that is not cut.

        Returns
        -------
        Triangles
            The parted mesh, whose nodes are numbered anew.
        array of shape (cut edges, 2, 2)
            The new nodes of each inner edge that was cut, by side of the cut and end of the edge.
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
        cut_nodes = node_of_corner[ends[:, is_cut]]  # by side, edge and end
        return parted, cut_nodes.transpose(1, 0, 2)

    def _shared_edges(self) -> tuple[Array, Array]:
        """The edges that have two triangles, and their ends as indices into ``corners.ravel()``.

        The ends are indexed by triangle (0 or 1), edge and end. The lower node comes first.
        """
        edge_of_side = self.sides.ravel()
        # Sorting by edge brings the two sides that share one next to each other.
        order = np.argsort(edge_of_side, kind="stable")
        first_of_two = np.flatnonzero(np.diff(edge_of_side[order]) == 0)
        sides = order[[first_of_two, first_of_two + 1]]
        triangle, opposite_corner = np.divmod(sides[..., None], 3)
        end_corners = (opposite_corner + np.array([1, 2])) % 3
        ends = 3 * triangle + end_corners
        nodes = self.corners.ravel()[ends]
        is_reversed = nodes[..., 0] > nodes[..., 1]
        ends = np.where(is_reversed[..., None], ends[..., ::-1], ends)
        return edge_of_side[sides[0]], ends
