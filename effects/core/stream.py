"""Drives a prepared effect with blocks of any size. Every front end goes through this."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Protocol

import numpy as np

from effects.core.audio import Audio, cut, join, silence
from effects.core.block import Context, StreamSpec
from effects.core.clock import Clock
from effects.core.events import EventQueue, split_at_events
from effects.core.sanitise import sanitised
from effects.music.position import Position
from effects.music.song_map import SongMap

_LARGEST_REUSED_BYTES = 8 << 20


class Processor(Protocol):
    """The part of the effect contract that a stream needs."""

    latency_samples: int
    output_channels: int

    def process_block(self, audio: Audio, context: Context) -> Audio: ...


class Stream:
    """Cuts audio into blocks that the effect accepts, cleans them, and hands over their MIDI and position."""

    def __init__(
        self, effect: Processor, spec: StreamSpec, follow_tempo: Callable[[Position], None] = lambda _: None
    ) -> None:
        self.effect, self._follow_tempo = effect, follow_tempo
        self.clock = Clock(SongMap(), spec.sample_rate)
        self.spec = spec
        self.events = EventQueue()
        _keep_freed_memory()

    def process(self, audio: Audio, carrier: Audio | None = None, timing: Context | None = None) -> Audio:
        """Return as many frames as `audio` has, delayed by the effect's latency.

        timing: for a host that keeps the clock itself, what that gave for these frames.
        """
        if 0 < audio.shape[1] <= self.spec.max_block_frames:
            return self._block(audio, carrier, timing)
        return join(list(self._outputs(audio, carrier, timing)) or [silence(self.effect.output_channels, 0)])

    def aligned(self, blocks: Iterable[tuple[Audio, Audio | None]]) -> Iterator[Audio]:
        """Process (audio, carrier) blocks to the end, and yield output that lines up with them."""
        to_skip = self.effect.latency_samples
        for audio, carrier in self._followed_by_silence(blocks, to_skip):
            for output in self._outputs(audio, carrier):
                if output.shape[1] > to_skip:
                    yield output[:, to_skip:]
                to_skip = max(0, to_skip - output.shape[1])

    def whole(self, audio: Audio, carrier: Audio | None = None) -> Audio:
        """Process a complete signal. The result has its length and lines up with it."""
        result = np.empty((self.effect.output_channels, audio.shape[1]), np.float32)
        done = 0
        for block in self.aligned([(audio, carrier)]):
            result[:, done : done + block.shape[1]] = block
            done += block.shape[1]
        return result

    def _followed_by_silence(
        self, blocks: Iterable[tuple[Audio, Audio | None]], frames: int
    ) -> Iterator[tuple[Audio, Audio | None]]:
        yield from blocks
        step = self.spec.max_block_frames
        for start in range(0, frames, step):
            yield silence(self.spec.channels, min(step, frames - start)), None

    def _outputs(self, audio: Audio, carrier: Audio | None, timing: Context | None = None) -> Iterator[Audio]:
        step = self.spec.max_block_frames
        for start in range(0, audio.shape[1], step):
            stop = min(audio.shape[1], start + step)
            side = None if carrier is None else carrier[:, start:stop]
            yield self._block(audio[:, start:stop], side, timing.part(start, stop) if timing else None)

    def _block(self, audio: Audio, carrier: Audio | None, timing: Context | None) -> Audio:
        frames, side = audio.shape[1], None
        if self.spec.carrier_channels:
            side = silence(self.spec.carrier_channels, frames)
            if carrier is not None:
                side[:, : carrier.shape[1]] = sanitised(carrier[:, :frames])
        audio = sanitised(audio)
        context = (timing or self.clock.advance(frames)).with_input(self.events.take(frames), side)
        if not context.changes:
            return self._steady_block(audio, context)
        parts = split_at_events(frames, context.changes)
        return join([self._steady_block(cut(audio, a, b), context.part(a, b)) for a, b, _ in parts])

    def _steady_block(self, audio: Audio, context: Context) -> Audio:
        self._follow_tempo(context.position)
        return self.effect.process_block(audio, context)


@cache
def _keep_freed_memory() -> None:
    """glibc hands a block's arrays back to the system, and faults them in again for the next block.

    Once it has seen one this large freed, it keeps twice as much.
    """
    np.empty(_LARGEST_REUSED_BYTES, np.uint8)
