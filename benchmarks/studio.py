"""How soon the Studio's page plays an edit, with four stems of a four-minute song."""

import base64
import json
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import soundfile
from scipy.signal import butter, correlate, sosfilt

from benchmarks.measure import write_repeated
from benchmarks.report import Report
from effects.core.audio import Audio, fit_channels
from tests.support.app import App, go_to
from tests.support.browser import FOR_TESTS, chromium
from tests.support.processors import processors_awake

_LENGTH_S, _BASS_HZ = 240, 150
_CHANGED = 1e-3
"""A sample that is this far from the mix before the edit."""
_GAP_FRAMES = 16
_STEMS = ("vocals", "drums", "bass", "other")
_VOCODER = 'preset = "vocoder"\nchords = "auto"\nsend = {Hall = -9}\n'
_BUS_AND_MASTER = """
[[bus]]
name = "Hall"
chain = [{effect = "Reverb"}]
[master]
chain = [{effect = "Compressor", threshold_db = -18, ratio = 3}]
"""

# Keeps the left side of what reaches the speakers, and the time of the first input, both by the audio clock.
_TAP = """
window.tap = { blocks: null, inputS: null, context: null };
const source = `registerProcessor("tap", class extends AudioWorkletProcessor {
  process([[left]]) { this.port.postMessage([currentFrame, left ?? new Float32Array(128)]); return true; }
})`;
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target, ...rest) {
  if (target instanceof AudioDestinationNode) {
    const context = (tap.context = this.context);
    const module = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
    context.audioWorklet.addModule(module).then(() => {
      const node = new AudioWorkletNode(context, "tap", { numberOfOutputs: 0 });
      node.port.onmessage = ({ data }) => tap.blocks?.push(data);
      connect.call(this, node);
    });
  }
  return connect.call(this, target, ...rest);
};
for (const type of ["input", "click"]) {
  addEventListener(type, (event) => {
    tap.inputS ??= tap.context && tap.context.currentTime - (performance.now() - event.timeStamp) / 1000;
  }, true);
}
tap.take = () => {
  const [blocks, { baseLatency, outputLatency }] = [tap.blocks, tap.context];
  tap.blocks = null;
  const bytes = blocks.map(([, left]) => String.fromCharCode(...new Uint8Array(left.buffer))).join("");
  return [btoa(bytes), blocks[0][0], tap.inputS, baseLatency + outputLatency];
};
"""


def run(report: Report) -> None:
    with tempfile.TemporaryDirectory() as name, chromium(FOR_TESTS) as browser:
        folder = Path(name)
        rate = _write_remixes(report.corpus, folder)
        environment = os.environ | {"VOCALBOARD_CONFIG": name, "VOCALBOARD_CACHE": name}
        with processors_awake(), closing(App(folder, env=environment)) as app:
            page = browser.new_page(viewport={"width": 1440, "height": 900}, bypass_csp=True)
            page.add_init_script(_TAP)
            page.goto(app.address)
            go_to(page, "Studio")
            bench = _Bench(report, app, page, rate)
            bench.open("plain.toml")
            bench.faders("four stems")
            bench.open("full.toml")
            bench.faders("with a vocoder, a reverb bus and a master compressor")
            bench.chords_and_presets()
            report.row("The browser's output latency, which is part of those, ms", 1000 * bench.output_s, 0)


def _write_remixes(corpus: Path, folder: Path) -> int:
    """The corpus has no bass, so that is the bottom of the other instruments. Returns the sample rate."""
    stems = {}
    for path in min(corpus.glob("songs/*/")).iterdir():
        audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
        stems[path.stem] = fit_channels(audio.T, 2)
    stems["bass"] = sosfilt(butter(2, _BASS_HZ, fs=rate, output="sos"), stems["other"])
    stems["other"] = stems["other"] - stems["bass"]
    for name, audio in {**stems, "song": sum(stems.values())}.items():
        write_repeated(folder / f"{name}.wav", audio, rate, _LENGTH_S)
    voice, *band = (f'[[track]]\nsource = "{name}.wav"\nsong = "song.wav"\n' for name in _STEMS)
    top = 'version = 1\nbpm = "auto"\n'
    (folder / "plain.toml").write_text("".join([top, voice, *band]))
    (folder / "full.toml").write_text("".join([top, voice, _VOCODER, *band, _BUS_AND_MASTER]))
    return int(rate)


class _Bench:
    def __init__(self, report: Report, app: App, page: Any, rate: int) -> None:
        self._report, self._app, self._page, self._rate = report, app, page, rate
        self._places_s = np.linspace(10, _LENGTH_S - 15, report.runs).tolist()
        self.output_s = 0.0

    def open(self, name: str) -> None:
        page = self._page
        self._app.open(name)
        self._settle()
        page.locator("#remix-note", has_text=name).wait_for()
        page.get_by_label("Snap").select_option("off")
        page.get_by_role("button", name="Fit").click()
        for _ in range(2):  # the first sound opens the browser's output
            page.keyboard.press("Space")
            time.sleep(1)

    def faders(self, what: str) -> None:
        page = self._page
        level, mute = page.get_by_label("Level of other"), page.get_by_label("Mute other")
        for name, edit in (("fader", lambda: level.click(position={"x": 50, "y": 8})), ("mute", mute.click)):
            times_s = []
            for at_s in self._places_s:
                self._seek(at_s)
                times_s.append(self._heard_after_s(at_s, edit))
            self._rows(f"A {name} is heard, {what}", times_s, 100)
        self._report.row(f"Gaps during a fader drag of 5 s, {what}", self._gaps_in_a_drag(), 0, at_most=0)

    def chords_and_presets(self) -> None:
        page, chords, times_s = self._page, self._app.look()["timeline"]["chords"], []
        for near_s in self._places_s:
            nearby = [number for number, chord in enumerate(chords) if abs(chord[0] - near_s) < 10]
            longest = max(nearby, key=lambda number: chords[number][1] - chords[number][0])
            self._seek(at_s := chords[longest][0])
            page.locator("#chord-lane button").nth(longest).press("Enter")
            root = page.locator("#chord-roots [aria-pressed=false]").nth(6)
            times_s.append(self._heard_after_s(at_s, root.click))
        self._rows("A changed chord is heard", times_s, 1000)
        times_s, preset = [], page.get_by_label("Preset on vocals")
        for at_s in self._places_s:
            self._seek(at_s)
            times_s.append(self._heard_after_s(at_s, lambda: preset.select_option("robot-choir")))
        self._rows("A changed preset is heard", times_s, 1000)

    def _rows(self, what: str, times_s: list[float], at_most_ms: float) -> None:
        self._report.row(f"{what}: median, ms", 1000 * median(times_s), 0, at_most=at_most_ms)
        self._report.row(f"{what}: worst, ms", 1000 * max(times_s), 0, at_most=at_most_ms)

    def _settle(self) -> None:
        while not self._app.look()["studio"]["is_finished"]:
            time.sleep(0.5)

    def _seek(self, at_s: float) -> None:
        scale = self._page.locator("#arrangement").evaluate("it => it.style.getPropertyValue('--scale')")
        self._page.locator("#ruler").click(position={"x": at_s * float(scale.removesuffix("px")), "y": 9})

    def _played(self, edit: Callable[[], object]) -> tuple[Audio, float]:
        """What is played around the edit, and the time of its input in that. The edit is then undone."""
        page = self._page
        self._settle()
        page.keyboard.press("Space")
        time.sleep(0.3)
        page.evaluate("tap.blocks = []; tap.inputS = null")
        time.sleep(0.3)
        edit()
        time.sleep(1.5)
        samples, first, input_s, self.output_s = page.evaluate("tap.take()")
        page.keyboard.press("Space")
        page.get_by_role("button", name="Undo").click()
        time.sleep(0.5)
        return np.frombuffer(base64.b64decode(samples), "<f4"), input_s - first / self._rate

    def _heard_after_s(self, at_s: float, edit: Callable[[], object]) -> float:
        self._settle()
        before = self._mix(max(0, round((at_s - 0.5) * self._rate)), 6 * self._rate)
        heard, input_s = self._played(edit)
        known = heard[: round(input_s * self._rate)][-self._rate // 10 :]
        energies = correlate(before**2, np.ones(len(known)), "valid")
        start = int(np.argmin(energies - 2 * correlate(before, known, "valid")))
        after = heard[round(input_s * self._rate) - len(known) :]
        is_changed = np.abs(after - before[start : start + len(after)]) > _CHANGED
        assert is_changed.any() and not is_changed[: len(known)].any(), "it played another mix"
        return float(np.argmax(is_changed) - len(known)) / self._rate + self.output_s

    def _mix(self, start: int, frames: int) -> Audio:
        request = json.dumps({"start": start, "frames": frames, "faders": {}}).encode()
        body = self._app.ask("POST", "sound", request)[1]
        return np.frombuffer(body[-8 * frames :], "<f4")[:frames].astype("f8")

    def _gaps_in_a_drag(self) -> int:
        mouse, box = self._page.mouse, self._page.get_by_label("Level of other").bounding_box()

        def drag() -> None:
            mouse.move(box["x"] + 0.6 * box["width"], y := box["y"] + box["height"] / 2)
            mouse.down()
            start_s = time.monotonic()
            while (seconds := time.monotonic() - start_s) < 5:
                mouse.move(box["x"] + (0.6 + 0.2 * np.sin(6 * seconds)) * box["width"], y)
            mouse.up()

        self._seek(_LENGTH_S / 2 + 3)
        heard, _ = self._played(drag)
        is_silent = np.convolve(heard == 0, np.ones(_GAP_FRAMES), "valid") == _GAP_FRAMES
        return int((np.diff(is_silent.astype(int)) == 1).sum())
