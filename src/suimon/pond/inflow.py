"""What flows into a pond, and which years of it are whole."""

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from suimon import runoff
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.unused import not_used
from suimon.pond.case import InflowSection
from suimon.pond.hydrograph import read_hydrograph
from suimon.pond.kernel import EVEN
from suimon.pond.state import State
from suimon.records import Record
from suimon.records.doubts import suspicious
from suimon.runoff.simulation import forcing_for, run_model
from suimon.weather.forcing import fill_gaps, flow_of, read_weather

_WHOLE, _LONGEST_GAP_S = 0.9, 30 * 86400


@dataclass(frozen=True, eq=False)
class Inflow:
    """`flow` in m³/s holds through each step, or if `linear` runs straight from each time to the next."""

    start: pd.Timestamp
    step: float
    flow: Floats
    linear: bool
    years: Array
    bounds: Array
    """The first step of each year, and the number of steps."""
    observed: Floats
    """The share of each year that was recorded."""
    whole: Array
    notes: tuple[str, ...] = ()
    ticks: Floats = field(default_factory=EVEN.copy)
    """If the times are uneven, as those of a single flood are, each of them counted in steps."""
    dated: bool = True
    runoff: "runoff.State | None" = None
    """The last state of the model that made the flow."""

    def clock(self, index: Any) -> Any:
        """The time of the flow of that number, in steps."""
        return self.ticks[index] if self.ticks.size else index

    @property
    def end(self) -> float:
        """The last time, in steps."""
        return float(self.clock(self.bounds[-1]))

    @property
    def volume(self) -> float:
        """All its water, in m³."""
        flow = self.flow
        if self.ticks.size:
            means = (flow[:-1] + flow[1:]) / 2 if self.linear else flow
            return float(means @ np.diff(self.ticks)) * self.step
        unused_halves = (flow[0] + flow[-1]) / 2 if self.linear else 0.0
        return float(flow.sum() - unused_halves) * self.step

    def times(self, steps: Array) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(
            self.start + pd.to_timedelta(np.round(steps * self.step), "s"), name="time"
        )


def _steps_until(dates: Array, start: pd.Timestamp, step: float) -> Array:
    seconds = dates - start.tz_localize(None).to_datetime64().astype("datetime64[s]")
    return np.asarray(np.ceil(seconds.astype(float) / step - 1e-9), np.int64)


def inflow_of(
    flow: Floats, start: pd.Timestamp, step: float, linear: bool, missing: Array
) -> Inflow:
    """`missing` says which steps were filled in."""
    count = flow.size - linear
    years = np.arange(start.year, (start + pd.Timedelta(seconds=step * max(count - 1, 0))).year + 2)
    edges = _steps_until((years - 1970).astype("datetime64[Y]"), start, step)
    bounds, observed, longest = np.clip(edges, 0, count), [], []
    for first, last, length in zip(bounds, bounds[1:], np.diff(edges), strict=False):
        there = np.flatnonzero(~missing[first:last])
        observed.append(there.size / length)
        longest.append(
            np.diff(there, prepend=-1, append=last - first).max() - 1 + length - (last - first)
        )
    whole = (np.array(observed) >= _WHOLE) & (np.array(longest) * step <= _LONGEST_GAP_S)
    return Inflow(start, step, flow, linear, years[:-1], bounds, np.array(observed), whole)


def flood_of(seconds: Floats, flow: Floats, start: pd.Timestamp) -> Inflow:
    """Flows at uneven times since `start`, joined by lines."""
    last = start + pd.Timedelta(seconds=max(int(seconds[-1]) - 1, 0))
    years = np.arange(start.year, last.year + 2)
    edges = _steps_until((years - 1970).astype("datetime64[Y]"), start, 1.0)
    within = np.append(np.maximum(edges[:-1], 0), seconds[-1])
    ticks = np.union1d(seconds, within)
    observed = np.diff(within) / np.diff(edges)
    return Inflow(
        start=start,
        step=1.0,
        flow=np.interp(ticks, seconds, flow),
        linear=True,
        years=years[:-1],
        bounds=np.searchsorted(ticks, within),
        observed=observed,
        whole=observed >= _WHOLE,
        ticks=ticks,
    )


def _without_dead_years(inflow: Inflow) -> Inflow:
    """A rain gauge that has failed goes on writing zeros, through months that are wet in other years."""
    if not inflow.whole.any():
        return inflow
    months = np.arange(12 * inflow.years.size) + 12 * (inflow.years[0] - 1970)
    firsts = np.clip(
        _steps_until(months.astype("datetime64[M]"), inflow.start, inflow.step),
        0,
        inflow.flow.size - 1,
    )
    totals = np.add.reduceat(inflow.flow, firsts).reshape(-1, 12)
    usual, missed, run = (
        totals[inflow.whole].mean(axis=0),
        np.zeros(len(totals)),
        np.zeros(len(totals)),
    )
    for month in range(12):
        run = (run + usual[month] / (usual.sum() or 1)) * (totals[:, month] <= 0.01 * usual[month])
        missed = np.maximum(missed, run * inflow.whole)
    dead, doubtful = (
        ", ".join(map(str, inflow.years[each]))
        for each in (missed > 0.5, (missed > 0.25) & (missed <= 0.5))
    )
    notes = [
        "These years are rainless through months that bring half of the usual rain, as if the gauge had failed, and "
        f"count as incomplete: {dead}.",
        "These years are rainless through months that bring a quarter of the usual rain, so check the gauge: "
        f"{doubtful}.",
    ]
    return replace(
        inflow, whole=inflow.whole & (missed <= 0.5), notes=tuple(compress(notes, (dead, doubtful)))
    )


def _depths(
    record: Record, section: InflowSection, notes: list[str]
) -> tuple[Floats, pd.Timestamp, Array]:
    """Millimetres a step over the area, or else over 1 m²; the start; and which were filled in."""
    variable = "precip" if section.rain else "discharge"
    if record.step_d > 1:
        raise InputError(
            f"{record.name} has a step of {record.step_d:.0f} days. A pond needs a day or less."
        )
    depth = record.depth(variable, section.area or 1.0)
    if section.record:
        as_depth = np.isclose(
            record.depth(variable, 1.0).max(), record.depth(variable, 2.0).max(), atol=0
        )
        if as_depth and depth.any() and not section.area:
            raise InputError(f"{record.name} gives flow as a depth. Add inflow.area.")
        if section.area and not as_depth:
            notes += not_used(
                ["inflow.area"], "The record gives the flow itself, which is not scaled."
            )
    notes += [*record.notes, *suspicious(replace(record, data=record.data[[variable]]))]
    if not section.model and variable not in (section.columns or {}):
        others = [
            f"'{column.header}'" for name, column in record.columns.items() if name != variable
        ]
        notes += not_used(
            others, f"The pond is fed by the column '{record.columns[variable].header}' alone."
        )
    span, index = record.extent(variable), record.data.index
    rows = slice(int(index.searchsorted(span.start)), int(index.searchsorted(span.stop, "right")))
    depth = depth.iloc[rows]
    start = index[rows.start] - record.step * int(record.stamp == "end")
    filled = fill_gaps(depth, variable, record.name, section.options(), notes)
    return np.asarray(filled, float), start, depth.isna().to_numpy()


def _modelled(section: InflowSection, state: State | None) -> runoff.Simulation:
    """The run of the case's runoff model, from its saved state if there is one."""
    assert section.model
    model = runoff.load_model(section.model)
    # A flow in the rain's record may be that of another catchment, so the model does not start from it.
    forcing = forcing_for(
        model,
        list(section.rain),
        spare=["discharge"],
        **section.options(),
        area=f"{section.area} m2",
    )
    data = forcing.data.assign(precip_mm=forcing.data["precip_mm"] * section.rain_factor)
    forcing = replace(forcing, data=data)
    if state and state.runoff:
        return runoff.simulate(forcing, model, state=state.runoff)
    return run_model(model, forcing, {})


def _not_held(state: State, first: pd.Timestamp, last: pd.Timestamp) -> InputError:
    return InputError(
        f"The state goes on at {state.time}, but the inflow runs from {first} to {last}. Give an inflow that goes on "
        "from that time. It may start earlier."
    )


def _seconds_to(state: State, start: pd.Timestamp) -> float:
    return (state.time.tz_localize(None) - start.tz_localize(None)).total_seconds()


def _resumed(inflow: Inflow, missing: Array, state: State) -> tuple[Inflow, list[str]]:
    """The part of a record that follows a state."""
    position = _seconds_to(state, inflow.start) / inflow.step
    skipped = round(position)
    joins = inflow.linear and state.inflow_m3_s is not None and skipped == -1
    if abs(position - skipped) > 1e-6 or not (joins or 0 <= skipped < inflow.end):
        raise _not_held(state, inflow.start, inflow.times(np.array([inflow.end]))[0])
    if joins:
        flow = np.append(state.inflow_m3_s or 0.0, inflow.flow)
        missing = np.append(False, missing)
    else:
        flow = inflow.flow[skipped:]
        missing = missing[skipped:]
    notes = []
    if skipped > 0:
        notes.append(
            f"The run goes on from the saved state, so the record's first {skipped:,} steps are not used."
        )
    return inflow_of(
        flow, inflow.times(np.array([skipped]))[0], inflow.step, inflow.linear, missing
    ), notes


def _read_record(section: InflowSection, state: State | None) -> Inflow:
    notes: list[str] = []
    record = read_weather(list(section.rain or section.record), section.options())
    depth, start, missing = _depths(record, section, notes)
    step_d = record.step_d
    step = round(step_d * 86400, 3)
    # The series of a pond above holds means, which are constant through their steps.
    means = any(column.header == "mean_outflow_m3_s" for column in record.columns.values())
    del record
    if not depth.any() and state is None:
        raise InputError(
            f"{(section.rain or section.record)[0]} brings no water. Give a record with a storm in it."
        )
    linear = (
        section.between == "linear"
        if section.between
        else bool(section.record and step_d < 1 and not means)
    )
    measured = inflow_of(depth, start, step, linear, missing)
    if section.rain:
        measured = _without_dead_years(measured)
    share = (section.runoff_coefficient or 1) * section.rain_factor
    inflow = measured
    last = None
    if section.model:
        run = _modelled(section, state)
        skipped = depth.size - len(run.series)
        missing = missing[skipped:]
        depth = run.series["discharge_mm"].to_numpy()
        if skipped:
            inflow = inflow_of(depth, measured.times(np.array([skipped]))[0], step, linear, missing)
        share = 1
        last = run.state
        notes += run.notes
        if not depth.any() and state is None:
            raise InputError(
                f"{section.model} makes no runoff from this rain. Give a record with a storm in it."
            )
    inflow = replace(inflow, flow=depth * flow_of(share, section.area or 1.0, step_d))
    if state is not None:
        inflow, said = _resumed(inflow, missing, state)
        notes += said
    if section.record or section.between:
        notes.append(
            f"Flow is taken as {'linear between its times' if linear else 'constant through each step'}."
        )
    if section.rain_factor != 1:
        notes.append(f"All rain is multiplied by {section.rain_factor:g}.")
    whole = inflow.whole & np.isin(inflow.years, measured.years[measured.whole])
    return replace(inflow, whole=whole, notes=(*dict.fromkeys(notes), *measured.notes), runoff=last)


def _read_flood(section: InflowSection, state: State | None) -> Inflow:
    seconds, flow, start, dated, notes = read_hydrograph(section)
    if state is None:
        if not flow.any():
            raise InputError(
                "The flood brings no water. Give two times or more, with a flow above zero."
            )
        if not dated:
            notes.append("The flood has no date, so it starts on 2000-01-01.")
    else:
        passed = _seconds_to(state, start)
        held = 0 <= passed < seconds[-1]
        if held and dated == state.dated:
            later = np.append(passed, seconds[seconds > passed])
            flow = np.interp(later, seconds, flow)
            seconds = later - passed
            if passed:
                notes.append(
                    f"The run goes on from the saved state, so the flood's first {passed / 60:g} min are not used."
                )
        elif dated:
            raise _not_held(state, start, start + pd.Timedelta(seconds=seconds[-1]))
        else:
            notes.append(
                f"The flood has no date, so it starts at the time of the state, {state.time}."
            )
        start = state.time
        dated = state.dated
    return replace(flood_of(seconds, flow, start), notes=tuple(notes), dated=dated)


def read_inflow(section: InflowSection, state: State | None = None) -> Inflow:
    """The flow into a pond, in all or from the time of a saved `state` on."""
    if section.hydrograph or section.points:
        return _read_flood(section, state)
    return _read_record(section, state)
