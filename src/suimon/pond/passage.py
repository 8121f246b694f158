"""The passage of an inflow through a pond. Times count in the inflow's steps, from its start."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.balance import Balance
from suimon.pond import kernel
from suimon.pond.basin import Basin
from suimon.pond.inflow import InflowSeries
from suimon.pond.kernel import OUTFLOW, VOLUME


@dataclass(frozen=True, eq=False)
class Passage:
    """What routing found. Volumes are in m³, and flows in m³/s.

    Attributes
    ----------
    basin : Basin
        The pond.
    inflow : InflowSeries
        What flowed into it.
    table : array
        The routing table, as `kernel.table_of` makes it.
    first : float
        The volume at the start.
    annual, ends : array
        The largest and the last volume of each year.
    peaks : array
        A row for each event, with its largest volume and the time of that.
    out : float
        All the water that left.
    spilled : float
        The part of that which left by a spillway or over the top.
    peak_outflow : float
        The largest outflow, spill included.
    """

    basin: Basin
    inflow: InflowSeries
    table: Floats
    first: float
    annual: Floats
    ends: Floats
    peaks: Floats
    out: float
    spilled: float
    peak_outflow: float

    @property
    def max_volume(self) -> float:
        """The largest volume."""
        return float(self.annual.max())

    @property
    def max_level(self) -> float:
        """The highest water level, in m."""
        return float(self.basin.level(self.max_volume))

    @property
    def end_volume(self) -> float:
        """The volume when the inflow ends."""
        return float(self.ends[-1])

    @property
    def peak_time(self) -> float:
        """The time of the largest volume."""
        volumes, times = self.peaks.T
        if not volumes.size or volumes.max() < self.first:
            return 0.0
        return float(times[volumes.argmax()])

    @property
    def balance(self) -> Balance:
        """The water balance. Its inflow is summed from the record, and not by the routing."""
        return Balance(
            inflows={"inflow": self.inflow.volume},
            outflows={"outlets": self.out - self.spilled, "spill": self.spilled},
            storage_change=self.end_volume - self.first,
            unit="m3",
            storage=self.max_volume,
        )

    def rows(self, marks: Array) -> pd.DataFrame:
        """Flows and volumes in each interval between the times `marks`, indexed by its start."""
        return pd.DataFrame(self.columns(marks), index=self.inflow.times(marks[:-1]))

    def columns(self, marks: Array) -> dict[str, Floats]:
        """The columns of `rows`, for callers that need no dates."""
        inflow = self.inflow
        # The record is routed again, from the start of the year that holds the first mark.
        new_years = inflow.clock(inflow.bounds[:-1])
        year = max(int(np.searchsorted(new_years, marks[0], "right")) - 1, 0)
        sampled = kernel.sample(
            table=self.table,
            flow=inflow.flow,
            ticks=inflow.ticks,
            step=inflow.step,
            linear=inflow.linear,
            volume=float(self.ends[year - 1] if year else self.first),
            first=int(inflow.bounds[year]),
            marks=np.asarray(marks, float),
            dead=self.basin.dead,
        )
        water_in, water_out, max_volumes, end_volumes, overflows = sampled[1:].T
        seconds = np.diff(marks) * inflow.step
        return {
            "mean_inflow_m3_s": water_in / seconds,
            "mean_outflow_m3_s": np.maximum(water_out / seconds, 0),
            "max_volume_m3": max_volumes,
            "end_volume_m3": end_volumes,
            "max_outflow_m3_s": np.maximum(self.outflow(max_volumes), overflows),
        }

    def between(self, bounds: Array) -> tuple[Floats, Floats]:
        """The largest and the last volume of each interval between these times."""
        columns = self.columns(bounds)
        return columns["max_volume_m3"], columns["end_volume_m3"]

    def outflow(self, volume: Floats | float) -> Floats:
        """The outflow at these volumes, by the routing table."""
        return _tabulated_outflow(self.table, volume)

    def volume_passing(self, flow: float, row: int) -> float:
        """The volume at which the outlets pass a flow that lies just below this table row."""
        rows = self.table[row - 1 : row + 1]
        return float(np.interp(flow, rows[:, OUTFLOW], rows[:, VOLUME]))

    def emptying(self, volume: float) -> float:
        """The seconds in which 99 % of the water above the lowest outlet leaves, with no inflow."""
        live_storage = volume - self.basin.dead
        if live_storage <= 0:
            return 0.0
        volumes = self.basin.dead + live_storage * np.geomspace(0.01, 1, 2000)
        outflows = self.outflow((volumes[1:] + volumes[:-1]) / 2)
        return float(np.sum(np.diff(volumes) / outflows))


def _tabulated_outflow(table: Floats, volume: Floats | float) -> Floats:
    return np.asarray(np.interp(volume, table[:, VOLUME], table[:, OUTFLOW]))


def passage(
    basin: Basin, inflow: InflowSeries, separation: float, first: float | None = None
) -> Passage:
    """Route an inflow through a pond, and check the water balance.

    `separation` is the least time between two events, in seconds. The pond starts with the volume
    `first`, or else at its own starting level.
    """
    if first is None:
        first = basin.dead if basin.start is None else float(basin.volume(basin.start))
    table = basin.table(first + inflow.volume)

    def routed(base: float) -> tuple[Floats, Floats, Floats, Floats]:
        return kernel.route_steps(
            table=table,
            flow=inflow.flow,
            ticks=inflow.ticks,
            step=inflow.step,
            linear=inflow.linear,
            volume=first,
            bounds=inflow.bounds,
            dead=basin.dead,
            base=base,
            apart=separation / inflow.step,
        )

    annual, ends, peaks, totals = routed(base=basin.dead)
    water_out, spilled, overflow = totals

    # A pond that never empties has its storms on top of a standing pool.
    pool = float(np.quantile(ends, 0.25))
    if ends.size > 2 and pool - basin.dead > 0.001 * (annual.max() - basin.dead):
        _, _, peaks, _ = routed(base=pool)

    run = Passage(
        basin=basin,
        inflow=inflow,
        table=table,
        first=first,
        annual=annual,
        ends=ends,
        peaks=peaks,
        out=float(water_out),
        spilled=float(spilled),
        peak_outflow=max(float(overflow), float(_tabulated_outflow(table, annual.max()))),
    )
    run.balance.check()
    return run
