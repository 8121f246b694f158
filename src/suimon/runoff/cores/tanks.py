"""A stack of tanks, each with a drain to the next and any number of side outlets (Aoki 3.2.1).

An outlet passes rate × (level − height) and the drain passes rate × level. Over a step both use the tank's mean
level, which is linear in the starting level and the inflow as long as the same outlets flow. There is one such
regime for each outlet and one for none; since outflow is convex in the level, the right one gives the lowest mean.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from suimon.core.arrays import Array
from suimon.numerics.lanes import get, kernel, maximum, minimum, put, spread
from suimon.runoff.linear_store import flushed, mean_level_weights

_MOST_INFLOW_MM_D = 2000.0


@dataclass(frozen=True)
class Openings:
    """A tank's drain rate, and its outlets' rates and heights. Each is a number or one number a lane."""

    drain: Any
    rates: Sequence[Any]
    heights: Sequence[Any]

    @cached_property
    def regimes(self) -> Array:
        """k and c of: outflow = k × level − c, first with no outlet flowing and then up to each outlet."""
        found = np.zeros(
            (2, len(self.rates) + 1, *np.broadcast(self.drain, 0, *self.rates, *self.heights).shape)
        )
        found[0] = self.drain
        for rate, height in zip(self.rates, self.heights, strict=True):
            for number, top in enumerate(self.heights, 1):
                passing = rate if top is height else rate * (height <= top)
                found[0, number] += passing
                found[1, number] += passing * height
        return found

    def flows(self, level: Any) -> list[Any]:
        """What each outlet passes at a level."""
        return [
            rate * np.maximum(level - height, 0)
            for rate, height in zip(self.rates, self.heights, strict=True)
        ]

    def steady_level(self, inflow: Any) -> Any:
        """The level at which the tank passes `inflow` on; 0 if it has no way out."""
        levels = [
            np.where(rate > 0, (inflow + offset) / (rate + 1e-30), np.inf)
            for rate, offset in zip(*self.regimes, strict=True)
        ]
        level = reduce(np.minimum, levels)
        return np.where(level < np.inf, level, 0.0)


@dataclass(frozen=True)
class TankNames:
    """The names of a tank and of its side outlets, highest first. An outlet's name is that of its flow component."""

    name: str
    outlets: tuple[str, ...]

    def openings(self, values: Mapping[str, Any]) -> Openings:
        return Openings(
            values[f"{self.name}_drain"],
            [values[f"{outlet}_rate"] for outlet in self.outlets],
            [values[f"{outlet}_height"] for outlet in self.outlets],
        )


def _steady_stack(tanks: Sequence[Openings], inflow: Any) -> list[Any]:
    """The levels, from the top down, of tanks that are steady under an inflow."""
    levels = []
    for tank in tanks:
        levels.append(tank.steady_level(inflow))
        inflow = levels[-1] * tank.drain
    return levels


def inflow_giving(tanks: Sequence[Openings], flow: float, lanes: tuple[int, ...]) -> Any:
    """The steady inflow in mm/d of which `flow` leaves by the side outlets, and the rest by the lowest drain.

    The outflow rises with the inflow in straight pieces. Three ever finer scans find the piece.
    """
    low = np.full(lanes, float(flow))
    if flow == 0 or not np.any(tanks[-1].drain):
        return low
    high = low + _MOST_INFLOW_MM_D
    for _ in range(3):
        tried = np.geomspace(low, high, 32)
        levels = _steady_stack(tanks, tried)
        flows = np.sum(
            [each for tank, level in zip(tanks, levels, strict=True) for each in tank.flows(level)],
            axis=0,
        )
        above = np.clip((flows < flow).sum(axis=0, keepdims=True), 1, len(tried) - 1)
        low, high = (np.take_along_axis(tried, at, 0)[0] for at in (above - 1, above))
    least, most = (np.take_along_axis(flows, at, 0)[0] for at in (above - 1, above))
    return low + (high - low) * np.clip((flow - least) / np.maximum(most - least, 1e-300), 0, 1)


def continuous_constants(tank: Openings, step_d: float) -> list[Any]:
    """Rows for a tank that fills and empties all through the step. Exact unless an outlet starts or stops."""
    rows = [tank.drain * step_d]
    decays, offsets = tank.regimes * step_d
    for of_level, of_inflow, offset in zip(*mean_level_weights(decays), offsets, strict=True):
        rows += [of_level, of_inflow, of_inflow * offset]
    for rate, height in zip(tank.rates, tank.heights, strict=True):
        rows += [rate * step_d, height]
    return rows


def discrete_constants(tank: Openings, step_d: float, own_step_d: float) -> list[Any]:
    """Rows for the classic bookkeeping, where a step's inflow arrives at once and shares of the level then leave."""
    drain, *shares = discrete_shares(tank, step_d, own_step_d)
    rows = [drain, *[1.0, 1.0, 0.0] * (len(tank.rates) + 1)]
    for share, height in zip(shares, tank.heights, strict=True):
        rows += [share, height]
    return rows


def discrete_shares(tank: Openings, step_d: float, own_step_d: float) -> list[Any]:
    """The shares that leave in a step, by the drain and then by each outlet.

    At a step shorter than the model's own, they are those that give each regime the same recession.
    """

    def share(rate: Any) -> Any:
        return 1 - np.maximum(1 - rate * own_step_d, 0) ** (step_d / own_step_d)

    shares = [share(tank.drain)]
    for number, (rate, height) in enumerate(zip(tank.rates, tank.heights, strict=True)):
        below = tank.drain
        for other, (other_rate, other_height) in enumerate(
            zip(tank.rates, tank.heights, strict=True)
        ):
            below = below + other_rate * (
                other_height <= height if other > number else other_height < height
            )
        shares.append(share(below + rate) - share(below))
    return shares


@kernel
def drain_tanks(
    constants: Array,
    outlets: Array,
    parts: int,
    levels: Array,
    pet: Array,
    water: Array,
    seepage: Array,
    log: Array,
) -> None:
    """Turn the top tank's inflow in `water` into the sum of all side outlets, in `parts` passes a step.

    `seepage` enters the second tank, if it has room. So does `pet`, which each tank meets as far as it can before
    the next is asked. If `log` has room, each step adds to one row an outlet, then the last drain and evaporation.
    """
    tanks = outlets.size
    columns = outlets.sum() + 2
    part = 1 / parts
    for step in range(len(water)):
        flow = spread(0.0, get(water, step))
        for _ in range(parts):
            inflow = get(water, step) * part
            demand = spread(pet[step] * part if pet.size else 0.0, inflow)
            row, column = 0, step * columns
            for tank in range(tanks):
                level = get(levels, tank)
                if seepage.size and tank == min(1, tanks - 1):
                    inflow += get(seepage, step) * part
                if pet.size:
                    from_inflow = minimum(demand, inflow)
                    from_level = minimum(demand - from_inflow, level)
                    inflow -= from_inflow
                    level -= from_level
                    demand = demand - from_inflow - from_level
                    if log.size:
                        last = (step + 1) * columns - 1
                        put(log, last, get(log, last) + from_inflow + from_level)
                drain = get(constants, row)
                mean = get(constants, row + 1) * level + get(constants, row + 2) * inflow
                row += 4
                for _ in range(outlets[tank]):
                    regime = (
                        get(constants, row) * level
                        + get(constants, row + 1) * inflow
                        + get(constants, row + 2)
                    )
                    mean = minimum(mean, regime)
                    row += 3
                level += inflow
                for _ in range(outlets[tank]):
                    side = get(constants, row) * maximum(mean - get(constants, row + 1), 0.0)
                    level -= side
                    flow += side
                    if log.size:
                        put(log, column, get(log, column) + side)
                    row += 2
                    column += 1
                inflow = drain * mean
                put(levels, tank, flushed(level - inflow))
            if log.size:
                put(log, column, get(log, column) + inflow)
        put(water, step, flow)
