"""A remix, as its file describes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bridge.chain.chain import Chain
from bridge.remix.automation import Curve, Lane
from bridge.remix.clip import Clip
from bridge.remix.times import Span
from effects.core.clock import Clock
from effects.core.events import Event
from effects.core.parameters import Integer, Level, Number, Parameterised, Switch
from effects.core.timeline import Timeline
from effects.hpr.split import HPRParts
from effects.music.given import song_of, unrolled
from effects.music.key import Key
from effects.music.song_map import KeyChange, SongMap
from effects.music.tempo_map import TempoMap
from effects.separation.registry import INSTRUMENT_METHODS, MODELS
from effects.voice.split import VoiceParts

INSTRUMENTS = tuple(stem for stem in MODELS[INSTRUMENT_METHODS[-1]].stems if stem not in VoiceParts._fields)
STEMS = (*VoiceParts._fields, *INSTRUMENTS, *HPRParts._fields)

NoteSource = Callable[[int], Sequence[Event]]
"""Gives the events of the next so many frames, from the remix's start on."""


class Fader(Parameterised):
    gain_db = Level("The track's level")
    pan = Number(0, -1, 1, "From left to right")
    mute = Switch(False, "Silences the track; it can still be a carrier or a side chain", live=False)
    solo = Switch(False, "Silences the tracks that are not solo", live=False)
    start_s = Number(0, 0, 86400, "When its source and its notes begin", live=False)


class Input(Parameterised):
    audio_track = Integer(1, 1, 256, "Which of the source's, if not its default one")


class Settings(Parameterised):
    bpm = Number(120, 10, 1000, "The tempo of chords, note values and the DAW project")
    sample_rate = Integer(0, 0, 768000, "By default the highest of the sources'")
    channels = Integer(2, 1, 16, "Of the stems and the mix")
    tail_s = Number(0, 0, 3600, "Added after the last source ends")


class Loudness(Parameterised):
    loudness_lufs = Number(-14, -60, -5, "The mix's integrated loudness")
    true_peak_db = Number(-1, -20, 0, "The ceiling")


@dataclass
class Track:
    name: str
    source: Path
    stem: str | None
    method: str | None
    chain: Chain
    fader: Fader
    notes: list[Any] | SongMap | None
    """A MIDI file's messages, or chords."""
    carrier: str | None
    lanes: list[Lane] = field(default_factory=list)
    fader_curves: dict[str, Curve] = field(default_factory=dict)
    audio_track: int | None = None
    clip: Clip = field(default_factory=Clip)
    side_chain: str | None = None

    @property
    def feeders(self) -> list[str]:
        """The names of the tracks that its chain hears, before their faders."""
        return [name for name in (self.carrier, self.side_chain) if name]

    def note_source(self, sample_rate: int) -> NoteSource:
        start_frame = round(self.fader.start_s * sample_rate)
        if isinstance(self.notes, SongMap):
            return Clock(self.notes, sample_rate, -start_frame / sample_rate).notes
        return Timeline(self.notes or (), sample_rate, start_frame).advance


@dataclass
class Remix:
    title: str
    format: Settings
    tracks: list[Track]
    render_order: list[Track]
    """The same tracks, each after its feeders."""
    master: Chain
    master_lanes: list[Lane]
    target_lufs: float | None
    ceiling_db: float | None
    inputs: list[Path]
    """Every file that it reads, and must not overwrite."""
    tempo_map: TempoMap
    """For times in bars, and for stretching."""
    tail: Span
    project_tempo_map: TempoMap
    key: Key | None = None
    warnings: list[str] = field(default_factory=list)

    def is_feeder(self, track: Track) -> bool:
        return any(track.name in each.feeders for each in self.tracks)

    def song_for(self, track: Track | None, duration_s: float) -> SongMap:
        """What its chain or the master's follows. Key and tuning are its chords', or the first chords'."""
        song = SongMap(self.tempo_map, has_tempo=True, end_beat=self.tempo_map.beats(duration_s))
        for leader in filter(None, (track, *self.tracks)):
            if isinstance(chords := leader.notes, SongMap):
                start_s, own = leader.fader.start_s, chords.tempo_map
                keys = tuple(
                    KeyChange(self.tempo_map.beats(start_s + own.seconds(beat)), key)
                    for beat, key in unrolled(chords, own.beats(duration_s)).key_changes
                )
                return replace(song, key_changes=keys, tuning_cents=chords.tuning_cents)
        return song_of(song=song, key=self.key)
