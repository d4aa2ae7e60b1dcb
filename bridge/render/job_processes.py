"""Processes that carry out one call after another, and end with their parent. It is quick to import."""

import os
import pickle
import queue
import subprocess
import threading
import time
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import IO

from bridge.child import start_module

# An idle process is used again for this long. It waits twice as long, and then gives its memory back.
_KEPT_S = 30.0


class JobProcesses:
    """As many as there are threads that call. Not multiprocessing's, which a Dask worker may not start."""

    def __init__(self) -> None:
        self._lock, self._is_closed = threading.Lock(), False
        self._started: set[subprocess.Popen[bytes]] = set()
        self._idle: list[tuple[subprocess.Popen[bytes], float]] = []

    def call(self, pickled_function: bytes) -> bytes:
        """Return its result, pickled. Raises `BrokenProcessPool` if the process dies."""
        process = self._take()
        assert process.stdin and process.stdout
        try:
            pickle.dump(pickled_function, process.stdin)
            process.stdin.flush()
            result: bytes = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            _end(process)
            raise BrokenProcessPool(f"it ended with status {process.returncode}") from None
        with self._lock:
            self._idle.append((process, time.monotonic()))
        return result

    def close(self) -> None:
        """End them all, at work or not. Nothing is written after this returns."""
        with self._lock:
            self._is_closed = True
            for process in self._started:
                _end(process)
            self._started, self._idle = set(), []

    def _take(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._is_closed:
                raise BrokenProcessPool("the batch has ended")
            while self._idle:
                process, since_s = self._idle.pop()
                if time.monotonic() - since_s < _KEPT_S and process.poll() is None:
                    return process
                _end(process)
            environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}  # the processes fill the cores already
            process = start_module(__name__, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
            self._started.add(process)
            return process


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()


def main() -> None:
    # Plug-ins print, and on Windows some libraries cannot load while a thread waits on the standard input.
    orders, results = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, calls), daemon=True).start()
    while True:
        try:
            call = calls.get(timeout=2 * _KEPT_S)
        except queue.Empty:
            os._exit(0)
        pickle.dump(pickle.dumps(pickle.loads(call)()), results)
        results.flush()


def _listen(orders: IO[bytes], calls: queue.SimpleQueue[bytes]) -> None:
    try:
        while True:
            calls.put(pickle.load(orders))  # from our own parent
    finally:
        os._exit(0)  # the parent is gone, and another process may be doing this job again
