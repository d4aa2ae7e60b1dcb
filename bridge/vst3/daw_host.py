"""The process that runs an engine on a DAW's blocks."""

import os
import queue
import sys
import threading
from dataclasses import replace
from functools import lru_cache, partial
from time import perf_counter, sleep

import numpy as np

from bridge.live.black_box import BlackBox
from bridge.live.devices import DAW
from bridge.live.engine.bypass import Bypass
from bridge.live.engine.engine import Engine
from bridge.live.engine.live_chain import LiveChain
from bridge.live.engine.priority import claim_audio_priority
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
from bridge.live.serving import die_of, serve
from bridge.vst3.channel import Channel
from bridge.vst3.exchange import IS_BYPASSED, IS_PLAYING, MAX_FRAMES, UNMOVED, Exchange
from bridge.vst3.notes import Notes
from bridge.vst3.transport import position_of
from effects.core.audio import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, Audio
from effects.core.block import StreamSpec

_WORK_INTERVAL_S = 0.05
_AWAKE_S = 0.0002
_let_others_run = getattr(os, "sched_yield", partial(sleep, 0))
_MIN_LARGEST_BLOCK_FRAMES = 512
_LONGEST_OFFLINE_BLOCK_S = 120.0
# After this long with no block, edits no longer wait for one. A bounce may pause for its disk.
_IDLE_S, _IDLE_OFFLINE_S = 0.25, 2.0


class DawHost:
    """An audio thread plays the blocks. If one needs a new chain, it waits for the main thread."""

    def __init__(self, channel: Channel, order: Open, black_box: BlackBox) -> None:
        self._channel, self._exchange = channel, channel.exchange
        self._setup, self._timing = channel.exchange.setup, channel.exchange.timing
        while not self._exchange.asked:
            sleep(0.005)
        self._spec, macros = self._wanted_spec(), self._macros()
        first = LiveChain(order.play, black_box, forgiving=True, macros=macros)
        first.start(self._spec)
        self.engine = Engine(first, self._spec, self._setup.output_channels, black_box)
        self.format = self._format()
        self._notes, self._bypass = Notes(self._exchange), Bypass(self._spec)
        self._built_for = (self._spec, macros, self.engine.revision)
        self._seen_setup, self._beginning = b"", -1
        self._has_played = self._has_rolled = self._is_in_block = self._is_stopping = self._is_dry = False
        self._checkpoint, self._late_before = -1, self._exchange.late_blocks
        self._playing = threading.Lock()
        self._jobs: queue.SimpleQueue[threading.Event] = queue.SimpleQueue()
        self._buffers = lru_cache(64)(partial(_buffers_in, self._exchange))
        stop_automatic_collection()

    def run(self) -> None:
        engine, clock = self.engine, self.engine.player.clock
        threading.Thread(target=self._play_blocks, daemon=True).start()
        clock.give_way()
        while not self._is_stopping:
            engine.work(_WORK_INTERVAL_S)
            if not self._jobs.empty():
                with clock.at_full_speed():
                    self._prepare()
                self._jobs.get().set()
            elif self._is_idle() and self._playing.acquire(blocking=False):
                engine.settle()
                self._playing.release()
            self._exchange.latency_frames = engine.latency_frames

    def handle(self, command: Command) -> Status | None:
        match command:
            case Poll(with_values):
                return self.status(with_values)
            case Checkpoint(serial):
                self._checkpoint = serial
            case Stop():
                self._is_stopping = True
                self.engine.wake()
            case Start():
                pass
            case _:
                self.engine.handle(command)
        return None

    def status(self, with_values: bool = False) -> Status:
        taken_s = perf_counter() - self.engine.player.clock.entered_s
        has_time = not self._spec.live and taken_s < _LONGEST_OFFLINE_BLOCK_S
        return replace(
            self.engine.status(with_values),
            revision=self.engine.revision,
            is_waiting=not self._is_in_block or has_time,
            xruns=self._exchange.late_blocks - self._late_before,
            route="in a DAW",
            controlled={},  # `Notes` puts them back, and not into the next bounce
        )

    def _is_idle(self) -> bool:
        quiet_s = perf_counter() - self.engine.player.clock.entered_s
        return quiet_s > (_IDLE_S if self._spec.live else _IDLE_OFFLINE_S)

    def _play_blocks(self) -> None:
        exchange, channel = self._exchange, self._channel
        claim_audio_priority()
        try:
            while exchange.asked != exchange.answered or channel.wait():
                if (asked := exchange.asked) != exchange.answered:
                    with self._playing:
                        self._answer(asked)
                    if not self._spec.live:
                        self._stay_awake(asked)
        except BaseException as error:
            die_of(error)
        os._exit(0)  # the host is gone

    def _stay_awake(self, answered: int) -> None:
        """In a bounce the next block is on its way, and waking a processor can take longer than that."""
        until_s = perf_counter() + _AWAKE_S
        while self._exchange.asked == answered and perf_counter() < until_s:
            _let_others_run()

    def _answer(self, asked: int) -> None:
        player, frames, flags = self.engine.player, self._timing.frames, self._timing.flags
        if self._needs_preparing(frames, flags):
            self._jobs.put(done := threading.Event())
            self.engine.wake()
            done.wait()
        if frames:
            player.clock.enter()
            self._is_in_block = self._has_played = True
            spec = self._spec
            audio, side, output = self._buffers(
                frames, spec.channels, spec.carrier_channels, player.output_channels
            )
            position = position_of(self._timing, self._setup.sample_rate, player.song.song.tempo_map)
            wet = player.process(audio, self._notes.of_block(), side, position, side_chain=side)
            is_bypassed = self._is_dry or bool(flags & IS_BYPASSED)
            output[:] = self._bypass.process(
                audio,
                wet,
                player.chain.latency_samples,
                is_on=is_bypassed,
                switches=() if self._is_dry else self._notes.bypass_switches,
            )
        self._exchange.answered = asked
        self._channel.ring()
        if frames:
            self._notes.remember()
            self._is_in_block = False
            player.clock.leave(frames)

    def _needs_preparing(self, frames: int, flags: int) -> bool:
        """Live, a block waits only for a fresh start. In a bounce, for all that the host asked for."""
        if (setup := bytes(self._setup)) != self._seen_setup or not frames:
            self._seen_setup = setup
            return self._is_new() or not frames or not self._spec.live
        return not self._spec.live and (not self._has_played or self._begins_to_roll(flags))

    def _is_new(self) -> bool:
        wanted = (self._setup.beginning, self._wanted_spec(), self._setup.output_channels)
        return wanted != (self._beginning, self._spec, self.engine.player.output_channels)

    def _begins_to_roll(self, flags: int) -> bool:
        """Before a bounce, a host may run for a while with its transport standing, and not always as long."""
        return bool(flags & IS_PLAYING) and not self._has_rolled

    def _prepare(self) -> None:
        engine, setup, timing = self.engine, self._setup, self._timing
        if setup.is_offline or not timing.frames:
            while self._checkpoint < setup.serial and not self._is_stopping:
                sleep(0.001)
            engine.catch_up()
        rolls = bool(setup.is_offline and timing.frames) and self._begins_to_roll(timing.flags)
        if self._is_new() or not self._has_played or rolls:
            self._start_afresh()
            self._has_rolled = bool(timing.frames and timing.flags & IS_PLAYING)
        self._exchange.latency_frames = engine.latency_frames

    def _start_afresh(self) -> None:
        engine, player, spec = self.engine, self.engine.player, self._wanted_spec()
        engine.settle()
        player.macros, player.output_channels = self._macros(), self._setup.output_channels
        wanted = (spec, {**player.macros}, engine.revision)
        if self._has_played or wanted != self._built_for:
            engine.restart(spec)
        self._spec, self._built_for, self._beginning = spec, wanted, self._setup.beginning
        self._has_played, self._bypass, player.clock.freewheeling = False, Bypass(spec), not spec.live
        self._notes.begin()
        if self.format != (format := self._format()):
            self.format = format
            player.reports.append(format)
        self._is_dry = abs(spec.sample_rate - self._setup.sample_rate) > 1
        if self._is_dry:
            player.warn(
                f"the sound passes dry. Set a sample rate from {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz."
            )

    def _wanted_spec(self) -> StreamSpec:
        setup = self._setup
        return StreamSpec(
            round(min(MAX_SAMPLE_RATE, max(MIN_SAMPLE_RATE, setup.sample_rate))),
            setup.input_channels,
            min(MAX_FRAMES, max(_MIN_LARGEST_BLOCK_FRAMES, setup.max_frames)),
            setup.side_channels,
            live=not setup.is_offline,
            in_daw=True,
            side_chain_channels=setup.side_channels,
        )

    def _macros(self) -> dict[int, int]:
        return {number: step for number, step in enumerate(self._exchange.macros, 1) if step != UNMOVED}

    def _format(self) -> StreamFormat:
        spec, engine = self._spec, self.engine
        return StreamFormat(DAW, int(spec.sample_rate), spec.channels, engine.player.output_channels, 0)


def _buffers_in(
    exchange: Exchange, frames: int, inputs: int, sides: int, outputs: int
) -> tuple[Audio, Audio | None, Audio]:
    audio, side, output = (
        np.frombuffer(samples, np.float32, channels * frames).reshape(channels, frames)
        for samples, channels in (
            (exchange.input, inputs),
            (exchange.side, sides),
            (exchange.output, outputs),
        )
    )
    return audio, side if sides else None, output


def main() -> None:
    serve(partial(DawHost, Channel(sys.argv[1:])))
