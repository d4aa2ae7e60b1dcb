"""Runs in a child process: shows a plug-in's window, and prints each new state as JSON for editor.py."""

import base64
import faulthandler
import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from threading import Thread
from time import monotonic
from typing import IO, Any

import numpy as np

from bridge.plugins.opening import open_plugin, set_state
from bridge.plugins.x11 import DisplayError, prepare_display

_RATE_HZ, _BLOCK_FRAMES = 48000, 256
_REPORT_INTERVAL_S = 0.1
_SHARE_FOR_REPORTS = 0.1
"""Of the window's time, as a sampler's state is slow to get."""


class Reporter:
    """pedalboard takes it for the event that closes the window, and so calls it on the window's thread."""

    def __init__(self, plugin: Any, answers: IO[str], timeout_s: float) -> None:
        self._plugin, self._answers, self._timeout_s = plugin, answers, timeout_s
        self._channels = 2 if _play_silence(plugin, 2) else 1
        self._state: bytes | None = None
        self._due_s, self._is_opening = 0.0, True

    def is_set(self) -> bool:
        if self._is_opening:  # the first call comes before there is a window
            self._is_opening = False
        elif (began_s := monotonic()) >= self._due_s:
            self.report()
            self._due_s = began_s + max(_REPORT_INTERVAL_S, (monotonic() - began_s) / _SHARE_FOR_REPORTS)
        return False

    def report(self) -> None:
        _end_after(self._timeout_s)
        _play_silence(self._plugin, self._channels)  # the state has a knob's move only after a block
        state = bytes(self._plugin.raw_state)
        faulthandler.cancel_dump_traceback_later()
        if state == self._state:
            _say(self._answers, "alive")
        else:
            _say(self._answers, "state", base64.b64encode(state).decode())
        self._state = state


def _play_silence(plugin: Any, channels: int) -> bool:
    """False if it refuses that many channels."""
    try:
        if plugin.is_instrument:
            plugin([], _BLOCK_FRAMES / _RATE_HZ, _RATE_HZ, channels, _BLOCK_FRAMES, False)
        else:
            plugin(np.zeros((channels, _BLOCK_FRAMES), np.float32), _RATE_HZ, _BLOCK_FRAMES, False)
    except ValueError:
        return False
    return True


def _say(answers: IO[str], *words: str) -> None:
    print(f"\n{json.dumps(words)}", file=answers, flush=True)


def _end_after(timeout_s: float) -> None:
    """This works even while a plug-in hangs with Python's lock, and the parent is gone."""
    faulthandler.dump_traceback_later(timeout_s + 5, exit=True)


def _end_with_the_parent(pipe: IO[bytes]) -> None:
    with suppress(OSError):
        pipe.read()
    os._exit(1)


def main() -> None:
    path, part, timeout_s = Path(sys.argv[1]), sys.argv[2], float(sys.argv[3])
    parent, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # plug-ins print
    faulthandler.enable()
    state = base64.b64decode(parent.readline())
    Thread(target=_end_with_the_parent, args=(parent,), daemon=True).start()
    _end_after(timeout_s)
    _say(answers, "started")
    try:
        prepare_display()
        plugin = open_plugin(path, part, 0)
        if state:
            set_state(plugin, state)
        plugin.show_editor(reporter := Reporter(plugin, answers, timeout_s))
        reporter.report()
        _say(answers, "closed")
    except DisplayError as error:
        _say(answers, "problem", *error.args)
    except Exception as error:
        _say(answers, "problem", " ".join(str(error).split()).rstrip("."))
    os._exit(0)  # some plug-ins crash or hang as they are unloaded
