"""A dated forecast: the whole fitted model, run on without rain from the end of a record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suimon.baseflow.correction import STALE_D, Correction, learn
from suimon.baseflow.doubts import false_zeros, stray_last_flow
from suimon.baseflow.hindcast import RAINLESS_MM_D, by_day, dry_days, hindcast, rainless
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import InputError
from suimon.fitting.periods import warm_up
from suimon.runoff import Model, State
from suimon.runoff.simulation import run_model
from suimon.runoff.starting import Start, begin
from suimon.weather import Forcing
from suimon.weather.doubts import snow_doubts

__all__ = ["FACTORS", "HORIZON_D", "RAINLESS_MM_D", "Outlook", "dry_days", "outlook", "rainless"]

HORIZON_D = 730
FACTORS = np.linspace(0.25, 1.5, 6)
_PASSAGE_D = 8  # rain that has fallen brings its flood's crest within this time
_ENOUGH_OBSERVED_D = 365  # for old observations alone to say more than the fit's band


def _first_below(flow: Floats, low: float, present: float) -> float | None:
    """When daily means are first down to a flow, in days from the end of the day whose mean was `present`.

    A flood that is on its way passes first.
    """
    crest = int(flow[:_PASSAGE_D].argmax())
    if crest == _PASSAGE_D - 1 or flow[crest] <= low:
        crest = 0
    if not (below := flow[crest:] <= low).any():
        return None
    first = crest + int(below.argmax())
    before = flow[first - 1] if first else present
    if before <= low:
        return 0.0
    return max(float(first + 0.5 - (low - flow[first]) / (before - flow[first])), 0.0)


@dataclass(frozen=True, eq=False)
class Outlook:
    """`past` and `ahead` are daily, in mm/d. `ahead` has `flow_mm_d`, and `low_mm_d` and `high_mm_d` if known.

    `varied` has the forecast with the starting storages, or evaporation, multiplied by each of FACTORS. `balance` is
    that of the run through the record.
    """

    state: State
    past: pd.DataFrame
    ahead: pd.DataFrame
    varied: Mapping[str, Sequence[Floats]]
    pet_mm_d: float
    notes: tuple[str, ...]
    balance: Balance | None = None
    present_mm_d: float = 0.0
    """The flow on the record's last day: observed if it was, and else as the forecast begins."""
    other_starts: Sequence[Floats] = ()
    """The model's own forecast had the record begun dry, and wet, unless it has forgotten that."""
    start_notes: tuple[str, ...] = ()
    months: frozenset[int] = frozenset(range(1, 13))
    """The calendar months whose usual weather the record shows."""

    def day(self, column: str, low: float) -> float | None:
        """When a column first falls to a flow, in days from the end of the record."""
        return (
            _first_below(self.ahead[column].to_numpy(), low, self.present_mm_d)
            if column in self.ahead
            else None
        )

    def interval(self, low: float) -> tuple[float | None, float | None]:
        """The days on which the two ends of the flow's interval fall to a flow. They enclose the forecast's own."""
        early, day, late = (self.day(f"{name}_mm_d", low) for name in ("low", "flow", "high"))
        if day is None or early is None:
            return early, None
        return min(early, day), None if late is None else max(late, day)

    def date(self, day: float | None) -> str | None:
        return None if day is None else f"{self.state.next_time + pd.Timedelta(days=day):%Y-%m-%d}"

    def sensitivity(self, low: float) -> pd.DataFrame:
        days = {
            name: [_first_below(flow, low, self.present_mm_d) for flow in flows]
            for name, flows in self.varied.items()
        }
        return pd.DataFrame(days, pd.Index(FACTORS, name="factor"), dtype=float)

    def doubts(self, low: float) -> list[str]:
        """Notes on what a short record leaves unknown, as far as that bears on the day of this flow."""
        notes = []
        day = self.day("flow_mm_d", low)
        near = self.ahead.iloc[: HORIZON_D if day is None else int(day) + 10]
        own = near["model_mm_d"].to_numpy()
        moved = max(
            (np.abs(other[: own.size] - own) / (own + low)).max()
            for other in [own, *self.other_starts]
        )
        if moved > 0.05:
            dry, wet = (other[: own.size].mean() for other in self.other_starts)
            sentences = [
                *self.start_notes,
                "The record is too short for the model to forget its start.",
                f"After a dry or a wet start, the model's flow in the next {own.size:,} days would average {dry:.3g} "
                f"or {wet:.3g} mm/d, against {own.mean():.3g}.",
            ]
            if "low_mm_d" in self.ahead:
                sentences.append("The interval is widened for that.")
            notes.append(
                " ".join([*sentences, "Earlier weather in the record would serve as a warm-up."])
            )
        if not self.months.issuperset(pd.DatetimeIndex(near.index).month):
            notes.append(
                "The forecast reaches months that the record lacks, and takes the record's mean weather for them. "
                "Give a year of weather, so that evaporation and melt follow the season."
            )
        return notes


def outlook(model: Model, forcing: Forcing) -> Outlook:
    """Run the model to the end of the record and on without rain, and correct it by its hindcasts of like days."""
    per_day = round(1 / forcing.step_d)
    if abs(per_day * forcing.step_d - 1) > 1e-9 or len(forcing.data) < per_day:
        raise InputError(
            f"{forcing.name}: its steps do not add up to a whole day. Give a day or more, in steps that divide a day."
        )
    start = begin(model, forcing)
    run = run_model(model, forcing, {}, start=start)
    past = by_day(run.series, forcing.step_d)

    def model_flow(
        stores: Mapping[str, tuple[float, ...]], storage: float = 1, evaporation: float = 1
    ) -> Floats:
        state = replace(
            run.state,
            stores={name: tuple(storage * each for each in w) for name, w in stores.items()},
        )
        weather = replace(
            forcing, data=forcing.data.assign(pet_mm=evaporation * forcing.data["pet_mm"])
        )
        return rainless(model, weather, state, HORIZON_D)["discharge_mm"].to_numpy()

    flow = model_flow(run.state.stores)
    others = [model_flow(stores) for stores in (run.state.dry, run.state.wet) if stores]
    correction, said = _correction(model, forcing, start, past, flow)
    columns = {"flow_mm_d": flow, "model_mm_d": flow}
    if correction:
        correction = correction.widened(flow, [flow, *others])
        columns["flow_mm_d"] = correction.apply(flow)
        columns["low_mm_d"] = correction.apply(flow, side=-1)
        columns["high_mm_d"] = correction.apply(flow, side=1)
    elif model.band:
        lows, highs = zip(*(model.band.around(each) for each in (flow, *others)), strict=True)
        columns["low_mm_d"] = np.min(lows, axis=0)
        columns["high_mm_d"] = np.max(highs, axis=0)

    def varied(**factor: float) -> Floats:
        changed = model_flow(run.state.stores, **factor)
        return correction.apply(changed) if correction else changed

    # The closed forms hold one rate throughout: that of the coming season.
    months = pd.DatetimeIndex(forcing.data.index).month
    coming = forcing.data["pet_mm"][(months - run.state.next_time.month) % 12 < 3]
    present = past["observed_mm"].iloc[-1] if "observed_mm" in past else np.nan
    weather_note = (
        "The forecast takes each month's mean temperature and evaporation from the record."
    )
    return Outlook(
        state=run.state,
        past=past.iloc[-60:],
        ahead=pd.DataFrame(columns, pd.date_range(run.state.next_time, periods=HORIZON_D)),
        varied={
            "starting_storage_d": [varied(storage=factor) for factor in FACTORS],
            "evaporation_d": [varied(evaporation=factor) for factor in FACTORS],
        },
        pet_mm_d=float((coming if len(coming) else forcing.data["pet_mm"]).mean()) / forcing.step_d,
        notes=(
            *forcing.notes,
            *snow_doubts(forcing.data, snowy=bool(model.snow_bands)),
            weather_note,
            *said,
        ),
        balance=run.balance,
        present_mm_d=float(columns["flow_mm_d"][0] if np.isnan(present) else present),
        other_starts=others,
        start_notes=start.notes,
        months=frozenset(months.unique()),
    )


def _correction(
    model: Model, forcing: Forcing, start: Start, past: pd.DataFrame, flow: Floats
) -> tuple[Correction | None, list[str]]:
    """The correction of the model's `flow` if enough was observed, and notes on where the interval comes from."""
    observed = past.reindex(columns=["observed_mm"])["observed_mm"].dropna()
    age = (past.index[-1] - observed.index[-1]).days if len(observed) else 0
    if not observed.any() or (age > STALE_D and len(observed) < _ENOUGH_OBSERVED_D):
        if model.band:
            return None, [
                "Too little dry-weather flow was observed to correct the forecast. Its interval is the fit's band."
            ]
        return None, [
            "There is no interval: that takes a fitted model, or observed flow in the record."
        ]

    first = warm_up(pd.DatetimeIndex(past.index))
    correction = learn(
        past, hindcast(model, forcing, start, past["precip_mm"].to_numpy(), first), flow
    )
    notes = false_zeros(observed) or stray_last_flow(observed, past["discharge_mm"])
    if correction.informed_d:
        notes.append(
            "The forecast and its interval allow for the model's errors after like days in the record, which inform "
            f"the first {correction.informed_d} days. Beyond them the interval is an extrapolation."
        )
    else:
        notes.append(
            "The record has too few dry spells to show the model's errors. The forecast starts from the observed "
            "flow, and its interval is mostly that of other rivers."
        )
    if age > STALE_D:
        notes.append(
            f"The last flow was observed on {observed.index[-1]:%Y-%m-%d}, too early to tell today's error."
        )
    elif age:
        notes.append(
            f"The last flow was observed on {observed.index[-1]:%Y-%m-%d}, and the correction starts there."
        )
    return correction, notes
