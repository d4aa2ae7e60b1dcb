"""A long, busy run, beside a bare pass-through client on a second server."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import psutil

from benchmarks.playing import BLOCK_FRAMES, REAL_TIME, write_playing, write_speech
from benchmarks.report import Report
from tests.support.jackd import Server
from tests.support.live import Live
from tests.support.processors import processors_awake

PRESETS = ("-p", "robot-choir", "-p", "vocoder", "-p", "streamer-voice")


def run(report: Report) -> None:
    seconds = 60 * report.minutes
    programs = [(bytes((0xC0, step % 3)), 10.0 * step) for step in range(1, int(seconds / 10))]
    with (
        tempfile.TemporaryDirectory() as name,
        closing(Server(BLOCK_FRAMES, REAL_TIME)) as ours,
        closing(Server(BLOCK_FRAMES, REAL_TIME)) as theirs,
        processors_awake(),
    ):
        folder = Path(name)
        inputs = ("--input-file", write_speech(report.corpus, folder / "voice.wav"))
        inputs += ("--midi", write_playing(folder / "busy.mid", seconds, more=programs))
        outputs = ("--record", folder / "take.wav", "--stats", folder / "stats.json")
        live = Live(*PRESETS, *inputs, *outputs, "--duration", seconds, env=os.environ | ours.environment)
        with closing(live):
            live.expect("Playing")
            stolen_s = -_stolen_s()
            command = [sys.executable, "-m", "benchmarks.passthrough", str(seconds)]
            bare = subprocess.Popen(command, env=os.environ | theirs.environment, stdout=subprocess.PIPE)
            processes, memory_mb = [psutil.Process(live.process.pid), *live.children()], []
            for share in (0.2, 0.75):
                time.sleep(share * seconds)
                memory_mb.append(sum(each.memory_info().rss for each in processes) / 1e6)
            live.finish(timeout_s=seconds)
            bare_xruns = int(bare.communicate()[0])
            stolen_s += _stolen_s()
        stats = json.loads((folder / "stats.json").read_text())
    length, peer = f"{report.minutes:g} minutes", f"pass-through {bare_xruns}"
    report.row(f"Dropouts in {length}", stats["xruns"], 0, at_most=2 * bare_xruns + 5, peer=peer)
    report.row("Time that the virtual machine's host took from the processors, s", stolen_s)
    peer = f"Within the callback {100 * stats['callback_load_p99']:.0f}"
    report.row(f"Load of 99% of blocks in {length}, %", 100 * stats["load_p99"], at_most=20, peer=peer)
    report.row("Memory of both processes, early, MB", memory_mb[0])
    report.row("Memory of both processes, at the end, MB", memory_mb[1], at_most=1.02 * memory_mb[0])


def _stolen_s() -> float:
    return getattr(psutil.cpu_times(), "steal", 0.0)
