"""Seeded sweeps of exports to SWMM, ponds in series, designs as built, and coarse records."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import shared
from _pond_cases import (
    chain_error,
    coarse_trials,
    design_checks,
    rain,
    random_design,
    random_flood,
    swmm_errors,
)

from suimon.records import read_record


def exports(folder):
    floods = [random_flood(seed) for seed in range(100)]
    volume, outflow, continuity = np.abs([swmm_errors(case) for case in floods]).max(axis=0)
    print(
        f"SWMM on 100 exported ponds, at worst: volume {volume:.2%}, outflow {outflow:.2%}, "
        f"continuity {continuity:.2%}"
    )
    below = max(abs(chain_error(case, folder)) for case in floods)
    print(f"A pond below each, at worst: {below:.2%}", flush=True)


def designs(folder):
    depths = rain(10, 7)
    times = pd.date_range("2001", periods=depths.size, freq="h", name="time")
    path = Path(folder, "rain.csv")
    pd.Series(depths, times, name="rain_mm").to_csv(path)
    rows = []
    for seed in range(30):
        rows += design_checks(random_design(seed, {"rain": str(path)}))
    flows, storages, warned = np.transpose(rows)
    print(
        f"{flows.size} designs as built: the flow is within {np.abs(flows - 1).max():.0e} of the "
        f"release; they need {storages.min():.3f} to {storages.max():.3f} of their storage; "
        f"{warned.sum():.0f} have a note on that",
        flush=True,
    )


def coarse_record(record, hours, folder):
    errors, noted = coarse_trials(record, hours, 60, folder)
    is_far_off = errors > 0.1
    is_close = errors < 0.02
    worst_unnoted = errors[noted == 0].max(initial=0)
    print(
        f"{record.name} by {hours} h: {is_far_off.sum()} of 60 are over 10 % off, "
        f"{noted[is_far_off].sum():.0f} with a note; {is_close.sum()} are within 2 %, "
        f"{noted[is_close].sum():.0f} with a note; the worst without a note is {worst_unnoted:.1%}",
        flush=True,
    )


def coarse_records(folder):
    weather = read_record(shared("data/rain/braunschweig_hourly.csv.gz"))
    hourly_rain = weather.data["precip"].fillna(0)["1998":].rename("rain_mm")
    gauge = read_record(shared("data/rain/flow_33029_15min.csv.gz"))
    flow = gauge.depth("discharge", 98.8e6) * 98.8e3 / 900
    flow = flow.interpolate(limit_direction="both").rename("discharge_m3_s")
    for hours in (3, 24):
        coarse_record(hourly_rain, hours, folder)
    for hours in (1, 24):
        coarse_record(flow, hours, folder)


with tempfile.TemporaryDirectory() as scratch:
    exports(scratch)
    designs(scratch)
    coarse_records(scratch)
