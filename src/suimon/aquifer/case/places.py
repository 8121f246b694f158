"""Outlines and lines in a case file: lists of corners in metres, or GeoJSON files."""

import json
import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import shapely
from pydantic import PlainValidator, ValidationInfo

from suimon.core.errors import InputError
from suimon.core.text import as_utf8, read_bytes


def _geojson(path: Path) -> Any:
    text, _ = as_utf8(read_bytes(path), str(path))
    try:
        data = json.loads(text)
        items = data["features"] if data["type"] == "FeatureCollection" else [data]
        shapes = [shapely.geometry.shape(item.get("geometry") or item) for item in items]
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        IndexError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(
            f"{path} is not readable GeoJSON ({error}). Export it again from your GIS."
        ) from None
    parts: Any = shapely.get_parts(shapely.force_2d(shapes)) if shapes else []
    if len(parts) != 1:
        raise InputError(f"{path} holds {len(parts)} shapes. Keep one in the file.")
    if not np.abs(shapely.get_coordinates(parts[0])).max(initial=0) < 1e9:
        raise InputError(
            f"{path} has a coordinate that is no place on a map. Export it again from your GIS."
        )
    return shapely.set_srid(parts[0], _system(data.get("crs")))


def _system(crs: Any) -> int:
    """The EPSG code of a GeoJSON file's reference system: 0 if it names none, and -1 if it has no such code."""
    if not crs:
        return 0
    text = json.dumps(crs)
    if "CRS84" in text.upper():
        return 4326
    code = re.search(r"(?i)EPSG(?:/\d+/|:[\d.]*:|\D*?)(\d{4,6})\b", text)
    return int(code[1]) if code else -1


def _shape(given: Any, info: ValidationInfo, least: int) -> Any:
    if isinstance(given, str):
        return _geojson(Path(info.context or "") / given)
    try:
        corners = np.array(given, float)
    except (ValueError, TypeError):
        corners = np.empty(0)
    if (
        corners.ndim != 2
        or corners.shape[1] != 2
        or len(corners) < least
        or not np.abs(corners).max() < 1e9
    ):
        raise InputError(
            f"It must be {least} or more corners in metres, as in [[0, 0], [90, 0], ...], or a GeoJSON file."
        )
    return shapely.LineString(corners)


def _outline(given: Any, info: ValidationInfo) -> Any:
    shape = _shape(given, info, 3)
    if shape.geom_type != "Polygon":
        if len(corners := shapely.get_coordinates(shape)) < 3:
            raise InputError("An outline needs three corners or more.")
        shape = shapely.set_srid(shapely.Polygon(corners), shapely.get_srid(shape))
    if not shape.is_valid or not shape.area:
        place = shapely.is_valid_reason(shape).partition("[")[2].rstrip("]").replace(" ", ", ")
        raise InputError(
            f"It crosses itself or has no area, near [{place}]. List its corners in order around it."
        )
    return shape


def _line(given: Any, info: ValidationInfo) -> Any:
    shape = _shape(given, info, 2)
    if shape.geom_type == "Polygon":
        shape = shapely.set_srid(shapely.LineString(shape.exterior), shapely.get_srid(shape))
    if not shape.length:
        raise InputError("A line needs two different ends.")
    return shape


Outline = Annotated[Any, PlainValidator(_outline)]
Line = Annotated[Any, PlainValidator(_line)]
Point = tuple[float, float]
