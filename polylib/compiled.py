"""The one way that polylib compiles a function."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first call, release the GIL, and divide by zero as numpy does.

    numba caches the machine code beside the source or, where that is read-only, in the user's cache
    folder. It only notices edits to the kernel's own file, so a kernel calls no kernel from another.
    """
    options = {"nogil": True, "error_model": "numpy", **options}
    compiled: Callable[..., Any]
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder at all is writable
        compiled = numba.njit(**options)(function)
    return compiled


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel's helper, merged into its caller so that the call costs nothing."""
    return kernel(function, inline="always")


def lean(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that creates no arrays, and so can skip the reference counting that slows inner loops."""
    return kernel(function, _nrt=False)


def unchecked(function: Any, *examples: object) -> Callable[..., Any]:
    """A kernel's machine code for arguments of exactly these types; passing others is not caught."""
    return function.compile(tuple(map(numba.typeof, examples)))


# For the little that numba cannot express: a function that emits its own LLVM instructions.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.extending.intrinsic


@intrinsic
def scratch(_: Any, states: Any) -> Any:
    """Room for a square matrix over `states`, on the stack, from where it can move into registers."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(numba.float64), size=len(states) ** 2)

    return numba.types.CPointer(numba.float64)(states), generate
