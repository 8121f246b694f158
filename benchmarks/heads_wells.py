"""`heads fit` on real wells, beside pastas, and the band of a run that starts on any date.

On the five wells that chose the structure, pastas' skill is that of its best model in calibration, from
peer_scores.csv, and its time is measured here on its non-linear model. On the sixteen others it is from catalog.csv.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pastas
from _common import shared, timed

from suimon import aquifer

pastas.set_log_level("ERROR")
starts = []


def peer(data, split):
    model = pastas.Model(data.head_m.dropna())
    pastas.RechargeModel(
        model,
        data.precip_mm.fillna(0),
        data.pet_mm.dropna(),
        pastas.Gamma(),
        recharge=pastas.rch.FlexModel(),
    )
    model.solve(tmin=split.cal_start, tmax=split.cal_end, report=False)


def fitted(data, split):
    spans = {
        "calibrate": (split.cal_start, split.cal_end),
        "validate": (split.val_start, split.val_end),
    }
    return timed(aquifer.fit_heads, data, gaps="zero", **spans)


def start_anywhere(data, split):
    """Runs of 90 days from ten dates after a fit's record, with its usual levels and without, beside the unbroken run.

    The band's own margins are left out of the count: only the range between the dry and the wet start is tested.
    """
    fit = aquifer.fit_heads(
        data[: split.cal_end], gaps="zero", calibrate=(split.cal_start, split.cal_end)
    )
    unbroken = aquifer.simulate_heads(data, fit, gaps="zero")
    weather = unbroken.forcing.data.rename(columns={"temperature_c": "temp_c"})[split.val_start :]
    margins = {"margin_below", "margin_above"}
    bare = [replace(p, value=0.0) if p.name in margins else p for p in fit.model.parameters]
    with tempfile.TemporaryDirectory() as folder:
        for kind, memory in (("usual levels", fit.model.memory), ("guess", None)):
            (file := Path(folder) / "well.toml").write_text(
                replace(fit.model, parameters=bare, memory=memory).text()
            )
            for first in np.random.default_rng(0).integers(0, len(weather) - 90, 10):
                run = aquifer.simulate_heads(weather[first : first + 90], file).series
                truth = unbroken.series.head_m[run.index]
                held = truth.between(run.head_low_m - 1e-3, run.head_high_m + 1e-3).mean()
                starts.append(
                    (
                        kind,
                        held,
                        (run.head_m - truth).abs().mean(),
                        (run.head_high_m - run.head_low_m).mean(),
                    )
                )


folder = shared("data/groundwater")
peers = pd.read_csv(folder / "peer_scores.csv").query(
    "model.str.match('pastas_(linear|flex|flex_snow)$')"
)
best = peers.sort_values("nse_cal").groupby("well").last()
rows = {}
for name, split in [next(best.iterrows()), *best.iterrows()]:  # the first compiles
    data = pd.read_csv(folder / f"heads_{name}.csv", index_col=0, parse_dates=True)
    fit, cpu = fitted(data, split)
    score = fit.scores["validation"]
    rows[name] = [
        score["nse"],
        split.nse_val,
        score["band_coverage"],
        cpu,
        cpu / timed(peer, data, split)[1],
    ]
print(
    pd.DataFrame(rows, ["validation NSE", "pastas", "in band", "CPU s", "over pastas"])
    .T.round(3)
    .to_string()
)

folder = shared("data/wells")
rows = {}
for name, split in pd.read_csv(folder / "catalog.csv", index_col="name").iterrows():
    data = pd.read_csv(folder / f"{name}.csv.gz", index_col=0, parse_dates=True)
    score = fitted(data, split)[0].scores["validation"]
    rows[name] = [score["nse"], split.pastas_nse, score["band_coverage"]]
    start_anywhere(data, split)
table = pd.DataFrame(rows, ["suimon", "pastas", "in band"]).T
print(
    "\nValidation NSE",
    table.round(3).to_string(),
    "Medians",
    table.median().round(3).to_string(),
    sep="\n",
)
print(f"suimon is ahead on {(table.suimon > table.pastas).sum()} of {len(table)} wells")
by_kind = pd.DataFrame(starts, columns=["start", "held", "error (m)", "width (m)"]).groupby("start")
print(
    "\nRuns without a state",
    by_kind.agg({"held": "mean", "error (m)": "median", "width (m)": "median"}),
    sep="\n",
)
