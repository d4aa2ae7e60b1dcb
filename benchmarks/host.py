"""The host's overhead, a remix, and a batch."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pedalboard

from benchmarks.corpus import songs
from benchmarks.measure import best_seconds, command_peak_mb, write_repeated
from benchmarks.report import Report
from bridge import Chain
from bridge.demo.examples import REMIX

RATE, SONG_S = 44100, 240


def run(report: Report) -> None:
    song = (
        np.concatenate(
            [sum(each.values()) for each in songs(report.corpus) if len(each["drums"]) == 2], axis=1
        )
        / 2
    )
    long = np.ascontiguousarray(np.tile(song, 6))
    boards = {
        "gate, compressor, filter, reverb": lambda: [
            pedalboard.NoiseGate(-60),
            pedalboard.Compressor(-20, 3),
            pedalboard.PeakFilter(),
            pedalboard.Reverb(),
        ],
        "gain alone": lambda: [pedalboard.Gain(-3)],
    }
    for name, make in boards.items():
        hosts = (Chain(make()), pedalboard.Pedalboard(make()))
        ours, theirs = (best_seconds(partial(host, long, RATE), 5) for host in hosts)
        report.row(f"Time of a Chain over a Pedalboard's: {name}", ours / theirs, 2, at_most=1.1)

    with tempfile.TemporaryDirectory() as name:
        folder, peaks_mb = Path(name), []
        (folder / "remix.toml").write_bytes(REMIX.read_bytes())
        for seconds in (2, SONG_S):  # the first fills the cache of compiled code
            write_repeated(folder / "song.wav", song, RATE, seconds)
            command = ("remix", folder / "remix.toml", "-o", folder / "out", "--overwrite")
            taken_s = best_seconds(lambda command=command: peaks_mb.append(command_peak_mb(*command)), 1)
        report.row("The example remix of four minutes, times real time", SONG_S / taken_s, at_least=8)
        report.row("Its memory, MB", peaks_mb[-1], 0, at_most=600)

        (folder / "takes").mkdir()
        for number in range(8):
            os.link(folder / "song.wav", folder / "takes" / f"{number}.wav")
        batch = (
            "render",
            folder / "takes",
            "-o",
            folder / "batch",
            "-p",
            "robot-choir",
            "--chords",
            "C F",
            "--overwrite",
        )
        one_s, two_s = (
            best_seconds(lambda jobs=jobs: command_peak_mb(*batch, "--jobs", jobs), 1) for jobs in (1, 2)
        )
        report.row("A batch of eight songs on two cores, over one", one_s / two_s, 2, at_least=1.7)
