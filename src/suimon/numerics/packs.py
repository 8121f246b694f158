"""Packs of numbers as a type of numba's, and the vector instructions behind their arithmetic.

Kernels use these through `suimon.numerics.lanes`. A function here that takes a `builder` does not
compute: it emits the LLVM instructions that will.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from suimon.core.arrays import Array

WIDTH = 64
"""Parameter sets in a pack: enough independent work to hide the latency of a store's recurrence."""

Emitter = Callable[..., Any]

_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_MANTISSA_BITS = 23
_FUSED = ("contract",)  # a product and a sum may become one instruction


class _Pack(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Pack({dtype})")


@register_model(_Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: _Pack) -> None:
        element = manager.lookup(pack.dtype).get_value_type()
        super().__init__(manager, pack, ir.VectorType(element, WIDTH))


def _widened(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """A number or a pack as the wanted type."""
    if isinstance(given, _Pack):
        return value
    if not isinstance(wanted, _Pack):
        return context.cast(builder, value, given, wanted)
    number = context.cast(builder, value, given, wanted.dtype)
    blank = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    in_first_lane = builder.insert_element(blank, number, ir.IntType(32)(0))
    return builder.shuffle_vector(in_first_lane, blank, ir.Constant(_INTEGERS, None))


def _common_type(*operands: Any) -> Any:
    """A pack if any operand is one, and else a double."""
    for operand in operands:
        if isinstance(operand, _Pack):
            return operand
    return types.float64


def _operation(emit: Emitter, result: Any, *operands: Any) -> tuple[Any, Emitter]:
    """The signature and code generator of an operation whose operands are brought to one type."""
    common = _common_type(*operands)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        widened = [
            _widened(context, builder, value, given, common)
            for value, given in zip(values, signature.args, strict=True)
        ]
        return emit(builder, *widened)

    return result(*operands), generate


def unary(emit: Emitter) -> Any:
    """A function for kernels, of one number or pack."""

    def typed(_: Any, x: Any) -> Any:
        return _operation(emit, _common_type(x), x)

    return intrinsic(typed)


def binary(emit: Emitter) -> Any:
    """A function for kernels, of two numbers or packs."""

    def typed(_: Any, x: Any, y: Any) -> Any:
        return _operation(emit, _common_type(x, y), x, y)

    return intrinsic(typed)


def _teach_arithmetic(instruction: str, *operators: Any) -> None:
    """Let Python's operators work on packs."""

    def emit(builder: Any, x: Any, y: Any) -> Any:
        return getattr(builder, instruction)(x, y, flags=_FUSED)

    apply = binary(emit)

    def implementation(x, y):  # type: ignore[no-untyped-def]
        if isinstance(_common_type(x, y), _Pack):
            return lambda x, y: apply(x, y)
        return None

    for symbol in operators:
        overload(symbol, jit_options={"forceinline": True})(implementation)


_teach_arithmetic("fadd", operator.add, operator.iadd)
_teach_arithmetic("fsub", operator.sub, operator.isub)
_teach_arithmetic("fmul", operator.mul, operator.imul)
_teach_arithmetic("fdiv", operator.truediv, operator.itruediv)


def _call_llvm(builder: Any, name: str, x: Any) -> Any:
    """One of LLVM's own functions of one argument."""
    if isinstance(x.type, ir.VectorType):
        suffix = f"v{WIDTH}{x.type.element.intrinsic_name}"
    else:
        suffix = x.type.intrinsic_name
    signature = ir.FunctionType(x.type, [x.type])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, [x])


def _is_single_precision(x: Any) -> bool:
    return isinstance(x.type, ir.VectorType) and x.type.element == ir.FloatType()


def _constant(like: Any, value: float) -> Any:
    return ir.Constant(like.type, [value] * WIDTH)


def _polynomial(builder: Any, x: Any, coefficients: Array) -> Any:
    """By Horner's rule."""
    total = _constant(x, float(coefficients[-1]))
    for coefficient in coefficients[-2::-1]:
        product = builder.fmul(total, x, flags=_FUSED)
        total = builder.fadd(product, _constant(x, float(coefficient)), flags=_FUSED)
    return total


def _coefficients(
    function: Callable[[Array], Array], degree: int, low: float, high: float
) -> Array:
    """Of the polynomial that follows a function from `low` to `high`."""
    fitted = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return fitted.convert(kind=np.polynomial.Polynomial).coef


def emit_maximum(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


def emit_minimum(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


def emit_absolute(builder: Any, x: Any) -> Any:
    return _call_llvm(builder, "fabs", x)


def emit_exp2(builder: Any, x: Any) -> Any:
    """2^x = 2^fraction × 2^whole, of which the second factor only shifts the exponent's bits.

    LLVM would call the C library once a lane, so single precision gets a polynomial, good to 3e-7.
    """
    if not _is_single_precision(x):
        return _call_llvm(builder, "exp2", x)
    x = emit_maximum(builder, x, _constant(x, -60.0))
    x = emit_minimum(builder, x, _constant(x, 60.0))
    whole = _call_llvm(builder, "floor", x)
    fraction = builder.fsub(x, whole)
    mantissa = _polynomial(builder, fraction, _coefficients(np.exp2, 5, 0, 1))
    exponent = builder.fptosi(whole, _INTEGERS)
    mantissa_bits = builder.bitcast(mantissa, _INTEGERS)
    exponent_bits = builder.shl(exponent, _constant(exponent, _MANTISSA_BITS))
    return builder.bitcast(builder.add(mantissa_bits, exponent_bits), x.type)


def emit_log2(builder: Any, x: Any) -> Any:
    """log2(x) = exponent + log2(1 + u), where the mantissa 1 + u lies between √½ and √2."""
    if not _is_single_precision(x):
        return _call_llvm(builder, "log2", x)
    bits = builder.bitcast(x, _INTEGERS)
    shift = _constant(bits, _MANTISSA_BITS)
    root_half_bits = _constant(bits, int(np.float32(math.sqrt(0.5)).view(np.int32)))
    exponent = builder.ashr(builder.sub(bits, root_half_bits), shift)
    mantissa_bits = builder.sub(bits, builder.shl(exponent, shift))
    u = builder.fsub(builder.bitcast(mantissa_bits, x.type), _constant(x, 1.0))
    coefficients = _coefficients(_log2_ratio, 7, math.sqrt(0.5) - 1, math.sqrt(2) - 1)
    of_mantissa = builder.fmul(u, _polynomial(builder, u, coefficients), flags=_FUSED)
    return builder.fadd(builder.sitofp(exponent, x.type), of_mantissa, flags=_FUSED)


def _log2_ratio(u: Array) -> Array:
    return np.asarray(np.log2(1 + u) / u)


def _if_above(_: Any, x: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, x: Any, limit: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", x, limit), then, otherwise)

    operands = (x, limit, then, otherwise)
    return _operation(emit, _common_type(*operands), *operands)


def _any_positive(_: Any, x: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        is_positive = builder.fcmp_ordered(">", value, ir.Constant(value.type, None))
        if not isinstance(value.type, ir.VectorType):
            return is_positive
        one_bit_a_lane = ir.IntType(WIDTH)
        mask = builder.bitcast(is_positive, one_bit_a_lane)
        return builder.icmp_unsigned("!=", mask, one_bit_a_lane(0))

    return _operation(emit, types.boolean, x)


def _spread(_: Any, value: Any, like: Any) -> Any:
    def emit(builder: Any, value: Any, like: Any) -> Any:
        return value  # it has been widened already

    return _operation(emit, _common_type(like), value, like)


def _row_type(array: Any) -> Any:
    """The type of one row of an array, which must be contiguous."""
    if array.layout != "C":
        raise numba.TypingError("lanes need a C-contiguous array")
    return _Pack(array.dtype) if array.ndim == 2 else array.dtype


def _row_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, values[0]).data
    row = context.cast(builder, values[1], index, types.intp)
    address = builder.gep(data, [row], source_etype=context.get_value_type(_row_type(array)))
    # An opaque pointer, since numba's may still say that it leads to a single number.
    address.type = ir.PointerType()
    return address


def _get(_: Any, array: Any, row: Any) -> Any:
    row_type = _row_type(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _row_address(context, builder, signature, values)
        loaded_type = context.get_value_type(row_type)
        return builder.load(address, typ=loaded_type, align=array.dtype.bitwidth // 8)

    return row_type(array, row), generate


def _put(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        widened = _widened(context, builder, values[2], value, _row_type(array))
        address = _row_address(context, builder, signature, values)
        builder.store(widened, address, align=array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return types.none(array, row, value), generate


IF_ABOVE = intrinsic(_if_above)
ANY_POSITIVE = intrinsic(_any_positive)
SPREAD = intrinsic(_spread)
GET = intrinsic(_get)
PUT = intrinsic(_put)
