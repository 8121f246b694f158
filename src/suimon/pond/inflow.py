"""What flows into a pond, and which years of it are whole."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.pond.case import InflowSection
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


def inflow_of(flow: Floats, start: pd.Timestamp, step: float, linear: bool, missing: Array) -> Inflow:
    """`missing` says which steps were filled in."""
    count = flow.size - linear
    years = np.arange(start.year, (start + pd.Timedelta(seconds=step * max(count - 1, 0))).year + 2)
    seconds = (years - 1970).astype("datetime64[Y]") - start.tz_localize(None).to_datetime64().astype("datetime64[s]")
    edges = np.ceil(seconds.astype(float) / step - 1e-9).astype(np.int64)
    bounds, observed, longest = np.clip(edges, 0, count), [], []
    for first, last, length in zip(bounds, bounds[1:], np.diff(edges), strict=False):
        there = np.flatnonzero(~missing[first:last])
        observed.append(there.size / length)
        longest.append(np.diff(there, prepend=-1, append=last - first).max() - 1 + length - (last - first))
    whole = (np.array(observed) >= _WHOLE) & (np.array(longest) * step <= _LONGEST_GAP_S)
    return Inflow(start, step, flow, linear, years[:-1], bounds, np.array(observed), whole)


def read_inflow(section: InflowSection) -> Inflow:
    options, variable = section.options(), "precip" if section.rain else "discharge"
    record = read_weather(list(section.rain or section.record), options)
    area, notes, step_d = section.area or 1.0, list(record.notes), record.step_d
    if step_d > 1:
        raise InputError(f"{record.name} has a step of {step_d:.0f} days. A pond needs a day or less.")
    depth, span, index = record.depth(variable, area), record.extent(variable), record.data.index
    if (
        section.record
        and not section.area
        and not np.allclose(depth[:1000].sum(), 2 * record.depth(variable, 2.0)[:1000].sum())
    ):
        raise InputError(f"{record.name} gives flow as a depth. Add inflow.area.")
    rows = slice(int(index.searchsorted(span.start)), int(index.searchsorted(span.stop, "right")))
    depth, name = depth.iloc[rows], record.name
    start, missing = index[rows.start] - record.step * int(record.stamp == "end"), depth.isna().to_numpy()
    del record, index
    if missing.any() and not section.gaps:
        try:
            fill_gaps(depth, variable, name, options, notes)
        except InputError as error:
            raise InputError(str(error).replace("pass --gaps zero", 'set gaps = "zero" in [inflow]')) from None
    depth = fill_gaps(depth, variable, name, options, notes)
    if depth.min() < 0:
        raise InputError(
            f"{name} has {variable} below zero at {depth.idxmin()}. Mend it, or list it in inflow.missing."
        )
    share = (section.runoff_coefficient or 1) * section.rain_factor
    if section.model:
        model = load_model(section.model)
        forcing = forcing_for(model, list(section.rain), **options, area=f"{area} m2")
        data = forcing.data.assign(precip_mm=forcing.data["precip_mm"] * share)
        run = run_model(model, replace(forcing, data=data), {})
        depth, share, notes = run.series["discharge_mm"], 1, [*notes, *run.notes]
    flow = depth.to_numpy() * flow_of(share, area, step_d)
    if flow.size < 2 or not flow.any():
        raise InputError(f"{name} brings no water to the pond. Give a record with a storm in it.")
    linear = section.between == "linear" if section.between else bool(section.record and step_d < 1)
    if section.record:
        notes.append(f"Flow is taken as {'linear between its times' if linear else 'constant through each step'}.")
    if section.rain_factor != 1:
        notes.append(f"All rain is multiplied by {section.rain_factor:g}.")
    return replace(inflow_of(flow, start, round(step_d * 86400, 3), linear, missing), notes=tuple(dict.fromkeys(notes)))
