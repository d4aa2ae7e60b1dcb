"""Check the set-up, and say what to install or change."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from time import perf_counter
from typing import TYPE_CHECKING

from bridge.cli.console import print_table

if TYPE_CHECKING:
    from bridge.live.survey import System

Finding = tuple[str, str, str]
_TEST_RATE_HZ, _TEST_BLOCK_FRAMES, _TEST_BLOCKS = 48000, 128, 200


def add_arguments(parser: ArgumentParser) -> None:
    pass


def run(arguments: Namespace) -> None:
    from bridge.live.survey import survey

    print_table([*_audio(*survey()), *_priority(), _speed(), *_presets()])


def _audio(jack: System, portaudio: System, midi: System) -> Iterator[Finding]:
    can_play = not jack.problem or portaudio.count("audio output")
    for system, needed in ((jack, not can_play), (portaudio, not can_play), (midi, bool(jack.problem))):
        if system.problem:
            yield "fix" if needed else "note", system.name, system.problem
        else:
            yield "ok", system.name, system.summary
        yield from (("note", system.name, advice) for advice in system.advice)
    if not can_play:
        yield (
            "fix",
            "Output",
            "there is none, so only files can be rendered. Plug a device in, or start JACK.",
        )
    if not jack.count("audio input") + portaudio.count("audio input"):
        yield "fix", "Microphone", "there is none. Plug one in and allow its use, or try --input-file."
    if not jack.count("MIDI input") + midi.count("MIDI input"):
        yield "note", "Keyboard", 'there is none. Plug one in at any time, or try --chords "C Am F G".'


def _priority() -> Iterator[Finding]:
    if sys.platform == "linux":
        import os
        import resource

        if os.geteuid() and not resource.getrlimit(resource.RLIMIT_RTPRIO)[0]:
            advice = "you may not run real-time threads, which jackd needs and PipeWire gets from rtkit. "
            yield "note", "Priority", advice + "If you hear dropouts, join the audio group and log in again."


def _speed() -> Finding:
    import numpy as np

    from bridge.presets.load import load_preset
    from bridge.presets.locate import factory_folder

    chain, times_s = load_preset(factory_folder() / "robot-choir.toml"), []
    chain.node("vocoder").set("chord", "Cmaj9")
    for block in np.random.default_rng(0).normal(0, 0.1, (_TEST_BLOCKS, _TEST_BLOCK_FRAMES)):
        began_s = perf_counter()
        chain(block, _TEST_RATE_HZ, reset=False)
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
