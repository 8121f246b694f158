"""If it does not rain, on which day does the river fall to a given flow?"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from suimon.baseflow.case import Case
from suimon.baseflow.course import FLOWS, NEGLIGIBLE, Course, Spell
from suimon.baseflow.outlook import FACTORS, HORIZON_D, Outlook, outlook
from suimon.baseflow.stores import SHALLOW, SOIL, Evaporation, Stores
from suimon.core.balance import Balance
from suimon.core.casefile import load_toml, read_case
from suimon.core.errors import InputError
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.view import Chart, Panel, Table, Trace
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.records import Source
from suimon.runoff import Model
from suimon.runoff.long_short import COMPONENTS
from suimon.runoff.simulation import forcing_for
from suimon.weather import ForcingOptions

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
    outlook: Outlook | None = None
    """The dated forecast, if the drought begins at the end of a record. `low_flow_d` then comes from it."""

    def _dates(self) -> dict[str, Any]:
        if (ahead := self.outlook) is None:
            return {}
        early, late = (ahead.day(side, self.low_flow_mm_d) for side in ("low_mm_d", "high_mm_d"))
        return {
            "start_date": ahead.date(0),
            "low_flow_date": ahead.date(self.days["low_flow_d"]),
            "low_flow_interval_d": [early, late],
            "low_flow_interval_dates": [ahead.date(early), ahead.date(late)],
            "interval_level": BAND_LEVEL,
        }

    def _forecast(self) -> list[Chart]:
        if self.outlook is None:
            return []
        past, days = self.outlook.past, [self.days["low_flow_d"], *self._dates()["low_flow_interval_d"]]
        ahead = self.outlook.ahead.iloc[: round(1.3 * max(20 if day is None else day for day in days)) + 30]
        traces = [Trace("simulated", past.index, past["discharge_mm"], colour="rain")] * (len(past) > 0)
        if "observed_mm" in past:
            traces.append(Trace("observed", past.index, past["observed_mm"], colour="observed"))
        if "low_mm_d" in ahead:
            low, high = ahead["low_mm_d"], ahead["high_mm_d"]
            traces.append(Trace(f"{BAND_LEVEL:.0%} interval", ahead.index, low, "band", "simulated", high))
        traces.append(Trace("forecast without rain", ahead.index, ahead["flow_mm_d"], colour="simulated"))
        traces.append(Trace("low flow", ahead.index[[0, -1]], [self.low_flow_mm_d] * 2, colour="muted"))
        return [Chart("Forecast", "", (Panel("Flow (mm/d)", tuple(traces)),))]

    @property
    def title(self) -> str:
        return "Base-flow recession"

    @property
    def headline(self) -> str:
        if (day := self.days["low_flow_d"]) is None:
            horizon = "two" if self.outlook else "a hundred"
            return f"Without rain, the flow stays above {self.low_flow_mm_d:g} mm/d for {horizon} years."
        text = f"Without rain, the flow is down to {self.low_flow_mm_d:.3g} mm/d after {day:,.1f} days"
        if not (dates := self._dates()):
            return f"{text}."
        early, late = dates["low_flow_interval_dates"]
        interval = (
            f" The {BAND_LEVEL:.0%} interval runs from {early} to {late or 'past the forecast'}." if early else ""
        )
        return f"{text}, on {dates['low_flow_date']}.{interval}"

    def values(self) -> dict[str, Any]:
        return {
            "start_storage_mm": self.start_storage_mm,
            "low_flow_mm_d": self.low_flow_mm_d,
            **self.days,
            **self._dates(),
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
            *self._forecast(),
            Chart("Recession curve", "Days without rain", (curve,)),
            Chart("Flow components", "Days without rain", (Panel("Flow (mm/d)", stack),)),
            Chart("Storages", "Days without rain", (storages,)),
            Chart("Evaporation and infiltration capacity", "Days without rain", losses),
            Chart("What the day of low flow depends on", "Factor", (Panel("Day of low flow", changes),)),
            self.balance.table(),
        ]

    def files(self) -> Files:
        forecast = {"forecast.csv": self.outlook.ahead.rename_axis("time")} if self.outlook else {}
        return {"series.csv": self.series, "sensitivity.csv": self.sensitivity, **forecast}


@recorded
def recession(
    case: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Sequence[str] = (),
    *,
    record: Source | None = None,
    low_flow: str | None = None,
    **options: Unpack[ForcingOptions],
) -> Recession:
    """Solve a case, given as a file or as its tables, or a fitted model's file with a `low_flow` such as "1 mm/d".

    With a `record`, read with the `options`, the drought begins at its end and the forecast has a date.
    `overrides` are as in `--set recession.low_flow="2 mm/d"`.
    """
    name = "The case" if isinstance(case, Mapping) else str(case)
    if not isinstance(case, Mapping) and load_toml(case).keys() & {"tank", "name", *COMPONENTS}:
        if low_flow is None and not overrides:
            raise InputError(f'{name} is a model, so say which flow is in question, as in --low-flow "1 mm/d".')
        case = {"model": {"file": case}, "recession": {}}
    asked = {"low_flow": low_flow, "area": options.get("area")}
    read = read_case(case, Case, [*overrides, *(f"recession.{key}={text}" for key, text in asked.items() if text)])
    source = list(read.recession.record) or None if record is None else record
    try:
        low, (stores, model), ahead = read.recession.low_flow_mm_d(), read.model.load(), None
        spells = [each.spell() for each in read.spell]
        if source is not None:
            if model is None or spells or "start" in read.recession.model_fields_set:
                raise InputError("A start from a record takes model.file, and no recession.start or [[spell]].")
            given: Any = {key: value for key, value in options.items() if value or value == 0}
            reading = read.recession.options() | {"area": read.recession.area} | given
            if read.evaporation is not None:
                raise InputError("With a record, evaporation comes from it and from the model. Remove [evaporation].")
            ahead = outlook(model, forcing_for(model, source, **reading))
        evaporation = _evaporation(read, model, ahead)
        if ahead is None:
            start = list(read.recession.start or stores.full(evaporation).tolist())
        else:
            start = list(ahead.state.stores["tanks"][2:])
            start[0] = min(start[0], stores.wettest_soil)
        course = Course(stores, evaporation, start, [*spells, _DROUGHT])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    result = _solve(course, evaporation, spells, low)
    if model is not None and read.evaporation is None and ahead is None:
        remedy = 'Give a record, or --set evaporation.scheme=pan --set "evaporation.maximum=3 mm/d".'
        return replace(result, notes=(f"Nothing evaporates, which makes the day late. {remedy}", *result.notes))
    if ahead is None:
        return result
    days = {**result.days, "low_flow_d": ahead.day("flow_mm_d", low), "closed_form_d": result.days["low_flow_d"]}
    notes = [f"The flow stays above the low flow for the {HORIZON_D} days of the forecast."] * (
        days["low_flow_d"] is None
    )
    notes.append(
        f"The other events and the charts after the forecast are closed forms for the three lower stores alone, with "
        f"evaporation of up to {evaporation.maximum:.2g} mm/d throughout."
    )
    notes += ["The flow is already at or below the low flow when the drought begins."] * (days["low_flow_d"] == 0)
    return replace(result, days=days, outlook=ahead, sensitivity=ahead.sensitivity(low), notes=(*ahead.notes, *notes))


def _evaporation(case: Case, model: Model | None, ahead: Outlook | None) -> Evaporation:
    if case.evaporation is not None:
        law = case.evaporation.law()
        own = model is not None and law.scheme == "pan" and "share" not in case.evaporation.model_fields_set
        return replace(law, share=model.values["evaporation_share"]) if model and own else law
    if model is None:
        raise InputError('[evaporation] is missing. Add it, with maximum = "0 mm/d" for none.')
    pet = ahead.pet_mm_d if ahead else 0.0
    return Evaporation("pan", model.values["evaporation_factor"] * pet, share=model.values["evaporation_share"])


def _solve(course: Course, evaporation: Evaporation, spells: Sequence[Spell], low: float) -> Recession:
    stores, zero = course.stores, sum(spell.days for spell in spells)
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
    latest = min(max(filter(None, [*days.values(), 10.0])), max(3 * (days["low_flow_d"] or np.inf), 30))
    shown = zero + max(1.2 * latest, 365 * (days["low_flow_d"] is None))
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
    if not 0 < rate < min(-matrix[1, 1], -matrix[2, 2]) or not matrix[3, 3]:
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

    days = {"starting_storage_d": [day(f, 1) for f in FACTORS], "evaporation_d": [day(1, f) for f in FACTORS]}
    return pd.DataFrame(days, pd.Index(FACTORS, name="factor"), dtype=float)
