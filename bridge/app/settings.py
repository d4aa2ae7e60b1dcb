"""What the app remembers from one start to the next."""

from typing import Any

from bridge.live.actions import LEVELS
from bridge.live.devices import Devices
from effects.core.errors import InputError
from effects.core.parameters import Choice, Integer, Number, Parameter, Parameterised, Switch

FILE, VERSION = "app.json", 1
FIRST_SET_LIST = (
    "robot-choir",
    "harmony",
    "hard-tune",
    "streamer-voice",
    "robot",
    "deep",
    "radio",
    "high",
    "monster",
)


class _Name(Parameter[str]):
    """Kept to the letter, as devices' names may end in a space."""

    def check(self, value: object) -> str:
        if not isinstance(value, str):
            raise InputError(f"{self.name} must be a name.")
        return value


class Wiring(Parameterised):
    """Empty and 0 are the system's choice."""

    backend = Choice("auto", ("auto", "portaudio", "jack", "asio"), "The audio system")
    input = _Name("", "The microphone")
    input_channel = Integer(0, 0, 256, "Which of its channels, from 1")
    output = _Name("", "The output")
    virtual_mic = Switch(False, "Takes the output's place")
    monitor = _Name("", "Headphones, if any")
    midi_in = _Name("", "One MIDI input, in place of all")
    block_frames = Integer(0, 0, 8192, "The block")

    def devices(self) -> Devices:
        return Devices(
            backend=self.backend,
            input=self.input or None,
            output=None if self.virtual_mic else self.output or None,
            midi_in=self.midi_in or None,
            input_channels=(self.input_channel,) if self.input_channel else (),
            block_frames=max(16, self.block_frames) if self.block_frames else None,
            monitor=self.monitor or None,
            virtual_mic=self.virtual_mic,
        )


class Preferences(Wiring):
    is_muted = Switch(True, "On until the user first unmutes, so that speakers cannot feed back")
    monitor_db = Number(0, LEVELS["monitor"].low, LEVELS["monitor"].high, "The headphones' level")
    extra_delay_ms = Number(0, -500, 1000, "What the devices take beyond the latency that they report")
    preset = _Name("", "The one that played last")

    def __init__(self, set_list: Any = FIRST_SET_LIST, **values: Any) -> None:
        super().__init__(**values)
        if not isinstance(set_list, list | tuple) or not all(isinstance(each, str) for each in set_list):
            raise InputError("set_list must be a list of names.")
        self.set_list: list[str] = [*set_list]

    def as_json(self) -> dict[str, Any]:
        return {**self.values_of(self), "set_list": self.set_list}
