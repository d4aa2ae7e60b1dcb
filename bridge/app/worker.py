"""A process that does one job. It takes the job on stdin, reports on stdout, and stops when stdin closes."""

import _thread
import math
import os
import pickle
import queue
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import IO, Any, Literal, TypeAlias

from bridge.files.errors import CannotWriteError
from bridge.log import unexpected
from effects.core.errors import InputError

Message: TypeAlias = tuple[
    Literal["begin", "progress", "note", "result", "error", "cannot write", "done"], Any
]
_CLEANING_UP_S, _WAITING_STEP_S = 20.0, 0.2


class Reporter:
    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe, self._percent = pipe, -1
        self.waiting_orders: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def orders(self, wait_s: float | None) -> list[Any]:
        """Those that have come since the last call. It waits so long for one, or with None for ever."""
        deadline_s = math.inf if wait_s is None else monotonic() + wait_s
        while True:
            with suppress(queue.Empty):  # in steps, as the end of the work cannot interrupt a wait
                first = self.waiting_orders.get(
                    timeout=min(_WAITING_STEP_S, max(0, deadline_s - monotonic()))
                )
                return [first, *(self.waiting_orders.get() for _ in range(self.waiting_orders.qsize()))]
            if monotonic() >= deadline_s:
                return []

    def begin(self, title: str) -> None:
        """The next part of the work. No title says that nobody need wait for it."""
        self._percent = -1
        self.send(("begin", title))

    def progress(self, share: float) -> None:
        if (percent := round(100 * share)) != self._percent:
            self._percent = percent
            self.send(("progress", percent))

    def note(self, text: str) -> None:
        self.send(("note", text))

    def result(self, value: object) -> None:
        """There may be several."""
        self.send(("result", value))

    def send(self, message: Message) -> None:
        with suppress(OSError):
            self._pipe.write(pickle.dumps(message))
            self._pipe.flush()


Work: TypeAlias = Callable[[Reporter], None]


def main() -> None:
    # Libraries print, and on Windows some cannot be loaded while a thread waits on the standard input.
    orders, reporter = os.fdopen(os.dup(0), "rb"), Reporter(os.fdopen(os.dup(1), "wb"))
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a parent in the background ignores it
    try:
        work = pickle.load(orders)  # from our own parent
        threading.Thread(target=_pass_on, args=(orders, reporter), daemon=True).start()
        work(reporter)
        reporter.send(("done", None))
    except (KeyboardInterrupt, EOFError):
        pass
    except CannotWriteError as error:
        reporter.send(("cannot write", str(error)))
    except InputError as error:
        reporter.send(("error", str(error)))
    except Exception as error:
        reporter.send(("error", f"that failed with {unexpected(error)}"))
    os._exit(0)


def _pass_on(orders: IO[bytes], reporter: Reporter) -> None:
    """At their end the work is stopped as by Ctrl-C, so that unfinished files are cleared away."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            reporter.waiting_orders.put(pickle.load(orders))
    _thread.interrupt_main()
    threading.Event().wait(_CLEANING_UP_S)
    os._exit(1)
