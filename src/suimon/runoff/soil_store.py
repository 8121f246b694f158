"""A soil store above the tanks: the wetter it is, the larger the share of rain that it passes on."""

from collections.abc import Mapping
from typing import Any

from suimon.core.arrays import Array
from suimon.numerics.lanes import any_positive, clip, get, kernel, maximum, minimum, power, put

START_WETNESS = 0.6


def soil_constants(values: Mapping[str, Any], step_d: float) -> list[Any]:
    """The rows that `wet_soil` reads."""
    return [
        values["soil_capacity"],
        values["runoff_exponent"],
        1 / values["stress_below"],
        values["percolation"] * step_d,
        values["interception"],
        values["bypass"],
        values["evaporation_factor"],
    ]


@kernel
def wet_soil(
    constants: Array, store: Array, pet: Array, water: Array, seepage: Array, log: Array
) -> None:
    """Turn the rain and melt in `water` into what runs on to the top tank, by the midpoint rule.

    Percolation goes to `seepage`, and evaporation to `log` if that has room.
    """
    capacity, exponent, ease = get(constants, 0), get(constants, 1), get(constants, 2)
    per_capacity = 1.0 / capacity
    held = get(store, 0)
    for step in range(pet.size):
        rain, demand = get(water, step), get(constants, 6) * pet[step]
        intercepted = minimum(rain, demand) * get(constants, 4)
        demand -= intercepted
        bypass = (rain - intercepted) * get(constants, 5)
        rain = rain - intercepted - bypass

        wetness = held * per_capacity
        raining = any_positive(rain)
        gain = rain - demand * minimum(wetness * ease, 1.0)
        if raining:
            gain -= rain * power(wetness, exponent)
        wetness = clip(wetness + 0.5 * per_capacity * gain, 0.0, 1.0)
        excess = rain * minimum(power(wetness, exponent), 1.0) if raining else rain
        held = maximum(held + rain - excess, 0.0)
        transpired = minimum(demand * minimum(wetness * ease, 1.0), held)
        held -= transpired
        square = maximum(
            wetness * wetness, 1e-12
        )  # its square stays clear of slow, subnormal numbers
        percolated = minimum(get(constants, 3) * square * square, held)
        held -= percolated
        overflow = maximum(held - capacity, 0.0)
        held -= overflow

        put(water, step, excess + overflow + bypass)
        put(seepage, step, percolated)
        if log.size:
            put(log, step, intercepted + transpired)
    put(store, 0, held)
