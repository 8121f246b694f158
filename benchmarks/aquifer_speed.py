"""The square aquifer on 10,000 and 100,000 nodes, beside the same solver made to factor afresh at every iteration."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

import numpy as np
import pandas as pd
from _common import measured, shared, timed

from suimon import aquifer
from suimon.aquifer.flow.solver import Solver

cases = shared("cases")
theirs = (
    pd.read_csv(shared("data/groundwater/mf6_square_heads.csv"))
    .query("cells_per_side == 316")
    .iloc[:, 2:]
    .to_numpy()
)
kept = Solver.factor
aquifer.run(cases / "square_aquifer.toml")  # compiles
for size in (140, 35):
    settings = cases / "square_aquifer.toml", [f"domain.element_size={size} m"]
    found, cpu = timed(aquifer.run, *settings)
    _, memory = measured(
        f"from suimon import aquifer; aquifer.run({str(settings[0])!r}, {settings[1]})"
    )
    Solver.factor = lambda self, h, rate, fresh=False: kept(self, h, rate, True)
    baseline = (
        timed(aquifer.run, *settings)[1] if size > 100 else np.nan
    )  # the fine one takes many minutes
    Solver.factor = kept
    error = np.abs(found.heads.iloc[1:, :5].to_numpy() - theirs).max()
    print(
        f"{found.fields.shape[1]:,} nodes: {cpu:.2f} s, {cpu / baseline:.2f} of the baseline, {memory:.0f} "
        f"MB; {error:.3f} m from MODFLOW",
        flush=True,
    )

fit, cpu = timed(aquifer.fit, cases / "three_zones.toml")
print(f"three zones: {cpu:.0f} s, RMSE {fit.rmse_m:.4f} m", fit.parameters.value.round(5).tolist())
