"""The long- and short-term runoff model LST-II, and KWST (Fukushima and Tanaka, equations 1 to 16).

The two share the canopy and the three lower stores, and differ in what becomes of rain on the ground. Each flux of
a sub-step comes from its store's mean level, which is second-order accurate and never empties a store past zero.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from suimon.core.arrays import Array
from suimon.numerics import lanes
from suimon.numerics.lanes import (
    any_positive,
    exp2,
    get,
    inline,
    kernel,
    maximum,
    minimum,
    power,
    put,
    spread,
)
from suimon.runoff.cores.slope import run_down
from suimon.runoff.linear_store import flushed, mean_level, mean_level_weights

COMPONENTS = {
    "lst": ["surface", "quick_interflow", "interflow", "shallow_flow", "deep_flow"],
    "kwst": ["slope_flow", "interflow", "shallow_flow", "deep_flow"],
}
RATES = ("a2", "a3", "a4", "a5", "b1", "b2", "b3")
"""Each is a velocity over the slope's length (16, 20 to 24)."""

(_Z0, _FACTOR, _SHARE, _A1, _A2, _Z1, _A3, _A4, _A5, _B1, _B2, _B3, _Z3, _TOP) = range(14)
_SOAKING, _SOIL, _SHALLOW, _DEEP = 14, 20, 26, 28


class LongShort:
    """The stores of either model. A search takes longer sub-steps and fewer cells than the run that is reported."""

    def __init__(
        self, core: str, values: Mapping[str, Any], step_d: float, like: Array, searching: bool
    ) -> None:
        self.parts = math.ceil(step_d * (3 if searching else 24) - 1e-9)
        part_d = step_d / self.parts
        a1, a2, a3, a4, a5, b1, b2, b3 = (values.get(name, 0.0) * part_d for name in ("a1", *RATES))
        z3, top = values["z3"], values["z2"] + values["z3"]
        rows = [
            values["z0"],
            values["evaporation_factor"],
            values["evaporation_share"],
            a1,
            a2,
            values["z1"],
        ]
        rows += [a3, a4, a5, b1, b2, b3, z3, top]
        for decay, gain in (
            (b1 + b2, b1 * top),
            (b1 + b2 + a3, b1 * top + a3 * z3),
            (b2, 0),
            (b2 + a3, a3 * z3),
        ):
            of_level, of_inflow = mean_level_weights(decay)
            rows += [of_level, of_inflow, of_inflow * gain]
        self._constants = lanes.stack(
            [*rows, *mean_level_weights(a4 + b3), *mean_level_weights(a5)], like
        )

        shallow = values.get("start_flow", 0.0) / np.maximum(values["a4"] + values["b3"], 1e-6)
        deep = shallow * values["b3"] / np.maximum(values["a5"], 1e-6)
        self.stores = {"tanks": lanes.stack([0.0, 0.0, z3, shallow, deep], like)}
        """The canopy and S₁ to S₄, and for KWST each cell's water as a depth over the whole slope."""
        self.names = ["canopy", "ground", "soil", "shallow", "deep"]
        self.quickest = "ground" if core == "lst" else "soil"
        self.flows = {"shallow_flow": values["a4"] * shallow, "deep_flow": values["a5"] * deep}
        self._cells = lanes.stack([0.0] * ((3 if searching else 40) if core == "kwst" else 0), like)
        if core == "kwst":
            self.stores["slope"] = self._cells
        self._work = lanes.empty(len(self._cells), like)
        self._flow = lanes.empty(len(like) * self.parts, like)

    def advance(self, pet: Array, water: Array, seepage: Array, log: Array) -> Array:
        flow = self._flow[: len(water) * self.parts]
        _advance(
            self._constants,
            self.parts,
            self.stores["tanks"],
            self._cells,
            self._work,
            pet,
            water,
            flow,
            log,
        )
        return flow


@inline
def _mean(constants: Array, row: int, level: float, inflow: float) -> float:
    return get(constants, row) * level + get(constants, row + 1) * inflow


@inline
def _soil_mean(constants: Array, row: int, level: float, inflow: float) -> float:
    """With the interflow outlet dry or running: the true regime gives the lower mean."""
    dry = _mean(constants, row, level, inflow) + get(constants, row + 2)
    return maximum(
        minimum(dry, _mean(constants, row + 3, level, inflow) + get(constants, row + 5)), 0.0
    )


@inline
def _quick_flows(constants: Array, level: float, inflow: float) -> tuple[float, float]:
    """Q₁ and Q₂ (5, 6). Newton's method replaces the 5/3 power by its tangent at the mean level."""
    a2, z1 = get(constants, _A2), get(constants, _Z1)
    mean, surface = mean_level(level, inflow, a2), spread(0.0, level)
    if any_positive(mean - z1):
        for _ in range(20):
            over = maximum(mean - z1, 0.0)
            rate, height = 5 / 3 * get(constants, _A1) * power(over, 2 / 3), z1 + 0.4 * over
            mean = minimum(mean, mean_level(level, inflow + rate * height, a2 + rate))
            surface = rate * maximum(mean - height, 0.0)
            if not any_positive(0.99 * over - maximum(mean - z1, 0.0) - 1e-3):
                break
    emptying = 0.5 * level * level / (maximum(0.0 - inflow, 0.0) + level * (1.0 + a2) + 1e-12)
    return surface, a2 * maximum(mean, emptying)


@kernel
def _advance(
    constants: Array, parts: int, levels: Array, cells: Array, work: Array, pet: Array, water: Array, flow: Array,
    log: Array,
) -> None:  # fmt: skip
    """Fill `flow`, and `log` if it has room, with a row a sub-step: the components, no leak, and evaporation."""
    canopy, ponded, soil, shallow, deep = (
        get(levels, 0),
        get(levels, 1),
        get(levels, 2),
        get(levels, 3),
        get(levels, 4),
    )
    z0, z3, share = get(constants, _Z0), get(constants, _Z3), get(constants, _SHARE)
    for step in range(pet.size):
        rain, potential = (
            get(water, step) * (1 / parts),
            get(constants, _FACTOR) * (pet[step] / parts),
        )
        catching = 1.0 - exp2(rain * -1.4426950408889634 / maximum(z0, 1e-6))
        for row in range(step * parts, (step + 1) * parts):
            caught = minimum(maximum(z0 - canopy, 0.0) * catching, rain)  # 15
            dried = minimum(potential, canopy + caught)
            canopy = flushed(canopy + caught - dried)
            upper, lower = share * (potential - dried), (1.0 - share) * (potential - dried)  # 14

            soaked = first = second = from_ground = spread(0.0, rain)
            if any_positive(ponded + rain - caught):
                wet = ponded + rain - caught
                from_ground = minimum(upper, wet)
                wet -= from_ground
                upper -= from_ground
                room = maximum(
                    get(constants, _TOP) - _soil_mean(constants, _SOAKING, soil, 0.0 - upper), 0.0
                )
                capacity = get(constants, _B1) * room  # 10, 16
                if len(cells):
                    ponded = minimum(wet, get(constants, _Z1))
                    soaked = minimum(wet - ponded, capacity)
                    first = wet - ponded - soaked
                else:
                    first, second = _quick_flows(constants, ponded, wet - ponded - capacity)
                    first = minimum(first, wet)
                    second = minimum(second, wet - first)
                    soaked = minimum(capacity, wet - first - second)
                    ponded = flushed(wet - first - second - soaked)
            if len(cells):
                first = run_down(cells, work, get(constants, _A1), first)

            wetness = minimum((soil + 0.5 * soaked) / (z3 + 0.5 * upper), 1.0)
            from_soil = minimum(upper * wetness, soil + soaked)
            mean = _soil_mean(constants, _SOIL, soil, soaked - from_soil)
            soil = soil + soaked - from_soil
            down = minimum(get(constants, _B2) * mean, soil)
            interflow = minimum(get(constants, _A3) * maximum(mean - z3, 0.0), soil - down)
            soil = flushed(soil - down - interflow)

            from_shallow = minimum(lower, shallow + down)
            mean = maximum(_mean(constants, _SHALLOW, shallow, down - from_shallow), 0.0)
            shallow = shallow + down - from_shallow
            down = minimum(get(constants, _B3) * mean, shallow)
            shallow_flow = minimum(get(constants, _A4) * mean, shallow - down)
            shallow = flushed(shallow - down - shallow_flow)

            from_deep = minimum(upper - from_soil, deep + down)
            mean = maximum(_mean(constants, _DEEP, deep, down - from_deep), 0.0)
            deep = deep + down - from_deep
            deep_flow = minimum(get(constants, _A5) * mean, deep)
            deep = flushed(deep - deep_flow)

            put(flow, row, first + second + interflow + shallow_flow + deep_flow)
            if log.size:
                end = (row + 1) * (6 if len(cells) else 7)
                put(log, end - 6, first if len(cells) else second)
                if not len(cells):
                    put(log, end - 7, first)
                put(log, end - 5, interflow)
                put(log, end - 4, shallow_flow)
                put(log, end - 3, deep_flow)
                put(log, end - 1, dried + from_ground + from_soil + from_shallow + from_deep)
    for number, level in enumerate((canopy, ponded, soil, shallow, deep)):
        put(levels, number, level)
