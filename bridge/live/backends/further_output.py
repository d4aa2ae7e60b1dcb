"""Further PortAudio outputs, which play what the first does on clocks of their own."""

from contextlib import suppress
from time import perf_counter
from typing import Any

from bridge.live.backends.drift import DriftBuffer
from bridge.live.backends.portaudio_devices import Device
from bridge.live.backends.pulse import aimed_at, is_missing
from bridge.live.engine.player import Player
from effects.core.audio import Audio
from effects.core.speakers import convert_channels


class FurtherOutput:
    """It only takes copies, so its drift or its loss never holds up the first. It starts at once."""

    def __init__(self, library: Any, device: Device, channels: int, sample_rate: int, block_s: float) -> None:
        self.device, self._library = device, library
        self._channels = min(channels, device.channels)
        self._drift = DriftBuffer(self._channels, sample_rate, device.rate_hz)
        self._counted_gaps = self._underflows = 0
        with aimed_at("output", device.target):
            self.stream = library.OutputStream(
                callback=self._play,
                samplerate=device.rate_hz,
                blocksize=round(block_s * device.rate_hz),
                **device.stream_options(library, self._channels, block_s),
            )
        try:
            self.stream.start()
        except library.PortAudioError:
            self.stream.close()
            raise

    def give(self, audio: Audio) -> int:
        """On the first output's thread. Return the number of gaps since the last call."""
        self._drift.push(convert_channels(audio, self._channels).copy(), perf_counter())
        counted, self._counted_gaps = self._counted_gaps, self._drift.gaps + self._underflows
        return self._counted_gaps - counted

    def is_gone(self) -> bool:
        """PulseAudio would move the stream to the speakers, and say nothing."""
        with suppress(self._library.PortAudioError):
            return not self.stream.active or is_missing("output", self.device.target)
        return True

    def _play(self, playback: Any, frames: int, _: object, trouble: Any) -> None:
        playback[:] = self._drift.pull(frames, perf_counter()).T
        self._underflows += bool(trouble) and playback.any()


class FurtherOutputs:
    """One that goes is opened again when it comes back."""

    def __init__(self, library: Any, devices: list[Device], sample_rate: int, block_s: float) -> None:
        self._devices = devices
        self._library, self._timing = library, (sample_rate, block_s)
        self._channels = 0
        self._playing: list[FurtherOutput] = []
        """Replaced, and never changed, as the audio thread reads it."""

    def start(self, channels: int) -> None:
        self._channels = channels
        for device in self._devices:
            self._open(device)

    def give(self, audio: Audio) -> int:
        """As `FurtherOutput.give`."""
        return sum(each.give(audio) for each in self._playing)

    def maintain(self, player: Player) -> None:
        away = set(self._devices) - {each.device for each in self._playing}
        for lost in [each for each in self._playing if each.is_gone()]:
            self._playing = [each for each in self._playing if each is not lost]
            lost.stream.close()
            player.warn(f"{lost.device.name} stopped. It is tried again, and the other output plays on.")
        for device in away:
            if not is_missing("output", device.target):
                with suppress(self._library.PortAudioError):
                    self._open(device)
                    player.note(f"Playing on {device.label} again.")

    def close(self) -> None:
        for each in self._playing:
            each.stream.close()

    def _open(self, device: Device) -> None:
        output = FurtherOutput(self._library, device, self._channels, *self._timing)
        self._playing = [*self._playing, output]
