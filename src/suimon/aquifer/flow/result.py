"""`aquifer run`: one run of a case, and its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.case.state import State
from suimon.aquifer.flow import exports, views
from suimon.aquifer.flow.course import Course
from suimon.aquifer.flow.model import Aquifer
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.numerics.accuracy import Accuracy


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """`heads` is by `time_d`, for observations and the insides of wells. `budget` has each account's total inflow.

    `fields` has the heads at the mesh's nodes at `frames_d`. A steady run has one time, and its volumes are a day's.
    `state` is where a run in time ended, and `accuracy` the estimated error of its figures.
    """

    name: str
    aquifer: Aquifer
    heads: pd.DataFrame
    lowest: pd.DataFrame
    """For each column of `heads`, the lowest `head_m` over all steps, and its `time_d`."""
    budget: pd.DataFrame
    frames_d: Floats
    fields: Floats
    wells: Mapping[str, Mapping[str, float | None]]
    spills: Mapping[str, float]
    shortfall: "pd.Series[float]"
    """The wells' total that is not delivered, up to each time."""
    balance: Balance
    whole: Balance | None
    """From rain on, in a hybrid model. `balance` is the aquifer's own."""
    notes: tuple[str, ...]
    course: Course | None = field(default=None, kw_only=True)
    """The run step by step, from which the series are drawn."""
    state: State | None = field(default=None, kw_only=True)
    accuracy: Accuracy | None = field(default=None, kw_only=True)
    start_matters_d: float | None = field(default=None, kw_only=True)
    """For how many days an assumed start is felt, which is the whole run if it is felt to the end."""

    @property
    def stepwise(self) -> pd.DataFrame:
        """As `heads`, but at the end of every step of the solver, however seldom the run reports."""
        if not self.course:
            return self.heads
        index = pd.Index(
            np.round(self.course.clock.times + self.aquifer.first_day, 10), name="time_d"
        )
        return pd.DataFrame(self.course.watched, index, self.heads.columns)

    @property
    def steady(self) -> bool:
        return not self.aquifer.duration

    @property
    def title(self) -> str:
        return f"Aquifer: {self.name}"

    @property
    def headline(self) -> str:
        when = "In the steady state" if self.steady else f"After {self.aquifer.duration:,.6g} days"
        if self.aquifer.first_day:
            when = f"On day {self.aquifer.first_day + self.aquifer.duration:,.6g}"
        last = (
            np.round(self.course.fields[-1] if self.course else self.fields[-1], 9) + 0.0
        )  # never minus zero
        text = f"{when} the head runs from {last.min():,.2f} to {last.max():,.2f} m."
        if self.heads.empty or self.steady:
            return text
        lowest = self.lowest.iloc[int(self.lowest["head_m"].argmin())]
        return (
            f"{text} The lowest watched head is {lowest['head_m']:,.2f} m, at '{str(lowest.name)[:-2]}' on day "
            f"{lowest['time_d']:,.4g}."
        )

    def _points(self, names: Sequence[str]) -> dict[str, dict[str, Any]]:
        columns = {name: self.heads[f"{name}_m"] for name in names}
        stepwise = self.stepwise
        return {
            name: {
                "start_m": h.iloc[0],
                "end_m": h.iloc[-1],
                "lowest_m": self.lowest["head_m"][f"{name}_m"],
                "lowest_time_d": self.lowest["time_d"][f"{name}_m"],
                "highest_m": stepwise[f"{name}_m"].max(),
                "highest_time_d": stepwise.index[
                    int(_first_lowest(-stepwise[f"{name}_m"].to_numpy()))
                ],
            }
            for name, h in columns.items()
        }

    def values(self) -> dict[str, Any]:
        days, boundaries, chain = self.aquifer.duration or 1, {}, self.aquifer.chain
        for each in self.aquifer.case.boundary:
            for name in (
                name
                for name in (each.name, f"{each.name}_leakage")
                if name in (each.name, *self.aquifer.accounts)
            ):
                entered, left = (
                    self.balance.inflows.get(name, 0.0),
                    self.balance.outflows.get(name, self.spills.get(name, 0.0)),
                )
                boundaries[name] = {
                    "outflow_m3": None if self.steady else left - entered,
                    "outflow_m3_d": (left - entered) / days,
                }
        return {
            "observations": self._points([each.name for each in self.aquifer.case.observation]),
            "wells": {
                name: heads | dict(self.wells[name])
                for name, heads in self._points(list(self.wells)).items()
            },
            "boundaries": boundaries,
            "nodes": self.fields.shape[1],
            **({"accuracy": self.accuracy.to_dict()} if self.accuracy else {}),
            "start_matters_d": self.start_matters_d,
            "balance": (self.whole or self.balance).to_dict(),
            **(
                {"aquifer_balance": self.balance.to_dict(), "retention": chain.supply.retention}
                if chain
                else {}
            ),
        }

    def summary(self) -> list[Table]:
        points = pd.DataFrame(self._points([name[:-2] for name in self.heads.columns])).T
        if points.empty:
            return [self.balance.table("Budget")]
        names = (
            {"end_m": "head (m)"}
            if self.steady
            else {
                "start_m": "start (m)",
                "end_m": "end (m)",
                "lowest_m": "lowest (m)",
                "highest_m": "highest (m)",
            }
        )
        shown = (
            points[list(names)].round(3).rename(columns=names).rename_axis("place").reset_index()
        )
        return [
            Table("Heads", shown, "A well's head is that inside it."),
            self.balance.table("Budget"),
        ]

    def time_axis(self) -> tuple[Any, str]:
        """The dates of the rows of `heads`, or else their days, and a label for those."""
        return views.time_axis(self.aquifer, self.heads.index.to_numpy() - self.aquifer.first_day)

    def contents(self) -> list[View]:
        names = ("",) if self.steady else tuple(f"{day:,.4g} d" for day in self.frames_d)
        found: list[View] = [views.field_map("Heads", "Head (m)", self.aquifer, self.fields, names)]
        if not self.steady:
            times, label = self.time_axis()
            groups = {
                "Observed places (m)": [each.name for each in self.aquifer.case.observation],
                "In wells (m)": list(self.wells),
            }
            panels = [
                Panel(key, tuple(Trace(name, times, self.heads[f"{name}_m"]) for name in each[:12]))
                for key, each in groups.items()
                if each
            ]
            found += [Chart("Hydrographs", label, tuple(panels))] if panels else []
            rates = self.budget.diff().iloc[1:].div(np.diff(self.budget.index), axis=0)
            largest = rates.abs().sum().nlargest(10).index
            flows = tuple(
                Trace(str(name).removesuffix("_m3"), times[1:], rates[name]) for name in largest
            )
            found += (
                [
                    Chart(
                        "Budget by boundary",
                        label,
                        (Panel("Inflow (m³/d)", flows),),
                        "Outflows are negative.",
                    )
                ]
                if flows
                else []
            )
        found += self.summary()
        if self.whole:
            found.append(self.whole.table("Balance from rain on"))
        if self.accuracy:
            found.append(self.accuracy.table())
        return found

    def files(self) -> Files:
        layout, heads = self.aquifer.layout, self.heads
        day_zero = self.aquifer.timeline.date(-self.aquifer.first_day)
        if day_zero is not None and not self.steady:
            heads = heads.assign(time=self.time_axis()[0])
        files: Files = {
            "heads.csv": heads,
            "budget.csv": self.budget,
            "fields.nc": exports.ugrid(layout, self.frames_d, self.fields, day_zero),
            "fields.vtk": exports.vtk(layout, self.fields[-1]),
            "contours.geojson": exports.contours(layout, self.fields[-1]),
        }
        if self.state:
            files["state.toml"] = self.state.to_toml()
        return files


def _first_lowest(heads: Floats) -> Any:
    """The first row in which each column is at its lowest, so that rounding does not pick the day of a level head."""
    return (heads <= heads.min(axis=0) + 1e-9).argmax(axis=0)


