import numpy as np
import pytest

from bridge import Chain
from effects import InputError, IntonationTrainer, Vocoder, track_pitch
from effects.trainer.contour import Contour
from effects.trainer.report import assess
from effects.trainer.settings import Judging
from effects.trainer.targets import EXERCISES, as_typed, typed_melody
from tests.support.signals import cents_off, held, hz, off, off_harmonic_db, on, part, sung

RATE = 16000


def judged(take, target=None, offset_s=None, bpm=None, **settings):
    judging = Judging(**settings)
    melody = target and typed_melody(target, bpm=bpm)
    return assess(Contour.of(track_pitch(take, RATE), judging.a4_hz), melody, judging, offset_s)


def column(report, name):
    return [getattr(each, name) for each in report.notes]


@pytest.mark.parametrize(
    ("text", "notes", "timed"),
    [
        ("C4 F#3 Bb2", [60, 54, 46], False),
        ("Do4 re4, SOL3 | Sib3 fa♯4 B♭3 b3 Cb4", [60, 62, 55, 58, 66, 58, 59, 59], False),
        ("C4:2 - D4:1/2", [60, 62], True),
        ("minor-arpeggio", [60, 63, 67, 72, 67, 63, 60], False),
        ("Fifth", [60, 67, 60], False),
    ],
)
def test_typed_targets(text, notes, timed):
    melody = typed_melody(text)
    assert ([each.note for each in melody.targets], melody.timed) == (notes, timed)


def test_lengths_keys_and_mistakes():
    assert typed_melody("C4:2 - D4:1/2", bpm=120).targets == [(60, 0, 1), (62, 1.5, 1.75)]
    assert all(typed_melody(name, "Eb3").targets[0].note == 51 for name in EXERCISES)
    for text, message in (
        ("C4 H4", "not a note"),
        ("C D", "octave"),
        ("major-scael", "'major-scale'"),
        ("", "no notes"),
    ):
        with pytest.raises(InputError, match=message):
            typed_melody(text)


@pytest.mark.parametrize("late_s", [0, 0.37, 1.9])
def test_a_late_detuned_take_with_scoops_and_vibrato(late_s):
    cents = np.array([0, 40, -45, 12, -20, 66])
    take = sung(
        np.array([60, 62, 64, 64, 67, 60]) + cents / 100,
        0.75,
        late_s=late_s,
        vibrato_cents=60,
        scoop_cents=150,
    )
    report = judged(take, "C4 D4 E4 E4 G4 C4", bpm=80)
    assert column(report, "cents") == pytest.approx(cents, abs=5)
    assert column(report, "verdict") == ["in tune", "sharp", "flat", "in tune", "in tune", "sharp"]
    assert column(report, "vibrato_hz") == pytest.approx([5.5] * 6, abs=0.3)
    assert column(report, "vibrato_cents") == pytest.approx([60] * 6, abs=4)
    assert report.offset_s == pytest.approx(late_s, abs=0.06)


def test_a_given_offset_overrides_the_estimate():
    assert column(judged(sung([60, 64], 1, late_s=1), "C4:1 E4:1", 0), "verdict") == ["missed", "wrong note"]


@pytest.mark.parametrize("gap_s", [0.1, -0.02], ids=["detached", "legato"])
def test_names_without_lengths_are_matched_in_order_at_any_pace(gap_s):
    report = judged(
        sung([60, 62.4, 66, 65, 67], [0.3, 1.4, 0.5, 0.25, 0.9], gap_s=gap_s, late_s=3, vibrato_cents=30),
        "C4 D4 E4 F4 G4",
    )
    assert column(report, "verdict") == ["in tune", "sharp", "wrong note", "in tune", "in tune"]


def test_a_note_left_out_is_missed_and_one_added_is_passed_over():
    assert column(judged(sung([60, 64, 65]), "C4 D4 E4 F4"), "verdict") == [
        "in tune",
        "missed",
        "in tune",
        "in tune",
    ]
    assert judged(sung([60, 71, 62, 62, 64]), "C4 D4 D4 E4").score == 100


@pytest.mark.parametrize("bpm", [None, 100])
def test_a_tune_in_another_key_is_not_mistaken_for_a_late_one(bpm):
    report = judged(sung([62, 64, 66, 67, 69, 67, 66, 64, 62]), "five-notes", bpm=bpm)
    assert (
        column(report, "cents") == pytest.approx([200] * 9, abs=1)
        and "2 semitones higher" in report.advice[0]
    )


FIVE_NOTES = np.array([60, 62, 64, 65, 67, 65, 64, 62, 60.0])


def remedies(report):
    return [(remedy.control, remedy.value) for tip in report.tips for remedy in tip.remedies]


@pytest.mark.parametrize(("semitones", "octave"), [(-12.6, -12), (-11.4, -12), (12.6, 12)])
def test_a_lean_in_another_octave_is_not_another_key(semitones, octave):
    report = judged(sung(FIVE_NOTES + semitones), "five-notes")
    assert remedies(report) == [("transpose", octave), ("fold_octaves", True)]


@pytest.mark.parametrize(
    ("semitones", "folds", "practised"), [(-3, False, "D4"), (-7, False, "Bb3"), (-15, True, "D3")]
)
def test_a_wrong_note_is_practised_in_the_singers_key(semitones, folds, practised):
    notes = FIVE_NOTES + semitones
    notes[3] += 2
    report = judged(sung(notes), "five-notes", bpm=100, fold_octaves=folds)
    assert "semitones lower" in report.advice[0] and remedies(report)[-1] == ("practise", practised)


@pytest.mark.parametrize(("count", "silence_s"), [(7, 1.85), (3, 2.5), (3, 20), (9, 3)])
@pytest.mark.parametrize("gap_s", [0.08, 0.55], ids=["held", "short"])
def test_silence_after_the_last_sung_note_is_not_judged(count, silence_s, gap_s):
    take = np.pad(sung(FIVE_NOTES[:count], 0.8, gap_s=gap_s), (0, round(silence_s * RATE)))
    report = judged(take, "five-notes", 0.0, bpm=75)
    assert (report.score, len(report.notes), report.target_count) == (100, count, 9)


@pytest.mark.parametrize(
    ("target", "notes", "seconds", "practised"),
    [
        ("C3 D3 E3", [46, 48, 50], 0.6, "Bb2 C3 D3"),
        ("C3:1 - D3:1 - C3:1", [48, None, None, None, 48], 1, "C3:1.25 -:1.25 D3:1.25 -:1.25 C3:1.25"),
    ],
    ids=["key", "tempo"],
)
def test_advice_on_a_practice_changes_the_practice_and_no_setting(target, notes, seconds, practised):
    contour = Contour.of(track_pitch(sung(notes, seconds), RATE), 440)
    report = assess(contour, typed_melody(target)._replace(is_practice=True), Judging(), 0.0)
    assert remedies(report) == [("practise", practised)]
    assert as_typed(typed_melody(practised)) == practised


@pytest.mark.parametrize(
    ("cents", "finding"),
    [
        ([0, 0, 0, 0, -50, -60, -60, -70], "Your high notes are flat."),
        ([0, 0, 0, -50, -50, -60, -60, -70], "Your high notes are flat."),
        ([0, -80], "A3 was 80 cents flat."),
        ([-30, -40, -30, -40, -40, -60, -50, -70], "You lean flat by 40 cents."),
    ],
)
def test_a_lean_is_named_only_if_most_notes_have_it(cents, finding):
    notes = np.array([55, 57, 59, 60, 62, 64, 66, 67])[: len(cents)] + np.array(cents) / 100
    assert judged(sung(notes), "G3 A3 B3 C4 D4 E4 F#4 G4").advice[0].startswith(finding)


def test_a_target_between_the_keys_is_named_and_practised_there():
    report = judged(sung([48, 51.97, 55.3, 57.2]), "C3 E3-42 G3+30 A3+20")
    assert report.advice[0].startswith("E3-42 was 39 cents sharp.")
    assert remedies(report) == [("practise", "E3-42")]
    assert [note for note, _, _ in typed_melody("E3-42:2 C-1 Do4+5").targets] == [51.58, 0, 60.05]


def test_a_remedy_is_offered_once():
    report = judged(sung([60, 62, None, 65, 67], 0.8, late_s=0.2), "five-notes", 0.0, bpm=75)
    assert [control for control, _ in remedies(report)] == ["bpm", "delay"]


@pytest.mark.parametrize("offset_s", [None, 0.0])
@pytest.mark.parametrize(("own_bpm", "how"), [(60, "20% slower"), (100, "33% faster")])
def test_right_notes_at_another_tempo_are_not_blamed_on_pitch(own_bpm, how, offset_s):
    report = judged(sung(FIVE_NOTES, 60 / own_bpm), "five-notes", offset_s, bpm=75)
    assert column(report, "verdict") == ["in tune"] * 9
    assert how in report.advice[0] and remedies(report)[0] == ("bpm", own_bpm)


def test_wrong_notes_are_not_blamed_on_tempo():
    report = judged(sung([60, 62, 62, 65, 65, 65, 64, 60, 60], 0.8), "five-notes", 0.0, bpm=75)
    assert column(report, "verdict").count("wrong note") == 3 and "pace" not in " ".join(report.advice)


def test_a_few_near_notes_among_wrong_ones_show_no_drift():
    report = judged(sung([60] * 9, 1, vibrato_cents=40, vibrato_hz=1), "five-notes", 0.0, bpm=60)
    assert "another note" in report.advice[0] and "drifts" not in " ".join(report.advice)


def test_octaves_transposition_reference_and_tolerance():
    take = sung([48.15, 52.15])
    slipped = judged(take, "C4 E4")
    assert (slipped.score, column(slipped, "remark")) == (
        0,
        ["an octave low"] * 2,
    ) and "octave" in slipped.advice[0]
    for settings in ({"fold_octaves": True}, {"transpose_semitones": -12}):
        assert column(judged(take, "C4 E4", **settings), "cents") == pytest.approx([15, 15], abs=1)
    strict = judged(take, "C3 E3", tolerance_cents=10)
    assert column(strict, "verdict") == ["sharp"] * 2 and "lean sharp by 15" in strict.advice[0]
    assert judged(take, "C3 E3", a4_hz=443.8).score == 100


def test_without_targets_the_nearest_note_of_the_scale_counts():
    report = judged(sung([60.1, 61.2, 65.9]), scale="major", tonic="G")
    assert column(report, "target") == ["C4", "D4", "F#4"]
    assert column(report, "cents") == pytest.approx([10, -80, -10], abs=1)


@pytest.mark.parametrize("cents", [-75, -60, -30, 0, 60, 75])
@pytest.mark.parametrize("notes", [FIVE_NOTES - 5, np.array([55, 57, 59, 60, 62, 64, 66, 67])])
def test_without_targets_a_lean_is_allowed_for(notes, cents):
    take = sung(notes + cents / 100)
    report = judged(take, scale="major", tonic="G")
    assert column(report, "target_note") == list(notes) and report.lean_cents == pytest.approx(cents, abs=2)
    trainer = IntonationTrainer(scale="major", tonic="G")
    trainer(take[: -RATE // 5], RATE, reset=False)
    assert trainer.readings()["target_note"] == notes[-1]


def test_without_targets_a_note_at_its_true_pitch_is_not_taken_for_a_lean():
    report = judged(sung([*(FIVE_NOTES - 4.3), 60]), scale="major", tonic="G")
    assert (report.notes[-1].target, report.notes[-1].verdict) == ("C4", "in tune")


def test_drift_is_told_from_vibrato():
    steady, drifting = (
        judged(sung([57], 2, vibrato_cents=50, vibrato_hz=rate), "A3").notes[0] for rate in (6, 0.8)
    )
    assert steady.steadiness_cents < 1 and drifting.steadiness_cents > 35 and drifting.vibrato_hz is None


@pytest.mark.parametrize("target", [None, "C4 D4", "C4:1 D4:1"])
def test_silence_scores_0(target):
    report = judged(np.zeros(RATE), target)
    assert report.score == 0 and "No singing" in report.advice[0]
    assert column(report, "cents") == ([None, None] if target else [])


def test_the_effect_reads_the_voice_and_leaves_it_alone():
    trainer, voice = IntonationTrainer(), sung([63.7], gap_s=-1)
    np.testing.assert_array_equal(trainer(voice, RATE, reset=False, midi=held(48, 64)), voice)
    readings = trainer.readings()
    assert (readings["target"], readings["verdict"], round(readings["cents"])) == ("E4", "flat", -30)
    chain = Chain([IntonationTrainer(), Vocoder()])
    np.testing.assert_array_equal(chain(voice, RATE, midi=held(50)), Vocoder()(voice, RATE, midi=held(50)))


def test_the_guide_is_a_pure_tone_on_the_target():
    guide = IntonationTrainer(guide_db=-20, transpose_semitones=2)(
        np.zeros(2 * RATE), RATE, midi=[on(67), off(67, 1.5)]
    )
    tone = part(guide, 0.1, 1.4, RATE)
    assert abs(cents_off(tone, 440, RATE)) < 0.1 and off_harmonic_db(tone, hz(69), RATE) < -90
    assert tone.max() == pytest.approx(0.1, rel=0.01) and not part(guide, 1.53, 2, RATE).any()
