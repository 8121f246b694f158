"""Runs that start cold in every month, beside the unbroken run, on 20 catchments.

Each model is fitted on the first half of its record and knows nothing of the second, in which the runs start.
The arguments, if given, are the models to run.
"""

import sys
from dataclasses import replace

import pandas as pd
from _common import shared

from suimon import runoff
from suimon.runoff.simulation import run_model
from suimon.runoff.starting import begin
from suimon.weather import read_forcing

DAYS, SCORED, STARTS = 90, 30, 12
folder = shared("data/catchments")
splits = pd.read_csv(folder / "peer_scores.csv").query("model == 'CemaNeigeGR4J'").set_index("name")


def inside(flow, series):
    known = flow.notna()
    return (
        flow[known].between(series.discharge_low_mm[known], series.discharge_high_mm[known]).mean()
    )


def width(series):
    return (series.discharge_high_mm - series.discharge_low_mm).sum()


def cold_starts(name, structure):
    split, whole = splits.loc[name], read_forcing(folder / f"{name}.csv")
    first_half = replace(whole, data=whole.data[: split.cal_end])
    fit = runoff.fit(first_half, structure, calibrate=(split.cal_start, split.cal_end))
    unbroken = runoff.simulate(whole, fit.model).series
    bare = replace(fit.model, seasons=None, origin=None)
    # The model, the days of record, and whether the run is told the observed flow.
    ways = {
        "the fit's starting values": (fit.model, DAYS, False),
        "seasons": (fit.model, DAYS, False),
        "seasons and observed flow": (fit.model, DAYS, True),
        "seasons and observed flow, as a flood": (fit.model, SCORED, True),
        "no seasons": (bare, DAYS, False),
        "no seasons, observed flow": (bare, DAYS, True),
        "no seasons, spin-up on a year": (bare, 366, False),
    }
    # Seven months apart, so that each calendar month comes once.
    for day in pd.date_range(split.val_start, periods=STARTS, freq="213D"):
        if len(whole.data[day:]) < 366:
            break
        truth = unbroken[day:][:SCORED]
        for way, (model, days, told) in ways.items():
            data = whole.data[day:][:days]
            forcing = replace(whole, data=data if told else data.drop(columns="discharge_mm"))
            run = run_model(
                model, forcing, {}, start=begin(model, forcing, given=way.startswith("the fit"))
            )
            series = run.series[:SCORED]
            small = 0.1 * unbroken.discharge_mm.mean() * SCORED
            yield {
                "way": way,
                "season": ["Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov"][day.month % 12 // 3],
                "off": abs(series.discharge_mm.sum() - truth.discharge_mm.sum())
                / (truth.discharge_mm.sum() + small),
                "unbroken in band": inside(truth.discharge_mm, series),
                "observed in band": inside(truth.observed_mm, series),
                "in the unbroken run's": inside(truth.observed_mm, truth),
                "width": width(series) / width(truth),
                "fit's start matters (d)": fit.start.matters_d,
                "name": name,
            }


for structure in sys.argv[1:] or ["tank", "aoki"]:
    table = pd.DataFrame([row for name in splits.index for row in cold_starts(name, structure)])
    by_way = table.groupby("way", sort=False)
    summary = by_way[["unbroken in band", "observed in band", "in the unbroken run's"]].mean()
    summary.insert(0, "off, median", by_way.off.median())
    summary.insert(1, "off, 90 % point", by_way.off.quantile(0.9))
    summary["width over unbroken"] = by_way.width.median()
    print(f"Model {structure}: the first {SCORED} days of {by_way.size().iloc[0]} starts")
    print(summary.round(3).to_string())
    seasonal = table[table.way == "seasons"].groupby("season")
    print(
        pd.DataFrame({"off": seasonal.off.median(), "in band": seasonal["observed in band"].mean()})
        .round(3)
        .T
    )
    print(
        "days for which a fit's start matters:",
        sorted(table.groupby("name")["fit's start matters (d)"].first()),
    )
