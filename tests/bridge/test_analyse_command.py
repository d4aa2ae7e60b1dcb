"""`vocalboard analyse`, and finding the song in a file."""

import json
import shutil
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from bridge.cli.main import main
from bridge.songs import cache
from bridge.songs.find import song_in
from effects.analysis import analyse as analysis
from effects.music.sheet.reader import read_sheet
from tests.support.songs import made_up_song

RATE = 8000
SONG = made_up_song(3, bars=6, drift=0.004, changes=True)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path / ".cache"))
    soundfile.write("song.wav", np.full(RATE, 0.1), RATE)


@pytest.fixture
def heard(monkeypatch):
    """Has every recording sound like `SONG`, and lists the frames and the options of each listening."""
    listenings = []

    def analyse_blocks(blocks, sample_rate, **options):
        listenings.append((sum(block.shape[1] for block in blocks), options["bpm"]))
        return SONG

    monkeypatch.setattr(analysis, "analyse_blocks", analyse_blocks)
    return listenings


@pytest.fixture
def analyse(capsys):
    def run(words, status=0):
        assert main(["analyse", *words.split()]) == status
        return capsys.readouterr()

    return run


def test_a_recording_gives_its_chart_and_files(analyse):
    t = np.arange(RATE // 2) / RATE
    triads = [(48, 60, 64, 67), (53, 60, 65, 69), (55, 59, 62, 67), (48, 60, 64, 67)]
    strums = [
        sum(np.sin(2 * np.pi * 440 * 2 ** ((note - 69) / 12) * t) for note in notes) for notes in triads
    ]
    click = np.random.default_rng(0).normal(size=len(t)) * np.exp(-t * 90)
    beats = [0.1 * (strum * np.exp(-t * 3) + click) for strum in strums * 2 for _ in range(4)]
    soundfile.write("song.wav", np.concatenate(beats), RATE)
    chart = read_sheet(analyse("song.wav --json a.json --midi a.mid --plot a.png").out)
    facts = json.loads(Path("a.json").read_text())
    assert (facts["version"], facts["key"], facts["beats_per_bar"]) == (1, "C major", 4)
    assert facts["bpm"] == pytest.approx(120, abs=0.5) and np.allclose(
        np.diff(facts["downbeats_s"]), 2, atol=0.05
    )
    assert [symbol for _, _, symbol in facts["chords"] if symbol != "N.C."] == [*"CFGCFGC"]
    assert chart.chords == [
        (pytest.approx(a, abs=0.03), pytest.approx(b, abs=0.03), c) for a, b, c in facts["chords"]
    ]
    assert mido.MidiFile("a.mid").length == pytest.approx(16, abs=0.6)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_corrected_map_is_printed_and_exported(analyse, heard):
    analyse("song.wav -o map.toml")
    text = Path("map.toml").read_text(encoding="utf-8")
    Path("mended").write_text(text.replace(f'"{SONG.chords[2][2]}"', '"E7#9"'), encoding="utf-8")
    assert "E7#9" in analyse("mended --bpm 77 --json out.json").out
    assert json.loads(Path("out.json").read_text())["bpm"] == pytest.approx(73, abs=0.1) and len(heard) == 1
    assert song_in(Path("map.toml"), bpm=77).bpm == pytest.approx(SONG.bpm, abs=0.01)


def test_a_song_is_heard_once_for_its_content_and_options(heard, monkeypatch):
    shares = []
    assert song_in(Path("song.wav"), progress=shares.append) == SONG and shares[-1] == 1
    assert song_in(Path(shutil.copy("song.wav", "copy.wav"))) == SONG and len(heard) == 1
    song_in(Path("song.wav"), bpm=90)
    soundfile.write("song.wav", np.full(RATE, 0.2), RATE)
    song_in(Path("song.wav"))
    monkeypatch.setattr(analysis, "REVISION", analysis.REVISION + 1)
    monkeypatch.setattr(cache, "_MOST_SONGS", 2)
    song_in(Path("song.wav"))
    assert heard == [(RATE, None), (RATE, 90), (RATE, None), (RATE, None)]
    assert len(list(Path(".cache/songs").glob("*.json"))) == 2


def test_the_cache_is_never_needed(heard):
    song_in(Path("song.wav"))
    (entry,) = Path(".cache/songs").glob("*.json")
    entry.write_text(entry.read_text().replace(str(SONG.tuning_cents), "49.9"))
    assert song_in(Path("song.wav")) == SONG
    shutil.rmtree(".cache")
    Path(".cache").touch()
    assert song_in(Path("song.wav")) == SONG and len(heard) == 3


def test_a_cached_warning_names_the_file_that_was_given(heard):
    for name in ("a.wav", "b.wav"):
        Path(name).write_bytes(Path("song.wav").read_bytes()[:-2000])
        assert song_in(Path(name)).warnings[0].startswith(f"{name} is damaged")
    assert len(heard) == 1


def test_a_folder_is_done_past_a_bad_file(analyse, heard):
    Path("in/live").mkdir(parents=True)
    Path("in/bad.mp3").write_text("no audio")
    for name in ("in/one.wav", "in/one.flac", "in/live/two.wav"):
        shutil.copy("song.wav", name)
    out, err = analyse("in -o maps --json out/facts.json", status=2)
    assert out.count("Loop: no") == 3 and "4 of 4" in err and "1 of 4 files failed:\n  in" in err
    written = {path.as_posix() for path in Path().glob("[mo]*/**/*.*")}
    names = ("one", "one 2", "live/two")
    assert written == {form.format(name) for name in names for form in ("maps/{}.toml", "out/{}.facts.json")}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("snog.wav", "Did you mean 'song.wav'"),
        ("song.wav --method template", "Did you mean 'templates'"),
        ("song.wav --method crema", "models install crema"),
        ("song.wav --bpm nan", "bpm must be"),
        ("song.wav --audio-track 2", "no track 2"),
        ("song.wav -o old.toml", "--overwrite"),
        ("old.toml -o old.toml --overwrite", "also an input"),
        ("old.toml", "not a song map"),
        ("--json song.wav old.toml --overwrite", "is audio"),
        ("song.wav -o song.chords", "> song.chords"),
        ("song.wav --json out --midi out", "two outputs"),
        ("song.wav --plot out.gif", ".png"),
    ],
)
def test_a_mistake_is_named_before_any_work(analyse, heard, words, message):
    Path("old.toml").write_text("mine = 1")
    before = {path: path.read_bytes() for path in Path().glob("[!.]*")}
    out, err = analyse(words, status=2)
    assert not out and not heard and err.startswith("error: ") and message in err
    assert {path: path.read_bytes() for path in Path().glob("[!.]*")} == before
