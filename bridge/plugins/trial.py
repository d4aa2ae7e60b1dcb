"""Tries a plug-in in a child process, which may crash or hang in our place."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE
from threading import Event, Thread
from time import monotonic
from typing import IO, Any

from bridge.child import start_module
from effects.core.errors import InputError
from effects.core.parameters import Number

_RETRY = "Update or remove it, then run `vocalboard plugins --rescan`."
LAST_WORDS_S = 2.0
# For Python and its libraries. A busy computer is slow at this, which is not the plug-in's fault.
STARTING_TIME_S = 120.0


class UnfinishedError(Exception):
    """The trial was stopped, or had too little of the processor. That says nothing about the plug-in."""


def seconds_from_environment(name: str, default_s: float) -> float:
    return Number(0, 0, 3600, "").named(name).parse(os.environ.get(name) or str(default_s))


def loading_time_s() -> float:
    """After this, a plug-in counts as hung."""
    return seconds_from_environment("VOCALBOARD_PLUGIN_TIMEOUT_S", 20)


def try_plugin(path: Path, part: str, stop: Event, *, in_background: bool) -> dict[str, Any]:
    """What the probe found, or a "problem" with its remedy. Another thread may set `stop`."""
    timeout_s = loading_time_s()
    # The answer comes through a pipe, so that a full disk is not taken for the plug-in's fault.
    probe = start_module(
        "bridge.plugins.probe",
        [str(path), part, str(timeout_s)],
        in_background=in_background,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},  # its threads take long to start
        stdin=DEVNULL,
        stdout=PIPE,
        stderr=DEVNULL,
    )
    found: dict[str, Any] = {}
    started = Event()
    listener = Thread(target=_listen, args=(probe.stdout, started, found), daemon=True)
    try:
        listener.start()
        if _wait_until(lambda: started.is_set() or probe.poll() is not None, STARTING_TIME_S, stop):
            _wait_until(lambda: bool(found) or probe.poll() is not None, timeout_s, stop)
            if found:  # the rest gets as long: a second host, and closing
                _wait_until(lambda: probe.poll() is not None, timeout_s, stop)
        has_ended = probe.poll() is not None
    finally:
        probe.kill()
        probe.wait()
    listener.join(LAST_WORDS_S)  # a process that the plug-in started may hold the pipe open
    if "error" in found:
        return {"problem": f"it does not load ({found['error']}). {_RETRY}"}
    was_cut_short = not has_ended and (in_background or stop.is_set())
    if found and not was_cut_short:
        return found
    if started.is_set() and has_ended:
        return {"problem": f"it crashed when it was tried. {_RETRY}"}
    if in_background or stop.is_set():
        raise UnfinishedError
    if not started.is_set():
        raise InputError(
            f"the plug-in {path} could not be tried, as the process for that did not start. "
            "Close some programs and try again, or run `vocalboard doctor`."
        )
    return {"problem": f"it hung for {timeout_s:g} s while loading, perhaps on a licence dialog. {_RETRY}"}


def _wait_until(condition: Callable[[], bool], timeout_s: float, stop: Event) -> bool:
    deadline_s = monotonic() + timeout_s
    while not condition():
        if monotonic() > deadline_s or stop.wait(0.02):
            return False
    return True


def _listen(pipe: IO[bytes], started: Event, found: dict[str, Any]) -> None:
    with pipe:
        for line in pipe:
            with suppress(ValueError, TypeError, KeyError):  # a library may have printed as it loaded
                if (said := json.loads(line)) == "started":
                    started.set()
                elif said == "finished":
                    return
                else:
                    found.update(said["found"])
