"""The one clock. It gives each block its position, its key and the notes of its chords."""

import math
from collections.abc import Iterator, Sequence
from itertools import count

from effects.core.block import Context
from effects.core.chord_player import ChordPlayer
from effects.core.events import Event
from effects.music.position import NEARLY_HALF, STANDING, Position, PositionChange
from effects.music.song_map import SongMap

_FINE_RATE = 28_224_000
"""The usual sample rates divide it, so that times on it fall on the same frames as at those."""


class Clock:
    """It runs through a song map by itself, or follows a transport.

    start_s: how far into the song the first frame is.
    """

    def __init__(self, song: SongMap, sample_rate: float, start_s: float = 0.0) -> None:
        self.song = song
        self.loops = False
        """Whether a recording's map begins again at its end, as the files do that are played live."""
        self._sample_rate, self._start_s = sample_rate, start_s
        self._chords = ChordPlayer()
        self._frame = 0
        # Each stretch of one tempo and metre is counted from its first frame, so that no error adds up.
        self._stretch, self._stretch_start, self._stretch_end = STANDING, 0, 0.0
        # That stretch in its key, and the frame up to which no chord or key changes either.
        self._calm, self._calm_end = STANDING, 0.0

    def change_song(self, song: SongMap, start_s: float | None = None) -> None:
        """It goes on from that time in the song, or else from the beat that it has reached."""
        if start_s is not None:
            self._start_s = start_s - self._frame / self._sample_rate
        elif self._frame:
            beat = self.song.tempo_map.beats(self._start_s + self._frame / self._sample_rate)
            self._start_s = song.tempo_map.seconds(beat) - self._frame / self._sample_rate
        self.song, self._stretch_end, self._calm_end = song, 0.0, 0.0

    def advance(self, frames: int) -> Context:
        """The context of the next block, by the song's own tempo map. With no frames, the song waits."""
        start, self._frame = self._frame, self._frame + frames
        if self._frame < self._calm_end:  # as nearly always
            return Context((), None, None, self._calm.advanced(start - self._stretch_start))
        if start >= self._stretch_end:
            self._begin_stretch(start)
        positions = [PositionChange(0, self._stretch.advanced(start - self._stretch_start))]
        while self._stretch_end < self._frame:
            self._begin_stretch(int(self._stretch_end))
            positions.append(PositionChange(self._stretch_start - start, self._stretch))
        context = self.follow(positions, frames)
        if frames:
            self._look_ahead()
        return context

    def notes(self, frames: int) -> Sequence[Event]:
        """Advance, for one who wants only the chords."""
        return self.advance(frames).events

    def follow(self, positions: Sequence[PositionChange], frames: int) -> Context:
        """The context of a block for which a transport gives the positions, the first at frame 0."""
        song, notes = self.song, list[Event]()
        if song.key_changes or song.tuning_cents:
            positions = [keyed for part in _parts(positions, frames) for keyed in self._in_key(*part)]
        if song.chord_changes or self._chords.held:
            for position, start, stop in _parts(positions, frames):
                notes += self._chords.play(song, position, start, stop)
        return Context(notes, None, None, positions[0].position, positions[1:])

    def _begin_stretch(self, frame: int) -> None:
        song, tempo_map, rate = self.song, self.song.tempo_map, self._sample_rate
        at_s = self._start_s + (frame + NEARLY_HALF) / rate
        loop_s = math.inf
        if self.loops and not song.repeats and song.duration_s > 0:
            loop_s = song.duration_s
            at_s %= loop_s
        bpm, metre = tempo_map.bpm_at(at_s), tempo_map.metre_at(at_s)
        beats_a_frame = bpm / 60 / rate
        beat = tempo_map.beats(at_s) - NEARLY_HALF * beats_a_frame
        self._stretch = Position(beat, beats_a_frame, bpm, metre[1:], tempo_map.metre_start_beat(metre), True)
        left_s = min(loop_s, tempo_map.next_change_s(at_s)) - at_s
        self._stretch_start = frame
        self._stretch_end = frame + self._stretch.frames_for(left_s * bpm / 60)

    def _look_ahead(self) -> None:
        song, stretch, last = self.song, self._stretch, self._frame - 1
        beat = stretch.beat_for(last - self._stretch_start)
        (key, key_beats), (_, chord_beats) = song.keys.at(beat), song.voicings.at(beat)
        self._calm = stretch._replace(key=key, tuning_cents=song.tuning_cents)
        self._calm_end = min(self._stretch_end, last + stretch.frames_for(min(key_beats, chord_beats)))

    def _in_key(self, position: Position, start: int, stop: int) -> Iterator[PositionChange]:
        frame = start
        while frame == start or frame < stop:
            key, beats_left = self.song.keys.at(position.beat_for(frame - start))
            moved = position.advanced(frame - start) if frame > start else position
            yield PositionChange(frame, Position(*moved[:-2], key, self.song.tuning_cents))
            frame = int(min(stop + 1, frame + position.frames_for(beats_left)))


def chord_messages(song: SongMap) -> Iterator[tuple[bytes, float]]:
    """Its chords as (MIDI bytes, seconds), for as long as anything changes."""
    clock, voicings = Clock(song, _FINE_RATE), song.voicings
    is_endless = song.repeats and len({frozenset(voicings.at(beat)[0]) for beat, _ in song.chord_changes}) > 1
    for second in count() if is_endless else range(math.floor(song.duration_s) + 1):
        for event in clock.notes(_FINE_RATE):
            yield bytes(event[1:]), second + event.frame / _FINE_RATE


def _parts(positions: Sequence[PositionChange], frames: int) -> Iterator[tuple[Position, int, int]]:
    """Each position, with the frames from and up to which it holds."""
    for index, (start, position) in enumerate(positions, 1):
        yield position, start, positions[index].frame if index < len(positions) else frames
