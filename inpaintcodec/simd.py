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
    """Held as several vectors whose length is a power of two: LLVM takes any other apart."""

    def __init__(self, dtype: types.Float, count: int) -> None:
        self.dtype, self.count = dtype, count
        self.part_length = count & -count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        part = ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.part_length)
        super().__init__(manager, kind, ir.ArrayType(part, kind.count // kind.part_length))


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> list[Any]:
    """Point at each part of the lanes in the array and at the index that the arguments give."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        for reach in (index, builder.add(index, index.type(kind.count - 1))):
            cgutils.do_boundscheck(context, builder, reach, array.nitems)
    whole = context.get_value_type(kind)
    first = builder.bitcast(builder.gep(array.data, [index]), whole.element.as_pointer())
    return [builder.gep(first, [index.type(part)]) for part in range(whole.count)]


def _by_part(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Make a code generator that calls ``emit`` on each part, repeating scalars across lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = signature.return_type
        whole = context.get_value_type(kind)
        empty = ir.Constant(whole.element, ir.Undefined)
        first_lane = ir.Constant(ir.VectorType(ir.IntType(32), kind.part_length), None)
        operands = []
        for value, given in zip(arguments, signature.args, strict=True):
            if given == kind:
                operands.append(cgutils.unpack_tuple(builder, value))
            else:
                scalar = context.cast(builder, value, given, kind.dtype)
                single = builder.insert_element(empty, scalar, ir.IntType(32)(0))
                operands.append([builder.shuffle_vector(single, empty, first_lane)] * whole.count)
        parts = [emit(builder, *part) for part in zip(*operands, strict=True)]
        return cgutils.pack_array(builder, parts)

    return generate


@intrinsic(prefer_literal=True)
def _load(_: Any, array: Any, index: Any, count: Any) -> Any:
    if not isinstance(count, types.IntegerLiteral) or array.layout != "C":
        return None
    kind = _LanesType(array.dtype, count.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments, kind)
        return cgutils.pack_array(builder, [builder.load(at, align=4) for at in addresses])

    return kind(array, index, count), generate


@intrinsic
def _store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    if array.dtype != lanes.dtype or array.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for part, at in enumerate(_addresses(context, builder, signature, arguments, lanes)):
            builder.store(builder.extract_value(arguments[2], part), at, align=4)

    return types.none(array, index, lanes), generate


@intrinsic
def _fused(_: Any, lanes: Any, factor: Any, addend: Any) -> Any:
    def emit(builder: Any, left: Any, right: Any, total: Any) -> Any:
        product = builder.fmul(left, right, flags=("contract",))
        return builder.fadd(product, total, flags=("contract",))

    return lanes(lanes, factor, addend), _by_part(emit)


def _lane_wise(function: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    """Teach Numba a two-argument ``function`` on lanes, of which one may be a scalar."""

    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        return (left if isinstance(left, _LanesType) else right)(left, right), _by_part(emit)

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
