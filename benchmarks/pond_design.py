"""Routing and sizing against SWMM, the honesty of the intervals, and memory."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

import tempfile
from pathlib import Path

import pandas as pd
from _common import measured, shared, timed
from _pond_cases import POND, rain, swmm, trials

from suimon import pond
from suimon.core.casefile import toml_text
from suimon.pond.basin import passage

case = shared("cases/pond.toml")
found = pond.route(case)
theirs = swmm(found.files()["pond.inp"].replace("ROUTING_STEP 30", "ROUTING_STEP 60"), follow=False)[1]
ours = timed(lambda: [passage(found.run.basin, found.run.inflow, 86400) for _ in range(20)])[1] / 20
print(f"Routing: {1000 * ours:.1f} ms against SWMM's {theirs:.1f} s, {theirs / ours:.0f} times, both without reading")
periods = ['design.return_periods=["2 yr", "5 yr", "10 yr", "20 yr", "50 yr"]']
pond.size(case)
print(
    f"5 lines of 30 releases, with reading: {timed(pond.size, case, periods)[1] / theirs:.2f} of one SWMM run",
    flush=True,
)
print(
    "For 2, 10 and 30 years, coverage {} and failures over promised {}".format(
        *(each.round(2) for each in trials(200, centuries=100))
    ),
    flush=True,
)
with tempfile.TemporaryDirectory() as folder:
    depths = rain(100, 0, 12)
    times = pd.date_range("1920", periods=depths.size, freq="5min", name="time")
    pd.Series(depths.round(3), times, name="rain_mm").to_csv(Path(folder, "unused.csv"))
    Path(folder, "pond.toml").write_text(toml_text(POND))
    for job in ("route", "size"):
        code = f"from suimon import pond, report; report.save(pond.{job}('{folder}/pond.toml'), '{folder}')"
        print("100 years at 5 minutes, {}: {:.0f} s, {:.0f} MB".format(job, *measured(code)), flush=True)
