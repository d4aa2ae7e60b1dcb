"""An audio file as an endless source, at any sample rate."""

from collections.abc import Generator
from pathlib import Path

import numpy as np
import soxr

from bridge.files.reader import AudioReader
from effects.core.audio import Audio
from effects.core.errors import InputError
from effects.dsp.fifo import Fifo
from effects.dsp.sanitise import sanitised


class LoopedFile:
    """Plays a file from its start, again and again."""

    def __init__(self, path: Path, sample_rate: float) -> None:
        with AudioReader(path) as reader:
            self.channels = reader.channels
        self._blocks = self._endless(path, sample_rate)
        self._ready = Fifo(self.channels)
        self._ready.push(next(self._blocks))

    def read(self, frames: int) -> Audio:
        while len(self._ready) < frames:
            self._ready.push(next(self._blocks))
        return self._ready.pop(frames)

    def close(self) -> None:
        self._blocks.close()

    def _endless(self, path: Path, sample_rate: float) -> Generator[Audio, None, None]:
        resampler = None
        while True:
            empty = True
            with AudioReader(path) as reader:
                if resampler is None and reader.sample_rate != sample_rate:
                    resampler = soxr.ResampleStream(reader.sample_rate, sample_rate, self.channels)
                for block in map(sanitised, reader.blocks()):
                    empty = False
                    yield resampler.resample_chunk(np.ascontiguousarray(block.T)).T if resampler else block
            if empty:
                raise InputError(f"{path} holds no audio. Choose another file.")
