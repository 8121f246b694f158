"""A dated forecast: the whole fitted model, run on without rain from the end of a record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from suimon.core.arrays import Array, Floats
from suimon.fitting.periods import warm_up
from suimon.fitting.scores import FLOOR_SHARE
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.runoff import Model, State
from suimon.runoff.simulation import run_model
from suimon.weather import Forcing

HORIZON_D = 730
RAINLESS_MM_D = 1.0
FACTORS = np.linspace(0.25, 1.5, 6)
_LONGEST_LEAD, _FORGOTTEN_D = 30, 120
_LEAST_PAIRS = 30


def dry_days(rain: Floats) -> Array:
    """For each day, how many rainless days end with it."""
    days = np.arange(rain.size)
    return np.asarray(days - np.maximum.accumulate(np.where(rain < RAINLESS_MM_D, -1, days)))


@dataclass(frozen=True)
class Errors:
    """How the error in the logarithm of flow carries on through rainless days.

    For each lead it is regressed on the error at the start and on the model's own fall since. That spans every
    forecast from the model as it is to a plain exponential from the last observation.
    """

    floor: float
    leads: Floats
    terms: Floats
    """Rows for the offset, the weight of the starting error, the weight of the fall, and the deviation."""

    @classmethod
    def learn(cls, daily: pd.DataFrame) -> "Errors | None":
        """None if the record has too few rainless days with observed flow."""
        if "observed_mm" not in daily or not (floor := FLOOR_SHARE * daily["observed_mm"].mean()) > 0:
            return None
        simulated = np.log(daily["discharge_mm"].to_numpy() + floor)
        error = np.log(daily["observed_mm"].to_numpy() + floor) - simulated
        dry, rows = dry_days(daily["precip_mm"].to_numpy()), []
        for lead in range(1, _LONGEST_LEAD + 1):
            ends = lead + np.flatnonzero((dry[lead:] > lead + 1) & np.isfinite(error[lead:] + error[:-lead]))
            if ends.size >= _LEAST_PAIRS:
                known = np.column_stack(
                    [np.ones(ends.size), error[ends - lead], simulated[ends] - simulated[ends - lead]]
                )
                fit = lsq_linear(known, error[ends], ([-np.inf, 0, -1], [np.inf, 1, 0.5]), "bvls")
                rows.append([lead, *fit.x, fit.fun.std()])
        if not rows:
            return None
        # Far ahead the start is forgotten, and the error is that of any rainless day.
        settled = error[(dry > 0) & np.isfinite(error)]
        rows.append([_FORGOTTEN_D, settled.mean(), 0.0, 0.0, max(settled.std(), rows[-1][-1])])
        table = np.array(rows).T
        return cls(floor, table[0], table[1:])

    def correct(self, flow: Floats, observed: float, simulated: float) -> tuple[Floats, Floats, Floats]:
        """The low, middle and high flows of the days after one with these flows."""
        leads = np.arange(1, flow.size + 1)
        offset, of_error, of_fall, deviation = (np.interp(leads, self.leads, row) for row in self.terms)
        logs, start = np.log(flow + self.floor), np.log(simulated + self.floor)
        fall = logs[np.minimum(np.arange(flow.size), int(self.leads[-2]) - 1)] - start
        centre = logs + offset + of_error * (np.log(observed + self.floor) - start) + of_fall * fall
        reach = NormalDist().inv_cdf((1 + BAND_LEVEL) / 2) * deviation
        low, middle, high = (np.maximum(np.exp(centre + side * reach) - self.floor, 0) for side in (-1, 0, 1))
        return low, middle, high


def rainless(model: Model, forcing: Forcing, state: State, days: int) -> pd.DataFrame:
    """The model's daily series from a state, with no rain and each month's mean warmth and evaporation."""
    step = pd.Timedelta(seconds=round(forcing.step_d * 86400))
    index = pd.date_range(state.next_time, periods=round(days / forcing.step_d), freq=step)
    known = forcing.data.drop(columns=["precip_mm", "discharge_mm"], errors="ignore")
    usual = known.groupby(pd.DatetimeIndex(known.index).month).mean().reindex(index.month).fillna(known.mean())
    ahead = replace(forcing, data=usual.set_axis(index).assign(precip_mm=0.0))
    return _by_day(run_model(model, ahead, {}, state).series, forcing.step_d, "start")


def _by_day(series: pd.DataFrame, step_d: float, whole_at: str) -> pd.DataFrame:
    """Depths per day, in days counted from the start or from the end, so that none is partial there."""
    per_day = round(1 / step_d)
    days = len(series) // per_day
    kept = series.iloc[: days * per_day] if whole_at == "start" else series.iloc[len(series) - days * per_day :]
    means = kept.to_numpy().reshape(days, per_day, kept.shape[1]).mean(axis=1)
    return pd.DataFrame(means / step_d, kept.index[::per_day], kept.columns)


def _first_below(flow: Floats, low: float) -> float | None:
    """In days, from daily means."""
    if not (flow <= low).any():
        return None
    first = int((flow <= low).argmax())
    return float(first + 0.5 - (low - flow[first]) / (flow[first - 1] - flow[first])) if first else 0.0


@dataclass(frozen=True, eq=False)
class Outlook:
    """`past` and `ahead` are daily, in mm/d. `ahead` has `flow_mm_d`, and `low_mm_d` and `high_mm_d` if known.

    `varied` has the forecast with the starting storages, or evaporation, multiplied by each of FACTORS.
    """

    state: State
    past: pd.DataFrame
    ahead: pd.DataFrame
    varied: Mapping[str, Sequence[Floats]]
    pet_mm_d: float
    notes: tuple[str, ...]

    def day(self, column: str, low: float) -> float | None:
        """When a column first falls to a flow, in days from the end of the record."""
        return _first_below(self.ahead[column].to_numpy(), low) if column in self.ahead else None

    def date(self, day: float | None) -> str | None:
        return None if day is None else f"{self.state.next_time + pd.Timedelta(days=day):%Y-%m-%d}"

    def sensitivity(self, low: float) -> pd.DataFrame:
        days = {name: [_first_below(flow, low) for flow in flows] for name, flows in self.varied.items()}
        return pd.DataFrame(days, pd.Index(FACTORS, name="factor"), dtype=float)


def outlook(model: Model, forcing: Forcing) -> Outlook:
    """Run the model to the end of the record and on, and correct it by its errors in the record's dry spells."""
    run = run_model(model, forcing, {})
    past = _by_day(run.series, forcing.step_d, "end")
    notes = [*forcing.notes, "The forecast takes each month's mean temperature and evaporation from the record."]
    if run.start.outlasts_run:
        notes += run.start.notes
    if len(past) < 365:
        notes.append("The record is shorter than a year, so the stores may still reflect their assumed start.")
    errors = Errors.learn(past.iloc[warm_up(pd.DatetimeIndex(past.index)) :]) if len(past) else None
    if errors:
        last = int(np.flatnonzero(past["observed_mm"].notna())[-1])
        since = past["discharge_mm"].to_numpy()[last:]
        notes.append(
            "The forecast and its interval allow for the model's errors in the record's dry spells, which inform "
            f"the first {errors.leads[-2]:g} days. Beyond them the interval is an extrapolation."
        )
        notes += [f"The last flow was observed on {past.index[last]:%Y-%m-%d}, and the correction starts there."] * (
            since.size > 1
        )
    elif model.band:
        notes.append(
            "Too little dry-weather flow was observed to correct the forecast. Its interval is the fit's band."
        )
    else:
        notes.append("There is no interval: that takes a fitted model, or observed flow in the record.")

    def forecast(storage: float = 1, evaporation: float = 1) -> pd.DataFrame:
        stores = {name: tuple(storage * each for each in water) for name, water in run.state.stores.items()}
        changed = replace(forcing, data=forcing.data.assign(pet_mm=evaporation * forcing.data["pet_mm"]))
        flow = rainless(model, changed, replace(run.state, stores=stores), HORIZON_D)["discharge_mm"]
        columns = {"flow_mm_d": flow.to_numpy(), "model_mm_d": flow.to_numpy()}
        if errors:
            corrected = errors.correct(np.append(since[1:], flow), past["observed_mm"].iloc[last], since[0])
            columns |= {
                f"{name}_mm_d": each[-len(flow) :]
                for name, each in zip(("low", "flow", "high"), corrected, strict=True)
            }
        elif model.band:
            columns |= dict(zip(("low_mm_d", "high_mm_d"), model.band.around(flow.to_numpy()), strict=True))
        return pd.DataFrame(columns, flow.index)

    varied = {
        "starting_storage_d": [forecast(storage=factor)["flow_mm_d"].to_numpy() for factor in FACTORS],
        "evaporation_d": [forecast(evaporation=factor)["flow_mm_d"].to_numpy() for factor in FACTORS],
    }
    # The closed forms hold one rate throughout: that of the coming season.
    months = pd.DatetimeIndex(forcing.data.index).month
    coming = forcing.data["pet_mm"][(months - run.state.next_time.month) % 12 < 3]
    pet = float((coming if len(coming) else forcing.data["pet_mm"]).mean()) / forcing.step_d
    return Outlook(run.state, past.iloc[-60:], forecast(), varied, pet, tuple(notes))
