"""A process pool in which a crash fails one job, and not all of them."""

import pickle
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from bridge.render.job_processes import JobProcesses
from effects.separation.cores import usable_cores


class Workers(ThreadPoolExecutor):
    """Each thread waits for a process, which is replaced if it dies."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.cores_for_each = max(1, usable_cores() // count)
        self._processes = JobProcesses()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        call = pickle.dumps(partial(fn, *args, **kwargs))
        return super().submit(lambda: pickle.loads(self._carry_out(call)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Cancelling also ends the work that has begun."""
        super().shutdown(wait and not cancel_futures, cancel_futures=cancel_futures)
        if wait or cancel_futures:
            self._end_processes()
            super().shutdown(wait)

    def _carry_out(self, call: bytes) -> bytes:
        return self._processes.call(call)

    def _end_processes(self) -> None:
        self._processes.close()
