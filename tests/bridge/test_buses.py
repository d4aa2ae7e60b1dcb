"""Buses, sends and side chains in a remix, and the clips of a track."""

import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from bridge.remix.routing import Patch
from effects import InputError
from tests.support.cli import succeeds
from tests.support.remixes import Mixed, arrangement_of, mixed, write_remix
from tests.support.signals import RATE, db, error_db, noise, part, rms, sine

LATENT = "{effect = 'HPREmphasizer'}"
NOISE, TONE = "source = 'noise.wav'\n", "source = 'tone.wav'\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path / "cache"))
    soundfile.write("noise.wav", noise(2), RATE, "FLOAT")
    soundfile.write("tone.wav", sine(440, 1), RATE, "FLOAT")


def test_latent_buses_null_against_their_send_on_every_path():
    heard = mixed(
        f"{NOISE}gain_db = -6\nsend = {{first = -6.0206, SECOND = -6.0206}}\nchain = [{LATENT}]",
        buses=(
            f"name = 'Second'\nchain = [{LATENT}, {{effect = 'Invert'}}]",
            f"name = 'first'\noutput = 'second'\nchain = [{LATENT}, {LATENT}]",
        ),
        master=f"chain = [{LATENT}]",
    )
    assert error_db(heard["noise"], noise(2) * 10 ** (-6 / 20)) < -100
    assert error_db(2 * heard["first"], heard["noise"]) < -100
    assert db(rms(heard["mix"]) / rms(heard["noise"])) < -100
    assert [stem.path.as_posix() for stem in heard.done.stems][1:] == [
        "out/stems/Second.wav",
        "out/stems/first.wav",
    ]


def test_what_feeds_the_master_sums_to_the_mix_and_a_send_comes_after_the_fader():
    heard = mixed(
        f"{NOISE}pan = 0.5\nsend = {{Hall = -3}}\n"
        f"automation = [{{target = 'gain_db', points = [[1, 0], [1, -60]]}}]",
        f"{TONE}output = 'Group'",
        buses=(
            "name = 'Hall'\nchain = [{effect = 'Reverb', dry_level = 0}]",
            "name = 'Group'\ngain_db = -20",
        ),
        top="tail_s = 1",
    )
    assert error_db(heard["noise"] + heard["Hall"] + heard["Group"], heard["mix"]) < -100
    assert error_db(10 * heard["Group"], heard["tone"]) < -100 and not part(heard["noise"], 1.01, 3).any()
    assert rms(part(heard["Hall"], 1.05, 1.2)) > 10 * rms(part(heard["Hall"], 1.8, 2)) > 0
    assert heard.warnings == []


def test_a_bus_pumps_under_a_latent_track_in_time():
    soundfile.write("ones.wav", np.full(2 * RATE, 0.5), RATE, "FLOAT")
    heard = mixed(
        "source = 'ones.wav'\noutput = 'Pads'",
        f"{TONE}start_s = 1\nmute = true\nchain = [{LATENT}]",
        buses=[
            f"name = 'Pads'\nside_chain = 'tone'\nchain = [{LATENT}, {{effect = 'Ducker', attack_ms = 1}}]"
        ],
    )
    levels_db = [db(heard["Pads"][round(at_s * RATE)] / 0.5) for at_s in (0.995, 1.015)]
    assert levels_db == pytest.approx([0, -12], abs=0.1)


@pytest.mark.parametrize(
    ("changes", "open_ways"),
    [
        ({}, "a>Hall a>master b>Hall b>master Hall>master"),
        ({"a": "solo"}, "a>Hall a>master Hall>master"),
        ({"Hall": "solo"}, "a>Hall b>Hall Hall>master"),
        ({"a": "mute", "Hall": "mute"}, "b>Hall b>master"),
    ],
)
def test_mute_and_solo_close_the_right_ways(changes, open_ways):
    def strip(name, lines=""):
        return f"name = '{name}'\n{lines}\n" + (f"{changes[name]} = true" if name in changes else "")

    path = write_remix(*(strip(name, f"{TONE}send = {{Hall = 0}}") for name in "ab"), buses=[strip("Hall")])
    remix = arrangement_of(path).remix
    names, feeds = [strip.name for strip in remix.strips], Patch.as_written(remix).feeds
    found = {f"{names[feed.source]}>{names[target]}" for target, its in enumerate(feeds) for feed in its}
    assert found == {*open_ways.split()}


@pytest.mark.parametrize(
    ("track", "buses", "said"),
    [
        ("send = {Hal = 0}", ["name = 'Hall'"], "track 1: unknown bus 'Hal'. Did you mean 'Hall'"),
        ("output = 'Hall'", [], "there is no bus 'Hall'"),
        ("output = 'tone'", ["name = 'Hall'"], "unknown bus 'tone'"),
        ("send = {Hall = 'loud'}", ["name = 'Hall'"], "the send to Hall must be"),
        ("send = -6", ["name = 'Hall'"], "send must be a table"),
        (
            "",
            ["name = 'A'\noutput = 'B'", "name = 'B'\nsend = {A = -60}"],
            "circle, from '[AB]' to '[AB]' to",
        ),
        ("", ["name = 'A'\nsend = {A = 0}"], "from 'A' to 'A'"),
        ("output = 'A'\nside_chain = 'A'", ["name = 'A'"], "circle"),
        ("", ["name = 'A'", "name = 'a'"], "already a bus called 'a'"),
        ("", ["name = 'Master'"], "already a bus called 'Master'"),
        ("", ["gain_db = 0"], "bus 1: it has no name"),
        ("loop = 2\nclip = [{start_s = 1}]", [], "it has clips, so loop belongs in one of them"),
        ("clip = [{}, {from_s = 5}]", [], "track 1: clip 2: its part holds no audio"),
        ("clip = [{loop = true}, {}]", [], "clip 2: the clip before it loops without end"),
        ("clip = [{strat = 'bar 2'}]", [], "clip 1: unknown key 'strat'"),
    ],
)
def test_mistakes_are_named_before_any_work(track, buses, said):
    with pytest.raises(InputError, match=said):
        mixed(TONE + track, buses=buses)
    assert not Path("out").exists()


def test_a_bus_that_nothing_feeds_is_named():
    assert mixed(TONE, buses=["name = 'Hall'"]).warnings[0].startswith("nothing feeds the bus Hall")


def test_the_longest_row_of_side_chains_and_buses_renders():
    soundfile.write("short.wav", noise(0.01), RATE, "FLOAT")
    tracks = [
        f"source = 'short.wav'\nname = 't{n}'\nside_chain = 't{n + 1}'\nmute = {str(n > 0).lower()}"
        for n in range(127)
    ]
    buses = [f"name = 'b{n}'\noutput = 'b{n + 1}'" for n in range(31)]
    heard = mixed(
        f"{tracks[0]}\noutput = 'b0'",
        *tracks[1:],
        "source = 'short.wav'\nname = 't127'\nmute = true",
        buses=[*buses, "name = 'b31'"],
    )
    assert error_db(heard["mix"], noise(0.01)) < -100


def test_clips_move_repeat_and_overlap_parts_of_a_source():
    heard = mixed(
        NOISE + "clip = [{from_s = 1, to_s = 1.5}, {to_s = 0.25, loop = 2, gain_db = -20}, "
        "{start = 'bar 2', to_s = 1, fade_out_s = 0.5}, {start_s = 2.5, from_s = 0.5, fade_in_s = 0.5}]"
    )["noise"]
    source = noise(2)
    assert len(heard) == 4 * RATE and not part(heard, 1, 2).any()
    assert np.array_equal(part(heard, 0.01, 0.49), part(source, 1.01, 1.49))
    assert error_db(10 * part(heard, 0.75, 0.99), part(source, 0, 0.24)) < -100
    assert heard[round(2.75 * RATE)] == pytest.approx(2**0.5 * source[round(0.75 * RATE)], rel=1e-3)
    assert np.array_equal(part(heard, 3, 4), part(source, 1, 2))


@pytest.mark.parametrize("lines", ["", "source_bpm = 110\ntranspose_semitones = 1\n"])
def test_a_clip_that_is_only_split_plays_as_if_it_were_whole(lines):
    heard = mixed(
        f"{TONE}{lines}name = 'whole'\nclip = [{{}}]",
        f"{TONE}{lines}name = 'split'\nclip = [{{to_s = 0.31}}, {{from_s = 0.31}}]",
        top="sample_rate = 44100",
    )
    assert np.array_equal(heard["whole"], heard["split"]) and rms(heard["whole"]) > 0.2


def test_a_project_has_the_chords_the_clips_and_the_routing():
    track = f"{TONE}preset = 'vocoder'\nchords = 'C:1 C:1 Am:2'\n"
    track += "send = {Hall = -6}\nclip = [{}, {start = 'bar 2'}]"
    done = Mixed(write_remix(track, buses=["name = 'Hall'"]), project="dawproject").done
    with zipfile.ZipFile(done.project) as archive:
        root = ElementTree.fromstring(archive.read("project.xml"))
    markers = [(float(marker.get("time")), marker.get("name")) for marker in root.iter("Marker")]
    assert markers == [(0, "C"), (2, "Am"), (4, "C")]
    starts = [float(clip.get("time")) for clip in root.iter("Clip") if clip.get("name") == "tone"]
    assert starts == pytest.approx([0, 4], abs=0.05)  # the vocoder sounds a little early
    assert float(next(root.iter("Send")).find("Volume").get("value")) == pytest.approx(0.501, abs=0.001)


def test_the_command_writes_the_mix_in_another_format_and_names_the_old_one():
    mixed(TONE)
    said = succeeds(
        "remix", "remix.toml", "-o", "out", "--format", "MP3", "--bit-rate", 96, "--overwrite", here=True
    )
    assert 11_000 < Path("out/mix.mp3").stat().st_size < 14_500 and "mix.wav" in said.stderr
