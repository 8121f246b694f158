"""`coast run`, and its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from suimon.coast import equations
from suimon.coast.case import Case
from suimon.coast.section import Section
from suimon.coast.steady import steady
from suimon.coast.transient import Course
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.schedule import report_times
from suimon.core.view import Chart, Map, Panel, Table, Trace, View
from suimon.numerics.grading import centres

_SHARES, _FRAMES = (25, 50, 75), 12


def reach(x: Floats, shares: Floats, level: float) -> float:
    """The x at which a row of cells first has a share of sea water, coming from the land; NaN if it never does."""
    if not (shares >= level).any():
        return np.nan
    at = int((shares >= level).argmax())
    return float(np.interp(level, shares[at - 1 : at + 1], x[at - 1 : at + 1])) if at else 0.0


@dataclass(frozen=True, repr=False, eq=False)
class Intrusion(Result):
    """`salinity` in kg/m³, `head_m` and the two Darcy `velocities` in m/d are by frame, `x_m` and `z_m`.

    `series` has the toes and the wells' salinities by `time_d`. `scenarios` are the case's variants, by name.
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

    @property
    def title(self) -> str:
        return f"Seawater intrusion: {self.name}"

    @property
    def headline(self) -> str:
        when = f"After {self.case.run.duration:,.6g} days" if self.case.run.duration else "In the steady state"
        toe = self.series["toe_50_m"].iloc[-1]
        return (
            f"{when}, half-strength sea water "
            f"{'does not reach the base' if np.isnan(toe) else f'meets the base {toe:,.4g} m from the sea'}."
        )

    def _wells(self) -> dict[str, dict[str, Any]]:
        found, limit, days = {}, self.case.run.salinity_limit, self.series.index.to_numpy()
        for well in self.case.well:
            salinity = self.series[f"{well.name}_kg_m3"].to_numpy()
            over = salinity > limit
            at = np.flatnonzero(np.diff(over))
            crossings = list(days[at] + np.diff(days)[at] * (limit - salinity[at]) / np.diff(salinity)[at])
            found[well.name] = {
                "end_kg_m3": salinity[-1],
                "highest_kg_m3": salinity.max(),
                "over_limit_d": 0.0 if over[0] else crossings[0] if crossings else None,
                "recovered_d": crossings[-1] if crossings and not over[-1] else None,
            }
        return found

    def values(self) -> dict[str, Any]:
        return {
            "toe_m": {share: self.series[f"toe_{share}_m"].iloc[-1] for share in _SHARES},
            "wells": self._wells(),
            "salinity_range_kg_m3": [self.salinity.min(), self.salinity.max()],
            "cells": self.salinity[0].size,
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
                pd.DataFrame(toes, columns=["case", *(f"{share} % (m)" for share in _SHARES)]),
                "From the sea, along the base, at the end.",
            )
        ]
        if wells := [
            [name, well, *row.values()] for name, run in self._runs.items() for well, row in run._wells().items()
        ]:
            frame = pd.DataFrame(
                wells, columns=["case", "well", "end (kg/m³)", "highest", "over the limit on day", "recovered on day"]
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
        i, k = (np.linspace(0.04, 0.96, count) * (each.size - 1) for each, count in ((self.x_m, 18), (self.z_m, 8)))
        i, k = (each.ravel().round().astype(int) for each in np.meshgrid(i, k))
        way = (self.velocities[frame, :, i, k] / size) @ [1, 1j]
        way *= 0.09 / np.sqrt(np.maximum(np.abs(way), 1e-9 * np.abs(way).max() + 1e-300) * np.abs(way).max() + 1e-300)
        path = way[:, None] * np.array([-0.5, 0.5, 0.2 + 0.15j, np.nan, 0.5, 0.2 - 0.15j, np.nan])
        return Trace(
            "flow",
            (self.x_m[i, None] + path.real * size[0]).ravel(),
            (self.z_m[k, None] + path.imag * size[1]).ravel(),
            colour="muted",
        )

    def _map(self, title: str, frames: Any) -> Map:
        case, (columns, rows) = (
            self.case,
            (
                slice(None, None, 1 + size // most)
                for size, most in zip(self.salinity.shape[1:], (160, 70), strict=True)
            ),
        )
        drawn = [Trace(well.name, [well.at] * 2, list(well.screen), colour="simulated") for well in case.well]
        drawn += [
            Trace("wall", [wall.at] * 2, [wall.bottom, wall.top or case.height], colour="observed")
            for wall in case.wall
        ]
        field = self.x_m[columns], self.z_m[rows], self.salinity[frames, columns, rows].transpose(0, 2, 1)
        names, arrows = (
            tuple(f"{self.frames_d[at]:,.4g} d" for at in frames),
            tuple((self._arrows(at),) for at in frames),
        )
        labels, saltiest = (
            ("From the land (m)", "Height (m)", "Salinity (kg/m³)"),
            int(field[2].sum(axis=(1, 2)).argmax()),
        )
        return Map(title, labels, *field, names, tuple(drawn), arrows, False, first=saltiest)

    def contents(self) -> list[View]:
        found: list[View] = [*self.summary(), self._map("Isochlors and flow", range(self.frames_d.size))]
        found += [run._map(name, [int(run.salinity.sum(axis=(1, 2)).argmax())]) for name, run in self.scenarios.items()]
        if timed := {name: run for name, run in self._runs.items() if run.case.run.duration}:
            toes = [Trace(f"{name}, 50 %", run.series.index, run.series["toe_50_m"]) for name, run in timed.items()]
            found.append(Chart("The toe", "Time (d)", (Panel("From the sea (m)", tuple(toes)),)))
            if wells := [
                Trace(f"{name}, {well}", run.series.index, run.series[f"{well}_kg_m3"])
                for name, run in timed.items()
                for well in run._wells()
            ]:
                limit = Trace("limit", [0, wells[0].x[-1]], [self.case.run.salinity_limit] * 2, colour="muted")
                found.append(Chart("Salinity of the wells", "Time (d)", (Panel("kg/m³", (*wells, limit)),)))
        return [*found, self.balance.table(), self.salt_balance.table("Salt balance")]

    def files(self) -> Files:
        index = pd.MultiIndex.from_product(
            [each.tolist() for each in (self.frames_d, self.x_m, self.z_m)], names=["time_d", "x_m", "z_m"]
        )
        columns = {
            "salinity_kg_m3": self.salinity,
            "head_m": self.head_m,
            "qx_m_d": self.velocities[:, 0],
            "qz_m_d": self.velocities[:, 1],
        }
        others = (
            {"scenarios.csv": pd.concat({name: run.series for name, run in self.scenarios.items()}, names=["scenario"])}
            if self.scenarios
            else {}
        )
        return {
            "series.csv": self.series,
            "fields.csv": pd.DataFrame({key: each.ravel() for key, each in columns.items()}, index),
            **others,
        }


def _coarseness(section: Section, shares: Floats) -> list[str]:
    """A note if cells in the mixing zone are more than four times as long as mixing reaches against the flow."""
    mixed = (np.abs(shares[1:] + shares[:-1] - 1) < 0.8) & (section.cells.open[1:-1] == 1)
    if not mixed.any() or (peclet := np.median((np.abs(section.qx) / (section.mx[0] + 1e-300))[1:-1][mixed])) <= 4:
        return []
    size = float(np.median(section.cells.dx))
    remedy = f"Cells of {size * 2 / peclet:.2g} m would do" if peclet < 1e6 else "With no dispersion, no size would do"
    return [
        f"Cells of {size:.2g} m are coarse for the dispersivity, so the mixing zone may come out too wide. "
        f"{remedy}; see [grid]."
    ]


def solve(case: Case, name: str, progress: Progress = silent) -> Intrusion:
    section, duration, start = Section(case), case.run.duration or 0.0, case.run.start
    drivers, fresh = np.array([each.at(1e-10) for each in section.series], float), section.cells.fresh
    drivers[equations.WELLS :] *= start != "steady-unpumped"
    if start.startswith("steady") or not duration:
        h, c = steady(section, drivers)
    else:
        c = np.full(section.shape, fresh if start == "fresh" else 1.0)
        h = section.heads(c, drivers)
    course, x, (low, high) = Course(section, h, c), centres(section.x), centres(section.z)[:2] ** 2
    section.water_gain(h, c, drivers)
    books, (_, salt, water, _) = section.salt_gain(c, drivers)[1], course.state.copy()
    times = report_times(duration, case.run.report_every) if duration else np.zeros(1)
    changes = np.concatenate([each.times for each in section.series])
    changes = changes[
        (changes > 0)
        & (changes < duration)
        & (np.abs(changes - times[np.searchsorted(times, changes).clip(1, times.size) - 1]) > 1e-9)
    ]
    framed, rows, frames = set(times[np.linspace(0, times.size - 1, _FRAMES + 1).round().astype(int)]), {}, []
    for time in np.union1d(times, changes):
        if time:
            course.advance(time, duration)
            progress("Solving", time / duration)
        c = course.state[0]
        base = (c[:, 0] + (c[:, 0] - c[:, 1]) * low / (high - low) - fresh) / (1 - fresh)  # no salt crosses the base
        toes = [case.section.length - reach(x, base, share / 100) for share in _SHARES]
        rows[time] = [*toes, *np.round((section.cells.screens * c).sum(axis=(1, 2)) * case.sea.salinity, 9)]
        if time in framed:
            across, up = (
                (section.qx[1:] + section.qx[:-1]) / 2 / section.cells.dz,
                (section.qz[:, 1:] + section.qz[:, :-1]) / 2 / section.cells.dx[:, None],
            )
            frames.append((time, c * case.sea.salinity, course.h.copy(), [across, up]))
    columns = [*(f"toe_{share}_m" for share in _SHARES), *(f"{well.name}_kg_m3" for well in case.well)]
    series = pd.DataFrame([rows[time] for time in times], pd.Index(times, name="time_d"), columns)

    def balance(row: int, change: Floats, scale: float, unit: str) -> Balance:
        totals = (course.books if duration else books)[row : row + 2] * scale
        gained, lost = (
            {key: float(each) for key, each in zip(section.accounts, side, strict=True) if each} for side in totals
        )
        return Balance(gained, lost, float(change.sum() * scale), unit if duration else f"{unit}_d")

    balances = (
        balance(2, course.state[2] - water, 1, "m2"),
        balance(0, course.state[1] - salt, case.sea.salinity, "kg_m"),
    )
    days, salinity, head, velocities = (np.array(each) for each in zip(*frames, strict=True))
    notes = [*section.notes, *_coarseness(section, (c - fresh) / (1 - fresh))]
    notes += ["The toe has reached the land side, which then holds it back. Lengthen the section."] * bool(
        base[0] > 0.25
    )
    return Intrusion(
        name, case, series, days, x, centres(section.z), salinity, head, velocities, *balances, {}, tuple(notes)
    )


@recorded
def run(case: CaseSource, overrides: Sequence[str] = (), progress: Progress = silent) -> Intrusion:
    """Solve a case and its scenarios. Without a duration, the steady state is the result."""
    read = read_case(case, Case, overrides)
    variants = {each.name: read_case(case, Case, [*overrides, *each.set]) for each in read.scenario}
    with blaming(case):
        found = solve(read, case_name(case), progress)
        others = {name: solve(each, name, progress) for name, each in variants.items()}
    notes = [f"{name}: {note}" for name, each in others.items() for note in each.notes if note not in found.notes]
    return replace(found, scenarios=others, notes=(*found.notes, *notes))
