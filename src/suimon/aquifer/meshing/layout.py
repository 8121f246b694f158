"""A case's geometry as a mesh, in coordinates from the domain's own corner so that no digits are lost."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from suimon.aquifer.case.points import Points, read_points
from suimon.aquifer.case.stresses import Boundary
from suimon.aquifer.case.tables import Case
from suimon.aquifer.meshing.grading import MOST_NODES, Grading, zone_borders
from suimon.aquifer.meshing.lines import TOUCHING, Lines, place, span_of
from suimon.aquifer.meshing.systems import reference_system
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError, extra
from suimon.core.text import read_bytes
from suimon.numerics.triangles import Sizing, Triangles, triangulate


def _from(origin: Floats, shape: Any) -> Any:
    return shapely.transform(shape, lambda corners: corners - origin)


@dataclass(frozen=True, eq=False)
class Layout:
    """`stretches` has each boundary's edges as pairs of nodes; `walls`, for an inner one, the pairs on both sides.

    `points` has the zones' tables of points, by the zone's number. `epsg` is the map's reference system, if known.
    """

    mesh: Triangles
    origin: Floats
    region: Any
    stretches: dict[str, Array]
    walls: dict[str, Array]
    points: Mapping[int, Points] = field(default_factory=dict)
    on_edge: Mapping[str, bool] = field(default_factory=dict)
    fineness: float = 1.0
    epsg: int = 0
    notes: tuple[str, ...] = ()

    def local(self, shape: Any) -> Any:
        return _from(self.origin, shape)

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
    if len(mesh.points) > MOST_NODES:
        raise InputError(
            f"domain.mesh: {path} has {len(mesh.points):,} nodes, and the limit is {MOST_NODES:,}. Coarsen it."
        )
    return mesh


def region_of(case: Case) -> tuple[Any, Triangles | None]:
    own = _own_mesh(case.domain.mesh) if case.domain.mesh else None
    region = (
        shapely.coverage_union_all(shapely.polygons(own.points[own.corners]))
        if own
        else case.domain.outline
    )
    for number, hole in enumerate(case.domain.holes):
        if own or not region.contains_properly(hole):
            raise InputError(
                f"domain.holes.{number} does not lie wholly inside domain.outline. Move it, or redraw the outline."
            )
        region = region.difference(hole)
    left, bottom, right, top = region.bounds
    span, away = math.hypot(right - left, top - bottom), math.hypot(left + right, top + bottom) / 2
    if (
        span < min(15, away / 2)
        and max(-left, right) <= 360
        and max(-bottom, top) <= 90
        and not case.domain.metres
    ):
        raise InputError(
            "domain: the coordinates look like degrees of longitude and latitude. Project them to metres, as with "
            "UTM, or if they are metres already, add metres = true."
        )
    return region, own


def _check_places(case: Case, region: Any) -> None:
    points: Any
    for kind, points in (
        ("well", case.well),
        ("observation", case.observation),
        ("works", case.works),
    ):
        for each in (each for each in points if each.at):
            if (gap := region.distance(shapely.Point(each.at))) > TOUCHING * span_of(region):
                raise InputError(
                    f"The {kind} '{each.name}' at {list(each.at)} is {gap:.3g} m outside the domain. Move it."
                )
    for bore in case.bores():
        if bore.radius > math.sqrt(region.area) / 4:
            raise InputError(
                f"'{bore.name}' has a radius of {bore.radius:g} m, and fills the domain. Check its unit."
            )


def _meshed(case: Case, region: Any, lines: Lines, sizing: Sizing, conforming: bool) -> Triangles:
    """In coordinates from the region's corner."""
    origin = np.array(region.bounds[:2])
    span = span_of(region)
    inner = _from(origin, region)
    drawn = [line for name, line in lines.shapes.items() if lines.strays[name] is None]
    drawn += [outline.boundary for outline in case.outlines() if outline]
    drawn = [_from(origin, line) for line in drawn]
    if conforming and len(centres := [zone.centre for zone in case.zone if zone.centre]) > 1:
        drawn.append(zone_borders(centres - origin, inner))
    rim = inner.boundary.buffer(1e-7 * span)
    parts = [part for line in drawn for part in shapely.get_parts(line.intersection(inner))]
    pieces = [
        each
        for part in parts
        for each in shapely.get_parts(shapely.line_merge(part.difference(rim)))
        if each.length > 1e-5 * span
    ]
    on_edge = [
        _from(origin, line) for name, line in lines.shapes.items() if lines.strays[name] is not None
    ]
    ends = [shapely.get_point(line, at) for line in on_edge for at in (0, -1)]
    marks = [inner.boundary.interpolate(inner.boundary.project(end)).coords[0] for end in ends]
    return triangulate(inner, pieces, np.reshape(marks, (-1, 2)), sizing)


def lay_out(
    case: Case, conforming: bool = True, fineness: float = 1.0, own_mesh: bool = True
) -> Layout:
    """Mesh a case, and find its boundaries on the mesh.

    Without `conforming`, the mesh ignores the borders between zones' centres, so that those can move. `fineness`
    divides the size of every element. Without `own_mesh`, only the outline of the case's mesh file is taken.
    """
    epsg = reference_system(case)
    region, given = region_of(case)
    origin = np.array(region.bounds[:2])
    span = span_of(region)
    _check_places(case, region)
    lines = place(case, region)
    points = {number: read_points(zone) for number, zone in enumerate(case.zone) if zone.points}
    notes = list(lines.notes)
    for number, table in points.items():
        outline = case.zone[number].outline
        area = region.intersection(outline) if outline else region
        notes += table.notes
        if area.area:
            notes += table.reach(area)
    if given and own_mesh:
        mesh = Triangles(given.points - origin, given.corners)
    else:
        region = region.simplify(0) if given else region
        mesh = _meshed(
            case,
            region,
            lines,
            Grading(case, region, lines, points).sizing(origin, fineness),
            conforming,
        )

    def edges_of(boundary: Boundary, mesh: Triangles) -> Array:
        stray = lines.strays[boundary.name]
        line = _from(origin, lines.shapes[boundary.name])
        edges = mesh.along(line, 1.5 * (stray or 0) + (1e-4 if given and own_mesh else 3e-6) * span)
        if stray is not None:
            edges = edges[mesh.outer[edges]]
            reached = line.project(shapely.points(mesh.points[mesh.edges[edges]].mean(axis=1)))
            edges = edges[line.is_closed | ((reached > 0) & (reached < line.length))]
        followed = mesh.lengths[edges].sum() / max(
            line.intersection(_from(origin, region)).length, 1e-9
        )
        if not edges.size or (given and own_mesh and stray is None and followed < 0.98):
            raise InputError(
                f"The boundary '{boundary.name}' does not follow the edges of the mesh. Redraw one or the other."
            )
        return edges

    inner_walls = [
        each
        for each in case.boundary
        if each.kind in ("wall", "dam") and lines.strays[each.name] is None
    ]
    walls = {}
    if inner_walls:
        mesh, sides = mesh.cut(np.concatenate([edges_of(each, mesh) for each in inner_walls]))
        middles = shapely.points(mesh.points[sides[:, 0]].mean(axis=1))
        distances = [
            shapely.distance(_from(origin, lines.shapes[each.name]), middles)
            for each in inner_walls
        ]
        owners = np.argmin(distances, axis=0)
        walls = {each.name: sides[owners == number] for number, each in enumerate(inner_walls)}
    for name, sides in walls.items():
        if not sides.size:
            raise InputError(
                f"'{name}' lies on another wall or on the edge, and parts nothing. Move or remove it."
            )
    return Layout(
        mesh=mesh,
        origin=origin,
        region=_from(origin, region),
        stretches={
            each.name: mesh.edges[edges_of(each, mesh)]
            for each in case.boundary
            if each.name not in walls
        },
        walls=walls,
        points=points,
        on_edge={name: stray is not None for name, stray in lines.strays.items()},
        fineness=fineness,
        epsg=epsg,
        notes=tuple(notes),
    )
