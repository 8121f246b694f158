"""Routing a case's inflow through its pond."""

import math
import os
from dataclasses import replace

import numpy as np

from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.overrides import Overrides
from suimon.core.provenance import recorded
from suimon.pond import checks, resolution
from suimon.pond.basin import Basin
from suimon.pond.case import Case
from suimon.pond.inflow import DAY, HOUR, flood_of
from suimon.pond.passage import Passage, passage
from suimon.pond.routing.notes import check_state, routing_notes
from suimon.pond.routing.result import Routing
from suimon.pond.sources import read_inflow
from suimon.pond.state import State

_LONGEST_DRAINING_S = 30 * DAY


@recorded
def route(
    case: CaseSource,
    overrides: Overrides = (),
    *,
    state: State | str | os.PathLike[str] | None = None,
) -> Routing:
    """Route a whole record, or one flood, through a given pond.

    The water surface is level and the outlets run free. Outflow is tabulated against volume, and
    each step is solved exactly. A single flood is followed until the pond has emptied.

    Parameters
    ----------
    case : Case, path or mapping
        The pond and its inflow: a `Case`, a case file, or the tables of one.
    overrides : mapping or list of str, optional
        Values to change in the case, as in ``{"outlet.0.diameter": "0.2 m"}``.
    state : State or path, optional
        The `state` of an earlier result, or its state.toml. The run goes on from that time, with
        the water that the pond and its runoff model held. The inflow may start at that time or
        before it. By default the pond starts at ``pond.start``, or else at its lowest outlet.

    Returns
    -------
    Routing
        The highest level, the peak outflow, the series and the water balance.

    Examples
    --------
    Twenty years of hourly rain, with the pond as built and with a wider orifice:

    >>> from suimon import examples, pond
    >>> case = pond.Case.read(examples.path("pond/pond.toml"))
    >>> round(pond.route(case).spill_m3)
    5384
    >>> round(pond.route(case, {"outlet.0.diameter": "0.3 m"}).spill_m3)
    0
    """
    described = read_case(case, Case, overrides)
    if state is not None and not isinstance(state, State):
        state = State.load(state)
    basin = Basin.of(described)
    separation = described.design.separation
    with blaming(case):
        notes = checks.check_pond(described)
        start_volume = None
        if state:
            notes += check_state(state, described, basin)
            start_volume = state.volume_m3
        inflow = read_inflow(described.inflow, state)
        run = passage(basin, inflow, separation, start_volume)
        checks.check_level(described, run.max_level)

    end_state = _end_state(run)
    run = _followed_until_empty(run, separation)
    routing = Routing(
        case=case_name(case),
        run=run,
        notes=tuple(notes),
        state=end_state,
        series_step_s=resolution.series_step(run),
        release=described.design.release,
    )
    return routing.with_notes(routing_notes(routing, described, is_resumed=state is not None))


def _end_state(run: Passage) -> State:
    inflow = run.inflow
    return State(
        time=inflow.time(inflow.end),
        volume_m3=run.end_volume,
        level_m=float(run.basin.level(run.end_volume)),
        inflow_m3_s=float(inflow.flow[-1]) if inflow.linear else None,
        runoff=inflow.runoff,
        dated=inflow.dated,
    )


def _followed_until_empty(run: Passage, separation: float) -> Passage:
    """The run of a single flood that has passed, continued while the pond empties."""
    flood = run.inflow
    if not flood.is_uneven or flood.flow[-1]:
        return run
    at_least_s = min(2 * flood.end, DAY)
    draining_s = min(run.emptying(run.end_volume), _LONGEST_DRAINING_S)
    extra_s = max(at_least_s, draining_s)
    round_s = HOUR if extra_s > HOUR else 60
    end = math.ceil((flood.end + extra_s) / round_s) * round_s

    longer = flood_of(np.append(flood.ticks, end), np.append(flood.flow, 0), flood.start)
    longer = replace(longer, notes=flood.notes, dated=flood.dated)
    return passage(run.basin, longer, separation, run.first)
