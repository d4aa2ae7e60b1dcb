"""The contract. Every effect in the catalogue and every factory preset is held to it."""

import sys
from functools import partial
from inspect import isfunction

import numpy as np
import pedalboard
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from scipy.signal import correlate

from bridge import Chain, Control, Mix, Node, load_preset
from bridge.chain.catalogue import catalogue
from bridge.presets.locate import factory_folder
from effects import Choice, Integer, Number, Switch, Vocoder
from effects.core.parameters import Text
from effects.registry import EFFECTS
from tests.support.catalogue import NOT_STREAMED, RATES, SLOW_METHODS, maker, usable
from tests.support.signals import bend, cc, db, error_db, held, noise, off, on, rms, streamed, sung, vowel

MIDI = [*held(48, 52, 55), off(52, 0.0713), on(57, 0.0713), cc(1, 90, 0.1011), bend(3000, 0.13)]


def tangle():
    branches = [Chain([Vocoder(stereo=True), pedalboard.Reverb()]), Node(pedalboard.Resample(), wet=0.5)]
    return Chain([pedalboard.Pedalboard([pedalboard.BrickwallLimiter()]), Mix(branches), pedalboard.Gain(-6)])


MAKERS = {
    **{name: maker(name, entry) for name, entry in catalogue().items() if name not in NOT_STREAMED},
    **{path.stem: lambda path=path: load_preset(path) for path in sorted(factory_folder().glob("*.toml"))},
    "tangle": tangle,
}


@pytest.fixture(params=MAKERS)
def name(request):
    return request.param


def voice(seconds, rate, channels, seed=0):
    """A sung note with breath, different in each channel."""
    return sung([52], seconds, rate, 0, vibrato_cents=60) * np.linspace(1, 0.5, channels, dtype="f4")[
        :, None
    ] + noise(seconds, rate, channels, 0.02, seed)


def assert_stream_equals_whole(make, audio, rate, sizes):
    before = audio.copy()
    effect = make()
    whole = effect(audio, rate, midi=MIDI)
    assert whole.dtype == np.float32 and whole.shape[-1] == audio.shape[-1]
    latency = effect.latency_samples
    effect = make()
    stream = streamed(effect, np.pad(audio, ((0, 0), (0, latency))), rate, sizes, MIDI)
    assert effect.latency_samples == latency
    assert np.isfinite(whole).all()
    if whole.any():
        assert error_db(stream[:, latency:], whole) < -80
    else:  # some settings mute everything
        assert db(np.abs(stream[:, latency:]).max()) < -260
    np.testing.assert_array_equal(audio, before)
    return whole


block_sizes = st.lists(
    st.integers(1, 3) | st.integers(4, 300) | st.integers(301, 20000), min_size=1, max_size=8
)


@settings(max_examples=8)
@given(rate=st.sampled_from(RATES), channels=st.integers(1, 2), sizes=block_sizes, seed=st.integers(0, 99))
@example(rate=192000, channels=2, sizes=[2, 1, 9000, 3, 500], seed=0)
def test_any_cutting_equals_the_whole(name, rate, channels, sizes, seed):
    rate = usable(name, rate)
    if np.mean(sizes) < 100:
        sizes = [*sizes, 1000]  # keeps the test short; the next one has single frames throughout
    whole = assert_stream_equals_whole(MAKERS[name], voice(0.3, rate, channels, seed), rate, sizes)
    assert rms(whole) > 1e-4


@pytest.mark.parametrize("channels", [1, 2])
def test_single_frames_equal_the_whole(name, channels):
    past_the_midi_s = MIDI[-1][1] + 0.03
    whole = assert_stream_equals_whole(MAKERS[name], voice(past_the_midi_s, 8000, channels), 8000, [1])
    assert rms(whole) > 1e-4


@pytest.mark.parametrize("name", [name for name in catalogue() if name in MAKERS])
def test_moves_by_controller_do_not_depend_on_the_cutting(name):
    def make(key):
        effect = MAKERS[name]()
        chain = effect if type(effect) is Chain else Chain([effect])
        chain.node(0).add_control(Control(1, key))
        return chain

    live = [
        key for key, each in catalogue()[name].parameters.items() if each.live and not isinstance(each, Text)
    ]
    for key in [*live, "wet"]:
        assert_stream_equals_whole(partial(make, key), voice(0.3, 16000, 2), 16000, [5, 128, 1, 333])


def values_of(parameter):
    if isinstance(parameter, Number):
        # Loading a plug-in in an earlier test can turn subnormals off for the whole thread.
        return st.floats(parameter.low, parameter.high, allow_subnormal=False)
    if isinstance(parameter, Integer):
        return st.integers(parameter.low, parameter.high)
    if isinstance(parameter, Choice):
        return st.sampled_from([each for each in parameter.choices if each not in SLOW_METHODS])
    return st.booleans() if isinstance(parameter, Switch) else st.just(parameter.default)


@pytest.mark.parametrize("effect_class", EFFECTS)
@settings(max_examples=40)
@given(data=st.data(), rate=st.sampled_from(RATES[:-1]), sizes=block_sizes)
def test_any_settings_keep_the_contract(effect_class, data, rate, sizes):
    optional = {key: values_of(each) for key, each in effect_class.parameters().items()}
    values = data.draw(st.fixed_dictionaries({}, optional=optional))
    if "min_hz" in optional:
        assume(
            values.get("min_hz", effect_class.min_hz.default)
            < values.get("max_hz", effect_class.max_hz.default)
        )
    whole = assert_stream_equals_whole(
        lambda: effect_class(**values), voice(0.3, rate, 2), rate, [*sizes, 700]
    )
    assert np.abs(whole).max() < 30


# Filters turn the phase, which moves the peak of their response by a fraction of their cutoff's period.
FILTERED_MS = {"LowpassFilter": 0.07, "LadderFilter": 0.07, "radio": 0.3}
# These make a voice's wave anew, so only its envelope can line up: from and to what lag.
REMADE_MS = {
    # Whole periods of the voice, of 4.5 ms here, are repeated or dropped.
    **dict.fromkeys(("Harmonizer", "PitchCorrector", "harmony", "hard-tune"), (-0.7, 0.7)),
    # Rubber Band spreads a swell over its frames.
    "PitchShift": (-1.5, 0.5),
    # The carrier rings in the formants' filter.
    **dict.fromkeys(("Vocoder", "vocoder", "robot-choir", "echo-choir", "talkbox"), (0.3, 1.5)),
    "chord-pads": (-0.3, 1),
    # Besides, these have filters, and gates that open within a swell.
    **dict.fromkeys(("deep", "high"), (-0.3, 1)),
    **dict.fromkeys(("monster", "robot"), (0.5, 2)),
}
# A shifter that only tunes passes a hiss as it is. These do not, and so cannot be checked to the frame.
WITHOUT_DRY_HISS = {
    "PitchShift",
    "Vocoder",
    "vocoder",
    "robot-choir",
    "echo-choir",
    "talkbox",
    "chord-pads",
    "robot",
}
WITHOUT_DRY_HISS |= {"deep", "high", "monster"}


def lag_frames(late, early):
    return np.argmax(np.abs(correlate(late, early))) - len(early) + 1


@pytest.mark.parametrize("rate", [16000, 48000])
def test_output_lines_up_with_input(name, rate):
    """With the stream equal to the whole, this shows that the reported latency is true."""
    time = np.arange(3 * rate // 4) / rate
    swells = np.exp(-(((time - 0.3) / 0.012) ** 2)) + np.exp(-(((time - 0.62) / 0.008) ** 2))
    hiss = noise(0.25, rate)
    if name == "acapella":  # which passes nothing without a singer
        hiss += sung([64], 0.25, rate, 0, vibrato_cents=60)
    audio = np.concatenate((vowel(0.75, rate, 220, peak=0.03) * swells, hiss), dtype="f4")
    output = np.atleast_2d(MAKERS[name]()(audio, rate, midi=held(69)))
    voiced, hissed = np.split(output, [len(time)], axis=1)
    if name in REMADE_MS:
        voiced = voiced[:, : round(0.7 * rate)]  # before the hiss can reach back into it
        earliest_ms, latest_ms = REMADE_MS[name]
        assert earliest_ms < 1000 * lag_frames((voiced**2).sum(axis=0), swells**2) / rate < latest_ms
    if name not in WITHOUT_DRY_HISS:
        assert 0 <= lag_frames(hissed[0], hiss) <= FILTERED_MS.get(name, 0) * rate / 1000


def test_reset_forgets_everything(name):
    effect, audio = MAKERS[name](), voice(0.3, 16000, 2)
    fresh_stream = effect(audio, 16000, reset=False, midi=MIDI)
    fresh_whole = MAKERS[name]()(audio, 16000, midi=MIDI)
    np.testing.assert_array_equal(effect(audio, 16000, midi=MIDI), fresh_whole)
    effect(noise(0.2, 16000, 2), 16000, reset=False, midi=[on(70), cc(64, 127), on(72, 5.0)])
    effect.reset()
    np.testing.assert_array_equal(effect(audio, 16000, reset=False, midi=MIDI), fresh_stream)


def test_silence_gives_silence(name):
    output = MAKERS[name]()(np.zeros((2, 20000), "f4"), 48000, midi=MIDI)
    # The GSM codec has no code for zero, and idles at -66 dBFS.
    assert db(np.abs(output).max()) < (-60 if name == "GSMFullRateCompressor" else -140)


@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf, 3e38])
def test_a_bad_sample_poisons_nothing(name, poison):
    clean = voice(0.4, 16000, 2)
    clean[:, 1000:1003] = 0
    bad = clean.copy()
    bad[:, 1000:1003] = poison
    np.testing.assert_array_equal(*(MAKERS[name]()(each, 16000, midi=MIDI) for each in (bad, clean)))


@pytest.mark.parametrize("frames", [0, 1, 2])
def test_the_shortest_signals_keep_their_length(name, frames):
    for shape in ((frames,), (2, frames)):
        assert MAKERS[name]()(np.full(shape, 0.1), 44100).shape[-1] == frames


def test_no_kernel_needs_compiling_for_a_second_set_of_types():
    """A second signature would be compiled when it is first met, which may be in the audio callback."""
    for make in MAKERS.values():
        for audio in (voice(0.1, 16000, 1), voice(0.1, 16000, 2).astype(float)):
            audio.flags.writeable = False
            streamed(make(), audio, 16000, [1, 7, 500], MIDI)
            make()(audio.T, 16000.0, midi=MIDI)
    modules = [module for key, module in sys.modules.items() if key.startswith(("effects.", "bridge."))]
    kernels = {each for module in modules for each in vars(module).values() if hasattr(each, "py_func")}
    assert len(kernels) > 5
    pinned = [each for module in modules for each in vars(module).values() if isfunction(each)]
    sources = [each.py_func for each in kernels] + [
        each.__wrapped__ for each in pinned if "compile" in vars(each)
    ]
    inner = {name for each in sources for name in each.__code__.co_names}  # compiled with their callers
    assert [each for each in kernels if len(each.signatures) > 1 and each.__name__ not in inner] == []
