"""`aquifer run`: one run of a case, and its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.flow import exports, stepping, views
from suimon.aquifer.flow.course import DRY, Course, follow
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.state import State
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import ComputationError
from suimon.core.progress import Progress, silent
from suimon.core.result import Files, Result
from suimon.core.schedule import MOST_VALUES, report_times
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.numerics.accuracy import TOLERANCE, Accuracy
from suimon.numerics.triangles import Triangles

_FAR = 500.0  # m by which a head may leave the case's own levels before that is remarked on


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
            files["state.toml"] = self.state.text()
        return files


def _first_lowest(heads: Floats) -> Any:
    """The first row in which each column is at its lowest, so that rounding does not pick the day of a level head."""
    return (heads <= heads.min(axis=0) + 1e-9).argmax(axis=0)


def clock_of(aquifer: Aquifer, wanted: Floats, nodes: int, fineness: float = 1.0) -> stepping.Clock:
    """At least 32 steps, and for a small model 128 if it reports so often. `fineness` divides the steps.

    Where a drain, a dam or a river's bed can switch a flow on and off, a small model steps as often as it reports.
    """
    spacing = float(np.diff(wanted, prepend=0).max(initial=0)) or aquifer.duration
    small = nodes * wanted.size < 3e6 or aquifer.duration < 32 * spacing
    longest = aquifer.duration / 32
    if small:
        switching = any(
            each.kind in ("drain", "dam") or each.bottom for each in aquifer.case.boundary
        )
        longest = min(longest, max(spacing * 1.001, 0 if switching else aquifer.duration / 128))
    return stepping.Clock.of(
        aquifer.series,
        aquifer.duration,
        wanted,
        longest,
        refine=aquifer.case.run.refine * fineness,
        ratio=2 if small else 4,
        least=4,
    )


def _whole(aquifer: Aquifer, own: Balance) -> Balance | None:
    """The land's and the aquifer's fluxes, less those between them. What the works do not take stays in the stream."""
    if not aquifer.chain:
        return None
    land, works = (
        aquifer.chain.supply.balance,
        [each.name for each in aquifer.case.works if not each.supply],
    )
    inflows = {
        **land.inflows,
        **{
            key: each
            for key, each in own.inflows.items()
            if key not in ("recharge", *aquifer.fed, *works)
        },
    }
    stream = land.outflows["stream"] - sum(own.inflows.get(name, 0.0) for name in works)
    return Balance(
        inflows=inflows,
        outflows={**land.outflows, "stream": stream, **own.outflows},
        storage_change=land.storage_change + own.storage_change,
        unit="m3",
        storage=land.storage + own.storage,
    )


def wanted_times(aquifer: Aquifer) -> Floats:
    """The days since the start at which a run reports. Too many for its series are refused."""
    if not aquifer.duration:
        return np.zeros(1)
    case = aquifer.case
    every = case.run.report_every or (1.0 if aquifer.chain or case.demand else None)
    return report_times(aquifer.duration, every, columns=len(case.places()) + len(aquifer.accounts))


def _with_peaks(wanted: Floats, course: Course) -> Floats:
    """The times, and the steps between any two of them that would hide a change and its peak or trough."""
    times, heads = course.clock.times, course.watched
    rows = course.clock.sampler(wanted) @ heads
    after = np.clip(np.searchsorted(wanted, times), 1, wanted.size - 1)
    between = np.minimum(times - wanted[after - 1], wanted[after] - times) > 1e-8
    changes = np.append(np.diff(course.clock.periods, prepend=0) != 0, False)
    above = heads - np.maximum(rows[after - 1], rows[after])
    below = np.minimum(rows[after - 1], rows[after]) - heads
    hidden = (np.maximum(above, below) > TOLERANCE * np.maximum(np.ptp(heads, axis=0), 0.01)).any(
        axis=1
    )
    more = times[between & np.isin(after, after[hidden]) & np.isin(after, after[changes & between])]
    columns = heads.shape[1] + course.volumes.shape[1]
    return (
        np.union1d(wanted, more) if (wanted.size + more.size) * columns <= MOST_VALUES else wanted
    )


def _reached(clock: stepping.Clock, heads: Floats, row: int) -> float:
    """The day on which a falling head reached the limit that holds it in a `row`, by its fall in the step before."""
    if (
        row < 2
        or clock.periods[row - 1] != clock.periods[row - 2]
        or heads[row - 1] >= heads[row - 2]
    ):
        return float(clock.times[max(row - 1, 0)])
    fall = (heads[row - 2] - heads[row - 1]) / (clock.times[row - 1] - clock.times[row - 2])
    return float(
        np.clip(
            clock.times[row - 1] + (heads[row - 1] - heads[row]) / fall,
            *clock.times[row - 1 : row + 1],
        )
    )


def _deliveries(
    aquifer: Aquifer, course: Course, unit: str
) -> tuple[dict[str, Any], Floats, list[str]]:
    """What each well gave, the wells' shortfall in each step, and a note for each well that ran dry."""
    wells, notes = {}, []
    lacking = np.zeros(course.clock.times.size)
    for well in aquifer.wells:
        taken = -course.volumes[:, aquifer.accounts.index(well)]
        asked = course.asked[:, aquifer.named[well]]
        short = np.where(asked - taken > 1e-7 * np.abs(asked) + 1e-9, asked - taken, 0)
        lacking += short
        dry = None
        if short.any():
            heads = course.watched[:, aquifer.case.watched().index(well)]
            dry = aquifer.first_day + _reached(course.clock, heads, row=int((short > 0).argmax()))
            when = f"in the steady state: {short.sum():,.1f} m³/d"
            if aquifer.duration:
                when = f"first on day {dry:,.4g}: {short.sum():,.1f} m³"
            notes.append(
                f"The well '{well}' runs dry, {when} of {asked.sum():,.1f} are not delivered."
            )
        wells[well] = {
            f"pumped_{unit}": float(taken.sum()),
            f"not_delivered_{unit}": float(short.sum()),
            "dry_from_d": dry,
        }
    return wells, lacking, notes


def _remarks(aquifer: Aquifer, course: Course) -> list[str]:
    """What fell dry, what could not be put in or taken out, and heads that no aquifer has."""
    notes = []
    totals = dict(zip(aquifer.accounts, course.volumes.sum(axis=0), strict=True))
    gross = dict(zip(aquifer.accounts, course.gross, strict=True))
    for each in aquifer.case.boundary:
        if (
            each.inflow
            and totals[each.name] > course.offered[each.name] + 1e-3 * course.gross.max()
        ):
            got, due = totals[each.name], course.offered[each.name]
            notes.append(
                f"The boundary '{each.name}' runs dry, so its net inflow is {got:,.1f} and not {due:,.1f}."
            )
    if (
        aquifer.case.recharge
        and totals["recharge"] > course.offered["recharge"] + 1e-3 * course.gross.max()
    ):
        got, due = totals["recharge"], course.offered["recharge"]
        notes.append(
            f"Dry ground gives up no water, so the net recharge is {got:,.1f} and not {due:,.1f}."
        )
    for works in aquifer.case.works:
        if works.highest_head is not None and course.offered[works.name] and not gross[works.name]:
            notes.append(
                f"The works '{works.name}' put in nothing, as the head is never below their highest_head."
            )
    depths = course.fields[-1] - aquifer.base
    if (dry_share := aquifer.areas @ (depths < DRY) / aquifer.areas.sum()) > 0.001:
        notes.append(
            f"At the end, the head is at or below the aquifer's base over {dry_share:.1%} of the area."
        )
    if dry := [
        each.name
        for each, is_dry in zip(aquifer.case.observation, course.dry, strict=False)
        if is_dry
    ]:
        notes.append(
            f"These places fall dry, so their head is that of the base: {', '.join(dry[:10])}."
        )
    levels = np.concatenate([course.levels, aquifer.base[np.isfinite(aquifer.base)]])
    beyond = max(course.fields.max() - levels.max(), levels.min() - course.fields.min())
    if beyond > _FAR:
        notes.append(
            f"Heads lie up to {beyond:,.0f} m beyond every level of the case. Check its units."
        )
    return notes


def state_of(aquifer: Aquifer, heads: Floats) -> State:
    """The state at the end of an aquifer's run, from the `heads` of all its nodes and wells."""
    mesh = aquifer.layout.mesh
    nodes = len(mesh.points)
    return State(
        day=aquifer.first_day + aquifer.duration,
        date=aquifer.timeline.date(aquifer.duration),
        mesh=Triangles(mesh.points + aquifer.layout.origin, mesh.corners),
        heads=heads[:nodes],
        depths=(heads - aquifer.base)[:nodes],
        well_heads={name: float(heads[node]) for name, node in aquifer.bores.items()},
        land=aquifer.chain.supply.stores if aquifer.chain else {},
    )


def simulate(
    aquifer: Aquifer, name: str, progress: Progress = silent, course: Course | None = None
) -> Simulation:
    """Run an aquifer once, on its mesh and with its usual steps, or report on a `course` that it has run.

    The balance is checked. The error is not estimated: see `accuracy.accurate` and `accuracy.estimated` for that.
    """
    wanted = wanted_times(aquifer)
    if course is None:
        try:
            course = follow(aquifer, clock_of(aquifer, wanted, aquifer.size), progress)
        except ComputationError as error:
            raise ComputationError(f"{name}: {error}") from None
    if aquifer.duration and not aquifer.case.run.report_every:
        wanted = _with_peaks(wanted, course)
    balance, watched = course.balance, course.watched
    wells, lacking, dry_wells = _deliveries(aquifer, course, balance.unit)
    sampler = course.clock.sampler(wanted)
    index = pd.Index(np.round(wanted + aquifer.first_day, 10), name="time_d")
    days = np.round(course.clock.times + aquifer.first_day, 10)
    columns = [f"{each}_m" for each in aquifer.case.watched()]
    # A cubic overshoots where a head stops at a limit.
    heads = np.clip(sampler @ watched, watched.min(axis=0), watched.max(axis=0))
    accounts = [f"{each}_{balance.unit}" for each in aquifer.accounts]
    whole = _whole(aquifer, balance)
    if whole:
        whole.check()
    return Simulation(
        name=name,
        aquifer=aquifer,
        heads=pd.DataFrame(heads, index, columns),
        lowest=pd.DataFrame(
            {"head_m": watched.min(axis=0), "time_d": days[_first_lowest(watched)]}, columns
        ),
        budget=pd.DataFrame(sampler @ course.volumes.cumsum(axis=0), index, accounts),
        frames_d=days[course.framed],
        fields=course.fields[:, : len(aquifer.layout.mesh.points)],
        wells=wells,
        spills=course.spills,
        shortfall=pd.Series(np.interp(wanted, course.clock.times, lacking.cumsum()), index),
        balance=balance,
        whole=whole,
        notes=(*aquifer.notes, *dry_wells, *_remarks(aquifer, course)),
        course=course,
        state=state_of(aquifer, course.fields[-1]) if aquifer.duration else None,
    )
