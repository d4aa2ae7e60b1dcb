"""What to tell the singer, and which control acts on it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from effects.music.notes import note_name
from effects.trainer.contour import Contour
from effects.trainer.measure import mode
from effects.trainer.settings import IN_TUNE, WRONG_NOTE, Judging
from effects.trainer.targets import FASTEST_BPM, SLOWEST_BPM, Melody, Pace, Target, as_typed, target_label
from effects.trainer.timing import MAX_LAG_S
from effects.trainer.verdicts import NoteReport, in_singers_octave, octaves_in_words, score_of

Control: TypeAlias = Literal[
    "transpose", "fold_octaves", "named_notes", "tolerance", "bpm", "speed", "delay", "practise", "corrected",
    "input",
]  # fmt: skip

_UNSTEADY_CENTS = 15.0
_NOTICED_LAG_S = 0.07
_SAME_ERROR_CENTS = 60.0
_NOTICED_LEAN, _LEANING_SHARE = 0.6, 0.6  # of the tolerance, and of the notes
# In free tempo the notes that fit best are picked from the take, so more of them agree by chance.
_MOST_IN_TIME, _MOST_IN_FREE_TEMPO = 0.6, 0.7
_SLOWER, _STRICTER, _STRICTEST_CENTS = 0.8, 0.6, 5
_PRACTISED_NOTES, _LONG_TONE_BEATS = 4, 4
_CLEARLY_MORE_POINTS = 10
_LONG_SILENCE_S = 4.0


@dataclass(frozen=True)
class Remedy:
    """A front end shows its own control beside the words, or leaves the remedy out if it has none."""

    words: str
    control: Control
    value: float | str = True
    """What to set the control to. For `delay`, the seconds to add to it; for `practise`, typed notes."""


@dataclass(frozen=True)
class Advice:
    finding: str
    remedies: tuple[Remedy, ...] = ()

    def in_words(self, worded: Callable[[Remedy], str] = lambda remedy: f"{remedy.words}.") -> str:
        return " ".join(filter(None, [self.finding, *map(worded, self.remedies)]))


def lean_of(notes: list[NoteReport]) -> float:
    """The usual error of the notes that were not wrong, in cents."""
    errors = [note.cents for note in notes if note.cents is not None and note.verdict != WRONG_NOTE]
    return round(float(np.median(errors)), 1) + 0.0 if errors else 0.0


def count_in_one_key(notes: list[NoteReport]) -> int:
    """How many were sung right, in whichever key most of them were."""
    if not (sung := _sung(notes)):
        return 0
    usual_cents = _commonest_error(sung)
    return sum(_apart_cents(note, usual_cents) <= _SAME_ERROR_CENTS for note in sung)


def without_repeats(tips: list[Advice]) -> list[Advice]:
    """A remedy that suits several findings stands with the first."""
    kept: list[Advice] = []
    for tip in tips:
        offered = [remedy for earlier in kept for remedy in earlier.remedies]
        kept.append(replace(tip, remedies=tuple(remedy for remedy in tip.remedies if remedy not in offered)))
    return kept


class Advisor:
    """`sung` are the contour's notes, and `melody` is as transposed by `judging`."""

    def __init__(self, contour: Contour, sung: list[Target], melody: Melody | None, judging: Judging) -> None:
        self._has_singing, self._duration_s = bool(sung), contour.duration_s
        self._melody, self._judging = melody, judging

    def on_notes(self, notes: list[NoteReport]) -> list[Advice]:
        sung = _sung(notes)
        if not sung:
            return [self._on_nothing(notes)]
        near = [note for note in sung if note.verdict != WRONG_NOTE]
        if 3 * len(near) < len(sung):  # among wrong notes, a few near ones are likely chance
            near = []
        tips = [
            *self._on_wrong_notes(notes),
            *self._on_tuning(notes, near),
            *self._on_drift(near),
            *self._on_missed(notes),
        ]
        return tips or [self._praise(notes)]

    def on_offset(self, notes: list[NoteReport], offset_s: float) -> list[Advice]:
        """For a take that may have begun at any time."""
        if abs(offset_s) < _NOTICED_LAG_S or self._usual_error(notes) is None:
            return []
        finding = (
            f"The take is {abs(offset_s):.2f} s {_late_or_early(offset_s)}, and the score allows for that."
        )
        words = "To have your own timing judged, say where the targets begin in the recording"
        return [Advice(finding, (Remedy(words, "delay", 0.0),))]

    def on_lag(self, notes: list[NoteReport], lag_s: float) -> list[Advice]:
        """`notes` are as judged with that lag. Unless they follow the tune, it may be chance."""
        if abs(lag_s) < _NOTICED_LAG_S or self._usual_error(notes) is None:
            return []
        allowed = "and the score allows for that"
        if abs(lag_s) > MAX_LAG_S:
            allowed = "which is too much to allow for"
        finding = f"Your timing was {1000 * round(abs(lag_s), 2):.0f} ms {_late_or_early(lag_s)}, {allowed}."
        words = "If the sound reaches you late, as on wireless headphones, add that to the delay"
        if lag_s < 0:
            words = "If you were with the beat, take that off the delay"
        return [Advice(finding, (*self._slower(), Remedy(words, "delay", round(lag_s, 2))))]

    def on_pace(self, length_ratio: float) -> Advice:
        """For a take whose notes are right only if the targets last `length_ratio` times as long."""
        how = f"{abs(100 / length_ratio - 100):.0f}% {'slower' if length_ratio > 1 else 'faster'}"
        finding = (
            f"You sang {how} than the targets. The tune is right at your own pace, and is scored at that."
        )
        return Advice(finding, self._at_tempo("Sing it again at your tempo", 1 / length_ratio))

    def _on_nothing(self, notes: list[NoteReport]) -> Advice:
        is_free = self._melody is None or not self._melody.timed
        has_waited = is_free and not self._has_singing and self._duration_s > _LONG_SILENCE_S
        if self._melody and not notes and not has_waited:
            return Advice("The take ended before the first note did, so there is nothing to judge.")
        if self._has_singing:
            return Advice("Singing was heard, but not at the targets' times.", self._practice(notes))
        return Advice("No singing was heard.", (Remedy("Check the microphone and its level", "input"),))

    def _on_wrong_notes(self, notes: list[NoteReport]) -> list[Advice]:
        sung = _sung(notes)
        wrong = [note for note in sung if note.verdict == WRONG_NOTE]
        if not wrong:
            return []
        tips = []
        if semitones := self._other_key(notes):
            size = f"{abs(semitones)} semitone{'' if abs(semitones) == 1 else 's'}"
            finding = f"You sang the tune {size} {'higher' if semitones > 0 else 'lower'}."
            tips.append(Advice(finding, self._transposing("If that suits your voice, transpose", semitones)))
            usual_cents = _commonest_error(sung)
            wrong = [note for note in sung if _apart_cents(note, usual_cents) > 100]
        elif slips := [note.octave_slip for note in wrong if note.octave_slip]:
            tips.append(self._on_octaves(slips, len(sung)))
            wrong = [note for note in wrong if not note.octave_slip]
        if wrong:
            names = ", ".join(list(dict.fromkeys(note.target for note in wrong))[:_PRACTISED_NOTES])
            practice = self._practice(wrong, sung, key_semitones=semitones)
            tips.append(Advice(f"You sang another note for {names}.", practice))
        return tips

    def _other_key(self, notes: list[NoteReport]) -> int:
        """The semitones by which the tune was moved. It is 0 for another octave, however flat or sharp."""
        sung = _sung(notes)
        astray = [note for note in sung if note.verdict == WRONG_NOTE and not note.octave_slip]
        semitones = round((self._usual_error(notes) or 0) / 100)
        return semitones if semitones % 12 and len(sung) > 2 and 2 * len(astray) > len(sung) else 0

    def _on_octaves(self, slips: list[int], sung_count: int) -> Advice:
        octaves = max(sorted(set(slips)), key=slips.count)
        count = slips.count(octaves)
        finding = (
            f"{count} of {sung_count} notes {'was' if count == 1 else 'were'} {octaves_in_words(octaves)}."
        )
        remedies: tuple[Remedy, ...] = (Remedy("Let the right note count in any octave", "fold_octaves"),)
        if 2 * count > sung_count:
            remedies = (*self._transposing("If that is your range, transpose", 12 * octaves), *remedies)
        return Advice(finding, remedies)

    def _on_tuning(self, notes: list[NoteReport], near: list[NoteReport]) -> list[Advice]:
        if self._suits_named_notes(_sung(notes)):
            finding = "You sang the notes as they are named, but the recording has them sharper or flatter."
            return [Advice(finding, (Remedy("Aim at the named notes", "named_notes"),))]
        if not near:
            return []
        sung, tolerance_cents, lean_cents = _sung(notes), self._judging.tolerance_cents, lean_of(near)
        worst_first = sorted(near, key=lambda note: -abs(note.cents or 0))
        middle = np.median([note.target_note for note in near])
        high = [note for note in worst_first if note.target_note > middle]
        are_high_flat = len(high) > 1 and lean_of(high) < -tolerance_cents
        are_low_flat = lean_of([note for note in near if note not in high]) < -_NOTICED_LEAN * tolerance_cents
        if self._is_leaning(near) and (are_low_flat or not are_high_flat):
            side, way = ("sharp", "lower") if lean_cents > 0 else ("flat", "higher")
            finding = f"You lean {side} by {abs(lean_cents):.0f} cents."
            if (allowing := score_of(notes, self._judging, lean_cents)) > score_of(notes, self._judging):
                finding += f" Allowing for that, you would score {allowing}."
            hearing = Remedy("Hear the take corrected", "corrected")
            practice = self._practice(
                worst_first, sung, f"Aim a little {way}, with the guide tone and the needle"
            )
            return [Advice(finding, (*practice, hearing))]
        if are_high_flat:
            practice = self._practice(high, sung, "Practise them with more breath")
            return [
                Advice("Your high notes are flat.", (*practice, *self._transposing("Transpose down", -2)))
            ]
        if (worst := worst_first[0]).verdict != IN_TUNE:
            finding = (
                f"{target_label(worst.target_note)} was {abs(worst.cents or 0):.0f} cents {worst.verdict}."
            )
            return [Advice(finding, self._practice([worst], sung))]
        return []

    def _is_leaning(self, near: list[NoteReport]) -> bool:
        """Most notes have to share in it, as the median of exact notes and far ones may fit none."""
        lean_cents = lean_of(near)
        if len(near) < 2 or abs(lean_cents) <= _NOTICED_LEAN * self._judging.tolerance_cents:
            return False
        return sum((note.cents or 0) / lean_cents > 0.5 for note in near) > _LEANING_SHARE * len(near)

    def _suits_named_notes(self, sung: list[NoteReport]) -> bool:
        def points(aim: Callable[[float], float]) -> int:
            aimed = []
            for note in sung:
                cents, verdict, _ = self._judging.judge(note.sung_note or 0, aim(note.target_note))
                aimed.append(NoteReport("", 0, 0, 0, verdict, cents=cents))
            return score_of(aimed, self._judging)

        return points(round) > max(70, points(float) + _CLEARLY_MORE_POINTS)

    def _on_drift(self, near: list[NoteReport]) -> list[Advice]:
        """Wrong notes are left out, as one may be two right ones, cut at another tune's times."""
        if not near or np.median([note.steadiness_cents or 0 for note in near]) <= _UNSTEADY_CENTS:
            return []
        middle = round(float(np.median(in_singers_octave(near))))
        tones = " - ".join(f"{note_name(middle + step)}:{_LONG_TONE_BEATS}" for step in (0, 2, 0))
        return [
            Advice(
                "Your pitch drifts within notes.", (Remedy("Practise long, even tones", "practise", tones),)
            )
        ]

    def _on_missed(self, notes: list[NoteReport]) -> list[Advice]:
        missed = [note for note in notes if note.cents is None]
        if not missed:
            return []
        finding = f"{len(missed)} of {len(notes)} notes {'was' if len(missed) == 1 else 'were'} not heard."
        practice = self._practice(missed, _sung(notes), key_semitones=self._other_key(notes))
        return [Advice(finding, self._slower() or practice)]

    def _praise(self, notes: list[NoteReport]) -> Advice:
        has_stopped = self._melody is not None and len(notes) < len(self._melody.targets)
        finding = f"Every note{' that you reached' if has_stopped else ''} was in tune."
        stricter = round(_STRICTER * self._judging.tolerance_cents)
        if has_stopped or stricter < _STRICTEST_CENTS:
            return Advice(finding)
        return Advice(finding, (Remedy("Try a smaller tolerance", "tolerance", stricter),))

    def _usual_error(self, notes: list[NoteReport]) -> float | None:
        """The cents by which most of the sung notes are off. None if they have no such error in common."""
        if not (sung := _sung(notes)):
            return None
        usual_cents, agreeing = _commonest_error(sung), count_in_one_key(sung)
        if self._melody and self._melody.timed:
            return usual_cents if agreeing > _MOST_IN_TIME * len(sung) else None
        return usual_cents if agreeing > _MOST_IN_FREE_TEMPO * len(notes) else None

    def _transposing(self, words: str, semitones: int) -> tuple[Remedy, ...]:
        if self._melody is None:
            return ()
        if self._melody.is_practice:
            return (Remedy(words, "practise", as_typed(self._melody.transposed(semitones))),)
        wanted, limits = self._melody.transpose_semitones + semitones, Judging.transpose_semitones
        return (Remedy(words, "transpose", wanted),) if limits.low <= wanted <= limits.high else ()

    def _slower(self) -> tuple[Remedy, ...]:
        return self._at_tempo("Sing it again more slowly", _SLOWER)

    def _at_tempo(self, words: str, ratio: float) -> tuple[Remedy, ...]:
        melody, limits = self._melody, Pace.speed_percent
        if melody and melody.timed and melody.is_practice:
            percent = min(limits.high, max(limits.low, 100 * ratio))
            return (Remedy(words, "practise", as_typed(melody.at_speed(percent))),)
        if melody and melody.bpm and melody.speed_percent in (None, 100):
            bpm = round(ratio * melody.bpm)
            return (Remedy(words, "bpm", bpm),) if SLOWEST_BPM <= bpm <= FASTEST_BPM else ()
        if melody and melody.speed_percent:
            percent = round(ratio * melody.speed_percent)
            return (Remedy(words, "speed", percent),) if limits.low <= percent <= limits.high else ()
        return ()

    def _practice(
        self,
        notes: list[NoteReport],
        sung: list[NoteReport] | None = None,
        words: str = "",
        key_semitones: int = 0,
    ) -> tuple[Remedy, ...]:
        """The first few of `notes`, from the lowest, in the key and octave in which most of `sung` were."""
        shifts = [
            aim - note.target_note
            for aim, note in zip(in_singers_octave(sung or []), sung or [], strict=True)
        ]
        if key_semitones:
            shifts = [(note.sung_note or 0) - note.target_note - key_semitones for note in sung or []]
        octaves = round(float(np.median(shifts)) / 12) if shifts else 0
        # A recording's notes lie between the keys, and are practised there: the first of each name.
        by_name: dict[str, float] = {}
        for note in notes:
            by_name.setdefault(note.target, note.target_note + key_semitones + 12 * octaves)
        keys = list(by_name.values())[:_PRACTISED_NOTES]
        where = " in your key," if key_semitones else ""
        words = words or f"Practise {'it' if len(keys) == 1 else 'them'}{where} with the guide tone"
        return (Remedy(words, "practise", " ".join(map(target_label, sorted(keys)))),)


def _sung(notes: list[NoteReport]) -> list[NoteReport]:
    return [note for note in notes if note.cents is not None]


def _commonest_error(sung: list[NoteReport]) -> float:
    return mode(np.array([note.cents for note in sung]), _SAME_ERROR_CENTS)


def _late_or_early(offset_s: float) -> str:
    return "late" if offset_s > 0 else "early"


def _apart_cents(note: NoteReport, error_cents: float) -> float:
    """How far its error is from that one, in whichever octave."""
    return abs(((note.cents or 0) - error_cents + 600) % 1200 - 600)
