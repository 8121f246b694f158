"""`aquifer run`: one run of a case, and its result."""

from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.case.state import State
from suimon.aquifer.flow.clock import Clock, clock_of, reporting_times
from suimon.aquifer.flow.course import DRY, Course, integrate
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation, _first_lowest
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import ComputationError
from suimon.core.progress import Progress, silent
from suimon.core.schedule import MOST_VALUES
from suimon.numerics.accuracy import TOLERANCE
from suimon.numerics.triangles import Triangles

_FAR = 500.0  # m by which a head may leave the case's own levels before that is remarked on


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


def _reached(clock: Clock, heads: Floats, row: int) -> float:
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
    wanted = reporting_times(aquifer)
    if course is None:
        try:
            course = integrate(aquifer, clock_of(aquifer, wanted, aquifer.size), progress)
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
