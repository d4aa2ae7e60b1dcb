"""A video's picture is copied untouched beside the new sound, and in sync with it."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from bridge import Chain, render_file
from effects import HPREmphasizer, InputError, Upmixer
from tests.support.cli import succeeds
from tests.support.ffmpeg import ffmpeg, onsets_s, probe
from tests.support.signals import RATE, sine

FLASH = "color=size=32x32:rate=25:duration=3,drawbox=c=white:t=fill:enable='between(t,1.99,2.2)'"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("beep.wav", np.pad(sine(1000, 0.2), (3 * RATE // 2, RATE // 2)), RATE)


def clip(name, *options):
    """The sound starts half a second late, and beeps as the picture flashes."""
    ffmpeg("-f", "lavfi", "-i", FLASH, "-itsoffset", 0.5, "-i", "beep.wav", "-c:v", "libx264", *options, name)
    return name


def frames_of(path):
    return np.frombuffer(ffmpeg("-i", path, "-vsync", 0, "-f", "rawvideo", "-pix_fmt", "gray", "-"), np.uint8)


def beep_after_flash_s(path):
    pictures, sounds = (probe(path, "-show_frames", "-select_streams", each)["frames"] for each in "va")
    flash = np.argmax(frames_of(path).reshape(-1, 32 * 32)[:, 0] > 128)
    sound = np.frombuffer(
        ffmpeg("-i", path, "-af", f"pan=mono|c0=c0,aresample={RATE}", "-f", "f32le", "-"), "<f4"
    )
    return float(sounds[0]["pts_time"]) + onsets_s(sound, RATE)[0] - float(pictures[flash]["pts_time"])


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv", "out.mov"])
@pytest.mark.parametrize("source", ["in.mp4", "in.mkv", "in.ts"])
def test_the_picture_is_untouched_and_the_sound_in_sync(source, output):
    clip(source, "-c:a", "aac")
    assert render_file(source, output, Chain([HPREmphasizer()])).warnings == []
    np.testing.assert_array_equal(frames_of(output), frames_of(source))
    assert beep_after_flash_s(output) == pytest.approx(beep_after_flash_s(source), abs=0.003)


def test_a_clip_that_was_trimmed_without_encoding_starts_where_it_did():
    ffmpeg("-ss", 1, "-i", clip("whole.mp4"), "-c", "copy", "in.mp4")
    render_file("in.mp4", "out.mp4", Chain())
    np.testing.assert_array_equal(frames_of("out.mp4"), frames_of("in.mp4"))
    assert beep_after_flash_s("out.mp4") == pytest.approx(0, abs=0.003)
    assert "trim" in render_file("in.mp4", "out.mkv", Chain()).warnings[0]


def test_a_phones_rotation_the_title_and_subtitles_are_kept():
    Path("words.srt").write_text("1\n00:00:01,000 --> 00:00:02,000\nHello\n")
    about = ("-metadata:s:v", "rotate=90", "-metadata", "title=Día 1", "-timecode", "07:51:47:17")
    ffmpeg("-i", clip("flat.mp4"), "-i", "words.srt", "-c", "copy", "-c:s", "mov_text", *about, "in.mp4")
    render_file("in.mp4", "out.mp4", Upmixer())
    (picture, sound, *_), found = probe("out.mp4")["streams"], probe("out.mp4")["format"]
    assert picture["side_data_list"] == probe("in.mp4")["streams"][0]["side_data_list"]
    assert picture["tags"]["timecode"] == "07:51:47:17"
    assert (sound["channel_layout"], found["tags"]["title"]) == ("5.1", "Día 1")
    assert ffmpeg("-i", "out.mp4", "-f", "srt", "-") == ffmpeg("-i", "in.mp4", "-f", "srt", "-")
    assert "subtitles" in render_file("in.mp4", "out.mkv", Chain()).warnings[0]


def test_what_cannot_be_done_is_refused_and_leaves_nothing():
    clip("in.webm", "-c:v", "libvpx")
    before = set(Path().iterdir())
    for source, words in (("beep.wav", "has no picture"), ("in.webm", r"Write a \.mkv")):
        with pytest.raises(InputError, match=words):
            render_file(source, "out.mp4", Chain())
    assert set(Path().iterdir()) == before


def test_a_folder_of_videos_is_a_batch():
    Path("clips").mkdir()
    clip("clips/a.mov")
    command = ("render", "clips", "-o", "out", "-p", "smooth", "--format", "mov", "--skip-existing")
    succeeds(*command)
    clip("clips/a.flv", "-c:a", "aac")
    again = succeeds(*command)
    assert "Skipped clips/a.mov" in again.stderr and "a 2.mov" in again.stdout


@pytest.mark.parametrize("output", ["out.mp4", "out.mov"])
def test_the_shape_of_the_picture_and_the_language_of_the_sound_are_kept(output):
    ffmpeg("-i", clip("a.mp4"), "-c", "copy", "-aspect", "16:9", "-metadata:s:a", "language=spa", "in.mp4")
    render_file("in.mp4", output, Chain())
    picture, sound = probe(output)["streams"]
    assert (picture["display_aspect_ratio"], sound["tags"]["language"]) == ("16:9", "spa")
    assert "aspect ratio" in render_file("in.mp4", "out.mkv", Chain()).warnings[0]


def test_an_iphones_hevc_keeps_the_tag_that_apple_wants():
    render_file(clip("in.mov", "-c:v", "libx265", "-tag:v", "hvc1"), "out.mp4", Chain())
    assert probe("out.mp4")["streams"][0]["codec_tag_string"] == "hvc1"
