"""Runs a live session from the terminal until it is told to stop."""

import json
import signal
import time
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Protocol

from bridge.cli import live_options
from bridge.cli.console import note
from bridge.cli.keys import key_presses
from bridge.cli.live_display import Display, open_display
from bridge.files.atomic import check_output, write_text
from bridge.live.feeder import StandIns
from bridge.live.recorder import Take
from bridge.live.session import STEP_S, Session
from bridge.live.set_list import SetList


class Remote(Protocol):
    announcement: str

    def publish(self) -> None: ...
    def close(self) -> None: ...


class Performance:
    """`inputs` are the files that no recording may overwrite."""

    def __init__(
        self, arguments: Namespace, set_list: SetList, stand_ins: StandIns, inputs: list[Path],
        to_learn: Sequence[str] = (),
    ) -> None:  # fmt: skip
        take = Take(arguments.record, arguments.record_dry, arguments.record_midi)
        take.check(overwrite=arguments.overwrite, inputs=inputs)
        if arguments.stats:
            check_output(arguments.stats, overwrite=arguments.overwrite, inputs=inputs)
        self._arguments = arguments
        self._display = Display()
        self._stopping = False
        self._remotes: list[Remote] = []
        devices = live_options.devices_from(arguments)
        self.session = Session(
            set_list, devices, stand_ins, take, lambda news: self._display.tell(news), to_learn
        )

    def run(self, until: Callable[[], bool] = lambda: False, summary_to_stdout: bool = True) -> None:
        session = self.session
        self._catch_signals()
        with open_display() as self._display, key_presses() as pressed, ExitStack() as stack:
            for remote in self._open_remotes():
                self._remotes.append(stack.enter_context(closing(remote)))
                session.on_first_sound.append(remote.announcement)
            try:
                self._loop(pressed, until)
            finally:
                recorded = session.close()
        if session.engine.format is None:
            return
        figures = session.statistics.as_json(session.engine.format)
        if self._arguments.stats:
            write_text(self._arguments.stats, json.dumps(figures, indent=2) + "\n")
        summary = f"Played {figures['blocks']} blocks with {figures['xruns']} dropouts."
        (print if summary_to_stdout else note)("\n".join([summary, *(f"Wrote {path}" for path in recorded)]))

    def _open_remotes(self) -> Iterator[Remote]:
        arguments = self._arguments
        if arguments.osc is not None or arguments.osc_send:
            from bridge.live.osc import OscServer

            yield OscServer(self.session, arguments.osc_host, arguments.osc or 0, arguments.osc_send)
        if arguments.web is not None:
            from bridge.web.server import WebServer

            yield WebServer(self.session, arguments.web_host, arguments.web)

    def _loop(self, pressed: Callable[[], str], until: Callable[[], bool]) -> None:
        session, end_s = self.session, None
        actions: dict[str, Callable[[], None]] = {
            " ": session.panic,
            "n": lambda: session.choose_next(1),
            "p": lambda: session.choose_next(-1),
            "s": session.save_learned,
            "q": self._stop,
        }
        while not (self._stopping or until()) and (end_s is None or time.monotonic() < end_s):
            began_s = time.monotonic()
            session.step()
            self._display.update(session)
            for remote in self._remotes:
                remote.publish()
            for key in pressed().lower():
                actions.get(key, lambda: None)()
            if end_s is None and session.engine.playing and self._arguments.duration is not None:
                end_s = time.monotonic() + self._arguments.duration
            time.sleep(max(0.0, began_s + STEP_S - time.monotonic()))

    def _stop(self, *_: object) -> None:
        self._stopping = True

    def _catch_signals(self) -> None:
        """Signals end the loop between steps, so that no write to a recording is cut in two."""
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            number = getattr(signal, name, None)
            if number and not (
                name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
            ):  # under nohup
                signal.signal(number, self._stop)
