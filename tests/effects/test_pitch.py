import numpy as np
import pytest
import soundfile
import soxr

from benchmarks.corpus import karaoke, pitch_scores
from effects import Vocoder, track_pitch
from effects.dsp.resample import Resampler
from effects.pitch.live import live_tracker
from effects.pitch.track import make_tracker
from tests.support.signals import cents_off, error_db, hz, noise, notes_heard, part, sine, sung

RATE = 16000
METHODS = ["auto", "double-fourier", "spectrogram"]
every_method = pytest.mark.parametrize("method", METHODS)


def errors_cents(audio, note, rate=RATE, **settings):
    return np.abs(
        1200 * np.log2(np.maximum(track_pitch(audio, rate, **settings).f0_hz[10:-10], 1) / hz(note))
    )


@pytest.mark.parametrize(("from_hz", "to_hz"), [(44100, 8000), (8000, 22050), (48000, 16000), (44101, 16000)])
def test_the_resampler_keeps_time_however_it_is_fed(from_hz, to_hz):
    tone, resampler = sine(700, 0.3, from_hz)[np.newaxis], Resampler(from_hz, to_hz)
    output = np.concatenate(
        [resampler.process(each) for each in np.split(tone, [1, 2, 50, 51, 1000], axis=1)], axis=1
    )
    np.testing.assert_array_equal(output, Resampler(from_hz, to_hz).process(tone))
    assert error_db(output[0, 100:2000], soxr.resample(tone[0], from_hz, to_hz)[100:2000]) < -65


@every_method
@pytest.mark.parametrize("partials", [[1], range(1, 15), range(2, 9)], ids=["pure", "rich", "no fundamental"])
def test_steady_tones(method, partials):
    for note in (40, 47.3, 55, 62.5, 69, 76.8, 84):
        tone = sung([note], 0.5, 44100, 0, partials=partials)
        assert errors_cents(tone, note, 44100, method=method).max() < (1 if method == "auto" else 5), note


@every_method
def test_frames_are_centred_and_do_not_depend_on_the_blocks(method):
    audio = sung([None, 57, None, 64], 0.5, gap_s=0)
    times, f0_hz, confidence = track_pitch(audio, RATE, method=method)
    assert len(times) == len(f0_hz) == len(confidence) and times[0] == 0 and 1.98 < times[-1] < 2
    assert times[(f0_hz > 0) & (times < 1.25)].mean() == pytest.approx(0.75, abs=0.012)
    assert 0 <= confidence.min() <= confidence.max() <= 1
    assert np.median(confidence[f0_hz > 0]) > np.median(confidence[f0_hz == 0]) + 0.5
    cut = make_tracker(method).track(np.split(audio[np.newaxis], [1, 8, 9000, 9003], axis=1), RATE)
    np.testing.assert_allclose(cut.f0_hz, f0_hz, rtol=1e-5)


@every_method
def test_silence_noise_and_nothing_have_no_pitch(method):
    assert not track_pitch(np.zeros(9000), RATE, method=method).f0_hz.any()
    assert np.mean(track_pitch(noise(2, RATE), RATE, method=method).f0_hz > 0) < 0.05
    assert track_pitch(np.zeros(0), RATE, method=method).statistics()["mean_hz"] is None


def test_auto_takes_a_quiet_microphone_noise_and_vibrato():
    tone = sung([50], 2, gap_s=0)
    assert errors_cents(tone * 1e-4, 50).max() < 0.5
    assert errors_cents(tone + noise(2, RATE, level=tone.std()) + sine(50, 2, RATE, 0.05), 50).max() < 30
    times, f0_hz, _ = track_pitch(sung([72], 2, gap_s=0, vibrato_cents=100), RATE)
    assert np.abs(1200 * np.log2(f0_hz / hz(72 + np.sin(2 * np.pi * 5.5 * times))))[10:-10].max() < 7


@pytest.mark.parametrize("rate", [16000, 44100, 48000])
def test_a_live_reading_is_under_50_ms_old(rate):
    tracker, newest_s = live_tracker(rate), 0
    for done in range(32, rate // 2, 32):
        times = tracker.process(np.zeros((1, 32), "f4")).times
        newest_s = times[-1] if len(times) else newest_s
        assert done / rate - newest_s < 0.05


def test_the_published_settings_can_be_given():
    tone = sung([55], 1, gap_s=0, partials=range(1, 15))
    given = {"method": "spectrogram", "search_from_hz": 2050, "search_to_hz": 2250, "tracking_window_hz": 100}
    assert errors_cents(tone, 55, harmonic=11, **given).max() < 1
    assert errors_cents(tone, 55, **given).max() < 1
    assert errors_cents(tone, 55, harmonic=10, **given).min() > 160
    assert not track_pitch(tone, RATE, method="spectrogram", peak_height_db=60).f0_hz.any()
    assert errors_cents(tone, 55, method="double-fourier", bins=140).max() < 1
    with pytest.raises(ValueError, match="below max_hz"):
        track_pitch(tone, RATE, min_hz=500, max_hz=200)


@every_method
def test_real_singing(corpus, method):
    clips = karaoke(corpus)[::3]
    accuracy, alarms = np.mean(
        [pitch_scores(each, *track_pitch(each.voice, RATE, method=method)[:2]) for each in clips], axis=0
    )
    assert (accuracy > 96 and alarms < 6.5) if method == "auto" else accuracy > 90


def test_the_ridge_covers_disordered_voices(corpus):
    paths = sorted(corpus.glob("vowels/*.flac"))
    assert (
        min(
            track_pitch(*soundfile.read(path), method="spectrogram").statistics()["coverage"]
            for path in paths
        )
        > 0.98
    )


def test_the_vocoder_follows_the_sung_pitch():
    voice = sung([50.3, 54.2], 1)
    free = Vocoder(keys="follow", quality="power")(voice, RATE)
    assert abs(cents_off(part(free, 0.2, 0.9, RATE), hz(57.3), RATE)) < 0.5
    snapped = Vocoder(keys="follow", quality="minor", scale="major", tonic="c")(voice, RATE)
    assert [notes_heard(part(snapped, at, at + 0.6, RATE), RATE) for at in (0.3, 1.3)] == [
        [50, 53, 57],
        [55, 58, 62],
    ]
