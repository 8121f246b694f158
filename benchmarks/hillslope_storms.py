"""The experiment of Hatta, Fujita and Yamanashi, on the 21 slopes of their Table 4.

The standard slope is also made isotropic. Each slope meets their triangular storm after five times
of draining, and their four steady rains.
"""

import numpy as np
import pandas as pd
from _common import shared, timed

from suimon import hillslope
from suimon.hillslope.lumping.constants import constants, steady_offset, steady_runs
from suimon.hillslope.richards.fluxes import BASE_FLOW
from suimon.hillslope.richards.solver import Solver
from suimon.hillslope.units import MM_H

STANDARD = hillslope.Case.read(shared("cases") / "hillslope.toml")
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
CHANGES = [("layer.0.anisotropy", 10)]
for key, values in TABLE_4.items():
    CHANGES += [(key, value) for value in values]
ISOTROPIC = ("layer.0.anisotropy", 1)
DRAINS = ("48 h", "96 h", "144 h", "240 h", "480 h")


def run_the_storms():
    for key, value in CHANGES:
        for drain in DRAINS:
            hillslope.run(STANDARD, {key: value, "start.drain": drain})


def steady_errors(case):
    """The relative errors of equations 36 and 37, in each of the four steady rains."""
    start = Solver(case)
    k = constants(case, steady_offset(start))
    cos_alpha = np.cos(case.angle)  # the paper's depths are per area of sloping ground
    errors = []
    for run in steady_runs(start):
        flow = run.runoff * MM_H * cos_alpha
        loss = run.rate(BASE_FLOW) * MM_H * cos_alpha
        storage = run.storage(case.layer) * cos_alpha
        lumped_storage = k["K1"] * flow ** k["p1"]
        if flow < k["K4"] * (1 + 1 / k["p2"]):
            lumped_loss = k["K2"] * flow ** k["p2"]
        else:
            lumped_loss = k["K3"] * (1 - k["K4"] / flow)
        errors.append([abs(lumped_storage / storage - 1), abs(lumped_loss / loss - 1)])
    return errors


def main():
    hillslope.lump(STANDARD)  # compiles
    _, cpu = timed(run_the_storms)
    print(f"105 storms, each with its draining: {cpu:.1f} CPU s")

    rows = {}
    errors = []
    for key, value in [*CHANGES, ISOTROPIC]:
        case = STANDARD.with_values({key: value})
        for drain in DRAINS:
            lump, cpu = timed(hillslope.lump, case, {"start.drain": drain})
            rows[f"{key}={value}", drain] = {**lump.nse, "cpu": cpu}
        errors += steady_errors(case)

    scores = pd.DataFrame(rows).T
    print("Worst NSE of each slope")
    print(scores.groupby(level=0, sort=False).min().round(3).to_string())
    print(scores.agg(["median", "min"]).round(3).to_string())
    of_storage, of_loss = np.median(errors, axis=0)
    print(f"Median error of equations 36 and 37 in steady rain: {of_storage:.1%} and {of_loss:.1%}")


if __name__ == "__main__":
    main()
