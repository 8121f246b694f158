"""If it does not rain, on which day does the river fall to a given flow?"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from suimon.baseflow.case import Case
from suimon.baseflow.course import FLOWS, NEGLIGIBLE, Course, Spell
from suimon.baseflow.stores import SHALLOW, SOIL, Evaporation, Stores
from suimon.core.balance import Balance
from suimon.core.casefile import read_case
from suimon.core.errors import InputError
from suimon.core.result import Result
from suimon.core.view import Chart, Panel, Table, Trace

_DROUGHT = Spell(36525.0)
_EVENTS = {
    "interflow_ends_d": "slow interflow ends (t*)",
    "soil_dry_d": "the soil is dry (T1)",
    "shallow_empty_d": "the shallow store is empty (T2)",
    "low_flow_d": "the flow is down to the low flow",
    "low_flow_paper_d": "the same by the paper's formula (TD)",
}


@dataclass(frozen=True, repr=False, eq=False)
class Recession(Result):
    """`days` has the times of the events from the start of the drought, or None. `series` has any spells before day 0.

    `sensitivity` gives the day of low flow when the starting storages, or evaporation, are multiplied by a factor.
    """

    low_flow_mm_d: float
    start_storage_mm: tuple[float, ...]
    days: Mapping[str, float | None]
    series: pd.DataFrame
    sensitivity: pd.DataFrame
    balance: Balance
    notes: tuple[str, ...]

    @property
    def title(self) -> str:
        return "Base-flow recession"

    @property
    def headline(self) -> str:
        if (day := self.days["low_flow_d"]) is None:
            return f"Without rain, the flow stays above {self.low_flow_mm_d:g} mm/d for a hundred years."
        return f"Without rain, the flow is down to {self.low_flow_mm_d:g} mm/d after {day:,.1f} days."

    def values(self) -> dict[str, Any]:
        return {
            "start_storage_mm": self.start_storage_mm,
            "low_flow_mm_d": self.low_flow_mm_d,
            **self.days,
            "sensitivity": self.sensitivity.reset_index().to_dict("records"),
            "balance": self.balance.to_dict(),
        }

    def summary(self) -> list[Table]:
        days = np.array([self.days[key] for key in _EVENTS], float)
        start = ", ".join(f"{storage:,.1f}" for storage in self.start_storage_mm)
        caption = f"From {start} mm in the soil, the shallow store and the deep store."
        return [Table("Events", pd.DataFrame({"event": list(_EVENTS.values()), "day": days}), caption)]

    def contents(self) -> list[Chart | Table]:
        days = self.series.index.to_numpy()

        def lines(unit: str, *names: str) -> tuple[Trace, ...]:
            return tuple(
                Trace(name.replace("_", " "), days, self.series[f"{name}_{unit}"].to_numpy()) for name in names
            )

        limit = Trace("low flow", days[[0, -1]], [self.low_flow_mm_d] * 2, colour="muted")
        flow = np.where(self.series["flow_mm_d"] > self.low_flow_mm_d / 100, self.series["flow_mm_d"], np.nan)
        curve = Panel("Flow (mm/d)", (Trace("flow", days, flow, colour="simulated"), limit), log=True)
        stack = tuple(replace(trace, style="stacked-area") for trace in lines("mm_d", *FLOWS[::-1]))
        storages = Panel("Storage (mm)", lines("mm", "soil", "shallow", "deep"))
        losses = (
            Panel("Evaporation (mm/d)", lines("mm_d", "evaporation"), height=0.6),
            Panel("Capacity (mm/d)", (replace(*lines("mm_d", "infiltration_capacity"), colour="muted"),), height=0.6),
        )
        factors = self.sensitivity.index.to_numpy()
        changes = tuple(
            Trace(name.removesuffix("_d").replace("_", " "), factors, column.to_numpy())
            for name, column in ((str(name), column) for name, column in self.sensitivity.items())
        )
        return [
            *self.summary(),
            Chart("Recession curve", "Days without rain", (curve,)),
            Chart("Flow components", "Days without rain", (Panel("Flow (mm/d)", stack),)),
            Chart("Storages", "Days without rain", (storages,)),
            Chart("Evaporation and infiltration capacity", "Days without rain", losses),
            Chart("What the day of low flow depends on", "Factor", (Panel("Day of low flow", changes),)),
            self.balance.table(),
        ]

    def files(self) -> dict[str, pd.DataFrame | str]:
        return {"series.csv": self.series, "sensitivity.csv": self.sensitivity}


def recession(case: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[str] = ()) -> Recession:
    """Solve a case, given as a file or as its tables. `overrides` are as in `--set recession.low_flow="2 mm/d"`."""
    read = read_case(case, Case, overrides)
    try:
        stores, evaporation = read.model.stores(), read.evaporation.law()
        start = read.recession.start or stores.full(evaporation).tolist()
        spells = [each.spell() for each in read.spell]
        course = Course(stores, evaporation, start, [*spells, _DROUGHT])
    except InputError as error:
        raise InputError(f"{'The case' if isinstance(case, Mapping) else case}: {error}") from None
    zero, low = sum(spell.days for spell in spells), read.recession.low_flow
    start = next(piece for piece in course.pieces if piece.begins >= zero).cascade.start[1:].tolist()
    drought = Course(stores, evaporation, start, [_DROUGHT])
    days = {
        "interflow_ends_d": drought.when_below(SOIL, stores.z3),
        "soil_dry_d": drought.when_below(SOIL, NEGLIGIBLE),
        # Without evaporation the store only approaches zero, which rounding must not turn into a day.
        "shallow_empty_d": drought.when_below(SHALLOW, 0) if evaporation.demands(SOIL)[1].any() else None,
        "low_flow_d": drought.when_below(None, low),
        "low_flow_paper_d": _paper_day(drought, low),
    }
    notes = [f"This never happens: {_EVENTS[key]}." for key in list(days)[:-1] if days[key] is None]
    if days["low_flow_d"] == 0:
        notes.append("The flow is already at or below the low flow when the drought begins.")
    if days["low_flow_paper_d"] is None:
        notes.append(
            "The paper's formula has no answer here: it needs a deep store that is the slowest, above the low flow."
        )
    else:
        notes.append("The paper's formula counts the deep store alone and lets the shallow one go below zero.")
    if spells:
        notes.append(f"The drought begins at day 0, after {zero:g} days of the case's spells.")
    if evaporation.scheme == "pan" and evaporation.final:
        notes.append("The pan scheme evaporates at evaporation.maximum throughout, so evaporation.final is not used.")
    shown = zero + max(1.2 * max(filter(None, [*days.values(), 10.0])), 365 * (days["low_flow_d"] is None))
    shown = min(shown, course.days)
    series = course.series(
        np.union1d(np.linspace(0, shown, 601), [p.begins for p in course.pieces if p.begins < shown])
    )
    series.index = series.index - zero
    sensitivity = _sensitivity(stores, evaporation, start, low)
    return Recession(low, tuple(start), days, series, sensitivity, course.balance(shown), tuple(notes))


def _paper_day(drought: Course, low: float) -> float | None:
    """Equations 75 and 82: the deep store's own exponential and constant in stage 2, as if no store could empty."""
    piece = next((piece for piece in drought.pieces if piece.stage == 2), None)
    if piece is None:
        return None
    matrix, rate = piece.cascade.matrix, drought.stores.a5
    if not 0 < rate < min(-matrix[1, 1], -matrix[2, 2]):
        return None
    weights = np.linalg.solve((matrix[:3, :3] + rate * np.eye(3)).T, -matrix[3, :3])
    amplitude = rate * (weights @ piece.cascade.start[:3] + piece.cascade.start[3])  # η₇
    offset = rate * np.linalg.solve(matrix[1:, 1:], matrix[1:, 0])[2]  # η₂₀
    return piece.begins + float(np.log(amplitude / (low + offset))) / rate if amplitude > low + offset else None


def _sensitivity(stores: Stores, evaporation: Evaporation, start: Sequence[float], low: float) -> pd.DataFrame:
    def day(storage_factor: float, evaporation_factor: float) -> float | None:
        scaled = np.minimum(np.multiply(start, storage_factor), [max(stores.wettest_soil, start[0]), np.inf, np.inf])
        maximum, final = evaporation.maximum * evaporation_factor, evaporation.final * evaporation_factor
        law = replace(evaporation, maximum=maximum, final=final)
        return Course(stores, law, scaled.tolist(), [_DROUGHT]).when_below(None, low)

    factors = np.linspace(0.25, 1.5, 6)
    days = {"starting_storage_d": [day(f, 1) for f in factors], "evaporation_d": [day(1, f) for f in factors]}
    return pd.DataFrame(days, pd.Index(factors, name="factor"), dtype=float)
