"""Vectors of `WIDTH` float32 for kernels whose loops are too short for the compiler to vectorise well."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

WIDTH = 16

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="float32x16")


@register_model(_VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _VECTOR)


_vector = _VectorType()


@intrinsic
def _load(typing_context: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        return builder.load(builder.bitcast(first, _VECTOR.as_pointer()), align=4)

    return (_vector(array, types.int64), generate) if array.dtype == types.float32 and array.layout == "C" else None


@intrinsic
def _splat(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), values[0], cgutils.int32_t(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(cgutils.int32_t, WIDTH), None))

    return _vector(types.float32), generate


def _binary(result: Any, emit: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def operation(typing_context: Any, first: Any, second: Any) -> Any:
        return result(_vector, _vector), lambda context, builder, signature, values: emit(builder, *values)

    return operation


def _bits_below(builder: Any, first: Any, second: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<", first, second), ir.IntType(WIDTH)), ir.IntType(64))


# `load(array, at)` reads entries `at:at + WIDTH` of a contiguous array, counted as if it were flat, and unchecked.
load: Callable[[Any, Any], Any] = _load
splat: Callable[[float], Any] = _splat
add = _binary(_vector, lambda builder, a, b: builder.fadd(a, b))
subtract = _binary(_vector, lambda builder, a, b: builder.fsub(a, b))
multiply = _binary(_vector, lambda builder, a, b: builder.fmul(a, b))
minimum = _binary(_vector, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
maximum = _binary(_vector, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
# Bit i of the result is set where entry i of the first vector is the smaller.
below = _binary(types.int64, _bits_below)
