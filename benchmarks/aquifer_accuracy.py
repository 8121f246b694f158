"""Random aquifers as `aquifer run` solves them, against runs that are four times as fine.

Usage: aquifer_accuracy.py [FOLDER [FIRST_SEED LAST_SEED]]

The folder keeps the fine runs for the next time. The first ten are refined in space and time at
once, and the others in each apart; see aquifer_cases.reference.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

import json
import sys
import tempfile
from pathlib import Path

import pandas as pd
from _common import timed

from suimon import aquifer

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))
from aquifer_cases import STEADY, errors, random_case, reference

seeds = [*range(20), *range(STEADY, STEADY + 30)]
if len(sys.argv) > 2:
    seeds = list(range(int(sys.argv[2]), int(sys.argv[3]) + 1))
rows = []
with tempfile.TemporaryDirectory() as scratch:
    for seed in seeds:
        case = random_case(seed)
        kept = Path(sys.argv[1] if len(sys.argv) > 1 else scratch, f"{seed}.json")
        if not kept.exists():
            kept.write_text(json.dumps(reference(case, at_once=seed < 10)))
        run, cpu = timed(aquifer.run, case)
        found = errors(run.to_dict(), json.loads(kept.read_text()))
        worst = max(found, key=found.get)
        row = {
            "seed": seed,
            "steady": run.steady,
            "nodes": run.fields.shape[1],
            "fineness": run.accuracy.fineness,
            "cpu_s": round(cpu, 2),
            "error_%": round(100 * found[worst], 2),
            "estimate_%": round(100 * run.accuracy.error, 2),
            "noted": any("off by" in note or "not be estimated" in note for note in run.notes),
            "figure": worst,
        }
        rows.append(row)
        print(*row.values(), sep="\t", flush=True)

table = pd.DataFrame(rows)
error = table["error_%"]
print(f"{len(table)} cases, of which {table.steady.sum()} are steady")
print(f"refined themselves: {(table.fineness > 1).sum()}")
print(f"with a note on their error: {table.noted.sum()}")
print(f"within 2 %: {(error <= 2).sum()}")
print(f"beyond 5 % with no note: {((error > 5) & ~table.noted).sum()}")
print(f"median error {error.median():.2f} %, largest {error.max():.2f} %")
print(f"median time {table.cpu_s.median():.2f} CPU s")
print(f"the estimate is at least the error in {(table['estimate_%'] >= error).sum()}")
