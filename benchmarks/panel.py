"""The callback's load with three tabs open."""

import json
import os
import signal
import tempfile
import time
from contextlib import closing
from pathlib import Path

from benchmarks.playing import BLOCK_FRAMES, NOTES, REAL_TIME, Stats, beside_the_load, percents
from benchmarks.report import Report
from bridge.demo.examples import VOICE
from bridge.files.midi import write_midi
from tests.support.browser import chromium, panel_address
from tests.support.jackd import Server
from tests.support.live import Live
from tests.support.processors import processors_awake
from tests.support.signals import held

SIZES = {"desktop": (1440, 900), "tablet": (820, 1180), "overlay": (400, 200)}


def run(report: Report) -> None:
    runs = [_play_with_tabs() for _ in range(report.runs)]
    report.row(
        "Load of 99% of blocks with three tabs, %", percents(runs), at_most=25, peer=beside_the_load(runs)
    )


def _play_with_tabs() -> Stats:
    with (
        tempfile.TemporaryDirectory() as name,
        closing(Server(BLOCK_FRAMES, REAL_TIME)) as server,
        chromium() as browser,
        processors_awake(),
    ):
        midi, stats = Path(name, "held.mid"), Path(name, "stats.json")
        write_midi(midi, held(*NOTES), 3600, 120)
        options = ("--input-file", VOICE, "--midi", midi, "--stats", stats, "--web", 0)
        with closing(Live("-p", "robot-choir", *options, env=os.environ | server.environment)) as live:
            address, pages = panel_address(live), {}
            for size, (width, height) in SIZES.items():
                pages[size] = browser.new_page(viewport={"width": width, "height": height})
                pages[size].goto(address.split("?")[0] + "overlay" if size == "overlay" else address)
            time.sleep(10)
            live.finish(signal.SIGINT)
        return json.loads(stats.read_text())
