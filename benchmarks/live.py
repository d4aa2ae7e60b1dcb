"""`robot-choir` played live: its load while knobs move, and the time from a key to its sound."""

import os
import tempfile
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.playing import (
    BLOCK_FRAMES,
    Stats,
    beside_the_load,
    percents,
    play,
    write_playing,
    write_speech,
)
from benchmarks.report import Report
from bridge.presets.locate import factory_folder
from tests.support.jackd import Listener, Performer, Server
from tests.support.live import Live
from tests.support.signals import RATE, off, on, vowel

SECONDS = 10
# The two that cost most, as each needs a filter designed.
MORE_KNOBS = """
[[control]]
cc = 20
target = "vocoder.tilt_compensation"

[[control]]
cc = 21
target = "vocoder.formant_shift_semitones"
"""


def run(report: Report) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, runs = Path(name), defaultdict[str, list[Stats]](list)
        voice, knobs = write_speech(report.corpus, folder / "voice.wav"), folder / "knobs.toml"
        knobs.write_text((factory_folder() / "robot-choir.toml").read_text() + MORE_KNOBS)
        wheel = ("-p", "robot-choir", "--midi", write_playing(folder / "wheel.mid", SECONDS))
        three = ("-p", knobs, "--midi", write_playing(folder / "three.mid", SECONDS, (1, 20, 21)))
        cases = {
            "the mod wheel moving, JACK": (*wheel, "--backend", "jack"),
            "two vocoder knobs moving too, JACK": (*three, "--backend", "jack"),
            "the mod wheel moving, PortAudio": (*wheel, "--backend", "portaudio"),
        }
        for _ in range(report.runs):
            for title, options in cases.items():
                runs[title].append(play(*options, "--input-file", voice, seconds=SECONDS))
    for title, each in runs.items():
        report.row(
            f"Load of 99% of blocks, {title}, %", percents(each), at_most=12, peer=beside_the_load(each)
        )
    _key_to_sound(report)


def _key_to_sound(report: Report) -> None:
    starts = [round(RATE * (0.5 + 1.0 * step)) + 37 * step for step in range(5)]
    midi = [each for at in starts for each in (on(60, at / RATE), off(60, at / RATE + 0.1))]
    with closing(Server(BLOCK_FRAMES)) as server:
        listener = Listener(server, Performer(server))
        devices = ("--input", "performer", "--output", "listener", "--midi-in", "keys")
        dry = ("--set", "reverb.wet_level=0")  # or one note's tail would hide the next one's start
        with closing(Live("-p", "robot-choir", *devices, *dry, env=os.environ | server.environment)) as live:
            live.expect("Playing")
            heard = np.abs(listener.hear(vowel(5), midi)[0])
    delays = [np.flatnonzero(heard[at:] > 0.01 * heard.max())[0] for at in starts]
    report.row("Key to sound at -40 dB, frames", max(delays), 0, at_most=BLOCK_FRAMES + RATE // 100)
