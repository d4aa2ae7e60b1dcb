"""Adapters for plug-ins that return frames when they please."""

from typing import Any

import pedalboard

from bridge.chain.native.base import Adapter, host
from effects.core.audio import Audio, silence
from effects.core.block import Context, StreamSpec
from effects.dsp.fifo import Fifo


class BufferedAdapter(Adapter):
    """Feeds a converter in fixed pieces, and holds its output back to a fixed latency."""

    piece_frames = 64

    def open(self, spec: StreamSpec) -> int:
        """Start the converter, and return the most frames that it will ever owe."""
        raise NotImplementedError

    def convert(self, pieces: Audio) -> Audio:
        """Take a whole number of pieces, and return whatever output is ready."""
        raise NotImplementedError

    def prepare(self, spec: StreamSpec) -> None:
        self.latency_samples = self.open(spec) + self.piece_frames - 1
        self._input = Fifo(spec.channels)
        self._output = Fifo(spec.channels, self.latency_samples)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        self._input.push(audio)
        if whole := len(self._input) - len(self._input) % self.piece_frames:
            self._output.push(self.convert(self._input.pop(whole)))
        return self._output.pop(audio.shape[1])


class FixedBlockAdapter(BufferedAdapter):
    """`Resample` and `MP3Compressor`, which stream correctly as long as every block has one size."""

    piece_frames = 128

    def open(self, spec: StreamSpec) -> int:
        self._sample_rate = spec.sample_rate
        self._board: Any = host([self.plugin], spec)
        self.plugin.reset()
        piece = silence(spec.channels, self.piece_frames)
        owed = most_owed = steady_frames = 0
        while steady_frames < 8192:
            owed += self.piece_frames - self.convert(piece).size // spec.channels
            steady_frames = 0 if owed > most_owed else steady_frames + self.piece_frames
            most_owed = max(most_owed, owed)
        self.plugin.reset()
        if isinstance(
            self.plugin, pedalboard.Resample
        ):  # it may yet fall one of its own samples further back
            most_owed += 2 + int(2 * spec.sample_rate / self.plugin.target_sample_rate)
        return most_owed

    def convert(self, pieces: Audio) -> Audio:
        output: Audio = self._board.process(pieces, self._sample_rate, self.piece_frames, False)
        return output
