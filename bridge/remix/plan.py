"""A remix after checking, as plain data: nothing is loaded yet, and no song has been listened to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from bridge.files.midi_song import MidiSong
from bridge.remix.automation import Points
from bridge.remix.chain_plan import ChainPlan
from bridge.remix.clip import ClipPlan
from bridge.remix.fader import Fader
from bridge.remix.recording import SourceFile
from bridge.remix.stems import Stem
from bridge.remix.times import Span
from effects.music.key import Key

MASTER = "master"


class Send(NamedTuple):
    bus: int
    level_db: float


@dataclass(frozen=True, kw_only=True)
class Strip:
    """A bus, the master, or what a track has in common with them. Numbers are places in `Remix.strips`."""

    name: str
    place: str
    """In the file, for messages: "track 2"."""
    chain: ChainPlan
    automation: tuple[Points, ...] = ()
    fader: Fader = Fader()  # noqa: RUF009, as it cannot change
    carrier: int | None = None
    side_chain: int | None = None
    output: int | None = None
    """Only the master has none."""
    sends: tuple[Send, ...] = ()

    @property
    def feeders(self) -> list[int]:
        """The strips that its chain hears, before their faders."""
        return [number for number in (self.carrier, self.side_chain) if number is not None]

    @property
    def targets(self) -> list[int]:
        """The strips that it feeds, after its fader."""
        return [] if self.output is None else [self.output, *(send.bus for send in self.sends)]


class CorrectedChord(NamedTuple):
    """In the song's own time and key."""

    start: Span
    end: Span
    symbol: str


class Song(NamedTuple):
    """What the tracks of one song share: its analysis, and the user's corrections of that."""

    file: SourceFile
    """A recording to analyse, or a saved map."""
    about_bpm: float | None = None
    downbeat_s: float | None = None
    key: Key | None = None
    chords: tuple[CorrectedChord, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Track(Strip):
    stem: Stem
    song: Song
    own_clip: ClipPlan
    """Made of the track's own keys."""
    listed_clips: tuple[ClipPlan, ...] | None
    midi: MidiSong | None = None
    chords: str | None = None
    """Typed ones, or "auto"."""

    @property
    def source(self) -> Path:
        return self.stem.file.path

    @property
    def clips(self) -> tuple[ClipPlan, ...]:
        return (self.own_clip,) if self.listed_clips is None else self.listed_clips

    @property
    def start(self) -> Span | None:
        return self.own_clip.start

    @property
    def source_bpm(self) -> float | Literal["auto"] | None:
        return self.own_clip.source_bpm

    @property
    def is_voice(self) -> bool:
        """An acapella file is known by its formants being kept."""
        return self.stem.is_voice or bool(self.own_clip.keep_formants)

    @property
    def is_warped(self) -> bool:
        return self.source_bpm == "auto"

    @property
    def follows_key(self) -> bool:
        return any(clip.transpose_semitones == "auto" for clip in (self.own_clip, *self.clips))


@dataclass(frozen=True, kw_only=True)
class Remix:
    path: Path
    title: str
    bpm: float | Literal["auto"] | None
    """With none, a MIDI file gives the tempo, or else it is 120."""
    metre: tuple[int, int] | None
    key: Key | Literal["auto"] | None
    sample_rate: int | None
    channels: int
    tail: Span
    tracks: tuple[Track, ...]
    buses: tuple[Strip, ...]
    master: Strip
    order: tuple[int, ...]
    """Of the strips, each after all that it hears."""
    target_lufs: float | None
    ceiling_db: float | None
    inputs: tuple[Path, ...]
    """Every file that it reads, and must not overwrite."""

    @property
    def strips(self) -> tuple[Strip, ...]:
        return (*self.tracks, *self.buses, self.master)

    @property
    def needs_analysis(self) -> bool:
        """Whether anything is "auto". A track's "auto" makes the remix's tempo or key so, unless given."""
        settings: list[Any] = [self.bpm, self.key, *(track.chords for track in self.tracks)]
        return "auto" in settings or any(track.is_warped or track.follows_key for track in self.tracks)
