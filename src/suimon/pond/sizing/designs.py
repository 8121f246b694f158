"""From a storage and a release to outlets that can be built, and the run that checks them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from suimon.core.arrays import Floats
from suimon.pond.case import Outlet
from suimon.pond.outlets import discharge, scaled
from suimon.pond.passage import Passage
from suimon.pond.sizing.extremes import Tail
from suimon.pond.sizing.family import Family

_STORAGE_TOLERANCE = 0.001
_MOST_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Trial:
    """A design that was built and run. Its outlets pass just the release when the pond is full.

    Attributes
    ----------
    period : float
        The return period in years for which it was designed.
    storage : float
        The volume of the full pond, in m³.
    run : Passage
        The record through that pond.
    tail : Tail
        The law of that run's peaks of storage.
    orifice : Outlet
        The one orifice that would pass the release at the same level.
    orifice_tail : Tail
        The law of the peaks with that orifice alone.
    """

    period: float
    storage: float
    run: Passage
    tail: Tail
    orifice: Outlet
    orifice_tail: Tail

    @property
    def level(self) -> float:
        """The level of the full pond, in m."""
        return float(self.run.basin.level(self.storage))

    @property
    def checked_period(self) -> float:
        """The years in which the pond as built exceeds its storage, and so the release, once."""
        return float(self.tail.periods(self.storage)[0])

    @property
    def orifice_period(self) -> float:
        """The same, with the one orifice in place of the case's outlets."""
        return float(self.orifice_tail.periods(self.storage)[0])

    def shortfall(self, tail: Tail) -> float:
        """How much more storage a run with that tail needs, as a share of the live storage."""
        return (tail.level(self.period) - self.storage) / (self.storage - tail.floor)

    def outlets(self) -> list[dict[str, Any]]:
        """The dimensions to build, and the flow of each outlet when the pond is full."""
        return [
            {
                "kind": outlet.kind,
                "height_m": outlet.height,
                "diameter_m": outlet.diameter,
                "length_m": outlet.length,
                "flow_at_1m_m3_s": outlet.flow_at_1m,
                "rating_m_m3_s": outlet.rating or None,
                "flow_m3_s": float(outlet.discharge(self.level)),
            }
            for outlet in self.run.basin.built
        ]


def try_designs(family: Family, release: float) -> list[Trial | None]:
    """Build and run the design of each return period. One that needs no storage is None."""
    storages = _converged_storages(family, release)
    trials: list[Trial | None] = []
    for period, storage in zip(family.periods.tolist(), storages.tolist(), strict=True):
        if storage > family.basin.dead:
            trials.append(_try_design(family, release, period, storage))
        else:
            trials.append(None)
    return trials


def _converged_storages(family: Family, release: float) -> Floats:
    """Make each pond that the lines call for a point of those lines, until they no longer move."""
    family.refine(release)
    storages = family.design_storages(release)
    for _ in range(_MOST_ROUNDS):
        previous = storages
        for storage in previous[previous > family.basin.dead]:
            family.point(family.factor(release, storage))
        storages = family.design_storages(release)
        if np.allclose(storages, previous, rtol=_STORAGE_TOLERANCE, atol=0):
            break
    return storages


def _try_design(family: Family, release: float, period: float, storage: float) -> Trial:
    run, tail = family.run(family.factor(release, storage))
    orifice = _one_orifice(family, release, float(family.basin.level(storage)))
    orifice_tail = tail
    if not _act_as_one_orifice(family.basin.outlets):
        _, orifice_tail = family.run_pond(replace(family.basin, outlets=(orifice,)))
    return Trial(
        period=period,
        storage=storage,
        run=run,
        tail=tail,
        orifice=orifice,
        orifice_tail=orifice_tail,
    )


def _one_orifice(family: Family, release: float, level: float) -> Outlet:
    """The orifice at the lowest outlet's level that passes the release at this water level.

    It has the coefficient and the law of the case's lowest orifice, if there is one.
    """
    orifices = [outlet for outlet in family.basin.outlets if outlet.kind == "orifice"]
    if orifices:
        pattern = min(orifices, key=lambda orifice: orifice.height)
    else:
        pattern = Outlet.model_validate({"kind": "orifice", "diameter": "1 m"})
    pattern = pattern.model_copy(update={"height": family.basin.lowest_sill})

    def excess_flow(log_factor: float) -> float:
        orifice = scaled(pattern, math.exp(log_factor))
        return float(discharge(orifice, np.array(level))) / release - 1

    return scaled(pattern, math.exp(brentq(excess_flow, -100, 100)))


def _act_as_one_orifice(outlets: tuple[Outlet, ...]) -> bool:
    """Whether these outlets together follow the law of one orifice, at every level."""
    first = outlets[0]
    if len(outlets) == 1 and first.kind == "orifice":
        return True
    for outlet in outlets:
        has_root_law = outlet.kind == "orifice" or outlet.exponent == 0.5
        if not has_root_law or outlet.height != first.height or outlet.height_of != "centre":
            return False
    return True
