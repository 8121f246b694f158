"""Solving the nodes' balances: Newton's method with factors that are kept for as long as they serve."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from suimon.aquifer.flow import equations
from suimon.aquifer.flow.equations import HIGH, HOLDING, PIN, SOURCE, Network, Terms
from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError
from suimon.numerics.refactor import Factors, Pattern
from suimon.numerics.sparse import factorise

_KEPT_ENTRIES = 30_000_000  # of all factors together, which is about 350 MB
_PATIENCE = 10  # moves for which modes that came round again are kept
_NEARLY = 1e-3  # m: after so small a move they are judged at once
_OFTEN, _SMALL = (
    20,
    8000,
)  # the pattern of so few nodes is worth finding in time, or after so many factors


class Solver:
    """After a solve, `flows` has each term's inflow. With `exact`, the tolerance is tight enough for slopes."""

    def __init__(self, net: Network, terms: Terms, exact: bool = False) -> None:
        self.net, self.terms, self.exact, size = net, terms, exact, net.bottom.size
        self.modes = np.where(
            terms.kind == SOURCE, np.where(terms.offset < 0, -HIGH, HIGH), HOLDING
        )
        self.flows, self.links = np.zeros(terms.node.size), np.empty((4, len(net.ends)))
        self._left, self._diagonal = np.empty(size), np.empty(size)
        self.wet = np.zeros(size, bool)
        self.wet[net.ends[net.unconfined != 0]] = True
        self._weirs = net.ends[np.isfinite(net.crest)], net.crest[np.isfinite(net.crest), None]
        self.linear = not (self.wet.any() or self._weirs[0].size)
        self._factors: dict[tuple[float, bytes], Any] = {}
        self._factorise: Callable[[Any], Any] = factorise
        self._made = 0
        self.moves = 0
        i, j, nodes = *net.ends.T, np.arange(size)
        keys, self._slots = np.unique(
            np.concatenate([j * size + i, i * size + j, nodes * (size + 1)]), return_inverse=True
        )
        self._pattern = (
            (keys % size).astype(np.int32),
            np.searchsorted(keys, size * np.arange(size + 1)).astype(np.int32),
        )

    def matrix(self, h: Floats) -> Any:
        """The negative of the slopes of the last imbalance, which was taken at these heads."""
        equations.link_flows(self.net, h, self.links)
        (i, j), (by_i, by_j), size = self.net.ends.T, self.links[2:], h.size
        diagonal = self._diagonal + np.bincount(i, by_i, size) - np.bincount(j, by_j, size)
        # A dry node with dry neighbours takes part in nothing.
        diagonal += (1e-12 * np.abs(self.net.unconfined).max(initial=0) + 1e-300) * (
            h <= self.net.bottom + 1e-6
        )
        return sparse.csc_array(
            (np.bincount(self._slots, np.concatenate([by_j, -by_i, diagonal])), *self._pattern),
            (size, size),
        )

    def _key(self, rate: float) -> tuple[float, bytes]:
        return float(f"{rate:.9g}"), (self.modes == HOLDING).tobytes()

    def factor(self, h: Floats, rate: float, fresh: bool = False) -> Any:
        key = self._key(rate)
        if not self.linear:
            key = key[0], key[1] + (h[self._weirs[0]] >= self._weirs[1]).tobytes()
        found = self._factors.pop(key, None)
        if found is None or (fresh and not self.linear):
            matrix, self._made = self.matrix(h), self._made + 1
            often = rate or self._made >= _OFTEN
            if often and self._factorise is factorise and h.size <= _SMALL and not self.exact:
                self._factorise = Pattern(matrix).factorise
                self._factors.clear()
            found = self._factorise(matrix)
            weight = found.nnz + 400_000 if self._factorise is factorise else 2 * found.nnz + 20_000
            while self._factors and (len(self._factors) + 1) * weight > _KEPT_ENTRIES:
                del self._factors[
                    next(reversed(self._factors)) if found.nnz > 1e6 else next(iter(self._factors))
                ]
        self._factors[key] = found
        return found

    def compiled(self, rate: float) -> Factors | None:
        """The factors of a linear problem for that rate and the present modes, if a kernel can solve with them."""
        found = self._factors.get(self._key(rate)) if self.linear else None
        return found if isinstance(found, Factors) else None

    @property
    def work(self) -> int:
        """The effort so far, in nodes times moves of the heads. A factoring costs about as much as five moves."""
        return (self._left.size + 500) * (self.moves + 5 * self._made)

    @property
    def pinned(self) -> Any:
        return self._diagonal >= PIN

    def _imbalance(
        self, values: Floats, h: Floats, datum: Floats, past: Floats, rate: float, switch: bool
    ) -> int:
        work = self._left, self._diagonal, self.flows
        return equations.imbalance(
            self.net, self.terms, values, h, datum, past, rate, self.modes, switch, *work
        )

    def _switched(
        self, values: Floats, h: Floats, datum: Floats, past: Floats, rate: float
    ) -> bool:
        """Whether any term changes its mode. Either way, the imbalance is then that of the modes as they stand."""
        if changed := self._imbalance(values, h, datum, past, rate, True):
            self._imbalance(values, h, datum, past, rate, False)
        return bool(changed)

    def solve(
        self, values: Floats, guess: Floats, datum: Floats, past: Floats, rate: float
    ) -> Floats | None:
        """The heads at which inflow = rate × (volume above `datum` − `past`), or None if they are not found."""
        h, last, fresh, shrink = guess.copy(), math.inf, not rate, 1.0
        tolerance, bottom = 1e-11 if self.exact else 2e-4 if rate else 1e-8, self.net.bottom
        self._imbalance(values, h, datum, past, rate, False)
        tried: set[bytes] = set()
        patient_until = 0
        for attempt in range(100):
            self.moves += 1
            try:
                move = self.factor(h, rate, fresh).solve(self._left)
            except RuntimeError:  # singular
                return None
            if not (size := float(np.abs(move).max())) < 1e9:
                # A well that starts in dry ground must first be told that it is dry.
                if attempt or not self._switched(values, h, datum, past, rate):
                    return None
                continue
            if (
                not self.linear
            ):  # the water table comes down to the base by halves, and rises with moderation
                depth = np.maximum(h - bottom, 0)
                limited = np.clip(move, -0.9 * depth - 1e-3 * (depth < 1e-3), 5 + 2 * depth)
                cut = self.wet & (limited != move) & ~self.pinned
                move, shrink = (
                    np.where(cut, limited, move),
                    1.0 if cut.any() or last == math.inf else size / last,
                )
                move *= 0.5 if attempt > 15 and size > 0.7 * last else 1
            h += move
            judged = attempt >= patient_until or size <= _NEARLY
            if not judged:
                self._imbalance(values, h, datum, past, rate, False)
            elif self._switched(values, h, datum, past, rate):
                # Modes that are judged on unfinished heads can go round in circles, as at a well that runs dry.
                modes = self.modes.tobytes()
                if modes in tried and not self.linear:
                    patient_until = attempt + _PATIENCE
                tried.add(modes)
                last = math.inf
                continue
            if self.linear:
                return h
            astray = abs(self._left.sum(where=~self.pinned)) / (np.abs(self.flows).sum() + 1e-9)
            settled = size * min(shrink, 1) < tolerance * (1 + self.exact * np.abs(h).max())
            if judged and settled and (astray < 1e-8 or size < 1e-11):
                return h
            # Old factors serve until a second move shows that they are slow. In thin water they cannot be trusted.
            thin = (self.wet & (depth < 0.1 + 20 * np.abs(move))).any()
            fresh, last = not rate or (shrink > 0.25 and (thin or last < math.inf)), size
        return None

    def _spilling(self, h: Floats) -> Floats:
        """The heads, raised to the crest in each part whose only outlet is over a dam, as its steady heads must be."""
        ends, crests = self._weirs
        if not ends.size:
            return h
        joined = self.net.ends[np.isinf(self.net.crest)]
        graph = sparse.coo_array((np.ones(len(joined)), joined.T), (h.size, h.size))
        count, parts = connected_components(graph, directed=False)
        lowest_crest = np.full(count, np.inf)
        np.minimum.at(lowest_crest, parts[ends], crests)
        lowest_crest[parts[self.terms.node[self.terms.kind != SOURCE]]] = np.inf
        return np.asarray(
            np.maximum(h, np.where(np.isfinite(lowest_crest), lowest_crest + 0.01, -np.inf)[parts])
        )

    def steady(self, values: Floats, areas: Floats) -> Floats:
        """The steady heads. Where Newton's method needs a better start, it gets one by marching in time."""
        levels = (values[self.terms.series] + self.terms.offset)[self.terms.kind != SOURCE]
        h = np.full(areas.size, levels.mean())
        h, nothing, modes = (
            np.where(self.wet, np.maximum(h, self.net.bottom + 1), h),
            np.zeros(areas.size),
            self.modes.copy(),
        )
        if (found := self.solve(values, self._spilling(h), h, nothing, 0.0)) is not None:
            return found
        march = Solver(self.net._replace(elastic=0.1 * areas, drainable=nothing), self.terms)
        march.modes, days = modes, 1.0
        for _ in range(300):
            modes = march.modes.copy()
            if (found := march.solve(values, h, h, nothing, 1 / days)) is None:
                march.modes, days = modes, days / 4
                continue
            settled, h, days = np.abs(found - h).max() < 1e-3 and days > 100, found, days * 3
            self.modes = march.modes.copy()
            if settled and (found := self.solve(values, h, h, nothing, 0.0)) is not None:
                self.moves += march.moves
                self._made += march._made
                return found
            if days > 1e15 or np.abs(h).max() > 1e6:
                break
        raise ComputationError(
            "No steady state was found. The wells may take more than can flow in, or the aquifer may run dry. Lower "
            'the first rates, use run.start = "steady-unpumped", or start from a head.'
        )
