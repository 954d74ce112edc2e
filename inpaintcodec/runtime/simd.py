"""Short fixed-length vectors for kernels whose loops are too short for the auto-vectoriser.

``load`` gives a value that supports ``+ - * /`` with its like and with scalars, lane by lane in
strict IEEE arithmetic; integers have no ``/``. LLVM maps it to whatever registers the machine has.
With the compiler off, the value is a NumPy array and the results are the same.

The operations are lowered in place. As overloads, each would be compiled as a function of its own.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, config, types
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model

Lanes = Any

# Numba's target is asked before the host: with NUMBA_CPU_NAME they differ, and a cached kernel is
# keyed by the target.
_FEATURES = config.CPU_FEATURES
_FEATURES = binding.get_host_cpu_features().flatten() if _FEATURES is None else _FEATURES
VECTOR_FLOATS = 16 if "+avx512f" in _FEATURES.split(",") else 8
"""The float32 lanes of one register. The only fact of the CPU that may shape a kernel's source."""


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
    return np.maximum(lanes, other)


def smaller(lanes: Lanes, other: Lanes | float) -> Lanes:
    return np.minimum(lanes, other)


def exceeds(lanes: Lanes, other: Lanes | int) -> Lanes:
    """Return 1 in each lane of signed integers that is the greater, and 0 in the rest."""
    return np.greater(lanes, other).astype(np.result_type(lanes, other))


def as_floats(lanes: Lanes) -> Lanes:
    return lanes.astype(np.float32)


def packed(numbers: tuple[float, ...]) -> Lanes:
    """Return a lane for each of the ``numbers``, whose count is a power of two."""
    return np.array(numbers)


def repeated(lanes: Lanes, times: int) -> Lanes:
    """Return ``times`` (a constant) copies, end to end. Both counts are powers of two."""
    return np.tile(lanes, times)


def nonzero_bits(lanes: Lanes) -> int:
    """Return a number whose bit i says whether lane i is not zero. Takes 8, 16 or 32 lanes."""
    return sum(1 << int(lane) for lane in np.flatnonzero(lanes))


def prefetch(array: np.ndarray, index: int) -> None:
    """Start to bring an item of a flat array into the cache, so that several waits overlap."""


class _LanesType(types.Type):
    """Held as several vectors whose length is a power of two: LLVM takes any other apart."""

    def __init__(self, dtype: types.Number, count: int) -> None:
        self.dtype, self.count = dtype, count
        self.part_length = count & -count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        part = ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.part_length)
        super().__init__(manager, kind, ir.ArrayType(part, kind.count // kind.part_length))


def _declare(function: Callable[..., Any], result_of: Callable[..., Any]) -> None:
    """Tell Numba the result type of ``function``. ``result_of`` gives None for other arguments."""

    @templates.infer_global(function)
    class Typing(templates.AbstractTemplate):
        prefer_literal = True

        def generic(self, arguments: tuple[Any, ...], _: dict[str, Any]) -> Any:
            result = result_of(*arguments)
            return None if result is None else result(*arguments)


def _loaded_type(array: Any, index: Any, count: Any) -> Any:
    known = isinstance(count, types.IntegerLiteral) and array.layout == "C"
    return _LanesType(array.dtype, count.literal_value) if known else None


def _stored_type(array: Any, index: Any, lanes: Any) -> Any:
    return types.none if array.dtype == lanes.dtype and array.layout == "C" else None


def _common_type(*operands: Any) -> Any:
    kinds = {operand for operand in operands if not isinstance(operand, types.Number)}
    kind = kinds.pop() if len(kinds) == 1 else None
    return kind if isinstance(kind, _LanesType) else None


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> list[Any]:
    """Point at each part of the lanes, in the array and at the index that the arguments give."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        for reach in (index, builder.add(index, index.type(kind.count - 1))):
            cgutils.do_boundscheck(context, builder, reach, array.nitems)
    whole = context.get_value_type(kind)
    first = builder.bitcast(builder.gep(array.data, [index]), whole.element.as_pointer())
    return [builder.gep(first, [index.type(part)]) for part in range(whole.count)]


@lower_builtin(load, types.Array, types.Integer, types.IntegerLiteral)
def _lower_load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    addresses = _addresses(context, builder, signature, arguments, signature.return_type)
    return cgutils.pack_array(builder, [builder.load(at, align=1) for at in addresses])


@lower_builtin(store, types.Array, types.Integer, _LanesType)
def _lower_store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    addresses = _addresses(context, builder, signature, arguments, signature.args[2])
    for part, at in enumerate(addresses):
        builder.store(builder.extract_value(arguments[2], part), at, align=4)
    return context.get_dummy_value()


def _lane_wise(function: Callable[..., Any], emit: Callable[..., Any], *rest: Any) -> None:
    """Lower ``function`` by calling ``emit`` on each part. Scalars fill all the lanes."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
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

    _declare(function, _common_type)
    for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *pair, *rest)(lower)


def _emit_fused(builder: Any, left: Any, right: Any, total: Any) -> Any:
    return builder.fadd(builder.fmul(left, right, flags=("contract",)), total, flags=("contract",))


def _is_whole(part: Any) -> bool:
    return isinstance(part.type.element, ir.IntType)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name if _is_whole(a) else "f" + name)(a, b)


def _compare(builder: Any, relation: str, left: Any, right: Any) -> Any:
    compare = builder.icmp_signed if _is_whole(left) else builder.fcmp_ordered
    return compare(relation, left, right)


@lower_builtin(nonzero_bits, _LanesType)
def _lower_nonzero_bits(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (part,) = cgutils.unpack_tuple(builder, arguments[0])
    flags = builder.not_(_compare(builder, "==", part, part.type(None)))
    return builder.zext(builder.bitcast(flags, ir.IntType(part.type.count)), ir.IntType(64))


@lower_builtin(repeated, _LanesType, types.IntegerLiteral)
def _lower_repeated(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (part,) = cgutils.unpack_tuple(builder, arguments[0])
    picks = [lane % part.type.count for lane in range(signature.return_type.count)]
    order = ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), picks)
    return cgutils.pack_array(builder, [builder.shuffle_vector(part, part, order)])


@lower_builtin(as_floats, _LanesType)
def _lower_as_floats(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = context.get_value_type(signature.return_type).element
    parts = cgutils.unpack_tuple(builder, arguments[0])
    return cgutils.pack_array(builder, [builder.uitofp(part, kind) for part in parts])


@lower_builtin(packed, types.UniTuple)
def _lower_packed(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    part = ir.Constant(context.get_value_type(signature.return_type).element, ir.Undefined)
    for lane, number in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
        part = builder.insert_element(part, number, ir.IntType(32)(lane))
    return cgutils.pack_array(builder, [part])


@lower_builtin(prefetch, types.Array, types.Integer)
def _lower_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    address = builder.bitcast(builder.gep(array.data, [arguments[1]]), cgutils.voidptr_t)
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    # For reading, into every level of the cache, as data.
    builder.call(hint, [address, word(0), word(3), word(1)])
    return context.get_dummy_value()


def _repeated_type(lanes: Any, times: Any) -> Any:
    known = isinstance(times, types.IntegerLiteral)
    return _LanesType(lanes.dtype, lanes.count * times.literal_value) if known else None


_declare(packed, lambda numbers: _LanesType(numbers.dtype, numbers.count))
_declare(as_floats, lambda lanes: _LanesType(types.float32, lanes.count))
_declare(repeated, _repeated_type)
_declare(nonzero_bits, lambda lanes: types.int64)
_declare(prefetch, lambda array, index: types.none)
_declare(load, _loaded_type)
_declare(store, _stored_type)
_lane_wise(fused, _emit_fused, _LanesType)
_lane_wise(operator.add, _arithmetic("add"))
_lane_wise(operator.sub, _arithmetic("sub"))
_lane_wise(operator.mul, _arithmetic("mul"))
_lane_wise(operator.truediv, ir.IRBuilder.fdiv)
_lane_wise(exceeds, lambda builder, a, b: builder.zext(_compare(builder, ">", a, b), a.type))
_lane_wise(larger, lambda builder, a, b: builder.select(_compare(builder, ">", a, b), a, b))
_lane_wise(smaller, lambda builder, a, b: builder.select(_compare(builder, "<", a, b), a, b))
