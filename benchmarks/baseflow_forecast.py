"""The low-flow forecast beside a single exponential recession, in the rainless spells of 20 validation periods.

A spell is ten or more days under 1 mm of rain, without lying snow. Both forecasts start from the flow observed on
its third day, and both learn from the calibration period alone. Ours is given no weather but monthly means.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from _common import shared

from suimon import runoff
from suimon.baseflow.outlook import Errors, dry_days, rainless
from suimon.runoff.simulation import run_model
from suimon.weather import read_forcing

folder = shared("data/catchments")
splits = pd.read_csv(folder / "peer_scores.csv").query("model == 'CemaNeigeGR4J'").set_index("name")


def spells(series):
    """The position of each spell's third day, and the number of days after it."""
    dry = dry_days(series.precip_mm.to_numpy())
    for end in np.flatnonzero((dry >= 10) & (np.append(dry[1:], 0) == 0)):
        start = end - dry[end] + 3
        flows = series.observed_mm.iloc[start : end + 1]
        if (flows > 0).all() and series.snow_mm.iloc[start] < 5:
            yield start, min(end - start, 30)


def compare(name, split):
    forcing = read_forcing(folder / f"{name}.csv")
    fit = runoff.fit(forcing, "lst", calibrate=(split.cal_start, split.cal_end))
    series, seen = fit.series, fit.series.loc[split.cal_start : split.cal_end]
    errors, known = Errors.learn(seen), list(spells(seen))
    if not known:
        return None
    logs, leads = np.log(seen.observed_mm.clip(lower=1e-9).to_numpy()), [np.arange(1, n + 1) for _, n in known]
    falls = np.concatenate([logs[start] - logs[start + lead] for (start, _), lead in zip(known, leads, strict=True)])
    rate = falls @ np.concatenate(leads) / sum(lead @ lead for lead in leads)
    climate, rows = replace(forcing, data=forcing.data.loc[: split.cal_end]), []
    state, done = None, 0
    for start, days in spells(series):
        if series.index[start] < pd.Timestamp(split.val_start):
            continue
        state = run_model(fit.model, replace(forcing, data=forcing.data.iloc[done : start + 1]), {}, state).state
        done, now = start + 1, series.iloc[start]
        flow = rainless(fit.model, climate, state, days).discharge_mm.to_numpy()
        low, ours, high = errors.correct(flow, now.observed_mm, now.discharge_mm)
        truth = series.observed_mm.to_numpy()[done : done + days]
        simple = now.observed_mm * np.exp(-rate * np.arange(1, days + 1))
        misses = [np.abs(each - truth) for each in (ours, flow, simple)]
        rows.append([*(miss.sum() for miss in misses), truth.sum(), ((low <= truth) & (truth <= high)).sum(), days])
    if not rows:
        return None
    ours, bare, simple, total, inside, days = np.sum(rows, axis=0)
    errors = {"forecast": ours / total, "uncorrected": bare / total, "exponential": simple / total}
    return errors | {"coverage": inside / days, "spells": len(rows)}


table = pd.DataFrame({name: row for name, split in splits.iterrows() if (row := compare(name, split))}).T
print("Absolute error over observed flow", table.round(3).to_string(), table.median().round(3).to_string(), sep="\n")
print(
    f"{table.spells.sum():.0f} spells; better on {(table.forecast < table.exponential).sum()} of {len(table)} records"
)
