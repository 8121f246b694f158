"""`runoff effective-rain`: the methods side by side, for records, runoff models and slopes."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.casefile import blaming, read_case
from suimon.core.errors import InputError, unknown
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.toml import load_toml
from suimon.core.units import convert
from suimon.core.unused import not_used
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.hillslope import checks
from suimon.hillslope.case import Hillslope, Run
from suimon.hillslope.differencing import on_a_slope, slope_weather
from suimon.hillslope.flow import BOUNDARY_NOTE
from suimon.hillslope.solution import REMEDY
from suimon.hillslope.weather import frost_notes
from suimon.numerics.accuracy import Accuracy
from suimon.records import Source
from suimon.runoff import Model, load_model
from suimon.runoff.effective import by_differencing, by_entropy, entropy_balance
from suimon.runoff.limits import unused_settings
from suimon.runoff.model_file import ModelSource
from suimon.runoff.simulation import forcing_for, run_model
from suimon.runoff.starting import begin
from suimon.weather import Forcing, ForcingOptions, read_forcing


@dataclass(frozen=True, repr=False, eq=False)
class EffectiveRain(Result):
    """`effective` has a column in mm for each method or model. The first is the one that was asked for.

    `balances` has each model's run over the record, and the entropy method's effective rain against the flow.
    `accuracies` has the numerical error of each slope's total.
    """

    record: str
    rain: "pd.Series[float]"
    effective: pd.DataFrame
    notes: tuple[str, ...]
    balances: Mapping[str, Balance] = field(default_factory=dict)
    accuracies: Mapping[str, Accuracy] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return f"Effective rain: {self.record}"

    @property
    def headline(self) -> str:
        first = self.effective.iloc[:, 0]
        return f"Of {self.rain.sum():,.1f} mm of rain, {first.sum():,.1f} mm become flow, by {first.name}."

    def values(self) -> dict[str, Any]:
        methods: dict[str, dict[str, Any]] = {}
        for name in self.effective.columns:
            methods[name] = {
                "effective_mm": self.effective[name],
                "loss_mm": self.rain - self.effective[name],
            }
            if name in self.balances:
                methods[name]["balance"] = self.balances[name].to_dict()
            if name in self.accuracies:
                methods[name]["accuracy"] = self.accuracies[name].to_dict()
        return {
            "method": self.effective.columns[0],
            "time": self.rain.index,
            **next(iter(methods.values())),
            "methods": methods,
        }

    def summary(self) -> list[Table]:
        sums = self.effective.sum()
        columns = {
            "method": sums.index,
            "effective (mm)": sums,
            "loss (mm)": self.rain.sum() - sums,
        }
        return [Table("Totals", pd.DataFrame(columns))]

    def contents(self) -> list[View]:
        times, charts = self.rain.index, []
        for name, each in self.effective.items():
            style: Any = "stacked-bars" if len(times) < 600 else "stacked-area"
            parts = (
                Trace("effective", times, each, style, "rain"),
                Trace("lost", times, self.rain - each, style, "muted"),
            )
            charts.append(Chart(f"By {name}", "", (Panel("Rain (mm a step)", parts, height=0.7),)))
        sums = [Trace(str(name), times, each.cumsum()) for name, each in self.effective.items()]
        running = Panel(
            "Depth (mm)", (Trace("rain", times, self.rain.cumsum(), colour="muted"), *sums)
        )
        return [*charts, Chart("Running totals", "", (running,)), *self.summary()]

    def files(self) -> Files:
        first, others = self.effective.iloc[:, 0], self.effective.iloc[:, 1:]
        frame = pd.DataFrame(
            {"precip_mm": self.rain, "effective_mm": first, "loss_mm": self.rain - first}
        )
        return {"series.csv": frame.join(others.add_suffix("_effective_mm"))}


def _is_slope(source: ModelSource) -> bool:
    return (
        isinstance(source, str | os.PathLike)
        and Path(source).is_file()
        and "slope" in load_toml(source)
    )


def _by_a_slope(
    path: str | os.PathLike[str], forcing: Forcing, horizon: int, progress: Progress
) -> tuple[Floats, Balance, Accuracy, list[str]]:
    """A slope's effective rain, its balance and its error, and what is to be said of its case."""
    written = load_toml(path)
    replaced = [
        f"run.{key}" for key in ("duration", "report_every") if key in written.get("run", ())
    ]
    case = read_case(path, Hillslope, ["run.duration=1 d"])
    case = case.model_copy(update={"rain": None, "run": Run(tolerance=case.run.tolerance)})
    with blaming(path):
        checks.refuse_impossible(case, raining=True)
        weather = slope_weather(case, forcing, horizon)
        found, accuracy = on_a_slope(case, forcing, weather, progress)
    if "rain" in written:
        replaced.insert(0, "[rain]")
    notes = not_used(replaced, "The record and --horizon take their place.")
    if case.evaporation.rate is not None and forcing.data["pet_mm"].any():
        notes += not_used(["pet"], "evaporation.rate takes its place.")
    notes += [
        *checks.doubts(case, raining=True),
        *checks.unused(case, weather),
        *frost_notes(forcing.data),
    ]
    if case.boundary:
        notes.append(BOUNDARY_NOTE)
    return found.effective, found.balance, accuracy, [*notes, *accuracy.notes(REMEDY)]


@recorded
def effective_rain(
    record: Source,
    method: str | None = None,
    *,
    models: Sequence[ModelSource] = (),
    base_flow: str = "0 mm/d",
    start_storage: str = "0 mm",
    horizon: str = "365 d",
    progress: Progress = silent,
    **options: Unpack[ForcingOptions],
) -> EffectiveRain:
    """Split each step's rain into what becomes flow and what is lost.

    `method` is "entropy", from the observed flow, or "model", by differencing the first of `models`, which are runoff
    models or hillslope cases. The other methods are given beside it where the record allows.
    """
    method = method or ("model" if models else "entropy")
    if method not in ("entropy", "model"):
        raise InputError(unknown("method", method, ["entropy", "model"]))
    if method == "model" and not models:
        raise InputError(
            "--method model has no model to run. Give a runoff model or a hillslope case with --model."
        )
    sources = [source if _is_slope(source) else load_model(source) for source in models]
    spare = ["area", "latitude", "temperature"]
    if any(not isinstance(each, Model) or each.snow_bands for each in sources):
        spare.remove("temperature")
    if any(isinstance(each, Model) and each.evaporation in ("hamon", "oudin") for each in sources):
        spare = ["area"]
    forcing = read_forcing(record, optional_pet=True, spare=spare, **options)
    rain, notes = forcing.data["precip_mm"], list(forcing.notes)
    found: dict[str, Floats] = {}
    balances: dict[str, Balance] = {}
    accuracies: dict[str, Accuracy] = {}
    base, stored = (
        convert(base_flow, "mm/d", "--base-flow"),
        convert(start_storage, "mm", "--start-storage"),
    )
    steps = math.ceil((days := convert(horizon, "d", "--horizon")) / forcing.step_d)
    if min(base, stored) < 0 or not 0 < days <= 3660:
        raise InputError(
            "--base-flow and --start-storage must not be negative, and --horizon is 10 years at most."
        )
    for source in sources:
        accuracy = None
        if not isinstance(source, Model):
            name = Path(source).stem
            effective, balance, accuracy, said = _by_a_slope(source, forcing, steps, progress)
        else:
            own = (
                forcing_for(source, record, **options)
                if source.evaporation or source.latitude
                else forcing
            )
            start = begin(source, own)
            run = run_model(
                replace(source, band=None), replace(own, notes=()), {}, start=start
            )  # no band is shown
            name = source.name
            effective = by_differencing(source, own, steps, start)
            balance = run.balance
            notes += [note for note in own.notes if note not in notes]
            said = [*run.start.notes, *unused_settings(source)]
        if said:
            notes.append(" ".join([f"This concerns the model '{name}'.", *said]))
        if name in (*found, "entropy"):
            name = f"{name} {len(found) + 1}"
        found[name] = effective
        balances[name] = balance
        if accuracy is not None:
            accuracies[name] = accuracy
        if (effective > 1.01 * rain + 0.01).any():
            notes.append(
                f"With '{name}' some rain adds more flow than itself, as when a model scales up its rain."
            )
    if models:
        notes.append(
            f"In differencing, water that has not reached the river after {days:g} days counts as lost. For a "
            "slope, they count from the record's end."
        )
    try:
        if (
            "discharge_mm" not in forcing.data
            or (flow := forcing.data["discharge_mm"]).isna().any()
        ):
            raise InputError(
                "The entropy method needs an observed flow in every step. Fill the gaps, or use --method model."
            )
        direct = np.maximum(flow.to_numpy() - base * forcing.step_d, 0)
        found["entropy"] = by_entropy(rain, direct, stored)
        balances["entropy"] = entropy_balance(found["entropy"], rain.to_numpy(), direct, stored)
        if base and not direct.any():
            notes.append(
                "The base flow is above every observed flow, so the entropy method finds no effective rain."
            )
        elif base * forcing.step_d > 1.1 * max(flow.iloc[0], flow.iloc[-1], flow.median()):
            notes.append(
                "The base flow is above most observed flows, the first and the last included. Check its unit."
            )
        notes.append(
            "In the entropy method, water that has not left by the end of the record counts as lost."
        )
    except InputError as error:
        if method == "entropy":
            raise InputError(f"{forcing.name}: {error}") from None
        notes += [f"The entropy method is left out. {error}"] * ("discharge_mm" in forcing.data)
    if "entropy" not in found:
        given = {"--base-flow": base, "--start-storage": stored}
        notes += not_used(
            (flag for flag, value in given.items() if value), "Only the entropy method takes it."
        )
    if not models:
        estimated = forcing.evaporation in ("hamon", "oudin")
        given = {
            "--horizon": days != 365,
            "--latitude": estimated,
            "pet": forcing.evaporation == "record",
        }
        notes += not_used(
            (name for name, value in given.items() if value), "Only a model takes it."
        )
    order = sorted(found, key=lambda name: method == "entropy" and name != method)
    table = pd.DataFrame(found, rain.index)[order]
    return EffectiveRain(
        forcing.name, rain, table, tuple(notes), balances=balances, accuracies=accuracies
    )
