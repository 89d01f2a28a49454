"""Eight numbers that compiled code treats as one, with the usual operators.

The compiler vectorises only plain loops. A sweep through a farm is not one, so it holds eight wind speeds in
a `Vector`: one AVX-512 register, or several narrower ones on other processors. A single number mixes freely
with vectors, and the functions here that take either are marked so.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
#: It exists in compiled code only. Comparing vectors gives a mask.
Vector: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_FLAGS = ("contract", "nsz")  # no reordering, which would undo the rounding in `scaled` and `exponent_of`
_intrinsic: Callable[..., Any] = intrinsic  # whose functions are called without their first argument


class _VectorType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_VECTOR, _MASK = _VectorType("Vector"), _MaskType("Mask")


@register_model(_VectorType)
@register_model(_MaskType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _VECTOR else ir.VectorType(ir.IntType(1), LANES))


def _widest(*kinds: Any) -> Any:
    return _VECTOR if _VECTOR in kinds else types.float64


def _cast(context: Any, builder: Any, kinds: Any, values: Any, to: Any = _VECTOR) -> list[Any]:
    """Numbers and vectors, all as `to`."""
    cast = []
    for kind, value in zip(kinds, values, strict=True):
        if kind != _VECTOR:
            value = context.cast(builder, value, kind, types.float64)
            if to == _VECTOR:
                first = builder.insert_element(_DOUBLES(ir.Undefined), value, ir.IntType(32)(0))
                value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        cast.append(value)
    return cast


def _define(operators: list[Any], result: Any, emit: Callable[..., Any]) -> None:
    def typer(context: Any) -> Any:
        return lambda left, right: result if _VECTOR in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_cast(context, builder, signature.args, values))

    for function in operators:
        type_callable(function)(typer)
        for kinds in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
            lower_builtin(function, *kinds)(lower)


_define([operator.add, operator.iadd], _VECTOR, lambda builder, a, b: builder.fadd(a, b, flags=_FLAGS))
_define([operator.sub, operator.isub], _VECTOR, lambda builder, a, b: builder.fsub(a, b, flags=_FLAGS))
_define([operator.mul, operator.imul], _VECTOR, lambda builder, a, b: builder.fmul(a, b, flags=_FLAGS))
_define([operator.truediv], _VECTOR, lambda builder, a, b: builder.fdiv(a, b, flags=_FLAGS))
_define([operator.lt], _MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define([operator.gt], _MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define([operator.eq], _MASK, lambda builder, a, b: builder.fcmp_ordered("==", a, b))


def _call(builder: Any, name: str, value: Any) -> Any:
    """One of LLVM's own functions of a number or a vector."""
    name = f"llvm.{name}.{f'v{LANES}' if value.type == _DOUBLES else ''}f64"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(value.type, [value.type]), name)
    return builder.call(function, [value])


def _lane_by_lane(emit: Callable[..., Any], *kinds: Any) -> Any:
    result = _widest(*kinds)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_cast(context, builder, signature.args, values, result))

    return result(*kinds), generate


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """Of numbers or vectors. It is b where a is NaN."""
    return _lane_by_lane(_lesser, a, b)


@_intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """Of numbers or vectors. It is b where a is NaN."""
    return _lane_by_lane(_greater, a, b)


@_intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    """Of a number or a vector."""
    return _lane_by_lane(lambda builder, x: _call(builder, "sqrt", x), x)


@_intrinsic
def absolute(typing: Any, x: Any) -> Any:
    """Of a number or a vector."""
    return _lane_by_lane(lambda builder, x: _call(builder, "fabs", x), x)


@_intrinsic
def rounded(typing: Any, x: Any) -> Any:
    """The nearest whole number, of a number or a vector."""
    return _lane_by_lane(lambda builder, x: _call(builder, "rint", x), x)


@_intrinsic
def polynomial(typing: Any, coefficients: Any, t: Any) -> Any:
    """Of odd degree, from a tuple with the highest power first, at a number or a vector.

    It is written out, since a loop in here would stop the compiler from vectorising the loop around it. Even
    and odd powers go apart, which halves the chain of dependent operations.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = [*cgutils.unpack_tuple(builder, values[0]), values[1]]
        *terms, at = _cast(context, builder, [*coefficients, t], numbers, _widest(t))

        def horner(terms: list[Any], x: Any) -> Any:
            return reduce(lambda a, b: builder.fadd(builder.fmul(a, x, flags=_FLAGS), b, flags=_FLAGS), terms)

        square = builder.fmul(at, at, flags=_FLAGS)
        return horner([horner(terms[::2], square), horner(terms[1::2], square)], at)

    return _widest(t)(coefficients, t), generate


def _like(value: Any, number: float) -> Any:
    """A constant: an integer or a float, alone or in every lane as `value` is."""
    kind = ir.IntType(64) if isinstance(number, int) else ir.DoubleType()
    if isinstance(value.type, ir.VectorType):
        return ir.VectorType(kind, LANES)([number] * LANES)
    return kind(number)


@_intrinsic
def scaled(typing: Any, x: Any, power: Any) -> Any:
    """x × 2 ** power, for whole powers within ±1022. Of numbers or vectors."""

    def emit(builder: Any, x: Any, power: Any) -> Any:
        biased = builder.fadd(power, _like(x, 2.0**52 + 1023), flags=_FLAGS)
        bits = builder.shl(builder.bitcast(biased, _like(x, 0).type), _like(x, 52))
        return builder.fmul(x, builder.bitcast(bits, x.type), flags=_FLAGS)

    return _lane_by_lane(emit, x, power)


@_intrinsic
def exponent_of(typing: Any, x: Any) -> Any:
    """The whole part of log₂ x, of a positive number or vector."""

    def emit(builder: Any, x: Any) -> Any:
        bits = builder.lshr(builder.bitcast(x, _like(x, 0).type), _like(x, 52))
        biased = builder.bitcast(builder.or_(bits, _like(x, 0x433 << 52)), x.type)
        return builder.fsub(biased, _like(x, 2.0**52 + 1023), flags=_FLAGS)

    return _lane_by_lane(emit, x)


@_intrinsic
def where(typing: Any, condition: Any, a: Any, b: Any) -> Any:
    """a where the condition holds, and b elsewhere. Of numbers or vectors."""
    result = _VECTOR if condition == _MASK else _widest(a, b)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_cast(context, builder, signature.args[1:], values[1:], result))

    return result(condition, a, b), generate


@_intrinsic
def filled(typing: Any, number: Any) -> Any:
    """A vector with this number in every lane."""
    return _VECTOR(number), lambda context, builder, _, values: _cast(context, builder, [number], values)[0]


@_intrinsic
def bits_of(typing: Any, mask: Any) -> Any:
    """A bit for each lane, lowest first. So it is true if the comparison holds in any."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(_MASK), generate


@_intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.Constant(ir.IntType(1), 1))

    return types.uint64(types.uint64), generate


def _across(combine: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, step = values[0], LANES
        while step := step // 2:
            partners = ir.VectorType(ir.IntType(32), LANES)([lane ^ step for lane in range(LANES)])
            value = combine(builder, value, builder.shuffle_vector(value, value, partners))
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(_VECTOR), generate


@_intrinsic
def sum_of(typing: Any, vector: Any) -> Any:
    """The sum of a vector's lanes."""
    return _across(lambda builder, a, b: builder.fadd(a, b, flags=_FLAGS))


@_intrinsic
def largest_of(typing: Any, vector: Any) -> Any:
    """The largest of a vector's lanes."""
    return _across(_greater)


def _pointer(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    if kinds[0].layout != "C" or kinds[0].dtype != types.float64:
        raise TypeError("vectors lie in contiguous arrays of floats")
    array = context.make_array(kinds[0])(context, builder, values[0])
    given = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    index += [context.get_constant(types.intp, 0)] * (kinds[0].ndim - len(index))
    first = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
    return builder.bitcast(first, _DOUBLES.as_pointer())


@_intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at a tuple of indices. Those left out are 0, and no bound is checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature.args, values), align=8)

    return _VECTOR(array, index), generate


@_intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Put a vector, or a number in every lane, where `load` finds it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _cast(context, builder, signature.args[2:], values[2:])[0]
        builder.store(vector, _pointer(context, builder, signature.args, values), align=8)
        return context.get_dummy_value()

    return types.void(array, index, value), generate


@_intrinsic
def add_to(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Add to the vector that `load` finds there."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, signature.args, values)
        builder.store(builder.fadd(builder.load(pointer, align=8), values[2], flags=_FLAGS), pointer, align=8)
        return context.get_dummy_value()

    return types.void(array, index, _VECTOR), generate
