"""Tags, pictures, markers and speakers reach the output. ffprobe and wavinfo are the witnesses."""

import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
import wavinfo
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import Chain, render_file, render_remix
from bridge.files.formats import choose_encoding
from bridge.files.metadata.model import Marker, Metadata
from bridge.files.tagging import read_metadata
from bridge.files.writer import writing_audio
from effects import Vocoder
from tests.support.cli import succeeds
from tests.support.ffmpeg import ffmpeg, probe
from tests.support.signals import RATE, db, held, rms, sine, vowel

TAGS = {"title": "Café №1 – 歌", "artist": "AC/DC; a=b", "album": "<b>&", "track": "3", "date": "2021"}
CHAPTERS = [(0.0, "Intro"), (0.5, "Vers één")]
OUTPUTS = ("wav", "aiff", "flac", "ogg", "mp3")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("plain.wav", sine(440, 1), RATE)


def tagged(name):
    chapters = (
        f"[CHAPTER]\nTIMEBASE=1/10\nSTART={10 * at:.0f}\nEND={10 * at + 5:.0f}\ntitle={title}\n"
        for at, title in CHAPTERS
    )
    Path("about.txt").write_text(";FFMETADATA1\n" + "".join(chapters), "utf-8")
    tags = [
        word
        for key, text in {**TAGS, "REPLAYGAIN_TRACK_GAIN": "-3 dB"}.items()
        for word in ("-metadata", f"{key}={text}")
    ]
    ffmpeg("-f", "lavfi", "-i", "color=red:16x16", "-frames", 1, "cover.png")
    ffmpeg(
        *("-i", "plain.wav", "-i", "cover.png", "-i", "about.txt", "-map", 0, "-map", 1, "-map_chapters", 2),
        *("-c:v", "copy", "-disposition:v", "attached_pic", *tags, name),
    )
    return name


def tags_of(path):
    found = probe(path)
    tags = {**found["streams"][0].get("tags", {}), **found["format"].get("tags", {})}
    return {key.lower(): text for key, text in tags.items()}


def chapters_of(path):
    return [(float(each["start_time"]), each["tags"]["title"]) for each in probe(path)["chapters"]]


@pytest.mark.parametrize("source", ["in.mp3", "in.m4a"])
@pytest.mark.parametrize("kind", OUTPUTS)
def test_tags_cover_and_chapters_pass_through_each_format(source, kind):
    for step, output in ((tagged(source), f"between.{kind}"), (f"between.{kind}", "last.mp3")):
        assert render_file(step, output, Chain()).warnings == []
        tags = tags_of(output)
        assert TAGS.items() <= tags.items() and "replaygain_track_gain" not in tags
        assert chapters_of(output) == CHAPTERS
    ffmpeg("-i", "last.mp3", "-c:v", "copy", "back.png")
    assert Path("back.png").read_bytes() == Path("cover.png").read_bytes()
    assert soundfile.info(f"between.{kind}").duration == pytest.approx(1, abs=0.03)


def test_a_recorders_notes_stay_in_wav_and_are_named_when_they_cannot(corpus):
    source = corpus / "formats/wavinfo/PT A101_4.A1.wav"
    render_file(source, "out.wav", Chain())
    before, after = wavinfo.WavInfoReader(source), wavinfo.WavInfoReader("out.wav")
    assert after.ixml.source == before.ixml.source
    for name in ("description", "originator", "originator_date", "time_reference"):
        assert getattr(after.bext, name) == getattr(before.bext, name)
    (warning,) = render_file(source, "out.flac", Chain()).warnings
    assert "cannot hold" in warning and "time stamp" in warning and "iXML" in warning


def cues_of(path):
    cues = wavinfo.WavInfoReader(path).cues
    return [(at, *cues.label_and_note(key), cues.range(key)) for key, at in cues.each_cue()]


def test_cues_and_regions_reach_stems_and_move_with_a_remix_track(corpus):
    source = corpus / "formats/wavinfo/izotoperx_cues_test.wav"
    cues, rate = sorted(cues_of(source)), soundfile.info(source).samplerate
    succeeds("split", source, "-o", "stems", "--into", "hp")
    assert cues_of("stems/percussive.wav") == cues and any(each[-1] for each in cues)
    Path("remix.toml").write_text(f"version = 1\n[[track]]\nname = 'a'\nsource = '{source}'\nstart_s = 2")
    render_remix("remix.toml", "out")
    assert (
        cues_of("out/mix.wav") == cues_of("out/stems/a.wav") == [(at + 2 * rate, *rest) for at, *rest in cues]
    )


def test_a_mash_up_keeps_only_the_tags_that_its_songs_share():
    for name in "ab":
        ffmpeg("-i", "plain.wav", "-metadata", f"title={name}", "-metadata", "artist=Both", f"{name}.flac")
    Path("remix.toml").write_text("version = 1\ntrack = [{source = 'a.flac'}, {source = 'b.flac'}]")
    render_remix("remix.toml", "out")
    assert tags_of("out/stems/b.wav")["title"] == "b"
    assert tags_of("out/mix.wav")["artist"] == "Both" and "title" not in tags_of("out/mix.wav")


def test_every_tagged_file_of_the_corpus_goes_into_every_format(corpus):
    sources = [*(corpus / "formats/tinytag").glob("*.*[!l]")]  # all but the licences
    assert len(sources) > 3
    for source in sources:
        wanted = read_metadata(source, RATE, damage := [])
        assert not damage
        for kind in OUTPUTS:
            render_file(source, f"out.{kind}", Chain(), overwrite=True, tail_s=0.1)
            found = read_metadata(Path(f"out.{kind}"), RATE, damage)
            assert (found.tags.keys(), found.pictures, damage) == (wanted.tags.keys(), wanted.pictures, [])


TEXT = st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=30)
MARKERS = st.lists(
    st.builds(Marker, st.integers(0, 900).map(lambda ms: ms / 1000), st.just(0), TEXT, st.just("")),
    max_size=4,
)


def written(kind, metadata):
    path = Path(f"made.{kind}")
    with writing_audio(
        path, RATE, 1, choose_encoding(path, RATE, 1, 1, "PCM_24", metadata=metadata)
    ) as writer:
        writer.write(sine(440, 1)[np.newaxis, :4801])
    return path


@settings(max_examples=60)
@given(st.sampled_from(OUTPUTS), st.dictionaries(st.sampled_from(["title", "comment", "own"]), TEXT), MARKERS)
def test_any_text_comes_back(kind, tags, markers):
    tags = {name: [text] for name, text in tags.items()}
    found = read_metadata(written(kind, Metadata(tags, markers=markers)), RATE, [])
    assert found.tags == tags
    assert sorted(each._replace(length_s=0) for each in found.markers) == sorted(markers)


@given(
    st.sampled_from(["wav", "aiff"]),
    st.lists(st.tuples(st.integers(1, 330), st.integers(0, 255)), max_size=6),
)
def test_damaged_metadata_never_costs_the_sound(kind, changes):
    path = written(kind, Metadata({"title": ["x" * 20]}, markers=[Marker(0.01, 0.02, "a", "b")] * 3))
    data = bytearray(path.read_bytes())
    for back, byte in changes:
        data[-back] = byte
    path.write_bytes(data)
    assert render_file(path, "out.flac", Chain(), overwrite=True).frames >= 4801


def voice_in_centre(layout, name):
    soundfile.write("voice.wav", vowel(0.5), RATE)
    ffmpeg("-i", "voice.wav", "-af", f"pan={layout}|FC=0.999*c0", name)
    return name


@pytest.mark.parametrize(
    ("layout", "name"),
    [
        ("4.0", "a.wav"),
        ("3.0", "a.ogg"),
        ("6.1", "a.flac"),
        ("4.0", "a.flac"),
        ("4.0", "a.aiff"),
        ("3.1", "a.ac3"),
    ],
)
def test_the_speakers_travel_with_the_audio(layout, name):
    source = voice_in_centre(layout, name)
    for output in ("out.wav", "out.flac", "out.aiff"):
        render_file(source, output, Chain())
        assert probe(output)["streams"][0]["channel_layout"] == layout
    for channels, gains in ((2, [0.5**0.5] * 2), (6, [0, 0, 1, 0, 0, 0])):
        Path("remix.toml").write_text(
            f"version = 1\nchannels = {channels}\ntrack = [{{source = '{source}'}}]"
        )
        mix = soundfile.read(render_remix("remix.toml", f"to{channels}").mix.path)[0]
        assert mix.std(axis=0) / vowel(0.5).std() == pytest.approx(gains, abs=0.025)


def test_ogg_says_that_it_has_no_place_for_a_layout():
    (warning,) = render_file(voice_in_centre("4.0", "a.wav"), "out.ogg", Chain()).warnings
    assert "speaker layout (FL FR FC BC)" in warning


@pytest.mark.parametrize(("layout", "lfe"), [("3.1", 3), ("6.1", 3), ("6.0", None)])
def test_the_vocoder_keeps_out_of_the_lfe_wherever_that_is(layout, lfe):
    render_file(voice_in_centre(layout, "a.wav"), "out.wav", Vocoder(), midi=held(50, 57))
    output = soundfile.read("out.wav")[0].T
    assert [index for index, channel in enumerate(output) if not channel.any()] == [lfe] * (lfe is not None)
    assert db(rms(output[0]) / rms(vowel(0.5))) == pytest.approx(0, abs=0.4)


def test_an_aiff_in_film_order_is_put_in_ours():
    soundfile.write("film.aiff", np.outer(sine(440, 0.1), np.arange(1, 7) / 6), RATE)
    data, left_centre_right_surrounds_lfe = Path("film.aiff").read_bytes(), 123 << 16 | 6
    chunk, at = struct.pack(">4s4I", b"CHAN", 12, left_centre_right_surrounds_lfe, 0, 0), data.index(b"SSND")
    Path("film.aiff").write_bytes(
        b"FORM" + struct.pack(">I", len(data) + 12) + data[8:at] + chunk + data[at:]
    )
    render_file("film.aiff", "out.wav", Chain())
    assert soundfile.read("out.wav")[0].max(axis=0) * 20 == pytest.approx([1, 3, 2, 6, 4, 5], abs=0.01)
