"""Heads on the mesh in the formats of GIS programs and ParaView."""

import io
import json
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from scipy.io import netcdf_file

from suimon.aquifer.meshing.layout import Layout
from suimon.core.arrays import Floats


def ugrid(layout: Layout, days: Floats, heads: Floats, origin: pd.Timestamp | None) -> bytes:
    """A netCDF file under the UGRID 1.0 conventions. `origin` is the date of day zero, if the run has dates."""
    clock = {"units": "days", "long_name": "time since the start of the run"}
    if origin is not None:
        clock = {"units": f"days since {origin}"}
    buffer, points = io.BytesIO(), layout.mesh.points + layout.origin
    file = netcdf_file(buffer, "w", version=2)
    file.Conventions = "CF-1.8 UGRID-1.0"  # type: ignore[attr-defined]
    for name, size in {
        "time": days.size,
        "node": len(points),
        "face": len(layout.mesh.corners),
        "corner": 3,
    }.items():
        file.createDimension(name, size)
    topology = {
        "cf_role": "mesh_topology",
        "topology_dimension": 2,
        "node_coordinates": "x y",
        "face_node_connectivity": "faces",
    }
    variables: dict[str, Any] = {
        "mesh": ("i", (), 0, topology),
        "x": (
            "d",
            ("node",),
            points[:, 0],
            {"standard_name": "projection_x_coordinate", "units": "m"},
        ),
        "y": (
            "d",
            ("node",),
            points[:, 1],
            {"standard_name": "projection_y_coordinate", "units": "m"},
        ),
        "faces": (
            "i",
            ("face", "corner"),
            layout.mesh.corners,
            {"cf_role": "face_node_connectivity", "start_index": 0},
        ),
        "time": ("d", ("time",), days, clock),
        "head": (
            "d",
            ("time", "node"),
            heads,
            {"mesh": "mesh", "location": "node", "units": "m", "coordinates": "x y"},
        ),
    }
    for name, (kind, dimensions, values, attributes) in variables.items():
        variable = file.createVariable(name, kind, dimensions)
        variable.data[...] = values
        for key, value in attributes.items():
            setattr(variable, key, value)
    file.flush()
    content = buffer.getvalue()
    file.close()
    return content


def vtk(layout: Layout, heads: Floats) -> bytes:
    points, corners = layout.mesh.points + layout.origin, layout.mesh.corners
    blocks = {
        f"POINTS {len(points)} double": np.pad(points, [(0, 0), (0, 1)]).astype(">f8"),
        f"CELLS {len(corners)} {4 * len(corners)}": np.insert(corners, 0, 3, axis=1).astype(">i4"),
        f"CELL_TYPES {len(corners)}": np.full(len(corners), 5, ">i4"),
        f"POINT_DATA {len(points)}\nSCALARS head_m double\nLOOKUP_TABLE default": heads.astype(
            ">f8"
        ),
    }
    body = b"".join(
        b"%b\n%b\n" % (title.encode(), values.tobytes()) for title, values in blocks.items()
    )
    return b"# vtk DataFile Version 4.2\nheads\nBINARY\nDATASET UNSTRUCTURED_GRID\n" + body


def contours(layout: Layout, heads: Floats) -> str:
    """GeoJSON lines, in the case's own coordinates and reference system."""
    features, (x, y) = [], layout.mesh.points.T
    if np.ptp(heads) > 1e-9:
        drawn = (
            Figure()
            .add_subplot()
            .tricontour(Triangulation(x, y, layout.mesh.corners), heads, levels=15)
        )
        for level, path in zip(np.asarray(drawn.levels), drawn.get_paths(), strict=True):
            pieces = np.split(
                np.asarray(path.vertices), np.flatnonzero(np.asarray(path.codes) == path.MOVETO)
            )
            if found := [
                np.round(piece + layout.origin, 3).tolist() for piece in pieces if len(piece) > 1
            ]:
                geometry = {"type": "MultiLineString", "coordinates": found}
                features.append(
                    {
                        "type": "Feature",
                        "properties": {"head_m": round(level, 9)},
                        "geometry": geometry,
                    }
                )
    collection: dict[str, Any] = {"type": "FeatureCollection", "features": features}
    if layout.epsg:
        collection["crs"] = {
            "type": "name",
            "properties": {"name": f"urn:ogc:def:crs:EPSG::{layout.epsg}"},
        }
    return json.dumps(collection)
