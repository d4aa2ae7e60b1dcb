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
        self.models = _models(look_for_damage=False)  # that is left to `check`, so as not to slow the start

    def check(self, backend: str, *, is_playing: bool) -> None:
        work = partial(_look, backend == "asio", is_playing)
        self._jobs.start("check", "Looking for devices", work, self._take_found)

    def install(self, name: str, is_accepted: bool) -> None:
        offer = installable(name)
        name = offer.model.name
        if offer.is_restricted and not is_accepted:
            raise InputError(f"{name} is not installed, as {offer.licence}. Agree to that first.")
        if self._jobs.is_running("model"):
            raise InputError("another model is being installed. Wait for it, or cancel it.")
        self._jobs.start("model", f"Installing {name}", partial(_install, name), self._take_found)

    def view(self) -> dict[str, Any]:
        return {**self._found, "models": self.models, "has_asio": sys.platform == "win32"}

    def _take_found(self, found: dict[str, Any]) -> None:
        self.models = found.pop("models", self.models)
        self._found.update(found)


def _models(*, look_for_damage: bool = True) -> list[dict[str, Any]]:
    told = ("use", "credit", "licence", "size_mb", "is_restricted")
    models = []
    for method, model in MODELS.items():
        is_damaged = look_for_damage and bool(model.what_is_damaged())
        models.append(
            {
                "name": model.name,
                "method": method,
                "is_installed": not model.what_is_missing() and not is_damaged,
                "is_damaged": is_damaged,
                **{fact: getattr(OFFERS[model.name], fact) for fact in told},
            }
        )
    return models


def _install(name: str, reporter: Reporter) -> None:
    from bridge.demo.known_song import known_song
    from bridge.models.install import Installer

    Installer(OFFERS[name], known_song, reporter.note, reporter.progress).from_source()
    reporter.note(f"Installed {name}.")
    reporter.result({"models": _models()})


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
    reporter.result({"models": _models()})
    found = findings([jack, portaudio, midi], may_listen=not is_playing, with_separation=False)
    reporter.result({"findings": found})
