"""Heads on the mesh, in the formats of GIS programs and of ParaView."""

import io
import json
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import netcdf_file

from suimon.aquifer.case.places import geojson_crs
from suimon.aquifer.meshing.layout import Layout
from suimon.core.arrays import Floats

_VTK_TRIANGLE = 5
_CONTOUR_LEVELS = 15


def ugrid(layout: Layout, days: Floats, heads: Floats, origin: pd.Timestamp | None) -> bytes:
    """A netCDF file under the UGRID 1.0 conventions. `origin` is the date of day zero, if any."""
    x, y = layout.map_points.T
    buffer = io.BytesIO()
    file = netcdf_file(buffer, "w", version=2)
    file.Conventions = "CF-1.8 UGRID-1.0"  # type: ignore[attr-defined]
    file.createDimension("time", days.size)
    file.createDimension("node", x.size)
    file.createDimension("face", len(layout.mesh.corners))
    file.createDimension("corner", 3)

    def add(
        name: str, code: str, dimensions: tuple[str, ...], values: Any, **attributes: Any
    ) -> None:
        variable = file.createVariable(name, code, dimensions)
        variable.data[...] = values
        for key, value in attributes.items():
            setattr(variable, key, value)

    add(
        "mesh",
        code="i",
        dimensions=(),
        values=0,
        cf_role="mesh_topology",
        topology_dimension=2,
        node_coordinates="x y",
        face_node_connectivity="faces",
    )
    add("x", "d", ("node",), x, standard_name="projection_x_coordinate", units="m")
    add("y", "d", ("node",), y, standard_name="projection_y_coordinate", units="m")
    add(
        "faces",
        code="i",
        dimensions=("face", "corner"),
        values=layout.mesh.corners,
        cf_role="face_node_connectivity",
        start_index=0,
    )
    if origin is None:
        add("time", "d", ("time",), days, units="days", long_name="time since the start of the run")
    else:
        add("time", "d", ("time",), days, units=f"days since {origin}")
    add(
        "head",
        code="d",
        dimensions=("time", "node"),
        values=heads,
        mesh="mesh",
        location="node",
        units="m",
        coordinates="x y",
    )
    file.flush()
    content = buffer.getvalue()
    file.close()
    return content


def vtk(layout: Layout, heads: Floats) -> bytes:
    """A file in VTK's legacy binary format, whose numbers are big-endian."""
    nodes = len(layout.mesh.points)
    triangles = len(layout.mesh.corners)
    points = np.column_stack([layout.map_points, np.zeros(nodes)])
    cells = np.insert(layout.mesh.corners, 0, 3, axis=1)  # Each begins with its count of corners.
    cell_types = np.full(triangles, _VTK_TRIANGLE)
    blocks = [
        b"# vtk DataFile Version 4.2\nheads\nBINARY\nDATASET UNSTRUCTURED_GRID",
        f"POINTS {nodes} double".encode(),
        points.astype(">f8").tobytes(),
        f"CELLS {triangles} {cells.size}".encode(),
        cells.astype(">i4").tobytes(),
        f"CELL_TYPES {triangles}".encode(),
        cell_types.astype(">i4").tobytes(),
        f"POINT_DATA {nodes}\nSCALARS head_m double\nLOOKUP_TABLE default".encode(),
        heads.astype(">f8").tobytes(),
    ]
    return b"\n".join(blocks) + b"\n"


def contours(layout: Layout, heads: Floats) -> str:
    """Contour lines as GeoJSON, in the case's own coordinates and reference system."""
    is_level = np.ptp(heads) <= 1e-9
    features = [] if is_level else _contour_features(layout, heads)
    collection: dict[str, Any] = {"type": "FeatureCollection", "features": features}
    if layout.epsg:
        collection["crs"] = geojson_crs(layout.epsg)
    return json.dumps(collection)


def _contour_features(layout: Layout, heads: Floats) -> list[dict[str, Any]]:
    # matplotlib is slow to load, and a run that writes no files does without it.
    from matplotlib.figure import Figure
    from matplotlib.tri import Triangulation

    x, y = layout.mesh.points.T
    mesh = Triangulation(x, y, layout.mesh.corners)
    drawn = Figure().add_subplot().tricontour(mesh, heads, levels=_CONTOUR_LEVELS)
    features = []
    for level, path in zip(np.asarray(drawn.levels), drawn.get_paths(), strict=True):
        starts = np.flatnonzero(np.asarray(path.codes) == path.MOVETO)
        pieces = np.split(np.asarray(path.vertices), starts)
        on_map = [piece + layout.origin for piece in pieces if len(piece) > 1]
        lines = [np.round(piece, 3).tolist() for piece in on_map]
        if lines:
            features.append(
                {
                    "type": "Feature",
                    "properties": {"head_m": round(level, 9)},
                    "geometry": {"type": "MultiLineString", "coordinates": lines},
                }
            )
    return features
