"""Asks the system to run the engine's threads in time. Where the user may not, `doctor` says how to."""

import ctypes
import os
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

_USER_INTERACTIVE = 0x21
_CALLBACK_PRIORITY, _LOCK_SHARER_PRIORITY = 5, 1
_REVIEW_INTERVAL_S = 0.2
_BUSY_SHARE = 0.25  # so low, because several engines may be sharing a processor


def claim_audio_priority() -> None:
    """For Windows and macOS. On Linux, the engine's clock calls `set_real_time`."""
    with suppress(OSError, AttributeError):
        if sys.platform == "win32":
            ctypes.WinDLL("avrt").AvSetMmThreadCharacteristicsW("Pro Audio", ctypes.byref(ctypes.c_uint32()))
        elif sys.platform == "darwin":
            ctypes.CDLL(None).pthread_set_qos_class_self_np(_USER_INTERACTIVE, 0)


def set_real_time(wanted: bool) -> None:
    """On Linux, PortAudio and a jackd without -R leave the audio thread to compete with every other."""
    if sys.platform == "linux" and (os.sched_getscheduler(0) == os.SCHED_OTHER) == wanted:
        with suppress(OSError):
            policy, priority = (os.SCHED_FIFO, _CALLBACK_PRIORITY) if wanted else (os.SCHED_OTHER, 0)
            os.sched_setscheduler(0, policy, os.sched_param(priority))


class LockSharers:
    """The threads that share Python's lock with the callback.

    Linux puts an ordinary thread aside for milliseconds at a time. If it holds the lock then, the callback
    misses its block. So these get the lowest real-time priority, except during a long job such as loading
    a plug-in: Linux stops all of a processor's real-time threads once they have had 95% of a second.
    """

    def __init__(self, threads: Sequence[threading.Thread]) -> None:
        self._used_s = dict.fromkeys(threads, 0.0)
        self._reviewed_s = time.monotonic()

    def review(self) -> None:
        """Call this often."""
        now_s = time.monotonic()
        if sys.platform == "linux" and (passed_s := now_s - self._reviewed_s) >= _REVIEW_INTERVAL_S:
            self._reviewed_s = now_s
            for thread, before_s in self._used_s.items():
                assert thread.ident and thread.native_id
                used_s = self._used_s[thread] = time.clock_gettime(time.pthread_getcpuclockid(thread.ident))
                is_busy = used_s - before_s > _BUSY_SHARE * passed_s
                policy, priority = (os.SCHED_OTHER, 0) if is_busy else (os.SCHED_RR, _LOCK_SHARER_PRIORITY)
                policy |= os.SCHED_RESET_ON_FORK  # the threads and processes that it starts are ordinary
                with suppress(OSError):
                    os.sched_setscheduler(thread.native_id, policy, os.sched_param(priority))
