"""The monitor on PortAudio. It may go and come back, and the main output never knows."""

from time import perf_counter
from typing import Any

from bridge.live.backends.further_output import FurtherOutput
from bridge.live.backends.portaudio_devices import Device, find_device, list_devices
from bridge.live.backends.pulse import default_device
from bridge.live.engine.player import Player
from effects.core.audio import Audio
from effects.core.errors import InputError

_CHECK_S, _RETRY_S = 0.5, 2.0


class Headphones:
    def __init__(self, library: Any, name: str, main: Device, sample_rate: int, block_s: float) -> None:
        self._library, self._name, self._main, self._timing = library, name, main, (sample_rate, block_s)
        self._output: FurtherOutput | None = None
        self._due_s, self._is_missed = 0.0, False

    def find(self) -> Device:
        outputs = list_devices(self._library, "output")
        if self._name.casefold() != "default":
            device = find_device(outputs, self._name, "output", self._main)
        elif behind := [each for each in outputs if each.target and each.target == default_device("output")]:
            device = behind[0]
        else:
            device = find_device(outputs, None, "output", self._main)
        if device == self._main:
            raise InputError(f"{device.name} is the output already. Give --monitor another, or leave it out.")
        return device

    def give(self, player: Player, output: Audio) -> None:
        """On the audio thread."""
        if (further := self._output) and player.mixer:
            further.give(player.mixer.monitored(output))

    def maintain(self, player: Player) -> None:
        if perf_counter() < self._due_s:
            return
        if self._output is None:
            self._open(player)
        elif self._output.is_gone():
            self._miss(player, f"{self._output.device.name} is gone.")
        self._due_s = perf_counter() + (_CHECK_S if self._output else _RETRY_S)

    def close(self) -> None:
        output, self._output = self._output, None
        if output:
            output.stream.close()

    def _open(self, player: Player) -> None:
        try:
            self._output = FurtherOutput(self._library, self.find(), 2, *self._timing)
        except (InputError, self._library.PortAudioError) as error:
            self._miss(player, f"it does not open: {str(error).rstrip('.')}.")
        else:
            player.note(f"Monitoring on {self._output.device.label}.")
            self._is_missed = False

    def _miss(self, player: Player, reason: str) -> None:
        self.close()
        if not self._is_missed:
            player.warn(f"the monitor is silent, as {reason} It is tried again, and the output plays on.")
        self._is_missed = True
