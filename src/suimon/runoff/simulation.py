"""One run of a model over a record."""

import os
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from suimon.core.balance import Balance
from suimon.core.errors import ComputationError, InputError
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.view import Chart, Table
from suimon.fitting import periods
from suimon.fitting.parameters import value_table
from suimon.fitting.scores import Scores, score
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.records import Source
from suimon.runoff import views
from suimon.runoff.engine import Drivers
from suimon.runoff.influence import NO_INFLUENCE, Influence, follow
from suimon.runoff.limits import check_model, check_state, unused_settings
from suimon.runoff.model import Model
from suimon.runoff.model_file import ModelSource, load_model
from suimon.runoff.starting import Start, begin
from suimon.runoff.state import State, stores_of
from suimon.weather import Forcing, ForcingOptions, read_forcing
from suimon.weather.doubts import snow_doubts
from suimon.weather.forcing import flow_of

_ENOUGH_FLOWS = 20  # to judge a band by


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """`series` has depths per step in mm. `periods`, `scores` and `coverage` of the band share their keys.

    `start` says how the run began and how long that matters, and `state` is where it ended.
    """

    record: str
    model: Model
    series: pd.DataFrame
    step_d: float
    parameters: pd.DataFrame
    periods: Mapping[str, tuple[pd.Timestamp, pd.Timestamp]]
    scores: Mapping[str, Scores]
    coverage: Mapping[str, float]
    balance: Balance
    state: State
    notes: tuple[str, ...]
    start: Influence = field(default=NO_INFLUENCE, kw_only=True)

    @property
    def title(self) -> str:
        return f"Runoff simulation: {self.record}"

    @property
    def headline(self) -> str:
        flow, span = (
            self.series["discharge_mm"],
            periods.describe(pd.DatetimeIndex(self.series.index)),
        )
        return (
            f"From {span}, the model '{self.model.name}' turns {self.balance.inflows['precip']:,.0f} mm of "
            f"precipitation into {flow.sum():,.0f} mm of flow, with a peak of {flow.max() / self.step_d:,.1f} mm/d."
        )

    def _scores(self) -> dict[str, Any]:
        return {
            name: asdict(self.scores[name])
            | {"first": first, "last": last, "band_coverage": self.coverage.get(name)}
            for name, (first, last) in self.periods.items()
        }

    def values(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "first": self.series.index[0],
            "last": self.series.index[-1],
            "step_s": round(self.step_d * 86400),
            "parameters": {parameter.key: parameter.value for parameter in self.model.parameters},
            "velocities_cm_s": self.model.velocities() or None,
            "scores": self._scores().get("record"),
            "band_level": self.model.band and BAND_LEVEL,
            "start": self.start.to_dict(),
            "balance": self.balance.to_dict(),
        }

    def summary(self) -> list[Table]:
        return (
            [views.score_table(self.periods, self.scores, self.coverage)]
            if self.scores
            else [self.balance.table()]
        )

    def contents(self) -> list[Chart | Table]:
        spans = dict(self.periods)
        if self.start.matters_d and "calibration" not in spans:
            index = self.series.index
            settled = index[self.start.low.size - 1]
            spans["the start matters"] = (index[0], settled)
            if not self.start.outlasts_run:
                spans["settled"] = (settled, index[-1])
        return [
            *(self.summary() if self.scores else []),
            views.hydrograph(self.series, self.step_d, spans),
            views.components(self.series, self.step_d, self.model),
            views.duration_curve(self.series, self.step_d, self.periods),
            views.monthly_balance(self.series, self.step_d, self.model),
            self.balance.table(),
            views.parameters(self.parameters, self.model.velocities()),
        ]

    def files(self) -> Files:
        return {"series.csv": self.series, "state.toml": self.state.text()}


@recorded
def simulate(
    record: Source | Forcing,
    model: ModelSource,
    *,
    state: State | str | os.PathLike[str] | None = None,
    period: periods.Period | None = None,
    given_start: bool = False,
    **options: Unpack[ForcingOptions],
) -> Simulation:
    """Run a model over a record, from a saved `state` or from a start that suits the date.

    Without a state, a fitted model starts at its stores' usual level for the season, and a flood from its first
    observed flow; `given_start` insists on the starting values in the model. The result's `start` says how long that
    matters, and the band is widened for that time.

    Observed flow is scored over `period`, and what comes before it is warm-up. By default all of the run is scored.
    `options` say how to read the record; see `suimon.weather.ForcingOptions`.
    """
    if given_start and state is not None:
        raise InputError("--state and --given-start both say how the run starts. Give one of them.")
    model = load_model(model)
    forcing = forcing_for(model, record, **options)
    if model.band is None and model.evaporation is None:
        note = "The model was not written by a fit: its values are used as given, and may not suit this catchment."
        forcing = replace(forcing, notes=(*forcing.notes, note))
    if state is not None:
        state = state if isinstance(state, State) else State.load(state)
        forcing = replace(forcing, notes=(*forcing.notes, *check_state(state, model)))
        if skipped := state.position(pd.DatetimeIndex(forcing.data.index), forcing.step_d):
            note = f"The run goes on from the saved state, so the record's first {skipped:,} steps are not used."
            forcing = replace(
                forcing, data=forcing.data.iloc[skipped:], notes=(*forcing.notes, note)
            )
    index = pd.DatetimeIndex(forcing.data.index)
    scored = {}
    if "discharge_mm" in forcing.data:
        scored["record"] = (
            slice(0, len(index)) if period is None else periods.locate(period, index, "scored")
        )
        forcing = replace(forcing, notes=(*forcing.notes, *periods.overreach(index, scored=period)))
    elif period is not None:
        raise InputError(
            f"{forcing.name} has no observed flow to score over --period. Leave the option out."
        )
    run = run_model(model, forcing, scored, start=begin(model, forcing, state, given=given_start))
    if scored and period is None and run.start.matters_d and not run.start.outlasts_run:
        note = "The scores include the first steps, while the stores settle. Leave them out with --period."
        run = replace(run, notes=(*run.notes, note))
    covered = run.coverage.get("record", 1.0)
    if covered < 0.5 and run.scores["record"].observations >= _ENOUGH_FLOWS:
        note = (
            f"Only {covered:.0%} of the observed flows lie in the band. Check the area, the units, and that the "
            "record is of the model's catchment."
        )
        run = replace(run, notes=(*run.notes, note))
    return run


def forcing_for(
    model: Model,
    record: Source | Forcing,
    *,
    spare: Collection[str] = (),
    **options: Unpack[ForcingOptions],
) -> Forcing:
    """The record, with evaporation estimated as it was in the model's fit unless the options say otherwise.

    `spare` has "discharge" where the record's flow is not that of the model's catchment; see `read_forcing`.
    """
    unneeded = set(spare)
    if not model.snow_bands:
        unneeded.add("temperature")
    # A fit leaves its latitude in the model, for records that have no evaporation.
    if options.get("latitude") is not None or model.band is None:
        unneeded.add("latitude")
    if not isinstance(record, Forcing):
        if model.evaporation != "record":
            options["evaporation"] = options.get("evaporation") or model.evaporation
        if options.get("latitude") is None:
            options["latitude"] = model.latitude
    forcing = read_forcing(record, spare=unneeded, **options)
    if model.climate:
        forcing = replace(forcing, notes=(*forcing.notes, *model.climate.doubts(forcing)))
    if model.evaporation in (None, forcing.evaporation):
        return forcing
    note = f"The model was fitted with evaporation '{model.evaporation}' and runs with '{forcing.evaporation}'."
    return replace(forcing, notes=(*forcing.notes, f"{note} Its flow may be biased."))


def run_model(
    model: Model,
    forcing: Forcing,
    scored: Mapping[str, slice],
    state: State | None = None,
    *,
    start: Start | None = None,
    warm_up: int | None = None,
) -> Simulation:
    """The run behind `simulate`, `fit` and every other user of a model, in double precision.

    It resumes a `state`, or takes a `start`; with neither, `starting.begin` chooses. The result's `start.notes` say
    what was assumed and how long it matters. They are among its `notes`, and belong in any result that rests on it.
    Nothing is said of a start that is forgotten within `warm_up` steps, by default those before the `scored` periods.
    """
    check_model(model)
    data, index = forcing.data, pd.DatetimeIndex(forcing.data.index)
    start = start or begin(model, forcing, state)
    drivers = Drivers(forcing)
    run = start.run(model, drivers)
    columns = {"discharge_mm": np.zeros(len(index))}
    if "discharge_mm" in data:
        columns["observed_mm"] = data["discharge_mm"].to_numpy()
    columns["precip_mm"] = data["precip_mm"].to_numpy()
    for steps, fluxes in run.log(len(index)):
        columns["discharge_mm"][steps] = sum(fluxes[name] for name in model.components)
        for name, flux in fluxes.items():
            if steps.start == 0:
                columns[f"{name}_mm"] = np.empty(len(index))
            columns[f"{name}_mm"][steps] = flux
    flow = columns["discharge_mm"]
    if not np.isfinite(flow).all():
        raise ComputationError(
            f"The flow overflowed at {index[int(np.isfinite(flow).argmin())]}. Check the parameters."
        )

    def totals(*names: str) -> dict[str, float]:
        return {name: float(columns[f"{name}_mm"].sum()) for name in names}

    if warm_up is None:
        warm_up = min((steps.start for steps in scored.values()), default=0)
    influence, (dry, wet) = follow(start, model, drivers, index, flow, warm_up)
    end = State(
        model=model.name,
        next_time=index[-1] + pd.Timedelta(seconds=round(forcing.step_d * 86400)),
        step_d=forcing.step_d,
        stores=stores_of(run.stores),
        parameters={each.key: each.value for each in model.parameters},
        dry=dry,
        wet=wet,
    )
    end.restore(
        model.name, run.stores
    )  # so that the balance is that of the state which is reported
    balance = Balance(
        inflows=totals("precip", "precip_correction"),
        outflows=totals("discharge", "evaporation", model.bottom),
        storage_change=run.storage() - influence.storage_mm,
        storage=run.storage(),
    )
    balance.check()
    coverage = {}
    if model.band:
        band = model.band.scaled(forcing.step_d)
        low, high = band.around(flow)
        early = slice(0, influence.low.size)
        low[early], high[early] = band.widened(flow[early], influence.low, influence.high)
        columns |= {"discharge_low_mm": low, "discharge_high_mm": high}
        for name, steps in scored.items():
            seen = columns["observed_mm"][steps]
            if count := np.count_nonzero(~np.isnan(seen)):
                coverage[name] = (
                    np.count_nonzero((low[steps] <= seen) & (seen <= high[steps])) / count
                )
    if forcing.area_m2:
        columns["discharge_m3_s"] = flow_of(flow, forcing.area_m2, forcing.step_d)

    notes = [*forcing.notes, *influence.notes, *unused_settings(model)]
    notes += snow_doubts(data, snowy=bool(model.snow_bands))
    if model.scheme == "discrete" and forcing.step_d < model.step_d * 0.999:
        notes.append(
            f"The model keeps its books in steps of {model.step_d * 24:g} h. At this record's shorter step its "
            "recessions are the same, but its response to rain is later and smoother."
        )
    idle = [name for name, total in totals(*model.components).items() if total == 0]
    if idle and scored:
        notes.append(
            f"No water ever leaves by {', '.join(idle)}, so this record does not test those parameters."
        )
    return Simulation(
        record=forcing.name,
        model=model,
        series=pd.DataFrame(columns, index=index, copy=False),
        step_d=forcing.step_d,
        parameters=value_table(model.parameters),
        periods={
            name: (index[steps.start], index[steps.stop - 1]) for name, steps in scored.items()
        },
        scores={
            name: score(flow[steps], columns["observed_mm"][steps])
            for name, steps in scored.items()
        },
        coverage=coverage,
        balance=balance,
        state=end,
        notes=tuple(notes),
        start=influence,
    )
