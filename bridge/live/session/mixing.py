"""Owns mute, bypass and the levels, so that they outlast both presets and engines."""

from collections.abc import Callable
from typing import Any

from bridge.live.actions import Bypass, Mute, SetLevel
from bridge.live.messages import Notice, SetMixer
from effects.core.errors import InputError


class Mixing:
    def __init__(
        self,
        settings: SetMixer,
        send: Callable[[SetMixer], None],
        tell: Callable[[Notice], None],
        *,
        has_monitor: bool,
        has_backing: bool,
    ) -> None:
        self.settings, self._send, self._tell = settings, send, tell
        self.has_monitor, self._has_backing = has_monitor, has_backing

    def perform(self, action: Mute | Bypass | SetLevel) -> None:
        old = self.settings
        match action:
            case Mute(on):
                self.settings = old._replace(is_muted=not old.is_muted if on is None else on)
                said = "Muted." if self.settings.is_muted else "No longer muted."
            case Bypass(on):
                self.settings = old._replace(is_bypassed=not old.is_bypassed if on is None else on)
                said = "The chain is bypassed." if self.settings.is_bypassed else "The chain is back in."
            case SetLevel(name, level_db):
                self.require(name)
                change: dict[str, Any] = {f"{name}_db": level_db}
                self.settings, said = old._replace(**change), ""
        self._send(self.settings)
        if said and self.settings != old:
            self._tell(Notice("note", said))

    def require(self, level: str) -> None:
        if not (self.has_monitor if level == "monitor" else self._has_backing):
            what = "monitor" if level == "monitor" else "backing"
            raise InputError(f"there is no {what}. Start again with --{what}.")
