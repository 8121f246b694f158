"""Sheet flow down a plane: the kinematic wave ∂h/∂t + ∂q/∂x = r, with q = rate × h^(5/3) and x from 0 to 1."""

from suimon.core.arrays import Array
from suimon.numerics.lanes import (
    any_positive,
    get,
    if_above,
    inline,
    maximum,
    minimum,
    power,
    put,
    spread,
)

_STILL = 1e-7  # mm in the lowest cell: below this, what could move in a step is lost in rounding


@inline
def run_down(cells: Array, speeds: Array, rate: float, rain: float) -> float:
    """Spread one step's rain over the cells and return what leaves the foot. `rate` is per step.

    A cell holds its water as a depth over the whole slope. The scheme is Lax and Wendroff's with limited slopes, in
    as many passes as keep the Courant number below 1. The depth only ever rises downhill, so there is no shock.
    """
    count, left = len(cells), spread(0.0, rain)
    if not any_positive(rain + get(cells, count - 1) - _STILL):
        for cell in range(count):
            put(cells, cell, get(cells, cell) + rain * (1 / count))
        return left
    # The foot cannot rise past both its present depth and the depth that is steady under this rain.
    foot = get(cells, count - 1) * count
    deepest = minimum(foot + rain, maximum(foot, power(rain / rate, 0.6)))
    courant, passes, most = 5 / 3 * count * rate * power(deepest, 2 / 3), spread(1.0, rain), 1
    while any_positive(courant - 0.9 * passes):
        most += 1 + most // 8
        passes = if_above(courant, 0.9 * passes, most, passes)
    rate, rain = rate / passes, rain / passes
    for done in range(most):
        rate, rain = (
            if_above(passes, done, rate, 0.0),
            if_above(passes, done, rain, 0.0),
        )  # lanes end one by one
        for cell in range(count):
            put(speeds, cell, rate * power(get(cells, cell) * count + 0.5 * rain, 2 / 3))
        inflow = spread(0.0, rain)
        here = get(speeds, 0) * (get(cells, 0) * count + 0.5 * rain)
        behind = 2.0 * here
        for cell in range(count):
            ahead = behind
            if cell + 1 < count:
                ahead = get(speeds, cell + 1) * (get(cells, cell + 1) * count + 0.5 * rain) - here
            slope = maximum(minimum(2.0 * minimum(ahead, behind), 0.5 * (ahead + behind)), 0.0)
            water = get(cells, cell) + inflow + rain * (1 / count)
            inflow = minimum(
                here + 0.5 * slope * maximum(1.0 - 5 / 3 * count * get(speeds, cell), 0.0), water
            )
            put(cells, cell, water - inflow)
            here, behind = here + ahead, ahead
        left += inflow
    return left
