"""`pond route`: a record through a given pond."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.balance import Balance
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.errors import InputError
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.unused import not_used, unused_keys
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.pond import checks, resolution, swmm
from suimon.pond.basin import Basin, Passage, passage
from suimon.pond.case import Case
from suimon.pond.inflow import flood_of, read_inflow
from suimon.pond.state import State

_LONGEST_DRAINING_S = 30 * 86400
_SEASON_S = 90 * 86400  # of a record that shows a pond's usual level
_MATTERS = 0.02


def storm_charts(run: Passage, count: int = 3) -> list[Chart]:
    """The events that filled the pond most. A single flood is drawn whole."""
    inflow = run.inflow
    storms = run.peaks[np.argsort(-run.peaks[:, 0])[: 1 if inflow.ticks.size else count]]
    charts = []
    for rank, (volume, at) in enumerate(storms, 1):
        rows = resolution.storm_rows(run, volume, at)
        begins = pd.DatetimeIndex(rows.index)
        step = begins[1] - begins[0] if len(rows) > 1 else pd.Timedelta(seconds=inflow.step)
        middles = begins + step / 2
        entering = Trace(
            "inflow", middles, rows["mean_inflow_m3_s"], "line" if inflow.linear else "bars", "rain"
        )
        leaving = Trace("outflow", middles, rows["mean_outflow_m3_s"], colour="simulated")
        stored = Trace("stored", begins + step, rows["end_volume_m3"], colour="observed")
        panels = (
            Panel("Flow (m³/s)", (entering, leaving)),
            Panel("Volume (m³)", (stored,), height=0.6),
        )
        charts.append(Chart(f"Storm {rank}: {inflow.times(np.array([at]))[0].date()}", "", panels))
    return charts


@dataclass(frozen=True, repr=False, eq=False)
class Routing(Result):
    """`state` is the pond at the end of its inflow. `release` is the flow allowed, in m³/s, if the case has one."""

    case: str
    run: Passage
    notes: tuple[str, ...]
    state: State
    series_step_s: float
    release: float | None = None

    @property
    def title(self) -> str:
        return f"Pond routing: {self.case}"

    @property
    def balance(self) -> Balance:
        return self.run.balance

    @cached_property
    def series(self) -> pd.DataFrame:
        """Flows and volumes by the start of each step of `series_step_s`, which is chosen to keep the peak outflow."""
        return self.run.rows(resolution.marks(self.run, self.series_step_s))

    @property
    def exceeds_release(self) -> bool | None:
        """Whether the pond ever lets out more than design.release; None if the case has none."""
        return None if self.release is None else self.run.peak_outflow > self.release * (1 + 1e-6)

    @property
    def headline(self) -> str:
        found = self.values()
        spill = f" In all, {self.run.spilled:,.0f} m³ spill." * bool(self.run.spilled)
        kept = ""
        if self.release is not None and not self.exceeds_release:
            kept = f" It keeps to the release of {self.release:.3g} m³/s."
        return (
            f"The pond holds at most {found['max_volume_m3']:,.0f} m³, {found['max_level_m']:.2f} m deep, and "
            "lets out at most "
            f"{self.run.peak_outflow:.3g} m³/s. From there it empties in {found['time_to_empty_h']:,.1f} h."
            f"{spill}{kept}"
        )

    def values(self) -> dict[str, Any]:
        run, most = self.run, float(self.run.annual.max())
        return {
            "max_volume_m3": most,
            "max_level_m": run.basin.level(most),
            "freeboard_m": run.basin.top - run.basin.level(most),
            "max_time": run.inflow.times(np.array([run.worst]))[0]
            if most > run.basin.dead
            else None,
            "peak_inflow_m3_s": run.inflow.flow.max(),
            "peak_outflow_m3_s": run.peak_outflow,
            "time_to_empty_h": run.emptying(most) / 3600,
            "spill_m3": run.spilled,
            "release_m3_s": self.release,
            "exceeds_release": self.exceeds_release,
            "start_volume_m3": run.first,
            "end_volume_m3": run.ends[-1],
            "series_step_s": self.series_step_s,
            "annual_max_m3": dict(zip(run.inflow.years, run.annual, strict=True)),
            "incomplete_years": run.inflow.years[~run.inflow.whole],
            "balance": self.balance.to_dict(),
        }

    def summary(self) -> list[Table]:
        return [self.balance.table()]

    def contents(self) -> list[View]:
        run, series = self.run, self.series
        times = series.index.append(run.inflow.times(np.array([run.inflow.end])))
        volumes = np.append(run.first, series["max_volume_m3"])
        stored = Panel("Volume (m³)", (Trace("", times, volumes, colour="simulated"),))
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
        run = self.run
        files: Files = {
            "series.csv": self.series,
            "pond.inp": swmm.input_file(run, self.series_step_s),
            "state.toml": self.state.text(),
        }
        if _has_storm_file(run, self.series_step_s):
            files["storm.csv"] = resolution.storm_rows(run, run.most, run.worst)
        return files


def _has_storm_file(run: Passage, step_s: float) -> bool:
    return not run.inflow.ticks.size and resolution.blur(run, step_s) > resolution.BLURRED


def _check_state(state: State, case: Case, basin: Basin) -> list[str]:
    """Refuse a state that this pond cannot hold. Returns notes on what in the state or the case is not used."""
    if min(state.volume_m3, state.inflow_m3_s or 0) < 0:
        raise InputError(
            "The state has a volume or an inflow below zero. Give a state.toml that pond route wrote."
        )
    level = float(basin.level(state.volume_m3))
    if level > basin.top * (1 + 1e-9):
        raise InputError(
            f"The state has {state.volume_m3:,.0f} m³, and this pond holds {basin.volume(basin.top):,.0f} m³. Resume "
            "with the case that made the state."
        )
    notes = unused_keys(case, "pond.start", why="The pond starts from the saved state.")
    if not math.isclose(level, state.level_m, rel_tol=1e-6, abs_tol=1e-9):
        notes.append(
            f"The state's volume stood {state.level_m:.3g} m deep, and in this pond it stands {level:.3g} m deep. The "
            "volume is kept."
        )
    if state.runoff and not case.inflow.model:
        notes += not_used(
            ["the state's runoff"],
            "The case has no runoff model, so the water in its stores is lost.",
        )
    if case.inflow.model and not state.runoff:
        notes.append(
            "The state has no runoff model, so the model's stores start as they would without a state."
        )
    return notes


def _drained(run: Passage, separation: float) -> Passage:
    """The run of a single flood that has passed, continued while the pond empties."""
    inflow = run.inflow
    if not inflow.ticks.size or inflow.flow[-1]:
        return run
    seconds = max(
        min(2 * inflow.end, 86400), min(run.emptying(float(run.ends[-1])), _LONGEST_DRAINING_S)
    )
    unit = 3600 if seconds > 3600 else 60
    end = math.ceil((inflow.end + seconds) / unit) * unit
    longer = flood_of(np.append(inflow.ticks, end), np.append(inflow.flow, 0), inflow.start)
    return passage(
        run.basin, replace(longer, notes=inflow.notes, dated=inflow.dated), separation, run.first
    )


def _start_notes(run: Passage, case: Case, step_s: float) -> list[str]:
    """Route again from the volume that the pond may well have had, and say so if a maximum changes.

    That is the volume which passes the first flow, or in a long record the usual one. Rain tells of no earlier flow.
    """
    inflow = run.inflow
    likely = run.first
    if inflow.flow[0] and not case.inflow.runoff_coefficient:
        passing = int(np.searchsorted(run.table[:, 1], inflow.flow[0]))
        rows = run.table[passing - 1 : passing + 1]
        likely = min(float(np.interp(inflow.flow[0], rows[:, 1], rows[:, 0])), run.most)
    times = resolution.marks(run, max(step_s, inflow.end * inflow.step / 20_000))
    volumes = run.between(times)[1]
    if inflow.end * inflow.step > _SEASON_S and not inflow.ticks.size:
        likely = max(likely, float(np.median(volumes)))
    if likely - run.first <= _MATTERS * run.annual.min():
        return []
    other = passage(run.basin, inflow, case.design.separation, likely)
    if (other.annual <= (1 + _MATTERS) * run.annual).all() and other.peak_outflow <= (
        1 + _MATTERS
    ) * run.peak_outflow:
        return []
    apart = np.flatnonzero(other.between(times)[1] - volumes > 0.01 * run.most)
    hours = times[apart[-1] + 1 if apart.size else 1] * inflow.step / 3600
    year = int((other.annual - run.annual).argmax())
    return [
        f"The pond starts at its lowest outlet's level, and that matters for {hours:,.1f} h. Had it stood "
        f"{run.basin.level(likely):.3g} m deep, as this inflow suggests, the largest volume of {inflow.years[year]} "
        f"would be {other.annual[year]:,.0f} m³ in place of {run.annual[year]:,.0f}. Give pond.start or a saved state."
    ]


def _level_notes(run: Passage) -> list[str]:
    notes = []
    if run.most >= run.table[-1, 0]:
        notes.append(
            f"The pond fills to its top at {run.basin.top:g} m. What its outlets cannot take then spills at once."
        )
    if run.inflow.flow[-1] > run.outflow(run.ends[-1:])[0] and run.ends[-1] >= run.most:
        notes.append(
            "The inflow ends while the pond is still filling, so the true peak is higher. Lengthen it."
        )
    highest = float(run.basin.level(run.most))
    for each in run.basin.outlets:
        if checks.is_shallow(each, highest):
            notes.append(
                f"The orifice at {each.height:g} m is never well submerged, as its law assumes. Give its lower edge, "
                'with height_of = "invert".'
            )
    return notes + checks.beyond_ratings(run.basin, highest)


def _step_notes(run: Passage, case: Case, series_step_s: float) -> list[str]:
    notes = []
    volume, outflow = resolution.step_errors(run, case.inflow, case.design.separation)
    if max(volume, outflow) > resolution.COARSE:
        notes.append(
            f"The record's step of {resolution.step_text(run.inflow.step)} is too coarse for this pond: at twice that "
            f"step, the largest volume changes by {volume:.0%} and the peak outflow by {outflow:.0%}. The true figures "
            "are likely higher, by as much or more. Give a finer record."
        )
    if (lost := resolution.blur(run, series_step_s)) > resolution.BLURRED:
        note = (
            f"series.csv has means over {resolution.step_text(series_step_s)}, whose peak outflow is {lost:.0%} below "
            "the true one."
        )
        if _has_storm_file(run, series_step_s):
            note += " For a pond below, storm.csv has the worst storm in finer steps."
        notes.append(note)
    return notes


@recorded
def route(
    case: CaseSource,
    overrides: Sequence[str] = (),
    *,
    state: State | str | os.PathLike[str] | None = None,
) -> Routing:
    """Route the case's whole record, or its one flood, through its pond.

    `case` is a case file or its tables, and `overrides` are changes such as "outlet.0.diameter=0.2 m".
    `state` is the `state` of an earlier result, or its state.toml. The run then goes on from that time, with the water
    that the pond and its runoff model held. The inflow may start at that time or before it.
    """
    read = read_case(case, Case, overrides)
    if state is not None and not isinstance(state, State):
        state = State.load(state)
    basin = Basin.of(read)
    separation = read.design.separation
    with blaming(case):
        notes = checks.check_pond(read)
        if state:
            notes += _check_state(state, read, basin)
        inflow = read_inflow(read.inflow, state)
        run = passage(basin, inflow, separation, state.volume_m3 if state else None)
        checks.check_level(read, float(basin.level(run.most)))
    last = State(
        time=inflow.times(np.array([inflow.end]))[0],
        volume_m3=float(run.ends[-1]),
        level_m=float(basin.level(run.ends[-1])),
        inflow_m3_s=float(inflow.flow[-1]) if inflow.linear else None,
        runoff=inflow.runoff,
        dated=inflow.dated,
    )
    run = _drained(run, separation)
    step_s = resolution.series_step(run)
    result = Routing(case_name(case), run, (), last, step_s, read.design.release)
    if result.exceeds_release:
        notes.append(
            f"The pond lets out up to {run.peak_outflow:.4g} m³/s, which exceeds the allowed release of "
            f"{result.release:.4g} m³/s."
        )
    notes += [*inflow.notes, *_level_notes(run), *_step_notes(run, read, step_s)]
    if state is None and read.pond.start is None:
        notes += _start_notes(run, read, step_s)
    if not inflow.whole.all() and inflow.observed.sum() > 0.5:
        notes.append(
            "These years are incomplete, so their maxima may be too low: "
            f"{', '.join(map(str, inflow.years[~inflow.whole]))}."
        )
    notes += checks.unused_inflow_keys(read)
    notes += unused_keys(
        read, "design.return_periods", "design.releases", why="They are for pond size."
    )
    notes += unused_keys(
        read, "design.separation", why="It changes no figure here, only which storms are drawn."
    )
    return replace(result, notes=tuple(notes))
