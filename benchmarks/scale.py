"""How soon commands start, and what ten times the length costs."""

import os
import shlex
import subprocess
import tempfile
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import NamedTuple

import soundfile

from benchmarks.corpus import songs
from benchmarks.measure import best_seconds, command_cost, write_repeated
from benchmarks.report import Report
from bridge.demo.examples import REMIX
from bridge.files.midi import write_midi
from effects.core.audio import Audio
from effects.pitch.track import TRACKERS
from effects.separation.spleeter import SPLEETER
from tests.support.cli import COMMAND
from tests.support.signals import off, on

RATE, WARM_UP_S = 44100, 5
_SPLEETER_FULL_S = 100  # its memory rises until its queue of chunks has filled
TUNE = "C3 D3 E3 G3"
ARRANGED = """
version = 1
bpm = 124
track = [
    {name = "Stretched", source = "song.wav", source_bpm = 140, fade_out = "2 bars"},
    {name = "Looped", source = "song.wav", from = "bar 1", to = "bar 2", loop = true},
]
master = {loudness_lufs = -9, true_peak_db = -1}
"""


class Case(NamedTuple):
    command: str
    """On the files of `_write_inputs`. {tune} stands for a note each half second."""
    usual_s: float = 60
    """Short for what is slow, but past the point at which its buffers are full."""
    hides_htdemucs: bool = False
    """For a command that takes the best model there is, and would take minutes with that one."""


CASES = {
    "robot-choir": Case("render song.wav -o out.wav -p robot-choir --chords 'C F'"),
    "upmix-5.1": Case("render song.wav -o out.wav -p upmix-5.1"),
    "harmony": Case("render voice.wav -o out.wav -p harmony --midi tune.mid"),
    "hard-tune": Case("render voice.wav -o out.wav -p hard-tune"),
    "streamer-voice": Case("render voice.wav -o out.wav -p streamer-voice"),
    "streamer-voice, neural": Case(
        "render voice.wav -o out.wav -p streamer-voice --set denoiser.method=neural", 15
    ),
    "karaoke": Case("render song.wav -o out.wav -p karaoke", 30),
    "render to MP3": Case("render song.wav -o out.mp3 -p smooth"),
    "render to FLAC": Case("render song.wav -o out.flac -p smooth"),
    "render a video": Case("render video.mp4 -o out.mp4 -p smooth", 30),
    "split all": Case("split song.wav -o out --into all --method auditory", 30),
    "split voice, neural": Case("split song.wav -o out --into voice --method neural", _SPLEETER_FULL_S),
    "split hpr": Case("split song.wav -o out --into hpr --format flac --plot --project dawproject"),
    "split instruments": Case("split song.wav -o out --into instruments --project reaper", 15),
    **{f"pitch, {each}": Case(f"pitch voice.wav -o out.csv --method {each}") for each in TRACKERS},
    "pitch --plot": Case("pitch voice.wav -o out.mid --plot out.png"),
    "train, a MIDI file": Case("train voice.wav --target tune.mid --plot out.png"),
    "train, typed notes": Case("train voice.wav --target '{tune}'"),
    "train --corrected": Case("train voice.wav --target voice.wav --corrected out.wav"),
    "train --song": Case("train voice.wav --target song.wav --song", _SPLEETER_FULL_S, hides_htdemucs=True),
    "remix": Case("remix remix.toml -o out", 30),
    "remix, stretched and looped": Case("remix arranged.toml -o out --project dawproject", 30),
}


def run(report: Report) -> None:
    song = next(sum(each.values()) for each in songs(report.corpus) if len(each["drums"]) == 2) / 2
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = folder / "song.wav"
        render = ("render", source, "-o", folder / "out.wav", "--overwrite", "-p")
        choir = (*render, "robot-choir", "--chords", "C F")

        write_repeated(source, song[:1], RATE, 5)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "compiled")}
        for title, arguments, repeats, most_s in (
            ("The first vocoder render, s", choir, 1, 30),
            ("A render of five seconds, s", choir, 5, 0.8),
            ("--help, s", ["--help"], 5, 0.3),
        ):
            command = [*COMMAND, *arguments]
            work = partial(subprocess.run, command, env=environment, capture_output=True, check=True)
            report.row(title, best_seconds(work, repeats), 2, at_most=most_s)

    for title, case in CASES.items():
        measure_growth(report, title, case, song)


def measure_growth(report: Report, title: str, case: Case, song: Audio) -> None:
    voice = soundfile.read(report.corpus / "solo/vocadito_1.wav", dtype="float32", always_2d=True)[0].T
    environment, costs = os.environ | {"VOCALBOARD_STEM_CACHE_GB": "0"}, []
    for seconds in (WARM_UP_S, case.usual_s, 10 * case.usual_s):  # the first fills the cache of compiled code
        arguments = shlex.split(case.command.format(tune=f"{TUNE} " * round(seconds / 2)))
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            _write_inputs(song, voice, seconds, with_video="video.mp4" in arguments)
            if case.hides_htdemucs:
                Path(SPLEETER.path.name).symlink_to(SPLEETER.path)
                environment["VOCALBOARD_CACHE"] = folder
            costs.append(command_cost(*arguments, environment=environment))
    _, usual, long = costs
    report.row(
        f"{title}: processor time at ten times {case.usual_s:g} s, from {usual.processor_s:.1f} s",
        long.processor_s / usual.processor_s,
        at_most=11,
    )
    report.row(f"{title}: memory, from {usual.peak_mb:.0f} MB", long.peak_mb / usual.peak_mb, 2, at_most=1.1)


def _write_inputs(song: Audio, voice: Audio, seconds: float, *, with_video: bool) -> None:
    write_repeated(Path("song.wav"), song, RATE, seconds)
    write_repeated(Path("voice.wav"), voice, RATE, seconds)
    notes = [(48 + (0, 2, 4, 7)[beat % 4], beat / 2) for beat in range(round(2 * seconds))]
    messages = [each for key, at_s in notes for each in (on(key, at_s), off(key, at_s + 0.4))]
    write_midi(Path("tune.mid"), messages, seconds, 120)
    Path("remix.toml").write_bytes(REMIX.read_bytes())
    Path("arranged.toml").write_text(ARRANGED, encoding="utf-8")
    if with_video:
        picture = ("-f", "lavfi", "-i", f"testsrc2=size=320x180:duration={seconds}")
        quickly = ("-preset", "ultrafast", "-aac_coder", "fast")
        subprocess.run(
            ["ffmpeg", "-v", "error", *picture, "-i", "song.wav", *quickly, "video.mp4"], check=True
        )
