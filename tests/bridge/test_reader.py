import io
import os
import subprocess

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from bridge.files import headers
from bridge.files.reader import AudioReader
from tests.support.cli import refuses, succeeds
from tests.support.ffmpeg import ffmpeg, onsets_s
from tests.support.needs import require_program
from tests.support.signals import RATE, cents_off, noise, sine

SOUND = np.concatenate((noise(0.5), sine(440, 3)))


def read(path):
    with AudioReader(path) as reader:
        return np.concatenate(list(reader.blocks()), axis=1), reader.warnings


@pytest.mark.parametrize("options", ["-q:a 2 -f mp3", "-f flac", "-f wav", "-f adts"])
def test_a_file_whose_header_gives_no_length_is_read_to_its_end(tmp_path, options):
    require_program("ffmpeg")
    soundfile.write(tmp_path / "in.wav", SOUND, RATE)
    command = ["ffmpeg", "-v", "error", "-i", tmp_path / "in.wav", *options.split(), "-"]
    (tmp_path / "piped").write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    audio, warnings = read(tmp_path / "piped")
    assert 0 <= audio.shape[1] - len(SOUND) < 2500 and warnings == []


@pytest.mark.parametrize("name", ["cut.wav", "cut.aiff", "cut.flac"])
def test_a_recording_cut_short_gives_what_is_there_and_a_warning(tmp_path, name):
    path = tmp_path / name
    soundfile.write(path, noise(2), RATE)
    whole, _ = read(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    audio, warnings = read(path)
    assert RATE - 5000 < audio.shape[1] <= RATE and "cut short" in warnings[0]
    np.testing.assert_array_equal(audio, whole[:, : audio.shape[1]])


@pytest.mark.parametrize("stated_bytes", [0, 20000])
def test_a_wav_file_whose_recorder_crashed_is_read_to_its_end(tmp_path, stated_bytes):
    soundfile.write(path := tmp_path / "crashed.wav", SOUND, RATE)
    whole, data = read(path)[0], path.read_bytes()
    path.write_bytes(data + b"LIST\x64\0\0\0" + bytes(range(100)))
    assert read(path)[0].shape == whole.shape
    path.write_bytes(data[:4] + bytes(4) + data[8:40] + stated_bytes.to_bytes(4, "little") + data[44:])
    audio, warnings = read(path)
    np.testing.assert_array_equal(audio, whole)
    assert "longer than its header" in warnings[0]


def test_every_song_of_a_chained_ogg_file_is_read(tmp_path):
    songs = []
    for frequency_hz in (300, 500):
        soundfile.write(tmp_path / "song.ogg", sine(frequency_hz, 1), RATE)
        songs.append((tmp_path / "song.ogg").read_bytes())
    (tmp_path / "radio.ogg").write_bytes(b"".join(songs))
    audio, _ = read(tmp_path / "radio.ogg")
    assert audio.shape[1] == pytest.approx(2 * RATE, abs=2500) and abs(cents_off(audio[0, -20000:], 500)) < 1


@pytest.mark.parametrize("name", ["clip.mp4", "clip.mkv"])
def test_a_videos_sound_keeps_its_place_after_a_late_start_and_a_gap(tmp_path, name):
    beeps = sine(1000, 3) * np.isin(np.arange(3 * RATE) // 4800, (5, 25))
    soundfile.write(tmp_path / "in.wav", beeps, RATE)
    picture = ("-f", "lavfi", "-i", "color=size=32x32:duration=4")
    inputs = (*picture, "-itsoffset", 0.5, "-i", tmp_path / "in.wav")
    ffmpeg(*inputs, "-af", "aselect='not(between(t,1.5,2))'", "-c:v", "mpeg4", "-c:a", "aac", tmp_path / name)
    assert onsets_s(read(tmp_path / name)[0][0], RATE) == pytest.approx([1, 3], abs=0.005)


def test_the_default_track_is_taken_unless_another_is_chosen(tmp_path):
    path, output = tmp_path / "two.mkv", tmp_path / "out.wav"
    tones = [word for hz in (300, 500) for word in ("-f", "lavfi", "-i", f"sine={hz}:d=1:r={RATE}")]
    ffmpeg(*tones, "-map", 0, "-map", 1, "-disposition:0", 0, "-disposition:1", "default", "-c", "flac", path)
    audio, warnings = read(path)
    assert abs(cents_off(audio, 500)) < 1 and "Track 2 was used; --audio-track" in warnings[0]
    succeeds("render", path, "-o", output, "-p", "smooth", "--audio-track", 1, here=True)
    assert abs(cents_off(soundfile.read(output)[0], 300)) < 1
    assert "tracks 1 to 2" in refuses("pitch", path, "--audio-track", 3, here=True)


def with_bytes(data, at, new):
    return data[:at] + new + data[at + len(new) :]


STALE_HEADERS = {
    "AIFF": lambda data: with_bytes(data, data.index(b"SSND") + 4, (8).to_bytes(4)),
    "AU": lambda data: with_bytes(data, 8, bytes(4)),
    "CAF": lambda data: with_bytes(data, data.index(b"data") + 4, (2004).to_bytes(8)),
    "RF64": lambda data: with_bytes(data, 20, bytes(24)),
    "FLAC": lambda data: with_bytes(data, 22, RATE.to_bytes(4)),
}


@pytest.mark.filterwarnings("error:The demuxer did not use")
@pytest.mark.parametrize("container", STALE_HEADERS)
def test_other_formats_are_read_past_a_stale_length_too(tmp_path, container):
    soundfile.write(path := tmp_path / "crashed", SOUND, RATE, format=container)
    whole, no_warnings = read(path)
    path.write_bytes(STALE_HEADERS[container](path.read_bytes()))
    audio, warnings = read(path)
    np.testing.assert_array_equal(audio, whole)
    assert not no_warnings and "longer than its header" in warnings[0]


@pytest.mark.only_on("linux")  # where the file takes no room
def test_a_wav_file_whose_size_wrapped_around_has_its_true_length(tmp_path):
    soundfile.write(path := tmp_path / "long.wav", SOUND, RATE, "FLOAT")
    os.truncate(path, path.stat().st_size + 2**32)
    with AudioReader(path) as reader:
        assert reader.frames == pytest.approx(len(SOUND) + 2**30, abs=100)


@pytest.mark.parametrize(
    ("name", "harm", "words"),
    [
        ("a.ogg", lambda data: data[:-900], "damaged or cut"),
        ("a.ogg", lambda data: with_bytes(data, len(data) // 2, bytes(500)), "damaged or cut"),
        ("a.wav", lambda data: data * 2, "Only the first"),
        ("a.wav", lambda data: data[:-4] + np.float32("nan").tobytes(), "not numbers"),
    ],
)
def test_what_cannot_be_used_is_named(tmp_path, name, harm, words):
    soundfile.write(path := tmp_path / name, noise(3), RATE, "FLOAT" if name == "a.wav" else None)
    path.write_bytes(harm(path.read_bytes()))
    assert words in read(path)[1][0]


@pytest.mark.parametrize("pace", [1.02, 0.98])
def test_a_videos_sound_follows_a_clock_that_drifts(tmp_path, pace):
    soundfile.write(tmp_path / "in.wav", np.pad(sine(1000, 0.1), (10 * RATE, RATE)), RATE)
    inputs = ("-f", "lavfi", "-i", "color=size=32x32:duration=11", "-i", tmp_path / "in.wav")
    ffmpeg(*inputs, "-af", f"asetpts=PTS*{pace}", "-c:v", "mpeg4", "-c:a", "flac", tmp_path / "long.mkv")
    assert onsets_s(read(tmp_path / "long.mkv")[0][0], RATE) == pytest.approx([10 * pace], abs=0.045)


@given(
    st.sampled_from([b"RIFF\0\0\0\0WAVE", b"RF64\0\0\0\0WAVEds64", b"FORM\0\0\0\0AIFF", b"OggS"]),
    st.lists(st.binary(max_size=40) | st.sampled_from([b"data\2\0\0\0", b"SSND\0\0\0\1", b"OggS\0"])),
)
def test_any_header_gets_an_answer_that_lies_inside_the_file(start, pieces):
    file = io.BytesIO(data := start + b"".join(pieces))
    assert all(at + len(new) <= len(data) for at, new in headers.mended_sizes(file).items())
    assert start == b"OggS" or not (headers.is_cut_ogg(file) or headers.is_chained_ogg(file))


@pytest.mark.parametrize("name", ["a.mp3", "a.mkv"])
def test_a_cut_download_is_named(tmp_path, name):
    soundfile.write(tmp_path / "in.wav", noise(3), RATE)
    ffmpeg("-i", tmp_path / "in.wav", path := tmp_path / name)
    assert read(path)[1] == []
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "cut short" in read(path)[1][0]


def test_chained_opus_has_no_burst_at_the_join(tmp_path):
    soundfile.write(tmp_path / "in.wav", sine(440, 1, level=0.2), RATE)
    songs = (ffmpeg("-i", tmp_path / "in.wav", "-f", "opus", "-") for _ in range(2))
    (tmp_path / "radio.opus").write_bytes(b"".join(songs))
    assert np.abs(read(tmp_path / "radio.opus")[0]).max() < 0.22
