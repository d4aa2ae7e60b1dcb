"""Checks the computer's set-up, and says what to install or change."""

import math
import sys
from collections.abc import Iterator
from time import perf_counter

from bridge.live.survey import System, survey

Finding = tuple[str, str, str]
"""ok, note or fix; the subject; and what was found, with any remedy."""
_TEST_RATE_HZ, _TEST_BLOCK_FRAMES, _TEST_BLOCKS = 48000, 128, 200


def findings(
    systems: list[System] | None = None, *, may_listen: bool = True, with_separation: bool = True
) -> list[Finding]:
    """systems: a survey, if one was just made.

    may_listen: whether to open the microphone, which may be in use.
    with_separation: whether to report on the models that split songs, which the app shows by themselves.
    """
    jack, portaudio, midi = systems or survey()
    return [
        *_audio(jack, portaudio, midi),
        *(_microphone(jack, portaudio) if may_listen else ()),
        *_priority(),
        _speed(),
        *(_neural() if with_separation else ()),
        _denoiser(),
        _chord_model(),
        *_plug_in(),
        *_presets(),
    ]


def _audio(jack: System, portaudio: System, midi: System) -> Iterator[Finding]:
    can_play = not jack.problem or portaudio.count("audio output")
    needs = [(portaudio, not can_play), (midi, bool(jack.problem))]
    if sys.platform == "linux" or not jack.problem:  # elsewhere few have JACK, and nobody needs it
        needs.insert(0, (jack, not can_play))
    for system, needed in needs:
        if system.problem:
            yield "fix" if needed else "note", system.name, system.problem
        else:
            yield "ok", system.name, system.summary
        yield from (("note", system.name, advice) for advice in system.advice)
    if not can_play:
        yield "fix", "Output", "there is none, so only files can be rendered. Plug a device in."
    if not jack.count("MIDI input") + midi.count("MIDI input"):
        yield "note", "Keyboard", 'there is none. Plug one in at any time, or try --chords "C Am F G".'


def _microphone(jack: System, portaudio: System) -> Iterator[Finding]:
    """A system that denies the microphone gives zeros, and no error."""
    from bridge.live.advice import advice
    from bridge.live.survey import listen, listen_on_jack
    from effects.core.errors import InputError

    if not jack.count("audio input") + portaudio.count("audio input"):
        yield "fix", "Microphone", "there is none. Plug one in and allow its use, or try --input-file."
    else:
        try:
            name, peak = listen() if jack.problem else listen_on_jack()
        except InputError as error:
            yield "fix", "Microphone", str(error)
            return
        if peak:
            yield "ok", "Microphone", f"{name}, at {20 * math.log10(peak):.0f} dB"
        else:
            yield "fix", "Microphone", f"{name} gives only zeros. {advice().allow_microphone}"


def _neural() -> Iterator[Finding]:
    from effects.separation.registry import MODELS

    for method, model in MODELS.items():
        yield _model(model.name, model.what_is_missing(f"the {method} method"), model.what_is_damaged())


def _denoiser() -> Finding:
    from effects.speech import deep_filter

    return _model("DeepFilterNet3", deep_filter.what_is_missing(), deep_filter.what_is_damaged())


def _chord_model() -> Finding:
    from effects.analysis.crema import CREMA

    return _model(CREMA.name, CREMA.what_is_missing("the crema method of `analyse`"), CREMA.what_is_damaged())


def _model(name: str, missing: str, damage: str) -> Finding:
    if missing:
        return "note", "Neural", missing
    if damage:
        return "fix", "Neural", damage
    return "ok", "Neural", f"{name} is installed"


def _plug_in() -> Iterator[Finding]:
    from bridge.plugins.folders import installed_plugins, is_our_shell
    from bridge.vst3.install import examine

    bundles = [*filter(is_our_shell, installed_plugins())]
    if not bundles:
        yield "note", "Plug-in", "it is not installed. For a DAW, run `vocalboard daw install`."
    for bundle in bundles:
        problem = examine(bundle)[1]
        yield ("fix", "Plug-in", f"{bundle}: {problem}") if problem else ("ok", "Plug-in", f"{bundle} plays")


def _priority() -> list[Finding]:
    if sys.platform == "linux":
        import os
        import resource

        if os.geteuid() and not resource.getrlimit(resource.RLIMIT_RTPRIO)[0]:
            advice = "you may not run real-time threads, which jackd needs and PipeWire gets from rtkit. "
            return [
                ("note", "Priority", advice + "If you hear dropouts, join the audio group and log in again.")
            ]
    return []


def _speed() -> Finding:
    import numpy as np

    from bridge.presets.load import load_preset
    from bridge.presets.locate import factory_folder

    choir, times_s = load_preset(factory_folder() / "robot-choir.toml"), []
    choir.node("vocoder").set("chord", "Cmaj9")
    for block in np.random.default_rng(0).normal(0, 0.1, (_TEST_BLOCKS, _TEST_BLOCK_FRAMES)):
        began_s = perf_counter()
        choir(block, _TEST_RATE_HZ, reset=False)
        times_s.append(perf_counter() - began_s)
    load = float(np.median(times_s)) * _TEST_RATE_HZ / _TEST_BLOCK_FRAMES
    finding = f"robot-choir takes {load:.0%} of a block of {_TEST_BLOCK_FRAMES} frames"
    return ("ok", "Speed", finding) if load < 0.3 else ("note", "Speed", f"{finding}. Play with --block 512.")


def _presets() -> Iterator[Finding]:
    from bridge.presets.load import load_preset
    from bridge.presets.locate import all_presets, user_folder
    from effects.core.errors import InputError

    sound = 0
    for path in all_presets().values():
        try:
            load_preset(path)
            sound += 1
        except InputError as error:
            yield "fix", "Presets", str(error)
    yield "ok", "Presets", f"{sound} load; yours go in {user_folder()}"
