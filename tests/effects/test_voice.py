"""The default voice extractor, and what all methods share."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from benchmarks.corpus import karaoke, karaoke_gain_db, pitch_scores, songs
from bridge import load_preset
from effects import VoiceExtractor, split_voice, track_pitch
from tests.support.signals import db, error_db, hz, noise, notes_heard, part, rms, sdr_db, sung

RATE = 32000


def voice(*notes, **options):
    return sung(notes, 1, RATE, **{"vibrato_cents": 50, **options})


BAND = sum(sung([note], 3, RATE, 0) for note in (41, 53, 60)) / 2
VOICE = voice(None, 62.3, 67.2)


@pytest.mark.parametrize("method", ["auditory", "auditory-classic"])
@pytest.mark.parametrize("shape", [(9000,), (2, 9000), (9000, 2), (3, 9000), (1,), (0,)])
def test_the_stems_sum_to_the_input(method, shape):
    audio = np.resize(VOICE[-20000:], shape)
    parts = split_voice(audio, 44100, method=method)
    assert {(each.shape, each.dtype.name) for each in parts} == {(shape, "float32")}
    np.testing.assert_allclose(sum(parts), audio, atol=1e-6)


@pytest.mark.parametrize("note", [47.4, 62.3, 84.3])
def test_a_voice_from_bass_to_soprano_is_parted_from_steady_chords(note):
    sung_part = voice(None, note, note)
    vocals = split_voice(BAND + sung_part, RATE).vocals
    assert sdr_db(sung_part, vocals) > 4.5
    assert db(rms(part(vocals, 0.2, 0.8, RATE)) / rms(BAND)) < -50
    times, f0_hz, _ = track_pitch(BAND + sung_part, RATE, method="melody")
    assert np.median(f0_hz[times > 1.1]) == pytest.approx(hz(note), rel=0.01)


def test_the_level_of_the_song_does_not_matter():
    assert (
        error_db(
            1000 * split_voice((BAND + VOICE) / 1000, RATE).vocals, split_voice(BAND + VOICE, RATE).vocals
        )
        < -55
    )


def test_a_sibilant_beside_singing_is_kept_and_hiss_elsewhere_is_not():
    hiss = sosfilt(butter(6, 5000, "high", fs=RATE, output="sos"), noise(3, RATE))
    time = np.arange(len(hiss)) / RATE
    mix = BAND + voice(None, 62.3, None) + hiss * ((abs(time - 2.02) < 0.08) | (abs(time - 2.8) < 0.08))
    vocals = split_voice(mix, RATE).vocals
    assert rms(part(vocals, 1.98, 2.06, RATE)) > 0.7 * rms(hiss) > 10 * rms(part(vocals, 2.75, 2.85, RATE))


def test_stereo_position_helps_wherever_the_singer_stands():
    rival = voice(None, 50.3, 55.2, vibrato_cents=0)  # shares every partial of the voice

    def score(singer, band):
        wanted = np.outer(singer, VOICE)
        return sdr_db(wanted, split_voice(wanted + np.outer(band, rival), RATE).vocals)

    together = score((0.7, 0.7), (0.7, 0.7))
    assert min(score((0.7, 0.7), (1, 0)), score((0.2, 0.98), (0.98, 0.2))) > together + 0.5


def test_real_songs(corpus):
    clips = karaoke(corpus)
    assert np.mean([karaoke_gain_db(clip, split_voice(clip.mixture, 16000).vocals) for clip in clips]) > 5.5
    melodies = [
        pitch_scores(clip, *track_pitch(clip.mixture, 16000, method="melody")[:2])[0] for clip in clips
    ]
    assert np.mean(melodies) > 78
    assert (
        np.mean(
            [sdr_db(song["vocals"], split_voice(sum(song.values()), 44100).vocals) for song in songs(corpus)]
        )
        > 5.6
    )


def test_the_effect_and_its_presets():
    mix = BAND + VOICE
    vocals, accompaniment = split_voice(mix, RATE)
    effect = VoiceExtractor()
    assert error_db(effect(mix, RATE), mix) < -120 and effect.latency_samples <= 0.3 * RATE
    assert error_db(load_preset("acapella")(mix, RATE), vocals) < -80
    assert error_db(load_preset("karaoke")(mix, RATE), accompaniment) < -80
    robot = load_preset("robot-singer")(mix, RATE) - accompaniment
    assert notes_heard(part(robot, 2.2, 2.8, RATE), RATE, range(60, 80))[:2] == [67, 74]


def test_only_the_classic_method_takes_a_pitch():
    pitch = track_pitch(VOICE, RATE)
    assert sdr_db(VOICE, split_voice(BAND + VOICE, RATE, method="auditory-classic", pitch=pitch).vocals) > 6.5
    with pytest.raises(ValueError, match="auditory-classic"):
        split_voice(VOICE, RATE, pitch=pitch)
