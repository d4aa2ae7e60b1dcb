import threading
import tracemalloc
from collections import Counter
from itertools import count

import numpy as np
import pytest
import soundfile
from pedalboard import Gain, Reverb
from scipy.signal import sawtooth

from bridge import Chain, load_preset, render_file
from bridge.files.formats import choose_encoding
from effects import InputError, Vocoder
from effects.core.clock import chord_messages
from effects.music.given import song_of
from tests.support.effects import Late
from tests.support.signals import RATE, cents_off, error_db, held, hz, noise, off, part, rms, sine, vowel


@pytest.fixture
def source(tmp_path):
    def source(audio, subtype="PCM_16", rate=RATE, name="in.wav"):
        soundfile.write(tmp_path / name, audio.T, rate, subtype)
        return tmp_path / name

    return source


def test_a_render_equals_the_call(source, tmp_path):
    voice, midi = vowel(2), [*held(48, 55), off(48, 1.234)]
    result = render_file(source(voice, "FLOAT"), tmp_path / "out.wav", load_preset("robot-choir"), midi=midi)
    assert (result.frames, result.channels, result.warnings) == (len(voice), 2, [])
    assert (
        error_db(soundfile.read(result.path)[0].T, load_preset("robot-choir")(voice, RATE, midi=midi)) < -80
    )


@pytest.mark.parametrize(
    ("subtype", "name", "expected"),
    [
        ("PCM_U8", "out.wav", "PCM_U8"),
        ("PCM_16", "out.WAV", "PCM_16"),
        ("PCM_24", "out.aiff", "PCM_24"),
        ("PCM_24", "out.flac", "PCM_24"),
        ("FLOAT", "out.wav", "FLOAT"),
        ("FLOAT", "out.flac", "PCM_24"),
        ("ULAW", "out.wav", "PCM_16"),
    ],
)
def test_the_bit_depth_and_every_bit_are_kept(source, tmp_path, subtype, name, expected):
    path = source(np.round(noise(1, channels=2) * 2**23) / 2**23, subtype)
    render_file(path, tmp_path / name, Chain([Late()]))
    assert soundfile.info(tmp_path / name).subtype == expected
    np.testing.assert_array_equal(soundfile.read(tmp_path / name)[0], soundfile.read(path)[0])


@pytest.mark.parametrize(("name", "container"), [("out.ogg", "OGG"), ("out.mp3", "MP3")])
def test_lossy_formats(source, tmp_path, name, container):
    render_file(source(sine(440, 3)), tmp_path / name, Chain())
    assert soundfile.info(tmp_path / name).format == container
    assert rms(soundfile.read(tmp_path / name)[0] - sine(440, 3)) < 0.005


def test_formats_have_limits(tmp_path):
    assert choose_encoding(tmp_path / "a.wav", RATE, 2, 2**30, "PCM_16").container == "RF64"
    for name, rate, channels, message in [
        ("a.mp3", 96000, 2, "96000"),
        ("a.mp3", RATE, 6, "channels"),
        ("a.m4a", RATE, 1, ".flac"),
    ]:
        with pytest.raises(InputError, match=message):
            choose_encoding(tmp_path / name, rate, channels, 1, "PCM_16")


def test_clipping_is_reported_with_its_peak_and_does_not_wrap(source, tmp_path):
    path = source(sine(100, 0.5, level=0.5))
    result = render_file(path, tmp_path / "out.wav", Chain([Gain(12)]))
    assert "+6.0 dBFS" in result.warnings[0]
    assert error_db(soundfile.read(result.path)[0], sine(100, 0.5, level=1.9905).clip(-1, 1)) < -72
    assert render_file(path, tmp_path / "float.wav", Chain([Gain(12)]), bit_depth="float").warnings == []


def test_the_tail_lets_a_reverb_ring(source, tmp_path):
    result = render_file(source(noise(0.5)), tmp_path / "out.wav", Chain([Reverb()]), tail_s=1.5)
    output = soundfile.read(result.path)[0]
    assert len(output) == 2 * RATE and rms(part(output, 0.5, 0.7)) > 0.01


def test_a_carrier_file_is_resampled_and_looped(source, tmp_path):
    saw = 0.3 * sawtooth(2 * np.pi * 220 * np.arange(22050) / 22050)
    carrier = source(np.stack((saw, saw)), rate=22050, name="saw.wav")
    result = render_file(source(vowel(3)), tmp_path / "out.wav", Vocoder(), carrier=carrier)
    assert result.warnings == []
    assert abs(cents_off(part(soundfile.read(result.path)[0], 2, 3), hz(57))) < 1


def test_a_failure_leaves_the_old_output_and_nothing_else(source, tmp_path):
    def fail(share):
        if share > 0.5:
            raise KeyboardInterrupt

    path = source(noise(1))
    (tmp_path / "out.wav").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        render_file(path, tmp_path / "out.wav", Chain(), overwrite=True, progress=fail)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["in.wav", "out.wav"]
    assert (tmp_path / "out.wav").read_text() == "old"


def test_the_input_is_never_overwritten(source, tmp_path):
    path = source(noise(0.1))
    (tmp_path / "link.wav").hardlink_to(path)
    for output in (path, tmp_path / "link.wav"):
        with pytest.raises(InputError, match="also an input"):
            render_file(path, output, Chain([Gain(-6)]), overwrite=True)


def test_memory_does_not_grow_with_length(source, tmp_path):
    def peak_bytes(seconds):
        path, midi = (
            source(np.tile(vowel(1, 8000), seconds), rate=8000),
            chord_messages(song_of("C:1 G:1", bpm=300)),
        )
        tracemalloc.start()
        render_file(path, tmp_path / "out.wav", load_preset("robot-choir"), midi=midi, overwrite=True)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(1)
    # Up to a megabyte may be waiting to be written. The long input alone would take 6.4.
    assert peak_bytes(200) < peak_bytes(20) + 1.5e6


def test_reading_effects_and_encoding_go_on_at_once(source, tmp_path, monkeypatch):
    """Each waits once for the other two, which never come if they take turns."""
    meeting, calls = threading.Barrier(3, timeout=60), Counter()

    def meets(owner, name, at_call):
        original = getattr(owner, name)

        def method(*arguments, **options):
            calls[name] += 1
            if calls[name] == at_call:
                meeting.wait()
            return original(*arguments, **options)

        monkeypatch.setattr(owner, name, method)

    path = source(noise(3))
    meets(soundfile.SoundFile, "read", 2)
    meets(Chain, "process_block", 2)
    meets(soundfile.SoundFile, "write", 1)
    assert render_file(path, tmp_path / "out.mp3", Chain([Gain(-6)])).frames == 3 * RATE
    assert not meeting.broken and min(calls.values()) > 2


@pytest.mark.parametrize("failing", ["read", "write"])
@pytest.mark.parametrize("at_call", [1, 2])
def test_an_error_in_reading_or_encoding_ends_the_render(source, tmp_path, monkeypatch, failing, at_call):
    path, original, calls = source(noise(0.25)), getattr(soundfile.SoundFile, failing), count(1)

    def method(*arguments, **options):
        if next(calls) == at_call:  # the second is the last
            raise InputError("the disk is gone")
        return original(*arguments, **options)

    monkeypatch.setattr(soundfile.SoundFile, failing, method)
    with pytest.raises(InputError, match="the disk is gone"):
        render_file(path, tmp_path / "out.wav", Chain())
    assert [each.name for each in tmp_path.glob("*.wav")] == ["in.wav"]
    assert not [
        each for each in threading.enumerate() if each.name.startswith(("vocalboard-read", "vocalboard-writ"))
    ]
