"""What no pond can be, what is odd in one, and which keys of its inflow have no use."""

import math

from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.core.unused import unused_keys
from suimon.pond.basin import Basin
from suimon.pond.case import Case, Outlet, outlet_label
from suimon.weather.section import RECORD_KEYS, Reading

# Weir coefficients in m^0.5/s, from a rough broad crest to an ogee above its design head.
_LOWEST_WEIR = 1.2
_HIGHEST_WEIR = 2.3
_LOWEST_ORIFICE = 0.2
_WEIR_IN_FEET = math.sqrt(0.3048)  # one ft^0.5/s, in m^0.5/s
_ROUNDING = 1 + 1e-9


def check_pond(case: Case) -> list[str]:
    """Refuse levels that are out of order, and constants outside physics.

    Returns notes on those that are only odd.
    """
    basin = Basin.of(case)
    notes: list[str] = []
    for number, outlet in enumerate(case.outlet):
        key = f"outlet.{number}"
        _check_position(key, outlet, basin)
        if outlet.sill == basin.top:
            notes.append(
                Message(
                    "The outlet at {level:g} m is level with the pond's top, so it never flows.",
                    level=outlet.sill,
                )
            )
        notes += _check_coefficient(key, outlet)
    last_stage = basin.stages[-1]
    if case.pond.stage_area and basin.top > last_stage:
        notes.append(
            Message(
                "pond.depth lies above the last row of stage_area, at {level:g} m. The pond's "
                "shape is not known there, and its walls are taken as upright.",
                level=last_stage,
            )
        )
    return notes


def _check_position(key: str, outlet: Outlet, basin: Basin) -> None:
    """Refuse an outlet that does not fit in the pond, or a spillway that would always flow."""
    if outlet.sill > basin.top:
        raise InputError(
            "{key}: the {kind} at {level:g} m lies above the pond's top at {top:g} m. Heights "
            "count from the pond's floor. Lower it, or raise the top with pond.depth or "
            "pond.stage_area.",
            key=key,
            kind=outlet_label(outlet.kind),
            level=outlet.sill,
            top=basin.top,
        )
    lowest = min(other.sill for other in basin.outlets if other.kind != "spillway")
    if outlet.kind == "spillway" and outlet.height <= lowest:
        raise InputError(
            "{key}: the spillway at {level:g} m is not above the lowest outlet, at {lowest:g} m, "
            'so every storm would spill. Give the height of its crest, or make it kind = "weir".',
            key=key,
            level=outlet.height,
            lowest=lowest,
        )
    pond_area = basin.areas.max()
    if outlet.diameter and math.pi / 4 * outlet.diameter**2 > pond_area:
        raise InputError(
            "{key}: an orifice of {diameter:g} m is larger than the pond, of {area:g} m². Check "
            "the units of both.",
            key=key,
            diameter=outlet.diameter,
            area=pond_area,
        )


def _check_coefficient(key: str, outlet: Outlet) -> list[str]:
    """Refuse a weir's coefficient that must be for feet. Returns a note on one that is low."""
    coefficient = outlet.coefficient
    if coefficient is None:
        return []
    if outlet.length and coefficient > _HIGHEST_WEIR:
        raise InputError(
            "{key}.coefficient is {coefficient:g}, and no weir has more than {highest:g} m^0.5/s. "
            "It is in SI units whatever the length's are: if yours is for feet and cfs, write "
            "{converted:.4g}. For a labyrinth, give the whole length of the crest.",
            key=key,
            coefficient=coefficient,
            highest=_HIGHEST_WEIR,
            converted=coefficient * _WEIR_IN_FEET,
        )
    if outlet.length and coefficient < _LOWEST_WEIR:
        note = Message(
            "{key}.coefficient is {coefficient:g}, where a free weir has 1.4 to 2.2 m^0.5/s. If it "
            "is the Cd of (2/3) Cd √(2g) L h^1.5, multiply it by 2.953.",
            key=key,
            coefficient=coefficient,
        )
        return [note]
    if outlet.diameter and coefficient < _LOWEST_ORIFICE:
        note = Message(
            "{key}.coefficient is {coefficient:g}, where a sharp-edged orifice has about 0.6.",
            key=key,
            coefficient=coefficient,
        )
        return [note]
    return []


def check_level(case: Case, level: float) -> None:
    """Refuse a run whose water stands where the pond's shape is not given."""
    if not case.pond.stage_area:
        return
    last_stage, _ = case.pond.stage_area[-1]
    if level > last_stage * _ROUNDING:
        raise InputError(
            "The water rises to {level:.3g} m, past the last row of pond.stage_area at {last:g} m. "
            "Add a row at the pond's depth of {top:g} m.",
            level=level,
            last=last_stage,
            top=case.pond.top,
        )


def beyond_ratings(basin: Basin, level: float) -> list[str]:
    """A note on each rating table that ends below this water level."""
    notes: list[str] = []
    for outlet in basin.outlets:
        if not outlet.rating:
            continue
        head = level - outlet.height
        last_head, _ = outlet.rating[-1]
        if head > last_head * _ROUNDING:
            notes.append(
                Message(
                    "The head on the outlet at {height:g} m reaches {head:.3g} m, past its "
                    "rating's last row at {last:g} m. Its flow is held constant from there, so add "
                    "rows if it rises.",
                    height=outlet.height,
                    head=head,
                    last=last_head,
                )
            )
    return notes


def unused_inflow_keys(case: Case) -> list[str]:
    """The note on keys of [inflow] that its kind of source has no use for."""
    inflow = case.inflow
    if inflow.source == "points":
        keys = ["area", *Reading.model_fields]
        why = Message("The flood is given by its points.")
    elif inflow.source == "hydrograph":
        keys = ["area", *RECORD_KEYS]
        why = Message("A hydrograph is a flow at each of its times.")
    elif inflow.model is None:
        keys = ["latitude", "evaporation"]
        why = Message("Only a runoff model takes evaporation into account.")
    else:
        return []
    paths = [f"inflow.{key}" for key in keys]
    return unused_keys(case, *paths, why=why)
