"""The result of one run of an aquifer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.case.state import State
from suimon.aquifer.flow import exports, views
from suimon.aquifer.flow.boundaries import leakage_account
from suimon.aquifer.flow.course import Course
from suimon.aquifer.flow.model import Aquifer
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.numerics.accuracy import Accuracy


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """The heads and the water budget of an aquifer, as `run` returns them.

    A steady run has one time, and its volumes are those of a day. `plot` draws the map "Heads", and
    for a run in time also the charts "Hydrographs" and "Budget by boundary".

    Attributes
    ----------
    heads : pandas.DataFrame
        The head in m at each observation and inside each well, in columns such as ``town_m``. The
        index is ``time_d``. A place that is dry has the height of the aquifer's base.
    lowest : pandas.DataFrame
        For each column of `heads`, the lowest ``head_m`` over all time steps, and its ``time_d``.
    budget : pandas.DataFrame
        The volume in m³ that has entered so far by each boundary, well, works and the recharge, in
        columns such as ``town_m3``. An outflow is negative.
    fields : numpy.ndarray
        The heads in m at the `nodes` of the mesh, with a row for each of the times `frames_d`.
    frames_d : numpy.ndarray
        The start, and up to twelve even times after it, in days.
    wells : mapping
        For each well, its ``pumped_m3`` and ``not_delivered_m3``, and the day ``dry_from_d`` on
        which it first ran dry, or None. In a steady run, the volumes end in ``_m3_d``.
    spills : mapping
        The volume in m³ that passed over each dam inside the domain.
    shortfall : pandas.Series
        The volume in m³ that all wells together have failed to deliver so far.
    balance : Balance
        The aquifer's inflows, outflows and change of storage, in m³.
    whole : Balance or None
        In a hybrid model, the balance of the land and the aquifer together, from the rain on.
    state : State or None
        Where a run in time ended. A later run can start from it.
    accuracy : Accuracy or None
        The estimated numerical error of each head and flow, as a share.
    start_matters_d : float or None
        The days for which an assumed start is felt. None if the start was not assumed.
    notes : tuple of str
        What was assumed, mended or left unused, and what fell dry.
    name : str
        What the title calls the case.
    aquifer : Aquifer
        The case on its mesh. ``aquifer.case`` is the `Case` that was run.
    course : Course or None
        The solver's own record, step by step.
    """

    name: str
    aquifer: Aquifer
    heads: pd.DataFrame
    lowest: pd.DataFrame
    budget: pd.DataFrame
    frames_d: Floats
    fields: Floats
    wells: Mapping[str, Mapping[str, float | None]]
    spills: Mapping[str, float]
    shortfall: "pd.Series[float]"
    balance: Balance
    whole: Balance | None
    notes: tuple[str, ...]
    course: Course | None = field(default=None, kw_only=True)
    state: State | None = field(default=None, kw_only=True)
    accuracy: Accuracy | None = field(default=None, kw_only=True)
    start_matters_d: float | None = field(default=None, kw_only=True)

    _views = views

    @property
    def steady(self) -> bool:
        """Whether this is a steady state."""
        return not self.aquifer.duration

    @property
    def nodes(self) -> Floats:
        """The x and y in m of each node of the mesh, in the order of the columns of `fields`."""
        return self.aquifer.layout.map_points

    @property
    def triangles(self) -> Any:
        """The three `nodes` of each triangle, as matplotlib's ``tricontour`` takes them."""
        return self.aquifer.layout.mesh.corners

    @property
    def stepwise(self) -> pd.DataFrame:
        """As `heads`, but at the end of every step of the solver, however seldom it reports."""
        if not self.course:
            return self.heads
        index = clock_index(self.aquifer, self.course.clock.times)
        return pd.DataFrame(self.course.watched, index, self.heads.columns)

    def time_axis(self) -> tuple[Any, str]:
        """The dates of the rows of `heads`, or else their days, and a label for that axis."""
        return views.time_axis(self.aquifer, self.heads.index.to_numpy() - self.aquifer.first_day)

    def extremes(self) -> dict[str, dict[str, float]]:
        """For each observation and well, its first, last, lowest and highest head, and when."""
        stepwise = self.stepwise
        extremes = {}
        for name in self.aquifer.case.watched():
            column = f"{name}_m"
            row_of_highest = int(first_lowest(-stepwise[column].to_numpy()))
            extremes[name] = {
                "start_m": self.heads[column].iloc[0],
                "end_m": self.heads[column].iloc[-1],
                "lowest_m": self.lowest["head_m"][column],
                "lowest_time_d": self.lowest["time_d"][column],
                "highest_m": stepwise[column].max(),
                "highest_time_d": stepwise.index[row_of_highest],
            }
        return extremes

    def _outflows(self) -> dict[str, dict[str, float | None]]:
        """The net outflow by each boundary. That of a dam inside the domain is its spill."""
        names = []
        for boundary in self.aquifer.case.boundary:
            names.append(boundary.name)
            if leakage_account(boundary.name) in self.aquifer.accounts:
                names.append(leakage_account(boundary.name))
        outflows = {}
        for name in names:
            left = self.balance.outflows.get(name, self.spills.get(name, 0.0))
            volume = left - self.balance.inflows.get(name, 0.0)
            outflows[name] = {
                "outflow_m3": None if self.steady else volume,
                "outflow_m3_d": volume / (self.aquifer.duration or 1),
            }
        return outflows

    def values(self) -> dict[str, Any]:
        """The keys of result.json."""
        extremes = self.extremes()
        observations = [place.name for place in self.aquifer.case.observation]
        values: dict[str, Any] = {
            "observations": {name: extremes[name] for name in observations},
            "wells": {name: {**extremes[name], **totals} for name, totals in self.wells.items()},
            "boundaries": self._outflows(),
            "nodes": self.fields.shape[1],
        }
        if self.accuracy:
            values["accuracy"] = self.accuracy.to_dict()
        values["start_matters_d"] = self.start_matters_d
        values["balance"] = (self.whole or self.balance).to_dict()
        if self.aquifer.chain:
            values["aquifer_balance"] = self.balance.to_dict()
            values["retention"] = self.aquifer.chain.supply.retention
        return values

    def files(self) -> Files:
        """The series as CSV, the heads on the mesh for a GIS or ParaView, and the state."""
        layout = self.aquifer.layout
        day_zero = self.aquifer.timeline.date(-self.aquifer.first_day)
        heads = self.heads
        if day_zero is not None and not self.steady:
            dates, _ = self.time_axis()
            heads = heads.assign(time=dates)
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


def clock_index(aquifer: Aquifer, days: Floats) -> "pd.Index[Any]":
    """Days since a run's start as an index of the days that its case counts."""
    return pd.Index(np.round(days + aquifer.first_day, 10), name="time_d")


def first_lowest(heads: Floats) -> Any:
    """The first row in which each column is at its lowest, whatever rounding does after that."""
    return (heads <= heads.min(axis=0) + 1e-9).argmax(axis=0)
