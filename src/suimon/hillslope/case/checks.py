"""What is impossible in a case of a column or a slope, and what is more likely a slip."""

import math
from pathlib import Path

import numpy as np

from suimon.core.errors import InputError
from suimon.core.messages import Message, warning
from suimon.core.unused import given
from suimon.hillslope.case.cases import ColumnCase, covered_shares, extent
from suimon.hillslope.case.tables import Boundary
from suimon.hillslope.units import CM_PER_M, MM_H, MM_PER_CM

NO_SHARE = 1e-9
"""A share of a side that is only rounding."""
_HEAVIEST_RAIN_MM_H = 3000.0
"""The record for one minute is about 2,300 mm/h."""
_HIGHEST_EVAPORATION_MM_D = 50.0
_BARELY_SATURATED_CM = 1.0


def refuse_impossible(case: ColumnCase, resumed: bool = False, raining: bool = False) -> None:
    """Raise an `InputError` for a case that can be read, but that no soil could follow.

    A `resumed` run does not use [start], and `raining` says that rain comes from outside the case.
    """
    _refuse_unphysical_soils(case)
    _refuse_impossible_rain(case)
    if (raining or case.has_weather) and _open_share(case) < NO_SHARE:
        raise InputError(
            "[top] or [[boundary]] fixes the whole surface, so no rain or evaporation reaches it. "
            "Remove it."
        )
    _refuse_saturated_driest_head(case)
    if not resumed:
        _refuse_start_under_pressure(case)


def _refuse_unphysical_soils(case: ColumnCase) -> None:
    for number, layer in enumerate(case.layer):
        place = f"layer.{number}"
        if isinstance(layer.soil, Path):
            place += f" ({layer.soil})"
        try:
            layer.laws.check_physical()
        except InputError as error:
            raise InputError("{place}: {fault}", place=place, fault=error) from None


def _refuse_impossible_rain(case: ColumnCase) -> None:
    if not (case.rain and case.rain.listed):
        return
    heaviest = MM_H * case.rain.listed.rates.max()
    if heaviest > _HEAVIEST_RAIN_MM_H:
        raise InputError(
            "[rain] reaches {rate:,.0f} mm/h, which is more than has ever fallen. Check its unit.",
            rate=heaviest,
        )


def _refuse_saturated_driest_head(case: ColumnCase) -> None:
    if not given(case, "evaporation.driest_head"):
        return
    head = case.evaporation.driest_head
    soil = case.layer[0].laws
    if soil.theta(head) >= soil.parameters["theta_s"]:
        raise InputError(
            "evaporation.driest_head is {head:g} cm, at which the top layer is still saturated. "
            'Give the suction of an air-dry surface, such as "-150 m".',
            head=head,
        )


def _refuse_start_under_pressure(case: ColumnCase) -> None:
    """Refuse water under pressure that no boundary keeps up. Its sign is then most likely wrong."""
    boundaries = case.boundaries()
    surface_heads = [_head_at_surface(case, boundary) for boundary in boundaries]
    highest_at_surface = max(_BARELY_SATURATED_CM, *surface_heads) * (1 + 1e-9)
    fixed_heads = [boundary.head for boundary in boundaries if boundary.head is not None]

    head = case.start.pressure_head
    if head is not None and head > max([highest_at_surface, *fixed_heads]):
        raise InputError(
            "start.pressure_head is {head:g} cm, which is saturated soil under pressure, and no "
            'boundary holds that pressure. For a suction, write "-{head:g} cm". For saturated '
            'soil, write water_table_depth = "0 m".',
            head=head,
        )
    depth = case.start.water_table_depth
    if depth is not None and -depth > highest_at_surface:
        raise InputError(
            "start.water_table_depth is {depth:g} m, which is above the ground, and no boundary "
            'holds water there. A depth counts downwards: write "{opposite:g} m".',
            depth=depth / CM_PER_M,
            opposite=-depth / CM_PER_M,
        )


def _head_at_surface(case: ColumnCase, boundary: Boundary) -> float:
    """The highest pressure head that a fixed head could keep up at the surface."""
    if boundary.kind != "head":
        return -math.inf
    height_of_soil = case.depth * math.cos(case.angle)
    if boundary.total_head is not None:
        return boundary.total_head - height_of_soil
    head = boundary.head or 0.0
    if boundary.points:
        head = float(boundary.points.heads.max())
    return head - height_of_soil if boundary.side == "base" else head


def _height_above_ground(case: ColumnCase, boundary: Boundary) -> float:
    """How far a fixed head on the base or at an end stands above the ground there, at the most."""
    if boundary.kind != "head" or boundary.side == "top":
        return -math.inf
    sine = math.sin(case.angle)
    cosine = math.cos(case.angle)
    low, high = extent(case, boundary)
    if boundary.total_head is not None:
        distances_to_foot = {"upslope": case.length, "base": case.length - high, "foot": 0}
        lowest_ground = case.depth * cosine + distances_to_foot[boundary.side] * sine
        return boundary.total_head - lowest_ground

    places = np.linspace(low, high, 101)
    heads = np.full(places.size, boundary.head or 0.0)
    if boundary.points:
        heads = np.interp(places, boundary.points.distances, boundary.points.heads)
    depths = case.depth if boundary.side == "base" else places
    return float(np.max(heads - depths * cosine))


def _open_share(case: ColumnCase) -> float:
    """The share of the surface on which rain falls."""
    shares = covered_shares(case)
    boundaries = case.keyed_boundaries()
    return sum(shares[key] for key in boundaries if boundaries[key].kind == "rain")


def doubts(case: ColumnCase, raining: bool = False) -> list[str]:
    """Notes on values that are possible, but more likely a slip."""
    notes: list[str] = []
    evaporation = MM_PER_CM * (case.evaporation.rate or 0)
    if evaporation > _HIGHEST_EVAPORATION_MM_D:
        notes.append(
            warning(
                Message(
                    "evaporation.rate is {rate:,.0f} mm/d, more than any weather demands. Check "
                    "the unit of the rate.",
                    rate=evaporation,
                )
            )
        )
    notes += _heads_above_ground(case)
    open_share = _open_share(case)
    if (raining or case.has_weather) and open_share < 1 - NO_SHARE:
        notes.append(
            Message(
                "Rain and evaporation act on {percent:.3g} % of the surface, since [[boundary]] "
                "fixes the rest. Depths are per plan area of the whole slope.",
                percent=100 * open_share,
            )
        )
    return notes


def _heads_above_ground(case: ColumnCase) -> list[str]:
    notes: list[str] = []
    boundaries = case.keyed_boundaries()
    base = boundaries.pop("base")
    if case.top.kind == "rain" and _head_at_surface(case, base) > _BARELY_SATURATED_CM:
        notes.append(
            Message(
                "The head at the base stands above the ground, so water rises through the soil and "
                "runs off. A suction is a negative pressure head."
            )
        )
    for key, boundary in boundaries.items():
        height = _height_above_ground(case, boundary)
        if height > _BARELY_SATURATED_CM and _open_share(case) > NO_SHARE:
            notes.append(
                Message(
                    "The head of {key} stands {height:,.2f} m above the ground, so water rises "
                    "through the soil and runs off. A stream's level is a total_head, measured "
                    "from the base at the foot.",
                    key=key,
                    height=height / CM_PER_M,
                )
            )
    return notes
