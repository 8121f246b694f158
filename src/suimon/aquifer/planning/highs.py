"""A linear or mixed-integer programme in HiGHS, which may grow between solves."""

import math
from collections.abc import Mapping

import highspy
import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import ComputationError

_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 1e-5,
    "time_limit": 300.0,
    "threads": 1,
}
_INFEASIBLE = (
    highspy.HighsModelStatus.kInfeasible,
    highspy.HighsModelStatus.kUnboundedOrInfeasible,
)


class Highs:
    """Minimises ``costs @ x``. Each variable lies between zero and its `upper` bound at first."""

    def __init__(self, upper: Floats) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        count = upper.size
        self._highs.addVars(count, np.zeros(count), upper)

    @property
    def row_count(self) -> int:
        return int(self._highs.getNumRow())

    def add_row(
        self,
        coefficients: Mapping[int, float],
        lower: float = -math.inf,
        upper: float = math.inf,
    ) -> int:
        """Add a constraint, with its coefficients by column. Returns the number of its row."""
        row = self.row_count
        columns = np.array(list(coefficients), np.int32)
        values = np.array(list(coefficients.values()), float)
        self._highs.addRow(lower, upper, columns.size, columns, values)
        return row

    def release_row(self, row: int) -> None:
        self._highs.changeRowBounds(row, -math.inf, math.inf)

    def set_costs(self, costs: Floats) -> None:
        columns = np.arange(costs.size, dtype=np.int32)
        self._highs.changeColsCost(costs.size, columns, costs)

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._highs.changeColBounds(column, lower, upper)

    def make_binary(self, columns: Array) -> None:
        """Let each of these variables be 0 or 1."""
        count = columns.size
        self._highs.changeColsBounds(count, columns, np.zeros(count), np.ones(count))
        self._highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))

    def fix(self, columns: Array, values: Floats) -> None:
        """Make these variables constants."""
        count = columns.size
        self._highs.changeColsIntegrality(count, columns, np.zeros(count, np.uint8))
        self._highs.changeColsBounds(count, columns, values, values)

    def solve(self) -> Floats | None:
        """The variables at the optimum, or None if the constraints cannot be met."""
        self._highs.run()
        status = self._highs.getModelStatus()
        if status in _INFEASIBLE:
            return None
        if status != highspy.HighsModelStatus.kOptimal:
            raise ComputationError(
                "The programme was not solved: {status}. Offer fewer candidates.",
                status=self._highs.modelStatusToString(status),
            )
        return np.array(self._highs.getSolution().col_value)

    def reduced_costs(self) -> Floats:
        """At the last optimum, the derivative of the cost in each variable."""
        return np.array(self._highs.getSolution().col_dual)

    def duals(self) -> Floats:
        """At the last optimum, the derivative of the cost in each row's bound."""
        return np.array(self._highs.getSolution().row_dual)
