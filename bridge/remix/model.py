"""A remix, as its file describes it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bridge.chain.chain import Chain
from bridge.remix.automation import Curve, Lane
from bridge.remix.clip import Clip
from bridge.remix.times import Span
from effects.core.parameters import Integer, Level, Number, Parameterised, Switch
from effects.hpr.split import HPRParts
from effects.music.progression import Progression
from effects.music.tempo_map import TempoMap
from effects.separation.registry import INSTRUMENT_METHODS, MODELS
from effects.voice.split import VoiceParts

INSTRUMENTS = tuple(stem for stem in MODELS[INSTRUMENT_METHODS[-1]].stems if stem not in VoiceParts._fields)
STEMS = (*VoiceParts._fields, *INSTRUMENTS, *HPRParts._fields)


class Fader(Parameterised):
    gain_db = Level("The track's level")
    pan = Number(0, -1, 1, "From left to right")
    mute = Switch(False, "Silences the track; it can still be a carrier", live=False)
    solo = Switch(False, "Silences the tracks that are not solo", live=False)
    start_s = Number(0, 0, 86400, "When its source and its notes begin", live=False)


class Input(Parameterised):
    audio_track = Integer(1, 1, 256, "Which of the source's, if not its default one")


class Settings(Parameterised):
    bpm = Number(120, 10, 1000, "The tempo of chords and of the DAW project")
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
    notes: list[Any] | Progression | None
    carrier: str | None
    lanes: list[Lane] = field(default_factory=list)
    fader_curves: dict[str, Curve] = field(default_factory=dict)
    audio_track: int | None = None
    clip: Clip = field(default_factory=Clip)

    def midi(self) -> Iterable[Any]:
        """From the track's start."""
        return self.notes.messages() if isinstance(self.notes, Progression) else self.notes or ()


@dataclass
class Remix:
    title: str
    format: Settings
    tracks: list[Track]
    render_order: list[Track]
    """The same tracks, each after its carrier."""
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
