"""The guide tone."""

import numpy as np

from effects.core.audio import Audio
from effects.core.block import StreamSpec
from effects.core.ramp import Ramp

# The partials' levels. Small speakers cannot play a low pure tone, and many find its pitch hard to match.
TIMBRES = {"pure": (1.0,), "reed": (0.7, 0.35, 0.25, 0.12)}
GUIDE_GAIN = 0.1


class GuideTone:
    def __init__(self, spec: StreamSpec, gain: float) -> None:
        self._sample_rate = spec.sample_rate
        self._gain = Ramp(spec, gain)
        self._gate = Ramp(spec, 0.0)
        self._step = self._phase = 0.0

    def process(self, frames: int, frequency_hz: float | None, gain: float, timbre: str) -> Audio | None:
        """The next frames, or None if they are silent. The phase runs on from note to note."""
        self._gain.aim(gain)
        self._gate.aim(float(frequency_hz is not None))
        self._step = self._step if frequency_hz is None else 2 * np.pi * frequency_hz / self._sample_rate
        start, self._phase = self._phase, (self._phase + frames * self._step) % (2 * np.pi)
        silent = self._gain.rests_at(0) or self._gate.rests_at(0)
        level = self._gain.advance(frames) * self._gate.advance(frames)
        if silent:
            return None
        phases, tone = start + self._step * np.arange(frames), np.zeros(frames, np.float32)
        for number, weight in enumerate(TIMBRES[timbre], 1):
            if number * self._step < np.pi:
                tone += weight * np.sin(number * phases)
        return tone * level
