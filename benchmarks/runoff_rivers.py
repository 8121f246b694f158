"""The default runoff model on 388 rivers that had no part in its design, beside GR4J and an LSTM.

The peers are not run. Their scores are read from catalog.csv, and SOURCES.md there says who made
them and how. An argument n runs only every n-th river.
"""

import sys

import pandas as pd
from _common import shared, timed

from suimon import runoff

EVERY = int(sys.argv[1]) if len(sys.argv) > 1 else 1
FOLDER = shared("data/rivers")


def validated(river):
    fit, cpu = timed(
        runoff.fit,
        FOLDER / f"{river.Index}.csv.gz",
        calibrate=(river.cal_start, river.cal_end),
        validate=(river.val_start, river.val_end),
    )
    scores = fit.scores["validation"]
    warm_up = fit.periods["calibration"][0] - fit.series.index[0]
    return {
        "kge": scores.kge,
        "nse": scores.nse,
        "log_nse": scores.log_nse,
        "coverage": fit.coverage["validation"],
        "short_warm_up": fit.start.matters_d > warm_up.days,
        "balance": fit.balance.relative_error,
        "cpu": cpu,
    }


def report_against_gr4j(table):
    print(f"{len(table)} rivers, in validation; ours against CemaNeige-GR4J")
    for score in ("kge", "nse"):
        ours = table[score]
        peer = table[f"gr4j_{score}"]
        print(f"median {score.upper()}       {ours.median():.3f} against {peer.median():.3f}")
        print(f"  lowest tenth   {ours.quantile(0.1):.3f} against {peer.quantile(0.1):.3f}")
        print(f"  ours is higher {(ours > peer).sum()}")
    print(f"NSE under 0.5    {(table.nse < 0.5).sum()} against {(table.gr4j_nse < 0.5).sum()}")


def report_our_own(table):
    low, median, high = table.coverage.quantile([0.1, 0.5, 0.9])
    print(f"median log NSE   {table.log_nse.median():.3f}")
    print(f"90 % band        median {median:.0%}; 80 % of rivers from {low:.0%} to {high:.0%}")
    print(f"start matters beyond the warm-up: {table.short_warm_up.sum()}")
    print(f"largest balance error {table.balance.max():.0e}")
    print(f"median CPU {table.cpu.median():.2f} s, reading included")


def report_against_lstm(table):
    both = table.dropna(subset="lstm_nse")
    columns = ["nse", "gr4j_nse", "lstm_nse", "lstm_ungauged_nse", "sacsma_nse"]
    print(f"Median NSE on the {len(both)} rivers with a published LSTM,")
    print("which had other weather, and catchment attributes")
    print(both[columns].median().round(3).to_string())
    print(f"ours is higher than the LSTM on {(both.nse > both.lstm_nse).sum()}")


catalog = pd.read_csv(FOLDER / "catalog.csv", index_col="name")[::EVERY]
rows = [validated(river) for river in catalog.itertuples()]
rivers = catalog.join(pd.DataFrame(rows, catalog.index))
report_against_gr4j(rivers)
report_our_own(rivers)
report_against_lstm(rivers)
