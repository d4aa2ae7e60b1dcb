"""What the guards against bursts cost, and how soon hostile TOML is refused."""

import os
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from statistics import median

import soundfile

from benchmarks.corpus import songs
from benchmarks.measure import command_cost, extract
from benchmarks.report import Report
from bridge.presets.locate import factory_folder
from effects.core.audio import fit_channels
from tests.support import hostile_toml
from tests.support.needs import ROOT
from tests.support.signals import RATE, vowel

UNGUARDED = "3ed6265"
"""The last commit without the guards."""
_SECONDS, _PROCESSES, _TURNS = 1.0, 15, 6
# It plays the named preset as a live engine does, and answers with the processor time.
_PLAYER = """
import sys, time
import numpy as np, soundfile
from bridge.live.black_box import BlackBox
from bridge.live.engine.live_chain import LiveChain
from bridge.live.engine.player import Player
from bridge.live.messages import Play
from bridge.presets.load import read_plan
from effects import StreamSpec
from effects.core.events import Event

audio, rate = soundfile.read(sys.argv[1], dtype="f4")
playing = None
for line in sys.stdin:
    if line != playing:
        playing, live = line, LiveChain(Play(0, 0, "", read_plan(line.strip())), BlackBox())
        spec = StreamSpec(rate, live.chain.preferred_channels, 128, live=True)
        live.start(spec)
        player = Player(live.chain, spec, max(2, live.chain.output_channels))
        player.injected.extend(Event(0, 0x90, note, 100) for note in (48, 52, 55))
        blocks = [audio[at : at + 128, : spec.channels].T.copy() for at in range(0, len(audio) - 128, 128)]
    start_s = time.process_time()
    for block in blocks:
        player.process(block, [])
    assert player.fault is None
    print(time.process_time() - start_s, flush=True)
"""


def run(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        _guards(report)
        _hostile_toml(report)


def _guards(report: Report) -> None:
    extract(UNGUARDED, Path("unguarded"))
    mix = sum(fit_channels(stem, 2) for stem in songs(report.corpus)[0].values())
    soundfile.write("song.wav", mix[:, mix.shape[1] // 2 :][:, : round(_SECONDS * RATE)].T, RATE, "FLOAT")
    # The same presets for both. Each process has a speed of its own, by where its memory happens to lie.
    presets = sorted(Path("unguarded", factory_folder().name).resolve().glob("*.toml"))
    ratios: dict[Path, list[float]] = {path: [] for path in presets}
    for _ in range(_PROCESSES):
        with _player(ROOT) as guarded, _player(Path("unguarded").resolve()) as unguarded:
            for path in presets:
                turns = [_seconds(guarded, path) / _seconds(unguarded, path) for _ in range(_TURNS)]
                ratios[path].append(median(turns[1:]))
    for path, found in ratios.items():
        added = [100 * (ratio - 1) for ratio in found]
        report.row(
            f"`{path.stem}`: processor time added in blocks of 128, %", added, at_most=3, peer=UNGUARDED
        )


def _player(tree: Path) -> subprocess.Popen[str]:
    command, environment = [sys.executable, "-c", _PLAYER, "song.wav"], os.environ | {"PYTHONPATH": str(tree)}
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
    )


def _seconds(player: subprocess.Popen[str], preset: Path) -> float:
    print(preset, file=player.stdin, flush=True)
    return float(player.stdout.readline())


def _hostile_toml(report: Report) -> None:
    soundfile.write("voice.wav", vowel(0.1), RATE)
    costs = {}
    for cases, command in (
        (hostile_toml.PRESETS, "render voice.wav -o out.wav -p hostile.toml"),
        (hostile_toml.REMIXES, "remix hostile.toml -o out"),
    ):
        for name, text in cases.items():
            Path("hostile.toml").write_text(text(), encoding="utf-8")
            # The first search for a plug-in's name scans those that are installed.
            costs[name] = min(command_cost(*command.split(), status=2) for _ in range(2))
    slowest = max(costs, key=lambda name: costs[name].processor_s)
    largest = max(costs, key=lambda name: costs[name].peak_mb)
    report.row(
        f"Slowest of {len(costs)} refusals of TOML ({slowest}), s", costs[slowest].processor_s, at_most=3
    )
    report.row(f"Largest of them ({largest}), MB", costs[largest].peak_mb, 0, at_most=300)
