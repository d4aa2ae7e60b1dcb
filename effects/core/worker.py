"""Where a network runs: in the caller's thread, or, when there is a deadline, in one of its own."""

import ctypes
import os
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

from effects.core.audio import Audio

# A stream this much quicker than the clock is not being played to anyone. Jitter stays below it.
_RUSHING_SPEED = 1.25
_WINDOWS_HIGHEST, _MACOS_INTERACTIVE = 2, 0x21


class Task(NamedTuple):
    future: Future[Audio]
    lead_s: float = 0.0


class Runner:
    """Does each job at once."""

    def begin_block(self, duration_s: float) -> None:
        """Call before anything else in each block of audio."""

    def submit(self, work: Callable[[], Audio]) -> Task:
        future: Future[Audio] = Future()
        future.set_result(work())
        return Task(future)

    def result(self, job: Task) -> Audio | None:
        """None if it is late."""
        return job.future.result()


class Worker(Runner):
    """Does the jobs on a thread, which ends when this object is dropped."""

    def __init__(self, *, is_urgent: bool = False) -> None:
        """`is_urgent` is for short jobs that are due within milliseconds."""
        self._executor = ThreadPoolExecutor(1, "vocalboard-neural")
        # Start the thread now. Started from the audio callback, it would inherit real-time priority.
        self._executor.submit(_raise_priority if is_urgent else int).result()
        self._fed_s = 0.0
        self._waited_s = 0.0
        self._lead_s = 0.0

    def begin_block(self, duration_s: float) -> None:
        # The lead grows while the stream rushes. Time lost in waiting here is not the stream's slowness.
        self._lead_s = self._fed_s / _RUSHING_SPEED - (perf_counter() - self._waited_s)
        self._fed_s += duration_s

    def submit(self, work: Callable[[], Audio]) -> Task:
        return Task(self._executor.submit(work), self._lead_s)

    def result(self, job: Task) -> Audio | None:
        """Waits only if the stream has rushed since the job was submitted, and so gave it no fair chance."""
        if not job.future.done() and self._lead_s < job.lead_s:
            return None
        start_s = perf_counter()
        result = job.future.result()
        self._waited_s += perf_counter() - start_s
        return result


def _raise_priority() -> None:
    """Of the calling thread: above other programs, and under the audio callback."""
    with suppress(OSError):  # the user may not
        if sys.platform == "linux":
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
        elif sys.platform == "win32":
            this_thread = ctypes.c_void_p(-2)
            ctypes.windll.kernel32.SetThreadPriority(this_thread, _WINDOWS_HIGHEST)
        elif sys.platform == "darwin":
            ctypes.CDLL(None).pthread_set_qos_class_self_np(_MACOS_INTERACTIVE, 0)
