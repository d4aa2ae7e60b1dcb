"""A side chain from a channel, a port or a file, on a real JACK server."""

import os
import re
import signal
from ctypes.util import find_library

import numpy as np
import pytest
import soundfile

from bridge import Chain
from bridge.live.backends.channels import main_channels
from bridge.live.engine.mixer import Mixer
from bridge.live.engine.player import Player
from bridge.live.messages import SetMixer
from effects import Ducker, StreamSpec
from tests.support.cli import refuses, succeeds
from tests.support.jackd import wait_for
from tests.support.needs import require
from tests.support.signals import RATE, db, noise, part, rms

MUSIC, VOICE = 0.25, 0.125
DUCKER = '{effect = "Ducker", attack_ms = 1, hold_ms = 0, release_ms = 5, depth_db = %d}'


@pytest.fixture(autouse=True)
def presets(tmp_path):
    for name, chain in (
        ("duck", DUCKER % 12),
        ("late", '{effect = "BrickwallLimiter"}, ' + DUCKER % 20),
        ("plain", '{effect = "Gain"}'),
    ):
        (tmp_path / f"{name}.toml").write_text(f"version = 1\nchain = [{chain}]")


class Interface:
    """Steady levels on its outputs, so that a leak or a lost block cannot be taken for ducking."""

    def __init__(self, server, name, *levels):
        self.levels, self.client = [*levels], server.client(name)
        self._ports = [self.client.outports.register(f"capture_{n + 1}") for n in range(len(levels))]
        self.client.set_process_callback(self._process)
        self.client.activate()

    def _process(self, _):
        for port, level in zip(self._ports, self.levels, strict=True):
            port.get_array()[:] = level


def expect_gain(stage, gain_db):
    def heard():
        stage.listener.begin()
        return np.median(stage.listener.so_far(4800), axis=1)

    wanted = pytest.approx(MUSIC * 10 ** (gain_db / 20), rel=1e-3)
    wait_for(lambda: heard() == wanted, lambda: f"{gain_db} dB, not {heard()}", 20)


@pytest.mark.parametrize("backend", ["jack", "portaudio"])
@pytest.mark.parametrize(
    ("levels", "options"),
    [((0, MUSIC), "1"), ((MUSIC, 0, 0), "2,3"), ((0.5, 0), "2 --input-file music.wav")],
)
def test_channels_of_the_input_duck_it_and_do_not_leak(server, stage, live, backend, levels, options):
    require(backend == "jack" or find_library("portaudio"), "PortAudio is not installed")
    soundfile.write("music.wav", np.full(RATE, MUSIC), RATE, "FLOAT")
    interface = Interface(server, "interface", *levels)
    devices = ("--backend", backend, "--input", "interface", "--output", "listener")
    live("-p", "duck.toml", *devices, "--side-chain", *options.split())
    expect_gain(stage, 0)
    interface.levels[int(options.split()[0][-1]) - 1] = VOICE
    expect_gain(stage, -12)


def test_a_port_ducks_through_a_change_of_preset_a_bypass_and_a_restart_without_it(server, stage, live):
    Interface(server, "interface", MUSIC)
    guitar = Interface(server, "guitar", VOICE)
    devices = ("--input", "interface", "--output", "listener", "--side-chain", "guitar")
    playing = live("-p", "duck.toml", "-p", "late.toml", *devices)
    expect_gain(stage, -12)
    for action, gain_db in (("next", -20), ("bypass", 0), ("bypass", -20)):
        succeeds("send", action)
        expect_gain(stage, gain_db)
    os.kill(playing.engine().pid, signal.SIGKILL)
    playing.expect("again:")
    expect_gain(stage, -20)

    guitar.client.close()
    os.kill(playing.engine().pid, signal.SIGKILL)
    playing.expect("again:")
    expect_gain(stage, 0)
    Interface(server, "guitar", VOICE)
    expect_gain(stage, -20)


@pytest.mark.real_time
def test_a_file_stays_lined_up_with_the_input_s_behind_a_late_effect(stage, live):
    music, voice = np.full(RATE // 2, MUSIC), np.zeros(RATE // 3)
    voice[RATE // 4 :] = VOICE
    soundfile.write("music.wav", music, RATE, "FLOAT")
    soundfile.write("voice.wav", voice, RATE, "FLOAT")
    options = ("--input-file", "music.wav", "--side-chain", "voice.wav", "--output", "listener")
    live("-p", "late.toml", *options, "--record", "take.wav", "--duration", 2).finish()
    is_ducked = soundfile.read("take.wav")[0][RATE // 8 : 3 * RATE // 2, 0] < 0.95 * MUSIC
    starts = RATE // 8 + np.flatnonzero(is_ducked[1:] & ~is_ducked[:-1])
    assert starts == pytest.approx(RATE * np.array([0.25, 0.75, 1.25]), abs=8)


def test_one_that_nothing_listens_to_and_a_ducker_without_one_are_pointed_out(server, stage, live):
    Interface(server, "interface", MUSIC, VOICE)
    devices = ("--input", "interface", "--output", "listener")
    playing = live("-p", "plain.toml", *devices, "--side-chain", 2)
    wait_for(lambda: "no effect listens to the side chain" in "".join(playing.lines), lambda: playing.lines)
    playing.finish(signal.SIGTERM)
    live("-p", "duck.toml", *devices).expect("it has no side chain")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("3", "channels 1 to 2"),
        ("3 --backend portaudio", "channels 1 to 2"),
        ("0", "numbers from 1"),
        ("1,2,3", "one channel or a pair"),
        ("1,2", "leaves none for the input"),
        ("interface", "leaves none for the input"),
        ("guitar", "Choose from: .*interface:capture_2"),
        ("guitar --backend portaudio", "only JACK"),
        ("voice.wav", "voice.wav"),
        ("side.wav --record side.wav --overwrite", "side.wav.* input"),
    ],
)
def test_mistakes(server, stage, tmp_path, options, reason):
    require("portaudio" not in options or find_library("portaudio"), "PortAudio is not installed")
    Interface(server, "interface", MUSIC, VOICE)
    soundfile.write(tmp_path / "side.wav", noise(0.1), RATE)
    arguments = ("-p", "duck.toml", "--input", "interface", "--output", "listener", "--duration", 1)
    assert re.search(reason, refuses("live", *arguments, "--side-chain", *options.split(), cwd=tmp_path))


@pytest.mark.parametrize(
    ("asked", "side_chain", "expected"),
    [((), (), [1, 2]), ((), (2,), [1]), ((), (1,), [2]), ((), (1, 2), [3, 4]), ((2,), (2,), [2])],
)
def test_a_stereo_preset_gets_the_channels_that_are_left(asked, side_chain, expected):
    assert main_channels(asked, side_chain, 2, 8, "it") == expected


def test_a_mute_silences_the_side_chain_too():
    spec, chain = StreamSpec(RATE, 1, RATE, live=True, side_chain_channels=1), Chain([Ducker(release_ms=5)])
    chain.start(spec)
    player, sound = Player(chain, spec, 1), noise(1, channels=1)
    player.mixer = Mixer(spec, SetMixer())
    ducked = player.process(sound, [], side_chain=sound)
    assert db(rms(part(ducked, 0.5, 1)) / rms(sound)) == pytest.approx(-12, abs=0.2)
    player.mixer.settings = SetMixer(is_muted=True)
    player.process(sound, [], side_chain=sound)
    assert chain.readings()["ducker"]["gain_reduction_db"] == 0 and player.fault is None
