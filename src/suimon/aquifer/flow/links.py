"""The links of an aquifer's network: edges of the mesh, ways into wells, and ways past barriers."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from suimon.aquifer.case.stresses import Boundary
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.nodes import Nodes, connected_parts
from suimon.aquifer.meshing.layout import Layout
from suimon.core.arrays import Array, Floats
from suimon.core.messages import Message
from suimon.numerics.triangles import Triangles

_LEAST_LOG_RATIO = 0.01
"""A well is fed from its own node while ln(equivalent radius / radius) is at least this."""


class _Group(NamedTuple):
    """Some links, with the parts of their conductances that do not depend on the zones."""

    ends: Array
    confined: Floats | float = 0.0
    unconfined: Floats | float = 0.0
    crest: float = -math.inf


def leakance_of(barrier: Boundary) -> float:
    """K / thickness of a wall or a dam, in 1/d. It is zero for a tight one."""
    return barrier.conductivity / (barrier.thickness or 1)


def half_lengths(mesh: Triangles, pairs: Array) -> Floats:
    """Half the length of each edge, which is the share of either of its nodes."""
    first, second = pairs.T
    dx, dy = (mesh.points[first] - mesh.points[second]).T
    return np.asarray(np.hypot(dx, dy) / 2)


class Links:
    """All links, in the order: edges of the mesh, bores, inner walls and dams.

    A link's conductance is ``from_triangles @ T + fixed_confined``, and likewise with K for the
    unconfined part. `ends`, `crest` and `sill` are those of `Network`, and `spillways` has the
    numbers of the links over each inner dam.
    """

    def __init__(
        self, case: Case, layout: Layout, nodes: Nodes, properties: Mapping[str, Floats]
    ) -> None:
        mesh = layout.mesh
        self.notes: list[str] = []
        self.spillways: dict[str, Array] = {}
        self._layout = layout
        self._nodes = nodes
        self._groups = [_Group(mesh.edges)]
        # For linear triangles, an edge conducts T cot(θ) / 2 for each angle θ that faces it.
        self._weights = [mesh.gather(mesh.sides, mesh.cotangents / 2, len(mesh.edges))]
        for bore, host in zip(case.bores(), nodes.hosts, strict=True):
            self._add_bore(bore, host)
        for boundary in case.boundary:
            if boundary.name in layout.walls:
                self._add_barrier(boundary, properties)

        ends = np.concatenate([group.ends for group in self._groups])
        self.bottom = np.where(np.isfinite(nodes.base), nodes.base, 0.0)
        # The equations expect the end with the higher bottom first.
        first, second = ends.T
        runs_uphill = self.bottom[first] < self.bottom[second]
        swapped = ends[:, ::-1]
        self.ends = np.where(runs_uphill[:, None], swapped, ends)
        self.fixed_confined = self._column("confined")
        self.fixed_unconfined = self._column("unconfined")
        self.crest = self._column("crest")
        self.sill = np.full(len(ends), -math.inf)
        self.sill[: len(mesh.edges)] = nodes.sills
        self.from_triangles = sparse.vstack(self._weights, "csr")
        self.from_triangles.resize((len(ends), len(mesh.corners)))

    def _column(self, name: str) -> Floats:
        """One field of the groups, with a value for every link."""
        parts = [np.broadcast_to(getattr(group, name), len(group.ends)) for group in self._groups]
        return np.concatenate(parts)

    def _add_bore(self, bore: Any, host: int) -> None:
        mesh = self._layout.mesh
        distance = math.dist(mesh.points[host] + self._layout.origin, bore.at)
        if distance > bore.radius:
            self.notes.append(
                Message(
                    "The well '{name}' was moved {distance:.3g} m to the nearest node.",
                    name=bore.name,
                    distance=distance,
                )
            )
        feeding, weights = _thiem(mesh, self._nodes, host, bore.radius)
        inside = np.full(feeding.size, self._nodes.bores[bore.name])
        self._groups.append(_Group(np.column_stack([feeding, inside])))
        self._weights.append(weights)

    def _add_barrier(self, barrier: Boundary, properties: Mapping[str, Floats]) -> None:
        """Add the links that leak through a wall or a dam, and those that spill over its crest."""
        sides = self._layout.walls[barrier.name]  # nodes, by edge, side of the barrier and end
        # Each end of each edge gives a pair of nodes that face each other across the barrier.
        pairs = sides.transpose(0, 2, 1).reshape(-1, 2)
        lengths = np.repeat(half_lengths(self._layout.mesh, sides[:, 0]), 2)
        is_tip = pairs[:, 0] == pairs[:, 1]  # At a free end, both sides have the same node.
        self._note_open_ends(barrier, tips=pairs[is_tip, 0])
        pairs = pairs[~is_tip]
        lengths = lengths[~is_tip]

        leakance = leakance_of(barrier)
        if leakance and barrier.height:
            self._groups.append(_Group(pairs, confined=leakance * barrier.height * lengths))
        elif leakance:
            self._groups.append(_Group(pairs, unconfined=leakance * lengths))
        if barrier.crest is not None:
            first = sum(len(group.ends) for group in self._groups)
            self.spillways[barrier.name] = first + np.arange(len(pairs))
            # Above its crest, a dam conducts a hundred times as well as the best of the ground.
            best = properties["transmissivity"].max() + 10 * properties["conductivity"].max()
            conductance = 100 * best * lengths / lengths.mean()
            self._groups.append(_Group(pairs, confined=conductance, crest=barrier.crest))

    def _note_open_ends(self, barrier: Boundary, tips: Array) -> None:
        if barrier.crest is None:
            return
        for tip in tips[self._nodes.base[tips] < barrier.crest]:
            x, y = self._layout.mesh.points[tip] + self._layout.origin
            self.notes.append(
                Message(
                    "The dam '{name}' has an open end at [{x:.1f}, {y:.1f}], round which water "
                    "passes.",
                    name=barrier.name,
                    x=x,
                    y=y,
                )
            )


def _thiem(mesh: Triangles, nodes: Nodes, host: int, radius: float) -> tuple[Array, Any]:
    """The nodes that feed a well, and the weights of their links on the triangles' T.

    By Thiem's formula, a sector of angle θ carries Q = T θ Δh / ln(r / r_w). The head of the well's
    own node is the true one at Peaceman's equivalent radius r. If that lies inside the bore, a ring
    of nodes around the well feeds it instead.
    """
    triangles, corner = np.nonzero(mesh.corners == host)
    angles = np.arctan2(1, mesh.cotangents[triangles, corner])
    # The spokes are the two sides of each triangle that meet at the well. They lie opposite its
    # other two corners, and so have the same indices.
    other_corners = (corner[:, None] + [1, 2]) % 3
    spokes = (triangles[:, None], other_corners)
    conductances = mesh.cotangents[spokes] / 2
    lengths = mesh.lengths[mesh.sides[spokes]]
    weighted_logs = (conductances * np.log(lengths / radius)).sum()
    log_ratio = (weighted_logs - angles.sum()) / conductances.sum()  # ln(r / r_w)

    if log_ratio < _LEAST_LOG_RATIO:
        ring = _ring(mesh, host, radius)
        if ring.size:
            is_on_edge = angles.sum() < 1.99 * math.pi
            for_unit_t = _ring_conductances(mesh, ring, host, radius, is_on_edge)
            averaging = sparse.diags_array(for_unit_t / nodes.areas[ring])
            return ring, averaging @ nodes.from_triangles[ring]
    weights = angles / max(log_ratio, _LEAST_LOG_RATIO)
    row = np.zeros_like(triangles)
    shape = (1, len(mesh.corners))
    return np.array([host]), sparse.csr_array((weights, (row, triangles)), shape)


def _ring(mesh: Triangles, host: int, radius: float) -> Array:
    """The first nodes all round a well that lie clear of it. No wall is crossed to reach them."""
    edges = mesh.edges
    offsets = mesh.points - mesh.points[host]
    is_near = np.hypot(*offsets.T) < 1.5 * radius
    near_edges = edges[is_near[edges].all(axis=1)]
    parts = connected_parts(near_edges, len(mesh.points))
    is_joined_to_well = parts == parts[host]
    # The ring is made of the far ends of the edges that lead out of that patch.
    touching = edges[is_joined_to_well[edges].any(axis=1)]
    return np.unique(touching[~is_near[touching]])


def _ring_conductances(
    mesh: Triangles, ring: Array, host: int, radius: float, is_on_edge: bool
) -> Floats:
    """θ / ln(r / r_w) for each node of a ring, with its own sector θ and the ring's mean ln r."""
    offsets = (mesh.points[ring] - mesh.points[host]) @ [1, 1j]  # as complex numbers x + iy
    bearings = np.angle(offsets)
    order = np.argsort(bearings)
    gaps = np.diff(bearings[order], append=bearings[order[0]] + 2 * math.pi)
    if is_on_edge:
        gaps[gaps.argmax()] = 0  # The widest gap is outside the aquifer.
    sectors = np.empty(ring.size)
    sectors[order] = (gaps + np.roll(gaps, 1)) / 2  # half of the gap on either side of a node
    log_ratio = np.average(np.log(np.abs(offsets) / radius), weights=sectors)
    return np.asarray(sectors / log_ratio)
