"""The largest demand that an aquifer can meet (Aoki 4.4.2). What is reported has been run, and has passed."""

import math

import numpy as np
import pandas as pd

from suimon.aquifer.flow.accuracy import with_error_estimate
from suimon.aquifer.flow.clock import clock_of, reporting_times
from suimon.aquifer.flow.course import integrate
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.flow.simulation import simulate
from suimon.core.errors import ComputationError
from suimon.core.progress import Progress
from suimon.numerics.accuracy import TOLERANCE

_YEAR = 365.25
_CLOSE = 0.02  # the share by which a demand that fails may exceed the one reported
_MOST_TRIALS = 16
_MINED = 0.25  # the share of the pumped water that may come out of storage without remark


def sea_level(aquifer: Aquifer) -> float:
    """The sea's mean level during the run, or zero if the case has no sea."""
    for boundary in aquifer.case.boundary:
        if level := boundary.sea_level or (boundary.head if boundary.salinity else None):
            if level.along is not None:
                return float(level.along.mean())
            return (
                float(aquifer.schedule(level, level=True).total(aquifer.duration))
                / aquifer.duration
            )
    return 0.0


def watched(run: Simulation, heads: pd.DataFrame) -> "pd.Series[float]":
    """The lowest head of the run's observations in each row of `heads`, or of its wells if it has none."""
    return heads.iloc[:, : len(run.aquifer.case.observation) or None].min(axis=1)


def _years(run: Simulation) -> int:
    """A last part of under half a year counts with the year before it."""
    return max(round(run.aquifer.duration / _YEAR), 1)


def _margin(run: Simulation) -> float:
    """Of the worst year that must pass: metres above the limit, or below zero ten times the share not delivered."""
    aquifer, course, asked = run.aquifer, run.course, run.aquifer.case.safe_yield
    assert course and asked
    limit = sea_level(aquifer) if asked.lowest_head is None else asked.lowest_head
    years = np.minimum(course.clock.times // _YEAR, _years(run) - 1)
    wanted = course.asked[:, [aquifer.named[name] for name in aquifer.wells]].clip(0)
    taken = -course.volumes[:, [aquifer.accounts.index(name) for name in aquifer.wells]].clip(
        None, 0
    )
    short = pd.Series((wanted - taken).sum(axis=1)).groupby(years).sum()
    short /= pd.Series(wanted.sum(axis=1)).groupby(years).sum() + 1e-9
    heights = watched(run, run.stepwise).groupby(years).min() - limit
    margins = heights.where(short < 1e-6, np.minimum(heights, 0) - 10 * short)
    return float(np.sort(margins)[::-1][math.ceil(asked.reliability * margins.size - 1e-9) - 1])


def _rerun(first: Simulation, factor: float) -> Simulation:
    """With another factor on the demand, on the same mesh and with steps as fine."""
    case = first.aquifer.case
    assert case.demand and first.course
    changed = case.model_copy(update={"demand": case.demand.model_copy(update={"factor": factor})})
    aquifer = Aquifer(changed, first.aquifer.layout, first.aquifer.chain)
    clock = clock_of(
        aquifer, reporting_times(aquifer), aquifer.size, first.course.clock.refine / case.run.refine
    )
    start = (
        None if case.run.start == "steady" else first.course.fields[0]
    )  # no other start depends on the demand
    return simulate(aquifer, first.name, course=integrate(aquifer, clock, start=start))


def _next_factor(margins: dict[float, float], low: float, high: float) -> float:
    """By the straight line through the two smallest margins, aimed so that two trials can close in on the limit."""
    nearest = sorted(
        (factor for factor in margins if math.isfinite(margins[factor])),
        key=lambda each: abs(margins[each]),
    )
    guess = math.nan
    if len(nearest) > 1 and margins[nearest[0]] != margins[nearest[1]]:
        one, other = nearest[:2]
        guess = one + (other - one) * margins[one] / (margins[one] - margins[other])
    if high == math.inf:
        return (
            float(np.clip(1.008 * guess, 1.019 * low, 4 * low)) if guess > low else 2 * low or 1.0
        )
    # A well that runs dry puts a kink in the margin, and then halving is surer.
    if not low < guess < high or (len(margins) > 4 and len(margins) % 2):
        return (low + high) / 2 if low else high / 3
    if guess < 1.015 * low:
        return 1.019 * low
    return min(0.994 * guess, 0.981 * high)


def largest_demand(first: Simulation, progress: Progress) -> tuple[dict[str, float], list[str]]:
    """The demand, to 2 %, at which the chosen share of years has no shortfall and no watched head below the limit.

    The answer is figures by their JSON keys, and notes. The demand is NaN if no run both passes and is near failing.
    """
    demand = first.aquifer.case.demand
    assert demand
    margins = {demand.factor: _margin(first)}
    passed = first if margins[demand.factor] >= 0 else None
    low = demand.factor if passed else 0.0
    high = math.inf if passed else demand.factor
    for _ in range(_MOST_TRIALS):
        if high - low <= _CLOSE * high < math.inf or high == 0 or (passed and high < 1e-3):
            break
        factor = _next_factor(margins, low, high)
        if not passed and len(margins) > 2:  # there may be no demand so small that it passes
            factor = 0.0
        try:
            run = _rerun(first, factor)
            margins[factor] = _margin(run)
        except ComputationError:  # there may not even be a steady state to start from
            margins[factor] = -math.inf
        if margins[factor] >= 0:
            passed = run
            low = factor
        else:
            high = factor
        progress(f"Largest demand, {first.name}", low / high if high else 1.0)

    notes = _too_few_years(first)
    if not passed:
        notes.append(
            "The limit is not kept even with no demand, so there is no largest one. Check safe_yield.lowest_head."
        )
    elif high == math.inf:
        notes.append(
            f"Even {low:,.0f} times the demand keeps the limit, so no largest one was found."
        )
    else:
        # In a confined aquifer the relative error hardly depends on the demand. A water table steepens with it.
        if passed is not first and first.aquifer.properties["conductivity"].any():
            passed = with_error_estimate(passed)
        notes += _doubts(passed, first)
        if margins[high] == -math.inf:
            notes.append(
                "Above the largest demand the run finds no solution, so the limit itself was not reached."
            )
        if high - low > _CLOSE * high and low:
            notes.append(
                f"The largest demand may be up to {high / low - 1:.0%} more than the one that was run and is given."
            )
    if not passed or high == math.inf:
        low = math.nan
    figures = {
        "largest_demand_m3_d": low * float(np.mean(demand.monthly)),
        "largest_demand_factor": low,
        "largest_demand_lowest_head_m": watched(passed, passed.stepwise).min()
        if passed and low >= 0
        else math.nan,
        "years": _years(first),
    }
    return figures, notes


def _too_few_years(run: Simulation) -> list[str]:
    assert run.aquifer.case.safe_yield
    years = _years(run)
    if run.aquifer.duration < 360:
        return [
            f"The largest demand is that of these {run.aquifer.duration:g} days, which are less than a year."
        ]
    if years * (1 - run.aquifer.case.safe_yield.reliability) >= 0.999:
        return []
    plural = "s" if years > 1 else ""
    return [
        f"With only {years} year{plural}, the largest demand is that of the worst one, and a drier year may well come."
    ]


def _doubts(run: Simulation, first: Simulation) -> list[str]:
    """What weakens the run at the largest demand: its numerical error, and water that comes out of storage."""
    notes = []
    if run is not first and run.accuracy and run.accuracy.error > TOLERANCE:
        percent = math.ceil(100 * run.accuracy.error)
        notes.append(
            f"At the largest demand, the grid or the time step may put heads and flows off by about {percent} %."
        )
    pumped = sum(run.balance.outflows.get(name, 0.0) for name in run.aquifer.wells)
    if -run.balance.storage_change > _MINED * pumped > 0:
        share = min(-run.balance.storage_change / pumped, 1)
        notes.append(
            f"At the largest demand, {share:.0%} of the pumped water comes out of storage, so it may not last."
        )
    return notes
