"""A learner in a real voice, who is flat, late, in another octave, scoops and stops early."""

import json
import re
import shlex
import statistics
from typing import get_args

import numpy as np
import pytest
import soundfile

from bridge.cli.main import build_parser
from bridge.cli.train_report import advice_with_flags
from effects.music.notes import note_name
from effects.trainer.advice import Advice, Control, Remedy
from effects.trainer.correction import corrector_for, target_keys
from effects.trainer.report import Report
from effects.trainer.targets import exercise
from tests.support.learner import (
    LIVE_LEAD_S,
    RATE,
    Faults,
    Learner,
    judged,
    labelled_song,
    note_heard,
    sing_live,
    sung_late,
)


@pytest.fixture
def learner(corpus):
    return Learner(corpus, "amy")


def tune(learner, name="five-notes", bpm=None):
    """In free tempo too, it is sung a little faster than a note a second."""
    return exercise(name, note_name(learner.key), bpm or 90)._replace(timed=bool(bpm), bpm=bpm)


def verdicts(report):
    return [note.verdict for note in report.notes]


def remedies(report):
    return {remedy.control: remedy.value for tip in report.tips for remedy in tip.remedies}


@pytest.mark.parametrize(
    ("cents", "side", "gap_s"), [(-60, "flat", 0.12), (60, "sharp", 0), (-1260, "flat", 0)]
)
def test_one_who_leans_gets_through_and_is_told_so(learner, cents, side, gap_s):
    melody = tune(learner)
    take = learner.sing(melody, Faults(cents, scoop_cents=150), gap_s, lead_s=0.3)
    report, has_ended, _ = sing_live(take, melody, fold_octaves=True)
    assert has_ended and verdicts(report) == [side] * 9 and report.score < 50
    assert abs(report.lean_cents) == pytest.approx(60, abs=8)
    assert re.match(
        rf"You lean {side} by \d+ cents. Allowing for that, you would score (9\d|100)", report.advice[0]
    )


def test_a_lean_excuses_a_note_near_it_and_no_wrong_one(learner):
    melody = tune(learner, bpm=90)
    faults = Faults(-70, wrong=((2, 2), (5, -0.27), (7, -1)))
    report, _, needle = sing_live(learner.sing(melody, faults, lead_s=LIVE_LEAD_S), melody)
    assert verdicts(report) == ["wrong note" if place in (2, 7) else "flat" for place in range(9)]
    assert report.notes[5].cents < -85
    for note in report.notes:
        shown = [
            reading["verdict"]
            for reading in needle
            if note.start_s + 0.15 < reading["time_s"] < note.end_s - 0.15
        ]
        assert statistics.mode(shown) == note.verdict


def test_the_needle_the_score_and_the_corrected_take_share_a_target_between_the_keys(learner):
    named = tune(learner, "fifth", 90)
    recorded, take = named.transposed(0.45), learner.sing(named, lead_s=LIVE_LEAD_S)
    report, _, needle = sing_live(take, recorded)
    corrected = corrector_for(440)(take, RATE, midi=target_keys(report))
    for note, target in zip(report.notes, recorded.targets, strict=True):
        reading = needle[round(30 * (note.start_s + 0.45))]
        assert (reading["target_note"], note.target_note) == pytest.approx([target.note] * 2, abs=0.002)
        assert reading["verdict"] == note.verdict == "flat"
        assert note_heard(corrected, note.start_s + 0.1, note.end_s - 0.2) == pytest.approx(
            target.note, abs=0.1
        )
    assert "named_notes" in remedies(report) and judged(take, recorded.on_named_notes()).score > 95


@pytest.mark.parametrize(("octaves", "folds"), [(-1, True), (-1, False), (1, True)])
def test_wrong_notes_are_corrected_in_the_singers_octave(learner, octaves, folds):
    own = tune(learner, bpm=90)
    take = learner.sing(own, Faults(wrong=((0, 2), (4, -7))))
    report = judged(take, own.transposed(-12 * octaves), fold_octaves=folds)
    corrected = corrector_for(440)(take, RATE, midi=target_keys(report))
    heard = [note_heard(corrected, start_s + 0.15, end_s - 0.2) for _, start_s, end_s in own.targets]
    assert heard == pytest.approx([target.note for target in own.targets], abs=0.15)


@pytest.mark.parametrize("bpm", [90, 200])
def test_a_corrected_scoop_does_not_overshoot(learner, bpm):
    melody = tune(learner, bpm=bpm)
    take = learner.sing(melody, Faults(-60, scoop_cents=150), 0.06)
    corrected = corrector_for(440)(take, RATE, midi=target_keys(judged(take, melody)))
    heard = [note_heard(corrected, start_s + 0.03, start_s + 0.17) for _, start_s, _ in melody.targets]
    assert heard == pytest.approx([target.note for target in melody.targets], abs=0.15)


def test_a_steady_lag_scores_as_none_does_and_is_named(corpus):
    voice, melody = labelled_song(corpus / "karaoke/leon_1_02.flac")
    on_time, late, early, too_late = (
        judged(sung_late(voice, late_s, 0.2), melody, 0.2) for late_s in (0, 0.12, -0.2, 0.8)
    )
    assert on_time.score > 85 and "timing" not in " ".join(on_time.advice)
    assert [late.score, early.score] == pytest.approx([on_time.score] * 2, abs=1)
    assert [late.lag_s, early.lag_s] == pytest.approx([0.12, -0.2], abs=0.02)
    assert re.match("Your timing was 1[1-3]0 ms late", late.advice[-1]) and "ms early" in early.advice[-1]
    assert too_late.score < 50 and remedies(too_late)["delay"] == pytest.approx(0.8, abs=0.02)


def test_short_notes_are_not_early_and_another_tune_is_not_late(learner):
    melody = tune(learner, bpm=90)
    assert abs(judged(learner.sing(melody, gap_s=0.4), melody, 0.0).lag_s) < 0.04
    other = judged(learner.sing(tune(learner, "major-arpeggio", 90)), melody, 0.0)
    assert other.score < 35 and "timing" not in " ".join(other.advice)


def test_the_needle_waits_for_one_who_is_late(learner):
    melody = tune(learner, "fifth", 90)
    needle = sing_live(learner.sing(melody, Faults(late_s=0.2), 0, LIVE_LEAD_S), melody).needle
    assert sum(reading["verdict"] == "wrong note" for reading in needle) <= 2


@pytest.mark.parametrize("bpm", [None, 90])
def test_only_what_was_reached_counts(learner, bpm):
    melody = tune(learner, bpm=bpm)
    take = learner.sing(melody, Faults(scoop_cents=150, stops_s=2.15), lead_s=LIVE_LEAD_S)
    reaching_for_the_button = np.pad(take[: -round(0.2 * RATE)], (0, RATE))
    for audio in (take, reaching_for_the_button):
        for report in (sing_live(audio, melody).report, judged(audio[RATE:], melody)):
            assert (verdicts(report), report.target_count) == (["in tune"] * 3, 9)
    unbegun = sing_live(take[:RATE], melody).report
    assert not unbegun.notes and "nothing to judge" in unbegun.advice[0]


@pytest.mark.parametrize(("cents", "semitones"), [(0, 2), (-60, 2), (0, -3)])
def test_a_wrong_last_note_is_judged(learner, cents, semitones):
    melody = tune(learner)
    report = sing_live(
        learner.sing(melody, Faults(cents, wrong=((8, semitones),)), lead_s=0.3), melody
    ).report
    assert verdicts(report)[7:] == ["flat" if cents else "in tune", "wrong note"]


def test_one_who_drags_live_is_offered_their_tempo(learner):
    take = learner.sing(tune(learner, bpm=72), Faults(-40, scoop_cents=150), lead_s=LIVE_LEAD_S)
    report = sing_live(take, tune(learner, bpm=90)).report
    assert set(verdicts(report)) == {"flat"} and remedies(report)["bpm"] == pytest.approx(72, abs=1)


def test_a_scoop_is_no_note_of_its_own(learner):
    melody = tune(learner)
    report = judged(learner.sing(melody.at_speed(70), Faults(scoop_cents=200)), None)
    assert [note.target_note for note in report.notes] == [target.note for target in melody.targets]


@pytest.mark.parametrize(
    ("cents", "flags"), [(-300, ["--transpose -3"]), (-1200, ["--transpose -12", "--fold"])]
)
def test_the_flags_that_advice_names_do_what_it_says(learner, tmp_path, capsys, cents, flags):
    melody = tune(learner, bpm=90)
    soundfile.write(tmp_path / "take.wav", learner.sing(melody.at_speed(80), Faults(cents)), RATE)

    def train(*more):
        options = ["--target", "five-notes", "--key", note_name(learner.key), "--bpm", "90", "--speed", "80"]
        arguments = build_parser().parse_args(
            ["train", str(tmp_path / "take.wav"), *options, "--json", *more]
        )
        arguments.run(arguments)
        return json.loads(capsys.readouterr().out)

    named = re.findall(r"\((--.*?)\)", train()["advice"][0])
    assert len(named) == len(flags) and all(map(str.startswith, named, flags))
    assert all(train(*flag.split())["score"] > 95 for flag in named)


def test_the_command_to_practise_judges_alike():
    flags = "--a4 415 --tolerance 40 --fold-octaves"
    report = Report(0, 0.0, [], [Advice("", (Remedy("Practise", "practise", "D4"),))], 0, 0.0, 0.0)
    arguments = build_parser().parse_args(["train", "take.wav", "--transpose", "-3", *flags.split()])
    assert advice_with_flags(report, arguments) == [
        f'Practise (vocalboard train --live --target "D4" {flags}).'
    ]


@pytest.mark.parametrize("source", ["take.wav", "--live"])
def test_every_remedy_has_a_flag(source):
    tips = [Advice("", (Remedy("", control, 30),)) for control in get_args(Control)]
    parser = build_parser()
    for line in advice_with_flags(
        Report(0, 0.0, [], tips, 0, 0.0, 0.0), parser.parse_args(["train", source])
    ):
        words = shlex.split(re.sub(r"\bN\b", "1", re.search(r"\((.*?)[,)]", line)[1]))
        assert parser.parse_args(words[1:] if words[0] == "vocalboard" else ["train", source, *words]).run
