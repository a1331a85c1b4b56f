"""The decorators that compile hot loops to machine code with Numba.

- `compiled` is for a function that Python calls.
- `compiled_in_place` is for such a function that makes no new array.
- `inner` is for one that only compiled code calls.
- `inlined` is for a small `inner` function that is called within a loop.
- `spliced` is for a part of a larger function, which has been given a name of its own.

All compile on first use, and none uses `fastmath`. So floating-point operations keep their written
order, on which exact resuming depends. Division by zero gives inf or nan, as it does in NumPy.

Compiled code must read functions, constants and named tuples only from files that the cache
watches, or it would miss a change to them. Those are the files that import Numba or this module,
and any that have the comment in `compile_cache.SIGNS_OF_COMPILED_CODE`.

Every new user waits for the compiler, so two habits matter. Keep chains of calls short, since Numba
optimises a function again within each function above it. And write a plain loop in place of
`np.sort`, `np.searchsorted` or `array.sum()`, whose general code takes seconds to compile.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted

from .compile_cache import keep_on_disk

# A compiled function is called with the same arguments as the one that it was made from.
Function = TypeVar("Function", bound=Callable[..., object])


# Nothing calls these functions from C, so the wrapper for that is not built.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Without Numba's runtime, references to arrays are not counted, and no array can be made.
_IN_PLACE: dict[str, Any] = {**_OPTIONS, "_nrt": False}
_INNER: dict[str, Any] = {**_IN_PLACE, "no_cpython_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and releases the GIL."""
    return _with_cache(numba.njit(**_OPTIONS, nogil=True)(function))


def compiled_in_place(function: Function) -> Function:
    """Like `compiled`, for a function that makes no array. It compiles and runs faster."""
    return _with_cache(numba.njit(**_IN_PLACE, nogil=True)(function))


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It is cached as a part of its callers.

    Python must not call it, and it cannot allocate an array.
    """
    return numba.njit(**_INNER)(function)


def inlined(function: Function) -> Function:
    """Like `inner`, but the machine code is merged into each caller, so a call costs nothing."""
    return numba.njit(**_INNER, forceinline=True)(function)


def spliced(function: Function) -> Function:
    """Paste a function into its caller before that is compiled. It adds no link to the chain."""
    return numba.njit(**_OPTIONS, inline="always")(function)


def _with_cache(function: Function) -> Function:
    if is_jitted(function):  # It is not, if NUMBA_DISABLE_JIT is set.
        keep_on_disk(function)
    return function
