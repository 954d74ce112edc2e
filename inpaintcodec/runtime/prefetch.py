"""A hint to the processor, so that the waits for several far-apart slots overlap."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable


def prefetch(array: np.ndarray, index: int) -> None:
    """Start to bring an item of a flat array into the cache. It changes no result."""


@type_callable(prefetch)
def _type_prefetch(_: Any) -> Any:
    return lambda array, index: types.none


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
