"""`pond route`: a record through a given pond."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.balance import Balance
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.pond import swmm
from suimon.pond.basin import Basin, Passage, passage
from suimon.pond.case import Case
from suimon.pond.inflow import read_inflow

_MOST_ROWS = 300_000


def storm_charts(run: Passage, count: int = 3) -> list[Chart]:
    """The events that filled the pond most."""
    charts, inflow = [], run.inflow
    for rank, (volume, at) in enumerate(run.peaks[np.argsort(-run.peaks[:, 0])[:count]], 1):
        reach = int(np.clip(1.5 * run.emptying(volume) / inflow.step, 12, 1500))
        steps = np.arange(max(int(at) - reach, 0), min(int(at) + reach, inflow.bounds[-1]) + 1)
        ends, times = run.between(steps)[1], inflow.times(steps[1:])
        coming = inflow.flow[steps[1:]] if inflow.linear else inflow.flow[steps[:-1]]
        leaving = np.where(ends >= run.table[-1, 0], coming, run.outflow(ends))
        entering = (
            Trace("inflow", times, coming, colour="rain")
            if inflow.linear
            else Trace("inflow", inflow.times(steps[1:] - 0.5), coming, "bars", "rain")
        )
        flows = Panel("Flow (m³/s)", (entering, Trace("outflow", times, leaving, colour="simulated")))
        stored = Panel("Volume (m³)", (Trace("stored", times, ends, colour="observed"),), height=0.6)
        charts.append(Chart(f"Storm {rank}: {inflow.times(np.array([at]))[0].date()}", "", (flows, stored)))
    return charts


@dataclass(frozen=True, repr=False, eq=False)
class Routing(Result):
    case: str
    run: Passage
    notes: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"Pond routing: {self.case}"

    @property
    def balance(self) -> Balance:
        run, flow = self.run, self.run.inflow.flow
        came = float(flow.sum() - run.inflow.linear * (flow[0] + flow[-1]) / 2) * run.inflow.step
        return Balance(
            {"inflow": came}, {"outlets": run.out - run.spilled, "spill": run.spilled}, run.ends[-1] - run.first, "m3"
        )

    @property
    def series(self) -> pd.DataFrame:
        """By the start of each step, or in a long record of each group of steps."""
        inflow, count = self.run.inflow, self.run.inflow.bounds[-1]
        steps = np.append(np.arange(0, count, -(-count // _MOST_ROWS)), count)
        tops, ends = self.run.between(steps)
        means = (
            np.add.reduceat(inflow.flow[:count], steps[:-1]) + inflow.linear * np.diff(inflow.flow[steps]) / 2
            if inflow.linear
            else np.add.reduceat(inflow.flow, steps[:-1])
        )
        means = means / np.diff(steps)
        leaving = np.maximum(means - np.diff(ends, prepend=self.run.first) / (np.diff(steps) * inflow.step), 0)
        columns = {
            "mean_inflow_m3_s": means,
            "mean_outflow_m3_s": leaving,
            "max_volume_m3": tops,
            "end_volume_m3": ends,
        }
        return pd.DataFrame(columns, inflow.times(steps[:-1]))

    @property
    def headline(self) -> str:
        found = self.values()
        spill = f" In all, {self.run.spilled:,.0f} m³ spill." * bool(self.run.spilled)
        return (
            f"The pond holds at most {found['max_volume_m3']:,.0f} m³, {found['max_level_m']:.2f} m deep, and "
            "lets out at most "
            f"{self.run.peak_outflow:.3g} m³/s. From there it empties in {found['time_to_empty_h']:,.1f} h.{spill}"
        )

    def values(self) -> dict[str, Any]:
        run, most = self.run, float(self.run.annual.max())
        return {
            "max_volume_m3": most,
            "max_level_m": run.basin.level(most),
            "max_time": run.inflow.times(run.peaks[:, 1])[int(run.peaks[:, 0].argmax())] if run.peaks.size else None,
            "peak_inflow_m3_s": run.inflow.flow.max(),
            "peak_outflow_m3_s": run.peak_outflow,
            "time_to_empty_h": run.emptying(most) / 3600,
            "spill_m3": run.spilled,
            "annual_max_m3": dict(zip(run.inflow.years, run.annual, strict=True)),
            "incomplete_years": run.inflow.years[~run.inflow.whole],
            "balance": self.balance.to_dict(),
        }

    def summary(self) -> list[Table]:
        return [self.balance.table()]

    def contents(self) -> list[View]:
        run, series = self.run, self.series
        stored = Panel("Volume (m³)", (Trace("", series.index, series["max_volume_m3"], colour="simulated"),))
        years = {
            "year": run.inflow.years.astype(str),
            "largest volume (m³)": run.annual,
            "recorded (%)": 100 * run.inflow.observed,
        }
        return [
            Chart("Stored water", "", (stored,)),
            *storm_charts(run),
            Table("Annual maxima", pd.DataFrame(years)),
            *self.summary(),
        ]

    def files(self) -> Files:
        return {"series.csv": self.series, "pond.inp": swmm.input_file(self.run)}


@recorded
def route(case: CaseSource, overrides: Sequence[str] = ()) -> Routing:
    """Route the case's whole record through its pond."""
    read = read_case(case, Case, overrides)
    with blaming(case):
        run = passage(Basin.of(read), read_inflow(read.inflow), read.design.separation)
    notes = list(run.inflow.notes)
    if run.annual.max() >= run.table[-1, 0]:
        notes.append(
            f"The pond fills to its top at {run.basin.top:g} m. What its outlets cannot take then spills at once."
        )
    if run.inflow.flow[-1] > run.outflow(run.ends[-1:])[0] and run.ends[-1] >= run.annual.max():
        notes.append("The inflow ends while the pond is still filling, so the true peak is higher. Lengthen it.")
    highest = run.basin.level(run.annual.max())
    for each in read.outlet:
        if each.diameter and each.height_of == "centre" and 0 < highest - each.height < each.diameter:
            notes.append(
                f"The orifice at {each.height:g} m is never well submerged, as its law assumes. Give its lower edge, "
                'with height_of = "invert".'
            )
    if not run.inflow.whole.all() and run.inflow.observed.sum() > 0.5:
        notes.append(
            "These years are incomplete, so their maxima may be too low: "
            f"{', '.join(map(str, run.inflow.years[~run.inflow.whole]))}."
        )
    return Routing(case_name(case), run, tuple(notes))
