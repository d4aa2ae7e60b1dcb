"""The voice is found whichever channels hold it, and however they are wired."""

import numpy as np
import pytest

from effects import IntonationTrainer, StreamSpec, Vocoder, track_pitch
from effects.dsp.voice_finder import VoiceFinder
from tests.support.signals import RATE, db, held, noise, part, rms, vowel

VOICE = np.pad(vowel(0.8, f0_hz=180, peak=0.1), (RATE // 5, RATE // 2))
HISS, ROOM = noise(1.5, level=1e-5), noise(1.5, level=2e-3, seed=1)
WIRINGS = {
    "left only": [VOICE, HISS],
    "right only": [0 * VOICE, VOICE],
    "one side inverted": [VOICE, -VOICE],
    "the centre of 5.1, over a loud LFE": [ROOM, ROOM, VOICE, vowel(1.5, f0_hz=70), ROOM, ROOM],
    "one input of an interface": [HISS, HISS, HISS, VOICE],
    "DC": [VOICE + 0.05],
    "DC on the unused side": [VOICE, 0 * VOICE - 0.1],
}


@pytest.mark.parametrize("channels", WIRINGS.values(), ids=WIRINGS)
def test_the_vocoder_the_tracker_and_the_trainer_find_it(channels):
    audio = np.stack(channels)
    chord = Vocoder()(audio, RATE, midi=held(50, 57))
    assert db(rms(part(chord[0], 0.3, 0.9)) / rms(part(VOICE, 0.3, 0.9))) == pytest.approx(0, abs=0.4)
    assert db(rms(part(chord, 1.2, 1.45))) < -70
    assert len(audio) != 6 or not chord[3].any()
    times_s, f0_hz, _ = track_pitch(audio, RATE)
    assert (
        f0_hz[(times_s > 0.3) & (times_s < 0.9)] == pytest.approx(180, abs=0.05)
        and not f0_hz[times_s > 1.1].any()
    )
    (trainer := IntonationTrainer())(part(audio, 0, 0.8).copy(), RATE, reset=False)
    assert trainer.readings()["f0_hz"] == pytest.approx(180, abs=0.05)


@pytest.mark.parametrize(
    "channels", [[VOICE], [VOICE, VOICE], [VOICE + ROOM, 0.2 * np.roll(VOICE, 5) - ROOM[::-1]]]
)
def test_ordinary_mono_and_stereo_are_their_plain_mean(channels):
    found = VoiceFinder(StreamSpec(RATE, len(channels))).process(audio := np.stack(channels))
    np.testing.assert_allclose(found[0], audio.mean(axis=0), atol=1e-8)


def test_the_result_does_not_depend_on_the_blocks():
    audio, finder = np.stack([VOICE + 0.02, HISS - VOICE, HISS]), VoiceFinder(StreamSpec(RATE, 3))
    pieces = [finder.process(piece) for piece in np.split(audio, [1, 50, 9999, 10000], axis=1)]
    np.testing.assert_array_equal(
        np.concatenate(pieces, axis=1), VoiceFinder(StreamSpec(RATE, 3)).process(audio)
    )


@pytest.mark.parametrize(
    ("speakers", "is_heard"), [((), True), (("FL", "FR", "FC", "LFE", "BL", "BR"), False)]
)
def test_a_fourth_channel_is_a_microphone_unless_it_is_named_the_lfe(speakers, is_heard):
    found = VoiceFinder(StreamSpec(RATE, 6, speakers=speakers)).process(np.outer(np.arange(6) == 3, VOICE))
    assert rms(part(found, 0.3, 0.9)) == pytest.approx(is_heard * rms(part(VOICE, 0.3, 0.9)), abs=1e-4)


def test_a_bump_on_the_unused_side_and_a_second_speaker_cost_no_level():
    speech, pause = vowel(2, f0_hz=180, peak=0.1), np.zeros(2 * RATE, "f4")
    turns = np.array([[*speech, *pause, *speech], [*pause, *speech, *pause]])
    turns[:, :500] += noise(1)[:500]
    found = VoiceFinder(StreamSpec(RATE, 2)).process(turns)
    levels = [rms(part(found, *span)) / rms(speech) for span in ((1.2, 2), (3.2, 4), (4, 4.5))]
    assert levels == pytest.approx([1, 1, 1], abs=0.01)
