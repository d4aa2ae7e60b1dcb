"""Sound cards through PortAudio, on macOS, Windows and Linux."""

from time import perf_counter
from typing import Any

import numpy as np

from bridge.live.advice import advice
from bridge.live.backends.cables import find_cable
from bridge.live.backends.channels import main_channels
from bridge.live.backends.drift import DriftBuffer
from bridge.live.backends.further_output import WantedOutput
from bridge.live.backends.gaps import GapWatch
from bridge.live.backends.midi_binding import MidiSystem
from bridge.live.backends.midi_ports import MidiPorts
from bridge.live.backends.pluggable_output import FURTHER_OUTPUT, MONITOR, PluggableOutput
from bridge.live.backends.portaudio_devices import (
    choose_devices,
    find_device,
    import_sounddevice,
    list_devices,
    release_portaudio,
)
from bridge.live.backends.pulse import (
    NO_MICROPHONE,
    aimed_at,
    bring_back,
    default_input_is_an_output,
    is_missing,
    would_feed_back,
)
from bridge.live.backends.virtual_mic import CHOOSE_IT, SOURCE, is_back
from bridge.live.devices import DeviceBusyError, Devices
from bridge.live.engine.player import Player
from bridge.live.engine.priority import set_real_time
from bridge.live.messages import DeviceLost
from effects.core.audio import Audio, silence
from effects.core.errors import InputError
from effects.core.events import Event
from effects.core.sanitise import sanitised

DEFAULT_BLOCK_FRAMES = 256
_INPUT_LOST_AFTER_S, _SERVER_CHECK_S = 3.0, 1.0
_LONGEST_PIECE_S = 0.025
# PortAudio's codes for a bad number of channels, sample rate, sample format and pair of devices.
_LASTING_ERRORS = (-9998, -9997, -9994, -9993)


class PortAudioBackend:
    """Input and output share a stream if they share a clock. Otherwise a `DriftBuffer` joins two streams."""

    def __init__(self, devices: Devices, wanted_inputs: int, reopening: bool) -> None:
        if devices.sync == "jack":
            raise InputError("--sync jack needs the JACK back end. Start JACK, or use --sync midi.")
        if devices.side_chain_port:
            raise InputError(
                f"there is no file {devices.side_chain_port}, and only JACK has ports by name. "
                "Give --side-chain a file, or a channel of the input, as in --side-chain 2."
            )
        self.name = "asio" if devices.backend == "asio" else "portaudio"
        self._library = import_sounddevice(asio=devices.backend == "asio")
        side_chain = devices.side_chain_channels
        self._input, self._output = choose_devices(self._library, devices, bool(wanted_inputs or side_chain))
        self._may_feed_back = all(
            each and each.is_server and not each.target for each in (self._input, self._output)
        )
        self._follows_default = bool(self._input and self._input.is_server and not self._input.target)
        self._hears_an_output = self._follows_default and default_input_is_an_output()
        self._checked_s = perf_counter()
        if self._may_feed_back and would_feed_back():
            raise InputError(NO_MICROPHONE)
        self.sample_rate = devices.sample_rate or self._output.rate_hz
        self.block_frames = devices.block_frames or DEFAULT_BLOCK_FRAMES
        self.latency_frames = 0
        self.route = f"{self._input.name if self._input else 'file'} to {self._output.label}"
        self._warnings: list[str] = []
        self._found_output = devices.found_output
        self._wanted_further = self._find_further_outputs(devices.further_outputs, reopening)
        self.route += "".join(f" and {each.known.label}" for each in self._wanted_further if each.known)
        self._wanted_monitor = self._find_monitor(devices.monitor, reopening) if devices.monitor else None
        self._further: list[PluggableOutput] = []
        self._monitor: PluggableOutput | None = None
        self._warn_of_clocks()
        self._microphone_to_choose = devices.virtual_mic and (
            SOURCE if self._output.target else find_cable([self._output.name])[1]
        )
        self._awaited_microphone = ""
        """The virtual microphone's first input, while another stands in for it."""
        if self._input and not devices.input and self._input.target != devices.real_microphone:
            self._awaited_microphone = devices.real_microphone
        self._picked: list[int] = []
        """The input's channels, and after them the side chain's, counted from 0."""
        self._drift: DriftBuffer | None = None
        if self._input:
            main = main_channels(
                devices.input_channels, side_chain, wanted_inputs, self._input.channels, self._input.name
            )
            self._picked = [channel - 1 for channel in (*main, *side_chain)]
            if not self._input.shares_clock_with(self._output):
                input_rate_hz = self._input.rate_beside(self.sample_rate)
                self._drift = DriftBuffer(len(self._picked), input_rate_hz, self.sample_rate)
        self.side_chain_channels = len(side_chain)
        self.input_channels = len(self._picked) - len(side_chain)
        self._streams: list[Any] = []
        self._captured_blocks = self._played_since_capture_frames = self._counted_gaps = 0
        self._input_overflowed = False
        self._midi: MidiPorts | None = None
        must_exist = bool(devices.midi_in) and not reopening
        try:
            self._midi = MidiPorts(MidiSystem(), devices, must_exist=must_exist)
        except InputError as error:
            if must_exist:
                raise
            self._warnings.append(f"no keyboard can be played: {error}")

    def choose_outputs(self, wanted: int) -> int:
        self._outputs = min(wanted, self._output.channels)
        if wanted > max(2, self._outputs):
            message = f"{self._output.name} has {self._outputs} channels, so it plays only those of {wanted}."
            self._warnings.append(message)
        return self._outputs

    def start(self, player: Player) -> None:
        self._player = player
        for warning in self._warnings:
            player.warn(warning)
        if self._microphone_to_choose:
            player.note(CHOOSE_IT.format(self._microphone_to_choose))
        if self._midi:
            self._midi.maintain(player)
        try:
            self._open_streams()
            block_s = self.block_frames / self.sample_rate
            # On JACK, PortAudio takes a block off an unsigned number, which wraps round to about a day.
            reported_s = np.hstack([each.latency for each in self._streams]).tolist()
            self._latencies_s: list[float] = [each if each < 60 else block_s for each in reported_s]
            self._gaps = GapWatch(self.sample_rate, self._latencies_s[-1])
            self._start_other_outputs()
            for stream in self._streams:
                stream.start()
        except self._library.PortAudioError as error:
            problem = f"cannot play {self.route} at {self.sample_rate} Hz: {error}."
            if error.args[1:2] and error.args[1] in _LASTING_ERRORS:
                raise InputError(f"{problem} Leave --rate out, or choose another device.") from None
            raise DeviceBusyError(f"{problem} {advice().free_device}") from None
        self.maintain(0)

    def maintain(self, chain_latency_frames: int) -> None:
        *input_s, output_s = self._latencies_s
        # The store's delay counts from the capture, so the input's own buffer is part of it.
        input_s += [self._drift.delay_s] if self._drift else []
        self.latency_frames = round((max(input_s, default=0) + output_s) * self.sample_rate)
        if self._played_since_capture_frames > _INPUT_LOST_AFTER_S * self.sample_rate:
            self._player.reports.append(DeviceLost("the audio input stopped"))
        if perf_counter() - self._checked_s > _SERVER_CHECK_S:
            self._checked_s = perf_counter()
            self._check_server()
        for output in filter(None, (*self._further, self._monitor)):
            output.maintain(self._player)
        if self._midi:
            self._midi.maintain(self._player)

    def close(self) -> None:
        for output in filter(None, (*self._further, self._monitor)):
            output.close()
        for stream in reversed(self._streams):
            stream.close()
        if self._midi:
            self._midi.close()
        release_portaudio(self._library)

    def _wanted(self, name: str) -> WantedOutput:
        found = self._found_output(name)
        return WantedOutput(name, self._output, 2, self.sample_rate, self.block_frames, found=found)

    def _find_further_outputs(self, names: tuple[str, ...], reopening: bool) -> list[WantedOutput]:
        """After a restart, one that is missing is waited for."""
        outputs, wanted = list_devices(self._library, "output"), list[WantedOutput]()
        for name in names:
            try:
                if self._found_output(name):
                    device = self._wanted(name).find(self._library)
                else:
                    device = find_device(outputs, name, "output", self._output)
            except InputError:
                if not reopening:
                    raise
                wanted.append(self._wanted(name))
            else:
                if device not in (self._output, *(each.known for each in wanted)):
                    wanted.append(self._wanted(name).found_as(device, self._library))
        return wanted

    def _find_monitor(self, name: str, reopening: bool) -> WantedOutput:
        wanted = self._wanted(name)
        try:
            return wanted.found_as(wanted.find(self._library), self._library)
        except InputError:
            if not reopening:
                raise
            return wanted

    def _warn_of_clocks(self) -> None:
        """An ASIO stream sets the clock of its interface."""
        others = [each.known for each in (*self._wanted_further, self._wanted_monitor) if each]
        asio = {each.name: each for each in (self._input, *others, self._output) if each and each.is_asio}
        for device in asio.values():
            if device.hides_its_rate:
                self._warnings.append(
                    f"{device.name} does not say what rate it runs at, and is set to {self.sample_rate} Hz. "
                    "If other programs or devices need another, give --rate."
                )
            elif device == self._output and device.rate_hz != self.sample_rate:
                self._warnings.append(
                    f"{device.name} ran at {device.rate_hz} Hz, and is set to {self.sample_rate} Hz, for "
                    "other programs too. Leave --rate out to keep its own."
                )

    def _start_other_outputs(self) -> None:
        for wanted in self._wanted_further:
            output = PluggableOutput(self._library, wanted._replace(channels=self._outputs), FURTHER_OUTPUT)
            self._further.append(output)
            if wanted.known:
                output.open()
        if self._wanted_monitor:
            self._monitor = PluggableOutput(self._library, self._wanted_monitor, MONITOR)

    def _check_server(self) -> None:
        """When a device goes, a sound server moves its stream to another, which may feed back."""
        if self._may_feed_back and would_feed_back():
            self._player.reports.append(DeviceLost("the microphone is gone"))
        elif self._follows_default and self._hears_an_output != default_input_is_an_output():
            self._hears_an_output = not self._hears_an_output
            if self._hears_an_output:
                self._player.warn("the microphone is gone, and the input now repeats an output. Plug it in.")
        if self._awaited_microphone and is_back(self._awaited_microphone):
            self._player.reports.append(DeviceLost("the microphone is back"))
        for direction, device in (("input", self._input), ("output", self._output)):
            if device and is_missing(direction, device.target):
                self._player.reports.append(DeviceLost(f"{device.name} is gone"))
            elif device and device.target:
                bring_back(direction, device.target)

    def _open_streams(self) -> None:
        """The one that plays comes last."""
        library, block_s = self._library, self.block_frames / self.sample_rate
        timing = {"samplerate": self.sample_rate, "blocksize": self.block_frames}
        output = self._output.stream_options(library, self._outputs, block_s)
        if self._input:
            # On a clock of its own, an input that delivered in long pieces would only add delay.
            piece_s = min(block_s, _LONGEST_PIECE_S) if self._drift else block_s
            source = self._input.stream_options(library, self._input.channels_to_open(self._picked), piece_s)
            if not self._drift:
                both = {name: (source[name], output[name]) for name in output}
                self._streams.append(library.Stream(callback=self._capture_and_play, **timing, **both))
                return
            with aimed_at("input", self._input.target):
                rate_hz = self._input.rate_beside(self.sample_rate)
                self._streams.append(
                    library.InputStream(callback=self._capture, samplerate=rate_hz, blocksize=0, **source)
                )
        with aimed_at("output", self._output.target):
            self._streams.append(library.OutputStream(callback=self._play, **timing, **output))

    def _capture(self, captured: Any, frames: int, _: object, trouble: Any) -> None:
        """Runs on the input's own thread."""
        assert self._drift is not None
        if not self._captured_blocks:
            set_real_time(True)
        elif trouble:
            self._input_overflowed = True
        self._captured_blocks += 1
        self._played_since_capture_frames = 0
        self._drift.push(sanitised(captured.T[self._picked]), perf_counter())

    def _play(self, playback: Any, frames: int, _: object, trouble: Any) -> None:
        self._player.clock.enter()
        audio, has_gap = silence(0, frames), bool(trouble)
        if self._drift:
            audio = self._drift.pull(frames, perf_counter())
            has_gap = has_gap or self._input_overflowed or self._drift.gaps > self._counted_gaps
            self._input_overflowed, self._counted_gaps = False, self._drift.gaps
            self._played_since_capture_frames += frames
        self._process(audio, playback, has_gap)

    def _capture_and_play(self, captured: Any, playback: Any, frames: int, _: object, trouble: Any) -> None:
        self._player.clock.enter()
        self._process(captured.T[self._picked], playback, bool(trouble))

    def _process(self, audio: Audio, playback: Any, has_gap: bool) -> None:
        player, clock, frames = self._player, self._player.clock, len(playback)
        events: list[Event] = []
        if self._midi:
            self._midi.poll(events)
        side_chain = None
        if self.side_chain_channels:
            audio, side_chain = audio[: self.input_channels], audio[self.input_channels :]
        output = player.process(audio, events, side_chain=side_chain)
        playback[:] = output.T
        for further in self._further:
            clock.xruns += further.give(output)
        if self._monitor and self._monitor.is_playing and player.mixer:
            self._monitor.give(player.mixer.monitored(output))
        clock.xruns += self._gaps.finds_gap(clock.entered_s, perf_counter(), frames, has_gap)
        clock.leave(frames)
