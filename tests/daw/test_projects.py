"""A project holds the whole preset, loses nothing, and is not trusted."""

import base64
import shutil

import numpy as np
import pytest
import soundfile

from bridge import load_plugin, load_preset
from bridge.plugins.scan import scan
from bridge.presets.document import Document
from bridge.vst3.project import Packed, StoredProject
from effects import InputError
from tests.support.daw import BYPASS, PRESET, STATUS, preset, project_of, stereo
from tests.support.jackd import wait_for
from tests.support.signals import RATE, error_db, noise

SOUND = stereo(noise(0.2))


def test_it_opens_where_neither_its_preset_nor_its_files_are(insert, tmp_path, monkeypatch, offer_effect):
    offer_effect(
        "Half", "from effects import Effect\nclass Half(Effect):\n def process_block(s, a, c): return a / 2"
    )
    soundfile.write(tmp_path / "hall.wav", [1.0, 0, -0.5], RATE)
    hall = '{effect = "Convolution", impulse_response_filename = "hall.wav"}'
    path = preset(tmp_path / "Säle.toml", hall, '{effect = "Half"}', '{effect = "Vocoder", mix = 0}')
    expected = load_preset(path)(SOUND, RATE)
    monkeypatch.setenv("VOCALBOARD_PRESET", str(path))
    state = insert().plugin.get_state()
    for each in (path, tmp_path / "hall.wav"):
        each.unlink()
    monkeypatch.delenv("VOCALBOARD_PRESET")

    track = insert()
    track.plugin.set_state(state)
    track.set(PRESET, track.plugin.get_param(PRESET))  # as hosts do after loading
    assert track.text(PRESET) == "Säle" and error_db(track.bounce(SOUND), expected) < -80
    assert track.project()["documents"]["Säle"]["text"].startswith("# mine")
    track.choose("vocoder")
    track.choose("säle")
    assert error_db(track.bounce(SOUND), expected) < -80


def test_what_is_set_after_the_last_block_is_saved_though_no_block_said_that_the_song_stopped(insert):
    track = insert()
    track.play(SOUND, bpm=120)
    track.set(BYPASS, 1)
    track.set(PRESET, track.plugin.param_from_text(PRESET, "talkbox"))
    wait_for(lambda: track.project()["preset"] == "talkbox", "the choice to be saved")
    reopened = insert()
    reopened.open(state=track.state())
    assert (reopened.text(STATUS), reopened.text(BYPASS)) == ("Playing talkbox", "On")


def test_one_that_cannot_be_opened_passes_dry_says_why_and_is_saved_as_it_came(insert):
    track = insert()
    track.open(lacking := project_of('{effect = "Revreb"}', chords="C G"))
    assert "Did you mean 'Reverb'" in track.text(STATUS) and track.text(STATUS).startswith("Dry")
    assert np.array_equal(track.bounce(SOUND), SOUND) and track.project() == lacking
    track.choose("vocoder")
    assert track.project()["documents"]["theirs"] == lacking["documents"]["theirs"]
    assert track.text(STATUS) == "Playing vocoder" and track.project()["chords"] == "C G"

    track.open(state=(newer := b"Vocalbrd\x07\0\0\0 whatever comes then"))
    assert "Upgrade Vocalboard" in track.text(STATUS) and track.state() == newer
    track.open(["not", "ours"])
    assert "damaged" in track.text(STATUS)
    track.open(project_of('{effect = "Invert"}'))
    whole = track.state()
    for cut in (whole[:5], whole[:50], whole[:-1], b"\xff" * 300):
        with pytest.raises(RuntimeError):
            track.open(state=cut)
    assert np.array_equal(track.bounce(SOUND), -SOUND) and track.state() == whole


@pytest.mark.parametrize("way", ["{}", "{}/", "../{}", "{}.vst3"])
def test_a_project_never_loads_a_plug_in_by_its_path(zam, tmp_path, monkeypatch, way):
    planted = shutil.copytree("/usr/lib/vst3/ZamComp.vst3", tmp_path / "Planted.vst3")
    monkeypatch.setattr("bridge.plugins.find.scan", lambda _: [])
    monkeypatch.setattr("bridge.plugins.scan.try_plugin", lambda *_, **__: pytest.fail("it was loaded"))
    text = project_of(f'{{effect = "Chain", chain = [{{PLUGIN = "{way.format(planted)}"}}]}}')
    with pytest.raises(InputError, match="no plug-in called 'Planted"):
        Packed(text["documents"]["theirs"]["text"], []).unpacked("theirs")


def test_a_path_from_another_computer_finds_the_plug_in_that_is_installed_here(zam, insert):
    track = insert()
    track.open(project_of(r"{plugin = 'C:\VST3\ZamComp.vst3', threshold_db = -40, ratio = 8}"))
    expected = load_plugin("ZamComp", threshold_db=-40, ratio=8)(SOUND, RATE)
    assert error_db(track.bounce(SOUND), expected) < -80 < error_db(expected, SOUND)


@pytest.mark.parametrize("carried", [[], [base64.b64encode(b"#EXTM3U\nother.wav").decode()], ["%"]])
def test_a_project_never_reads_a_file_by_its_path(tmp_path, carried):
    soundfile.write(private := tmp_path / "private.wav", [1.0], RATE)
    text = f"version = 1\nchain = [{{effect = 'Convolution', impulse_response_filename = '{private}'}}]"
    assert Packed.of(Document(text, tmp_path)).unpacked("mine") != text
    with pytest.raises(InputError, match="lacks its impulse response"):
        Packed(text, carried).unpacked("theirs")


def test_a_project_of_version_1_is_read():
    stored = b"""{"version": 1, "preset": "a", "slots": ["a", "b"], "chords": "C", "bpm": null,
        "documents": {"a": {"text": "version = 1", "impulse_responses": []}}}"""
    assert StoredProject.read(stored) == StoredProject("a", ["a", "b"], {"a": Packed("version = 1", [])}, "C")


def test_our_own_host_does_not_load_the_shell(bundle, tmp_path, monkeypatch):
    renamed = shutil.copytree(bundle, tmp_path / "Choir.vst3")
    monkeypatch.setattr("bridge.plugins.folders.standard_folders", lambda: [tmp_path])
    assert ["Vocalboard itself" in each.problem for each in scan()] == [True]
    for asked in ("Choir", renamed):
        with pytest.raises(InputError, match="Vocalboard itself"):
            load_plugin(asked)


def test_a_file_that_has_changed_is_packed_anew(tmp_path):
    text, packed = "version = 1\nchain = [{effect = 'Convolution', impulse_response_filename = 'a.wav'}]", []
    for samples in ([1.0], [0.5, 0.5]):
        soundfile.write(tmp_path / "a.wav", samples, RATE)
        packed.append(Packed.of(Document(text, tmp_path)))
    assert packed[0] != packed[1]


@pytest.mark.parametrize(
    "damage", [lambda data: data[:50], lambda data: data[:-2] + b"\1\1"], ids=["cut", "changed"]
)
def test_a_damaged_impulse_response_is_unpacked_again_and_never_packed(tmp_path, user_presets, damage):
    soundfile.write(tmp_path / "a.wav", noise(0.01), RATE)
    text = "version = 1\nchain = [{effect = 'Convolution', impulse_response_filename = 'a.wav'}]"
    packed, whole = Packed.of(Document(text, tmp_path)), (tmp_path / "a.wav").read_bytes()
    playing = Document(packed.unpacked("hall"), tmp_path)
    (unpacked,) = user_presets.with_name("impulse-responses").iterdir()
    unpacked.write_bytes(damage(whole))
    with pytest.raises(InputError, match="is damaged"):
        Packed.of(playing)
    packed.unpacked("hall")
    assert unpacked.read_bytes() == whole and Packed.of(playing).impulse_responses == packed.impulse_responses
