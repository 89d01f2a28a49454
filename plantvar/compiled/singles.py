"""Eight single-precision numbers at once, for loops that are too short for the compiler to vectorise.

`Singles` exists in compiled code only. It has + and ×, with its like.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
Singles: TypeAlias = Any

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_intrinsic: Callable[..., Any] = intrinsic  # whose functions are called without their first argument


class _SinglesType(types.Type):
    pass


_SINGLES = _SinglesType("Singles")


@register_model(_SinglesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda context: lambda a, b: _SINGLES if a == b == _SINGLES else None)
    lower_builtin(operation, _SINGLES, _SINGLES)(
        lambda context, builder, signature, values: getattr(builder, instruction)(*values, flags=["contract"])
    )


_define(operator.add, "fadd")
_define(operator.mul, "fmul")


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, _VECTOR.as_pointer())


@_intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """From a contiguous array of singles, at an index into all its entries. The bounds are not checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *values), align=4, typ=_VECTOR)

    return _SINGLES(array, types.int64), generate


@_intrinsic
def store(typing: Any, array: Any, index: Any, singles: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, array, *values[:2]), align=4)
        return context.get_dummy_value()

    return types.void(array, types.int64, _SINGLES), generate


@_intrinsic
def lesser(typing: Any, one: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values), *values)

    return _SINGLES(_SINGLES, _SINGLES), generate


@_intrinsic
def repeated(typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _SINGLES(types.float32), generate
