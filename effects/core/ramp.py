"""Ramps, which let a value move without a click."""

import numpy as np

from effects.core.audio import Audio
from effects.core.block import StreamSpec

RAMP_MS = 20.0


class Ramp:
    """A value that reaches each new target in a straight line, the same however the blocks are cut."""

    def __init__(self, spec: StreamSpec, value: float, duration_ms: float = RAMP_MS) -> None:
        self._length = spec.frames(duration_ms)
        self._elapsed = self._length
        self._origin = value
        self.target = value

    @property
    def moving(self) -> bool:
        return self._elapsed < self._length

    @property
    def value(self) -> float:
        if not self.moving:
            return self.target
        return self._origin + (self.target - self._origin) * self._elapsed / self._length

    def rests_at(self, value: float) -> bool:
        return self.target == value and self._elapsed == self._length

    def aim(self, target: float) -> None:
        if target != self.target:
            self._origin, self.target, self._elapsed = self.value, target, 0

    def skip(self, frames: int) -> None:
        self._elapsed = min(self._length, self._elapsed + frames)

    def advance(self, frames: int) -> Audio | np.float32:
        """Return the value for each of the next frames, or just one while it stands still."""
        if not self.moving:
            return np.float32(self.target)
        steps = np.arange(self._elapsed + 1, self._elapsed + 1 + frames, dtype=np.float32)
        np.minimum(steps, self._length, out=steps)
        self.skip(frames)
        return steps * np.float32((self.target - self._origin) / self._length) + np.float32(self._origin)

    def blend(self, dry: Audio, wet: Audio) -> Audio:
        """Advance by a block, and mix: all `dry` at 0, all `wet` at 1."""
        if not self.moving and self.target in (0, 1):
            return wet if self.target else dry
        mixed: Audio = dry + (wet - dry) * self.advance(dry.shape[1])
        return mixed
