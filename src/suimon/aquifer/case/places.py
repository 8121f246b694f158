"""Points, lines and outlines in a case: as corners in metres, GeoJSON, or shapely geometries."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import shapely
from pydantic import BeforeValidator, PlainValidator, ValidationInfo

from suimon.core.errors import InputError
from suimon.core.fields import Kind
from suimon.core.messages import Message
from suimon.core.section import beside_case, stands_for
from suimon.core.text import as_utf8, read_bytes

_FARTHEST_M = 1e9
"""No map has a coordinate as large as this."""
_LONGITUDE_LATITUDE = 4326
_EPSG_CODE = re.compile(r"(?i)EPSG(?:/\d+/|:[\d.]*:|\D*?)(\d{4,6})\b")
_GEOJSON_FAULTS = (
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
    IndexError,
    shapely.errors.ShapelyError,
)


def geojson_crs(epsg: int) -> dict[str, Any]:
    """The member "crs" by which GeoJSON names a reference system."""
    return {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{epsg}"}}


def _epsg_code(crs: Any) -> int:
    """The code of a GeoJSON reference system: 0 if none is named, and -1 if it has no code."""
    if not crs:
        return 0
    text = json.dumps(crs)
    if "CRS84" in text.upper():
        return _LONGITUDE_LATITUDE
    code = _EPSG_CODE.search(text)
    return int(code[1]) if code else -1


def _from_geojson(content: bytes | Mapping[str, Any], source: str) -> Any:
    """The one shape in a GeoJSON text or mapping, with its reference system as its SRID."""
    try:
        data: Any = json.loads(content) if isinstance(content, bytes) else content
        features = data["features"] if data["type"] == "FeatureCollection" else [data]
        shapes = [shapely.geometry.shape(item.get("geometry") or item) for item in features]
    except _GEOJSON_FAULTS as error:
        raise InputError(
            "{source} is not readable GeoJSON ({fault}). Export it again from your GIS.",
            source=source,
            fault=error,
        ) from None
    parts: Any = shapely.get_parts(shapely.force_2d(shapes)) if shapes else []
    if len(parts) != 1:
        raise InputError(
            "{source} holds {count} shapes. Keep one.", source=source, count=len(parts)
        )
    if not np.abs(shapely.get_coordinates(parts[0])).max(initial=0) < _FARTHEST_M:
        raise InputError(
            "{source} has a coordinate that is no place on a map. Export it again from your GIS.",
            source=source,
        )
    return shapely.set_srid(parts[0], _epsg_code(data.get("crs")))


def _from_file(path: Path) -> Any:
    content, _ = as_utf8(read_bytes(path), str(path))
    return _from_geojson(content, str(path))


def _from_geometry(geometry: Any) -> Any:
    """The shape of a shapely geometry, or of any object with a `__geo_interface__`."""
    shape = _from_geojson(geometry.__geo_interface__, Message("The geometry"))
    if isinstance(geometry, shapely.Geometry):
        shape = shapely.set_srid(shape, shapely.get_srid(geometry))
    stands_for(geometry, _as_written(shape))
    return shape


def _as_written(shape: Any) -> Any:
    """A shape as a case file can hold it: its corners, or GeoJSON where those would lose a part."""
    epsg = int(shapely.get_srid(shape))
    if epsg <= 0 and not shapely.get_num_interior_rings(shape):
        return shapely.get_coordinates(shape).tolist()
    written = json.loads(shapely.to_geojson(shape))
    if epsg > 0:
        written["crs"] = geojson_crs(epsg)
    return written


def _from_corners(given: Any, fewest: int) -> Any:
    try:
        corners = np.array(given, float)
    except (ValueError, TypeError):
        corners = np.empty(0)
    are_pairs = corners.ndim == 2 and corners.shape[1] == 2
    if not (are_pairs and len(corners) >= fewest and np.abs(corners).max() < _FARTHEST_M):
        raise InputError(
            "It must be {count} or more corners in metres, as in [[0, 0], [90, 0], ...], a GeoJSON "
            "file, or in Python a shapely geometry.",
            count=fewest,
        )
    if not _is_plain(given):
        stands_for(given, corners.tolist())
    return shapely.LineString(corners)


def _is_plain(given: Any) -> bool:
    """Whether coordinates are in Python's own lists and numbers, which a case file can hold."""
    if isinstance(given, list | tuple):
        return all(_is_plain(part) for part in given)
    return type(given) in (int, float)


def _shape(given: Any, folder: Path | None, fewest_corners: int) -> Any:
    if isinstance(given, str | os.PathLike):
        return _from_file(beside_case(given, folder))
    if isinstance(given, Mapping):
        return _from_geojson(given, Message("The geometry"))
    if hasattr(given, "__geo_interface__"):
        return _from_geometry(given)
    return _from_corners(given, fewest_corners)


def _outline(given: Any, info: ValidationInfo) -> Any:
    shape = _shape(given, info.context, fewest_corners=3)
    if shape.geom_type != "Polygon":
        corners = shapely.get_coordinates(shape)
        if len(corners) < 3:
            raise InputError("An outline needs three corners or more.")
        shape = shapely.set_srid(shapely.Polygon(corners), shapely.get_srid(shape))
    if not shape.is_valid or not shape.area:
        # GEOS gives its reason as "Self-intersection[50 50]".
        coordinates = shapely.is_valid_reason(shape).partition("[")[2].rstrip("]")
        raise InputError(
            "It crosses itself or has no area, near [{place}]. List its corners in order around "
            "it.",
            place=coordinates.replace(" ", ", "),
        )
    return shape


def _line(given: Any, info: ValidationInfo) -> Any:
    shape = _shape(given, info.context, fewest_corners=2)
    if shape.geom_type == "Polygon":
        shape = shapely.set_srid(shapely.LineString(shape.exterior), shapely.get_srid(shape))
    if not shape.length:
        raise InputError("A line needs two different ends.")
    return shape


def _point(given: Any) -> Any:
    if isinstance(given, shapely.Point):
        coordinates = shapely.get_coordinates(given).ravel().tolist()
    elif isinstance(given, np.ndarray):
        coordinates = given.tolist()
    else:
        return given
    stands_for(given, coordinates)
    return coordinates


Outline = Annotated[Any, PlainValidator(_outline), Kind("outline (corners, GeoJSON or shapely)")]
Line = Annotated[Any, PlainValidator(_line), Kind("line (corners, GeoJSON or shapely)")]
Point = Annotated[tuple[float, float], BeforeValidator(_point), Kind("[x, y] in m")]
