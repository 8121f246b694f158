"""The storage function with loss of Hatta, Fujita and Yamanashi (35 to 37), and an extended form of it.

The extended form cuts the slope into reaches in series, each such a function. Rain first passes a chain of stores
that stands for its way down through the soil, and runs off at once where it cannot enter or the soil is saturated.
Near the foot the water table is shallow, so a share leaves from halfway down the chain.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from suimon.core.arrays import Array
from suimon.numerics import lanes
from suimon.numerics.lanes import (
    clip,
    get,
    if_above,
    inline,
    kernel,
    maximum,
    minimum,
    power,
    put,
    spread,
)
from suimon.runoff.linear_store import flushed, mean_level

COMPONENTS = {"storage_function": ["seepage"], "extended": ["surface", "seepage"]}
_REACHES, _UPPER, _LOWER = 4, 4, 4
(
    _K1,
    _P1,
    _K2,
    _P2,
    _K3,
    _K4,
    _HOURS,
    _CAPACITY,
    _SATURATING,
    _INTAKE,
    _SUCKING,
    _FOOT_SHARE,
    _PER_SOAKED,
) = range(13)
_WETTING, _DELAY = 13, 15


class StorageFunction:
    """`tanks` holds the chain, if there is one, and then the reaches from the top of the slope down."""

    def __init__(self, core: str, values: Mapping[str, Any], step_d: float, like: Array) -> None:
        extended = core == "extended"
        self.parts, self._delays = math.ceil(step_d * 96 - 1e-9), (_UPPER + _LOWER) * extended
        reaches = _REACHES if extended else 1
        rows = [values[name] for name in ("k1", "p1", "k2", "p2", "k3", "k4")]
        rows[:2] = reaches / values["k1"], 1 / values["p1"]
        rows.append(step_d * 24 / self.parts)
        flow = np.maximum(values.get("start_flow", 0.0) / 24, 1e-30)
        levels = [
            values["k1"] / reaches * (flow * (at + 1) / reaches) ** values["p1"]
            for at in range(reaches)
        ]
        if extended:
            capacity = values["capacity"] / reaches
            rows += [
                capacity,
                *(
                    values[name]
                    for name in ("saturation_exponent", "intake", "dry_intake", "foot_share")
                ),
            ]
            rows.append(
                _UPPER / values["wetting_storage"] / values["intake"] ** values["wetting_exponent"]
            )
            chain = []
            for part, count in (("wetting", _UPPER), ("delay", _LOWER)):
                storage, exponent = values[f"{part}_storage"] / count, values[f"{part}_exponent"]
                rows += [1 / storage, 1 / exponent]
                chain += [storage * (values[f"{part}_start"] / 24) ** exponent] * count
            levels = chain + [np.minimum(level, capacity) for level in levels]
        self._constants, self.stores = lanes.stack(rows, like), {"tanks": lanes.stack(levels, like)}
        self.names = [str(number + 1) for number in range(len(levels))]
        self.quickest = self.names[-1]
        self.flows = {"seepage": values.get("start_flow", 0.0)}
        self._flow = lanes.empty(len(like) * self.parts, like)

    def advance(self, pet: Array, water: Array, seepage: Array, log: Array) -> Array:
        flow = self._flow[: len(water) * self.parts]
        _advance(
            self._constants, self.parts, self._delays, self.stores["tanks"], pet, water, flow, log
        )
        return flow


@inline
def _outflow(
    level: float, inflow: float, per_storage: float, exponent: float, hours: float
) -> float:
    """What leaves in a sub-step at (level × per_storage) ** exponent an hour, by the tangent at the middle."""
    steady = power(inflow / hours, 1.0 / exponent) / per_storage
    middle = maximum(minimum(level + 0.5 * inflow, maximum(level, steady)), 1e-9)
    rate = hours * power(middle * per_storage, exponent)
    decay = exponent * rate / middle
    mean = mean_level(level, inflow - rate + decay * middle, decay)
    return clip(rate + decay * (mean - middle), 0.0, maximum(level + inflow, 0.0))


@kernel
def _advance(
    constants: Array,
    parts: int,
    delays: int,
    levels: Array,
    pet: Array,
    water: Array,
    flow: Array,
    log: Array,
) -> None:
    hours, k3, k4, p2 = (
        get(constants, _HOURS),
        get(constants, _K3),
        get(constants, _K4),
        get(constants, _P2),
    )
    count = len(levels)
    share, columns = 1 / (count - delays), 4 if delays else 3
    saturates = k4 * (1.0 + p2) / p2  # the flow at which X₀ reaches the foot
    for row in range(len(flow)):
        rain = get(water, row // parts) * (1 / parts)
        demand = spread(pet[row // parts] / parts, rain)
        surface = loss = dried = seepage = quick = spread(0.0, rain)
        if delays:
            dryness = maximum(1.0 - get(levels, 0) * get(constants, _PER_SOAKED), 0.0)
            surface = maximum(
                rain - hours * (get(constants, _INTAKE) + get(constants, _SUCKING) * dryness), 0.0
            )
            soaking = rain - surface
            for at in range(delays, count):
                wetness = minimum(get(levels, at) / get(constants, _CAPACITY), 1.0)
                surface += share * soaking * power(wetness, get(constants, _SATURATING))
            rain -= surface
        for at in range(count):
            level, inflow = get(levels, at), rain if at < delays else rain * share + seepage
            taken = minimum(demand if at < delays else demand * share, level + inflow)
            inflow, dried = inflow - taken, dried + taken
            if at < delays:
                demand -= taken
                row_of = _WETTING if at < _UPPER else _DELAY
                rain = _outflow(
                    level, inflow, get(constants, row_of), get(constants, row_of + 1), hours
                )
                put(levels, at, flushed(level + inflow - rain))
                if at == _UPPER - 1:
                    quick = rain * get(constants, _FOOT_SHARE)
                    rain -= quick
                continue
            sinking = spread(0.0, rain)
            for _ in range(2):  # the loss follows from the flow, and takes a little from it in turn
                seepage = _outflow(
                    level, inflow - sinking, get(constants, _K1), get(constants, _P1), hours
                )
                rate = maximum(seepage / hours, 1e-20)
                sinking = if_above(
                    rate, saturates, k3 * (1.0 - k4 / rate), get(constants, _K2) * power(rate, p2)
                )
                sinking = clip(sinking * hours * share, 0.0, maximum(level + inflow - seepage, 0.0))
            level, loss = level + inflow - seepage - sinking, loss + sinking
            if delays:
                surface += maximum(level - get(constants, _CAPACITY), 0.0)
                level = minimum(level, get(constants, _CAPACITY))
            put(levels, at, flushed(level))
        put(flow, row, surface + seepage + quick)
        if log.size:
            if delays:
                put(log, row * columns, surface)
            put(log, (row + 1) * columns - 3, seepage + quick)
            put(log, (row + 1) * columns - 2, loss)
            put(log, (row + 1) * columns - 1, dried)
