"""Seeded random columns and slopes with default settings, against runs refined fourfold.

Usage: richards_accuracy.py [COLUMNS [SLOPES [FIRST_SEED]]]
"""

import sys

import numpy as np
from _common import timed
from _richards_random import error_of, figures_at, figures_by_direction, random_column, random_slope

from suimon import hillslope
from suimon.core.errors import ComputationError


def sweep(title, job, make, reference, seeds):
    rows = []
    for seed in seeds:
        case = make(seed)
        try:
            flow, cpu = timed(job, case)
            error = error_of(flow, reference(case, flow.accuracy.fineness))
        except ComputationError as failure:
            print(f"  seed {seed}: {failure}", flush=True)
            continue
        noted = bool(flow.accuracy.notes())
        rows.append((error, noted, flow.accuracy.fineness > 1, cpu))
        print(
            f"  seed {seed}: error {error:.2%}, estimated {flow.accuracy.error:.2%}, "
            f"fineness {flow.accuracy.fineness:g}, {cpu:.2f} s",
            flush=True,
        )
    if not rows:
        return
    errors, noted, refined, cpu = np.array(rows).T
    worst_without_note = errors[noted == 0].max(initial=0)
    print(
        f"{title}: {len(rows)} of {len(seeds)} compared, {(errors <= 0.02).sum()} within 2 %, "
        f"median {np.median(errors):.2%}, worst without a note {worst_without_note:.2%}; "
        f"{refined.sum():.0f} refined, {noted.sum():.0f} with a note; "
        f"median {np.median(cpu):.2f} CPU s, most {cpu.max():.1f}"
    )


def column_reference(case, fineness):
    return figures_at(case, 4 * fineness)


def slope_reference(case, fineness):
    """From the default grid, since a slope that has refined itself would cost too much."""
    return figures_by_direction(case, 1)


def main(columns=200, slopes=20, first_seed=2000):
    hillslope.run_column(random_column(0))  # compiles
    column_seeds = range(first_seed, first_seed + columns)
    slope_seeds = range(first_seed, first_seed + slopes)
    sweep("Columns", hillslope.run_column, random_column, column_reference, column_seeds)
    sweep("Slopes", hillslope.run, random_slope, slope_reference, slope_seeds)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
