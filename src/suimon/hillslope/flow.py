"""`column run` and `hillslope run`, and their result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.errors import IncompleteError, InputError
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.schedule import report_times
from suimon.core.view import Chart, Map, Panel, Table, Trace, View
from suimon.hillslope import checks
from suimon.hillslope.case import Column, Hillslope
from suimon.hillslope.series import peak_of, resolving_times, series_of, totals_of
from suimon.hillslope.solution import REMEDY, Solution, solve_accurately, start_notes
from suimon.hillslope.solver import Solver
from suimon.hillslope.state import State, load_state
from suimon.hillslope.weather import Weather
from suimon.numerics.accuracy import TOLERANCE, Accuracy
from suimon.numerics.grading import centres

_FRAMES = 16
BOUNDARY_NOTE = "Water that leaves by a [[boundary]] is in the balance under its own name, and is not counted as runoff."


@dataclass(frozen=True, repr=False, eq=False)
class Flow(Result):
    """`series` has rates at each instant and totals up to it, per plan area, by `time_h`.

    `theta` and `head_m` are indexed by the time in `frames_h`, the depth in `depth_m` and the place in `distance_m`.
    `accuracy` has the estimated error of the totals and the peak, and `state` is what a later run goes on from. Where
    the rows that the case asks for are too few to show the flow, `hydrograph` is the series with more of them.
    `end_outflows_mm` has what leaves by each boundary at the foot or the upper end, and is not counted as runoff.
    """

    name: str
    series: pd.DataFrame
    peak_mm_h: float
    peak_time_h: float
    frames_h: Floats
    depth_m: Floats
    distance_m: Floats
    theta: Floats
    head_m: Floats
    balance: Balance
    complete: bool
    notes: tuple[str, ...]
    accuracy: Accuracy = field(default_factory=lambda: Accuracy({}))
    state: State | None = None
    hydrograph: pd.DataFrame | None = None
    end_outflows_mm: Mapping[str, float] = field(default_factory=dict)

    @property
    def _sloping(self) -> bool:
        return self.distance_m.size > 0

    @property
    def title(self) -> str:
        return f"{'Hillslope' if self._sloping else 'Soil column'}: {self.name}{'' if self.complete else ' (incomplete)'}"

    @property
    def headline(self) -> str:
        end = self.series.iloc[-1]
        peak = f", with a peak of {self.peak_mm_h:.3g} mm/h at {self.peak_time_h:,.4g} h" * (
            self.peak_mm_h > 0
        )
        hours = self.series.index[-1] - self.series.index[0]
        surface = "enter" if end["infiltration_mm"] > -0.05 else "leave"
        base = "leave" if end["loss_mm"] > -0.05 else "enter"
        sentences = [
            f"In {hours:,.6g} h, {abs(end['infiltration_mm']):,.1f} mm {surface} the surface, "
            f"{abs(end['loss_mm']):,.1f} mm {base} through the base, and {end['runoff_mm']:,.1f} mm run off{peak}."
        ]
        if end["evaporation_mm"] >= 0.05:
            sentences.append(f"Evaporation takes {end['evaporation_mm']:,.1f} mm.")
        for name, outflow in sorted(self.end_outflows_mm.items(), key=lambda each: -abs(each[1]))[
            :3
        ]:
            if abs(outflow) >= 0.05:
                sentences.append(
                    f"By '{name}', {abs(outflow):,.1f} mm {'leave' if outflow > 0 else 'enter'}."
                )
        return " ".join(sentences)

    def values(self) -> dict[str, Any]:
        end, storage = self.series.iloc[-1], self.series["storage_mm"]
        return {
            "complete": self.complete,
            **{
                key: end[key]
                for key in ("rain_mm", "infiltration_mm", "evaporation_mm", "runoff_mm")
            },
            "loss_mm" if self._sloping else "drainage_mm": end["loss_mm"],
            "peak_mm_h": self.peak_mm_h,
            "peak_time_h": self.peak_time_h if self.peak_mm_h > 0 else None,
            "start_storage_mm": storage.iloc[0],
            "end_storage_mm": storage.iloc[-1],
            "cells": self.theta[0].size,
            "balance": self.balance.to_dict(),
            "accuracy": self.accuracy.to_dict(),
        }

    def summary(self) -> list[Table]:
        return [self.balance.table()]

    def water_table(self) -> Floats:
        """By frame and distance, the depth in m at which the saturated zone on the base ends; NaN if there is none."""
        depth, found = self.depth_m[::-1], np.full(self.head_m[:, 0].shape, np.nan)
        for frame, column in np.argwhere(self.head_m[:, -1] >= 0):
            heads = self.head_m[frame, ::-1, column]
            above = int((heads < 0).argmax())
            found[frame, column] = (
                np.interp(0, heads[[above, above - 1]], depth[[above, above - 1]]) if above else 0
            )
        return found

    def contents(self) -> list[View]:
        series = self.series if self.hydrograph is None else self.hydrograph
        hours = series.index.to_numpy()
        scale, unit = (24, "d") if hours[-1] > 1000 else (1, "h")

        def label(column: str) -> str:
            name = column.split("_mm")[0].replace("_", " ")
            return "drainage" if name == "loss" and not self._sloping else name

        def lines(*names: str) -> tuple[Trace, ...]:
            return tuple(
                Trace(label(name), hours / scale, series[name].to_numpy()) for name in names
            )

        even = np.allclose(
            np.diff(hours[:-1], 2), 0, atol=1e-6
        )  # bars are all as wide as the shortest step
        falling = Trace(
            "rain", hours / scale, series["rain_mm_h"], "bars" if even else "stacked-area", "rain"
        )
        rain = Panel("Rain (mm/h)", (falling,), downward=True, height=0.4)
        flows = Panel(
            "Flow (mm/h)",
            lines("runoff_mm_h", "loss_mm_h", *["surface_runoff_mm_h"] * self._sloping),
        )
        totals = Panel(
            "Total (mm)", lines("infiltration_mm", "runoff_mm", "loss_mm", "evaporation_mm")
        )
        views: list[View] = [
            Chart(
                "Hydrograph",
                f"Time ({unit})",
                (*[rain] * bool(series["rain_mm"].any()), flows),
                "Loss is the flow through the base." if self._sloping else "",
            ),
            Chart(
                "Totals",
                f"Time ({unit})",
                (totals, Panel("Storage (mm)", lines("storage_mm"), height=0.6)),
            ),
        ]
        names = tuple(f"{time / scale:.4g} {unit}" for time in self.frames_h)
        if self._sloping:
            loop = Trace(
                "S-Q",
                series["runoff_mm_h"].to_numpy(),
                series["storage_mm"].to_numpy(),
                colour="simulated",
            )
            caption = "Storage is above the residual water. A narrow loop means that a storage function will do."
            views.append(
                Chart(
                    "Storage and flow", "Runoff (mm/h)", (Panel("Storage (mm)", (loop,)),), caption
                )
            )
            rows, columns = (slice(None, None, 1 + size // 120) for size in self.theta.shape[1:])
            tables = tuple(
                (Trace("water table", self.distance_m, -each, colour="simulated"),)
                for each in self.water_table()
            )
            labels = ("Distance down the slope (m)", "Height above the ground (m)", "θ")
            field = (
                self.distance_m[columns],
                -self.depth_m[rows],
                self.theta[:, rows, columns],
                names,
            )
            wettest = int(self.theta.mean(axis=(1, 2)).argmax())
            views.append(
                Map("Moisture", labels, *field, moving=tables, to_scale=False, first=wettest)
            )
        else:
            shown = np.unique(np.linspace(0, len(names) - 1, 5).round().astype(int))
            profiles = tuple(Trace(names[at], self.theta[at, :, 0], self.depth_m) for at in shown)
            views.append(
                Chart("Moisture profiles", "θ", (Panel("Depth (m)", profiles, downward=True),))
            )
            labels = (f"Time ({unit})", "Height above the ground (m)", "θ")
            if len(names) > 1:
                views.append(
                    Map(
                        "Moisture",
                        labels,
                        self.frames_h / scale,
                        -self.depth_m,
                        self.theta[:, :, 0].T[None],
                        to_scale=False,
                    )
                )
        views += self.summary()
        if self.accuracy.errors:
            views.append(self.accuracy.table())
        return views

    def files(self) -> Files:
        axes = {"time_h": self.frames_h, "depth_m": self.depth_m} | (
            {"distance_m": self.distance_m} if self._sloping else {}
        )
        index = pd.MultiIndex.from_product(
            [each.tolist() for each in axes.values()], names=list(axes)
        )
        fields = pd.DataFrame(
            {"theta": self.theta.ravel(), "pressure_head_m": self.head_m.ravel()}, index
        )
        files: Files = {"series.csv": self.series, "fields.csv": fields}
        if self.hydrograph is not None:
            files["hydrograph.csv"] = self.hydrograph
        if self.state:
            files["state.toml"] = self.state.text()
        return files


StateSource = str | os.PathLike[str] | State | Flow
"""A state.toml, a state, or the result that has one."""


def _frame_times(case: Column, weather: Weather, times: Floats) -> list[float]:
    """Those of the rows' `times` at which the moisture is kept, between the start and the end."""
    if times.size > 20:
        sloping = isinstance(case, Hillslope)
        wanted = np.linspace(0, weather.duration, 1 + _FRAMES if sloping else 61)
        if (
            sloping and 0 < (wet := weather.rain.times[-1]) < weather.duration / 3
        ):  # half go to the storm
            wanted = np.union1d(wanted[::2], np.linspace(0, 1.5 * wet, 1 + _FRAMES // 2))
        times = np.unique(times[np.searchsorted(times, wanted * (1 - 1e-9))])
    return [float(time) for time in times[1:-1]]


def _outcome_notes(solution: Solution) -> list[str]:
    """What the run itself has shown that the headline does not say."""
    case = solution.case
    totals = totals_of(solution.solver)
    notes = []
    if isinstance(case, Hillslope) and case.boundary:
        notes.append(BOUNDARY_NOTE)
    if solution.solver.drained_d and case.start.drain_to:
        notes.append(
            f"The soil drained for {solution.solver.drained_d * 24:,.1f} h before time zero."
        )
    if solution.solver.drained_d and case.top.kind in ("head", "flux"):
        notes.append("[top] acted during the draining before time zero too.")
    if (shed := totals["surface_runoff"]) > 0.01 * totals["runoff"] > 0:
        notes.append(
            f"{shed:,.1f} mm run off over the surface. They count as leaving at once, with no ponding or travel time."
        )
    if solution.weather.demand.values.any() and totals["evaporation"] < 1e-9:
        notes.append(
            "Nothing evaporates, since the surface is drier than evaporation.driest_head throughout."
        )
    peak, time = peak_of(solution.solver, solution.weather)
    heaviest_rain = 10 / 24 * solution.weather.rain.values.max()
    if totals["rain"] and peak > 1.02 * heaviest_rain and time < 1e-3 * solution.weather.duration:
        notes.append(
            "The peak is the starting water running out, and is not of the rain. Give start.drain first."
        )
    heads = np.array([head for _, _, head in solution.frames])
    pressure = heads[1:, 0].max(initial=0)
    if pressure > 5 and any(
        each.side == "top" and (each.flux or 0) > 0 for each in case.boundaries()
    ):
        notes.append(
            f"The fixed flux is more than the soil takes in freely, and is forced in under {pressure / 100:,.2f} m of "
            "pressure head. Give it as [rain] if the excess can run off."
        )
    if heads[:, -1].min() < min(-15000, 2 * heads[0, -1].min()) and case.base.kind == "leaky":
        notes.append(
            "The leaky base draws more than the soil above can pass, and dries it beyond the wilting point. "
            "The loss is then set by that soil, and not by ks and beta."
        )
    return notes


def _end_outflows(solver: Solver) -> dict[str, float]:
    """In mm, by name. Those of the top and the base are part of the infiltration and the loss."""
    totals = totals_of(solver)
    return {
        name: totals[f"{name}_outflow"]
        for name, sides in solver.section.sides.items()
        if f"{name}_outflow" in totals and sides not in ({"top"}, {"base"})
    }


def _result(
    solution: Solution, name: str, times: Floats, accuracy: Accuracy | None, notes: list[str]
) -> Flow:
    """The run at the rows' `times`. Without an `accuracy`, it is one that stopped on the way."""
    case = solution.case
    weather = solution.weather
    solver = solution.solver
    peak, peak_time = peak_of(solver, weather)
    start_storage = solution.start.storage(case.layer)
    needed = resolving_times(solver, times)
    series = series_of(solver, weather, needed, start_storage)
    hydrograph = None
    notes = [*notes, *_outcome_notes(solution)]
    if needed.size > times.size and (case.run.report_every or weather.step):
        hydrograph = series
        series = series_of(solver, weather, times, start_storage)
        if (shown := series["runoff_mm_h"].max()) < (1 - TOLERANCE) * peak and series[
            "runoff_mm"
        ].iloc[-1] > 0.05:
            notes.append(
                f"The rows of series.csv are too far apart to show the peak, and reach only {shown:.3g} mm/h. "
                "Their totals are right, and hydrograph.csv has the rows that the peak needs."
            )
    state = None
    if accuracy is not None:
        date = series["time"].iloc[-1].tz_localize(None) if "time" in series else None
        state = replace(solver.state(), time_d=float(weather.elapsed + weather.duration), date=date)
        notes += accuracy.notes(REMEDY)
    days, theta, head = (np.array(each) for each in zip(*solution.frames, strict=True))
    return Flow(
        name=name,
        series=series,
        peak_mm_h=peak,
        peak_time_h=24 * (weather.elapsed + peak_time),
        frames_h=24 * (weather.elapsed + days),
        depth_m=centres(solver.section.z) / 100,
        distance_m=centres(solver.section.x) / 100 if isinstance(case, Hillslope) else np.empty(0),
        theta=theta,
        head_m=head / 100,
        balance=solver.balance(),
        complete=accuracy is not None,
        notes=tuple(notes),
        accuracy=accuracy or Accuracy({}),
        state=state,
        hydrograph=hydrograph,
        end_outflows_mm=_end_outflows(solver),
    )


def solve(
    case: Column,
    name: str,
    progress: Progress = silent,
    solver: Solver | None = None,
    resumed: State | None = None,
) -> Flow:
    """Run a case that has been read.

    The water of a `solver` stands in for the case's start. A `resumed` state does too, and the weather goes on from it.
    """
    state = resumed or (solver.state() if solver else None)
    checks.refuse_impossible(case, resumed=state is not None)
    weather = case.weather(resumed)
    columns = 14 + 2 * len({each.name or each.side for each in case.boundaries()})
    times = report_times(weather.duration, case.run.report_every or weather.step, columns=columns)
    notes = [
        *weather.notes,
        *checks.doubts(case),
        *checks.unused(case, weather, resumed=resumed is not None),
    ]
    try:
        solution, accuracy = solve_accurately(
            case, weather, state, _frame_times(case, weather, times), progress
        )
    except IncompleteError as error:
        reached = error.result.solver.time
        times = np.append(times[times < reached], reached)
        flow = _result(error.result, name, times, None, [*notes, f"The run is incomplete. {error}"])
        raise IncompleteError(f"{name}: {error}", flow) from None
    if state is None and case.start.state is None:
        notes += start_notes(solution)
    return _result(solution, name, times, accuracy, notes)


def _state_of(source: StateSource | None) -> State | None:
    if isinstance(source, Flow):
        if source.state is None:
            raise InputError(
                "That run is incomplete, and has no state to go on from. Give one that finished."
            )
        return source.state
    return source if source is None or isinstance(source, State) else load_state(source)


@recorded
def run(
    case: CaseSource,
    overrides: Sequence[str] = (),
    progress: Progress = silent,
    *,
    state: StateSource | None = None,
) -> Flow:
    """Solve Richards' equation in a sloping section, on a grid that is refined until its figures are within 2 %.

    Parameters
    ----------
    case
        A case file, or its tables.
    overrides
        Changes to the case, such as "layer.0.anisotropy=1".
    progress
        Is told how far the run has come.
    state
        An earlier result, or its state.toml. The run goes on from there for `run.duration`, and so does the weather.
    """
    read = read_case(case, Hillslope, overrides)
    resumed = _state_of(state)
    with blaming(case):
        return solve(read, case_name(case), progress, resumed=resumed)


@recorded
def run_column(
    case: CaseSource,
    overrides: Sequence[str] = (),
    progress: Progress = silent,
    *,
    state: StateSource | None = None,
) -> Flow:
    """Solve Richards' equation in a vertical column. The arguments and the refining are those of `run`."""
    read = read_case(case, Column, overrides)
    resumed = _state_of(state)
    with blaming(case):
        return solve(read, case_name(case), progress, resumed=resumed)
