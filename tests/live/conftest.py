from ctypes.util import find_library

import pytest

from tests.support.jackd import Listener, Performer, wait_for
from tests.support.needs import require


class Stage:
    """A performer and a listener on either side of `vocalboard live`."""

    def __init__(self, server, live):
        self._live = live
        self.performer = Performer(server)
        self.listener = Listener(server, self.performer)
        self.hear = self.listener.hear

    def start(self, *arguments, backend="jack", **options):
        if backend == "portaudio":
            require(find_library("portaudio"), "PortAudio is not installed")
            pytest.importorskip("rtmidi", reason="python-rtmidi has no wheel for this Python")
        devices = ("--backend", backend, "--input", "performer", "--output", "listener", "--midi-in", "keys")
        started = self._live(*arguments, *devices, **options)
        if backend == "jack":  # on a busy machine, the server is slow to act on a new connection
            wait_for(lambda: self.performer.keys.number_of_connections, "the keys to be connected", 20)
        return started


@pytest.fixture
def stage(server, live):
    return Stage(server, live)
