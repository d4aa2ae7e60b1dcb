"""A learner with chosen faults, made from the corpus's real voices.

Praat moves their pitch and length, so that no code under test has a hand in the input.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import parselmouth
import soundfile
from parselmouth.praat import call, run

from bridge.live.session.lesson import LEAD_IN_S, Lesson
from effects import IntonationTrainer, track_pitch
from effects.trainer.contour import Contour
from effects.trainer.report import assess
from effects.trainer.settings import Judging
from effects.trainer.targets import Melody, Target
from tests.support.signals import hz

RATE = 16000
LIVE_LEAD_S = LEAD_IN_S + 0.09
"""When a lesson in time sounds its first target, as its keys take a few steps to reach the trainer."""
_LABEL_HOP_S = 0.02
_STEP_FRAMES = RATE // 30
_FADE_S = 0.01


class Faults(NamedTuple):
    cents: float = 0.0
    """On every note. An octave down is -1200."""
    scatter_cents: float = 0.0
    """The deviation of each note's own error."""
    late_s: float = 0.0
    scoop_cents: float = 0.0
    """How far under each note the voice begins. It arrives after a third of the note, or 0.25 s."""
    wrong: tuple[tuple[int, float], ...] = ()
    """Pairs of a note's place, and the semitones by which it is wrong."""
    stops_s: float | None = None
    """When the take is cut off, in the targets' time."""


class Learner:
    """One of the singers of `karaoke/`, who sings any tune on the notes that they hold there."""

    def __init__(self, corpus, singer):
        self._held = _held_notes(corpus, singer)
        self.key = round(float(np.median([note for _, note in self._held]))) - 3
        """A first note from which an exercise suits the voice."""

    def sing(self, melody, faults=Faults(), gap_s=0.12, lead_s=0.0, seed=0):  # noqa: B008
        """With a `gap_s` of 0 it is legato. The targets' time begins `lead_s` into the take."""
        random, later_s = np.random.default_rng(seed), lead_s + faults.late_s
        take = np.zeros(round((melody.targets[-1].end_s + later_s + 1.5) * RATE), np.float32)
        for place, (note, start_s, end_s) in enumerate(melody.targets):
            note += (faults.cents + faults.scatter_cents * random.normal()) / 100
            note += dict(faults.wrong).get(place, 0)
            nearest = sorted(self._held, key=lambda held: abs(held[1] - note))[:4]
            audio, _ = nearest[random.integers(len(nearest))]
            sound = _moved(audio, note, end_s - start_s - gap_s + _FADE_S, faults.scoop_cents)
            start = round((start_s + later_s) * RATE)
            take[start : start + len(sound)] += sound
        return take if faults.stops_s is None else take[: round((lead_s + faults.stops_s) * RATE)]


def labelled_song(path):
    """A clip of `karaoke/`: its voice, and the notes that its makers' labels show."""
    voice = soundfile.read(path, dtype="float32")[0][:, 1]
    return voice, Melody(_steady_stretches(np.loadtxt(path.with_suffix(".pv")), 0.14))


def sung_late(voice, late_s, lead_s):
    """A whole song, whose targets' time begins `lead_s` into the take."""
    later = round((lead_s + late_s) * RATE)
    return np.pad(voice[max(0, -later) :], (max(0, later), RATE))


def judged(take, melody, offset_s=None, **settings):
    return assess(Contour.of(track_pitch(take, RATE), 440), melody, Judging(**settings), offset_s)


class LiveTake(NamedTuple):
    report: object
    has_ended: bool
    """By itself."""
    needle: list[dict]
    """The trainer's readings at each step."""


def sing_live(take, melody, **settings):
    """Through a lesson and a trainer that are joined as in a session, but without waiting for a device."""
    trainer, keys, needle = IntonationTrainer(**settings), [], []
    lesson = Lesson(melody, Judging(**settings), keys.extend)
    for start in range(0, len(take) - _STEP_FRAMES, _STEP_FRAMES):
        midi = [(bytes(event[1:4]), 0.0) for event in keys]
        keys.clear()
        trainer(take[start : start + _STEP_FRAMES], RATE, reset=False, midi=midi)
        needle.append(trainer.readings())
        lesson.follow(needle[-1], {})
        if lesson.finished:
            break
    return LiveTake(lesson.finish(0.0)[1], lesson.finished, needle)


def note_heard(audio, start_s, end_s, rate=RATE):
    """Praat's median pitch there, as a MIDI note. NaN if it hears none."""
    sound = parselmouth.Sound(audio[round(start_s * rate) : round(end_s * rate)].astype(float), rate)
    f0_hz = sound.to_pitch(0.01, 50, 1100).selected_array["frequency"]
    return _note_of(np.median(f0_hz[f0_hz > 0])) if f0_hz.any() else np.nan


def _note_of(f0_hz):
    return 69 + 12 * np.log2(f0_hz / 440)


def _steady_stretches(labels, shortest_s):
    """Where the labelled pitch stays within a semitone."""
    found, start = [], 0
    for stop in range(1, len(labels) + 1):
        if stop < len(labels) and labels[start] > 0 and np.ptp(labels[start : stop + 1]) < 1:
            continue
        if labels[start] > 0 and (stop - start) * _LABEL_HOP_S >= shortest_s:
            times_s = _LABEL_HOP_S * (start + 0.5), _LABEL_HOP_S * (stop + 0.5)
            found.append(Target(float(np.median(labels[start:stop])), *times_s))
        start = stop
    return found


@cache
def _held_notes(corpus, singer):
    """As (audio, note), where Praat agrees with the labels throughout."""
    held = []
    for path in sorted(corpus.glob(f"karaoke/{singer}_*.flac"))[:5]:
        voice = soundfile.read(path, dtype="float32")[0][:, 1]
        for note, start_s, end_s in _steady_stretches(np.loadtxt(path.with_suffix(".pv")), 0.36):
            audio = voice[round(start_s * RATE) : round(end_s * RATE)]
            f0_hz = _pitch(audio)[1]
            if f0_hz.all() and np.abs(_note_of(f0_hz) - note).max() < 1:
                held.append((audio, note))
    return held


def _pitch(audio):
    pitch = parselmouth.Sound(audio.astype(float), RATE).to_pitch(0.01, 75, 700)
    return pitch.xs(), pitch.selected_array["frequency"]


def _manipulation(audio):
    run("random_initializeWithSeedUnsafelyButPredictably (1)")  # it places unvoiced pulses at random
    return call(parselmouth.Sound(audio.astype(float), RATE), "To Manipulation", 0.01, 75, 700)


def _moved(audio, note, length_s, scoop_cents):
    """A held note at another pitch and length. It keeps its own wavering around its median."""
    audio = audio[: round((length_s + 0.05) * RATE)]
    own_s, (times_s, f0_hz) = len(audio) / RATE, _pitch(audio)
    times_s, notes = times_s[f0_hz > 0], _note_of(f0_hz[f0_hz > 0])
    ratio = (length_s + 0.05) / own_s
    to_go = np.clip(1 - times_s * ratio / min(0.25, length_s / 3), 0, 1)
    wanted = note + notes - np.median(notes) - scoop_cents / 100 * to_go
    manipulation = _manipulation(audio)
    pitch, duration = call("Create PitchTier", "", 0, own_s), call("Create DurationTier", "", 0, own_s)
    for at_s, wanted_hz in zip(times_s, hz(wanted), strict=True):
        call(pitch, "Add point", at_s, wanted_hz)
    call(duration, "Add point", 0, ratio)
    call([pitch, manipulation], "Replace pitch tier")
    call([duration, manipulation], "Replace duration tier")
    sound = call(manipulation, "Get resynthesis (overlap-add)").values[0][: round(length_s * RATE)]
    time_s = np.arange(len(sound)) / RATE
    fades = np.clip(np.minimum(time_s, time_s[-1] - time_s) / _FADE_S, 0, 1)
    return 0.08 * sound / sound.std() * fades
