"""A pond and its inflow as an input file of SWMM 5."""

import numpy as np

from suimon.core.arrays import Floats
from suimon.pond.basin import Passage

_MOST_STEPS = 400_000


def input_file(run: Passage) -> str:
    """The outlets are one rating curve. Of a long record, the stretch around the worst storm is written."""
    inflow, basin, count = run.inflow, run.basin, int(run.inflow.bounds[-1])
    worst = int(run.peaks[run.peaks[:, 0].argmax(), 1]) if run.peaks.size else 0
    first = max(min(worst - _MOST_STEPS // 2, count - _MOST_STEPS), 0)
    last = min(first + _MOST_STEPS, count)
    flow = inflow.flow[first : last + inflow.linear]
    seconds = np.arange(flow.size) * inflow.step
    if not inflow.linear:  # SWMM interpolates, so each change is a ramp of a second
        at = np.flatnonzero(np.diff(flow)) + 1
        seconds = np.concatenate([[0], (seconds[at, None] + [-0.5, 0.5]).ravel(), [(last - first) * inflow.step]])
        flow = np.concatenate([flow[:1], flow[at[:, None] + [-1, 0]].ravel(), flow[-1:]])
    top = min(basin.top, 1.5 * float(basin.level(run.annual.max())) + 0.1)
    levels = basin.level(run.table[:, 0])
    levels = np.unique(np.append(levels[levels < top], top).round(4))
    stages = np.unique(np.append(np.minimum(basin.stages, top), top))
    start, end = inflow.times(np.array([first, last]))
    level = basin.level(run.between(np.array([first, first]))[1][0])

    def curve(name: str, kind: str, x: Floats, y: Floats) -> str:
        return "\n".join(f"{name} {kind * (not n)} {a:.8g} {b:.8g}" for n, (a, b) in enumerate(zip(x, y, strict=True)))

    series = "\n".join(
        f"inflow {time / 3600:.6f} {value:.7g}" for time, value in zip(seconds.tolist(), flow.tolist(), strict=True)
    )
    return f"""[TITLE]
A detention pond, from suimon

[OPTIONS]
FLOW_UNITS CMS
FLOW_ROUTING KINWAVE
START_DATE {start:%m/%d/%Y}
START_TIME {start:%H:%M:%S}
END_DATE {end:%m/%d/%Y}
END_TIME {end:%H:%M:%S}
REPORT_STEP 01:00:00
ROUTING_STEP {min(30, inflow.step / 10):g}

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
{curve("rating", "RATING", levels, basin.outflow(levels))}

[COORDINATES]
pond 0 0
channel 100 0

[TIMESERIES]
{series}
"""
