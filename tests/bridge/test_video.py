"""A video's picture is copied untouched beside the new sound, and in sync with it."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from bridge import Chain, render_file
from bridge.files import containers
from bridge.files.reader import AudioReader
from bridge.files.video import writing_video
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
    frames = probe(path, "-show_frames")["frames"]
    pictures, sounds = (
        [each for each in frames if each["media_type"] == kind] for kind in ("video", "audio")
    )
    flash = np.argmax(frames_of(path).reshape(-1, 32 * 32)[:, 0] > 128)
    sound = np.frombuffer(
        ffmpeg("-i", path, "-af", f"pan=mono|c0=c0,aresample={RATE}", "-f", "f32le", "-"), "<f4"
    )
    return float(sounds[0]["pts_time"]) + onsets_s(sound, RATE)[0] - float(pictures[flash]["pts_time"])


@pytest.mark.parametrize("source", ["in.mp4", "in.mkv", "in.ts"])
def test_the_picture_is_untouched_and_the_sound_in_sync(source):
    clip(source, "-c:a", "aac")
    frames, offset_s = frames_of(source), beep_after_flash_s(source)
    for output in ("out.mp4", "out.mkv", "out.mov"):
        assert render_file(source, output, Chain([HPREmphasizer()])).warnings == [], output
        np.testing.assert_array_equal(frames_of(output), frames, output)
        assert beep_after_flash_s(output) == pytest.approx(offset_s, abs=0.003), output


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
    warnings = render_file("in.mp4", "out.mp4", Upmixer()).warnings
    (picture, sound, *_), found = probe("out.mp4")["streams"], probe("out.mp4")["format"]
    assert picture["side_data_list"] == probe("in.mp4")["streams"][0]["side_data_list"]
    if containers._VERSION < (18, 1):
        assert "time code" in warnings[0]
    else:
        assert picture["tags"]["timecode"] == "07:51:47:17" and not warnings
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
    succeeds(*command, here=True)
    clip("clips/a.flv", "-c:a", "aac")
    again = succeeds(*command, here=True)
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


def box(kind, *contents):
    body = b"".join(contents)
    return (8 + len(body)).to_bytes(4) + kind + body


def dolby_vision(profile, compatible_with):
    flags = (profile << 9 | 4 << 3 | 0b101).to_bytes(2)
    return box(b"dvcC" if profile < 8 else b"dvvC", b"\1\0", flags, bytes([compatible_with << 4]), bytes(19))


PROJECTION = box(b"proj", box(b"prhd", bytes(16)), box(b"equi", bytes(20)))
SPHERE_IN_3D = box(b"st3d", bytes(4), b"\1") + box(b"sv3d", box(b"svhd", bytes(5)), PROJECTION)


def hevc_clip_with(records):
    """FFmpeg's command cannot add them. The file's index is at its end, so no sample moves."""
    path = Path(clip("in.mov", "-c:v", "libx265", "-x265-params", "log-level=none", "-tag:v", "hvc1"))
    data = bytearray(path.read_bytes())
    at = data.rindex(b"moov")
    for kind in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"hvc1"):
        at = data.index(kind, at)
        data[at - 4 : at] = (int.from_bytes(data[at - 4 : at]) + len(records)).to_bytes(4)
    at = data.index(b"hvcC", at) - 4
    path.write_bytes(data[:at] + records + data[at:])
    return path


def side_data(path):
    return {record["side_data_type"]: record for record in probe(path)["streams"][0]["side_data_list"]}


def test_dolby_vision_360_degrees_and_3d_are_kept():
    source = hevc_clip_with(dolby_vision(profile=8, compatible_with=4) + SPHERE_IN_3D)
    assert len(side_data(source)) == 3
    for output in ("out.mp4", "out.mov", "out.mkv"):
        assert render_file(source, output, Chain()).warnings == []
        assert side_data(output) == side_data(source), output
        np.testing.assert_array_equal(frames_of(output), frames_of(source))


def test_dolby_vision_that_no_other_player_can_show_says_so_in_its_tag():
    source = hevc_clip_with(dolby_vision(profile=5, compatible_with=0))
    for output in ("out.mp4", "out.mov"):
        render_file(source, output, Chain())
        assert probe(output)["streams"][0]["codec_tag_string"] == "dvh1"


@pytest.mark.parametrize(
    ("source", "codec", "output"),
    [
        ("in.avi", ("libx264",), "out.mp4"),
        ("in.avi", ("libx264", "-bf", 0), "out.mov"),
        ("in.avi", ("mpeg4", "-bf", 2), "out.mkv"),
        ("in.asf", ("libx264",), "out.mkv"),
        ("in.vob", ("libx264",), "out.mp4"),
    ],
)
def test_frames_that_come_with_no_times_are_shown_in_order_and_in_sync(source, codec, output):
    soundfile.write("beep.wav", np.pad(sine(1000, 0.2), (2 * RATE, RATE // 2)), RATE)
    sound = "pcm_s16be" if source == "in.vob" else "pcm_s16le"
    ffmpeg("-f", "lavfi", "-i", FLASH, "-i", "beep.wav", "-c:v", *codec, "-c:a", sound, source)
    render_file(source, output, Chain())
    times_s = [
        float(frame["pts_time"]) for frame in probe(output, "-show_frames", "-select_streams", "v")["frames"]
    ]
    np.testing.assert_allclose(np.diff(times_s), 1 / 25, atol=0.001)
    np.testing.assert_array_equal(frames_of(output), frames_of(source))
    assert beep_after_flash_s(output) == pytest.approx(0, abs=0.003)


def test_a_pyav_that_would_spoil_the_picture_is_named_before_any_work(monkeypatch):
    monkeypatch.setattr(containers, "_VERSION", (14, 1))
    done = []
    with pytest.raises(InputError, match="upgrade av"):
        render_file(clip("in.mp4"), "out.mp4", Chain(), progress=done.append)
    assert not done and not Path("out.mp4").exists()


def test_a_file_that_takes_the_videos_name_meanwhile_is_kept():
    with (
        AudioReader(Path(clip("in.mp4"))) as reader,
        writing_video(Path("out.mp4"), reader, 1, (), None, overwrite=False) as writer,
    ):
        writer.write(next(reader.blocks()))
        Path("out.mp4").write_text("theirs")
    assert Path("out.mp4").read_text() == "theirs" and "out 2.mp4" in writer.warnings()[0]
    np.testing.assert_array_equal(frames_of(writer.path), frames_of("in.mp4"))
