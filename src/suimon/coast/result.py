"""The result of `coast run`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from suimon.coast.case import Case
from suimon.coast.gauges import SHARES, well_figures
from suimon.coast.grid import resampled_at
from suimon.coast.state import State
from suimon.core.arrays import Array, Floats
from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.core.view import Chart, Map, Panel, Table, Trace, View
from suimon.numerics.accuracy import Accuracy


def _thinned(middles: Floats, end: float, most: int) -> Floats:
    """At most about so many places to draw at, which keep the grading and reach both ends."""
    return np.concatenate([[0], middles[:: 1 + middles.size // most], [end]])


def _nearest(places: Floats, wanted: Floats) -> Array:
    return np.unique(np.abs(places[:, None] - wanted).argmin(axis=0))


@dataclass(frozen=True, repr=False, eq=False)
class Intrusion(Result):
    """`salinity` in kg/m³, `head_m` and the two Darcy `velocities` in m/d are by frame, `x_m` and `z_m`.

    `series` has the toes and the wells' salinities by `time_d`, and `history` the same after every step. `scenarios`
    are the case's variants, by name. `accuracy` has the estimated errors, and `state` is the end, to resume from.
    `start_matters_d` is how long an assumed start leaves its mark, which is at most the run's duration.
    """

    name: str
    case: Case
    series: pd.DataFrame
    frames_d: Floats
    x_m: Floats
    z_m: Floats
    salinity: Floats
    head_m: Floats
    velocities: Floats
    balance: Balance
    salt_balance: Balance
    scenarios: Mapping[str, "Intrusion"]
    notes: tuple[str, ...]
    history: pd.DataFrame | None = None
    accuracy: Accuracy = field(default_factory=lambda: Accuracy({}))
    state: State | None = None
    start_matters_d: float | None = None

    @property
    def title(self) -> str:
        return f"Seawater intrusion: {self.name}"

    @property
    def headline(self) -> str:
        when = (
            f"After {self.series.index[-1]:,.6g} days"
            if self.case.run.duration
            else "In the steady state"
        )
        toe = self.series["toe_50_m"].iloc[-1]
        return (
            f"{when}, half-strength sea water "
            f"{'does not reach the base' if np.isnan(toe) else f'meets the base {toe:,.4g} m from the sea'}."
            f"{self._on_wells()}"
        )

    def _on_wells(self) -> str:
        """The headline's sentences on the saltiest well, if there is any well."""
        wells = self._wells()
        if not wells:
            return ""
        limit = self.case.run.salinity_limit
        over = [name for name, well in wells.items() if well["highest_kg_m3"] > limit]
        if not over:
            return f" No well passes the limit of {limit:g} kg/m³."
        name = max(over, key=lambda each: wells[each]["highest_kg_m3"])
        highest = wells[name]["highest_kg_m3"]
        text = f" The well '{name}' reaches {highest:.3g} kg/m³, over the limit of {limit:g} kg/m³."
        if len(over) > 1:
            text += f" In all, {len(over)} wells pass it."
        return text

    def _wells(self) -> dict[str, dict[str, Any]]:
        return well_figures(self.case, self.series if self.history is None else self.history)

    def values(self) -> dict[str, Any]:
        return {
            "toe_m": {share: self.series[f"toe_{share}_m"].iloc[-1] for share in SHARES},
            "wells": self._wells(),
            "salinity_range_kg_m3": [self.salinity.min(), self.salinity.max()],
            "cells": self.salinity[0].size,
            "accuracy": self.accuracy.to_dict(),
            "start_matters_d": self.start_matters_d,
            "balance": self.balance.to_dict(),
            "salt_balance": self.salt_balance.to_dict(),
            "scenarios": [{"name": name} | each.values() for name, each in self.scenarios.items()],
        }

    @property
    def _runs(self) -> dict[str, "Intrusion"]:
        return {"as given": self, **self.scenarios}

    def summary(self) -> list[Table]:
        toes = [[name, *run.series.iloc[-1, :3]] for name, run in self._runs.items()]
        tables = [
            Table(
                "Toes",
                pd.DataFrame(toes, columns=["case", *(f"{share} % (m)" for share in SHARES)]),
                "From the sea, along the base, at the end.",
            )
        ]
        if wells := [
            [name, well, *row.values()]
            for name, run in self._runs.items()
            for well, row in run._wells().items()
        ]:
            frame = pd.DataFrame(
                wells,
                columns=[
                    "case",
                    "well",
                    "end (kg/m³)",
                    "highest",
                    "over the limit on day",
                    "recovered on day",
                ],
            )
            tables.append(
                Table(
                    "Wells",
                    frame.astype(dict.fromkeys(frame.columns[2:], float)),
                    f"The limit is {self.case.run.salinity_limit:g} kg/m³.",
                )
            )
        return tables

    def _arrows(self, frame: int) -> Trace:
        """Chevrons along the flow, drawn in a box of 2.5 to 1. Their length goes as the root of the speed."""
        size = np.array([self.case.section.length / 2.5, self.case.height])
        columns = _nearest(self.x_m, np.linspace(0.04, 0.96, 18) * self.case.section.length)
        rows = _nearest(self.z_m, np.linspace(0.04, 0.96, 8) * self.case.height)
        i, k = (each.ravel() for each in np.meshgrid(columns, rows))
        way = (self.velocities[frame, :, i, k] / size) @ [1, 1j]
        way *= 0.09 / np.sqrt(
            np.maximum(np.abs(way), 1e-9 * np.abs(way).max() + 1e-300) * np.abs(way).max() + 1e-300
        )
        path = way[:, None] * np.array([-0.5, 0.5, 0.2 + 0.15j, np.nan, 0.5, 0.2 - 0.15j, np.nan])
        return Trace(
            "flow",
            (self.x_m[i, None] + path.real * size[0]).ravel(),
            (self.z_m[k, None] + path.imag * size[1]).ravel(),
            colour="muted",
        )

    def _map(self, title: str, frames: Any) -> Map:
        case = self.case
        x = _thinned(self.x_m, case.section.length, 160)
        z = _thinned(self.z_m, case.height, 70)
        drawn = [
            Trace(well.name, [well.at] * 2, list(well.screen), colour="simulated")
            for well in case.well
        ]
        drawn += [
            Trace("wall", [wall.at] * 2, [wall.bottom, wall.top or case.height], colour="observed")
            for wall in case.wall
        ]
        shown = [resampled_at(self.salinity[at], (self.x_m, self.z_m), (x, z)).T for at in frames]
        fields = np.array(shown)
        names, arrows = (
            tuple(f"{self.frames_d[at]:,.4g} d" if case.run.duration else "" for at in frames),
            tuple((self._arrows(at),) for at in frames),
        )
        labels, saltiest = (
            ("From the land (m)", "Height (m)", "Salinity (kg/m³)"),
            int(fields.sum(axis=(1, 2)).argmax()),
        )
        return Map(title, labels, x, z, fields, names, tuple(drawn), arrows, False, first=saltiest)

    def _saltiest(self) -> int:
        """The frame with the most salt."""
        return int((np.gradient(self.x_m) @ self.salinity @ np.gradient(self.z_m)).argmax())

    def contents(self) -> list[View]:
        found: list[View] = [
            *self.summary(),
            self._map("Isochlors and flow", range(self.frames_d.size)),
        ]
        found += [run._map(name, [run._saltiest()]) for name, run in self.scenarios.items()]
        if timed := {name: run for name, run in self._runs.items() if run.case.run.duration}:
            toes = [
                Trace(f"{name}, 50 %", run.series.index, run.series["toe_50_m"])
                for name, run in timed.items()
            ]
            found.append(Chart("The toe", "Time (d)", (Panel("From the sea (m)", tuple(toes)),)))
            if wells := [
                Trace(f"{name}, {well}", run.series.index, run.series[f"{well}_kg_m3"])
                for name, run in timed.items()
                for well in run._wells()
            ]:
                limit = Trace(
                    "limit",
                    [wells[0].x[0], wells[0].x[-1]],
                    [self.case.run.salinity_limit] * 2,
                    colour="muted",
                )
                found.append(
                    Chart("Salinity of the wells", "Time (d)", (Panel("kg/m³", (*wells, limit)),))
                )
        return [
            *found,
            self.accuracy.table(),
            self.balance.table(),
            self.salt_balance.table("Salt balance"),
        ]

    def files(self) -> Files:
        index = pd.MultiIndex.from_product(
            [each.tolist() for each in (self.frames_d, self.x_m, self.z_m)],
            names=["time_d", "x_m", "z_m"],
        )
        columns = {
            "salinity_kg_m3": self.salinity,
            "head_m": self.head_m,
            "qx_m_d": self.velocities[:, 0],
            "qz_m_d": self.velocities[:, 1],
        }
        others = (
            {
                "scenarios.csv": pd.concat(
                    {name: run.series for name, run in self.scenarios.items()}, names=["scenario"]
                )
            }
            if self.scenarios
            else {}
        )
        return {
            "series.csv": self.series,
            "fields.csv": pd.DataFrame({key: each.ravel() for key, each in columns.items()}, index),
            **others,
            **({"state.toml": self.state.text()} if self.state else {}),
        }
