"""The nodes of an aquifer's network, with the area, the base and the top of each."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from suimon.aquifer.case.ground import Zone
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.zones import owners
from suimon.aquifer.meshing.layout import Layout
from suimon.core.arrays import Array, Floats

_LEAST_STEP_M = 1e-3
"""The bottoms of two zones that differ by less than this make no step."""
_NO_TOP_M = 1e6
"""A height that stands for the top of a zone that has none."""


def connected_parts(pairs: Array, size: int) -> Array:
    """For each of `size` nodes, the number of the part to which the pairs of nodes join it."""
    graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), (size, size))
    _, parts = connected_components(graph, directed=False)
    return np.asarray(parts)


class Nodes:
    """The mesh's nodes, and after them one node for the inside of each bore.

    Attributes
    ----------
    bores
        The node inside each well, and each of the works that is a well, by name.
    hosts
        The node of the mesh at which each bore stands.
    from_triangles
        The matrix that sums a value by triangle, times area, into the nodes.
    areas
        In m². The inside of a bore has none.
    base, top
        In m. They are infinite where the ground has none.
    is_unconfined
        Whether a node touches unconfined ground.
    is_on_step
        Whether it lies on a step in the base, and so has the foot of that step as its base.
    sills
        `Network.sill` for the mesh's edges.
    """

    def __init__(self, case: Case, layout: Layout, properties: Mapping[str, Floats]) -> None:
        mesh = layout.mesh
        self._of_mesh = len(mesh.points)
        bores = case.bores()
        self.bores = {bore.name: node for node, bore in enumerate(bores, self._of_mesh)}
        self.hosts = np.array([layout.node(bore.at) for bore in bores], np.int64)
        self.size = self._of_mesh + len(bores)
        self.from_triangles = mesh.gather(mesh.corners, mesh.shares, self.size)
        self.areas = np.asarray(self.from_triangles.sum(axis=1))
        self.top = self._with_bores(self._mean_level(properties["top"], absent=math.inf))
        conducting = self.from_triangles @ properties["conductivity"]
        self.is_unconfined = self._with_bores(conducting) > 0

        mean_base = self._mean_level(properties["bottom"], absent=-math.inf)
        base, self.sills = _stepped_base(case.zone, layout, properties, mean_base)
        self.base = self._with_bores(base)
        self.is_on_step = np.append(base != mean_base, np.zeros(len(bores), bool))

    def _with_bores(self, values: Floats) -> Floats:
        """The values of the mesh's nodes, and for each bore that of its host."""
        return np.append(values[: self._of_mesh], values[self.hosts])

    def _mean_level(self, levels: Floats, absent: float) -> Floats:
        """At each node of the mesh, the mean of the triangles around it that have the level."""
        area = self.from_triangles @ np.isfinite(levels).astype(float)
        total = self.from_triangles @ np.nan_to_num(levels)
        means = np.divide(total, area, out=np.full(self.size, absent), where=area > 0)
        return np.asarray(means[: self._of_mesh])


def _stepped_base(
    zones: Sequence[Zone], layout: Layout, properties: Mapping[str, Floats], mean_base: Floats
) -> tuple[Floats, Floats]:
    """The base at the mesh's nodes and the sills of its edges, where the zones' bottoms differ.

    The mean base around each node would smear a step into a ramp one element wide. A node on a step
    gets the foot of the step instead, and the edges that reach it keep their own base as a sill.
    """
    mesh = layout.mesh
    sills = np.full(len(mesh.edges), -np.inf)
    unconfined = properties["conductivity"] > 0
    if len(zones) < 2 or not unconfined.any():
        return mean_base, sills
    corners = mesh.corners[unconfined]
    shares = mesh.shares[unconfined]
    # The triangles' corners that have both their node and their zone in common form a group.
    zone_of_triangle = owners(zones, layout)[unconfined, None]
    node_and_zone = corners * len(zones) + zone_of_triangle
    _, groups = np.unique(node_and_zone.ravel(), return_inverse=True)

    def within_zone(levels: Floats) -> Floats:
        """At each triangle's corners, the mean level of its own zone there."""
        weighted_levels = shares * levels[unconfined, None]
        totals = np.bincount(groups, weighted_levels.ravel())
        means = totals / np.bincount(groups, shares.ravel())
        return np.asarray(means[groups].reshape(-1, 3))

    def extremes(at_corners: Floats) -> tuple[Floats, Floats]:
        """At each node, the lowest and the highest value of the corners that meet there."""
        lowest = np.full(mean_base.size, np.inf)
        highest = np.full(mean_base.size, -np.inf)
        np.minimum.at(lowest, corners, at_corners)
        np.maximum.at(highest, corners, at_corners)
        return lowest, highest

    bottoms = within_zone(properties["bottom"])
    foot, brink = extremes(bottoms)
    tops = within_zone(np.nan_to_num(properties["top"], nan=_NO_TOP_M))
    lowest_top, highest_top = extremes(tops)
    # A node has only one top. Where that steps too, the mean base keeps the mean thickness.
    height = brink - foot
    top_is_even = highest_top - lowest_top < height / 2
    is_step = (height > _LEAST_STEP_M) & top_is_even

    # Side k of a triangle faces its corner k, so its ends are the two other corners. An edge along
    # a step has the mean base of its two sides, weighted by their conductances.
    at_one_end = np.roll(bottoms, 1, axis=1)
    at_other_end = np.roll(bottoms, 2, axis=1)
    lower_ends = np.minimum(at_one_end, at_other_end)
    cotangents = np.maximum(mesh.cotangents[unconfined], 1e-6)
    weights = properties["conductivity"][unconfined, None] * cotangents
    sides = mesh.sides[unconfined].ravel()
    total_weight = np.bincount(sides, weights.ravel(), sills.size)
    weighted_base = np.bincount(sides, (weights * lower_ends).ravel(), sills.size)
    reaches_step = is_step[mesh.edges].any(axis=1) & (total_weight > 0)
    sills[reaches_step] = weighted_base[reaches_step] / total_weight[reaches_step]
    return np.where(is_step, foot, mean_base), sills
