"""A chord progression that follows a DAW's transport. It runs on the audio thread."""

from bisect import bisect_right
from itertools import accumulate

from effects.core.events import (
    CLOCK,
    CONTINUE,
    NOTE_OFF,
    NOTE_ON,
    SONG_POSITION,
    START,
    STOP,
    SYSTEM,
    USUAL_VELOCITY,
    Event,
)
from effects.music.progression import Progression

_TICKS_A_BEAT = 24
_TICKS_A_SIXTEENTH = 6
_HAIR_BEATS = 1e-9
_NEARLY_HALF = 0.4999


class ChordTransport:
    """The chord depends only on the position, so a DAW may jump and loop. Stopped, it is silent."""

    def __init__(self, progression: Progression) -> None:
        self.bpm = progression.bpm
        self._chords = [step.notes for step in progression.steps]
        self._ends = list(accumulate(step.beats for step in progression.steps))
        self._held: tuple[int, ...] = ()
        self._running = False
        self._tick = 0

    def follow_position(self, beat: float | None, beats_a_frame: float, frames: int) -> list[Event]:
        """The notes for a block that starts at `beat`, or None while the transport stands."""
        if beat is None:
            return self._change(0, ())
        events, frame = [], 0
        while frame < frames:  # a change falls on the nearest frame, as in a render
            chord, beats_left = self._at(beat + (frame + _NEARLY_HALF) * beats_a_frame)
            events += self._change(frame, chord)
            frame += max(1, int(-(-beats_left // beats_a_frame)))
        return events

    def follow_clock(self, events: list[Event]) -> list[Event]:
        """Return the events with notes in place of the clock's messages."""
        result = []
        for event in events:
            if event.status < SYSTEM:
                result.append(event)
            elif event.status == CLOCK and self._running:
                result += self._change(event.frame, self._at(self._tick / _TICKS_A_BEAT)[0])
                self._tick += 1
            elif event.status in (START, CONTINUE):
                self._running, self._tick = True, 0 if event.status == START else self._tick
            elif event.status == STOP:
                self._running = False
                result += self._change(event.frame, ())
            elif event.status == SONG_POSITION:
                self._tick = _TICKS_A_SIXTEENTH * (event.data2 << 7 | event.data1)
        return result

    def _at(self, beat: float) -> tuple[tuple[int, ...], float]:
        if beat + _HAIR_BEATS < 0:  # a count-in
            return (), -beat
        within = (beat + _HAIR_BEATS) % self._ends[-1]
        index = bisect_right(self._ends, within)
        return self._chords[index], self._ends[index] - within

    def _change(self, frame: int, chord: tuple[int, ...]) -> list[Event]:
        held, self._held = self._held, chord
        ended = [Event(frame, NOTE_OFF, note) for note in held if note not in chord]
        return ended + [Event(frame, NOTE_ON, note, USUAL_VELOCITY) for note in chord if note not in held]
