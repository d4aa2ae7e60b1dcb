"""The studio with its workers, but without a browser: its files, its history, and what it keeps."""

import asyncio
import os
import shutil
from types import SimpleNamespace

import pytest
import soundfile

from bridge import render_remix
from bridge.app.folder import Folder
from bridge.app.studio import intake
from bridge.child import start_module
from bridge.files.atomic import write_text
from bridge.files.midi import write_midi
from bridge.remix.mix_file import MixFormat
from effects import InputError
from tests.support import band
from tests.support.signals import RATE, error_db, held, vowel
from tests.support.studio import Desk

REMIX = "version = 1\n# my idea\n[[track]]\nsource = 'song.wav'\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path / "cache"))
    soundfile.write((folder := Folder(tmp_path / "music")).root / "song.wav", vowel(0.5), RATE)
    (folder.root / "song.toml").write_text(REMIX)
    return folder


@pytest.fixture
def desk(folder, monkeypatch):
    """Its workers run at the tests' own priority, or the other tests would starve them."""
    monkeypatch.setattr(
        "bridge.app.jobs.start_module",
        lambda module, *, in_background, **pipes: start_module(module, **pipes),
    )
    yield (desk := Desk(folder))
    desk.close()


@pytest.fixture
def idle_desk(folder, monkeypatch):
    """Its workers never do anything, which saves starting them."""
    worker = SimpleNamespace(send=lambda _: None, hang_up=lambda: None, wait=lambda: None)
    for module in ("bridge.app.jobs", "bridge.app.studio.workers"):
        monkeypatch.setattr(f"{module}.Worker", lambda *_, **__: worker)
    (desk := Desk(folder)).intake.open("song.toml", "none")
    yield desk
    desk.close()


def upload(desk, name, content, **query):
    async def pieces(_):
        yield content

    request = SimpleNamespace(content_length=len(content), content=SimpleNamespace(iter_chunked=pieces))
    return asyncio.run(desk.uploads.receive(request, {"name": name, **query}))["path"]


def drop(desk, *paths, joins=False, strip=None, split="none"):
    return desk.do("drop", paths=paths, split=split, take="all", joins=joins, strip=strip)


def names_in(folder):
    return sorted(path.relative_to(folder.root).as_posix() for path in folder.root.rglob("*"))


def test_a_mash_up_is_played_as_it_is_exported_and_mended_when_the_cache_is_emptied(desk, folder, tmp_path):
    for name, bpm, chords in (("one", 120, "C F G C"), ("two", 112, "D G A D")):
        soundfile.write(folder.root / f"{name}.wav", band.band(band.steady(bpm, 16), chords), band.RATE)
    for name in ("one.wav", "two.wav"):  # the second comes while the first is being read
        drop(desk, name, joins=True)
    timeline = desk.finish()
    assert (timeline["bpm"], timeline["key"], timeline["strips"][1]["semitones"]) == (120, "C major", -2)
    desk.do("set", strip=1, key="preset", value="robot-choir")
    desk.do("add_bus")
    desk.do("pedal", strip=2, action="add", effect="Chorus")
    desk.do("send", strip=1, bus=2, level_db=-3)
    desk.do("set", strip=3, key="loudness_lufs", value=-10)
    desk.studio.export(MixFormat(), "")
    desk.do("set", strip=0, key="solo", value=True)
    desk.finish()
    assert desk.studio.view()["is_export_stale"]
    desk.do("undo")
    frames, view = desk.finish()["frames"], desk.studio.view()
    mix = soundfile.read(folder.root / view["exported"][0], dtype="f4")[0].T
    assert not view["is_export_stale"] and error_db(desk.sound(0, frames), mix) < -120

    tapes = desk.studio.workers.prepared.tapes
    (path := desk.studio.document.path).write_text(f"# a remark\n{path.read_text()}")
    desk.until(lambda: desk.studio.document.text.startswith("# a remark"), "the save")
    desk.finish()
    assert desk.studio.workers.prepared.tapes == tapes

    shutil.rmtree(tmp_path / "cache")
    desk.step()
    desk.finish()
    assert error_db(desk.sound(50_000, 90_000), mix[:, 50_000:90_000]) < -60
    desk.intake.open("song.toml", "none")
    assert desk.studio.view()["exported"] == []


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("cover.png", b"\x89PNG\r\n\x1a\n" + bytes(99), "cannot read"),
        ("empty.wav", b"", "cannot read"),
        ("settings.toml", b"[tool]\na = 1", "version is missing"),
        ("remix.toml", b"version = 1\ntrack = [{source = 'gone.wav'}]", "gone.wav"),
        ("notes.mid", b"MThd", "holds notes"),
    ],
)
def test_a_refused_upload_leaves_nothing_and_the_open_remix_stays(idle_desk, folder, name, content, said):
    for take in (lambda path: drop(idle_desk, path), lambda path: idle_desk.intake.open(path, "none")):
        with pytest.raises(InputError, match=said):
            take(upload(idle_desk, name, content))
        assert (
            names_in(folder) == ["song.toml", "song.wav"] and idle_desk.studio.view()["path"] == "song.toml"
        )
    (folder.root / name).write_bytes(content)
    with pytest.raises(InputError, match=said):
        drop(idle_desk, name)
    assert (folder.root / name).exists()  # as it did not come by upload


def test_a_cancelled_song_leaves_nothing(idle_desk, folder):
    drop(idle_desk, upload(idle_desk, "new.wav", (folder.root / "song.wav").read_bytes()), split="hpr")
    idle_desk.jobs.cancel(intake.JOB)
    idle_desk.step()
    assert names_in(folder) == ["song.toml", "song.wav"] and idle_desk.studio.view()["path"] == "song.toml"


def test_a_midi_file_on_a_track_becomes_its_notes(idle_desk, tmp_path):
    write_midi(tmp_path / "keys.mid", held(60), 1, 120)
    drop(idle_desk, upload(idle_desk, "keys.mid", (tmp_path / "keys.mid").read_bytes(), into=""), strip=0)
    assert 'midi = "keys.mid"' in idle_desk.studio.document.path.read_text()


def test_a_song_opens_the_remix_that_it_has_and_a_restart_opens_the_last(idle_desk, folder):
    (folder.root / "other.toml").write_text(f"{REMIX}[[track]]\nsource = 'song 2.wav'")
    shutil.copy(folder.root / "song.wav", folder.root / "song 2.wav")
    drop(idle_desk, "other.toml")
    assert drop(idle_desk, "song.wav")["studio"]["path"] == "song.toml"
    idle_desk.intake.open("song.wav", "none")
    listed = idle_desk.do("library")["remixes"]
    assert sorted((remix["title"], len(remix["songs"])) for remix in listed) == [("other", 2), ("song", 1)]
    restarted = Desk(folder)
    assert restarted.studio.view()["path"] == "song.toml" and not restarted.jobs.view()
    assert restarted.do("look")["studio"]["revision"] == 1
    restarted.close()


def test_edits_are_saved_undone_and_redone_and_a_refused_one_changes_nothing(idle_desk, folder):
    path = folder.root / "song.toml"
    for gain_db in (-1, -2, -3):  # one gesture
        idle_desk.do("set", strip=0, key="gain_db", value=gain_db)
    idle_desk.do("set", strip=0, key="mute", value=True)
    edited = path.read_text()
    assert edited == f"{REMIX}gain_db = -3\nmute = true\n"
    for fields in (
        {"strip": 0, "key": "pan", "value": 7},
        {"strip": 0, "key": "chords", "value": "C Xq"},
        {"strip": 0, "key": "output", "value": "Hall"},
        {"strip": 0, "key": "source", "value": "other.wav"},
        {"strip": 5, "key": "mute", "value": True},
        {"strip": None, "key": "bpm", "value": 5},
        {"strip": 0, "key": "solo", "value": True, "revision": 1},
    ):
        with pytest.raises(InputError):
            idle_desk.do("set", **fields)
    assert path.read_text() == edited
    idle_desk.do("undo")
    assert not idle_desk.do("undo")["studio"]["can_undo"] and path.read_text() == REMIX
    idle_desk.do("redo")
    assert not idle_desk.do("redo")["studio"]["can_redo"] and path.read_text() == edited


def test_a_file_that_is_unsound_is_neither_edited_nor_exported_until_it_is_mended(idle_desk, folder):
    (path := folder.root / "song.toml").write_text(f"{REMIX}[[track")
    for attempt in (lambda: idle_desk.do("add_bus"), lambda: idle_desk.studio.export(MixFormat(), "")):
        with pytest.raises(InputError, match="not valid TOML"):
            attempt()
    path.write_text(f"{REMIX}pan = 1\n")
    idle_desk.until(lambda: not idle_desk.studio.view()["problem"], "the save")
    assert idle_desk.studio.document.remix.tracks[0].fader.pan == 1
    source = (folder.root / "song.wav").rename(folder.root / "away.wav")
    idle_desk.step()
    assert "song.wav" in idle_desk.studio.view()["problem"]
    source.rename(folder.root / "song.wav")
    idle_desk.step()
    assert not idle_desk.studio.view()["problem"]


def test_the_studio_never_takes_in_half_of_an_editors_save(idle_desk, folder, monkeypatch):
    def write_as_an_editor_begins(path, text, **options):
        write_text(path, text, **options)
        path.write_text("")

    monkeypatch.setattr("bridge.app.studio.studio.write_text", write_as_an_editor_begins)
    idle_desk.commands.edit(0, "gain_db", -6)
    idle_desk.step()
    assert (
        idle_desk.studio.document.remix.tracks[0].fader.gain_db == -6
        and not idle_desk.studio.view()["problem"]
    )
    (path := folder.root / "song.toml").write_text(f"{REMIX}loop = 2\n")
    with pytest.raises(InputError, match="changed by another program"):
        idle_desk.commands.edit(0, "pan", 1)
    assert "pan" not in path.read_text() and idle_desk.studio.document.remix.tracks[0].clips[0].passes == 2


def test_an_editors_save_during_an_edit_wins(idle_desk, folder, monkeypatch):
    remix, theirs = folder.root / "song.toml", f"{REMIX}# mine\n"
    monkeypatch.setattr(os, "fsync", lambda _: remix.write_text(theirs))
    with pytest.raises(InputError, match="changed by another program, and is opened again"):
        idle_desk.commands.edit(0, "gain_db", -6)
    assert remix.read_text() == theirs and not [*folder.root.glob(".vocalboard-*")]


@pytest.mark.only_on("linux")
def test_a_song_whose_name_is_not_utf8_gets_a_remix_that_renders(idle_desk, folder):
    name = os.fsdecode(b"caf\xe9")
    (folder.root / name).mkdir()
    shutil.copy(folder.root / "song.wav", folder.root / name / f"{name}.wav")
    write_midi(folder.root / f"{name}.mid", held(60), 1, 120)
    idle_desk.intake.open(f"{name}/{name}.wav", "none")
    idle_desk.commands.edit(0, "midi", f"{name}.mid")
    done = render_remix(idle_desk.studio.document.path, folder.root / name / "export", project="reaper")
    assert done.mix.peak_dbfs == pytest.approx(-10.5, abs=0.1) and b"E 0 90 3c" in done.project.read_bytes()
