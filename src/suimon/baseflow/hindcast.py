"""The model run on without rain: from the end of a record, and from each earlier day that a rainless spell follows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.runoff import Model, State
from suimon.runoff.engine import Drivers, RunningModel
from suimon.runoff.simulation import run_model
from suimon.runoff.starting import Start
from suimon.weather import Forcing

RAINLESS_MM_D = 1.0
LONGEST_LEAD_D = 56
_MEMORY_D = 30 * 365  # older spells add time, and tell little about today's river


def dry_days(rain: Floats) -> Array:
    """For each day, how many rainless days end with it."""
    days = np.arange(rain.size)
    return np.asarray(days - np.maximum.accumulate(np.where(rain < RAINLESS_MM_D, -1, days)))


def by_day(series: pd.DataFrame, step_d: float) -> pd.DataFrame:
    """Depths per day, in days counted back from the end, so that the last is whole. The snow pack stays a depth."""
    per_day = round(1 / step_d)
    days = len(series) // per_day
    kept = series.iloc[len(series) - days * per_day :]
    sums = kept.to_numpy().reshape(days, per_day, kept.shape[1]).sum(axis=1)
    daily = pd.DataFrame(sums, kept.index[::per_day], kept.columns)
    if "snow_mm" in daily:
        daily["snow_mm"] /= per_day
    return daily


def _without_rain(forcing: Forcing, index: pd.DatetimeIndex) -> Forcing:
    """No rain at these times, and each month's mean warmth and evaporation."""
    known = forcing.data.drop(columns=["precip_mm", "discharge_mm"], errors="ignore")
    monthly = known.groupby(pd.DatetimeIndex(known.index).month).mean()
    usual = monthly.reindex(index.month).fillna(known.mean())
    return replace(forcing, data=usual.set_axis(index).assign(precip_mm=0.0))


def rainless(model: Model, forcing: Forcing, state: State, days: int) -> pd.DataFrame:
    """The model's daily series from a state, with no rain and each month's mean warmth and evaporation."""
    step = pd.Timedelta(seconds=round(forcing.step_d * 86400))
    index = pd.date_range(state.next_time, periods=round(days / forcing.step_d), freq=step)
    run = run_model(model, _without_rain(forcing, index), {}, replace(state, dry={}, wet={}))
    return by_day(run.series, forcing.step_d)


@dataclass(frozen=True, eq=False)
class Hindcasts:
    """The forecasts that the model would have made in the record, as far as it then stayed dry.

    `starts` are the rows of the daily record at whose end they begin. `flows` has a row for each, in mm/d on the
    1st, 2nd, ... day after, and NaN from the day on which it rained again.
    """

    starts: Array
    flows: Floats


def hindcast(model: Model, forcing: Forcing, start: Start, rain: Floats, first: int) -> Hindcasts:
    """Forecast from the days of a record, from row `first` of its daily `rain` on, knowing nothing of what followed."""
    dry = dry_days(rain)
    dry_ahead = np.append(dry_days(rain[::-1])[::-1][1:], 0)
    # Deep in a spell, one day is much like the next.
    distinct = np.isin(dry, (1, 2, 3, 5, 12)) | (dry % 8 == 0)
    starts = np.flatnonzero(distinct & (dry_ahead > 0))
    starts = starts[starts >= max(first, rain.size - _MEMORY_D)]

    per_day = round(1 / forcing.step_d)
    spare_steps = len(forcing.data) - rain.size * per_day
    drivers = Drivers(forcing)
    real = RunningModel(
        model, model.values, drivers
    )  # with one channel for all components, which is quicker
    for name, water in start.run(model, drivers).stores.items():
        if name in real.stores:
            real.stores[name][:] = water
    branch = RunningModel(
        model, model.values, Drivers(_without_rain(forcing, pd.DatetimeIndex(forcing.data.index)))
    )
    flows = np.full((starts.size, LONGEST_LEAD_D), np.nan)
    reached = 0
    for row, day in enumerate(starts.tolist()):
        step = spare_steps + (day + 1) * per_day
        for _ in real.flow(step, reached):
            pass
        reached = step
        for name, water in real.stores.items():
            branch.stores[name][:] = water
        days = min(int(dry_ahead[day]), LONGEST_LEAD_D)
        blocks = [block.copy() for _, block in branch.flow(step + days * per_day, step)]
        flows[row, :days] = np.concatenate(blocks).reshape(days, per_day).sum(axis=1)
    return Hindcasts(starts, flows)
