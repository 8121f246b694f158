"""One kernel for a single run and for a whole population.

A kernel reads its numbers with `get(array, row)` and writes them with `put`. From a one-dimensional array that is
a plain float. From an array of shape (rows, WIDTH) it is a pack of WIDTH numbers, one for each parameter set, on
which arithmetic and the functions below compile to vector instructions. The same source therefore serves both,
the vectorising does not hang on the optimiser's mood, and a literal such as 0.5 does not widen single precision.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from suimon.core.arrays import Array
from suimon.numerics.cache import cached

WIDTH = 64
"""Parameter sets in a pack: enough independent work to hide the latency of a store's recurrence."""

Function = TypeVar("Function", bound=Callable[..., Any])
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)


def kernel(function: Function) -> Function:
    """Compile a function on first use and keep the result on disk."""
    return cast(Function, cached(function, nogil=True, error_model="numpy"))


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy")(function))


def empty(rows: int, like: Array) -> Array:
    """An array with the lanes and precision of `like`, aligned so that no pack straddles a cache line."""
    shape = (rows, *like.shape[1:])
    size = math.prod(shape) * like.itemsize
    raw = np.empty(size + 64, np.uint8)
    skip = -raw.__array_interface__["data"][0] % 64
    return raw[skip : skip + size].view(like.dtype).reshape(shape)


def stack(rows: Sequence[Any], like: Array) -> Array:
    """Rows for a kernel to read, each from one number or from one number a lane."""
    stacked = empty(len(rows), like)
    for number, row in enumerate(rows):
        stacked[number] = row
    return stacked


class _Pack(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Pack({dtype})")


@register_model(_Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: _Pack) -> None:
        element = manager.lookup(pack.dtype).get_value_type()
        super().__init__(manager, pack, ir.VectorType(element, WIDTH))


def _widen(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """A number or a pack as the wanted type."""
    if isinstance(given, _Pack):
        return value
    if not isinstance(wanted, _Pack):
        return context.cast(builder, value, given, wanted)
    vector = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(
        vector, context.cast(builder, value, given, wanted.dtype), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, vector, ir.Constant(_INTEGERS, None))


def _common(*given: Any) -> Any:
    return next((kind for kind in given if isinstance(kind, _Pack)), types.float64)


def _lowered(emit: Callable[..., Any], result: Any, *given: Any) -> tuple[Any, Callable[..., Any]]:
    """The signature and code generator of an operation whose operands are brought to one type."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(
            builder, *(_widen(context, builder, v, kind, _common(*given)) for v, kind in pairs)
        )

    return result(*given), generate


def _unary(emit: Callable[..., Any]) -> Callable[[float], float]:
    return cast(Any, intrinsic(lambda _, x: _lowered(emit, _common(x), x)))  # type: ignore[no-any-return]


def _binary(emit: Callable[..., Any]) -> Callable[[float, float], float]:
    return cast(Any, intrinsic(lambda _, x, y: _lowered(emit, _common(x, y), x, y)))  # type: ignore[no-any-return]


def _arithmetic(instruction: str, *operators: Any) -> None:
    apply = _binary(lambda builder, x, y: getattr(builder, instruction)(x, y, flags=("contract",)))

    def choose(x, y):  # type: ignore[no-untyped-def]
        return (lambda x, y: apply(x, y)) if isinstance(_common(x, y), _Pack) else None

    for each in operators:
        overload(each, jit_options={"forceinline": True})(choose)


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv, operator.itruediv)


def _llvm(builder: Any, name: str, x: Any) -> Any:
    packed = isinstance(x.type, ir.VectorType)
    kind = f"v{WIDTH}{x.type.element.intrinsic_name}" if packed else x.type.intrinsic_name
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(x.type, [x.type]), f"llvm.{name}.{kind}"
    )
    return builder.call(function, [x])


def _single(x: Any) -> bool:
    return isinstance(x.type, ir.VectorType) and x.type.element == ir.FloatType()


def _all(like: Any, value: float) -> Any:
    return ir.Constant(like.type, [value] * WIDTH)


def _polynomial(builder: Any, x: Any, coefficients: Array) -> Any:
    total = _all(x, float(coefficients[-1]))
    for coefficient in coefficients[-2::-1]:
        product = builder.fmul(total, x, flags=("contract",))
        total = builder.fadd(product, _all(x, float(coefficient)), flags=("contract",))
    return total


def _series(function: Callable[[Array], Array], degree: int, low: float, high: float) -> Array:
    fitted = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return fitted.convert(kind=np.polynomial.Polynomial).coef


def _larger(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


def _smaller(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


def _exp2(builder: Any, x: Any) -> Any:
    # LLVM would call the C library once a lane, so single precision gets a polynomial, good to 3e-7.
    if not _single(x):
        return _llvm(builder, "exp2", x)
    x = _smaller(builder, _larger(builder, x, _all(x, -60.0)), _all(x, 60.0))
    whole = _llvm(builder, "floor", x)
    mantissa = _polynomial(builder, builder.fsub(x, whole), _series(np.exp2, 5, 0, 1))
    power = builder.fptosi(whole, _INTEGERS)
    bits = builder.add(builder.bitcast(mantissa, _INTEGERS), builder.shl(power, _all(power, 23)))
    return builder.bitcast(bits, x.type)


def _log2(builder: Any, x: Any) -> Any:
    if not _single(x):
        return _llvm(builder, "log2", x)
    bits = builder.bitcast(x, _INTEGERS)
    root_half = int(np.float32(math.sqrt(0.5)).view(np.int32))
    power = builder.ashr(builder.sub(bits, _all(bits, root_half)), _all(bits, 23))
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(power, _all(bits, 23))), x.type)
    near = builder.fsub(mantissa, _all(x, 1.0))
    series = _series(lambda u: np.log2(1 + u) / u, 7, math.sqrt(0.5) - 1, math.sqrt(2) - 1)
    product = builder.fmul(near, _polynomial(builder, near, series), flags=("contract",))
    return builder.fadd(builder.sitofp(power, x.type), product, flags=("contract",))


maximum = _binary(_larger)
minimum = _binary(_smaller)
absolute = _unary(lambda builder, x: _llvm(builder, "fabs", x))
exp2 = _unary(_exp2)
log2 = _unary(_log2)
"""Of a positive number."""


@inline
def power(x: float, exponent: float) -> float:
    """x ** exponent for x ≥ 0 and a positive exponent."""
    return exp2(exponent * log2(maximum(x, 1e-30)))


@inline
def clip(x: float, low: float, high: float) -> float:
    return minimum(maximum(x, low), high)


def _if_above(_: Any, x: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), c, d)

    return _lowered(emit, _common(x, limit, then, otherwise), x, limit, then, otherwise)


def _any_positive(_: Any, x: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        above = builder.fcmp_ordered(">", value, ir.Constant(value.type, None))
        if not isinstance(value.type, ir.VectorType):
            return above
        return builder.icmp_unsigned(
            "!=", builder.bitcast(above, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0)
        )

    return _lowered(emit, types.boolean, x)


def _row(array: Any) -> Any:
    """The type of one row of an array, which must be contiguous."""
    if array.layout != "C":
        raise numba.TypingError("lanes need a C-contiguous array")
    return _Pack(array.dtype) if array.ndim == 2 else array.dtype


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, values[0]).data
    row = context.cast(builder, values[1], index, types.intp)
    address = builder.gep(data, [row], source_etype=context.get_value_type(_row(array)))
    address.type = (
        ir.PointerType()
    )  # opaque: numba's pointer may still say that it leads to a single number
    return address


def _get(_: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load(
            address, typ=context.get_value_type(_row(array)), align=array.dtype.bitwidth // 8
        )

    return _row(array)(array, row), generate


def _put(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = _widen(context, builder, values[2], value, _row(array))
        builder.store(
            packed, _address(context, builder, signature, values), align=array.dtype.bitwidth // 8
        )
        return context.get_dummy_value()

    return types.none(array, row, value), generate


def _spread(_: Any, value: Any, like: Any) -> Any:
    return _lowered(lambda builder, x, y: x, _common(like), value, like)


if_above: Callable[[float, float, float, float], float] = intrinsic(_if_above)
"""`if_above(x, limit, then, otherwise)`: a branch, taken lane by lane."""

any_positive: Callable[[float], bool] = intrinsic(_any_positive)
"""Whether any lane is above zero: for skipping work that would change nothing in any of them."""

get: Callable[[Array, int], float] = intrinsic(_get)
put: Callable[[Array, int, float], None] = intrinsic(_put)

spread: Callable[[float, float], float] = intrinsic(_spread)
"""`spread(value, like)`: a number in every lane, to start a variable that will hold packs."""
