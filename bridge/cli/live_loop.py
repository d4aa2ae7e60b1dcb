"""Runs a live session from the terminal until it is told to stop."""

import json
import signal
import time
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

from bridge.cli import live_options
from bridge.cli.keys import key_presses
from bridge.cli.live_display import open_display
from bridge.files.atomic import check_output, write_text
from bridge.live.feeder import StandIns
from bridge.live.recorder import Take
from bridge.live.session import STEP_S, Session
from bridge.live.set_list import SetList


def perform(
    arguments: Namespace,
    set_list: SetList,
    stand_ins: StandIns,
    inputs: list[Path],
    to_learn: Sequence[str] = (),
) -> None:
    take = Take(arguments.record, arguments.record_dry, arguments.record_midi)
    take.check(overwrite=arguments.overwrite, inputs=inputs)
    if arguments.stats:
        check_output(arguments.stats, overwrite=arguments.overwrite, inputs=inputs)
    stop_requests = _catch_signals()
    with open_display() as display, key_presses() as pressed:
        session = Session(
            set_list, live_options.devices_from(arguments), stand_ins, take, display.tell, to_learn
        )
        actions: dict[str, Callable[[], None]] = {
            " ": session.panic,
            "n": lambda: session.select_next(1),
            "p": lambda: session.select_next(-1),
            "s": session.save_learned,
            "q": lambda: stop_requests.append(0),
        }
        end_s = None
        try:
            while not stop_requests and (end_s is None or time.monotonic() < end_s):
                began_s = time.monotonic()
                session.step()
                display.update(session)
                for key in pressed().lower():
                    actions.get(key, lambda: None)()
                if end_s is None and session.engine.playing and arguments.duration is not None:
                    end_s = time.monotonic() + arguments.duration
                time.sleep(max(0.0, began_s + STEP_S - time.monotonic()))
        finally:
            recorded = session.close()
    if session.engine.format is None:
        return
    figures = session.statistics.as_json(session.engine.format)
    if arguments.stats:
        write_text(arguments.stats, json.dumps(figures, indent=2) + "\n")
    print(f"Played {figures['blocks']} blocks with {figures['xruns']} dropouts.")
    for path in recorded:
        print(f"Wrote {path}")


def _catch_signals() -> list[int]:
    """Signals end the loop between steps, so that no write to a recording is cut in two."""
    caught: list[int] = []
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name) and not (
            name == "SIGHUP" and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
        ):
            signal.signal(getattr(signal, name), lambda number, _: caught.append(number))
    return caught
