"""The one way in which the analytics compile an inner loop."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, and keep the machine code on disk where that is possible.

    Numba's cache does not notice a change in a callee in another file, so a kernel calls only
    kernels of its own file.
    """
    try:
        compiled = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # neither the install folder nor the user's cache is writable
        compiled = numba.njit(error_model="numpy")(function)
    return cast(Callable[P, R], compiled)
