"""A pond's shape and outlets, and a record's passage through them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.balance import Balance
from suimon.pond.case import SWITCH, Case, Outlet
from suimon.pond.inflow import Inflow
from suimon.pond.kernel import route_steps, sample, table_of

_FIRST_METRE = np.linspace(0, 1, 161) ** 3
_GROWTH = 1.02  # of the head from row to row, above the first metre


@dataclass(frozen=True, eq=False)
class Basin:
    """The walls are upright above the last stage. Every outlet is built `factor` times as large."""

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

    @cached_property
    def built(self) -> tuple[Outlet, ...]:
        """The outlets at their size."""
        return tuple(each.scaled(self.factor) for each in self.outlets)

    def volume(self, level: Any) -> Any:
        row = np.searchsorted(self.stages, level, "right") - 1
        mean = (self.areas[row] + np.interp(level, self.stages, self.areas)) / 2
        below = np.append(
            0, np.cumsum(np.diff(self.stages) * (self.areas[1:] + self.areas[:-1]) / 2)
        )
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
        chosen = (each for each in self.built if each.kind == "spillway" or not spillways)
        return sum((each.discharge(level) for each in chosen), 0 * level)

    @cached_property
    def dead(self) -> float:
        """The volume below the lowest outlet."""
        return float(self.volume(min(each.sill for each in self.outlets)))

    @property
    def crest(self) -> float:
        """The level at which water first spills."""
        return min([self.top, *(each.height for each in self.outlets if each.kind == "spillway")])

    def table(self, most: float) -> Floats:
        """Rows that crowd above each outlet, and go on to the volume `most`.

        Their places depend on the pond alone, so that a record is routed alike in one run or in several.
        """
        highest = min(self.top, 1.1 * float(self.level(most)) + 1)
        heads = np.concatenate(
            [[SWITCH], _FIRST_METRE, _GROWTH ** np.arange(1, math.log(highest, _GROWTH))]
        )
        levels = [self.stages, np.array([highest])]
        for each in self.built:
            bends = [each.diameter or 0.0, *(head for head, _ in each.rating)]
            levels += [each.sill + heads, each.height + np.array(bends)]
        level = np.unique(np.minimum(np.concatenate(levels), highest))
        level = level[np.append(True, np.diff(self.volume(level)) > 1e-13 * self.volume(level[1:]))]
        return table_of(
            self.volume(level), self.outflow(level), self.outflow(level, spillways=True)
        )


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

    @property
    def most(self) -> float:
        """The largest volume."""
        return float(self.annual.max())

    @property
    def worst(self) -> float:
        """The time, in steps, of the largest volume."""
        if not self.peaks.size or self.peaks[:, 0].max() < self.first:
            return 0.0
        return float(self.peaks[self.peaks[:, 0].argmax(), 1])

    @property
    def balance(self) -> Balance:
        """The inflow is summed from the record itself, and the storage is that of the first and the last volume."""
        return Balance(
            inflows={"inflow": self.inflow.volume},
            outflows={"outlets": self.out - self.spilled, "spill": self.spilled},
            storage_change=float(self.ends[-1] - self.first),
            unit="m3",
            storage=self.most,
        )

    def rows(self, marks: Array) -> pd.DataFrame:
        """Flows and volumes in each stretch between these times, which are in steps. It is indexed by its start."""
        inflow = self.inflow
        year = max(int(np.searchsorted(inflow.clock(inflow.bounds[:-1]), marks[0], "right")) - 1, 0)
        found = sample(
            self.table,
            inflow.flow,
            inflow.ticks,
            inflow.step,
            inflow.linear,
            volume=float(self.ends[year - 1] if year else self.first),
            first=int(inflow.bounds[year]),
            marks=np.asarray(marks, float),
            dead=self.basin.dead,
        )
        came, left, tops, ends, over = found[1:].T
        seconds = np.diff(marks) * inflow.step
        columns = {
            "mean_inflow_m3_s": came / seconds,
            "mean_outflow_m3_s": np.maximum(left / seconds, 0),
            "max_volume_m3": tops,
            "end_volume_m3": ends,
            "max_outflow_m3_s": np.maximum(self.outflow(tops), over),
        }
        return pd.DataFrame(columns, inflow.times(marks[:-1]))

    def between(self, bounds: Array) -> tuple[Floats, Floats]:
        """The highest and the last volume of each stretch between these times, in steps."""
        rows = self.rows(bounds)
        return rows["max_volume_m3"].to_numpy(), rows["end_volume_m3"].to_numpy()

    def outflow(self, volume: Floats) -> Floats:
        return np.asarray(np.interp(volume, self.table[:, 0], self.table[:, 1]))

    def emptying(self, volume: float) -> float:
        """Seconds without inflow in which 99 % of the water above the lowest outlet leaves."""
        if (live := volume - self.basin.dead) <= 0:
            return 0.0
        volumes = self.basin.dead + live * np.geomspace(0.01, 1, 2000)
        return float(np.sum(np.diff(volumes) / self.outflow((volumes[1:] + volumes[:-1]) / 2)))


def passage(basin: Basin, inflow: Inflow, separation: float, first: float | None = None) -> Passage:
    """Route an inflow, from the volume `first` or else from the pond's own start. `separation` is in seconds."""
    if first is None:
        first = basin.dead if basin.start is None else float(basin.volume(basin.start))
    table = basin.table(first + inflow.volume)

    def routed(base: float) -> tuple[Floats, Floats, Floats, Floats]:
        return route_steps(
            table,
            inflow.flow,
            inflow.ticks,
            inflow.step,
            inflow.linear,
            volume=first,
            bounds=inflow.bounds,
            dead=basin.dead,
            base=base,
            apart=separation / inflow.step,
        )

    annual, ends, peaks, (out, spilled, over) = routed(basin.dead)
    pool = float(np.quantile(ends, 0.25))
    if ends.size > 2 and pool - basin.dead > 0.001 * (annual.max() - basin.dead):
        peaks = routed(pool)[
            2
        ]  # a pond that never empties has its storms on top of a standing pool
    run = Passage(
        basin=basin,
        inflow=inflow,
        table=table,
        first=first,
        annual=annual,
        ends=ends,
        peaks=peaks,
        out=float(out),
        spilled=float(spilled),
        peak_outflow=float(max(over, np.interp(annual.max(), table[:, 0], table[:, 1]))),
    )
    run.balance.check()
    return run
