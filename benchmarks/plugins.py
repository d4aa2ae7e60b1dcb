"""Every installed plug-in, what a hosted block costs, and whether a synced delay keeps time."""

import json
import multiprocessing
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import chdir
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
import pedalboard
import soundfile

from benchmarks.measure import Cost, extract, python_cost
from benchmarks.report import Report
from bridge import Chain, load_plugin
from bridge.chain.hosted import hosted_class
from bridge.plugins.find import find_plugin
from bridge.plugins.folders import installed_plugins, other_format
from bridge.plugins.info import PluginInfo
from bridge.plugins.scan import scan
from effects import StreamSpec
from tests.support.needs import ROOT
from tests.support.plugins import (
    SOUND,
    SYNCED_DELAYS,
    echo_errors_ms,
    in_pedalboard,
    other_values,
    what_is_wrong,
)
from tests.support.signals import RATE, error_db, noise

BLOCK_FRAMES, BLOCKS, ROUNDS = 128, 2000, 15
PATIENCE_S = 40
RELEASE, BEFORE = "3ed6265", "d3f190b"
"""The last release, and the last commit, in which pedalboard hosted the plug-ins."""
_SAVE = """
import json, sys, bridge
plugin = bridge.load_plugin(sys.argv[1], **json.loads(sys.argv[2]))
bridge.save_preset(plugin, "./stored.toml", overwrite=True)
"""
_PLAY = """
import sys, bridge, numpy, soundfile
audio, rate = soundfile.read("in.wav", dtype="f4")
numpy.save(sys.argv[1], bridge.load_preset("./stored.toml")(audio, rate))
"""
# What the scan refuses for these reasons is no mono or stereo effect.
OTHER_KINDS = ("it has no audio", "channels. Use a mono or stereo", "it is Vocalboard", "modular synth")


def run(report: Report) -> None:
    for name in ("ZamAutoSat", "ZamCompX2"):
        _cost(report, find_plugin(name))
    for name, settings in SYNCED_DELAYS.items():
        worst_ms = np.abs(echo_errors_ms(load_plugin(name, **settings))).max()
        report.row(
            f"{name}: an echo from its beat after changes of tempo, at worst, ms", worst_ms, 2, at_most=2
        )
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        _start_up(report, extract(BEFORE, Path("before")))
        _stored_presets(report, extract(RELEASE, Path("released")))
    _survey(report)


def _cost(report: Report, info: PluginInfo) -> None:
    block = noise(BLOCK_FRAMES / RATE, channels=info.channels[0])
    spec = StreamSpec(RATE, len(block), 512, live=True)
    clock = Chain().open_stream(spec).clock
    contexts = [clock.advance(BLOCK_FRAMES) for _ in range(BLOCKS)]
    bare = pedalboard.load_plugin(str(info.path))
    effects = [hosted_class(info, info.name)(), in_pedalboard(info)]
    for effect in effects:
        effect.start(spec)
    calls = [(effect.process_block, [(block, context) for context in contexts]) for effect in effects]
    calls.append((bare.process, [(block, RATE, 512, False)] * BLOCKS))
    best_us = [float("inf")] * len(calls)
    for _ in range(ROUNDS):
        for index, (call, turns) in enumerate(calls):
            began_s = process_time()
            for arguments in turns:
                call(*arguments)
            best_us[index] = min(best_us[index], 1e6 * (process_time() - began_s) / BLOCKS)
    ours, hosted, alone = best_us
    measure = f"{info.name}: time of a hosted block over that under pedalboard"
    report.row(measure, ours / hosted, 2, at_most=1, peer=f"{ours:.1f} against {hosted:.1f} µs")
    report.row("The same, over a bare call of pedalboard's", ours / alone, 2, peer=f"{alone:.1f} µs")


def _in_tree(tree: Path, *arguments: object) -> Cost:
    return python_cost(*arguments, environment=os.environ | {"PYTHONPATH": str(tree)})


def _start_up(report: Report, before: Path) -> None:
    soundfile.write("voice.wav", SOUND[0], RATE)
    render = ("-m", "bridge.cli", "render", "voice.wav", "-o", "out.wav", "-p", "robot", "--overwrite")
    turns = [[_in_tree(tree, *render).processor_s for tree in (ROOT, before)] for _ in range(ROUNDS)]
    ours, theirs = np.min(turns, axis=0)
    peer = f"{ours:.2f} against {theirs:.2f} s"
    report.row(
        f"A short render with no plug-in, time over that of {BEFORE}", ours / theirs, 2, at_most=1, peer=peer
    )


def _stored_presets(report: Report, released: Path) -> None:
    """Each render has a process of its own, as some plug-ins depend on what was loaded before."""
    differences_db = {}
    for info in scan([path for path in installed_plugins() if path.suffix == ".vst3"]):
        if info.problem or info.is_instrument:
            continue
        values = other_values(hosted_class(info, info.name)())
        _in_tree(released, "-c", _SAVE, info.label, json.dumps(values))
        for channels, rate in ((1, 44100), (2, 48000)):
            # Whole blocks, as the release left a convolver's last one dry.
            soundfile.write("in.wav", SOUND[:channels, : 3 * 8192].T, rate, "FLOAT")
            for tree, output in ((ROOT, "ours.npy"), (released, "theirs.npy")):
                _in_tree(tree, "-c", _PLAY, output)
            differences_db[f"{info.label} at {rate} Hz"] = error_db(
                np.load("ours.npy"), np.load("theirs.npy")
            )
    worst, same = (
        max(differences_db, key=differences_db.get),
        sum(each < -200 for each in differences_db.values()),
    )
    peer = f"{worst}; {same} of {len(differences_db)} are the same bit for bit"
    report.row(
        f"A preset of {RELEASE}, largest difference, dB", differences_db[worst], 0, at_most=-80, peer=peer
    )


def _print_nothing() -> None:
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def _verdicts(plugins: list[PluginInfo], folder: Path) -> Iterator[str]:
    """From a child process, which is replaced when it is lost."""
    new_pool = partial(multiprocessing.get_context("spawn").Pool, 1, _print_nothing)
    pool = new_pool()
    for info in plugins:
        try:
            yield info.problem or pool.apply_async(what_is_wrong, (info, folder)).get(PATIENCE_S)
        except multiprocessing.TimeoutError:
            pool.terminate()
            pool = new_pool()
            yield "crashed or hung"
        except Exception as error:
            yield repr(error)
    pool.terminate()


def _survey(report: Report) -> None:
    installed = [each for each in scan() if not other_format(each.path)]
    verdicts: dict[str, list[PluginInfo]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for info, verdict in zip(installed, _verdicts(installed, Path(folder)), strict=True):
            verdicts[verdict].append(info)
    effects = {
        verdict: sum(not each.is_instrument for each in plugins)
        for verdict, plugins in verdicts.items()
        if not any(words in verdict for words in OTHER_KINDS)
    }
    report.row("VST3s and LV2s installed", len(installed), 0)
    report.row("Those that pass audio, and are saved and restored", len(verdicts[""]), 0)
    share = f"{effects.get('', 0)} of {sum(effects.values())}"
    percent = 100 * effects.get("", 0) / sum(effects.values())
    report.row("Of the mono and stereo effects, %", percent, at_least=95, peer=share)
    for verdict, plugins in verdicts.items():
        if verdict:
            report.row(verdict, len(plugins), 0, peer=", ".join(each.label for each in plugins))
