"""`heads fit` on five real wells, beside pastas: its best model in calibration for skill, its non-linear one for
time.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pandas as pd
import pastas
from _common import shared, timed

from suimon import aquifer

folder = shared("data/groundwater")
peers = pd.read_csv(folder / "peer_scores.csv").query("model.str.match('pastas_(linear|flex|flex_snow)$')")
pastas.set_log_level("ERROR")


def peer(data, split):
    model = pastas.Model(data.head_m.dropna())
    pastas.RechargeModel(
        model, data.precip_mm.fillna(0), data.pet_mm.dropna(), pastas.Gamma(), recharge=pastas.rch.FlexModel()
    )
    model.solve(tmin=split.cal_start, tmax=split.cal_end, report=False)


rows = {}
best = peers.sort_values("nse_cal").groupby("well").last()
for name, split in [next(best.iterrows()), *best.iterrows()]:  # the first compiles
    data = pd.read_csv(folder / f"heads_{name}.csv", index_col=0, parse_dates=True)
    spans = {"calibrate": (split.cal_start, split.cal_end), "validate": (split.val_start, split.val_end)}
    fit, cpu = timed(aquifer.fit_heads, data, gaps="zero", **spans)
    seen, unseen = fit.scores["calibration"], fit.scores["validation"]
    rows[name] = [
        seen["nse"],
        split.nse_cal,
        unseen["nse"],
        split.nse_val,
        unseen["band_coverage"],
        cpu,
        timed(peer, data, split)[1],
    ]
print(
    pd.DataFrame(rows, ["calibration", "pastas", "validation", "pastas", "in band", "CPU s", "pastas"])
    .T.round(3)
    .to_string()
)
