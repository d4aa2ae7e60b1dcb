"""Keeps the programs that listen to the virtual microphone from being handed the real one.

When the default input changes, a sound server takes the old default's listeners along, even those that chose
it by name. And it makes the virtual microphone the default whenever the real one is unplugged.
"""

import subprocess
import threading
from collections.abc import Callable
from time import monotonic, sleep

from bridge.live.backends.pulse import in_english, listeners, pactl, server_default

_MOVES_WITHIN_S = 2.0  # of the default's change
_TRIES, _SETTLING_S = 10, 0.1
_MOVED = "the default input changed, so the sound server gave another microphone to a program that used {0}."
_TURNED_BACK = "It was turned back. To leave {0}, choose another microphone in that program."
_STILL_AWAY = "It may hear you now, even while you are muted. Choose {0} there again."


class ListenerGuard:
    """A program that is moved while the default stays as it is was moved by the user, and is left alone."""

    def __init__(self, source: str, warn: Callable[[str], None]) -> None:
        """`warn` is called on the guard's own thread."""
        self._source, self._warn = source, warn
        self._listeners: set[str] = set()
        self._is_default, self._was_default_s = False, -_MOVES_WITHIN_S
        self._events = subprocess.Popen(
            ["pactl", "subscribe"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=in_english(),
        )
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    @property
    def is_watching(self) -> bool:
        """It ends with the sound server."""
        return self._thread.is_alive()

    def close(self) -> None:
        self._events.terminate()
        self._thread.join()

    def _watch(self) -> None:
        with self._events as events:
            self._check()
            for line in events.stdout or ():
                if b" on source-output " in line or b" on server " in line:
                    self._check()

    def _check(self) -> None:
        sources = listeners()  # before the default is asked for, which changes before they are moved
        if self._is_default:
            self._was_default_s = monotonic()
        self._is_default = server_default("input") == self._source
        present = {number for number, source in sources.items() if source == self._source}
        if not self._is_default and monotonic() - self._was_default_s < _MOVES_WITHIN_S:
            if moved := (self._listeners & sources.keys()) - present:
                outcome = _TURNED_BACK if self._turn_back(moved) else _STILL_AWAY
                self._warn(f"{_MOVED} {outcome}".format(self._source))
            present |= moved
        self._listeners = present

    def _turn_back(self, moved: set[str]) -> bool:
        """PipeWire now and then accepts a move and does not make it."""
        for _ in range(_TRIES):
            for number in moved:
                pactl("move-source-output", number, self._source)
            sleep(_SETTLING_S)
            moved = {each for each, source in listeners().items() if each in moved and source != self._source}
            if not moved:
                return True
        return False
