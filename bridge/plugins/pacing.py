"""Hands a plug-in its MIDI and its audio at a pace that it can take."""

from collections.abc import Callable, Sequence

from effects.core.audio import Audio, join, silence
from effects.core.events import Event, split_at_events

# pedalboard raises at more than this on one frame, and plug-ins drop what is past a few hundred in one call.
_MAX_EVENTS_A_FRAME = 100


class EventPacer:
    """Events past the limit of a frame wait for the next frame, so none is lost."""

    def __init__(self) -> None:
        self.waiting: list[Event] = []

    def calls(self, frames: int, events: Sequence[Event]) -> list[tuple[int, int, Sequence[Event]]]:
        """Cut a block into (start, stop, the events at start)."""
        spread, frame, count = [], 0, 0
        for event in (*self.waiting, *events):
            if event.frame > frame or count == _MAX_EVENTS_A_FRAME:
                frame, count = max(event.frame, frame + 1), 0
            count += 1
            spread.append(event._replace(frame=frame))
        self.waiting = [each.shifted(-frames) for each in spread if each.frame >= frames]
        return split_at_events(frames, spread[: len(spread) - len(self.waiting)])


class WholeBlocks:
    """Gathers audio into blocks of one size, which delays it by as much."""

    def __init__(self, inputs: int, outputs: int, block_frames: int) -> None:
        self._gathered, self._played = silence(inputs, block_frames), silence(outputs, block_frames)
        self._filled = 0

    def process(self, audio: Audio, play: Callable[[Audio], Audio]) -> Audio:
        parts, block_frames = [], self._gathered.shape[1]
        while audio.shape[1]:
            start, stop = self._filled, min(block_frames, self._filled + audio.shape[1])
            self._gathered[:, start:stop], audio = audio[:, : stop - start], audio[:, stop - start :]
            parts.append(self._played[:, start:stop].copy())
            self._filled = stop % block_frames
            if stop == block_frames:
                self._played = play(self._gathered)
        return join(parts)
