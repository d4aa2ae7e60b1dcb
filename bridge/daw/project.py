"""What a DAW project holds, whatever its format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from bridge.daw.lead_in import with_lead_in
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


class Marker(NamedTuple):
    start_s: float
    name: str


class Stem(NamedTuple):
    """Its level and pan are in the audio, so that a project plays it as it is."""

    name: str
    path: Path
    channels: int
    notes: Sequence[Note] = ()
    clips: Sequence[tuple[float, float]] = ()
    """The start and the end of each, in seconds. They may overlap. With none, the stem is one item."""
    is_bus: bool = False
    """A project cannot hold a bus's effects. So its bus track is muted, and another track plays the stem."""
    output: int | None = None
    """The index in `Project.stems` of the bus that it feeds. None is the master."""
    sends: Sequence[tuple[int, float]] = ()
    """Each is such an index, and a level in dB. They are taken after the fader."""

    @property
    def audio_track_name(self) -> str:
        return f"{self.name} (rendered)" if self.is_bus else self.name


@dataclass(frozen=True)
class Project:
    title: str
    tempo_map: TempoMap
    sample_rate: int
    duration_s: float
    stems: Sequence[Stem]
    markers: Sequence[Marker] = ()
    bpm: float | None = None
    """The typical tempo of a map that has many."""

    @cached_property
    def grid(self) -> TempoMap:
        """The tempo map as the DAW has it, with a bar line at 0 s."""
        return with_lead_in(self.tempo_map)

    @property
    def header_bpm(self) -> float:
        """A DAW plays at this tempo unless there are changes to overrule it."""
        tempos = self.grid.tempos
        return self.bpm if self.bpm and len(tempos) > 1 else tempos[0].bpm

    @property
    def placed_markers(self) -> list[Marker]:
        """In order, and none before the start."""
        in_order = sorted(self.markers, key=lambda marker: marker.start_s)
        return [Marker(max(0.0, start_s), name) for start_s, name in in_order]

    def beats(self, seconds: float) -> float:
        """From the project's start."""
        return self.grid.beats(seconds)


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
