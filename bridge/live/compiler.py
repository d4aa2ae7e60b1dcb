"""Compiles kernels in a process of their own, as in a playing engine that would hold up the sound."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from bridge.child import start_module

_IDLE_S = 5.0


class ChildCompiler:
    """One child serves all the kernels of an effect, and ends when no more come."""

    def __init__(self, on_start: Callable[[], None]) -> None:
        self._on_start = on_start
        self._child: subprocess.Popen[bytes] | None = None

    def compile(self, module: str, name: str, signature: Any) -> None:
        """If this fails, numba finds nothing in its cache, and compiles as usual."""
        with suppress(OSError):
            if self._child is None or self._child.poll() is not None:
                self._on_start()
                pipe = subprocess.PIPE
                self._child = start_module(__name__, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
            assert self._child.stdin and self._child.stdout
            pickle.dump((module, name, signature), self._child.stdin)
            self._child.stdin.flush()
            self._child.stdout.read(1)


def main() -> None:
    import_module("effects")  # before the clock runs
    while True:
        (idling := threading.Timer(_IDLE_S, os._exit, [0])).start()
        try:
            module, name, signature = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        finally:
            idling.cancel()
        getattr(import_module(module), name).compile(signature)
        os.write(sys.stdout.fileno(), b".")
