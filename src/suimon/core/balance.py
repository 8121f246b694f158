"""The account of water or salt that every simulation gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import fsum
from typing import Any

import pandas as pd

from suimon.core.view import Table


@dataclass(frozen=True)
class Balance:
    """Named fluxes, each summed on its own, against the change of storage."""

    inflows: Mapping[str, float]
    outflows: Mapping[str, float]
    storage_change: float
    unit: str = "mm"

    @property
    def relative_error(self) -> float:
        """|in − out − change of storage| over the largest of the three."""
        terms = (fsum(self.inflows.values()), -fsum(self.outflows.values()), -self.storage_change)
        scale = max(map(abs, terms))
        return abs(fsum(terms)) / scale if scale else 0.0

    def to_dict(self) -> dict[str, Any]:
        return {
            "in": {f"{name}_{self.unit}": value for name, value in self.inflows.items()},
            "out": {f"{name}_{self.unit}": value for name, value in self.outflows.items()},
            f"storage_change_{self.unit}": self.storage_change,
            "relative_error": self.relative_error,
        }

    def table(self, title: str = "Water balance") -> Table:
        rows = [("in", name, value) for name, value in self.inflows.items()]
        rows += [("out", name, value) for name, value in self.outflows.items()]
        rows.append(("kept", "change of storage", self.storage_change))
        frame = pd.DataFrame(
            [(way, name.replace("_", " "), value) for way, name, value in rows],
            columns=["direction", "term", self.unit.replace("_", "/")],
        )
        return Table(title, frame, f"The balance closes to a relative error of {self.relative_error:.1e}.")
