"""The classic voice extractor, stage by stage on signals whose answer is known."""

import tracemalloc

import numpy as np
import pytest
import soundfile
from matplotlib.image import imread
from scipy.signal import hilbert

from benchmarks.corpus import karaoke
from bridge.plots.cochleagram import plot_cochleagram
from effects.core.errors import InputError
from effects.voice.classic import gammatone, grouping, pitch
from effects.voice.classic.cochleagram import DELAY_FRAMES, cochleagram_of
from effects.voice.classic.contour import GivenPitch
from effects.voice.classic.correlogram import Correlogram
from effects.voice.classic.cross_channel import cross_channel_correlation
from effects.voice.classic.evaluation import ideal_binary_mask, mask_error_percent, snr_db, snr_gain_db
from effects.voice.classic.extractor import ClassicVocals
from effects.voice.classic.features import Periphery
from effects.voice.classic.hair_cells import HairCells
from effects.voice.classic.labels import agreement, label
from effects.voice.classic.masker import mask_of
from effects.voice.classic.peaks import PeakEvidence
from effects.voice.classic.resynthesis import resynthesise
from effects.voice.classic.segmentation import RESOLVED, UNRESOLVED, mark, segments
from effects.voice.classic.units import CENTRES_HZ, CHANNELS, ERB_HZ, LAGS, LOW_CHANNELS
from tests.support.signals import error_db, noise, rms, sdr_db, sine, streamed

RATE = 16000


def tone(f0_hz, seconds, rate=RATE, top_hz=3200):
    return sum(sine(k * f0_hz, seconds, rate, 0.1 / k**0.5) for k in range(1, int(top_hz / f0_hz) + 1))


def channel(hz):
    return int(np.abs(CENTRES_HZ - hz).argmin())


def marks_of(features):
    return mark(cross_channel_correlation(features.response), cross_channel_correlation(features.envelope))


def periods_of(audio):
    features = Periphery().process(np.pad(audio, (0, RATE // 2)))
    return pitch.PitchTracker().process(PeakEvidence().of(features))[DELAY_FRAMES + pitch.DELAY_FRAMES :]


def grid(*rows):
    return np.array([[int(each) for each in row] for row in rows])


def test_gammatones_have_unit_gain_one_erb_and_one_delay():
    responses = gammatone.GammatoneBank().process(np.eye(1, RATE, dtype="f4")[0])
    power = np.abs(np.fft.rfft(responses, axis=0)) ** 2  # a bin is 1 Hz
    np.testing.assert_allclose(CENTRES_HZ[[0, -1]], [80, 5000])
    np.testing.assert_allclose(power.argmax(axis=0), CENTRES_HZ, atol=2)
    np.testing.assert_allclose(power.max(axis=0), 1, atol=0.01)
    np.testing.assert_allclose(power.sum(axis=0), ERB_HZ, rtol=0.02)
    np.testing.assert_allclose(np.abs(hilbert(responses, axis=0)).argmax(axis=0), 320, atol=3)


def test_hair_cells_rest_rectify_adapt_and_saturate():
    cells, drive = HairCells(), np.zeros((8000, CHANNELS), "f4")
    drive[:, 1:3] = sine(500, 0.5, RATE, 1)[:, None] * [1000, 10000]
    rest, loud, louder = cells.process(drive).T[:3]
    np.testing.assert_allclose(rest, 64.77, rtol=1e-3)
    assert loud[-320:].min() < 0.01 * loud[-320:].max()
    assert loud[:160].mean() > 3 * loud[-160:].mean()
    assert louder[-160:].mean() == pytest.approx(loud[-160:].mean(), rel=0.03)


def test_correlogram_is_equation_2():
    signal = noise(0.1, RATE) + 0.1
    found = Correlogram(1).process(signal[:, None])[5, 0]
    windows = np.lib.stride_tricks.sliding_window_view(signal[480:], 256)[:LAGS]
    norms = np.linalg.norm(windows, axis=1)
    np.testing.assert_allclose(found, windows @ windows[0] / norms / norms[0], atol=1e-5)


def test_cross_channel_correlation_ignores_offset_and_scale():
    wave = np.cos(2 * np.pi * 4 * np.arange(LAGS) / LAGS)
    curves = np.array([[wave, 0.2 * wave + 0.5, -wave, wave**2, np.ones(LAGS)]], "f4")
    np.testing.assert_allclose(cross_channel_correlation(curves), [[1, -1, 0, 0]], atol=1e-4)


def test_high_envelopes_beat_at_the_pitch():
    features = Periphery().process(tone(125, 0.25))
    high = channel(2500)
    assert 32 + features.envelope[20, high - LOW_CHANNELS, 32:].argmax() == 128
    assert marks_of(features)[20, channel(250)] == RESOLVED


def test_cochleagram_places_a_click_and_a_tone():
    assert cochleagram_of(np.eye(1, 8000, 4800, "f4")[0]).argmax(axis=0).tolist() == [30] * CHANNELS
    assert cochleagram_of(sine(700, 0.2, RATE))[10].argmax() == channel(700)


def test_only_clean_channels_give_evidence():
    evidence = PeakEvidence().of(Periphery().process(tone(200, 0.25)))[20]
    assert evidence[channel(400), 80] > 0 > evidence[channel(400), 100]
    assert evidence[channel(2500), 80] > 0 > evidence[channel(2500), 160]
    assert PeakEvidence().of(Periphery().process(noise(0.5, RATE)))[10:].any(axis=2).mean() < 0.3


@pytest.mark.parametrize("f0_hz", [85, 130, 220, 330, 480])
def test_pitch_of_a_tone_and_none_after_it(f0_hz):
    periods = periods_of(tone(f0_hz, 0.5))
    np.testing.assert_allclose(periods[6:46], RATE / f0_hz, atol=1.01)
    assert not periods[64:].any()


def test_the_stronger_of_two_pitches_is_followed():
    melody = np.concatenate((tone(200, 0.4), tone(250, 0.4)))
    periods = periods_of(melody + 0.4 * tone(147, 0.8))
    np.testing.assert_allclose(periods[6:36], 80, atol=1)
    np.testing.assert_allclose(periods[46:76], 64, atol=1)
    assert np.mean(periods_of(noise(1, RATE))[:100] > 0) < 0.05


def test_marks_and_segments():
    responses, envelopes = np.full((1, CHANNELS - 1), 0.985), np.full((1, CHANNELS - LOW_CHANNELS - 1), 0.974)
    responses[0, [3, LOW_CHANNELS + 1]], envelopes[0, 2] = 0.987, 0.976
    marks = mark(responses, envelopes)[0]
    assert np.flatnonzero(marks == RESOLVED).tolist() == [3, 4, LOW_CHANNELS + 1, LOW_CHANNELS + 2]
    assert np.flatnonzero(marks == UNRESOLVED).tolist() == [LOW_CHANNELS + 3]
    np.testing.assert_array_equal(segments(grid("1122", "0102", "1000")), grid("1133", "0103", "2000"))


def test_units_are_labelled_by_the_period():
    features = Periphery().process(sine(400, 0.25, RATE) + sine(700, 0.25, RATE))
    agrees = agreement(features, marks_of(features))[20:23]
    voiced = label(agrees, np.array([80, 114, 0]))[:, [channel(400), channel(700)]]
    np.testing.assert_array_equal(voiced[[0, 2]], [[True, False], [False, False]])
    assert voiced[1, 1]


def test_the_three_passes_of_grouping():
    gathered = grouping.gather(grid("1110222"), grid("1001110") > 0, grid("3119113"))
    np.testing.assert_array_equal(gathered, grid("1110000"))
    pruned = grouping.prune(np.ones((3, 4), bool), grid("0111", "0101", "0111") > 0)
    np.testing.assert_array_equal(pruned, grid("0111", "0111", "0111"))
    np.testing.assert_array_equal(grouping.grow(grid("100000") > 0, grid("011011") > 0), grid("111000"))


def test_resynthesis_keeps_what_the_mask_says():
    low, high = sine(300, 1, RATE), sine(2000, 1, RATE)
    mask = np.ones((101, CHANNELS), bool)
    assert sdr_db(low + high, resynthesise(low + high, mask)) > 38
    mask[:, LOW_CHANNELS:] = mask[51:] = False
    fade = np.cos(np.pi / 2 * np.clip(np.arange(RATE) / 160 - 50, 0, 1)) ** 2
    assert error_db(resynthesise(low + high, mask)[800:], (low * fade)[800:]) < -65


def test_measures():
    voice, band = sine(300, 1, RATE), sine(2000, 1, RATE)
    ideal = ideal_binary_mask(voice, band)
    assert ideal[5:-5, channel(300)].all() and not ideal[5:-5, channel(2000)].any()
    assert snr_db(voice, 0.9 * voice) == pytest.approx(20, abs=0.01)
    assert snr_gain_db(voice + band, ideal, voice + band / 2) == pytest.approx(6.02, abs=0.02)
    assert mask_error_percent(grid("1100"), grid("1000")) == 25


def test_a_contour_gives_periods():
    contour = GivenPitch(([0.1, 0.13, 0.16, 0.19, 0.22], [200, np.nan, 800, 0, 50]))
    assert contour.periods(np.array([0, 10, 11, 12, 16, 22, 99])).tolist() == [0, 80, 80, 0, 40, 0, 0]
    for bad, words in (
        (([], []), "not empty"),
        (([0, 1], [200]), "same length"),
        (([1, 0], [200, 200]), "rising"),
    ):
        with pytest.raises(InputError, match=words):
            ClassicVocals(bad)


def test_a_given_pitch_chooses_the_source_and_the_time():
    one, other = tone(200, 1), tone(283, 1)
    for f0_hz, wanted, unwanted in ((200, one, other), (283, other, one)):
        vocals = ClassicVocals(([0, 1], [f0_hz, f0_hz]))(one + other, RATE)
        assert vocals @ wanted > 2 * vocals @ unwanted and vocals @ wanted > 0.5 * wanted @ wanted
    times_s = np.arange(100) / 100
    vocals = ClassicVocals((times_s, 200 * (times_s >= 0.5)))(one, RATE)
    assert rms(vocals[:7500]) < 0.01 * rms(one) and sdr_db(one[8100:15000], vocals[8100:15000]) > 50


@pytest.mark.parametrize(
    ("rate", "sizes"), [(8000, [1]), (11025, [1, 2, 7]), (16000, [333]), (44100, [3, 64]), (192000, [1, 900])]
)
def test_stream_equals_whole_and_lines_up(rate, sizes):
    audio = tone(220, 0.6, rate) * np.array([[1], [0.5]], "f4")
    effect = ClassicVocals()
    whole = effect(audio, rate)
    latency = effect.latency_samples
    assert latency < 0.8 * rate and sdr_db(audio, whole) > 19
    stream = streamed(effect, np.pad(audio, ((0, 0), (0, latency))), rate, sizes)
    assert error_db(stream[:, latency:], whole) < -100


def test_the_effect_is_the_mask_resynthesised_at_any_level():
    audio = tone(220, 0.8) + noise(0.8, RATE, level=0.03)
    vocals = ClassicVocals()(audio, RATE)
    assert error_db(vocals, resynthesise(audio, mask_of(audio))) < -100
    assert sdr_db(vocals, 1000 * ClassicVocals()(audio / 1000, RATE)) > 40
    assert not ClassicVocals()(np.zeros((2, 9000), "f4"), 48000).any()


def test_memory_is_flat():
    effect, second, held = ClassicVocals(), tone(220, 1), []
    tracemalloc.start()
    for _ in range(5):
        effect(second, RATE, reset=False)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[1] < 50_000


@pytest.mark.parametrize("seconds", [0.001, 0.5])
def test_plot(tmp_path, seconds):
    soundfile.write(tmp_path / "tone.wav", tone(220, seconds, 22050), 22050)
    plot_cochleagram(tmp_path / "tone.wav", tmp_path / "plot.png")
    assert imread(tmp_path / "plot.png").shape[:2] == (800, 1300)


def test_karaoke_gains(corpus):
    own, labelled = [], []
    for clip in karaoke(corpus)[::40]:
        ideal = ideal_binary_mask(clip.voice, clip.band_at_0_db)
        for gains, given in ((own, None), (labelled, (clip.times_s, clip.f0_hz))):
            gains.append(snr_gain_db(clip.mixture, ideal, ClassicVocals(given)(clip.mixture, RATE)))
    assert np.mean(own) > 5 and np.mean(labelled) > 11
