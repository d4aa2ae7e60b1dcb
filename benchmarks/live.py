"""Live playing on jackd's dummy driver, beside a bare pass-through client on a second server."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import soundfile

from benchmarks.report import Report
from bridge.files.midi import write_midi
from tests.support.jackd import Listener, Performer, Server
from tests.support.live import Live
from tests.support.signals import RATE, cc, held, off, on, vowel

BLOCK_FRAMES = 128
NOTES = (43, 48, 52, 55, 59, 62, 64, 67)
REAL_TIME = ("-R",)  # jackd goes on without the priority where it may not have it


def run(report: Report) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        clips = [soundfile.read(path)[0] for path in sorted(report.corpus.glob("speech/*.flac"))]
        soundfile.write(folder / "voice.wav", np.concatenate(clips), RATE)
        write_midi(folder / "held.mid", held(*NOTES), 3600, 120)
        for backend in ("jack", "portaudio"):
            stats = play(
                "-p", "robot-choir", "--backend", backend,
                "--input-file", folder / "voice.wav", "--midi", folder / "held.mid",
            )  # fmt: skip
            report.row(f"Load of 99% of callbacks, {backend}, %", 100 * stats["load_p99"], at_most=25)
        _endurance(report, folder)
    _key_to_sound(report)


def play(*arguments: object, block_frames: int = BLOCK_FRAMES, seconds: float = 20) -> dict[str, Any]:
    """Return the statistics of a `vocalboard live` on a server of its own."""
    with tempfile.TemporaryDirectory() as folder, closing(Server(block_frames, REAL_TIME)) as server:
        stats = Path(folder, "stats.json")
        options = ("--block", block_frames, "--duration", seconds, "--stats", stats)
        with closing(Live(*arguments, *options, env=os.environ | server.environment)) as live:
            live.finish(timeout_s=seconds + 120)
        return json.loads(stats.read_text())


def _endurance(report: Report, folder: Path) -> None:
    seconds = 60 * report.minutes
    wheel = [cc(1, round(63 + 63 * np.sin(at)), at) for at in np.arange(0, seconds, 0.02)]
    programs = [(bytes((0xC0, step % 3)), 10.0 * step) for step in range(1, int(seconds / 10))]
    messages = sorted([*held(*NOTES), *wheel, *programs], key=lambda each: each[1])
    write_midi(folder / "busy.mid", messages, seconds, 120)
    with closing(Server(BLOCK_FRAMES, REAL_TIME)) as ours, closing(Server(BLOCK_FRAMES, REAL_TIME)) as theirs:
        live = Live(
            "-p", "robot-choir", "-p", "vocoder", "-p", "streamer-voice",
            "--input-file", folder / "voice.wav",
            "--midi", folder / "busy.mid", "--record", folder / "take.wav", "--stats", folder / "stats.json",
            "--duration", seconds, env=os.environ | ours.environment,
        )  # fmt: skip
        with closing(live):
            live.expect("Playing")
            command = [sys.executable, "-m", "benchmarks.passthrough", str(seconds)]
            bare = subprocess.Popen(command, env=os.environ | theirs.environment, stdout=subprocess.PIPE)
            processes, memory_mb = [psutil.Process(live.process.pid), *live.children()], []
            for share in (0.2, 0.75):
                time.sleep(share * seconds)
                memory_mb.append(sum(each.memory_info().rss for each in processes) / 1e6)
            live.finish(timeout_s=seconds)
            bare_xruns = int(bare.communicate()[0])
    stats, length = json.loads((folder / "stats.json").read_text()), f"{report.minutes:g} minutes"
    peer = f"pass-through {bare_xruns}"
    report.row(f"Dropouts in {length}", stats["xruns"], 0, at_most=2 * bare_xruns + 5, peer=peer)
    report.row(f"Load of 99% of callbacks in {length}, %", 100 * stats["load_p99"], at_most=25)
    report.row("Memory of both processes, early, MB", memory_mb[0])
    report.row("Memory of both processes, at the end, MB", memory_mb[1], at_most=1.02 * memory_mb[0])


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
