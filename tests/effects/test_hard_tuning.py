"""Hard tuning lands on the note that is meant, however far the singer leans."""

import numpy as np
import pytest

from bridge import load_preset
from effects import PitchCorrector, track_pitch
from tests.support.runs import CHROMATIC, SCALE, Run, misses_cents

RATE = 16000
DOWN_AND_BACK = (67, 65, 64, 62, 60, 59, 60)


def tuned_line(run, effect):
    times_s, f0_hz, _ = track_pitch(effect(run.audio(RATE), RATE), RATE)
    return times_s, 69 + 12 * np.log2(np.where(f0_hz > 0, f0_hz, np.nan) / 440)


def worst_cents(run, effect):
    return misses_cents(*tuned_line(run, effect), run.middles_s(), run.notes).max()


@pytest.mark.parametrize("off_cents", [30, -30, 43, -43])
@pytest.mark.parametrize(
    "way",
    [
        {},
        {"note_s": 0.4, "glide_s": 0.18},
        {"note_s": 0.12, "glide_s": 0.03},
        {"note_s": 0.4, "vibrato_cents": 40},
        {"note_s": 0.5, "gap_s": 0.07, "scoop_cents": 100},
    ],
    ids=["legato", "slow glides", "short notes", "vibrato", "scoops"],
)
def test_a_run_that_is_off_throughout_lands_on_its_notes(way, off_cents):
    assert worst_cents(Run(DOWN_AND_BACK, off_cents, **way), load_preset("hard-tune")) < 10


@pytest.mark.parametrize("off_cents", [30, -30])
@pytest.mark.parametrize("note_s", [0.17, 0.2])
def test_quick_notes_that_waver_show_the_offset_too(note_s, off_cents):
    assert worst_cents(Run(DOWN_AND_BACK, off_cents, note_s, vibrato_cents=20), load_preset("hard-tune")) < 10


def test_a_singer_who_errs_to_either_side_is_given_no_offset():
    run = Run(tuple(57 + step for step in SCALE), [30, -30] * 8 + [30], 0.3, gap_s=0.06, vibrato_cents=20)
    assert worst_cents(run, PitchCorrector(0)) < 10


@pytest.mark.parametrize("start", [43, 76])
@pytest.mark.parametrize(
    "off_cents",
    [np.linspace(40, -40, 13), [30] * 6 + [-30] * 7, [-30, 30] * 6 + [-30]],
    ids=["drifting", "a second singer", "to either side"],
)
def test_an_offset_that_changes_does_not_mislead_it(start, off_cents):
    assert worst_cents(Run(tuple(start + step for step in CHROMATIC), off_cents), PitchCorrector(0)) < 10


@pytest.mark.parametrize("off_cents", [35, -35])
def test_it_follows_the_semitones_of_a_key(off_cents):
    assert worst_cents(Run(DOWN_AND_BACK, off_cents), PitchCorrector(0, "major", "C")) < 10


def test_a_note_past_the_middle_goes_by_the_singers_offset_but_not_after_a_pause():
    assert worst_cents(Run((60, 62, 64, 65), (35, 35, 35, 56), 0.4), PitchCorrector(0)) < 10
    assert worst_cents(Run((60, 62, 64), (42, 42, -42), 1.1, gap_s=0.6), PitchCorrector(0)) < 10


@pytest.mark.parametrize("vibrato_turns", [0, 0.25, 0.5, 0.75])
@pytest.mark.parametrize(("off_cents", "vibrato_cents"), [(0, 100), (30, 70), (-30, 70)])
def test_a_wide_vibrato_stays_on_its_note_wherever_it_begins(off_cents, vibrato_cents, vibrato_turns):
    held_note = Run((60,), off_cents, 1.2, vibrato_cents=vibrato_cents, vibrato_turns=vibrato_turns)
    times_s, line = tuned_line(held_note, PitchCorrector(0))
    assert np.abs(line[(times_s > 0.35) & (times_s < 1.1)] - 60).max() < 0.15


@pytest.mark.parametrize("vibrato_cents", [8, 14, 20])
@pytest.mark.parametrize(("note", "scale"), [(60.5, "chromatic"), (61, "major")])
def test_a_slight_vibrato_midway_between_two_notes_keeps_to_one(note, scale, vibrato_cents):
    times_s, line = tuned_line(Run((note,), 0, 1.2, vibrato_cents=vibrato_cents), PitchCorrector(0, scale))
    assert np.ptp(line[(times_s > 0.06) & (times_s < 1.1)]) < 0.15
