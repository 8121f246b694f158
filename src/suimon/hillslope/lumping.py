"""`hillslope lump`: a slope as a storage function, in the paper's form and in the extended one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.errors import InputError, unknown
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.schedule import Schedule, report_times
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.fitting.evolution import GlobalSearch
from suimon.fitting.parameters import Space, Uncertainty, parameter_table, table_records
from suimon.fitting.views import parameter_view
from suimon.hillslope import checks
from suimon.hillslope.case import Hillslope
from suimon.hillslope.constants import MM_H, constants, steady_offset
from suimon.hillslope.series import series_of
from suimon.hillslope.solution import REMEDY, solve_accurately
from suimon.hillslope.solver import DRY, Solver
from suimon.hillslope.weather import Weather
from suimon.numerics.accuracy import Accuracy
from suimon.numerics.lanes import WIDTH
from suimon.runoff import Model, model_text
from suimon.runoff.engine import Drivers, RunningModel
from suimon.runoff.model_file import model_from
from suimon.runoff.simulation import Simulation, run_model
from suimon.runoff.starting import Start
from suimon.weather import Forcing

# Blocks of even rain, as (hours, mm/h). They are the same for every slope, and have nothing to do with a case's rain.
_TRAINING = (
    ((14, 4), (58, 0)),
    ((3, 25), (69, 0)),
    ((5, 3), (8, 10), (59, 0)),
    ((6, 16), (10, 3), (80, 0), (1, 40), (23, 0)),
    ((36, 0.8), (204, 0), (12, 1.5), (84, 0), (72, 0.4), (312, 0), (20, 2), (220, 0)),
)
_MOST_STARTS = 4


@dataclass(frozen=True, repr=False, eq=False)
class Lump(Result):
    """`models` and `nse` have the keys "paper" and "extended". `series` has mean rates over the step up to `time_h`.

    `accuracy` is that of the full solution on the case's rain, against which both are scored.
    `parameters` are the extended form's. It is fitted to a solution, not to measurements, so they
    have no standard errors.
    """

    name: str
    constants: Mapping[str, float]
    models: Mapping[str, Model]
    nse: Mapping[str, float]
    training_nse: float
    series: pd.DataFrame
    balance: Balance
    notes: tuple[str, ...]
    accuracy: Accuracy = field(default_factory=lambda: Accuracy({}))
    parameters: pd.DataFrame = field(default_factory=lambda: parameter_table((), {}, Uncertainty()))

    @property
    def title(self) -> str:
        return f"Storage function: {self.name}"

    @property
    def headline(self) -> str:
        if math.isnan(self.nse["extended"]):
            return (
                "The case has no runoff to score. On its training storms the extended form has an NSE of "
                f"{self.training_nse:.3f}."
            )
        return (
            f"On the case's own rain, which neither form has seen, the extended storage function follows the full "
            f"solution with an NSE of {self.nse['extended']:.3f}, and the paper's with {self.nse['paper']:.3f}."
        )

    def values(self) -> dict[str, Any]:
        return {
            "constants": self.constants,
            "nse": self.nse,
            "training_nse": self.training_nse,
            "parameters": {p.key: p.value for p in self.models["extended"].parameters},
            "parameter_table": table_records(self.parameters),
            "balance": self.balance.to_dict(),
            "accuracy": self.accuracy.to_dict(),
        }

    def summary(self) -> list[Table]:
        caption = "For S = K1 Q^p1 and the loss of equation 37, in mm and hours per area of sloping ground."
        return [Table("The paper's constants", pd.DataFrame([self.constants]), caption)]

    def contents(self) -> list[View]:
        hours = self.series.index.to_numpy()

        def panel(flux: str, height: float) -> Panel:
            colours: Any = {"full": "observed", "extended": "simulated", "paper": "muted"}
            traces = (
                Trace(form, hours, self.series[f"{form}_{flux}_mm_h"], colour=each)
                for form, each in colours.items()
            )
            return Panel(f"{flux.title()} (mm/h)", tuple(traces), height=height)

        rain = Panel(
            "Rain (mm/h)",
            (Trace("rain", hours, self.series["rain_mm_h"], "bars", "rain"),),
            False,
            True,
            0.4,
        )
        charts = [
            Chart("Hydrograph", "Time (h)", (rain, panel("runoff", 1))),
            Chart("Loss", "Time (h)", (panel("loss", 0.7),)),
        ]
        return [
            *charts,
            *self.summary(),
            parameter_view(self.parameters, "The extended form, per plan area"),
            self.balance.table(),
            self.accuracy.table(),
        ]

    def files(self) -> Files:
        texts = {
            "model.toml": model_text(self.models["extended"]),
            "model_paper.toml": model_text(self.models["paper"]),
        }
        return {"series.csv": self.series, **texts}


def _free(value: float, unit: str, low: float, high: float) -> dict[str, Any]:
    return {
        "value": f"{min(max(value, low), high)!r} {unit}",
        "bounds": [f"{low!r} {unit}", f"{high!r} {unit}"],
    }


def _models(case: Hillslope, k: Mapping[str, float], stored: float) -> tuple[Model, Model]:
    """The paper's form per plan area, and the extended form at the values from which its search starts.

    Both begin with the `stored` mm of the full model. Its flow would be a poor guide, as a seepage face runs dry.
    """
    cosine, soil = math.cos(case.angle), case.layer[0].laws.parameters
    k1, k3, p1, p2 = k["K1"] * cosine ** (k["p1"] - 1), k["K3"] / cosine, k["p1"], k["p2"]
    shared = {
        "k1": _free(k1, "mm", k1 / 10, k1 * 3),
        "p1": _free(p1, "", max(p1 / 2, 0.01), min(4 * p1, 1.5)),
    }
    if k3:
        k2, k4 = k["K2"] * cosine ** (p2 - 1), k["K4"] / cosine
        shared |= {
            "k2": _free(k2, "mm/h", k2 / 20, k2 * 5),
            "p2": _free(p2, "", max(p2 / 3, 0.001), min(2 * p2, 20)),
        }
        shared |= {
            "k3": _free(k3, "mm/h", k3 / 2, k3 * 2),
            "k4": _free(k4, "mm/h", k4 / 10, k4 * 20),
        }
    flow = max(24 * (stored / k1) ** (1 / p1), 1e-20)
    head = {
        "bottom": "loss",
        "evaporation": "none",
        "start_flow": _free(flow, "mm/d", flow / 1000, flow * 10),
    }
    pores, intake = (
        10 * case.layer[0].thickness * (soil["theta_s"] - soil["theta_r"]) / cosine,
        soil["ks"] * MM_H,
    )
    delay = 0.2 * pores * intake**-p1
    more = {
        "capacity": _free(pores, "mm", pores / 10, pores * 3),
        "saturation_exponent": _free(15, "", 1, 100),
        "delay_storage": _free(delay, "mm", delay / 200, delay * 20),
        "delay_exponent": _free(p1, "", max(p1 / 2, 0.01), 1),
        "intake": _free(intake, "mm/h", intake / 3, intake * 3),
        "dry_intake": _free(intake, "mm/h", intake / 10, intake * 30 + 100),
        "foot_share": _free(0.03, "", 0.001, 0.6),
        "wetting_storage": _free(delay, "mm", delay / 200, delay * 8),
        "wetting_exponent": _free(p1, "", max(p1 / 2, 0.01), 1),
        "wetting_start": _free(flow / 10, "mm/d", flow * 1e-5, flow * 3),
        "delay_start": _free(flow / 10, "mm/d", flow * 1e-5, flow * 3),
    }
    channel = {"channel_time": _free(0.01, "d", 0.001, 0.5)}
    tables = head | {
        "name": "extended storage function",
        "restraint": 0.02,
        "extended": shared | more,
        "channel": channel,
    }
    return model_from(
        head | {"name": "storage function", "storage_function": shared}, "the slope"
    ), model_from(tables, "the slope")


def _as_record(solver: Solver, weather: Weather, step: float) -> tuple[Forcing, pd.DataFrame]:
    """The weather and the runoff of a finished run as a record, and its runoff and loss in mm a whole step."""
    times = step * np.arange(math.floor(weather.duration / step + 1e-6) + 1, dtype=np.float64)
    depths = (
        series_of(solver, weather, times)[["runoff_mm", "loss_mm"]].diff().iloc[1:].clip(lower=0)
    )
    columns = {"precip_mm": weather.rain, "pet_mm": weather.demand}
    data = {name: np.maximum(10 * np.diff(each.total(times)), 0) for name, each in columns.items()}
    index = pd.date_range(
        "2000-01-01", periods=len(depths), freq=pd.Timedelta(days=step).round("ms")
    )
    return Forcing(
        "",
        pd.DataFrame(data | {"discharge_mm": depths["runoff_mm"].to_numpy()}, index),
        step,
        None,
        None,
        (),
    ), depths


class _Storm:
    """One training storm, and how far a pack of models is from the full solution in it."""

    def __init__(self, start: Solver, blocks: Sequence[tuple[float, float]]) -> None:
        hours, rates = np.array(blocks, float).T
        rain = Schedule.held((np.cumsum(hours) - hours) / 24, rates / MM_H)
        weather = Weather(rain, DRY, hours.sum() / 24)
        solver = start.copy()
        solver.restart(rain)
        solver.finish(weather.duration)
        forcing, depths = _as_record(solver, weather, 1 / 96 if hours.sum() < 200 else 1 / 12)
        self._drivers, self._rain = Drivers(forcing, True, np.float32), hours @ rates
        self.flow, self._loss = depths["runoff_mm"].to_numpy(), depths["loss_mm"].sum()

    def errors(self, model: Model, values: Mapping[str, Any]) -> Floats:
        """The mean square error of flow, and the squared relative error of the total loss."""
        run = RunningModel(model, values, self._drivers)
        held, flow = run.stores["tanks"].sum(axis=0), run.all_flow(self.flow.size)
        loss = self._rain + held - run.stores["tanks"].sum(axis=0) - flow.sum(axis=0)
        return np.array(
            [
                ((flow - self.flow[:, None]) ** 2).mean(axis=0),
                ((loss - self._loss) / (self._loss + 2)) ** 2,
            ]
        )


def _trained(model: Model, start: Solver, seed: int, progress: Progress) -> tuple[Model, float]:
    """The model that best follows the training storms, each from the case's start, and its mean NSE on them."""
    storms, space = [_Storm(start, blocks) for blocks in _TRAINING], Space(model.parameters)
    variances = np.array([storm.flow.var() for storm in storms])
    if variances.max() < 1e-12:
        raise InputError(
            "The slope gives no runoff even in 40 mm/h of rain, so there is nothing to lump. Check [base]."
        )
    # Storms count alike, but for one that hardly makes the slope flow at all.
    weights = 1 / (variances + 0.003 * variances.max()) / len(storms)

    def errors(values: dict[str, Any]) -> tuple[Floats, Floats]:
        found = np.array([storm.errors(model, values) for storm in storms])
        return weights @ found[:, 0], found[:, 1].mean(axis=0)

    def log_loss(values: dict[str, Any]) -> Floats:
        of_flow, of_loss = errors(values)
        return np.log(of_flow + 0.05 * of_loss + 1e-3)

    search = GlobalSearch(
        space=space,
        log_loss=log_loss,
        restraint=model.restraint,
        population=WIDTH,
        random=np.random.default_rng(seed),
        tolerance=0.01,
        patience=40,
    )
    best = search.best_of(
        _MOST_STARTS,
        scatter=True,
        good_enough=math.log(0.02),
        progress=lambda share: progress("Training", share),
    ).position
    fitted = model.with_values(dict(zip(space.names, space.values(best), strict=True)))
    return fitted, float(1 - errors(space.named(np.tile(best, (WIDTH, 1))))[0][0])


def _rates(run: Simulation, name: str) -> Floats:
    return np.asarray(run.series[name].to_numpy() / (24 * run.step_d))


@recorded
def lump(
    case: CaseSource,
    overrides: Sequence[str] = (),
    *,
    psi0: str = "hydrostatic",
    seed: int = 0,
    progress: Progress = silent,
) -> Lump:
    """Derive both storage functions from a slope, and score them against Richards' equation on the case's rain.

    `psi0` is "hydrostatic", or "steady" to estimate Ψ₀ from four steady runs as the paper does.
    """
    if psi0 not in ("hydrostatic", "steady"):
        raise InputError(unknown("source of Ψ₀", psi0, ["hydrostatic", "steady"]))
    read = read_case(case, Hillslope, overrides)
    with blaming(case):
        if read.boundary or read.top.kind != "rain":
            raise InputError(
                "A storage function knows rain and a seepage face only. Remove [top] and [[boundary]]."
            )
        checks.refuse_impossible(read)
        found = constants(read)
        weather = read.weather()
        step = float(
            report_times(weather.duration, read.run.report_every or weather.step, columns=16)[1]
        )
        solution, accuracy = solve_accurately(read, weather, progress=progress)
        forcing, full = _as_record(solution.solver, weather, step)
        start = (
            solution.start if solution.start.fineness == 1 else Solver(read)
        )  # training needs no finer grid
        if psi0 == "steady":
            found = constants(read, steady_offset(start))
        paper, untrained = _models(read, found, start.storage(read.layer[:1]))
        extended, trained = _trained(untrained, start, seed, progress)
    models = {"paper": paper, "extended": extended}
    scored = {"record": slice(0, len(full))}
    runs = {
        form: run_model(model, forcing, scored, start=Start("given"))
        for form, model in models.items()
    }
    columns = {"rain_mm_h": _rates(runs["paper"], "precip_mm")}
    for flux, name in (("runoff", "discharge_mm"), ("loss", "loss_mm")):
        columns[f"full_{flux}_mm_h"] = full[f"{flux}_mm"].to_numpy() / (24 * step)
        columns |= {f"{form}_{flux}_mm_h": _rates(run, name) for form, run in runs.items()}
    nse = {form: run.scores["record"].nse for form, run in runs.items()}
    notes = [
        *weather.notes,
        *checks.doubts(read),
        *checks.unused(read, weather),
        *accuracy.notes(REMEDY),
    ]
    notes.append(
        "Both models begin in the case's starting state, and leave evaporation out unless asked."
    )
    if len(read.layer) > 1:
        notes.append(
            "The paper's form takes the top layer as the slope, and the second as its leaky base."
        )
    if read.layer[0].laws.law != "kozeny":
        notes.append(
            "The paper's form needs K = ks Se^β, which was fitted to this soil's conductivity."
        )
    if min(trained, np.nan_to_num(nse["extended"], nan=1)) < 0.85:
        notes.append(
            "The extended form follows this slope poorly, with an NSE below 0.85. Prefer hillslope run."
        )
    series = pd.DataFrame(columns, full.index)
    return Lump(
        name=case_name(case),
        constants=found,
        models=models,
        nse=nse,
        training_nse=trained,
        series=series,
        balance=runs["extended"].balance,
        notes=tuple(notes),
        accuracy=accuracy,
        parameters=parameter_table(untrained.parameters, extended.values, Uncertainty()),
    )
