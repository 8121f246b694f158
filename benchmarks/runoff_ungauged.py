"""`runoff estimate` on 388 rivers and 14 abroad, each with its whole region left out.

On a part of them it is tried again with spot measurements, and with a gauged neighbour. An argument
n runs only every n-th river. The estimates are kept in build/ungauged.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from _rivers import abroad, large_sample, run_batch

from suimon import fitting, runoff
from suimon.runoff.ungauged.donors import LEAST_NSE
from suimon.runoff.ungauged.statistics import statistics_of

FOLDER = Path(__file__).parents[1] / "build" / "ungauged"
COMMAND = 'runoff estimate "{file}" --area "{area_km2} km2" --latitude {latitude}'
FIGURES = ("mean_flow", "annual_flood", "q355")


def judged(river, series, values):
    """The scores of the validation years, and how the figures of all years fare."""
    later = series[river.val_start : river.val_end].dropna(subset="observed_mm")
    scores = fitting.score(later.discharge_mm, later.observed_mm)
    is_inside = later.observed_mm.between(later.discharge_low_mm, later.discharge_high_mm)
    row = {"nse": scores.nse, "kge": scores.kge, "in band": is_inside.mean()}
    row["flood ratio"] = scores.flood_ratio
    floor = 0.01 * series.observed_mm.mean()
    for name, seen in statistics_of(series.observed_mm).items():
        if name in FIGURES:
            low, high = values[f"{name}_low_mm_d"], values[f"{name}_high_mm_d"]
            ratio = (values[f"{name}_mm_d"] + floor) / (seen + floor)
            row[f"{name}: factor off"] = max(ratio, 1 / ratio)
            row[f"{name}: held"] = low <= seen <= high
    return row | {"unlike": values["unlike_donors"]}


def estimated(rivers, folder):
    jobs = run_batch(rivers, COMMAND + " --leave-out {region}", folder)
    rows = []
    for river, job in zip(rivers.itertuples(), jobs.folder, strict=True):
        series = pd.read_csv(job / "series.csv", index_col=0, parse_dates=True)
        rows.append(judged(river, series, json.loads((job / "result.json").read_text("utf-8"))))
    return pd.DataFrame(rows, rivers.index)


def again(river, **more):
    area = f"{river.area_km2} km2"
    site = runoff.estimate(
        river.file, area=area, latitude=river.latitude, leave_out=river.region, **more
    )
    return judged(river, site.series, site.values())


def spots(river, count):
    """The flows of random days of the calibration years, as measured with an error of 5 %."""
    flow = pd.read_csv(river.file, index_col=0).discharge_mm[river.cal_start : river.cal_end]
    random = np.random.default_rng(count)
    chosen = flow.dropna().sample(count, random_state=random) * random.normal(1, 0.05, count)
    return {date: f"{depth} mm/d" for date, depth in chosen.items()}


def neighbour(river, rivers):
    """A fit of the next gauge by number in the same data set. It may be on the same river."""
    names = sorted(name for name in rivers.index if name[:-6] == river.Index[:-6])
    place = names.index(river.Index)
    other = rivers.loc[names[place - 1 if place else 1]]
    fit = runoff.fit(other.file, "best", calibrate=(other.cal_start, other.cal_end))
    return [fit] if fit.model.calibration_nse >= LEAST_NSE else []


def summary(table):
    is_share = table.dtypes == "bool"
    figures = table.astype(float).median().where(~is_share, table.astype(float).mean())
    return {"rivers": len(table), **figures, "in band, mean": table["in band"].mean()}


if __name__ == "__main__":
    everything = large_sample()
    sample = everything[:: int(sys.argv[1]) if len(sys.argv) > 1 else 1]
    plain = estimated(sample, FOLDER / "sample")
    tables = {"all": plain, "abroad": estimated(abroad(), FOLDER / "abroad")}
    tables |= {"unlike": plain[plain.unlike], "LSTM's": plain[sample.lstm_nse.notna()]}

    part = sample[sample.region != "jp"][::8]
    tables["part"] = plain.loc[part.index]
    for count in (3, 10):
        rows = [again(river, spots=spots(river, count)) for river in part.itertuples()]
        tables[f"{count} spots"] = pd.DataFrame(rows)
    rows = [again(river, donors=neighbour(river, everything)) for river in part.itertuples()]
    tables["neighbour"] = pd.DataFrame(rows)
    print(pd.DataFrame({name: summary(each) for name, each in tables.items()}).round(3).to_string())
    print(plain[sample.region == "jp"].T.to_string())
