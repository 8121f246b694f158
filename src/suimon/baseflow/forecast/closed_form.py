"""A drought in the three lower stores alone, solved in closed form (Fukushima and Tanaka)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from suimon.baseflow.course import DRYING, NEGLIGIBLE, SATURATED, Course, Spell
from suimon.baseflow.forecast.result import Recession
from suimon.baseflow.forecast.views import EVENTS
from suimon.baseflow.outlook import FACTORS
from suimon.baseflow.stores import SHALLOW, SOIL, Evaporation, Stores
from suimon.core.arrays import Floats
from suimon.core.messages import Message

_DROUGHT = Spell(36525.0)
"""A hundred years without rain."""
_DROUGHT_INTERVALS = 600
_SPELL_INTERVALS = 300

_Days = Mapping[str, float | None]


def solve(
    stores: Stores,
    evaporation: Evaporation,
    start: Sequence[float],
    spells: Sequence[Spell],
    low_flow: float,
) -> Recession:
    """Follow the stores from `start`, in mm, through the spells and then a drought.

    `low_flow` is in mm/d. The result's sensitivity is left empty.
    """
    course = Course(stores, evaporation, start, [*spells, _DROUGHT])
    spells_d = sum(spell.days for spell in spells)
    first_dry_piece = next(piece for piece in course.pieces if piece.begins >= spells_d)
    drought_start = first_dry_piece.cascade.start[1:].tolist()
    drought = Course(stores, evaporation, drought_start, [_DROUGHT])
    days = _event_days(drought, low_flow)

    last_day = min(spells_d + _days_worth_showing(days), course.days)
    series = course.series(_series_days(course, spells_d, last_day))
    series.index = series.index - spells_d
    storage = series[["soil_mm", "shallow_mm", "deep_mm"]].sum(axis=1)
    storage_change = float(storage.iloc[-1] - storage.iloc[0])

    notes = _event_notes(drought, days)
    if spells:
        notes.append(
            Message(
                "The drought begins at day 0, after {days:g} days of the case's spells.",
                days=spells_d,
            )
        )
    notes += _second_rise(series, days["low_flow_d"], low_flow)
    notes += _spell_notes(course, spells)
    return Recession(
        low_flow_mm_d=low_flow,
        start_storage_mm=tuple(drought_start),
        days=days,
        series=series,
        sensitivity=pd.DataFrame(),
        balance=replace(course.balance(last_day), storage_change=storage_change),
        notes=tuple(notes),
    )


def _event_days(drought: Course, low_flow: float) -> _Days:
    """The paper's t*, T1, T2 and TD (equations 44, 65, 73 to 75 and 80 to 82)."""
    # Without evaporation the shallow store only approaches zero, and rounding must not empty it.
    _, shallow_loss, _ = drought.evaporation.demands(SOIL)
    shallow_empty_d = drought.when_below(SHALLOW, 0) if shallow_loss.any() else None
    return {
        "interflow_ends_d": drought.when_below(SOIL, drought.stores.z3),
        "soil_dry_d": drought.when_below(SOIL, NEGLIGIBLE),
        "shallow_empty_d": shallow_empty_d,
        "low_flow_d": drought.when_below(None, low_flow),
        "low_flow_paper_d": paper_day(drought, low_flow),
    }


def paper_day(drought: Course, low_flow: float) -> float | None:
    """TD as printed in equations 75 and 82, or None where they have no answer.

    They keep only the deep store's own exponential and constant in stage 2, as if no store could
    empty. The flow is then η₇ exp(−a5 t) − η₂₀.
    """
    drying = [piece for piece in drought.pieces if piece.stage == DRYING]
    if not drying:
        return None
    piece = drying[0]
    matrix = piece.cascade.matrix
    start = piece.cascade.start
    a5 = drought.stores.a5
    _, soil_rate, shallow_rate, deep_rate = -matrix.diagonal()
    deep_is_empty = deep_rate == 0
    if deep_is_empty or not 0 < a5 < min(soil_rate, shallow_rate):
        return None

    # The left eigenvector for the rate a5 picks that exponential's amplitude out of the start.
    shifted = matrix[:3, :3] + a5 * np.eye(3)
    eigenvector = np.linalg.solve(shifted.T, -matrix[3, :3])
    eta_7 = a5 * (eigenvector @ start[:3] + start[3])
    _, _, final_deficit = np.linalg.solve(matrix[1:, 1:], matrix[1:, 0])
    eta_20 = a5 * final_deficit
    if eta_7 <= low_flow + eta_20:
        return None
    return piece.begins + float(np.log(eta_7 / (low_flow + eta_20))) / a5


def sensitivity(
    stores: Stores, evaporation: Evaporation, start: Sequence[float], low_flow: float
) -> pd.DataFrame:
    """The day of low flow with the starting storages, or evaporation, times each of FACTORS."""

    def low_flow_day(storages: Sequence[float], law: Evaporation) -> float | None:
        return Course(stores, law, storages, [_DROUGHT]).when_below(None, low_flow)

    soil, shallow, deep = start
    fullest_soil = max(stores.wettest_soil, soil)
    by_storage = []
    by_evaporation = []
    for factor in FACTORS:
        scaled_start = [min(factor * soil, fullest_soil), factor * shallow, factor * deep]
        by_storage.append(low_flow_day(scaled_start, evaporation))
        scaled_law = replace(
            evaporation, maximum=factor * evaporation.maximum, final=factor * evaporation.final
        )
        by_evaporation.append(low_flow_day(start, scaled_law))
    days = {"starting_storage_d": by_storage, "evaporation_d": by_evaporation}
    return pd.DataFrame(days, pd.Index(FACTORS, name="factor"), dtype=float)


def _days_worth_showing(days: _Days) -> float:
    """How much of the drought the series covers: its events, unless they dwarf the day sought."""
    last_event = max([10.0, *(day for day in days.values() if day is not None)])
    low_flow_d = days["low_flow_d"]
    if low_flow_d is None:
        return max(1.2 * last_event, 365)
    if low_flow_d > 0:
        last_event = min(last_event, max(3 * low_flow_d, 30))
    return 1.2 * last_event


def _series_days(course: Course, spells_d: float, last_day: float) -> Floats:
    """Even steps through the spells and the drought, and closer ones while quick stores drain."""
    changes = [piece.begins for piece in course.pieces if piece.begins < last_day]
    parts = [np.array(changes), np.linspace(spells_d, last_day, _DROUGHT_INTERVALS + 1)]
    if spells_d:
        parts.append(np.linspace(0, spells_d, _SPELL_INTERVALS + 1))

    stores = course.stores
    quickest_rate = max(stores.a3 + stores.b2, stores.a4 + stores.b3, stores.a5)
    drought_d = last_day - spells_d
    if quickest_rate * drought_d / _DROUGHT_INTERVALS > 0.2:
        parts.append(spells_d + np.geomspace(0.05 / quickest_rate, drought_d / 30, 100))
    return np.unique(np.concatenate(parts))


def already_low(flow_mm_d: float) -> str:
    """The note for a drought that begins at or below the low flow."""
    return Message(
        "The flow is already at or below the low flow when the drought begins. It is {flow:.3g} "
        "mm/d then: if that is a surprise, check the low flow's unit and the area.",
        flow=flow_mm_d,
    )


def _event_notes(drought: Course, days: _Days) -> list[str]:
    notes: list[str] = [
        Message("This never happens: {event}.", event=EVENTS[key])
        for key, day in days.items()
        if day is None and key != "low_flow_paper_d"
    ]
    if days["low_flow_d"] == 0:
        first_flow = drought.series([0.0])["flow_mm_d"].iloc[0]
        notes.append(already_low(first_flow))
    if days["low_flow_paper_d"] is None:
        on_formula = Message(
            "The paper's formula has no answer here: it needs a deep store that is the slowest, "
            "above the low flow."
        )
    else:
        on_formula = Message(
            "The paper's formula counts the deep store alone and lets the shallow one go below "
            "zero."
        )
    return [*notes, on_formula]


def _second_rise(series: pd.DataFrame, low_flow_d: float | None, low_flow: float) -> list[str]:
    """A note if the flow comes back above the low flow."""
    if low_flow_d is None:
        return []
    later = series["flow_mm_d"].loc[low_flow_d:]
    above = later[later > 1.001 * low_flow]
    if above.empty:
        return []
    note = Message(
        "As the lower stores fill, the flow is above the low flow again until day {day:,.1f}.",
        day=above.index[-1],
    )
    return [note]


def _spell_notes(course: Course, spells: Sequence[Spell]) -> list[str]:
    """Notes on steady recharge that the soil could not take in, or that is zero."""
    notes: list[str] = []
    surplus_mm = _surplus_mm(course, spells)
    if surplus_mm > NEGLIGIBLE:
        notes.append(
            Message(
                "The soil fills, so {depth:,.1f} mm of the spells' recharge run off and are left "
                "out.",
                depth=surplus_mm,
            )
        )
    if any(spell.recharge == 0 for spell in spells):
        notes.append(
            Message(
                "Nothing evaporates in a spell with a recharge of zero. Leave the key out for a "
                "dry spell."
            )
        )
    return notes


def _surplus_mm(course: Course, spells: Sequence[Spell]) -> float:
    """The steady recharge that was offered to a full soil, and not taken."""
    spell_ends = np.cumsum([spell.days for spell in spells])
    surplus = 0.0
    for piece in course.pieces:
        if piece.stage != SATURATED:
            continue
        middle = piece.begins + piece.days / 2
        spell = spells[int(spell_ends.searchsorted(middle))]
        if isinstance(spell.recharge, float):
            taken = piece.fluxes["recharge"] @ piece.cascade.integral(piece.days)
            surplus += spell.recharge * piece.days - float(taken)
    return surplus
