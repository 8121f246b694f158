"""`column run` and `hillslope run`, and their result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.errors import ComputationError, IncompleteError
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.schedule import report_times
from suimon.core.view import Chart, Map, Panel, Table, Trace, View
from suimon.hillslope import fluxes, table
from suimon.hillslope.case import Column, Hillslope, Weather
from suimon.hillslope.solver import Solver
from suimon.numerics.grading import centres

_FRAMES = 16
BOUNDARY_NOTE = (
    "Water that leaves by a [[boundary]] is in the balance under its own name, and is not counted as runoff."
)


@dataclass(frozen=True, repr=False, eq=False)
class Flow(Result):
    """`series` has rates at each instant and totals up to it, per plan area, by `time_h`.

    `theta` and `head_m` are indexed by the time in `frames_h`, the depth in `depth_m` and the place in `distance_m`.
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

    @property
    def _sloping(self) -> bool:
        return self.distance_m.size > 0

    @property
    def title(self) -> str:
        return (
            f"{'Hillslope' if self._sloping else 'Soil column'}: {self.name}{'' if self.complete else ' (incomplete)'}"
        )

    @property
    def headline(self) -> str:
        end = self.series.iloc[-1]
        peak = f", with a peak of {self.peak_mm_h:.3g} mm/h at {self.peak_time_h:,.4g} h" * (self.peak_mm_h > 0)
        return (
            f"In {self.series.index[-1]:,.6g} h, {end['infiltration_mm']:,.1f} mm enter the surface, "
            f"{end['loss_mm']:,.1f} mm "
            f"leave through the base, and {end['runoff_mm']:,.1f} mm run off{peak}."
        )

    def values(self) -> dict[str, Any]:
        end, storage = self.series.iloc[-1], self.series["storage_mm"]
        return {
            "complete": self.complete,
            **{key: end[key] for key in ("rain_mm", "infiltration_mm", "evaporation_mm", "runoff_mm")},
            "loss_mm" if self._sloping else "drainage_mm": end["loss_mm"],
            "peak_mm_h": self.peak_mm_h,
            "peak_time_h": self.peak_time_h if self.peak_mm_h > 0 else None,
            "start_storage_mm": storage.iloc[0],
            "end_storage_mm": storage.iloc[-1],
            "cells": self.theta[0].size,
            "balance": self.balance.to_dict(),
        }

    def summary(self) -> list[Table]:
        return [self.balance.table()]

    def water_table(self) -> Floats:
        """By frame and distance, the depth in m at which the saturated zone on the base ends; NaN if there is none."""
        depth, found = self.depth_m[::-1], np.full(self.head_m[:, 0].shape, np.nan)
        for frame, column in np.argwhere(self.head_m[:, -1] >= 0):
            heads = self.head_m[frame, ::-1, column]
            above = int((heads < 0).argmax())
            found[frame, column] = np.interp(0, heads[[above, above - 1]], depth[[above, above - 1]]) if above else 0
        return found

    def contents(self) -> list[View]:
        series, hours = self.series, self.series.index.to_numpy()
        scale, unit = (24, "d") if hours[-1] > 1000 else (1, "h")

        def lines(*names: str) -> tuple[Trace, ...]:
            return tuple(
                Trace(name.split("_mm")[0].replace("_", " "), hours / scale, series[name].to_numpy()) for name in names
            )

        rain = Panel(
            "Rain (mm/h)", (Trace("rain", hours / scale, series["rain_mm_h"], "bars", "rain"),), False, True, 0.4
        )
        flows = Panel("Flow (mm/h)", lines("runoff_mm_h", "loss_mm_h", *["surface_runoff_mm_h"] * self._sloping))
        totals = Panel("Total (mm)", lines("infiltration_mm", "runoff_mm", "loss_mm", "evaporation_mm"))
        views: list[View] = [
            Chart(
                "Hydrograph",
                f"Time ({unit})",
                (*[rain] * bool(series["rain_mm"].any()), flows),
                "Loss is the flow through the base.",
            ),
            Chart("Totals", f"Time ({unit})", (totals, Panel("Storage (mm)", lines("storage_mm"), height=0.6))),
        ]
        names = tuple(f"{time / scale:.4g} {unit}" for time in self.frames_h)
        if self._sloping:
            loop = Trace("S-Q", series["runoff_mm_h"].to_numpy(), series["storage_mm"].to_numpy(), colour="simulated")
            caption = "Storage is above the residual water. A narrow loop means that a storage function will do."
            views.append(Chart("Storage and flow", "Runoff (mm/h)", (Panel("Storage (mm)", (loop,)),), caption))
            rows, columns = (slice(None, None, 1 + size // 120) for size in self.theta.shape[1:])
            tables = tuple(
                (Trace("water table", self.distance_m, -each, colour="simulated"),) for each in self.water_table()
            )
            labels = ("Distance down the slope (m)", "Height above the ground (m)", "θ")
            field = (self.distance_m[columns], -self.depth_m[rows], self.theta[:, rows, columns], names)
            wettest = int(self.theta.mean(axis=(1, 2)).argmax())
            views.append(Map("Moisture", labels, *field, moving=tables, to_scale=False, first=wettest))
        else:
            shown = np.unique(np.linspace(0, len(names) - 1, 5).round().astype(int))
            profiles = tuple(Trace(names[at], self.theta[at, :, 0], self.depth_m) for at in shown)
            views.append(Chart("Moisture profiles", "θ", (Panel("Depth (m)", profiles, downward=True),)))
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
        return [*views, *self.summary()]

    def files(self) -> Files:
        axes = {"time_h": self.frames_h, "depth_m": self.depth_m} | (
            {"distance_m": self.distance_m} if self._sloping else {}
        )
        index = pd.MultiIndex.from_product([each.tolist() for each in axes.values()], names=list(axes))
        fields = pd.DataFrame({"theta": self.theta.ravel(), "pressure_head_m": self.head_m.ravel()}, index)
        return {"series.csv": self.series, "fields.csv": fields}


def series_of(solver: Solver, weather: Weather, times: Floats, start_storage: float = 0.0) -> pd.DataFrame:
    """The solver's log at the given days, in mm and hours."""
    log, count = solver.log, len(solver.section.accounts)
    totals, rates = (
        np.zeros((count, times.size)),
        np.array([np.interp(times, log[:, 0], each) for each in log.T[-count:]]),
    )
    if len(log) > 1:
        with np.errstate(over="ignore"):  # in the harmonic mean of slopes that are next to zero
            totals = PchipInterpolator(log[:, 0], log[:, 2 : 2 + count])(np.minimum(times, log[-1, 0])).T
    if fallen := log[-1, 2 + fluxes.RAIN]:
        exposed = fallen / weather.rain.total(log[-1, 0])
        totals[fluxes.RAIN], rates[fluxes.RAIN] = (
            exposed * weather.rain.total(times),
            exposed * weather.rain.at(times + 1e-9),
        )
    totals, rates = 10 * totals, 10 / 24 * rates
    top = [solver.section.accounts.index("top")] if "top" in solver.section.accounts else []
    columns: dict[str, Floats] = {}
    for unit, books in (("mm_h", rates), ("mm", totals)):
        shed = books[fluxes.SURFACE_RUNOFF]
        named = {
            "rain": books[fluxes.RAIN],
            "runoff": shed + books[fluxes.SEEPAGE_FLOW],
            "surface_runoff": shed,
            "loss": books[fluxes.BASE_FLOW],
            "infiltration": books[fluxes.RAIN] - shed - books[top].sum(axis=0),
            "evaporation": books[fluxes.EVAPORATION],
        } | {
            f"{name}_outflow": books[at]
            for at, name in enumerate(solver.section.accounts)
            if at >= fluxes.NAMED and at not in top
        }
        columns |= {f"{name}_{unit}": values for name, values in named.items()}
    columns["storage_mm"] = start_storage + 2 * totals[fluxes.RAIN] - totals.sum(axis=0)
    return pd.DataFrame(columns, pd.Index(np.round(times * 24, 9), name="time_h"))


def solve(case: Column, name: str, progress: Progress = silent, solver: Solver | None = None) -> Flow:
    """Run a case that has been read. A `solver` that is given stands in for the case's start, and is used up."""
    weather = case.weather()
    times = report_times(weather.duration, case.run.report_every or weather.step)
    solver = solver or Solver(case)
    solver.restart(weather.rain, weather.demand)
    section, sloping = solver.section, isinstance(case, Hillslope)
    stored = solver.storage(case.layer)
    wanted = np.linspace(0, weather.duration, 1 + _FRAMES if sloping else 61)
    if sloping and (wet := weather.rain.times[-1]) < weather.duration / 3:  # half of the frames go to the storm
        wanted = np.union1d(wanted[::2], np.linspace(0, 1.5 * wet, 1 + _FRAMES // 2))
    frames, failure = [], None
    for time in np.unique(times[np.searchsorted(times, wanted * (1 - 1e-9))]) if times.size > 20 else times:
        try:
            solver.advance(time)
        except ComputationError as error:
            failure, times = error, np.append(times[times < solver.time], solver.time)
            break
        frames.append((time * 24, solver.field(table.THETA), solver.field(table.HEAD) / 100))
        progress("Solving", time / weather.duration)

    log, series = solver.log, series_of(solver, weather, times, stored)
    if weather.origin is not None:
        series.insert(0, "time", weather.origin + pd.to_timedelta(np.round(times * 86400), "s"))
    totals = dict(zip(section.accounts, (10 * log[-1, 2:]).tolist(), strict=False))
    inflows = {"rain": totals.pop("rain")} | {key: -value for key, value in totals.items() if value < 0}
    balance = Balance(inflows, {key: value for key, value in totals.items() if value > 0}, 10 * log[-1, 1])
    runoff = log[:, 2 + len(section.accounts) :][:, [fluxes.SURFACE_RUNOFF, fluxes.SEEPAGE_FLOW]].sum(axis=1)
    notes = [*weather.notes, *([f"The run is incomplete. {failure}"] if failure else [])]
    notes += [BOUNDARY_NOTE] * bool(getattr(case, "boundary", ()))
    if case.start.drain_to:
        notes.append(f"The soil drained for {solver.drained_d * 24:,.1f} h before time zero.")
    if (shed := series["surface_runoff_mm"].iloc[-1]) > 0.01 * series["runoff_mm"].iloc[-1] > 0:
        notes.append(
            f"{shed:,.1f} mm run off over the surface. They count as leaving at once, with no ponding or travel time."
        )
    hours, theta, head = (np.array(each) for each in zip(*frames, strict=True))
    places = centres(section.z) / 100, centres(section.x)[: None if sloping else 0] / 100
    peak = float(runoff.max() * 10 / 24), float(log[runoff.argmax(), 0] * 24)
    flow = Flow(name, series, *peak, hours, *places, theta, head, balance, failure is None, tuple(notes))
    if failure:
        raise IncompleteError(f"{name}: {failure}", flow)
    return flow


@recorded
def run(case: CaseSource, overrides: Sequence[str] = (), progress: Progress = silent) -> Flow:
    """Solve Richards' equation in a sloping section. `overrides` are as in `--set layer.0.anisotropy=1`."""
    read = read_case(case, Hillslope, overrides)
    with blaming(case):
        return solve(read, case_name(case), progress)


@recorded
def run_column(case: CaseSource, overrides: Sequence[str] = (), progress: Progress = silent) -> Flow:
    """Solve Richards' equation in a vertical column."""
    read = read_case(case, Column, overrides)
    with blaming(case):
        return solve(read, case_name(case), progress)
