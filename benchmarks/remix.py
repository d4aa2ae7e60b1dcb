"""The mix graph: its nulls, its speed beside the renderer before it, and its growth."""

import os
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np
import soundfile

from benchmarks.measure import command_cost, extract, write_repeated
from benchmarks.report import Report
from bridge import render_remix
from bridge.demo.examples import REMIX
from effects.core.audio import fit_channels
from tests.support.remixes import mixed, write_remix
from tests.support.signals import db, rms

_BEFORE_THE_GRAPH = "a3e0ee1"
_MOST_GROWTH, _MOST_MEMORY_GROWTH = 11, 1.1
_LATENT = "{effect = 'HPREmphasizer'}"
_HALL = "name = 'Hall'\nchain = [{effect = 'Reverb'}]"
_SONG = "source = 'song.wav'\n"


def run(report: Report) -> None:
    stems = [
        soundfile.read(path, dtype="f4", always_2d=True)
        for path in sorted(report.corpus.glob("songs/Falcon69/*"))
    ]
    song, rate = fit_channels(sum(audio for audio, _ in stems).T, 2) / 2, stems[0][1]
    with tempfile.TemporaryDirectory() as name, chdir(name), patch.dict(os.environ, VOCALBOARD_CACHE=name):

        def write_song(seconds: float) -> None:
            write_repeated(Path("song.wav"), song, rate, seconds)

        write_song(20)
        _nulls(report)
        _growth(report)
        _memory(report, write_song)
        write_song(240)
        _speed(report)


def _nulls(report: Report) -> None:
    sent = f"{_SONG}gain_db = -3\nsend = {{Bus = 0}}"
    heard = mixed(sent, buses=[f"name = 'Bus'\nchain = [{_LATENT}, {{effect = 'Invert'}}]"])
    report.row(
        "A latent, inverted bus and its send, dB", db(rms(heard["mix"]) / rms(heard["song"])), 0, at_most=-50
    )
    heard = mixed(
        f"{_SONG}name = 'a'\npreset = 'robot-choir'\nchords = 'auto'\nsend = {{Hall = -6}}",
        f"{_SONG}name = 'b'\npan = 0.4\noutput = 'Group'",
        buses=(
            _HALL,
            f"name = 'Group'\nside_chain = 'a'\nsend = {{Hall = -9}}\n"
            f"chain = [{_LATENT}, {{effect = 'Ducker'}}]",
        ),
    )
    summed = np.sum([heard[name] for name in ("a", "Hall", "Group")], axis=0, dtype=float)
    report.row(
        "The stems' sum less the mix, dB", db(rms(summed - heard["mix"]) / rms(summed)), 0, at_most=-100
    )


def _speed(report: Report) -> None:
    """The whole command, with the stems in the cache, taking turns with the old one."""
    old = {**os.environ, "PYTHONPATH": str(extract(_BEFORE_THE_GRAPH, Path("old")))}
    stems = [
        f"{_SONG}stem = '{stem}'\nmethod = 'auditory'"
        for stem in ("vocals", "harmonic", "percussive", "residual")
    ]
    remixes = {
        "four stems": write_remix(*stems).read_text(),
        "the song alone, resampled": write_remix(_SONG, top="sample_rate = 48000").read_text(),
        "the example remix": REMIX.read_text(),
    }
    for title, text in remixes.items():
        Path("remix.toml").write_text(text)
        arguments = ("remix", "remix.toml", "-o", "timed", "--overwrite")
        pairs = [
            [command_cost(*arguments, environment=environment).processor_s for environment in (None, old)]
            for _ in range(report.runs + 1)
        ][1:]
        peer = f"{median(old_s for _, old_s in pairs):.1f} s"
        ratios = [new_s / old_s for new_s, old_s in pairs]
        report.row(
            f"Four minutes' export over that before the graph: {title}", ratios, 2, at_most=1, peer=peer
        )


def _growth(report: Report) -> None:
    def tracks(count: int) -> Path:
        lines = f"{_SONG}gain_db = -40\nsend = {{Hall = -6}}\nchain = [{{effect = 'Compressor'}}]"
        return write_remix(*[lines] * count, buses=[_HALL])

    def clips(count: int) -> Path:
        listed = (f"{{from = 'bar {1 + n % 7}', length = '1 beat', fade_in_s = 0.1}}" for n in range(count))
        return write_remix(f"{_SONG}source_bpm = 'auto'\nclip = [{', '.join(listed)}]", top="bpm = 120")

    for title, write, count in (("tracks", tracks, 8), ("clips", clips, 100)):
        usual_s, long_s = (_processor_s(write(size)) for size in (count, 10 * count))
        report.row(
            f"Time at ten times {count} {title}, from {usual_s:.2f} s", long_s / usual_s, at_most=_MOST_GROWTH
        )


def _processor_s(remix: Path) -> float:
    """The least of three, in this process, as a command's start would hide the growth."""
    times_s = []
    for _ in range(3):
        start_s = time.process_time()
        render_remix(remix, "grown", overwrite=True)
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def _memory(report: Report, write_song: Callable[[float], None]) -> None:
    """Of a mash-up from nothing: analysed, warped, sung, sent to a bus and mastered."""
    tracks = (
        f"{_SONG}source_bpm = 'auto'",
        f"{_SONG}preset = 'robot-choir'\nchords = 'auto'\nsend = {{Hall = 0}}",
    )
    write_remix(*tracks, top="bpm = 120", buses=[_HALL], master="loudness_lufs = -16")
    sizes_mb = []
    for seconds in (10, 60, 600):  # the first compiles
        write_song(seconds)
        sizes_mb.append(command_cost("remix", "remix.toml", "-o", "long", "--overwrite").peak_mb)
    measure = f"Memory at ten minutes over that at one, from {sizes_mb[1]:.0f} MB"
    report.row(measure, sizes_mb[2] / sizes_mb[1], 2, at_most=_MOST_MEMORY_GROWTH)
