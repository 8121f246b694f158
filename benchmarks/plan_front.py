"""The whole front for 200 candidates on 20,000 nodes.

It is timed beside the programme of Aoki's thesis, in which every head is a variable.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

import tomllib

import numpy as np
from _common import measured, shared, timed
from scipy import sparse
from scipy.optimize import linprog

from suimon import aquifer

SMALL_CASE = shared("cases") / "pumping_plan.toml"
UNPUMPED_HEAD_M = 11
TIME_LIMIT_S = 60


def large_case():
    case = tomllib.loads(SMALL_CASE.read_text("utf-8"))
    grid = np.mgrid[50:390:20j, 15:185:10j].reshape(2, -1).T
    places = grid + np.random.default_rng(0).uniform(-4, 4, grid.shape)
    del case["plan"]["totals"]
    case["plan"] |= {"candidates": places.tolist(), "radius": "0.05 m"}
    case["domain"]["element_size"] = "2.25 m"
    return case


def thesis_programme(field, total):
    """Aoki's 5.3.8 as arguments of linprog. The variables are the heads' changes and the rates."""
    count = field.count
    solver, heads = field.steady(np.zeros(count))
    free = ~solver.pinned
    areas = field.aquifer.areas
    wells = sparse.csr_array((np.ones(count), (field.nodes, range(count))), (heads.size, count))
    water_balance = sparse.hstack([solver.matrix(heads)[free][:, free], wells[free]])
    for_each_head = np.zeros(free.sum())
    sum_of_rates = np.append(for_each_head, np.ones(count))
    above_zero = [(-head, None) for head in heads[free]]
    return {
        "c": np.append(-areas[free] / areas.sum(), np.zeros(count)),
        "A_eq": sparse.vstack([water_balance, sum_of_rates[None]]),
        "b_eq": np.append(for_each_head, total),
        "bounds": above_zero + [(0, None)] * count,
    }


case = large_case()
aquifer.plan(SMALL_CASE)  # compiles
plans, seconds = timed(aquifer.plan, case)
front = plans.fronts[0]
print(
    f"{plans.field.aquifer.size:,} nodes, {len(front.corners)} corners, "
    f"{len(front.plans)} plans with salinity and checks: {seconds:.1f} s",
    flush=True,
)
_, memory = measured(f"from suimon import aquifer; aquifer.plan({case})")
print(f"{memory:.0f} MB", flush=True)

plan = front.plans[len(front.plans) // 2]
programme = thesis_programme(plans.field, plan.total_m3_d)
answer, thesis_seconds = timed(linprog, **programme, options={"time_limit": TIME_LIMIT_S})
outcome = "unfinished"
if answer.success:
    difference = abs(UNPUMPED_HEAD_M - answer.fun - plan.mean_head_m)
    outcome = f"its mean head differs by {difference:.0e} m"
print(
    f"every head as a variable: {thesis_seconds:.1f} s for one total ({outcome}), "
    f"{thesis_seconds * len(front.plans) / seconds:.0f} times as long for those plans"
)
