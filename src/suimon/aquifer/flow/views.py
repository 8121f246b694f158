"""Maps of an aquifer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from suimon.aquifer.flow.model import Aquifer
from suimon.core.arrays import Floats
from suimon.core.view import Colour, Map, Trace

_PIXELS = 11_000


def time_axis(aquifer: Aquifer, days: Floats) -> tuple[Any, str]:
    """Dates for days since the run's start, or without dates the days of its clock, and the axis's label."""
    if aquifer.origin is None:
        return days + aquifer.first_day, "Time (d)"
    return aquifer.timeline.date(days), ""


def lines(name: str, shape: Any, colour: Colour | None = None) -> Trace:
    parts = [
        np.vstack([shapely.get_coordinates(part), [np.nan] * 2])
        for part in shapely.get_parts(shape)
    ]
    x, y = np.vstack(parts).T
    return Trace(name, x, y, colour=colour)


def dots(name: str, places: Sequence[Any], labels: Sequence[str], colour: Colour) -> Trace:
    x, y = np.reshape(places, (-1, 2)).T
    return Trace(name, x, y, "points", colour, texts=tuple(labels) * (len(labels) <= 30))


def features(aquifer: Aquifer, wells: bool = True) -> list[Trace]:
    case, origin = aquifer.case, aquifer.layout.origin
    region = shapely.transform(aquifer.layout.region, lambda corners: corners + origin)
    drawn = [
        lines("", region.boundary, "muted"),
        *(lines("", zone.outline.boundary, "muted") for zone in case.zone if zone.outline),
    ]
    if len(centres := [zone.centre for zone in case.zone if zone.centre]) > 1:
        borders = shapely.voronoi_polygons(
            shapely.multipoints(centres), extend_to=region.buffer(region.length), only_edges=True
        )
        drawn += (
            [lines("zone borders", inside, "observed")]
            if (inside := borders.intersection(region)).length
            else []
        )
    drawn += [
        lines(each.name if len(case.boundary) <= 8 else "", each.line) for each in case.boundary
    ]
    colour: Any
    for name, points, colour in (
        ("wells", case.well if wells else (), "simulated"),
        ("observations", case.observation, "observed"),
    ):
        if points:
            drawn.append(
                dots(name, [each.at for each in points], [each.name for each in points], colour)
            )
    return drawn


def field_map(
    title: str,
    label: str,
    aquifer: Aquifer,
    fields: Floats,
    names: Sequence[str] = ("",),
    wells: bool = True,
    **more: Any,
) -> Map:
    """`fields` has a row for each frame, with a value at each node."""
    layout = aquifer.layout
    width, height = layout.region.bounds[2:]
    columns = int(np.clip(np.sqrt(_PIXELS * width / height), 30, 300))
    x, y = np.linspace(0, width, columns), np.linspace(0, height, _PIXELS // columns)
    sampler = layout.mesh.sampler(np.column_stack([each.ravel() for each in np.meshgrid(x, y)]))
    frames = np.where(
        sampler.sum(axis=1) > 0.5, (sampler @ fields[:, : sampler.shape[1]].T).T, np.nan
    ).reshape(-1, y.size, x.size)
    overlays = (*features(aquifer, wells), *more.pop("overlays", ()))
    return Map(
        title,
        ("x (m)", "y (m)", label),
        x + layout.origin[0],
        y + layout.origin[1],
        frames,
        tuple(names),
        overlays,
        **more,
    )
