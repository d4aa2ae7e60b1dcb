"""A native JACK client, which PipeWire serves too."""

from contextlib import suppress
from typing import Any

from bridge.live.backends.jack_buffers import Buffers
from bridge.live.backends.jack_latency import LatencyReporter
from bridge.live.backends.jack_patchbay import Patchbay, keyboards
from bridge.live.backends.jack_server import is_pipewire
from bridge.live.backends.jack_transport import JackTransport
from bridge.live.backends.midi_binding import MidiSystem
from bridge.live.backends.midi_ports import MidiPorts
from bridge.live.backends.names import require_matching
from bridge.live.devices import Devices
from bridge.live.engine.player import Player
from bridge.live.engine.timing import CallbackClock
from bridge.live.messages import DeviceLost
from effects.core.errors import InputError
from effects.core.events import clock_event_from_bytes, event_from_bytes

_WRAPPED_FRAMES = 2**24  # an estimate of time gone by that came out below 0


class JackBackend:
    name = "jack"

    def __init__(self, client: Any, devices: Devices, wanted_inputs: int, reopening: bool) -> None:
        import jack

        self._client = client
        if devices.sample_rate not in (None, client.samplerate):
            raise InputError(
                f"JACK runs at {client.samplerate} Hz. Leave --rate out, or restart JACK at that rate."
            )
        # PipeWire would let other programs change a size that was not asked for.
        if devices.block_frames and (devices.block_frames != client.blocksize or is_pipewire()):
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
        self._patchbay = Patchbay(client, devices, wanted_inputs, reopening)
        self._monitor_channels = 2 if devices.monitor else 0
        self.input_channels = self._patchbay.input_channels
        self.side_chain_channels = self._patchbay.side_chain_channels
        self._latency, self._buffers = LatencyReporter(jack, client), Buffers(jack)
        self._other_midi = self._keyboards_outside_jack(devices, reopening)
        self._playing = False
        self._reported_xruns = self._missed_runs = 0
        self._next_frame: int | None = None
        self._due_s = 0.0
        self._reported_loop = ("", 0)
        self._transport = JackTransport(self.sample_rate) if devices.sync == "jack" else None
        self._event_from = clock_event_from_bytes if devices.sync == "midi" else event_from_bytes

    def choose_outputs(self, wanted: int) -> int:
        self._output_channels = wanted
        return wanted

    def start(self, player: Player) -> None:
        client, clock = self._client, player.clock
        self._player = player

        def count_xrun(_: float) -> None:
            self._reported_xruns += self._playing and not clock.freewheeling

        def check_rate(sample_rate: int) -> None:
            if sample_rate != self.sample_rate:
                player.reports.append(DeviceLost(f"JACK changed its rate to {sample_rate} Hz"))

        client.set_process_callback(self._callback)
        client.set_xrun_callback(count_xrun)
        client.set_samplerate_callback(check_rate)
        client.set_freewheel_callback(lambda starting: setattr(clock, "freewheeling", starting))
        client.set_shutdown_callback(lambda *_: player.reports.append(DeviceLost("the JACK server stopped")))
        # Active first, so that whoever sees a port can connect to it.
        client.activate()
        self._midi_in = client.midi_inports.register("midi_in")
        self._outputs = [client.outports.register(f"out_{n + 1}") for n in range(self._output_channels)]
        self._monitors = [client.outports.register(f"monitor_{n + 1}") for n in range(self._monitor_channels)]
        self._inputs = [client.inports.register(f"in_{n + 1}") for n in range(self.input_channels)]
        self._side_chain = [
            client.inports.register(f"side_chain_{n + 1}") for n in range(self.side_chain_channels)
        ]
        self._latency.inputs = [*self._inputs, *self._side_chain, self._midi_in]
        self._latency.outputs = self._outputs
        self._patchbay.wire(
            player, self._inputs, self._side_chain, self._outputs, self._monitors, self._midi_in
        )
        self.maintain(player.chain.latency_samples)
        self._playing = True  # last, or the first blocks and notes would be lost

    def maintain(self, chain_latency_frames: int) -> None:
        self._patchbay.maintain()
        self._latency.report(chain_latency_frames)
        if program := self._patchbay.looped_client:
            self._report_loop(program, chain_latency_frames)
        else:
            self.latency_frames = self._latency.outside_frames()
        if self._other_midi:
            self._other_midi.maintain(self._player)

    def close(self) -> None:
        self._client.deactivate()
        self._client.close()
        if self._other_midi:
            self._other_midi.close()

    def _report_loop(self, program: str, chain_latency_frames: int) -> None:
        """JACK runs each program once a block, so what returns to its sender comes a block late."""
        self.latency_frames = self._client.blocksize
        frames = self.latency_frames + chain_latency_frames
        if self._reported_loop != (program, frames):
            self._reported_loop = (program, frames)
            message = (
                f"{program} gets its sound back {frames} frames ({1000 * frames / self.sample_rate:.1f} ms) "
                "later. Have it measure that delay, as it may guess another."
            )
            self._player.note(message)

    def _keyboards_outside_jack(self, devices: Devices, reopening: bool) -> MidiPorts | None:
        """A plain jackd does not show hardware keyboards, so reach those through the system."""
        if keyboards(self._client, devices.midi_in, True) or not (devices.midi_in or devices.connect):
            return None
        ports, names = None, [port.name for port in self._client.get_ports(is_midi=True, is_output=True)]
        with suppress(InputError):
            system = MidiSystem(allow_jack=False)
            names += system.labels()
            ports = MidiPorts(system, devices, must_exist=False)
        if devices.midi_in and not reopening:
            require_matching(devices.midi_in, names, "MIDI input")
        return ports

    def _count_gaps(self, clock: CallbackClock, frames: int) -> None:
        """PipeWire skips a client that is late without telling it, so watch the server's frame count."""
        frame = self._client.last_frame_time
        # That count also jumps, in no time, when another device begins to drive the graph.
        if self._next_frame not in (None, frame) and clock.entered_s > self._due_s and not clock.freewheeling:
            self._missed_runs += 1
        self._next_frame = (frame + frames) % 2**32
        self._due_s = clock.entered_s + 1.5 * frames / self.sample_rate
        clock.xruns = max(self._reported_xruns, self._missed_runs)

    def _callback(self, frames: int) -> None:
        if not self._playing:
            return
        player = self._player
        player.clock.enter()
        waited_frames = self._client.frames_since_cycle_start
        self._count_gaps(player.clock, frames)
        audio = self._buffers.read(self._inputs, frames)
        side_chain = self._buffers.read(self._side_chain, frames) if self._side_chain else None
        events = self._buffers.read_events(self._midi_in, frames, self._event_from)
        if self._other_midi:
            self._other_midi.poll(events)
        position = None
        if self._transport:
            state, told = self._client.transport_query_struct()
            position = self._transport.position(state, told, player.song.song.tempo_map)
        output = player.process(audio, events, None, position, side_chain)
        self._buffers.write(self._outputs, output)
        if self._monitors and player.mixer:
            self._buffers.write(self._monitors, player.mixer.monitored(output))
        player.clock.leave(frames, waited_frames if waited_frames < _WRAPPED_FRAMES else 0)
