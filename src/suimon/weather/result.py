"""The result of `water_balance`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from suimon.core.result import Files, Result
from suimon.weather import views

GAINS = ("precip_mm", "inflow_mm")
"""The terms of the balance that bring water. The others take it away."""


@dataclass(frozen=True, repr=False, eq=False)
class WaterBalance(Result):
    """A catchment's water balance by month and by year, as `water_balance` returns it.

    ``plot()`` draws the chart "Monthly balance". Its files are months.csv and years.csv.

    Attributes
    ----------
    record : str
        The name of the record.
    months : pandas.DataFrame
        A row for each month, such as "1983-09". The terms are ``precip_mm``, ``evaporation_mm``
        and ``discharge_mm``, and where recorded ``inflow_mm`` and ``pumping_mm``, all in mm.
        ``surplus_mm`` is what they leave: the change of storage plus the net outflow of
        groundwater, which is Aoki's Sd + Gp. A term is NaN in a month with a gap in it, and so is
        the surplus. ``complete`` is false where the record covers only a part of the month.
    years : pandas.DataFrame
        The same for each year, such as "1984", or "1983/1984" if it does not begin in January.
    notes : tuple of str
        What was assumed, doubted or not used.
    """

    record: str
    months: pd.DataFrame
    years: pd.DataFrame
    notes: tuple[str, ...]

    _views = views

    @property
    def gains(self) -> list[str]:
        """The columns of `months` and `years` that bring water."""
        return [term for term in GAINS if term in self.months]

    def values(self) -> dict[str, Any]:
        """The keys of result.json, but for the notes."""
        periods = []
        for kind, frame in (("month", self.months), ("year", self.years)):
            for row in frame.reset_index().to_dict("records"):
                periods.append({"kind": kind} | row)
        total = self.months.drop(columns="complete").sum(skipna=False)
        return {"periods": periods, "total": total.to_dict()}

    def files(self) -> Files:
        """The two tables, as months.csv and years.csv."""
        return {"months.csv": self.months, "years.csv": self.years}
