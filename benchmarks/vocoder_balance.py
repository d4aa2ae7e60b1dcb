"""Whether `robot-choir` plays the whole chord on a high voice, and what that costs in words."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile
from pystoi import stoi
from scipy.signal import resample_poly

from benchmarks.report import Report
from bridge import load_preset
from effects import Vocoder
from effects.core.audio import Audio
from effects.music.chord_symbols import parse_chord
from tests.support.high_voices import imbalance_db, pure_voice
from tests.support.signals import RATE, band_db, held, hz

Vocode = Callable[[Audio, Sequence[int]], Audio]
Sung = tuple[int, Audio]
"""A MIDI note, and a voice that holds it."""

_SUNG_NOTES = range(67, 73)
_TYPED = ("Eb", "Am", "G7", "Bbmaj7", "E9")
# In semitones from the sung note: below it, around it with and without it, and above it.
_VOICINGS = ((-12, -9, -5), (-8, -5, 0), (0, 3, 7), (-5, -1, 2, 5), (-10, -3, 0, 4, 7), (3, 7, 10))
# `balance` was tuned on amy and on singing-female.wav, and not on these.
_SINGERS = ("Ani", "ariel", "tammy", "yifen")
_LOWEST_REAL_NOTE = 62
_LABEL_S, _HELD_LABELS = 0.02, 25
_NEARLY_SINUSOIDAL_DB = -1.0


def _choir(balance: bool) -> Vocode:
    preset = load_preset("robot-choir")
    preset.nodes_by_id()["vocoder"].effect.balance = balance
    return lambda voice, notes: preset(voice, RATE, midi=held(*notes))


def _alone(voice: Audio, notes: Sequence[int]) -> Audio:
    return Vocoder(balance=True)(voice, RATE, midi=held(*notes))


def _moved(voice: Audio, rate: int, semitones: float) -> Audio:
    ratio = Fraction(RATE / rate / 2 ** (semitones / 12)).limit_denominator(200)
    return np.asarray(resample_poly(voice, ratio.numerator, ratio.denominator), np.float32)


def _held_notes(corpus: Path) -> Iterator[tuple[float, Audio, int]]:
    """The pitch, sound and sample rate of every high note that the singers hold for half a second."""
    yield 64, *soundfile.read(corpus / "solo/soprano-E4.wav", dtype="float32")
    for path in sorted(corpus.glob("karaoke/*.flac")):
        if not path.name.startswith(_SINGERS):
            continue
        sound, rate = soundfile.read(path, dtype="float32")
        labels, start = np.loadtxt(path.with_suffix(".pv")), 0
        while start + _HELD_LABELS < len(labels):
            span = labels[start : start + _HELD_LABELS]
            if span.min() < _LOWEST_REAL_NOTE or np.ptp(span) > 1:
                start += 1
                continue
            first, last = (round(label * _LABEL_S * rate) for label in (start, start + _HELD_LABELS))
            yield float(np.median(span)), sound[first:last, 1], rate
            start += _HELD_LABELS


def _voices(corpus: Path) -> dict[str, list[Sung]]:
    kinds = ((0, (-26,), -50), (35, (-14, -24, -34), -35), (80, (-18,), -20))
    synthetic = [(note, pure_voice(note, 1.5, RATE, *kind)) for note in _SUNG_NOTES for kind in kinds]
    pure, richer = [], []
    for note, (pitch, sound, rate) in zip(cycle(_SUNG_NOTES), _held_notes(corpus)):
        voice = _moved(sound, rate, note - pitch)
        is_pure = band_db(voice, 0.75 * hz(note), 1.5 * hz(note)) > _NEARLY_SINUSOIDAL_DB
        (pure if is_pure else richer).append((note, voice))
    return {"synthetic pure voices": synthetic, "real pure notes": pure, "real richer notes": richer}


def _imbalances_db(vocode: Vocode, voices: list[Sung]) -> np.ndarray:
    """(renders, 2). Each voice takes the next typed chord and the next two voicings."""
    typed, voicings, found = cycle(_TYPED), cycle(_VOICINGS), []
    for index, (note, voice) in enumerate(voices):
        if index % 3 == 0:  # or a kind of voice would always meet the same voicings
            next(voicings)
        played = [[note + step for step in next(voicings)] for _ in range(2)]
        found += [imbalance_db(vocode(voice, notes), notes) for notes in (parse_chord(next(typed)), *played)]
    return np.array(found)


def run(report: Report, speech: list[Audio], calf: Vocode) -> None:
    balanced, plain = _choir(True), _choir(False)
    for name, voices in _voices(report.corpus).items():
        ours, without, theirs = (_imbalances_db(vocode, voices) for vocode in (balanced, plain, calf))
        for column, measure in enumerate(("fundamentals", "all partials")):
            for word, summary in (("mean", np.mean), ("worst", np.max)):
                report.row(
                    f"Strongest note over weakest, {len(voices)} {name}, {measure}, {word}, dB",
                    summary(ours[:, column]),
                    at_most=6 if "pure" in name else None,
                    peer=f"without {summary(without[:, column]):.1f}, Calf {summary(theirs[:, column]):.1f}",
                )
        # Detuned copies beat, which makes the notes of a short chord uneven whatever the filter does.
        report.row("The same for the vocoder alone, worst of both, dB", _imbalances_db(_alone, voices).max())

    for name, notes in (("C3 E3 G3", (48, 52, 55)), ("C4 E4 G4", (60, 64, 67)), ("C5 E5 G5", (72, 76, 79))):
        after, before = (
            np.array([stoi(clip, vocode(clip, notes).mean(axis=0), RATE) for clip in speech])
            for vocode in (balanced, plain)
        )
        peer = f"from {before.mean():.3f} to {after.mean():.3f}"
        report.row(
            f"STOI lost to `balance` on {name}, mean", np.mean(before - after), 3, at_most=0.01, peer=peer
        )
        report.row(f"STOI lost to `balance` on {name}, worst", np.max(before - after), 3, at_most=0.01)
