"""The VST3 in minihost, beside the same chain in this process."""

import tempfile
from pathlib import Path
from time import perf_counter, sleep

import numpy as np
import pedalboard
import soundfile

from benchmarks.measure import best_seconds, command_peak_mb
from benchmarks.report import Report
from bridge import load_preset, render_file
from bridge.files.midi import write_midi
from bridge.vst3.bundle import NAME, build_bundle
from tests.support.daw import Track, project_of
from tests.support.signals import RATE, held

NOTES = held(43, 48, 52, 55)
SONG_S = 180


def run(report: Report) -> None:
    clips = [soundfile.read(path, dtype="f4")[0] for path in sorted(report.corpus.glob("speech/*.flac"))]
    voice = np.tile(np.resize(np.concatenate(clips), SONG_S * RATE), (2, 1))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build_bundle(bundle := folder / NAME)
        load_s = best_seconds(lambda: pedalboard.load_plugin(str(bundle)), 3)
        report.row("Loading in pedalboard, s", load_s, 2, at_most=3)
        _overhead(report, bundle, voice)
        _bounce(report, bundle, voice, folder)


def _overhead(report: Report, bundle: Path, voice: np.ndarray, frames: int = 128) -> None:
    """All that a block costs with an empty chain: the host, the shell, the round trip and the player."""
    track, output = Track(bundle, largest=frames, side=0, offline=False), np.zeros((2, frames), "f4")
    track.open(project_of())
    peer = Track(Path("/usr/lib/vst3/ZamGEQ31.vst3"), largest=frames, side=0, offline=False)

    def median_us(plugin, pause_s: float) -> float:
        times_s = []
        for start in range(0, 5 * RATE, frames):
            block = voice[:, start : start + frames].copy()
            if pause_s:
                sleep(pause_s)
            began_s = perf_counter()
            plugin.process(block, output)
            times_s.append(perf_counter() - began_s)
        return 1e6 * float(np.median(times_s))

    for name, pause_s, at_most in (("back to back", 0, 100), ("at a sound card's pace", frames / RATE, None)):
        theirs = f"ZamGEQ31, in the host's process, {median_us(peer.plugin, pause_s):.0f}"
        row = f"Overhead for a block of {frames}, {name}, median, µs"
        report.row(row, median_us(track.plugin, pause_s), 0, at_most=at_most, peer=theirs)
    for each in (track, peer):
        each.plugin.close()


def _bounce(report: Report, bundle: Path, voice: np.ndarray, folder: Path, frames: int = 512) -> None:
    source, midi, result = folder / "voice.wav", folder / "held.mid", folder / "out.wav"
    soundfile.write(source, voice.T, RATE, "FLOAT")
    write_midi(midi, NOTES, SONG_S, 120)

    def bounce(plugin) -> None:
        plugin.reset()
        events = [(0, *data) for data, _ in NOTES]
        with soundfile.SoundFile(result, "w", RATE, 2, "FLOAT") as file:
            for piece in soundfile.blocks(source, 128 * frames, dtype="f4", fill_value=0):
                blocks = np.ascontiguousarray(piece.reshape(-1, frames, 2).transpose(0, 2, 1))
                for block in blocks:
                    plugin.process_midi(block, block, events)
                    events = []
                file.write(blocks.transpose(0, 2, 1).reshape(-1, 2))

    def inserted():
        return Track(bundle, largest=frames, side=0).plugin

    plugin, chain = inserted(), load_preset("robot-choir")
    command = ("render", source, "-o", result, "-p", "robot-choir", "--midi", midi, "--overwrite")
    bounce_s = best_seconds(lambda: bounce(plugin), 3)
    plugin.close()
    for name, ours_s, theirs_s in (
        ("`vocalboard render`'s", bounce_s, best_seconds(lambda: command_peak_mb(*command), 3)),
        (
            f"the chain's at blocks of {frames}",
            bounce_s,
            best_seconds(lambda: chain(voice, RATE, frames, midi=NOTES), 3),
        ),
    ):
        report.row(
            f"Time of a bounce over {name}", ours_s / theirs_s, 2, at_most=1.5, peer=f"{theirs_s:.2f} s"
        )
    function_s = best_seconds(lambda: render_file(source, result, chain, midi=NOTES, overwrite=True), 3)
    report.row(
        "The same over `render_file`'s, with its blocks of 8192",
        bounce_s / function_s,
        2,
        peer=f"{function_s:.2f} s",
    )
