"""Fixed delays, which line signals up."""

import numpy as np

from effects.core.audio import Audio, silence
from effects.core.block import Context, StreamSpec
from effects.core.events import EventQueue
from effects.core.kernel import kernel


class DelayLine:
    """Delays audio by a whole number of frames."""

    def __init__(self, channels: int, delay_frames: int) -> None:
        self.shape = (channels, delay_frames)
        self._ring = silence(channels, delay_frames)
        self._position = 0

    def process(self, audio: Audio) -> Audio:
        if not self._ring.size:
            return audio
        delayed = np.empty(audio.shape, np.float32)
        self._position = _exchange(self._ring, self._position, audio, delayed)
        return delayed


class ContextDelay:
    """Delays a context, so that it stays with audio that has passed through latency."""

    def __init__(self, spec: StreamSpec, delay_frames: int) -> None:
        self.delay_frames = delay_frames
        self.events = EventQueue()
        self._carrier = DelayLine(spec.carrier_channels, delay_frames)
        self._speech = DelayLine(1, delay_frames)

    def process(self, context: Context, frames: int) -> Context:
        if not self.delay_frames:
            return context
        events = self.events.delayed(context.events, self.delay_frames, frames)
        if not (events or context.events) and context.carrier is None and context.speech is None:
            return context
        return Context(
            events,
            None if context.carrier is None else self._carrier.process(context.carrier),
            None if context.speech is None else self._speech.process(context.speech),
        )


@kernel
def _exchange(ring: Audio, position: int, audio: Audio, delayed: Audio) -> int:
    length, frames = ring.shape[1], audio.shape[1]
    done = 0
    while done < frames:
        count = min(frames - done, length - position)
        for channel in range(audio.shape[0]):
            stored, source, target = ring[channel, position:], audio[channel, done:], delayed[channel, done:]
            for n in range(count):
                target[n] = stored[n]
                stored[n] = source[n]
        done += count
        position = (position + count) % length
    return position
