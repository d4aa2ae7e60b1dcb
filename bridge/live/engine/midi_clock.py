"""Position and tempo from the messages of MIDI clock. It runs on the audio thread."""

from collections import deque

from effects.core.events import CLOCK, CONTINUE, SONG_POSITION, START, STOP, Event
from effects.music.position import Position, PositionChange
from effects.music.tempo_map import FASTEST_BPM, SLOWEST_BPM, TempoMap

_TICKS_A_BEAT = 24
_TICKS_A_SIXTEENTH = 6
_SHORT_OF_TICK_BEATS = 1e-6
# Ticks arrive some milliseconds early or late, so the tempo is that of up to eight beats.
_MOST_TICKS, _FEWEST_TICKS = 8 * _TICKS_A_BEAT, 6
_JITTER_S = 0.012
_LEAST_CHANGE = 3e-4


class MidiClock:
    """`tempo_map` gives the metre, and the tempo until ticks come."""

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._bpm: float | None = None
        self._tick_frames: deque[int] = deque(maxlen=_MOST_TICKS + 1)
        self._now = self._next_tick = 0
        self._is_started = self._is_rolling = False
        self._beat = 0.0

    def positions(self, messages: list[Event], frames: int, tempo_map: TempoMap) -> list[PositionChange]:
        """For a block with those of the clock's messages, in order."""
        found, start = [], 0
        for message in messages:
            if message.frame > start:
                found.append(self._run(start, message.frame, tempo_map))
                start = message.frame
            self._take(message)
        found.append(self._run(start, frames, tempo_map))
        self._now += frames
        return found

    def _run(self, start: int, stop: int, tempo_map: TempoMap) -> PositionChange:
        """The beat moves on between ticks, but waits for the next."""
        beat, at_s = self._beat, tempo_map.seconds(self._beat)
        bpm, metre, beats_a_frame = self._bpm or tempo_map.bpm_at(at_s), tempo_map.metre_at(at_s), 0.0
        if self._is_rolling and stop > start:
            room = max(0.0, self._next_tick / _TICKS_A_BEAT - _SHORT_OF_TICK_BEATS - beat)
            beats_a_frame = min(bpm / 60 / self._sample_rate, room / (stop - start))
            self._beat += beats_a_frame * (stop - start)
        bar_line = tempo_map.metre_start_beat(metre)
        return PositionChange(
            start, Position(beat, beats_a_frame, bpm, metre[1:], bar_line, self._is_rolling)
        )

    def _take(self, message: Event) -> None:
        if message.status == CLOCK:
            self._measure(self._now + message.frame)
            if self._is_started:
                self._is_rolling, self._beat = True, self._next_tick / _TICKS_A_BEAT
                self._next_tick += 1
        elif message.status in (START, CONTINUE):
            self._is_started = True
            self._next_tick = 0 if message.status == START else self._next_tick
        elif message.status == STOP:
            self._is_started = self._is_rolling = False
        elif message.status == SONG_POSITION:
            self._next_tick = _TICKS_A_SIXTEENTH * (message.data2 << 7 | message.data1)

    def _measure(self, frame: int) -> None:
        ticks, rate = self._tick_frames, self._sample_rate
        if len(ticks) > _FEWEST_TICKS:
            tick_frames = (ticks[-1] - ticks[0]) / (len(ticks) - 1)
            back = min(len(ticks), 2 * _TICKS_A_BEAT)
            if abs(frame - ticks[-1] - tick_frames) > tick_frames + 2 * _JITTER_S * rate:  # they had paused
                ticks.clear()
            elif abs(frame - ticks[-back] - back * tick_frames) > _JITTER_S * rate:  # a new tempo
                while len(ticks) > 1:
                    ticks.popleft()
        elif ticks and frame - ticks[-1] > 60 * rate / (SLOWEST_BPM * _TICKS_A_BEAT):
            ticks.clear()
        ticks.append(frame)
        if len(ticks) > _FEWEST_TICKS and frame > ticks[0]:
            bpm = 60 * rate * (len(ticks) - 1) / (_TICKS_A_BEAT * (frame - ticks[0]))
            if abs(bpm - (self._bpm or 0)) > _LEAST_CHANGE * bpm:
                self._bpm = min(FASTEST_BPM, max(SLOWEST_BPM, bpm))
