"""The sizes of a case's elements: small where the heads are steep, within a budget of nodes.

Away from a steep place, the size of the elements rises by a `growth` for each metre of distance.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from suimon.aquifer.case.points import Points
from suimon.aquifer.case.tables import Case
from suimon.aquifer.meshing.diffusion import Diffusion
from suimon.aquifer.meshing.gradients import Gradients, Steep
from suimon.aquifer.meshing.lines import Lines
from suimon.aquifer.meshing.shapes import counted_from, span_of
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.numerics.meshing import Sizing

MOST_NODES = 600_000

_GROWTH = 0.25
_NODES_PER_SQUARE = 1.16
"""Equilateral triangles of side a have this many nodes in an area of a²."""
_NODES_PER_RING = 7
"""Around a well, each factor e in distance takes this many nodes, divided by the growth squared."""
_NODES_OF_WELLS = 4500
"""What the rings of all wells should take together."""
_NODES_OF_GROUP = 6000
"""What one group of steep places, such as all tips, may take together."""
_FINEST = 3e-5
"""The smallest element, as a share of the domain's span."""


class _Halved(NamedTuple):
    """A shape, and how often the largest size of element is halved on it."""

    shape: Any
    times: int


def element_sizes(
    case: Case, region: Any, lines: Lines, points: Mapping[int, Points], fineness: float = 1.0
) -> Sizing:
    """The sizes for a case's mesh, in coordinates from the corner of its region.

    `points` has the tables of points by the number of their zone. `fineness` divides every size
    again, after the case's own domain.refine.
    """
    origin = np.array(region.bounds[:2])
    refine = case.domain.refine
    diffusion = Diffusion(case, points)
    largest = case.domain.element_size or _default_size(region, points)
    gradients = Gradients(case, region, lines, diffusion, largest)
    wells = _around_wells(gradients, fineness)

    drivers = gradients.drivers()
    tips = [*gradients.tips(), *gradients.edge_corners(), *gradients.zone_corners()]
    groups = [tips, gradients.basins(), gradients.fronts(drivers), gradients.paths(drivers)]
    # Beyond twenty tips, the elements grow faster so that the tips take no more nodes.
    crowding = math.sqrt(len(tips) / 20)
    growth = _GROWTH * min(max(crowding, 1), 2)

    steep = []
    nodes = _NODES_PER_SQUARE * region.area / largest**2
    for group in groups:
        halved = _within_budget(group, largest, growth, finest=_FINEST * span_of(region))
        steep += [(counted_from(origin, shape), times) for shape, times in halved]
        nodes += _node_count(halved, largest, growth)
    _check_node_count(nodes * (refine * fineness) ** 2, wells)
    return replace(
        wells,
        foci=wells.foci - origin,
        steep=steep,
        steep_growth=min(growth / refine / fineness, 2),
    )


def _default_size(region: Any, points: Mapping[int, Points]) -> float:
    """About thirty elements along a square, and at least six across a strip."""
    area = region.area
    breadth = 2 * area / region.length
    size = min(math.sqrt(area / 900), breadth / 6)
    # A narrow channel in a map of conductivity must not fall between the nodes.
    for table in points.values():
        for name in table.values.keys() & {"conductivity", "transmissivity"}:
            values = table.values[name]
            if values.max() > 10 * values.min():
                points_inside = shapely.contains_xy(region, *table.places[name].T).sum()
                squares = np.clip(2 * points_inside, 1, 5000)
                size = min(size, math.sqrt(area / squares))
    return float(max(size, math.sqrt(area / 20_000)))


def _around_wells(gradients: Gradients, fineness: float) -> Sizing:
    """Rings of elements around each well, on a background of the largest size."""
    case = gradients.case
    refine = case.domain.refine
    bores = case.bores()
    coordinates = np.reshape([bore.at for bore in bores], (-1, 2))
    foci, first_bores = np.unique(coordinates, axis=0, return_index=True)
    places = np.vstack([foci, *(observation.at for observation in case.observation)])
    lines = np.array([gradients.region.boundary, *gradients.lines.shapes.values()], object)

    largest = gradients.largest / refine / fineness
    finest = np.empty(len(foci))
    for focus, number in enumerate(first_bores):
        bore = bores[number]
        size = _size_at_well(bore, gradients, places, lines) / refine / fineness
        # Thiem's formula joins the well to its node only if the elements are wider than the bore.
        finest[focus] = min(max(size, 6 * bore.radius), largest)

    # The rings take _NODES_PER_RING × e_folds / growth² nodes, where e_folds counts the factors e
    # from the finest size to the largest at all wells. That is solved here for the growth.
    ratios = gradients.largest / refine / np.maximum(finest * fineness, 1e-9)
    e_folds = np.log(np.maximum(ratios, 1)).sum()
    affordable_growth = math.sqrt(_NODES_PER_RING * e_folds / _NODES_OF_WELLS)
    growth = float(np.clip(affordable_growth, 0.08, 0.7))
    growth = min(growth / min(refine, 4), 0.7)
    return Sizing(largest, foci, finest, min(growth / fineness, 1.2))


def _size_at_well(bore: Any, gradients: Gradients, places: Floats, lines: Any) -> float:
    """The size of the elements at a well, in m.

    They are small beside its cone of depression at the end of the run, and beside the distance to
    its nearest neighbour among the `places` and `lines`.
    """
    centre = shapely.Point(bore.at)
    diffusion = gradients.diffusion
    to_places = np.hypot(*(places - bore.at).T)
    to_images = 2 * shapely.distance(centre, lines)  # A line acts as a well's image beyond it.
    distances = np.append(to_places, to_images)
    to_neighbour = distances[distances > bore.radius].min(initial=math.inf)
    cone_radius = diffusion.length(centre, diffusion.duration or math.inf)
    usual = max(gradients.largest / 60, 8 * bore.radius)
    return float(min(usual, to_neighbour / 8, cone_radius / 40))


def _within_budget(
    group: Iterable[Steep], largest: float, growth: float, finest: float
) -> list[_Halved]:
    """How often the element size is halved on each shape of a group.

    If the group would take more than its budget of nodes, its smallest elements are doubled until
    it does not.
    """
    halved = [
        _Halved(shape, round(math.log2(largest / max(size, finest))))
        for shape, size in group
        if size < largest and not shape.is_empty
    ]
    deepest = max((times for _, times in halved), default=0)
    for most in range(deepest, 0, -1):
        halved = [_Halved(shape, min(times, most)) for shape, times in halved if times > 0]
        if _node_count(halved, largest, growth) <= _NODES_OF_GROUP:
            return halved
    return []


def _node_count(halved: list[_Halved], largest: float, growth: float) -> float:
    """An estimate of the nodes on the shapes, along their sides and around their ends."""
    nodes = 0.0
    for shape, times in halved:
        size = largest / 2**times
        perimeter = shape.length if shape.area else 2 * shape.length
        squares = shape.area / size**2 + perimeter / size / growth
        around_ends = 4 * (times - 0.8) / growth**2
        nodes += _NODES_PER_SQUARE * squares + around_ends
    return nodes


def _check_node_count(nodes_without_wells: float, wells: Sizing) -> None:
    e_folds = np.log(np.maximum(wells.largest / wells.finest, 1)).sum()
    nodes = nodes_without_wells + _NODES_PER_RING / wells.growth**2 * e_folds / 2
    if nodes > MOST_NODES:
        raise InputError(
            "The mesh would have {count:,.0f} nodes, and the limit is {limit:,}. Raise "
            "domain.element_size, or lower domain.refine.",
            count=nodes,
            limit=MOST_NODES,
        )
