"""Random sections with the defaults, against runs whose cells and steps are four times as fine.

Arguments: the numbers of steady sections and of sections in time, 24 and 6 if left out.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command line does

import sys

import numpy as np
from _coast_cases import random_section, true_error
from _common import timed

from suimon import coast

counts = [int(each) for each in sys.argv[1:]] or [24, 6]
for kind, count, first in zip(("steady", "in time"), counts, (1000, 2000), strict=True):
    rows = []
    for seed in range(first, first + count):
        case = random_section(seed, timed=kind != "steady")
        found, cpu = timed(coast.run, case)
        # A run that has refined itself fourfold is held against one that is finer still.
        error = true_error(case, found, max(4, 1.5 * found.accuracy.fineness))
        noted = any("may put these figures off" in note for note in found.notes)
        rows.append((error, noted, cpu))
        print(
            f"{seed}: error {error:.2%}, estimated {found.accuracy.error:.2%}, "
            f"refined {found.accuracy.fineness:g} times, {cpu:.1f} s",
            flush=True,
        )
    if rows:
        errors, noted, seconds = np.array(rows).T
        far_off_unnoted = np.sum((errors > 0.05) & (noted == 0))
        print(
            f"{count} {kind}: {np.sum(errors <= 0.02)} within 2 %, median {np.median(errors):.2%}, "
            f"worst {errors.max():.2%}, {noted.sum():.0f} with a note, "
            f"{far_off_unnoted} beyond 5 % without one; "
            f"median {np.median(seconds):.1f} s, longest {seconds.max():.1f} s",
            flush=True,
        )
