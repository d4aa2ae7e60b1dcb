"""Files as users bring them."""

import os
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from bridge import Chain, render_file
from bridge.cli.main import main
from effects.core.errors import InputError
from tests.support.cli import COMMAND
from tests.support.needs import require_program
from tests.support.signals import RATE, noise, sdr_db, vowel

COMMANDS = [
    *(f"render IN -o out.wav -p {name} --chords C" for name in ("robot-choir", "streamer-voice")),
    *(f"render IN -o out.wav -p {name}" for name in ("punch", "karaoke")),
    "split IN -o out --into all --method auditory --project reaper",
    "split IN -o out --into hp --plot",
    "pitch IN -o out.csv --plot out.png",
    "train IN --target C4 --plot out.png",
    "remix remix.toml -o out --project dawproject",
]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_we_read(path):
    render_file(path, "copy.wav", Chain([]), bit_depth="float", overwrite=True)
    return soundfile.read("copy.wav", always_2d=True)


def as_ffmpeg_reads(path):
    """None if it finds no sound."""
    require_program("ffmpeg")
    command = ["ffmpeg", "-v", "quiet", "-i", path, "-map", "0:a:0", "-c:a", "pcm_f32be", "-f", "au", "-"]
    if not (sound := subprocess.run(command, capture_output=True).stdout):
        return None
    start, _, _, rate, channels = struct.unpack_from(">5I", sound, 4)
    samples = np.frombuffer(sound[start:], ">f4").reshape(-1, channels)
    return (samples, rate) if len(samples) else None


def agree(ours, theirs):
    """Decoders differ in how much of a codec's padding they keep."""
    frames = min(len(ours[0]), len(theirs[0]))
    return (
        (ours[1], ours[0].shape[1]) == (theirs[1], theirs[0].shape[1])
        and len(theirs[0]) - frames <= 0.05 * len(theirs[0])
        and np.std(ours[0][:frames] - theirs[0][:frames]) <= 0.01 * np.std(theirs[0]) + 1e-4
    )


def test_all_that_ffmpeg_decodes_is_read_alike_and_the_rest_is_refused(corpus):
    wrong, decoded = [], 0
    for path in sorted(each for each in (corpus / "formats").rglob("*") if each.is_file()):
        theirs = as_ffmpeg_reads(path)
        decoded += bool(theirs)
        if path.name.endswith("be-3ch-5S-24bit.wav"):  # ffmpeg takes it for little-endian
            rate, samples = wavfile.read(path)
            theirs = samples / 2**31, rate
        try:
            ours = as_we_read(path)
        except InputError as error:
            ours = None
            assert path.name in str(error)
        if theirs and not (ours and agree(ours, theirs)):
            wrong.append(path.name)
    assert decoded > 40 and wrong == []


@pytest.mark.parametrize("name", ["phone.m4a", "video.mp4", "video.mkv", "video.webm"])
def test_the_sound_of_phones_and_videos_lines_up(name):
    require_program("ffmpeg")
    soundfile.write("in.wav", sound := vowel(1), RATE)
    picture = ["-f", "lavfi", "-i", "color=size=32x32:duration=1"] * name.startswith("video")
    codec = ["-c:a", "flac"] if name.endswith("mkv") else ["-b:a", "192k"]
    subprocess.run(["ffmpeg", "-v", "error", *picture, "-i", "in.wav", *codec, name], check=True)
    Path(name).rename("wrong.WAV")
    audio, rate = as_we_read("wrong.WAV")
    assert rate == RATE and sdr_db(sound, audio[: len(sound), 0]) > 15


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("frames", "channels", "rate"), [(0, 2, 44100), (1, 1, 48000), (3, 16, 8000), (20000, 6, 192000)]
)
def test_every_command_takes_every_shape_and_name(command, frames, channels, rate):
    name = "моя песня 歌 (1).WAV"
    soundfile.write(name, np.tile(noise(1)[:frames, None], channels) / 4, rate)
    track = f'[[track]]\nsource = "{name}"\nstem = "harmonic"\n[master]\nloudness_lufs = -14'
    Path("remix.toml").write_text(f"version = 1\n{track}", encoding="utf-8")
    assert main([name if word == "IN" else word for word in command.split()]) == 0
    assert list(Path().glob("out*"))
    sounds = [*Path().glob("out.wav"), *Path("out").rglob("*.wav")]
    assert bool(sounds) == command.startswith(("render", "split", "remix"))
    for path in sounds:
        audio, written_rate = soundfile.read(path)
        assert (len(audio), written_rate) == (frames, rate) and np.isfinite(audio).all()


@pytest.mark.parametrize("command", COMMANDS[::2])
@pytest.mark.only_on("linux")
def test_a_read_only_folder_gets_one_message(command):
    soundfile.write("IN", vowel(0.2), RATE, format="WAV")
    Path("remix.toml").write_text('version = 1\n[[track]]\nsource = "IN"')
    as_user = ["setpriv", "--bounding-set=-dac_override"] * (os.getuid() == 0)  # root ignores permissions
    Path().chmod(0o555)
    result = subprocess.run([*as_user, *COMMAND, *command.split()], capture_output=True, text=True)
    Path().chmod(0o755)
    assert result.returncode == 2 and result.stderr.splitlines()[-1].startswith("error: cannot write")
    assert sorted(each.name for each in Path().iterdir()) == ["IN", "remix.toml"]


@pytest.mark.parametrize(("channels", "rate", "word"), [(200, 48000, "channels"), (1, 5_000_000, "rate")])
def test_limits_are_stated(channels, rate, word, capsys):
    soundfile.write("in.wav", np.zeros((10, channels)), rate)
    for command in COMMANDS[: 6 if word == "channels" else 8]:  # pitch and train mix any number down
        assert main(command.replace("IN", "in.wav").split()) == 2
        assert word in capsys.readouterr().err.splitlines()[-1]
