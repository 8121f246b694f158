"""What `effective_rain` gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.hillslope.effective import views
from suimon.numerics.accuracy import Accuracy


@dataclass(frozen=True, repr=False, eq=False)
class EffectiveRain(Result):
    """The part of each step's rain that becomes flow, by each method that could be applied.

    `plot` draws "Running totals", and for each column of `effective` a chart such as "By entropy".

    Attributes
    ----------
    record : str
        The name of the record.
    rain : Series
        The rain of each step, in mm.
    effective : DataFrame
        The effective rain of each step in mm, with a column for each model and one named
        "entropy". The first column is that of the method that was asked for.
    notes : tuple of str
        What was assumed, what was not used, and what is doubtful.
    balances : mapping
        By column: a model's water balance over the record, or the entropy method's effective rain
        against the flow.
    accuracies : mapping
        By column: the estimated numerical error of each slope's total.
    """

    record: str
    rain: "pd.Series[float]"
    effective: pd.DataFrame
    notes: tuple[str, ...]
    balances: Mapping[str, Balance] = field(default_factory=dict)
    accuracies: Mapping[str, Accuracy] = field(default_factory=dict)

    _views = views

    def values(self) -> dict[str, Any]:
        """The series of the first method, and under "methods" those of all, as in result.json."""
        methods = {name: self._values_of(name) for name in self.effective.columns}
        first = self.effective.columns[0]
        return {"method": first, "time": self.rain.index, **methods[first], "methods": methods}

    def _values_of(self, method: str) -> dict[str, Any]:
        effective = self.effective[method]
        values: dict[str, Any] = {"effective_mm": effective, "loss_mm": self.rain - effective}
        if method in self.balances:
            values["balance"] = self.balances[method].to_dict()
        if method in self.accuracies:
            values["accuracy"] = self.accuracies[method].to_dict()
        return values

    def files(self) -> Files:
        """One series with the rain, the first method's parts, and the others' effective rain."""
        first = self.effective.iloc[:, 0]
        others = self.effective.iloc[:, 1:].add_suffix("_effective_mm")
        columns = {"precip_mm": self.rain, "effective_mm": first, "loss_mm": self.rain - first}
        return {"series.csv": pd.DataFrame(columns).join(others)}
