"""Where the edges of the cells lie.

Cells are fine where heads change over short distances: at the surface, the base, contacts between
layers, the foot, the ends of boundaries and a stream's surface. The scale for all of them is the
soil's capillary length, ∫K dh / Ks.
"""

from itertools import pairwise

import numpy as np

from suimon.core.arrays import Floats
from suimon.hillslope.case import Case, ColumnCase
from suimon.hillslope.case.cases import extent
from suimon.numerics.grading import graded

_COLUMN_GROWTH = 0.12
_SLOPE_GROWTH = 0.35
"""How much larger a cell is than its finer neighbour."""


def cell_edges(case: ColumnCase, capillary_length: float, fineness: float) -> tuple[Floats, Floats]:
    """The edges along the slope and in depth, on a grid that is `fineness` times the case's own."""
    x_breaks = [0, case.length]
    z_breaks = [0, case.depth, *case.contacts]
    for boundary in case.boundaries():
        breaks = x_breaks if boundary.runs_along_slope else z_breaks
        breaks.extend(boundary.between or ())

    grid = case.grid
    refine = grid.refine * fineness
    if not isinstance(case, Case):
        x = np.array(x_breaks)
    elif grid.cells_along:
        x = _even(x_breaks, case.length / grid.cells_along, fineness)
    else:
        x = _slope_distances(case, x_breaks, capillary_length, refine)

    if grid.cells_down:
        z = _even(z_breaks, case.depth / grid.cells_down, fineness)
    elif isinstance(case, Case):
        z = _slope_depths(case, z_breaks, capillary_length, refine)
    else:
        z = _column_depths(case, z_breaks, capillary_length, refine)
    return x, z


def _even(breaks: list[float], size: float, refine: float) -> Floats:
    return graded(breaks, fine={}, largest=size, growth=0, refine=refine)


def _column_depths(
    case: ColumnCase, breaks: list[float], capillary_length: float, refine: float
) -> Floats:
    depth = case.depth
    largest = _clipped(capillary_length / 4, depth / 300, depth / 25)
    finest = min(largest, capillary_length / 40, 1.0)
    at_base = finest
    if case.base.kind in ("free", "closed"):
        at_base = min(largest, capillary_length / 4)
    if _leaks(case):
        at_base /= 4

    sizes = dict.fromkeys(case.contacts, finest / 2)
    sizes[0] = finest
    sizes[depth] = at_base
    sizes = _within_layers(case, sizes, parts=8)
    return graded(breaks, sizes, largest, _COLUMN_GROWTH, refine)


def _slope_depths(
    case: Case, breaks: list[float], capillary_length: float, refine: float
) -> Floats:
    depth = case.depth
    largest = _clipped(capillary_length / 4, depth / 28, depth / 10)
    finest = min(largest / 3, capillary_length / 8)
    parts_at_base = 50 if _leaks(case) else 25

    sizes = dict.fromkeys(breaks, finest / 2)
    sizes[0] = finest
    sizes[depth] = min(largest / 6, capillary_length / parts_at_base)
    for waterline in _waterlines(case):
        sizes[waterline] = finest / 32
    sizes = _within_layers(case, sizes, parts=6)
    return graded(breaks, sizes, largest, _SLOPE_GROWTH, refine)


def _slope_distances(
    case: Case, breaks: list[float], capillary_length: float, refine: float
) -> Floats:
    finest = _clipped(capillary_length / 10, case.depth / 300, case.depth / 8)
    finest = min(finest, case.length / 100)
    sizes = dict.fromkeys(breaks, finest)
    upper_end = [boundary for boundary in case.boundaries() if boundary.side == "upslope"]
    if all(boundary.kind == "closed" for boundary in upper_end):
        del sizes[0]
    if _waterlines(case):
        sizes[case.length] = finest / 4
    return graded(breaks, sizes, case.length / 60, _SLOPE_GROWTH, refine)


def _clipped(size: float, least: float, most: float) -> float:
    return min(max(size, least), most)


def _leaks(case: ColumnCase) -> bool:
    """A leak follows the wetness of the lowest cell, which must be thin to stand for the base."""
    return any(boundary.kind == "leaky" for boundary in case.boundaries())


def _waterlines(case: Case) -> list[float]:
    """The depths at which a fixed head on the foot begins.

    The seepage face above such a stream may be only centimetres high.
    """
    depths = []
    for boundary in case.boundaries():
        is_stream = boundary.side == "foot" and boundary.kind == "head"
        top, _ = extent(case, boundary)
        if is_stream and top > 0:
            depths.append(top)
    return depths


def _within_layers(case: ColumnCase, sizes: dict[float, float], parts: int) -> dict[float, float]:
    """The sizes, made so small in a thin layer that a coarser grid has fewer cells there too."""
    sizes = dict(sizes)
    tops_and_bottoms = pairwise([0, *case.contacts, case.depth])
    for layer, faces in zip(case.layer, tops_and_bottoms, strict=True):
        for face in faces:
            sizes[face] = min(sizes[face], layer.thickness / parts)
    return sizes
