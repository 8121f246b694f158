"""What a coastal case may not ask, and what it seems to have the wrong way round."""

import numpy as np

from suimon.coast.case import Case, Layer
from suimon.coast.drivers import LEVEL_KEYS, Drivers, varying
from suimon.coast.simulation import Simulation
from suimon.core.errors import InputError
from suimon.core.messages import Message, warning
from suimon.numerics.grading import centres

SALTIEST = 400.0
"""A salinity in kg/m³ beyond that of saturated brine."""

AS_GIVEN = Message("as given")
"""What the case itself is called among its scenarios."""

_MOST_CONDUCTIVE = 1e6  # m/d, beyond open gravel
_LIGHTEST_GROUND = 30.0  # kg/m³, of peat
_HEAVIEST_GROUND = 5000.0  # of ore
_NARROW_GAP = 0.01  # as a share of the height


def refuse_misread(case: Case) -> None:
    """Refuse a form of value that has no meaning in a section, and names that are ambiguous."""
    for key, value in varying(case).items():
        if value and value.along is not None:
            raise InputError(
                '{key} lists levels with no times. Give one, or pairs such as [["0 d", "20 m"], '
                "...].",
                key=key,
            )
    names = [AS_GIVEN, *(scenario.name for scenario in case.scenario)]
    if len(set(names)) < len(names):
        raise InputError(
            'Two scenarios have one name, or one is called "as given". Give each its own.'
        )


def refuse_impossible(case: Case, drivers: Drivers) -> None:
    """Refuse a value that no coast can have."""
    if case.sea.salinity > SALTIEST:
        raise InputError(
            "sea.salinity is {salinity:g} kg/m3, more than water can dissolve. Check its unit.",
            salinity=case.sea.salinity,
        )
    for number, layer in enumerate(case.layer):
        _check_layer(number, layer)
    _check_wells_clear_of_walls(case)
    ranges = drivers.ranges()
    _check_levels(case, ranges)
    _, recharge = ranges["recharge.rate"]
    if recharge > max(case.layer[0].vertical_conductivity, 1):
        raise InputError(
            "recharge.rate reaches {rate:g} m/d, more than the top layer can take in. Check its "
            "unit, and look for a mark for no data.",
            rate=recharge,
        )


def _check_layer(number: int, layer: Layer) -> None:
    if max(layer.conductivity, layer.vertical_conductivity) > _MOST_CONDUCTIVE:
        raise InputError(
            "layer.{number}.conductivity is beyond that of any ground. Check it and its "
            "anisotropy.",
            number=number,
        )
    if layer.bulk_density and not _LIGHTEST_GROUND <= layer.bulk_density <= _HEAVIEST_GROUND:
        raise InputError(
            "layer.{number}.bulk_density is {density:g} kg/m3, which no ground has. Check its "
            'unit, as in "1.7 g/cm3".',
            number=number,
            density=layer.bulk_density,
        )


def _check_wells_clear_of_walls(case: Case) -> None:
    for well in case.well:
        screen_bottom, screen_top = well.screen
        for number, wall in enumerate(case.wall):
            overlaps = wall.bottom < screen_top and screen_bottom < (wall.top or case.height)
            if overlaps and abs(well.at - wall.at) < 1e-6 * case.section.length:
                raise InputError(
                    "The well '{name}' stands in wall.{number}. Move it to one side.",
                    name=well.name,
                    number=number,
                )


def _check_levels(case: Case, ranges: dict[str, tuple[float, float]]) -> None:
    lowest_sea, _ = ranges["sea.level"]
    greatest_rise = 5 * max(case.section.length, case.height)
    for key in LEVEL_KEYS:
        if key not in ranges:
            continue
        lowest, highest = ranges[key]
        if lowest <= 0:
            raise InputError(
                "{key} is {level:g} m, at or below the base of the section. Levels are heights "
                "above that base.",
                key=key,
                level=lowest,
            )
        if highest - lowest_sea > greatest_rise:
            raise InputError(
                "{key} reaches {level:g} m, far above the sea's lowest level of {sea:g} m. Look "
                "for a mark for no data, and give all levels as heights above the base.",
                key=key,
                level=highest,
                sea=lowest_sea,
            )


def doubts(case: Case, drivers: Drivers) -> list[str]:
    """Notes on values that are possible, but more often a slip."""
    notes = _sign_doubts(drivers)
    density_contrast = case.sea.density - case.land.density
    salinity_contrast = case.sea.salinity - case.land.salinity
    density_per_salt = density_contrast / salinity_contrast
    if not 0.3 < density_per_salt < 1.6:
        notes.append(
            Message(
                "Each kg/m³ of salt adds {density:.2g} kg/m³ to the density here, and in sea water "
                "about 0.7. Check the densities and the salinities.",
                density=density_per_salt,
            )
        )
    for number, layer in enumerate(case.layer):
        notes += _layer_doubts(f"layer.{number}", layer, case.section.length)
    notes += _wall_doubts(case)
    if case.well and case.run.salinity_limit >= case.sea.salinity:
        notes.append(
            warning(
                Message(
                    "run.salinity_limit is not below the sea's salinity, so no well can pass it. "
                    "Check its unit."
                )
            )
        )
    if drivers.sea_level < 0.95 * case.height:
        notes.append(
            Message(
                "The section is taken as saturated to its top, and its sea side as closed above "
                "the mean sea level."
            )
        )
    return notes


def _sign_doubts(drivers: Drivers) -> list[str]:
    notes: list[str] = []
    for key, (lowest, highest) in drivers.ranges().items():
        if key == "land.inflow" and lowest < 0 and highest <= 0:
            notes.append(
                Message(
                    "land.inflow is negative, so water leaves by the land side and draws the sea "
                    "in."
                )
            )
        if key.startswith("well.") and lowest < 0:
            notes.append(
                Message(
                    "{key} is negative, so the well injects water of the land's salinity. Pumping "
                    "is positive.",
                    key=key,
                )
            )
    return notes


def _layer_doubts(key: str, layer: Layer, length: float) -> list[str]:
    notes: list[str] = []
    if layer.transverse_dispersivity > layer.longitudinal_dispersivity:
        notes.append(
            Message(
                "{key} disperses more across the flow than along it. The two may be exchanged.",
                key=key,
            )
        )
    if layer.longitudinal_dispersivity > length:
        notes.append(
            warning(
                Message(
                    "The dispersivity of {key} is longer than the section. Check its unit.", key=key
                )
            )
        )
    if layer.anisotropy < 1:
        notes.append(
            Message(
                "{key} conducts better upwards than along. Anisotropy is horizontal over vertical.",
                key=key,
            )
        )
    return notes


def _wall_doubts(case: Case) -> list[str]:
    height = case.height
    notes: list[str] = []
    for number, wall in enumerate(case.wall):
        gap_above = height - (wall.top or height)
        for gap in (wall.bottom, gap_above):
            if 1e-9 * height < gap < _NARROW_GAP * height:
                notes.append(
                    Message(
                        "wall.{number} ends {gap:.2g} m short of the base or the top, and water "
                        "passes there.",
                        number=number,
                        gap=gap,
                    )
                )
    return notes


def check_heads(simulation: Simulation) -> list[str]:
    """Refuse a run whose heads fall below the base. Returns notes on those that are only odd."""
    section = simulation.section
    case = section.case
    sea_level = section.drivers.sea_level
    lowest = simulation.lowest_heads
    if lowest.min() < 0:
        column = lowest.min(axis=1).argmin()
        raise InputError(
            "At {x:.4g} m from the land the head falls to {head:.4g} m, below the base, so the "
            "ground there would be dry. Lower the wells' rates, and check the sign and unit of "
            "land.inflow.",
            x=centres(section.x)[column],
            head=lowest.min(),
        )
    notes: list[str] = []
    would_drain = lowest < centres(section.z)
    water_table = float(lowest[would_drain].min(initial=np.inf))
    if water_table < 0.8 * min(case.height, sea_level):
        notes.append(
            Message(
                "The head falls to {head:.3g} m, so part of the section would drain. It is taken "
                "as saturated to its top, which understates the drawdown.",
                head=water_table,
            )
        )
    highest = max(float(frame.h.max()) for frame in simulation.frames)
    plausible_rise = max(case.height, 0.2 * case.section.length)
    if case.land.inflow and highest - sea_level > plausible_rise:
        notes.append(
            Message(
                "The head rises to {head:,.4g} m. Check the inflow, the recharge and the "
                "conductivities.",
                head=highest,
            )
        )
    return notes
