from ctypes.util import find_library

import pytest

from tests.support.jackd import Listener, Performer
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
        return self._live(*arguments, *devices, **options)


@pytest.fixture
def stage(server, live):
    return Stage(server, live)
