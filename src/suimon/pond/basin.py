"""A pond's shape and outlets as functions of its water level. Units are metres and seconds."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from suimon.core.arrays import Floats
from suimon.pond.case import Case, Outlet
from suimon.pond.kernel import table_of
from suimon.pond.outlets import SWITCH, discharge, scaled

# An outlet's law bends most just above its sill, so the heads of the routing table crowd there.
_HEADS_TO_1M = np.linspace(0, 1, 161) ** 3
_HEAD_GROWTH = 1.02  # from row to row, above the first metre


@dataclass(frozen=True, eq=False)
class Basin:
    """A pond without its inflow.

    Attributes
    ----------
    stages, areas : array
        Levels, and the area of the water surface at each. The walls are upright above the last.
    outlets : tuple of Outlet
        The outlets as the case gives them.
    top : float
        The level above which all water spills.
    start : float or None
        The level at the start, if the case gives one.
    factor : float
        Every outlet is built so many times as large.
    """

    stages: Floats
    areas: Floats
    outlets: tuple[Outlet, ...]
    top: float
    start: float | None
    factor: float = 1.0

    @classmethod
    def of(cls, case: Case) -> Self:
        """The pond that a case describes."""
        pond = case.pond
        stages, areas = np.transpose(pond.stage_area or [(0.0, pond.area or 0.0)])
        return cls(stages=stages, areas=areas, outlets=case.outlet, top=pond.top, start=pond.start)

    @cached_property
    def built(self) -> tuple[Outlet, ...]:
        """The outlets at their scaled size."""
        return tuple(scaled(outlet, self.factor) for outlet in self.outlets)

    def volume(self, level: Any) -> Any:
        """The water that the pond holds at a level, or at an array of them."""
        stages = self.stages
        areas = self.areas
        slices = np.diff(stages) * (areas[1:] + areas[:-1]) / 2
        volumes_at_stages = np.append(0, np.cumsum(slices))

        row = np.searchsorted(stages, level, "right") - 1
        surface_area = np.interp(level, stages, areas)
        mean_area = (areas[row] + surface_area) / 2
        return volumes_at_stages[row] + mean_area * (level - stages[row])

    def level(self, volume: Any) -> Any:
        """The level at which the pond holds a volume: the inverse of `volume`."""
        volumes_at_stages = self.volume(self.stages)
        row = np.searchsorted(volumes_at_stages, volume, "right") - 1
        row = np.maximum(row, 0)
        widenings = np.diff(self.areas) / np.diff(self.stages)

        # The water above the row's stage is V = A d + w d² / 2. Solve that for its depth d.
        above = np.maximum(volume - volumes_at_stages[row], 0)
        area = self.areas[row]
        widening = np.append(widenings, 0)[row]
        surface_area = np.sqrt(area**2 + 2 * widening * above)
        depth = 2 * above / (area + surface_area + 1e-300)
        return self.stages[row] + depth

    def outflow(self, level: Any, spillways: bool = False) -> Any:
        """The flow of all outlets at a level, or with `spillways` that of the spillways alone."""
        total = 0 * level
        for outlet in self.built:
            if outlet.kind == "spillway" or not spillways:
                total = total + discharge(outlet, level)
        return total

    @property
    def lowest_sill(self) -> float:
        """The level below which no water leaves."""
        return min(outlet.sill for outlet in self.outlets)

    @cached_property
    def dead(self) -> float:
        """The dead storage: the volume below the lowest outlet."""
        return float(self.volume(self.lowest_sill))

    @property
    def crest(self) -> float:
        """The level at which water first spills."""
        crests = [outlet.height for outlet in self.outlets if outlet.kind == "spillway"]
        return min([self.top, *crests])

    def table(self, most: float) -> Floats:
        """The routing table, as `kernel.table_of` makes it, up to the volume `most`.

        The levels of its rows depend on the pond alone, so that a record is routed alike in one run
        or in several.
        """
        highest = min(self.top, 1.1 * float(self.level(most)) + 1)
        levels = self._table_levels(highest)
        return table_of(
            volumes=self.volume(levels),
            flows=self.outflow(levels),
            spills=self.outflow(levels, spillways=True),
        )

    def _table_levels(self, highest: float) -> Floats:
        """Levels that crowd above each outlet, and include every bend of the shape and the laws."""
        powers = np.arange(1, math.log(highest, _HEAD_GROWTH))
        heads = np.concatenate([[SWITCH], _HEADS_TO_1M, _HEAD_GROWTH**powers])
        groups = [self.stages, np.array([highest])]
        for outlet in self.built:
            bends = [head for head, _ in outlet.rating]
            bends.append(outlet.diameter or 0.0)
            groups.append(outlet.sill + heads)
            groups.append(outlet.height + np.array(bends))
        levels = np.unique(np.minimum(np.concatenate(groups), highest))

        # Rows whose volumes differ by rounding alone would give the table a wild slope.
        volumes = self.volume(levels)
        is_distinct = np.diff(volumes) > 1e-13 * volumes[1:]
        return np.asarray(levels[np.append(True, is_distinct)])
