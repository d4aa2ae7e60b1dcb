"""The mix in each format, as it is once decoded."""

import re
import subprocess

import av
import mutagen
import numpy as np
import pytest
import soundfile

from bridge.files.metadata.model import Marker, Metadata, Picture
from bridge.files.reader import AudioReader
from bridge.remix.mix_file import MixFormat, mix_format, write_mix
from effects.core.errors import InputError
from tests.support.needs import require_program
from tests.support.signals import RATE, db, error_db, noise, sine

IS_OLD_PYAV = int(av.__version__.split(".")[0]) < 16


@pytest.fixture
def export(tmp_path):
    def export(audio, name, kbps=None, *, lufs=None, ceiling_db=None, rate=RATE, metadata=None):
        source, path, warnings = tmp_path / "unmastered.wav", tmp_path / f"mix.{name}", []
        soundfile.write(source, audio.T, rate, "FLOAT")
        mix = write_mix(
            source, path, mix_format(name, kbps), lufs, ceiling_db, metadata or Metadata(), warnings
        )
        return mix, warnings

    return export


def decoded(path):
    with AudioReader(path) as reader:
        return np.concatenate(list(reader.blocks()), axis=1)


def measured(path):
    """The loudness and the true peak, by ffmpeg's own decoder and meter."""
    require_program("ffmpeg")
    meter = "ebur128=peak=true:metadata=1,ametadata=print"
    command = ["ffmpeg", "-nostats", "-i", path, "-af", meter, "-f", "null", "-"]
    log = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stderr
    peak = max(map(float, re.findall(r"true_peaks_ch\d=(\S+)", log)))
    return float(re.findall(r"r128\.I=(\S+)", log)[-1]), db(peak)


@pytest.mark.parametrize(
    ("name", "kbps"), [("flac", None), ("mp3", 320), ("mp3", 64), ("m4a", 256), ("m4a", 64)]
)
def test_loud_music_is_on_target_and_under_the_ceiling_once_decoded(corpus, export, name, kbps):
    stems = [soundfile.read(path, 3 * 44100, 44100)[0] for path in (corpus / "songs/Hendrix").glob("*.flac")]
    mix, warnings = export(sum(stems).T, name, kbps, lufs=-10, ceiling_db=-1, rate=44100)
    lufs, peak_db = measured(mix.path)
    assert (lufs, warnings) == (pytest.approx(-10, abs=0.3), []) and peak_db <= -1
    assert mix.peak_dbfs == pytest.approx(db(np.abs(decoded(mix.path)).max()), abs=0.001)
    if kbps:
        assert mix.path.stat().st_size * 8 / 3000 == pytest.approx(kbps, rel=0.15)


def test_the_ceiling_wins_over_a_loudness_that_is_out_of_reach(export):
    mix, warnings = export(noise(0.6, channels=2), "mp3", 32, lufs=-4, ceiling_db=-1)
    lufs, peak_db = measured(mix.path)
    assert peak_db <= -1 and float(re.search(r"only (\S+) LUFS", warnings[0])[1]) == pytest.approx(
        lufs, abs=0.3
    )


@pytest.mark.parametrize("name", ["flac", "mp3", "m4a"])
def test_without_a_ceiling_only_a_mix_that_would_clip_is_limited(export, name):
    tone = sine(440, 0.5) * np.hanning(RATE // 2)
    mix, warnings = export(tone, name)
    assert error_db(decoded(mix.path)[0, : len(tone)], tone) < -30 and not warnings
    mix, warnings = export(5 * tone, name)
    assert -1.6 < mix.peak_dbfs <= -1 and "limited to -1 dBTP" in warnings[0]


def test_wav_is_float_and_untouched_and_flac_has_24_bits(export):
    audio = noise(0.1, channels=2, level=2)
    mix, warnings = export(audio, "wav")
    assert np.array_equal(decoded(mix.path), audio) and not warnings
    assert soundfile.info(export(audio, "flac")[0].path).subtype == "PCM_24"


@pytest.mark.parametrize(("name", "kbps"), [("mp3", None), ("mp3", 32), ("m4a", None)])
@pytest.mark.parametrize(("own_hz", "written_hz"), [(96000, 48000), (88200, 44100), (22050, 44100)])
def test_lossy_files_are_resampled_gapless_and_in_line(export, name, kbps, own_hz, written_hz):
    def sweep(rate):
        times_s = np.arange(round(0.34 * rate)) / rate
        return 0.3 * np.sin(2 * np.pi * 3000 * times_s**2) * np.hanning(len(times_s))

    mix, _ = export(sweep(own_hz), name, kbps, rate=own_hz)
    audio, expected = decoded(mix.path)[0], sweep(written_hz)
    assert (mix.sample_rate, mix.frames) == (written_hz, len(expected))
    # Older versions of FFmpeg play a file's last packet to its end, past the stated length.
    assert 0 <= len(audio) - len(expected) < (1024 if name == "m4a" or IS_OLD_PYAV else 1)
    assert error_db(audio[: len(expected)], expected) < -20
    if name == "m4a":
        data = mix.path.read_bytes()
        assert int.from_bytes(data[data.rindex(b"elst") + 12 :][:4]) == len(expected)


@pytest.mark.parametrize("name", ["flac", "mp3", "m4a"])
def test_tags_cover_and_markers_are_kept(export, name):
    tags = {"title": ["Été"], "artist": ["Us"], "isrc": ["GBAYE0000351"]}
    cover = Picture(b"\x89PNG\r\n\x1a\n" + bytes(40), "image/png")
    metadata = Metadata(tags, [cover], [Marker(0, 0, "Intro"), Marker(0.25, 0, "Verse")], time_reference_s=9)
    mix, warnings = export(sine(440, 0.5), name, metadata=metadata)
    if name == "m4a" and IS_OLD_PYAV:
        assert "chapters" in warnings[0]
        return
    with AudioReader(mix.path) as reader:
        assert (reader.metadata.tags, reader.metadata.pictures) == (tags, [cover])
        assert [(marker.start_s, marker.name) for marker in sorted(reader.metadata.markers)] == [
            (0, "Intro"),
            (0.25, "Verse"),
        ]
    assert "Été" in mutagen.File(mix.path).tags.pprint()
    assert warnings == [f"mix.{name} cannot hold the input's time stamp."]


def test_a_late_first_marker_keeps_its_time_in_m4a(export):
    mix, warnings = export(sine(440, 0.5), "m4a", metadata=Metadata(markers=[Marker(0.25, 0, "Verse")]))
    if IS_OLD_PYAV:
        assert "chapters" in warnings[0]
        return
    with AudioReader(mix.path) as reader:
        assert [(marker.start_s, marker.name) for marker in reader.metadata.markers] == [
            (0, "Start"),
            (0.25, "Verse"),
        ]


@pytest.mark.parametrize("channels", [4, 5, 6, 8])
def test_m4a_keeps_each_speaker_in_its_place(export, channels):
    audio = np.array([sine(40 + 10 * number, 0.3) * np.hanning(14400) for number in range(channels)])
    assert error_db(decoded(export(audio, "m4a")[0].path)[:, :14400], audio) < -20


@pytest.mark.parametrize("name", ["flac", "mp3", "m4a"])
def test_a_short_silence_is_written_with_a_warning(export, name):
    mix, warnings = export(np.zeros(10), name, lufs=-14, ceiling_db=-1)
    assert mix.frames == 10 and mix.peak_dbfs < -100 and "silent or too short" in warnings[0]


def test_a_name_may_have_capitals_and_a_dot():
    assert mix_format(".MP3", 192) == MixFormat("mp3", 192) and mix_format() == MixFormat("wav", None)


@pytest.mark.parametrize(
    ("name", "kbps", "rate", "channels", "reason"),
    [
        ("ogg", None, RATE, 2, "unknown format 'ogg'"),
        ("flac", 320, RATE, 2, "FLAC is lossless"),
        ("mp3", 300, RATE, 2, "Choose from: 32, 40"),
        ("m4a", 0, RATE, 2, "from 32 to 512"),
        ("m4a", 320, RATE, 1, "from 32 to 256"),
        ("m4a", None, RATE, 3, "no speaker layout"),
        ("mp3", None, RATE, 6, "2 channels at most"),
        ("flac", None, 768000, 2, "sample rate of 768000"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(name, kbps, rate, channels, reason):
    with pytest.raises(InputError, match=reason):
        mix_format(name, kbps).check(rate, channels)
