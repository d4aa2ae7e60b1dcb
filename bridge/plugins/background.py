"""Waits for what an LV2 does on threads of its own, such as loading an impulse response.

minihost does not say when that is done, even for a render. Until then the plug-in is silent or dry, and
closing it would crash.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import enumerate as python_threads
from time import monotonic, sleep

_THREADS = Path("/proc/self/task")
_LOOK_INTERVAL_S, _LOOKS_A_ROUND = 0.004, 3
# Work comes in steps, each of which is begun by a block. Where threads cannot be seen, time has to do.
_IDLE_ROUNDS = 5 if _THREADS.is_dir() else 40
_PATIENCE_S = 10.0
# A short wait is filled up to this, so that an LFO is in the same place at each start.
_USUAL_BLOCKS = 64

_of_plugins: set[Path] = set()


@contextmanager
def noting_threads() -> Iterator[None]:
    """Those that begin meanwhile, and are not Python's, are a plug-in's or its host's."""
    before = {*_THREADS.glob("*")}
    yield
    now, pythons = {*_THREADS.glob("*")}, {_THREADS / str(each.native_id) for each in python_threads()}
    _of_plugins.update(now - before - pythons)
    _of_plugins.intersection_update(now)


def wait_until_idle(play_a_block: Callable[[], object] = lambda: None) -> None:
    deadline_s, idle_rounds, blocks = monotonic() + _PATIENCE_S, 0, 0
    while idle_rounds < _IDLE_ROUNDS and monotonic() < deadline_s:
        with noting_threads():
            play_a_block()
        busy = {*_of_plugins}
        for _ in range(_LOOKS_A_ROUND):  # one that only polls is seldom caught at work each time
            sleep(_LOOK_INTERVAL_S)
            busy = {*filter(_is_at_work, busy)}
        idle_rounds, blocks = 0 if busy else idle_rounds + 1, blocks + 1
    for _ in range(-blocks % _USUAL_BLOCKS):
        play_a_block()


def _is_at_work(thread: Path) -> bool:
    """Running, or waiting for a processor or a disk."""
    with suppress(OSError):
        return (thread / "stat").read_bytes().rpartition(b") ")[2][:1] in (b"R", b"D")
    return False
