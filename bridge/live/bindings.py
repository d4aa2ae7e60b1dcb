"""Pads, pedals and buttons that call actions."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from bridge.live import actions
from effects.core.errors import InputError
from effects.core.events import CONTROL_CHANGE, NOTE_OFF, NOTE_ON, Event
from effects.music.notes import parse_note

_FORM = re.compile(
    r"\s*(\w+)(?:[\s:]+(.+?))?\s*=\s*(cc|note)?\s*([^=@]+?)\s*(?:@\s*(\d\d?)\s*)?", re.IGNORECASE
)
_HALF_WAY = 64


class Button(NamedTuple):
    kind: int
    """NOTE_ON or CONTROL_CHANGE."""
    number: int
    channel: int

    @classmethod
    def of(cls, event: Event) -> "Button":
        return cls(NOTE_ON if event.kind == NOTE_OFF else event.kind, event.data1, event.channel)


class Bindings:
    """From texts such as "mute=cc20", "mute:held=C2" and "preset:robot=36@10"."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._actions: dict[Button, list[tuple[actions.Action, actions.Action | None]]] = {}
        """On a press, and on its release."""
        self._positions: dict[Button, int] = {}
        self._was_on: dict[tuple[Button, actions.Action], bool] = {}
        for text in texts:
            try:
                self._add(text)
            except InputError as error:
                raise InputError(f"--bind {text}: {error}") from None

    @property
    def buttons(self) -> frozenset[Button]:
        return frozenset(self._actions)

    @property
    def on_presses(self) -> set[actions.Action]:
        return {on_press for pairs in self._actions.values() for on_press, _ in pairs}

    def actions_for(self, event: Event, switched_on: Collection[type] = ()) -> Iterator[actions.Action]:
        """A switch that is among `switched_on` when it is held stays on at the release."""
        button = Button.of(event)
        if button.kind == NOTE_ON:
            is_down = is_new = event.kind == NOTE_ON and event.data2 > 0
        else:  # some buttons send the same value at every press, and a pedal sends many on its way down
            before, self._positions[button] = self._positions.get(button, 0), event.data2
            is_down, is_new = event.data2 >= _HALF_WAY, before < _HALF_WAY or before == event.data2
        for on_press, on_release in self._actions.get(button, ()):
            if is_down and is_new:
                self._was_on.setdefault((button, on_press), type(on_press) in switched_on)
                yield on_press
            elif on_release and not is_down and not self._was_on.pop((button, on_press), True):
                yield on_release

    def _add(self, text: str) -> None:
        if not (match := _FORM.fullmatch(text)):
            raise InputError("write ACTION=BUTTON, as in mute=cc20, next=C2 or preset:robot=36@10.")
        name, value, kind, which, channel = match.groups()
        is_controller = (kind or "").lower() == "cc"
        number = int(which) if which.isdecimal() and len(which) < 4 else 128 if kind else parse_note(which)
        if number > 127 or (channel and not 1 <= int(channel) <= 16):
            raise InputError("notes and controllers go from 0 to 127, and channels from 1 to 16.")
        pair: tuple[actions.Action, actions.Action | None]
        if name.lower() in actions.SWITCHES and (value or "").lower() == "held":
            pair = actions.named(name, "1"), actions.named(name, "0")
        else:
            pair = actions.named(name, value), None
        for each in [int(channel)] if channel else range(1, 17):
            button = Button(CONTROL_CHANGE if is_controller else NOTE_ON, number, each)
            self._actions.setdefault(button, []).append(pair)
