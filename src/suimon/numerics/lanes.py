"""One kernel for a single run and for a whole population.

A kernel reads its numbers with `get(array, row)` and writes them with `put`. From a one-dimensional
array that is a plain float. From an array of shape (rows, WIDTH) it is a pack of WIDTH numbers, one
for each parameter set, on which arithmetic and the functions below compile to vector instructions.
The same source therefore serves both. The vectorising does not depend on the optimiser, and a
literal such as 0.5 does not widen single precision.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba
import numpy as np

from suimon.core.arrays import Array
from suimon.numerics import packs
from suimon.numerics.cache import cached

WIDTH = packs.WIDTH
"""How many parameter sets a kernel runs at once."""

Function = TypeVar("Function", bound=Callable[..., Any])
_CACHE_LINE = 64  # bytes


def kernel(function: Function) -> Function:
    """Compile a function on first use and keep the result on disk."""
    return cast(Function, cached(function, nogil=True, error_model="numpy"))


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy")(function))


def empty(rows: int, like: Array) -> Array:
    """An array with the lanes and precision of `like`, in which no pack straddles a cache line."""
    shape = (rows, *like.shape[1:])
    size = math.prod(shape) * like.itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    address = raw.__array_interface__["data"][0]
    skip = -address % _CACHE_LINE
    return raw[skip : skip + size].view(like.dtype).reshape(shape)


def stack(rows: Sequence[Any], like: Array) -> Array:
    """Rows for a kernel to read, each from one number or from one number a lane."""
    stacked = empty(len(rows), like)
    for number, row in enumerate(rows):
        stacked[number] = row
    return stacked


get: Callable[[Array, int], float] = packs.GET
"""`get(array, row)`: a number, or a pack of them."""

put: Callable[[Array, int, float], None] = packs.PUT
"""`put(array, row, value)`."""

spread: Callable[[float, float], float] = packs.SPREAD
"""`spread(value, like)`: a number in every lane, to start a variable that will hold packs."""

if_above: Callable[[float, float, float, float], float] = packs.IF_ABOVE
"""`if_above(x, limit, then, otherwise)`: a branch, taken lane by lane."""

any_positive: Callable[[float], bool] = packs.ANY_POSITIVE
"""Whether any lane is above zero: for skipping work that would change nothing in any of them."""

maximum: Callable[[float, float], float] = packs.binary(packs.emit_maximum)
minimum: Callable[[float, float], float] = packs.binary(packs.emit_minimum)
absolute: Callable[[float], float] = packs.unary(packs.emit_absolute)
exp2: Callable[[float], float] = packs.unary(packs.emit_exp2)
log2: Callable[[float], float] = packs.unary(packs.emit_log2)
"""Of a positive number."""


@inline
def power(x: float, exponent: float) -> float:
    """x ** exponent for x ≥ 0 and a positive exponent."""
    return exp2(exponent * log2(maximum(x, 1e-30)))


@inline
def clip(x: float, low: float, high: float) -> float:
    return minimum(maximum(x, low), high)
