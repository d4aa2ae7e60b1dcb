"""The sung pitch as the root of the vocoder's chord."""

from typing import NamedTuple

from effects.core.audio import Audio
from effects.core.block import StreamSpec
from effects.pitch.live import live_tracker

_STEP_MS = 10.0


class SungPitch(NamedTuple):
    frame: int
    hz: float


class PitchFollower:
    """Looks at the tracker on a fixed grid, so that the result does not depend on the blocks."""

    def __init__(self, spec: StreamSpec) -> None:
        self._tracker = live_tracker(spec.sample_rate)
        self._step = self._left = spec.frames(_STEP_MS)
        self._newest_hz = 0.0

    def process(self, voice: Audio) -> list[SungPitch]:
        """The pitches that become known during this block of (1, frames)."""
        found, start = [], 0
        while start < voice.shape[1]:
            if not self._left:
                self._left = self._step
                found += [SungPitch(start, self._newest_hz)] if self._newest_hz else []
            stop = min(voice.shape[1], start + self._left)
            if len(f0_hz := self._tracker.process(voice[:, start:stop]).f0_hz):
                self._newest_hz = float(f0_hz[-1])
            self._left -= stop - start
            start = stop
        return found
