"""The numerical error of a run's headline figures, and refining until it is small.

Two runs whose cells and steps differ by a ratio r differ by about (r^p − 1) times the error of the
finer one, where p is the order of convergence (Richardson's estimate).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from suimon.core.errors import ComputationError
from suimon.core.messages import Message, listing, sentences
from suimon.core.view import Table

TOLERANCE = 0.02
"""The relative error that a run refines itself to reach."""

Solution = TypeVar("Solution")


@dataclass(frozen=True)
class Figure:
    """A headline figure of one run.

    Its error is a share of its own size, or of `floor` if that is larger. Give a head as its rise
    or drawdown. Give a figure that may be nearly zero a floor, such as a twentieth of the rain for
    the runoff.
    """

    value: float
    floor: float = 0.0

    def distance(self, other: "Figure") -> float:
        """The relative difference from another run's figure, or 1 if only one of them exists."""
        if math.isnan(self.value) or math.isnan(other.value):
            return float(math.isnan(self.value) != math.isnan(other.value))
        size = max(abs(self.value), self.floor) or abs(other.value)
        return abs(self.value - other.value) / size if size else 0.0


Figures = Mapping[str, Figure]
"""A run's headline figures, by messages that name them, such as "runoff" or "head at north"."""


@dataclass(frozen=True)
class Accuracy:
    """The estimated relative error of each headline figure, or none if there is no estimate.

    `fineness` is the factor by which cells and steps were made finer than the case's own.
    """

    errors: Mapping[str, float]
    fineness: float = 1.0

    @classmethod
    def between(
        cls, fine: Figures, coarse: Figures, *, ratio: float, order: float, fineness: float = 1
    ) -> "Accuracy":
        """The errors of the finer of two runs. A figure that the coarser lacks is wholly off."""
        absent = Figure(math.nan)
        errors = {}
        for name, figure in fine.items():
            difference = figure.distance(coarse.get(name, absent))
            errors[name] = difference / (ratio**order - 1)
        return cls(errors, fineness)

    @property
    def error(self) -> float:
        """The largest of the errors, or NaN without an estimate."""
        return max(self.errors.values(), default=math.nan)

    def notes(self, remedy: str = "") -> list[str]:
        """How far off the run may be, with the sentence `remedy`. Within the tolerance, no note."""
        if not self.errors:
            unknown = Message("The numerical error of this run could not be estimated.")
            return [sentences(unknown, remedy)]
        beyond = [name for name, error in self.errors.items() if error > TOLERANCE]
        if not beyond:
            return []
        beyond.sort(key=lambda name: self.errors[name])
        beyond.reverse()
        note = Message(
            "The grid or the time step may put these figures off by about {percent} %: {names}.",
            percent=math.ceil(100 * self.error),
            names=listing(beyond[:4], "; "),
        )
        return [sentences(note, remedy)]

    def to_dict(self) -> dict[str, Any]:
        """What a result gives under the JSON key `accuracy`."""
        return {
            "relative_error": self.error,
            "fineness": self.fineness,
            "figures": dict(self.errors),
        }

    def table(self) -> Table:
        """The ten largest errors, for the report."""
        largest = sorted(self.errors, key=lambda name: -self.errors[name])[:10]
        return Table.of_rows(
            Message("Numerical error"),
            [Message("figure"), Message("estimated error (%)")],
            [(name, float(f"{100 * self.errors[name]:.2g}")) for name in largest],
            caption=Message(
                "Estimated from a second run on another grid. It does not cover errors in the "
                "inputs or the model."
            ),
        )


def refined(
    solve: Callable[[float], Solution],
    figures: Callable[[Solution], Figures],
    affordable: Callable[[Solution, float], bool],
    *,
    order: float,
) -> tuple[Solution, Accuracy]:
    """Solve, and refine until the estimated error is within the tolerance or that costs too much.

    Parameters
    ----------
    solve
        Runs the case with cells and steps finer than its own by the given factor. The first call is
        with 1, and its failure is the job's. A later call that fails with ComputationError is done
        without.
    figures
        The headline figures of a solution.
    affordable
        Whether a solution may be repeated finer by a further factor. Judge by counts of cells and
        steps, never by the clock, so that a result can be repeated.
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
    coarse = attempt(0.5)
    if coarse is not None:
        accuracy = Accuracy.between(figures(solution), figures(coarse), ratio=2, order=order)
    del coarse  # to free its memory
    # Without an estimate the error is NaN, which is not within the tolerance.
    while not accuracy.error <= TOLERANCE and figures(solution) and affordable(solution, 2.0):
        fineness = 2 * accuracy.fineness
        finer = attempt(fineness)
        if finer is None:
            break
        accuracy = Accuracy.between(
            figures(finer), figures(solution), ratio=2, order=order, fineness=fineness
        )
        solution = finer
    return solution, accuracy
