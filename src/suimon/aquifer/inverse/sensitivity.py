"""Heads at chosen places and times, and their exact slopes in the unknowns (Aoki 3.4.3).

The slopes are those of the discrete equations. The direct method solves once a stage for each unknown. The adjoint
method solves backwards for each reading, from its own time.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, Literal, Protocol, TypeVar

import numpy as np
from scipy import sparse

from suimon.aquifer.flow import equations, stepping
from suimon.aquifer.flow.clock import GAMMA, Clock
from suimon.aquifer.flow.equations import HIGH, LOW, SOURCE
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.solver import Solver
from suimon.aquifer.flow.start import first_heads, first_values
from suimon.core.arrays import Array, Floats
from suimon.core.errors import ComputationError
from suimon.core.schedule import Schedule

_MOST_KEPT = 3e7  # numbers that the adjoint method may keep from the forward run


class Movable(Protocol):
    """`count` numbers, on which an aquifer's properties and series depend. Those `of_series` act through the series."""

    aquifer: Aquifer
    count: int
    of_series: list[int]

    def properties(self, position: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]: ...
    def series(self, position: Floats) -> list[Schedule]: ...
    def drives(self, driven: Callable[[Floats], Floats], position: Floats) -> list[Floats]:
        """The slope of `driven` in each of `of_series`."""


Varied = TypeVar("Varied", bound=Movable)


@dataclass(frozen=True, eq=False)
class _Stage:
    """A x = `pushed` + `rate` × (what the earlier stages hand on), where `factors` solve A and `storage` is ∂V/∂h."""

    h: Floats
    rate: float = 0.0
    factors: Any = None
    pushed: Any = None
    storage: Any = None


class Response(Generic[Varied]):
    """Readings at the `rows` of `probes`, at `times`. `fineness` divides the steps."""

    def __init__(
        self, unknowns: Varied, probes: Any, rows: Array, times: Floats, fineness: float = 1.0
    ) -> None:
        aquifer, self.unknowns = unknowns.aquifer, unknowns
        wanted = np.unique(times)
        refine = aquifer.case.run.refine * fineness
        self.clock = Clock.of(aquifer.series, wanted[-1], wanted, wanted[-1] / 4, refine)
        self._probes, self._weights = probes[rows], self.clock.sampler(times).tocsc()
        self._weights.eliminate_zeros()
        self._terms, count = aquifer.terms(), self.clock.times.size
        forward, backward = (
            unknowns.count * count,
            (np.searchsorted(self.clock.times, times) + 1).sum(),
        )
        fits = 2 * count * aquifer.size * (unknowns.count + 60) < _MOST_KEPT
        self.method: Literal["direct", "adjoint"] = (
            "adjoint" if backward < forward and fits else "direct"
        )

    def _stages(self, position: Floats, slopes: bool) -> Iterator[_Stage]:
        """The start, then two stages a step."""
        unknowns, aquifer, terms = self.unknowns, self.unknowns.aquifer, self._terms
        properties, changes = unknowns.properties(position)
        solver = Solver(net := aquifer.network(properties), terms, exact=True)

        def driven(at: Floats) -> Floats:
            series = unknowns.series(at)
            return np.vstack(
                [
                    first_values(aquifer, series),
                    self.clock.values(series).reshape(-1, len(series)),
                ]
            )

        values, drives = driven(position), unknowns.drives(driven, position) if slopes else []
        links = [
            aquifer.to_links @ changes[name]
            for name in ("transmissivity", "conductivity")
            if changes
        ]
        stores = [
            aquifer.to_nodes @ changes[name]
            for name in ("storativity", "specific_yield")
            if changes
        ]
        signs = (
            np.tile([-1.0, 1.0], len(net.ends)),
            net.ends.ravel(),
            2 * np.arange(len(net.ends) + 1),
        )
        into = sparse.csc_array(signs, (aquifer.size, len(net.ends))).tocsr()

        def stage(number: int, h: Floats, rate: float, *earlier: tuple[float, Floats]) -> _Stage:
            if not slopes:
                return _Stage(h)
            factors = solver.factor(h, rate, fresh=True)
            equations.link_flows(net, h, solver.links)
            pushed = np.zeros((h.size, position.size))
            for at, change in enumerate(links[: 1 + (not solver.linear)]):
                pushed += into @ (solver.links[at, :, None] * change)
            for store, top in zip(stores, (np.full(h.size, np.inf), net.top), strict=False):
                pushed -= (
                    rate
                    * store
                    * (
                        np.minimum(h, top)
                        - sum(share * np.minimum(old, top) for share, old in earlier)
                    )[:, None]
                )
            taking = values[number, terms.series] * terms.offset
            whole = (terms.kind == SOURCE) & (
                (solver.modes == np.where(taking < 0, LOW, HIGH)) | (taking == 0)
            )
            for column, drive in zip(unknowns.of_series, drives, strict=True):
                pushed[:, column] += np.bincount(
                    terms.node, whole * terms.offset * drive[number, terms.series], h.size
                )
            return _Stage(
                h, rate, factors, pushed, (net.elastic + net.drainable * (h < net.top))[:, None]
            )

        h = first_heads(aquifer, solver, values[0])
        if aquifer.starts_steady:
            yield stage(0, h, 0.0)
        else:
            yield _Stage(h, storage=(net.elastic + net.drainable * (h < net.top))[:, None])
        for number, step in enumerate(np.diff(self.clock.times)):
            rate, earlier = 1 / (GAMMA * step), [(1.0, h)]
            for part, found in enumerate(
                stepping.stages(solver, h, values[2 * number + 1 : 2 * number + 3], step), 1
            ):
                if found is None:
                    raise ComputationError(
                        f"On day {self.clock.times[number]:.6g} the heads do not converge."
                    )
                yield stage(2 * number + part, found, rate, *earlier)
                earlier = [(1 - stepping.CARRY, h), (stepping.CARRY, found)]
            h = earlier[1][1]

    def _readings(self, number: int) -> tuple[Array, Floats, Any]:
        """The readings that draw on a stage, their weights and their probes."""
        span = (
            slice(*self._weights.indptr[number // 2 : number // 2 + 2])
            if number % 2 == 0
            else slice(0)
        )
        rows = self._weights.indices[span]
        return rows, self._weights.data[span], self._probes[rows] if rows.size else None

    def evaluate(self, position: Floats, slopes: bool = True) -> tuple[Floats, Floats]:
        """The readings, and if asked a column of slopes for each unknown."""
        count = self._probes.shape[0]
        heads, found, kept = np.zeros(count), np.zeros((count, position.size)), []
        handed: list[Any] = [
            0.0,
            0.0,
        ]  # ∂V/∂θ through the heads: at the step's start, and at its first stage
        for number, stage in enumerate(self._stages(position, slopes)):
            rows, weights, probes = self._readings(number)
            if rows.size:
                heads[rows] += weights * (probes @ stage.h)
            if slopes and self.method == "adjoint":
                kept.append(stage)
            elif stage.factors:
                carry = stepping.CARRY * (number % 2 == 0)
                moved = stage.factors.solve(
                    stage.pushed + stage.rate * ((1 - carry) * handed[0] + carry * handed[1])
                )
                handed[number % 2] = stage.storage * moved
                if rows.size:
                    found[rows] += weights[:, None] * (probes @ moved)
        later: list[Any] = [
            np.zeros((self._probes.shape[1], count if kept else 0))
        ] * 2  # the next step's two stages
        for number, stage in reversed(list(enumerate(kept))):
            if stage.factors:
                rows, weights, probes = self._readings(number)
                right = stage.storage * (
                    stepping.CARRY * later[0]
                    if number % 2
                    else (1 - stepping.CARRY) * later[0] + later[1]
                )
                if rows.size:
                    right[:, rows] += probes.T.toarray() * weights
                begun = right.any(axis=0)
                right[:, begun] = stage.factors.solve(right[:, begun], "T")
                found += right.T @ stage.pushed
                later[number % 2] = stage.rate * right
        return heads, found
