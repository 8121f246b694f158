"""How far a solver's headline figures may be from those of an endlessly fine grid, and refining until that is little.

Two runs whose cells and steps differ by a ratio r differ by about (r^p − 1) times the error of the finer one, where p
is the order of convergence (Richardson's estimate).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from suimon.core.errors import ComputationError
from suimon.core.view import Table

TOLERANCE = 0.02
"""The relative error that a run refines itself to reach."""

Solution = TypeVar("Solution")


@dataclass(frozen=True)
class Figure:
    """A headline figure of one run.

    Its error is a share of its own size, or of `floor` if that is larger. Give a head as its rise or drawdown, and
    give a figure that may be nearly zero a floor, such as a twentieth of the rain for the runoff.
    """

    value: float
    floor: float = 0.0

    def distance(self, other: "Figure") -> float:
        """The relative difference from another run's figure. It is 1 where only one of the two exists."""
        if math.isnan(self.value) or math.isnan(other.value):
            return float(math.isnan(self.value) != math.isnan(other.value))
        size = max(abs(self.value), self.floor) or abs(other.value)
        return abs(self.value - other.value) / size if size else 0.0


Figures = Mapping[str, Figure]
"""A run's headline figures, by names that a report can print, such as "runoff" or "head at north"."""


@dataclass(frozen=True)
class Accuracy:
    """The estimated relative error of each headline figure. It is empty where no estimate could be made.

    `fineness` is the factor by which cells and steps were made finer than the case's own.
    """

    errors: Mapping[str, float]
    fineness: float = 1.0

    @classmethod
    def between(
        cls, fine: Figures, coarse: Figures, *, ratio: float, order: float, fineness: float = 1
    ) -> "Accuracy":
        """The errors of the finer of two runs. A figure that the coarser lacks counts as wholly uncertain."""
        absent = Figure(math.nan)
        gain = ratio**order - 1
        return cls(
            {name: each.distance(coarse.get(name, absent)) / gain for name, each in fine.items()},
            fineness,
        )

    @property
    def error(self) -> float:
        """The largest of the errors, or NaN without an estimate."""
        return max(self.errors.values(), default=math.nan)

    def notes(self, remedy: str = "") -> list[str]:
        """Nothing within the tolerance. Otherwise how far off the run may be, and the sentence `remedy`."""
        if not self.errors:
            return [f"The numerical error of this run could not be estimated. {remedy}".strip()]
        beyond = sorted(
            (name for name, error in self.errors.items() if error > TOLERANCE),
            key=self.errors.__getitem__,
        )
        if not beyond:
            return []
        names = "; ".join(beyond[::-1][:4])
        percent = math.ceil(100 * self.error)
        return [
            f"The grid or the time step may put these figures off by about {percent} %: {names}. {remedy}".strip()
        ]

    def to_dict(self) -> dict[str, Any]:
        """What a result gives under the JSON key `accuracy`."""
        return {
            "relative_error": self.error,
            "fineness": self.fineness,
            "figures": dict(self.errors),
        }

    def table(self) -> Table:
        """The ten largest errors, for the report."""
        largest = sorted(self.errors.items(), key=lambda each: -each[1])[:10]
        rows = [(name, float(f"{100 * error:.2g}")) for name, error in largest]
        caption = "Estimated from a second run on another grid. It does not cover errors in the inputs or the model."
        return Table(
            "Numerical error",
            pd.DataFrame(rows, columns=["figure", "estimated error (%)"]),
            caption,
        )


def refined(
    solve: Callable[[float], Solution],
    figures: Callable[[Solution], Figures],
    affordable: Callable[[Solution, float], bool],
    *,
    order: float,
) -> tuple[Solution, Accuracy]:
    """Solve, estimate the error from a coarser run, and refine until it is within the tolerance or too costly.

    Parameters
    ----------
    solve
        Runs the case with cells and steps finer than its own by the given factor. The first call is with 1, and its
        failure is the job's. A later call that fails with ComputationError is done without.
    figures
        The headline figures of a solution.
    affordable
        Whether a solution may be repeated finer by a further factor. Judge by counts of cells and steps, never by the
        clock, so that a result can be repeated.
    order
        The order of convergence to rely on. One below the solver's own leaves a margin.
    """

    def attempt(fineness: float) -> Solution | None:
        try:
            return solve(fineness)
        except ComputationError:
            return None

    solution = solve(1.0)
    accuracy = Accuracy({})
    if (coarse := attempt(0.5)) is not None:
        accuracy = Accuracy.between(figures(solution), figures(coarse), ratio=2, order=order)
    del coarse
    while not accuracy.error <= TOLERANCE and figures(solution) and affordable(solution, 2.0):
        fineness = 2 * accuracy.fineness
        if (finer := attempt(fineness)) is None:
            break
        accuracy = Accuracy.between(
            figures(finer), figures(solution), ratio=2, order=order, fineness=fineness
        )
        solution = finer
    return solution, accuracy
