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
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.casefile import read_case
from suimon.core.errors import InputError, unknown
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.toml import load_toml
from suimon.core.unused import not_used, unused_keys
from suimon.core.view import Chart, Panel, Table, Trace
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.records import Source
from suimon.runoff import Model
from suimon.runoff.cores.long_short import COMPONENTS
from suimon.runoff.simulation import forcing_for
from suimon.weather import ForcingOptions
from suimon.weather.forcing import area_of, flow_of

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
    area_m2: float | None = None
    """If it is known, flows are given in m³/s too."""

    def _with_volumes(self, series: pd.DataFrame, *names: str) -> pd.DataFrame:
        if self.area_m2 is None:
            return series
        depths = {name: series[f"{name}_mm_d"] for name in names if f"{name}_mm_d" in series}
        return series.assign(
            **{f"{name}_m3_s": flow_of(depth, self.area_m2) for name, depth in depths.items()}
        )

    def _dates(self) -> dict[str, Any]:
        if (ahead := self.outlook) is None:
            return {}
        early, late = ahead.interval(self.low_flow_mm_d)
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
        past, days = (
            self.outlook.past,
            [self.days["low_flow_d"], *self._dates()["low_flow_interval_d"]],
        )
        ahead = self.outlook.ahead.iloc[
            : round(1.3 * max(20 if day is None else day for day in days)) + 30
        ]
        # From a flood, only a logarithmic axis shows the low flow. It needs a floor where the river is dry.
        log = bool(ahead["flow_mm_d"].max() > 20 * self.low_flow_mm_d)
        if log:
            past = past.clip(lower=self.low_flow_mm_d / 30)
            ahead = ahead.clip(lower=self.low_flow_mm_d / 30)
        traces = [Trace("simulated", past.index, past["discharge_mm"], colour="rain")] * (
            len(past) > 0
        )
        if "observed_mm" in past:
            traces.append(Trace("observed", past.index, past["observed_mm"], colour="observed"))
        if "low_mm_d" in ahead:
            low, high = ahead["low_mm_d"], ahead["high_mm_d"]
            traces.append(
                Trace(f"{BAND_LEVEL:.0%} interval", ahead.index, low, "band", "simulated", high)
            )
        traces.append(
            Trace("forecast without rain", ahead.index, ahead["flow_mm_d"], colour="simulated")
        )
        traces.append(
            Trace("low flow", ahead.index[[0, -1]], [self.low_flow_mm_d] * 2, colour="muted")
        )
        return [Chart("Forecast", "", (Panel("Flow (mm/d)", tuple(traces), log=log),))]

    @property
    def title(self) -> str:
        return "Base-flow recession"

    @property
    def headline(self) -> str:
        if (day := self.days["low_flow_d"]) is None:
            horizon = "two" if self.outlook else "a hundred"
            return f"Without rain, the flow stays above {self.low_flow_mm_d:g} mm/d for {horizon} years."
        text = (
            f"Without rain, the flow is down to {self.low_flow_mm_d:.3g} mm/d after {day:,.1f} days"
        )
        if not (dates := self._dates()):
            return f"{text}."
        early, late = dates["low_flow_interval_dates"]
        interval = (
            f" The {BAND_LEVEL:.0%} interval runs from {early} to {late or 'past the forecast'}."
            if early
            else ""
        )
        return f"{text}, on {dates['low_flow_date']}.{interval}"

    def values(self) -> dict[str, Any]:
        return {
            "start_storage_mm": self.start_storage_mm,
            "low_flow_mm_d": self.low_flow_mm_d,
            "low_flow_m3_s": self.area_m2 and flow_of(self.low_flow_mm_d, self.area_m2),
            **self.days,
            **self._dates(),
            "sensitivity": self.sensitivity.reset_index().to_dict("records"),
            "balance": self.balance.to_dict(),
        }

    def summary(self) -> list[Table]:
        days = np.array([self.days[key] for key in _EVENTS], float)
        start = ", ".join(f"{storage:,.1f}" for storage in self.start_storage_mm)
        caption = f"From {start} mm in the soil, the shallow store and the deep store."
        return [
            Table("Events", pd.DataFrame({"event": list(_EVENTS.values()), "day": days}), caption)
        ]

    def contents(self) -> list[Chart | Table]:
        days = self.series.index.to_numpy()

        def lines(unit: str, *names: str) -> tuple[Trace, ...]:
            return tuple(
                Trace(name.replace("_", " "), days, self.series[f"{name}_{unit}"].to_numpy())
                for name in names
            )

        limit = Trace("low flow", days[[0, -1]], [self.low_flow_mm_d] * 2, colour="muted")
        flow = np.where(
            self.series["flow_mm_d"] > self.low_flow_mm_d / 100, self.series["flow_mm_d"], np.nan
        )
        curve = Panel(
            "Flow (mm/d)", (Trace("flow", days, flow, colour="simulated"), limit), log=True
        )
        stack = tuple(replace(trace, style="stacked-area") for trace in lines("mm_d", *FLOWS[::-1]))
        storages = Panel("Storage (mm)", lines("mm", "soil", "shallow", "deep"))
        losses = (
            Panel("Evaporation (mm/d)", lines("mm_d", "evaporation"), height=0.6),
            Panel(
                "Capacity (mm/d)",
                (replace(*lines("mm_d", "infiltration_capacity"), colour="muted"),),
                height=0.6,
            ),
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
            Chart(
                "What the day of low flow depends on",
                "Factor",
                (Panel("Day of low flow", changes),),
            ),
            self.balance.table(),
        ]

    def files(self) -> Files:
        files: Files = {
            "series.csv": self._with_volumes(self.series, "flow"),
            "sensitivity.csv": self.sensitivity,
        }
        if self.outlook:
            files["forecast.csv"] = self._with_volumes(
                self.outlook.ahead, "flow", "low", "high"
            ).rename_axis("time")
        return files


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
    for key in options.keys() - ForcingOptions.__optional_keys__:
        raise InputError(unknown("option", key, ForcingOptions.__optional_keys__))
    if not isinstance(case, Mapping) and load_toml(case).keys() & {"tank", "name", *COMPONENTS}:
        if low_flow is None and not overrides:
            raise InputError(
                f'{name} is a model, so say which flow is in question, as in --low-flow "1 mm/d".'
            )
        case = {"model": {"file": case}, "recession": {}}
    flags: dict[str, Any] = {key: value for key, value in options.items() if value or value == 0}
    asked = {
        key: text
        for key, text in (("low_flow", low_flow), ("area", flags.pop("area", None)))
        if text
    }
    read = read_case(
        case, Case, [*overrides, *(f"recession.{key}={text}" for key, text in asked.items())]
    )
    source = list(read.recession.record) or None if record is None else record
    try:
        result = _from_case(read) if source is None else _from_record(read, source, flags)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None

    notes = [*result.notes, *read.unused(with_record=source is not None)]
    if source is None:
        notes += not_used(map(_flag, flags), "There is no record to read.")
    twice = {f"recession.{key}" for key in asked} & {
        each.partition("=")[0].strip() for each in overrides
    }
    replaced = [f"--set {key}" for key in sorted(twice)]
    notes += not_used(replaced, "A flag takes its place.")
    if record is not None:
        notes += unused_keys(read, "recession.record", why="A flag takes its place.")
    return replace(result, notes=tuple(notes), area_m2=area_of({"area": read.recession.area}))


def _flag(option: str) -> str:
    return "--" + {"columns": "column", "units": "unit"}.get(option, option).replace("_", "-")


def _from_case(case: Case) -> Recession:
    """The closed forms from the case's own start, through its spells."""
    low = case.recession.low_flow_mm_d()
    stores, model = case.model.load()
    spells = [each.spell() for each in case.spell]
    evaporation = _evaporation(case, model, None)
    start = list(case.recession.start or stores.full(evaporation).tolist())
    course = Course(stores, evaporation, start, [*spells, _DROUGHT])
    result = _solve(course, evaporation, spells, low)
    notes = [*result.notes, *_spell_notes(course, spells)]
    if model is not None and case.evaporation is None:
        remedy = (
            'Give a record, or --set evaporation.scheme=pan --set "evaporation.maximum=3 mm/d".'
        )
        notes.insert(0, f"Nothing evaporates, which makes the day late. {remedy}")
    sensitivity = _sensitivity(stores, evaporation, result.start_storage_mm, low)
    return replace(result, sensitivity=sensitivity, notes=tuple(notes))


def _from_record(case: Case, source: Source, flags: Mapping[str, Any]) -> Recession:
    """The dated forecast, and the closed forms from the stores that the record leaves."""
    low = case.recession.low_flow_mm_d()
    stores, model = case.model.load()
    if model is None or case.spell or "start" in case.recession.model_fields_set:
        raise InputError(
            "A start from a record takes model.file, and no recession.start or [[spell]]."
        )
    if case.evaporation is not None:
        raise InputError(
            "With a record, evaporation comes from it and from the model. Remove [evaporation]."
        )
    keys = case.recession.options()
    reading = keys | {"area": case.recession.area} | dict(flags)
    for table in (
        "columns",
        "units",
    ):  # a flag names one variable, and leaves the others as the case has them
        reading[table] = {**keys.get(table, {}), **flags.get(table, {})}
    reading["missing"] = [
        *keys.get("missing", ()),
        *np.atleast_1d(flags.get("missing", [])).tolist(),
    ]
    ahead = outlook(model, forcing_for(model, source, **reading))

    evaporation = _evaporation(case, model, ahead)
    soil, shallow, deep = ahead.state.stores["tanks"][2:]
    course = Course(
        stores, evaporation, [min(soil, stores.wettest_soil), shallow, deep], [_DROUGHT]
    )
    result = _solve(course, evaporation, [], low)
    day = ahead.day("flow_mm_d", low)
    notes = [*ahead.notes, *ahead.doubts(low)]
    if day is None:
        notes.append(f"The flow stays above the low flow for the {HORIZON_D} days of the forecast.")
    notes.append(
        f"The other events and the charts after the forecast are closed forms for the three lower stores alone, with "
        f"evaporation of up to {evaporation.maximum:.2g} mm/d throughout."
    )
    if ahead.present_mm_d <= low:
        notes.append(_already_low(ahead.present_mm_d))
        if day != 0:
            notes.append(
                "It is forecast to rise above it, and the day is that on which it is back."
            )
    replaced = [key for key in flags if key in keys and key not in ("columns", "units", "missing")]
    notes += unused_keys(
        case, *(f"recession.{key}" for key in replaced), why="A flag takes its place."
    )
    days = {**result.days, "low_flow_d": day, "closed_form_d": result.days["low_flow_d"]}
    return replace(
        result, days=days, outlook=ahead, sensitivity=ahead.sensitivity(low), notes=tuple(notes)
    )


def _already_low(flow_mm_d: float) -> str:
    return (
        "The flow is already at or below the low flow when the drought begins. "
        f"It is {flow_mm_d:.3g} mm/d then: if that is a surprise, check the low flow's unit and the area."
    )


def _spell_notes(course: Course, spells: Sequence[Spell]) -> list[str]:
    """Notes on steady recharge that the soil could not take in."""
    notes = []
    ends = np.cumsum([spell.days for spell in spells])
    full = [piece for piece in course.pieces if piece.stage == 5]
    surplus = 0.0
    for piece in full:
        rate = spells[int(ends.searchsorted(piece.begins + piece.days / 2))].recharge
        if isinstance(rate, float):
            surplus += rate * piece.days - float(
                piece.fluxes["recharge"] @ piece.cascade.integral(piece.days)
            )
    if surplus > NEGLIGIBLE:
        notes.append(
            f"The soil fills, so {surplus:,.1f} mm of the spells' recharge run off and are left out."
        )
    if any(spell.recharge == 0 for spell in spells):
        notes.append(
            "Nothing evaporates in a spell with a recharge of zero. Leave the key out for a dry spell."
        )
    return notes


def _evaporation(case: Case, model: Model | None, ahead: Outlook | None) -> Evaporation:
    if case.evaporation is not None:
        law = case.evaporation.law()
        own = (
            model is not None
            and law.scheme == "pan"
            and "share" not in case.evaporation.model_fields_set
        )
        return replace(law, share=model.values["evaporation_share"]) if model and own else law
    if model is None:
        raise InputError('[evaporation] is missing. Add it, with maximum = "0 mm/d" for none.')
    pet = ahead.pet_mm_d if ahead else 0.0
    return Evaporation(
        "pan", model.values["evaporation_factor"] * pet, share=model.values["evaporation_share"]
    )


def _solve(
    course: Course, evaporation: Evaporation, spells: Sequence[Spell], low: float
) -> Recession:
    stores, zero = course.stores, sum(spell.days for spell in spells)
    start = (
        next(piece for piece in course.pieces if piece.begins >= zero).cascade.start[1:].tolist()
    )
    drought = Course(stores, evaporation, start, [_DROUGHT])
    days = {
        "interflow_ends_d": drought.when_below(SOIL, stores.z3),
        "soil_dry_d": drought.when_below(SOIL, NEGLIGIBLE),
        # Without evaporation the store only approaches zero, which rounding must not turn into a day.
        "shallow_empty_d": drought.when_below(SHALLOW, 0)
        if evaporation.demands(SOIL)[1].any()
        else None,
        "low_flow_d": drought.when_below(None, low),
        "low_flow_paper_d": _paper_day(drought, low),
    }
    notes = [f"This never happens: {_EVENTS[key]}." for key in list(days)[:-1] if days[key] is None]
    if days["low_flow_d"] == 0:
        notes.append(_already_low(drought.series(np.zeros(1))["flow_mm_d"].iloc[0]))
    if days["low_flow_paper_d"] is None:
        notes.append(
            "The paper's formula has no answer here: it needs a deep store that is the slowest, above the low flow."
        )
    else:
        notes.append(
            "The paper's formula counts the deep store alone and lets the shallow one go below zero."
        )
    if spells:
        notes.append(f"The drought begins at day 0, after {zero:g} days of the case's spells.")
    latest = min(
        max(filter(None, [*days.values(), 10.0])), max(3 * (days["low_flow_d"] or np.inf), 30)
    )
    shown = min(zero + max(1.2 * latest, 365 * (days["low_flow_d"] is None)), course.days)
    series = course.series(_times(course, zero, shown))
    series.index = series.index - zero
    if days["low_flow_d"] is not None:
        later = series["flow_mm_d"].loc[days["low_flow_d"] :]
        if len(above := later[later > 1.001 * low]):
            notes.append(
                f"As the lower stores fill, the flow is above the low flow again until day {above.index[-1]:,.1f}."
            )
    held = series[["soil_mm", "shallow_mm", "deep_mm"]].sum(axis=1)
    return Recession(
        low_flow_mm_d=low,
        start_storage_mm=tuple(start),
        days=days,
        series=series,
        sensitivity=pd.DataFrame(),
        balance=replace(course.balance(shown), storage_change=float(held.iloc[-1] - held.iloc[0])),
        notes=tuple(notes),
    )


def _times(course: Course, zero: float, shown: float) -> Floats:
    """The days of the series: even through the spells and the drought, and closer while quick stores drain."""
    changes = np.array([piece.begins for piece in course.pieces if piece.begins < shown])
    times = [changes, np.linspace(zero, shown, 601)]
    if zero:
        times.append(np.linspace(0, zero, 301))
    quickest = max(
        course.stores.a3 + course.stores.b2, course.stores.a4 + course.stores.b3, course.stores.a5
    )
    if quickest * (shown - zero) / 600 > 0.2:
        times.append(zero + np.geomspace(0.05 / quickest, (shown - zero) / 30, 100))
    return np.unique(np.concatenate(times))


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
    return (
        piece.begins + float(np.log(amplitude / (low + offset))) / rate
        if amplitude > low + offset
        else None
    )


def _sensitivity(
    stores: Stores, evaporation: Evaporation, start: Sequence[float], low: float
) -> pd.DataFrame:
    def day(storage_factor: float, evaporation_factor: float) -> float | None:
        scaled = np.minimum(
            np.multiply(start, storage_factor), [max(stores.wettest_soil, start[0]), np.inf, np.inf]
        )
        maximum, final = (
            evaporation.maximum * evaporation_factor,
            evaporation.final * evaporation_factor,
        )
        law = replace(evaporation, maximum=maximum, final=final)
        return Course(stores, law, scaled.tolist(), [_DROUGHT]).when_below(None, low)

    days = {
        "starting_storage_d": [day(f, 1) for f in FACTORS],
        "evaporation_d": [day(1, f) for f in FACTORS],
    }
    return pd.DataFrame(days, pd.Index(FACTORS, name="factor"), dtype=float)
