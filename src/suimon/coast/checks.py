"""What a coastal case may not ask, what it seems to have the wrong way round, and what it gives in vain."""

from collections.abc import Collection, Iterator

import numpy as np

from suimon.coast.case import Case
from suimon.coast.drivers import Drivers, varying
from suimon.coast.simulation import Simulation
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule
from suimon.core.unused import given, not_used
from suimon.numerics.grading import centres

_SALTIEST = 400.0  # kg/m³, beyond saturated brine
_MOST_CONDUCTIVE = 1e6  # m/d, beyond open gravel
_BULK_DENSITIES = (30.0, 5000.0)  # kg/m³, from peat to ore
_SLIT = 0.01  # of the height


def _extremes(series: Schedule, drivers: Drivers) -> Floats:
    """The lowest and the highest value of a series within the run."""
    times = np.append(drivers.begin, drivers.changes()) + 1e-10
    values = series.at(np.append(times, max(drivers.end * (1 - 1e-12), 1e-10)))
    return np.array([values.min(), values.max()])


def refuse_impossible(case: Case, drivers: Drivers) -> None:
    """Raise InputError for a value that no coast can have."""
    if case.sea.salinity > _SALTIEST:
        raise InputError(
            f"sea.salinity is {case.sea.salinity:g} kg/m3, more than water can dissolve. Check its unit."
        )
    for number, layer in enumerate(case.layer):
        if max(layer.conductivity, layer.conductivity / layer.anisotropy) > _MOST_CONDUCTIVE:
            raise InputError(
                f"layer.{number}.conductivity is beyond that of any ground. Check it and its anisotropy."
            )
        if (
            layer.bulk_density
            and not _BULK_DENSITIES[0] <= layer.bulk_density <= _BULK_DENSITIES[1]
        ):
            raise InputError(
                f"layer.{number}.bulk_density is {layer.bulk_density:g} kg/m3, which no ground has. Check its unit, as "
                'in "1.7 g/cm3".'
            )
    for well in case.well:
        for number, wall in enumerate(case.wall):
            beside = wall.bottom < well.screen[1] and well.screen[0] < (wall.top or case.height)
            if beside and abs(well.at - wall.at) < 1e-6 * case.section.length:
                raise InputError(
                    f"The well '{well.name}' stands in wall.{number}. Move it to one side."
                )
    ranges = {
        key: _extremes(series, drivers)
        for key, series in zip(drivers.given, drivers.series, strict=True)
    }
    for key in ("sea.level", "land.head"):
        if key not in ranges:
            continue
        lowest, highest = ranges[key]
        if lowest <= 0:
            raise InputError(
                f"{key} is {lowest:g} m, at or below the base of the section. Levels are heights above that base."
            )
        if highest - ranges["sea.level"][0] > 5 * max(case.section.length, case.height):
            raise InputError(
                f"{key} reaches {highest:g} m, far above the sea's lowest level of {ranges['sea.level'][0]:g} m. "
                "Look for a mark for no data, and give all levels as heights above the base."
            )
    top = case.layer[0]
    if (rain := ranges["recharge.rate"][1]) > top.conductivity / top.anisotropy and rain > 1:
        raise InputError(
            f"recharge.rate reaches {rain:g} m/d, more than the top layer can take in. Check its unit, and look for a "
            "mark for no data."
        )


def refuse_misread(case: Case) -> None:
    """Raise InputError for a form of value that has no meaning in a section."""
    for key, each in varying(case).items():
        if each and each.along is not None:
            raise InputError(
                f'{key} lists levels with no times. Give one, or pairs such as [["0 d", "20 m"], ...].'
            )
    names = ["as given", *(each.name for each in case.scenario)]
    if len(set(names)) < len(names):
        raise InputError(
            'Two scenarios have one name, or one is called "as given". Give each its own.'
        )


def doubts(case: Case, drivers: Drivers) -> list[str]:
    """Notes on values that are possible, but more often a slip."""
    notes = []
    for key, series in zip(drivers.given, drivers.series, strict=True):
        lowest, highest = _extremes(series, drivers)
        if key == "land.inflow" and lowest < 0 and highest <= 0:
            notes.append(
                "land.inflow is negative, so water leaves by the land side and draws the sea in."
            )
        if key.startswith("well.") and lowest < 0:
            notes.append(
                f"{key} is negative, so the well injects water of the land's salinity. Pumping is positive."
            )
    weight = (case.sea.density - case.land.density) / (case.sea.salinity - case.land.salinity)
    if not 0.3 < weight < 1.6:
        notes.append(
            f"Each kg/m³ of salt adds {weight:.2g} kg/m³ to the density here, and in sea water about 0.7. "
            "Check the densities and the salinities."
        )
    for number, layer in enumerate(case.layer):
        key = f"layer.{number}"
        if layer.transverse_dispersivity > layer.longitudinal_dispersivity:
            notes.append(
                f"{key} disperses more across the flow than along it. The two may be exchanged."
            )
        if layer.longitudinal_dispersivity > case.section.length:
            notes.append(f"The dispersivity of {key} is longer than the section. Check its unit.")
        if layer.anisotropy < 1:
            notes.append(
                f"{key} conducts better upwards than along. Anisotropy is horizontal over vertical."
            )
    for number, wall in enumerate(case.wall):
        key = f"wall.{number}"
        for gap in (wall.bottom, case.height - (wall.top or case.height)):
            if 1e-9 * case.height < gap < _SLIT * case.height:
                notes.append(
                    f"{key} ends {gap:.2g} m short of the base or the top, and water passes there."
                )
    if case.well and case.run.salinity_limit >= case.sea.salinity:
        notes.append(
            "run.salinity_limit is not below the sea's salinity, so no well can pass it. Check its unit."
        )
    if drivers.sea_level < 0.95 * case.height:
        notes.append(
            "The section is taken as saturated to its top, and its sea side as closed above the mean sea level."
        )
    return notes


def _idle(case: Case, drivers: Drivers) -> Iterator[tuple[list[str], str]]:
    """Keys that were given and have no effect, with the reason."""
    run = case.run
    rates = [key for key, each in drivers.given.items() if each and key.startswith("well.")]
    if not run.duration:
        timed = ("run.report_every", "run.state", "layer.specific_storage", "layer.bulk_density")
        keys = [path for key in timed for path in given(case, key)]
        keys += [
            f"layer.{number}.sorption" for number, layer in enumerate(case.layer) if layer.sorption
        ]
        if run.start in ("fresh", "sea"):
            keys.append("run.start")
        yield keys, "With no run.duration, the result is the steady state."
        if run.start == "steady-unpumped":
            yield (
                rates,
                'With run.start = "steady-unpumped" and no run.duration, the wells never start.',
            )
    if run.state and run.duration:
        yield given(case, "run.start"), "The run starts from run.state."
    elif run.start == "steady-unpumped" and not rates:
        yield ["run.start"], "No well has a rate."
    if run.duration:
        bare = [
            number
            for number, layer in enumerate(case.layer)
            if layer.bulk_density and not layer.sorption
        ]
        yield [f"layer.{number}.bulk_density" for number in bare], "It serves sorption alone."
    if not case.well:
        yield given(case, "run.salinity_limit"), "There is no well."
    tight = [
        number
        for number, wall in enumerate(case.wall)
        if given(wall, "thickness") and not wall.conductivity
    ]
    yield [f"wall.{number}.thickness" for number in tight], "A wall with no conductivity is tight."


def _unreached(drivers: Drivers) -> list[str]:
    """The keys of the lists in time that have values which the run never comes to."""
    keys = []
    for key, each in drivers.given.items():
        if each and each.origin is None:
            after = np.count_nonzero((each.given.times >= drivers.end) & (each.given.times > 0))
            on_a_line = (
                drivers.end > 0 and each.given.slope(drivers.end * (1 - 1e-12)) != 0
            )  # whose far end counts
            if after > int(on_a_line):
                keys.append(key)
    return keys


def unused(case: Case, drivers: Drivers, among: Collection[str] | None = None) -> list[str]:
    """Notes on what the case gives in vain. A scenario answers only for those `among` the keys that it sets."""

    def own(keys: list[str]) -> list[str]:
        return [key for key in keys if among is None or any(key.startswith(each) for each in among)]

    notes = [note for keys, why in _idle(case, drivers) for note in not_used(own(keys), why)]
    if later := ", ".join(own(_unreached(drivers))):
        if case.run.duration:
            notes.append(f"Values after the run's end are not used: {later}.")
        else:
            notes.append(
                f"A steady state takes the values of day zero, so later ones are not used: {later}."
            )
    if not case.run.duration:
        recorded = [key for key, each in drivers.given.items() if each and each.origin is not None]
        notes += [f"The steady state takes the mean of the record of {key}." for key in recorded]
    return notes


def check_heads(run: Simulation) -> list[str]:
    """Refuse a run whose heads fall below the base, and say where they leave the section less than full."""
    section = run.section
    case = section.case
    lowest = run.lowest_heads
    if lowest.min() < 0:
        x = centres(section.x)[lowest.min(axis=1).argmin()]
        raise InputError(
            f"At {x:.4g} m from the land the head falls to {lowest.min():.4g} m, below the base, so the ground there "
            "would be dry. Lower the wells' rates, and check the sign and unit of land.inflow."
        )
    notes = []
    full = min(case.height, section.drivers.sea_level)
    table = float(np.where(lowest < centres(section.z), lowest, np.inf).min())
    if table < 0.8 * full:
        notes.append(
            f"The head falls to {table:.3g} m, so part of the section would drain. It is taken as saturated to its "
            "top, which understates the drawdown."
        )
    highest = max(float(frame.h.max()) for frame in run.frames)
    if case.land.inflow and highest - section.drivers.sea_level > max(
        case.height, 0.2 * case.section.length
    ):
        notes.append(
            f"The head rises to {highest:,.4g} m. Check the inflow, the recharge and the conductivities."
        )
    return notes
