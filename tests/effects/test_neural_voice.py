"""The neural voice extractor, with the real weights unless a test stands in for them."""

import threading

import numpy as np
import pytest
import soundfile

from effects.core.block import StreamSpec
from effects.core.errors import InputError
from effects.voice.neural import extractor, model, worker
from effects.voice.neural.extractor import NeuralVocals
from tests.support.needs import require
from tests.support.signals import db, error_db, noise, rms, sdr_db, si_sdr_db, streamed, vowel


@pytest.fixture
def weights():
    require(model.is_installed(), f"the model is not installed; run `{model.INSTALL_COMMAND}`")


class StandIn:
    """A network with a known answer, which can be held up."""

    def __init__(self):
        self.answer = lambda magnitudes: np.full_like(magnitudes, 0.5)
        self.may_run = threading.Event()
        self.may_run.set()
        self.calls = 0

    def vocal_mask(self, magnitudes):
        assert self.may_run.wait(20)
        self.calls += 1
        return self.answer(magnitudes)


@pytest.fixture
def network(monkeypatch):
    network = StandIn()
    monkeypatch.setattr(extractor, "shared_network", lambda: network)
    yield network
    network.may_run.set()


def song(seconds, rate, channels=2):
    return vowel(seconds, rate) + noise(seconds, rate, channels, 0.02)


@pytest.mark.parametrize("low_latency", [False, True])
@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (11025, 3), (44100, 2), (48000, 6), (192000, 1)])
def test_an_even_mask_only_scales_the_input(network, rate, channels, low_latency):
    """So it lines up to the sample, and the band above 11 kHz is kept."""
    audio, effect = noise(1, rate, channels), NeuralVocals(low_latency=low_latency)
    assert error_db(effect(audio, rate), audio / 2) < -90
    assert (effect.latency_samples <= rate) == low_latency


@pytest.mark.parametrize("low_latency", [False, True])
def test_each_mask_meets_the_frame_it_was_made_for(network, low_latency):
    network.answer = lambda magnitudes: (magnitudes > 0).astype("f4")
    clicks = np.zeros(30 * 8000, "f4")
    clicks[100::2999] = 1
    assert error_db(NeuralVocals(low_latency=low_latency)(clicks, 8000), clicks) < -90


@pytest.mark.parametrize(("low_latency", "least_db"), [(False, 7), (True, 6)])
def test_it_finds_the_singer(weights, corpus, low_latency, least_db):
    gains = []
    for path in sorted(corpus.glob("karaoke/*.flac"))[::40]:
        band, voice = soundfile.read(path, dtype="float32")[0].T
        mixture = voice + band * (voice.std() / band.std())
        vocals = NeuralVocals(low_latency=low_latency)(mixture, 16000)
        gains.append(si_sdr_db(voice, vocals) - si_sdr_db(voice, mixture))
    assert np.mean(gains) > least_db


def test_it_rejects_noise_and_keeps_silence(weights):
    audio = noise(2, 44100, 2)
    assert db(rms(NeuralVocals()(audio, 44100)) / rms(audio)) < -10
    assert not NeuralVocals()(0 * audio, 44100).any()


def test_the_level_does_not_matter(weights):
    audio = song(1, 16000)
    assert sdr_db(NeuralVocals()(audio, 16000), 1000 * NeuralVocals()(audio / 1000, 16000)) > 60


@pytest.mark.parametrize(("low_latency", "seconds"), [(False, 7), (True, 1)])
def test_a_stream_equals_the_whole(weights, low_latency, seconds):
    audio, effect = song(seconds, 16000), NeuralVocals(low_latency=low_latency)
    whole, latency = effect(audio, 16000), effect.latency_samples
    stream = streamed(effect, np.pad(audio, ((0, 0), (0, latency))), 16000, [1, 1, 374, 9000, 50])
    assert error_db(stream[:, latency:], whole) < -80


@pytest.mark.parametrize("block_frames", [128, 65536])
def test_live_equals_offline_when_the_stream_outruns_the_clock(weights, monkeypatch, block_frames):
    monkeypatch.setattr(worker, "perf_counter", lambda: 0.0)
    audio = song(1, 48000)
    live = NeuralVocals().open_stream(StreamSpec(48000, 2, block_frames, live=True)).whole(audio)
    assert error_db(live, NeuralVocals(low_latency=True)(audio, 48000)) < -80


def test_a_late_worker_holds_the_mask_and_builds_no_backlog(network, monkeypatch):
    now_s = 0.0
    monkeypatch.setattr(worker, "perf_counter", lambda: now_s)
    audio, effect = noise(12, 16000, 1), NeuralVocals()
    stream = effect.open_stream(StreamSpec(16000, 1, 160, live=True))
    parts = [stream.process(audio[:, :32000])]
    assert effect.warnings() == []
    now_s += 2
    network.may_run.clear()
    for start in range(32000, 160000, 160):
        now_s += 0.01
        parts.append(stream.process(audio[:, start : start + 160]))
    assert "fell behind" in effect.warnings()[0]
    calls = network.calls
    network.may_run.set()
    parts.append(stream.process(audio[:, 160000:]))
    assert network.calls - calls < 12
    latency = effect.latency_samples
    assert error_db(np.hstack(parts)[:, latency:], audio[:, :-latency] / 2) < -90


@pytest.mark.parametrize("ending", ["drop", "reset", "restart"])
def test_the_worker_ends_with_the_stream(network, ending):
    before, effect = set(threading.enumerate()), NeuralVocals()
    effect.open_stream(StreamSpec(16000, 1, live=True)).process(noise(1, 16000, 1))
    (thread,) = set(threading.enumerate()) - before
    if ending == "drop":
        del effect
    elif ending == "reset":
        effect.reset()
    else:
        effect.start(StreamSpec(16000, 1))
    thread.join(30)
    assert not thread.is_alive()


def test_what_is_missing_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path))
    with pytest.raises(InputError, match="vocalboard models install spleeter"):
        NeuralVocals()(noise(0.1), 48000)
    model.model_path().touch()
    monkeypatch.setattr(model, "find_spec", lambda name: None)
    assert not model.is_installed()
    with pytest.raises(InputError, match=r'pip install "\.\[neural\]"'):
        NeuralVocals()(noise(0.1), 48000)


@pytest.mark.parametrize("kept_bytes", [0, 100_000])
def test_a_damaged_model_is_named(weights, tmp_path, monkeypatch, capfd, kept_bytes):
    with model.model_path().open("rb") as file:
        start = file.read(kept_bytes)
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path))
    model.model_path().write_bytes(start)
    with pytest.raises(InputError, match=r"damaged.*models install spleeter"):
        NeuralVocals()(noise(0.1), 48000)
    assert capfd.readouterr() == ("", "")
