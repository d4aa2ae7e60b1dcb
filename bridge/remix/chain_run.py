"""A chain playing along the timeline, with its latency made up for."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import TypeAlias

from bridge.chain.chain import Chain
from bridge.remix.automation import Automation, Curve
from bridge.remix.notes import Notes
from effects.core.audio import Audio, cut, join, silence
from effects.core.block import StreamSpec
from effects.music.song_map import SongMap

Inputs: TypeAlias = tuple[Audio, Audio | None, Audio | None]
"""Audio, carrier and side chain."""

_NEAR_S = 2.0


class ChainRun:
    """It asks for its input early by its latency, so that what it gives lines up with the timeline.

    Output is kept until `forget_before`, for readers that are at different places. Asked for frames that it
    has neither kept nor nearly reached, it starts again `run_up_frames` before them.
    """

    def __init__(
        self, chain: Chain, spec: StreamSpec, song: SongMap, curves: Mapping[str, Curve], notes: Notes | None,
        run_up_frames: int,
    ) -> None:  # fmt: skip
        self.chain, self.spec = chain, spec
        self._song, self._curves, self._notes = song, curves, notes or Notes([])
        self._rate, self._run_up_frames = round(spec.sample_rate), run_up_frames if len(chain) else 0
        self._blocks: deque[tuple[int, Audio]] = deque()
        self._is_outdated = False
        self._start_at(0)

    @property
    def channels(self) -> int:
        return self.chain.output_channels

    def read(self, start: int, stop: int, inputs: Callable[[int, int], Inputs]) -> Audio:
        if self._is_outdated or not self._kept_from <= start <= self._made_to + self._reach_frames:
            self._jump_to(start)
        while self._made_to < stop:
            frames = self.spec.max_block_frames
            self._process(*inputs(self._next_input, self._next_input + frames))
        parts = [
            cut(block, max(0, start - first), min(block.shape[1], stop - first))
            for first, block in self._blocks
            if first < stop and first + block.shape[1] > start
        ]
        return join(parts) if parts else silence(self.channels, 0)

    def forget_before(self, frame: int) -> None:
        while self._blocks and (end := self._blocks[0][0] + self._blocks[0][1].shape[1]) <= frame:
            self._blocks.popleft()
            self._kept_from = end

    def outdate(self) -> None:
        """Its input has changed, so what it has kept is wrong."""
        self._is_outdated = True

    @property
    def _reach_frames(self) -> float:
        """With no run-up, as in an export, nothing may be skipped."""
        return self._run_up_frames or (self.spec.max_block_frames if not len(self.chain) else float("inf"))

    def _jump_to(self, frame: int) -> None:
        """A short way back for new input, it plays on without a reset, which some plug-ins are slow at."""
        is_near = self._is_outdated and abs(self._made_to - frame) < _NEAR_S * self._rate
        self._is_outdated = False
        if self._is_fresh:
            self._go_on_from(self._block_line_before(frame - self._run_up_frames))
        elif is_near and not self._notes.played:
            self._go_on_from(self._block_line_before(frame - self._run_up_frames // 4))
        else:
            self._start_at(self._block_line_before(frame - self._run_up_frames))

    def _block_line_before(self, frame: int) -> int:
        """So that an effect's own windows fall where they do in an export."""
        return max(0, frame - frame % self.spec.max_block_frames)

    def _start_at(self, frame: int) -> None:
        for target, curve in self._curves.items():
            node, parameter = self.chain.locate(target)
            node.set(parameter, curve.at(frame / self._rate))
        self._stream = self.chain.open_stream(self.spec)
        self._automation, self._is_fresh = Automation(self.chain, self._curves, self._rate), True
        self._go_on_from(frame)

    def _go_on_from(self, frame: int) -> None:
        self._stream.clock.change_song(self._song, frame / self._rate)
        self._next_notes = self._notes.source(self._rate)
        self._stream.events.add([event.shifted(-event.frame) for event in self._next_notes(frame)])
        self._blocks.clear()
        self._next_input = self._kept_from = self._made_to = frame

    def _process(self, audio: Audio, carrier: Audio | None, side_chain: Audio | None) -> None:
        first, outputs, self._is_fresh = self._next_input, [], False
        self._next_input += audio.shape[1]
        for start, stop in self._automation.pieces(first, self._next_input):
            self._stream.events.add(self._next_notes(stop - start))
            its_carrier, its_side_chain = (
                None if signal is None else signal[:, start - first : stop - first]
                for signal in (carrier, side_chain)
            )
            piece = cut(audio, start - first, stop - first)
            outputs.append(self._stream.process(piece, its_carrier, side_chain=its_side_chain))
        if (frames := self._next_input - self.chain.latency_samples - self._made_to) > 0:
            self._blocks.append((self._made_to, join(outputs)[:, -frames:]))
            self._made_to += frames
