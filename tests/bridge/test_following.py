"""A lesson keeps the singer's place, and judges what was sung. It is fed pitches, with no tracker."""

from typing import NamedTuple

import numpy as np
import pytest

from bridge.live.session.lesson import Lesson
from effects.music.notes import note_hz
from effects.trainer.report import Report
from effects.trainer.settings import Judging
from effects.trainer.targets import typed_melody

FIVE_NOTES = [60, 62, 64, 65, 67, 65, 64, 62, 60]
_FRAMES_A_STEP = 3


class Followed(NamedTuple):
    places: list[int]
    """The lesson's position near the end of each note."""
    position: int
    has_ended: bool
    report: Report


def followed(notes, seconds=0.6, gap_s=0.1, target="five-notes", bpm=None, after_s=1.0):
    """None is a rest. `seconds` and `gap_s` may be lists."""
    lesson, places, recent = Lesson(typed_melody(target, bpm=bpm), Judging(), lambda events: None), [], []

    def hear(note, length_s):
        for _ in range(round(100 * length_s)):
            recent.append((len(recent) / 100, note_hz(note) if note else 0.0, None))
            if len(recent) % _FRAMES_A_STEP == 1 and not lesson.finished:
                lesson.follow({"recent": recent[-_FRAMES_A_STEP:]}, {})

    for note, length_s, rest_s in np.broadcast(np.array(notes, object), seconds, gap_s):
        hear(note, length_s)
        places += [lesson.position] if note else []
        hear(None, rest_s)
    hear(None, after_s)
    return Followed(places, lesson.position, lesson.finished, lesson.finish(0)[1])


@pytest.mark.parametrize("gap_s", [0, 0.06, 0.38])
@pytest.mark.parametrize("seconds", [0.22, 0.16, [0.64, 0.22, 0.22, 0.22] * 2 + [0.64]])
@pytest.mark.parametrize("lean_semitones", [0, -0.4])
def test_short_notes_are_followed(seconds, gap_s, lean_semitones):
    found = followed([note + lean_semitones for note in FIVE_NOTES], seconds, gap_s)
    assert found.has_ended and sum(np.equal(found.places, range(9))) >= (9 if gap_s else 7)
    assert [note.cents for note in found.report.notes] == pytest.approx([100 * lean_semitones] * 9, abs=1)


def test_a_quick_tune_is_found_again_after_a_wrong_note_or_in_another_key():
    for notes in ([60, 62, 63, *FIVE_NOTES[3:]], [note - 3 for note in FIVE_NOTES]):
        found = followed(notes, 0.22)
        assert found.has_ended and found.places[-3:] == [6, 7, 8] and len(found.report.notes) == 9


def test_notes_that_the_lesson_did_not_follow_are_judged():
    found = followed(FIVE_NOTES, 0.11, 0.2)
    assert (found.position, len(found.report.notes), found.report.score) == (0, 9, 100)
    found = followed([60, 62, 64, 71], 0.16)
    assert found.position == 3 and [note.verdict for note in found.report.notes[2:]] == [
        "in tune",
        "wrong note",
    ]


@pytest.mark.parametrize(
    ("notes", "seconds", "gap_s", "places"),
    [
        ([60, 66, 67], [0.6, 0.15, 0.6], [0.2, 0, 0], [0, 1, 1]),
        ([60, 72, 60], [0.15, 0.13, 0.6], 0, [0, 0, 0]),
        ([60, 67, 60, 67], [0.4, 0.15, 0.4, 0.6], [0, 0, 0.2, 0], [0, 1, 1, 1]),
        ([52, 60, 55.6, 67], [0.15, 0.6, 0.15, 0.6], 0.3, [0, 0, 1, 1]),
    ],
    ids=["scoop", "early crack", "crack onto the next target", "coughs"],
)
def test_a_brief_sound_moves_no_target(notes, seconds, gap_s, places):
    assert followed(notes, seconds, gap_s, "fifth").places == places


@pytest.mark.parametrize("tries", [[58], [58, 58.6], [63, 57, 57.5, 58.6]])
def test_the_first_target_waits_for_one_who_hunts_for_it(tries):
    found = followed([*tries, *FIVE_NOTES], gap_s=0.4)
    assert found.places == [0] * len(tries) + [*range(9)] and found.has_ended and found.report.score == 100
    stopped = followed([*tries, *FIVE_NOTES[:3]], gap_s=0.4).report
    assert [note.verdict for note in stopped.notes] == ["in tune"] * 3


@pytest.mark.parametrize("gap_s", [0, 0.2])
def test_one_who_carries_on_after_a_wrong_first_note_is_followed(gap_s):
    found = followed([58, *FIVE_NOTES[1:]], gap_s=gap_s)
    assert found.places[2:] == [*range(2, 9)] and found.has_ended
    assert [note.verdict for note in found.report.notes] == ["wrong note"] + ["in tune"] * 8


@pytest.mark.parametrize(
    "before", [[56, 58], [58, 62], [58, 57, 58, 57, 58, 57], [60, 62, 64, 66], [60, 62, 63]]
)
def test_the_target_goes_back_for_one_who_begins_again(before):
    found = followed([*before, *FIVE_NOTES], gap_s=0.4)
    assert found.places[-6:] == [*range(3, 9)] and found.has_ended and found.report.score == 100


def test_one_who_begins_again_is_judged_from_there():
    arpeggio = [60, 64, 67, 72, 67, 64, 60]
    found = followed([60, 64, 67, 70, None, *arpeggio], target="major-arpeggio")
    assert found.places[-4:] == [3, 4, 5, 6] and (len(found.report.notes), found.report.score) == (7, 100)
    report = followed([60, 62, 64, 66, None, 60, 62, 64]).report
    assert (len(report.notes), report.score) == (3, 100)


@pytest.mark.parametrize("semitones", [-7, -5, 5])
def test_a_scale_that_passes_through_the_tunes_opening_is_in_another_key(semitones):
    notes = [target.note + semitones for target in typed_melody("major-scale").targets]
    judged = followed(notes, target="major-scale").report.notes
    assert [note.cents for note in judged] == pytest.approx([100 * semitones] * 15, abs=1)


def test_wrong_notes_after_a_right_one_are_no_false_starts():
    found = followed([60, 63, 66, 63, 58, 63, 66, 61, 58], gap_s=0)
    assert found.has_ended and 0 not in found.places[1:]


def test_one_long_note_answers_repeated_targets_but_a_short_last_one_does_not():
    tune = "E4 E4 E4 G4 C4 D4 D4"
    found = followed([64, 67, 60, 62], [1.5, 0.5, 0.5, 1], 0, tune)
    assert found.position >= 6 and [note.verdict for note in found.report.notes] == ["in tune"] * 7
    assert len(followed([64, 67, 60, 62], [1.5, 0.5, 0.5, 0.5], 0, tune).report.notes) == 6


def test_a_note_that_is_found_by_sliding_is_judged_where_it_was_found():
    report = followed([60, 66.2, 67, 60], [0.6, 0.8, 0.6, 0.6], [0.2, 0, 0.2, 0], "fifth").report
    assert [note.verdict for note in report.notes] == ["in tune"] * 3


@pytest.mark.parametrize("notes", [[57], [60], [60, 62], [60, 62, 64], [58, 63, 55]])
@pytest.mark.parametrize("seconds", [0.2, 0.3])
def test_no_one_stays_for_good(notes, seconds):
    assert followed((notes * 45)[:45], seconds).has_ended


def test_a_lesson_in_time_waits_for_one_who_drags_but_not_for_good():
    found = followed([None, *FIVE_NOTES], [2] + [0.82] * 9, 0.08, bpm=90)
    assert found.has_ended and (len(found.report.notes), found.report.score) == (9, 100)
    assert "26% slower" in found.report.advice[0]
    assert [followed([60], seconds, 0, bpm=90, after_s=0).has_ended for seconds in (11.9, 12.2)] == [
        False,
        True,
    ]
    assert followed([None, *FIVE_NOTES], [2] + [0.6] * 9, 0.06, bpm=90, after_s=0.7).has_ended


@pytest.mark.parametrize("gap_s", [0.06, 0.2])
@pytest.mark.parametrize("notes", [[60, 61, 61.1, 60.9, 61.2], [60, 62, 63, 63.1, 63], [60, 63, 63, 62]])
def test_one_who_gets_stuck_is_not_placed_further_on_in_another_key(notes, gap_s):
    judged = followed(notes, gap_s=gap_s).report.notes
    assert judged[0].verdict == "in tune" and len(judged) <= len(notes)
