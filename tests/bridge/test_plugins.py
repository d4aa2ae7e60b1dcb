"""Real VST3s, and some that misbehave."""

import platform
import signal
import subprocess
from contextlib import suppress

import numpy as np
import pedalboard
import psutil
import pytest
import soundfile

from bridge import Chain, Control, Mix, Node, load_plugin, load_preset, save_preset
from bridge.presets.edit import edit_plugin
from effects import InputError
from tests.support.cli import refuses, succeeds
from tests.support.jackd import wait_for
from tests.support.needs import require_program
from tests.support.signals import (
    RATE,
    cc,
    db,
    error_db,
    noise,
    part,
    rms,
    streamed,
    vowel,
)

pytestmark = pytest.mark.usefixtures("zam")
STEREO = noise(0.5, channels=2) * np.array([[1], [0.05]], "f4")


def theirs(name, audio, **parameters):
    return pedalboard.load_plugin(f"/usr/lib/vst3/{name}.vst3", parameters)(audio, RATE)


def test_a_mono_plugin_gets_an_instance_for_each_channel():
    expected = np.stack([theirs("ZamComp", channel, threshold_db=-40, ratio=8) for channel in STEREO])
    assert error_db(load_plugin("zamcomp", threshold_db=-40, ratio=8)(STEREO, RATE), expected) < -60
    plain = pedalboard.load_plugin("/usr/lib/vst3/ZamComp.vst3", {"threshold_db": -40, "ratio": 8})
    assert error_db(Chain([plain])(STEREO, RATE), expected) < -60


def test_a_stereo_plugin_takes_mono_and_more():
    plugin = load_plugin("/usr/lib/vst3/ZamCompX2.vst3", threshold_db=-40)
    assert error_db(plugin(STEREO[0], RATE), theirs("ZamCompX2", STEREO[[0, 0]], threshold_db=-40)[0]) < -60
    assert plugin(noise(0.1, channels=5), RATE).shape == (5, 4800)
    plugin.stereo = True
    assert plugin(STEREO[0], RATE).shape == STEREO.shape


def test_latency_is_compensated_whole_and_streamed():
    quiet, mix = STEREO / 10, Mix([load_plugin("ZaMaximX2"), pedalboard.Invert()])
    assert db(rms(mix(quiet, RATE)) / rms(quiet)) < -60 and mix.latency_samples == 480
    whole = load_plugin("ZaMaximX2", threshold_db=-20)(STEREO, RATE)
    stream = streamed(load_plugin("ZaMaximX2", threshold_db=-20), STEREO, RATE, [1, 2, 700, 64, 9000])
    assert error_db(stream[:, 480:], whole[:, :-480]) < -80


def test_a_controller_moves_a_parameter_in_every_instance():
    chain = Chain([Node(load_plugin("ZamComp"), controls=[Control(1, "makeup_db", 0, 20)])])
    output = chain(STEREO, RATE, midi=[cc(1, 127, 0.25)])
    for span, gain_db in (((0, 0.25), 0), ((0.26, 0.5), 20)):
        gains = [
            db(rms(wet) / rms(dry)) for wet, dry in zip(part(output, *span), part(STEREO, *span), strict=True)
        ]
        assert gains == pytest.approx([gain_db] * 2, abs=0.1)


def test_presets_keep_parameters_and_state(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(
        'version = 1\n# mine\n[[chain]]\nplugin = "ZamComp"\nratio = 3\n'
        '[[control]]\ncc = 1\ntarget = "zamcomp.knee_db"\n'
    )

    def turn_knobs_in_the_editor(hosted):
        hosted.plugin.threshold_db, hosted.plugin.ratio = -33, 7

    edit_plugin(path, edit=turn_knobs_in_the_editor)
    assert "# mine" in path.read_text() and "threshold_db" not in path.read_text()
    chain = load_preset(path)
    assert (chain[0].threshold_db, chain[0].ratio) == pytest.approx((-33, 7), abs=0.05)
    assert error_db(load_preset(save_preset(chain, "again"))(STEREO, RATE), chain(STEREO, RATE)) < -100


def test_mistakes_name_the_remedy():
    with pytest.raises(InputError, match="Did you mean 'ZamComp'"):
        load_plugin("ZamCmop")
    with pytest.raises(ValueError, match="from 1 to 20"):
        load_plugin("ZamComp", ratio=50)
    with pytest.raises(InputError, match="base64"):
        load_plugin("ZamComp", state="?")


def test_a_plugin_plays_live(live, tmp_path):
    (tmp_path / "comp.toml").write_text('version = 1\nchain = [{plugin = "ZaMaximX2", threshold_db = -12}]')
    soundfile.write("in.wav", vowel(1), RATE, "FLOAT")
    live("-p", "comp.toml", "--input-file", "in.wav", "--record", "take.wav", "--duration", 1.2).finish()
    succeeds("render", "in.wav", "-o", "out.wav", "-p", "comp.toml")
    assert error_db(soundfile.read("take.wav")[0][:40000, 0], soundfile.read("out.wav")[0][:40000]) < -80


def test_a_plugin_that_is_slow_to_set_loads():
    wet = load_plugin("ZamVerb", wet_dry=100, stereo=True)(np.pad(noise(0.05), (0, RATE // 2)), RATE)
    assert rms(part(wet, 0.1, 0.2)) > 3e-3


def test_keys_beside_a_program_win_in_every_instance():
    plugin = load_plugin("ZamComp", ratio=4, threshold_db=-40, current_program="VocalLeveller")
    assert (plugin.ratio, plugin.threshold_db) == (4, -40) and plugin.attack_ms != 10
    values = {
        name: getattr(plugin, name) for name in ("attack_ms", "release_ms", "knee_db", "makeup_db", "slew")
    }
    expected = load_plugin("ZamComp", ratio=4, threshold_db=-40, **values)(STEREO, RATE)
    assert error_db(plugin(STEREO, RATE), expected) < -60


def test_a_program_that_changes_in_mid_stream_sounds_in_every_instance():
    plugin, both = load_plugin("ZamComp"), STEREO[[0, 0]]
    plugin(both, RATE, reset=False)
    plugin.current_program = "VocalLeveller"
    left, right = plugin(both, RATE, reset=False)
    assert error_db(right, left) < -100 and db(rms(left) / rms(both)) > 9


@pytest.fixture
def bad_plugins(tmp_path, monkeypatch):
    require_program("gcc")
    for name, deed in (("Dies", "abort()"), ("Hangs", "sleep(600)")):
        binary = tmp_path / f"{name}.vst3/Contents/{platform.machine()}-linux/{name}.so"
        binary.parent.mkdir(parents=True)
        code = "#include <stdlib.h>\n#include <unistd.h>\n"
        code += f"__attribute__((constructor)) void begin() {{ {deed}; }}"
        subprocess.run(
            ["gcc", "-shared", "-fPIC", "-xc", "-", "-o", binary], input=code, text=True, check=True
        )
    (tmp_path / "Old.so").write_text("")
    (tmp_path / "Empty.vst3").mkdir()
    for name, value in (
        ("VST3_PATH", tmp_path),
        ("VOCALBOARD_CACHE", tmp_path / "cache"),
        ("VOCALBOARD_PLUGIN_TIMEOUT_S", 6),
    ):
        monkeypatch.setenv(name, str(value))
    return tmp_path


def test_bad_plugins_get_a_message_and_take_nothing_down(bad_plugins):
    listing = succeeds("plugins").stdout
    for line in (
        "Dies: it crashed",
        "Hangs: it hung",
        "Old: it is a VST2",
        "Empty: it does not load",
        "480 samples of latency",
        "from 1 to 20",
    ):
        assert line in listing
    stamps = {path: path.stat().st_mtime_ns for path in (bad_plugins / "cache").rglob("*.json")}
    (bad_plugins / "bad.toml").write_text('version = 1\n[[chain]]\nplugin = "Dies"')
    assert "crashed" in refuses(
        "render", "in.wav", "-o", bad_plugins / "out.wav", "-p", bad_plugins / "bad.toml"
    )
    assert succeeds("plugins").stdout == listing
    assert stamps and stamps == {
        path: path.stat().st_mtime_ns for path in (bad_plugins / "cache").rglob("*.json")
    }


@pytest.mark.parametrize(
    ("at_the_start", "words", "verdicts"),
    [("time.sleep(3)", "cannot be used: it crashed", 1), ("os._exit(1)", "did not start", 0)],
)
def test_a_plugin_is_not_blamed_for_how_python_starts(
    bad_plugins, monkeypatch, at_the_start, words, verdicts
):
    (bad_plugins / "sitecustomize.py").write_text(f"import os, time; {at_the_start}")
    monkeypatch.setenv("PYTHONPATH", str(bad_plugins))
    monkeypatch.setenv("VOCALBOARD_PLUGIN_TIMEOUT_S", "3")
    with pytest.raises(InputError, match=words):
        load_plugin("Dies")
    assert len(list((bad_plugins / "cache").rglob("*.json"))) == verdicts


def test_beside_live_sound_one_plugin_is_tried_at_a_time_and_quitting_does_not_wait(
    bad_plugins, live, monkeypatch
):
    monkeypatch.setenv("VOCALBOARD_PLUGIN_TIMEOUT_S", "600")
    playing = live("-p", "vocoder", "--web", 0)

    def probes():
        with suppress(psutil.NoSuchProcess):
            found = playing.children("probe")
            assert len(found) <= 1
            return [each for each in found if "Hangs.vst3" in " ".join(each.cmdline()) and each.nice() == 19]

    (hanging,) = wait_for(probes, "the plug-in that hangs to be tried")
    playing.finish(signal.SIGINT, timeout_s=20)
    assert not hanging.is_running()
    assert not [path for path in (bad_plugins / "cache").rglob("*.json") if "hung" in path.read_text()]
