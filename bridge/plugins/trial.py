"""Tries a plug-in in a child process, which may crash or hang in our place."""

import json
import os
import tempfile
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL
from threading import Event
from time import monotonic
from typing import Any

from bridge.child import start_module
from effects.core.parameters import Number

_RETRY = "Update or remove it, then run `vocalboard plugins --rescan`."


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
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        answer, deadline_s = Path(folder, "answer.json"), monotonic() + timeout_s
        probe = start_module(
            "bridge.plugins.probe",
            [str(path), part, str(answer), str(timeout_s)],
            in_background=in_background,
            stdin=DEVNULL,
            stdout=DEVNULL,
            stderr=DEVNULL,
        )
        try:
            while probe.poll() is None and monotonic() < deadline_s and not stop.wait(0.02):
                pass
            has_ended = probe.poll() is not None
        finally:
            probe.kill()
            probe.wait()
        with suppress(OSError, ValueError):
            found: dict[str, Any] = json.loads(answer.read_text(encoding="utf-8"))
            if "problem" in found:
                return {"problem": f"it does not load ({found['problem']}). {_RETRY}"}
            return found
    if has_ended:
        return {"problem": f"it crashed when it was tried. {_RETRY}"}
    if in_background or stop.is_set():
        raise UnfinishedError
    return {"problem": f"it hung for {timeout_s:g} s while loading, perhaps on a licence dialog. {_RETRY}"}
