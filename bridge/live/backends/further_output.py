"""A second PortAudio output that plays what the first does, on a clock of its own."""

from time import perf_counter
from typing import Any

from bridge.live.backends.drift import DriftBuffer
from bridge.live.backends.portaudio_devices import Device
from bridge.live.backends.pulse import aimed_at
from effects.core.audio import Audio
from effects.core.speakers import convert_channels


class FurtherOutput:
    """It only takes copies, so its drift or its loss never holds up the first."""

    def __init__(self, library: Any, device: Device, channels: int, sample_rate: int, block_s: float) -> None:
        self.device = device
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

    def give(self, audio: Audio) -> int:
        """On the first output's thread. Return the number of gaps since the last call."""
        self._drift.push(convert_channels(audio, self._channels).copy(), perf_counter())
        counted, self._counted_gaps = self._counted_gaps, self._drift.gaps + self._underflows
        return self._counted_gaps - counted

    def _play(self, playback: Any, frames: int, _: object, trouble: Any) -> None:
        playback[:] = self._drift.pull(frames, perf_counter()).T
        self._underflows += bool(trouble) and playback.any()
