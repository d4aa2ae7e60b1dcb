"""pedalboard's own effects in a chain."""

import inspect

import numpy as np
import pedalboard
import pytest
from pedalboard import Pedalboard

from bridge import Chain
from bridge.chain.native.declarations import BUILT_IN_CLASSES, native_parameters, read_native
from tests.support.signals import RATE, cents_off, db, error_db, noise, part, rms, sine, streamed


def make(name):
    if name == "Convolution":
        return pedalboard.Convolution(noise(0.05), sample_rate=RATE)
    return BUILT_IN_CLASSES[name]()


def test_every_built_in_effect_is_declared():
    abstract = ("ExternalPlugin", "IIRFilter", "Plugin")
    theirs = {
        name
        for name, each in vars(pedalboard).items()
        if inspect.isclass(each)
        and issubclass(each, pedalboard.Plugin)
        and not issubclass(each, pedalboard.PluginContainer | pedalboard.ExternalPlugin)
        and name not in abstract
    }
    assert theirs == set(BUILT_IN_CLASSES)


@pytest.mark.parametrize("name", BUILT_IN_CLASSES)
def test_declarations_match_the_plugin(name):
    plugin = make(name)
    settable = {
        key for key, each in inspect.getmembers(type(plugin)) if isinstance(each, property) and each.fset
    }
    declared = native_parameters(type(plugin))
    assert set(declared) == settable
    node = Chain([plugin]).node(0)
    for key, parameter in declared.items():
        assert read_native(plugin, key) == parameter.default
        for end in (
            getattr(parameter, "low", parameter.default),
            getattr(parameter, "high", parameter.default),
        ):
            node.set(key, end)
            assert np.isfinite(Chain([plugin])(noise(0.05), RATE)).all()
        node.set(key, parameter.default)


@pytest.mark.parametrize("rate", [16000, 44100, 48000])
@pytest.mark.parametrize("name", [name for name in BUILT_IN_CLASSES if name != "PitchShift"])
def test_a_plugin_gives_what_pedalboard_gives(name, rate):
    audio = noise(0.7, rate, 2)
    assert error_db(Chain([make(name)])(audio, rate), Pedalboard([make(name)])(audio, rate)) < -120


def test_nested_boards_give_what_pedalboard_gives():
    def board():
        branches = [pedalboard.Chain([pedalboard.Delay(0.01), pedalboard.Chorus()]), pedalboard.Distortion()]
        return Pedalboard([pedalboard.Compressor(-30, 4), pedalboard.Mix(branches), pedalboard.Reverb()])

    audio = noise(0.5, channels=2)
    assert error_db(Chain([board()])(audio, RATE), board()(audio, RATE)) < -120


@pytest.mark.parametrize("semitones", [-24, -12, -1, 7, 24])
def test_pitch_shift_sounds_when_streamed(semitones):
    chain = Chain([Pedalboard([pedalboard.PitchShift(semitones)])])
    output = part(streamed(chain, sine(440, 3), RATE, [128]), 0.5, 3)
    assert abs(cents_off(output, 440 * 2 ** (semitones / 12))) < 0.5
    levels = [db(rms(each) / rms(sine(440, 1))) for each in output.reshape(-1, 1200)]
    assert min(levels) > -1 and max(levels) < 1


def test_pitch_shift_moves_while_playing_without_gaps():
    chain, tone, parts = Chain([pedalboard.PitchShift()]), sine(440, 4), []
    for block, semitones in zip(tone.reshape(4, -1), (0, -12, 12, 5), strict=True):
        chain[0].semitones = semitones
        parts.append(chain(block, RATE, reset=False))
        assert abs(cents_off(part(parts[-1], 0.4, 1), 440 * 2 ** (semitones / 12))) < 0.5
    assert np.count_nonzero(np.concatenate(parts)[RATE // 4 :] == 0) < 10


def test_a_rate_that_a_plugin_refuses_gets_a_remedy():
    with pytest.raises(ValueError, match=r"MP3Compressor cannot run.*96000 Hz.*Convert"):
        Chain([pedalboard.MP3Compressor()])(noise(0.1), 96000)
