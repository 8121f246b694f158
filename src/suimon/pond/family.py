"""One pond with outlets of every size.

The record is routed with the outlets scaled by many factors. Each gives, for each return period, a storage and the
release of the pond at that storage: one point of each equi-risk line (section 2.4).
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from suimon.core.arrays import Floats
from suimon.core.progress import Progress, silent
from suimon.pond.basin import Basin, Passage, passage
from suimon.pond.case import SWITCH, Case
from suimon.pond.extremes import Tail, Years
from suimon.pond.inflow import Inflow

_FACTOR, _MOST_FACTORS = 1.3, 90


class Family:
    """The pond has no top or spillway."""

    def __init__(self, case: Case, inflow: Inflow, seed: int) -> None:
        outlets = tuple(each for each in case.outlet if each.kind != "spillway")
        self.basin, self.years = (
            replace(Basin.of(case), top=math.inf, outlets=outlets),
            Years(inflow, seed),
        )
        self.periods, self._separation = (
            np.array(case.design.return_periods),
            case.design.separation,
        )
        self._points: dict[float, tuple[Floats, Floats]] = {}
        self._thresholds: dict[float, float] = {}
        lowest = min(each.sill for each in outlets)
        bends = [
            each.height + head
            for each in outlets
            for head in (0, *(head for head, _ in each.rating))
        ]
        # Up to this storage one law holds, so that a wider outlet always releases more.
        self.plain = min(
            (float(self.basin.volume(bend)) for bend in bends if bend > lowest), default=math.inf
        )

    def run(self, factor: float) -> tuple[Passage, Tail]:
        return self.run_pond(replace(self.basin, factor=factor))

    def run_pond(self, basin: Basin) -> tuple[Passage, Tail]:
        run = passage(basin, self.years.inflow, self._separation)
        return run, self.years.tail(run.peaks, self.basin.dead)

    def unit_release(self, storage: Any) -> Any:
        """The flow of the case's own outlets at that storage."""
        return self.release(1.0, storage)

    def release(self, factor: float, storage: Any) -> Any:
        level = np.maximum(self.basin.level(storage), self.basin.level(self.basin.dead) + SWITCH)
        return replace(self.basin, factor=factor).outflow(level)

    def factor(self, release: float, storage: float) -> float:
        """The size of the outlets that pass just this release at this storage."""
        ratio = release / float(self.unit_release(storage))
        if all(each.height_of == "centre" for each in self.basin.outlets):
            return ratio
        # An orifice from its invert is a weir until it is full, so its flow grows more slowly than its area.
        reach = 3 * abs(math.log(ratio)) + 1
        return math.exp(
            brentq(lambda log: self.release(math.exp(log), storage) / release - 1, -reach, reach)
        )

    def point(self, factor: float) -> tuple[Floats, Floats]:
        """Releases and storages, by draw and return period."""
        if factor not in self._points:
            tail = self.run(factor)[1]
            storages, self._thresholds[factor] = tail.levels(self.periods), tail.threshold
            self._points[factor] = self.release(factor, storages), storages
        return self._points[factor]

    def sweep(self, releases: Floats, progress: Progress = silent) -> None:
        """Widen and narrow the outlets until the lines span these releases, or need no storage."""
        flow = self.years.inflow
        middle = self.factor(float(np.median(releases)), self.basin.dead + flow.flow.max() * 3600)
        for power in range(_MOST_FACTORS):
            progress("Routing", min(len(self._points) / 50, 0.99))
            if self.point(middle / _FACTOR**power)[0].max() < releases.min():
                break
        first = self.point(middle)[1].max() - self.basin.dead
        for power in range(1, _MOST_FACTORS):
            progress("Routing", min(len(self._points) / 50, 0.99))
            found, storages = self.point(middle * _FACTOR**power)
            past = (found > releases.max()) & (storages <= self.plain)
            if (past | (storages - self.basin.dead <= 1e-4 * first)).all():
                break

    def _ordered(self) -> tuple[Floats, Floats, Floats, Floats]:
        """By rising factor: the factor, the log release, the least of that and of all wider outlets, and the storage.

        A narrow outlet may let the water rise to a weir, and so release more than a wider one that keeps it below.
        It also leaves few events, whose fit may be wild.
        """
        factors = np.array(sorted(self._points))
        found, storages = np.swapaxes([self._points[factor] for factor in factors], 0, 1)
        # Below its threshold a fit says nothing of the release, which is then no less than a narrower outlet's.
        unfitted = (
            storages <= np.array([self._thresholds[factor] for factor in factors])[:, None, None]
        )
        logs = np.log(np.where(unfitted, np.maximum.accumulate(found), found))
        storages = np.maximum.accumulate(storages[::-1])[
            ::-1
        ]  # a fit's noise must not favour a narrower outlet
        return factors, logs, np.minimum.accumulate(logs[::-1])[::-1], storages

    def storages(self, releases: Floats) -> Floats:
        """The least that keeps to each release; by release, draw and return period."""
        (_, logs, least, storages), rows = self._ordered(), []
        for release in np.log(releases):
            at = np.clip((least < release).sum(axis=0), 1, len(logs) - 1)[None]
            x0, x1, z0, z1 = (
                np.take_along_axis(each, at - back, 0)[0]
                for each in (logs, storages)
                for back in (1, 0)
            )
            between = z0 + (z1 - z0) * np.clip((release - x0) / (x1 - x0 + 1e-300), 0, 1)
            rows.append(np.where(release > x1, self.basin.dead, between))
        return np.array(rows)

    def refine(self, release: float) -> None:
        """Route the very ponds that the designs call for."""
        for column in list(range(self.periods.size)) * 2:
            factors, logs, least, _ = self._ordered()
            at = int((least[:, 0, column] < math.log(release)).sum())
            if 0 < at < factors.size:
                rows = slice(at - 1, at + 1)
                self.point(
                    math.exp(
                        np.interp(math.log(release), logs[rows, 0, column], np.log(factors[rows]))
                    )
                )
