"""How every effect is called, and how its parameters are checked."""

import mido
import numpy as np
import pedalboard
import pytest

from effects import Vocoder
from tests.support.effects import Late, Marker, Widen
from tests.support.signals import noise, on


@pytest.mark.parametrize("shape", [(500,), (1, 500), (2, 500), (500, 2), (500, 1), (6, 2), (2, 2), (0, 2)])
def test_the_layout_is_kept(shape):
    audio = np.random.default_rng(0).uniform(-1, 1, shape)
    result = Late()(audio, 48000)
    assert result.dtype == np.float32
    np.testing.assert_array_equal(result, audio.astype("f4"))


def test_added_channels_follow_the_layout():
    assert Widen()(np.ones(50), 48000).shape == (2, 50)
    assert Widen().process(np.ones((50, 1)), 48000).shape == (50, 2)


def test_a_short_block_has_the_layout_of_its_stream():
    effect, audio = Late(frames=1), noise(0.01, channels=2).T
    blocks = [effect(block, 48000, reset=False) for block in (audio[:100], audio[100:102], audio[102:103])]
    np.testing.assert_array_equal(np.concatenate(blocks)[1:], audio[:102])


def test_a_stream_result_is_never_the_callers_array():
    audio = noise(0.01)
    assert not np.shares_memory(Late(frames=0)(audio, 48000, reset=False), audio)


def test_events_act_at_their_sample_in_both_spellings():
    midi = [
        mido.Message("note_on", time=0.01),
        ([0x90, 60, 1], 0.005),
        mido.MetaMessage("text"),
        (b"\xf8", 0),
    ]
    assert np.flatnonzero(Marker()(np.zeros(999), 48000, 64, midi=midi)).tolist() == [240, 480]


def test_an_event_past_the_block_waits_for_its_time():
    effect = Marker()
    assert not effect(np.zeros(100), 48000, reset=False, midi=[on(60, 0.003)]).any()
    assert np.flatnonzero(effect(np.zeros(100), 48000, reset=False)).tolist() == [44]


def test_a_fixed_parameter_takes_effect_in_mid_stream():
    effect = Late()
    effect(np.zeros(10), 48000, reset=False)
    effect.frames = 3
    assert effect(np.ones(5), 48000, reset=False).tolist() == [0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("mix", 1.5, "from 0 to 1"),
        ("mix", float("nan"), "from 0 to 1"),
        ("mix", "loud", "from 0 to 1"),
        ("mix", True, "from 0 to 1"),
        ("attack_ms", -1, "from 1 to 5000 ms"),
        ("inversion", 1.5, "whole number from 0 to 3"),
        ("inversion", 10**400, "whole number from 0 to 3"),
        ("pulse", "triangel", "one of saw.*Did you mean 'triangle'"),
        ("freeze", "no", "true or false"),
        ("chord", "J7", "A to G"),
    ],
)
def test_a_bad_value_names_the_good_ones(name, value, message):
    with pytest.raises(ValueError, match=message):
        Vocoder(**{name: value})
    vocoder = Vocoder()
    with pytest.raises(ValueError, match=message):
        setattr(vocoder, name, value)
    assert repr(vocoder) == "Vocoder()"


def test_misuse_names_the_remedy():
    with pytest.raises(TypeError, match="Did you mean 'glide_ms'"):
        Vocoder(glide=3)
    with pytest.raises(AttributeError, match="Did you mean 'pulse'"):
        Vocoder().puls = "square"
    with pytest.raises(TypeError, match="floating point"):
        Vocoder()(np.zeros(9, np.int16), 48000)
    with pytest.raises(TypeError, match="read_midi"):
        Vocoder()(np.zeros(9), 48000, midi=mido.MidiFile())
    with pytest.raises(ValueError, match="sample rate"):
        Vocoder()(np.zeros(9), 0)


def test_pedalboard_refuses_our_effects():
    with pytest.raises(TypeError, match="as_plugin"):
        pedalboard.Pedalboard([Vocoder()])
