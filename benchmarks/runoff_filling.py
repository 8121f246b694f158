"""Skill of `runoff fill` in artificial gaps, beside the plain simulation and straight lines.

Every 16th of the 388 rivers loses stretches of 1 to 90 days at random places, and its first five
years. The model is calibrated without them. An argument n takes every n-th river instead.
"""

import sys

import numpy as np
import pandas as pd
from _common import shared

from suimon import runoff

EVERY = int(sys.argv[1]) if len(sys.argv) > 1 else 16
FOLDER = shared("data/rivers")
LENGTHS_D = (1, 3, 10, 1, 3, 10, 30, 1, 3, 10, 1, 3, 30, 90)
BETWEEN_D = (20, 60)
EXTENSION_D = 5 * 365


def gap_lengths(days, random):
    """For each day, the length of the gap that it lies in, or 0."""
    lengths = np.zeros(days, int)
    lengths[:EXTENSION_D] = EXTENSION_D
    day = EXTENSION_D
    while True:
        for length in LENGTHS_D:
            day += random.integers(*BETWEEN_D)
            if day + length >= days:
                return lengths
            lengths[day : day + length] = length
            day += length


def trial(name, random):
    record = pd.read_csv(FOLDER / f"{name}.csv.gz", index_col="date", parse_dates=True)
    truth = record["discharge_mm"]
    lengths = gap_lengths(len(record), random)
    seen = truth.mask(lengths > 0)
    series = runoff.fill(record.assign(discharge_mm=seen)).series
    estimates = {
        "fill": series["discharge_mm"],
        "simulation": series["model_mm"],
        "lines": seen.interpolate(limit_direction="both"),
    }
    is_inside = truth.between(series["discharge_low_mm"], series["discharge_high_mm"])
    for length in (*sorted(set(LENGTHS_D)), EXTENSION_D):
        days = (lengths == length) & truth.notna()
        if not days.any():
            continue
        row = {"gap_d": length, "in_band": 100 * is_inside[days].mean()}
        for method, flow in estimates.items():
            row[method] = 100 * (flow - truth)[days].abs().sum() / truth[days].sum()
        row["beats_simulation"] = row["fill"] < row["simulation"]
        row["beats_lines"] = row["fill"] < row["lines"]
        yield row


random = np.random.default_rng(0)
names = pd.read_csv(FOLDER / "catalog.csv")["name"][::EVERY]
by_gap = pd.DataFrame([row for name in names for row in trial(name, random)]).groupby("gap_d")
print(f"{len(names)} rivers. Medians of the absolute error as % of the hidden flow, and % in band")
print(by_gap[["fill", "simulation", "lines", "in_band"]].median().round(1).to_string())
print("Rivers on which fill has the smaller error")
print(by_gap[["beats_simulation", "beats_lines"]].sum().assign(of=by_gap.size()).to_string())
