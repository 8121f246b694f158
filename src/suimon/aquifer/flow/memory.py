"""How long a run feels a start that was assumed rather than known."""

import numpy as np

from suimon.aquifer.flow.clock import averaged
from suimon.aquifer.flow.course import Course, march
from suimon.aquifer.flow.equations import DRAIN, SOURCE
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.solver import Solver
from suimon.aquifer.flow.start import first_values

_FORGOTTEN = 0.1  # the share of an error in the start that may be left


def _at_rest(aquifer: Aquifer, level: float) -> bool:
    """Whether a level water table is what the boundaries and the natural inflows of the start would keep."""
    terms = aquifer.terms()
    values = first_values(aquifer, aquifer.series)[terms.series]
    above = values + terms.offset - level
    pushed = np.where(terms.kind == DRAIN, above < -1e-6, np.abs(above) > 1e-6)
    # Wells, works and basins are switched on at the start. Rain and the hills were there before.
    natural = [each.name for each in aquifer.case.boundary]
    if aquifer.chain or any(not each.outline for each in aquifer.case.recharge):
        natural.append("recharge")
    fed = np.isin(np.array(aquifer.accounts, str)[terms.account], natural) & (values != 0)
    return not np.where(terms.kind == SOURCE, fed, pushed).any()


def _assumption(aquifer: Aquifer) -> str:
    """The sentence that says what was assumed, or nothing for a start that the case settles."""
    start = aquifer.case.run.start
    if not aquifer.duration or aquifer.timeline.state:
        return ""
    if isinstance(start, float):
        return (
            ""
            if _at_rest(aquifer, start)
            else f"The aquifer is assumed to start level, at {start:g} m."
        )
    idle = [aquifer.named[name] for name in aquifer.wells] if start == "steady-unpumped" else []
    for number, series in enumerate(aquifer.series):
        if (
            number not in idle
            and averaged(series, aquifer.duration)
            and np.ptp(series.values)
        ):
            return "The aquifer is assumed to start steady, under the mean of its records over up to a year."
    return ""


def already_running(aquifer: Aquifer) -> list[str]:
    """Name the wells and basins that a steady start takes to have always run, if the case seems not to mean that.

    It seems so if nothing at all changes in time, or if no start is given and the first rate later stops.
    """
    case = aquifer.case
    if not aquifer.duration or case.run.start != "steady":
        return []
    rates = {well.name: aquifer.series[aquifer.named[well.name]] for well in case.well}
    rates |= {
        f"recharge.{at}": aquifer.schedule(each.rate)
        for at, each in enumerate(case.recharge)
        if each.outline
    }
    still = not any(np.ptp(each.values) or each.slopes.any() for each in aquifer.series)
    defaulted = "start" not in case.run.model_fields_set
    names = [
        name
        for name, rate in rates.items()
        if rate.at(1e-10) and not averaged(rate, aquifer.duration)
        if still or (defaulted and not rate.at(aquifer.duration * (1 - 1e-9)))
    ]
    if not names:
        return []
    return [
        f"The run starts steady, as if these had always run at their first rates: {', '.join(names[:10])}. To switch "
        'them on, begin their rates after 0 d, or for wells set run.start = "steady-unpumped".'
    ]


def memory_of_start(aquifer: Aquifer, course: Course) -> tuple[float | None, list[str]]:
    """The days after which a tenth of an error in an assumed start is left, and a note that says so.

    The run of the `course` is repeated from higher heads, until the watched heads and the mean head have met its own.
    """
    if not (assumption := _assumption(aquifer)):
        return None, []
    raised = max(0.5 * float(np.ptp(course.mean_heads)), 0.02)
    solver = Solver(aquifer.network(), aquifer.terms())
    probes = aquifer.probes()[1]
    floors = aquifer.floors(probes)
    shares = aquifer.areas / aquifer.areas.sum()
    steps = march(
        solver, course.clock, course.clock.values(aquifer.series), course.fields[0] + raised
    )
    left = 1.0
    for row, heads in enumerate((heads for rows, _ in steps for heads in rows), 1):
        gaps = np.append(
            np.maximum(probes @ heads, floors) - course.watched[row],
            shares @ heads - course.mean_heads[row],
        )
        left = float(np.abs(gaps).max()) / raised
        if left < _FORGOTTEN:
            days = float(course.clock.times[row])
            shown = float(f"{days:.2g}")
            return days, [
                f"{assumption} That matters for about {shown:,g} days, by when a tenth of an error in it is left."
            ]
    return aquifer.duration, [
        f"{assumption} That matters throughout the run, as {min(left, 1):.0%} of an error in it is left at the end. "
        "Begin the run earlier, or go on from an earlier run's state.toml."
    ]
