"""How soon commands start, and what ten times the length costs."""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.corpus import songs
from benchmarks.measure import best_seconds, command_peak_mb, write_repeated
from benchmarks.report import Report
from bridge.demo.examples import REMIX
from tests.support.cli import COMMAND

RATE, USUAL_S = 44100, 60


def run(report: Report) -> None:
    song = next(sum(each.values()) for each in songs(report.corpus) if len(each["drums"]) == 2) / 2
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source, remix, output = folder / "song.wav", folder / "remix.toml", folder / "out"
        render = ("render", source, "-o", folder / "out.wav", "--overwrite", "-p")
        choir = (*render, "robot-choir", "--chords", "C F")

        write_repeated(source, song[:1], RATE, 5)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "compiled")}
        for title, arguments, repeats, most_s in (
            ("The first vocoder render, s", choir, 1, 30),
            ("A render of five seconds, s", choir, 5, 1.5),
            ("--help, s", ["--help"], 5, 0.3),
        ):
            command = [*COMMAND, *arguments]
            work = partial(subprocess.run, command, env=environment, capture_output=True, check=True)
            report.row(title, best_seconds(work, repeats), 2, at_most=most_s)

        remix.write_bytes(REMIX.read_bytes())
        for title, arguments in {
            "robot-choir": choir,
            "upmix-5.1": (*render, "upmix-5.1"),
            "split": ("split", source, "-o", output, "--into", "all", "--method", "auditory", "--overwrite"),
            "pitch": ("pitch", source, "-o", folder / "pitch.csv", "--overwrite"),
            "remix": ("remix", remix, "-o", output, "--overwrite"),
        }.items():
            costs = []
            for seconds in (1, USUAL_S, 10 * USUAL_S):  # the first fills the cache of compiled code
                write_repeated(source, song, RATE, seconds)
                costs.append(_seconds_and_mb(arguments))
            _, (usual_s, usual_mb), (long_s, long_mb) = costs
            report.row(f"{title}: time at ten times the length", long_s / usual_s, at_most=11)
            report.row(f"{title}: memory, from {usual_mb:.0f} MB", long_mb / usual_mb, 2, at_most=1.1)


def _seconds_and_mb(arguments: tuple[object, ...]) -> tuple[float, float]:
    peaks_mb = []
    return best_seconds(lambda: peaks_mb.append(command_peak_mb(*arguments)), 1), peaks_mb[0]
