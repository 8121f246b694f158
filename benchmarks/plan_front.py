"""The whole front for 200 candidates on 20,000 nodes, beside the thesis's programme with every head as a variable."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

import tomllib

import numpy as np
from _common import measured, shared, timed
from scipy import sparse
from scipy.optimize import linprog

from suimon import aquifer

case = tomllib.loads((shared("cases") / "pumping_plan.toml").read_text("utf-8"))
del case["plan"]["totals"]
places = np.mgrid[50:390:20j, 15:185:10j].reshape(2, -1).T + np.random.default_rng(0).uniform(
    -4, 4, (200, 2)
)
case["plan"] |= {"candidates": places.tolist(), "radius": "0.05 m"}
case["domain"]["element_size"] = "2.25 m"
aquifer.plan(shared("cases") / "pumping_plan.toml")  # compiles
found, cpu = timed(aquifer.plan, case)
front, field = found.fronts[0], found.field
print(
    f"{field.aquifer.size:,} nodes, {len(front.corners)} corners, {len(front.plans)} plans with salinity and "
    f"checks: {cpu:.1f} s",
    flush=True,
)
print(f"{measured(f'from suimon import aquifer; aquifer.plan({case})')[1]:.0f} MB", flush=True)

solver, h = field.steady(np.zeros(200))
free, areas = ~solver.pinned, field.aquifer.areas
wells = sparse.csr_array((np.ones(200), (field.nodes, range(200))), (h.size, 200))
balance = sparse.hstack([solver.matrix(h)[free][:, free], wells[free]])
equal = sparse.vstack([balance, np.append(np.zeros(free.sum()), np.ones(200))[None]])
costs, bounds = (
    np.append(-areas[free] / areas.sum(), np.zeros(200)),
    [*((-each, None) for each in h[free]), *[(0, None)] * 200],
)
plan = front.plans[len(front.plans) // 2]
right = np.append(np.zeros(free.sum()), plan["total_m3_d"])
answer, theirs = timed(
    linprog, costs, A_eq=equal, b_eq=right, bounds=bounds, options={"time_limit": 60}
)
outcome = (
    f"its mean head differs by {abs(11 - answer.fun - plan['mean_head_m']):.0e} m"
    if answer.success
    else "unfinished"
)
print(
    f"every head as a variable: {theirs:.1f} s for one total ({outcome}), {theirs * len(front.plans) / cpu:.0f} "
    "times as long for those plans"
)
