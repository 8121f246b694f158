"""The low-flow forecast on real rivers, from wet and from dry days, beside a single exponential recession.

`lst` is fitted to each calibration period. The record is then cut at days of the validation period that a week or more
under 1 mm of rain follows, and given to `baseflow.recession`. A wet start is a day with 10 mm of rain or more, or the
day after it; a dry start is the third rainless day. Snow is not avoided.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import shared

from suimon import baseflow, runoff
from suimon.baseflow.hindcast import dry_days

LEAST_D, MOST_D = 7, 30
LEADS = pd.IntervalIndex.from_breaks([0, 1, 3, 7, 14, MOST_D])


def starts(data):
    """For wet and dry starts, the rows at which they are; and for each row, the rainless days that follow."""
    rain = data.precip_mm.to_numpy()
    dry = dry_days(rain)
    ahead = np.minimum(np.append(dry_days(rain[::-1])[::-1][1:], 0), MOST_D)
    wet = (rain >= 10) | ((dry == 1) & (np.roll(rain, 1) >= 10))
    usable = (ahead >= LEAST_D) & (data.discharge_mm > 0).to_numpy()
    return {"wet": np.flatnonzero(wet & usable), "dry": np.flatnonzero((dry == 3) & usable)}, ahead


def recession_rate(flow, rows, ahead):
    """The rate of the exponential that best follows the logarithm of flow from these starts."""
    pairs = [
        (lead, flow[row], flow[row + lead]) for row in rows for lead in range(1, ahead[row] + 1)
    ]
    leads, before, after = np.transpose([pair for pair in pairs if pair[2] > 0] or [(1, 1, 1)])
    return np.log(before / after) @ leads / (leads @ leads)


def dates(outlook, truth):
    """For the flows passed 3, 6, 9... days on: whether the interval held the date and the instant, and the miss."""
    for day in range(3, truth.size, 3):
        low = np.sqrt(truth[day - 1] * truth[day])
        crest = truth[:day].argmax()
        if np.isfinite(truth[: day + 1]).all() and 0 < truth[day] < low < truth[crest:day].min():
            early, late = outlook.interval(low)
            forecast = outlook.day("flow_mm_d", low)
            early, late, forecast = (
                np.inf if each is None else each for each in (early, late, forecast)
            )
            instant = day + 0.5 - (low - truth[day]) / (truth[day - 1] - truth[day])
            yield (
                np.floor(early) <= day <= np.floor(late),
                early <= instant <= late,
                abs(forecast - instant),
            )


def forecasts(name, file, split, most, folder):
    data = pd.read_csv(file, index_col=0, parse_dates=True)
    model = folder / "model.toml"
    fit = runoff.fit(data.loc[: split.cal_end], "lst", calibrate=(split.cal_start, split.cal_end))
    model.write_text(runoff.model_text(fit.model))
    flow, first = data.discharge_mm.to_numpy(), data.index.searchsorted(split.val_start)
    by_kind, ahead = starts(data)
    flows, days = [], []
    for kind, rows in by_kind.items():
        rate = recession_rate(flow, rows[rows + MOST_D < first], ahead)
        later = np.random.default_rng(0).permutation(rows[rows >= first])[:most]
        for row in later:
            outlook = baseflow.recession(
                model, record=data.iloc[: row + 1], low_flow="0.1 mm/d"
            ).outlook
            leads = np.arange(1, ahead[row] + 1)
            truth, ours = flow[row + leads], outlook.ahead.iloc[: leads.size]
            columns = {
                "record": name,
                "start": kind,
                "row": row,
                "lead": leads,
                "observed": truth,
                "forecast": abs(ours.flow_mm_d - truth),
                "exponential": abs(flow[row] * np.exp(-rate * leads) - truth),
                "model alone": abs(ours.model_mm_d - truth),
                "held": (ours.low_mm_d <= truth) & (truth <= ours.high_mm_d),
            }
            flows.append(pd.DataFrame(columns).dropna())
            days += [(kind, *each) for each in dates(outlook, truth)]
    return flows, days


def report(title, files, splits, most):
    flows, days = [], []
    with tempfile.TemporaryDirectory() as folder:
        for name, split in splits.iterrows():
            found = forecasts(name, files(name), split, most, Path(folder))
            flows += found[0]
            days += found[1]
    flows, days = pd.concat(flows), pd.DataFrame(days, columns=["start", "held", "instant", "miss"])
    sums = flows.groupby(["start", "record"]).sum()
    errors = sums[["forecast", "exponential", "model alone"]].div(sums.observed, axis=0)
    by_record = flows.groupby(["start", "record"]).held.mean().groupby("start")
    table = pd.concat(
        {
            "starts": flows.drop_duplicates(["record", "start", "row"]).groupby("start").size(),
            "records": errors.groupby("start").size(),
            "flows held": flows.groupby("start").held.mean(),
            "  lowest tenth of records": by_record.quantile(0.1),
            **{
                f"  leads {lead}": part.groupby("start").held.mean()
                for lead, part in flows.groupby(pd.cut(flows.lead, LEADS))
            },
            "dates": days.groupby("start").size(),
            "dates held": days.groupby("start").held.mean(),
            "  as fractions of a day": days.groupby("start").instant.mean(),
            "median miss of the date (d)": days.groupby("start").miss.median(),
            **{
                f"median error, {name}": column
                for name, column in errors.groupby("start").median().items()
            },
            "records better than the exponential": (errors.forecast < errors.exponential)
            .groupby("start")
            .sum(),
        },
        axis=1,
    )
    print(title, table.T.round(3).to_string(), "", sep="\n", flush=True)


if "rivers" not in sys.argv:
    catchments = shared("data/catchments")
    splits = (
        pd.read_csv(catchments / "peer_scores.csv")
        .query("model == 'CemaNeigeGR4J'")
        .set_index("name")
    )
    report("The 20 catchments", lambda name: catchments / f"{name}.csv", splits, most=15)
if "catchments" not in sys.argv:
    rivers = shared("data/rivers")
    sample = pd.read_csv(rivers / "catalog.csv", index_col="name").sample(30, random_state=0)
    report(
        "30 other rivers, drawn at random", lambda name: rivers / f"{name}.csv.gz", sample, most=7
    )
