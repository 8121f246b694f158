"""The square aquifer on 10,000 and 100,000 nodes: CPU time, memory, and the heads of MODFLOW 6.

The smaller one is also solved with new factors at every iteration, to show what keeping them gains.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

from unittest.mock import patch

import numpy as np
import pandas as pd
from _common import measured, shared, timed

from suimon import aquifer
from suimon.aquifer.flow.solver import Solver

cases = shared("cases")
square = cases / "square_aquifer.toml"
recorded = pd.read_csv(shared("data/groundwater/mf6_square_heads.csv"))
modflow_heads = recorded.query("cells_per_side == 316").iloc[:, 2:].to_numpy()
kept_factor = Solver.factor


def fresh_factor(solver, h, rate, fresh=False):
    return kept_factor(solver, h, rate, fresh=True)


aquifer.run(square)  # This compiles the kernels.
for element_size in (140, 35):
    overrides = {"domain.element_size": f"{element_size} m"}
    run, cpu = timed(aquifer.run, square, overrides)
    _, memory = measured(f"from suimon import aquifer; aquifer.run({str(square)!r}, {overrides})")
    difference = np.abs(run.heads.iloc[1:, :5].to_numpy() - modflow_heads).max()
    nodes = run.fields.shape[1]
    print(f"{nodes:,} nodes: {cpu:.2f} CPU s, {memory:.0f} MB, {difference:.3f} m from MODFLOW")
    if element_size > 100:  # The fine mesh would take many minutes.
        with patch.object(Solver, "factor", fresh_factor):
            _, always_fresh = timed(aquifer.run, square, overrides)
        print(f"  keeping factors takes {cpu / always_fresh:.2f} of the time of making new ones")

fit, cpu = timed(aquifer.fit, cases / "three_zones.toml")
print(f"three zones: {cpu:.0f} s, RMSE {fit.rmse_m:.4f} m", fit.parameters.value.round(5).tolist())
