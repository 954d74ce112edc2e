"""Short fixed-length vectors for kernels whose loops are too short for the auto-vectoriser.

``load`` gives a value that supports ``+ - * /`` with its like and with scalars, lane by lane in
strict IEEE arithmetic. LLVM maps it to whatever registers the machine has. With the compiler
off, the value is a NumPy array and the results are the same.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

Lanes = Any


def load(array: np.ndarray, index: int, count: int) -> Lanes:
    """Read ``count`` (a constant) items from flat position ``index`` of a contiguous array."""
    return array.reshape(-1)[index : index + count].copy()


def store(array: np.ndarray, index: int, lanes: Lanes) -> None:
    """Write ``lanes`` at flat position ``index`` of a contiguous array."""
    array.reshape(-1)[index : index + len(lanes)] = lanes


def fused(lanes: Lanes, factor: Lanes | float, addend: Lanes) -> Lanes:
    """Return ``lanes * factor + addend``, with a rounding that depends on the machine."""
    return lanes * factor + addend


def larger(lanes: Lanes, other: Lanes | float) -> Lanes:
    """Return the lane-wise maximum."""
    return np.maximum(lanes, other)


class _LanesType(types.Type):
    def __init__(self, dtype: types.Float, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        item = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(item, kind.count))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: _LanesType) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        for reach in (index, builder.add(index, index.type(kind.count - 1))):
            cgutils.do_boundscheck(context, builder, reach, array.nitems)
    pointer = context.get_value_type(kind).as_pointer()
    return builder.bitcast(builder.gep(array.data, [index]), pointer)


def _spread(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Return the arguments as vectors, repeating scalars across the lanes."""
    kind = signature.return_type
    empty = ir.Constant(context.get_value_type(kind), ir.Undefined)
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), kind.count), None)
    vectors = []
    for value, given in zip(arguments, signature.args, strict=True):
        if given != kind:
            scalar = context.cast(builder, value, given, kind.dtype)
            single = builder.insert_element(empty, scalar, ir.IntType(32)(0))
            value = builder.shuffle_vector(single, empty, first_lane)
        vectors.append(value)
    return vectors


@intrinsic(prefer_literal=True)
def _load(_: Any, array: Any, index: Any, count: Any) -> Any:
    if not isinstance(count, types.IntegerLiteral) or array.layout != "C":
        return None
    kind = _LanesType(array.dtype, count.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, kind), align=4)

    return kind(array, index, count), generate


@intrinsic
def _store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    if array.dtype != lanes.dtype or array.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, lanes)
        builder.store(arguments[2], address, align=4)

    return types.none(array, index, lanes), generate


@intrinsic
def _fused(_: Any, lanes: Any, factor: Any, addend: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, total = _spread(context, builder, signature, arguments)
        product = builder.fmul(left, right, flags=("contract",))
        return builder.fadd(product, total, flags=("contract",))

    return lanes(lanes, factor, addend), generate


def _lane_wise(function: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    """Teach Numba a two-argument ``function`` on lanes, of which one may be a scalar."""

    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(builder, *_spread(context, builder, signature, arguments))

        return (left if isinstance(left, _LanesType) else right)(left, right), generate

    @overload(function, strict=False, jit_options=_INLINED)
    def choose(left: Any, right: Any) -> Any:
        if isinstance(left, _LanesType) or isinstance(right, _LanesType):
            return lambda left, right: operation(left, right)
        return None


_INLINED = {"forceinline": True}

overload(load, strict=False, prefer_literal=True, jit_options=_INLINED)(
    lambda array, index, count: lambda array, index, count: _load(array, index, count)
)
overload(store, strict=False, jit_options=_INLINED)(
    lambda array, index, lanes: lambda array, index, lanes: _store(array, index, lanes)
)
overload(fused, strict=False, jit_options=_INLINED)(
    lambda lanes, factor, addend: lambda lanes, factor, addend: _fused(lanes, factor, addend)
)
_lane_wise(operator.add, ir.IRBuilder.fadd)
_lane_wise(operator.sub, ir.IRBuilder.fsub)
_lane_wise(operator.mul, ir.IRBuilder.fmul)
_lane_wise(operator.truediv, ir.IRBuilder.fdiv)
_lane_wise(larger, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
