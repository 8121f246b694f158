"""The effective rain of a slope: equation 10 of Hatta et al., with Richards' equation for the runoff."""

from dataclasses import dataclass

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import InputError
from suimon.core.progress import Progress
from suimon.core.schedule import Schedule
from suimon.hillslope.case import Hillslope
from suimon.hillslope.series import totals_of
from suimon.hillslope.solution import ORDER, affordable, solver_at
from suimon.hillslope.weather import Weather
from suimon.numerics.accuracy import Accuracy, Figure, Figures, refined
from suimon.runoff.effective import extended
from suimon.weather import Forcing

_MOST_WET_STEPS = 1000


@dataclass(frozen=True, eq=False)
class Differences:
    """`effective` is in mm for each step of the record, and `balance` is of the run with all of its rain."""

    effective: Floats
    balance: Balance
    cells: tuple[int, ...]
    fineness: float
    solves: float


def slope_weather(case: Hillslope, forcing: Forcing, horizon: int) -> Weather:
    """The record, and then `horizon` steps without rain. The case's evaporation.rate replaces the record's."""
    data = extended(forcing, horizon).data
    times = forcing.step_d * np.arange(len(data))
    rain, demand = (
        Schedule.held(times, data[name] / 10 / forcing.step_d) for name in ("precip_mm", "pet_mm")
    )
    if case.evaporation.rate is not None:
        demand = Schedule.constant(case.evaporation.rate)
    return Weather(rain, demand, float(times[-1]), forcing.step_d)


def _differences(
    case: Hillslope, forcing: Forcing, weather: Weather, fineness: float, progress: Progress
) -> Differences:
    """Runs whose rain stops after one wet step after another, and which all go to the same end."""
    rates = forcing.data["precip_mm"].to_numpy() / 10 / forcing.step_d
    wet = np.flatnonzero(rates > 0)
    solver = solver_at(case, fineness)
    solver.tolerance /= 5  # the answer is a difference of two runs
    solver.restart(weather.rain, weather.demand)
    cuts = [wet[0], *(wet + 1)] if wet.size else [0]
    runoff = []
    solves = 0.0
    for number, cut in enumerate(cuts):
        solver.advance(cut * forcing.step_d)
        tail = solver.copy()
        tail.set_weather(
            Schedule.held(forcing.step_d * np.arange(cut + 1), np.append(rates[:cut], 0)),
            weather.demand,
        )
        tail.finish(weather.duration)
        runoff.append(totals_of(tail)["runoff"])
        solves += tail.solves - solver.solves
        progress("Differencing", (number + 1) / len(cuts))
    effective = np.zeros(rates.size)
    effective[wet] = np.diff(runoff)
    return Differences(
        effective,
        tail.balance(),
        solver.section.cells.shape,
        solver.fineness,
        solves + solver.solves,
    )


def on_a_slope(
    case: Hillslope, forcing: Forcing, weather: Weather, progress: Progress
) -> tuple[Differences, Accuracy]:
    """The slope's effective rain, refined until its total is within the tolerance, and the error of that total."""
    rain = forcing.data["precip_mm"]
    if (wet := int((rain > 0).sum())) > _MOST_WET_STEPS:
        raise InputError(
            f"The record has {wet:,} steps with rain, and the limit for a slope is {_MOST_WET_STEPS:,}. Cut it "
            "to one event, or use the model.toml of hillslope lump."
        )

    def figures(found: Differences) -> Figures:
        return {"effective rain": Figure(float(found.effective.sum()), 0.02 * rain.sum())}

    return refined(
        lambda fineness: _differences(case, forcing, weather, fineness, progress),
        figures,
        lambda found, factor: affordable(case, found.cells, found.fineness, found.solves, factor),
        order=ORDER,
    )
