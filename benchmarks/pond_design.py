"""Routing and sizing against SWMM, the honesty of the intervals, and memory."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import measured, shared, timed
from _pond_cases import POND, rain, swmm_run, trials

from suimon import pond
from suimon.core.toml import toml_text
from suimon.pond.passage import passage


def command_seconds(*words):
    """The least CPU time of three new Python processes."""

    def once():
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    return min(once() for _ in range(3))


def at_step(text, seconds):
    """SWMM cuts its routing step to WET_STEP, so both are set. It writes no series, as --json does not."""
    steps = f"ROUTING_STEP {seconds}\nWET_STEP {seconds // 3600}:{seconds // 60 % 60}:00"
    return re.sub("ROUTING_STEP .*", steps, text).replace("NODES ALL\nLINKS ALL", "")


case = shared("cases/pond.toml")
found = pond.route(case)
text = found.files()["pond.inp"]
annual = pd.Series(found.run.annual, found.run.inflow.years)
hourly = found.run.rows(np.arange(found.run.inflow.end + 1))["max_volume_m3"]
stormy = set(
    np.flatnonzero(hourly.to_numpy() > 0.5 * annual[hourly.index.year].to_numpy()).tolist()
)
ours = min(timed(passage, found.run.basin, found.run.inflow, 86400)[1] for _ in range(3))
our_command = command_seconds("-m", "suimon", "pond", "route", case, "--json")
print(f"suimon: {1000 * ours:.1f} ms for routing, {our_command:.2f} s for the whole command")
for seconds in (120, 300, 600):
    theirs = pd.Series(
        swmm_run(at_step(text, seconds), stride=3600, yearly=True, closely=stormy)["annual"]
    )
    error = np.abs(theirs / annual - 1).max()
    steps = min(swmm_run(at_step(text, seconds))["cpu"] for _ in range(3))
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, f"pond.{kind}")) for kind in ("inp", "rpt", "out")]
        Path(files[0]).write_text(at_step(text, seconds))
        whole = command_seconds("-c", f"from swmm.toolkit import solver; solver.swmm_run(*{files})")
    print(
        f"SWMM at {seconds} s: the largest volume within {abs(theirs.max() / annual.max() - 1):.2%}, every year's "
        f"within {error:.2%}; {steps:.2f} s for routing, {steps / ours:.0f} times ours; "
        f"{whole:.2f} s in all, {whole / our_command:.1f} times ours",
        flush=True,
    )
periods = ['design.return_periods=["2 yr", "5 yr", "10 yr", "20 yr", "50 yr"]']
pond.size(case)
print(
    f"5 lines of 30 releases and 5 designs, with reading: {timed(pond.size, case, periods)[1]:.1f} s",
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
        print(
            "100 years at 5 minutes, {}: {:.0f} s, {:.0f} MB".format(job, *measured(code)),
            flush=True,
        )
