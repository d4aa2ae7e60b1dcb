"""How hot loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# Everything that lets loops vectorise, without the promise that no NaN or infinity occurs.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp", "afn"}


def kernel(function: F) -> F:
    """Compile `function` at its first call and cache it on disk.

    It cannot allocate: without numba's reference counting, slices in inner loops cost nothing.
    Always pass it the same types (contiguous, writable arrays), or it compiles again, perhaps while
    playing. The cache notices changes to the kernel's own file only: after editing a kernel that other
    files call, delete their __pycache__.
    """
    compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy", _nrt=False)(function)
    with suppress(RuntimeError):  # with no folder to write in, it compiles on every run
        compiled.enable_caching()
    return cast(F, compiled)


def on_first_compile(callback: Callable[[], None]) -> None:
    """Call `callback` once, when a kernel has to be compiled because it is not in the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                callback()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())
