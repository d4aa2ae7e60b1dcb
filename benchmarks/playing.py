"""Runs `vocalboard live` on jackd's dummy driver, and sums several runs up."""

import json
import os
import tempfile
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from bridge.files.midi import write_midi
from tests.support.jackd import Server
from tests.support.live import Live
from tests.support.processors import processors_awake
from tests.support.signals import RATE, cc, held

BLOCK_FRAMES = 128
NOTES = (43, 48, 52, 55, 59, 62, 64, 67)
REAL_TIME = ("-R",)  # jackd goes on without the priority where it may not have it

Stats = dict[str, Any]


def play(*arguments: object, block_frames: int = BLOCK_FRAMES, seconds: float = 10) -> Stats:
    """Return the statistics of one run, on a server of its own."""
    with tempfile.TemporaryDirectory() as folder, closing(Server(block_frames, REAL_TIME)) as server:
        stats = Path(folder, "stats.json")
        options = ("--block", block_frames, "--duration", seconds, "--stats", stats)
        environment = os.environ | server.environment
        with processors_awake(), closing(Live(*arguments, *options, env=environment)) as live:
            live.finish(timeout_s=seconds + 120)
        return json.loads(stats.read_text())


def percents(runs: Sequence[Stats], figure: str = "load_p99") -> list[float]:
    return [100 * each[figure] for each in runs]


def beside_the_load(runs: Sequence[Stats]) -> str:
    own, slowest = (np.median(percents(runs, each)) for each in ("callback_load_p99", "load_max"))
    dropouts = np.median([each["xruns"] for each in runs])
    return f"Within the callback {own:.0f}; slowest {slowest:.0f}; {dropouts:g} dropouts"


def write_speech(corpus: Path, path: Path) -> Path:
    clips = [soundfile.read(each)[0] for each in sorted(corpus.glob("speech/*.flac"))]
    soundfile.write(path, np.concatenate(clips), RATE)
    return path


def write_playing(
    path: Path, seconds: float, controllers: Sequence[int] = (1,), more: Sequence[Any] = ()
) -> Path:
    """Eight notes are held, and each controller moves 50 times a second."""
    moves = [
        cc(number, round(63 + 63 * np.sin(3 * at + number)), at + 0.02 * index / len(controllers))
        for index, number in enumerate(controllers)
        for at in np.arange(0, seconds, 0.02)
    ]
    write_midi(path, sorted([*held(*NOTES), *moves, *more], key=lambda each: each[1]), seconds, 120)
    return path
