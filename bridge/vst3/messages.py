"""The session's line to the shell, as shell/protocol.h explains it. It is quick to import."""

import os
import queue
import struct
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from typing import NamedTuple

from bridge.vst3.exchange import MACROS

PRESET_SLOTS = 64
REPORT = struct.Struct(f"<2I{MACROS}d")
_HEADER = struct.Struct("<3I")


class Kind(IntEnum):
    PROJECT = 1
    CHOICE = 2
    PANEL = 3
    SERIAL = 4
    REPORT = 5
    NAMES = 6
    STATUS = 7
    FAILURE = 8
    PULSE = 9
    SETTING = 10


class Message(NamedTuple):
    kind: int
    serial: int
    body: bytes

    @property
    def number(self) -> int:
        return int.from_bytes(self.body, "little")


class ShellLine:
    """It takes over the standard input and output, which a browser or a library must not get."""

    def __init__(self) -> None:
        self.received: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._input, self._output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        self._sending = threading.Lock()
        nothing = os.open(os.devnull, os.O_RDWR)
        for each in (sys.stdin, sys.stdout):
            os.dup2(nothing, each.fileno())

    def listen(self, on_end: Callable[[], None]) -> None:
        """`on_end` is called from another thread, once the shell is gone."""

        def read() -> None:
            with suppress(OSError, struct.error):
                while True:
                    kind, serial, size = _HEADER.unpack(self._input.read(_HEADER.size))
                    self.received.put(Message(kind, serial, self._input.read(size)))
            on_end()

        def pulse() -> None:
            while True:
                self.send(Kind.PULSE, b"")
                time.sleep(1)

        for work in (read, pulse):
            threading.Thread(target=work, daemon=True).start()

    def send(self, kind: Kind, body: bytes | str, serial: int = 0) -> None:
        data = body.encode(errors="replace") if isinstance(body, str) else body
        with self._sending, suppress(OSError):
            self._output.write(_HEADER.pack(kind, serial, len(data)) + data)
            self._output.flush()
