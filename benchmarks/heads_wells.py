"""`heads fit` on real wells, beside pastas, and the band of a run that starts on any date.

On the five wells that chose the structure, pastas' skill is that of its best model in calibration,
from peer_scores.csv, and its time is measured here on its non-linear model. On the sixteen others
its skill is from catalog.csv.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from dataclasses import replace

import numpy as np
import pandas as pd
import pastas
from _common import shared, timed

from suimon import wells

RUN_DAYS = 90
RUNS_A_WELL = 10


def read(path):
    return pd.read_csv(path, index_col=0, parse_dates=True)


def fit_pastas(data, split):
    model = pastas.Model(data.head_m.dropna())
    pastas.RechargeModel(
        model,
        data.precip_mm.fillna(0),
        data.pet_mm.dropna(),
        pastas.Gamma(),
        recharge=pastas.rch.FlexModel(),
    )
    model.solve(tmin=split.cal_start, tmax=split.cal_end, report=False)


def validation_score(data, split):
    fit = wells.fit_heads(
        data,
        gaps="zero",
        calibrate=(split.cal_start, split.cal_end),
        validate=(split.val_start, split.val_end),
    )
    return fit.scores["validation"]


def starts_anywhere(data, split):
    """Short runs from dates after a fit's record, compared with the unbroken run.

    The band's own margins are set to zero, so that only the range between the dry and the wet
    start is tested.
    """
    period = (split.cal_start, split.cal_end)
    fit = wells.fit_heads(data[: split.cal_end], gaps="zero", calibrate=period)
    unbroken = wells.simulate_heads(data, fit, gaps="zero")
    weather = unbroken.forcing.data.rename(columns={"temperature_c": "temp_c"})[split.val_start :]
    model = fit.model.with_values({"margin_below": "0 m", "margin_above": "0 m"})
    models = {"usual levels": model, "guess": replace(model, memory=None)}
    for kind, model in models.items():
        for first in np.random.default_rng(0).integers(0, len(weather) - RUN_DAYS, RUNS_A_WELL):
            run = wells.simulate_heads(weather[first : first + RUN_DAYS], model).series
            truth = unbroken.series.head_m[run.index]
            yield {
                "start": kind,
                "covered": truth.between(run.head_low_m - 1e-3, run.head_high_m + 1e-3).mean(),
                "error (m)": (run.head_m - truth).abs().mean(),
                "width (m)": (run.head_high_m - run.head_low_m).mean(),
            }


def design_wells():
    """The five wells on which the structure was chosen."""
    folder = shared("data/groundwater")
    peers = pd.read_csv(folder / "peer_scores.csv")
    peers = peers[peers.model.isin(["pastas_linear", "pastas_flex", "pastas_flex_snow"])]
    best = peers.sort_values("nse_cal").groupby("well").last()
    rows = {}
    for name in [best.index[0], *best.index]:  # the first run compiles, and is replaced
        split = best.loc[name]
        data = read(folder / f"heads_{name}.csv")
        score, seconds = timed(validation_score, data, split)
        _, pastas_seconds = timed(fit_pastas, data, split)
        rows[name] = {
            "validation NSE": score["nse"],
            "pastas": split.nse_val,
            "in band": score["band_coverage"],
            "CPU s": seconds,
            "over pastas": seconds / pastas_seconds,
        }
    print(pd.DataFrame(rows).T.round(3).to_string())


def other_wells():
    """The sixteen wells that had no part in the design."""
    folder = shared("data/wells")
    rows = {}
    starts = []
    for name, split in pd.read_csv(folder / "catalog.csv", index_col="name").iterrows():
        data = read(folder / f"{name}.csv.gz")
        score = validation_score(data, split)
        rows[name] = {
            "suimon": score["nse"],
            "pastas": split.pastas_nse,
            "in band": score["band_coverage"],
        }
        starts += starts_anywhere(data, split)

    table = pd.DataFrame(rows).T
    print("\nValidation NSE", table.round(3).to_string(), sep="\n")
    print("Medians", table.median().round(3).to_string(), sep="\n")
    print(f"suimon is ahead on {(table.suimon > table.pastas).sum()} of {len(table)} wells")

    by_kind = pd.DataFrame(starts).groupby("start")
    figures = by_kind.agg({"covered": "mean", "error (m)": "median", "width (m)": "median"})
    print("\nRuns without a state", figures, sep="\n")


if __name__ == "__main__":
    pastas.set_log_level("ERROR")
    design_wells()
    other_wells()
