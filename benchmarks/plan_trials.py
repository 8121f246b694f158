"""Random plans with rivers that leave their beds, drains, dry ground and dams.

Each must finish, keep its limits in a full run, and not be bettered by other shares of the wells.
The argument is the number of plans, which is 24 by default.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

import sys
from typing import NamedTuple

from _common import timed
from _plan_cases import bettered, kind_of, random_plan

from suimon import aquifer
from suimon.core.errors import SuimonError


class Outcome(NamedTuple):
    breach_m: float
    bettered: bool
    unsettled: bool
    seconds: float


def trial(seed):
    plans, seconds = timed(aquifer.plan, random_plan(seed))
    front = plans.fronts[0]
    outcome = Outcome(
        breach_m=max((plan.breach_m for plan in front.feasible), default=0.0),
        bettered=bool(front.most) and bettered(plans, trials=5),
        unsettled=any("did not settle" in note for note in plans.notes),
        seconds=seconds,
    )
    print(
        f"{seed}, {kind_of(seed)}: {front.most or 0:.1f} m3/d, "
        f"{len(front.feasible)} plans of {len(front.plans)}, breach {outcome.breach_m:.0e} m, "
        f"bettered {outcome.bettered}, unsettled {outcome.unsettled}, {seconds:.1f} s",
        flush=True,
    )
    return outcome


count = int(sys.argv[1]) if sys.argv[1:] else 24
outcomes = []
for seed in range(count):
    try:
        outcomes.append(trial(seed))
    except SuimonError as error:
        print(f"{seed}, {kind_of(seed)}: {error}", flush=True)

print(f"finished: {len(outcomes)} of {count}")
print(f"with a note that a better may exist: {sum(outcome.unsettled for outcome in outcomes)}")
print(f"largest breach: {max(outcome.breach_m for outcome in outcomes):.1e} m")
print(f"bettered by 1 %: {sum(outcome.bettered for outcome in outcomes)}")
print(f"longest time: {max(outcome.seconds for outcome in outcomes):.1f} s")
