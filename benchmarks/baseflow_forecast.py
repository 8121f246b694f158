"""The low-flow forecast on real rivers, from wet and dry days, beside an exponential recession.

    python benchmarks/baseflow_forecast.py [catchments | rivers]

`lst` is fitted to each calibration period. The record is then cut at days of the validation period
that a week or more under 1 mm of rain follows, and given to `baseflow.recession`. A wet start is a
day with 10 mm of rain or more, or the day after it. A dry start is the third rainless day. Snow is
not avoided.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import shared

from suimon import baseflow, runoff
from suimon.baseflow.hindcast import dry_days, dry_days_ahead

SHORTEST_SPELL_D = 7
LONGEST_SCORED_D = 30
WET_DAY_MM = 10
LEADS = pd.IntervalIndex.from_breaks([0, 1, 3, 7, 14, LONGEST_SCORED_D])


def start_rows(data, scored_days):
    """The rows of the wet starts, and of the dry ones."""
    rain = data.precip_mm.to_numpy()
    dry = dry_days(rain)
    follows_wet_day = (dry == 1) & (np.roll(rain, 1) >= WET_DAY_MM)
    is_wet = (rain >= WET_DAY_MM) | follows_wet_day
    usable = (scored_days >= SHORTEST_SPELL_D) & (data.discharge_mm > 0).to_numpy()
    return {"wet": np.flatnonzero(is_wet & usable), "dry": np.flatnonzero((dry == 3) & usable)}


def recession_rate(flow, rows, scored_days):
    """The rate of the exponential that best follows the logarithm of flow from these starts."""
    pairs = []
    for row in rows:
        for lead in range(1, scored_days[row] + 1):
            if flow[row + lead] > 0:
                pairs.append((lead, flow[row], flow[row + lead]))
    if not pairs:
        return 0.0
    leads, before, after = np.transpose(pairs)
    return np.log(before / after) @ leads / (leads @ leads)


def date_scores(outlook, truth):
    """How the forecast dates the flows that the river passed 3, 6, 9 and more days on."""
    for day in range(3, truth.size, 3):
        low = np.sqrt(truth[day - 1] * truth[day])
        crest = truth[:day].argmax()
        first_passed_then = 0 < truth[day] < low < truth[crest:day].min()
        if not (first_passed_then and np.isfinite(truth[: day + 1]).all()):
            continue
        days = [*outlook.interval(low), outlook.day("flow_mm_d", low)]
        early, late, forecast = (np.inf if found is None else found for found in days)
        instant = day + 0.5 - (low - truth[day]) / (truth[day - 1] - truth[day])
        yield {
            "date covered": np.floor(early) <= day <= np.floor(late),
            "instant covered": early <= instant <= late,
            "error": abs(forecast - instant),
        }


def flow_scores(outlook, truth, exponential):
    """The absolute errors on each day of a spell, and whether the interval covers its flow."""
    ahead = outlook.ahead.iloc[: truth.size]
    columns = {
        "lead": np.arange(1, truth.size + 1),
        "observed": truth,
        "forecast": abs(ahead.flow_mm_d - truth),
        "exponential": abs(exponential - truth),
        "model alone": abs(ahead.model_mm_d - truth),
        "covered": (ahead.low_mm_d <= truth) & (truth <= ahead.high_mm_d),
    }
    return pd.DataFrame(columns).dropna()


def forecasts(file, split, most_starts, folder):
    """For each start in a record: its kind, its row, and the scores of its flows and its dates."""
    data = pd.read_csv(file, index_col=0, parse_dates=True)
    fit = runoff.fit(data.loc[: split.cal_end], "lst", calibrate=(split.cal_start, split.cal_end))
    model = folder / "model.toml"  # as the commands pass it on
    model.write_text(runoff.model_text(fit.model))

    flow = data.discharge_mm.to_numpy()
    first = data.index.searchsorted(split.val_start)
    scored_days = np.minimum(dry_days_ahead(data.precip_mm.to_numpy()), LONGEST_SCORED_D)
    for kind, rows in start_rows(data, scored_days).items():
        rate = recession_rate(flow, rows[rows + LONGEST_SCORED_D < first], scored_days)
        drawn = np.random.default_rng(0).permutation(rows[rows >= first])
        for row in drawn[:most_starts]:
            record = data.iloc[: row + 1]
            outlook = baseflow.recession(model, record=record, low_flow="0.1 mm/d").outlook
            leads = np.arange(1, scored_days[row] + 1)
            truth = flow[row + leads]
            exponential = flow[row] * np.exp(-rate * leads)
            yield kind, row, flow_scores(outlook, truth, exponential), date_scores(outlook, truth)


def summary(flows, dates):
    """The figures of docs/validation/baseflow.md, for wet and for dry starts."""
    by_record = flows.groupby(["start", "record"])
    sums = by_record.sum()
    errors = sums[["forecast", "exponential", "model alone"]].div(sums.observed, axis=0)
    figures = {
        "starts": flows.drop_duplicates(["record", "start", "row"]).groupby("start").size(),
        "records": errors.groupby("start").size(),
        "flows covered": flows.groupby("start").covered.mean(),
        "  lowest tenth of records": by_record.covered.mean().groupby("start").quantile(0.1),
    }
    for leads, part in flows.groupby(pd.cut(flows.lead, LEADS)):
        figures[f"  leads {leads}"] = part.groupby("start").covered.mean()

    by_start = dates.groupby("start")
    figures["dates"] = by_start.size()
    figures["dates covered"] = by_start["date covered"].mean()
    figures["  as fractions of a day"] = by_start["instant covered"].mean()
    figures["median error of the date (d)"] = by_start["error"].median()
    for name, medians in errors.groupby("start").median().items():
        figures[f"median error, {name}"] = medians
    is_better = errors.forecast < errors.exponential
    figures["records better than the exponential"] = is_better.groupby("start").sum()
    return pd.concat(figures, axis=1).T


def report(title, files, splits, most_starts):
    flows = []
    dates = []
    with tempfile.TemporaryDirectory() as folder:
        for name, split in splits.iterrows():
            starts = forecasts(files[name], split, most_starts, Path(folder))
            for kind, row, by_day, by_date in starts:
                flows.append(by_day.assign(record=name, start=kind, row=row))
                dates += [scores | {"start": kind} for scores in by_date]
    table = summary(pd.concat(flows), pd.DataFrame(dates))
    print(title, table.round(3).to_string(), "", sep="\n", flush=True)


def main():
    if "rivers" not in sys.argv:
        folder = shared("data/catchments")
        peers = pd.read_csv(folder / "peer_scores.csv")
        splits = peers.query("model == 'CemaNeigeGR4J'").set_index("name")
        files = {name: folder / f"{name}.csv" for name in splits.index}
        report("The 20 catchments", files, splits, most_starts=15)
    if "catchments" not in sys.argv:
        folder = shared("data/rivers")
        splits = pd.read_csv(folder / "catalog.csv", index_col="name").sample(30, random_state=0)
        files = {name: folder / f"{name}.csv.gz" for name in splits.index}
        report("30 other rivers, drawn at random", files, splits, most_starts=7)


if __name__ == "__main__":
    main()
