"""Calibration of a runoff model against observed flow."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Unpack

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.result import Files
from suimon.core.unused import not_used
from suimon.fitting import periods
from suimon.fitting.covariance import uncertainty_within_bounds
from suimon.fitting.objectives import OBJECTIVES, Objective
from suimon.fitting.parameters import Amount, Parameter, constrain, parameter_table, table_records
from suimon.fitting.uncertainty import Band
from suimon.records import Source
from suimon.runoff.checks import fit_notes
from suimon.runoff.engine import Drivers, RunningModel, steady_values
from suimon.runoff.limits import within_limits
from suimon.runoff.model import Model
from suimon.runoff.model_file import ModelSource, load_model, model_text, parameter_names
from suimon.runoff.search import METHODS, Search
from suimon.runoff.seasons import Origin, Seasons
from suimon.runoff.simulation import Simulation, forcing_for, run_model
from suimon.runoff.starting import (
    FLOOD_D,
    Start,
    begin,
    first_flow,
    from_flow,
    is_flood,
    learn_seasons,
    starting_parameters,
)
from suimon.weather import Forcing, ForcingOptions
from suimon.weather.climate import Climate
from suimon.weather.doubts import flow_over_rain
from suimon.weather.snow import melt_season

_MOST_FLOW = 10  # times the rain: beyond any gauge's undercatch, glacier or spring


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Simulation):
    """The fitted `model`, and its simulation of the whole record. The search took `model_steps` in `runs`."""

    objective: str
    method: str
    seed: int
    runs: int
    model_steps: int

    @property
    def title(self) -> str:
        return f"Runoff calibration: {self.record}"

    @property
    def headline(self) -> str:
        name = "validation" if "validation" in self.scores else "calibration"
        scores, span = self.scores[name], periods.describe(pd.DatetimeIndex(self.periods[name]))
        where = (
            "which the calibration did not see"
            if name == "validation"
            else "the calibration period"
        )
        opening = (
            f"The model '{self.model.name}' was calibrated on the {OBJECTIVES[self.objective]}."
        )
        if np.isnan(scores.kge):
            return f"{opening} The observed flow does not vary from {span}, {where}, so it cannot be scored."
        return (
            f"{opening} From {span}, {where}, it reaches a KGE of {scores.kge:.2f} and an NSE of {scores.nse:.2f}, "
            f"with {abs(scores.bias):.1%} too {'much' if scores.bias > 0 else 'little'} water."
        )

    def values(self) -> dict[str, Any]:
        settings = {
            "objective": self.objective,
            "method": self.method,
            "seed": self.seed,
            "runs": self.runs,
        }
        return (
            super().values()
            | settings
            | {
                "scores": {"validation": None} | self._scores(),
                "parameter_table": table_records(self.parameters),
            }
        )

    def files(self) -> Files:
        return super().files() | {"model.toml": model_text(self.model)}


@recorded
def fit(
    record: Source | Forcing,
    model: ModelSource = "tank",
    *,
    objective: str = "kge",
    method: str = "global",
    calibrate: periods.Period | None = None,
    validate: periods.Period | None = None,
    fixed: Mapping[str, Amount] | None = None,
    bounds: Mapping[str, tuple[Amount, Amount]] | None = None,
    seed: int = 0,
    progress: Progress = silent,
    **options: Unpack[ForcingOptions],
) -> Fit:
    """Calibrate a model on a record of weather and flow, and validate it on flow that it has not seen.

    `model` is a built-in name, a model file or a `Model`. `fixed` and `bounds` take quantities by parameter name,
    as in `fixed={"lag": "6 h"}`. `options` say how to read the record; see `suimon.weather.ForcingOptions`.
    """
    if method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number of 0 or more.")
    model = replace(load_model(model), climate=None)
    forcing = forcing_for(model, record, **options)
    if "discharge_mm" not in forcing.data:
        raise InputError(
            f"{forcing.name} has no observed flow to calibrate on. Add a file that has, or name its column "
            "with --column discharge=NAME."
        )
    index, observed = pd.DatetimeIndex(forcing.data.index), forcing.data["discharge_mm"].to_numpy()
    scored = periods.split(index, observed, calibrate, validate)
    remarks = periods.overreach(index, calibration=calibrate, validation=validate)
    if "validation" in scored and np.isnan(observed[scored["validation"]]).all():
        remarks.append(
            f"No flow was observed from {periods.describe(index[scored.pop('validation')])}."
        )
    if calibrate is None and validate is None and len(index) * forcing.step_d <= FLOOD_D:
        remarks.append(
            "The default periods cut this short record in two. To fit a whole flood, give --calibrate=.., and test "
            "the model on another with runoff simulate."
        )
    target = observed[: scored["calibration"].stop].copy()
    target[: scored["calibration"].start] = np.nan
    _check_target(forcing, target, periods.describe(index[scored["calibration"]]))

    if model.snow_bands and "temperature_c" not in forcing.data:
        # Kept, the unfitted snow would come to life on any later record that has a temperature.
        kept = tuple(p for p in model.parameters if p.name not in parameter_names("snow"))
        model = replace(model, parameters=kept, snow_bands=0)
        remarks.append("The record has no temperature, so the fitted model has no snow.")
    if method == "powell":
        given = {"--seed": seed, "restraint": model.restraint}
        remarks += not_used(
            (name for name, value in given.items() if value), "Only the global search takes it."
        )
    chosen = {*(fixed or {}), *(bounds or {})}
    written_flow = None if model.band or "start_flow" in chosen else model.values.get("start_flow")
    model = replace(model, parameters=_adapted(model, forcing, target))
    flood_flow = _flood_flow(model, forcing, chosen)
    if written_flow and written_flow != model.values["start_flow"]:
        remarks.append(
            "The fit sets start_flow from the observed flow. To keep the model's value, hold it with --fix."
        )
    if flood_flow is not None:
        model = _started_at(model, forcing, flood_flow)
    model = replace(
        model,
        parameters=constrain(model.parameters, fixed or {}, bounds or {}),
        band=None,
        evaporation=forcing.evaporation,
        latitude=forcing.latitude,
        origin=Origin(index[0].tz_localize(None), flood_flow),
        seasons=None,
        climate=Climate.of(forcing),
    )
    model, lowered = within_limits(model)
    remarks += lowered
    start = model.parameters
    _check_constraints(model)
    objective = objective.lower().replace("_", "-")
    search = Search(model, forcing, Objective(objective, target), progress, flood_flow)
    if (count := np.count_nonzero(~np.isnan(target))) < 2 * len(search.space.names):
        raise InputError(
            f"{forcing.name} has {count} observed flows in the calibration period, too few for "
            f"{len(search.space.names)} free parameters. Lengthen it with --calibrate, or hold some with --fix."
        )
    position = search.best(method, seed)
    flow = search.flow(position)
    information = search.information(position, flow)
    uncertainty, doubts = uncertainty_within_bounds(search.space, position, information)
    model = model.with_values(
        dict(zip(search.space.names, search.space.values(position), strict=True))
    )
    if flood_flow is not None:
        model = _started_at(model, forcing, flood_flow)
    if model.core != "tanks":  # the search took longer sub-steps
        flow = RunningModel(model, model.values, Drivers(forcing), flow=flood_flow).all_flow(
            target.size
        )
    model = replace(model, band=Band.learn(flow, target).scaled(1 / forcing.step_d))
    model = replace(model, seasons=_seasons(model, forcing, target, scored["calibration"].start))
    runs, steps = search.runs, search.steps
    del search, flow, target  # they would add to the peak of memory

    run = run_model(model, forcing, scored, start=_start_of_fit(model, forcing, flood_flow))
    if not run.start.outlasts_run:
        origin = Origin(index[0].tz_localize(None), flood_flow, run.start.matters_d)
        run = replace(run, model=replace(model, origin=origin))
    notes = (*run.notes, *remarks, *fit_notes(run), *doubts)
    run = replace(run, parameters=parameter_table(start, model.values, uncertainty), notes=notes)
    return Fit(
        **vars(run), objective=objective, method=method, seed=seed, runs=runs, model_steps=steps
    )


def _flood_flow(model: Model, forcing: Forcing, chosen: Collection[str]) -> float | None:
    """The flow in mm/d at which a flood's runs start. None for a longer record, and where the user chose the start."""
    starts = [p for p in model.parameters if p.name in starting_parameters(model)]
    flow = first_flow(forcing)
    # Bounds on start_flow ask for a search, which is needless where the first flow was observed.
    written = any(
        p.bounds and flow is None if p.name == "start_flow" else not p.bounds for p in starts
    )
    from_a_flood = model.origin is not None and model.origin.flow_mm_d is not None
    if (
        not is_flood(model, forcing)
        or any(p.name in chosen for p in starts)
        or (written and not from_a_flood)
    ):
        return None
    return float(forcing.data["discharge_mm"].min()) / forcing.step_d if flow is None else flow


def _started_at(model: Model, forcing: Forcing, flow: float) -> Model:
    """The model with its starting values held at those that give a flow in mm/d."""
    inflow = float(steady_values(model, model.values, flow, forcing.step_d)["start_flow"])
    levels = RunningModel(model, model.values, Drivers(forcing), flow=flow).levels()
    starts = {f"{tank.name}_start": levels[f"tank {tank.name}"] for tank in model.tanks}
    starts["start_flow"] = inflow if model.takes_start_flow else 0.0
    held = (
        replace(p, value=starts[p.name], bounds=None) if p.name in starts else p
        for p in model.parameters
    )
    return replace(model, parameters=tuple(held))


def _start_of_fit(model: Model, forcing: Forcing, flood_flow: float | None) -> Start:
    if flood_flow is None:
        return begin(model, forcing, given=True)
    if first_flow(forcing) is None:
        note = f"No flow was observed at the start, so the run starts from the lowest one, {flood_flow:.3g} mm/d."
        return replace(begin(model, forcing, given=True), notes=(note,))
    return from_flow(model, forcing, flood_flow)


def _seasons(model: Model, forcing: Forcing, target: Floats, warm_up: int) -> Seasons | None:
    """The stores' seasons in the fit's own run, if it has a whole year after its warm-up."""
    year = round(365 / forcing.step_d)
    first = min(year, len(forcing.data) - year)
    if first < min(warm_up, year):
        return None
    run = RunningModel(model, model.values, Drivers(forcing, searching=True), components=True)
    return learn_seasons(model, forcing, run, first, target)


def _check_constraints(model: Model) -> None:
    """Refuse fixed values and bounds within which no search could meet Aoki's 3.3.6."""
    least, most = (
        {p.name: p.bounds[end] if p.bounds else p.value for p in model.parameters} for end in (0, 1)
    )
    for tank, excess in model.excess_shares(least).items():
        if excess > 1e-12:
            raise InputError(
                f"The rates of tank '{tank}' take more than its water in one step. Lower --fix or --bound."
            )
    for each in model.tanks:
        for upper, lower in combinations(each.outlets, 2):
            if least[f"{lower}_height"] > most[f"{upper}_height"]:
                raise InputError(
                    f"In tank '{each.name}', {lower}_height is held above {upper}_height. Outlets are listed from "
                    "the highest down: change their order, or --fix and --bound."
                )


def _check_target(forcing: Forcing, target: Floats, span: str) -> None:
    known = target[~np.isnan(target)]
    if known.size == 0 or np.ptp(known) == 0:
        fault = "is constant" if known.size else "is missing"
        raise InputError(
            f"{forcing.name}: the observed flow {fault} throughout the calibration period ({span}), so there is "
            "nothing to fit. Check the discharge column, or choose another period with --calibrate."
        )
    data = forcing.data
    excess = flow_over_rain(data["precip_mm"], data["discharge_mm"], forcing.step_d)
    if excess > _MOST_FLOW and data["precip_mm"].any():
        raise InputError(
            f"{forcing.name}: the observed flow, {data['discharge_mm'].sum():,.0f} mm, is {excess:,.0f} times what the "
            "rain can supply, so no model could be fitted to it. Check --area, and give the units with "
            "--unit discharge=UNIT or --unit precip=UNIT."
        )
    if np.ptp(forcing.data["precip_mm"].to_numpy()[: target.size]) == 0:
        raise InputError(
            f"{forcing.name}: the precipitation is constant up to the end of the calibration period ({span}), so it "
            "cannot explain the flow. Check the column, or name the right one with --column precip=NAME."
        )


def _adapted(model: Model, forcing: Forcing, target: Floats) -> tuple[Parameter, ...]:
    """The model's parameters, with those that the record itself settles."""
    data = forcing.data
    southern = False
    if forcing.latitude is not None and forcing.evaporation in ("hamon", "oudin"):
        southern = forcing.latitude < 0
    elif "temperature_c" in data:
        warmth = data["temperature_c"].to_numpy()
        southern = bool(
            np.mean((warmth - warmth.mean()) * melt_season(pd.DatetimeIndex(data.index))) < 0
        )
    parameters = list(model.parameters)
    if "start_flow" not in model.values and model.takes_start_flow:
        parameters.insert(int("rain_factor" in model.values), Parameter("start_flow", "mm/d", 0.0))
    adapted = []
    for p in parameters:
        if p.name == "start_flow" and not p.bounds and model.takes_start_flow:
            p = replace(p, value=float(np.nanmean(target)) / forcing.step_d)
        elif p.name == "melt_season" and southern and p.bounds and p.bounds[0] >= 0:
            p = replace(p, value=-p.value, bounds=(-p.bounds[1], -p.bounds[0]))
        adapted.append(p)
    return tuple(adapted)
