"""The time steps of a run, and the times at which it reports.

Steps follow from the case alone, and not from the solution. They start small after each change and
then double, so that a few factorisations of the matrix serve them all, and the heads are a smooth
function of the parameters, as a fit needs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations
from typing import Any

import numpy as np
from scipy import sparse

from suimon.aquifer.flow.model import Aquifer
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule, report_times

GAMMA = 1 - math.sqrt(0.5)
"""The share of a step at which its first stage lies. See `stepping`."""
MOST_STEPS = 1_000_000

_MOST_LISTED_CHANGES = 100
_SMALL_MODEL = 3e6
"""A model is small if its nodes times its reported rows are fewer than this."""
_FEWEST_STEPS = 32
_FEWEST_STEPS_IF_SMALL = 128
_CUBIC_POINTS = 4


def dense(series: Schedule, duration: float) -> bool:
    """Whether a series changes so often that it counts as a record, whose own steps suffice."""
    changes = np.count_nonzero((series.times >= 0) & (series.times < duration))
    return bool(changes > _MOST_LISTED_CHANGES)


def averaged(series: Schedule, duration: float) -> bool:
    """Whether a steady start takes the mean of a series, since its first day may be of any sort."""
    return bool(duration) and (series.recorded or dense(series, duration))


def mean_over_stages(values: Floats) -> Floats:
    """Each series' mean over a step, from `Clock.values`, as the scheme weighs the two stages."""
    first_stage = values[..., 0, :]
    second_stage = values[..., 1, :]
    return (1 - GAMMA) * first_stage + GAMMA * second_stage


@dataclass(frozen=True, eq=False)
class Clock:
    """The steps of a run.

    Attributes
    ----------
    times
        Zero, and then the end of each step, in days.
    periods
        For each step, the number of its stress period: the stretch between two changes.
    refine
        The factor by which the steps were divided.
    """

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
        """Steps that end at every change of the series, and that start small after each shock.

        A shock is the start, or a change of a series that is not `dense`.

        Parameters
        ----------
        wanted
            The times at which heads are needed. Steps after a shock are short enough for the next.
        longest
            The longest step, in days.
        refine
            A factor that divides every step.
        ratio
            The factor by which steps grow. With a larger one, fewer matrices are factorised.
        least
            The fewest steps from a shock to the next shock, or to the next wanted time.
        """
        if not duration:
            return cls(np.zeros(1), np.zeros(0, np.int64), refine)
        shocks = _change_times([one for one in series if not dense(one, duration)], duration)
        shocks = np.append(shocks, duration)
        times = [0.0]
        periods: list[int] = []
        period_bounds = [*_change_times(series, duration), duration]
        for period, (start, end) in enumerate(pairwise(period_bounds)):
            following = np.searchsorted(shocks, start, "right")
            shock = shocks[following - 1]
            between_shocks = shocks[following] - shock
            length = end - start
            largest = min(longest, length, between_shocks / least) / refine
            first = _first_step(shock, wanted, duration, ratio, least)

            # A step is a half, a quarter, an eighth and so on of the period, and starts at a
            # multiple of its own length. The steps therefore fill the period exactly.
            exponent = math.floor(math.log2(largest / length) + 1e-6)
            largest_share = 2.0 ** min(exponent, 0)
            done = 0.0  # as a share of the period
            while done < 1:
                since_shock = start + done * length - shock
                allowed = max(first, since_shock * ratio**2 / 16) / refine
                share = largest_share
                while done % share or share * length > allowed * (1 + 1e-6):
                    share /= ratio
                done += share
                times.append(start + done * length)
                periods.append(period)
                if len(periods) > MOST_STEPS:
                    raise InputError(
                        "The run takes more than the limit of {limit:,} steps. Shorten it, or "
                        "coarsen its records.",
                        limit=MOST_STEPS,
                    )
        return cls(np.array(times), np.array(periods), refine)

    def values(self, series: Sequence[Schedule]) -> Floats:
        """The values of the series, by step, stage and series."""
        steps = np.diff(self.times)
        middles = self.times[:-1] + steps / 2
        stages_from_middle = [GAMMA - 0.5, 0.5]
        values = np.zeros((steps.size, 2, len(series)))
        for number, schedule in enumerate(series):
            at_middle = schedule.at(middles)[:, None]
            change = (schedule.slope(middles) * steps)[:, None]
            values[:, :, number] = at_middle + change * stages_from_middle
        return values

    def sampler(self, wanted: Floats) -> Any:
        """The matrix that interpolates from values at `times` to those at the times `wanted`.

        It uses Lagrange's cubics, or lower degrees in a short period, and never crosses a change.
        """
        steps = self.periods.size
        if not steps:
            return sparse.csr_array(np.ones((wanted.size, 1)))
        step_end = np.searchsorted(self.times, wanted - 1e-9)
        step = np.clip(step_end - 1, 0, steps - 1)  # the step in which each wanted time lies
        period_start = np.searchsorted(self.periods, self.periods[step], "left")
        period_end = np.searchsorted(self.periods, self.periods[step], "right")
        # The knots are the ends of that step and one more time on either side. Near an end of the
        # period, they are shifted to stay within it.
        last_first_knot = period_end - (_CUBIC_POINTS - 1)
        first_knot = np.maximum(np.minimum(step - 1, last_first_knot), period_start)
        knots = first_knot[:, None] + np.arange(_CUBIC_POINTS)
        is_used = knots <= period_end[:, None]
        knots = np.minimum(knots, steps)

        times = self.times[knots]
        weights = is_used.astype(float)
        for one, other in permutations(range(_CUBIC_POINTS), 2):
            both = is_used[:, one] & is_used[:, other]
            from_other = wanted[both] - times[both, other]
            between_knots = times[both, one] - times[both, other]
            weights[both, one] *= from_other / between_knots
        rows = np.repeat(np.arange(wanted.size), _CUBIC_POINTS)
        shape = (wanted.size, self.times.size)
        return sparse.csr_array((weights.ravel(), (rows, knots.ravel())), shape)


def _change_times(series: Sequence[Schedule], duration: float) -> Floats:
    """The start, and each time within the run at which one of the series changes."""
    listed = np.concatenate([[0], *(schedule.times for schedule in series)])
    times = np.unique(np.round(listed, 10))
    return times[(times >= 0) & (times < duration * (1 - 1e-9))]


def _first_step(shock: float, wanted: Floats, duration: float, ratio: int, least: int) -> float:
    """The longest first step after a shock that still gives the next wanted time well."""
    following = min(int(np.searchsorted(wanted, shock + 1e-9)), wanted.size - 1)
    wait = float(min(wanted[following], duration) - shock)
    if wait <= 0:
        wait = duration
    if ratio != 2:
        return wait
    return wait / (16 if shock == 0 else max(least, 2))


def clock_of(aquifer: Aquifer, wanted: Floats, nodes: int, fineness: float = 1.0) -> Clock:
    """The usual steps of a run on so many `nodes`, divided by `fineness`.

    There are at least 32, and for a small model 128 if it reports so often. Where a drain, a dam or
    a river's bed can switch a flow on and off, a small model steps as often as it reports.
    """
    duration = aquifer.duration
    spacing = float(np.diff(wanted, prepend=0).max(initial=0)) or duration
    is_small = nodes * wanted.size < _SMALL_MODEL or duration < _FEWEST_STEPS * spacing
    longest = duration / _FEWEST_STEPS
    if is_small:
        can_switch = any(
            boundary.kind in ("drain", "dam") or boundary.bottom
            for boundary in aquifer.case.boundary
        )
        short_enough = 0 if can_switch else duration / _FEWEST_STEPS_IF_SMALL
        longest = min(longest, max(spacing * 1.001, short_enough))
    return Clock.of(
        aquifer.series,
        duration,
        wanted,
        longest,
        refine=aquifer.case.run.refine * fineness,
        ratio=2 if is_small else 4,
        least=4,
    )


def reporting_times(aquifer: Aquifer) -> Floats:
    """The days since the start at which a run reports. Too many for its series are refused."""
    if not aquifer.duration:
        return np.zeros(1)
    case = aquifer.case
    every = case.run.report_every
    if every is None and (aquifer.chain or case.demand):
        every = 1.0
    columns = len(case.places()) + len(aquifer.accounts)
    return report_times(aquifer.duration, every, columns=columns)
