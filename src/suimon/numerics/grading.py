"""Cells along a line that are small near chosen places and grow away from them."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from suimon.core.arrays import Floats

_SAMPLES = 2000


def graded(
    breaks: Iterable[float],
    fine: Mapping[float, float],
    largest: float,
    growth: float,
    refine: float = 1,
) -> Floats:
    """Cell edges that include the `breaks`.

    `fine` gives the cells' size at some places. Away from those it grows by `growth` times the
    distance, up to `largest`. `refine` divides every size.
    """
    given = np.unique(list(breaks))
    is_distinct = np.diff(given, prepend=-np.inf) > 1e-9 * np.ptp(given)
    given = given[is_distinct]
    edges = [given[:1]]
    for start, end in pairwise(given):
        # Count the cells along the stretch, on samples that crowd towards its ends.
        angles = np.linspace(0, np.pi, _SAMPLES + 1)
        samples = start + (end - start) * (1 - np.cos(angles)) / 2
        middles = centres(samples)
        sizes = np.full(_SAMPLES, largest, float)
        for place, size in fine.items():
            sizes = np.minimum(sizes, size + growth * np.abs(middles - place))
        cells_so_far = np.append(0, np.cumsum(np.diff(samples) / sizes))

        unrefined = max(round(cells_so_far[-1]), 1)
        cells = max(round(unrefined * refine), 1)
        even_counts = np.linspace(0, cells_so_far[-1], cells + 1)[1:]
        edges.append(np.interp(even_counts, cells_so_far, samples))
    return np.concatenate(edges)


def centres(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2
