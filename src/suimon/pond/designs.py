"""From a storage and a release to outlets that can be built, and the run that checks them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from suimon.pond import checks
from suimon.pond.basin import Passage
from suimon.pond.case import Outlet
from suimon.pond.extremes import Tail
from suimon.pond.family import Family

_AIM = 0.001
_TOLERANCE = 0.02
_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Trial:
    """A design that was built and run: its outlets pass just the release when it holds `storage`.

    `tail` is fitted to the peaks of that run. `orifice` is the one orifice that passes the release at the same level,
    and `orifice_tail` is of a run with it alone.
    """

    period: float
    storage: float
    run: Passage
    tail: Tail
    orifice: Outlet
    orifice_tail: Tail

    @property
    def level(self) -> float:
        return float(self.run.basin.level(self.storage))

    @property
    def checked_period(self) -> float:
        """The years in which the pond as built exceeds its storage, and so the release, once."""
        return float(self.tail.periods(self.storage)[0])

    @property
    def orifice_period(self) -> float:
        return float(self.orifice_tail.periods(self.storage)[0])

    def outlets(self) -> list[dict[str, Any]]:
        """The dimensions to build, and the flow of each outlet when the pond is full."""
        return [
            {
                "kind": each.kind,
                "height_m": each.height,
                "diameter_m": each.diameter,
                "length_m": each.length,
                "flow_at_1m_m3_s": each.flow_at_1m,
                "rating_m_m3_s": each.rating or None,
                "flow_m3_s": float(each.discharge(np.array(self.level))),
            }
            for each in self.run.basin.built
        ]


def _shortfall(tail: Tail, period: float, storage: float) -> float:
    """By how much a run needs more than the storage, as a share of the water above the lowest outlet."""
    return float((tail.levels(np.array([period]))[0, 0] - storage) / (storage - tail.floor))


def _one_orifice(family: Family, release: float, level: float) -> Outlet:
    """At the lowest outlet's level, with the coefficient and the law of the case's lowest orifice."""
    outlets = family.basin.outlets
    orifices = sorted((each for each in outlets if each.diameter), key=lambda each: each.height)
    pattern = (
        orifices[0] if orifices else Outlet.model_validate({"kind": "orifice", "diameter": "1 m"})
    )
    pattern = pattern.model_copy(update={"height": min(each.sill for each in outlets)})

    def excess(log_factor: float) -> float:
        return float(pattern.scaled(math.exp(log_factor)).discharge(np.array(level))) / release - 1

    return pattern.scaled(math.exp(brentq(excess, -100, 100)))


def _is_one_orifice(outlets: tuple[Outlet, ...]) -> bool:
    """Whether these outlets follow the law of one orifice at every level."""
    if len(outlets) == 1 and outlets[0].diameter:
        return True
    return all(
        (each.diameter or each.exponent == 0.5)
        and each.height == outlets[0].height
        and each.height_of == "centre"
        for each in outlets
    )


def try_designs(family: Family, release: float) -> list[Trial | None]:
    """Build and run the design of each return period. One that needs no storage is None.

    Each pond that the lines call for becomes a point of those lines, until they no longer move.
    """
    family.refine(release)
    for _ in range(_ROUNDS):
        storages = family.storages(np.array([release]))[0, 0]
        for storage in storages[storages > family.basin.dead]:
            family.point(family.factor(release, storage))
        if np.allclose(family.storages(np.array([release]))[0, 0], storages, rtol=_AIM, atol=0):
            break
    storages = family.storages(np.array([release]))[0, 0]
    trials: list[Trial | None] = []
    for period, storage in zip(family.periods.tolist(), storages.tolist(), strict=True):
        if storage <= family.basin.dead:
            trials.append(None)
            continue
        run, tail = family.run(family.factor(release, storage))
        orifice = _one_orifice(family, release, float(family.basin.level(storage)))
        orifice_tail = tail
        if not _is_one_orifice(family.basin.outlets):
            orifice_tail = family.run_pond(replace(family.basin, outlets=(orifice,)))[1]
        trials.append(Trial(period, storage, run, tail, orifice, orifice_tail))
    return trials


def trial_notes(trials: list[Trial]) -> list[str]:
    """What the runs showed that the table of designs does not."""
    notes = []
    for trial in trials:
        if _shortfall(trial.tail, trial.period, trial.storage) > _TOLERANCE:
            notes.append(
                f"Built and run, the design for {trial.period:g} years fails once in {trial.checked_period:.3g} years. "
                "Its storage jumps with the size of its outlets, so do not build it without trying it in pond route."
            )
    if not trials:
        return notes
    longest = max(trials, key=lambda trial: trial.period)
    if longest.orifice_tail is not longest.tail:
        note = (
            "The orifice diameter passes the release at the design level. The storage is for the case's own "
            "outlets, scaled."
        )
        if _shortfall(longest.orifice_tail, longest.period, longest.storage) > _TOLERANCE:
            note += (
                f" With that orifice alone, the pond for {longest.period:g} years would fail once in "
                f"{longest.orifice_period:.3g} years."
            )
        notes.append(note)
    shallow = [
        (trial, each)
        for trial in trials
        for each in (*trial.run.basin.built, trial.orifice)
        if checks.is_shallow(each, trial.level)
    ]
    if shallow:
        trial, orifice = max(shallow, key=lambda pair: pair[0].period)
        notes.append(
            f"The design for {trial.period:g} years has an orifice of {orifice.diameter:.3g} m under "
            f"{trial.level - orifice.height:.3g} m of water. It is not submerged, as its law assumes, and would "
            'pass less. Give its lower edge, with height_of = "invert".'
        )
    return notes + checks.beyond_ratings(longest.run.basin, max(trial.level for trial in trials))
