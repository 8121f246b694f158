"""Where the cells of a section go: small where flow converges or salinity is steep."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from pydantic import Field

from suimon.core.arrays import Floats
from suimon.core.section import Section
from suimon.numerics.grading import centres, graded

if TYPE_CHECKING:  # a case has a Grid
    from suimon.coast.case import Case

# Cells are laid out in pairs, so that a run with half of them has just the same grading.
_GROWTH = 0.4  # of the size of a pair, over its distance from a fine place
_MIXING_ZONE_PAIRS_ALONG = 22
_MIXING_ZONE_PAIRS_DOWN = 10
_FEWEST_PAIRS_ALONG = 14
_FEWEST_PAIRS_DOWN = 8


class Grid(Section):
    """The cells of the section: the table ``[grid]``. There may be up to 200,000.

    By default they are graded, and then halved with the time steps until the toes and the wells'
    figures are within 2 %.
    """

    refine: float = Field(
        default=1.0,
        ge=0.1,
        le=100,
        description="Cells and steps start so many times finer. Below 1 it gives a quick look, "
        "which is not refined.",
    )
    cells_along: int | None = Field(
        default=None,
        ge=3,
        le=100_000,
        description="So many even columns, in place of graded ones. The grid is then not refined.",
    )
    cells_down: int | None = Field(
        default=None,
        ge=2,
        le=100_000,
        description="So many even rows, in place of graded ones. The grid is then not refined.",
    )


class _Segment(NamedTuple):
    """The part of an axis between two breaks: the indices of their edges, and its cells."""

    first: int
    last: int
    cells: int


@dataclass(frozen=True, eq=False)
class Axis:
    """The `edges` of the cells in one direction, at some `fineness`.

    The `breaks` among them stay edges at any other fineness.
    """

    edges: Floats
    breaks: Floats
    fineness: float = 1.0

    def count(self, fineness: float) -> int:
        """The number of cells at a fineness, without making them."""
        return sum(segment.cells for segment in self._segments(fineness))

    def finer(self, fineness: float) -> Floats:
        """The edges at a fineness, graded alike."""
        indices = [np.zeros(1)]
        for first, last, cells in self._segments(fineness):
            indices.append(np.linspace(first, last, cells + 1)[1:])
        own_indices = np.arange(self.edges.size)
        return np.asarray(np.interp(np.concatenate(indices), own_indices, self.edges))

    def _segments(self, fineness: float) -> list[_Segment]:
        distances = np.abs(self.edges[:, None] - self.breaks)
        break_indices = np.unique(distances.argmin(axis=0)).tolist()
        fewest = 2 if len(break_indices) == 2 else 1  # an axis has two cells or more
        factor = fineness / self.fineness
        segments = []
        for first, last in pairwise(break_indices):
            cells = round((last - first) * factor)
            segments.append(_Segment(first, last, max(cells, fewest)))
        return segments


@dataclass(frozen=True, eq=False)
class Steepness:
    """Where a trial run found the salinity steep.

    Attributes
    ----------
    x, z : array
        The edges of the trial's cells.
    along, down : array
        The largest gradient of the share of sea water at any time, between neighbouring columns and
        between neighbouring rows.
    toes : array
        The x at which each isochlor met the base at the end.
    """

    x: Floats
    z: Floats
    along: Floats
    down: Floats
    toes: Floats


class _FinePlace(NamedTuple):
    """A place on an axis, and the size that a pair of cells should have there."""

    place: float
    size: float


def breaks(case: "Case") -> tuple[Floats, Floats]:
    """The places along and up the section at which its materials change."""
    along = [0.0, case.section.length]
    contacts = layer_contacts(case)
    up = list(contacts)
    for wall in case.wall:
        along.append(wall.at)
        up += [wall.bottom, wall.top or 0.0]
    return np.unique(along), np.unique(np.minimum(up, contacts[-1]))


def layer_contacts(case: "Case") -> Floats:
    """The heights of the base and of the top of each layer, from the bottom up."""
    thicknesses = [layer.thickness for layer in reversed(case.layer)]
    return np.cumsum([0.0, *thicknesses])


def lay_out(case: "Case", shore: float, seen: Steepness | None = None) -> tuple[Axis, Axis]:
    """The columns and the rows of a case, before ``grid.refine``.

    They are graded at the sea's face, whose top is at the height `shore`, and at walls, wells and
    contacts. With what a trial run has `seen`, they are also graded across the mixing zone.
    """
    return _columns(case, seen), _rows(case, shore, seen)


def _least_dispersivity(case: "Case") -> float:
    return min(layer.longitudinal_dispersivity for layer in case.layer)


def _columns(case: "Case", seen: Steepness | None) -> Axis:
    fixed, _ = breaks(case)
    if case.grid.cells_along:
        return _even(fixed, case.grid.cells_along)
    length = case.section.length
    # Flow turns towards the sea's face, or around a wall, within about this distance.
    turning = min(case.height, length)

    fine = [_FinePlace(length, turning / 16)]
    fine += [_FinePlace(wall.at, turning / 30) for wall in case.wall]
    if seen:
        fine += _across_mixing_zone(seen.x, seen.along, _MIXING_ZONE_PAIRS_ALONG)
        for toe in seen.toes:
            if 0 < toe < length:
                wedge = max(length - toe, turning / 10)
                fine.append(_FinePlace(toe, wedge / 16))
    if case.run.duration:
        fine = _no_finer_than(min(_least_dispersivity(case), turning) / 3, fine)

    # Two waters meet in a pumped well, so salinity has a corner there, whatever the dispersion.
    wells = [well.at for well in case.well if well.rate]
    fine += [_FinePlace(x, turning / 40) for x in wells]
    return _graded(fixed, wells, fine, largest=length / _FEWEST_PAIRS_ALONG)


def _rows(case: "Case", shore: float, seen: Steepness | None) -> Axis:
    _, fixed = breaks(case)
    if case.grid.cells_down:
        return _even(fixed, case.grid.cells_down)
    height = case.height

    fine = [_FinePlace(shore, shore / 40), _FinePlace(0.0, height / 100)]
    fine += [_FinePlace(contact, height / 30) for contact in fixed[1:-1]]
    for wall in case.wall:
        for end in (wall.bottom, wall.top or height):
            if 0 < end < 0.999 * height:
                fine.append(_FinePlace(end, height / 50))
    screen_ends: list[float] = []
    for well in case.well:
        if well.rate:
            screen_ends += well.screen
    fine += [_FinePlace(end, height / 24) for end in screen_ends]
    if seen:
        fine += _across_mixing_zone(seen.z, seen.down, _MIXING_ZONE_PAIRS_DOWN)
    if case.run.duration:
        fine = _no_finer_than(min(_least_dispersivity(case) / 6, height / 24), fine)
    return _graded(fixed, [shore, *screen_ends], fine, largest=height / _FEWEST_PAIRS_DOWN)


def _no_finer_than(smallest: float, fine: list[_FinePlace]) -> list[_FinePlace]:
    """In time, small cells take short steps, and dispersion smooths what they would show."""
    return [_FinePlace(place, max(size, smallest)) for place, size in fine]


def _across_mixing_zone(edges: Floats, gradient: Floats, pairs: int) -> list[_FinePlace]:
    """Share out so many pairs of cells in proportion to the root of the salinity's gradient."""
    spacings = np.diff(centres(edges))
    if gradient @ spacings < 1e-3:  # there is no mixing zone
        return []
    density = np.sqrt(gradient)
    is_steep = density > 0.05 * density.max()
    places = edges[1:-1][is_steep]
    sizes = float(density @ spacings) / pairs / density[is_steep]
    return [_FinePlace(place, size) for place, size in zip(places, sizes, strict=True)]


def _graded(
    fixed: Floats, wanted: Iterable[float], fine: Iterable[_FinePlace], largest: float
) -> Axis:
    """An axis with edges at the `fixed` breaks, and at those `wanted` that leave no sliver."""
    sizes: dict[float, float] = {}
    for place, size in fine:
        sizes[place] = min(size, sizes.get(place, size))
    kept = list(fixed)
    for place in wanted:
        to_nearest = np.abs(np.subtract(kept, place)).min()
        if to_nearest > 0.4 * _size_at(place, sizes, largest):
            kept.append(place)
    return Axis(graded(kept, sizes, largest, _GROWTH, refine=2), np.unique(kept))


def _size_at(place: float, sizes: Mapping[float, float], largest: float) -> float:
    grown = [size + _GROWTH * abs(place - fine_place) for fine_place, size in sizes.items()]
    return min([largest, *grown])


def _even(fixed: Floats, cells: int) -> Axis:
    size = fixed[-1] / cells
    return Axis(graded(fixed, {}, size, 0), fixed)


def resampled_at(
    field: Floats, known: tuple[Floats, Floats], wanted: tuple[Floats, Floats]
) -> Floats:
    """A field by column and row, interpolated from the `known` x and z to those `wanted`."""
    for axis in (0, 1):
        count = known[axis].size
        # A position of 2.25 lies a quarter of the way from the known place 2 to the known place 3.
        position = np.interp(wanted[axis], known[axis], np.arange(count))
        lower = np.minimum(position.astype(int), count - 2)
        other_axis = 1 - axis
        weight = np.expand_dims(position - lower, other_axis)
        before = field.take(lower, axis)
        after = field.take(lower + 1, axis)
        field = (1 - weight) * before + weight * after
    return np.ascontiguousarray(field)


def resampled(field: Floats, old: tuple[Floats, Floats], new: tuple[Floats, Floats]) -> Floats:
    """A field, interpolated from the cells between the `old` edges to those between the `new`."""
    old_x, old_z = old
    new_x, new_z = new
    return resampled_at(
        field,
        known=(centres(old_x), centres(old_z)),
        wanted=(centres(new_x), centres(new_z)),
    )
