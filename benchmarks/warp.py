"""Songs warped onto a grid 10% away: where their beats land, and what becomes of their hits."""

import os
import tempfile
import time
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import numpy as np
import soundfile
from scipy.signal import find_peaks

from benchmarks.report import Report
from effects.core.audio import Audio, Doubles
from tests.support.remixes import Mixed, arrangement_of, write_remix
from tests.support.signals import db, rms

_RATIOS = (1.1, 0.9)
_CLICK_RATE = 16000
_HIT_RISE_DB = 20.0
"""A hit of a drum stem is measured only if it stands out this far from the 50 ms before it."""


def run(report: Report) -> None:
    corpus = report.corpus.resolve()
    with tempfile.TemporaryDirectory() as name, chdir(name), patch.dict(os.environ, VOCALBOARD_CACHE=name):
        songs = sorted(corpus.glob("rhythm/*.ogg"))
        for ratio in _RATIOS:
            errors_ms = np.array([_beat_error_ms(song, ratio) for song in songs])
            measure = (
                f"At {ratio:g} times the tempo, songs of {len(songs)} with a median beat within 30 ms, %"
            )
            report.row(measure, 100 * np.mean(errors_ms <= 30), at_least=80)
            report.row("The median song's, ms", float(np.median(errors_ms)))
        _hits(report, sorted(corpus.glob("songs/*/")))


def _beat_error_ms(song: Path, ratio: float) -> float:
    """A click on each labelled beat is rendered by the song's own analysis, and found again in the stem."""
    labelled_s = np.loadtxt(song.with_suffix(".beats"), ndmin=2)[:, 0]
    clicks = np.zeros(round(soundfile.info(song).duration * _CLICK_RATE), np.float32)
    clicks[np.minimum(len(clicks) - 1, np.round(labelled_s * _CLICK_RATE).astype(int))] = 0.9
    soundfile.write("clicks.wav", clicks, _CLICK_RATE, "FLOAT")
    bpm = round(ratio * 60 / float(np.median(np.diff(labelled_s))), 2)
    track = f"source = 'clicks.wav'\nsong = '{song}'\nsource_bpm = 'auto'"
    warped = np.abs(Mixed(write_remix(track, top=f"bpm = {bpm}"))["clicks"])
    found, _ = find_peaks(warped, 0.1 * warped.max(), distance=_CLICK_RATE // 10)
    beats = found / _CLICK_RATE * bpm / 60
    return float(np.median(np.abs(beats - np.round(beats))) * 60_000 / bpm)


def _hits(report: Report, songs: list[Path]) -> None:
    """Real stems, warped together by the analysis of their mix."""
    changes, levels_db, pictures, speeds = [], [], [], []
    for number, song in enumerate(songs):
        stems = {path.stem: soundfile.read(path, dtype="f4", always_2d=True) for path in song.glob("*.flac")}
        mix, rate = sum(audio for audio, _ in stems.values()), stems["drums"][1]
        soundfile.write("song.wav", mix, rate, "FLOAT")
        bpm = round(
            arrangement_of(write_remix("source = 'song.wav'", top="bpm = 'auto'")).grid.bpm
            * _RATIOS[number % 2]
        )
        tracks = [f"source = '{song / stem}.flac'\nsong = 'song.wav'\nsource_bpm = 'auto'" for stem in stems]
        path, start_s = write_remix(*tracks, top=f"bpm = {bpm}"), time.process_time()
        together = Mixed(path)
        speeds.append(len(mix) / rate / (time.process_time() - start_s) * len(stems) * mix.shape[1] / 2)
        timing = arrangement_of(path).lanes[0].cuts[0].clip.timing
        whole = Mixed(write_remix("source = 'song.wav'\nsource_bpm = 'auto'", top=f"bpm = {bpm}"))
        levels_db.append(db(rms(together["mix"]) / rms(whole["mix"])))
        drums = stems["drums"][0][:, 0]
        pairs = [
            (_around(drums, at_s, rate), _around(together["drums"], timing.remix_s(at_s), rate))
            for at_s in _hits_s(drums, rate)
            if timing.from_s + 0.2 < at_s < timing.to_s - 0.2
        ]
        changes += [_shape(after, rate) - _shape(before, rate) for before, after in pairs]
        pictures += [(song.name, rate, *pairs[len(pairs) // 2])] if pairs else []
    for measure, values in zip(
        (
            "more in the 50 ms before them, dB",
            "later, ms",
            "higher at their peak, dB",
            "more from 15 to 50 ms, dB",
        ),
        np.transpose(changes),
        strict=True,
    ):
        report.row(f"{len(values)} clear hits of real drums: {measure}", values.tolist())
    report.row("Warped stems' sum over the warped song, dB", levels_db, 2)
    report.row("Speed for each stereo stem, times real time", speeds)
    if report.plots:
        _plot(report, pictures)


def _hits_s(drums: Audio, rate: int) -> list[float]:
    hop = rate // 1000
    powers = (drums[: len(drums) // hop * hop].reshape(-1, hop) ** 2).mean(axis=1)
    found, _ = find_peaks(powers, 0.02 * powers.max(), distance=80)
    return [
        peak * hop / rate
        for peak in found.tolist()
        if peak > 60 and powers[peak] > 10 ** (_HIT_RISE_DB / 10) * powers[peak - 60 : peak - 10].mean()
    ]


def _around(audio: Audio, at_s: float, rate: int) -> Audio:
    return audio[round((at_s - 0.06) * rate) :][: round(0.16 * rate)]


def _shape(hit: Audio, rate: int) -> Doubles:
    """A smeared hit has more before it and a lower peak, and a doubled one has more after it."""
    reached, ms = np.maximum.accumulate(np.abs(hit[: round(0.075 * rate)])), rate // 1000
    start = int(np.argmax(reached >= 0.3 * reached[-1]))
    before, after = hit[: 50 * ms], hit[75 * ms : 110 * ms]
    return np.array([db(rms(before)), 1000 * start / rate, db(reached[-1]), db(rms(after))])


def _plot(report: Report, pictures: list[tuple[str, int, Audio, Audio]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(16, 9), layout="tight")
    for row, (name, rate, *hits) in zip(
        figure.subplots(len(pictures), 2, sharey="row"), pictures, strict=True
    ):
        for axes, title, hit in zip(row, (name, "warped"), hits, strict=True):
            axes.plot(1000 * np.arange(len(hit)) / rate - 60, hit, linewidth=0.5)
            axes.set_ylabel(title)
    report.save(figure, "warped-hits.png")
