"""The verdict on each note of a take, and its points."""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from effects.music.notes import note_hz, note_name
from effects.trainer.contour import Contour
from effects.trainer.measure import Sung, measure
from effects.trainer.settings import MISSED, WRONG_NOTE, Judging, steady_lean_cents
from effects.trainer.targets import Target

_MIN_SUNG_SHARE = 0.2
_ENOUGH_SUNG_S = 0.25
_FURTHEST_PULL_SEMITONES = 9


@dataclass(frozen=True)
class NoteReport:
    """Times are the take's. What was not sung is None."""

    target: str
    target_note: float
    start_s: float
    end_s: float
    verdict: str = MISSED
    sung_hz: float | None = None
    cents: float | None = None
    octave_slip: int = 0
    steadiness_cents: float | None = None
    vibrato_hz: float | None = None
    vibrato_cents: float | None = None
    sung_note: float | None = None

    @property
    def remark(self) -> str:
        return octaves_in_words(self.octave_slip) if self.octave_slip else ""


def octaves_in_words(octaves: int) -> str:
    count = "an octave" if abs(octaves) == 1 else f"{abs(octaves)} octaves"
    return f"{count} {'high' if octaves > 0 else 'low'}"


def judge_notes(contour: Contour, places: list[Target], judging: Judging) -> list[NoteReport]:
    """`places` are the targets, each at its time in the take."""
    heard = [_heard_in(contour, place) for place in places]
    lean_cents = steady_lean_cents(
        [100 * (sung.note - place.note) for sung, place in zip(heard, places, strict=True) if sung]
    )
    return [_judged(place, sung, judging, lean_cents) for sung, place in zip(heard, places, strict=True)]


def score_of(notes: list[NoteReport], judging: Judging, lean_cents: float = 0.0) -> int:
    """The mean of their points, as if each had been sung `lean_cents` lower."""
    points = [
        0.0 if note.cents is None or note.verdict == WRONG_NOTE else _points(note.cents - lean_cents, judging)
        for note in notes
    ]
    return round(float(np.mean(points))) if notes else 0


def in_singers_octave(sung: list[NoteReport]) -> list[float]:
    """Their targets. A wrong note does not show its octave, so it takes that of the nearest right one."""
    errors = [(note.sung_note or 0) - note.target_note for note in sung]
    right = [place for place, note in enumerate(sung) if note.verdict != WRONG_NOTE or note.octave_slip]
    usual_error = float(np.median(errors)) if errors else 0.0
    targets = []
    for place, (note, error) in enumerate(zip(sung, errors, strict=True)):
        after = bisect_left(right, place)
        nearest = min(
            right[max(0, after - 1) : after + 1], key=lambda other: abs(other - place), default=None
        )
        octaves = round((usual_error if nearest is None else errors[nearest]) / 12)
        if abs(error - 12 * octaves) > _FURTHEST_PULL_SEMITONES:
            octaves = round(error / 12)
        targets.append(note.target_note + 12 * octaves)
    return targets


def _heard_in(contour: Contour, place: Target) -> Sung | None:
    times_s, notes = contour.between(place.start_s, place.end_s)
    needed_s = min(_ENOUGH_SUNG_S, _MIN_SUNG_SHARE * (place.end_s - place.start_s))
    return measure(times_s, notes) if len(notes) >= max(2, needed_s / contour.hop_s) else None


def _judged(place: Target, sung: Sung | None, judging: Judging, lean_cents: float) -> NoteReport:
    missed = NoteReport(
        note_name(round(place.note)), round(place.note, 3), round(place.start_s, 3), round(place.end_s, 3)
    )
    if sung is None:
        return missed
    cents, verdict, slip = judging.judge(sung.note, place.note, lean_cents)
    return replace(
        missed,
        verdict=verdict,
        sung_hz=round(note_hz(sung.note, judging.a4_hz), 2),
        cents=round(cents, 1) + 0.0,
        octave_slip=slip,
        steadiness_cents=round(sung.unsteadiness_cents, 1),
        vibrato_hz=sung.vibrato_hz and round(sung.vibrato_hz, 1),
        vibrato_cents=sung.vibrato_cents and round(sung.vibrato_cents, 1),
        sung_note=round(sung.note, 3),
    )


def _points(cents: float, judging: Judging) -> float:
    """From 100 to 90 within the tolerance, and from 70 to 0 between it and a semitone."""
    off, tolerance = abs(cents), judging.tolerance_cents
    if off <= tolerance:
        return 100 - 10 * (off / tolerance) ** 2
    return 70 * (100 - off) / (100 - tolerance) if off < 100 else 0.0
