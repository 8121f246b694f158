"""What the objectives for floods and droughts gain and cost in validation, beside the KGE.

An argument n runs every n-th of the 388 rivers. By default that is every 13th.
"""

import sys
from dataclasses import asdict

import numpy as np
import pandas as pd
from _common import shared, timed

from suimon import runoff

EVERY = int(sys.argv[1]) if len(sys.argv) > 1 else 13
FOLDER = shared("data/rivers")


def validated(river, objective):
    fit, cpu = timed(
        runoff.fit,
        FOLDER / f"{river.Index}.csv.gz",
        objective=objective,
        calibrate=(river.cal_start, river.cal_end),
        validate=(river.val_start, river.val_end),
    )
    return asdict(fit.scores["validation"]) | {"cpu": cpu}


def summary(table):
    flood_factor = np.exp(np.log(table.flood_ratio).abs())
    low_flow_factor = np.exp(np.log(table.low_flow_ratio).abs())
    return {
        "median KGE": table.kge.median(),
        "median NSE": table.nse.median(),
        "median log NSE": table.log_nse.median(),
        "median flood ratio": table.flood_ratio.median(),
        "median factor by which the flood is off": flood_factor.median(),
        "rivers whose flood is too small": (table.flood_ratio < 1).sum(),
        "median factor by which Q95 is off": low_flow_factor.median(),
        "rivers whose Q95 is off twofold": (low_flow_factor > 2).sum(),
        "median CPU (s)": table.cpu.median(),
    }


catalog = pd.read_csv(FOLDER / "catalog.csv", index_col="name")[::EVERY]
summaries = {
    objective: summary(pd.DataFrame(validated(river, objective) for river in catalog.itertuples()))
    for objective in ("kge", "flood", "drought", "blend")
}
print(f"{len(catalog)} rivers, in validation")
print(pd.DataFrame(summaries).round(3).to_string())
