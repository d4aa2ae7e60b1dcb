"""MIDI events, timed in frames."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple, Protocol, TypeVar

from effects.core.errors import InputError

NOTE_OFF = 0x80
NOTE_ON = 0x90
CONTROL_CHANGE = 0xB0
PROGRAM_CHANGE = 0xC0
CHANNEL_PRESSURE = 0xD0
PITCH_BEND = 0xE0
SYSTEM = 0xF0
SONG_POSITION, CLOCK, START, CONTINUE, STOP = 0xF2, 0xF8, 0xFA, 0xFB, 0xFC
USUAL_VELOCITY = 100
MACRO, MACROS, MACRO_STEPS = 0x70, 8, 1 << 24
"""A status that MIDI lacks: a DAW moved the macro `data1`, counted from 1, to the step `data2`."""

_frame_of = attrgetter("frame")


class Event(NamedTuple):
    """A MIDI channel message at a frame, counted from the start of the block that carries it."""

    frame: int
    status: int
    data1: int = 0
    data2: int = 0

    @property
    def kind(self) -> int:
        return self.status & 0xF0

    @property
    def channel(self) -> int:
        """From 1 to 16, as instruments show it."""
        return (self.status & 0x0F) + 1

    def shifted(self, frames: int) -> "Event":
        return Event(self.frame + frames, self.status, self.data1, self.data2)


def data_length(status: int) -> int:
    """The number of data bytes in the channel message that starts with `status`."""
    return 1 if status & 0xF0 in (PROGRAM_CHANGE, CHANNEL_PRESSURE) else 2


def event_from_bytes(frame: int, data: Sequence[int]) -> Event | None:
    """Return the event, or None for system, meta and incomplete messages."""
    if not data or not NOTE_OFF <= data[0] < SYSTEM or len(data) <= data_length(data[0]):
        return None
    return Event(frame, data[0], data[1] & 0x7F, data[2] & 0x7F if len(data) > 2 else 0)


def clock_event_from_bytes(frame: int, data: Sequence[int]) -> Event | None:
    """As `event_from_bytes`, but the messages of MIDI clock pass too."""
    if data and data[0] in (SONG_POSITION, CLOCK, START, CONTINUE, STOP):
        return Event(frame, *data[:3])
    return event_from_bytes(frame, data)


def to_events(midi: Iterable[Any], sample_rate: float) -> list[Event]:
    """Convert mido messages or (bytes, seconds) pairs into events, in order of time."""
    if isinstance(midi, str) or hasattr(midi, "__fspath__") or hasattr(midi, "ticks_per_beat"):
        raise TypeError("midi takes messages timed in seconds from the start. Use bridge.read_midi(path).")
    events = []
    for message in midi:
        try:
            data, seconds = (message.bytes(), message.time) if hasattr(message, "bytes") else message
            data, frames = bytes(data), float(seconds) * sample_rate
        except (TypeError, ValueError):
            raise TypeError(f"midi takes mido messages or (bytes, seconds) pairs, not {message!r}.") from None
        if not math.isfinite(frames):
            raise InputError(f"a MIDI message's time must be a finite number of seconds, not {seconds}.")
        # The nudge keeps a time halfway between two frames on the same one however the stream is cut.
        if event := event_from_bytes(max(0, math.floor(frames + 0.5001)), data):
            events.append(event)
    return sorted(events, key=_frame_of)


class _Timed(Protocol):
    @property
    def frame(self) -> int: ...


T = TypeVar("T", bound=_Timed)


def split_at_events(frames: int, events: Sequence[T]) -> list[tuple[int, int, Sequence[T]]]:
    """Cut a block into (start, stop, the events at start)."""
    parts, start, first = [], 0, 0
    for index, event in enumerate(events):
        if event.frame > start:
            parts.append((start, event.frame, events[first:index]))
            start, first = event.frame, index
    parts.append((start, frames, events[first:]))
    return parts


class EventQueue:
    """Holds events until the block they fall in."""

    def __init__(self) -> None:
        self._now = 0
        self._waiting: list[Event] = []

    @property
    def is_empty(self) -> bool:
        return not self._waiting

    def add(self, events: Sequence[Event], delay_frames: int = 0) -> None:
        """Queue events whose frames count from the start of the next block."""
        if events:
            self._waiting.extend(event.shifted(self._now + delay_frames) for event in events)
            self._waiting.sort(key=_frame_of)

    def delayed(self, events: Sequence[Event], delay_frames: int, frames: int) -> Sequence[Event]:
        """`add` a block's events, and `take` those that are due in it."""
        if not (events or self._waiting):
            return ()  # only what waits needs the clock
        self.add(events, delay_frames)
        return self.take(frames)

    def take_all(self) -> list[Event]:
        """Whatever is waiting, at once."""
        events, self._waiting = [event._replace(frame=0) for event in self._waiting], []
        return events

    def take(self, frames: int) -> Sequence[Event]:
        """Advance by a block, and return its events."""
        start = self._now
        self._now += frames
        if not self._waiting or self._waiting[0].frame >= self._now:
            return ()
        due = bisect_left(self._waiting, self._now, key=_frame_of)
        events = [event.shifted(-start) for event in self._waiting[:due]]
        del self._waiting[:due]
        return events
