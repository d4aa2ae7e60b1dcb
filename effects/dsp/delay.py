"""Fixed delays, which line signals up."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from effects.core.audio import Audio, silence
from effects.core.block import Context, StreamSpec
from effects.core.events import EventQueue
from effects.core.kernel import kernel
from effects.music.position import STANDING, Position, PositionChange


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
        self._side_chain = DelayLine(spec.side_chain_channels, delay_frames)
        self._speech = DelayLine(1, delay_frames)
        self._position = _PositionDelay(delay_frames)

    def process(self, context: Context, frames: int) -> Context:
        if not self.delay_frames:
            return context
        return Context(
            self.events.delayed(context.events, self.delay_frames, frames),
            None if context.carrier is None else self._carrier.process(context.carrier),
            None if context.speech is None else self._speech.process(context.speech),
            *self._position.process(context, frames),
            None if context.side_chain is None else self._side_chain.process(context.side_chain),
        )


class _PositionDelay:
    """It keeps only the changes. Between them a position can be worked out."""

    def __init__(self, delay_frames: int) -> None:
        self._delay_frames = delay_frames
        self._now = 0
        self._waiting: deque[PositionChange] = deque()
        self._last_in: Position | None = None
        self._last_in_frame = 0
        self._last_out = PositionChange(0, STANDING)

    def process(self, context: Context, frames: int) -> tuple[Position, Sequence[PositionChange]]:
        now, waiting, delay_frames = self._now, self._waiting, self._delay_frames
        last, since_frames = self._last_in or context.position, now - self._last_in_frame
        self._now, self._last_in, self._last_in_frame = now + frames, context.position, now
        is_steady = last.leads_to(context.position, since_frames)
        if is_steady and not (waiting or context.changes):
            return context.position.advanced(-delay_frames), ()
        if not waiting:
            self._last_out = PositionChange(now - since_frames + delay_frames, last)
        if not is_steady:
            waiting.append(PositionChange(now + delay_frames, context.position))
        for frame, position in context.changes:
            self._last_in, self._last_in_frame = position, now + frame
            waiting.append(PositionChange(now + frame + delay_frames, position))
        if waiting[0].frame == now:
            self._last_out = waiting.popleft()
        first, due = self._last_out.position.advanced(now - self._last_out.frame), []
        while waiting and waiting[0].frame < self._now:
            self._last_out = waiting.popleft()
            due.append(PositionChange(self._last_out.frame - now, self._last_out.position))
        return first, due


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
