"""Shows a live session: a panel on a terminal, plain lines anywhere else."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from bridge.cli.console import note
from bridge.live.messages import Notice
from bridge.live.view import View
from effects.music.notes import note_name
from effects.trainer.settings import IN_TUNE
from effects.trainer.targets import target_label

_FLOOR_DB = -60.0
_FALL_DB_A_STEP = 1.0
_BAR_CELLS = 40
_REDRAW_S = 0.08
_PLAIN_LINE_S = 10.0
_PLAIN_PITCH_S = 0.5


def _worded(notice: Notice) -> str:
    return f"warning: {notice.text}" if notice.kind == "warning" else notice.text


def _decibels(peak: float) -> float:
    return max(_FLOOR_DB, 20 * math.log10(peak)) if peak > 0 else _FLOOR_DB


def _intonation(view: View) -> str:
    """The target and how the voice stands to it; empty without a trainer."""
    readings, lesson = view.sound.intonation, view.lesson
    if not readings:
        return ""
    target = target_label(readings["target_note"]) if readings["target"] else "-"
    if lesson and lesson.coming:
        coming = (note_name(round(note) + lesson.transpose_semitones) for note, *_ in lesson.coming[:4])
        target += f" (note {lesson.position + 1} of {lesson.count}: {' '.join(coming)})"
    if readings["verdict"] is None:
        return target
    slip = {0: "", 1: ", octave high", -1: ", octave low"}.get(readings["octave_slip"], ", octaves off")
    return f"{target}  {round(readings['needle_cents']):+} cents, {readings['verdict']}{slip}"


def _needle(cents: float | None, verdict: str | None) -> Text:
    """A semitone to either side."""
    half = _BAR_CELLS // 2
    scale = Text("-" * half + "|" + "-" * half, "dim")
    if cents is not None:
        at = half + max(-half, min(half, round(cents * half / 100)))
        mark, colour = (
            ("O", "green") if verdict == IN_TUNE else (">", "yellow") if cents > 0 else ("<", "cyan")
        )
        scale = scale[:at] + Text(mark, f"not dim bold reverse {colour}") + scale[at + 1 :]
    return Text.assemble("flat ", scale, " sharp")


def _figures(view: View, load: float) -> str:
    chain_ms, device_ms = view.sound.chain_latency_ms, view.sound.device_latency_ms
    return (
        f"load {load:.0%}, dropouts {view.sound.dropouts}, "
        f"latency {chain_ms + device_ms:.1f} ms (chain {chain_ms:.1f}, device {device_ms:.1f})"
    )


class Display:
    """Plain lines: one for each change of chord, and one every few seconds."""

    def __init__(self) -> None:
        self._input_db = self._output_db = _FLOOR_DB
        self._load = 0.0
        self._shown_s = monotonic() - _PLAIN_LINE_S + 1
        self._shown_chord = "-"
        self._sung_s = 0.0
        self._question = ""

    def tell(self, notice: Notice) -> None:
        with suppress(OSError):  # a log on a full disk, or a closed terminal, must not stop the sound
            note(_worded(notice))

    def update(self, view: View) -> None:
        sound = view.sound
        self._input_db = max(self._input_db - _FALL_DB_A_STEP, _decibels(sound.input_peak))
        self._output_db = max(self._output_db - _FALL_DB_A_STEP, _decibels(sound.output_peak))
        self._load += 0.1 * (sound.load - self._load)
        if view.question and view.question != self._question:
            self.tell(Notice("warning", f"{view.question} Press y for yes, or d to decline."))
        self._question = view.question
        with suppress(OSError):
            self._draw(view)

    def _draw(self, view: View) -> None:
        chord, intonation = view.sound.chord or "-", _intonation(view)
        if intonation and monotonic() - self._sung_s > _PLAIN_PITCH_S and "cents" in intonation:
            self._sung_s = monotonic()
            note(f"target {intonation}")
        if view.is_playing and (chord != self._shown_chord or monotonic() - self._shown_s > _PLAIN_LINE_S):
            self._shown_s, self._shown_chord = monotonic(), chord
            note(
                f"preset {view.preset}{' (unsaved)' * view.is_unsaved}, chord {chord}, "
                f"{'muted, ' * view.mixer.is_muted}{'bypassed, ' * view.mixer.is_bypassed}"
                f"in {self._input_db:.0f} dB, out {self._output_db:.0f} dB, {_figures(view, self._load)}"
            )


class _Panel(Display):
    def __init__(self, live: Live) -> None:
        super().__init__()
        self._live = live
        self._limited_s = -math.inf

    def tell(self, notice: Notice) -> None:
        with suppress(OSError):
            self._live.console.print(
                Text(_worded(notice), "yellow" if notice.kind == "warning" else ""), soft_wrap=True
            )

    def _draw(self, view: View) -> None:
        sound = view.sound
        if sound.is_limited:
            self._limited_s = monotonic()
        if monotonic() - self._shown_s < _REDRAW_S:
            return
        self._shown_s = monotonic()
        preset = Text(view.preset, "bold").append("  unsaved" * view.is_unsaved, "not bold yellow")
        if view.place is not None and len(view.set_list) > 1:
            preset.append(f"  {view.place + 1} of {len(view.set_list)}", "not bold dim")
        if view.recorded_s is not None:
            minutes, seconds = divmod(int(view.recorded_s), 60)
            preset.append(f"  recording {minutes}:{seconds:02}", "red")
        for word, is_on in (("MUTED", view.mixer.is_muted), ("BYPASSED", view.mixer.is_bypassed)):
            preset.append("  " * is_on).append(f" {word} " * is_on, "reverse red")
        limiting = Text("  limiting", "red") if monotonic() - self._limited_s < 1 else Text()
        keys = (
            "m mute   b bypass   n/p/1-9 preset   r record   space panic\n"
            "s save   u/U undo/redo   R revert   q quit"
        )
        grid = Table.grid(padding=(0, 2))
        grid.add_column(style="dim")
        grid.add_row()
        grid.add_row("preset", preset)
        if readings := sound.intonation:
            grid.add_row("target", Text(_intonation(view), "bold"))
            grid.add_row("pitch", _needle(readings["needle_cents"], readings["verdict"]))
        if sound.chord is not None:
            grid.add_row("chord", Text(sound.chord or "-", "bold cyan"))
        grid.add_row("input", self._meter(self._input_db))
        grid.add_row("output", self._meter(self._output_db) + limiting)
        for hint in sound.hints:
            grid.add_row("", Text(hint, "yellow"))
        grid.add_row("engine", Text(_figures(view, self._load) if view.is_playing else "opening the device"))
        grid.add_row("keys", Text("y yes   d decline", "yellow") if view.question else Text(keys, "dim"))
        self._live.update(grid, refresh=True)

    def _meter(self, level_db: float) -> Text:
        cells = round(_BAR_CELLS * min(1, 1 - level_db / _FLOOR_DB))
        full, empty = "#-" if self._live.console.options.ascii_only else "█·"
        colour = "red" if level_db > -1 else "yellow" if level_db > -9 else "green"
        reading = f" {level_db:4.0f} dB" if level_db > _FLOOR_DB else "  silent"
        return Text.assemble((full * cells, colour), (empty * (_BAR_CELLS - cells), "dim"), reading)


@contextmanager
def open_display() -> Iterator[Display]:
    if not sys.stderr.isatty():
        yield Display()
        return
    live = Live(console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False)
    live.start()
    try:
        yield _Panel(live)
    finally:
        with suppress(OSError):
            live.stop()
