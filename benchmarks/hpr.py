"""Harmonic, percussive and residual separation beside librosa, and the upmixer beside ffmpeg's."""

import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path

import librosa
import numpy as np
import soundfile
import soxr
from mir_eval.separation import bss_eval_sources

from benchmarks.corpus import songs
from benchmarks.measure import best_seconds, ffmpeg_filter, write_repeated
from benchmarks.report import Report
from effects import HPREmphasizer, Upmixer, split_hpr
from effects.core.audio import Audio, Doubles
from tests.support.cli import COMMAND
from tests.support.signals import rms, sdr_db, vibrato_item

ITEM_RATE, SONG_RATE = 22050, 44100


def run(report: Report) -> None:
    items = {
        ("tone", "clicks", "noise"): vibrato_item(),
        ("voice", "drum", "applause"): _real_item(report.corpus / "solo"),
    }
    scores = {names: _bss_eval(sources) for names, sources in items.items()}
    first = next(iter(scores.values()))
    for index, (name, target) in enumerate({"tone": 25, "clicks": 4, "noise": 3}.items()):
        report.row(
            f"Vibrato item, tensor-classic, SDR of {name}", first["tensor-classic"][0, index], at_least=target
        )
    report.row("Vibrato item, tensor, SDR of tone", first["tensor"][0, 0], at_least=22)
    _drums(report)
    _speed(report)
    _latency(report)

    methods = list(first)
    print("\n| Source | " + " | ".join(f"{each}: SDR, SIR, SAR" for each in methods) + " |")
    print("| --- " * (len(methods) + 1) + "|")
    for names, by_method in scores.items():
        for index, name in enumerate(names):
            cells = (", ".join(f"{value:.1f}" for value in by_method[each][:, index]) for each in methods)
            print(f"| {name} | {' | '.join(cells)} |")


def _real_item(folder: Path) -> Doubles:
    """Four seconds each, looped as needed. The applause is 10 dB under the other two."""
    sources = []
    for name, level in (("singing-female", 0.1), ("mridangam", 0.1), ("applause", 0.03)):
        audio, rate = soundfile.read(folder / f"{name}.wav", always_2d=True)
        source = np.resize(soxr.resample(audio.mean(axis=1), rate, ITEM_RATE), 4 * ITEM_RATE)
        sources.append(source * level / rms(source))
    return np.stack(sources)


def _bss_eval(sources: Doubles) -> dict[str, Doubles]:
    frames = {"n_fft": 1024, "hop_length": 256, "window": "cosine"}
    spectra = librosa.stft(sources, **frames)
    strongest = np.abs(spectra).argmax(axis=0) == np.arange(3)[:, np.newaxis, np.newaxis]
    estimates = {
        "ideal mask": librosa.istft(spectra.sum(axis=0) * strongest, length=sources.shape[1], **frames)
    }
    for method in ("median", "tensor-classic", "tensor"):
        estimates[method] = np.stack(split_hpr(sources.sum(axis=0), ITEM_RATE, method=method))
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        return {
            name: np.array(bss_eval_sources(sources, each, False)[:3]) for name, each in estimates.items()
        }


def _drums(report: Report) -> None:
    pairs = [(sum(song.values()).mean(axis=0), song["drums"].mean(axis=0)) for song in songs(report.corpus)]
    for residual, margin, lead_db in ((False, 1, 0.5), (True, 2, 0)):
        theirs = np.mean([sdr_db(drums, librosa.effects.hpss(mix, margin=margin)[1]) for mix, drums in pairs])
        for name, settings in (
            ("tensor", {}),
            ("low latency", {"low_latency": True}),
            ("median", {"method": "median"}),
        ):
            parts = [split_hpr(mix, SONG_RATE, residual=residual, **settings) for mix, _ in pairs]
            ours = np.mean(
                [sdr_db(drums, each.percussive) for (_, drums), each in zip(pairs, parts, strict=True)]
            )
            report.row(
                f"Drum SDR, {name}, {'with' if residual else 'no'} residual", ours, 2,
                at_least=None if settings else theirs + lead_db,
                peer=f"librosa, margin {margin}: {theirs:.2f}",
            )  # fmt: skip


def _speed(report: Report) -> None:
    mix = np.concatenate(
        [sum(song.values()) for song in songs(report.corpus) if len(song["drums"]) == 2], axis=1
    )
    seconds = mix.shape[1] / SONG_RATE
    theirs_s = best_seconds(lambda: librosa.effects.hpss(mix), 1)
    ours_s = best_seconds(lambda: split_hpr(mix, SONG_RATE))
    peer = f"{seconds / ours_s:.0f} and {seconds / theirs_s:.1f} times real time"
    report.row("Speed of split_hpr over librosa's", theirs_s / ours_s, at_least=20, peer=peer)
    theirs_s, ours_s = (
        ffmpeg_filter(mix, SONG_RATE, "surround", 3)[1],
        best_seconds(lambda: Upmixer()(mix, SONG_RATE)),
    )
    peer = f"{seconds / ours_s:.0f} and {seconds / theirs_s:.0f} times real time"
    report.row("Speed of the 5.1 upmix over ffmpeg's surround", theirs_s / ours_s, 2, at_least=1, peer=peer)
    _whole_upmix(report, mix)


def _latency(report: Report) -> None:
    for low_latency, limit_ms in ((False, 130), (True, 35)):
        effect = HPREmphasizer(low_latency=low_latency)
        effect(np.zeros(1), SONG_RATE)
        name = "Latency, low setting, ms" if low_latency else "Latency, ms"
        report.row(name, 1000 * effect.latency_samples / SONG_RATE, at_most=limit_ms)


def _whole_upmix(report: Report, mix: Audio) -> None:
    with tempfile.TemporaryDirectory() as folder:
        song, output = Path(folder, "song.wav"), Path(folder, "out.wav")
        write_repeated(song, mix / 2, SONG_RATE, 240)
        commands = (
            [*COMMAND, "render", song, "-o", output, "-p", "upmix-5.1"],
            ["ffmpeg", "-i", song, "-af", "surround", output],
        )

        def run(command: list[object]) -> None:
            subprocess.run(command, check=True, capture_output=True)
            output.unlink()

        times_s = [[best_seconds(partial(run, each), 1) for each in commands] for _ in range(6)][1:]
    ratios, (ours_s, theirs_s) = [theirs / ours for ours, theirs in times_s], np.median(times_s, axis=0)
    title = "Speed of `render -p upmix-5.1` on four minutes, over ffmpeg's whole command"
    report.row(title, ratios, 2, at_least=1.5, peer=f"{ours_s:.1f} and {theirs_s:.1f} s")
