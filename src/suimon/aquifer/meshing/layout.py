"""A case's geometry as a mesh, on which its boundaries are found.

The mesh counts its coordinates from the corner of the domain, so that the large numbers of a
national grid cost no digits.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from suimon.aquifer.case.points import Points, read_points
from suimon.aquifer.case.tables import Case
from suimon.aquifer.meshing import checks
from suimon.aquifer.meshing.grading import MOST_NODES, element_sizes
from suimon.aquifer.meshing.lines import Lines, place_lines
from suimon.aquifer.meshing.shapes import counted_from, span_of, zone_borders
from suimon.aquifer.meshing.systems import check_not_degrees, reference_system
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError, extra
from suimon.core.text import read_bytes
from suimon.numerics.meshing import Sizing, triangulate
from suimon.numerics.triangles import Triangles


@dataclass(frozen=True, eq=False)
class Layout:
    """A case on its mesh.

    Attributes
    ----------
    mesh
        The triangles, which are cut apart along inner walls and dams.
    origin
        The point, in the case's coordinates, from which the mesh and the region count.
    region
        The domain as a polygon.
    stretches
        The edges of each boundary, as pairs of nodes, by its name.
    walls
        In their place for an inner wall or dam: the nodes by edge, side of the wall, and end.
    points
        The zones' tables of points, by the number of the zone.
    on_edge
        Whether each boundary follows the edge of the domain.
    fineness
        The factor by which the elements are smaller than the case asks.
    epsg
        The code of the map's reference system, or 0 if it is not known.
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

    @property
    def map_points(self) -> Floats:
        """The nodes in the case's own coordinates."""
        return self.mesh.points + self.origin

    def local(self, shape: Any) -> Any:
        """A shape of the case in the coordinates of the mesh."""
        return counted_from(self.origin, shape)

    def node(self, at: Any) -> int:
        """The node nearest to a place of the case."""
        offsets = self.mesh.points - np.subtract(at, self.origin)
        return int(np.hypot(*offsets.T).argmin())


def lay_out(
    case: Case, conforming: bool = True, fineness: float = 1.0, own_mesh: bool = True
) -> Layout:
    """Mesh a case, and find its boundaries on the mesh.

    Parameters
    ----------
    conforming
        Whether the mesh follows the borders between the zones' centres. A fit that moves the
        centres needs one that does not.
    fineness
        A factor that divides the size of every element.
    own_mesh
        Whether the case's mesh file is used. If not, only its outline is.
    """
    epsg = reference_system(case)
    region, mesh_of_file = region_of(case)
    origin = np.array(region.bounds[:2])
    checks.places_inside(case, region)
    lines = place_lines(case, region)
    points = {
        number: read_points(zone)
        for number, zone in enumerate(case.zone)
        if zone.points is not None
    }
    notes = (*lines.notes, *_notes_on_points(case, region, points))

    if mesh_of_file and own_mesh:
        mesh = Triangles(mesh_of_file.points - origin, mesh_of_file.corners)
    else:
        if mesh_of_file:
            region = region.simplify(0)  # The file's nodes along a straight side are not corners.
        sizing = element_sizes(case, region, lines, points, fineness)
        mesh = _triangulated(case, region, lines, sizing, conforming)

    finder = _EdgeFinder(lines, origin, region, mesh_is_given=bool(mesh_of_file and own_mesh))
    mesh, walls = _cut_along_barriers(case, mesh, finder)
    stretches = {
        name: mesh.edges[finder.edges(name, mesh)] for name in lines.shapes if name not in walls
    }
    return Layout(
        mesh=mesh,
        origin=origin,
        region=counted_from(origin, region),
        stretches=stretches,
        walls=walls,
        points=points,
        on_edge={name: lines.is_on_edge(name) for name in lines.shapes},
        fineness=fineness,
        epsg=epsg,
        notes=notes,
    )


def region_of(case: Case) -> tuple[Any, Triangles | None]:
    """The domain as a polygon with its holes, and the mesh of the case's file if it has one."""
    domain = case.domain
    mesh = None
    region = domain.outline
    if domain.mesh:
        mesh = _read_mesh(domain.mesh)
        region = shapely.coverage_union_all(shapely.polygons(mesh.points[mesh.corners]))
    for number, hole in enumerate(domain.holes):
        if mesh or not region.contains_properly(hole):
            raise InputError(
                "domain.holes.{number} does not lie wholly inside domain.outline. Move it, or "
                "redraw the outline.",
                number=number,
            )
        region = region.difference(hole)
    if not domain.metres:
        check_not_degrees(region)
    return region, mesh


def _read_mesh(path: Path) -> Triangles:
    meshio = extra("meshio", "fields")
    read_bytes(path)  # This records its hash, and refuses a file that is too large.
    try:
        content = meshio.read(path)
        corners = content.get_cells_type("triangle")
    except (Exception, SystemExit) as error:  # Its readers raise whatever their parsing meets.
        raise InputError(
            "domain.mesh: {path} cannot be read ({fault}). Give a mesh file such as .msh or .vtk.",
            path=path,
            fault=error,
        ) from None
    used, corners = np.unique(corners, return_inverse=True)
    points = np.array(content.points[used, :2], float)
    mesh = Triangles(points, corners.reshape(-1, 3))
    if not len(mesh.corners) or not mesh.areas.min() > 0:
        raise InputError(
            "domain.mesh: {path} has no triangles, or one with no area. Mesh it again with linear "
            "triangles.",
            path=path,
        )
    if len(mesh.points) > MOST_NODES:
        raise InputError(
            "domain.mesh: {path} has {count:,} nodes, and the limit is {limit:,}. Coarsen it.",
            path=path,
            count=len(mesh.points),
            limit=MOST_NODES,
        )
    return mesh


def _notes_on_points(case: Case, region: Any, points: Mapping[int, Points]) -> list[str]:
    notes: list[str] = []
    for number, table in points.items():
        outline = case.zone[number].outline
        zone = region.intersection(outline) if outline else region
        notes += table.notes
        if zone.area:
            notes += table.check_coverage(zone)
    return notes


def _triangulated(
    case: Case, region: Any, lines: Lines, sizing: Sizing, conforming: bool
) -> Triangles:
    """A mesh that follows the case's lines and outlines, counted from the region's corner."""
    origin = np.array(region.bounds[:2])
    span = span_of(region)
    local_region = counted_from(origin, region)
    edge = local_region.boundary

    followed = lines.inner() + [outline.boundary for outline in case.outlines() if outline]
    followed = [counted_from(origin, line) for line in followed]
    centres = case.centres()
    if conforming and len(centres) > 1:
        followed.append(zone_borders(centres - origin, local_region))

    # What lies outside or on the edge is dropped, and so are scraps too short for an element.
    rim = edge.buffer(1e-7 * span)
    pieces = []
    for line in followed:
        for part in shapely.get_parts(line.intersection(local_region)):
            inside = shapely.get_parts(shapely.line_merge(part.difference(rim)))
            pieces += [piece for piece in inside if piece.length > 1e-5 * span]

    # Each boundary on the edge begins and ends at a node.
    ends = []
    for line in lines.outer():
        for index in (0, -1):
            tip = shapely.get_point(counted_from(origin, line), index)
            ends.append(edge.interpolate(edge.project(tip)).coords[0])
    return triangulate(local_region, pieces, np.reshape(ends, (-1, 2)), sizing)


@dataclass(frozen=True, eq=False)
class _EdgeFinder:
    """Finds the edges of a mesh that a boundary follows. `region` is in the case's coordinates."""

    lines: Lines
    origin: Floats
    region: Any
    mesh_is_given: bool

    def line(self, name: str) -> Any:
        return counted_from(self.origin, self.lines.shapes[name])

    def edges(self, name: str, mesh: Triangles) -> Array:
        line = self.line(name)
        rounding = 1e-4 if self.mesh_is_given else 3e-6
        tolerance = 1.5 * self.lines.strays.get(name, 0) + rounding * span_of(self.region)
        edges = mesh.along(line, tolerance)
        is_followed = True
        if self.lines.is_on_edge(name):
            edges = _between_ends(line, mesh, edges[mesh.outer[edges]])
        elif self.mesh_is_given:
            length = line.intersection(counted_from(self.origin, self.region)).length
            is_followed = mesh.lengths[edges].sum() >= 0.98 * length
        if not (edges.size and is_followed):
            raise InputError(
                "The boundary '{name}' does not follow the edges of the mesh. Redraw one or the "
                "other.",
                name=name,
            )
        return edges


def _middles(mesh: Triangles, pairs: Array) -> Any:
    """The point halfway between each pair of nodes."""
    return shapely.points(mesh.points[pairs].mean(axis=1))


def _between_ends(line: Any, mesh: Triangles, edges: Array) -> Array:
    """Those of the edges near a line that do not lie beyond its ends."""
    if line.is_closed:
        return edges
    along = line.project(_middles(mesh, mesh.edges[edges]))
    return np.asarray(edges[(along > 0) & (along < line.length)])


def _cut_along_barriers(
    case: Case, mesh: Triangles, finder: _EdgeFinder
) -> tuple[Triangles, dict[str, Array]]:
    """The mesh with a node on each side of the inner walls and dams, and `Layout.walls`."""
    names = [
        boundary.name
        for boundary in case.boundary
        if boundary.is_barrier and not finder.lines.is_on_edge(boundary.name)
    ]
    if not names:
        return mesh, {}
    mesh, sides = mesh.cut(np.concatenate([finder.edges(name, mesh) for name in names]))
    middles = _middles(mesh, sides[:, 0])
    nearest = np.argmin([shapely.distance(finder.line(name), middles) for name in names], axis=0)
    walls = {}
    for number, name in enumerate(names):
        walls[name] = sides[nearest == number]
        if not walls[name].size:
            raise InputError(
                "'{name}' lies on another wall or on the edge, and parts nothing. Move or remove "
                "it.",
                name=name,
            )
    return mesh, walls
