import subprocess

import numpy as np
import pytest
import soundfile
from matplotlib.image import imread

from bridge import Chain, render_file
from effects import Upmixer, split_hpr
from effects.core.speakers import LAYOUTS
from effects.separation.spleeter import SPLEETER
from tests.support.cli import refuses, succeeds
from tests.support.needs import require, require_program
from tests.support.signals import RATE, error_db, noise, rms, sine, vibrato_item


@pytest.fixture(autouse=True)
def song(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mixture = vibrato_item().sum(axis=0)[:-7]
    soundfile.write("song.flac", np.stack((3 * mixture, mixture[::-1])).T, 22050)
    return soundfile.read("song.flac", dtype="float32")[0]


@pytest.mark.parametrize(("into", "method"), [("hpr", "tensor"), ("hp", "median")])
def test_stems_are_float_unscaled_and_sum_to_the_input(song, tmp_path, into, method):
    succeeds("split", "song.flac", "-o", "stems", "--into", into, "--method", method, here=True)
    expected = split_hpr(song, 22050, method=method, residual=into == "hpr")
    stems = {path.stem: soundfile.read(path, dtype="float32")[0] for path in (tmp_path / "stems").iterdir()}
    assert sorted(stems) == list(expected._fields[: len(into)])
    assert soundfile.info("stems/harmonic.wav").subtype == "FLOAT"
    assert all(error_db(stem, getattr(expected, name)) < -100 for name, stem in stems.items())
    assert error_db(sum(stems.values()), song) < -100
    assert "--overwrite" in refuses("split", "song.flac", "-o", "stems", "--into", into, here=True)


def test_the_plot_shows_each_part_in_its_colour():
    succeeds("split", "song.flac", "-o", "stems", "--into", "hpr", "--plot", here=True)
    red, _, blue = imread("stems/spectrogram.png")[60:, :, :3].T
    assert (blue > red + 0.3).mean() > 0.05 and (red > blue + 0.15).mean() > 0.03


def test_an_unknown_method_names_the_nearest():
    assert "'median'" in refuses(
        "split", "song.flac", "-o", "stems", "--into", "hp", "--method", "medain", here=True
    )


def probed_layout(path):
    command = ["ffprobe", "-v", "error", "-show_entries", "stream=channel_layout", "-of", "csv=p=0", path]
    return subprocess.check_output(command, text=True).strip()


@pytest.mark.parametrize("suffix", ["wav", "aiff", "ogg", "flac"])
@pytest.mark.parametrize("layout", ["quad", "5.0", "5.1", "7.1"])
def test_files_name_their_layout_and_keep_its_order(layout, suffix):
    require_program("ffprobe")
    audio = np.stack((sine(60, 1) + noise(1, level=0.02), 0.3 * sine(60, 1) + sine(900, 1, level=0.1)))
    soundfile.write("in.wav", audio.T, RATE)
    render_file("in.wav", f"up.{suffix}", Upmixer(layout=layout))
    render_file(f"up.{suffix}", "again.wav", Chain())
    assert probed_layout(f"up.{suffix}") == probed_layout("again.wav") == layout
    subprocess.run(["ffmpeg", "-v", "error", "-i", f"up.{suffix}", "decoded.wav"], check=True)
    expected = [rms(channel) for channel in Upmixer(layout=layout)(audio, RATE)]
    for name in ("decoded.wav", "again.wav"):
        found = soundfile.read(name)[0].T
        for speaker, channel, level in zip(LAYOUTS[layout], found, expected, strict=True):
            lossy = 0.25 if speaker == "LFE" else 0.06  # Vorbis roughens the LFE
            assert rms(channel) == pytest.approx(level, rel=lossy if suffix == "ogg" else 0.01), speaker


@pytest.mark.parametrize(
    ("into", "names"),
    [("voice", ["accompaniment", "vocals"]), ("all", ["harmonic", "percussive", "residual", "vocals"])],
)
def test_without_the_model_the_voice_is_split_and_the_model_mentioned(
    song, tmp_path, monkeypatch, into, names
):
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path / "empty"))
    said = succeeds("split", "song.flac", "-o", "stems", "--into", into).stderr
    assert "by the auditory method" in said and "models install spleeter" in said
    assert sorted(path.stem for path in (tmp_path / "stems").iterdir()) == names
    assert error_db(sum(soundfile.read(f"stems/{name}.wav")[0] for name in names), song) < -100
    assert "models install spleeter" in refuses(
        "split", "song.flac", "-o", "more", "--into", into, "--method", "neural"
    )


def test_once_the_model_is_installed_it_is_used():
    require(not SPLEETER.what_is_missing(), "the neural model is not installed")
    assert (
        "by the neural method"
        in succeeds("split", "song.flac", "-o", "stems", "--into", "voice", here=True).stderr
    )


def test_the_classic_method_plots_its_cochleagram(song):
    soundfile.write("song.flac", song[:22050], 22050)
    succeeds(
        "split",
        "song.flac",
        "-o",
        "stems",
        "--into",
        "voice",
        "--method",
        "auditory-classic",
        "--plot",
        "ear.png",
        here=True,
    )
    assert imread("ear.png").std() > 0.1
