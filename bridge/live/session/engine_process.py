"""The session's handle on an engine process."""

import queue
import subprocess
import threading
from contextlib import suppress
from typing import IO, NamedTuple

from bridge.live import black_box
from bridge.live.advice import no_answer
from bridge.live.launch import Launched
from bridge.live.messages import Answer, Command, Open, receive, send
from bridge.log import logger, where_to_look

_MAX_WAITING_COMMANDS = 4096
_KILLED = -9


class EngineGoneError(Exception):
    """The engine lost its device, or hangs. With no message, it has ended."""


class Death(NamedTuple):
    reason: str
    suspect: bytes | None
    """The label of the foreign effect that it was running."""
    has_crashed: bool
    """As against being killed, or losing its device."""


class EngineProcess:
    """No call waits on the engine for longer than it is told to."""

    def __init__(self, launched: Launched, order: Open) -> None:
        self._process, self._printed = launched
        self._commands: queue.Queue[Open | Command | None] = queue.Queue(_MAX_WAITING_COMMANDS)
        self._answers: queue.SimpleQueue[Answer | None] = queue.SimpleQueue()
        self._commands.put(order)
        threading.Thread(target=self._write, args=(self._process.stdin,), daemon=True).start()
        threading.Thread(target=self._read, args=(self._process.stdout,), daemon=True).start()

    def send(self, command: Command) -> None:
        with suppress(queue.Full):  # the engine hangs, which the session will notice
            self._commands.put_nowait(command)

    def answer(self, timeout_s: float) -> Answer | None:
        """The next message, or None if there is none in time."""
        try:
            message = self._answers.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if message is None:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            raise EngineGoneError
        return message

    def end(self, reason: str) -> Death:
        """Without a `reason`, what it printed gives one, and goes into the log."""
        self._process.kill()
        status = self._process.wait()
        with suppress(queue.Full):
            self._commands.put_nowait(None)
        with self._printed:
            suspect, printed = black_box.read(self._printed)
        if reason:
            return Death(reason, suspect, False)
        logger().error("The engine ended with status %s, having printed:\n%s", status, printed)
        if not suspect and black_box.has_timed_out(printed):
            return Death(no_answer(), None, False)
        errors = [
            line for line in printed.splitlines() if "error" in line.lower() and not line.startswith(" ")
        ]
        cause = (
            errors[-1].removeprefix("error: ") if errors and status != _KILLED else f"exit status {status}"
        )
        return Death(f"the engine ended ({cause}). {where_to_look()}", suspect, status != _KILLED)

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (command := self._commands.get()) is not None:
                send(pipe, command)

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            while (message := receive(pipe)) is not None:
                self._answers.put(message)
        self._answers.put(None)
