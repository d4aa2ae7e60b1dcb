"""Shows a plug-in's own window from a child process, which may crash or hang in our place."""

import base64
import json
import warnings
from collections import deque
from contextlib import suppress
from pathlib import Path
from subprocess import PIPE, Popen
from threading import Thread
from time import monotonic, sleep
from typing import IO

from bridge.child import start_module
from bridge.log import logger, where_to_look
from bridge.plugins.trial import LAST_WORDS_S, STARTING_TIME_S, loading_time_s
from effects.core.errors import InputError

_FROZEN_S = 2.0
_LAST_WORDS_LINES, _LONGEST_LINE_BYTES = 100, 400
_BY_NAME = "Set its parameters by name"


def edited_state(path: Path, part: str, name: str, state: bytes) -> bytes:
    """Show the editor with `state`, which is pedalboard's `raw_state`. Return the new one once it is closed.

    Ctrl-C abandons the edits. But they outlive a crash, and the Ctrl-C that ends a frozen window, with a
    warning.
    """
    timeout_s = loading_time_s()
    arguments = [str(path), part, str(timeout_s)]
    window = _Window(
        start_module("bridge.plugins.editor_window", arguments, stdin=PIPE, stdout=PIPE, stderr=PIPE)
    )
    try:
        window.send(state)
        has_ended = window.wait(timeout_s)
    except KeyboardInterrupt:
        if not (window.has_edits and window.silent_s > _FROZEN_S):
            raise
        has_ended = False
    finally:
        window.end()
    if window.is_closed:
        return window.states[-1]
    cause, remedy = _explained(window, has_ended, timeout_s)
    logger().error("The editor of %s (%s) %s. %s", name, path, cause, window.last_words())
    if not window.has_edits:
        raise InputError(f"{name}'s editor {cause}. {remedy}. {where_to_look()}")
    warnings.warn(f"{name}'s editor {cause}. The edits until then are kept. {where_to_look()}", stacklevel=2)
    return window.states[-1]


class _Window:
    """The child, and what it has said. editor_window.py has its side."""

    def __init__(self, process: Popen[bytes]) -> None:
        self.has_started = self.is_closed = False
        self.problem: tuple[str, str] | None = None
        """A cause and a remedy."""
        self.states: list[bytes] = []
        """As the window opened, and the newest if there is another."""
        self._process, self._heard_s = process, monotonic()
        self._printed: deque[bytes] = deque(maxlen=_LAST_WORDS_LINES)
        self._readers = [
            Thread(target=self._listen, args=(process.stdout,), daemon=True),
            Thread(target=self._keep_printed, args=(process.stderr,), daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    @property
    def has_edits(self) -> bool:
        return bool(self.states) and self.states[0] != self.states[-1]

    @property
    def silent_s(self) -> float:
        return monotonic() - self._heard_s

    def send(self, state: bytes) -> None:
        """The pipe stays open, as the child ends when that does."""
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.write(base64.b64encode(state) + b"\n")
            self._process.stdin.flush()

    def wait(self, loading_s: float) -> bool:
        """False if it took too long to open. Later it may be silent for long, as in a file dialog."""
        while self._process.poll() is None:
            if not self.states and self.silent_s > (loading_s if self.has_started else STARTING_TIME_S):
                return False
            sleep(0.02)
        return True

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        for reader in self._readers:
            reader.join(LAST_WORDS_S)  # a process that the plug-in started may hold the pipe open

    def last_words(self) -> str:
        printed = b"".join(self._printed.copy()).decode(errors="replace").rstrip()
        return f"It ended with status {self._process.returncode}, and printed:\n{printed or 'nothing'}"

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                with suppress(ValueError, TypeError):  # a library printed, or a crash cut the line
                    self._take(*json.loads(line))

    def _take(self, kind: str, text: str = "", remedy: str = "") -> None:
        self.has_started, self._heard_s = True, monotonic()
        if kind == "state":
            self.states[1:] = [base64.b64decode(text)]
        elif kind == "closed":
            self.is_closed = bool(self.states)
        elif kind == "problem":
            self.problem = (text, remedy)

    def _keep_printed(self, pipe: IO[bytes]) -> None:
        with pipe:
            while line := pipe.readline(_LONGEST_LINE_BYTES):
                self._printed.append(line)


def _explained(window: _Window, has_ended: bool, timeout_s: float) -> tuple[str, str]:
    """The cause and the remedy."""
    if window.problem:
        cause, remedy = window.problem
        return f"{'failed' if window.states else 'cannot be opened'}: {cause}", remedy or _BY_NAME
    update = f"{_BY_NAME}, or update the plug-in"
    if not window.has_started:
        return (
            "cannot be opened: the process for it did not start",
            "Close some programs and try again, or run `vocalboard doctor`",
        )
    if window.states:
        return "crashed" if has_ended else "froze", update
    if has_ended:
        return "crashed while opening", update
    return (
        f"hung for {timeout_s:g} s while opening, perhaps on a licence dialog",
        f"{_BY_NAME}, or allow it more time with VOCALBOARD_PLUGIN_TIMEOUT_S",
    )
