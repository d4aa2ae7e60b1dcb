"""A real JACK server on its dummy driver, and clients that play into it and listen."""

import os
import random
import subprocess
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np


def wait_for(condition, what, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what() if callable(what) else what}"
        time.sleep(0.02)
    return result


def _despite_namesakes(open_client, clash):
    """While it opens, a client has a socket under its name alone, which one on another server may want."""
    for _ in range(4):
        with suppress(clash):
            return open_client()
        time.sleep(0.1 + random.random() / 5)
    return open_client()


class Server:
    """In sync mode it waits for slow clients, so that a busy machine loses no samples."""

    def __init__(self, block_frames=256, options=("-r", "-S", "-t", "50")):
        import fcntl

        # JACK has room for eight servers and frees a killed one's place only for the same name.
        for number in range(4):
            self.name = f"vocalboard-test-{number}"
            self._lock = Path(tempfile.gettempdir(), f"{self.name}-{os.getuid()}.lock").open("w")  # noqa: SIM115
            with suppress(OSError):
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
        else:
            raise RuntimeError("four test servers are running already")
        self.environment = {
            "JACK_DEFAULT_SERVER": self.name,
            "JACK_NO_AUDIO_RESERVATION": "1",
            "JACK_NO_START_SERVER": "1",
        }
        self._command = ["jackd", "-n", self.name, *options, "-d", "dummy", "-p", str(block_frames)]
        self._clients = []
        self.start()

    def start(self, rate=48000):
        """Servers that start at one moment, or over a killed one's remains, may fail; so try again."""
        quiet = {
            "stdout": subprocess.DEVNULL,
            "stderr": subprocess.DEVNULL,
            "env": os.environ | self.environment,
        }
        for _ in range(10):
            self.process = subprocess.Popen([*self._command, "-r", str(rate)], **quiet)
            for _ in range(100):
                time.sleep(0.05)
                if self.process.poll() is not None:
                    break
                with suppress(subprocess.SubprocessError):
                    subprocess.run(["jack_lsp"], check=True, timeout=5, **quiet)
                    return
            self.kill()
        raise RuntimeError(f"{self._command} does not start")

    def kill(self):
        self._close_clients()
        self.process.kill()
        self.process.wait()

    def close(self):
        self._close_clients()
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(10)
        self.kill()
        self._lock.close()

    def client(self, name):
        import jack

        jack.set_error_function(lambda _: None)
        opening = partial(jack.Client, name, no_start_server=True, servername=self.name)
        self._clients.append(_despite_namesakes(opening, jack.JackOpenError))
        return self._clients[-1]

    def tool(self, *command):
        run = partial(
            subprocess.check_output, command, env=os.environ | self.environment, text=True, timeout=30
        )
        return _despite_namesakes(run, subprocess.CalledProcessError)

    def _close_clients(self):
        while self._clients:
            self._clients.pop().close()


class Performer:
    """Plays audio on `out`, and MIDI on `keys`. `clock` carries the number of each frame of a performance."""

    def __init__(self, server, name="performer", physical=False):
        self.client = server.client(name)
        self.out, self.clock = (self.client.outports.register(each) for each in ("out", "clock"))
        self.keys = self.client.midi_outports.register("keys", is_physical=physical)
        self._piece = None
        self.client.set_process_callback(self._process)
        self.client.activate()

    def begin(self, audio, midi=()):
        rate = self.client.samplerate
        events = sorted(((round(seconds * rate), data) for data, seconds in midi), key=lambda each: each[0])
        self._position, self._piece = 0, (audio, events)

    def play(self, audio, midi=()):
        self.begin(audio, midi)
        wait_for(lambda: self._piece is None, "the performance to end", 30 + 3 * len(audio) / 48000)

    def _process(self, frames):
        out, clock = self.out.get_array(), self.clock.get_array()
        out[:] = clock[:] = 0
        self.keys.clear_buffer()
        if self._piece is None:
            return
        (audio, events), start = self._piece, self._position
        block = audio[start : start + frames]
        out[: len(block)] = block
        clock[: len(block)] = np.arange(start + 1, start + 1 + len(block))
        while events and events[0][0] < start + frames:
            frame, data = events.pop(0)
            self.keys.write_midi_event(frame - start, data)
        self._position += frames
        if not len(block):
            self._piece = None


class Listener:
    """Records some ports, lined up with a performer."""

    def __init__(self, server, performer, name="listener"):
        self.client = server.client(name)
        self.ports = [self.client.inports.register(each) for each in ("in_1", "in_2", "clock")]
        self._performer = performer
        self._blocks = []
        self.client.set_process_callback(
            lambda _: self._blocks.append([p.get_array().copy() for p in self.ports])
        )
        self.client.activate()
        self.client.connect(performer.clock, self.ports[2])

    def begin(self):
        self._blocks = []

    def so_far(self, least_frames=12000):
        """(2, frames) since `begin`, once there are enough to tell notes apart."""
        wait_for(lambda: len(self._blocks) * self.client.blocksize >= least_frames, "the server's cycles")
        return np.concatenate(self._blocks[:], axis=1)[:2]

    def hear(self, audio, midi=()):
        """Have the performer play, and return (2, frames) of what came out meanwhile."""
        self._blocks = []
        self._performer.play(audio, midi)
        *heard, clock = np.concatenate(self._blocks[:], axis=1)
        return np.stack(heard)[:, clock > 0]
