"""Heads at chosen places and times, and their exact derivatives in the unknowns (Aoki 3.4.3).

Each stage of a time step solves R(h, θ) = 0 for the heads h, where R is each node's inflow less its
gain of storage and θ are the unknowns. Differentiating that gives the sensitivity x = ∂h/∂θ:

    A x = ∂R/∂θ + rate × (the change of storage that the earlier stages hand on)

A is the matrix that the stage has just factorised. The direct method solves this forwards, once a
stage for each unknown. The adjoint method solves its transpose backwards, for each reading from its
own time. It is the discrete form of Aoki's 3.4.4 to 3.4.8.

Stages are numbered from 0, the start. An odd stage lies within a step, and an even one ends it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy import sparse

from suimon.aquifer.flow import equations, stepping
from suimon.aquifer.flow.clock import GAMMA, Clock
from suimon.aquifer.flow.equations import HIGH, LOW, SOURCE
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.solver import Solver
from suimon.aquifer.flow.start import first_heads, first_values
from suimon.aquifer.flow.stepping import CARRY
from suimon.core.arrays import Array, Floats
from suimon.core.errors import ComputationError
from suimon.core.schedule import Schedule

_MOST_KEPT = 3e7
"""The count of numbers that the adjoint method may keep from the forward run."""
_FACTOR_SIZE = 60
"""About so many numbers for each node make up the factors of one stage."""


class Movable(Protocol):
    """Numbers on which an aquifer's properties and series depend.

    There are `count` of them, and those whose positions are in `of_series` act through the series.
    """

    aquifer: Aquifer
    count: int
    of_series: list[int]

    def properties(self, position: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Each triangle's properties, and their derivatives with a column for each number."""

    def series(self, position: Floats) -> list[Schedule]:
        """The series that drive the aquifer."""

    def drives(self, driven: Callable[[Floats], Floats], position: Floats) -> list[Floats]:
        """The derivative of `driven`, the series' values at all stages, in each of `of_series`."""


Varied = TypeVar("Varied", bound=Movable)


@dataclass(frozen=True, eq=False)
class _Stage:
    """The heads of a stage, and if derivatives are wanted, the parts of its equation for them."""

    heads: Floats
    rate: float = 0.0
    """One over the stage's share of the time step. It is zero in a steady state."""
    factors: Any = None
    """Of A. A start that is given, and not solved for, has none."""
    source: Any = None
    """∂R/∂θ."""
    capacity: Any = None
    """Each node's storage for a metre of head."""


class _Earlier(NamedTuple):
    """Heads from which a stage measures its gain of storage, and their weight in that."""

    weight: float
    heads: Floats


class _Sample(NamedTuple):
    """The readings that draw on one stage, with the stage's weight in each, and their probes."""

    readings: Array
    weights: Floats
    probes: Any


class _Derivatives:
    """Makes the equation of each stage's sensitivities, at one position of the unknowns.

    Here and in `Response`, a name such as `of_properties` means the derivatives of the properties
    in the unknowns. The `source` is ∂R/∂θ, with a row for each node and a column for each unknown.
    """

    def __init__(
        self,
        unknowns: Movable,
        solver: Solver,
        of_properties: dict[str, Floats],
        of_values: list[Floats],
    ) -> None:
        aquifer = unknowns.aquifer
        self._solver = solver
        self._count = unknowns.count
        self._of_values = dict(zip(unknowns.of_series, of_values, strict=True))
        self._of_conductances = []
        self._of_capacities: list[tuple[Floats, Floats | float]] = []
        if of_properties:
            self._of_conductances.append(aquifer.to_links @ of_properties["transmissivity"])
            if not solver.linear:
                self._of_conductances.append(aquifer.to_links @ of_properties["conductivity"])
            # Elastic storage grows with any head, and drainable storage only up to the top.
            self._of_capacities = [
                (aquifer.to_nodes @ of_properties["storativity"], np.inf),
                (aquifer.to_nodes @ of_properties["specific_yield"], solver.net.top),
            ]
        self._incidence = _incidence(solver.net.ends, aquifer.size)

    def stage(
        self, number: int, heads: Floats, values: Floats, rate: float, earlier: Sequence[_Earlier]
    ) -> _Stage:
        """The stage of that number, whose heads the solver has just found under those `values`."""
        factors = self._solver.factor(heads, rate, fresh=True)
        source = np.zeros((heads.size, self._count))
        self._add_links(source, heads)
        self._add_storage(source, heads, rate, earlier)
        self._add_sources(source, number, values)
        network = self._solver.net
        capacity = network.elastic + network.drainable * (heads < network.top)
        return _Stage(heads, rate, factors=factors, source=source, capacity=capacity[:, None])

    def _add_links(self, source: Floats, heads: Floats) -> None:
        unit_flows = self._solver.links
        equations.link_flows(self._solver.net, heads, unit_flows)
        # The first row has the flows for a unit confined conductance, and the second unconfined.
        for row, of_conductance in enumerate(self._of_conductances):
            of_flows = unit_flows[row, :, None] * of_conductance  # by link and unknown
            source += self._incidence @ of_flows

    def _add_storage(
        self, source: Floats, heads: Floats, rate: float, earlier: Sequence[_Earlier]
    ) -> None:
        for of_capacity, top in self._of_capacities:
            before = sum(past.weight * np.minimum(past.heads, top) for past in earlier)
            rise = np.minimum(heads, top) - before
            source -= rate * of_capacity * rise[:, None]

    def _add_sources(self, source: Floats, number: int, values: Floats) -> None:
        """Add the wells and inflows. One that a limit on the head holds back adds nothing."""
        terms = self._solver.terms
        wanted = values[terms.series] * terms.offset
        free_mode = np.where(wanted < 0, LOW, HIGH)
        is_unhindered = (self._solver.modes == free_mode) | (wanted == 0)
        follows_rate = (terms.kind == SOURCE) & is_unhindered
        for unknown, of_values in self._of_values.items():
            of_terms = follows_rate * terms.offset * of_values[number, terms.series]
            source[:, unknown] += np.bincount(terms.node, of_terms, len(source))


def _incidence(ends: Array, node_count: int) -> Any:
    """The matrix that takes the flow along each link to the inflow of each node."""
    link_count = len(ends)
    signs = np.tile([-1.0, 1.0], link_count)
    link_starts = 2 * np.arange(link_count + 1)
    shape = (node_count, link_count)
    return sparse.csc_array((signs, ends.ravel(), link_starts), shape).tocsr()


class Response(Generic[Varied]):
    """How readings of the head depend on the unknowns.

    Parameters
    ----------
    unknowns
        What may vary, and the aquifer.
    probes
        The sparse matrix that takes the heads of the nodes to those of some places.
    rows, times
        For each reading, its place as a row of `probes`, and its day.
    fineness
        A factor by which the time steps are shortened.

    Attributes
    ----------
    method : "direct" or "adjoint"
        At first, whichever takes fewer solves and fits in memory.
    """

    def __init__(
        self, unknowns: Varied, probes: Any, rows: Array, times: Floats, fineness: float = 1.0
    ) -> None:
        aquifer = unknowns.aquifer
        self.unknowns = unknowns
        wanted = np.unique(times)
        duration = wanted[-1]
        refine = aquifer.case.run.refine * fineness
        self.clock = Clock.of(aquifer.series, duration, wanted, duration / 4, refine)
        self._terms = aquifer.terms()
        self._probes = probes[rows]
        self._time_weights = self.clock.sampler(times).tocsc()
        self._time_weights.eliminate_zeros()
        self.method = self._cheaper_method(times)

    def _cheaper_method(self, times: Floats) -> Literal["direct", "adjoint"]:
        unknowns = self.unknowns
        steps = self.clock.times.size
        direct_solves = unknowns.count * steps
        adjoint_solves = (np.searchsorted(self.clock.times, times) + 1).sum()
        # The adjoint method keeps ∂R/∂θ and the factors of both stages of every step.
        kept_per_stage = unknowns.aquifer.size * (unknowns.count + _FACTOR_SIZE)
        kept = 2 * steps * kept_per_stage
        if adjoint_solves < direct_solves and kept < _MOST_KEPT:
            return "adjoint"
        return "direct"

    def evaluate(self, position: Floats, slopes: bool = True) -> tuple[Floats, Floats]:
        """The readings at a position of the unknowns, and their Jacobian.

        That has a row for each reading and a column for each unknown. Without `slopes` it is not
        computed, and is zero.
        """
        heads = np.zeros(self._probes.shape[0])
        jacobian = np.zeros((heads.size, position.size))

        def sampled_stages() -> Iterator[tuple[_Stage, _Sample | None]]:
            for number, stage in enumerate(self._stages(position, slopes)):
                sample = self._sample(number)
                if sample:
                    heads[sample.readings] += sample.weights * (sample.probes @ stage.heads)
                yield stage, sample

        if slopes and self.method == "adjoint":
            _add_by_adjoint(jacobian, list(sampled_stages()))
        else:
            _add_directly(jacobian, sampled_stages())
        return heads, jacobian

    def _sample(self, number: int) -> _Sample | None:
        """The readings that draw on a stage, if any.

        Readings are interpolated between the ends of steps, so only even stages have any.
        """
        step, is_within_step = divmod(number, 2)
        weights = self._time_weights  # sparse, with a row for each reading and a column per time
        first = weights.indptr[step]
        last = weights.indptr[step + 1]
        if is_within_step or first == last:
            return None
        readings = weights.indices[first:last]
        return _Sample(readings, weights.data[first:last], self._probes[readings])

    def _values(self, position: Floats) -> Floats:
        """The value of each series, with a row for each stage."""
        series = self.unknowns.series(position)
        at_start = first_values(self.unknowns.aquifer, series)
        in_steps = self.clock.values(series).reshape(-1, len(series))
        return np.vstack([at_start, in_steps])

    def _stages(self, position: Floats, slopes: bool) -> Iterator[_Stage]:
        """Run the aquifer: its start, and then two stages for each step."""
        unknowns = self.unknowns
        aquifer = unknowns.aquifer
        properties, of_properties = unknowns.properties(position)
        solver = Solver(aquifer.network(properties), self._terms, exact=True)
        values = self._values(position)
        derivatives = None
        if slopes:
            of_values = unknowns.drives(self._values, position)
            derivatives = _Derivatives(unknowns, solver, of_properties, of_values)

        def stage(number: int, heads: Floats, rate: float, earlier: list[_Earlier]) -> _Stage:
            if derivatives is None:
                return _Stage(heads)
            return derivatives.stage(number, heads, values[number], rate, earlier)

        start = first_heads(aquifer, solver, values[0])
        if aquifer.starts_steady:
            yield stage(0, start, rate=0.0, earlier=[])
        else:
            yield _Stage(start)

        for step, length in enumerate(np.diff(self.clock.times)):
            first = 2 * step + 1
            rate = 1 / (GAMMA * length)
            earlier = [_Earlier(1.0, start)]
            solutions = stepping.stages(solver, start, values[first : first + 2], length)
            for number, heads in enumerate(solutions, first):
                if heads is None:
                    raise ComputationError(
                        "On day {day:.6g} the heads do not converge.", day=self.clock.times[step]
                    )
                yield stage(number, heads, rate, earlier)
                earlier = [_Earlier(1 - CARRY, start), _Earlier(CARRY, heads)]
            start = earlier[-1].heads


def _add_directly(jacobian: Floats, stages: Iterable[tuple[_Stage, _Sample | None]]) -> None:
    """Carry the sensitivities of all the heads forwards, from stage to stage."""
    # The sensitivity of the storage, at the start of the step and at its first stage.
    at_start: Any = 0.0
    within_step: Any = 0.0
    for number, (stage, sample) in enumerate(stages):
        if not stage.factors:
            continue
        is_within_step = number % 2 == 1
        handed_on = at_start
        if not is_within_step:
            handed_on = (1 - CARRY) * at_start + CARRY * within_step
        sensitivity = stage.factors.solve(stage.source + stage.rate * handed_on)
        if is_within_step:
            within_step = stage.capacity * sensitivity
        else:
            at_start = stage.capacity * sensitivity
        if sample:
            at_places = sample.probes @ sensitivity  # by reading and unknown
            jacobian[sample.readings] += sample.weights[:, None] * at_places


def _add_by_adjoint(jacobian: Floats, stages: Sequence[tuple[_Stage, _Sample | None]]) -> None:
    """Carry each reading's adjoint backwards, and sum its product with each stage's source."""
    first_stage, _ = stages[0]
    # The adjoints of the next end of a step and of the next stage within one, times their rates.
    of_end = np.zeros((first_stage.heads.size, len(jacobian)))
    of_within = of_end
    for number in reversed(range(len(stages))):
        stage, sample = stages[number]
        if not stage.factors:
            continue
        is_within_step = number % 2 == 1
        # The weights are those with which `_add_directly` hands this stage's storage on.
        handed_back = CARRY * of_end if is_within_step else (1 - CARRY) * of_end + of_within
        adjoint = stage.capacity * handed_back  # by node and reading
        if sample:
            adjoint[:, sample.readings] += sample.probes.T.toarray() * sample.weights
        begun = adjoint.any(axis=0)  # a reading's adjoint is zero after its own time
        adjoint[:, begun] = stage.factors.solve(adjoint[:, begun], "T")
        jacobian += adjoint.T @ stage.source
        if is_within_step:
            of_within = stage.rate * adjoint
        else:
            of_end = stage.rate * adjoint
