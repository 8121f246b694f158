"""The jobs `run` and `run_column`."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.errors import IncompleteError, InputError
from suimon.core.messages import Message, sentences
from suimon.core.overrides import Overrides
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.schedule import report_times
from suimon.hillslope.case import Case, ColumnCase
from suimon.hillslope.case.cases import boundary_label
from suimon.hillslope.case.checks import doubts, refuse_impossible
from suimon.hillslope.case.unused import unused
from suimon.hillslope.flow.notes import outcome_notes, start_notes
from suimon.hillslope.flow.result import Flow
from suimon.hillslope.richards.series import (
    OUTFLOW,
    peak_of,
    resolving_times,
    series_of,
    totals_of,
)
from suimon.hillslope.richards.solution import REMEDY, Solution, solve_accurately
from suimon.hillslope.richards.solver import Solver
from suimon.hillslope.state import State, load_state
from suimon.hillslope.units import CM_PER_M, HOURS_PER_DAY
from suimon.hillslope.weather import Weather
from suimon.numerics.accuracy import TOLERANCE, Accuracy
from suimon.numerics.grading import centres

StateSource = str | os.PathLike[str] | State | Flow
"""A state.toml, a state, or the result that has one."""

_SLOPE_FRAMES = 16
_COLUMN_FRAMES = 60
_FEW_ROWS = 20
"""A series with no more rows than this has a frame at each."""
_USUAL_COLUMNS = 14
"""The columns of a series, to which each boundary may add two."""


@recorded
def run(
    case: CaseSource,
    overrides: Overrides = (),
    progress: Progress = silent,
    *,
    state: StateSource | None = None,
) -> Flow:
    """Find the runoff, the loss and the moisture of a hillslope under its weather.

    Richards' equation is solved in a sloping section, after Hatta, Fujita and Yamanashi. Unless
    the case sets a grid, cells and steps are refined until the totals and the peak are within 2 %.
    The very first run compiles the solver, which takes some seconds.

    Parameters
    ----------
    case : Case, path or mapping
        The slope: a `Case`, a case file, or its tables.
    overrides : mapping or list of str, optional
        Values of the case to change, as in ``{"layer.0.anisotropy": 1}``.
    progress : callable, optional
        It is called with the name of a task and the share of it that is done.
    state : Flow, State or path, optional
        An earlier run, its state or its state.toml. This run goes on from there for
        `run.duration`. Listed rain goes on from the state's time, and a record from its date.

    Returns
    -------
    Flow
        The hydrograph, the totals, the moisture, the balance and the estimated error.

    Raises
    ------
    InputError
        If the case is impossible.
    ComputationError
        If the run cannot go on. The error's `result` then has what was computed.

    Examples
    --------
    `Case` shows how to build a slope in Python. This one is read from a file.

    >>> import suimon
    >>> flow = suimon.hillslope.run(suimon.examples.path("hillslope/slope.toml"))
    >>> round(flow.peak_mm_h, 1), round(flow.peak_time_h)
    (5.1, 15)
    >>> figure = flow.plot("Moisture")
    """
    return _run(case, Case, overrides, progress, state)


@recorded
def run_column(
    case: CaseSource,
    overrides: Overrides = (),
    progress: Progress = silent,
    *,
    state: StateSource | None = None,
) -> Flow:
    """Find the infiltration, the runoff and the drainage of a vertical column of soil.

    Richards' equation is solved, and refined to within 2 %, as in `run`.

    Parameters
    ----------
    case : ColumnCase, path or mapping
        The column: a `ColumnCase`, a case file, or its tables.
    overrides : mapping or list of str, optional
        Values of the case to change, as in ``{"run.duration": "10 d"}``.
    progress : callable, optional
        It is called with the name of a task and the share of it that is done.
    state : Flow, State or path, optional
        An earlier run, its state or its state.toml. This run goes on from there for
        `run.duration`. Listed rain goes on from the state's time, and a record from its date.

    Returns
    -------
    Flow
        The flows, the totals, the moisture, the balance and the estimated error. Its series calls
        the drainage `loss`.

    Raises
    ------
    InputError
        If the case is impossible.
    ComputationError
        If the run cannot go on. The error's `result` then has what was computed.

    Examples
    --------
    `ColumnCase` shows how to build a column in Python. This one is read from a file, and is run
    for a day, and then for two more.

    >>> import suimon
    >>> column = suimon.examples.path("infiltration/column.toml")
    >>> first = suimon.hillslope.run_column(column, {"run.duration": "1 d"})
    >>> round(first.series["rain_mm"].iloc[-1])
    140
    >>> rest = suimon.hillslope.run_column(column, {"run.duration": "2 d"}, state=first)
    >>> float(rest.series.index[-1])
    72.0
    """
    if isinstance(case, Case):
        raise InputError("This is the case of a slope. Give it to run, or build a ColumnCase.")
    return _run(case, ColumnCase, overrides, progress, state)


def _run(
    source: CaseSource,
    schema: type[ColumnCase],
    overrides: Overrides,
    progress: Progress,
    state: StateSource | None,
) -> Flow:
    case = read_case(source, schema, overrides)
    resumed = _state_of(state)
    with blaming(source):
        return solve(case, case_name(source), progress, resumed=resumed)


def _state_of(source: StateSource | None) -> State | None:
    if source is None or isinstance(source, State):
        return source
    if not isinstance(source, Flow):
        return load_state(source)
    if source.state is None:
        raise InputError(
            "That run is incomplete, and has no state to go on from. Give one that finished."
        )
    return source.state


def solve(
    case: ColumnCase,
    name: str,
    progress: Progress = silent,
    solver: Solver | None = None,
    resumed: State | None = None,
) -> Flow:
    """Run a case that has been read.

    The water of a `solver` stands in for the case's start. A `resumed` state does too, and the
    weather goes on from its time.
    """
    state = resumed
    if state is None and solver is not None:
        state = solver.state()
    refuse_impossible(case, resumed=state is not None)
    weather = case.weather(resumed)
    times = _row_times(case, weather)
    frame_times = _frame_times(case, weather, times)
    notes = [*weather.notes, *doubts(case), *unused(case, weather, resumed=resumed is not None)]

    try:
        solution, accuracy = solve_accurately(case, weather, state, frame_times, progress)
    except IncompleteError as error:
        reached = error.result.solver.time
        times = np.append(times[times < reached], reached)
        notes.append(sentences(Message("The run is incomplete."), error.message))
        so_far = _result(error.result, name, times, notes)
        fault = Message("{place}: {fault}", place=name, fault=error)
        raise IncompleteError(fault, so_far) from None

    is_start_assumed = state is None and case.start.state is None
    if is_start_assumed:
        notes += start_notes(solution)
    flow = _result(solution, name, times, notes)
    return replace(
        flow,
        complete=True,
        notes=(*flow.notes, *accuracy.notes(REMEDY)),
        accuracy=accuracy,
        state=_end_state(solution, flow.series),
    )


def _row_times(case: ColumnCase, weather: Weather) -> Floats:
    """The times of the series' rows, in days. Too many are refused before anything is solved."""
    flows = {boundary.name or boundary.side for boundary in case.boundaries()}
    every = case.run.report_every or weather.step
    return report_times(weather.duration, every, columns=_USUAL_COLUMNS + 2 * len(flows))


def _frame_times(case: ColumnCase, weather: Weather, times: Floats) -> list[float]:
    """Those of the rows' `times` at which the moisture is kept, between the start and the end."""
    if times.size > _FEW_ROWS:
        wanted = _wanted_frames(case, weather)
        rows = np.searchsorted(times, wanted * (1 - 1e-9))
        times = np.unique(times[rows])
    return [float(time) for time in times[1:-1]]


def _wanted_frames(case: ColumnCase, weather: Weather) -> Floats:
    if not isinstance(case, Case):
        return np.linspace(0, weather.duration, _COLUMN_FRAMES + 1)
    evenly = np.linspace(0, weather.duration, _SLOPE_FRAMES + 1)
    storm_end = weather.rain.times[-1]
    if not 0 < storm_end < weather.duration / 3:
        return evenly
    # Half of the frames go to a storm that is short beside the run.
    in_storm = np.linspace(0, 1.5 * storm_end, _SLOPE_FRAMES // 2 + 1)
    return np.union1d(evenly[::2], in_storm)


def _result(solution: Solution, name: str, times: Floats, notes: list[str]) -> Flow:
    """What the run has computed, with rows at these `times`. It is not yet marked as complete."""
    case = solution.case
    weather = solution.weather
    solver = solution.solver
    peak = peak_of(solver, weather)
    series, hydrograph = _series_and_hydrograph(solution, times)
    notes = [*notes, *outcome_notes(solution)]
    if hydrograph is not None:
        notes += _sparse_rows_notes(series, peak.rate_mm_h)

    frames = solution.frames
    frame_days = np.array([frame.time_d for frame in frames])
    distances = centres(solver.section.x) if isinstance(case, Case) else np.empty(0)
    return Flow(
        name=name,
        series=series,
        peak_mm_h=peak.rate_mm_h,
        peak_time_h=HOURS_PER_DAY * (weather.elapsed + peak.time_d),
        frames_h=HOURS_PER_DAY * (weather.elapsed + frame_days),
        depth_m=centres(solver.section.z) / CM_PER_M,
        distance_m=distances / CM_PER_M,
        theta=np.array([frame.theta for frame in frames]),
        head_m=np.array([frame.head for frame in frames]) / CM_PER_M,
        balance=solver.balance(),
        complete=False,
        notes=tuple(notes),
        accuracy=Accuracy({}),
        hydrograph=hydrograph,
        end_outflows_mm=_end_outflows(solution),
    )


def _series_and_hydrograph(
    solution: Solution, times: Floats
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The series, and a second one with the rows that a flood needs if the case fixes its own."""
    case = solution.case
    weather = solution.weather
    start_storage = solution.start.storage(case.layer)
    needed_times = resolving_times(solution.solver, times)
    resolved = series_of(solution.solver, weather, needed_times, start_storage)
    rows_are_fixed = case.run.report_every or weather.step
    if rows_are_fixed and needed_times.size > times.size:
        return series_of(solution.solver, weather, times, start_storage), resolved
    return resolved, None


def _sparse_rows_notes(series: pd.DataFrame, peak_mm_h: float) -> list[str]:
    shown = series["runoff_mm_h"].max()
    has_runoff = series["runoff_mm"].iloc[-1] > 0.05
    if not has_runoff or shown >= (1 - TOLERANCE) * peak_mm_h:
        return []
    note = Message(
        "The rows of series.csv are too far apart to show the peak, and reach only {rate:.3g} "
        "mm/h. Their totals are right, and hydrograph.csv has the rows that the peak needs.",
        rate=shown,
    )
    return [note]


def _end_outflows(solution: Solution) -> dict[str, float]:
    """In mm, by name. Flows through the top and the base are in the infiltration and the loss."""
    totals = totals_of(solution.solver)
    outflows = {}
    for name, sides in solution.solver.section.sides.items():
        if name + OUTFLOW in totals and sides not in ({"top"}, {"base"}):
            outflows[boundary_label(solution.case, name)] = totals[name + OUTFLOW]
    return outflows


def _end_state(solution: Solution, series: pd.DataFrame) -> State:
    weather = solution.weather
    date = None
    if "time" in series:
        date = series["time"].iloc[-1].tz_localize(None)
    time_d = float(weather.elapsed + weather.duration)
    return replace(solution.solver.state(), time_d=time_d, date=date)
