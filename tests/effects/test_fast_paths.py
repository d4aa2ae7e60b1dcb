"""What was made quick gives the same as the plain way."""

import numpy as np
import pytest

from bridge import Chain, Control, Node
from effects import HPREmphasizer, StreamSpec, Upmixer, Vocoder, VoiceExtractor
from effects.dsp.correlate import correlate, pattern_of
from effects.dsp.frame_work import FrameWork
from effects.dsp.history import RowDelay
from effects.dsp.stft import Framing
from effects.vocoder.formant_shift import REACH_LAGS, FormantShift, read_shifted, set_ratio
from effects.vocoder.lattice import Lattice, aim, arrive, filter_in_place
from tests.support.signals import RATE, cc, error_db, held, noise, rms, sung, vowel


@pytest.mark.parametrize(("length", "lags"), [(1, 1), (24, 31), (100, 32), (864, 97), (312, 128), (50, 75)])
def test_correlation(length, lags):
    pattern, result = pattern_of(length), np.empty(lags, "f4")
    pattern[:length], signal = noise(1, seed=1)[:length], noise(1)[: len(pattern) + lags - 1]
    correlate(pattern, signal, result)
    assert error_db(result, np.correlate(signal.astype(float), pattern, "valid")) < -120


@pytest.mark.parametrize("order", [16, 17, 31, 88, 96])
def test_the_lattice_is_the_all_pole_filter_of_its_coefficients(order):
    reflection, lattice, poles = noise(1, level=0.08)[:order].copy(), Lattice.of(order, 1), np.ones(1)
    for each in reflection:
        poles = np.append(poles, 0) + each * np.append(0, poles[::-1])
    aim(lattice, reflection)
    arrive(lattice)
    response = np.eye(1, 1 << 15, dtype="f4")[0] + 1e-20
    filter_in_place(lattice, 0, response, 0, len(response))
    expected = np.sqrt(np.prod(1 - reflection**2)) / np.abs(np.fft.rfft(poles, len(response)))
    assert error_db(np.abs(np.fft.rfft(response)), expected) < -60


@pytest.mark.parametrize("ratio", [0.5, 0.93, 1.0, 1.26, 2.0])
def test_a_formant_shift_scales_a_resonance(ratio):
    shift, shifted = FormantShift.of(96), np.empty(97)
    set_ratio(shift, 1.7)  # which must leave nothing behind
    set_ratio(shift, ratio)
    lags = np.cos(0.4 * np.arange(2 * (96 + REACH_LAGS) + 1))
    read_shifted(shift, lags[: shift.spans[-1, 1]], shifted)
    np.testing.assert_allclose(shifted, np.cos(0.4 * ratio * np.arange(97)), atol=1e-4)


def test_two_channels_that_were_the_same_part_without_a_seam():
    voice, midi = np.tile(vowel(1), (2, 1)), [*held(48, 55), cc(1, 127, 0.5)]
    late = Chain([Node(Vocoder(), controls=[Control(1, "spread")])])(voice, RATE, midi=midi)
    np.testing.assert_array_equal(late[0, : RATE // 2], late[1, : RATE // 2])
    assert rms(late[0, -9600:] - late[1, -9600:]) > 0.1 * rms(late)
    apart = Chain([Node(Vocoder(spread=1e-5), controls=[Control(1, "spread")])])(voice, RATE, midi=midi)
    assert error_db(late, apart) < -80


def test_rows_are_delayed_however_they_come():
    rows, delay = np.arange(1, 41, dtype="f4").reshape(20, 2), RowDelay(3, (2,))
    parts = [delay.process(each) for each in np.split(rows, [1, 2, 2, 4, 5, 6, 7, 8, 15, 16])]
    np.testing.assert_array_equal(np.concatenate(parts), np.pad(rows, ((3, 0), (0, 0)))[:20])


@pytest.mark.parametrize("block_frames", [64, 128, 1000])
@pytest.mark.parametrize(
    "make", [lambda: HPREmphasizer(harmonic_db=-9), Upmixer, lambda: VoiceExtractor(vocals_db=9)]
)
def test_live_a_spectral_effect_sounds_as_on_a_file(make, block_frames):
    song = sung([57, 60], 0.4, RATE, 0, vibrato_cents=60) + noise(0.8, channels=2, level=0.02)
    stream = (effect := make()).open_stream(StreamSpec(RATE, 2, block_frames, live=True))
    assert error_db(stream.whole(song), (offline := make())(song, RATE)) < -100
    assert 0 < effect.latency_samples - offline.latency_samples <= 0.008 * RATE


@pytest.mark.parametrize(("block_frames", "most_steps"), [(64, 1), (128, 2)])
def test_live_no_block_does_a_whole_frame_s_work(block_frames, most_steps):
    framing, done = Framing(RATE, 3840, 768), []

    def steps(spectra):
        for _ in range(3):
            done[-1] += 1
            yield
        return spectra

    spec, window = StreamSpec(RATE, 1, live=True), framing.sine_window()
    work = FrameWork(spec, framing, window, output_channels=1, lookahead_hops=0, most_latency_ms=300)
    for _ in range(200):
        done.append(0)
        work.process(np.zeros((1, block_frames), "f4"), steps)
    assert max(done[40:]) == most_steps
