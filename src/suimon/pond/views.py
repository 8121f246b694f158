"""The charts of storms, which routing and sizing both show."""

import numpy as np
import pandas as pd

from suimon.core.messages import Message
from suimon.core.view import Chart, Panel, Trace
from suimon.pond.passage import Passage
from suimon.pond.resolution import storm_rows


def storm_charts(run: Passage, count: int = 3) -> list[Chart]:
    """The `count` events that filled the pond most. A single flood is drawn whole."""
    if run.inflow.is_uneven:
        count = 1
    largest_first = np.argsort(-run.peaks[:, 0])
    storms = run.peaks[largest_first[:count]]
    charts = []
    for rank, (volume, time) in enumerate(storms, start=1):
        title = Message("Storm {rank}: {date}", rank=rank, date=run.inflow.time(time).date())
        charts.append(Chart(title, "", _storm_panels(run, storm_rows(run, volume, time))))
    return charts


def _storm_panels(run: Passage, rows: pd.DataFrame) -> tuple[Panel, Panel]:
    starts = pd.DatetimeIndex(rows.index)
    step = pd.Timedelta(seconds=run.inflow.step)
    if len(rows) > 1:
        step = starts[1] - starts[0]
    middles = starts + step / 2
    inflow = Trace(
        Message("inflow"),
        middles,
        rows["mean_inflow_m3_s"],
        style="line" if run.inflow.linear else "bars",
        colour="rain",
    )
    outflow = Trace(Message("outflow"), middles, rows["mean_outflow_m3_s"], colour="simulated")
    stored = Trace(Message("stored"), starts + step, rows["end_volume_m3"], colour="observed")
    return (
        Panel(Message("Flow (m³/s)"), (inflow, outflow)),
        Panel(Message("Volume (m³)"), (stored,), height=0.6),
    )
