"""Sheet flow down a plane, for KWST.

It is the kinematic wave ∂h/∂t + ∂q/∂x = r, with q = rate × h^(5/3), and x from 0 at the top to 1
at the foot. A cell holds its water as a depth over the whole slope, so its h is that × the number
of cells.
"""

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
_MOST_COURANT = 0.9


@inline
def run_down(cells: Array, speeds: Array, rate: float, rain: float) -> float:
    """Spread one step's rain over the cells, and return what leaves the foot.

    `rate` is per step, and `speeds` is work space. The step is divided into as many passes as keep
    the Courant number below 1.
    """
    count = len(cells)
    outflow = spread(0.0, rain)
    if not any_positive(rain + get(cells, count - 1) - _STILL):
        for cell in range(count):
            put(cells, cell, get(cells, cell) + rain * (1 / count))
        return outflow

    # The foot cannot rise past both its present depth and the one that is steady under this rain.
    foot_depth = get(cells, count - 1) * count
    steady_depth = power(rain / rate, 0.6)
    deepest = minimum(foot_depth + rain, maximum(foot_depth, steady_depth))
    courant = 5 / 3 * count * rate * power(deepest, 2 / 3)

    passes = spread(1.0, rain)
    most_passes = 1
    while any_positive(courant - _MOST_COURANT * passes):
        most_passes += 1 + most_passes // 8
        passes = if_above(courant, _MOST_COURANT * passes, most_passes, passes)

    rate = rate / passes
    rain = rain / passes
    for done in range(most_passes):
        # A lane that has taken all of its own passes stands still.
        rate = if_above(passes, done, rate, 0.0)
        rain = if_above(passes, done, rain, 0.0)
        outflow += _one_pass(cells, speeds, rate, rain)
    return outflow


@inline
def _one_pass(cells: Array, speeds: Array, rate: float, rain: float) -> float:
    """One pass of Lax and Wendroff's scheme with limited gradients. Returns the foot's outflow.

    The depth only ever rises downhill, so there is no shock.
    """
    count = len(cells)
    for cell in range(count):
        put(speeds, cell, rate * power(_midway_depth(cells, cell, rain), 2 / 3))

    passed_on = spread(0.0, rain)
    flux = get(speeds, 0) * _midway_depth(cells, 0, rain)
    rise_behind = 2.0 * flux  # the flux is zero at the top, half a cell away
    for cell in range(count):
        rise_ahead = rise_behind
        if cell + 1 < count:
            rise_ahead = get(speeds, cell + 1) * _midway_depth(cells, cell + 1, rain) - flux
        central = 0.5 * (rise_ahead + rise_behind)
        gradient = maximum(minimum(2.0 * minimum(rise_ahead, rise_behind), central), 0.0)
        courant = 5 / 3 * count * get(speeds, cell)

        water = get(cells, cell) + passed_on + rain * (1 / count)
        passed_on = minimum(flux + 0.5 * gradient * maximum(1.0 - courant, 0.0), water)
        put(cells, cell, water - passed_on)
        flux = flux + rise_ahead
        rise_behind = rise_ahead
    return passed_on


@inline
def _midway_depth(cells: Array, cell: int, rain: float) -> float:
    """The depth h of a cell, once half of the pass's rain has fallen."""
    return get(cells, cell) * len(cells) + 0.5 * rain
