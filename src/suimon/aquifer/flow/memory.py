"""How long a run remembers a start that was assumed, and not known."""

import numpy as np

from suimon.aquifer.flow.clock import averaged
from suimon.aquifer.flow.course import Course, march
from suimon.aquifer.flow.equations import DRAIN, SOURCE
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.solver import Solver
from suimon.aquifer.flow.sources import RECHARGE
from suimon.aquifer.flow.start import JUST_AFTER_START_D, first_values
from suimon.core.messages import Message, listing, sentences
from suimon.core.schedule import Schedule

_FORGOTTEN = 0.1
"""The start no longer matters once only this share of an error in it is left."""
_LEAST_RAISE_M = 0.02
_SAME_LEVEL_M = 1e-6


def memory_of_start(aquifer: Aquifer, course: Course) -> tuple[float | None, list[str]]:
    """The days for which an assumed start matters, and a note. None if it is not assumed."""
    assumption = _assumption(aquifer)
    if not assumption:
        return None, []
    days, share_left = _decay_of_error(aquifer, course)
    if share_left < _FORGOTTEN:
        consequence = Message(
            "That matters for about {days:,g} days, by when a tenth of an error in it is left.",
            days=float(f"{days:.2g}"),
        )
    else:
        consequence = Message(
            "That matters throughout the run, as {share:.0%} of an error in it is left at the end. "
            "Begin the run earlier, or go on from an earlier run's state.toml.",
            share=min(share_left, 1),
        )
    return days, [sentences(assumption, consequence)]


def _decay_of_error(aquifer: Aquifer, course: Course) -> tuple[float, float]:
    """Repeat a run from higher heads, until the watched heads and the mean have met its own.

    Returns the day on which they did, or else the last, and the share of the error that is left.
    """
    error = max(0.5 * float(np.ptp(course.mean_heads)), _LEAST_RAISE_M)
    solver = Solver(aquifer.network(), aquifer.terms())
    _, probes = aquifer.probes()
    floors = aquifer.floors(probes)
    area_shares = aquifer.areas / aquifer.areas.sum()
    values = course.clock.values(aquifer.series)

    share_left = 1.0
    row = 0
    for steps, _ in march(solver, course.clock, values, course.fields[0] + error):
        for heads in steps:
            row += 1
            at_places = np.maximum(probes @ heads, floors) - course.watched[row]
            in_mean = area_shares @ heads - course.mean_heads[row]
            share_left = float(np.abs(np.append(at_places, in_mean)).max()) / error
            if share_left < _FORGOTTEN:
                return float(course.clock.times[row]), share_left
    return aquifer.duration, share_left


def _assumption(aquifer: Aquifer) -> Message | None:
    """The sentence that says what was assumed, or None for a start that the case settles."""
    start = aquifer.case.run.start
    if not aquifer.duration or aquifer.timeline.state:
        return None
    if isinstance(start, float):
        if _is_at_rest(aquifer, start):
            return None
        return Message("The aquifer is assumed to start level, at {level:g} m.", level=start)
    idle_series = []
    if start == "steady-unpumped":
        idle_series = [aquifer.named[well] for well in aquifer.wells]
    for number, series in enumerate(aquifer.series):
        if number in idle_series:
            continue
        if averaged(series, aquifer.duration) and np.ptp(series.values):
            return Message(
                "The aquifer is assumed to start steady, under the mean of its records over up to "
                "a year."
            )
    return None


def _is_at_rest(aquifer: Aquifer, level: float) -> bool:
    """Whether the boundaries and the natural inflows of the start keep a water table level."""
    terms = aquifer.terms()
    values = first_values(aquifer, aquifer.series)[terms.series]
    above_table = values + terms.offset - level
    drains = above_table < -_SAME_LEVEL_M
    differs = np.abs(above_table) > _SAME_LEVEL_M
    level_moves_it = np.where(terms.kind == DRAIN, drains, differs)

    # Wells, works and basins are switched on at the start. Rain and the hills were there before.
    natural = [boundary.name for boundary in aquifer.case.boundary]
    if aquifer.chain or any(not recharge.outline for recharge in aquifer.case.recharge):
        natural.append(RECHARGE)
    is_natural = np.array([account in natural for account in aquifer.accounts], bool)
    source_moves_it = is_natural[terms.account] & (values != 0)
    return not np.where(terms.kind == SOURCE, source_moves_it, level_moves_it).any()


def already_running(aquifer: Aquifer) -> list[str]:
    """Name the wells and basins that a steady start takes to have always run, if that seems a slip.

    It seems so if nothing at all changes in time, or if no start is given and a rate later stops.
    """
    case = aquifer.case
    if not aquifer.duration or case.run.start != "steady":
        return []
    rates = {well.name: aquifer.series[aquifer.named[well.name]] for well in case.well}
    for number, recharge in enumerate(case.recharge):
        if recharge.outline:
            rates[f"recharge.{number}"] = aquifer.schedule(recharge.rate)
    nothing_changes = not any(map(_changes, aquifer.series))
    start_is_default = "start" not in case.run.model_fields_set

    names = []
    for name, rate in rates.items():
        runs_at_start = rate.at(JUST_AFTER_START_D) and not averaged(rate, aquifer.duration)
        has_stopped = not rate.at(aquifer.duration * (1 - 1e-9))
        if runs_at_start and (nothing_changes or (start_is_default and has_stopped)):
            names.append(name)
    if not names:
        return []
    return [
        Message(
            "The run starts steady, as if these had always run at their first rates: {names}. To "
            "switch them on, begin their rates after 0 d, or for wells set run.start = "
            '"steady-unpumped".',
            names=listing(names[:10]),
        )
    ]


def _changes(series: Schedule) -> bool:
    return bool(np.ptp(series.values) or series.slopes.any())
