"""Drives a prepared effect with blocks of any size. Every front end goes through this."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Protocol, TypeAlias

import numpy as np

from effects.core.audio import Audio, cut, join, silence
from effects.core.block import Context, StreamSpec
from effects.core.clock import Clock
from effects.core.events import EventQueue, split_at_events
from effects.core.sanitise import sanitise, sanitised
from effects.music.position import Position
from effects.music.song_map import SongMap

_LARGEST_REUSED_BYTES = 8 << 20

Inputs: TypeAlias = tuple[Audio, Audio | None] | tuple[Audio, Audio | None, Audio | None]
"""A block's audio and carrier, and perhaps its side chain."""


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

    def process(
        self,
        audio: Audio,
        carrier: Audio | None = None,
        timing: Context | None = None,
        side_chain: Audio | None = None,
    ) -> Audio:
        """Return as many frames as `audio` has, delayed by the effect's latency.

        carrier, side_chain: lined up with `audio`, and silent where they are missing.
        timing: for a host that keeps the clock itself, what that gave for these frames.
        """
        if 0 < audio.shape[1] <= self.spec.max_block_frames:
            return self._block(audio, carrier, side_chain, timing)
        outputs = self._outputs(audio, carrier, side_chain, timing=timing)
        return join(list(outputs) or [silence(self.effect.output_channels, 0)])

    def aligned(self, blocks: Iterable[Inputs]) -> Iterator[Audio]:
        """Process blocks to the end, and yield output that lines up with them."""
        to_skip = self.effect.latency_samples
        for inputs in self._followed_by_silence(blocks, to_skip):
            for output in self._outputs(*inputs):
                if output.shape[1] > to_skip:
                    yield output[:, to_skip:]
                to_skip = max(0, to_skip - output.shape[1])

    def whole(self, audio: Audio, carrier: Audio | None = None, side_chain: Audio | None = None) -> Audio:
        """Process a complete signal. The result has its length and lines up with it."""
        result = np.empty((self.effect.output_channels, audio.shape[1]), np.float32)
        done = 0
        for block in self.aligned([(audio, carrier, side_chain)]):
            result[:, done : done + block.shape[1]] = block
            done += block.shape[1]
        return result

    def _followed_by_silence(self, blocks: Iterable[Inputs], frames: int) -> Iterator[Inputs]:
        yield from blocks
        step = self.spec.max_block_frames
        for start in range(0, frames, step):
            yield silence(self.spec.channels, min(step, frames - start)), None

    def _outputs(
        self,
        audio: Audio,
        carrier: Audio | None,
        side_chain: Audio | None = None,
        *,
        timing: Context | None = None,
    ) -> Iterator[Audio]:
        step = self.spec.max_block_frames
        for start in range(0, audio.shape[1], step):
            stop = min(audio.shape[1], start + step)
            yield self._block(
                audio[:, start:stop],
                None if carrier is None else carrier[:, start:stop],
                None if side_chain is None else side_chain[:, start:stop],
                timing.part(start, stop) if timing else None,
            )

    def _block(
        self, audio: Audio, carrier: Audio | None, side_chain: Audio | None, timing: Context | None
    ) -> Audio:
        frames, spec = audio.shape[1], self.spec
        audio = sanitised(audio)
        context = (timing or self.clock.advance(frames)).with_input(
            self.events.take(frames),
            _filled(carrier, spec.carrier_channels, frames),
            _filled(side_chain, spec.side_chain_channels, frames),
        )
        if not context.changes:
            return self._steady_block(audio, context)
        parts = split_at_events(frames, context.changes)
        return join([self._steady_block(cut(audio, a, b), context.part(a, b)) for a, b, _ in parts])

    def _steady_block(self, audio: Audio, context: Context) -> Audio:
        self._follow_tempo(context.position)
        return self.effect.process_block(audio, context)


def _filled(signal: Audio | None, channels: int, frames: int) -> Audio | None:
    """A carrier or a side chain as effects are promised it, however much of it there is."""
    if not channels:
        return None
    block = silence(channels, frames)
    if signal is not None:
        block[:, : signal.shape[1]] = signal[:, :frames]
        sanitise(block)
    return block


@cache
def _keep_freed_memory() -> None:
    """glibc hands a block's arrays back to the system, and faults them in again for the next block.

    Once it has seen one this large freed, it keeps twice as much.
    """
    np.empty(_LARGEST_REUSED_BYTES, np.uint8)
