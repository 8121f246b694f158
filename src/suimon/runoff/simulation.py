"""One run of a model over a record."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import ComputationError, InputError
from suimon.core.messages import Message, Option, listing
from suimon.core.provenance import recorded
from suimon.fitting import periods
from suimon.fitting.parameters import value_table
from suimon.fitting.scores import score
from suimon.fitting.uncertainty import Band
from suimon.records import ReadOptions, Source
from suimon.runoff.catchment import CatchmentOptions, among
from suimon.runoff.correction.notes import on_the_correction
from suimon.runoff.correction.table import FLUX
from suimon.runoff.elevation import ElevationOptions, on_changed_bands, on_lasting_snow, with_bands
from suimon.runoff.engine import Drivers
from suimon.runoff.ensemble.running import Running
from suimon.runoff.extreme_notes import extreme_notes
from suimon.runoff.influence import Extremes, Influence, follow
from suimon.runoff.limits import check_model, check_state, unused_settings
from suimon.runoff.model import Model
from suimon.runoff.model_file import ModelSource, load_model
from suimon.runoff.names import is_users_own
from suimon.runoff.result import Simulation
from suimon.runoff.starting import Start, begin
from suimon.runoff.state import State, StateSource, load_state, other_step_note, stores_of
from suimon.runoff.use_reading import UseOptions, given_uses, read_with_uses
from suimon.runoff.water_use import (
    at_the_gauge,
    on_missing_uses,
    on_new_uses,
    on_unmet_demand,
    uses_in,
)
from suimon.weather import Forcing, ForcingOptions, read_forcing
from suimon.weather.doubts import snow_doubts
from suimon.weather.fitted import as_fitted
from suimon.weather.forcing import flow_of

_ENOUGH_FLOWS = 20  # to judge a band by
_POOR_COVERAGE = 0.5

_Columns = dict[str, Floats]
"""The series of a run as it is built, by header."""


@recorded
def simulate(
    record: Source | Forcing,
    model: ModelSource,
    *,
    state: StateSource | None = None,
    period: periods.Period | None = None,
    given_start: bool = False,
    **options: Unpack[CatchmentOptions],
) -> Simulation:
    """Run a model over a record, and score it where flow was observed.

    Without a `state`, a fitted model starts at its stores' usual level for the season, and a flood
    starts from its first observed flow. The result's ``start`` says how long that matters, and the
    band is widened for that time.

    Parameters
    ----------
    record : path, list of paths or DataFrame
        Precipitation at any regular step up to a day, with temperature or potential evaporation,
        and perhaps observed flow. A DataFrame has times as its index, and columns such as
        ``precip_mm``, ``temp_c``, ``pet_mm`` and ``discharge_mm``.
    model : Fit, Model, Case, str or Path
        A fit, a model, a `Case`, a model file or a built-in name. A fitted model remembers its
        formula for evaporation and its latitude.
    state : State, Simulation or path, optional
        Go on from where an earlier run ended. The record must hold the step after it.
    period : str or pair, optional
        Score only this period, such as "1990..1999". By default the whole run is scored.
    given_start : bool, default False
        Start from the model's own starting values, whatever the date and the flow.
    **options
        The catchment, and how to read the record, as below.

    Returns
    -------
    Simulation
        The ``series`` of flow and fluxes, ``scores``, the ``balance`` and the last ``state``.

    Examples
    --------
    >>> import pandas as pd
    >>> from suimon import runoff
    >>> hours = pd.date_range("2020-07-01", periods=48, freq="h")
    >>> storm = pd.DataFrame({"precip_mm": [10.0] * 6 + [0.0] * 42, "pet_mm": 0.0}, hours)
    >>> run = runoff.simulate(storm, "hatta")
    >>> run.series["discharge_mm"].idxmax()
    Timestamp('2020-07-01 06:00:00')
    >>> figure = run.plot("Flow components")
    """
    if given_start and state is not None:
        raise InputError(
            "{state} and {given_start} both say how the run starts. Give one of them.",
            state=Option("state"),
            given_start=Option("given_start"),
        )
    model = load_model(model)
    state = None if state is None else load_state(state)
    forcing = catchment_forcing(model, record, options, state=state)
    banded, on_bands = with_bands(model, forcing, among(options, ElevationOptions))
    forcing = _noted(forcing, *on_bands, *on_changed_bands(model, banded))
    forcing = _noted(forcing, *on_new_uses(model, uses_in(forcing.data)))
    model = banded
    if model.band is None and model.evaporation is None:
        note = Message(
            "The model was not written by a fit: its values are used as given, and may not suit "
            "this catchment."
        )
        forcing = _noted(forcing, note)
    if state is not None:
        forcing = _from_state(forcing, state, model)

    scored = _scored(forcing, period)
    forcing = _noted(forcing, *periods.overreach(_times(forcing), scored=period))
    run = run_model(model, forcing, scored, start=begin(model, forcing, state, given=given_start))
    return replace(run, notes=(*run.notes, *_on_the_scores(run, period), *extreme_notes(run)))


def _noted(forcing: Forcing, *notes: str) -> Forcing:
    return replace(forcing, notes=(*forcing.notes, *notes))


def _times(forcing: Forcing) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(forcing.data.index)


def _from_state(forcing: Forcing, state: State, model: Model) -> Forcing:
    """The record from the step at which a state goes on."""
    forcing = _noted(forcing, *check_state(state, model))
    if not state.has_step(forcing.step_d):
        forcing = _noted(forcing, other_step_note(state.step_d, forcing.step_d))
    skipped = state.position(_times(forcing), forcing.step_d, forcing.marks_end)
    if not skipped:
        return forcing
    note = Message(
        "The run goes on from the saved state, so the record's first {steps:,} steps are not used.",
        steps=skipped,
    )
    return _noted(replace(forcing, data=forcing.data.iloc[skipped:]), note)


def _scored(forcing: Forcing, period: periods.Period | None) -> dict[str, slice]:
    """The steps to score, under the name "record", if there is any observed flow."""
    has_flow = "discharge_mm" in forcing.data
    if period is None:
        return {"record": slice(0, len(forcing.data))} if has_flow else {}
    if not has_flow:
        raise InputError(
            "{record} has no observed flow to score over {period}. Leave the option out.",
            record=forcing.name,
            period=Option("period"),
        )
    return {"record": periods.locate(period, _times(forcing), "scored")}


def _on_the_scores(run: Simulation, period: periods.Period | None) -> list[str]:
    if not run.scores:
        return []
    notes: list[str] = []
    if period is None and run.start.matters_d and not run.start.outlasts_run:
        notes.append(
            Message(
                "The scores include the first steps, while the stores settle. Leave them out with "
                "{period}.",
                period=Option("period"),
            )
        )
    covered = run.coverage.get("record", 1.0)
    if covered < _POOR_COVERAGE and run.scores["record"].observations >= _ENOUGH_FLOWS:
        notes.append(
            Message(
                "Only {covered:.0%} of the observed flows lie in the band. Check the area, the "
                "units, and that the record is of the model's catchment.",
                covered=covered,
            )
        )
    return notes


def catchment_forcing(
    model: Model,
    source: Source | Forcing,
    options: CatchmentOptions,
    *,
    state: State | None = None,
    needs_flow: bool = False,
) -> Forcing:
    """As `forcing_for`, with any known abstraction and inflow. See `suimon.runoff.water_use`."""
    reading = among(options, ForcingOptions)
    given = given_uses(among(options, UseOptions))
    if not given:
        return forcing_for(model, source, state=state, needs_flow=needs_flow, **reading)
    if isinstance(source, Forcing):
        raise InputError(
            "{options} cannot be added to a Forcing. Give the record itself.",
            options=listing(map(Option, given), last=" and "),
        )
    record, uses = read_with_uses(source, given, reading)
    rest = {key: reading[key] for key in reading.keys() - ReadOptions.__optional_keys__}
    if record.area_m2:
        rest["area"] = f"{record.area_m2!r} m2"
    others = tuple(kind for kind in model.fitted_with if kind not in given)
    model = replace(model, fitted_with=others)
    forcing = forcing_for(model, record, state=state, needs_flow=needs_flow, **rest)
    return replace(forcing, data=forcing.data.join(uses))


def forcing_for(
    model: Model,
    record: Source | Forcing,
    *,
    spare: Collection[str] = (),
    state: State | None = None,
    needs_flow: bool = False,
    **options: Unpack[ForcingOptions],
) -> Forcing:
    """Read a record for a model. Evaporation is estimated as in its fit, unless options say not.

    `spare` has "discharge" where the record's flow is not that of the model's catchment. See
    `suimon.weather.read_forcing`. A record of one row takes the step of the `state` that it
    continues, unless it is a date in a file.
    """
    unneeded = set(spare)
    if not (model.snow_bands or model.correction or "dormancy" in model.values):
        unneeded.add("temperature")
    # A fit leaves its latitude in the model for records that have no evaporation, so that one
    # draws no note where it is not needed.
    if options.get("latitude") is not None or model.band is None:
        unneeded.add("latitude")

    if not isinstance(record, Forcing):
        options = as_fitted(options, model.evaporation, model.latitude)
    forcing = read_forcing(record, spare=unneeded, needs_flow=needs_flow, **options)
    if state and len(forcing.data) == 1 and not options.get("step"):
        may_be_any_step = forcing.step_d < 1 or isinstance(record, pd.DataFrame)
        if may_be_any_step and not isinstance(record, Forcing):
            options["step"] = f"{round(state.step_d * 86400)} s"
            note = Message(
                "The record has one row, which is taken as a step of {hours:g} h like the state's. "
                "Give any other with {option}.",
                hours=state.step_d * 24,
                option=Option("step"),
            )
            forcing = _noted(read_forcing(record, spare=unneeded, **options), note)

    forcing = _noted(forcing, *on_missing_uses(model, uses_in(forcing.data)))
    if model.climate:
        forcing = _noted(forcing, *model.climate.doubts(forcing))
    if model.evaporation not in (None, forcing.evaporation):
        note = Message(
            "The model was fitted with evaporation '{fitted}' and runs with '{used}'. Its flow may "
            "be biased.",
            fitted=model.evaporation,
            used=forcing.evaporation,
        )
        forcing = _noted(forcing, note)
    return forcing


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

    It resumes a `state`, or takes a `start`. With neither, `starting.begin` chooses. The result's
    ``start.notes`` say what was assumed and how long that matters. They are among its ``notes``,
    and belong in any result that rests on it. Nothing is said of a start that is forgotten within
    `warm_up` steps, which by default are those before the `scored` periods.
    """
    check_model(model)
    start = start or begin(model, forcing, state)
    if warm_up is None:
        warm_up = min((steps.start for steps in scored.values()), default=0)

    index = _times(forcing)
    drivers = Drivers(forcing)
    running = start.run(model, drivers)
    columns = _series(running, model, forcing)
    flow = columns["discharge_mm"]
    influence, extremes = follow(start, model, drivers, index, flow, warm_up)

    end = _last_state(running, model, forcing, extremes)
    end.restore(model.name, running.stores)  # so that the balance is of the state that is reported
    if model.band:
        columns |= _band(model.band.scaled(forcing.step_d), flow, influence)
    columns |= at_the_gauge(columns, forcing.data, model)
    flow = columns["discharge_mm"]
    balance = _balance(columns, model, influence.storage_mm, running.storage())
    balance.check()

    coverage = _coverage(columns, scored) if model.band else {}
    if forcing.area_m2:
        columns["discharge_m3_s"] = flow_of(flow, forcing.area_m2, forcing.step_d)

    notes = [*forcing.notes, *influence.notes, *_on_the_model(model, forcing)]
    notes += on_lasting_snow(model, columns, forcing.step_d)
    notes += on_the_correction(model, forcing, columns)
    notes += on_unmet_demand(columns, index)
    if scored:
        notes += _on_idle_components(columns, model)
    ends = {name: (index[steps.start], index[steps.stop - 1]) for name, steps in scored.items()}
    scores = {
        name: score(flow[steps], columns["observed_mm"][steps], forcing.step_d)
        for name, steps in scored.items()
    }
    return Simulation(
        record=forcing.name,
        model=model,
        series=pd.DataFrame(columns, index=index, copy=False),
        step_d=forcing.step_d,
        parameters=value_table(model.parameters),
        periods=ends,
        scores=scores,
        coverage=coverage,
        balance=balance,
        state=end,
        notes=tuple(notes),
        start=influence,
    )


def _series(running: Running, model: Model, forcing: Forcing) -> _Columns:
    """Run the whole record, and gather the flow and every flux."""
    data = forcing.data
    flow = np.zeros(len(data))
    columns = {"discharge_mm": flow}
    if "discharge_mm" in data:
        columns["observed_mm"] = data["discharge_mm"].to_numpy()
    columns["precip_mm"] = data["precip_mm"].to_numpy()

    for steps, fluxes in running.log(len(data)):
        flow[steps] = sum(fluxes[name] for name in model.components)
        for name, flux in fluxes.items():
            if steps.start == 0:
                columns[f"{name}_mm"] = np.empty(len(data))
            columns[f"{name}_mm"][steps] = flux

    is_finite = np.isfinite(flow)
    if not is_finite.all():
        raise ComputationError(
            "The flow overflowed at {time}. Check the parameters.",
            time=str(data.index[int(is_finite.argmin())]),
        )
    return columns


def _last_state(running: Running, model: Model, forcing: Forcing, extremes: Extremes) -> State:
    step = pd.Timedelta(seconds=round(forcing.step_d * 86400))
    return State(
        model=model.name,
        next_time=_times(forcing)[-1] + step,
        step_d=forcing.step_d,
        stores=stores_of(running.stores),
        parameters={parameter.key: parameter.value for parameter in model.parameters},
        dry=extremes.dry,
        wet=extremes.wet,
        marks_end=forcing.marks_end,
    )


def _balance(columns: _Columns, model: Model, first_mm: float, last_mm: float) -> Balance:
    """The totals of the fluxes, against the storage at the start and at the end."""

    def totals(*names: str) -> dict[str, float]:
        return {name: float(columns[f"{name}_mm"].sum()) for name in names}

    has_uses = "natural_mm" in columns  # or else an outlet may bear one of their names
    inflows = totals("precip", "precip_correction")
    outflows = totals("discharge", "evaporation", model.bottom)
    if model.correction:
        inflows |= totals(FLUX)
    if has_uses and "inflow_mm" in columns:
        inflows |= totals("inflow")
    if has_uses and "abstraction_mm" in columns:
        outflows |= totals("abstraction")
    return Balance(
        inflows=inflows,
        outflows=outflows,
        storage_change=last_mm - first_mm,
        storage=last_mm,
        names=frozenset(filter(is_users_own, [model.bottom])),
    )


def _band(band: Band, flow: Floats, influence: Influence) -> _Columns:
    """The band around the flow, which is wider for as long as the start matters."""
    low, high = band.around(flow)
    early = slice(0, influence.low.size)
    low[early], high[early] = band.widened(flow[early], influence.low, influence.high)
    return {"discharge_low_mm": low, "discharge_high_mm": high}


def _coverage(columns: _Columns, scored: Mapping[str, slice]) -> dict[str, float]:
    """The share of each period's observed flows that lie in the band."""
    coverage = {}
    for name, steps in scored.items():
        observed = columns["observed_mm"][steps]
        low = columns["discharge_low_mm"][steps]
        high = columns["discharge_high_mm"][steps]
        observations = np.count_nonzero(~np.isnan(observed))
        if observations:
            inside = np.count_nonzero((low <= observed) & (observed <= high))
            coverage[name] = float(inside / observations)
    return coverage


def _on_the_model(model: Model, forcing: Forcing) -> list[str]:
    """Notes on where the model does not suit the record."""
    notes = [*unused_settings(model), *snow_doubts(forcing.data, snowy=bool(model.snow_bands))]
    if model.scheme == "discrete" and forcing.step_d < model.step_d * 0.999:
        notes.append(
            Message(
                "The model's tanks take discrete steps of {hours:g} h. At this record's shorter "
                "step its recessions are the same, but its response to rain is later and smoother.",
                hours=model.step_d * 24,
            )
        )
    return notes


def _on_idle_components(columns: _Columns, model: Model) -> list[str]:
    idle = [name for name in model.kind.components_of(model) if columns[f"{name}_mm"].sum() == 0]
    if not idle:
        return []
    note = Message(
        "No water ever leaves by {outlets}, so this record does not test those parameters.",
        outlets=listing(idle),
    )
    return [note]
