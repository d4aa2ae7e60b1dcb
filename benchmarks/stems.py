"""HT-Demucs' stems; both models on one core and on two; and a remix that is rendered again."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter

import numpy as np
import soxr

from benchmarks.corpus import karaoke, karaoke_gain_db, songs
from benchmarks.measure import command_peak_mb, write_repeated
from benchmarks.report import Report
from effects import split_instruments, split_voice
from effects.core.audio import Audio, fit_channels
from effects.separation.htdemucs import HTDEMUCS
from tests.support.signals import error_db, sdr_db

RATE = 44100
_SONG_S = 240
_LOSS_DB = 0.3
_REMIX = """version = 1
[[track]]
source = "song.wav"
stem = "vocals"
gain_db = {}
[[track]]
source = "song.wav"
stem = "drums"
"""


def run(report: Report) -> None:
    HTDEMUCS.load()
    stems = songs(report.corpus)
    vocals_db, drums_db, sum_db = _quality(stems, RATE)
    report.row("Vocals SDR, dB", vocals_db, 2, at_least=11.8)
    report.row("Drums SDR, dB", drums_db, 2, at_least=12)
    report.row("The stems' sum against the mix, dB", sum_db, 0, at_most=-100)
    for rate in (48000, 96000):
        converted = [
            {name: soxr.resample(each.T, RATE, rate).T for name, each in song.items()} for song in stems
        ]
        loss_db = np.subtract((vocals_db, drums_db), _quality(converted, rate)[:2]).max()
        report.row(f"Loss at {rate} Hz, dB", loss_db, 2, at_most=_LOSS_DB)
    _mono(report, [song for song in stems if len(song["vocals"]) == 2])
    clips = karaoke(report.corpus)[::4]
    for method, least_db in (("htdemucs", 12), ("neural", None)):
        gains = [
            karaoke_gain_db(each, split_voice(each.mixture, 16000, method=method).vocals) for each in clips
        ]
        report.row(f"Karaoke gain on every fourth clip, {method}, dB", np.mean(gains), 2, at_least=least_db)
    _speed(report, np.concatenate([fit_channels(sum(song.values()), 2) for song in stems], axis=1) / 2)


def _quality(stems: list[dict[str, Audio]], rate: int) -> tuple[float, float, float]:
    rows = []
    for song in stems:
        parts = split_instruments(mix := sum(song.values()), rate)
        rows.append(
            (
                sdr_db(song["vocals"], parts.vocals),
                sdr_db(song["drums"], parts.drums),
                error_db(sum(parts), mix),
            )
        )
    return *np.mean(rows, axis=0)[:2], max(row[2] for row in rows)


def _mono(report: Report, stereo: list[dict[str, Audio]]) -> None:
    """Against the same sound on two channels; and against real stereo, whose width helps the model."""
    mono = [{name: fit_channels(each, 1) for name, each in song.items()} for song in stereo]
    doubled = [{name: fit_channels(each, 2) for name, each in song.items()} for song in mono]
    ours = _quality(mono, RATE)[:2]
    for name, other, most_db in (
        ("the same on two channels", doubled, _LOSS_DB),
        ("real stereo", stereo, None),
    ):
        loss_db = np.subtract(_quality(other, RATE)[:2], ours).max()
        report.row(f"Loss in mono against {name}, dB", loss_db, 2, at_most=most_db)


@contextmanager
def _on(cores: int) -> Iterator[None]:
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(before)[:cores])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def _timed(*command: object) -> tuple[float, float]:
    began_s = perf_counter()
    peak_mb = command_peak_mb(*command, "--overwrite")
    return perf_counter() - began_s, peak_mb


def _speed(report: Report, medley: Audio) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for method, into, seconds in (("neural", "voice", _SONG_S), ("htdemucs", "instruments", 60)):
            write_repeated(song := folder / "song.wav", medley, RATE, seconds)
            runs = []
            for cores in (1, 2):
                with _on(cores):
                    runs.append(
                        _timed("split", song, "-o", folder / "stems", "--into", into, "--method", method)
                    )
            (one_s, _), (two_s, peak_mb) = runs
            peer = f"{seconds / one_s:.1f} and {seconds / two_s:.1f} times real time"
            report.row(f"`split` by {method}, two cores over one", one_s / two_s, 2, at_least=1.6, peer=peer)
            report.row(f"Its memory for {seconds} s, MB", peak_mb, 0, at_most=2000)

        write_repeated(
            song, medley * np.random.default_rng().uniform(0.9, 1), RATE, _SONG_S
        )  # new to the cache
        runs = []
        for gain_db in (0, -3):
            (folder / "remix.toml").write_text(_REMIX.format(gain_db))
            runs.append(_timed("remix", folder / "remix.toml", "-o", folder / "remix"))
        report.row(f"Memory of a remix that separates {_SONG_S} s, MB", runs[0][1], 0, at_most=2000)
        report.row(
            "The same again with a fader moved, s", runs[1][0], peer=f"the first time, {runs[0][0]:.0f}"
        )
