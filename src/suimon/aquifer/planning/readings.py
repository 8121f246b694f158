"""Where and when a plan looks at the heads."""

from typing import Any

import numpy as np
from scipy import sparse

from suimon.aquifer.case.plan import Plan
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.planning.wells import Periods
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message

_PARTS_OF_A_PERIOD = 8
"""Wells and guards are read at the end of each of so many even parts."""
_MOST_INNER_RESPONSES = 1e7
"""The limit on the number of readings within the periods, times the number of rates."""


class Readings:
    """The heads that a plan watches.

    The places are the nodes of the mesh, the insides of the wells, and the guards, in that order.
    Each is read at the end of each period. A head may be lowest before its period ends, so further
    readings of the wells and the guards follow, at times within the periods.

    Attributes
    ----------
    probes : sparse matrix
        Takes the heads of the aquifer's nodes to those of the places.
    count : int
        The number of readings.
    at_ends : int
        The number of those at the ends of the periods, which come first.
    place, period, times : array
        For each reading, the number of its place, the number of its period, and its day.
    """

    def __init__(self, aquifer: Aquifer, plan: Plan, periods: Periods, rate_count: int) -> None:
        self._aquifer = aquifer
        self._periods = periods
        self.guards = np.reshape([place for guard in plan.guard for place in guard.at], (-1, 2))
        self.probes: Any = sparse.vstack(
            [sparse.eye_array(aquifer.size), self._guard_probes()], "csr"
        )
        place_count = self.probes.shape[0]
        self.at_ends = place_count * periods.count

        guard_places = range(aquifer.size, place_count)
        watched = np.array([*aquifer.wells.values(), *guard_places], np.int64)
        most_inner_times = int(_MOST_INNER_RESPONSES / (watched.size * rate_count))
        inner_times = self._inner_times(most_inner_times)

        places_at_ends = np.tile(np.arange(place_count), periods.count)
        times_at_ends = np.repeat(periods.ends, place_count)
        places_within = np.tile(watched, inner_times.size)
        times_within = np.repeat(inner_times, watched.size)
        self.place: Array = np.append(places_at_ends, places_within)
        self.times = np.append(times_at_ends, times_within)
        self.period = np.searchsorted(periods.ends, self.times)
        self.count = self.place.size

    def _guard_probes(self) -> Any:
        layout = self._aquifer.layout
        probes = layout.mesh.sampler(self.guards - layout.origin)
        outside = probes.sum(axis=1) < 0.5
        if outside.any():
            raise InputError(
                "The guard at {place} lies outside the domain. Move it.",
                place=self.guards[outside.argmax()].tolist(),
            )
        probes.resize((len(self.guards), self._aquifer.size))
        return probes

    def _inner_times(self, most: int) -> Floats:
        """Even times within each period, and those at which any series changes."""
        periods = self._periods
        if periods.steady:
            return np.zeros(0)
        starts = periods.starts()
        fractions = np.arange(1, _PARTS_OF_A_PERIOD) / _PARTS_OF_A_PERIOD
        even = starts[:, None] + np.outer(periods.ends - starts, fractions)
        changes = np.concatenate([series.times for series in self._aquifer.series])
        changes = changes[(changes > 1e-6) & (changes < periods.duration)]
        times = np.setdiff1d(np.append(even, changes), periods.ends)
        kept = np.linspace(0, times.size - 1, min(times.size, most)).astype(int)
        return np.asarray(times[np.unique(kept)])

    def of_nodes(self, values: Array) -> Floats:
        """Values that are given for the aquifer's nodes, at the place of each reading."""
        return np.asarray((self.probes @ values)[self.place])

    def are_on_mesh(self, readings: Array) -> Array:
        """Which of these readings are of a node of the mesh, and not of a well or a guard."""
        return np.asarray(self.place[readings] < len(self._aquifer.layout.mesh.points))

    def limit_name(self, reading: int, is_ceiling: bool) -> Message:
        """The limit on a reading, in words."""
        limit = self._limit_at(int(self.place[reading]), is_ceiling)
        if self._periods.count == 1:
            return limit
        period = int(self.period[reading]) + 1
        return Message("{limit} in period {period}", limit=limit, period=period)

    def _limit_at(self, place: int, is_ceiling: bool) -> Message:
        aquifer = self._aquifer
        nodes = aquifer.layout.mesh.points
        if place < len(nodes):
            x, y = nodes[place] + aquifer.layout.origin
            return Message("the lowest head at [{x:.1f}, {y:.1f}]", x=x, y=y)
        if place < aquifer.size:
            well = aquifer.case.bores()[place - len(nodes)]
            return Message("the lowest head in the well {name}", name=well.name)
        x, y = self.guards[place - aquifer.size]
        if is_ceiling:
            return Message("the highest head at the guard [{x:.1f}, {y:.1f}]", x=x, y=y)
        return Message("the lowest head at the guard [{x:.1f}, {y:.1f}]", x=x, y=y)
