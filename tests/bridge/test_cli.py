import os
import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
import soundfile

from bridge.files.midi import write_midi
from tests.support.cli import COMMAND, refuses, succeeds
from tests.support.signals import RATE, held, notes_heard, part, rms, vowel


@pytest.fixture(autouse=True)
def voice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("voice.wav", vowel(3, formants=((500, 500),)), RATE)


posix = pytest.mark.only_on("linux", "darwin")  # for signals, limits and terminals


def heard(path, start_s):
    return notes_heard(part(soundfile.read(path)[0].T, start_s + 0.3, start_s + 0.95))


def test_a_voice_is_sung_on_the_chords_of_a_midi_file(tmp_path):
    write_midi(tmp_path / "chords.mid", held(50, 53, 57), 3, 120)
    result = succeeds("render", "voice.wav", "-o", "choir.wav", "-p", "robot-choir", "--midi", "chords.mid")
    assert "choir.wav" in result.stdout and "warning" not in result.stderr
    assert heard("choir.wav", 1) == [50, 53, 57]


def test_typed_chords_repeat_to_the_end(tmp_path):
    (tmp_path / "root.toml").write_text('version = 1\n[[chain]]\neffect = "Vocoder"\nkeys = "root"')
    arguments = ("--chords", "C:2 Dm:2", "--bpm", 120, "--set", "vocoder.transpose_semitones=2")
    succeeds("render", "voice.wav", "-o", "out.flac", "-p", "root.toml", *arguments, here=True)
    assert [heard("out.flac", second) for second in range(3)] == [[50, 54, 57], [52, 55, 59], [50, 54, 57]]


def test_a_render_without_notes_says_so():
    assert "no notes" in succeeds("render", "voice.wav", "-o", "out.wav", "-p", "vocoder", here=True).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("vioce.wav -o out.wav -p vocoder", "Did you mean 'voice.wav'"),
        ("notes.txt -o out.wav -p vocoder", "as audio"),
        (". -o out.wav -p vocoder", "folder"),
        ("voice.wav -o notes.txt/out.wav -p vocoder", "cannot write"),
        ("voice.wav -o old.wav -p vocoder", "--overwrite"),
        ("voice.wav -o out.wav -p vocoder --midi notes.txt", "not a MIDI file"),
        ("voice.wav -o out.wav -p vocoder --chords Xm", "A to G"),
        ("voice.wav -o out.wav -p vocoder --tail -1", "tail"),
        ("voice.wav -o out.wav", "--preset"),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(tmp_path, arguments, message):
    for name in ("notes.txt", "old.wav"):
        (tmp_path / name).write_text("some words")
    assert message in refuses("render", *arguments.split())
    assert sorted(each.name for each in tmp_path.iterdir()) == ["notes.txt", "old.wav", "voice.wav"]


@pytest.mark.parametrize("name", ["out.wav", "out.flac", "out.ogg", "out.mp3"])
@posix
def test_a_disk_that_takes_no_more_leaves_no_half_output(tmp_path, name):
    import resource

    arguments = ("render", "voice.wav", "-p", "vocoder", "--chords", "C", "-o")
    succeeds(*arguments, name, here=True)
    limit = (tmp_path / name).stat().st_size - 100
    (tmp_path / name).unlink()
    message = refuses(
        *arguments, name, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    assert "larger than this disk allows" in message
    assert [each.name for each in tmp_path.iterdir()] == ["voice.wav"]


@pytest.mark.parametrize("signal_name", ["SIGINT", "SIGTERM", "SIGHUP"])
@posix
def test_an_interrupted_render_leaves_nothing(tmp_path, signal_name):
    command = [*COMMAND, "render", "voice.wav", "-o", "out.flac", "-p", "robot-choir", "--tail", "3600"]
    # A background job inherits some of them ignored.
    heed = partial(signal.signal, getattr(signal, signal_name), signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        while process.poll() is None and not any(
            each.stat().st_size > 100 for each in tmp_path.glob("*.part")
        ):
            time.sleep(0.02)
        process.send_signal(getattr(signal, signal_name))
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert [each.name for each in tmp_path.iterdir()] == ["voice.wav"]


@posix
def test_a_terminal_gets_a_progress_bar():
    ours, theirs = os.openpty()
    command = [*COMMAND, "render", "voice.wav", "-o", "out.wav", "-p", "vocoder", "--chords", "C"]
    subprocess.run(command, stderr=theirs, check=True, env={**os.environ, "TERM": "xterm"})
    assert b"100%" in os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)


def test_the_listings(user_presets):
    user_presets.mkdir()
    (user_presets / "mine.toml").write_text('version = 1\ndescription = "[bold]My own"')
    (user_presets / "broken.toml").write_text("version =")
    listing = succeeds("presets", here=True).stdout
    assert all(word in listing for word in ("robot-choir", "streamer-voice", "[bold]My own", "Broken"))
    assert 'effect = "Vocoder"' in succeeds("presets", "vocoder", here=True).stdout
    assert {"Vocoder", "PitchShift"} <= {*succeeds("effects", here=True).stdout.split()}
    assert "From 1 to 5000 ms" in succeeds("effects", "vocoder", here=True).stdout


def test_the_demo_says_what_it_wrote(tmp_path):
    report = succeeds("demo", "here", here=True).stdout
    assert all(str(path.relative_to(tmp_path)) in report for path in (tmp_path / "here").iterdir())
    choir = soundfile.read("here/robot-choir.wav")[0]
    assert rms(choir) > 0.02 and np.abs(choir).max() < 1
    assert "--overwrite" in refuses("demo", "here", here=True)


def test_help_imports_nothing_heavy():
    code = "import sys; from bridge.cli.main import build_parser; build_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "bridge.cli.render" in loaded and not {"numpy", "numba", "pedalboard"} & set(loaded.split())
