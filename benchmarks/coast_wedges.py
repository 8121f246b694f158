"""Henry's problem and a laboratory wedge. The baseline is this solver marched in time to the same state, as MODFLOW
6 was.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

from _coast_cases import STATES, compared, tank
from _common import measured, shared, timed

from suimon import coast

henry = shared("cases/henry.toml")
coast.run(henry, ["run.duration=1 min"])  # compiles
for inflow, toes in {"5.7024": (0.8204, 0.6241, 0.4126), "2.8512": (1.2603, 0.9362, 0.6043)}.items():
    found, cpu = timed(coast.run, henry, [f"land.inflow={inflow} m2/d"])
    baseline = timed(coast.run, henry, [f"land.inflow={inflow} m2/d", "run.start=sea", "run.duration=2 d"])[1]
    print(
        f"Henry at {inflow}: toes within {abs(found.series.to_numpy() - toes).max():.4f} m, {cpu:.2f} s, "
        f"{cpu / baseline:.2f} of the baseline",
        flush=True,
    )
for state, (_, measured_flow, theirs) in STATES.items():
    found, cpu = timed(coast.run, tank(state))
    baseline = timed(coast.run, tank(state), ["run.start=fresh", "run.duration=9000 s"])[1]
    flow, error = compared(shared("data/groundwater"), state, found)
    print(
        f"{state}: flow {flow / measured_flow - 1:+.1%}, RMSE {error:.2f} cm against {theirs}, {cpu:.2f} s, "
        f"{cpu / baseline:.2f} of the baseline",
        flush=True,
    )
    flow, error = compared(shared("data/groundwater"), state, coast.run(tank(state, 998.7)))
    print(f"     at 998.7 kg/m3: flow {flow / measured_flow - 1:+.1%}, RMSE {error:.2f} cm")
seconds, memory = measured(
    f"from suimon import coast; coast.run({str(henry)!r}, ['grid.cells_along=316', 'grid.cells_down=158'])"
)
print(f"50,000 cells: {memory:.0f} MB, {seconds:.0f} s")
