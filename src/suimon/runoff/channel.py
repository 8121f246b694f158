"""The way from the tanks to the gauge: a linear store, then a delay of any fraction of a step."""

import math
from typing import Any

import numpy as np

from suimon.core.arrays import Array
from suimon.numerics import lanes
from suimon.numerics.lanes import clip, get, kernel, minimum, put
from suimon.runoff.linear_store import flushed, mean_level_weights


class Channel:
    """One stream of water on its way, for one parameter set or a pack."""

    def __init__(self, store_d: Any, lag_d: Any, step_d: float, parts: int, like: Array) -> None:
        """The inflow comes in `parts` sub-steps a step."""
        self._parts, step_d = parts, step_d / parts
        self._step_d = step_d
        self._store_d = store_d
        self.transit_d = store_d + lag_d
        decay = step_d / np.maximum(store_d, 1e-30)
        of_level, of_inflow = mean_level_weights(decay)
        self._lag = lag_d / step_d
        self._constants = lanes.stack([decay * of_level, decay * of_inflow, self._lag], like)
        self._nearest, self._depth = math.floor(np.min(self._lag)), math.ceil(np.max(self._lag))
        self.water = lanes.stack([0.0] * (1 + self._depth), like)
        """The store, then what left it in the last steps, oldest first."""
        self._line = lanes.empty(self._depth + len(like) * parts, like)

    def route(self, flow: Array) -> Array:
        """The flow at the gauge by step, written over the start of a block of inflow."""
        self._line[: self._depth] = self.water[1:]
        _route(
            self._constants, self.water, self._nearest, self._depth, self._parts, self._line, flow
        )
        self.water[1:] = self._line[len(flow) : len(flow) + self._depth]
        return flow[: len(flow) // self._parts]

    def fill(self, flow_mm_d: Any) -> None:
        """Hold the water of a steady flow."""
        self.water[0] = flow_mm_d * self._store_d
        self.water[1:] = flow_mm_d * self._step_d

    def storage(self) -> float:
        """The water of a single run that has not reached the gauge."""
        on_the_way = np.minimum(self._lag - np.arange(self._depth)[::-1], 1)
        return float(self.water[0] + on_the_way @ self.water[1:])


@kernel
def _route(
    constants: Array, water: Array, nearest: int, depth: int, parts: int, line: Array, flow: Array
) -> None:
    held, lag = get(water, 0), get(constants, 2)
    for step in range(len(flow)):
        inflow = get(flow, step)
        outflow = get(constants, 0) * held + get(constants, 1) * inflow
        held = flushed(held + inflow - outflow)
        put(line, depth + step, outflow)
        put(flow, step, 0.0)
    put(water, 0, held)
    for back in range(nearest, depth + parts):
        weight = clip(minimum(back + 1.0 - lag, lag + (parts - back)), 0.0, 1.0)
        for step in range(len(flow) // parts):
            put(
                flow,
                step,
                get(flow, step) + weight * get(line, depth + (step + 1) * parts - 1 - back),
            )
