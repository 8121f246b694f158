"""The default runoff model on 388 rivers that had no part in its design, beside the catalogue's GR4J and LSTM.

The peers are not run: their scores are read from catalog.csv, and SOURCES.md there says who made them and how.
An argument n runs every n-th river only.
"""

import sys

import pandas as pd
from _common import shared, timed

from suimon import runoff

folder = shared("data/rivers")
catalog = pd.read_csv(folder / "catalog.csv", index_col="name")[
    :: int(sys.argv[1]) if len(sys.argv) > 1 else 1
]


def validated(river):
    fit, cpu = timed(
        runoff.fit,
        folder / f"{river.Index}.csv.gz",
        calibrate=(river.cal_start, river.cal_end),
        validate=(river.val_start, river.val_end),
    )
    scores = fit.scores["validation"]
    return {
        "kge": scores.kge,
        "nse": scores.nse,
        "log_nse": scores.log_nse,
        "coverage": fit.coverage["validation"],
        "short_warm_up": fit.start.matters_d
        > (fit.periods["calibration"][0] - fit.series.index[0]).days,
        "balance": fit.balance.relative_error,
        "cpu": cpu,
    }


table = catalog.join(
    pd.DataFrame([validated(river) for river in catalog.itertuples()], catalog.index)
)
median = table.median(numeric_only=True)
print(f"{len(table)} rivers, in validation; ours against CemaNeige-GR4J")
for score in ("kge", "nse"):
    ours, peer = table[score], table[f"gr4j_{score}"]
    print(f"median {score.upper()}       {ours.median():.3f} against {peer.median():.3f}")
    print(f"  lowest tenth   {ours.quantile(0.1):.3f} against {peer.quantile(0.1):.3f}")
    print(f"  ours is higher {(ours > peer).sum()}")
print(f"NSE under 0.5    {(table.nse < 0.5).sum()} against {(table.gr4j_nse < 0.5).sum()}")
print(f"median log NSE   {median.log_nse:.3f}")
low, high = table.coverage.quantile([0.1, 0.9])
print(
    f"90 % band        median {median.coverage:.0%}; the middle 80 % of rivers from {low:.0%} to {high:.0%}"
)
print(f"start matters beyond the warm-up: {table.short_warm_up.sum()}")
print(
    f"largest balance error {table.balance.max():.0e}; median CPU {median.cpu:.2f} s, reading included"
)
both = table.dropna(subset="lstm_nse")
print(
    f"Median NSE on the {len(both)} rivers with a published LSTM, which had other weather and catchment attributes"
)
print(
    both[["nse", "gr4j_nse", "lstm_nse", "lstm_ungauged_nse", "sacsma_nse"]]
    .median()
    .round(3)
    .to_string()
)
print(f"ours is higher than the LSTM on {(both.nse > both.lstm_nse).sum()}")
