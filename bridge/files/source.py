"""An audio file as an endless source, at any sample rate."""

from collections.abc import Generator, Iterable
from pathlib import Path

import numpy as np
import soxr

from bridge.files.reader import BLOCK_FRAMES, AudioReader
from effects.core.audio import Audio, join, silence
from effects.core.errors import InputError
from effects.core.sanitise import sanitised
from effects.core.speakers import convert_channels
from effects.dsp.fifo import Fifo


class FileSource:
    """Plays a file; then again and again if it loops, else silence."""

    def __init__(self, path: Path, sample_rate: float, *, loop: bool) -> None:
        with AudioReader(path) as reader:
            self.channels, self.speakers = reader.channels, reader.speakers
        self.warnings: list[str] = []
        self._blocks = self._endless(path, sample_rate, loop)
        self._ready = Fifo(self.channels)
        self._ready.push(next(self._blocks))

    def read(self, frames: int) -> Audio:
        while len(self._ready) < frames:
            self._ready.push(next(self._blocks))
        return self._ready.pop(frames)

    def read_downmixed(self, frames: int) -> Audio:
        """As a carrier or a side chain: in stereo at most, in which a centre speaker is heard too."""
        return convert_channels(self.read(frames), self.downmixed_channels, self.speakers)

    @property
    def downmixed_channels(self) -> int:
        return min(2, self.channels)

    def close(self) -> None:
        self._blocks.close()

    def _endless(self, path: Path, sample_rate: float, loop: bool) -> Generator[Audio, None, None]:
        resampler, again = None, True
        while again:
            empty, again = True, loop
            with AudioReader(path) as reader:
                self.warnings = self.warnings or reader.warnings
                if resampler is None and reader.sample_rate != sample_rate:
                    resampler = soxr.ResampleStream(reader.sample_rate, sample_rate, self.channels)
                blocks: Iterable[Audio] = reader.blocks()
                if loop and 0 < reader.frames < BLOCK_FRAMES:  # or it would be opened without end
                    whole = join([silence(self.channels, 0), *blocks])
                    blocks = [np.tile(whole, 1 + BLOCK_FRAMES // whole.shape[1])] if whole.size else []
                for block in map(sanitised, blocks):
                    empty = False
                    yield resampler.resample_chunk(np.ascontiguousarray(block.T)).T if resampler else block
            if empty and loop:
                raise InputError(f"{path} holds no audio. Choose another file.")
        if resampler:
            yield resampler.resample_chunk(np.zeros((0, self.channels), np.float32), last=True).T
        while True:
            yield silence(self.channels, BLOCK_FRAMES)
