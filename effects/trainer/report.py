"""The report on a take."""

from dataclasses import asdict, dataclass
from typing import Any

from effects.trainer.advice import Advice, Advisor, count_in_one_key, lean_of, without_repeats
from effects.trainer.align import match_as_followed, with_repeats_shared, without_false_starts
from effects.trainer.contour import Contour
from effects.trainer.nearest import lean_in_scale_cents, meant_note
from effects.trainer.settings import Judging
from effects.trainer.targets import Melody, Target
from effects.trainer.timing import (
    MAX_LAG_S,
    estimate_lag,
    estimate_offset,
    estimate_pace,
    reached_in_time,
    without_cut_note,
)
from effects.trainer.verdicts import NoteReport, judge_notes, score_of

_NOTICED_PACE = 0.03
# Any take fits a little better when it is stretched to fit, so the tune has to be plainly there.
_RIGHT_SHARE, _BETTER_SHARE, _FEWEST_RIGHT = 0.75, 0.1, 4


@dataclass(frozen=True)
class Report:
    score: int
    offset_s: float
    notes: list[NoteReport]
    """Those that were reached."""
    tips: list[Advice]
    target_count: int
    lean_cents: float
    lag_s: float
    """How late the singer was beyond a given `offset_s`. The notes' times allow for it."""

    @property
    def advice(self) -> list[str]:
        return [tip.in_words() for tip in self.tips]

    @property
    def extent(self) -> str:
        """What follows the score if the singer stopped early."""
        if len(self.notes) == self.target_count:
            return ""
        return f", for the first {len(self.notes)} of {self.target_count} notes"

    def as_json(self) -> dict[str, Any]:
        return {**asdict(self), "advice": self.advice}


def assess(
    contour: Contour,
    melody: Melody | None,
    judging: Judging,
    offset_s: float | None = None,
    reached: int | None = None,
) -> Report:
    """Judge a take against a melody, or without one against the nearest notes of the scale.

    `offset_s` is where the targets' time begins in the take, and is estimated unless it is given. `reached`
    is how many targets in free tempo a lesson took for done. It cannot hide notes that were sung.
    """
    sung = contour.held_notes()
    melody = melody and melody.transposed(judging.transpose_semitones)
    advisor, lag_s = Advisor(contour, sung, melody, judging), 0.0
    timing: list[Advice] = []
    best_in_time: list[NoteReport] = []
    is_too_late = False
    if melody is None:
        lean_cents = lean_in_scale_cents([note.note for note in sung], judging)
        places = [note._replace(note=meant_note(note.note, judging, lean_cents)) for note in sung]
        notes, offset_s = judge_notes(contour, places, judging), 0.0
    elif not melody.timed:
        notes, offset_s = judge_notes(contour, _in_order(contour, sung, melody, reached), judging), 0.0
    elif offset_s is None:
        offset_s = estimate_offset(contour, sung, melody.targets)
        # Without any singing, nothing shows where the take lies among the targets.
        places = _in_time(contour, sung, melody, offset_s) if sung else melody.targets
        notes = judge_notes(contour, places, judging)
        timing = advisor.on_offset(notes, offset_s)
    else:
        lag_s = estimate_lag(contour, sung, melody.targets, offset_s)
        notes = judge_notes(contour, _in_time(contour, sung, melody, offset_s + lag_s), judging)
        best_in_time, timing = notes, advisor.on_lag(notes, lag_s)
        if abs(lag_s) > MAX_LAG_S:
            notes, lag_s = judge_notes(contour, _in_time(contour, sung, melody, offset_s), judging), 0.0
            is_too_late = bool(timing)
    count = len(melody.targets) if melody else len(notes)
    if (
        melody
        and melody.timed
        and (paced := _at_own_pace(contour, sung, melody, judging, best_in_time or notes))
    ):
        length_ratio, notes = paced
        tips, lag_s = [advisor.on_pace(length_ratio), *advisor.on_notes(notes)], 0.0
    elif is_too_late:  # what else could be said of these notes would only mislead
        return Report(score_of(notes, judging), offset_s, notes, timing, count, 0.0, 0.0)
    else:
        tips = [*advisor.on_notes(notes), *timing]
    return Report(
        score_of(notes, judging), offset_s, notes, without_repeats(tips), count, lean_of(notes), lag_s
    )


def _at_own_pace(
    contour: Contour, sung: list[Target], melody: Melody, judging: Judging, in_time: list[NoteReport]
) -> tuple[float, list[NoteReport]] | None:
    """How much longer the singer's beats are, and the notes as judged so, if that explains wrong ones."""
    right_in_time = count_in_one_key(in_time)
    if right_in_time == len(in_time):
        return None
    pace = estimate_pace(without_cut_note(contour, sung), melody.targets)
    if pace is None or abs(pace.length_ratio - 1) < _NOTICED_PACE:
        return None
    notes = judge_notes(contour, pace.places[: reached_in_time(contour, sung, pace.places)], judging)
    right = count_in_one_key(notes)
    if right < max(_FEWEST_RIGHT, _RIGHT_SHARE * len(notes), right_in_time):
        return None
    is_better = right / len(notes) > right_in_time / len(in_time) + _BETTER_SHARE
    return (pace.length_ratio, notes) if is_better else None


def _in_time(contour: Contour, sung: list[Target], melody: Melody, later_s: float) -> list[Target]:
    places = melody.delayed(later_s).targets
    return places[: reached_in_time(contour, sung, places)]


def _in_order(contour: Contour, sung: list[Target], melody: Melody, reached: int | None) -> list[Target]:
    wanted = [target.note for target in melody.targets]
    sung = without_false_starts(without_cut_note(contour, sung), wanted)
    answers = with_repeats_shared(match_as_followed(sung, wanted, reached), wanted)
    if any(answers):
        while answers[-1] is None:
            answers.pop()
    places: list[Target] = []
    for note, answer in zip(wanted, answers, strict=False):
        # A missed note has no place of its own, so it gets the moment after the one before.
        after_s = places[-1].end_s if places else 0.0
        places.append(answer._replace(note=note) if answer else Target(note, after_s, after_s))
    return places
