"""What flows into a pond, and which years of it are whole."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.pond.case import InflowSection
from suimon.pond.hydrograph import read_hydrograph
from suimon.records.doubts import suspicious
from suimon.runoff import load_model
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

    def times(self, steps: Array) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.start + pd.to_timedelta(np.round(steps * self.step), "s"), name="time")


def _steps_until(dates: Array, start: pd.Timestamp, step: float) -> Array:
    seconds = dates - start.tz_localize(None).to_datetime64().astype("datetime64[s]")
    return np.asarray(np.ceil(seconds.astype(float) / step - 1e-9), np.int64)


def inflow_of(flow: Floats, start: pd.Timestamp, step: float, linear: bool, missing: Array) -> Inflow:
    """`missing` says which steps were filled in."""
    count = flow.size - linear
    years = np.arange(start.year, (start + pd.Timedelta(seconds=step * max(count - 1, 0))).year + 2)
    edges = _steps_until((years - 1970).astype("datetime64[Y]"), start, step)
    bounds, observed, longest = np.clip(edges, 0, count), [], []
    for first, last, length in zip(bounds, bounds[1:], np.diff(edges), strict=False):
        there = np.flatnonzero(~missing[first:last])
        observed.append(there.size / length)
        longest.append(np.diff(there, prepend=-1, append=last - first).max() - 1 + length - (last - first))
    whole = (np.array(observed) >= _WHOLE) & (np.array(longest) * step <= _LONGEST_GAP_S)
    return Inflow(start, step, flow, linear, years[:-1], bounds, np.array(observed), whole)


def _without_dead_years(inflow: Inflow) -> Inflow:
    """A rain gauge that has failed goes on writing zeros, through months that are wet in other years."""
    if not inflow.whole.any():
        return inflow
    months = np.arange(12 * inflow.years.size) + 12 * (inflow.years[0] - 1970)
    firsts = np.clip(_steps_until(months.astype("datetime64[M]"), inflow.start, inflow.step), 0, inflow.flow.size - 1)
    totals = np.add.reduceat(inflow.flow, firsts).reshape(-1, 12)
    usual, missed, run = totals[inflow.whole].mean(axis=0), np.zeros(len(totals)), np.zeros(len(totals))
    for month in range(12):
        run = (run + usual[month] / (usual.sum() or 1)) * (totals[:, month] <= 0.01 * usual[month])
        missed = np.maximum(missed, run * inflow.whole)
    dead, doubtful = (
        ", ".join(map(str, inflow.years[each])) for each in (missed > 0.5, (missed > 0.25) & (missed <= 0.5))
    )
    notes = [
        "These years are rainless through months that bring half of the usual rain, as if the gauge had failed, and "
        f"count as incomplete: {dead}.",
        "These years are rainless through months that bring a quarter of the usual rain, so check the gauge: "
        f"{doubtful}.",
    ]
    return replace(inflow, whole=inflow.whole & (missed <= 0.5), notes=tuple(compress(notes, (dead, doubtful))))


def _depths(section: InflowSection, notes: list[str]) -> tuple[Floats, pd.Timestamp, float, Array]:
    """Millimetres a step over the area, or else over 1 m²; the start; the step in days; and which were filled in."""
    options, variable = section.options(), "precip" if section.rain else "discharge"
    record = read_weather(list(section.rain or section.record), options)
    name, step_d = record.name, record.step_d
    if step_d > 1:
        raise InputError(f"{name} has a step of {step_d:.0f} days. A pond needs a day or less.")
    depth, span, index = record.depth(variable, section.area or 1.0), record.extent(variable), record.data.index
    if section.record and not section.area and not np.isclose(depth.max(), 2 * record.depth(variable, 2.0).max()):
        raise InputError(f"{name} gives flow as a depth. Add inflow.area.")
    notes += [*record.notes, *suspicious(replace(record, data=record.data[[variable]]))]
    rows = slice(int(index.searchsorted(span.start)), int(index.searchsorted(span.stop, "right")))
    depth, start = depth.iloc[rows], index[rows.start] - record.step * int(record.stamp == "end")
    del record
    missing = depth.isna().to_numpy()
    return np.asarray(fill_gaps(depth, variable, name, options, notes), float), start, step_d, missing


def read_inflow(section: InflowSection) -> Inflow:
    if section.hydrograph or section.points:
        flow, start, step, notes = read_hydrograph(section)
        return replace(inflow_of(flow, start, step, True, np.zeros(flow.size, bool)), notes=tuple(notes))
    notes, area = [], section.area or 1.0
    depth, start, step_d, missing = _depths(section, notes)
    if not depth.any():
        raise InputError(f"{(section.rain or section.record)[0]} brings no water. Give a record with a storm in it.")
    linear = section.between == "linear" if section.between else bool(section.record and step_d < 1)
    inflow = inflow_of(depth, start, round(step_d * 86400, 3), linear, missing)
    if section.rain:
        inflow = _without_dead_years(inflow)
    share = (section.runoff_coefficient or 1) * section.rain_factor
    if section.model:
        model = load_model(section.model)
        forcing = forcing_for(model, list(section.rain), **section.options(), area=f"{area} m2")
        data = forcing.data.assign(precip_mm=forcing.data["precip_mm"] * share)
        run = run_model(model, replace(forcing, data=data), {})
        depth, share, notes = run.series["discharge_mm"].to_numpy(), 1, [*notes, *run.notes]
        if not depth.any():
            raise InputError(f"{section.model} makes no runoff from this rain. Give a record with a storm in it.")
    if section.record:
        notes.append(f"Flow is taken as {'linear between its times' if linear else 'constant through each step'}.")
    if section.rain_factor != 1:
        notes.append(f"All rain is multiplied by {section.rain_factor:g}.")
    return replace(inflow, flow=depth * flow_of(share, area, step_d), notes=(*dict.fromkeys(notes), *inflow.notes))
