"""Cells along a line that are small near chosen places and grow away from them."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from suimon.core.arrays import Floats


def graded(
    breaks: Iterable[float],
    fine: Mapping[float, float],
    largest: float,
    growth: float,
    refine: float = 1,
) -> Floats:
    """Cell edges that include the `breaks`. `fine` gives the size at some places, and `refine` divides every size."""
    given = np.unique(list(breaks))
    given = given[np.diff(given, prepend=-np.inf) > 1e-9 * np.ptp(given)]
    edges = [given[:1]]
    for start, end in pairwise(given):
        places = start + (end - start) * (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
        middles = (places[1:] + places[:-1]) / 2
        sizes = np.min(
            [
                np.full(2000, largest),
                *(size + growth * np.abs(middles - at) for at, size in fine.items()),
            ],
            axis=0,
        )
        counted = np.concatenate([[0], np.cumsum(np.diff(places) / sizes)])
        cells = max(round(max(round(counted[-1]), 1) * refine), 1)
        edges.append(np.interp(np.linspace(0, counted[-1], cells + 1)[1:], counted, places))
    return np.concatenate(edges)


def centres(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2
