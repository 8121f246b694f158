"""`aquifer run`: one run of a case, and its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer import equations, exports, stepping, views
from suimon.aquifer.model import Aquifer
from suimon.aquifer.solver import Solver
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import ComputationError
from suimon.core.progress import Progress, silent
from suimon.core.result import Files, Result
from suimon.core.schedule import report_times
from suimon.core.view import Chart, Panel, Table, Trace, View

_FRAMES = 12


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """`heads` is by `time_d`, for observations and the insides of wells. `budget` has each account's total inflow.

    `fields` has the heads at the mesh's nodes at `frames_d`. A steady run has one time, and its volumes are a day's.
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

    @property
    def steady(self) -> bool:
        return not self.aquifer.duration

    @property
    def title(self) -> str:
        return f"Aquifer: {self.name}"

    @property
    def headline(self) -> str:
        when = "In the steady state" if self.steady else f"After {self.aquifer.duration:,.6g} days"
        text = f"{when} the head runs from {self.fields[-1].min():,.2f} to {self.fields[-1].max():,.2f} m."
        if self.heads.empty or self.steady:
            return text
        lowest = self.lowest.iloc[int(self.lowest["head_m"].argmin())]
        return (
            f"{text} The lowest watched head is {lowest['head_m']:,.2f} m, at '{str(lowest.name)[:-2]}' on day "
            f"{lowest['time_d']:,.4g}."
        )

    def _points(self, names: Sequence[str]) -> dict[str, dict[str, Any]]:
        columns = {name: self.heads[f"{name}_m"] for name in names}
        return {
            name: {
                "start_m": h.iloc[0],
                "end_m": h.iloc[-1],
                "lowest_m": self.lowest["head_m"][f"{name}_m"],
                "lowest_time_d": self.lowest["time_d"][f"{name}_m"],
            }
            for name, h in columns.items()
        }

    def values(self) -> dict[str, Any]:
        days, boundaries, chain = self.aquifer.duration or 1, {}, self.aquifer.chain
        for each in self.aquifer.case.boundary:
            for name in (
                name for name in (each.name, f"{each.name}_leakage") if name in (each.name, *self.aquifer.accounts)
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
            "wells": {name: heads | dict(self.wells[name]) for name, heads in self._points(list(self.wells)).items()},
            "boundaries": boundaries,
            "nodes": self.fields.shape[1],
            "balance": (self.whole or self.balance).to_dict(),
            **({"aquifer_balance": self.balance.to_dict(), "retention": chain.supply.retention} if chain else {}),
        }

    def summary(self) -> list[Table]:
        points = pd.DataFrame(self._points([name[:-2] for name in self.heads.columns])).T
        if points.empty:
            return [self.balance.table("Budget")]
        names = (
            {"end_m": "head (m)"}
            if self.steady
            else {"start_m": "start (m)", "end_m": "end (m)", "lowest_m": "lowest (m)"}
        )
        shown = points[list(names)].round(3).rename(columns=names).rename_axis("place").reset_index()
        return [Table("Heads", shown, "A well's head is that inside it."), self.balance.table("Budget")]

    def contents(self) -> list[View]:
        names = ("",) if self.steady else tuple(f"{day:,.4g} d" for day in self.frames_d)
        found: list[View] = [views.field_map("Heads", "Head (m)", self.aquifer, self.fields, names)]
        if not self.steady:
            times, label = views.time_axis(self.aquifer, self.heads.index.to_numpy())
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
            flows = tuple(Trace(str(name).removesuffix("_m3"), times[1:], rates[name]) for name in largest)
            found += (
                [Chart("Budget by boundary", label, (Panel("Inflow (m³/d)", flows),), "Outflows are negative.")]
                if flows
                else []
            )
        return [*found, *self.summary(), *([self.whole.table("Balance from rain on")] if self.whole else [])]

    def files(self) -> Files:
        layout, heads = self.aquifer.layout, self.heads
        if self.aquifer.origin is not None and not self.steady:
            heads = heads.assign(time=views.time_axis(self.aquifer, heads.index.to_numpy())[0])
        return {
            "heads.csv": heads,
            "budget.csv": self.budget,
            "fields.nc": exports.ugrid(layout, self.frames_d, self.fields, self.aquifer.origin),
            "fields.vtk": exports.vtk(layout, self.fields[-1]),
            "contours.geojson": exports.contours(layout, self.fields[-1]),
        }


def clock_of(aquifer: Aquifer, wanted: Floats, nodes: int) -> stepping.Clock:
    """A small model steps at least as often as it reports, and a large one at least 32 times."""
    spacing = float(np.diff(wanted, prepend=0).max(initial=0)) or aquifer.duration
    small = nodes * wanted.size < 3e6 or aquifer.duration < 32 * spacing
    longest = min(aquifer.duration / 32, spacing * 1.001 if small else np.inf)
    return stepping.Clock.of(
        aquifer.series, aquifer.duration, wanted, longest, aquifer.case.run.refine, 2 if small else 4
    )


def _whole(aquifer: Aquifer, own: Balance) -> Balance | None:
    """The land's and the aquifer's fluxes, less those between them. What the works do not take stays in the stream."""
    if not aquifer.chain:
        return None
    land, works = aquifer.chain.supply.balance, [each.name for each in aquifer.case.works if not each.supply]
    inflows = {
        **land.inflows,
        **{key: each for key, each in own.inflows.items() if key not in ("recharge", *aquifer.fed, *works)},
    }
    stream = land.outflows["stream"] - sum(own.inflows.get(name, 0.0) for name in works)
    return Balance(
        inflows, {**land.outflows, "stream": stream, **own.outflows}, land.storage_change + own.storage_change, "m3"
    )


def simulate(aquifer: Aquifer, name: str, progress: Progress = silent) -> Simulation:
    if aquifer.starts_steady:
        aquifer.check_anchored()
    wanted = (
        report_times(
            aquifer.duration, aquifer.case.run.report_every or (1.0 if aquifer.chain or aquifer.case.demand else None)
        )
        if aquifer.duration
        else np.zeros(1)
    )
    clock, net, terms = clock_of(aquifer, wanted, aquifer.size), aquifer.network(), aquifer.terms()
    solver, (names, probes), count = Solver(net, terms), aquifer.probes(), len(aquifer.accounts)
    first, values, steps = (
        stepping.first_values(aquifer, aquifer.series),
        clock.values(aquifer.series),
        np.diff(clock.times),
    )
    h = start = stepping.first_heads(aquifer, solver, first)
    framed = np.unique(np.searchsorted(clock.times, np.linspace(0, aquifer.duration, _FRAMES + 1) * (1 - 1e-9)))
    watched, fields, drift = np.empty((clock.times.size, len(names))), [h], 0 * h
    volumes, gross = np.zeros((clock.times.size, count)), np.zeros(terms.node.size)
    watched[0], spilt = probes @ h, dict.fromkeys(aquifer.spills, 0.0)

    def spill(days: float) -> None:
        equations.link_flows(net, h, solver.links)
        for dam, links in aquifer.spills.items():
            spilt[dam] += days * float(np.abs(net.confined[links] * solver.links[0, links]).sum())

    if not aquifer.duration:
        volumes[0], gross = np.bincount(terms.account, solver.flows, count), np.abs(solver.flows)
        spill(1.0)
    for number, step in enumerate(steps):
        try:
            new, volume = stepping.advance(solver, h, values[number], step, drift)
        except ComputationError as error:
            raise ComputationError(f"{name}: on day {clock.times[number]:.6g} {error}.") from None
        same = not solver.linear and number + 1 < steps.size and clock.periods[number + 1] == clock.periods[number]
        h, drift = new, (new - h) / step if same else 0 * h
        watched[number + 1], volumes[number + 1] = probes @ h, np.bincount(terms.account, volume, count)
        gross += np.abs(volume)
        if spilt:
            spill(step)
        if number + 1 in framed:
            fields.append(h)
            progress("Solving", (number + 1) / steps.size)

    totals, sizes = volumes.sum(axis=0), np.bincount(terms.account, gross, count)
    ways = [
        {
            key: float(x)
            for key, x in zip(aquifer.accounts, (sizes + sign * totals) / 2, strict=True)
            if x > 1e-12 * sizes.max()
        }
        for sign in (1, -1)
    ]
    balance = Balance(
        ways[0], ways[1], float(equations.volumes(net, h, start).sum()), "m3" if aquifer.duration else "m3_d"
    )
    wells, notes, lacking = {}, list(aquifer.notes), np.zeros(clock.times.size)
    for well in aquifer.wells:
        series, taken = aquifer.named[well], -volumes[:, aquifer.accounts.index(well)]
        asked = (
            np.append(0, values[:, :, series] @ [1 - stepping.GAMMA, stepping.GAMMA] * steps)
            if steps.size
            else first[[series]]
        )
        short = np.where(asked - taken > 1e-7 * np.abs(asked) + 1e-9, asked - taken, 0)
        dry = float(clock.times[max(int((short > 0).argmax()) - 1, 0)]) if short.any() else None
        unit, lacking = balance.unit, lacking + short
        wells[well] = {
            f"pumped_{unit}": float(taken.sum()),
            f"not_delivered_{unit}": float(short.sum()),
            "dry_from_d": dry,
        }
        if dry is not None:
            when = (
                f"first on day {dry:,.4g}: {short.sum():,.1f} m³"
                if steps.size
                else f"in the steady state: {short.sum():,.1f} m³/d"
            )
            notes.append(f"The well '{well}' runs dry, {when} of {asked.sum():,.1f} are not delivered.")
    for each in aquifer.case.boundary:
        if each.inflow and each.name not in aquifer.fed:
            drawn = aquifer.series[aquifer.named[each.name]]
            due = float(drawn.total(aquifer.duration) - drawn.total(0) if aquifer.duration else drawn.at(1e-10))
            if (got := totals[aquifer.accounts.index(each.name)]) > due + 1e-3 * sizes.max():
                notes.append(
                    f"The boundary '{each.name}' runs dry, so its net inflow is {got:,.1f} and not {due:,.1f}."
                )
    nodes = len(aquifer.layout.mesh.points)
    if (dry_share := aquifer.areas @ (h < aquifer.base + 0.03) / aquifer.areas.sum()) > 0.001:
        notes.append(f"At the end, the head is at or below the aquifer's base over {dry_share:.1%} of the area.")
    sampler, index = clock.sampler(wanted), pd.Index(np.round(wanted, 10), name="time_d")
    heads = pd.DataFrame(sampler @ watched, index, [f"{each}_m" for each in names])
    every, days = np.vstack([heads.to_numpy(), watched]), np.append(index, clock.times)
    lowest = pd.DataFrame({"head_m": every.min(axis=0), "time_d": days[every.argmin(axis=0)]}, heads.columns)
    budget = pd.DataFrame(
        sampler @ volumes.cumsum(axis=0), index, [f"{each}_{balance.unit}" for each in aquifer.accounts]
    )
    return Simulation(
        name,
        aquifer,
        heads,
        lowest,
        budget,
        clock.times[framed],
        np.array(fields)[:, :nodes],
        wells,
        spilt,
        pd.Series(np.interp(wanted, clock.times, lacking.cumsum()), index),
        balance,
        _whole(aquifer, balance),
        tuple(notes),
    )
