"""Where the cells of a section go: small wherever flow converges or salinity is steep, and large elsewhere."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from suimon.coast.case import Case
from suimon.core.arrays import Floats
from suimon.numerics.grading import centres, graded

_GROWTH = 0.4  # of the size of a pair of cells, over its distance from a fine place
_PAIRS_ALONG = 22  # across the mixing zone
_PAIRS_DOWN = 10


@dataclass(frozen=True, eq=False)
class Axis:
    """The `edges` of cells along one direction, at some `fineness`. The `breaks` among them stay at any other."""

    edges: Floats
    breaks: Floats
    fineness: float = 1.0

    def count(self, fineness: float) -> int:
        """The number of cells at a fineness, without making them."""
        return sum(cells for _, _, cells in self._stretches(fineness))

    def _stretches(self, fineness: float) -> list[tuple[int, int, int]]:
        """From each break to the next: the numbers of its first and last edge, and its cells at this fineness."""
        marks = np.unique(np.abs(self.edges[:, None] - self.breaks).argmin(axis=0)).tolist()
        least = 2 if len(marks) == 2 else 1
        factor = fineness / self.fineness
        return [
            (first, last, max(round((last - first) * factor), least))
            for first, last in pairwise(marks)
        ]

    def finer(self, fineness: float) -> Floats:
        """The edges at a fineness, graded alike."""
        numbers = [
            np.linspace(first, last, cells + 1)[1:]
            for first, last, cells in self._stretches(fineness)
        ]
        return np.asarray(
            np.interp(np.concatenate([[0], *numbers]), np.arange(self.edges.size), self.edges)
        )


@dataclass(frozen=True, eq=False)
class Steepness:
    """What a trial run on the edges `x` and `z` showed.

    `along` and `down` are the largest gradients of the share of sea water between neighbouring columns, and rows, at
    any time. `toes` are the places where the isochlors ended on the base.
    """

    x: Floats
    z: Floats
    along: Floats
    down: Floats
    toes: Floats


def breaks(case: Case) -> tuple[Floats, Floats]:
    """The places along and up the section at which its materials change."""
    along = [0.0, case.section.length, *(wall.at for wall in case.wall)]
    contacts = np.cumsum([0.0, *(layer.thickness for layer in case.layer[::-1])])
    ends = [end for wall in case.wall for end in (wall.bottom, wall.top or 0.0)]
    return np.unique(along), np.unique(np.minimum([*contacts, *ends], contacts[-1]))


def _spread(edges: Floats, gradient: Floats, pairs: int) -> list[tuple[float, float]]:
    """Places and sizes that share so many pairs of cells out by the root of the gradient."""
    density = np.sqrt(gradient)
    total = float(density @ np.diff(centres(edges)))
    if gradient @ np.diff(centres(edges)) < 1e-3:
        return []
    steep = density > 0.05 * density.max()
    return list(zip(edges[1:-1][steep], total / pairs / density[steep], strict=True))


def _graded(
    hard: Floats, soft: Iterable[float], fine: Iterable[tuple[float, float]], largest: float
) -> Axis:
    """Cells come in pairs, so that a run with half of them has just the same grading.

    A `soft` break becomes an edge unless it would leave a sliver beside another.
    """
    sizes: dict[float, float] = {}
    for place, size in fine:
        sizes[place] = min(size, sizes.get(place, size))
    kept = list(hard)
    for place in soft:
        if np.abs(np.subtract(kept, place)).min() > 0.4 * _size_at(place, sizes, largest):
            kept.append(place)
    return Axis(graded(kept, sizes, largest, _GROWTH, refine=2), np.unique(kept))


def _size_at(place: float, sizes: Mapping[float, float], largest: float) -> float:
    return min([largest, *(size + _GROWTH * abs(place - at) for at, size in sizes.items())])


def _even(hard: Floats, cells: int) -> Axis:
    return Axis(graded(hard, {}, hard[-1] / cells, 0), hard)


def lay_out(case: Case, shore: float, seen: Steepness | None = None) -> tuple[Axis, Axis]:
    """The columns and the rows of a case, before `grid.refine`.

    They are graded at the sea's face, whose top is at the height `shore`, and at walls, wells and contacts. With what
    a trial run has `seen`, they are also graded across the mixing zone and at its toe.
    """
    length = case.section.length
    height = case.height
    hard_x, hard_z = breaks(case)
    near = min(
        height, length
    )  # the distance within which flow turns towards an outlet or around a wall
    fine_x = [(length, near / 16)]
    fine_z = [(shore, shore / 40), (0.0, height / 100)]
    fine_z += [(contact, height / 30) for contact in hard_z[1:-1]]
    for wall in case.wall:
        fine_x.append((wall.at, near / 30))
        fine_z += [
            (end, height / 50)
            for end in (wall.bottom, wall.top or height)
            if 0 < end < 0.999 * height
        ]
    pumped = [well for well in case.well if well.rate]
    for well in pumped:
        fine_z += [(end, height / 24) for end in well.screen]
    if seen:
        fine_x += _spread(seen.x, seen.along, _PAIRS_ALONG)
        fine_z += _spread(seen.z, seen.down, _PAIRS_DOWN)
        reaches = [(toe, length - toe) for toe in seen.toes if 0 < toe < length]
        fine_x += [(toe, max(reach, near / 10) / 16) for toe, reach in reaches]
    spread = min(layer.longitudinal_dispersivity for layer in case.layer)
    if (
        case.run.duration
    ):  # dispersion smooths what is much shorter than its length, and such cells take short steps
        fine_x = [(place, max(size, min(spread, near) / 3)) for place, size in fine_x]
        fine_z = [(place, max(size, min(spread / 6, height / 24))) for place, size in fine_z]
    fine_x += [
        (well.at, near / 40) for well in pumped
    ]  # two waters meet in a well, so salinity has a corner there

    if case.grid.cells_along:
        columns = _even(hard_x, case.grid.cells_along)
    else:
        columns = _graded(hard_x, [well.at for well in pumped], fine_x, length / 14)
    if case.grid.cells_down:
        rows = _even(hard_z, case.grid.cells_down)
    else:
        rows = _graded(
            hard_z, [shore, *(end for well in pumped for end in well.screen)], fine_z, height / 8
        )
    return columns, rows


def resampled_at(
    field: Floats, known: tuple[Floats, Floats], wanted: tuple[Floats, Floats]
) -> Floats:
    """A field by column and row, taken from the `known` places along and up to those `wanted` by straight lines."""
    for axis, (before, after) in enumerate(zip(known, wanted, strict=True)):
        place = np.interp(after, before, np.arange(before.size))
        low = np.minimum(place.astype(int), before.size - 2)
        share = np.expand_dims(place - low, 1 - axis)
        field = (1 - share) * field.take(low, axis) + share * field.take(low + 1, axis)
    return np.ascontiguousarray(field)


def resampled(field: Floats, old: tuple[Floats, Floats], new: tuple[Floats, Floats]) -> Floats:
    """The same, from the cells of the `old` edges to those of the `new`."""
    return resampled_at(
        field, (centres(old[0]), centres(old[1])), (centres(new[0]), centres(new[1]))
    )
