"""A pond's shape and outlets, and a record's passage through them."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.pond.case import SWITCH, Case, Outlet
from suimon.pond.inflow import Inflow
from suimon.pond.kernel import level_pool, table_of

_ROWS = 160


@dataclass(frozen=True, eq=False)
class Basin:
    """The walls are upright above the last stage. `factor` multiplies the flow of every outlet."""

    stages: Floats
    areas: Floats
    outlets: tuple[Outlet, ...]
    top: float
    start: float | None
    factor: float = 1.0

    @classmethod
    def of(cls, case: Case) -> Self:
        stages, areas = np.transpose(case.pond.stage_area or [(0.0, case.pond.area or 0.0)])
        return cls(stages, areas, case.outlet, case.pond.top, case.pond.start)

    def volume(self, level: Any) -> Any:
        row = np.searchsorted(self.stages, level, "right") - 1
        mean = (self.areas[row] + np.interp(level, self.stages, self.areas)) / 2
        below = np.append(0, np.cumsum(np.diff(self.stages) * (self.areas[1:] + self.areas[:-1]) / 2))
        return below[row] + mean * (level - self.stages[row])

    def level(self, volume: Any) -> Any:
        below = self.volume(self.stages)
        row = np.maximum(np.searchsorted(below, volume, "right") - 1, 0)
        widening, rest = (
            np.append(np.diff(self.areas) / np.diff(self.stages), 0)[row],
            np.maximum(volume - below[row], 0),
        )
        return self.stages[row] + 2 * rest / (
            self.areas[row] + np.sqrt(self.areas[row] ** 2 + 2 * widening * rest) + 1e-300
        )

    def outflow(self, level: Any, spillways: bool = False) -> Any:
        chosen = (each for each in self.outlets if each.kind == "spillway" or not spillways)
        return self.factor * sum((each.discharge(level) for each in chosen), 0 * level)

    @property
    def dead(self) -> float:
        """The volume below the lowest outlet."""
        return float(self.volume(min(each.sill for each in self.outlets)))

    @property
    def crest(self) -> float:
        """The level at which water first spills."""
        return min([self.top, *(each.height for each in self.outlets if each.kind == "spillway")])

    def table(self, reach: float, most: float, rows: int = _ROWS) -> Floats:
        """Rows that crowd above each outlet and are close up to the level `reach`, and go on to the volume `most`."""
        highest = min(self.top, float(self.level(most)) + 1)
        levels = [self.stages, np.array([highest]), np.geomspace(min(reach, highest), highest, 40)]
        for each in self.outlets:
            heads = [
                0,
                SWITCH,
                *(head for head, _ in each.rating),
                *(max(reach - each.height, 0.01) * np.linspace(0, 1, rows) ** 3),
            ]
            levels.append(each.height + np.array(heads))
        level = np.unique(np.minimum(np.concatenate(levels), highest))
        level = level[np.append(True, np.diff(self.volume(level)) > 1e-13 * self.volume(level[1:]))]
        return table_of(self.volume(level), self.outflow(level), self.outflow(level, spillways=True))


@dataclass(frozen=True, eq=False)
class Passage:
    basin: Basin
    inflow: Inflow
    table: Floats
    first: float
    annual: Floats
    ends: Floats
    """The volume at the end of each year."""
    peaks: Floats
    """For each event, its highest volume and its time in steps."""
    out: float
    spilled: float
    peak_outflow: float

    def between(self, bounds: Array) -> tuple[Floats, Floats]:
        """The highest and the last volume of each stretch between these steps."""
        year = max(int(np.searchsorted(self.inflow.bounds[:-1], bounds[0], "right")) - 1, 0)
        flow, steps = self.inflow, np.append(self.inflow.bounds[year], bounds)
        volume = self.ends[year - 1] if year else self.first
        found = level_pool(self.table, flow.flow, flow.step, flow.linear, volume, steps, self.basin.dead, 0.0, 1e18)
        return found[0][1:], found[1][1:]

    def outflow(self, volume: Floats) -> Floats:
        return np.asarray(np.interp(volume, self.table[:, 0], self.table[:, 1]))

    def emptying(self, volume: float) -> float:
        """Seconds without inflow in which 99 % of the water above the lowest outlet leaves."""
        if (live := volume - self.basin.dead) <= 0:
            return 0.0
        volumes = self.basin.dead + live * np.geomspace(0.01, 1, 2000)
        return float(np.sum(np.diff(volumes) / self.outflow((volumes[1:] + volumes[:-1]) / 2)))


def passage(basin: Basin, inflow: Inflow, separation: float) -> Passage:
    """Route the record roughly, to learn how high the water comes, and then with a table that is fine up to there."""
    first = basin.dead if basin.start is None else float(basin.volume(basin.start))
    most = first + float(inflow.flow.sum()) * inflow.step
    reach, apart = float(basin.level(first + inflow.flow.max() * inflow.step / 10)), separation / inflow.step
    base = basin.dead
    for rows in (4, _ROWS):
        table = basin.table(reach, most, rows)
        found = level_pool(
            table, inflow.flow, inflow.step, inflow.linear, first, inflow.bounds, basin.dead, base, apart
        )
        if found[1].size > 2:  # a pond that never empties has its storms on top of a standing pool
            base = max(basin.dead, float(np.quantile(found[1], 0.25)))
        reach = max(1.1 * float(basin.level(found[0].max())), math.sqrt(SWITCH) / 100)
    out, spilled, over = found[3]
    highest = max(over, np.interp(found[0].max(), table[:, 0], table[:, 1]))
    return Passage(basin, inflow, table, first, *found[:3], out, spilled, float(highest))
