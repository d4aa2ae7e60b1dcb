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

from bridge.cli.console import COMPILING, note
from bridge.live.lesson import trainer_readings
from bridge.live.messages import News
from bridge.live.session import Session
from effects.core.notes import note_name
from effects.trainer.settings import IN_TUNE

_FLOOR_DB = -60.0
_FALL_DB_A_STEP = 1.0
_BAR_CELLS = 40
_REDRAW_S = 0.08
_PLAIN_LINE_S = 10.0
_PLAIN_PITCH_S = 0.5


def _worded(news: News) -> str:
    return {"compiling": COMPILING, "warning": f"warning: {news.detail}"}.get(news.kind, str(news.detail))


def _decibels(peak: float) -> float:
    return max(_FLOOR_DB, 20 * math.log10(peak)) if peak > 0 else _FLOOR_DB


def _chord(session: Session) -> str:
    return (session.status.chord if session.engine.playing else "") or "-"


def _intonation(session: Session) -> str:
    """The target and how the voice stands to it; empty without a trainer."""
    readings, lesson = trainer_readings(session.status), session.lesson
    if not readings:
        return ""
    target = readings["target"] or "-"
    if lesson and lesson.melody and lesson.position < len(targets := lesson.melody.targets):
        coming = (
            note_name(round(each.note) + lesson.judging.transpose_semitones)
            for each in targets[lesson.position :][:4]
        )
        target += f" (note {lesson.position + 1} of {len(targets)}: {' '.join(coming)})"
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


def _figures(session: Session, load: float) -> str:
    status, format = session.status, session.engine.format
    frame_ms = 1000 / format.sample_rate if format else 0
    chain_ms, device_ms = status.chain_latency_frames * frame_ms, status.device_latency_frames * frame_ms
    return (
        f"load {load:.0%}, dropouts {session.statistics.xruns}, "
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

    def tell(self, news: News) -> None:
        with suppress(OSError):  # a log on a full disk, or a closed terminal, must not stop the sound
            note(_worded(news))

    def update(self, session: Session) -> None:
        status = session.status
        playing = session.engine.playing
        self._input_db = max(self._input_db - _FALL_DB_A_STEP, _decibels(status.input_peak * playing))
        self._output_db = max(self._output_db - _FALL_DB_A_STEP, _decibels(status.output_peak * playing))
        self._load += 0.1 * (status.load - self._load)
        with suppress(OSError):
            self._draw(session)

    def _draw(self, session: Session) -> None:
        chord = _chord(session)
        intonation = _intonation(session)
        if intonation and monotonic() - self._sung_s > _PLAIN_PITCH_S and "cents" in intonation:
            self._sung_s = monotonic()
            note(f"target {intonation}")
        if session.engine.playing and (
            chord != self._shown_chord or monotonic() - self._shown_s > _PLAIN_LINE_S
        ):
            self._shown_s, self._shown_chord = monotonic(), chord
            note(
                f"preset {session.set_list.current.patch.name}, chord {chord}, in {self._input_db:.0f} dB, "
                f"out {self._output_db:.0f} dB, {_figures(session, self._load)}"
            )


class _Panel(Display):
    def __init__(self, live: Live) -> None:
        super().__init__()
        self._live = live
        self._limited_s = -math.inf

    def tell(self, news: News) -> None:
        with suppress(OSError):
            self._live.console.print(
                Text(_worded(news), "yellow" if news.kind == "warning" else ""), soft_wrap=True
            )

    def _draw(self, session: Session) -> None:
        if session.status.limited:
            self._limited_s = monotonic()
        if monotonic() - self._shown_s < _REDRAW_S:
            return
        self._shown_s = monotonic()
        set_list, recorder = session.set_list, session.recorder
        preset = Text(set_list.current.patch.name, "bold")
        if len(set_list.slots) > 1:
            preset.append(f"  {set_list.index + 1} of {len(set_list.slots)}", "not bold dim")
        if recorder and recorder.is_writing:
            minutes, seconds = divmod(recorder.frames // recorder.sample_rate, 60)
            preset.append(f"  recording {minutes}:{seconds:02}", "red")
        limiting = Text("  limiting", "red") if monotonic() - self._limited_s < 1 else Text()
        keys = "space panic   n/p preset   s save learnt   q quit"
        grid = Table.grid(padding=(0, 2))
        grid.add_column(style="dim")
        grid.add_row()
        grid.add_row("preset", preset)
        if readings := trainer_readings(session.status):
            grid.add_row("target", Text(_intonation(session), "bold"))
            grid.add_row("pitch", _needle(readings["needle_cents"], readings["verdict"]))
        if any("chord" in each for each in session.status.readings.values()):
            grid.add_row("chord", Text(_chord(session), "bold cyan"))
        grid.add_row("input", self._meter(self._input_db))
        grid.add_row("output", self._meter(self._output_db) + limiting)
        grid.add_row(
            "engine", Text(_figures(session, self._load) if session.engine.playing else "opening the device")
        )
        grid.add_row("keys", Text(keys, "dim"))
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
