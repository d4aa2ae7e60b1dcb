"""Hands a plug-in its MIDI at a pace that it can take."""

from collections.abc import Sequence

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
