"""A pond and its inflow as an input file of SWMM 5."""

import numpy as np

from suimon.core.arrays import Floats
from suimon.pond.inflow import HOUR, InflowSeries
from suimon.pond.kernel import OUTFLOW, OUTFLOW_SLOPE, VOLUME
from suimon.pond.passage import Passage

_MOST_STEPS = 400_000
_ROUTING_STEPS_S = (30, 20, 15, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05)

_INPUT_FILE = """\
[TITLE]
{title}

[OPTIONS]
FLOW_UNITS CMS
FLOW_ROUTING KINWAVE
START_DATE {start:%m/%d/%Y}
START_TIME {start:%H:%M:%S}
END_DATE {end:%m/%d/%Y}
END_TIME {end:%H:%M:%S}
REPORT_STEP {report_step}
ROUTING_STEP {routing_step:g}

[REPORT]
NODES ALL
LINKS ALL

[OUTFALLS]
channel -1 FREE

[STORAGE]
pond 0 {top:.8g} {start_level:.8g} TABULAR shape

[OUTLETS]
outlets pond channel 0 TABULAR/DEPTH rating

[INFLOWS]
pond FLOW inflow

[CURVES]
{shape}
{rating}

[COORDINATES]
pond 0 0
channel 100 0

[TIMESERIES]
{series}
"""


def _response_time(run: Passage) -> float:
    """The shortest dV/dQ of the pond in seconds, between a tenth of its peak outflow and the peak.

    The lowest tenth carries little water, and every orifice is quick there.
    """
    table = run.table
    flows = np.linspace(0, float(run.outflow(run.max_volume)), 21)[2:]
    above = np.searchsorted(table[:, OUTFLOW], flows)
    above = np.clip(above, 1, len(table) - 1)
    slopes = np.maximum(table[above - 1, OUTFLOW_SLOPE], 1e-300)
    volumes = table[above, VOLUME] - (table[above, OUTFLOW] - flows) / slopes

    # A pump comes on with no change of volume, which no step would follow.
    is_gradual = np.diff(volumes) >= 1e-6 * run.max_volume
    responses = np.diff(volumes)[is_gradual] / np.diff(flows)[is_gradual]
    return float(responses.min(initial=np.inf))


def routing_step(run: Passage) -> float:
    """SWMM's routing step in seconds.

    Its storage node swings, and loses water, if a step is longer than the pond takes to respond. A
    step must also be short beside the inflow's, and beside the time in which the pond can fill.
    """
    inflow = run.inflow
    shortest = float(np.diff(inflow.ticks).min()) if inflow.is_uneven else 1.0
    limit = shortest * inflow.step / 10
    if run.peak_outflow:
        live_storage = run.max_volume - run.basin.dead
        filling_time = live_storage / max(inflow.flow.max(), run.peak_outflow)
        limit = min(limit, _response_time(run), max(filling_time / 50, 1))
    short_enough = [step for step in _ROUTING_STEPS_S if step <= limit]
    return max(short_enough, default=min(_ROUTING_STEPS_S))


def _written_steps(run: Passage) -> tuple[int, int]:
    """The indices that begin and end the exported inflow: all, or those around the worst storm."""
    steps = int(run.inflow.bounds[-1])
    if run.inflow.is_uneven or steps <= _MOST_STEPS:
        return 0, steps
    first = int(run.peak_time) - _MOST_STEPS // 2
    first = max(min(first, steps - _MOST_STEPS), 0)
    return first, first + _MOST_STEPS


def _inflow_points(inflow: InflowSeries, first: int, last: int) -> tuple[Floats, Floats]:
    """Seconds and flows, which SWMM joins by lines."""
    if inflow.linear:
        flow = inflow.flow[first : last + 1]
        return inflow.clock(np.arange(flow.size)) * inflow.step, flow

    # Each change of a stepped flow becomes a short ramp, which is over when the step begins.
    flow = inflow.flow[first:last]
    changes = np.flatnonzero(np.diff(flow)) + 1
    ramp = min(0.5, inflow.step / 10) * np.array([-1.1, -0.1])
    ramp_seconds = inflow.clock(changes[:, None]) * inflow.step + ramp
    ramp_flows = np.column_stack([flow[changes - 1], flow[changes]])
    duration = (last - first) * inflow.step
    return (
        np.concatenate([[0], ramp_seconds.ravel(), [duration]]),
        np.concatenate([flow[:1], ramp_flows.ravel(), flow[-1:]]),
    )


def _series(inflow: InflowSeries, first: int, last: int) -> str:
    seconds, flows = _inflow_points(inflow, first, last)
    points = zip(seconds.tolist(), flows.tolist(), strict=True)
    return "\n".join(f"inflow {time / HOUR:.6f} {flow:.7g}" for time, flow in points)


def _curve(name: str, kind: str, levels: Floats, values: Floats) -> str:
    """A curve's lines, of which the first alone names its kind."""
    lines = []
    for level, value in zip(levels, values, strict=True):
        lines.append(f"{name} {kind} {level:.10g} {value:.8g}")
        kind = ""
    return "\n".join(lines)


def _shape_curve(run: Passage, top: float) -> str:
    basin = run.basin
    stages = np.unique(np.append(np.minimum(basin.stages, top), top))
    areas = np.interp(stages, basin.stages, basin.areas)
    return _curve("shape", "STORAGE", stages, areas)


def _rating_curve(run: Passage, top: float, step: float) -> str:
    """All the outlets as one curve."""
    basin = run.basin
    levels = basin.level(run.table[:, VOLUME])
    levels = np.append(levels[levels < top], top)
    levels = np.unique(levels.round(6))
    # No outlet may take more in a step than stands above it, or SWMM makes water as a pump comes
    # on and off.
    available = basin.volume(levels) / step
    flows = available + np.minimum.accumulate(basin.outflow(levels) - available)
    return _curve("rating", "RATING", levels, np.maximum(flows, 0))


def _clock_text(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours:02}:{minutes:02}:{seconds:02}"


def input_file(run: Passage, report_step_s: float | None = None) -> str:
    """The text of pond.inp. Of a long record, the part around the worst storm is written.

    `report_step_s` is the step of SWMM's series, and by default the record's.
    """
    inflow = run.inflow
    first, last = _written_steps(run)
    title = "A detention pond, from suimon: water over its top leaves as flooding"
    if last - first < inflow.bounds[-1]:
        title += "\nOnly the part of the record around the worst storm is here"

    start = inflow.time(inflow.clock(first))
    end = inflow.time(inflow.clock(last))
    start_volume = run.first
    if first:
        _, end_volumes = run.between(np.array([first - 1, first]))
        start_volume = end_volumes[0]

    step = routing_step(run)
    report_step = min(report_step_s or inflow.step, (end - start).total_seconds())
    top = min(run.basin.top, 1.5 * run.max_level + 0.1)
    return _INPUT_FILE.format(
        title=title,
        start=start,
        end=end,
        report_step=_clock_text(max(report_step, step, 1)),
        routing_step=step,
        top=top,
        start_level=run.basin.level(start_volume),
        shape=_shape_curve(run, top),
        rating=_rating_curve(run, top, step),
        series=_series(inflow, first, last),
    )
