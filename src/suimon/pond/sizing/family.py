"""One pond with outlets of every size.

The record is routed with the outlets scaled by many factors. Each factor gives a storage for each
return period, and the pond's release at that storage: one point of each equi-risk line (section 2.4
of Etoh and Murota).
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from suimon.core.arrays import Array, Floats
from suimon.core.messages import Message
from suimon.core.progress import Progress, silent
from suimon.pond.basin import Basin
from suimon.pond.case import Case
from suimon.pond.inflow import HOUR, InflowSeries
from suimon.pond.outlets import SWITCH
from suimon.pond.passage import Passage, passage
from suimon.pond.sizing.extremes import Tail, Years

_FACTOR_RATIO = 1.3  # between neighbouring factors of a sweep
_MOST_FACTORS = 90  # in each direction
_USUAL_FACTORS = 50  # in a whole sweep, for its progress
_NEGLIGIBLE_STORAGE = 1e-4  # as a share of that in the middle of a sweep


class _Points(NamedTuple):
    """The routed points by rising factor. The further axes are the draw and the return period."""

    factors: Floats
    log_releases: Floats
    least_log_releases: Floats
    """The least log release of these outlets and of all wider ones."""
    storages: Floats


class Family:
    """The case's pond with no top and no spillway, whose outlets are scaled together.

    Arrays "by draw" have the estimate first, and then the bootstrap draws of `extremes`.

    Attributes
    ----------
    basin : Basin
        The pond with the case's own outlets.
    years : Years
        The record.
    periods : array
        The return periods in years.
    plain : float
        The storage up to which one law holds, so that a wider outlet always releases more.
    """

    def __init__(self, case: Case, inflow: InflowSeries, seed: int) -> None:
        outlets = tuple(outlet for outlet in case.outlet if outlet.kind != "spillway")
        self.basin = replace(Basin.of(case), top=math.inf, outlets=outlets)
        self.years = Years(inflow, seed)
        self.periods = np.array(case.design.return_periods)
        self.plain = _volume_at_first_bend(self.basin)
        self._separation = case.design.separation
        self._points: dict[float, tuple[Floats, Floats]] = {}
        self._thresholds: dict[float, float] = {}

    def run(self, factor: float) -> tuple[Passage, Tail]:
        """Route the record with the outlets scaled by a factor, and fit the peaks of storage."""
        return self.run_pond(replace(self.basin, factor=factor))

    def run_pond(self, basin: Basin) -> tuple[Passage, Tail]:
        """The same for a pond with other outlets."""
        run = passage(basin, self.years.inflow, self._separation)
        return run, self.years.tail(run.peaks, self.basin.dead)

    def release(self, factor: float, storage: Any) -> Any:
        """The flow of the scaled outlets at a storage. A pump counts as running, even at none."""
        just_flowing = self.basin.level(self.basin.dead) + SWITCH
        level = np.maximum(self.basin.level(storage), just_flowing)
        return replace(self.basin, factor=factor).outflow(level)

    def unit_release(self, storage: Any) -> Any:
        """The flow of the case's own outlets at a storage."""
        return self.release(1.0, storage)

    def factor(self, release: float, storage: float) -> float:
        """The size of the outlets that pass just this release at this storage."""
        ratio = release / float(self.unit_release(storage))
        if all(outlet.height_of == "centre" for outlet in self.basin.outlets):
            return ratio

        # An orifice from its invert is a weir until it is full, so its flow grows more slowly than
        # its area.
        def excess_flow(log_factor: float) -> float:
            return float(self.release(math.exp(log_factor), storage)) / release - 1

        bound = 3 * abs(math.log(ratio)) + 1
        return math.exp(brentq(excess_flow, -bound, bound))

    def point(self, factor: float) -> tuple[Floats, Floats]:
        """The releases and storages of one factor, by draw and return period. They are kept."""
        if factor not in self._points:
            _, tail = self.run(factor)
            storages = tail.levels(self.periods)
            self._points[factor] = self.release(factor, storages), storages
            self._thresholds[factor] = tail.threshold
        return self._points[factor]

    def sweep(self, releases: Floats, progress: Progress = silent) -> None:
        """Narrow and widen the outlets until the lines span these releases, or need no storage."""

        def routed_point(factor: float) -> tuple[Floats, Floats]:
            progress(Message("Routing"), min(len(self._points) / _USUAL_FACTORS, 0.99))
            return self.point(factor)

        dead = self.basin.dead
        an_hour_of_peak_flow = self.years.inflow.flow.max() * HOUR
        middle = self.factor(float(np.median(releases)), dead + an_hour_of_peak_flow)
        for power in range(_MOST_FACTORS):
            released, _ = routed_point(middle / _FACTOR_RATIO**power)
            if released.max() < releases.min():
                break

        _, middle_storages = self.point(middle)
        negligible = _NEGLIGIBLE_STORAGE * (middle_storages.max() - dead)
        for power in range(1, _MOST_FACTORS):
            released, storages = routed_point(middle * _FACTOR_RATIO**power)
            is_past_releases = (released > releases.max()) & (storages <= self.plain)
            needs_no_storage = storages - dead <= negligible
            if (is_past_releases | needs_no_storage).all():
                break

    def _ordered(self) -> _Points:
        """The points so far, made monotonic where that is the safe side.

        A narrow outlet may let the water rise to a weir, and so release more than a wider one that
        keeps it below. It also leaves few events, whose fit may be wild.
        """
        factors = np.array(sorted(self._points))
        releases, storages = np.swapaxes([self._points[factor] for factor in factors], 0, 1)
        thresholds = np.array([self._thresholds[factor] for factor in factors])

        # Below its threshold a fit says nothing of the release, which is then taken as no less
        # than a narrower outlet's.
        is_unfitted = storages <= thresholds[:, None, None]
        log_releases = np.log(np.where(is_unfitted, np.maximum.accumulate(releases), releases))
        return _Points(
            factors=factors,
            log_releases=log_releases,
            least_log_releases=np.minimum.accumulate(log_releases[::-1])[::-1],
            # A fit's noise must not favour a narrower outlet.
            storages=np.maximum.accumulate(storages[::-1])[::-1],
        )

    def storages(self, releases: Floats) -> Floats:
        """The least storage that keeps to each release, by release, draw and return period."""
        points = self._ordered()
        rows = []
        for log_release in np.log(releases):
            wider = (points.least_log_releases < log_release).sum(axis=0)
            wider = np.clip(wider, 1, points.factors.size - 1)
            release_below, release_above = _either_side(points.log_releases, wider)
            storage_below, storage_above = _either_side(points.storages, wider)
            weight = (log_release - release_below) / (release_above - release_below + 1e-300)
            storage = storage_below + (storage_above - storage_below) * np.clip(weight, 0, 1)
            rows.append(np.where(log_release > release_above, self.basin.dead, storage))
        return np.array(rows)

    def design_storages(self, release: float) -> Floats:
        """The estimated storage that one release needs, for each return period."""
        return np.asarray(self.storages(np.array([release]))[0, 0])

    def refine(self, release: float) -> None:
        """Route the very ponds that the lines call for at this release, in two passes."""
        for _ in range(2):
            for period in range(self.periods.size):
                self._refine_line(math.log(release), period)

    def _refine_line(self, log_release: float, period: int) -> None:
        points = self._ordered()
        wider = int((points.least_log_releases[:, 0, period] < log_release).sum())
        if not 0 < wider < points.factors.size:
            return
        pair = slice(wider - 1, wider + 1)
        log_factors = np.log(points.factors[pair])
        log_factor = np.interp(log_release, points.log_releases[pair, 0, period], log_factors)
        self.point(math.exp(log_factor))


def _either_side(by_factor: Floats, wider: Array) -> tuple[Floats, Floats]:
    """The values at the factor before each of the indices `wider`, and at that factor."""
    before = np.take_along_axis(by_factor, wider[None] - 1, axis=0)
    after = np.take_along_axis(by_factor, wider[None], axis=0)
    return before[0], after[0]


def _volume_at_first_bend(basin: Basin) -> float:
    """The volume at which a second outlet, or a further row of a rating, comes into play."""
    bends = []
    for outlet in basin.outlets:
        bends.append(outlet.height)
        bends += [outlet.height + head for head, _ in outlet.rating]
    volumes = [float(basin.volume(level)) for level in bends if level > basin.lowest_sill]
    return min(volumes, default=math.inf)
