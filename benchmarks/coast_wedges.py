"""Henry's problem against his own series, and a laboratory wedge against its measurements."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

from _coast_cases import STATES, compared, henry, henry_toes, tank
from _common import measured, shared, timed

from suimon import coast

coast.run(henry(5.7024), ["run.duration=1 min"])  # compiles
for inflow in (5.7024, 2.8512):
    found, cpu = timed(coast.run, henry(inflow))
    error = abs(found.series.to_numpy() - henry_toes(inflow)).max()
    print(f"Henry at {inflow}: toes within {error:.4f} m, {cpu:.2f} s", flush=True)
for state, (_, measured_flow, theirs) in STATES.items():
    found, cpu = timed(coast.run, tank(state))
    flow, error = compared(shared("data/groundwater"), state, found)
    print(
        f"{state}: flow {flow / measured_flow - 1:+.1%}, RMSE {error:.2f} cm against {theirs}, "
        f"{cpu:.2f} s, {found.salinity.size:,} cells, estimated error {found.accuracy.error:.1%}",
        flush=True,
    )
    flow, error = compared(shared("data/groundwater"), state, coast.run(tank(state, 998.7)))
    print(f"     at 998.7 kg/m3: flow {flow / measured_flow - 1:+.1%}, RMSE {error:.2f} cm")
large = henry(5.7024) | {"grid": {"cells_along": 316, "cells_down": 158}}
seconds, memory = measured(f"from suimon import coast; coast.run({large!r})")
print(f"50,000 cells: {memory:.0f} MB, {seconds:.0f} s")
