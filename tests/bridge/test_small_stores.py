"""Settings, scores, secrets, drafts and the scan's cache, when their files are not as we left them."""

import json
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bridge.app.folder import Folder
from bridge.app.jobs import Jobs
from bridge.app.scratch import Scratch
from bridge.app.settings import FILE, VERSION, Preferences
from bridge.app.singing import Singing
from bridge.app.stored import Stored
from bridge.config import config_folder
from bridge.files.json_text import as_json
from bridge.live.contact import announce, contacts, lasting_secret, secret_path
from bridge.live.session.drafts import Drafts
from bridge.live.session.place import Place
from bridge.plugins import scan
from bridge.plugins.find import find_plugin
from bridge.presets.locate import find_preset
from effects import InputError

NO_STORES = {
    "empty": b"",
    "zeros": bytes(100),
    "cut": b'{"version": 1, "sec',
    "not UTF-8": b'{"version": 1, "a": "\xff"}',
    "a list": b"[1]",
    "no version": b"{}",
    "true for a version": b'{"version": true}',
    "NaN": b'{"version": 1, "a": NaN}',
    "infinite": b'{"version": 1, "a": 1e999}',
    "nested": b'{"version": 1, "a": ' + b"[" * 200_000 + b"]" * 200_000 + b"}",
}
SCORE = {"time": "2026-12-01T19:30:00+01:00", "title": "A", "score": 83, "notes": 9, "of": 9}
WRONG_IN_A_SCORE = [{"score": math.nan}, {"score": "83"}, {"score": 101}, {"title": None}, {"time": "soon"}]


def settings_from(stored):
    return stored.read(lambda facts: Preferences(**facts)).as_json()


@pytest.mark.parametrize("damage", NO_STORES)
def test_a_damaged_store_is_set_aside_and_named(damage):
    said = []
    for name in ("app.damaged", "app 2.damaged"):
        (config_folder() / FILE).write_bytes(NO_STORES[damage])
        assert Stored(FILE, VERSION, said.append).read(dict) == {}
        assert name in said[-1] and (config_folder() / name).read_bytes() == NO_STORES[damage]
    assert not (config_folder() / FILE).exists()


@pytest.mark.parametrize("facts", [{"is_muted": []}, {"block_frames": 10**400}, {"monitor_db": 10**400}])
def test_settings_of_the_wrong_kind(facts):
    said = []
    (config_folder() / FILE).write_text(json.dumps({"version": 1, **facts}))
    assert settings_from(Stored(FILE, VERSION, said.append)) == Preferences().as_json()
    assert "app.damaged" in said[0]


def test_a_store_that_changes_while_the_app_runs_is_not_written_over():
    said, path = [], config_folder() / FILE
    settings_from(stored := Stored(FILE, VERSION, said.append))
    path.write_text(typo := '{"version": 1, "is_muted": flase}')
    stored.write({"is_muted": False})
    assert (config_folder() / "app.damaged").read_text() == typo and not settings_from(stored)["is_muted"]
    path.write_text(newer := '{"version": 2}')
    for _ in range(3):
        stored.write({"is_muted": True})
    assert path.read_text() == newer and len(said) == 2 and "newer" in said[1]


def test_no_nan_is_stored_or_printed():
    said = []
    (stored := Stored("a.json", 1, said.append)).write({"level": 1.5})
    stored.write({"level": math.nan})
    assert stored.read(dict) == {"level": 1.5} and "not finite" in said[0]
    assert as_json({"a": [math.nan, (-math.inf, "NaN", 0.1)]}) == '{"a":[null,[null,"NaN",0.1]]}'


@pytest.mark.parametrize("scores", [{}, "", [[*SCORE]], *([SCORE | wrong] for wrong in WRONG_IN_A_SCORE)])
def test_scores_of_the_wrong_kind(scores, tmp_path):
    said, scratch = [], Scratch(tmp_path)
    (config_folder() / "scores.json").write_text(json.dumps({"version": 1, "scores": scores}))
    assert Singing(Folder(tmp_path), Jobs(), scratch, said.append).view()["scores"] == []
    assert "scores.damaged" in said[0]
    scratch.close()


@pytest.mark.parametrize("secret", [5, "short", "\ud800" * 20])
def test_a_damaged_secret_is_set_aside_and_a_newer_one_left(secret):
    said = []
    secret_path().write_text(json.dumps({"version": 1, "secret": secret}))
    assert lasting_secret(said.append) == lasting_secret(said.append) != secret
    assert len(said) == 1 and "secret.damaged" in said[0] and "new secret" in said[0]
    secret_path().write_text(newer := '{"version": 2}')
    with pytest.raises(InputError, match="newer"):
        lasting_secret(renew=True)
    assert secret_path().read_text() == newer


def test_runs_that_start_together_agree_on_the_secret():
    with ThreadPoolExecutor(8) as threads:
        assert {*threads.map(lambda _: lasting_secret(), range(8))} == {lasting_secret()}
    assert [*config_folder().iterdir()] == [secret_path()]


@pytest.mark.only_on("linux", "darwin")
def test_private_stores_are_created_private(monkeypatch):
    modes, open_file = [], os.open

    def watched(path, flags, mode=0o777, **options):
        if str(path).endswith(".part"):
            modes.append(mode)
        return open_file(path, flags, mode, **options)

    monkeypatch.setattr(os, "open", watched)
    lasting_secret()
    assert {path.stat().st_mode & 0o777 for path in (secret_path(), announce(1).path)} == {0o600}
    assert modes == [0o600, 0o600]


def test_send_finds_a_run_among_damaged_contacts_without_importing_the_effects():
    good = announce(1234)
    wrong = [json.dumps({"version": 1, "port": port, "token": good.token}).encode() for port in (True, 70000)]
    for number, content in enumerate([*NO_STORES.values(), *wrong]):
        good.path.with_name(f"9{number}.json").write_bytes(content)
    (newer := good.path.with_name("newer.json")).write_text('{"version": 2}')
    program = (
        "import sys; from bridge.live.contact import contacts; "
        "print([each.port for each in contacts()], 'effects' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[1234] False\n"
    assert contacts() == [good] and {*good.path.parent.iterdir()} == {good.path, newer}


@pytest.mark.parametrize(
    "change",
    [{"text": "version = 1\n[[chain"}, {"text": "version = 1\nchain = 5"}, {"base": '"'}, {"text": None}],
)
def test_a_damaged_draft_is_named_and_an_older_one_is_offered(change):
    said, files = [], []
    for spread in (0.25, 0.5):
        place = Place(find_preset("robot-choir"))
        place.edit(place.document.with_values({("vocoder", "spread"): spread}))
        Drafts().keep([place])
        files += {*(config_folder() / "unsaved").iterdir()} - {*files}
    files[1].write_text(json.dumps(json.loads(files[1].read_text()) | change))
    assert Drafts(said.append).left_for(Place(find_preset("robot-choir"))).file == files[0]
    assert str(files[1].with_suffix(".damaged")) in said[0] and "robot-choir.toml" not in said[0]


@pytest.fixture
def trials(tmp_path, monkeypatch):
    """A plug-in whose every trial is counted. Real ones are tried in test_plugins.py."""
    tried = []
    found = {"name": "Fader", "latency_frames": 480, "parameters": [{"values": [-math.inf, 0.0]}]}
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(scan, "try_plugin", lambda *_, **__: tried.append(1) or found)
    monkeypatch.chdir(tmp_path)
    Path("Fader.vst3").touch()
    return tried


def test_damage_in_the_scans_cache_costs_another_trial(trials):
    right = find_plugin("./Fader.vst3")
    (file,) = Path("cache/plugins").iterdir()
    assert find_plugin("./Fader.vst3") == right and len(trials) == 1
    for count, damage in enumerate([*NO_STORES.values(), file.read_bytes().replace(b"480", b"481")], 2):
        file.write_bytes(damage)
        assert find_plugin("./Fader.vst3") == right and len(trials) == count
    assert [*file.parent.iterdir()] == [file]


def test_the_scan_needs_no_cache(trials):
    Path("cache").write_text("a file in the folder's place")
    assert [find_plugin("./Fader.vst3").latency_frames for _ in range(2)] == [480, 480] and len(trials) == 2
