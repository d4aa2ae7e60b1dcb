"""Hosted plug-ins, live."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.support.jackd import wait_for
from tests.support.signals import RATE, error_db, noise, on

pytestmark = [pytest.mark.usefixtures("witness"), pytest.mark.xdist_group("witness")]


def write_preset(plugin, values="", after=""):
    Path("mine.toml").write_text(f'version = 1\n[[chain]]\nplugin = "{plugin}"\n{values}\n{after}')
    return "mine.toml"


@pytest.mark.real_time
@pytest.mark.parametrize("plugin", ["Witness.vst3", "Witness.lv2"])
def test_it_gets_the_tempo_the_keys_and_the_side_chain(stage, plugin):
    soundfile.write("side.wav", np.full(RATE, 0.25), RATE, "FLOAT")
    preset = write_preset(
        plugin, 'shows = "tempo"\nstereo = true', '[[control]]\ncc = 20\ntarget = "witness.shows"'
    )
    stage.start("-p", preset, "--bpm", 93, "--side-chain", "side.wav")
    quiet = np.zeros(RATE // 4, "f4")
    assert stage.hear(quiet)[0] == pytest.approx(0.093)
    assert stage.hear(quiet, [(b"\xb0\x14\x20", 0)])[1, -1000:] == pytest.approx(0.25)
    notes = stage.hear(quiet, [(b"\xb0\x14\x40", 0), on(57, 0.1)])[0]
    assert np.flatnonzero(notes).tolist() == [RATE // 10] and notes.max() == pytest.approx(0.057)


@pytest.mark.real_time
@pytest.mark.parametrize("plugin", ["Witness.vst3", "Witness.lv2"])
def test_a_latency_that_a_knob_changes_is_compensated_anew(stage, plugin):
    Path("mine.toml").write_text(
        f"""version = 1
        chain = [{{effect = "Mix", branches = [{{plugin = "{plugin}"}}, {{effect = "Invert"}}]}}]
        control = [{{cc = 20, target = "witness.delay", min = 0, max = 300}}]"""
    )
    stage.start("-p", "mine.toml")
    assert stage.hear(noise(0.05), [(b"\xb0\x14\x7f", 0)]).any()
    wait_for(lambda: not stage.hear(noise(0.2)).any(), "the two branches to cancel again")


@pytest.mark.real_time
@pytest.mark.parametrize("deadly_note", [1, 2], ids=["crashes", "hangs"])
def test_one_that_prints_and_then_fails_twice_is_left_out(stage, deadly_note):
    playing = stage.start("-p", write_preset("Witness.lv2", 'shows = "events"\nstereo = true'))
    assert stage.hear(noise(0.1), [on(3)]).max() == pytest.approx(0.003)
    for _ in range(2):
        engine = playing.engine()
        stage.performer.play(noise(0.05), [on(deadly_note)])
        wait_for(lambda engine=engine: not engine.is_running(), "the engine to end")
        playing.expect("Trying to open")
        playing.expect("again")
    assert any("witness" in line.lower() for line in playing.lines)
    assert error_db(stage.hear(noise(0.2))[0], noise(0.2)) < -100
