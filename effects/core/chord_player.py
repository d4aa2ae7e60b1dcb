"""Turns a song map and a position into notes."""

from effects.core.events import NOTE_OFF, NOTE_ON, USUAL_VELOCITY, Event
from effects.music.position import Position
from effects.music.song_map import SongMap


class ChordPlayer:
    """The chord depends only on the position, so a DAW may jump and loop. Stopped, it is silent."""

    def __init__(self) -> None:
        self.held: tuple[int, ...] = ()

    def play(self, song: SongMap, position: Position, start: int, stop: int) -> list[Event]:
        """The notes for those frames of a block, the first of which is at `position`."""
        if not position.is_rolling:
            return self._change(start, ())
        events, frame = [], start
        while frame < stop:
            chord, beats_left = song.voicings.at(position.beat_for(frame - start))
            if chord is not self.held:
                events += self._change(frame, chord)
            frame = int(min(stop, frame + position.frames_for(beats_left)))
        return events

    def _change(self, frame: int, chord: tuple[int, ...]) -> list[Event]:
        """Notes that two chords share are held."""
        held, self.held = self.held, chord
        ended = [Event(frame, NOTE_OFF, note) for note in held if note not in chord]
        return ended + [Event(frame, NOTE_ON, note, USUAL_VELOCITY) for note in chord if note not in held]
