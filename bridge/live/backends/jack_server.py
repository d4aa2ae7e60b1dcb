"""Reaches a JACK server, which may be PipeWire."""

import os
from typing import Any

from bridge.live.advice import advice
from bridge.live.devices import DeviceBusyError
from effects.core.errors import InputError


def open_client(name: str) -> Any:
    try:
        import jack
    except OSError:
        raise InputError(f"JACK is not installed. {advice().install_jack}") from None
    jack.set_error_function(lambda _: None)
    jack.set_info_function(lambda _: None)
    _let_pipewire_play_on()
    try:
        return jack.Client(name, no_start_server=True)
    except jack.JackOpenError as error:
        if error.status.server_error and not error.status.server_failed:
            raise DeviceBusyError("the JACK server did not answer. Restart it.") from None
        raise InputError(f"no JACK server is running. {advice().start_jack}") from None


def is_running() -> bool:
    try:
        open_client("vocalboard-probe").close()
    except InputError:
        return False
    return True


def is_pipewire() -> bool:
    """Only once a client has been opened."""
    import jack

    return "PipeWire" in jack.version_string()


def _let_pipewire_play_on() -> None:
    """By default it drops our blocks while it tells us of anything, such as another program's new port."""
    given = os.environ.get("PIPEWIRE_PROPS", "").strip()
    if "jack.locked-process" not in given:
        inside = given[1:-1] if given.startswith("{") else given
        os.environ["PIPEWIRE_PROPS"] = f"{{ jack.locked-process = false {inside} }}"
