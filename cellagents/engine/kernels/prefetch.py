"""`prefetch(array, index)`: a hint, inside compiled code, that an element will soon be needed.

With a million cells, a loop that jumps about in an array spends most of its time waiting for
memory. The hint starts the fetch early. It changes no result, and an index beyond the array does no
harm. Numba has no such function, so this module emits LLVM's `llvm.prefetch` instruction itself.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pde_companion.support.compiling import inlined

# The instruction's name, and its three options.
INSTRUCTION = "llvm.prefetch.p0"
FOR_READING = 0
KEEP_IN_EVERY_CACHE = 3
AS_DATA = 1


@inlined
def prefetch(array: np.ndarray, index: int) -> None:
    """Start to fetch array[index]. The array must be contiguous."""
    _prefetch_address(np.intp(array.ctypes.data) + np.intp(index) * array.itemsize)


def _emit(
    context: object, builder: ir.IRBuilder, signature: object, arguments: Sequence[ir.Value]
) -> None:
    pointer_type = ir.IntType(8).as_pointer()
    int32 = ir.IntType(32)
    function = builder.module.globals.get(INSTRUCTION)
    if function is None:
        function_type = ir.FunctionType(ir.VoidType(), [pointer_type, int32, int32, int32])
        function = ir.Function(builder.module, function_type, INSTRUCTION)
    address = builder.inttoptr(arguments[0], pointer_type)
    builder.call(
        function, [address, int32(FOR_READING), int32(KEEP_IN_EVERY_CACHE), int32(AS_DATA)]
    )


def _describe(typing_context: object, address: types.Type) -> tuple[object, Callable[..., None]]:
    """Tell Numba the types of a call, and how to compile it."""
    return types.void(types.intp), _emit


# Numba drops the first argument, which a type checker cannot know.
_prefetch_address: Any = intrinsic(_describe)
