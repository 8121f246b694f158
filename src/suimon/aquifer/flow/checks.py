"""What no aquifer can be: levels out of order, marks for no data, constants beyond physics and signs reversed.

The impossible is refused, and the unlikely gets a note. The checks wait for the run, so that any case opens.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from suimon.aquifer.case.tables import Case
from suimon.aquifer.case.timeline import Timeline, is_level
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule

HIGHEST_M = 9000.0  # m above or below the sea, beyond which there is no aquifer
_MARKS = (-9999.0, -99999.0, -32768.0)
_ROUNDING = 1e-6  # m
_RANGES = {
    "conductivity": ("m/d", (1e-12, 1e-7), (2e4, 1e6)),
    "transmissivity": ("m²/d", (1e-12, 1e-6), (5e5, 1e9)),
    "storativity": ("", (1e-12, 1e-7), (0.5, 1.0)),
    "specific_yield": ("", (1e-12, 1e-4), (0.6, 1.0)),
}
"""Each constant's unit, the values below which it is impossible and unlikely, and those above which it is so."""
_WETTEST = 0.05  # m/d: more than the mean rain of any place


@dataclass(frozen=True, eq=False)
class Level:
    """A boundary's level: a `series` in time, and what is added to it `along` the line, at each node."""

    series: Schedule
    along: Floats


def _turning_times(duration: float, *series: Schedule) -> Floats:
    """The days just after and just before each change, among which straight pieces have their extremes."""
    times = np.unique(np.concatenate([[duration], *(each.times for each in series)]))
    rounding = 1e-9 * max(duration, 0.1)
    return np.sort(np.append(times[: max(times.size - 1, 1)] + rounding, times[1:] - rounding))


def _when(day: float, timeline: Timeline) -> str:
    return f" on day {round(day + timeline.first_day, 4):g}" if timeline.duration else ""


def constants(case: Case, properties: Mapping[str, Floats]) -> list[str]:
    """Check the triangles' constants, and the names that results would confuse."""
    tables: list[Any] = [*case.boundary, *case.well, *case.works]
    names = [each.name for each in tables]
    for name in names:
        if name in ("precip_correction", "deep_leak") or (
            name.endswith("_leakage") and name.removesuffix("_leakage") in names
        ):
            raise InputError(f"The name '{name}' is that of a term of the balance. Choose another.")
    notes = []
    for name, (unit, (least, low), (high, most)) in _RANGES.items():
        given = properties[name][properties[name] > 0]
        for value in (given.min(), given.max()) if given.size else ():
            amount = f"{value:.3g} {unit}".strip()
            if not least <= value <= most * (1 + 1e-9):
                raise InputError(
                    f"A zone's {name} is {amount}, which no ground has. Check its unit."
                )
            if not low <= value <= high:
                notes.append(
                    f"A zone's {name} is {amount}, which hardly any ground has. Check its unit."
                )
    for name in ("bottom", "top"):
        _on_earth(f"A zone's {name}", properties[name])
    return list(dict.fromkeys(notes))


def _on_earth(key: str, levels: Floats) -> None:
    if (wild := np.abs(levels) > HIGHEST_M).any():
        raise InputError(
            f"{key} has the level {levels[wild][0]:g} m, which is no height on Earth. If it marks a gap in the data, "
            "leave it out."
        )


def _single_levels(case: Case) -> Iterator[tuple[str, object]]:
    yield "run.start", case.run.start
    yield from (
        (f"boundary.{number}.crest", each.crest) for number, each in enumerate(case.boundary)
    )
    yield from (
        (f"well.{number}.lowest_head", each.lowest_head) for number, each in enumerate(case.well)
    )
    yield from (
        (f"works.{number}.highest_head", each.highest_head)
        for number, each in enumerate(case.works)
    )
    if case.safe_yield:
        yield "safe_yield.lowest_head", case.safe_yield.lowest_head


def values(case: Case, timeline: Timeline) -> list[str]:
    """Check the levels and rates of a case, as far as its run uses them."""
    for key, level in _single_levels(case):
        if isinstance(level, float):
            _on_earth(key, np.array([level]))
    used = {}
    notes = []
    for key, value in case.varying().items():
        series = timeline.schedule(value, is_level(key))
        used[key] = np.append(series.values, series.at(timeline.duration))
        if is_level(key):
            _on_earth(key, used[key] if value.along is None else value.along)
            if np.ptp(used[key]) > 900:
                raise InputError(
                    f"{key} runs from {used[key].min():g} to {used[key].max():g} m, as no water level does. If one "
                    "marks a gap in the data, leave it out."
                )
        elif (marked := (np.abs(used[key]) > 1e12) | np.isin(used[key], _MARKS)).any():
            raise InputError(
                f"{key} has the value {used[key][marked][0]:g}, which is a mark for no data. Leave it out."
            )
    for number, recharge in enumerate(case.recharge):
        series = timeline.schedule(recharge.rate)
        mean = (
            series.total(timeline.duration) / timeline.duration
            if timeline.duration
            else series.at(0.0)
        )
        if (
            not recharge.outline
            and abs(mean) > _WETTEST * max(30 / (timeline.duration or 30), 1) ** 0.6
        ):
            notes.append(
                f"Recharge over the whole domain averages {1000 * mean:,.0f} mm/d, more than any rain. Check its unit."
            )
        if np.abs(used[f"recharge.{number}.rate"]).max() > 1000:
            raise InputError(
                f"recharge.{number}.rate is over 1,000 m/d, which no ground takes in. Check its unit."
            )

    def all_negative(kind: str) -> bool:
        rates = np.concatenate(
            [
                [0],
                *(
                    each
                    for key, each in used.items()
                    if key.startswith(kind) and key.endswith(("rate", "inflow"))
                ),
            ]
        )
        return bool(rates.min() < 0 and rates.max() <= 0)

    if all_negative("well") and not (case.demand or case.plan):
        notes.append(
            "The wells' rates are negative, so they put water in. A positive rate takes water out."
        )
    if all_negative("recharge"):
        notes.append(
            "The recharge is negative, so it takes water out. A positive rate puts water in."
        )
    if all_negative("boundary"):
        notes.append(
            "The boundaries' inflow is negative, so it takes water out. A positive inflow puts water in."
        )
    return notes


def start_level(level: float, base: Floats) -> None:
    if level < base.min() - _ROUNDING:
        raise InputError(
            f"run.start ({level:g} m) is below the aquifer's base ({base.min():g} m). Both are heights above one "
            "datum, not depths. Correct one."
        )


def above_base(name: str, level: Level, base: Floats, timeline: Timeline) -> None:
    """Refuse a boundary whose water at some time lies below the aquifer's base along its whole line."""
    times = _turning_times(timeline.duration, level.series)
    heights = level.series.at(times)
    if (depth := -(heights.min() + (level.along - base).max())) > _ROUNDING:
        when = _when(times[heights.argmin()], timeline)
        raise InputError(
            f"The level of '{name}' is {depth:.3g} m below the aquifer's base{when}. Both are heights above one "
            "datum, not depths. Correct one, or for a free outfall give the level of the base."
        )


def stage_above_bed(name: str, stage: Level, bed: Level, timeline: Timeline) -> None:
    times = _turning_times(timeline.duration, stage.series, bed.series)
    depths = stage.series.at(times) - bed.series.at(times) + (stage.along - bed.along).min()
    if depths.min() < -_ROUNDING:
        when = _when(times[depths.argmin()], timeline)
        raise InputError(
            f"The stage of '{name}' is {-depths.min():.3g} m below its bottom{when}. The stage is the height of the "
            "water's surface, not its depth. For a dry bed, make it equal to the bottom."
        )


def sea_below_crest(name: str, sea: Level, crest: float, timeline: Timeline) -> None:
    times = _turning_times(timeline.duration, sea.series)
    heights = sea.series.at(times) + sea.along.max()
    if heights.max() > crest + _ROUNDING:
        raise InputError(
            f"The sea_level of '{name}' ({heights.max():g} m) is above its crest ({crest:g} m)"
            f"{_when(times[heights.argmax()], timeline)}, and a dam cannot spill uphill. Raise the crest, or make it a "
            'boundary of kind "head".'
        )
