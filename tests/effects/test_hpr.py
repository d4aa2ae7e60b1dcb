import subprocess
import sys

import numpy as np
import pytest
import soundfile
from pedalboard import Gain, Invert
from scipy import ndimage

from bridge import Chain, HPRMix, load_preset, save_preset
from effects import HPREmphasizer, Vocoder, split_hpr
from effects.dsp.median import TimeMedian, frequency_median
from effects.hpr.settings import METHODS
from effects.hpr.structure_tensor import StructureTensor
from tests.support.signals import RATE, db, error_db, noise, on, rms, sdr_db, sine, vibrato_item

SOURCES = vibrato_item()
MIXTURE = SOURCES.sum(axis=0).astype("f4")
every_method = pytest.mark.parametrize("method", METHODS)


def test_the_medians_are_exact():
    rows = noise(0.01, channels=30).round(1)  # with many ties
    np.testing.assert_array_equal(
        frequency_median(rows, 23), ndimage.median_filter(rows, (1, 23), mode="mirror")
    )
    running = TimeMedian(9, rows.shape[1])
    medians = np.concatenate([running.process(rows[:7]), running.process(rows[7:])])
    np.testing.assert_array_equal(medians[4:], ndimage.median_filter(rows, (9, 1), mode="constant")[:-4])


def test_the_tensor_is_scharr_and_a_gaussian():
    image = noise(0.001, channels=40)
    scharr = np.outer([-1, 0, 1], [3, 10, 3]) / 32
    by_time, by_frequency = ndimage.correlate(image, scharr), ndimage.correlate(image, scharr.T)
    products = (by_time**2, by_time * by_frequency, by_frequency**2)
    expected = np.stack([ndimage.gaussian_filter(each, 1.4, radius=4) for each in products], axis=1)
    np.testing.assert_allclose(
        StructureTensor(48, 5).process(image)[10:, :, 5:-5], expected[5:-5, :, 5:-5], atol=1e-7
    )


@every_method
@pytest.mark.parametrize("residual", [True, False])
@pytest.mark.parametrize("shape", [(9000,), (2, 9000), (9000, 2), (6, 9000), (1,), (0,)])
def test_the_parts_sum_to_the_input(method, residual, shape):
    audio = np.random.default_rng(0).uniform(-1, 1, shape).astype("f4")
    parts = split_hpr(audio, 44100, method=method, residual=residual)
    assert {(each.shape, each.dtype.name) for each in parts} == {(shape, "float32")}
    np.testing.assert_allclose(sum(parts), audio, atol=1e-6)
    assert residual or not parts.residual.any()


@every_method
@pytest.mark.parametrize("low_latency", [False, True])
@pytest.mark.parametrize("rate", [8000, 48000])
def test_tones_clicks_and_noise_go_to_their_parts(method, low_latency, rate):
    clicks = (np.arange(2 * rate) % (rate // 2) == rate // 4) + noise(2, rate, level=1e-5)
    for index, audio in enumerate((sine(440, 2, rate), clicks, noise(2, rate))):
        levels = [rms(each) for each in split_hpr(audio, rate, method=method, low_latency=low_latency)]
        assert levels[index] > 1.5 * max(np.delete(levels, index))


def test_the_tensor_keeps_vibrato_that_the_median_loses():
    tone = {each: sdr_db(SOURCES[0], split_hpr(MIXTURE, 22050, method=each).harmonic) for each in METHODS}
    assert min(tone["tensor"], tone["tensor-classic"]) > 24 and tone["median"] < 8


def test_the_classic_thresholds_are_in_hz_per_second():
    for rate in (22050, 48000):
        time = np.arange(rate) / rate
        chirp = np.sin(2 * np.pi * (1000 * time + 1500 * time**2)) + noise(1, rate, level=1e-3)  # 3000 Hz/s
        for limit, wanted in ((4000, 0), (2200, 1)):
            limits = {"harmonic_max_hz_per_s": limit, "percussive_min_hz_per_s": limit}
            assert rms(split_hpr(chirp, rate, method="tensor-classic", **limits)[wanted]) > 0.67


def test_the_default_finds_real_drums(corpus):
    scores = []
    for folder in (corpus / "songs").iterdir():
        stems = {path.stem: soundfile.read(path, always_2d=True)[0].mean(axis=1) for path in folder.iterdir()}
        scores.append(
            sdr_db(stems["drums"], split_hpr(sum(stems.values()), 44100, residual=False).percussive)
        )
    assert np.mean(scores) > 3.7


@every_method
def test_the_stereo_image_holds(method):
    for part in split_hpr(np.stack((MIXTURE, -0.25 * MIXTURE)), 22050, method=method):
        assert error_db(part[1], -0.25 * part[0]) < -100


def test_median_loads_no_tensor_code():
    code = "import sys, effects; effects.split_hpr([0.0] * 9999, 8000, method='median'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "hpr.median" in loaded and not any(
        f"hpr.{each}" in loaded for each in ("structure", "classic", "soft")
    )


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 48000, 96000])
def test_the_latency_limits(rate):
    for low_latency, limit_s in ((False, 0.13), (True, 0.035)):
        effect = HPREmphasizer(low_latency=low_latency)
        assert error_db(effect(MIXTURE[:9000], rate), MIXTURE[:9000]) < -120
        assert effect.latency_samples <= limit_s * rate


@pytest.mark.parametrize(("preset", "weights"), [("smooth", (1.3, 0.7, 0.2)), ("punch", (0.7, 1.3, 0.2))])
def test_the_presets_have_the_published_weights(preset, weights):
    expected = np.tensordot(weights, split_hpr(MIXTURE, 22050), 1)
    assert error_db(load_preset(preset)(MIXTURE, 22050), expected) < -85


def test_the_lowest_level_is_mute():
    assert not HPREmphasizer(harmonic_db=-60, percussive_db=-np.inf, residual_db=-120)(MIXTURE, 22050).any()


def test_each_part_has_its_own_chain(tmp_path):
    def voiced():
        return Chain([Vocoder(), Gain(-6)])

    node = HPRMix(harmonic=voiced(), percussive=[Invert()], method="median")
    parts = split_hpr(MIXTURE, RATE, method="median")
    output, saved = (
        node(MIXTURE, RATE, midi=[on(50, 1)]),
        load_preset(save_preset(node, tmp_path / "parts.toml")),
    )
    assert error_db(output[:RATE], (parts.residual - parts.percussive)[:RATE]) < -120
    assert db(
        rms((output - parts.residual + parts.percussive)[RATE:]) / rms(parts.harmonic)
    ) == pytest.approx(-6, abs=0.5)
    np.testing.assert_array_equal(saved(MIXTURE, RATE, midi=[on(50, 1)]), output)
    assert (
        error_db(HPRMix(percussive=Invert(), method="median")(MIXTURE, RATE), MIXTURE - 2 * parts.percussive)
        < -120
    )
