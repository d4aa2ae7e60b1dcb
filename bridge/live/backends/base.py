"""What the engine needs of an audio system."""

from typing import Protocol

from bridge.live.engine.player import Player
from bridge.live.messages import Devices
from effects.core.errors import InputError


class Backend(Protocol):
    """Used from the engine's main thread. It calls the player from its own audio thread."""

    name: str
    sample_rate: int
    block_frames: int
    input_channels: int
    latency_frames: int
    """From the input's socket to the output's, without the chain."""
    route: str

    def choose_outputs(self, wanted: int) -> int:
        """Settle on a number of output channels, as near to `wanted` as the device allows."""

    def start(self, player: Player) -> None: ...

    def tend(self, chain_latency_frames: int) -> None:
        """Called several times a second, to follow devices that come and go."""

    def close(self) -> None: ...


def open_backend(devices: Devices, wanted_inputs: int, reopening: bool) -> Backend:
    """`wanted_inputs` is 0 when a file stands in for the input."""
    from bridge.live.backends.jack_client import JackBackend, open_client
    from bridge.live.backends.portaudio import PortAudioBackend

    if devices.backend != "portaudio":
        try:
            client = open_client("vocalboard")
        except InputError:
            if devices.backend == "jack":
                raise
        else:
            return JackBackend(client, devices, wanted_inputs, reopening)
    return PortAudioBackend(devices, wanted_inputs, reopening)
