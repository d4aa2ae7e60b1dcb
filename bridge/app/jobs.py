"""Slow work, each job in a process that gets only the time which the sound leaves over."""

import pickle
import queue
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from bridge.app.worker import Message, Work
from bridge.child import start_module
from bridge.log import where_to_look
from effects.core.errors import InputError

_CLOSING_S = 3.0


class Worker:
    """A process that does `work`. `receive` gets its messages, on another thread. The last ends the work."""

    def __init__(self, work: Work, receive: Callable[[Message], None], *, in_background: bool = True) -> None:
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = start_module("bridge.app.worker", in_background=in_background, **pipes)
        self._orders: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self.send(work)
        threading.Thread(target=self._write, args=(self._process.stdin,), daemon=True).start()
        self._reader = threading.Thread(target=self._read, args=(self._process.stdout, receive), daemon=True)
        self._reader.start()

    def send(self, order: object) -> None:
        """For work that goes on, and reads `Reporter.orders`. It never waits."""
        self._orders.put(pickle.dumps(order))

    def hang_up(self) -> None:
        self._orders.put(None)

    def wait(self) -> None:
        self._reader.join(_CLOSING_S)

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (order := self._orders.get()) is not None:
                pipe.write(order)
                pipe.flush()

    def _read(self, pipe: IO[bytes], receive: Callable[[Message], None]) -> None:
        has_ended = False
        with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            while not has_ended:
                receive(message := pickle.load(pipe))
                has_ended = message[0] in ("done", "error", "cannot write")
        status = self._process.wait()
        self.hang_up()
        if not has_ended:
            remedy = f"It may have run out of memory, or a plug-in crashed. {where_to_look()}"
            receive(("error", f"the work ended early, with status {status}. {remedy}"))


class Job:
    """Its results are handed over in `poll`, on the caller's thread.

    `try_elsewhere` is called there if it failed because a disk did not take a file.
    """

    def __init__(
        self, title: str, work: Work, take_result: Callable[[Any], None], try_elsewhere: Callable[[], None]
    ) -> None:
        self.title, self.is_running, self.error = title, True, ""
        self._percent: int | None = None
        self._notes: list[str] = []
        self._take_result, self._try_elsewhere = take_result, try_elsewhere
        self._messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self.worker = Worker(work, self._messages.put)

    def poll(self) -> None:
        while self.is_running and not self._messages.empty():
            kind, value = self._messages.get()
            if kind == "progress":
                self._percent = value
            elif kind == "begin":
                self.title, self._percent = value, None
            elif kind == "note":
                if value not in self._notes:
                    self._notes.append(value)
            elif kind == "result":
                self._take_result(value)
            else:
                self.is_running, self.error = False, value or ""
                if kind == "cannot write":
                    with suppress(InputError):  # the first error stands
                        self._try_elsewhere()

    def cancel(self) -> None:
        if self.is_running:
            self.is_running, self._notes = False, ["Cancelled."]
            self.worker.hang_up()

    def view(self) -> dict[str, Any]:
        """One that stays has no title while nobody need wait for it."""
        is_busy = self.is_running and bool(self.title)
        facts = {"title": self.title, "running": is_busy, "percent": self._percent if self.title else None}
        return {**facts, "notes": self._notes, "error": self.error}


class Jobs:
    """One of each name. A new one cancels the one before."""

    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}

    def start(
        self,
        name: str,
        title: str,
        work: Work,
        take_result: Callable[[Any], None],
        try_elsewhere: Callable[[], None] = lambda: None,
    ) -> None:
        self.cancel(name)
        self._jobs[name] = Job(title, work, take_result, try_elsewhere)

    def send(self, name: str, order: object) -> None:
        self._jobs[name].worker.send(order)

    def is_running(self, name: str) -> bool:
        return name in self._jobs and self._jobs[name].is_running

    def fail(self, name: str, error: str) -> None:
        """For one that has ended, and whose result could not be used."""
        self._jobs[name].error = error

    def cancel(self, name: str) -> None:
        if name in self._jobs:
            self._jobs[name].cancel()

    def forget(self, name: str) -> None:
        self.cancel(name)
        self._jobs.pop(name, None)

    def poll(self) -> None:
        for job in list(self._jobs.values()):
            job.poll()

    def view(self) -> dict[str, Any]:
        return {name: job.view() for name, job in self._jobs.items()}

    def close(self) -> None:
        for job in self._jobs.values():
            job.cancel()
        for job in self._jobs.values():
            job.worker.wait()
