"""Random plans with rivers that leave their beds, drains, dry ground and dams. The argument is their number, or 24.

Each must finish, keep its limits in a full run, and not be bettered by trying other shares of the wells.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

import sys

from _common import timed
from _plan_cases import KINDS, bettered, random_plan

from suimon import aquifer
from suimon.core.errors import SuimonError

count = int(sys.argv[1]) if sys.argv[1:] else 24
rows = []
for seed in range(count):
    try:
        found, cpu = timed(aquifer.plan, random_plan(seed))
    except SuimonError as error:
        print(f"{seed}, {KINDS[seed % len(KINDS)]}: {error}", flush=True)
        continue
    front = found.fronts[0]
    met = [each for each in front.plans if each["feasible"]]
    breach = max((each["check"]["breach_m"] for each in met), default=0.0)
    better = bool(front.most) and bettered(found, 5)
    unsettled = any("did not settle" in note for note in found.notes)
    rows.append((breach, better, unsettled, cpu))
    print(
        f"{seed}, {KINDS[seed % len(KINDS)]}: {front.most or 0:.1f} m3/d, {len(met)} plans of {len(front.plans)}, "
        f"breach {breach:.0e} m, bettered {better}, unsettled {unsettled}, {cpu:.1f} s",
        flush=True,
    )
breaches, gains, unsettled, seconds = zip(*rows, strict=True)
print(
    f"{len(rows)} of {count} finish, {sum(unsettled)} with a note that a better may exist; the largest breach is "
    f"{max(breaches):.1e} m, {sum(gains)} are bettered by 1 %, and the longest takes {max(seconds):.1f} s"
)
