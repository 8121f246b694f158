"""A case's geometry as a mesh, in coordinates from the domain's own corner so that no digits are lost."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from suimon.aquifer.case import Boundary, Case
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError, extra
from suimon.core.text import read_bytes
from suimon.numerics.triangles import Sizing, Triangles, triangulate

MOST_NODES = 600_000
_NEAR = 0.002  # of the domain's span: how far a line may stray from the edge that it means


@dataclass(frozen=True, eq=False)
class Layout:
    """`stretches` has each boundary's edges as pairs of nodes; `walls`, for an inner one, the pairs on both sides."""

    mesh: Triangles
    origin: Floats
    region: Any
    stretches: dict[str, Array]
    walls: dict[str, Array]

    def local(self, shape: Any) -> Any:
        return shapely.transform(shape, lambda corners: corners - self.origin)

    def node(self, at: Any) -> int:
        return int(np.hypot(*(self.mesh.points - np.subtract(at, self.origin)).T).argmin())


def _own_mesh(path: Path) -> Triangles:
    meshio = extra("meshio", "fields")
    read_bytes(path)  # for its hash and its limit of size
    try:
        read = meshio.read(path)
        corners = read.get_cells_type("triangle")
    except (Exception, SystemExit) as error:  # its readers raise whatever their parsing meets
        raise InputError(
            f"domain.mesh: {path} cannot be read ({error}). Give a mesh file such as .msh or .vtk."
        ) from None
    used, corners = np.unique(corners, return_inverse=True)
    mesh = Triangles(np.array(read.points[used, :2], float), corners.reshape(-1, 3))
    if not len(mesh.corners) or not mesh.areas.min() > 0:
        raise InputError(
            f"domain.mesh: {path} has no triangles, or one with no area. Mesh it again with linear triangles."
        )
    return mesh


def region_of(case: Case) -> tuple[Any, Triangles | None]:
    own = _own_mesh(case.domain.mesh) if case.domain.mesh else None
    region = shapely.coverage_union_all(shapely.polygons(own.points[own.corners])) if own else case.domain.outline
    for number, hole in enumerate(case.domain.holes):
        if own or not region.contains_properly(hole):
            raise InputError(
                f"domain.holes.{number} does not lie wholly inside domain.outline. Move it, or redraw the outline."
            )
        region = region.difference(hole)
    left, bottom, right, top = region.bounds
    span, away = math.hypot(right - left, top - bottom), math.hypot(left + right, top + bottom) / 2
    if span < min(15, away / 2) and max(-left, right) <= 360 and max(-bottom, top) <= 90 and not case.domain.metres:
        raise InputError(
            "domain: the coordinates look like degrees of longitude and latitude. Project them to metres, as with "
            "UTM, or if they are metres already, add metres = true."
        )
    return region, own


def _sizing(case: Case, region: Any, foci: Floats, radii: Floats) -> Sizing:
    refine, size = case.domain.refine, case.domain.element_size
    largest = (size or min(math.sqrt(region.area / 900), 2 * region.area / region.length / 6)) / refine
    largest = largest if size else max(largest, math.sqrt(region.area / 20_000) / refine)
    finest = np.maximum(largest / 60, 8 * radii)
    for number, focus in enumerate(foci):  # to resolve an observation or a neighbour that is close
        gaps = np.hypot(*(np.vstack([foci, *(each.at for each in case.observation)]) - focus).T)
        finest[number] = max(min(finest[number], gaps[gaps > radii[number]].min(initial=np.inf) / 8), 6 * radii[number])
    # Rings take about 7 / growth² nodes for each factor e in distance. Many wells share a fixed number of nodes.
    growth = float(np.clip(math.sqrt(7 * np.log(np.maximum(largest / finest, 1)).sum() / 4500), 0.08, 0.7)) / min(
        refine, 4
    )
    if (nodes := 1.16 * region.area / largest**2) > MOST_NODES:
        raise InputError(
            f"The mesh would have {nodes:,.0f} nodes, and the limit is {MOST_NODES:,}. Raise domain.element_size."
        )
    return Sizing(largest, foci, np.minimum(finest, largest), min(growth, 0.7))


def _stray(boundary: Boundary, region: Any, span: float) -> float | None:
    """How far a line on the edge strays from it, or None for one inside."""
    samples = shapely.points(shapely.get_coordinates(boundary.line.segmentize(boundary.line.length / 200)))
    stray = float(shapely.distance(region.boundary, samples).max())
    if stray <= _NEAR * span and boundary.kind != "wall":
        return stray
    if boundary.kind in ("head", "inflow") and not boundary.inside:
        raise InputError(
            f"The boundary '{boundary.name}' misses the edge of the domain by up to {stray:.3g} m. Draw it through the "
            "outline's own corners, or add inside = true if it is meant to lie inside."
        )
    if stray <= _NEAR * span or region.intersection(boundary.line).length < _NEAR * span:
        raise InputError(f"The boundary '{boundary.name}' does not pass through the domain. Check its coordinates.")
    return None


def lay_out(case: Case, conforming: bool = True) -> Layout:
    """Without `conforming`, the mesh ignores the borders between zones' centres, so that those can move."""
    region, mesh = region_of(case)
    origin, span = np.array(region.bounds[:2]), math.dist(region.bounds[:2], region.bounds[2:])
    points: Any
    for kind, points in (("well", case.well), ("observation", case.observation), ("works", case.works)):
        for each in (each for each in points if each.at):
            if (gap := region.distance(shapely.Point(each.at))) > 1e-6 * span:
                raise InputError(
                    f"The {kind} '{each.name}' at {list(each.at)} is {gap:.3g} m outside the domain. Move it."
                )
    strays = {each.name: _stray(each, region, span) for each in case.boundary}

    def local(shape: Any) -> Any:
        return shapely.transform(shape, lambda corners: corners - origin)

    given, inner = mesh is not None, local(region)
    if mesh:
        mesh = Triangles(mesh.points - origin, mesh.corners)
    else:
        foci, first = np.unique(np.reshape([each.at for each in case.well], (-1, 2)), axis=0, return_index=True)
        sizing = _sizing(case, region, foci, np.array([each.radius for each in case.well])[first])
        lines = [each.line for each in case.boundary if strays[each.name] is None]
        lines += [outline.boundary for outline in case.outlines() if outline]
        lines = [local(line) for line in lines]
        if conforming and len(centres := [zone.centre for zone in case.zone if zone.centre]) > 1:
            lines.append(
                shapely.voronoi_polygons(
                    shapely.multipoints(centres - origin), extend_to=inner.buffer(span), only_edges=True
                )
            )
        rim = inner.boundary.buffer(1e-7 * span)
        parts = [part for line in lines for part in shapely.get_parts(line.intersection(inner))]
        pieces = [
            each
            for part in parts
            for each in shapely.get_parts(shapely.line_merge(part.difference(rim)))
            if each.length > 1e-5 * span
        ]
        ends = [
            shapely.get_coordinates(local(each.line))[[0, -1]]
            for each in case.boundary
            if strays[each.name] is not None
        ]
        ends = [
            inner.boundary.interpolate(inner.boundary.project(shapely.Point(end))).coords[0]
            for pair in ends
            for end in pair
        ]
        marks = np.reshape(ends, (-1, 2))
        mesh = triangulate(inner, pieces, marks, Sizing(sizing.largest, foci - origin, sizing.finest, sizing.growth))

    def edges_of(boundary: Boundary, mesh: Triangles) -> Array:
        stray = strays[boundary.name]
        edges = mesh.along(local(boundary.line), 1.5 * (stray or 0) + (1e-4 if given else 3e-6) * span)
        edges = edges if stray is None else edges[mesh.outer[edges]]
        if not edges.size:
            raise InputError(f"The boundary '{boundary.name}' follows no edges of the mesh. Redraw one or the other.")
        return edges

    inner_walls = [each for each in case.boundary if each.kind in ("wall", "dam") and strays[each.name] is None]
    walls = {}
    if inner_walls:
        mesh, sides = mesh.cut(np.concatenate([edges_of(each, mesh) for each in inner_walls]))
        middles = shapely.points(mesh.points[sides[:, 0]].mean(axis=1))
        owners = np.argmin([shapely.distance(local(each.line), middles) for each in inner_walls], axis=0)
        walls = {each.name: sides[owners == number] for number, each in enumerate(inner_walls)}
    stretches = {each.name: mesh.edges[edges_of(each, mesh)] for each in case.boundary if each.name not in walls}
    return Layout(mesh, origin, inner, stretches, walls)
