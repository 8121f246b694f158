"""A pond and its inflow as an input file of SWMM 5."""

import numpy as np

from suimon.core.arrays import Floats
from suimon.pond.basin import Passage

_MOST_STEPS = 400_000
_ROUTING_STEPS_S = (30, 20, 15, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05)


def routing_step(run: Passage) -> float:
    """Seconds. SWMM's storage node swings, and loses water, if a step is longer than the pond takes to respond."""
    inflow = run.inflow
    shortest = float(np.diff(inflow.ticks).min()) if inflow.ticks.size else 1.0
    limit = shortest * inflow.step / 10
    if run.peak_outflow:
        # The volume between two flows over their difference. The lowest tenth carries little water, and every
        # orifice is quick there.
        flows = np.linspace(0, run.outflow(np.array([run.most]))[0], 21)[2:]
        above = np.clip(np.searchsorted(run.table[:, 1], flows), 1, len(run.table) - 1)
        volumes = run.table[above, 0] - (run.table[above, 1] - flows) / np.maximum(
            run.table[above - 1, 3], 1e-300
        )
        switching = np.diff(volumes) < 1e-6 * run.most  # a pump, which no step would follow
        responses = np.diff(volumes)[~switching] / np.diff(flows)[~switching]
        # A step must also be short beside the time in which the peak inflow would fill the pond.
        filling = (run.most - run.basin.dead) / max(inflow.flow.max(), run.peak_outflow)
        limit = min(limit, responses.min(initial=np.inf), max(filling / 50, 1))
    return next((each for each in _ROUTING_STEPS_S if each <= limit), _ROUTING_STEPS_S[-1])


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest:02}"


def input_file(run: Passage, report_step_s: float | None = None) -> str:
    """The outlets are one rating curve. Of a long record, the stretch around the worst storm is written.

    `report_step_s` is the step of SWMM's series. Left out, it is the record's.
    """
    inflow, basin, count = run.inflow, run.basin, int(run.inflow.bounds[-1])
    most = count if inflow.ticks.size else _MOST_STEPS
    first = max(min(int(run.worst) - most // 2, count - most), 0)
    last = min(first + most, count)
    flow = inflow.flow[first : last + inflow.linear]
    seconds = inflow.clock(np.arange(flow.size)) * inflow.step
    if (
        not inflow.linear
    ):  # SWMM interpolates, so each change is a short ramp, which is over when the step begins
        at = np.flatnonzero(np.diff(flow)) + 1
        ramp = min(0.5, inflow.step / 10) * np.array([-1.1, -0.1])
        seconds = np.concatenate(
            [[0], (seconds[at, None] + ramp).ravel(), [(last - first) * inflow.step]]
        )
        flow = np.concatenate([flow[:1], flow[at[:, None] + [-1, 0]].ravel(), flow[-1:]])
    top = min(basin.top, 1.5 * float(basin.level(run.most)) + 0.1)
    levels = basin.level(run.table[:, 0])
    levels = np.unique(np.append(levels[levels < top], top).round(6))
    stages = np.unique(np.append(np.minimum(basin.stages, top), top))
    start, end = inflow.times(inflow.clock(np.array([first, last])))
    level = basin.level(run.between(np.array([first - 1, first]))[1][0] if first else run.first)
    step = routing_step(run)
    # No outlet may take more in a step than stands above it, or SWMM makes water as a pump comes on and off.
    allowed = basin.volume(levels) / step
    rating = allowed + np.minimum.accumulate(basin.outflow(levels) - allowed)
    report = max(min(report_step_s or inflow.step, (end - start).total_seconds()), step, 1)
    title = "A detention pond, from suimon: water over its top leaves as flooding"
    if last - first < count:
        title += "\nOnly the part of the record around the worst storm is here"

    def curve(name: str, kind: str, x: Floats, y: Floats) -> str:
        return "\n".join(
            f"{name} {kind * (not n)} {a:.10g} {b:.8g}"
            for n, (a, b) in enumerate(zip(x, y, strict=True))
        )

    series = "\n".join(
        f"inflow {time / 3600:.6f} {value:.7g}"
        for time, value in zip(seconds.tolist(), flow.tolist(), strict=True)
    )
    return f"""[TITLE]
{title}

[OPTIONS]
FLOW_UNITS CMS
FLOW_ROUTING KINWAVE
START_DATE {start:%m/%d/%Y}
START_TIME {start:%H:%M:%S}
END_DATE {end:%m/%d/%Y}
END_TIME {end:%H:%M:%S}
REPORT_STEP {_clock(report)}
ROUTING_STEP {step:g}

[REPORT]
NODES ALL
LINKS ALL

[OUTFALLS]
channel -1 FREE

[STORAGE]
pond 0 {top:.8g} {level:.8g} TABULAR shape

[OUTLETS]
outlets pond channel 0 TABULAR/DEPTH rating

[INFLOWS]
pond FLOW inflow

[CURVES]
{curve("shape", "STORAGE", stages, np.interp(stages, basin.stages, basin.areas))}
{curve("rating", "RATING", levels, np.maximum(rating, 0))}

[COORDINATES]
pond 0 0
channel 100 0

[TIMESERIES]
{series}
"""
