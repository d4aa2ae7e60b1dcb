"""A queue of frames, for processors that do not return as many as they get."""

import numpy as np

from effects.core.audio import Audio, cut, silence


class Fifo:
    """First in, first out. It starts with `silent_frames` of silence."""

    def __init__(self, channels: int, silent_frames: int = 0) -> None:
        self._stored = silence(channels, silent_frames)

    def __len__(self) -> int:
        return int(self._stored.shape[1])

    def push(self, audio: Audio) -> None:
        if audio.size:
            self._stored = np.concatenate((self._stored, audio), axis=1)

    def pop(self, frames: int) -> Audio:
        """Remove and return `frames`, made up with silence if too few are there."""
        if frames > len(self):
            self.push(silence(len(self._stored), frames - len(self)))
        taken, self._stored = cut(self._stored, 0, frames), self._stored[:, frames:]
        return taken
