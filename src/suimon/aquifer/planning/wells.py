"""The wells whose rates a plan chooses, and the periods in which they pump."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from suimon.aquifer.case.plan import Period, Plan
from suimon.aquifer.case.stresses import Well
from suimon.aquifer.case.tables import Case
from suimon.core.arrays import Floats
from suimon.core.errors import InputError


def with_candidates(case: Case) -> Case:
    """The case with a well at each candidate place.

    A plan chooses the rate of every well that has none, so a demand has no part in it.
    """
    assert case.plan
    candidates = [
        Well.model_construct(name=f"c{number}", at=place, radius=case.plan.radius)
        for number, place in enumerate(case.plan.candidates, 1)
    ]
    wells = (*case.well, *candidates)
    names_clash = len({well.name for well in wells}) < len(wells)
    if names_clash or all(well.rate for well in wells):
        raise InputError(
            "A plan needs plan.candidates, which are named c1, c2 and so on, or a [[well]] of "
            "another name with no rate."
        )
    return case.model_copy(update={"well": wells, "demand": None})


def limit_of_each(wells: Sequence[Well], plan: Plan, key: str, default: float) -> Floats:
    """For each well, its own value of a key such as max_rate, else the plan's, else the default."""
    limits = []
    for well in wells:
        limit = getattr(well, key)
        if limit is None:
            limit = getattr(plan, key)
        limits.append(default if limit is None else limit)
    return np.array(limits, float)


@dataclass(frozen=True, eq=False)
class Periods:
    """The periods of a plan. A steady plan has one, which ends at once."""

    ends: Floats
    """The day on which each ends."""
    time_shares: Floats
    """Each one's share of the whole time."""
    demands: Floats
    """The total rate in each, as a multiple of the mean total rate."""

    @classmethod
    def of(cls, periods: Sequence[Period]) -> Self:
        if not periods:
            return cls(ends=np.zeros(1), time_shares=np.ones(1), demands=np.ones(1))
        ends = np.cumsum([period.duration for period in periods])
        time_shares = np.diff(ends, prepend=0) / ends[-1]
        weights = np.array([period.weight for period in periods])
        return cls(ends=ends, time_shares=time_shares, demands=weights / (weights @ time_shares))

    @property
    def count(self) -> int:
        return self.ends.size

    @property
    def duration(self) -> float:
        return float(self.ends[-1])

    @property
    def steady(self) -> bool:
        return not self.duration

    def starts(self, first: float = 0.0) -> Floats:
        """The day on which each begins, given that of the first."""
        return np.append(first, self.ends[:-1])

    def by_period(self, rates: Floats) -> Floats:
        """A plan's rates with a row for each period and a column for each well."""
        return rates.reshape(self.count, -1)

    def mean_rates(self, rates: Floats) -> Floats:
        """Each well's mean rate over time."""
        return self.time_shares @ self.by_period(rates)
