"""What no pond can be, what a run should say of its levels, and which keys a job leaves unused."""

import math

from suimon.core.errors import InputError
from suimon.core.unused import unused_keys
from suimon.pond.basin import Basin
from suimon.pond.case import Case, InflowSection, Outlet
from suimon.weather.section import Reading

_WEIR_RANGE = (1.2, 2.3)  # in m^0.5/s: from a rough broad crest to an ogee above its design head
_LOWEST_ORIFICE = 0.2
_WEIR_FEET = math.sqrt(0.3048)  # m^0.5/s in one ft^0.5/s


def check_pond(case: Case) -> list[str]:
    """Refuse levels that are out of order and constants outside physics. Returns notes on those that are only odd."""
    basin = Basin.of(case)
    lowest = min(each.sill for each in case.outlet if each.kind != "spillway")
    notes = []
    for number, outlet in enumerate(case.outlet):
        name = f"outlet.{number}"
        if outlet.sill > basin.top:
            raise InputError(
                f"{name}: the {outlet.kind} at {outlet.sill:g} m lies above the pond's top at {basin.top:g} m. Heights "
                "count from the pond's floor. Lower it, or raise the top with pond.depth or pond.stage_area."
            )
        if outlet.sill == basin.top:
            notes.append(
                f"The outlet at {outlet.sill:g} m is level with the pond's top, so it never flows."
            )
        if outlet.kind == "spillway" and outlet.height <= lowest:
            raise InputError(
                f"{name}: the spillway at {outlet.height:g} m is not above the lowest outlet, at {lowest:g} m, so "
                'every storm would spill. Give the height of its crest, or make it kind = "weir".'
            )
        if outlet.diameter and math.pi / 4 * outlet.diameter**2 > basin.areas.max():
            raise InputError(
                f"{name}: an orifice of {outlet.diameter:g} m is larger than the pond, of {basin.areas.max():g} m². "
                "Check the units of both."
            )
        notes += _check_coefficient(name, outlet)
    if case.pond.stage_area and basin.top > basin.stages[-1]:
        notes.append(
            f"pond.depth lies above the last row of stage_area, at {basin.stages[-1]:g} m. The pond's shape is not "
            "known there, and its walls are taken as upright."
        )
    return notes


def _check_coefficient(name: str, outlet: Outlet) -> list[str]:
    given = outlet.coefficient
    if given is None:
        return []
    if outlet.length and given > _WEIR_RANGE[1]:
        raise InputError(
            f"{name}.coefficient is {given:g}, and no weir has more than {_WEIR_RANGE[1]:g} m^0.5/s. It is in SI units "
            f"whatever the length's are: if yours is for feet and cfs, write {given * _WEIR_FEET:.4g}. For a "
            "labyrinth, give the whole length of the crest."
        )
    if outlet.length and given < _WEIR_RANGE[0]:
        return [
            f"{name}.coefficient is {given:g}, where a free weir has 1.4 to 2.2 m^0.5/s. If it is the Cd of "
            "(2/3) Cd √(2g) L h^1.5, multiply it by 2.953."
        ]
    if outlet.diameter and given < _LOWEST_ORIFICE:
        return [f"{name}.coefficient is {given:g}, where a sharp-edged orifice has about 0.6."]
    return []


def check_level(case: Case, level: float) -> None:
    """Refuse a run whose water stands where the pond's shape is not given."""
    if case.pond.stage_area and level > case.pond.stage_area[-1][0] * (1 + 1e-9):
        raise InputError(
            f"The water rises to {level:.3g} m, past the last row of pond.stage_area at "
            f"{case.pond.stage_area[-1][0]:g} m. Add a row at the pond's depth of {case.pond.top:g} m."
        )


def is_shallow(outlet: Outlet, level: float) -> bool:
    """Whether water at this level runs through an orifice that its law takes as submerged, and barely covers it."""
    return bool(
        outlet.diameter
        and outlet.height_of == "centre"
        and 0 < level - outlet.height < outlet.diameter
    )


def beyond_ratings(basin: Basin, level: float) -> list[str]:
    """Notes on each rating table that water at this level overtops."""
    return [
        f"The head on the outlet at {each.height:g} m reaches {level - each.height:.3g} m, past its rating's last row "
        f"at {each.rating[-1][0]:g} m. Its flow is held constant from there, so add rows if it rises."
        for each in basin.outlets
        if each.rating and level - each.height > each.rating[-1][0] * (1 + 1e-9)
    ]


def unused_inflow_keys(case: Case) -> list[str]:
    """The note on keys of [inflow] that its kind of source has no use for."""
    keys, why = _idle(case.inflow)
    return unused_keys(case, *(f"inflow.{key}" for key in keys), why=why)


def _idle(section: InflowSection) -> tuple[list[str], str]:
    weather = ["latitude", "evaporation"]
    if section.points:
        return ["area", *Reading.model_fields], "The flood is given by its points."
    if section.hydrograph:
        return [
            "area",
            "stamp",
            "absent",
            "gaps",
            *weather,
        ], "A hydrograph is a flow at each of its times."
    if not section.model:
        return weather, "Only a runoff model takes evaporation into account."
    return [], ""
