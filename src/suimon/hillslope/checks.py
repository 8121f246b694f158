"""What is impossible in a case of a column or a slope, what is doubtful, and what has no use."""

import math

import numpy as np

from suimon.core.errors import InputError
from suimon.core.unused import given, not_used, unused_keys
from suimon.hillslope.case import Boundary, Column, Hillslope
from suimon.hillslope.weather import Weather
from suimon.weather.section import Reading

_HEAVIEST_RAIN_MM_H = 3000.0
"""The record for one minute is about 2,300 mm/h."""
_HIGHEST_EVAPORATION_MM_D = 50.0
_BARELY_SATURATED_CM = 1.0


def refuse_impossible(case: Column, resumed: bool = False, raining: bool = False) -> None:
    """Raise an `InputError` for a case that can be read, but that no soil could follow.

    A `resumed` run does not use [start], and `raining` says that rain comes from outside the case.
    """
    for number, layer in enumerate(case.layer):
        try:
            layer.laws.check_physical()
        except InputError as error:
            where = f" ({layer.soil})" if layer.soil else ""
            raise InputError(f"layer.{number}{where}: {error}") from None
    if case.rain and case.rain.listed and 10 / 24 * case.rain.listed[1].max() > _HEAVIEST_RAIN_MM_H:
        raise InputError(
            f"[rain] reaches {10 / 24 * case.rain.listed[1].max():,.0f} mm/h, which is more than has ever fallen. "
            "Check its unit."
        )
    if (raining or case.rain or case.evaporation.rate) and _open_share(case) < 1e-9:
        raise InputError(
            "[top] or [[boundary]] fixes the whole surface, so no rain or evaporation reaches it. Remove it."
        )
    top = case.layer[0].laws
    if (
        given(case, "evaporation.driest_head")
        and top.theta(case.evaporation.driest_head) >= top.parameters["theta_s"]
    ):
        raise InputError(
            f"evaporation.driest_head is {case.evaporation.driest_head:g} cm, at which the top layer is still "
            'saturated. Give the suction of an air-dry surface, such as "-150 m".'
        )
    if not resumed:
        _refuse_pressure_at_the_surface(case)


def _highest_head(boundary: Boundary, case: Column) -> float:
    """The pressure head that a fixed head could keep up at the surface."""
    if boundary.kind != "head":
        return -math.inf
    if boundary.total_head is not None:
        return boundary.total_head - case.depth * math.cos(case.angle)
    head = boundary.points[1].max() if boundary.points else boundary.head or 0.0
    return float(head - case.depth * math.cos(case.angle) if boundary.side == "base" else head)


def _above_the_ground(boundary: Boundary, case: Column) -> float:
    """How far a fixed head on the base or at an end stands above the ground there, at the most."""
    if boundary.kind != "head" or boundary.side == "top":
        return -math.inf
    cosine = math.cos(case.angle)
    low, high = boundary.between or (0, case.length if boundary.side == "base" else case.depth)
    if boundary.total_head is not None:
        to_the_foot = {"upslope": case.length, "base": case.length - high, "foot": 0}[boundary.side]
        return boundary.total_head - case.depth * cosine - to_the_foot * math.sin(case.angle)
    places = np.linspace(low, high, 101)
    heads = np.interp(places, *boundary.points) if boundary.points else boundary.head or 0.0
    depths = case.depth if boundary.side == "base" else places
    return float(np.max(heads - depths * cosine))


def _refuse_pressure_at_the_surface(case: Column) -> None:
    start = case.start
    held = max(_BARELY_SATURATED_CM, *(_highest_head(each, case) for each in case.boundaries())) * (
        1 + 1e-9
    )
    fixed = [each.head for each in case.boundaries() if each.head is not None]
    if start.pressure_head is not None and start.pressure_head > max([held, *fixed]):
        raise InputError(
            f"start.pressure_head is {start.pressure_head:g} cm, which is saturated soil under pressure, and no "
            f'boundary holds that pressure. For a suction, write "-{start.pressure_head:g} cm". For saturated soil, '
            'write water_table_depth = "0 m".'
        )
    if start.water_table_depth is not None and -start.water_table_depth > held:
        raise InputError(
            f"start.water_table_depth is {start.water_table_depth / 100:g} m, which is above the ground, and no "
            f'boundary holds water there. A depth counts downwards: write "{-start.water_table_depth / 100:g} m".'
        )


def _shares(case: Column) -> dict[str, float]:
    """For each boundary, the share of its side that no later one has taken."""
    boundaries = case.keyed_boundaries()
    shares = {}
    for side, reach in {
        "top": case.length,
        "base": case.length,
        "upslope": case.depth,
        "foot": case.depth,
    }.items():
        spans = {
            key: each.between or (0, reach) for key, each in boundaries.items() if each.side == side
        }
        ends = np.unique([0, reach, *(end for span in spans.values() for end in span)])
        free = np.diff(ends) / reach
        for key, (low, high) in reversed(spans.items()):
            within = (ends[:-1] >= low) & (ends[1:] <= high)
            shares[key] = float(free[within].sum())
            free[within] = 0
    return shares


def _open_share(case: Column) -> float:
    """Of the surface, that on which rain falls."""
    shares = _shares(case)
    return sum(shares[key] for key, each in case.keyed_boundaries().items() if each.kind == "rain")


def doubts(case: Column, raining: bool = False) -> list[str]:
    """Notes on values that are possible, but more likely a slip."""
    notes = []
    if 10 * (case.evaporation.rate or 0) > _HIGHEST_EVAPORATION_MM_D:
        notes.append(
            f"evaporation.rate is {10 * (case.evaporation.rate or 0):,.0f} mm/d, more than any weather demands. "
            "Check the unit of the rate."
        )
    if (
        case.top.kind == "rain"
        and _highest_head(case.keyed_boundaries()["base"], case) > _BARELY_SATURATED_CM
    ):
        notes.append(
            "The head at the base stands above the ground, so water rises through the soil and runs off. "
            "A suction is a negative pressure head."
        )
    for key, each in case.keyed_boundaries().items():
        height = _above_the_ground(each, case)
        if key != "base" and height > _BARELY_SATURATED_CM and _open_share(case) > 1e-9:
            notes.append(
                f"The head of {key} stands {height / 100:,.2f} m above the ground, so water rises through the soil "
                "and runs off. A stream's level is a total_head, measured from the base at the foot."
            )
    if (raining or case.rain or case.evaporation.rate) and (share := _open_share(case)) < 1 - 1e-9:
        notes.append(
            f"Rain and evaporation act on {100 * share:.3g} % of the surface, since [[boundary]] fixes the rest. "
            "Depths are per plan area of the whole slope."
        )
    return notes


def unused(case: Column, weather: Weather, resumed: bool = False) -> list[str]:
    """Notes that name each key which has no part in the run."""
    notes = [
        *_unused_in_section(case),
        *_unused_in_boundaries(case),
        *_unused_in_weather(case, weather),
    ]
    if resumed:
        notes += not_used(["[start]"], "The saved state takes its place.")
    return notes


def _unused_in_section(case: Column) -> list[str]:
    labels = [
        f"layer.{number}.name"
        for number, layer in enumerate(case.layer)
        if layer.name and not layer.chooses
    ]
    notes = not_used(labels, "A name chooses one soil from a file that holds several.")
    if not isinstance(case, Hillslope):
        notes += unused_keys(
            case, "layer.anisotropy", "grid.cells_along", why="In a column, all flow is vertical."
        )
    if case.grid.cells_down and (case.grid.cells_along or not isinstance(case, Hillslope)):
        notes += unused_keys(case, "grid.refine", why="The number of cells is given.")
    return notes


def _unused_in_boundaries(case: Column) -> list[str]:
    shares = _shares(case)
    written = {
        key: each
        for key, each in case.keyed_boundaries().items()
        if key in case.model_fields_set or "." in key
    }
    notes = not_used(
        [key for key in written if shares[key] < 1e-9], "A later [[boundary]] covers all of it."
    )
    unnamed = [
        f"{key}.name"
        for key, each in written.items()
        if each.name and each.kind in ("rain", "closed")
    ]
    notes += not_used(unnamed, "Such a boundary has no flux of its own in the balance.")
    tight = [f"{key}.beta" for key, each in written.items() if each.kind == "leaky" and not each.ks]
    notes += not_used(tight, "With a ks of zero, nothing leaks.")
    for key, each in written.items():
        if each.points and not isinstance(case, Hillslope):
            further = [f"{key}.points.{at}" for at in range(1, each.points[0].size)][:5]
            notes += not_used(
                further, "Points vary a head along a slope, and a column takes the first."
            )
        elif each.points:
            low, high = each.between or (
                0,
                case.length if each.side in ("top", "base") else case.depth,
            )
            places = each.points[0]
            before = np.flatnonzero(places[1:] <= low)
            beyond = 1 + np.flatnonzero(places[:-1] >= high)
            outside = [f"{key}.points.{at}" for at in (*before, *beyond)][:5]
            notes += not_used(outside, "These distances lie beyond the boundary.")
    return notes


def _unused_in_weather(case: Column, weather: Weather) -> list[str]:
    notes = []
    if not weather.demand.values.any():
        notes += unused_keys(case, "evaporation.driest_head", why="There is no evaporation.")
    if case.run.report_every and case.run.report_every > weather.duration * (1 + 1e-9):
        notes += not_used(["run.report_every"], "It is longer than the run.")
    if not case.rain:
        return notes
    if case.rain.listed:
        reading = [f"rain.{key}" for key in Reading.model_fields]
        notes += unused_keys(
            case, *reading, why="These keys say how to read a record, and there is none."
        )
        times = case.rain.listed[0]
        if case.rain.rate:
            fleeting = [f"rain.rate.{at}" for at in np.flatnonzero(np.diff(times) == 0)]
        else:
            fleeting = [f"rain.points.{at + 1}" for at in np.flatnonzero(times[2:] == times[:-2])]
        notes += not_used(fleeting[:5], "The next entry has the same time.")
    elif case.evaporation.rate is not None:
        notes += unused_keys(case, "rain.evaporation", why="evaporation.rate takes its place.")
    return notes
