"""The computer's side: its devices, `doctor`'s findings, and the models."""

import os
import sys
import threading
from functools import partial
from typing import Any

from bridge.app.jobs import Jobs
from bridge.app.worker import Reporter
from bridge.models.offers import OFFERS, installable
from effects.core.errors import InputError
from effects.separation.registry import MODELS

_LISTS = {"audio input": "inputs", "audio output": "outputs", "MIDI input": "keyboards"}


class SetUp:
    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self._found: dict[str, Any] = {"systems": None, "findings": None}
        self.models = _models()

    def check(self, backend: str, *, is_playing: bool) -> None:
        work = partial(_look, backend == "asio", is_playing)
        self._jobs.start("check", "Looking for devices", work, self._found.update)

    def install(self, name: str, is_accepted: bool) -> None:
        name, offer = installable(name)
        if offer.is_restricted and not is_accepted:
            raise InputError(f"{name} is not installed, as {offer.licence}. Agree to that first.")
        if self._jobs.is_running("model"):
            raise InputError("another model is being installed. Wait for it, or cancel it.")
        self._jobs.start("model", f"Installing {name}", partial(_install, name), self._take_models)

    def view(self) -> dict[str, Any]:
        return {**self._found, "models": self.models, "has_asio": sys.platform == "win32"}

    def _take_models(self, models: list[dict[str, Any]]) -> None:
        self.models = models


def _models() -> list[dict[str, Any]]:
    told = ("use", "credit", "licence", "size_mb", "is_restricted")
    return [
        {
            "name": model.name,
            "method": method,
            "is_installed": not model.what_is_missing(),
            **{fact: getattr(OFFERS[model.name], fact) for fact in told},
        }
        for method, model in MODELS.items()
    ]


def _install(name: str, reporter: Reporter) -> None:
    OFFERS[name].install(None, reporter.progress)
    reporter.result(_models())


def _look(asio: bool, is_playing: bool, reporter: Reporter) -> None:
    """In a process of its own, as PortAudio lists devices only when it starts."""
    from bridge.checkup import findings
    from bridge.live.advice import no_answer
    from bridge.live.devices import OPENING_TIME_S
    from bridge.live.survey import survey

    def give_up() -> None:
        reporter.send(("error", no_answer()))
        os._exit(0)  # a call into a driver cannot be interrupted

    (timer := threading.Timer(OPENING_TIME_S, give_up)).start()
    jack, portaudio, midi = survey(asio=asio)
    timer.cancel()
    systems: dict[str, dict[str, list[str]] | None] = {}
    for backend, system in (("jack", jack), ("portaudio", portaudio)):
        lists: dict[str, list[str]] = {each: [] for each in _LISTS.values()}
        for kind, name, _ in (*system.ports, *midi.ports):
            is_port = system is jack and kind != "MIDI input"  # its client stands for the device
            name = f"{name.partition(':')[0]}:" if is_port else name
            if name not in lists[_LISTS[kind]] and not name.lower().startswith("vocalboard"):
                lists[_LISTS[kind]].append(name)
        systems[backend] = None if system.problem else lists
    reporter.result({"systems": systems})
    listed = tuple(
        f"{each} " for model in MODELS.items() for each in (f"the {model[0]} method", model[1].name)
    )
    found = findings([jack, portaudio, midi], may_listen=not is_playing)
    reporter.result({"findings": [each for each in found if not each[2].startswith(listed)]})
