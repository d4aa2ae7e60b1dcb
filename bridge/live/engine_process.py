"""The session's handle on an engine process."""

import os
import queue
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import IO, Any

from bridge.live.messages import Setup, receive, send

_MAX_WAITING_COMMANDS = 4096
# The engine must find the very modules that this process found.
_BOOT = "import sys; sys.path[:] = sys.argv[1:]; from bridge.live.engine.__main__ import main; main()"


class EngineGoneError(Exception):
    """The engine crashed, hung or lost its device."""


class EngineProcess:
    """No call waits on the engine for longer than it is told to."""

    def __init__(self, setup: Setup) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed in `end`)
        # In a group of its own, so that Ctrl-C reaches only the session, which then closes it in order.
        apart: dict[str, Any]
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        else:
            apart = {"process_group": 0}
        self._process = subprocess.Popen(
            [sys.executable, "-c", _BOOT, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "JACK_NO_START_SERVER": "1"},
            **apart,
        )
        self._commands: queue.Queue[object] = queue.Queue(_MAX_WAITING_COMMANDS)
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._commands.put(setup)
        threading.Thread(target=self._write, args=(self._process.stdin,), daemon=True).start()
        threading.Thread(target=self._read, args=(self._process.stdout,), daemon=True).start()

    @property
    def pid(self) -> int:
        return self._process.pid

    def tell(self, method: str, *arguments: object) -> None:
        """Call a method of `Engine`. Any thread may."""
        with suppress(queue.Full):  # the engine hangs, which the session will notice
            self._commands.put_nowait((method, arguments))

    def answer(self, timeout_s: float) -> Any:
        """The next message, or None if there is none in time."""
        try:
            message = self._answers.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if message is None:
            self._answers.put(None)
            raise EngineGoneError(self._cause_of_death())
        return message

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(queue.Full):
            self._commands.put_nowait(None)
        self._log.close()

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 8192))
        lines = self._log.read().decode(errors="replace").splitlines()
        errors = [line for line in lines if "error" in line.lower() and not line.startswith(" ")]
        return f"the engine ended ({errors[-1] if errors else f'exit status {self._process.returncode}'})"

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (command := self._commands.get()) is not None:
                send(pipe, command)

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            while (message := receive(pipe)) is not None:
                self._answers.put(message)
        self._answers.put(None)
