"""How hot loops are compiled."""

import zlib
from collections.abc import Callable
from functools import cache, cached_property, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])

# Everything that lets loops vectorise, without the promise that no NaN or infinity occurs.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp", "afn"}
COMPILING = "Compiling the effects for this computer. This happens only once."

Compiler = Callable[[str, str, Any], None]
"""Takes a kernel's module, its name, and its arguments' types."""
_compile_elsewhere: Compiler | None = None


def kernel(function: F) -> F:
    """Compile `function` at its first call and cache it on disk.

    It cannot allocate: without numba's reference counting, slices in inner loops cost nothing.
    Always pass it the same types (contiguous, writable arrays), or it compiles again, perhaps while
    playing. State that lasts comes as one named tuple of arrays and constants, or as an array of records.
    """
    compiled = numba.njit(
        nogil=True,
        fastmath=_FAST_MATH,
        error_model="numpy",
        _nrt=False,
        no_cfunc_wrapper=True,  # no C calls it, and that wrapper takes a sixth of the compiler's time
    )(function)
    compiled._cache = _Cache(function, _sources_digest())
    return cast(F, compiled)


def pinned_kernel(function: F) -> F:
    """A kernel that Python alone calls, with nothing but what its own effect made.

    The types of the first call hold for all. Looking up those of a named tuple would take as long as the
    work of a small block, but nothing now notices an array of another shape or layout.
    """
    compiled: Any = kernel(function)
    if numba.config.BOUNDSCHECK:  # the tests then see whether the types do stay the same
        return cast(F, compiled)
    entry = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = compiled.compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    vars(call)["compile"] = compiled.compile
    return cast(F, call)


class _Cache:
    """In place of numba's. Opening that for every kernel, and loading by it, takes half a short render."""

    def __init__(self, function: Callable[..., Any], digest: int) -> None:
        self._function, self._digest = function, digest

    @cached_property
    def _files(self) -> Any:
        """Looked for only when needed, as most runs use few of the kernels."""
        try:
            files = FunctionCache(self._function)
        except RuntimeError:  # with no folder to write in, it compiles on every run
            return None
        # numba looks only at the kernel's own file, but the kernels and constants it uses are compiled in.
        files._cache_file._source_stamp = (files._cache_file._source_stamp, self._digest)
        return files

    @property
    def cache_path(self) -> str | None:
        return None if self._files is None else str(self._files.cache_path)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._files is not None:
            self._files.save_overload(signature, compiled)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._files is None:
            return None
        if (loaded := self._load(signature, context)) is None and _compile_elsewhere:
            _compile_elsewhere(self._function.__module__, self._function.__name__, signature)
            return self._load(signature, context)
        return loaded

    def _load(self, signature: Any, context: Any) -> Any:
        """numba's own loading first imports its whole compiler."""
        rtsys.initialize(context)
        with self._files._guard_against_spurious_io_errors():
            return self._files._load_overload(signature, context)


def compile_by(compiler: Compiler) -> None:
    """From now on, let `compiler` try first to put a missing kernel into the cache."""
    global _compile_elsewhere
    _compile_elsewhere = compiler


@cache
def _sources_digest() -> int:
    """Of all the effects' source. Reading it takes a few milliseconds."""
    digest = 0
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest = zlib.crc32(path.read_bytes(), digest)
    return digest


@kernel
def copy(source: Any, target: Any) -> None:
    """Onto the start of `target`, which may begin before `source` in the same array.

    Assigning to a slice would allocate.
    """
    for n in range(len(source)):
        target[n] = source[n]


@kernel
def differ(first: Any, second: Any) -> bool:
    """Of two flat arrays of one length. Comparing them whole would allocate."""
    count = 0
    for n in range(len(first)):
        count += first[n] != second[n]
    return count > 0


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
