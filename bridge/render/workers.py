"""A process pool in which a crash fails one job, and not all of them."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any


class Workers(ThreadPoolExecutor):
    """Each thread has a process of its own, and replaces it if it dies."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._pools: dict[int, ProcessPoolExecutor] = {}
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the processes fill the cores already

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._in_own_process, fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if cancel_futures:
            super().shutdown(wait=False, cancel_futures=True)
            for child in multiprocessing.active_children():
                child.kill()
        super().shutdown(wait)
        for pool in self._pools.values():
            pool.shutdown(wait)

    def _in_own_process(self, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        thread = threading.get_ident()
        if thread not in self._pools:
            spawning, deaf = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
            self._pools[thread] = ProcessPoolExecutor(
                1, spawning, signal.signal, deaf
            )  # the parent ends them
        try:
            return self._pools[thread].submit(function, *args, **kwargs).result()
        except BrokenProcessPool:
            self._pools.pop(thread).shutdown()
            raise
