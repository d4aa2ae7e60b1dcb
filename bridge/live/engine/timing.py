"""Times the audio callback, and keeps the engine's other threads out of its way."""

import gc
import os
import sys
from collections import Counter
from contextlib import suppress
from time import perf_counter, sleep

# How long another thread may keep Python's lock once the callback wants it.
_SWITCH_INTERVAL_S = 50e-6
_OVERLOADED = 0.8
_REAL_TIME_PRIORITY = 5


class CallbackClock:
    """A back end calls `enter` and `leave` around everything it does in the audio callback."""

    def __init__(self, sample_rate: float) -> None:
        self.blocks = 0
        self.xruns = 0
        self.block_frames = 0
        self.freewheeling = False
        self._sample_rate = sample_rate
        self._loads: Counter[int] = Counter()
        self._entered_s = 0.0
        self._has_priority = False
        self._overloaded = False
        self._wants_real_time = False

    def enter(self) -> None:
        self._entered_s = perf_counter()
        if self._wants_real_time == self.freewheeling:
            self._wants_real_time = not self.freewheeling
            _set_real_time(self._wants_real_time)
        # If the callback left no gaps, the other threads would wait for ever.
        self._has_priority = not (self.freewheeling or self._overloaded)

    def leave(self, frames: int) -> None:
        self.blocks += 1
        self.block_frames = frames
        if not self.freewheeling:
            load = (perf_counter() - self._entered_s) * self._sample_rate / frames
            self._loads[min(int(load * 1000) + 1, 10_000)] += 1
            self._overloaded = load > _OVERLOADED
        self._has_priority = False

    def take_loads(self) -> dict[int, int]:
        loads, self._loads = self._loads, Counter()
        return dict(loads)

    def give_way(self) -> None:
        """From now on the calling thread pauses whenever the callback runs.

        The callback lets go of Python's lock at each kernel and plug-in, and would have to win it back from a
        busy thread every time. A profile hook is called often enough to stop that thread within microseconds.
        """

        def wait(*_: object) -> None:
            while self._has_priority:
                sleep(0.0003)

        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        sys.setprofile(wait)


def _set_real_time(wanted: bool) -> None:
    """On Linux, PortAudio and a jackd without -R leave the audio thread to compete with every other."""
    if sys.platform == "linux" and (os.sched_getscheduler(0) == os.SCHED_OTHER) == wanted:
        with suppress(OSError):  # the user may not; `doctor` says how to allow it
            policy, priority = (os.SCHED_FIFO, _REAL_TIME_PRIORITY) if wanted else (os.SCHED_OTHER, 0)
            os.sched_setscheduler(0, policy, os.sched_param(priority))


def stop_automatic_collection() -> None:
    """Keep garbage collection out of the callback. What exists now is never looked at again."""
    gc.collect()
    gc.freeze()
    gc.disable()
