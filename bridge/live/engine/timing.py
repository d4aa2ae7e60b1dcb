"""Times the audio callback, and keeps the engine's other threads out of its way."""

import gc
import sys
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter, sleep

from bridge.live.engine.priority import set_real_time

# How long another thread may keep Python's lock once the callback wants it.
_SWITCH_INTERVAL_S = 50e-6
_OVERLOADED = 0.8
_MOST_UNREPORTED_BLOCKS = 10_000


class CallbackClock:
    """A back end calls `enter` and `leave` around everything it does in the audio callback."""

    def __init__(self, sample_rate: float) -> None:
        self.blocks = 0
        self.xruns = 0
        self.block_frames = 0
        self.freewheeling = False
        self.sample_rate = sample_rate
        self._timings: deque[tuple[float, float]] = deque(maxlen=_MOST_UNREPORTED_BLOCKS)
        self.entered_s = 0.0
        self._has_priority = False
        self._overloaded = False
        self._wants_real_time = False

    def enter(self) -> None:
        self.entered_s = perf_counter()
        if self._wants_real_time == self.freewheeling:
            self._wants_real_time = not self.freewheeling
            set_real_time(self._wants_real_time)
        # If the callback left no gaps, the other threads would wait for ever.
        self._has_priority = not (self.freewheeling or self._overloaded)

    def leave(self, frames: int, waited_frames: int = 0) -> None:
        """`waited_frames` is the time from the start of the server's cycle to `enter`, where that is known.

        It went on waking this thread, on Python's lock and on the clients before us, and counts as load.
        """
        self.blocks += 1
        self.block_frames = frames
        if not self.freewheeling:
            busy = (perf_counter() - self.entered_s) * self.sample_rate / frames
            self._timings.append((busy + waited_frames / frames, busy))
            self._overloaded = busy > _OVERLOADED
        self._has_priority = False

    def take_loads(self) -> tuple[dict[int, int], dict[int, int]]:
        """How many blocks had each load, in thousandths: with the wait before the callback, and without."""
        timings = [self._timings.popleft() for _ in range(len(self._timings))]
        loads, busy = (
            Counter(min(int(each[side] * 1000) + 1, 10_000) for each in timings) for side in (0, 1)
        )
        return dict(loads), dict(busy)

    @contextmanager
    def at_full_speed(self) -> Iterator[None]:
        """For a thread that gives way, while the callback waits for it."""
        hook = sys.getprofile()
        sys.setprofile(None)
        try:
            yield
        finally:
            sys.setprofile(hook)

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


def stop_automatic_collection() -> None:
    """Keep garbage collection out of the callback. What exists now is never looked at again."""
    gc.collect()
    gc.freeze()
    gc.disable()
