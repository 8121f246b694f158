"""Solving the nodes' balances by Newton's method.

The LU factors of the Jacobian, called just "factors" here, are costly. So they are used again for
as long as the iteration converges quickly with them.
"""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from suimon.aquifer.flow import equations
from suimon.aquifer.flow.equations import HIGH, HOLDING, LOW, PIN, SOURCE, Network, Terms
from suimon.aquifer.flow.factors import FactorCache
from suimon.aquifer.flow.nodes import connected_parts
from suimon.core.arrays import Array, Floats
from suimon.core.errors import ComputationError
from suimon.numerics.refactor import Factors

_MOST_ITERATIONS = 100
_DAMPED_AFTER = 15
"""From this iteration on, an update that has hardly shrunk is halved."""
_PATIENCE = 10
"""If the terms return to modes that they had before, those are kept for this many iterations."""
_NEARLY_CONVERGED_M = 1e-3
"""After an update as small as this, the modes may change even within those iterations."""
_DIVERGED_M = 1e9
_STEP_TOLERANCE_M = 2e-4
_STEADY_TOLERANCE_M = 1e-8
_EXACT_TOLERANCE = 1e-11
_BALANCE_TOLERANCE = 1e-8


class _Problem(NamedTuple):
    """The arguments of `equations.imbalance` that stay the same during one solve."""

    values: Floats
    datum: Floats
    past: Floats
    rate: float


class Solver:
    """Finds the heads that balance a network, and the modes of its terms.

    Parameters
    ----------
    exact
        Solves to rounding error, as the derivatives of a fit need.

    Attributes
    ----------
    modes, flows
        Each term's mode, and its inflow in m³/d after the last solve.
    links
        The array of shape (4, links) that `equations.link_flows` fills.
    wet
        Whether each node has a water table, that is, whether it is unconfined.
    linear
        Whether the equations are linear for as long as the modes stay the same.
    iterations
        The number of updates of the heads so far.
    """

    def __init__(self, net: Network, terms: Terms, exact: bool = False) -> None:
        size = net.bottom.size
        self.net = net
        self.terms = terms
        self.exact = exact
        full_rate = np.where(terms.offset < 0, LOW, HIGH)
        self.modes = np.where(terms.kind == SOURCE, full_rate, HOLDING)
        self.flows = np.zeros(terms.node.size)
        self.links = np.empty((4, len(net.ends)))
        self.iterations = 0
        self.wet = np.zeros(size, bool)
        self.wet[net.ends[net.unconfined != 0]] = True

        has_crest = np.isfinite(net.crest)
        self._weir_ends = net.ends[has_crest]
        self._weir_crests = net.crest[has_crest, None]
        self.linear = not (self.wet.any() or has_crest.any())

        self._residual = np.empty(size)
        self._diagonal = np.empty(size)
        self._factors = FactorCache(superlu_only=exact)
        self._slots, self._rows, self._column_starts = _sparsity(net.ends, size)

    @property
    def work(self) -> int:
        """The effort so far, in nodes times iterations. A factoring counts as five iterations."""
        nodes_with_overhead = self._residual.size + 500
        return nodes_with_overhead * (self.iterations + 5 * self._factors.count)

    @property
    def pinned(self) -> Array:
        """Whether each node's head is fixed by a term."""
        return self._diagonal >= PIN

    def matrix(self, h: Floats) -> Any:
        """Minus the Jacobian of the residuals, which were last evaluated at these heads."""
        size = h.size
        i, j = self.net.ends.T
        equations.link_flows(self.net, h, self.links)
        by_h_i, by_h_j = self.links[2:]
        diagonal = self._diagonal + np.bincount(i, by_h_i, size) - np.bincount(j, by_h_j, size)
        # A dry node among dry neighbours takes part in nothing, and would make the matrix singular.
        is_dry = h <= self.net.bottom + 1e-6
        tiny_conductance = 1e-12 * np.abs(self.net.unconfined).max(initial=0) + 1e-300
        diagonal += tiny_conductance * is_dry
        entries = np.bincount(self._slots, np.concatenate([by_h_j, -by_h_i, diagonal]))
        return sparse.csc_array((entries, self._rows, self._column_starts), (size, size))

    def factor(self, h: Floats, rate: float, fresh: bool = False) -> Any:
        """Factors of `matrix`. Unless `fresh`, they may be those of other heads."""
        key = self._key(h, rate)
        factors = self._factors.use(key)
        if factors is None or (fresh and not self.linear):
            factors = self._factors.make(key, self.matrix(h), is_transient=bool(rate))
        return factors

    def kernel_factors(self, h: Floats, rate: float) -> Factors | None:
        """The kept factors of a linear problem, if they are of the kind that a kernel can use."""
        factors = self._factors.peek(self._key(h, rate)) if self.linear else None
        return factors if isinstance(factors, Factors) else None

    def _key(self, h: Floats, rate: float) -> Hashable:
        """What changes the matrix abruptly: the step size, the modes, and where dams spill."""
        rounded_rate = float(f"{rate:.9g}")
        holding = (self.modes == HOLDING).tobytes()
        if self.linear:
            return rounded_rate, holding
        spilling = (h[self._weir_ends] >= self._weir_crests).tobytes()
        return rounded_rate, holding, spilling

    def _evaluate(self, problem: _Problem, h: Floats, switch: bool = False) -> int:
        return equations.imbalance(
            self.net,
            self.terms,
            problem.values,
            h,
            datum=problem.datum,
            past=problem.past,
            rate=problem.rate,
            modes=self.modes,
            switch=switch,
            left=self._residual,
            diagonal=self._diagonal,
            flows=self.flows,
        )

    def _switch_modes(self, problem: _Problem, h: Floats) -> bool:
        """Whether any term changes its mode. The residuals are then those of the new modes."""
        changes = self._evaluate(problem, h, switch=True)
        if changes:
            self._evaluate(problem, h)
        return bool(changes)

    def solve(
        self, values: Floats, guess: Floats, datum: Floats, past: Floats, rate: float
    ) -> Floats | None:
        """The heads at which inflow = rate × (volume above `datum` − `past`), or else None.

        The arguments are those of `equations.imbalance`. The iteration starts from `guess`.
        """
        problem = _Problem(values, datum, past, rate)
        is_steady = not rate
        h = guess.copy()
        self._evaluate(problem, h)
        fresh = is_steady
        last_size = math.inf
        modes_seen: set[bytes] = set()
        patient_until = 0

        for iteration in range(_MOST_ITERATIONS):
            self.iterations += 1
            try:
                update = self.factor(h, rate, fresh).solve(self._residual)
            except RuntimeError:  # The matrix is singular.
                return None
            size = float(np.abs(update).max())
            if not size < _DIVERGED_M:
                # A well that starts in dry ground must first be told that it is dry.
                if iteration == 0 and self._switch_modes(problem, h):
                    continue
                return None

            if not self.linear:
                depth = np.maximum(h - self.net.bottom, 0)
                update, was_limited = self._limited(update, depth)
                # The contraction is the share to which an iteration shrinks the update.
                is_comparable = not was_limited and last_size < math.inf
                contraction = size / last_size if is_comparable else 1.0
                if iteration > _DAMPED_AFTER and size > 0.7 * last_size:
                    update *= 0.5
            h += update

            modes_are_judged = iteration >= patient_until or size <= _NEARLY_CONVERGED_M
            if not modes_are_judged:
                self._evaluate(problem, h)
            elif self._switch_modes(problem, h):
                # Modes that are judged on unfinished heads can go round in circles, as at a well
                # that runs dry.
                modes = self.modes.tobytes()
                if modes in modes_seen and not self.linear:
                    patient_until = iteration + _PATIENCE
                modes_seen.add(modes)
                last_size = math.inf
                continue
            if self.linear:
                return h
            if modes_are_judged and self._has_converged(h, size, contraction, is_steady):
                return h

            # Old factors serve until a second update shows that they are slow. In thin water they
            # are not trusted that long.
            is_slow = contraction > 0.25 and (last_size < math.inf or self._is_thin(depth, update))
            fresh = is_steady or is_slow
            last_size = size
        return None

    def _limited(self, update: Floats, depth: Floats) -> tuple[Floats, bool]:
        """An update that neither jumps through the base nor far upwards, and whether it was cut."""
        greatest_fall = 0.9 * depth + 1e-3 * (depth < 1e-3)
        greatest_rise = 5 + 2 * depth
        limited = np.clip(update, -greatest_fall, greatest_rise)
        is_cut = self.wet & (limited != update) & ~self.pinned
        return np.where(is_cut, limited, update), bool(is_cut.any())

    def _is_thin(self, depth: Floats, update: Floats) -> bool:
        """Whether an update changes the saturated thickness anywhere by much of itself."""
        is_thin = depth < 0.1 + 20 * np.abs(update)
        return bool((self.wet & is_thin).any())

    def _has_converged(self, h: Floats, size: float, contraction: float, is_steady: bool) -> bool:
        """Whether the next update would be negligible, and the whole balance closes."""
        if self.exact:
            tolerance = _EXACT_TOLERANCE * (1 + np.abs(h).max())
        else:
            tolerance = _STEADY_TOLERANCE_M if is_steady else _STEP_TOLERANCE_M
        if not size * min(contraction, 1) < tolerance:
            return False
        unbalanced = abs(self._residual.sum(where=~self.pinned))
        throughflow = np.abs(self.flows).sum() + 1e-9
        return bool(unbalanced / throughflow < _BALANCE_TOLERANCE or size < _EXACT_TOLERANCE)

    def steady(self, values: Floats, areas: Floats) -> Floats:
        """The steady heads (Aoki, equations 3.2.3 and 3.2.4).

        `values` has the value of each series, and `areas` the area of each node in m².
        """
        levels = values[self.terms.series] + self.terms.offset
        # The first guess is the boundaries' mean level, but at least a metre above any base.
        boundary_levels = levels[self.terms.kind != SOURCE]
        h = np.full(areas.size, boundary_levels.mean())
        h = np.where(self.wet, np.maximum(h, self.net.bottom + 1), h)
        first_modes = self.modes.copy()
        found = self.solve(values, self._raised_to_crests(h), h, np.zeros(h.size), rate=0.0)
        if found is None:
            found = self._steady_by_marching(values, h, first_modes, areas)
        if found is None:
            raise ComputationError(
                "No steady state was found. The wells may take more than can flow in, or the "
                'aquifer may run dry. Lower the first rates, use run.start = "steady-unpumped", or '
                "start from a head."
            )
        return found

    def _raised_to_crests(self, h: Floats) -> Floats:
        """The heads, raised to the crest in each part whose only outlet is over a dam."""
        if not self._weir_ends.size:
            return h
        parts = connected_parts(self.net.ends[np.isinf(self.net.crest)], h.size)
        lowest_crest = np.full(parts.max() + 1, np.inf)
        np.minimum.at(lowest_crest, parts[self._weir_ends], self._weir_crests)
        nodes_with_level = self.terms.node[self.terms.kind != SOURCE]
        lowest_crest[parts[nodes_with_level]] = np.inf
        spilling_head = np.where(np.isfinite(lowest_crest), lowest_crest + 0.01, -np.inf)
        return np.asarray(np.maximum(h, spilling_head[parts]))

    def _steady_by_marching(
        self, values: Floats, h: Floats, modes: Array, areas: Floats
    ) -> Floats | None:
        """Pseudo-transient continuation: ever longer time steps give Newton's method its start."""
        zeros = np.zeros(h.size)
        transient = Solver(self.net._replace(elastic=0.1 * areas, drainable=zeros), self.terms)
        transient.modes = modes
        step = 1.0
        for _ in range(300):
            modes = transient.modes.copy()
            later = transient.solve(values, h, h, zeros, rate=1 / step)
            if later is None:
                transient.modes = modes
                step /= 4
                continue
            has_settled = np.abs(later - h).max() < 1e-3 and step > 100
            h = later
            step *= 3
            self.modes = transient.modes.copy()
            found = self.solve(values, h, h, zeros, rate=0.0) if has_settled else None
            if found is not None:
                self.iterations += transient.iterations
                self._factors.count += transient._factors.count
                return found
            if step > 1e15 or np.abs(h).max() > 1e6:
                break
        return None


def _sparsity(ends: Array, size: int) -> tuple[Array, Array, Array]:
    """The pattern of the Jacobian, as a matrix in compressed sparse columns stores it.

    Returns
    -------
    slots
        The stored entry to which each contribution is added. The contributions are those at (i, j)
        for all links, then those at (j, i), and then the diagonal.
    rows
        The row of each stored entry.
    column_starts
        The first stored entry of each column, and at last the number of them all.
    """
    i, j = ends.T
    nodes = np.arange(size)
    all_rows = np.concatenate([i, j, nodes])
    all_columns = np.concatenate([j, i, nodes])
    positions = all_columns * size + all_rows
    filled, slots = np.unique(positions, return_inverse=True)
    rows = filled % size
    column_starts = np.searchsorted(filled, size * np.arange(size + 1))
    return slots, rows.astype(np.int32), column_starts.astype(np.int32)
