"""The factor on precipitation, with which every block of steps begins.

A kernel's cache is keyed on all that its module imports. In `engine`, this one would make every
command read most of the package's source as it starts.
"""

from suimon.core.arrays import Array
from suimon.numerics.lanes import get, kernel, put


@kernel
def scale_rain(constants: Array, precip: Array, water: Array) -> None:
    """Fill `water` with the precipitation × the rain factor, which is the one constant."""
    rain_factor = get(constants, 0)
    for step in range(precip.size):
        put(water, step, rain_factor * precip[step])
