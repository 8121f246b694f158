"""The effective rain of a slope, by equation 10 of Hatta et al.

    Re(i) = ∫ (Q_i(t) − Q_{i−1}(t)) dt

Q_i is the runoff when the rain stops after step i. Here it comes from Richards' equation.
"""

from dataclasses import dataclass

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import InputError
from suimon.core.messages import Command, Message, Term
from suimon.core.progress import Progress
from suimon.core.schedule import Schedule
from suimon.hillslope.case import Case
from suimon.hillslope.richards.series import totals_of
from suimon.hillslope.richards.solution import ORDER, SMALL_SHARE, affordable, solver_at
from suimon.hillslope.units import MM_PER_CM
from suimon.hillslope.weather import Weather
from suimon.numerics.accuracy import Accuracy, Figure, Figures, refined
from suimon.runoff.effective import extended
from suimon.weather import Forcing

_MOST_WET_STEPS = 1000


@dataclass(frozen=True, eq=False)
class Differences:
    """The effective rain on one grid.

    Attributes
    ----------
    effective
        The effective rain of each step of the record, in mm.
    balance
        The balance of the run with all of the rain.
    cells, fineness, solves
        The shape of the grid, its refinement, and the linear solves of all the runs.
    """

    effective: Floats
    balance: Balance
    cells: tuple[int, ...]
    fineness: float
    solves: float


def _rates(forcing: Forcing, column: str) -> Floats:
    """A column of depths in mm a step, as rates in cm/d."""
    return np.asarray(forcing.data[column].to_numpy() / MM_PER_CM / forcing.step_d)


def slope_weather(case: Case, forcing: Forcing, horizon: int) -> Weather:
    """The record, and then `horizon` steps without rain.

    The case's evaporation.rate replaces the record's evaporation.
    """
    longer = extended(forcing, horizon)
    times = forcing.step_d * np.arange(len(longer.data))
    if case.evaporation.rate is None:
        demand = Schedule.held(times, _rates(longer, "pet_mm"))
    else:
        demand = Schedule.constant(case.evaporation.rate)
    return Weather(
        rain=Schedule.held(times, _rates(longer, "precip_mm")),
        demand=demand,
        duration=float(times[-1]),
        step=forcing.step_d,
    )


def _first_steps(rates: Floats, count: int, step: float) -> Schedule:
    """Rain that stops after that many steps."""
    times = step * np.arange(count + 1)
    return Schedule.held(times, np.append(rates[:count], 0))


def _differences(
    case: Case, forcing: Forcing, weather: Weather, fineness: float, progress: Progress
) -> Differences:
    """One run meets all the rain. After each wet step, a copy of it drains without further rain."""
    rates = _rates(forcing, "precip_mm")
    wet_steps = np.flatnonzero(rates > 0)
    stops = [wet_steps[0], *(wet_steps + 1)] if wet_steps.size else [0]
    solver = solver_at(case, fineness)
    solver.tolerance /= 5  # the answer is a small difference of two runs
    solver.restart(weather.rain, weather.demand)

    runoffs = []
    solves = 0.0
    for stop in stops:
        solver.advance(stop * forcing.step_d)
        draining = solver.copy()
        draining.set_weather(_first_steps(rates, stop, forcing.step_d), weather.demand)
        draining.finish(weather.duration)
        runoffs.append(totals_of(draining)["runoff"])
        solves += draining.solves - solver.solves
        progress(Message("Differencing"), len(runoffs) / len(stops))

    effective = np.zeros(rates.size)
    effective[wet_steps] = np.diff(runoffs)
    return Differences(
        effective=effective,
        balance=draining.balance(),
        cells=solver.section.cells.shape,
        fineness=solver.fineness,
        solves=solves + solver.solves,
    )


def on_a_slope(
    case: Case, forcing: Forcing, weather: Weather, progress: Progress
) -> tuple[Differences, Accuracy]:
    """The slope's effective rain, refined until its total is accurate, and that total's error."""
    rain = forcing.data["precip_mm"]
    wet_steps = int((rain > 0).sum())
    if wet_steps > _MOST_WET_STEPS:
        raise InputError(
            "The record has {count:,} steps with rain, and the limit for a slope is {limit:,}. Cut "
            "it to one event, or use the model.toml of {lump}.",
            count=wet_steps,
            limit=_MOST_WET_STEPS,
            lump=Command("hillslope lump"),
        )

    def solve(fineness: float) -> Differences:
        return _differences(case, forcing, weather, fineness, progress)

    def figures(found: Differences) -> Figures:
        total = Figure(float(found.effective.sum()), floor=SMALL_SHARE * rain.sum())
        return {Term("effective rain"): total}

    def may_refine(found: Differences, factor: float) -> bool:
        return affordable(case, found.cells, found.fineness, found.solves, factor)

    return refined(solve, figures, may_refine, order=ORDER)
