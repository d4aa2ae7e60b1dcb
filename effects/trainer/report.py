"""The report on a take."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from effects.music.notes import note_hz, note_name
from effects.music.scales import nearest_in_scale
from effects.trainer.align import estimate_offset, match_in_order
from effects.trainer.contour import Contour
from effects.trainer.measure import measure
from effects.trainer.settings import IN_TUNE, MISSED, WRONG_NOTE, Judging
from effects.trainer.targets import Melody, Target

_MIN_SUNG_SHARE = 0.2
_ENOUGH_SUNG_S = 0.25
_UNSTEADY_CENTS = 15.0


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

    @property
    def remark(self) -> str:
        if not self.octave_slip:
            return ""
        count = abs(self.octave_slip)
        return (
            f"{'an octave' if count == 1 else f'{count} octaves'} {'high' if self.octave_slip > 0 else 'low'}"
        )


@dataclass(frozen=True)
class Report:
    score: int
    offset_s: float
    notes: list[NoteReport]
    advice: list[str]

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


def assess(
    contour: Contour, melody: Melody | None, judging: Judging, offset_s: float | None = None
) -> Report:
    """Judge a take against a melody, or without one against the nearest notes of the scale."""
    if melody is None:
        sung = contour.sung_notes()
        places = [
            each._replace(note=nearest_in_scale(each.note, judging.scale, judging.tonic)) for each in sung
        ]
        notes, offset_s = [_note(contour, each, judging) for each in places], 0.0
    elif melody.timed:
        targets = melody.transposed(judging.transpose_semitones).targets
        offset_s = estimate_offset(contour, targets) if offset_s is None else offset_s
        notes = [
            _note(contour, Target(note, start_s + offset_s, end_s + offset_s), judging)
            for note, start_s, end_s in targets
        ]
    else:
        wanted, notes, offset_s = (
            [each.note + judging.transpose_semitones for each in melody.targets],
            [],
            0.0,
        )
        for note, sung_note in zip(wanted, match_in_order(contour.sung_notes(), wanted), strict=True):
            # A missed note has no place of its own, so it gets the moment after the one before.
            after_s = notes[-1].end_s if notes else 0.0
            notes.append(
                _note(
                    contour,
                    sung_note._replace(note=note) if sung_note else Target(note, after_s, after_s),
                    judging,
                )
            )
    score = round(float(np.mean([_points(each, judging) for each in notes]))) if notes else 0
    return Report(score, offset_s, notes, _advice(notes, judging, contour))


def _note(contour: Contour, target: Target, judging: Judging) -> NoteReport:
    place = (
        note_name(round(target.note)),
        round(target.note, 3),
        round(target.start_s, 3),
        round(target.end_s, 3),
    )
    times_s, notes = contour.between(target.start_s, target.end_s)
    needed_s = min(_ENOUGH_SUNG_S, _MIN_SUNG_SHARE * (target.end_s - target.start_s))
    if len(notes) < max(2, needed_s / contour.hop_s):
        return NoteReport(*place)
    sung = measure(times_s, notes)
    cents, verdict, slip = judging.judge(sung.note, target.note)
    vibrato = [None if each is None else round(each, 1) for each in (sung.vibrato_hz, sung.vibrato_cents)]
    sung_hz, steadiness = round(note_hz(sung.note, judging.a4_hz), 2), round(sung.unsteadiness_cents, 1)
    return NoteReport(*place, verdict, sung_hz, round(cents, 1) + 0.0, slip, steadiness, *vibrato)


def _points(note: NoteReport, judging: Judging) -> float:
    """From 100 to 90 within the tolerance, and from 70 to 0 between it and a semitone."""
    if note.cents is None or note.verdict == WRONG_NOTE:
        return 0.0
    off, tolerance = abs(note.cents), judging.tolerance_cents
    return (
        100 - 10 * (off / tolerance) ** 2 if note.verdict == IN_TUNE else 70 * (100 - off) / (100 - tolerance)
    )


def _advice(notes: list[NoteReport], judging: Judging, contour: Contour) -> list[str]:
    sung = [each for each in notes if each.cents is not None]
    if not sung and contour.sung_notes():
        return ["Singing was heard, but not at the targets' times. Check the targets, or the offset."]
    if not sung:
        return ["No singing was heard. Check the microphone and its level."]
    advice, cents = [], np.array([each.cents for each in sung])
    wrong = [each for each in sung if each.verdict == WRONG_NOTE]
    semitones = round(float(np.median(cents)) / 100)
    if slips := [each for each in wrong if each.octave_slip]:
        advice.append(
            f"{len(slips)} of {len(notes)} notes were {slips[0].remark}. "
            "If that is your range, transpose or fold octaves."
        )
    elif semitones and len(sung) > 2 and np.mean(np.abs(cents - 100 * semitones) < 50) > 0.75 and wrong:
        advice.append(
            f"You sang the tune {semitones:+} semitones away. "
            "Take the first note again, or transpose by that much."
        )
    elif wrong:
        names = ", ".join(dict.fromkeys(each.target for each in wrong[:4]))
        advice.append(f"Listen again to {names}, where you sang another note.")
    if near := [each for each in sung if each.verdict != WRONG_NOTE]:
        errors, heights = np.array([(each.cents, each.target_note) for each in near]).T
        lean, worst = float(np.median(errors)), near[int(np.argmax(np.abs(errors)))]
        high = errors[heights > np.median(heights)]
        if abs(lean) > 0.6 * judging.tolerance_cents:
            advice.append(
                f"You lean {'sharp' if lean > 0 else 'flat'} by {abs(lean):.0f} cents. "
                f"Aim a little {'lower' if lean > 0 else 'higher'}."
            )
        elif len(high) > 1 and np.median(high) < -judging.tolerance_cents:
            advice.append("Your high notes are flat. Support them with more breath.")
        elif worst.verdict != IN_TUNE:
            advice.append(
                f"Work on {worst.target}, which was {abs(worst.cents or 0):.0f} cents {worst.verdict}."
            )
    # A wrong note may be two right ones, cut at another tune's times.
    if near and np.median([each.steadiness_cents or 0 for each in near]) > _UNSTEADY_CENTS:
        advice.append("Your pitch drifts within notes. Practise long, even tones.")
    if missed := len(notes) - len(sung):
        advice.append(f"{missed} of {len(notes)} notes were not heard. Sing each through, or slow the tempo.")
    return advice or ["Every note was in tune. Try a smaller tolerance."]
