"""The account of water or salt that every simulation gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import fsum, isfinite, nan
from typing import Any

from suimon.core.errors import ComputationError
from suimon.core.messages import Message, Term
from suimon.core.view import Table

LIMIT = 1e-6
"""The largest relative error that a simulation may have."""


@dataclass(frozen=True)
class Balance:
    """Named fluxes, each summed on its own, against the change of storage.

    `storage_change` comes from the states that the result reports, never from the fluxes.
    `storage` is the size of those states, in the same unit, or in a steady state that of the terms
    whose differences are the fluxes. Where next to nothing flows, it tells rounding from a leak.
    """

    inflows: Mapping[str, float]
    outflows: Mapping[str, float]
    storage_change: float
    unit: str = "mm"
    storage: float = 0.0
    names: frozenset[str] = frozenset()
    """The fluxes that bear a name of the user's, such as a well's. It is never translated."""

    @property
    def relative_error(self) -> float:
        """The size of in − out − change of storage, over the largest of the three.

        For a store at rest it is taken over a millionth of the store.
        """
        values = [*self.inflows.values(), *self.outflows.values(), self.storage_change]
        if not all(map(isfinite, [*values, self.storage])):
            return nan
        inflow = fsum(self.inflows.values())
        outflow = fsum(self.outflows.values())
        residual = fsum([inflow, -outflow, -self.storage_change])
        scale = max(abs(inflow), abs(outflow), abs(self.storage_change), 1e-6 * abs(self.storage))
        return abs(residual) / scale if scale else 0.0

    def check(self, substance: str = "water") -> None:
        """Raise ComputationError unless the balance closes."""
        if self.relative_error <= LIMIT:
            return
        raise ComputationError(
            "The {substance} balance does not close: {inflow:.7g} {unit} came in, {outflow:.7g} "
            "went out and the storage changed by {change:.7g}. That is a relative error of "
            "{error:.1e}, above the limit of {limit:.0e}, so there is no result. Look for a value "
            "that is far too large or too small, such as a mark for no data or a wrong unit.",
            substance=Term(substance),
            inflow=sum(self.inflows.values()),
            unit=self.unit.replace("_", "/"),
            outflow=sum(self.outflows.values()),
            change=self.storage_change,
            error=self.relative_error,
            limit=LIMIT,
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "in": {f"{name}_{self.unit}": value for name, value in self.inflows.items()},
            "out": {f"{name}_{self.unit}": value for name, value in self.outflows.items()},
            f"storage_change_{self.unit}": self.storage_change,
            "relative_error": self.relative_error,
        }

    def table(self, title: str = Message("Water balance")) -> Table:
        rows = [(Message("in"), self._label(name), flux) for name, flux in self.inflows.items()]
        rows += [(Message("out"), self._label(name), flux) for name, flux in self.outflows.items()]
        rows.append((Message("kept"), Message("change of storage"), self.storage_change))
        headings = [Message("direction"), Message("term"), self.unit.replace("_", "/")]
        caption = Message(
            "The balance closes to a relative error of {error:.1e}.", error=self.relative_error
        )
        return Table.of_rows(title, headings, rows, caption)

    def _label(self, name: str) -> str:
        if name in self.names or isinstance(name, Message):
            return name
        return Term(name.replace("_", " "))
