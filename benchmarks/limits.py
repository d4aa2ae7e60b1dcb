"""Remixes at their largest: ten times the automation points or tempo changes, and the most tracks."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mido
import numpy as np

from benchmarks.measure import write_repeated
from benchmarks.report import Report
from bridge import render_remix
from bridge.remix.load import MAX_TRACKS
from tests.support.cli import COMMAND
from tests.support.remixes import arrangement_of
from tests.support.signals import noise

RATE = 16000  # low, so that the cost of the audio hides little
MOST_GROWTH = 12
MAC_OPEN_FILES = 256
_TICKS_A_BEAT = 480
_MOST_RUNS, _ENOUGH_S = 3, 10.0

Case = Callable[[Path, int], str]
"""Writes the inputs for so many points or changes into a folder, and returns the remix's one track."""


def _automation(folder: Path, points: int, target: str) -> str:
    _write_source(folder, points / 20)
    curve = [[number / 20, -6 * (number % 2)] for number in range(points)]
    return f'chain = [{{effect = "Gain"}}]\nautomation = [{{target = "{target}", points = {curve}}}]'


def _automation_in_bars(folder: Path, bars: int) -> str:
    _write_source(folder, 1)
    _write_tempo_map(folder, 3 * bars)
    curve = [[f"bar {number + 1} beat 2", -6 * (number % 2)] for number in range(bars)]
    return f'midi = "tempo.mid"\nautomation = [{{target = "gain_db", points = {curve}}}]'


def _tempo_changes(folder: Path, beats: int, lines: str) -> str:
    _write_source(folder, beats / 2)
    _write_tempo_map(folder, beats)
    return f'midi = "tempo.mid"\n{lines}'


def _looped_bar(folder: Path, beats: int) -> str:
    return _tempo_changes(folder, beats, f"source_bpm = 120\nto_s = 2\nloop = {beats // 4}")


def _write_source(folder: Path, seconds: float) -> None:
    write_repeated(folder / "source.wav", np.atleast_2d(noise(1, level=0.002)), RATE, seconds)


def _write_tempo_map(folder: Path, beats: int) -> None:
    """A note and another tempo on each beat, and another metre in each bar."""
    track, metres = mido.MidiTrack(), {0: 2, 2: 4}
    for beat in range(beats):
        if numerator := metres.get(beat % 6):
            track.append(mido.MetaMessage("time_signature", numerator=numerator))
        bpm = (110, 130)[beat % 2] + beat / beats  # never the same, so that no stretch is used twice
        track.append(mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(bpm)))
        track.append(mido.Message("note_on", note=60))
        track.append(mido.Message("note_off", note=60, time=_TICKS_A_BEAT))
    mido.MidiFile(tracks=[track], ticks_per_beat=_TICKS_A_BEAT).save(folder / "tempo.mid")


def _render(remix: Path, project: str | None = None) -> None:
    render_remix(remix, remix.parent / "out", project=project, overwrite=True)


_UNSTRETCHED = partial(_tempo_changes, lines="")
CASES: dict[str, tuple[Case, int, Callable[[Path], object]]] = {
    "points of a parameter's automation": (partial(_automation, target="gain.gain_db"), 1200, _render),
    "points of a fader's automation": (partial(_automation, target="gain_db"), 1200, _render),
    "points in bars of changing tempo and metre, loaded": (_automation_in_bars, 1200, arrangement_of),
    "tempo changes, stretched": (partial(_tempo_changes, lines="source_bpm = 120"), 120, _render),
    "tempo changes, stretched and looped": (_looped_bar, 120, _render),
    "tempo changes, into a DAWproject": (_UNSTRETCHED, 600, partial(_render, project="dawproject")),
    "tempo changes, into a REAPER project": (_UNSTRETCHED, 600, partial(_render, project="reaper")),
}


def run(report: Report) -> None:
    os.environ["VOCALBOARD_STEM_CACHE_GB"], limit_gb = "0", os.environ.get("VOCALBOARD_STEM_CACHE_GB", "")
    try:
        for title, (case, count, work) in CASES.items():
            _processor_s(case, 8, work)  # compiles and imports
            usual_s, long_s = (_processor_s(case, size, work) for size in (count, 10 * count))
            measure = f"Processor time at ten times {count} {title}, from {usual_s:.2f} s"
            report.row(measure, long_s / usual_s, at_most=MOST_GROWTH)
        report.row(
            f"Stems of {MAX_TRACKS} tracks under `ulimit -n {MAC_OPEN_FILES}`",
            _stems_under_the_limit(),
            0,
            at_least=MAX_TRACKS,
        )
    finally:
        os.environ["VOCALBOARD_STEM_CACHE_GB"] = limit_gb


def _processor_s(case: Case, count: int, work: Callable[[Path], object]) -> float:
    """The least of a few runs, in this process, as a command's start would hide the growth."""
    with tempfile.TemporaryDirectory() as name:
        remix = Path(name, "remix.toml")
        times_s: list[float] = []
        remix.write_text(f'version = 1\n[[track]]\nsource = "source.wav"\n{case(remix.parent, count)}\n')
        while len(times_s) < _MOST_RUNS and sum(times_s) < _ENOUGH_S:
            start_s = time.process_time()
            work(remix)
            times_s.append(time.process_time() - start_s)
    return min(times_s)


def _stems_under_the_limit() -> int:
    """With carriers, separated stems, stretching and a project."""
    kinds = ("stem = 'percussive'", "source_bpm = 100", "preset = 'vocoder'\ncarrier = '0'", "")
    tracks = (f"[[track]]\nname = '{n}'\nsource = 'source.wav'\n{kinds[n % 4]}\n" for n in range(MAX_TRACKS))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_source(folder, 5)
        (folder / "remix.toml").write_text(f"version = 1\n{''.join(tracks)}")
        limited = ["sh", "-c", f'ulimit -n {MAC_OPEN_FILES} && exec "$@"', "sh", *COMMAND]
        arguments = ["remix", folder / "remix.toml", "-o", folder / "out", "--project", "dawproject"]
        if subprocess.run([*limited, *arguments], stdout=subprocess.DEVNULL).returncode:
            return 0
        return len(list((folder / "out" / "stems").glob("*.wav")))
