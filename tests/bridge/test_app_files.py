"""The app's uploads, exports and scratch, without a browser or a device."""

import asyncio
import os
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

import numpy as np
import pytest
import soundfile
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer
from yarl import URL

from bridge.app.api import Api
from bridge.app.folder import Folder, new_folder
from bridge.app.jobs import Jobs
from bridge.app.scratch import Scratch
from bridge.app.singing import Singing
from bridge.app.songs import KeyAndSpeed, Order, prepare
from bridge.app.uploads import Uploads
from bridge.child import start_module
from bridge.files import leftovers
from bridge.files.midi import write_midi
from effects import InputError
from tests.support.jackd import wait_for
from tests.support.signals import RATE, cents_off, held, hz, off, on, part, sine, vowel


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path / "cache"))
    soundfile.write((folder := Folder(tmp_path / "music")).root / "song.wav", vowel(0.5), RATE)
    return folder


@pytest.fixture
def scratch(folder):
    yield (scratch := Scratch(folder.root))
    scratch.close()


@pytest.fixture
def jobs(scratch, monkeypatch):
    """At the tests' own priority, or the other tests would starve them."""

    def start(module, *, in_background, **options):
        return start_module(module, **options)

    monkeypatch.setattr("bridge.app.jobs.start_module", start)
    yield (jobs := Jobs())
    jobs.close()


def finish(jobs, name):
    wait_for(lambda: jobs.poll() or not jobs.is_running(name), f"the job {name}", 120)
    assert not jobs.view()[name]["error"]


def with_api(folder, scratch, talk):
    async def run():
        application = web.Application()
        application.router.add_route("*", "/{name}", Api(folder, scratch, Uploads(folder), None, None).handle)
        async with TestClient(TestServer(application)) as client:
            return await talk(client)

    return asyncio.run(run())


def test_two_uploads_of_one_name_at_once(folder, scratch):
    async def talk(client):
        async def body(content):
            yield content
            while len([*folder.root.glob("*.part")]) < 2 and not (folder.root / "a.wav").exists():
                await asyncio.sleep(0.01)

        uploads = (client.put("/upload?name=a.wav&into=", data=body(content)) for content in (b"one", b"two"))
        return [(await answer.json())["path"] for answer in await asyncio.gather(*uploads)]

    paths = with_api(folder, scratch, talk)
    assert [(folder.root / path).read_bytes() for path in paths] == [b"one", b"two"]
    assert sorted(path.name for path in folder.root.iterdir()) == ["a 2.wav", "a.wav", "song.wav"]


def test_what_a_killed_upload_or_export_left_goes(folder):
    dead = f".vocalboard-{leftovers._THIS_COMPUTER}_0123456789ab-00000000.part"
    for name in ("a.b export/stems", "a.b export", "other/deeper"):
        (folder.root / name).mkdir(parents=True, exist_ok=True)
        (folder.root / name / dead).touch()
    assert [new_folder(folder.root / "a.b export").name for _ in range(2)] == ["a.b export", "a.b export 2"]
    folder.clear_leftovers()
    assert not [*folder.root.rglob("*.part")]


def test_the_scratch_moves_on_until_no_place_is_left(folder, scratch):
    (in_cache := scratch.folder() / "a.pcm").touch()
    assert scratch.move_on(in_cache.parent) and scratch.move_on(in_cache.parent)
    assert scratch.folder().parent == folder.root and scratch.find("a.pcm") == in_cache
    assert scratch.move_on(scratch.folder()) and not scratch.move_on(scratch.folder())


def test_without_a_cache_the_scratch_lies_in_the_working_folder_until_the_end(folder, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    scratch = Scratch(folder.root)
    assert scratch.folder().parent == folder.root
    scratch.close()
    assert [path.name for path in folder.root.iterdir()] == ["song.wav"]


def test_a_backing_that_the_cache_refuses_or_loses_is_made_again(folder, jobs, scratch, monkeypatch):
    write_midi(folder.root / "tune.mid", held(60), 1, 120)
    monkeypatch.setattr("bridge.app.singing.secrets.token_hex", lambda _: "0" * 12)
    (scratch.folder() / f"backing-{'0' * 12}.wav").mkdir()  # so that the cache cannot take the file
    (singing := Singing(folder, jobs, scratch, pytest.fail)).load("tune.mid", True, "")
    finish(jobs, "song")
    singing.begin_song((begun := []).append, 0, False, {})
    assert singing.song.backing.parent.parent == folder.root and begun[0].backing == singing.song.backing
    os.truncate(singing.song.backing, 100)
    with pytest.raises(InputError, match="being made again"):
        singing.begin_song(begun.append, 0, False, {})
    assert jobs.is_running("song")


@pytest.mark.only_on("linux")
def test_a_file_whose_name_is_not_utf8_is_listed_and_downloaded(folder, scratch):
    name = os.fsdecode(b"caf\xe9.wav")
    (folder.root / "song.wav").rename(folder.root / name)

    async def talk(client):
        answer = await client.get(URL(f"/file?path={quote(os.fsencode(name))}", encoded=True))
        return await answer.read(), await (await client.get("/files")).json()

    downloaded, listed = with_api(folder, scratch, talk)
    assert downloaded == Path(folder.root, name).read_bytes() and {"path": name, "kind": "audio"} in listed


@pytest.mark.parametrize("name", ["tune.mid", "tune.txt"])
def test_a_backing_follows_its_song_into_another_key_and_speed(folder, tmp_path, name):
    write_midi(folder.root / "tune.mid", [on(69, 2), off(69, 2.5)], 2.5, 120)
    (folder.root / "tune.txt").write_text("#MP3:band.wav\n#BPM:30\n: 4 1 9 la")
    soundfile.write(folder.root / "band.wav", np.pad(sine(440, 0.5, 16000), (32000, 8000)), 16000)
    songs = []
    reporter = SimpleNamespace(result=songs.append, note=print, progress=lambda _: None)
    prepare(
        Order(folder, folder.root / name, tmp_path / "backing.wav", True, "", KeyAndSpeed(-3, 50)), reporter
    )
    backing, rate = soundfile.read(songs[0].backing)
    assert songs[0].melody.targets == [pytest.approx((66, 4, 5))]
    assert len(backing) / rate == pytest.approx(songs[0].duration_s, abs=0.01)
    assert np.flatnonzero(np.abs(backing) > backing.max() / 2)[0] / rate == pytest.approx(4, abs=0.06)
    assert abs(cents_off(part(backing, 4.2, 4.8, rate), hz(66), rate)) < 3
