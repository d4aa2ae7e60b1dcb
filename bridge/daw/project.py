"""What a DAW project holds, whatever its format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from effects.core.events import NOTE_OFF, NOTE_ON, Event
from effects.music.tempo_map import TempoMap

PROJECT_SUFFIXES = {"dawproject": ".dawproject", "reaper": ".rpp"}


class Note(NamedTuple):
    start_s: float
    end_s: float
    channel: int
    """From 0."""
    key: int
    velocity: int


class Stem(NamedTuple):
    """Its level and pan are in the audio, so that a project plays it as it is."""

    name: str
    path: Path
    channels: int
    notes: Sequence[Note] = ()


@dataclass(frozen=True)
class Project:
    title: str
    tempo_map: TempoMap
    sample_rate: int
    duration_s: float
    stems: Sequence[Stem]

    def beats(self, seconds: float) -> float:
        return self.tempo_map.beats(seconds)


def notes_of(events: Iterable[Event], sample_rate: int, end_s: float) -> list[Note]:
    """The events' frames count from the start. Notes that are still on end at `end_s`."""
    notes: list[Note] = []
    sounding: dict[tuple[int, int], int] = {}
    for event in events:
        if event.kind in (NOTE_ON, NOTE_OFF):
            key, at_s = (event.channel - 1, event.data1), event.frame / sample_rate
            if key in sounding:
                index = sounding.pop(key)
                notes[index] = notes[index]._replace(end_s=at_s)
            if event.kind == NOTE_ON and event.data2:
                sounding[key] = len(notes)
                notes.append(Note(at_s, end_s, *key, event.data2))
    return [note for note in notes if note.end_s > note.start_s]
