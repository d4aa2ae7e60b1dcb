"""Deals timed MIDI out block by block."""

from collections.abc import Iterable, Iterator
from typing import Any

from effects.core.events import Event, to_events


class Timeline:
    """Reads an iterator no further than it must, so that an endless progression takes no memory."""

    def __init__(self, midi: Iterable[Any], sample_rate: float, start_frame: int = 0) -> None:
        if isinstance(midi, Iterator):
            self._events = (event for message in midi for event in to_events([message], sample_rate))
        else:
            self._events = (event for event in to_events(midi, sample_rate))
        self._next = next(self._events, None)
        self._now = -start_frame

    def advance(self, frames: int) -> list[Event]:
        """The events of the next block, with frames counted from its start."""
        due = []
        while self._next is not None and self._next.frame < self._now + frames:
            due.append(self._next.shifted(-min(self._now, self._next.frame)))
            self._next = next(self._events, None)
        self._now += frames
        return due
