"""How far changes of head spread in a case: the diffusion length √(T t / S).

This is judged before there is a mesh, from one typical T and S for each zone.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from suimon.aquifer.case.ground import Zone
from suimon.aquifer.case.points import Points
from suimon.aquifer.case.stresses import Boundary
from suimon.aquifer.case.tables import Case
from suimon.aquifer.case.timeline import YEAR_D, Timeline
from suimon.weather.varying import Varying

_GUESSED_THICKNESS_M = 10.0
_LEAST_THICKNESS_M = 1.0
_DAILY = 1.0


@dataclass(frozen=True)
class Ground:
    """A zone's outline, if it has one, and its typical transmissivity and storage coefficient."""

    outline: Any
    transmissivity: float
    storage: float

    @property
    def diffusivity(self) -> float:
        """T / S in m²/d. Ground that stores nothing passes a change on at once."""
        if not (self.storage and self.transmissivity):
            return math.inf
        return self.transmissivity / self.storage


class Diffusion:
    """The scales in space and time of a case's changes.

    An *interval* is the number of days for which a value usually holds. It is infinite for a value
    that never changes. `points` has the tables of points by the number of their zone.
    """

    def __init__(self, case: Case, points: Mapping[int, Points]) -> None:
        self._case = case
        self._timeline = Timeline.of(case)
        self.duration = self._timeline.duration
        if case.catchment and not self.duration:
            self.duration = YEAR_D  # The weather, which sets the true duration, is not read yet.
        self.weather_interval = _DAILY if case.catchment else math.inf
        water_level = _typical_water_level(case)
        self.grounds = [
            _ground(zone, points.get(number), water_level) for number, zone in enumerate(case.zone)
        ]

    def length(self, shape: Any, days: float) -> float:
        """How far a change spreads in that time, through the slowest ground that a shape meets."""
        diffusivities = [
            ground.diffusivity
            for ground in self.grounds
            if ground.outline is None or ground.outline.intersects(shape)
        ]
        return math.sqrt(min(diffusivities, default=math.inf) * days)

    def interval(self, *values: Varying | None) -> float:
        """The interval of the fastest of some values."""
        if not self.duration:
            return math.inf
        # A start that is not steady is itself a change.
        starts_steady = isinstance(self._case.run.start, str)
        intervals = [math.inf if starts_steady else self.duration]
        intervals += [self._interval_of(value) for value in values if value is not None]
        return min(intervals)

    def _interval_of(self, value: Varying) -> float:
        start = self._timeline.first_day
        if value.origin is not None:
            run_origin = self._timeline.origin or value.origin
            start = (run_origin - value.origin).total_seconds() / 86400
        series = value.given.between(start, start + self.duration)
        if series.times.size == 1 and not series.slopes.any():
            return math.inf
        return float(np.median(np.diff(series.times, append=self.duration)))

    def recharge_interval(self) -> float:
        """The interval of the recharge that falls everywhere."""
        rates = [recharge.rate for recharge in self._case.recharge if not recharge.outline]
        return min(self.weather_interval, self.interval(*rates))

    def boundary_interval(self, boundary: Boundary) -> float:
        """The interval of a boundary's own inflow or levels."""
        if boundary.is_fed_by_catchment:
            return self.weather_interval
        return self.interval(
            boundary.inflow,
            boundary.head,
            boundary.stage,
            boundary.bottom,
            boundary.level,
            boundary.sea_level,
        )

    def shortest_interval(self) -> float:
        """The interval of whatever changes fastest in the case."""
        case = self._case
        shortest = self.interval(*case.varying().values())
        if case.catchment or case.demand:
            return min(shortest, _DAILY)
        if case.run.start == "steady-unpumped" and self.duration:
            return min(shortest, self.duration)
        return shortest


def _typical_water_level(case: Case) -> float | None:
    """The level at the start, or else the mean level of the boundaries, if any has one."""
    if isinstance(case.run.start, float):
        return case.run.start
    levels = [boundary.crest for boundary in case.boundary if boundary.crest is not None]
    for boundary in case.boundary:
        level = boundary.head or boundary.stage or boundary.level
        if level is None:
            continue
        if level.along is None:
            levels.append(float(level.given.values[0]))
        else:
            levels.append(float(level.along.mean()))
    return float(np.mean(levels)) if levels else None


def _ground(zone: Zone, points: Points | None, water_level: float | None) -> Ground:
    def typical(name: str) -> Any:
        if points and name in points.values:
            return float(np.median(points.values[name]))
        return getattr(zone, name)

    bottom = typical("bottom")
    thickness = _GUESSED_THICKNESS_M
    if water_level is not None and bottom is not None:
        thickness = max(water_level - bottom, _LEAST_THICKNESS_M)
    conductivity = typical("conductivity") or 0.0
    storativity = typical("storativity") or 0.0
    specific_yield = typical("specific_yield") or 0.0
    return Ground(
        outline=zone.outline,
        transmissivity=typical("transmissivity") or conductivity * thickness,
        storage=storativity + specific_yield,
    )
