"""Seeded sweeps: pond.inp in SWMM, a pond below a pond, designs as built, and the note on coarse records."""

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

with tempfile.TemporaryDirectory() as folder:
    floods = [random_flood(seed) for seed in range(100)]
    worst = np.abs([swmm_errors(case) for case in floods]).max(axis=0)
    print(
        "SWMM on 100 exported ponds, at worst: volume {:.2%}, outflow {:.2%}, continuity {:.2%}".format(
            *worst
        )
    )
    print(
        f"A pond below each, at worst: {max(abs(chain_error(case, folder)) for case in floods):.2%}",
        flush=True,
    )

    depths = rain(10, 7)
    path = Path(folder, "rain.csv")
    pd.Series(
        depths, pd.date_range("2001", periods=depths.size, freq="h", name="time"), name="rain_mm"
    ).to_csv(path)
    cases = [random_design(seed, {"rain": str(path)}) for seed in range(30)]
    flows, storages, warned = np.transpose([row for case in cases for row in design_checks(case)])
    print(
        f"{flows.size} designs as built: the flow is within {np.abs(flows - 1).max():.0e} of the release; they need "
        f"{storages.min():.3f} to {storages.max():.3f} of their storage; {warned.sum():.0f} have a note on that",
        flush=True,
    )

    hourly = (
        read_record(shared("data/rain/braunschweig_hourly.csv.gz"))
        .data["precip"]
        .fillna(0)["1998":]
    )
    flow = (
        read_record(shared("data/rain/flow_33029_15min.csv.gz")).depth("discharge", 98.8e6)
        * 98.8e3
        / 900
    )
    records = {
        "rain_mm": (hourly, (3, 24)),
        "discharge_m3_s": (flow.interpolate(limit_direction="both"), (1, 24)),
    }
    for name, (record, steps) in records.items():
        for hours in steps:
            errors, said = coarse_trials(record.rename(name), hours, 60, folder)
            print(
                f"{name} by {hours} h: {(errors > 0.1).sum()} of 60 are over 10 % off, {said[errors > 0.1].sum():.0f} "
                f"with a note; {(errors < 0.02).sum()} are within 2 %, {said[errors < 0.02].sum():.0f} with a note; "
                f"the worst without a note is {errors[said == 0].max(initial=0):.1%}",
                flush=True,
            )
