"""Sound cards through PortAudio, on macOS, Windows and Linux."""

from typing import Any

import numpy as np

from bridge.live.backends.midi_ports import MidiPorts, open_scanner
from bridge.live.backends.names import require_matching
from bridge.live.engine.player import Player
from bridge.live.messages import Devices, News
from effects.core.audio import silence
from effects.core.errors import InputError
from effects.core.events import Event

DEFAULT_BLOCK_FRAMES = 256
# Windows offers each device through several systems, of which these have the least latency.
_FAST_SYSTEMS = ("ASIO", "Windows WASAPI")


def import_sounddevice() -> Any:
    try:
        import sounddevice
    except OSError:
        raise InputError(
            "PortAudio is not installed. Install it (Debian and Ubuntu: `sudo apt install libportaudio2`; "
            "Fedora and Arch: the package portaudio), or start JACK."
        ) from None
    except Exception as error:  # it starts PortAudio as it is imported
        raise InputError(f"PortAudio does not start: {error}. Check the system's sound settings.") from None
    return sounddevice


def find_device(sounddevice: Any, name: str | None, direction: str, system: int | None = None) -> Any:
    """The input or output whose label contains `name`, or the default one; within `system` if given."""
    systems = sounddevice.query_hostapis()
    usable = [each for each in sounddevice.query_devices() if each[f"max_{direction}_channels"]]
    usable = [each for each in usable if system in (None, each["hostapi"])]
    if not usable:
        raise InputError(
            f"there is no audio {direction} device. Plug one in or start JACK"
            f"{', or play a file with --input-file' if direction == 'input' else ''}."
        )
    if name is None:
        defaults = {each[f"default_{direction}_device"] for each in systems}
        found = [each for each in usable if each["index"] in defaults] or usable
    else:
        labels = [device_label(sounddevice, each) for each in usable]
        wanted = require_matching(name, labels, f"audio {direction}")
        found = [each for each, label in zip(usable, labels, strict=True) if label in wanted]
        found = [each for each in found if each["name"].casefold() == name.casefold()] or found
    return min(found, key=lambda each: systems[each["hostapi"]]["name"] not in _FAST_SYSTEMS)


def device_label(sounddevice: Any, device: Any) -> str:
    return f"{device['name']} ({sounddevice.query_hostapis(device['hostapi'])['name']})"


class PortAudioBackend:
    name = "portaudio"

    def __init__(self, devices: Devices, wanted_inputs: int, reopening: bool) -> None:
        if devices.sync == "jack":
            raise InputError("--sync jack needs the JACK back end. Start JACK, or use --sync midi.")
        self._library = library = import_sounddevice()
        # Input and output must be of one system, so the one that was named goes first.
        self._input = None
        if wanted_inputs and devices.input and not devices.output:
            self._input = find_device(library, devices.input, "input")
        system = self._input["hostapi"] if self._input else None
        self._output = find_device(library, devices.output, "output", system)
        self._picked: list[int] = []
        if wanted_inputs:
            self._input = self._input or find_device(library, devices.input, "input", self._output["hostapi"])
            available = self._input["max_input_channels"]
            self._picked = [each - 1 for each in devices.input_channels] or [
                *range(min(wanted_inputs, available))
            ]
            if max(self._picked) >= available:
                raise InputError(
                    f"{self._input['name']} has input channels 1 to {available}. Choose from those."
                )
        self.input_channels = len(self._picked)
        self.sample_rate = devices.sample_rate or round(self._output["default_samplerate"])
        self.block_frames = devices.block_frames or DEFAULT_BLOCK_FRAMES
        self.latency_frames = 0
        self.route = f"{self._input['name'] if self._input else 'file'} to {self._output['name']}"
        self._stream: Any = None
        self._news: list[News] = []
        self._midi: MidiPorts | None = None
        must_exist = bool(devices.midi_in) and not reopening
        try:
            self._midi = MidiPorts(open_scanner(), devices, must_exist=must_exist)
        except InputError as error:
            if must_exist:
                raise
            self._news.append(News("warning", f"no keyboard can be played: {error}"))

    def choose_outputs(self, wanted: int) -> int:
        self._outputs: int = min(wanted, self._output["max_output_channels"])
        if wanted > max(2, self._outputs):
            message = (
                f"{self._output['name']} has {self._outputs} channels, so it plays only those of {wanted}."
            )
            self._news.append(News("warning", message))
        return self._outputs

    def start(self, player: Player) -> None:
        self._player = player
        player.news.extend(self._news)
        library, output = self._library, self._output["index"]
        options = {"samplerate": self.sample_rate, "blocksize": self.block_frames, "latency": "low"}
        if self._midi:
            self._midi.tend(player)
        try:
            if self._input:
                self._stream = library.Stream(
                    device=(self._input["index"], output),
                    channels=(max(self._picked) + 1, self._outputs),
                    callback=self._callback,
                    **options,
                )
            else:
                callback = lambda *arguments: self._callback(None, *arguments)  # noqa: E731
                self._stream = library.OutputStream(
                    device=output, channels=self._outputs, callback=callback, **options
                )
            self._stream.start()
        except library.PortAudioError as error:
            raise InputError(
                f"cannot play {self.route} at {self.sample_rate} Hz: {error}. Close any program that "
                "holds the device, and give input and output one rate in the system's settings or with "
                "--rate."
            ) from None
        self.latency_frames = round(float(np.sum(self._stream.latency)) * self.sample_rate)

    def tend(self, chain_latency_frames: int) -> None:
        if self._midi:
            self._midi.tend(self._player)

    def close(self) -> None:
        if self._stream:
            self._stream.close()
        if self._midi:
            self._midi.close()
        self._library._terminate()  # on JACK it is a client, whose sudden end would stall the others

    def _callback(self, captured: Any, playback: Any, frames: int, _: object, trouble: Any) -> None:
        player = self._player
        player.clock.enter()
        if trouble and player.clock.blocks:  # the first block has no input yet, by design
            player.clock.xruns += 1
        events: list[Event] = []
        if self._midi:
            self._midi.poll(events)
        audio = silence(0, frames) if captured is None else captured.T[self._picked]
        playback[:] = player.process(audio, events).T
        player.clock.leave(frames)
