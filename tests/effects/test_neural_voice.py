"""The neural voice extractor, with the real weights unless a test stands in for them."""

import threading

import numpy as np
import pytest
import soundfile

from effects import split_voice
from effects.core import worker
from effects.core.block import StreamSpec
from effects.core.errors import InputError
from effects.separation import model
from effects.separation.runner import ChunkRunner
from effects.separation.spleeter import SPLEETER
from effects.voice.neural.extractor import QuickVocals
from tests.support.signals import db, error_db, noise, rms, sdr_db, si_sdr_db, sine, streamed, vowel


def neural(low_latency=False):
    return QuickVocals() if low_latency else ChunkRunner(SPLEETER, ["vocals"])


class StandIn:
    """A network with a known answer, which can be held up."""

    def __init__(self):
        self.answer = lambda magnitudes: np.full_like(magnitudes, 0.5)
        self.may_run = threading.Event()
        self.may_run.set()
        self.calls = 0

    def run(self, magnitudes):
        assert self.may_run.wait(20)
        self.calls += 1
        return [self.answer(magnitudes)]


@pytest.fixture
def network(monkeypatch):
    network = StandIn()
    monkeypatch.setattr(model.Model, "load", lambda *_: network)
    yield network
    network.may_run.set()


def song(seconds, rate, channels=2):
    return vowel(seconds, rate) + noise(seconds, rate, channels, 0.02)


@pytest.mark.parametrize("low_latency", [False, True])
@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (11025, 3), (44100, 2), (48000, 6), (192000, 1)])
def test_an_even_mask_only_scales_the_input(network, rate, channels, low_latency):
    """So it lines up to the sample, and the band above 11 kHz is kept."""
    audio, effect = noise(1, rate, channels), neural(low_latency=low_latency)
    if rate > 44100 and not low_latency:  # what the model's rate cannot hold stays with the band
        audio = np.tile(sine(19_000, 1, rate) * np.hanning(rate).astype("f4"), (channels, 1))
    assert error_db(effect(audio, rate), audio / 2) < -100
    assert (effect.latency_samples <= rate) == low_latency


@pytest.mark.parametrize("low_latency", [False, True])
def test_each_mask_meets_the_frame_it_was_made_for(network, low_latency):
    network.answer = lambda magnitudes: (magnitudes > 0).astype("f4")
    clicks = np.zeros(30 * 8000, "f4")
    clicks[100::2999] = 1
    assert error_db(neural(low_latency=low_latency)(clicks, 8000), clicks) < -100


@pytest.mark.parametrize("low_latency", [False, True])
def test_it_finds_the_singer(spleeter, corpus, low_latency):
    gains = []
    for path in sorted(corpus.glob("karaoke/*.flac"))[::40]:
        band, voice = soundfile.read(path, dtype="float32")[0].T
        mixture = voice + band * (voice.std() / band.std())
        vocals = neural(low_latency=low_latency)(mixture, 16000)
        gains.append(si_sdr_db(voice, vocals) - si_sdr_db(voice, mixture))
    assert np.mean(gains) > 12.5


def test_it_rejects_noise_and_keeps_silence(spleeter):
    audio = noise(2, 44100, 2)
    assert db(rms(neural()(audio, 44100)) / rms(audio)) < -40
    assert not neural()(0 * audio, 44100).any()


def test_the_level_does_not_matter(spleeter):
    audio = song(1, 16000)
    assert sdr_db(neural()(audio, 16000), 1000 * neural()(audio / 1000, 16000)) > 90


@pytest.mark.parametrize(("low_latency", "seconds"), [(False, 7), (True, 1)])
def test_a_stream_equals_the_whole(spleeter, low_latency, seconds):
    audio, effect = song(seconds, 16000), neural(low_latency=low_latency)
    whole, latency = effect(audio, 16000), effect.latency_samples
    stream = streamed(effect, np.pad(audio, ((0, 0), (0, latency))), 16000, [1, 1, 374, 9000, 50])
    assert error_db(stream[:, latency:], whole) < -80


@pytest.mark.parametrize("block_frames", [128, 65536])
def test_live_equals_offline_when_the_stream_outruns_the_clock(spleeter, monkeypatch, block_frames):
    monkeypatch.setattr(worker, "perf_counter", lambda: 0.0)
    audio = song(1, 48000)
    live = neural(True).open_stream(StreamSpec(48000, 2, block_frames, live=True)).whole(audio)
    assert error_db(live, neural(low_latency=True)(audio, 48000)) < -80


def test_a_late_worker_holds_the_mask_and_builds_no_backlog(network, monkeypatch):
    now_s = 0.0
    monkeypatch.setattr(worker, "perf_counter", lambda: now_s)
    audio, effect = noise(12, 16000, 1), neural(True)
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
    before, effect = set(threading.enumerate()), neural(True)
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
        neural()(noise(0.1), 48000)
    SPLEETER.path.touch()
    monkeypatch.setattr(model, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "\.\[neural\]"'):
        neural()(noise(0.1), 48000)


@pytest.mark.parametrize("kept_bytes", [0, 100_000])
def test_a_damaged_model_is_named(spleeter, tmp_path, monkeypatch, capfd, kept_bytes):
    with SPLEETER.path.open("rb") as file:
        start = file.read(kept_bytes)
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path))
    SPLEETER.path.write_bytes(start)
    with pytest.raises(InputError, match=r"damaged.*models install spleeter"):
        neural()(noise(0.1), 48000)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("method", ["neural", "auditory"])
def test_a_song_separates_as_well_however_it_is_wired(spleeter, corpus, method):
    clip, rate = soundfile.read(sorted((corpus / "karaoke").glob("*.flac"))[0], frames=4 * 16000)
    voice, mix = clip[:, 1], clip.sum(axis=1)
    on_both = sdr_db(voice, split_voice(np.stack((mix, mix)), rate, method=method).vocals[0])
    for wiring in ((1, 0), (1, -1), (0, 0, 1, 0, 0, 0)):
        vocals = split_voice(np.outer(wiring, mix), rate, method=method).vocals
        assert sdr_db(np.outer(wiring, voice), vocals) > on_both - 0.5, wiring
