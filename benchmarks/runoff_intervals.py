"""How often the intervals of a fit's parameters hold the truth, in twin fits of `tank`.

Known values turn real weather into flow, errors are added, and the model is fitted by default.
The arguments, if given, are the number of twins of each kind and a seed.
"""

import itertools
import sys

import numpy as np
import pandas as pd
from _common import shared
from scipy.signal import lfilter

from suimon import runoff
from suimon.fitting.parameters import Space

FOLDER = shared("data/catchments")
RECORDS = sorted(FOLDER.glob("??_*.csv"))
MODEL = runoff.load_model("tank")
SPACE = Space(MODEL.parameters)
YEARS = (4, 6, 10)  # of which the first is warm-up
RAIN_ERROR = 0.25

# The errors of the logarithm of flow: pairs of a standard deviation and a memory in days.
ERRORS = {
    "independent": [(0.15, 0.1)],
    "persistent": [(0.2, 10)],
    "seasonal": [(0.1, 1), (0.1, 60)],
    "rain": [(0.1, 5)],
}


def true_model(distance, random):
    """Values within about a tenth of each range from the start, or anywhere in its middle 90 %."""
    while True:
        if distance == "near":
            position = np.abs(random.normal(SPACE.start, 0.1))
        else:
            position = random.uniform(0.05, 0.95, SPACE.start.size)
        values = SPACE.named(position)
        if not MODEL.breach(values):
            return MODEL.with_values(values)


def factors(deviation, memory_d, days, random):
    """Lognormal factors with a mean of 1, whose logarithms are autoregressive."""
    rho = np.exp(-1 / memory_d)
    shocks = random.normal(0, deviation, days)
    shocks[1:] *= np.sqrt(1 - rho**2)
    return np.exp(lfilter([1], [1, -rho], shocks) - deviation**2 / 2)


def twin(distance, errors, random):
    """A true model, and the record that a user would have of it."""
    days = round(365.25 * random.choice(YEARS))
    path = RECORDS[random.integers(len(RECORDS))]
    record = pd.read_csv(path, index_col=0, parse_dates=True)[:days].drop(columns="discharge_mm")
    truth = true_model(distance, random)
    if path.name.startswith("au"):  # a fit turns the season of melt round in the south
        truth = truth.with_values({"melt_season": 0})

    flow = runoff.simulate(record, truth, given_start=True).series.discharge_mm
    truth = truth.with_values({"start_flow": flow.mean()})  # as a fit assumes
    flow = runoff.simulate(record, truth, given_start=True).series.discharge_mm
    for deviation, memory_d in ERRORS[errors]:
        flow = flow * factors(deviation, memory_d, len(record), random)
    if errors == "rain":
        record["precip_mm"] *= factors(RAIN_ERROR, 0.1, len(record), random)
    return truth, record.assign(discharge_mm=flow)


def fitted(record):
    return runoff.fit(record, calibrate=(record.index[365].date(), None))


def outcome(distance, errors, random):
    truth, record = twin(distance, errors, random)
    table = fitted(record).parameters.query("free")
    true = pd.Series(truth.values)[table.index]
    return table.assign(
        distance=distance,
        errors=errors,
        held_90=(table.value - true).abs() <= 1.645 * table.standard_error,
        held_95=true.between(table.interval_low, table.interval_high),
    )


def main(count=20, seed=1):
    random = np.random.default_rng(seed)
    kinds = list(itertools.product(("near", "far"), ERRORS))
    rows = pd.concat(outcome(*kind, random) for kind in kinds * count).reset_index()
    held = ["held_90", "held_95"]
    print(f"{count * len(kinds)} twins. Shares within 1.645 standard errors, and in the interval")
    named = rows[rows.parameter.isin(["surface_rate", "rain_factor"])]
    for some, by in [
        (rows, ["distance", "errors"]),
        (rows, "parameter"),
        (rows, "identified"),
        (named, ["parameter", "distance"]),
        (named, ["parameter", "errors"]),
    ]:
        print(some.groupby(by)[held].mean().round(2).to_string(), end="\n\n")
    print(rows[held].mean().round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
