"""The master's loudness and peaks, as ffmpeg measures them."""

import pickle
import re
import subprocess

import numpy as np
import pytest
import soundfile

from bridge import render_remix
from bridge.files.metadata.model import Metadata
from bridge.remix.master import Mastering, mastering_for
from bridge.remix.mix_file import mix_format, write_mix
from effects.dsp.limiter import TruePeakLimiter
from effects.dsp.loudness import LoudnessMeter
from tests.support.needs import require_program
from tests.support.signals import RATE, db, error_db, noise, sine, streamed


def mastered(folder, audio, rate, target_lufs):
    """The loudness, the true peak and the warnings."""
    require_program("ffmpeg")
    soundfile.write(folder / "in.wav", audio, rate, "FLOAT")
    text = f'version = 1\ntrack = [{{source = "in.wav"}}]\nmaster = {{loudness_lufs = {target_lufs}}}'
    (folder / "remix.toml").write_text(text)
    result = render_remix(folder / "remix.toml", folder / "out", overwrite=True)
    command = ["ffmpeg", "-nostats", "-i", result.mix.path, "-af", "ebur128=peak=true", "-f", "null", "-"]
    summary = subprocess.run(command, capture_output=True, text=True, check=True).stderr.rpartition(
        "Summary"
    )[2]
    return *(float(re.search(rf"{name}: +(\S+)", summary)[1]) for name in ("I", "Peak")), result.warnings


def test_real_songs_reach_a_loud_target_under_the_ceiling(corpus, tmp_path):
    for song in sorted(each for each in (corpus / "songs").iterdir() if each.is_dir())[::2]:
        stems, rates = zip(*map(soundfile.read, song.glob("*.flac")), strict=True)
        lufs, peak_db, warnings = mastered(tmp_path, sum(stems), rates[0], -8)
        assert (lufs, warnings) == (pytest.approx(-8, abs=0.3), []) and peak_db <= -1, song.name


def test_asking_for_more_never_gives_less_and_a_miss_is_said(tmp_path):
    hits = noise(4) * np.exp(-(np.arange(4 * RATE) % 12000) / 150)
    results = [mastered(tmp_path, hits, RATE, target) for target in (-20, -12, -8, -5)]
    for (lufs, peak_db, warnings), target in zip(results, (-20, -12, -8, -5), strict=True):
        assert peak_db <= -1 and bool(warnings) == (lufs < target - 0.3)
    assert np.diff([each[0] for each in results]).min() >= 0 and results[-1][2]


def test_the_limiter_holds_every_sample_and_leaves_the_rest_alone():
    audio = noise(1, channels=2, level=0.01)
    audio[0, 30000] = 9
    limited = TruePeakLimiter(-1, 60)(audio, RATE)
    assert db(np.abs(limited).max()) == pytest.approx(-1, abs=0.001)
    assert error_db(limited[:, :29000], audio[:, :29000]) < -130
    stream = streamed(limiter := TruePeakLimiter(-1, 60), audio, RATE, [700, 1, 64])
    assert error_db(stream[:, limiter.latency_samples :], limited[:, : -limiter.latency_samples]) < -100


def test_a_limited_bass_note_is_not_distorted():
    limited = TruePeakLimiter(-1, 60)(sine(55, 2, level=4), RATE)[RATE // 2 : RATE]
    assert error_db(limited, sine(55, 2, level=10 ** (-1 / 20))[RATE // 2 : RATE]) < -90


def test_the_back_pair_of_7_1_counts_as_the_front_does():
    def lufs(channel):
        meter = LoudnessMeter(RATE, 8)
        meter.add(np.outer(np.arange(8) == channel, sine(1000, 1)).astype("f4"))
        return meter.lufs

    assert [lufs(channel) - lufs(0) for channel in (4, 6)] == pytest.approx([0, 1.5], abs=0.02)


@pytest.fixture
def unmastered(tmp_path):
    hits = noise(1, channels=2) * (0.2 + np.exp(-(np.arange(RATE) % 12000) / 150))
    soundfile.write(tmp_path / "unmastered.wav", hits.T, RATE, "FLOAT")
    return tmp_path / "unmastered.wav"


@pytest.mark.parametrize(
    ("target_lufs", "ceiling_db", "is_limited"), [(-12, -1, True), (-30, -1, False), (None, -20, True)]
)
def test_the_streaming_effect_plays_the_exported_mix(unmastered, target_lufs, ceiling_db, is_limited):
    mix = write_mix(
        unmastered, unmastered.with_name("mix.wav"), mix_format(), target_lufs, ceiling_db, Metadata(), []
    )
    mastering = pickle.loads(pickle.dumps(mastering_for(unmastered, target_lufs, ceiling_db, [])))
    assert (mastering.limiter_ceiling_db is not None) == is_limited
    audio, effect = soundfile.read(unmastered, dtype="f4")[0].T, mastering.effect()
    played = streamed(effect, np.pad(audio, ((0, 0), (0, 500))), RATE, [700, 1, 64])
    assert error_db(played[:, effect.latency_samples :][:, :RATE], soundfile.read(mix.path)[0].T) < -120


def test_a_plain_mastering_changes_nothing(unmastered):
    audio, effect = noise(0.1, channels=2, level=2), Mastering().effect()
    assert np.array_equal(streamed(effect, audio, RATE, [512]), audio) and effect.latency_samples == 0
    assert mastering_for(unmastered, None, None, []) == Mastering()


def test_the_search_reports_progress_and_can_be_abandoned(unmastered):
    shares = []
    mastering_for(unmastered, -12, -1, [], shares.append)
    assert len(shares) > 5 and min(np.diff([0, *shares])) > 0 and shares[-1] == 1

    def abandon(share):
        if share > 0.4:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        mastering_for(unmastered, -12, -1, [], abandon)
    assert list(unmastered.parent.glob("*.wav")) == [unmastered]
