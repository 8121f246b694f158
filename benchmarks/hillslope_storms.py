"""The experiment of Hatta, Fujita and Yamanashi: the 21 slopes of their Table 4, and the standard one made isotropic.

Each meets their triangular storm after five times of draining, and their four steady rains.
"""

import tomllib

import numpy as np
import pandas as pd
from _common import shared, timed

from suimon import hillslope
from suimon.core.casefile import read_case
from suimon.hillslope import table
from suimon.hillslope.case import Hillslope
from suimon.hillslope.constants import MM_H, constants, steady_offset, steady_runs
from suimon.hillslope.fluxes import BASE_FLOW
from suimon.hillslope.solver import Solver

STANDARD = tomllib.loads((shared("cases") / "hillslope.toml").read_text("utf-8"))
TABLE_4 = {
    "slope.angle": ("0.3 rad", "0.7 rad"),
    "slope.length": ("20 m", "60 m"),
    "layer.0.thickness": ("0.8 m", "1.2 m"),
    "layer.0.retention.a": ("0.01 1/cm", "0.04 1/cm"),
    "layer.0.retention.n": (1, 3),
    "layer.0.retention.theta_s": (0.2, 0.4),
    "layer.0.conductivity.ks": ("2e-3 cm/s", "1e-2 cm/s"),
    "layer.0.conductivity.beta": (3, 7),
    "base.ks": ("1e-6 cm/s", "1e-4 cm/s"),
    "base.beta": (1, 5),
}
SLOPES = [
    "layer.0.anisotropy=10",
    *(f"{key}={each}" for key, pair in TABLE_4.items() for each in pair),
]
DRAINS = [f"start.drain={hours} h" for hours in (48, 96, 144, 240, 480)]

hillslope.lump(STANDARD)  # compiles
_, cpu = timed(
    lambda: [
        hillslope.run(STANDARD, [slope, drain]).peak_mm_h for slope in SLOPES for drain in DRAINS
    ]
)
print(f"105 storms, each with its draining: {cpu:.1f} CPU s")

rows, steady = {}, []
for slope in [*SLOPES, "layer.0.anisotropy=1"]:
    for drain in DRAINS:
        lump, cpu = timed(hillslope.lump, STANDARD, [slope, drain])
        rows[slope, drain] = {**lump.nse, "cpu": cpu}
    case = read_case(STANDARD, Hillslope, [slope])
    start = Solver(case)
    k, cosine = constants(case, steady_offset(start)), np.cos(case.angle)
    for run in steady_runs(start):
        flow, loss = run.runoff * MM_H * cosine, run.log[-1, -5:][BASE_FLOW] * MM_H * cosine
        storage = (
            10
            * np.diff(run.section.z)
            @ run.field(table.THETA)
            @ np.diff(run.section.x)
            / case.length
        )
        law = (
            k["K2"] * flow ** k["p2"]
            if flow < k["K4"] * (1 + 1 / k["p2"])
            else k["K3"] * (1 - k["K4"] / flow)
        )
        steady.append([abs(k["K1"] * flow ** k["p1"] / storage - 1), abs(law / loss - 1)])
scores = pd.DataFrame(rows).T
print(
    "Worst NSE of each slope",
    scores.groupby(level=0, sort=False).min().round(3).to_string(),
    sep="\n",
)
print(scores.agg(["median", "min"]).round(3).to_string())
print(
    "Median error of equations 36 and 37 in steady rain: {:.1%} and {:.1%}".format(
        *np.median(steady, axis=0)
    )
)
