"""A JACK client's ports in the callback. JACK-Client's own methods ask the server twice as often."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from effects.core.audio import Audio
from effects.core.events import Event

_SAMPLE_BYTES = 4


class Buffers:
    """Everything here runs on the audio thread."""

    def __init__(self, jack: Any) -> None:
        self._buffer_of, self._count_events = (
            jack._lib.jack_port_get_buffer,
            jack._lib.jack_midi_get_event_count,
        )
        self._bytes_at = jack._ffi.buffer

    def read(self, ports: Sequence[Any], frames: int) -> Audio:
        size, samples = frames * _SAMPLE_BYTES, bytearray()
        for port in ports:
            samples += self._bytes_at(self._buffer_of(port._ptr, frames), size)
        return np.ndarray((len(ports), frames), np.float32, samples)

    def read_events(
        self, port: Any, frames: int, event_from: Callable[[int, Sequence[int]], Event | None]
    ) -> list[Event]:
        if not self._count_events(self._buffer_of(port._ptr, frames)):
            return []
        return [
            event for frame, data in port.incoming_midi_events() if (event := event_from(frame, data[:3]))
        ]

    def write(self, ports: Sequence[Any], audio: Audio) -> None:
        frames, samples, start = audio.shape[1], audio.tobytes(), 0
        size = frames * _SAMPLE_BYTES
        for port in ports:
            self._bytes_at(self._buffer_of(port._ptr, frames), size)[:] = samples[start : start + size]
            start += size
