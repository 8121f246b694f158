"""The course of a run: its steps, and a two-stage implicit scheme that is second-order and damps every shock.

Steps follow from the case alone. They start small after each change and double, so few factors serve them all, and
heads are a smooth function of the parameters.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from suimon.aquifer.flow.model import Aquifer
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule, report_times

GAMMA = 1 - math.sqrt(0.5)
MOST_STEPS = 1_000_000
_DENSE = (
    100  # a series with more changes than this is a record, whose steps are fine enough as they are
)


def dense(series: Schedule, duration: float) -> bool:
    """Whether it changes so often within a run that it counts as a record."""
    return bool(np.count_nonzero((series.times >= 0) & (series.times < duration)) > _DENSE)


def averaged(series: Schedule, duration: float) -> bool:
    """Whether a steady start takes its mean, as its first day may be of any sort."""
    return bool(duration) and (series.recorded or dense(series, duration))


@dataclass(frozen=True, eq=False)
class Clock:
    """`times` are the ends of the steps, from zero. `periods` numbers the stretch between changes that each is in."""

    times: Floats
    periods: Array
    refine: float = 1.0

    @classmethod
    def of(
        cls,
        series: Sequence[Schedule],
        duration: float,
        wanted: Floats,
        longest: float,
        refine: float,
        ratio: int = 2,
        least: int = 1,
    ) -> "Clock":
        """Steps are at most `longest`, and short enough after a change for the first `wanted` time that follows it.

        They grow by `ratio` at a time. A larger one takes fewer sizes of step, and so fewer factors. There are at
        `least` so many after a change, before the next change or wanted time, unless the change is one of a record.
        `refine` divides every step.
        """
        if not duration:
            return cls(np.zeros(1), np.zeros(0, np.int64), refine)

        def changes(listed: Sequence[Schedule]) -> Floats:
            times = np.unique(np.round(np.concatenate([[0], *(each.times for each in listed)]), 10))
            return times[(times >= 0) & (times < duration * (1 - 1e-9))]

        shocks, times, periods = (
            changes([each for each in series if not dense(each, duration)]),
            [0.0],
            [],
        )
        for number, (start, end) in enumerate(pairwise([*changes(series), duration])):
            following = np.searchsorted(shocks, start, "right")
            shock = shocks[following - 1]
            lasting = (shocks[following] if following < shocks.size else duration) - shock
            largest = min(longest, end - start, lasting / least) / refine
            first = (
                min(wanted[min(np.searchsorted(wanted, shock + 1e-9), wanted.size - 1)], duration)
                - shock
            )
            parts = (16 if shock == 0 else max(least, 2)) if ratio == 2 else 1
            first = (first if first > 0 else duration) / parts
            done = 0.0
            while done < 1:
                allowed = (
                    max(first, (start + done * (end - start) - shock) * ratio**2 / 16) / refine
                )
                share = 2.0 ** min(math.floor(math.log2(largest / (end - start)) + 1e-6), 0)
                while done % share or share * (end - start) > allowed * (1 + 1e-6):
                    share /= ratio
                done += share
                times.append(start + done * (end - start))
                periods.append(number)
                if len(periods) > MOST_STEPS:
                    raise InputError(
                        f"The run takes more than the limit of {MOST_STEPS:,} steps. Shorten it, or coarsen its "
                        "records."
                    )
        return cls(np.array(times), np.array(periods), refine)

    def values(self, series: Sequence[Schedule]) -> Floats:
        """By step, stage and series."""
        starts, steps = self.times[:-1], np.diff(self.times)
        found = np.zeros((steps.size, 2, len(series)))
        for number, each in enumerate(series):
            middle = starts + steps / 2
            found[:, :, number] = each.at(middle)[:, None] + (each.slope(middle) * steps)[
                :, None
            ] * [GAMMA - 0.5, 0.5]
        return found

    def sampler(self, wanted: Floats) -> Any:
        """The matrix from values at `times` to those wanted: cubics that never reach across a change."""
        if not self.periods.size:
            return sparse.csr_array(np.ones((wanted.size, 1)))
        step = np.clip(np.searchsorted(self.times, wanted - 1e-9) - 1, 0, self.periods.size - 1)
        low, high = (
            np.searchsorted(self.periods, self.periods[step], side) for side in ("left", "right")
        )
        nodes = np.maximum(np.minimum(step - 1, high - 3), low)[:, None] + np.arange(4)
        used, nodes = nodes <= high[:, None], np.minimum(nodes, self.periods.size)
        times, weights = self.times[nodes], used.astype(float)
        for one in range(4):
            for other in (each for each in range(4) if each != one):
                both = used[:, one] & used[:, other]
                weights[both, one] *= (wanted - times[:, other])[both] / (
                    times[:, one] - times[:, other]
                )[both]
        entries = weights.ravel(), (np.repeat(np.arange(wanted.size), 4), nodes.ravel())
        return sparse.csr_array(entries, (wanted.size, self.times.size))


def mean_over_stages(values: Floats) -> Floats:
    """Each series' mean over a step, from `Clock.values` or one step of it, as the scheme weighs the two stages."""
    return (1 - GAMMA) * values[..., 0, :] + GAMMA * values[..., 1, :]


def clock_of(aquifer: Aquifer, wanted: Floats, nodes: int, fineness: float = 1.0) -> Clock:
    """At least 32 steps, and for a small model 128 if it reports so often. `fineness` divides the steps.

    Where a drain, a dam or a river's bed can switch a flow on and off, a small model steps as often as it reports.
    """
    spacing = float(np.diff(wanted, prepend=0).max(initial=0)) or aquifer.duration
    small = nodes * wanted.size < 3e6 or aquifer.duration < 32 * spacing
    longest = aquifer.duration / 32
    if small:
        switching = any(
            each.kind in ("drain", "dam") or each.bottom for each in aquifer.case.boundary
        )
        longest = min(longest, max(spacing * 1.001, 0 if switching else aquifer.duration / 128))
    return Clock.of(
        aquifer.series,
        aquifer.duration,
        wanted,
        longest,
        refine=aquifer.case.run.refine * fineness,
        ratio=2 if small else 4,
        least=4,
    )


def reporting_times(aquifer: Aquifer) -> Floats:
    """The days since the start at which a run reports. Too many for its series are refused."""
    if not aquifer.duration:
        return np.zeros(1)
    case = aquifer.case
    every = case.run.report_every or (1.0 if aquifer.chain or case.demand else None)
    return report_times(aquifer.duration, every, columns=len(case.places()) + len(aquifer.accounts))


