"""What factoring on a known pattern (numerics/refactor.py) gains over SuperLU alone.

Each case is run in both ways in turn, and the least CPU time of each is kept. With SuperLU alone, a
linear model also loses its compiled time steps, since a kernel cannot call SuperLU.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

import numpy as np
from _common import timed

from suimon import aquifer, examples
from suimon.aquifer.flow import factors
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.simulation import simulate

REPEATS = 3


def cases():
    valley = aquifer.Case.read(examples.path("aquifer/valley.toml"))
    coarse = valley.with_values({"domain.refine": 0.5})
    rain = np.random.default_rng(0).exponential(1.5, 1825)
    daily = coarse.with_values(
        {
            "zone": [{"transmissivity": "250 m2/d", "storativity": 0.01}],
            "recharge.rate": [[f"{day} d", f"{depth:.2f} mm/d"] for day, depth in enumerate(rain)],
            "run.duration": "1825 d",
        }
    )
    return {
        "unconfined valley, one year": valley,
        "the same on a mesh twice as coarse": coarse,
        "confined valley, five years of daily recharge": daily,
        "subsurface dam, daily weather": aquifer.Case.read(examples.path("tsunegami/valley.toml")),
    }


def main():
    usual_limit = factors.MOST_NODES_OF_PATTERN
    print("case | nodes | known pattern (CPU s) | SuperLU (CPU s) | ratio | heads differ by (m)")
    for name, case in cases().items():
        model = Aquifer(case)
        seconds = {usual_limit: [], 0: []}
        heads = {}
        for _ in range(REPEATS):
            for limit in seconds:
                factors.MOST_NODES_OF_PATTERN = limit
                run, cpu = timed(simulate, model, name)
                seconds[limit].append(cpu)
                heads[limit] = run.fields
        pattern = min(seconds[usual_limit])
        superlu = min(seconds[0])
        difference = np.abs(heads[usual_limit] - heads[0]).max()
        print(
            f"{name} | {run.fields.shape[1]:,} | {pattern:.2f} | {superlu:.2f} | "
            f"{superlu / pattern:.1f} | {difference:.0e}",
            flush=True,
        )


if __name__ == "__main__":
    main()
