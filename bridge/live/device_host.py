"""The process that runs an engine on a sound device."""

import threading
from dataclasses import replace
from time import monotonic

from bridge.live.backends.choose import open_backend
from bridge.live.black_box import BlackBox, time_limit
from bridge.live.devices import OPENING_TIME_S
from bridge.live.engine.engine import Engine
from bridge.live.engine.live_chain import LiveChain
from bridge.live.engine.midi_clock import MidiClock
from bridge.live.engine.mixer import Mixer
from bridge.live.engine.stand_in_queue import StandInQueue
from bridge.live.engine.timing import stop_automatic_collection
from bridge.live.messages import (
    Checkpoint,
    Command,
    Open,
    Poll,
    Start,
    Status,
    Stop,
    StreamFormat,
)
from bridge.live.serving import serve
from effects.core.block import StreamSpec
from effects.core.errors import at

_MAINTENANCE_INTERVAL_S = 0.1
_MIN_LARGEST_BLOCK_FRAMES = 512


class DeviceHost:
    """The constructor opens the device and builds the first chain."""

    def __init__(self, order: Open, black_box: BlackBox) -> None:
        chains = []
        for play in (order.play, *order.set_list):
            with at(play.name):
                chains.append(LiveChain(play, black_box, forgiving=order.reopening))
        wanted_inputs = 0 if order.file_channels else max(each.chain.preferred_channels for each in chains)
        # A driver may hang, and the session cannot tell that from a long wait for the compiler.
        with time_limit(OPENING_TIME_S):
            self._backend = backend = open_backend(order.devices, wanted_inputs, order.reopening)
        spec = StreamSpec(
            backend.sample_rate,
            order.file_channels or backend.input_channels,
            max(backend.block_frames, _MIN_LARGEST_BLOCK_FRAMES),
            order.carrier_channels,
            live=True,
            side_chain_channels=order.side_chain_file_channels or backend.side_chain_channels,
        )
        for each in chains:
            with at(each.play.name):
                each.start(spec)
        outputs = backend.choose_outputs(max(2, *(each.chain.output_channels for each in chains)))
        first, uses_side_chain = chains[0], any(each.chain.uses_side_chain for each in chains)
        del chains, each
        stop_automatic_collection()
        self.engine = Engine(first, spec, outputs, black_box)
        player = self.engine.player
        player.mixer, player.buttons = Mixer(spec, order.mixer), order.buttons
        player.midi_clock = MidiClock(spec.sample_rate) if order.devices.sync == "midi" else None
        if order.has_stand_ins:
            player.stand_ins = StandInQueue(
                order.file_channels, order.carrier_channels, order.side_chain_file_channels
            )
        if spec.side_chain_channels and not (uses_side_chain or order.reopening):
            player.warn("no effect listens to the side chain. Add a Ducker.")
        self.format = StreamFormat(
            backend.name, backend.sample_rate, spec.channels, outputs, first.chain.latency_samples
        )
        self._may_start, self._is_stopping = threading.Event(), False

    def run(self) -> None:
        """The main thread, until `Stop`."""
        player, maintained_s = self.engine.player, monotonic()
        self._may_start.wait()
        player.clock.give_way()
        self._backend.start(player)
        while not self._is_stopping:
            self.engine.work(_MAINTENANCE_INTERVAL_S)
            if monotonic() - maintained_s >= _MAINTENANCE_INTERVAL_S:
                maintained_s = monotonic()
                self._backend.maintain(player.chain.latency_samples)
        self._backend.close()
        player.finish()

    def handle(self, command: Command) -> Status | None:
        match command:
            case Start():
                self._may_start.set()
            case Poll(with_values):
                return self.status(with_values)
            case Stop():
                self._is_stopping = True
                self._may_start.set()
                self.engine.wake()
            case Checkpoint():
                pass
            case _:
                self.engine.handle(command)
        return None

    def status(self, with_values: bool = False) -> Status:
        status, backend = self.engine.status(with_values), self._backend
        return replace(status, device_latency_frames=backend.latency_frames, route=backend.route)


def main() -> None:
    serve(DeviceHost)
