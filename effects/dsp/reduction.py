"""Gain reduction as a meter shows it, for an effect that has no one gain to read."""

import math

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.block import StreamSpec
from effects.core.kernel import kernel

_MEMORY_MS = 15.0
_SILENT_POWER, _MOST_DB = 1e-16, 100.0


class ReductionMeter:
    def __init__(self, spec: StreamSpec) -> None:
        self._frames, self._powers = spec.frames(_MEMORY_MS), np.zeros(2)

    def add(self, before: Audio, after: Audio) -> None:
        _follow(before, after, self._frames, self._powers)

    @property
    def is_silent(self) -> bool:
        return bool(self._powers[0] < _SILENT_POWER)

    def reduction_db(self, makeup_db: float = 0.0) -> float:
        """0 for silence. `makeup_db` is a gain that the effect adds whatever comes in."""
        before, after = self._powers.tolist()
        if self.is_silent:
            return 0.0
        return min(_MOST_DB, max(0.0, makeup_db + 10 * math.log10(before / (after + 1e-30))))


@kernel
def _follow(before: Audio, after: Audio, memory_frames: int, powers: Doubles) -> None:
    frames = before.shape[1]
    for start in range(max(0, frames - 4 * memory_frames), frames, memory_frames):
        count = min(memory_frames, frames - start)
        for side, audio in enumerate((before, after)):
            energy = np.float32(1e-30)
            for channel in range(len(audio)):
                samples = audio[channel, start:]
                for n in range(count):
                    energy += samples[n] * samples[n]
            kept = 0.0 if start == frames - 4 * memory_frames else np.exp(-count / memory_frames)
            powers[side] = powers[side] * kept + energy / memory_frames
