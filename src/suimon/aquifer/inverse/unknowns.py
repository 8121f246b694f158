"""The parameters that a fit may move, and how the aquifer and its series follow from them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from suimon.aquifer.case.ground import Zone
from suimon.aquifer.case.points import SCALING, UNITS
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.zones import blend, owners
from suimon.aquifer.hybrid.chain import MODEL_KEYS
from suimon.core.arrays import Floats
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, sentences
from suimon.core.schedule import Schedule
from suimon.fitting.parameters import Parameter
from suimon.weather.varying import Varying

SHARP = 0.3
"""The usual width of a moving border between zones, over the size of a triangle."""

_UNBOUNDED = (-math.inf, math.inf)
_POSSIBLE = {
    "transmissivity": (1e-9, 1e8),
    "conductivity": (1e-9, 1e5),
    "storativity": (1e-10, 1.0),
    "specific_yield": (1e-10, 1.0),
}
_MEANINGS = {
    "transmissivity": Message("transmissivity"),
    "conductivity": Message("hydraulic conductivity"),
    "storativity": Message("storativity"),
    "specific_yield": Message("specific yield"),
}
_OF_STORAGE = ("storativity", "specific_yield")
_CONFINED_NAMES = {"conductivity": "transmissivity", "specific_yield": "storativity"}
"""Freeing a property of confined zones frees its counterpart in unconfined ones."""
_USUAL_RECHARGE_M_D = 1e-3
_LARGEST_EXPONENT = 200
_DIFFERENCE_STEP = 1e-4


@dataclass(frozen=True)
class Unknown:
    """One number of a case that may vary. At the position 0 it has the case's own value."""

    key: str
    """Its path in the case, such as zone.0.transmissivity."""
    unit: str
    start: float
    scale: float | None = None
    """Its change for a unit of position. With none, the position is a natural logarithm."""
    meaning: str = ""
    kind: str = ""
    """The word that frees all of its kind, such as "storativity", "centre" or "inflow"."""
    zone: int | None = None
    axis: int | None = None
    """For a coordinate of a zone's centre, 0 for x and 1 for y."""

    @property
    def is_centre(self) -> bool:
        return self.axis is not None

    @property
    def is_storage(self) -> bool:
        return self.kind in _OF_STORAGE

    @property
    def names(self) -> list[str]:
        """The names by which a case may free it."""
        if self.key.startswith(MODEL_KEYS):
            return [self.kind, self.key]
        path = f"zone.{self.zone}.centre" if self.is_centre else self.key
        return [path, self.kind, _CONFINED_NAMES.get(self.kind, self.kind)]

    @property
    def bounds(self) -> tuple[float, float]:
        """The values that physics allows."""
        return _POSSIBLE.get(self.kind, _UNBOUNDED)

    def at_bound(self) -> bool:
        lowest, highest = self.bounds
        return not lowest < self.start < highest

    def value(self, position: Any) -> Any:
        if self.scale is None:
            return self.start * np.exp(np.minimum(position, _LARGEST_EXPONENT))
        return self.start + self.scale * position

    def as_parameter(self, value: float) -> Parameter:
        """A value with this unknown's key and unit. A case writes coordinates with no unit."""
        unit = "" if self.is_centre else self.unit
        return Parameter(self.key, unit, value, limits=_UNBOUNDED, meaning=self.meaning)


def freed(case: Case) -> tuple[str, ...]:
    """What the case's [fit] frees. By default that is transmissivity, and in time storativity."""
    if case.fit and "free" in case.fit.model_fields_set:
        return case.fit.free
    if case.run.duration or case.catchment:
        return ("transmissivity", "storativity")
    return ("transmissivity",)


def without_centres(free: Sequence[str]) -> tuple[str, ...]:
    """The names in `free` that do not move a zone."""
    return tuple(name for name in free if name.split(".")[-1] != "centre")


def _span(aquifer: Aquifer) -> float:
    return math.sqrt(aquifer.layout.region.area)


def _of_zones(aquifer: Aquifer) -> Iterator[Unknown]:
    zones = aquifer.case.zone
    has_borders = sum(1 for zone in zones if zone.centre) > 1
    properties = [name for name in SCALING if aquifer.duration or name not in _OF_STORAGE]
    for number, zone in enumerate(zones):
        for name in properties:
            if getattr(zone, name):
                yield _of_property(zone, number, name)
        if not zone.centre or not has_borders:
            continue
        for axis, coordinate in enumerate(zone.centre):
            yield Unknown(
                key=f"zone.{number}.centre.{axis}",
                unit="m",
                start=coordinate,
                scale=_span(aquifer) / 4,
                kind="centre",
                zone=number,
                axis=axis,
            )


def _of_property(zone: Zone, number: int, name: str) -> Unknown:
    meaning = _MEANINGS[name]
    if zone.name:
        meaning = Message("{property} of '{zone}'", property=meaning, zone=zone.name)
    return Unknown(
        key=f"zone.{number}.{name}",
        unit=UNITS[name],
        start=getattr(zone, name),
        meaning=meaning,
        kind=name,
        zone=number,
    )


def _constant(rate: Varying | None) -> float | None:
    """The value of a rate that never changes, or else None."""
    if rate is None or rate.given.times.tolist() != [0]:
        return None
    return float(rate.given.values[0])


def _of_sources(aquifer: Aquifer) -> dict[Unknown, int]:
    """The constant inflows and recharge, each with the number of its series."""
    case = aquifer.case
    of_wells = [aquifer.series[aquifer.named[name]] for name in aquifer.wells]
    pumping = sum(np.abs(series.values).max() for series in of_wells)
    usual_inflow = pumping / 4 if pumping else _span(aquifer) / 10
    sources = {}
    for number, boundary in enumerate(case.boundary):
        inflow = _constant(boundary.inflow)
        if inflow is None:
            continue
        source = Unknown(
            key=f"boundary.{number}.inflow",
            unit="m3/d",
            start=inflow,
            scale=max(abs(inflow), usual_inflow),
            meaning=Message("inflow through '{name}'", name=boundary.name),
            kind="inflow",
        )
        sources[source] = aquifer.named[boundary.name]
    recharge = _constant(case.recharge[0].rate) if len(case.recharge) == 1 else None
    if recharge is not None:
        source = Unknown(
            key="recharge.rate",
            unit="m/d",
            start=recharge,
            scale=_USUAL_RECHARGE_M_D,
            meaning=Message("rate of recharge"),
            kind="recharge",
        )
        sources[source] = aquifer.named["recharge"]
    return sources


def _of_land(aquifer: Aquifer) -> Iterator[Unknown]:
    """Those of the retention tank and of the runoff model."""
    chain = aquifer.chain
    if not chain:
        return
    tank = aquifer.case.retention
    if tank and not tank.measured:
        yield Unknown(
            key="retention.rate",
            unit="1/d",
            start=chain.supply.retention["rate_per_d"],
            meaning=Message("rate of the retention tank"),
            kind="retention",
        )
        yield Unknown(
            key="retention.start",
            unit="mm",
            start=chain.supply.retention["start_mm"] or 1.0,
            meaning=Message("first storage of the retention tank"),
            kind="retention",
        )
    for parameter in chain.model.parameters:
        if parameter.value > 0:
            yield Unknown(
                key=MODEL_KEYS + parameter.name,
                unit=parameter.unit,
                start=parameter.value,
                meaning=parameter.meaning,
                kind=parameter.name,
            )


def _check_names(free: Sequence[str], possible: Sequence[Unknown], has_centres: bool) -> None:
    valid = dict.fromkeys(name for candidate in possible for name in candidate.names)
    for name in free:
        # A ranking of the numbers of zones frees the centre of a single zone too.
        if name in valid or (name == "centre" and has_centres):
            continue
        fault = sentences(
            unknown(Message("parameter"), name, valid),
            Message("Only constants given in the case can be fitted."),
        )
        raise InputError("{place}: {fault}", place="free", fault=fault)


def _check_alike(zones: Sequence[Zone]) -> None:
    """Zones whose borders move are blended, which only their constants can be."""
    sorts = {
        (zone.transmissivity is None, zone.storativity is None, zone.bottom, zone.top)
        for zone in zones
    }
    if len(sorts) > 1 or any(zone.points is not None for zone in zones):
        raise InputError(
            "Zones whose centres move must be alike but for their constants. Give them one bottom "
            "and no points."
        )


class Unknowns:
    """The numbers of a case that are free, as the position of a search.

    Parameters
    ----------
    aquifer
        The aquifer, whose case has the values at the position zero.
    free
        The names of what may vary, as in fit.free.
    blur
        The width of the borders between moving zones, over the size of a triangle. Heads are a
        smooth function of the centres only if the borders are blurred.

    Attributes
    ----------
    list, keys, count
        The unknowns, their keys and their number.
    of_series
        The positions in `list` of those that act through the series, and not the ground.
    centred
        The numbers of the zones that have a centre.
    moving
        Whether any centre is free.
    """

    def __init__(self, aquifer: Aquifer, free: Sequence[str], blur: float = SHARP) -> None:
        zones = aquifer.case.zone
        self.aquifer = aquifer
        self.blur = blur
        self.centred = [number for number, zone in enumerate(zones) if zone.centre]
        self._zone_of_triangle = owners(zones, aquifer.layout)
        self._sources = _of_sources(aquifer)

        of_land = [*_of_land(aquifer)]
        possible = [*_of_zones(aquifer), *self._sources, *of_land]
        _check_names(free, possible, has_centres=bool(self.centred))
        self.list = [candidate for candidate in possible if set(free) & set(candidate.names)]
        if not self.list:
            raise InputError(
                "free names nothing that this case can vary. Add transmissivity or storativity."
            )
        self.keys = [chosen.key for chosen in self.list]
        self.count = len(self.list)
        self.of_series = [column for column, chosen in enumerate(self.list) if chosen.zone is None]
        self.moving = any(chosen.is_centre for chosen in self.list)
        self._changes_land = any(chosen in of_land for chosen in self.list)
        if self.moving:
            _check_alike([zones[number] for number in self.centred])

    def values(self, position: Floats) -> dict[str, float]:
        """The value of each unknown at a position, by its key."""
        pairs = zip(self.list, position, strict=True)
        return {chosen.key: float(chosen.value(coordinate)) for chosen, coordinate in pairs}

    def centres(self, values: dict[str, float]) -> Floats:
        """The x and y of each zone that has a centre, given the unknowns' values."""
        zones = self.aquifer.case.zone
        centres = np.array([zones[number].centre for number in self.centred], float)
        for chosen in self.list:
            if chosen.zone is not None and chosen.is_centre:
                centres[self.centred.index(chosen.zone), chosen.axis] = values[chosen.key]
        return centres

    def properties(self, position: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Each triangle's properties, and their derivatives with a column for each unknown.

        A triangle on a moving border has the geometric mean of the zones, weighted by their shares.
        """
        values = self.values(position)
        zones = self.aquifer.case.zone
        is_in_zone = self._zone_of_triangle[:, None] == np.arange(len(zones))
        shares = is_in_zone.astype(float)  # by triangle and zone
        borders = _Borders(self, values, self._zone_of_triangle) if self.moving else None
        if borders:
            shares[borders.triangles[:, None], self.centred] = borders.shares

        properties = {}
        derivatives = {}
        for name in SCALING:
            in_case = [getattr(zone, name) or 1.0 for zone in zones]
            in_trial = [
                values.get(f"zone.{number}.{name}", given) for number, given in enumerate(in_case)
            ]
            log_of_zones = np.log(in_trial)
            log_of_triangles = shares @ log_of_zones
            # What a zone's points add to its constant stays as it is.
            pattern = self.aquifer.properties[name] / np.take(in_case, self._zone_of_triangle)
            properties[name] = pattern * np.exp(log_of_triangles)

            of_log = np.zeros((len(shares), self.count))
            for column, chosen in enumerate(self.list):
                if borders and chosen.is_centre:
                    of_centre = borders.derivative(chosen, log_of_zones, log_of_triangles)
                    of_log[borders.triangles, column] = of_centre
                elif chosen.zone is not None and chosen.kind == name:
                    of_log[:, column] = shares[:, chosen.zone]
            derivatives[name] = of_log * properties[name][:, None]
        return properties, derivatives

    def series(self, position: Floats) -> list[Schedule]:
        """The series that drive the aquifer, at a position."""
        aquifer = self.aquifer
        values = self.values(position)
        series = list(aquifer.series)
        for source, number in self._sources.items():
            if source.key in values:
                series[number] = Schedule.constant(values[source.key])
        if aquifer.chain and self._changes_land:
            supply = aquifer.chain.run(values, notes=[])
            for number, schedule in aquifer.driven(supply).items():
                series[number] = schedule
        return series

    def drives(self, driven: Callable[[Floats], Floats], position: Floats) -> list[Floats]:
        """The derivative of the series' values in each of `of_series`, by central differences."""
        moves = _DIFFERENCE_STEP * np.eye(self.count)[self.of_series]
        differences = [driven(position + move) - driven(position - move) for move in moves]
        return [difference / (2 * _DIFFERENCE_STEP) for difference in differences]


class _Borders:
    """The blurred borders between the zones that have centres.

    `shares` has each such zone's share of each of the `triangles` that they cover.
    """

    def __init__(self, unknowns: Unknowns, values: dict[str, float], zone_of_triangle: Any) -> None:
        layout = unknowns.aquifer.layout
        mesh = layout.mesh
        self._zones = unknowns.centred
        self.triangles = np.flatnonzero(np.isin(zone_of_triangle, self._zones))
        areas = mesh.areas[self.triangles].clip(min=np.median(mesh.areas))
        widths = unknowns.blur * np.sqrt(2 * areas)
        centres = unknowns.centres(values) - layout.origin
        self.shares, self._of_logits = blend(centres, mesh.centroids[self.triangles], widths)

    def derivative(self, centre: Unknown, log_of_zones: Floats, log_of_triangles: Floats) -> Floats:
        """The derivative of a property's logarithm in each triangle, in a centre's position.

        The shares are a softmax of logits z, so that d(mean) = Σ share × (value − mean) × dz.
        """
        assert centre.zone is not None and centre.scale
        moved = self._zones.index(centre.zone)
        of_logits = self._of_logits[:, :, moved, centre.axis] * centre.scale
        from_mean = log_of_zones[self._zones] - log_of_triangles[self.triangles, None]
        return np.asarray((self.shares * of_logits * from_mean).sum(axis=1))
