import numpy as np
import pytest

from effects import Ducker, InputError
from tests.support.signals import RATE, db, noise, part, sine

ONES = np.ones(3 * RATE, "f4")


def words(*spans_s):
    voice = np.zeros_like(ONES)
    for start_s, stop_s in spans_s:
        part(voice, start_s, stop_s)[:] = part(sine(200, 3, level=0.1), start_s, stop_s)
    return voice


@pytest.mark.parametrize("pan", [1, [[0], [1]]])
def test_it_stays_down_between_words_and_comes_back_in_a_pause(pan):
    gain = Ducker(20)(ONES, RATE, side_chain=words((0.2, 0.5), (0.8, 1)) * np.float32(pan))
    assert (part(gain, 0, 0.2) == 1).all()
    assert np.abs(part(gain, 0.4, 1.4) - 0.1).max() < 0.001
    assert db(gain[round(2.5 * RATE)]) > -0.3


def test_its_times_and_threshold_are_as_set():
    ducker, voice = Ducker(60, attack_ms=100, hold_ms=0, release_ms=200), words((0, 1))
    gain = ducker(ONES, RATE, side_chain=voice)
    assert gain[RATE // 10] == pytest.approx(1 / np.e, abs=0.01)
    # The level takes 44 ms to fall to the threshold.
    assert gain[round(1.244 * RATE)] == pytest.approx(1 - 1 / np.e, abs=0.01)
    assert ducker.warnings() == []
    ducker.threshold_db = -22
    assert (ducker(ONES, RATE, side_chain=voice) == 1).all() and "under -22 dB" in ducker.warnings()[0]


def test_the_input_passes_bit_for_bit_unless_it_ducks():
    music, ducker = noise(3, channels=2), Ducker(release_ms=50)
    assert np.array_equal(ducker(music, RATE), music) and "no side chain" in ducker.warnings()[0]
    assert np.array_equal(ducker(music, RATE, side_chain=0 * music), music)
    assert np.array_equal(part(ducker(music, RATE, side_chain=words((0, 0.5))), 2, 3), part(music, 2, 3))


def test_any_cutting_gives_the_same_samples():
    music, voice = noise(3), words((0.1, 0.3), (1.5, 2))
    whole = Ducker()(music, RATE, side_chain=voice)
    assert np.array_equal(Ducker()(music, RATE, 61, side_chain=voice), whole)


def test_the_depth_moves_without_a_click_and_shows_in_the_reading():
    ducker, heard = Ducker(0, attack_ms=1), []
    for depth_db, tone in zip((0, 60, 0, 6), np.split(sine(440, 2), 4), strict=True):
        ducker.depth_db = depth_db
        heard.append(ducker(tone, RATE, reset=False, side_chain=ONES))
        assert ducker.readings()["gain_reduction_db"] == pytest.approx(depth_db, abs=0.01)
    tone = np.hstack(heard)
    off_course = tone[2:] - 2 * np.cos(2 * np.pi * 440 / RATE) * tone[1:-1] + tone[:-2]
    assert np.abs(off_course).max() < 1e-4


def test_a_negative_depth_is_refused_with_the_number_to_write():
    with pytest.raises(InputError, match=r"write 12\."):
        Ducker(depth_db=-12)
