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
    """SWMM cuts its routing step to WET_STEP, so both are set. Like --json, it writes no series."""
    steps = f"ROUTING_STEP {seconds}\nWET_STEP {seconds // 3600}:{seconds // 60 % 60}:00"
    return re.sub("ROUTING_STEP .*", steps, text).replace("NODES ALL\nLINKS ALL", "")


def swmm_command_seconds(text):
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, f"pond.{kind}")) for kind in ("inp", "rpt", "out")]
        Path(files[0]).write_text(text)
        return command_seconds("-c", f"from swmm.toolkit import solver; solver.swmm_run(*{files})")


def beside_swmm(case):
    routing = pond.route(case)
    run = routing.run
    exported = routing.files()["pond.inp"]
    annual = pd.Series(run.annual, run.inflow.years)
    hourly = run.rows(np.arange(run.inflow.end + 1))["max_volume_m3"]
    is_stormy = hourly.to_numpy() > 0.5 * annual[hourly.index.year].to_numpy()
    stormy_hours = set(np.flatnonzero(is_stormy).tolist())

    our_routing = min(timed(passage, run.basin, run.inflow, 86400)[1] for _ in range(3))
    our_command = command_seconds("-m", "suimon", "pond", "route", case, "--json")
    print(f"suimon: {1000 * our_routing:.1f} ms for routing, {our_command:.2f} s in all")
    for seconds in (120, 300, 600):
        text = at_step(exported, seconds)
        watched = swmm_run(text, stride=3600, yearly=True, closely=stormy_hours)
        their_annual = pd.Series(watched["annual"])
        largest_error = abs(their_annual.max() / annual.max() - 1)
        annual_error = np.abs(their_annual / annual - 1).max()
        their_routing = min(swmm_run(text)["cpu"] for _ in range(3))
        their_command = swmm_command_seconds(text)
        print(
            f"SWMM at {seconds} s: the largest volume within {largest_error:.2%}, "
            f"every year's within {annual_error:.2%}; "
            f"{their_routing:.2f} s for routing, {their_routing / our_routing:.0f} times ours; "
            f"{their_command:.2f} s in all, {their_command / our_command:.1f} times ours",
            flush=True,
        )


def sizing_speed(case):
    pond.size(case)  # loads the kernels
    periods = {"design.return_periods": ["2 yr", "5 yr", "10 yr", "20 yr", "50 yr"]}
    _, cpu = timed(pond.size, case, periods)
    print(f"5 lines of 30 releases and 5 designs, with reading: {cpu:.1f} s", flush=True)


def intervals():
    coverage, failures = trials(200, centuries=100)
    print(
        f"For 2, 10 and 30 years, coverage {coverage.round(2)} and failures over promised "
        f"{failures.round(2)}",
        flush=True,
    )


def memory(folder):
    depths = rain(100, 0, per_hour=12)
    times = pd.date_range("1920", periods=depths.size, freq="5min", name="time")
    pd.Series(depths.round(3), times, name="rain_mm").to_csv(Path(folder, "unused.csv"))
    Path(folder, "pond.toml").write_text(toml_text(POND))
    for job in ("route", "size"):
        seconds, megabytes = measured(
            "from suimon import pond, report\n"
            f"report.save(pond.{job}('{folder}/pond.toml'), '{folder}')"
        )
        print(f"100 years at 5 minutes, {job}: {seconds:.0f} s, {megabytes:.0f} MB", flush=True)


beside_swmm(shared("cases/pond.toml"))
sizing_speed(shared("cases/pond.toml"))
intervals()
with tempfile.TemporaryDirectory() as scratch:
    memory(scratch)
