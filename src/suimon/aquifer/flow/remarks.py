"""What a finished run has to say: wells and ground that fell dry, and heads beyond belief."""

from typing import NamedTuple

import numpy as np

from suimon.aquifer.flow.clock import Clock
from suimon.aquifer.flow.course import DRY_M, Course
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.sources import RECHARGE
from suimon.core.arrays import Floats
from suimon.core.messages import Message, listing, warning

_FARTHEST_M = 500.0
"""Heads that leave the case's own levels by more than this suggest a wrong unit."""


class Delivery(NamedTuple):
    """One well's volumes in each step, in m³, and the day on which it first ran dry, if it did."""

    asked: Floats
    pumped: Floats
    shortfall: Floats
    dry_from_d: float | None


def delivery_of(well: str, aquifer: Aquifer, course: Course) -> Delivery:
    """What a well was asked for, and what it gave."""
    asked = course.asked[:, aquifer.named[well]]
    pumped = -course.volumes[:, aquifer.accounts.index(well)]
    rounding = 1e-7 * np.abs(asked) + 1e-9
    shortfall = np.where(asked - pumped > rounding, asked - pumped, 0)
    dry_from = None
    if shortfall.any():
        heads = course.watched[:, aquifer.case.watched().index(well)]
        first_row = int((shortfall > 0).argmax())
        dry_from = aquifer.first_day + _day_of_reaching_limit(course.clock, heads, first_row)
    return Delivery(asked, pumped, shortfall, dry_from)


def _day_of_reaching_limit(clock: Clock, heads: Floats, row: int) -> float:
    """When, in the step that ends at `row`, a head reached its limit if it fell on as before."""
    step_start = float(clock.times[max(row - 1, 0)])
    if row < 2 or clock.periods[row - 1] != clock.periods[row - 2]:
        return step_start
    earlier, before, limit = heads[row - 2 : row + 1]
    if before >= earlier:
        return step_start
    rate_of_fall = (earlier - before) / (step_start - clock.times[row - 2])
    day = step_start + (before - limit) / rate_of_fall
    return float(np.clip(day, step_start, clock.times[row]))


def remarks(aquifer: Aquifer, course: Course, deliveries: dict[str, Delivery]) -> list[str]:
    """The notes on a run's outcome."""
    dry_wells = [
        _on_dry_well(name, delivery, is_steady=not aquifer.duration)
        for name, delivery in deliveries.items()
        if delivery.dry_from_d is not None
    ]
    return [
        *dry_wells,
        *_on_limited_sources(aquifer, course),
        *_on_dry_ground(aquifer, course),
        *_on_wild_heads(aquifer, course),
    ]


def _on_dry_well(name: str, delivery: Delivery, is_steady: bool) -> str:
    if is_steady:
        return Message(
            "The well '{name}' runs dry, in the steady state: {shortfall:,.1f} m³/d of "
            "{asked:,.1f} are not delivered.",
            name=name,
            shortfall=delivery.shortfall.sum(),
            asked=delivery.asked.sum(),
        )
    return Message(
        "The well '{name}' runs dry, first on day {day:,.4g}: {shortfall:,.1f} m³ of {asked:,.1f} "
        "are not delivered.",
        name=name,
        day=delivery.dry_from_d,
        shortfall=delivery.shortfall.sum(),
        asked=delivery.asked.sum(),
    )


def _on_limited_sources(aquifer: Aquifer, course: Course) -> list[str]:
    """Name outflows that dry ground could not supply, and works that could put nothing in."""
    case = aquifer.case
    entered = dict(zip(aquifer.accounts, course.volumes.sum(axis=0), strict=True))
    gross = dict(zip(aquifer.accounts, course.gross, strict=True))
    offered = course.offered

    def took_too_little(account: str) -> bool:
        return bool(entered[account] > offered[account] + 1e-3 * course.gross.max())

    notes: list[str] = []
    for boundary in case.boundary:
        if boundary.inflow and took_too_little(boundary.name):
            notes.append(
                Message(
                    "The boundary '{name}' runs dry, so its net inflow is {entered:,.1f} and not "
                    "{asked:,.1f}.",
                    name=boundary.name,
                    entered=entered[boundary.name],
                    asked=offered[boundary.name],
                )
            )
    if case.recharge and took_too_little(RECHARGE):
        notes.append(
            Message(
                "Dry ground gives up no water, so the net recharge is {entered:,.1f} and not "
                "{asked:,.1f}.",
                entered=entered[RECHARGE],
                asked=offered[RECHARGE],
            )
        )
    for works in case.works:
        if works.highest_head is not None and offered[works.name] and not gross[works.name]:
            notes.append(
                Message(
                    "The works '{name}' put in nothing, as the head is never below their "
                    "highest_head.",
                    name=works.name,
                )
            )
    return notes


def _on_dry_ground(aquifer: Aquifer, course: Course) -> list[str]:
    notes: list[str] = []
    is_dry = course.fields[-1] - aquifer.base < DRY_M
    dry_share = aquifer.areas @ is_dry / aquifer.areas.sum()
    if dry_share > 0.001:
        notes.append(
            Message(
                "At the end, the head is at or below the aquifer's base over {share:.1%} of the "
                "area.",
                share=dry_share,
            )
        )
    observations = aquifer.case.observation
    dry_places = [place.name for number, place in enumerate(observations) if course.dry[number]]
    if dry_places:
        notes.append(
            Message(
                "These places fall dry, so their head is that of the base: {names}.",
                names=listing(dry_places[:10]),
            )
        )
    return notes


def _on_wild_heads(aquifer: Aquifer, course: Course) -> list[str]:
    levels = np.concatenate([course.levels, aquifer.base[np.isfinite(aquifer.base)]])
    above = course.fields.max() - levels.max()
    below = levels.min() - course.fields.min()
    beyond = max(above, below)
    if beyond <= _FARTHEST_M:
        return []
    return [
        warning(
            Message(
                "Heads lie up to {distance:,.0f} m beyond every level of the case. Check its "
                "units.",
                distance=beyond,
            )
        )
    ]
