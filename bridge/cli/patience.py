"""Keeps a command from hanging with the audio system that it asks."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from bridge.cli.console import MISTAKE_STATUS


@contextmanager
def ending_if_audio_hangs() -> Iterator[None]:
    """Only around work that leaves nothing to clean up, as a call into a driver cannot be interrupted."""
    from bridge.live.advice import no_answer
    from bridge.live.devices import OPENING_TIME_S

    stderr = os.dup(2)  # descriptor 2 is silenced while the libraries are asked

    def give_up() -> None:
        os.write(stderr, f"error: {no_answer()}\n".encode())
        os._exit(MISTAKE_STATUS)

    (timer := threading.Timer(OPENING_TIME_S, give_up)).start()
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
        timer.cancel()
        os.close(stderr)
