"""The share of validation flows that the 90 % band of `tank` holds, on hourly and daily records.

Arguments n and m run every n-th of the 388 rivers from the m-th. By default they are 6 and 3.
"""

import sys

import pandas as pd
from _common import shared

from suimon import runoff

EVERY, FIRST = map(int, sys.argv[1:] or (6, 3))
DATA = shared("data")


def daily_coverage(record, split):
    fit = runoff.fit(
        record,
        calibrate=(split.cal_start, split.cal_end),
        validate=(split.val_start, split.val_end),
    )
    return fit.coverage["validation"]


def report(name, coverages):
    least, low, median, high, most = pd.Series(coverages).quantile([0, 0.1, 0.5, 0.9, 1])
    print(
        f"{len(coverages)} {name}: median {median:.1%}; eight tenths from {low:.0%} to {high:.0%}; "
        f"all from {least:.0%} to {most:.0%}"
    )


for path in sorted(DATA.glob("hourly/*.csv.gz")):
    has_evaporation = pd.read_csv(path).filter(like="pet_mm").notna().any(axis=None)
    fit = runoff.fit(path) if has_evaporation else runoff.fit(path, evaporation="none")
    print(f"{path.name}: {fit.coverage['validation']:.1%}")

splits = pd.read_csv(DATA / "catchments/peer_scores.csv").query("model == 'CemaNeigeGR4J'")
report(
    "catchments",
    [daily_coverage(DATA / f"catchments/{row.name}.csv", row) for row in splits.itertuples()],
)
splits = pd.read_csv(DATA / "rivers/catalog.csv")[FIRST::EVERY]
report(
    "rivers",
    [daily_coverage(DATA / f"rivers/{row.name}.csv.gz", row) for row in splits.itertuples()],
)
