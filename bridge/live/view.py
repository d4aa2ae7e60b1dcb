"""All that a front end can see of a session. It is made anew at each step, and any thread may read it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bridge.live.messages import SetMixer
from bridge.presets.plan import Plan
from effects.trainer.report import Report
from effects.trainer.settings import Judging
from effects.trainer.targets import Melody


@dataclass(frozen=True)
class LessonView:
    position: int
    """How many targets are done."""
    count: int
    coming: list[tuple[float, float, float]]
    """The next targets: MIDI note, and start and end in seconds from now."""
    transpose_semitones: int
    song_s: float | None = None
    """How far a song has got, as the singer hears it."""


@dataclass(frozen=True)
class SungTake:
    """A lesson that was recorded."""

    path: Path
    melody: Melody | None
    judging: Judging
    report: Report | None
    """None for a song, whose targets have their times in the take, and which is yet to be judged."""
    report_start_s: float = 0.0
    """How far into the recording the report's times begin."""


@dataclass(frozen=True)
class Sound:
    """What the engine reports. While there is none, it is silence."""

    input_peak: float
    output_peak: float
    is_limited: bool
    load: float
    dropouts: int
    chain_latency_ms: float
    device_latency_ms: float
    hints: list[str]
    """Why the chain may be silent."""
    values: dict[str, dict[str, Any]]
    """Every parameter as it sounds, by node; empty unless `Session.wants_values`."""
    chord: str | None
    """None if no effect plays chords."""
    notes: list[int]
    chord_player: str | None
    trainer: str | None
    """The ids of the first effects that show a chord, and intonation."""
    intonation: dict[str, Any]
    meters: dict[str, dict[str, Any]]
    """By node: `gain_reduction_db` and `gate_open`, where it has them."""
    route: str
    """The devices, their rate and their block, in words."""


@dataclass(frozen=True)
class View:
    is_playing: bool
    problem: str
    """Why it does not play, if that is known."""
    preset: str
    set_list: list[str]
    place: int | None
    """In the set list, from 0. None for a preset that was chosen by name from outside it."""
    plan: Plan
    saved_plan: Plan
    """As the preset's file has it."""
    is_unsaved: bool
    can_undo: bool
    can_redo: bool
    question: str
    """What a `Reply` would answer."""
    learning: str | None
    chords: str | None
    """Those that follow a DAW's song. None outside a DAW."""
    mixer: SetMixer
    recorded_s: float | None
    sound: Sound
    lesson: LessonView | None
    report: Report | None
    """On the last lesson."""
    take: SungTake | None
