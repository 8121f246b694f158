"""Thirty years of the hybrid model, with a dam and recharge works, on 2,000 nodes."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import measured

from suimon import aquifer, examples

JOB = """
import os
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import time
from pathlib import Path
from suimon import aquifer

run = aquifer.run({case!r})
Path({figures!r}).write_text(
    f"{{run.aquifer.size}} nodes, balance {{run.whole.relative_error:.0e}}, "
    f"error {{run.accuracy.error:.1%}}, {{run.course.clock.times.size - 1}} steps, "
    f"{{time.process_time():.0f}} CPU s"
)
"""


def thirty_years():
    """The example's year again and again, with each day's rain scaled at random."""
    year = pd.read_csv(examples.path("tsunegami/weather.csv"), comment="#", index_col=0)
    dates = pd.date_range("1983-09-01", periods=10958, name="date")
    day_of_year = (np.arange(dates.size) % 365.25).astype(int)
    weather = year.iloc[day_of_year].set_axis(dates)
    weather["precip_mm"] *= np.random.default_rng(0).lognormal(-0.1, 0.5, dates.size)
    return weather


changes = {
    "scenario": None,
    "safe_yield": None,
    "catchment.record": thirty_years(),
    "domain.refine": 0.72,
}
case = aquifer.Case.read(examples.path("tsunegami/valley.toml"), changes)
with tempfile.TemporaryDirectory() as scratch:
    saved = case.save(Path(scratch, "case.toml"))
    figures = Path(scratch, "figures.txt")
    _, memory = measured(JOB.format(case=str(saved), figures=str(figures)))
    print(f"{figures.read_text()} with start-up, {memory:.0f} MB")
