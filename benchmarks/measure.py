"""Time and memory, and ffmpeg as a peer."""

import io
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from effects.core.audio import Audio
from tests.support.needs import ROOT

# A small parent, because a child's peak starts from the size of the process that forked it.
_COST_OF_CHILD = """
import resource, subprocess, sys
wanted, quiet = int(sys.argv[1]), subprocess.DEVNULL
assert subprocess.run(sys.argv[2:], stdout=quiet, stderr=quiet if wanted else None).returncode == wanted
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)
"""


class Cost(NamedTuple):
    processor_s: float
    """User and system time of a command and its children, which other programs disturb less than a clock."""
    peak_mb: float
    """The resident memory of its largest process."""


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The quickest of a few runs, which leaves out compiling and other programs' interruptions."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command_cost(*arguments: object, environment: dict[str, str] | None = None, status: int = 0) -> Cost:
    """Of a `vocalboard` command, which must end with `status`."""
    return python_cost("-m", "bridge.cli", *arguments, environment=environment, status=status)


def python_cost(*arguments: object, environment: dict[str, str] | None = None, status: int = 0) -> Cost:
    command = [sys.executable, "-c", _COST_OF_CHILD, str(status), sys.executable, *map(str, arguments)]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout
    return Cost(*map(float, printed.split()))


def command_peak_mb(*arguments: object) -> float:
    return command_cost(*arguments).peak_mb


def extract(commit: str, folder: Path) -> Path:
    """Our own code as it was then, for a peer."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder.resolve()


def write_repeated(path: Path, audio: Audio, rate: int, seconds: float) -> None:
    with soundfile.SoundFile(path, "w", rate, len(audio), "PCM_16") as file:
        while (left := round(seconds * rate) - file.frames) > 0:
            file.write(audio[:, :left].T)


def ffmpeg_filter(audio: Audio, rate: int, graph: str, repeats: int = 1) -> tuple[Audio, float]:
    """Return the filter's output, and its time over that of ffmpeg doing nothing."""
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "in.wav"), Path(folder, "out.wav")
        soundfile.write(source, audio.T, rate, "FLOAT")

        def run(graph: str) -> None:
            options = ["-v", "error", "-y", "-filter_threads", "1", "-i", source, "-af", graph]
            subprocess.run(["ffmpeg", *options, "-c:a", "pcm_f32le", result], check=True)

        idle_s = best_seconds(lambda: run("anull"), repeats)
        busy_s = best_seconds(lambda: run(graph), repeats)
        output = soundfile.read(result, dtype="float32", always_2d=True)[0]
        return np.ascontiguousarray(output.T), busy_s - idle_s
