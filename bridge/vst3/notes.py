"""The events of a DAW's block: its MIDI, the chords that follow its song, and keys held across a restart."""

import math
from collections.abc import Sequence
from itertools import chain

from bridge.live.engine.transport import ChordTransport
from bridge.live.messages import FollowSong
from bridge.vst3.exchange import (
    BYPASS_STATUS,
    EVENT_FIELDS,
    HAS_BEAT,
    HAS_LOST_EVENTS,
    IS_PLAYING,
    MAX_HELD_EVENTS,
    Exchange,
)
from effects.core.events import CONTROL_CHANGE, MACRO, Event
from effects.core.keyboard import FREE_CONTROLLERS, SOSTENUTO_PEDAL, SUSTAIN_PEDAL, Keyboard

_KNOBS = FREE_CONTROLLERS - {SUSTAIN_PEDAL, SOSTENUTO_PEDAL}


class Notes:
    """For the audio thread, but any may set `song`."""

    def __init__(self, exchange: Exchange) -> None:
        self.song = FollowSong(None)
        self._exchange, self._timing, self._held = exchange, exchange.timing, exchange.for_the_next_engine
        self.begin()

    def begin(self) -> None:
        """For a chain that starts afresh. Keys and knobs are put back, unless the shell has begun anew."""
        held, self._keyboard = self._held, Keyboard()
        self._beginning = self._exchange.setup.beginning
        self._waiting = _events_in(held.events, held.count) if held.beginning == self._beginning else []
        self.bypass_switches: Sequence[Event] = ()
        """In the block. `data1` is 1 for on."""
        self._controllers: dict[tuple[int, int], Event] = {}
        self._from_host: Sequence[Event] = ()
        self._followed, self._frames = FollowSong(None), 0
        self._transport: ChordTransport | None = None

    def of_block(self) -> list[Event]:
        events, timing, self._waiting = self._waiting, self._timing, []
        self.bypass_switches = ()
        if timing.event_count:
            if timing.flags & HAS_LOST_EVENTS:  # their note-offs may be among them
                events += Keyboard.releasing_events(0)
            given = _events_in(self._exchange.events, timing.event_count)
            events += [each for each in given if each.status != BYPASS_STATUS]
            self.bypass_switches = [each for each in given if each.status == BYPASS_STATUS]
        self._from_host = events
        return [*events, *self._chords()] if self._transport or self.song is not self._followed else events[:]

    def remember(self) -> None:
        """Once the block has been answered, as the host need not wait for this."""
        if midi := [each for each in self._from_host if each.status != MACRO]:
            for event in midi:
                self._keyboard.handle(event)
                if event.kind == CONTROL_CHANGE and event.data1 in _KNOBS:
                    self._controllers[event.status, event.data1] = event._replace(frame=0)
            restoring = [*self._controllers.values(), *self._keyboard.restoring_events()][-MAX_HELD_EVENTS:]
            held = self._held
            held.events[: EVENT_FIELDS * len(restoring)] = [*chain(*restoring)]
            held.count, held.beginning = len(restoring), self._beginning

    def _chords(self) -> list[Event]:
        song, timing, ended = self.song, self._timing, []
        if song is not self._followed:
            ended = self._transport.follow_position(None, 0, 0) if self._transport else []
            self._followed, self._transport = song, ChordTransport(song.chords) if song.chords else None
        if not self._transport:
            return ended
        follows_host = not song.has_own_tempo and timing.bpm > 0
        bpm = timing.bpm if follows_host else self._transport.bpm
        beats_a_frame = bpm / 60 / self._exchange.setup.sample_rate
        beat: float | None = None
        if song.has_own_tempo:
            beat = self._frames * beats_a_frame
        elif timing.flags & IS_PLAYING:
            has_beat = follows_host and timing.flags & HAS_BEAT and math.isfinite(timing.beat)
            beat = timing.beat if has_beat else timing.position_frames * beats_a_frame
        self._frames += timing.frames
        return ended + self._transport.follow_position(beat, beats_a_frame, timing.frames)


def _events_in(fields: Sequence[int], count: int) -> list[Event]:
    numbers = fields[: EVENT_FIELDS * count]
    return [Event(*numbers[at : at + EVENT_FIELDS]) for at in range(0, len(numbers), EVENT_FIELDS)]
