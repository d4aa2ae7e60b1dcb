"""A native JACK client, which PipeWire serves too."""

from contextlib import suppress
from typing import Any

import numpy as np

from bridge.live.backends.jack_latency import LatencyReporter
from bridge.live.backends.jack_patchbay import Patchbay, keyboards
from bridge.live.backends.midi_ports import MidiPorts, open_scanner, port_names
from bridge.live.backends.names import require_matching
from bridge.live.engine.player import Player
from bridge.live.messages import Devices, News
from effects.core.errors import InputError
from effects.core.events import Event, clock_event_from_bytes, event_from_bytes

_ROLLING, _HAS_BARS_AND_BEATS = 1, 0x10


def open_client(name: str) -> Any:
    try:
        import jack
    except OSError:
        raise InputError(
            "JACK is not installed. Install it (Debian and Ubuntu: `sudo apt install pipewire-jack` or "
            "jackd2), or use --backend portaudio."
        ) from None
    jack.set_error_function(lambda _: None)
    jack.set_info_function(lambda _: None)
    try:
        return jack.Client(name, no_start_server=True)
    except jack.JackError:
        raise InputError(
            "no JACK server is running. Start one (with PipeWire, put `pw-jack` before this command), "
            "or use --backend portaudio."
        ) from None


class JackBackend:
    name = "jack"

    def __init__(self, client: Any, devices: Devices, wanted_inputs: int, reopening: bool) -> None:
        import jack

        self._client = client
        if devices.sample_rate not in (None, client.samplerate):
            raise InputError(
                f"JACK runs at {client.samplerate} Hz. Leave --rate out, or restart JACK at that rate."
            )
        if devices.block_frames not in (None, client.blocksize):
            try:
                client.blocksize = devices.block_frames
            except jack.JackError:
                raise InputError(
                    f"JACK refuses blocks of {devices.block_frames}. Try a power of two."
                ) from None
        self.sample_rate: int = client.samplerate
        self.block_frames: int = client.blocksize
        self.latency_frames = 0
        self.route = f"JACK client {client.name}"
        self._patchbay = Patchbay(client, devices, wanted_inputs)
        self.input_channels = self._patchbay.input_channels
        self._latency = LatencyReporter(jack, client)
        self._other_midi = self._keyboards_outside_jack(devices, reopening)
        self._playing = False
        self._sync = devices.sync
        self._event_from = clock_event_from_bytes if devices.sync == "midi" else event_from_bytes

    def choose_outputs(self, wanted: int) -> int:
        self._output_channels = wanted
        return wanted

    def start(self, player: Player) -> None:
        client, clock = self._client, player.clock
        self._player = player

        def count_xrun(_: float) -> None:
            clock.xruns += self._playing and not clock.freewheeling

        def check_rate(sample_rate: int) -> None:
            if sample_rate != self.sample_rate:
                player.news.append(News("lost", f"JACK changed its rate to {sample_rate} Hz"))

        client.set_process_callback(self._callback)
        client.set_xrun_callback(count_xrun)
        client.set_samplerate_callback(check_rate)
        client.set_freewheel_callback(lambda starting: setattr(clock, "freewheeling", starting))
        client.set_shutdown_callback(lambda *_: player.news.append(News("lost", "the JACK server stopped")))
        # Active first, so that whoever sees a port can connect to it.
        client.activate()
        self._midi_in = client.midi_inports.register("midi_in")
        self._outputs = [client.outports.register(f"out_{n + 1}") for n in range(self._output_channels)]
        self._inputs = [client.inports.register(f"in_{n + 1}") for n in range(self.input_channels)]
        self._latency.inputs, self._latency.outputs = [*self._inputs, self._midi_in], self._outputs
        self._playing = True
        self._patchbay.wire(player, self._inputs, self._outputs, self._midi_in)
        self.tend(player.deck.chain.latency_samples)

    def tend(self, chain_latency_frames: int) -> None:
        self._patchbay.tend()
        self._latency.report(chain_latency_frames)
        self.latency_frames = self._latency.outside_frames()
        if self._other_midi:
            self._other_midi.tend(self._player)

    def close(self) -> None:
        self._client.deactivate()
        self._client.close()
        if self._other_midi:
            self._other_midi.close()

    def _keyboards_outside_jack(self, devices: Devices, reopening: bool) -> MidiPorts | None:
        """A plain jackd does not show hardware keyboards, so reach those through the system."""
        if keyboards(self._client, devices.midi_in, True) or not (devices.midi_in or devices.connect):
            return None
        ports, names = None, [port.name for port in self._client.get_ports(is_midi=True, is_output=True)]
        with suppress(InputError):
            scanner = open_scanner(allow_jack=False)
            names += port_names(scanner)
            ports = MidiPorts(scanner, devices, must_exist=False)
        if devices.midi_in and not reopening:
            require_matching(devices.midi_in, names, "MIDI input")
        return ports

    def _position(self, bpm: float) -> tuple[float | None, float]:
        """The beat, None unless rolling, and beats a frame. Without a timebase master, `bpm` counts."""
        state, position = self._client.transport_query_struct()
        beat = position.frame * bpm / (60 * self.sample_rate)
        if (
            position.valid & _HAS_BARS_AND_BEATS
            and min(position.ticks_per_beat, position.beats_per_minute) > 0
        ):
            beat = (
                (position.bar - 1) * position.beats_per_bar
                + position.beat
                - 1
                + position.tick / position.ticks_per_beat
            )
            bpm = position.beats_per_minute
        return beat if state == _ROLLING else None, bpm / (60 * self.sample_rate)

    def _callback(self, frames: int) -> None:
        if not self._playing:
            return
        player = self._player
        player.clock.enter()
        audio = np.empty((self.input_channels, frames), np.float32)
        for channel, port in enumerate(self._inputs):
            audio[channel] = np.frombuffer(port.get_buffer(), np.float32)
        events: list[Event] = []
        for frame, data in self._midi_in.incoming_midi_events():
            if event := self._event_from(frame, data[:3]):  # which drops clock and active sensing
                events.append(event)
        if self._other_midi:
            self._other_midi.poll(events)
        if self._sync == "jack" and player.transport:
            events += player.transport.follow_position(*self._position(player.transport.bpm), frames)
        for port, samples in zip(self._outputs, player.process(audio, events), strict=True):
            port.get_buffer()[:] = samples.data.cast("B")
        player.clock.leave(frames)
