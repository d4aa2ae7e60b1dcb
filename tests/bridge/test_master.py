"""The master's loudness and peaks, as ffmpeg measures them."""

import re
import subprocess

import numpy as np
import pytest
import soundfile

from bridge import render_remix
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
