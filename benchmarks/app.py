"""The studio's speed and memory, and the live sound beside it. With --plots, it also takes screenshots."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import psutil
import soundfile

from benchmarks.measure import write_repeated
from benchmarks.playing import BLOCK_FRAMES, REAL_TIME
from benchmarks.report import Report
from effects.core.audio import fit_channels
from tests.support.app import EAR, App, go_to
from tests.support.browser import FOR_TESTS, chromium
from tests.support.jackd import Server
from tests.support.processors import processors_awake

_SIZES = {"desktop": (1440, 900), "tablet": (1024, 700), "phone": (390, 800)}
_IS_READY = """count =>
    [...document.querySelectorAll('.track .status')].filter(each => !each.textContent).length == count"""
_IS_HEARD = "ear.heard.some(([left]) => left.some(Boolean))"


def run(report: Report) -> None:
    parts = [
        soundfile.read(each, dtype="float32", always_2d=True)
        for each in sorted(next(report.corpus.glob("songs/*/")).iterdir())
    ]
    song, rate = fit_channels(sum(audio for audio, _ in parts).T, 2), parts[0][1]
    with (
        tempfile.TemporaryDirectory() as name,
        closing(Server(BLOCK_FRAMES, REAL_TIME)) as server,
        chromium(FOR_TESTS) as browser,
    ):
        folder = Path(name)
        (folder / "app.json").write_text(json.dumps({"version": 1, "is_muted": False}))
        environment = os.environ | server.environment | {"VOCALBOARD_CONFIG": name, "VOCALBOARD_CACHE": name}
        for minutes in (4, 60):
            write_repeated(folder / f"{minutes}.wav", song, rate, 60 * minutes)
        with processors_awake(), closing(App(folder, env=environment)) as app:
            app.expect("Playing")
            page = browser.new_page()
            page.add_init_script(EAR)
            page.goto(app.address)
            go_to(page, "Studio")
            _song(report, app, page)
            _hour(report, app, page)
            for size, (width, height) in _SIZES.items() if report.plots else ():
                page.set_viewport_size({"width": width, "height": height})
                for view in ("Play", "Stage", "Sing", "Studio", "Set-up"):
                    go_to(page, view)
                    time.sleep(1)
                    page.screenshot(path=f"{report.plots}/{view}-{size}.png")


def _seconds_until(page: Any, condition: str, argument: object = None) -> float:
    start_s = time.perf_counter()
    while not page.evaluate(condition, argument):
        time.sleep(0.05)
    return time.perf_counter() - start_s


def _dropouts(report: Report, page: Any, when: str) -> None:
    """Beside a bare client on a second server, as the computer's own stalls come and go."""
    with closing(Server(BLOCK_FRAMES, REAL_TIME)) as server:
        before = int(page.locator("#dropouts").text_content())
        command = [sys.executable, "-m", "benchmarks.passthrough", "30"]
        bare = int(subprocess.check_output(command, env=os.environ | server.environment))
        ours = int(page.locator("#dropouts").text_content()) - before
    report.row(f"Live dropouts in 30 s, {when}", ours, 0, at_most=2 * bare + 5, peer=f"pass-through {bare}")


def _song(report: Report, app: App, page: Any) -> None:
    _dropouts(report, page, "at rest")
    app.open("4.wav", "voice:auditory")
    report.row("Four minutes: from the drop to its stems, s", _seconds_until(page, _IS_READY, 2))
    page.evaluate("ear.heard = []")
    page.locator("#transport").click()
    report.row("From its stems to their sound, s", _seconds_until(page, _IS_HEARD), 2, at_most=2)
    page.evaluate("ear.heard = null")
    page.get_by_label("Preset on vocals").select_option("robot")
    while (
        not (studio := app.look())["studio"]["is_finished"] or not studio["timeline"]["strips"][0]["preset"]
    ):
        time.sleep(0.5)
    report.row("The tab's memory, MB", _tab_mb(), 0)


def _hour(report: Report, app: App, page: Any) -> None:
    short_mb = _tab_mb()
    app.open("60.wav", "hpr")
    _dropouts(report, page, "while an hour is split")
    _seconds_until(page, _IS_READY, 3)
    page.locator("#transport").click()
    page.get_by_role("button", name="Fit").click()
    page.get_by_label("Snap").select_option("off")
    sizes_mb, width = [], page.locator(".clip").first.bounding_box()["width"]
    for step in range(30):
        page.locator("#ruler").click(position={"x": 1 + step * width / 30, "y": 5})
        time.sleep(2)
        sizes_mb.append(_tab_mb())
    assert re.match("58:", page.locator("#clock").inner_text())
    report.row(
        "The same at most, seeking through an hour's three stems, MB", max(sizes_mb), 0, at_most=2 * short_mb
    )


def _tab_mb() -> float:
    sizes = []
    for each in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):  # it has just ended
            sizes += [each.memory_info().rss] * ("--type=renderer" in " ".join(each.cmdline()))
    return max(sizes) / 1e6
