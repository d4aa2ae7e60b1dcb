"""Opens the audio system that was asked for, or the best that is there."""

from bridge.live.backends.base import Backend
from bridge.live.backends.jack_client import JackBackend
from bridge.live.backends.jack_server import is_pipewire, open_client
from bridge.live.backends.portaudio import PortAudioBackend
from bridge.live.devices import DeviceBusyError, Devices
from effects.core.errors import InputError


def open_backend(devices: Devices, wanted_inputs: int, reopening: bool) -> Backend:
    """`wanted_inputs` is 0 when a file stands in for the input."""
    if devices.backend in ("auto", "jack"):
        try:
            client = open_client("vocalboard")
        except InputError as error:
            if devices.backend == "jack" or isinstance(error, DeviceBusyError):
                raise
        else:
            if not devices.virtual_mic or is_pipewire():
                return JackBackend(client, devices, wanted_inputs, reopening)
            client.close()
            if devices.backend == "jack":
                raise InputError("jackd cannot reach the virtual microphone. Leave --backend out.")
    return PortAudioBackend(devices, wanted_inputs, reopening)
